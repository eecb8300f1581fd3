"""The interface of every model: its belief about any runs, as a mixture of normal or Student components.

Intervals and chances are worked out from the mixture exactly. Whatever needs several runs at once takes `Draws`.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri, stdtr, stdtrit

from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.models.links import Link
from mixdesign.region.arrays import Bools, Floats, Ints

TAILS = (0.025, 0.975)
BISECTIONS = 24


def through(links: Sequence[Link], direction: str, values: Floats) -> Floats:
    """Each component's values, `forward` or `back` through its own link."""
    parts = []
    first = 0
    for link, alike in itertools.groupby(links):
        end = first + len(list(alike))
        parts.append(getattr(link, direction)(values[first:end]))
        first = end
    return np.concatenate(parts)


class MixtureDistribution(NamedTuple):
    """For each row, the distribution of one quantity. Arrays are [component, row]; components weigh the same."""

    centres: Floats
    spreads: Floats  # NaN where they cannot be told
    degrees: Floats | None  # of freedom; None for normal components
    links: Sequence[Link]

    def of(self, rows: Ints) -> "MixtureDistribution":
        degrees = None if self.degrees is None else self.degrees[:, rows]
        return MixtureDistribution(self.centres[:, rows], self.spreads[:, rows], degrees, self.links)

    def chance_up_to(self, values: Floats | float) -> Floats:
        limits = through(self.links, "forward", np.broadcast_to(values, (len(self.centres), np.size(values))))
        with np.errstate(over="ignore"):
            scores = (limits - self.centres) / np.maximum(self.spreads, 1e-150)
        return (ndtr(scores) if self.degrees is None else stdtr(self.degrees, scores)).mean(0)

    def standard_deviations(self) -> Floats:
        """In the response's own unit, from a step of one spread to either side of each centre."""
        low, high = (
            np.clip(through(self.links, "back", self.centres + sign * self.spreads), -1e30, 1e30) for sign in (-1, 1)
        )
        return np.concatenate([low, high]).std(0)

    def disagreements(self) -> Floats:
        """Each component's centres less the mean of those that share its link, and so its latent scale."""
        groups = np.cumsum([0, *(a != b for a, b in itertools.pairwise(self.links))])
        means = np.array([self.centres[groups == group].mean(0) for group in range(groups[-1] + 1)])
        return np.asarray(self.centres - means[groups])

    def interval(self, bisections: int = BISECTIONS) -> Floats:
        """The 95 % interval, as [row, end]."""
        count = self.centres.shape[1]
        both = self.of(np.arange(count).repeat(2))  # each row once for each end
        tails = np.tile(TAILS, count)
        scores = ndtri(tails) if both.degrees is None else stdtrit(both.degrees, tails)
        quantiles = through(self.links, "back", both.centres + scores * both.spreads)
        low, high = quantiles.min(0), quantiles.max(0)  # the mixture's quantile lies between those of its components
        if len(quantiles) > 1 and count:
            high = np.where(both.chance_up_to(low) >= tails, low, np.minimum(high, 1e200))
            # For a few rows the cost is in the number of calls, so each call makes four bisections.
            bisections_per_call = 4 if len(low) <= 8 else 1
            pieces = 2**bisections_per_call
            inner = both.of(np.tile(np.arange(len(low)), pieces - 1))
            for _ in range(0, bisections, bisections_per_call):
                cuts = np.linspace(low, high, pieces + 1)
                too_low = (inner.chance_up_to(cuts[1:-1].ravel()).reshape(-1, len(low)) < tails).sum(0)
                low, high = np.take_along_axis(cuts, np.array([too_low, too_low + 1]), 0)
        return np.where(np.isnan(both.spreads[0]), np.nan, high).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Belief:
    """What a model believes about some rows."""

    truth: MixtureDistribution  # the response without its scatter
    run: MixtureDistribution  # one new run, in a new block
    covariances: Callable[[Ints], Floats]  # of the truth's latent values with some of them: [component, row, some]

    @property
    def noise(self) -> Floats:
        """The latent variance of a new run about the truth."""
        return np.maximum(self.run.spreads[:, :1] ** 2 - self.truth.spreads[:, :1] ** 2, 0)

    def widened(self, effects: Floats) -> "Belief":
        """With further unknown effects on the latent value. They are [row, effect], for one standard deviation."""
        added = np.sqrt((effects**2).sum(1))
        truth, run = (
            distribution._replace(spreads=np.hypot(distribution.spreads, added))
            for distribution in (self.truth, self.run)
        )
        return Belief(truth, run, lambda columns: self.covariances(columns) + effects @ effects[columns].T)


