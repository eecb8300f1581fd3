"""Bound the score of every design within the stock, by the relaxation over the whole region.

Take any information matrix M, with slope s(x) for a run at x and s0 for the runs already done,
and any prices >= 0 for the resources. Both criteria are concave and homogeneous, so the
efficiency of any design relative to M is at most

    s0 + sum of s(x) over its runs  <=  s0 + sum of prices + max_runs * max of (s(x) - price of x).

That holds whatever M and the prices are. The relaxation's optimum only makes it tight.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mixdesign.design.supply import UNLIMITED
from mixdesign.model.weighable import weighable
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import climb, distinct, list_points
from mixdesign.region.rounding import nearest_points
from mixdesign.search.instance import Instance
from mixdesign.search.proof import bernstein
from mixdesign.search.proof.relaxation import Relaxed, relax

MOST_LISTED_TERMS = 3.5e7
MOST_LISTED_AMOUNTS = 8e6
MOST_BLENDS = 500
MOST_FLEXIBLE_DIMENSIONS = 3  # beyond which bounding its cubes would take longer than the search
CONVERGED = 1e-4
LOOSENESS = 1e-3  # what the bound over the whole region may give away
UNINFORMATIVE = 0.25


def score_ceiling(
    instance: Instance, runs: Ints, stopped: Callable[[], bool], reached: float = math.inf
) -> float | None:
    """None if the maximum cannot be proved in reasonable time. `runs` is any design that estimates the model.

    The further the best score `reached` lies below the relaxation, the less trouble is taken.
    """
    space = instance.space
    lattice = instance.lattice
    most_runs = max(instance.supply.max_runs, 1)
    if stopped() or instance.problem.blocks or 2 * len(space.terms) > MOST_BLENDS:
        return None
    most = int(min(MOST_LISTED_TERMS / len(space.terms), MOST_LISTED_AMOUNTS / len(lattice.lower), 1e6))
    points = instance.pool if instance.listed else list_points(lattice, most)
    splits = _tractable_simplices(instance) if points is None else []
    if points is None and not splits:
        return None
    degree = 2 * space.terms.degree

    ceiling = None
    support = distinct(np.vstack([runs, instance.pool[:1]]))[:MOST_BLENDS]
    for _ in range(3):
        relaxed, support = _converge(instance, support, stopped)
        excess_at = partial(_excess, instance, relaxed)
        allowed = max(LOOSENESS, (relaxed.score - reached) / 15)
        if points is not None:
            chunks = [points[at : at + 8192] for at in range(0, len(points), 8192)]
            excesses = [excess_at(lattice.values(chunk)) for chunk in chunks if not stopped()]
            if len(excesses) < len(chunks):
                break
            excess = max(chunk.max() for chunk in excesses)
            missed = np.array([chunk[values.argmax()] for chunk, values in zip(chunks, excesses, strict=True)])
        else:
            found = [bernstein.upper_bound(excess_at, degree, each, allowed / most_runs, stopped) for each in splits]
            excess = max(bound for bound, _ in found)
            missed = nearest_points(lattice, np.vstack([peaks for _, peaks in found]), space.region)
        done = ((instance.done @ relaxed.root) ** 2).sum()
        looseness = most_runs * max(excess, 0)
        if looseness < UNINFORMATIVE:
            proved = relaxed.score + math.log(done + relaxed.prices.sum() + looseness)
            ceiling = proved if ceiling is None else min(ceiling, proved)
        missed = missed[most_runs * excess_at(lattice.values(missed)) > allowed]
        if stopped() or not len(missed):
            break
        support = distinct(np.vstack([support, missed[: 2 * len(space.terms)]]))
    return ceiling


def _tractable_simplices(instance: Instance) -> list[Floats]:
    """The covering simplices, or none if a polynomial cannot be bounded over them in reasonable time."""
    space = instance.space
    is_slow = space.prior and space.region.dimension > MOST_FLEXIBLE_DIMENSIONS
    if space.region.factors or is_slow:
        return []
    splits = covering_simplices(instance)
    degree = 2 * space.terms.degree
    return splits if all(bernstein.tractable(len(each), each.shape[1], degree) for each in splits) else []


def covering_simplices(instance: Instance) -> list[Floats]:
    """Simplices that hold every weighable blend, grouped by dimension. None at all if there are no such."""
    space = instance.space
    if weighable(instance.problem, space, instance.lattice.divisions).loose:
        return []
    return [split.corners[split.members] for split in space.geometry.simplices or []]


def _usage(instance: Instance, blends: Floats) -> Floats:
    """The share of each limited stock, and of the most runs possible, that one run of each blend takes."""
    limit = instance.supply.limit
    limited = limit < UNLIMITED
    shares = blends[:, np.flatnonzero(limited)] * instance.lattice.divisions / np.maximum(limit[limited], 1e-3)
    return np.column_stack([shares, np.full(len(blends), 1 / max(instance.supply.max_runs, 1))])


def _excess(instance: Instance, relaxed: Relaxed, blends: Floats) -> Floats:
    """By how much a run at each blend would gain more than it costs."""
    rooted = instance.basis.matrix(blends) @ relaxed.root
    return np.einsum("ij,ij->i", rooted, rooted) - _usage(instance, blends) @ relaxed.prices


def _excess_in_steps(instance: Instance, relaxed: Relaxed, rows: Ints) -> Floats:
    return _excess(instance, relaxed, instance.lattice.values(rows))


def _converge(instance: Instance, support: Ints, stopped: Callable[[], bool]) -> tuple[Relaxed, Ints]:
    """Column generation: solve on a few blends, then bring in those that would gain more than they cost."""
    lattice = instance.lattice
    done = instance.done.T @ instance.done
    for _ in range(15):
        usage = _usage(instance, support / lattice.divisions)
        relaxed = relax(instance.matrix(support), done, usage, instance.criterion == "I")
        kept = support[relaxed.weights > 1e-4 * relaxed.weights.max()]
        if stopped():
            break
        gains = _excess_in_steps(instance, relaxed, instance.pool)
        entering = instance.pool[np.argsort(-gains)[: 2 * len(instance.space.terms)]]
        if not instance.listed:
            entering = climb(lattice, np.vstack([kept, entering]), partial(_excess_in_steps, instance, relaxed))
        gains = _excess_in_steps(instance, relaxed, entering) * instance.supply.max_runs
        if gains.max() < CONVERGED:
            break
        support = distinct(np.vstack([kept, entering[gains > CONVERGED / 10]]))[:MOST_BLENDS]
    return relaxed, kept
