"""How a response learns from sources: another study's runs, or other readings of its own runs.

    response = sum over the sources of slope * source + a process of its own

Each source is fitted by itself first, and what it leaves unknown becomes part of the response's covariance. This is
Kennedy and O'Hagan's autoregressive model, fitted in stages as by Le Gratiet. The slope may be exactly 0.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from mixdesign.analysis.models.flexible.kernel import Kernels
from mixdesign.analysis.models.posterior import Belief
from mixdesign.region.arrays import Floats, Ints

PARAMETERS_PER_SOURCE = 2
REVERSED, UNRELATED = 0.08, 0.5  # the prior chances. Otherwise the response rises with the source
# The share of the response's variance that a related source leaves unexplained. Its logarithm is uniform.
MOST_LEFT, LEAST_LEFT = 0.95, 0.02
SLOPE_SPREAD = 0.4  # its prior standard deviation, as a share of its mean
CARRIED = (0.6, 0.6)  # the prior of `Coupling.carried`: mean and standard deviation, cut to between 0 and 1


class RunReadings(NamedTuple):
    """What a source's readings show of some runs, on its latent scale."""

    errors: Floats  # how far each run was from its blend's true value
    known: Floats  # the share of that which the reading shows: 1 for a number, less for a limit, 0 if there is none
    surprises: Floats  # the true value as fitted, less that predicted without the blend's readings


@dataclass(frozen=True, eq=False)
class LearningSource:
    at: Callable[[Floats], Belief]  # at the response's own treatments
    run_variance: float
    readings: dict[int, tuple[float, float, float]]  # by a run's position in the data. Empty for another study

    def readings_of(self, positions: Ints) -> RunReadings:
        readings = [self.readings.get(position, (0.0, 0.0, 0.0)) for position in positions.tolist()]
        return RunReadings(*np.array(readings).reshape(-1, 3).T)


class SourceValues(NamedTuple):
    """One source at some rows. It is scaled so that its readings of the fitted runs have mean 0 and variance 1."""

    means: Floats
    variances: Floats
    with_runs: Floats  # [row, fitted run]: covariances
    covariances: Callable[[Ints], Floats]  # [row, some of the rows]
    readings: RunReadings
    run_variance: float

    def of_runs(self, runs: Ints) -> "SourceValues":
        """Some of the fitted runs, if these are the values at all of them."""
        readings = RunReadings._make(field[runs] for field in self.readings)
        return self._replace(
            means=self.means[runs],
            variances=self.variances[runs],
            with_runs=self.with_runs[runs[:, None], runs],
            readings=readings,
        )


@dataclass(frozen=True, eq=False)
class ScaledSource:
    source: LearningSource
    treatments: Floats  # of the fitted runs
    centre: float = 0.0
    spread: float = 1.0

    @classmethod
    def of(cls, source: LearningSource, treatments: Floats, positions: Ints) -> "ScaledSource":
        raw = cls(source, treatments).at(treatments, positions)
        readings = raw.means + raw.readings.errors
        unknown = 1 - raw.readings.known
        doubt = raw.with_runs * np.outer(unknown, unknown) + np.diag(unknown * raw.run_variance)
        variance = readings.var() + np.diag(doubt).mean() - doubt.mean()
        return cls(source, treatments, float(readings.mean()), float(np.sqrt(max(variance, 1e-4))))

    def at(self, rows: Floats, positions: Ints | None = None) -> SourceValues:
        """With `positions`, the rows are those runs of the data. Without, they are runs that are yet to be made."""
        count = len(self.treatments)
        belief = self.source.at(np.vstack([self.treatments, rows]))
        disagreements = belief.truth.disagreements()

        def covariances(columns: Ints) -> Floats:
            # The mean of the components' covariances, and the covariance of their means.
            total = belief.covariances(columns).mean(0) + disagreements.T @ disagreements[:, columns] / len(
                disagreements
            )
            return np.asarray(total[count:] / self.spread**2)

        if positions is None:
            positions = np.full(len(rows), -1)  # no run is there, so none has a reading
        errors, known, surprises = self.source.readings_of(positions)
        variances = (belief.truth.spreads**2).mean(0) + disagreements.var(0)
        return SourceValues(
            means=(belief.truth.centres.mean(0)[count:] - self.centre) / self.spread,
            variances=variances[count:] / self.spread**2,
            with_runs=covariances(np.arange(count)),
            covariances=lambda columns: covariances(count + columns),
            readings=RunReadings(errors / self.spread, known, surprises / self.spread),
            run_variance=self.source.run_variance / self.spread**2,
        )