class HeldOut(NamedTuple):
    """Each run beside its prediction from the other blends, both less their block's shift. NaN where there is none."""

    measured: Floats
    predicted: Floats  # it may have a row for each of several ways to leave blends out

    def r2(self, runs: Bools | slice = slice(None)) -> float | None:
        measured = self.measured[runs]
        predicted = np.clip(self.predicted[..., runs], -1e30, 1e30)
        if np.isnan(predicted).any() or not np.ptp(measured):
            return None
        return float(1 - np.mean((measured - predicted) ** 2) / measured.var())

    def r2_as_read(self, observed: Observations) -> float | None:
        """R² where a prediction past one of the runs' limits counts as that limit."""
        return HeldOut(self.measured, replace(observed, y=self.measured).as_read(self.predicted)).r2()


class Posterior(ABC):
    links: Sequence[Link]  # one for each component

    @abstractmethod
    def centres(self, rows: Floats) -> Floats:
        """The latent means, as [component, row]."""

    @abstractmethod
    def at(self, rows: Floats) -> Belief: ...

    @property
    @abstractmethod
    def held_out(self) -> HeldOut: ...

    @property
    @abstractmethod
    def outliers(self) -> Ints:
        """Runs so far from what the others predict that under 5 % of sound experiments would have one."""

    @property
    @abstractmethod
    def latent_spread(self) -> float:
        """The standard deviation of the measurements on the latent scale."""

    @property
    @abstractmethod
    def block_variance(self) -> Floats | float:
        """The part of a new run's latent variance that its block shares."""

    def value(self, rows: Floats) -> Floats:
        return through(self.links, "back", self.centres(rows)).mean(0)

    def value_in(self, belief: Belief) -> Floats:
        """The same as `value`, for rows about which there is a belief already."""
        return through(self.links, "back", belief.truth.centres).mean(0)

    def overreach(self, rows: Floats) -> Floats:
        """Above 0 where the model extrapolates too far for the runs to determine its prediction."""
        return np.full(len(rows), -1.0)


def left_out(precision: Floats, weights: Floats, blends: Ints) -> tuple[Floats, Floats, Floats]:
    """Leave each blend's runs out, for Gaussian data with these precisions P and weights Py, in each component.

    Returns every run's residual and its variance, and the log density of its blend's runs. NaN where P is singular.
    """
    residuals, variances, densities = (np.full(weights.shape, np.nan) for _ in range(3))
    for blend in np.unique(blends):
        runs = np.flatnonzero(blends == blend)
        block = precision[:, runs[:, None], runs]
        if np.linalg.eigvalsh(block).min() > 1e-9:
            covariance = np.linalg.inv(block)
            residuals[:, runs] = np.einsum("kij,kj->ki", covariance, weights[:, runs])
            variances[:, runs] = np.einsum("kii->ki", covariance)
            twice_log_density = np.linalg.slogdet(block)[1] - (residuals[:, runs] * weights[:, runs]).sum(1)
            densities[:, runs] = twice_log_density[:, None] / 2
    return residuals, variances, densities


class Draws:
    """Posterior draws of the truth at a belief's rows. Every row's are joint with those of the pinned rows."""

    def __init__(self, belief: Belief, count: int, rng: np.random.Generator) -> None:
        truth = belief.truth
        components = len(truth.centres)
        self._belief = belief
        self._rng = rng
        self._shape = (components, max(count // components, 1), 1)
        self._centres = truth.centres[:, None]
        self._variances = truth.spreads**2
        self._roots: list[Floats] = []  # the columns of a Cholesky factor
        self._scales: Floats | float = 1.0
        if truth.degrees is not None:
            half = truth.degrees.min() / 2
            self._scales = np.sqrt(half / gammaincinv(half, self._strata()))
        self._scores = self._fresh_scores()

    def _strata(self) -> Floats:
        count = self._shape[0] * self._shape[1]
        return self._rng.permutation((np.arange(count) + 0.5) / count).reshape(self._shape)

    def _fresh_scores(self) -> Floats:
        return ndtri(self._strata()) * self._scales

    def pin(self, row: int) -> None:
        """Fix this row's draws, and condition the other rows on them."""
        column = self._belief.covariances(np.array([row]))[:, :, 0]
        column = column - sum(root * root[:, row, None] for root in self._roots)
        left = self._variances[:, row, None]
        root = column / np.sqrt(np.where(left > 1e-10 * self._belief.truth.spreads[:, row, None] ** 2, left, np.inf))
        self._centres = self._centres + self._scores * root[:, None]
        self._variances = np.maximum(self._variances - root**2, 0)
        self._scores = self._fresh_scores()
        self._roots.append(root)

    def _latent(self, rows: slice = slice(None)) -> Floats:
        return self._centres[:, :, rows] + self._scores * np.sqrt(self._variances[:, None, rows])

    def values(self, rows: slice = slice(None)) -> Floats:
        """[draw, row], in the response's own unit."""
        return np.concatenate(through(self._belief.truth.links, "back", self._latent(rows)))

    def new_runs(self) -> Floats:
        """Like `values`, with a new run's scatter drawn afresh."""
        scatter = self._fresh_scores() * np.sqrt(self._belief.noise)[:, None]
        return np.concatenate(through(self._belief.run.links, "back", self._latent() + scatter))
