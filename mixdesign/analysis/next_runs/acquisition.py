"""Acquisition functions: the gain from one more run, given those planned, for a fixed list of candidates."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mixdesign.analysis.fitting.fits import Fit
from mixdesign.region.arrays import Bools, Floats


class Acquisition(Protocol):
    def gains(self, allowed: Bools) -> Floats:
        """The gain from each candidate. Those that are not allowed need not be worked out."""

    def take(self, candidate: int) -> None:
        """Count this candidate as planned."""


class TakingTurns:
    """Every third run goes by `occasional`, and the others by `usual`. `taken` runs are chosen already."""

    def __init__(self, usual: Acquisition, occasional: Acquisition, taken: int) -> None:
        self._usual = usual
        self._occasional = occasional
        self._taken = taken

    def gains(self, allowed: Bools) -> Floats:
        acquisition = self._occasional if self._taken % 3 == 2 else self._usual
        return acquisition.gains(allowed)

    def take(self, candidate: int) -> None:
        self._usual.take(candidate)
        self._occasional.take(candidate)
        self._taken += 1


class _ProbeVariance:
    """One response's variance at the probes, as runs are taken. The probes are the first of the rows."""

    def __init__(self, fit: Fit, rows: Floats, probe_count: int) -> None:
        self._belief = fit.at(rows)
        self._probe_count = probe_count
        self._scale = fit.posterior.latent_spread**2 or 1
        self._with_probes = self._belief.covariances(np.arange(probe_count))
        self._run_variances = self._belief.run.spreads**2 + 1e-300
        self._roots: list[Floats] = []  # the columns of a Cholesky factor

    def reductions(self) -> Floats:
        """What a run at each row would take away."""
        squares = np.einsum("kij,kij->ki", self._with_probes, self._with_probes)
        return np.asarray((squares / self._run_variances).mean(0) / self._scale)

    def take(self, row: int) -> None:
        explained = sum(root * root[:, row, None] for root in self._roots)
        column = self._belief.covariances(np.array([row]))[:, :, 0] - explained
        root = column / np.sqrt(self._run_variances[:, row, None])
        self._roots.append(root)
        self._with_probes -= root[:, :, None] * root[:, None, : self._probe_count]
        np.maximum(self._run_variances - root**2, self._belief.noise + 1e-300, out=self._run_variances)


class VarianceReduction:
    """The fall in every response's prediction variance at the probes, as a share of that of its measurements."""

    def __init__(
        self, fits: Sequence[Fit], probes: Floats, waiting: Floats, planned: Floats, candidates: Floats
    ) -> None:
        rows = np.vstack([probes, waiting, planned, candidates])
        self._first_candidate = len(rows) - len(candidates)
        self._responses = [_ProbeVariance(fit, rows, len(probes)) for fit in fits]
        for row in range(len(probes), self._first_candidate):
            self._take_row(row)

    def gains(self, allowed: Bools) -> Floats:
        return np.sum([response.reductions() for response in self._responses], 0)[self._first_candidate :]

    def take(self, candidate: int) -> None:
        self._take_row(self._first_candidate + candidate)

    def _take_row(self, row: int) -> None:
        for response in self._responses:
            response.take(row)
