"""The one face of every model: what it believes of any runs, as a mixture of normal or Student components.

Intervals and chances are worked out from the mixture exactly. Whatever needs several runs at once takes `Draws`.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri, stdtr, stdtrit

from mixdesign.analysis.models.links import Link
from mixdesign.region.arrays import Bools, Floats, Ints

TAILS = (0.025, 0.975)
BISECTIONS = 24


def through(links: Sequence[Link], way: str, values: Floats) -> Floats:
    """Each component's values, `forward` or `back` through its own link."""
    parts, first = [], 0
    for link, alike in itertools.groupby(links):
        parts.append(getattr(link, way)(values[first : (first := first + len(list(alike)))]))
    return np.concatenate(parts)


class MixtureDistribution(NamedTuple):
    """For each row, the distribution of one quantity. Arrays are [component, row]; components weigh the same."""

    centres: Floats
    spreads: Floats  # NaN where they cannot be told
    degrees: Floats | None  # of freedom; None for normal components
    links: Sequence[Link]

    def of(self, rows: Ints) -> "MixtureDistribution":
        return MixtureDistribution._make([*(None if each is None else each[:, rows] for each in self[:3]), self.links])

    def chance_up_to(self, values: Floats | float) -> Floats:
        limits = through(self.links, "forward", np.broadcast_to(values, (len(self.centres), np.size(values))))
        with np.errstate(over="ignore"):
            scores = (limits - self.centres) / np.maximum(self.spreads, 1e-150)
        return (ndtr(scores) if self.degrees is None else stdtr(self.degrees, scores)).mean(0)

    def standard_deviations(self) -> Floats:
        """In the response's own unit, from a step of one spread to either side of each centre."""
        low, high = (
            np.clip(through(self.links, "back", self.centres + way * self.spreads), -1e30, 1e30) for way in (-1, 1)
        )
        return np.concatenate([low, high]).std(0)

    def disagreements(self) -> Floats:
        """Each component's centres less the mean of those that share its link, and so its latent scale."""
        groups = np.cumsum([0, *(a != b for a, b in itertools.pairwise(self.links))])
        means = np.array([self.centres[groups == group].mean(0) for group in range(groups[-1] + 1)])
        return np.asarray(self.centres - means[groups])

    def interval(self, bisections: int = BISECTIONS) -> Floats:
        """[row, end]"""
        count = self.centres.shape[1]
        both, shares = self.of(np.arange(count).repeat(2)), np.tile(TAILS, count)
        scores = ndtri(shares) if both.degrees is None else stdtrit(both.degrees, shares)
        own = through(self.links, "back", both.centres + scores * both.spreads)
        low, high = own.min(0), own.max(0)  # the mixture's quantile lies between those of its components
        if len(own) > 1 and count:
            high = np.where(both.chance_up_to(low) >= shares, low, np.minimum(high, 1e200))
            # For a few rows the cost is in the number of calls, so each call makes four bisections.
            pieces = 16 if len(low) <= 8 else 2
            inner = both.of(np.tile(np.arange(len(low)), pieces - 1))
            for _ in range(-(-bisections // (pieces.bit_length() - 1))):
                cuts = np.linspace(low, high, pieces + 1)
                short = (inner.chance_up_to(cuts[1:-1].ravel()).reshape(-1, len(low)) < shares).sum(0)
                low, high = np.take_along_axis(cuts, np.array([short, short + 1]), 0)
        return np.where(np.isnan(both.spreads[0]), np.nan, high).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Belief:
    """About some rows."""

    truth: MixtureDistribution  # the response without its scatter
    run: MixtureDistribution  # one new run, in a new block
    covariances: Callable[[Ints], Floats]  # of the truth's latent values with some of them: [component, row, some]

    @property
    def noise(self) -> Floats:
        """The latent variance of a new run about the truth."""
        return np.maximum(self.run.spreads[:, :1] ** 2 - self.truth.spreads[:, :1] ** 2, 0)

    def widened(self, effects: Floats) -> "Belief":
        """With further unknown effects on the latent value. They are [row, effect], for one standard deviation."""
        more = np.sqrt((effects**2).sum(1))
        truth, run = (each._replace(spreads=np.hypot(each.spreads, more)) for each in (self.truth, self.run))
        return Belief(truth, run, lambda some: self.covariances(some) + effects @ effects[some].T)


class HeldOut(NamedTuple):
    """Each run beside its prediction from the other blends, both less their block's shift. NaN where there is none."""

    measured: Floats
    predicted: Floats  # it may have a row for each of several ways to leave blends out

    def r2(self, runs: Bools | slice = slice(None)) -> float | None:
        measured, predicted = self.measured[runs], np.clip(self.predicted[..., runs], -1e30, 1e30)
        if np.isnan(predicted).any() or not np.ptp(measured):
            return None
        return float(1 - np.mean((measured - predicted) ** 2) / measured.var())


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
        """Of the measurements."""

    @property
    @abstractmethod
    def block_variance(self) -> Floats | float:
        """The part of a new run's latent variance that its block shares."""

    def value(self, rows: Floats) -> Floats:
        return through(self.links, "back", self.centres(rows)).mean(0)

    def value_in(self, belief: Belief) -> Floats:
        """The same, for rows about which there is a belief already."""
        return through(self.links, "back", belief.truth.centres).mean(0)

    def overreach(self, rows: Floats) -> Floats:
        """Above 0 where the model's form swings further than the runs can hold it."""
        return np.full(len(rows), -1.0)


def left_out(precision: Floats, weights: Floats, blends: Ints) -> tuple[Floats, Floats, Floats]:
    """Leave each blend's runs out, for Gaussian data with these precisions P and weights Py, in each component.

    Returns every run's residual and its variance, and the log density of its blend's runs. NaN where P is singular.
    """
    residuals, variances, densities = (np.full(weights.shape, np.nan) for _ in range(3))
    for runs in (np.flatnonzero(blends == blend) for blend in np.unique(blends)):
        own = precision[:, runs[:, None], runs]
        if np.linalg.eigvalsh(own).min() > 1e-9:
            covariance = np.linalg.inv(own)
            residuals[:, runs] = np.einsum("kij,kj->ki", covariance, weights[:, runs])
            variances[:, runs] = np.einsum("kii->ki", covariance)
            twice = np.linalg.slogdet(own)[1] - (residuals[:, runs] * weights[:, runs]).sum(1)
            densities[:, runs] = twice[:, None] / 2
    return residuals, variances, densities


class Draws:
    """Posterior draws of the truth at a belief's rows. Every row's are joint with those of the pinned rows."""

    def __init__(self, belief: Belief, count: int, rng: np.random.Generator) -> None:
        truth, components = belief.truth, len(belief.truth.centres)
        self._belief, self._rng, self._shape = belief, rng, (components, max(count // components, 1), 1)
        self._centres, self._variances = truth.centres[:, None], truth.spreads**2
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
        """Its draws stay as they are from now on."""
        column = self._belief.covariances(np.array([row]))[:, :, 0]
        column = column - sum(root * root[:, row, None] for root in self._roots)
        left = self._variances[:, row, None]
        root = column / np.sqrt(np.where(left > 1e-10 * self._belief.truth.spreads[:, row, None] ** 2, left, np.inf))
        self._centres = self._centres + self._scores * root[:, None]
        self._variances, self._scores = np.maximum(self._variances - root**2, 0), self._fresh_scores()
        self._roots.append(root)

    def _latent(self, rows: slice = slice(None)) -> Floats:
        return self._centres[:, :, rows] + self._scores * np.sqrt(self._variances[:, None, rows])

    def values(self, rows: slice = slice(None)) -> Floats:
        """[draw, row], in the response's own unit."""
        return np.concatenate(through(self._belief.truth.links, "back", self._latent(rows)))

    def new_runs(self) -> Floats:
        """The same with fresh scatter."""
        scatter = self._fresh_scores() * np.sqrt(self._belief.noise)[:, None]
        return np.concatenate(through(self._belief.run.links, "back", self._latent() + scatter))
