"""The few hundred blends for which the knowledge gradient is worked out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.next_runs.batch import FOCI, frugal
from mixdesign.analysis.next_runs.knowledge_gradient import Goals, Screening
from mixdesign.analysis.optimising.best import MODERATE_STEP
from mixdesign.analysis.optimising.tradeoff import evenly_spaced, unbeaten
from mixdesign.analysis.optimising.trust_region import TrustRegion
from mixdesign.design.checks import TWINS
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import distinct

ROUNDS = 3
BEST_OPTIONS, FRONT_OPTIONS, PROMISING_OPTIONS, MORE_OPTIONS = 20, 20, 40, 200


class Shortlist(NamedTuple):
    options: Floats  # the blends that are, or may become, the advice
    all_options: Floats  # many more of them, which is affordable once the runs are chosen
    candidates: Ints  # for the next runs
    best_chances: Floats  # for each aim, among all blends that were screened

    def with_candidates_of(self, other: "Shortlist") -> "Shortlist":
        return self._replace(candidates=distinct(np.vstack([self.candidates, other.candidates])))


def shortlist(
    goals: Goals, scope: TrustRegion, rivals: Floats, stock: Ints, count: int, rng: np.random.Generator
) -> Shortlist | None:
    """From all over the scope, and in a few rounds from around the best. None if the scope has no blend."""
    values, region = scope.lattice.values, scope.space.region
    points, listed = scope.everywhere(count, count, rng)
    if not len(points):
        return None
    spread, near = rng.permutation(points), replace(scope, strides=scope.strides - MODERATE_STEP)
    if len(rivals) and not listed:
        points = distinct(np.vstack([points, scope.around(rivals, count // 4, rng)]))
    screening = Screening.of(goals, values(points))

    def ranked(scores: Floats, among: Ints, most: int, apart: float) -> Ints:
        order = among[np.argsort(-scores[among], kind="stable")]
        return order[region.first_apart(values(points[order]), most, apart)] if apart and len(order) else order[:most]

    def supported() -> Ints:
        rows, (low, high) = values(points), near.supports[0].box(near.strides + 0.02)
        return np.flatnonzero((near.excesses(rows).max(0) <= 0) & ((rows >= low) & (rows <= high)).all(1))

    for _ in range(0 if listed else ROUNDS):
        today = screening.utility + 1e-6 * screening.nearness
        best = ranked(today, supported(), FOCI // 2, TWINS)
        promising = ranked(screening.promise, np.arange(len(points)), FOCI, 2 * TWINS)
        fresh = np.vstack([points[:1], scope.around(values(points[promising]), count // 6, rng)])
        if len(best):
            fresh = np.vstack([fresh, scope.inside(near.around(values(points[best]), count // 6, rng))])
        points, screening = np.vstack([points, fresh]), screening.joined(Screening.of(goals, values(fresh)))
    today, every, near_runs = screening.utility + 1e-6 * screening.nearness, np.arange(len(points)), supported()
    best = ranked(today, near_runs, BEST_OPTIONS, TWINS / 2)
    # Results that shift the chances move the advice along this front.
    scores = np.array([np.minimum(screening.chance, 0.999), screening.wished])[:, near_runs]
    front = near_runs[evenly_spaced(scores, unbeaten(scores), FRONT_OPTIONS)]
    options = np.concatenate([best, front, ranked(screening.promise, near_runs, PROMISING_OPTIONS, TWINS)])
    others = np.append(ranked(today, near_runs, MORE_OPTIONS, 0), ranked(screening.promise, near_runs, MORE_OPTIONS, 0))
    promising = points[ranked(screening.promise, every, count // 6, TWINS)]
    candidates = np.vstack([promising, points[best], spread[: count // 8], frugal(points, stock, count // 20)])
    return Shortlist(
        values(distinct(points[options])),
        values(distinct(points[np.concatenate([options, near_runs[unbeaten(scores)], others])])),
        distinct(candidates),
        screening.chances.max(1),
    )
