"""What one more run is worth, given those that are planned. Each is made for a fixed list of candidates."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mixdesign.analysis.fitting.fits import Fit
from mixdesign.region.arrays import Bools, Floats


class Acquisition(Protocol):
    def gains(self, allowed: Bools) -> Floats:
        """For each candidate. Those that are not allowed need not be worked out."""

    def take(self, candidate: int) -> None: ...


class TakingTurns:
    """Every third run goes by the second of these, and the others by the first. `taken` runs are chosen already."""

    def __init__(self, usual: Acquisition, occasional: Acquisition, taken: int) -> None:
        self._usual, self._occasional, self._taken = usual, occasional, taken

    def gains(self, allowed: Bools) -> Floats:
        return (self._occasional if self._taken % 3 == 2 else self._usual).gains(allowed)

    def take(self, candidate: int) -> None:
        self._usual.take(candidate)
        self._occasional.take(candidate)
        self._taken += 1


class VarianceReduction:
    """Of every response's predictions at the probes, as a share of the variance of its measurements."""

    def __init__(
        self, fits: Sequence[Fit], probes: Floats, waiting: Floats, planned: Floats, candidates: Floats
    ) -> None:
        rows, self._probes = np.vstack([probes, waiting, planned, candidates]), len(probes)
        self._first, self._beliefs = len(rows) - len(candidates), [fit.at(rows) for fit in fits]
        self._scales = [fit.posterior.latent_spread**2 or 1 for fit in fits]
        self._shared = [belief.covariances(np.arange(len(probes))) for belief in self._beliefs]
        self._variances = [belief.run.spreads**2 + 1e-300 for belief in self._beliefs]
        self._roots: list[list[Floats]] = [[] for _ in fits]
        for row in range(len(probes), self._first):
            self.take(row - self._first)

    def gains(self, allowed: Bools) -> Floats:
        parts = zip(self._shared, self._variances, self._scales, strict=True)
        return np.sum([(np.einsum("kij,kij->ki", x, x) / v).mean(0) / size for x, v, size in parts], 0)[self._first :]

    def take(self, candidate: int) -> None:
        row, parts = self._first + candidate, (self._beliefs, self._shared, self._variances, self._roots)
        for belief, shared, variances, roots in zip(*parts, strict=True):
            column = belief.covariances(np.array([row]))[:, :, 0] - sum(root * root[:, row, None] for root in roots)
            roots.append(root := column / np.sqrt(variances[:, row, None]))
            shared -= root[:, :, None] * root[:, None, : self._probes]
            np.maximum(variances - root**2, belief.noise + 1e-300, out=variances)
