"""The blends that can be weighed, as whole numbers of steps."""

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from mixdesign.region.arrays import Bools, Floats, Ints
from mixdesign.region.factors import Factors
from mixdesign.region.presence import as_sets, counts_allowed
from mixdesign.region.reduction import level_directions
from mixdesign.region.runs import Runs
from mixdesign.region.union import Region


class Lattice(NamedTuple):
    """Whole blends with sum == divisions, lower <= blend <= upper and rows @ blend <= limits.

    The region's equalities are among the rows, once from each side. The search holds a run as its steps of each
    ingredient, then its steps above each factor's lowest setting, and last any block.
    """

    divisions: int
    lower: Ints
    upper: Ints
    rows: Floats
    limits: Floats
    varying: Ints
    floors: Ints  # with `choices`, as in `Presence`
    choices: Ints
    has_choices: bool  # whether those two rule anything out
    tied: bool  # whether an equality must hold exactly, so that a shift between two ingredients is not enough
    directions: Ints  # the smallest changes that lead from a blend to another
    settings: Ints  # how many each factor has
    ordered: Bools  # whether they are numbers
    ladders: Floats  # [factor, steps]: the value of each setting

    def values(self, rows: Ints) -> Floats:
        """The rows as `Runs` holds them."""
        values, size = rows / self.divisions, len(self.lower)
        values[:, size:] = rows[:, size:]
        for column, ladder in enumerate(self.ladders, size):
            values[:, column] = ladder[rows[:, column]]
        return values

    def used(self, rows: Ints) -> Ints:
        """The steps of each ingredient that the runs take."""
        return rows[:, : len(self.lower)].sum(0)

    @property
    def strides(self) -> Floats:
        """What one step is, in each proportion and setting."""
        return np.append(np.full(len(self.lower), 1 / self.divisions), self.ladders[:, 1] - self.ladders[:, 0])

    def in_steps(self, rows: Floats) -> Floats:
        """The inverse of `values`, for any rows: not rounded."""
        steps, size = rows.copy(), len(self.lower)
        steps[:, :size] *= self.divisions
        for column, ladder in enumerate(self.ladders, size):
            steps[:, column] = (rows[:, column] - ladder[0]) / (ladder[1] - ladder[0])
        return steps

    def steps(self, runs: Runs) -> Ints:
        """A row of whole numbers for every run."""
        return np.repeat(self.in_steps(runs.rows).round().astype(np.int64), runs.replicates, axis=0)

    def runs(self, rows: Ints, factors: Factors) -> Runs:
        """With repeats counted: by block, and the richest in the first ingredient first."""
        different, replicates = np.unique(rows, axis=0, return_counts=True)
        runs = Runs(self.values(different[::-1]), replicates[::-1], factors)
        order = np.argsort(runs.blocks, kind="stable")
        return Runs(runs.rows[order], runs.replicates[order], factors)


def build_lattice(region: Region, divisions: int, loose: Collection[int] = ()) -> Lattice:
    """The equalities in `loose` may be missed by half of what a shift of one step changes."""
    dust = min(5e-10 * divisions, 1e-3)
    lower = np.ceil(region.lower * divisions - dust).astype(np.int64)
    upper = np.floor(region.upper * divisions + dust).astype(np.int64)
    if (lower <= upper).all():
        lower, upper = (
            np.maximum(lower, divisions - (upper.sum() - upper)),
            np.minimum(upper, divisions - (lower.sum() - lower)),
        )
    exact = np.isin(np.arange(len(region.flats)), list(loose), invert=True)
    allowances = np.where(exact, 0, np.ptp(region.flats[:, region.varying], axis=1) / (2 * divisions))
    limits = np.concatenate([region.limits, region.levels + allowances, allowances - region.levels])
    units = np.eye(len(lower), dtype=np.int64)[region.varying]
    shifts = (units[:, None] - units[None, :])[~np.eye(len(units), dtype=bool)]
    settings = np.array([factor.count for factor in region.factors], np.int64)
    rungs = np.minimum(np.arange(settings.max(initial=2))[:, None], settings - 1)
    return Lattice(
        divisions,
        lower,
        upper,
        np.vstack([region.rows, region.flats, -region.flats]),
        (limits + 1e-13) * divisions,
        region.varying,
        np.ceil(region.presence.floors * divisions - dust).astype(np.int64),
        region.presence.choices,
        region.presence.matters,
        bool(exact.any()),
        level_directions(region.flats[exact], region.varying, upper - lower) if exact.any() else shifts,
        settings,
        np.array([not factor.levels for factor in region.factors], bool),
        np.ascontiguousarray(region.factors.values(rungs).T),
    )


def on_lattice(lattice: Lattice, points: Ints) -> Bools:
    """For blends alone, or with their settings."""
    blends, settings = points[:, : len(lattice.lower)], points[:, len(lattice.lower) :][:, : len(lattice.settings)]
    kept = [(blends >= lattice.lower) & (blends <= lattice.upper), blends @ lattice.rows.T <= lattice.limits]
    if settings.shape[1]:
        kept.append((settings >= 0) & (settings < lattice.settings))
    if lattice.has_choices:
        kept += [(blends == 0) | (blends >= lattice.floors), counts_allowed(as_sets(blends > 0), lattice.choices)]
    return np.logical_and.reduce([each.all(1) for each in kept])


