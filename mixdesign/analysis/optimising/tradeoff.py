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

ROUNDS, CHILDREN = 30, 240  # of the evolutionary search
MOST_SHOWN = 40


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
    """The columns on the Pareto front of two rows of scores, where higher is better, by falling first score."""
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
    for trust_region in near_the_runs(analysis).widening():
        points, is_complete = trust_region.everywhere(SAMPLED, MOST_LISTED, rng)
        if len(points):
            break
    if starts is not None and not is_complete:
        points = distinct(np.vstack([trust_region.inside(trust_region.snapped(starts)), points]))

    def scored(points: Ints) -> tuple[Ints, Floats]:
        scores = scores_of(trust_region.lattice.values(points)) if len(points) else np.zeros((2, 0))
        allowed = ~np.isnan(scores).any(0)
        return points[allowed], scores[:, allowed]

    points, scores = scored(points)
    rounds = 0 if is_complete or not len(points) else ROUNDS
    for _ in range(rounds):
        parents = points[evenly_spaced(scores, unbeaten(scores), 2 * MOST_SHOWN)]
        # Differences between blends of the front point along it, and keep to the bounds that both are on.
        first, second, third = parents[rng.integers(len(parents), size=(3, CHILDREN))]
        crossed = first + second - third
        crossed = trust_region.inside(crossed[on_lattice(trust_region.lattice, crossed)])
        around = trust_region.around(trust_region.lattice.values(parents), CHILDREN, rng)
        fresh, fresh_scores = scored(distinct(np.vstack([crossed, around])))
        points, scores = np.vstack([points, fresh]), np.hstack([scores, fresh_scores])
    return trust_region.lattice.values(points[evenly_spaced(scores, unbeaten(scores), MOST_SHOWN)]), is_complete


def evenly_spaced(scores: Floats, front: Ints, most: int) -> Ints:
    """At most so many of the front's points, evenly along it, with both its ends."""
    if len(front) <= most:
        return front
    steps = np.diff(scores[:, front]) / np.ptp(scores[:, front], axis=1, keepdims=True)
    distance = np.append(0, np.hypot(*steps).cumsum())
    return front[np.unique(np.searchsorted(distance, np.linspace(0, distance[-1], most)))]
