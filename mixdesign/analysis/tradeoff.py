"""The Pareto front of two goals: the blends near the runs that no other beats on both."""

from typing import NamedTuple

import numpy as np

from mixdesign.analysis.analysis import Analysis
from mixdesign.analysis.best import near_the_runs
from mixdesign.analysis.desirability import Aim, aim_of, aims_of, ramps_at, with_assurance
from mixdesign.analysis.optimum import MOST_LISTED, SAMPLED
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import distinct, on_lattice
from mixdesign.search.workers import single_threaded_blas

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


@single_threaded_blas()
def pareto_front(analysis: Analysis, first: str, second: str) -> Front:
    aims, rng = tradable(analysis), np.random.default_rng(0)
    pair = aims[first], aims[second]
    limits = [aim for name, aim in aims.items() if name not in (first, second) and not aim.weight]
    kept = with_assurance(limits, analysis.problem.assurance)
    for scope in near_the_runs(analysis).widening():
        points, listed = scope.everywhere(SAMPLED, MOST_LISTED, rng)
        if len(points):
            break

    def scored(points: Ints) -> tuple[Ints, Floats]:
        if kept and len(points):
            points = points[(ramps_at(kept, scope.lattice.values(points)) >= 0).all(0)]
        return points, ramps_at(pair, scope.lattice.values(points)) if len(points) else np.zeros((2, 0))

    points, scores = scored(points)
    for _ in range(0 if listed or not len(points) else ROUNDS):
        parents = points[_spaced(scores, unbeaten(scores), 2 * MOST_SHOWN)]
        # Differences between blends of the front point along it, and keep to the bounds that both are on.
        crossed = parents[rng.integers(len(parents), size=(3, CHILDREN))]
        crossed = crossed[0] + crossed[1] - crossed[2]
        crossed = scope.inside(crossed[on_lattice(scope.lattice, crossed)])
        fresh, theirs = scored(
            distinct(np.vstack([crossed, scope.around(scope.lattice.values(parents), CHILDREN, rng)]))
        )
        points, scores = np.vstack([points, fresh]), np.hstack([scores, theirs])
    shown = _spaced(scores, unbeaten(scores), MOST_SHOWN)
    return Front(pair, scope.lattice.values(points[shown]), [aim.name for aim in limits], listed)


def _spaced(scores: Floats, front: Ints, most: int) -> Ints:
    """Evenly along the front, with both its ends."""
    if len(front) <= most:
        return front
    steps = np.diff(scores[:, front]) / np.ptp(scores[:, front], axis=1, keepdims=True)
    way = np.append(0, np.hypot(*steps).cumsum())
    return front[np.unique(np.searchsorted(way, np.linspace(0, way[-1], most)))]
