"""What one more run is worth, given those that are planned. Each is made for a fixed list of candidates."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mixdesign.analysis.desirability import Aim, worth
from mixdesign.analysis.fits import Fit
from mixdesign.analysis.posterior import Draws
from mixdesign.region.arrays import Floats

DRAWS = 240


class Acquisition(Protocol):
    def gains(self) -> Floats:
        """For each candidate."""

    def take(self, candidate: int) -> None: ...


class ExpectedImprovement:
    """On the best of the rivals and the runs taken, within each posterior draw. So scatter is not taken for a gain."""

    def __init__(
        self, aims: Sequence[Aim], seed: int, rivals: Floats, planned: Floats, candidates: Floats, draws: int = DRAWS
    ) -> None:
        rng, self._first = np.random.default_rng(seed), len(rivals) + len(planned)
        self._aims, self._rows, self._best = aims, np.vstack([rivals, planned, candidates]), np.full(draws, -1.0)
        fits = {aim.name: aim.predictor for aim in aims if isinstance(aim.predictor, Fit)}
        self._draws = {name: Draws(fit.at(self._rows), draws, rng) for name, fit in fits.items()}
        self._orders = {name: rng.permutation(draws) for name in fits}  # or like components would always meet
        for row in range(self._first):
            self.take(row - self._first)

    @property
    def best(self) -> Floats:
        """The worth of the best run so far, in each draw."""
        return self._best

    def _worths(self, rows: slice) -> Floats:
        ramps = []
        for aim in self._aims:
            if aim.name in self._draws:
                values = self._draws[aim.name].values(rows)
                ramps.append(aim.ramp(values[self._orders[aim.name] % len(values)]))
            else:
                ramps.append(np.tile(aim.ramp(aim.predictor.value(self._rows[rows])), (len(self._best), 1)))
        return worth(self._aims, np.array(ramps))

    def gains(self) -> Floats:
        worths = self._worths(slice(self._first, None))
        # Where no draw gains, the more promising run is still the better one.
        return np.maximum(worths - self._best[:, None], 0).mean(0) + 1e-6 * (1 + worths.mean(0))

    def take(self, candidate: int) -> None:
        row = self._first + candidate
        self._best = np.maximum(self._best, self._worths(slice(row, row + 1))[:, 0])
        for draws in self._draws.values():
            draws.pin(row)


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

    def gains(self) -> Floats:
        parts = zip(self._shared, self._variances, self._scales, strict=True)
        return np.sum([(np.einsum("kij,kij->ki", x, x) / v).mean(0) / size for x, v, size in parts], 0)[self._first :]

    def take(self, candidate: int) -> None:
        row, parts = self._first + candidate, (self._beliefs, self._shared, self._variances, self._roots)
        for belief, shared, variances, roots in zip(*parts, strict=True):
            column = belief.covariances(np.array([row]))[:, :, 0] - sum(root * root[:, row, None] for root in roots)
            roots.append(root := column / np.sqrt(variances[:, row, None]))
            shared -= root[:, :, None] * root[:, None, : self._probes]
            np.maximum(variances - root**2, belief.noise + 1e-300, out=variances)
