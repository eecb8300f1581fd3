"""Chooses a batch of next runs, one by one, within the stock."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.next_runs.acquisition import Acquisition
from mixdesign.analysis.optimising.trust_region import TrustRegion
from mixdesign.design.checks import TWINS
from mixdesign.region.arrays import Bools, Floats, Ints
from mixdesign.region.lattice import distinct

FOCI = 12  # the most promising candidates, around which more are drawn
MOST_DIFFERENT = 100  # a longer batch repeats them
THRIFT = 2  # the power of a run's use of the stock by which the thrifty plan divides its gain


class Batch(NamedTuple):
    points: Ints
    gain: float


def _stock_share(points: Ints, stock: Ints) -> Floats:
    """The largest share of any ingredient's stock that each takes."""
    return (points[:, : len(stock)] / np.maximum(stock, 1e-9)).max(1)


def frugal(points: Ints, stock: Ints, count: int) -> Ints:
    """The points that take the least of the stock."""
    return points[np.argsort(_stock_share(points, stock), kind="stable")[:count]]


@dataclass(frozen=True, eq=False)
class Planner:
    trust_region: TrustRegion
    acquisition: Callable[[Floats, Floats], Acquisition]  # given the runs chosen so far, for these candidates
    known: Floats | None  # runs that there is no point in repeating; None if repeats are welcome
    stock: Ints  # in steps
    block_size: int  # of blocks whose runs have the `shared` columns in common
    shared: list[int]
    proceed: Callable[[float], bool]  # takes the share that is done
    spending: Callable[[Ints], Floats] | None = None  # the share of a budget that it takes to use so many steps

    def _stock_share(self, points: Ints, chosen: Ints) -> Floats:
        """The largest share that each takes of what the chosen runs leave, of any stock or of the money."""
        used = chosen[:, : len(self.stock)].sum(0)
        shares = _stock_share(points, self.stock - used)
        if self.spending is None:
            return shares
        spent = self.spending(used)
        return np.maximum(shares, (self.spending(used + points[:, : len(used)]) - spent) / max(1 - float(spent), 1e-12))

    def candidates(self, count: int, rng: np.random.Generator) -> Ints:
        """Points from all over the trust region, and then from around the best of those."""
        trust_region = self.trust_region
        values = trust_region.lattice.values
        points, is_complete = trust_region.everywhere(count, count, rng)
        if is_complete or not len(points):
            return points
        gains = self.acquisition(values(points[:0]), values(points)).gains(np.ones(len(points), bool))
        points = points[np.argsort(-gains, kind="stable")]
        foci = values(points[trust_region.space.region.first_apart(values(points), FOCI, 2 * TWINS)])
        best = points[: count // 3]
        at_random = rng.permutation(points)[: count // 6]
        lean = frugal(points, self.stock, count // 10)
        return distinct(np.vstack([best, at_random, lean, trust_region.around(foci, count // 2, rng)]))

    def plan(self, candidates: Ints, runs: int) -> Ints:
        """The best runs may use up a short stock, so a thrifty plan with more and leaner runs is then tried too."""
        different = min(runs, self.block_size * max(MOST_DIFFERENT // self.block_size, 1))
        plans = [self._greedy(candidates, different, thrift=0)]
        stock_is_short = different * self._stock_share(candidates, candidates[:0]).max() > 1
        if stock_is_short:
            plans.append(self._greedy(candidates, different, THRIFT))
        points = max(plans, key=lambda plan: plan.gain).points
        if len(points) < different:
            return points

        points = np.resize(points, (runs, points.shape[1]))
        used = points[:, : len(self.stock)].cumsum(0)
        affordable = (used <= self.stock).all(1)
        if self.spending is not None:
            affordable &= self.spending(used) <= 1
        return points[affordable]

    def _greedy(self, candidates: Ints, runs: int, thrift: int) -> Batch:
        values = self.trust_region.lattice.values
        chosen = candidates[:0]
        total_gain = 0.0
        points = candidates
        acquisition = None
        while len(chosen) < runs:
            is_stopped = not self.proceed(len(chosen) / runs)
            if is_stopped and len(chosen):
                break
            # A block's first run is free to choose the shared columns, and the others must follow it.
            place_in_block = len(chosen) % self.block_size
            if self.shared and place_in_block < 2:
                points = self._in_block_of(chosen[-1], candidates) if place_in_block else candidates
                acquisition = None
            if acquisition is None:
                acquisition = self.acquisition(values(chosen), values(points))

            shares = self._stock_share(points, chosen)
            allowed = shares <= 1
            if not allowed.any():
                break
            allowed = self._without_repeats(allowed, points, chosen)
            gains = acquisition.gains(allowed)
            overuse = np.maximum(shares * (runs - len(chosen)), 1)
            best = int(np.where(allowed, gains / overuse**thrift, -1).argmax())
            acquisition.take(best)
            chosen = np.vstack([chosen, points[best]])
            total_gain += gains[best]
        return Batch(chosen, total_gain)

    def _without_repeats(self, allowed: Bools, points: Ints, chosen: Ints) -> Bools:
        """The allowed points that repeat no known or chosen run, unless all of them do."""
        if self.known is None:
            return allowed
        values = self.trust_region.lattice.values
        gaps = self.trust_region.supports[0].gaps(values(points), np.vstack([self.known, values(chosen)]))
        fresh = allowed & (gaps.min(1, initial=1) > TWINS)
        return fresh if fresh.any() else allowed

    def _in_block_of(self, first: Ints, candidates: Ints) -> Ints:
        points = candidates.copy()
        points[:, self.shared] = first[self.shared]
        return distinct(np.vstack([first, self.trust_region.inside(points)]))
