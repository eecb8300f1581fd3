"""The Pareto front of two goals: the blends near the runs that no other beats on both."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.optimising.desirability import Aim, aim_of, aims_of, ramps_at, with_assurance
from mixdesign.analysis.optimising.optimum import MOST_LISTED, SAMPLED
from mixdesign.analysis.optimising.trust_region import near_the_runs
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import distinct, on_lattice

ROUNDS, CHILDREN, MOST_SHOWN = 30, 240, 40


class Front(NamedTuple):
    aims: tuple[Aim, Aim]
    rows: Floats  # from the best on the first goal to the best on the second
    limits: list[str]  # the other goals, whose hard limits these blends keep
    is_complete: bool  # whether every weighable blend was tried


def tradable(analysis: Analysis) -> dict[str, Aim]:
    """The goals, and the cost even if it is not one."""
    aims = {aim.name: aim for aim in aims_of(analysis)}
    return aims | {name: aim_of(cost) for name, cost in analysis.priced.items() if name not in aims}


def unbeaten(scores: Floats) -> Ints:
    """Of two rows of scores, where higher is better: the columns on the front, by falling first score."""
    order = np.lexsort(-scores[::-1])
    second = scores[1, order]
    return order[second > np.maximum.accumulate(np.append(-np.inf, second))[:-1]]


def pareto_front(analysis: Analysis, first: str, second: str) -> Front:
    aims = tradable(analysis)
    pair = aims[first], aims[second]
    others = [aim for name, aim in aims.items() if name not in (first, second)]
    limits = [aim for aim in others if not aim.weight]
    # Under 'auto' no chance is out of the question, so the front keeps to the predictions alone.
    kept = limits if analysis.problem.assurance == "auto" else with_assurance(limits, analysis.problem.assurance)

    def scores_of(rows: Floats) -> Floats:
        scores = ramps_at(pair, rows)
        if kept:
            scores[:, (ramps_at(kept, rows) < 0).any(0)] = np.nan
        return scores

    rows, is_complete = front_of(analysis, scores_of)
    return Front(pair, rows, [aim.name for aim in limits], is_complete)


def front_of(
    analysis: Analysis, scores_of: Callable[[Floats], Floats], starts: Floats | None = None
) -> tuple[Floats, bool]:
    """The rows that are unbeaten on two scores, and whether every blend was tried. A score of NaN rules a row out."""
    rng = np.random.default_rng(0)
    for scope in near_the_runs(analysis).widening():
        points, listed = scope.everywhere(SAMPLED, MOST_LISTED, rng)
        if len(points):
            break
    if starts is not None and not listed:
        points = distinct(np.vstack([scope.inside(scope.snapped(starts)), points]))

    def scored(points: Ints) -> tuple[Ints, Floats]:
        scores = scores_of(scope.lattice.values(points)) if len(points) else np.zeros((2, 0))
        allowed = ~np.isnan(scores).any(0)
        return points[allowed], scores[:, allowed]

    points, scores = scored(points)
    for _ in range(0 if listed or not len(points) else ROUNDS):
        parents = points[evenly_spaced(scores, unbeaten(scores), 2 * MOST_SHOWN)]
        # Differences between blends of the front point along it, and keep to the bounds that both are on.
        crossed = parents[rng.integers(len(parents), size=(3, CHILDREN))]
        crossed = crossed[0] + crossed[1] - crossed[2]
        crossed = scope.inside(crossed[on_lattice(scope.lattice, crossed)])
        around = scope.around(scope.lattice.values(parents), CHILDREN, rng)
        fresh, theirs = scored(distinct(np.vstack([crossed, around])))
        points, scores = np.vstack([points, fresh]), np.hstack([scores, theirs])
    return scope.lattice.values(points[evenly_spaced(scores, unbeaten(scores), MOST_SHOWN)]), listed


def evenly_spaced(scores: Floats, front: Ints, most: int) -> Ints:
    """Evenly along the front, with both its ends."""
    if len(front) <= most:
        return front
    steps = np.diff(scores[:, front]) / np.ptp(scores[:, front], axis=1, keepdims=True)
    way = np.append(0, np.hypot(*steps).cumsum())
    return front[np.unique(np.searchsorted(way, np.linspace(0, way[-1], most)))]
