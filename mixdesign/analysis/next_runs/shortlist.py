"""Picks the few hundred blends for which the knowledge gradient is worked out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.next_runs.batch import FOCI, frugal
from mixdesign.analysis.next_runs.screening import Screening
from mixdesign.analysis.next_runs.utility import Goals
from mixdesign.analysis.optimising.best import MODERATE_STEP
from mixdesign.analysis.optimising.tradeoff import evenly_spaced, unbeaten
from mixdesign.analysis.optimising.trust_region import TrustRegion
from mixdesign.design.checks import TWINS
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import distinct

ROUNDS = 3
BEST_OPTIONS = 20
FRONT_OPTIONS = 20
PROMISING_OPTIONS = 40
MORE_OPTIONS = 200


class Shortlist(NamedTuple):
    options: Floats  # the blends that are, or may become, the advice
    all_options: Floats  # many more of them, which is affordable once the runs are chosen
    candidates: Ints  # for the next runs
    best_chances: Floats  # for each aim, among all blends that were screened

    def with_candidates_of(self, other: "Shortlist") -> "Shortlist":
        return self._replace(candidates=distinct(np.vstack([self.candidates, other.candidates])))


def shortlist(
    goals: Goals, trust_region: TrustRegion, rivals: Floats, stock: Ints, count: int, rng: np.random.Generator
) -> Shortlist | None:
    """Blends from all over the trust region, and in a few rounds from around the best. None if it has no blend."""
    points, is_complete = trust_region.everywhere(count, count, rng)
    if not len(points):
        return None
    at_random = rng.permutation(points)[: count // 8]
    if len(rivals) and not is_complete:
        points = distinct(np.vstack([points, trust_region.around(rivals, count // 4, rng)]))
    pool = _Pool(goals, trust_region, points)
    if not is_complete:
        for _ in range(ROUNDS):
            pool.grow(count // 6, rng)

    points, screening = pool.points, pool.screening
    improvement = screening.expected_improvement
    supported = pool.supported()
    best = pool.ranked(screening.score, supported, BEST_OPTIONS, TWINS / 2)
    # Results that shift the chances move the advice along this front.
    scores = np.array([np.minimum(screening.chance, 0.999), screening.wish_utility])[:, supported]
    front = unbeaten(scores)
    options = np.concatenate(
        [
            best,
            supported[evenly_spaced(scores, front, FRONT_OPTIONS)],
            pool.ranked(improvement, supported, PROMISING_OPTIONS, TWINS),
        ]
    )
    all_options = np.concatenate(
        [
            options,
            supported[front],
            pool.ranked(screening.score, supported, MORE_OPTIONS, 0),
            pool.ranked(improvement, supported, MORE_OPTIONS, 0),
        ]
    )
    promising = pool.ranked(improvement, np.arange(len(points)), count // 6, TWINS)
    candidates = np.vstack([points[promising], points[best], at_random, frugal(points, stock, count // 20)])
    values = trust_region.lattice.values
    return Shortlist(
        options=values(distinct(points[options])),
        all_options=values(distinct(points[all_options])),
        candidates=distinct(candidates),
        best_chances=screening.chances.max(1),
    )


class _Pool:
    """The points that have been screened so far."""

    def __init__(self, goals: Goals, trust_region: TrustRegion, points: Ints) -> None:
        self._goals = goals
        self._trust_region = trust_region
        # A run may go a moderate step past the runs so far, but the advice may not.
        self._advice_region = replace(trust_region, strides=trust_region.strides - MODERATE_STEP)
        self._values = trust_region.lattice.values
        self.points = points
        self.screening = Screening.of(goals, self._values(points))

    def ranked(self, scores: Floats, among: Ints, most: int, apart: float) -> Ints:
        """The positions with the highest scores, of points that are at least so far apart."""
        order = among[np.argsort(-scores[among], kind="stable")]
        if not apart or not len(order):
            return order[:most]
        return order[self._trust_region.space.region.first_apart(self._values(self.points[order]), most, apart)]

    def supported(self) -> Ints:
        """The positions of the points that could be advised."""
        region = self._advice_region
        rows = self._values(self.points)
        low, high = region.supports[0].box(region.strides + 0.02)
        return np.flatnonzero((region.excesses(rows).max(0) <= 0) & ((rows >= low) & (rows <= high)).all(1))

    def grow(self, count: int, rng: np.random.Generator) -> None:
        """Add up to so many points around the most promising ones, and as many around the best."""
        points = self.points
        best = self.ranked(self.screening.score, self.supported(), FOCI // 2, TWINS)
        promising = self.ranked(self.screening.expected_improvement, np.arange(len(points)), FOCI, 2 * TWINS)
        around_promising = self._trust_region.around(self._values(points[promising]), count, rng)
        fresh = np.vstack([points[:1], around_promising])  # never empty
        if len(best):
            around_best = self._advice_region.around(self._values(points[best]), count, rng)
            fresh = np.vstack([fresh, self._trust_region.inside(around_best)])
        self.points = np.vstack([points, fresh])
        self.screening = self.screening.joined(Screening.of(self._goals, self._values(fresh)))
