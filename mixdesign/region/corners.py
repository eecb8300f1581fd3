"""Finds a polytope's corners and edges, and splits it into simplices.

Both can be astronomically many. Qhull cannot be told to give up, so they are found here by
methods that count as they go and answer None past a limit.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from mixdesign.region.arrays import Bools, Floats, Ints
from mixdesign.region.polytope import Polytope

MOST_CORNERS = 1500
MOST_FACES = 5000


class Simplices(NamedTuple):
    corners: Floats
    members: Ints  # one row of corner numbers for each simplex
    shares: Floats  # of the region's volume


def find_corners(region: Polytope) -> Floats | None:
    """Cut the simplex of the minimums by one halfspace after another (the double description method)."""
    if not region.dimension:
        return region.centre[None]
    rows, limits = region.halfspaces
    minimums = len(region.varying)  # how many of the halfspaces are minimums, which come first
    corners = region.lower + region.span * np.eye(len(region.lower))[region.varying]
    for flats_done, (flat, level) in enumerate(zip(region.flats, region.levels, strict=True)):
        excess = (corners @ flat - level) / min(np.abs(flat) @ (region.upper - region.lower), 1)
        crossings = _crossings(corners, excess, region.touching(corners)[:, :minimums], minimums - 1 - flats_done)
        corners = np.vstack([corners[np.abs(excess) < 1e-7], crossings])
        if len(corners) > MOST_CORNERS:
            return None
    for cut in range(minimums, len(rows)):
        excess = corners @ rows[cut] - limits[cut]
        if excess.max() >= 1e-7:
            crossings = _crossings(corners, excess, region.touching(corners)[:, :cut], region.dimension)
            corners = np.vstack([corners[excess < 1e-7], crossings])
            if len(corners) > MOST_CORNERS:
                return None
    return corners


def _crossings(corners: Floats, excess: Floats, touching: Bools, dimension: int) -> Floats:
    """Where edges pass through the plane on which the excess is 0."""
    kept, lost = _adjacent(touching, np.flatnonzero(excess <= -1e-7), np.flatnonzero(excess >= 1e-7), dimension)
    along = (excess[kept] / (excess[kept] - excess[lost]))[:, None]
    return corners[kept] + along * (corners[lost] - corners[kept])


def find_edges(region: Polytope, corners: Floats) -> Ints:
    """The pairs of corners that an edge joins."""
    if not region.dimension:
        return np.zeros((0, 2), np.int64)
    all_corners = np.arange(len(corners))
    pairs = np.column_stack(_adjacent(region.touching(corners), all_corners, all_corners, region.dimension))
    return pairs[pairs[:, 0] < pairs[:, 1]]


def _adjacent(touching: Bools, some: Ints, others: Ints, dimension: int) -> tuple[Ints, Ints]:
    """Two corners share an edge when no third lies on all the halfspaces that both lie on."""
    table = touching.astype(np.float32)
    first, second = np.nonzero(table[some] @ table[others].T >= dimension - 1)
    first, second = some[first], others[second]
    is_edge = np.zeros(len(first), bool)
    for start in range(0, len(first), 4096):
        chunk = slice(start, start + 4096)
        shared = table[first[chunk]] * table[second[chunk]]
        is_edge[chunk] = (shared @ table.T == shared.sum(1, keepdims=True)).sum(1) == 2
    return first[is_edge], second[is_edge]


def joined(splits: Sequence[Simplices]) -> list[Simplices]:
    """One split for each dimension, in which each of `splits` has an equal share of the whole."""
    groups = []
    for size in sorted({split.members.shape[1] for split in splits}):
        alike = [split for split in splits if split.members.shape[1] == size]
        offsets = np.cumsum([0, *(len(split.corners) for split in alike)])
        members = np.vstack([split.members + offset for split, offset in zip(alike, offsets, strict=False)])
        shares = np.concatenate([split.shares for split in alike]) / len(splits)
        groups.append(Simplices(np.vstack([split.corners for split in alike]), members, shares))
    return groups


class _TooManyError(Exception):
    pass


def triangulate(region: Polytope, corners: Floats, most: int) -> Simplices | None:
    """Split each face into cones from its first corner over the facets that miss that corner.

    A face is a whole number with a bit for each of its corners. None if there are more than `most` simplices.
    """
    walls = {sum(1 << int(corner) for corner in np.flatnonzero(on_wall)) for on_wall in region.touching(corners).T}

    @cache
    def split(face: int) -> Ints:
        apex = face & -face  # its lowest bit
        apex_corner = apex.bit_length() - 1
        if face == apex:
            return np.array([[apex_corner]])
        if split.cache_info().misses > MOST_FACES:
            raise _TooManyError
        subfaces = {face & wall for wall in walls} - {face, 0}
        without_apex = [subface for subface in sorted(subfaces) if not subface & apex]
        bases = [split(subface) for subface in without_apex if _is_facet(subface, subfaces)]
        # Rounding that blurs two corners shows as bases of unequal size; sampling is then the safe way.
        if sum(map(len, bases)) > most or len({base.shape[1] for base in bases}) != 1:
            raise _TooManyError
        return np.insert(np.vstack(bases), 0, apex_corner, axis=1)

    try:
        members = split((1 << len(corners)) - 1)
    except _TooManyError:
        return None
    finally:
        split.cache_clear()  # it refers to itself, and so would keep its arrays until a full garbage collection
    if members.shape[1] != region.dimension + 1:
        return None
    if len(members) == 1:
        return Simplices(corners, members, np.ones(1))
    projected = corners @ np.linalg.svd(corners - corners[0], full_matrices=False)[2][: region.dimension].T
    projected /= np.ptp(projected, axis=0)
    volumes = np.abs(np.linalg.det(projected[members[:, 1:]] - projected[members[:, :1]]))
    return Simplices(corners, members, volumes / volumes.sum())


def _is_facet(subface: int, subfaces: set[int]) -> bool:
    """Whether no other of the subfaces contains this one."""
    return not any(subface & other == subface and other != subface for other in subfaces)