class Coupling(NamedTuple):
    """How the response depends on one source. Each field is [kernel, 1], and each result has the kernels first."""

    slope: Floats  # its prior mean
    left: Floats  # the share of the variance that the source leaves unexplained
    carried: Floats  # the share of a run's error in the source that is in the response too, such as a bad batch's

    @property
    def _slope_variance(self) -> Floats:
        return (SLOPE_SPREAD * self.slope) ** 2

    @property
    def _slope_squared(self) -> Floats:
        return self.slope**2 + self._slope_variance

    def regressor(self, values: SourceValues) -> Floats:
        return values.means + self.carried * values.readings.errors

    def _unread(self, values: SourceValues) -> Floats:
        """The share of the doubt about the source's true value that remains, given the run's own reading."""
        return 1 - self.carried * values.readings.known

    def mean(self, values: SourceValues) -> Floats:
        return self.slope * self.regressor(values)

    def variances(self, values: SourceValues) -> Floats:
        from_slope = self._slope_variance * self.regressor(values) ** 2
        return from_slope + self._slope_squared * self._unread(values) ** 2 * values.variances

    def with_runs(self, values: SourceValues, runs: SourceValues) -> Floats:
        from_slope = (self._slope_variance * self.regressor(values))[:, :, None] * self.regressor(runs)[:, None]
        unread = (self._slope_squared * self._unread(values))[:, :, None] * self._unread(runs)[:, None]
        return from_slope + unread * values.with_runs

    def covariances(self, values: SourceValues, some: Ints) -> Floats:
        regressor, unread = self.regressor(values), self._unread(values)
        from_slope = (self._slope_variance * regressor)[:, :, None] * regressor[:, None, some]
        from_source = (self._slope_squared * unread)[:, :, None] * unread[:, None, some] * values.covariances(some)
        return from_slope + from_source

    def noise(self, known: Floats | float, run_variance: float) -> Floats:
        """The variance of the error that is carried over, as far as no reading shows it."""
        return self._slope_squared * self.carried**2 * (1 - known) * run_variance

    def among_runs(self, runs: SourceValues) -> Floats:
        total = self.with_runs(runs, runs)
        np.einsum("kii->ki", total)[:] += self.noise(runs.readings.known, runs.run_variance)
        return total

    def from_own_readings(self, runs: SourceValues, weights: Floats) -> Floats:
        """What each run's prediction owes to the source's readings of that very blend."""
        slope = self.slope + self._slope_variance * (self.regressor(runs) * weights).sum(1, keepdims=True)
        return np.asarray(slope * (self.carried * runs.readings.errors + runs.readings.surprises))


def couplings_of(scores: Floats, sources: Sequence[ScaledSource]) -> list[Coupling]:
    """From parameters that are standard normal under the prior. The sources' are the last ones."""
    if not sources:
        return []
    source_scores = scores[:, -PARAMETERS_PER_SOURCE * len(sources) :].T[:, :, None]
    quantiles = ndtr(source_scores[0::2])
    carried = np.clip(CARRIED[0] + CARRIED[1] * source_scores[1::2], 0, 1)
    # The quantiles run from the closest reversed relation, through none, to the closest direct one.
    is_reversed = quantiles < REVERSED
    closeness = np.where(is_reversed, 1 - quantiles / REVERSED, 1 - (1 - quantiles) / (1 - REVERSED - UNRELATED))
    is_related = closeness > 0
    unexplained = np.where(is_related, MOST_LEFT * (LEAST_LEFT / MOST_LEFT) ** closeness, 1.0)
    # Sources that are related to one response are mostly related to each other, so they share the slope.
    slopes = np.where(is_reversed, -1, 1) * np.sqrt(1 - unexplained) / np.maximum(is_related.sum(0), 1)
    return [
        Coupling(slopes[at], unexplained[at], carried[at] if source.source.readings else np.zeros_like(carried[at]))
        for at, source in enumerate(sources)
    ]


def residual_kernels(kernels: Kernels, couplings: Sequence[Coupling]) -> Kernels:
    """The response's own process has only the variance that its closest source leaves, and so has its scatter."""
    if not couplings:
        return kernels
    left = np.min([coupling.left for coupling in couplings], axis=0)
    scatter_left = np.min([1 - coupling.carried**2 * (1 - coupling.left) for coupling in couplings], axis=0)
    return kernels.scaled(left, scatter_left)


class Borrowing(NamedTuple):
    """One source's part in a fitted process."""

    source: ScaledSource
    coupling: Coupling
    runs: SourceValues
