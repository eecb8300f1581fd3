"""A batch of next runs, chosen one by one within the stock."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.next_runs.acquisition import Acquisition
from mixdesign.analysis.optimising.trust_region import TrustRegion
from mixdesign.design.checks import TWINS
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import distinct

FOCI = 12  # the most promising candidates, around which more are drawn
MOST_DIFFERENT = 100  # a longer batch repeats them
THRIFT = 2  # the power of a run's use of the stock by which the thrifty plan divides its gain


class Batch(NamedTuple):
    points: Ints
    gain: float


def _strain(points: Ints, stock: Ints) -> Floats:
    """The largest share of any ingredient's stock that each takes."""
    return (points[:, : len(stock)] / np.maximum(stock, 1e-9)).max(1)


def frugal(points: Ints, stock: Ints, count: int) -> Ints:
    return points[np.argsort(_strain(points, stock), kind="stable")[:count]]


@dataclass(frozen=True, eq=False)
class Planner:
    scope: TrustRegion
    acquisition: Callable[[Floats, Floats], Acquisition]  # given the runs chosen so far, for these candidates
    known: Floats | None  # runs that there is no point in repeating; None if repeats are welcome
    stock: Ints  # in steps
    block_size: int  # of blocks whose runs have the `shared` columns in common
    shared: list[int]
    proceed: Callable[[float], bool]  # takes the share that is done
    spending: Callable[[Ints], Floats] | None = None  # the share of a budget that it takes to use so many steps

    def _strain(self, points: Ints, chosen: Ints) -> Floats:
        """The largest share that each takes of what the chosen runs leave, of any stock or of the money."""
        used = chosen[:, : len(self.stock)].sum(0)
        strain = _strain(points, self.stock - used)
        if self.spending is None:
            return strain
        spent = self.spending(used)
        return np.maximum(strain, (self.spending(used + points[:, : len(used)]) - spent) / max(1 - float(spent), 1e-12))

    def candidates(self, count: int, rng: np.random.Generator) -> Ints:
        """From all over the scope, and then around the best of those."""
        scope, values = self.scope, self.scope.lattice.values
        points, listed = scope.everywhere(count, count, rng)
        if listed or not len(points):
            return points
        gains = self.acquisition(values(points[:0]), values(points)).gains(np.ones(len(points), bool))
        points = points[np.argsort(-gains, kind="stable")]
        foci = values(points[scope.space.region.first_apart(values(points), FOCI, 2 * TWINS)])
        kept = points[: count // 3], rng.permutation(points)[: count // 6], frugal(points, self.stock, count // 10)
        return distinct(np.vstack([*kept, scope.around(foci, count // 2, rng)]))

    def plan(self, candidates: Ints, runs: int) -> Ints:
        """Where stock is short, the best runs may use it up. Then more and leaner ones are tried as well."""
        different = min(runs, self.block_size * max(MOST_DIFFERENT // self.block_size, 1))
        short = different * self._strain(candidates, candidates[:0]).max() > 1
        plans = [self._greedy(candidates, different, thrift) for thrift in (0, THRIFT)[: 1 + short]]
        points = max(plans, key=lambda plan: plan.gain).points
        if len(points) < different:
            return points
        points = np.resize(points, (runs, points.shape[1]))
        used = points[:, : len(self.stock)].cumsum(0)
        fits = (used <= self.stock).all(1)
        return points[fits if self.spending is None else fits & (self.spending(used) <= 1)]

    def _greedy(self, candidates: Ints, runs: int, thrift: int) -> Batch:
        values, chosen, total = self.scope.lattice.values, candidates[:0], 0.0
        points, acquisition = candidates, None
        while len(chosen) < runs and (self.proceed(len(chosen) / runs) or not len(chosen)):
            if self.shared and (place := len(chosen) % self.block_size) < 2:
                points, acquisition = self._in_block_of(chosen[-1], candidates) if place else candidates, None
            acquisition = acquisition or self.acquisition(values(chosen), values(points))
            strain = self._strain(points, chosen)
            if not (allowed := strain <= 1).any():
                break
            if self.known is not None:
                gaps = self.scope.supports[0].gaps(values(points), np.vstack([self.known, values(chosen)]))
                fresh = allowed & (gaps.min(1, initial=1) > TWINS)
                allowed = fresh if fresh.any() else allowed
            gains = acquisition.gains(allowed)
            at = int(np.where(allowed, gains / np.maximum(strain * (runs - len(chosen)), 1) ** thrift, -1).argmax())
            acquisition.take(at)
            chosen, total = np.vstack([chosen, points[at]]), total + gains[at]
        return Batch(chosen, total)

    def _in_block_of(self, first: Ints, candidates: Ints) -> Ints:
        points = candidates.copy()
        points[:, self.shared] = first[self.shared]
        return distinct(np.vstack([first, self.scope.inside(points)]))
