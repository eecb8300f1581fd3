"""What a ternary plot shows, whichever library draws it.

Shares are rows (top, left, right) that add up to 1. Plane coordinates put the left corner at
(0, 0) and the right one at (1, 0).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from mixdesign.caching import cached_property
from mixdesign.design.scores import Design
from mixdesign.model.space import Space
from mixdesign.problem import units
from mixdesign.problem.process import settings_words
from mixdesign.problem.records import REST, UNUSED, Problem
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.corners import find_corners
from mixdesign.region.geometry import FEW_PIECES
from mixdesign.region.runs import Runs
from mixdesign.region.union import Region

CORNERS = np.array([[0.5, 3**0.5 / 2], [0.0, 0.0], [1.0, 0.0]])
MOST_OUTLINES = 150
OVERLAP = 0.022  # of the frame's side


def to_plane(shares: Floats) -> Floats:
    return shares @ CORNERS


def to_shares(plane: Floats) -> Floats:
    top = plane[..., 1] / CORNERS[0, 1]
    right = plane[..., 0] - top / 2
    return np.stack([top, 1 - top - right, right], axis=-1)


class Frame(NamedTuple):
    """The part of the triangle that is shown: where each share is at least so much."""

    least: Floats
    tick: float

    @property
    def side(self) -> float:
        return float(1 - self.least.sum())

    def enlarged(self, shares: Floats) -> Floats:
        return (shares - self.least) / self.side

    def reduced(self, shares: Floats) -> Floats:
        return self.least + shares * self.side


def suits_a_triangle(problem: Problem, region: Region) -> bool:
    """Whether a triangle, or a line, shows the blends whole and as the user stated them."""
    has_a_rest = any(problem.names[at] in (REST, UNUSED) for at in region.varying)
    return len(region.varying) <= 3 and not has_a_rest and problem.stated_in not in units.SHARES


def widest_trio(region: Region) -> tuple[int, ...]:
    """The three ingredients that vary most, in the order of the table."""
    widths = (region.upper - region.lower)[region.varying].round(9) * (region.varying != region.balance)
    return tuple(np.sort(region.varying[np.argsort(-widths, kind="stable")[:3]]).tolist())


class Marks(NamedTuple):
    shares: Floats
    counts: Ints
    blends: list[Floats]  # the rows that fall on each mark


class Ground(NamedTuple):
    """Where a function of the blend is drawn: on grids where the region has an area in the plot, else on dots."""

    grids: list[Floats]  # of points of the plane, each of shape (rows, columns, 2)
    dots: Floats  # shares
    blends: Floats  # of the grids' points, and then of the dots, with the settings

    def patches(self, values: Floats) -> list[tuple[Floats, Floats, Floats]]:
        """For each grid its x, its y and its part of `values`, which has one for each blend."""
        parts = np.split(values, np.cumsum([grid[..., 0].size for grid in self.grids], dtype=int))
        return [(g[..., 0], g[..., 1], part.reshape(g.shape[:2])) for g, part in zip(self.grids, parts, strict=False)]

    def at_dots(self, values: Floats) -> Floats:
        return values[len(values) - len(self.dots) :]


class Surface(NamedTuple):
    ground: Ground
    values: Floats
    levels: Floats
    title: str = "Variance"


@dataclass(frozen=True)
class TernaryView:
    problem: Problem
    space: Space
    trio: tuple[int, ...]
    pseudo: bool = False
    peers: tuple[Design, ...] = ()  # designs that share one colour scale
    anchor: tuple[float, ...] = ()  # the blend through which a slice runs; by default a typical one
    settings: tuple[float, ...] = ()  # at which a contour is drawn; by default the usual ones

    @property
    def names(self) -> list[str]:
        return [self.problem.names[index] + "*" * self.pseudo for index in self.trio]

    @property
    def _origin(self) -> Floats:
        return self.space.region.lower[list(self.trio)] * self.pseudo

    @property
    def is_partial(self) -> bool:
        return len(self.space.region.varying) > 3

    def caption(self, contour: bool = False) -> str:
        by = f" By {units.KIND_WORDS[units.kind_of(self.problem.unit)]}." * (self.problem.stated_in in units.SHARES)
        return self._caption(contour) + by

    def _caption(self, contour: bool) -> str:
        measure = "pseudocomponents (each ingredient's share above its minimum)" if self.pseudo else "real proportions"
        if not self.is_partial:
            fixed = np.delete(self.space.region.lower, self.trio).any() and not self.pseudo
            return (
                f"In {measure}{', as shares of what is not fixed' if fixed else ''}."
                + self.settings_caption() * contour
            )
        return (
            f"The three are shown as shares of their own total{', in pseudocomponents' * self.pseudo}. Blends that "
            "differ in other ingredients can fall on one point."
        ) + (self.ground_caption() + self.settings_caption()) * contour

    def settings_caption(self) -> str:
        factors = self.space.region.factors
        return f" The colours are for {settings_words(factors, self.settings or factors.usual)}." if factors else ""

    def ground_caption(self) -> str:
        if self.is_scattered:
            return " Each coloured dot is one allowed blend."
        return (
            f" The contour is a slice, with the others {'at their average' if self.space.region.is_solid else 'fixed'}."
        )

    @property
    def is_scattered(self) -> bool:
        """Whether an equality ties the trio to the others, so that a slice would show next to nothing."""
        return self.is_partial and bool(len(self.space.region.flats))

    def _project(self, blends: Floats) -> tuple[Floats, Ints]:
        parts = blends[:, list(self.trio)] - self._origin
        shown = np.flatnonzero(parts.sum(1) > 1e-9)
        return parts[shown] / parts[shown].sum(1, keepdims=True), shown

    @cached_property
    def outlines(self) -> list[Floats]:
        """The closed boundary of each piece that shows. A piece may be a mere line or point here."""
        region, geometry, found = self.space.region, self.space.geometry, {}
        bounds = np.hstack([part[:, list(self.trio)] for part in region.pieces[:2]])
        unlike = np.unique(bounds, axis=0, return_index=True)[1].tolist()
        for index in list(dict.fromkeys([*unlike, *range(min(len(bounds), FEW_PIECES))]))[:MOST_OUTLINES]:
            corners = geometry.outline if len(bounds) == 1 else find_corners(region.piece(index))
            corners = geometry.outline[region.pieces_of(geometry.outline) == index] if corners is None else corners
            if len(shares := self._project(corners)[0]):
                shares = _boundary(shares)
                found[np.unique(shares.round(6) + 0.0, axis=0).tobytes()] = np.vstack([shares, shares[:1]])
        return list(found.values())

    @cached_property
    def frame(self) -> Frame:
        """Around the region and the runs already made, with some room, and on round numbers."""
        shown = np.vstack([*self.outlines, self._project(Runs.done_in(self.problem).blends)[0], np.ones(3)])
        least = np.maximum(shown.min(0), 0) * (len(shown) > 1)
        side = max(1 - least.sum(), 1e-4)
        tick = next(x * 10.0**power for power in range(-5, 1) for x in (1, 2, 5) if x * 10.0**power >= side / 6)
        return Frame(np.maximum(np.floor((least - 0.02 * side) / tick), 0) * tick, tick)

    def marks(self, runs: Runs) -> Marks:
        """Runs whose dots would overlap share one."""
        shares, shown = self._project(runs.blends)
        plane, members = to_plane(self.frame.enlarged(shares)), []
        left = np.lexsort(shares.round(9).T[::-1])
        left = left[(self.frame.enlarged(shares[left]) > -1e-6).all(1)]
        while len(left):
            is_close = np.linalg.norm(plane[left] - plane[left[0]], axis=1) < OVERLAP
            members.append(left[is_close])
            left = left[~is_close]
        counts = np.array([runs.replicates[shown[some]].sum() for some in members], np.int64)
        return Marks(shares[[some[0] for some in members]], counts, [runs.rows[shown[some]] for some in members])

    def done_marks(self) -> Marks:
        return self.marks(Runs.done_in(self.problem))

    @cached_property
    def through(self) -> Floats:
        """The anchor, or else the middle of the piece in which the trio has the most room."""
        region, trio = self.space.region, list(self.trio)
        if self.anchor or region.piece_count == 1:
            return np.array(self.anchor or self.space.geometry.mean)
        room = (region.pieces.upper - region.pieces.lower)[:, trio]
        return region.pieces.centres[((room > 0).sum(1) + room.sum(1) / 4).argmax()]

    def _lift(self, shares: Floats) -> Floats:
        """The blends with these shares, and the other ingredients as in the anchor."""
        blends = np.tile(self.through, (len(shares), 1))
        blends[:, list(self.trio)] = self._origin + shares * (blends[0, list(self.trio)] - self._origin).sum()
        return blends

    @cached_property
    def slices(self) -> list[Floats]:
        """The corners of what the slice cuts from each piece. There are none if it misses the region."""
        region, ends, found = self.space.region, self._lift(np.eye(3)), {}
        lower, upper = region.pieces[:2]
        held = np.delete((lower <= self.through + 1e-9) & (self.through <= upper + 1e-9), self.trio, axis=1).all(1)
        walls = np.vstack([region.rows, region.flats, -region.flats]) @ ends.T
        common = np.concatenate([region.limits, region.levels, -region.levels])[:, None] - walls
        for bounds in np.unique(np.hstack([part[held][:, list(self.trio)] for part in (lower, upper)]), axis=0):
            own, polygon = ends.T[list(self.trio)], np.eye(3)
            for slack in np.vstack([own - bounds[:3, None], bounds[3:, None] - own, common]):
                polygon = _clip(polygon, polygon @ slack + 1e-11).reshape(-1, 3)
            if len(polygon) and np.ptp(own) > 1e-9:
                found[polygon.round(6).tobytes()] = polygon
        return [] if self.is_scattered else list(found.values())

    def ground(self, size: int = 70) -> Ground:
        if self.is_scattered or not self.slices:
            blends = np.vstack([self.space.geometry.outline[:300], self.space.geometry.samples[:1500]])
            dots, shown = self._project(blends)
            return Ground([], dots, self.space.region.factors.beside(blends[shown], self.settings))
        grids = [_grid(polygon, size) for polygon in self.slices if has_area(polygon)]
        ends = (_ends(polygon) for polygon in self.slices if not has_area(polygon))
        lines = (np.linspace(first, last, size) for first, last in ends)
        dots = np.vstack([np.zeros((0, 3)), *lines])
        blends = self._lift(np.vstack([*(to_shares(grid).reshape(-1, 3) for grid in grids), dots]))
        return Ground(grids, dots, self.space.region.factors.beside(blends, self.settings))

    def surface(self, design: Design) -> Surface:
        ground = self.ground()
        variances = np.array([each.variance(ground.blends) for each in (design, *self.peers)])
        levels = np.geomspace(max(variances.min(), 1e-9) * 0.999, variances.max() * 1.001, 13)
        return Surface(ground, variances[0], levels)


def has_area(polygon: Floats) -> bool:
    x, y = to_plane(polygon).T
    return bool(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) > 1e-8)


def _ends(shares: Floats) -> Floats:
    """Of points on a line."""
    return shares[np.argsort(shares[:, np.ptp(shares, axis=0).argmax()])[[0, -1]]]


def _boundary(shares: Floats) -> Floats:
    try:
        return shares[ConvexHull(to_plane(shares)).vertices]
    except QhullError:  # thinner than a line is wide
        return _ends(shares)


def _grid(polygon: Floats, size: int) -> Floats:
    """Points of the plane whose columns end exactly on the polygon's boundary."""
    start = to_plane(polygon)
    run = np.roll(start, -1, axis=0) - start
    x = np.union1d(np.linspace(start[:, 0].min(), start[:, 0].max(), size), start[:, 0])
    along = (x[:, None] - start[:, 0]) / np.where(np.abs(run[:, 0]) < 1e-15, 1e-15, run[:, 0])
    heights = np.where(np.abs(along - 0.5) <= 0.5 + 1e-9, start[:, 1] + along * run[:, 1], np.nan)
    y = np.linspace(np.nanmin(heights, axis=1), np.nanmax(heights, axis=1), size)
    return np.stack([np.broadcast_to(x, y.shape), y], axis=-1)


def _clip(polygon: Floats, slack: Floats) -> Floats:
    """The part of a convex polygon where the slack, given at its corners, is not negative."""
    kept = []
    for here, there, ours, theirs in zip(polygon, np.roll(polygon, -1, axis=0), slack, np.roll(slack, -1), strict=True):
        if ours >= 0:
            kept.append(here)
        if (ours >= 0) != (theirs >= 0):
            kept.append(here + (there - here) * ours / (ours - theirs))
    return np.array(kept)
