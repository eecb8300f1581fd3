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
    """The part of the triangle that is shown: where each share is above its value in `least`."""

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
    widths = (region.upper - region.lower)[region.varying].round(9)
    widths[region.varying == region.balance] = 0
    return tuple(np.sort(region.varying[np.argsort(-widths, kind="stable")[:3]]).tolist())


class Marks(NamedTuple):
    """The dots that stand for runs."""

    shares: Floats
    counts: Ints
    blends: list[Floats]  # the rows that fall on each mark


class Ground(NamedTuple):
    """The points at which a contour is evaluated: grids where the region has an area in the plot, else dots."""

    grids: list[Floats]  # of points of the plane, each of shape (rows, columns, 2)
    dots: Floats  # shares
    blends: Floats  # of the grids' points, and then of the dots, with the settings

    def patches(self, values: Floats) -> list[tuple[Floats, Floats, Floats]]:
        """For each grid its x, its y and its part of `values`, which has one for each blend."""
        parts = np.split(values, np.cumsum([grid[..., 0].size for grid in self.grids], dtype=int))
        return [
            (grid[..., 0], grid[..., 1], part.reshape(grid.shape[:2]))
            for grid, part in zip(self.grids, parts, strict=False)
        ]

    def at_dots(self, values: Floats) -> Floats:
        return values[len(values) - len(self.dots) :]


class Surface(NamedTuple):
    """A function's values on a `Ground`, with the levels of its contour."""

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
        star = "*" if self.pseudo else ""
        return [self.problem.names[index] + star for index in self.trio]

    @property
    def _origin(self) -> Floats:
        return self.space.region.lower[list(self.trio)] if self.pseudo else np.zeros(len(self.trio))

    @property
    def is_partial(self) -> bool:
        return len(self.space.region.varying) > 3

    def caption(self, contour: bool = False) -> str:
        caption = self._shares_caption()
        if contour and self.is_partial:
            caption += self.ground_caption()
        if contour:
            caption += self.settings_caption()
        if self.problem.stated_in in units.SHARES:
            caption += f" By {units.KIND_WORDS[units.kind_of(self.problem.unit)]}."
        return caption

    def _shares_caption(self) -> str:
        if self.is_partial:
            in_pseudo = ", in pseudocomponents" if self.pseudo else ""
            return (
                f"The three are shown as shares of their own total{in_pseudo}. Blends that "
                "differ in other ingredients can fall on one point."
            )
        if self.pseudo:
            return "In pseudocomponents (each ingredient's share above its minimum)."
        if np.delete(self.space.region.lower, self.trio).any():
            return "In real proportions, as shares of what is not fixed."
        return "In real proportions."

    def settings_caption(self) -> str:
        factors = self.space.region.factors
        return f" The colours are for {settings_words(factors, self.settings or factors.usual)}." if factors else ""

    def ground_caption(self) -> str:
        if self.is_scattered:
            return " Each coloured dot is one allowed blend."
        others = "at their average" if self.space.region.is_solid else "fixed"
        return f" The contour is a slice, with the others {others}."

    @property
    def is_scattered(self) -> bool:
        """Whether an equality ties the trio to the others, so that a slice would show next to nothing."""
        return self.is_partial and bool(len(self.space.region.flats))

    def _project(self, blends: Floats) -> tuple[Floats, Ints]:
        """The trio's shares in the blends that have any of the three, and the positions of those blends."""
        parts = blends[:, list(self.trio)] - self._origin
        shown = np.flatnonzero(parts.sum(1) > 1e-9)
        return parts[shown] / parts[shown].sum(1, keepdims=True), shown

    @cached_property
    def outlines(self) -> list[Floats]:
        """The closed boundary of each piece that shows. A piece may be a mere line or point here."""
        region = self.space.region
        bounds = np.hstack([part[:, list(self.trio)] for part in (region.pieces.lower, region.pieces.upper)])
        # Pieces that bound the trio differently come first, since only so many are drawn.
        distinct = np.unique(bounds, axis=0, return_index=True)[1].tolist()
        pieces = list(dict.fromkeys([*distinct, *range(min(len(bounds), FEW_PIECES))]))
        outlines = {}  # by their corners, so that each is drawn once
        for index in pieces[:MOST_OUTLINES]:
            shares, _ = self._project(self._corners_of(index))
            if len(shares):
                boundary = _boundary(shares)
                key = np.unique(boundary.round(6) + 0.0, axis=0).tobytes()
                outlines[key] = np.vstack([boundary, boundary[:1]])
        return list(outlines.values())

    def _corners_of(self, piece: int) -> Floats:
        region = self.space.region
        outline = self.space.geometry.outline
        if len(region.pieces.lower) == 1:
            return outline
        corners = find_corners(region.piece(piece))
        return outline[region.pieces_of(outline) == piece] if corners is None else corners

    @cached_property
    def frame(self) -> Frame:
        """Around the region and the runs already made, with some room, and on round numbers."""
        done, _ = self._project(Runs.done_in(self.problem).blends)
        shown = np.vstack([*self.outlines, done])
        least = np.clip(shown.min(0), 0, 1) if len(shown) else np.zeros(3)
        side = max(1 - least.sum(), 1e-4)
        round_ticks = (digit * 10.0**power for power in range(-5, 1) for digit in (1, 2, 5))
        tick = next(size for size in round_ticks if size >= side / 6)
        return Frame(np.maximum(np.floor((least - 0.02 * side) / tick), 0) * tick, tick)

    def marks(self, runs: Runs) -> Marks:
        """Runs whose dots would overlap share one."""
        shares, shown = self._project(runs.blends)
        plane = to_plane(self.frame.enlarged(shares))
        groups = []
        remaining = np.lexsort(shares.round(9).T[::-1])
        remaining = remaining[(self.frame.enlarged(shares[remaining]) > -1e-6).all(1)]
        while len(remaining):
            is_close = np.linalg.norm(plane[remaining] - plane[remaining[0]], axis=1) < OVERLAP
            groups.append(remaining[is_close])
            remaining = remaining[~is_close]
        counts = np.array([runs.replicates[shown[group]].sum() for group in groups], np.int64)
        return Marks(shares[[group[0] for group in groups]], counts, [runs.rows[shown[group]] for group in groups])

    def done_marks(self) -> Marks:
        return self.marks(Runs.done_in(self.problem))

    @cached_property
    def through(self) -> Floats:
        """The anchor, or else the middle of the piece in which the trio has the most room."""
        region = self.space.region
        if self.anchor or region.piece_count == 1:
            return np.array(self.anchor or self.space.geometry.mean)
        room = (region.pieces.upper - region.pieces.lower)[:, list(self.trio)]
        return region.pieces.centres[((room > 0).sum(1) + room.sum(1) / 4).argmax()]

    def _lift(self, shares: Floats) -> Floats:
        """The blends with these shares, and the other ingredients as in the anchor."""
        blends = np.tile(self.through, (len(shares), 1))
        blends[:, list(self.trio)] = self._origin + shares * (blends[0, list(self.trio)] - self._origin).sum()
        return blends

    @cached_property
    def slices(self) -> list[Floats]:
        """The corners of what the slice cuts from each piece. There are none if it misses the region."""
        region = self.space.region
        trio = list(self.trio)
        corner_blends = self._lift(np.eye(3))
        corner_amounts = corner_blends.T[trio]
        if self.is_scattered or np.ptp(corner_amounts) <= 1e-9:
            return []
        lower, upper = region.pieces.lower, region.pieces.upper
        within_bounds = (lower <= self.through + 1e-9) & (self.through <= upper + 1e-9)
        is_cut = np.delete(within_bounds, self.trio, axis=1).all(1)
        # Each row of slacks has one rule's slack at the triangle's three corners.
        rules = np.vstack([region.rows, region.flats, -region.flats])
        limits = np.concatenate([region.limits, region.levels, -region.levels])
        rule_slacks = limits[:, None] - rules @ corner_blends.T
        polygons = {}  # by their corners, so that each is drawn once
        for bounds in np.unique(np.hstack([lower[is_cut][:, trio], upper[is_cut][:, trio]]), axis=0):
            slacks = np.vstack([corner_amounts - bounds[:3, None], bounds[3:, None] - corner_amounts, rule_slacks])
            polygon = np.eye(3)
            for slack in slacks:
                polygon = _clip(polygon, polygon @ slack + 1e-11).reshape(-1, 3)
            if len(polygon):
                polygons[polygon.round(6).tobytes()] = polygon
        return list(polygons.values())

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
        variances = np.array([peer.variance(ground.blends) for peer in (design, *self.peers)])
        levels = np.geomspace(max(variances.min(), 1e-9) * 0.999, variances.max() * 1.001, 13)
        return Surface(ground, variances[0], levels)


