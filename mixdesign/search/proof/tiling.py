"""Cover the region with tiles that between them hold every run of the lattice.

Where the lattice is small, each of its points is a tile. Elsewhere a tile is a simplex of blends at one combination of
settings. The terms of any run in it are an average of its Bernstein control points, so a design of control points is at
least as good as the real one. Halving a tile brings them closer to the truth.
"""

import math
from typing import NamedTuple

import numpy as np

from mixdesign.design.supply import UNLIMITED
from mixdesign.region.arrays import NONE, Bools, Floats, Ints
from mixdesign.region.lattice import list_points
from mixdesign.search.instance import Instance
from mixdesign.search.proof import bernstein
from mixdesign.search.proof.bound import covering_simplices

MOST_LISTED = 12_000
MOST_FIRST_POINTS = 30_000
PARTS_OF_A_RANGE = 6
MOST_STORED = 3e7  # values of terms


class _Tiles(NamedTuple):
    """Each array has a row for each tile."""

    corners: Floats
    terms: Floats
    amounts: Floats
    centres: Floats
    sizes: Floats  # the largest share of a range that it spans
    first_halves: Ints  # NONE until it is cut
    parts: Floats


class Tiling:
    """Its arrays have a row for each tile ever made, and room for more."""

    def __init__(self, instance: Instance, corners: Floats, points: Ints | None = None) -> None:
        self._instance = instance
        self.points = points  # of the lattice, if each is a tile
        self.count = len(corners)
        self.limited = np.flatnonzero(instance.supply.limit < UNLIMITED)
        self._tiles = self._tiles_with(corners)

    def _tiles_with(self, corners: Floats) -> _Tiles:
        instance = self._instance
        scales = instance.space.region.scales
        rows = corners
        change = np.ones((1, 1))
        if corners.shape[1] > 1:
            nodes, change = bernstein.interpolation(corners.shape[1], instance.space.terms.of_blend.degree)
            rows = nodes @ corners
            rows[:, :, len(instance.lattice.lower) :] = corners[:, :1, len(instance.lattice.lower) :]
        centres = corners.mean(1) * scales
        return _Tiles(
            corners=corners,
            terms=change.T @ instance.basis.matrix(rows.reshape(-1, rows.shape[2])).reshape(*rows.shape[:2], -1),
            amounts=rows[:, :, self.limited],
            centres=centres,
            sizes=(np.ptp(corners, axis=1) * scales).max(1),
            first_halves=np.full(len(corners), NONE),
            # Irrational weights give each cell of a coarse grid a number of its own.
            parts=(centres * PARTS_OF_A_RANGE).round() @ np.sqrt(np.arange(len(scales)) + math.pi),
        )

    @property
    def terms(self) -> Floats:
        """[tile, control point, term]"""
        return self._tiles.terms

    @property
    def amounts(self) -> Floats:
        """[tile, control point, ingredient], of those whose stock is limited."""
        return self._tiles.amounts

    @property
    def centres(self) -> Floats:
        """As shares of each range."""
        return self._tiles.centres

    @property
    def parts(self) -> Floats:
        """A number that is the same for tiles in the same part of the region."""
        return self._tiles.parts

    def larger_than(self, size: Floats, tiles: Ints) -> Bools:
        """Which of these tiles can still be halved, and are worth it."""
        finest = self._instance.space.region.inverse_ranges.max() / self._instance.lattice.divisions / 4
        has_room = self.count * self.terms[0].size < MOST_STORED
        return (self._tiles.sizes[tiles] > np.maximum(size, finest)) & has_room

    def first_halves(self, tiles: Ints) -> Ints:
        """The first half of each tile, which is cut if it has not been yet. The second half follows the first."""
        uncut = tiles[self._tiles.first_halves[tiles] == NONE]
        if len(uncut):
            self._cut(uncut)
        return self._tiles.first_halves[tiles]

    def _cut(self, tiles: Ints) -> None:
        """Halve each across its longest edge."""
        corners = self._tiles.corners[tiles]
        every = np.arange(len(tiles))
        scaled = corners * self._instance.space.region.scales
        lengths = ((scaled[:, :, None] - scaled[:, None]) ** 2).sum(3).reshape(len(tiles), -1)
        ends = np.divmod(lengths.argmax(1), corners.shape[1])
        halves = np.repeat(corners, 2, axis=0)
        for half, end in enumerate(ends):
            halves[2 * every + half, end] = (corners[every, ends[0]] + corners[every, ends[1]]) / 2
        self._tiles.first_halves[tiles] = self.count + 2 * every
        needed = self.count + len(halves)
        if needed > len(self.terms):
            self._tiles = _Tiles._make(np.resize(array, (2 * needed, *array.shape[1:])) for array in self._tiles)
        for array, more in zip(self._tiles, self._tiles_with(halves), strict=True):
            array[self.count : needed] = more
        self.count = needed


def build_tiling(instance: Instance) -> Tiling | None:
    """None where it would take too many tiles."""
    lattice = instance.lattice
    region = instance.space.region
    points = instance.pool if instance.listed else list_points(lattice, MOST_LISTED)
    if points is not None:
        return Tiling(instance, lattice.values(points)[:, None], points)
    if not (splits := covering_simplices(instance)):
        return None
    # A repeated corner pads a simplex of a smaller dimension.
    most = max(split.shape[1] for split in splits)
    corners = np.vstack([split[:, np.minimum(np.arange(most), split.shape[1] - 1)] for split in splits])
    controls = math.comb(most - 1 + instance.space.terms.of_blend.degree, most - 1)
    combinations = math.prod(lattice.settings.tolist())
    if most == 1 or len(corners) * controls * combinations > MOST_FIRST_POINTS:
        return None
    settings = region.factors.values(np.indices(lattice.settings.tolist()).reshape(-1, combinations).T)
    beside = np.repeat(np.tile(settings, (len(corners), 1))[:, None], most, axis=1)
    return Tiling(instance, np.concatenate([np.repeat(corners, combinations, axis=0), beside], axis=2))
