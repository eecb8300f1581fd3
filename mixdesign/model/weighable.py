"""Builds the lattice on which a space is searched, with a pool of promising blends."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from mixdesign.model.basis import rank
from mixdesign.model.space import Space
from mixdesign.problem import limits
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import Lattice, build_lattice, distinct, list_blends, list_points
from mixdesign.region.rounding import nearest_points
from mixdesign.region.step import default_divisions

SMALL_LATTICE = 1000
SETTINGS_PER_BLEND = 8
WIDEST_GAP = 0.05  # between a blend of the region and the nearest that meets the equalities exactly


class Weighable(NamedTuple):
    lattice: Lattice
    pool: Ints  # the whole lattice if it is small; else corners, middles of edges and faces, and samples
    listed: bool  # whether the pool is the whole lattice
    estimable: bool  # whether it can estimate the model
    loose: tuple[int, ...]  # the region's equalities that are met only to within a step


def weighable(problem: Problem, space: Space, divisions: int | None = None) -> Weighable:
    """`divisions` applies where the problem gives no step."""
    if problem.step:
        divisions = round(1 / problem.step)
    elif not divisions:
        divisions = default_divisions(problem, space.region)
    forbid_gaps = problem.step is None and len(space.region.flats) > 0
    return _strictest(space, divisions, forbid_gaps)


@lru_cache(maxsize=16)
def _strictest(space: Space, divisions: int, forbid_gaps: bool) -> Weighable:
    """Keep each equality exact if enough weighable blends meet it: with `forbid_gaps`, in all parts of the region."""
    flats = space.region.flats

    def will_do(option: Weighable) -> bool:
        return option.estimable and not (forbid_gaps and _has_gaps(space, option.lattice))

    all_exact = _with_pool(space, divisions, ())
    if not len(flats) or will_do(all_exact):
        return all_exact
    # Sums of a few ingredients are the easiest to meet, and the last that anyone would want missed.
    order = sorted(range(len(flats)), key=lambda at: len(np.unique(flats[at])))
    best = _with_pool(space, divisions, tuple(order))
    if len(flats) == 1:
        return best
    for at in order:
        stricter = _with_pool(space, divisions, tuple(other for other in best.loose if other != at))
        if will_do(stricter):
            best = stricter
    return best


def _has_gaps(space: Space, lattice: Lattice) -> bool:
    region = space.region
    blends = np.vstack([space.geometry.outline[:100], space.geometry.samples[:100]])
    near = nearest_points(lattice, blends, region) / lattice.divisions
    gaps = cdist(blends * region.inverse_ranges, near * region.inverse_ranges, "chebyshev")
    return bool(gaps.min(1, initial=1).max() > WIDEST_GAP)


def _with_pool(space: Space, divisions: int, loose: tuple[int, ...]) -> Weighable:
    lattice = build_lattice(space.region, divisions, loose)

    def with_pool(pool: Ints, listed: bool) -> Weighable:
        rows = space.rough_basis.primary_part(space.rough_basis.matrix(lattice.values(pool)))
        return Weighable(lattice, pool, listed, rank(rows) == len(space.primary), loose)

    if (points := list_points(lattice, SMALL_LATTICE)) is not None:
        return with_pool(points, listed=True)
    rng = np.random.default_rng(0)
    near_promising = distinct(nearest_points(lattice, _promising_blends(space, rng), space.region))
    rounded = with_pool(_at_landmarks(near_promising, space, rng), listed=False)
    if rounded.estimable:
        return rounded
    # In a sliver of a region, rounding can miss nearly every lattice point.
    blends = list_blends(lattice, limits.MAX_VND_LATTICE)
    if blends is None:
        return rounded
    return with_pool(_at_landmarks(rng.permutation(blends)[: 5 * SMALL_LATTICE], space, rng), listed=False)


def _promising_blends(space: Space, rng: np.random.Generator) -> Floats:
    """The outline, the middles of random groups of corners, and some uniform samples."""
    geometry = space.geometry
    terms = len(space.terms)
    pieces = space.region.piece_count
    middles = [geometry.corner_groups(max(5 * terms, min(pieces, 500)), size, rng).mean(1) for size in (2, 3, 4)]
    return np.vstack([geometry.outline, *middles, geometry.samples[: 3 * terms * min(pieces, 4)]])


def _at_landmarks(blends: Ints, space: Space, rng: np.random.Generator) -> Ints:
    """Each blend at several combinations of the factors' ends, middles and levels."""
    factors = space.region.factors
    if not factors:
        return blends
    times = max(min(SETTINGS_PER_BLEND, 3 ** len(factors)), 12 * len(space.terms) // max(len(blends), 1))
    return distinct(np.hstack([np.repeat(blends, times, axis=0), factors.landmarks(times * len(blends), rng)]))