def list_points(lattice: Lattice, most: int) -> Ints | None:
    """Every blend at all settings, or None if that makes more than `most`."""
    combinations = math.prod(lattice.settings.tolist())
    if (blends := list_blends(lattice, most // combinations)) is None or not len(lattice.settings):
        return blends
    settings = (
        np.indices(lattice.settings.tolist()).reshape(-1, combinations).T if len(blends) else lattice.settings[None]
    )
    return np.hstack([np.repeat(blends, combinations, axis=0), np.tile(settings, (len(blends), 1))])


def list_blends(lattice: Lattice, most: int) -> Ints | None:
    room = lattice.upper - lattice.lower
    points = lattice.lower[None, :]
    order = np.argsort(room, kind="stable")
    # Constraints prune only once enough is decided, so partial blends may outnumber whole ones.
    most_partial = most + min(7 * most, 500_000) if len(lattice.rows) or lattice.has_choices else most
    for position, index in enumerate(order):
        later = order[position + 1 :]
        left = lattice.divisions - points.sum(1)
        least = np.maximum(left - room[later].sum(), 0)
        counts = np.maximum(np.minimum(left, room[index]) - least + 1, 0)
        if counts.sum() > most_partial:
            return None
        points = np.repeat(points, counts, axis=0)
        points[:, index] += np.arange(len(points)) - np.repeat(np.cumsum(counts) - counts - least, counts)
        if len(lattice.rows):
            cheapest = lattice.rows[:, later].min(1) if len(later) else np.zeros(len(lattice.rows))
            rest = np.outer(lattice.divisions - points.sum(1), cheapest)
            points = points[(points @ lattice.rows.T + rest <= lattice.limits).all(1)]
        if lattice.has_choices:
            held = np.bitwise_count(as_sets(points > 0)[:, None] & lattice.choices[:, 0])
            enough = (points[:, index] == 0) | (points[:, index] >= lattice.floors[index])
            points = points[enough & (held <= lattice.choices[:, 2]).all(1)]
    points = points[on_lattice(lattice, points)] if lattice.has_choices else points
    return points if len(points) <= most else None


def neighbours(lattice: Lattice, blends: Ints, distance: int = 1) -> tuple[Ints, Ints]:
    """The points reached by `distance` times one of the directions, or by another setting, and the row of each."""
    times = np.full((len(blends), len(lattice.directions)), distance)
    if lattice.has_choices and len(lattice.directions):
        # An ingredient may also go altogether, or come in at its floor.
        giver, taker = lattice.directions.argmin(1), lattice.directions.argmax(1)
        given, taken = -lattice.directions.min(1), lattice.directions.max(1)
        times = np.hstack(
            [times, blends[:, giver] // given, -(-lattice.floors[taker] // taken) * (blends[:, taker] == 0)]
        )
    source, way = np.nonzero(times)
    points, size = blends[source], len(lattice.lower)
    points[:, :size] += times[source, way, None] * lattice.directions[way % max(len(lattice.directions), 1)]
    for column, (count, ordered) in enumerate(zip(lattice.settings, lattice.ordered, strict=True), size):
        stride = 1 + (distance - 1) * count // max(int((lattice.upper - lattice.lower).max()), 1)
        jumps = np.array([-count, -stride, stride, count]) if ordered else np.arange(1, count)
        moved, reached = np.repeat(blends, len(jumps), axis=0), (blends[:, column, None] + jumps).ravel()
        moved[:, column] = reached.clip(0, count - 1) if ordered else reached % count
        points, source = np.vstack([points, moved]), np.append(source, np.arange(len(moved)) // len(jumps))
    inside = on_lattice(lattice, points)
    return points[inside], source[inside]


def distinct(blends: Ints) -> Ints:
    """The rows of `blends` without repeats, in the order of their first appearance."""
    packed = np.ascontiguousarray(blends).view(f"V{blends.shape[1] * blends.itemsize}").ravel()
    return blends[np.sort(np.unique(packed, return_index=True)[1])]


def climb(
    lattice: Lattice,
    points: Ints,
    height: Callable[[Ints], Floats],
    longest: int = 0,
    repeats: int = 1,
    shortest: int = 0,
) -> Ints:
    """Move each point uphill by ever shorter shifts between two ingredients, each length up to `repeats` times."""
    points, heights = points.copy(), height(points)
    distance, made = longest or max(int((lattice.upper - lattice.lower).max()) // 8, 1), 0
    while distance > shortest:
        nearby, source = neighbours(lattice, points, distance)
        values = height(nearby)
        better = np.flatnonzero(values > heights[source])
        better = better[np.argsort(values[better])]  # so that each point's best neighbour is assigned last
        points[source[better]], heights[source[better]] = nearby[better], values[better]
        made += 1
        if not len(better) or made == repeats:
            distance, made = distance // 2, 0
    return points