def has_area(polygon: Floats) -> bool:
    x, y = to_plane(polygon).T
    return bool(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) > 1e-8)


def _ends(shares: Floats) -> Floats:
    """The two outermost of points that lie on a line."""
    return shares[np.argsort(shares[:, np.ptp(shares, axis=0).argmax()])[[0, -1]]]


def _boundary(shares: Floats) -> Floats:
    try:
        return shares[ConvexHull(to_plane(shares)).vertices]
    except QhullError:  # thinner than a line is wide
        return _ends(shares)


def _grid(polygon: Floats, size: int) -> Floats:
    """Points of the plane whose columns end exactly on the polygon's boundary."""
    start = to_plane(polygon)
    edges = np.roll(start, -1, axis=0) - start
    x = np.union1d(np.linspace(start[:, 0].min(), start[:, 0].max(), size), start[:, 0])
    along = (x[:, None] - start[:, 0]) / np.where(np.abs(edges[:, 0]) < 1e-15, 1e-15, edges[:, 0])
    heights = np.where(np.abs(along - 0.5) <= 0.5 + 1e-9, start[:, 1] + along * edges[:, 1], np.nan)
    y = np.linspace(np.nanmin(heights, axis=1), np.nanmax(heights, axis=1), size)
    return np.stack([np.broadcast_to(x, y.shape), y], axis=-1)


def _clip(polygon: Floats, slack: Floats) -> Floats:
    """The part of a convex polygon where the slack, given at its corners, is not negative."""
    kept = []
    for here in range(len(polygon)):
        there = (here + 1) % len(polygon)
        if slack[here] >= 0:
            kept.append(polygon[here])
        if (slack[here] >= 0) != (slack[there] >= 0):
            edge = polygon[there] - polygon[here]
            kept.append(polygon[here] + edge * slack[here] / (slack[here] - slack[there]))
    return np.array(kept)
