"""The lattice of blends that can be weighed, as whole numbers of steps: its points, and moves between them."""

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
    has_choices: bool  # whether `floors` and `choices` rule anything out
    tied: bool  # whether an equality must hold exactly, so that a shift between two ingredients is not enough
    directions: Ints  # the smallest changes that lead from a blend to another
    settings: Ints  # how many each factor has
    ordered: Bools  # whether each factor is numeric
    ladders: Floats  # [factor, steps]: the value of each setting

    def values(self, rows: Ints) -> Floats:
        """The rows as `Runs` holds them."""
        size = len(self.lower)
        values = rows / self.divisions
        values[:, size:] = rows[:, size:]
        for column, setting_values in enumerate(self.ladders, size):
            values[:, column] = setting_values[rows[:, column]]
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
        size = len(self.lower)
        steps = rows.copy()
        steps[:, :size] *= self.divisions
        for column, setting_values in enumerate(self.ladders, size):
            steps[:, column] = (rows[:, column] - setting_values[0]) / (setting_values[1] - setting_values[0])
        return steps

    def steps(self, runs: Runs) -> Ints:
        """A row of whole numbers for every run."""
        return np.repeat(self.in_steps(runs.rows).round().astype(np.int64), runs.replicates, axis=0)

    def runs(self, rows: Ints, factors: Factors) -> Runs:
        """The rows with repeats counted, sorted by block and then by falling share of the first ingredient."""
        different, replicates = np.unique(rows, axis=0, return_counts=True)
        runs = Runs(self.values(different[::-1]), replicates[::-1], factors)
        order = np.argsort(runs.blocks, kind="stable")
        return Runs(runs.rows[order], runs.replicates[order], factors)


def build_lattice(region: Region, divisions: int, loose: Collection[int] = ()) -> Lattice:
    """The equalities in `loose` may be missed by half of what a shift of one step changes."""
    rounding_error = min(5e-10 * divisions, 1e-3)
    lower = np.ceil(region.lower * divisions - rounding_error).astype(np.int64)
    upper = np.floor(region.upper * divisions + rounding_error).astype(np.int64)
    if (lower <= upper).all():
        lower, upper = (
            np.maximum(lower, divisions - (upper.sum() - upper)),
            np.minimum(upper, divisions - (lower.sum() - lower)),
        )
    exact = np.isin(np.arange(len(region.flats)), list(loose), invert=True)
    allowances = np.where(exact, 0, np.ptp(region.flats[:, region.varying], axis=1) / (2 * divisions))
    limits = np.concatenate([region.limits, region.levels + allowances, allowances - region.levels])
    settings = np.array([factor.count for factor in region.factors], np.int64)
    setting_steps = np.minimum(np.arange(settings.max(initial=2))[:, None], settings - 1)
    if exact.any():
        directions = level_directions(region.flats[exact], region.varying, upper - lower)
    else:
        directions = _pair_shifts(region.varying, len(lower))
    return Lattice(
        divisions=divisions,
        lower=lower,
        upper=upper,
        rows=np.vstack([region.rows, region.flats, -region.flats]),
        limits=(limits + 1e-13) * divisions,
        varying=region.varying,
        floors=np.ceil(region.presence.floors * divisions - rounding_error).astype(np.int64),
        choices=region.presence.choices,
        has_choices=region.presence.matters,
        tied=bool(exact.any()),
        directions=directions,
        settings=settings,
        ordered=np.array([not factor.levels for factor in region.factors], bool),
        ladders=np.ascontiguousarray(region.factors.values(setting_steps).T),
    )


def _pair_shifts(varying: Ints, size: int) -> Ints:
    """Every way to move one step from one varying ingredient to another."""
    units = np.eye(size, dtype=np.int64)[varying]
    return (units[:, None] - units[None, :])[~np.eye(len(units), dtype=bool)]


def on_lattice(lattice: Lattice, points: Ints) -> Bools:
    """Which points keep the lattice's limits. They may be blends alone, or have settings."""
    size = len(lattice.lower)
    blends = points[:, :size]
    settings = points[:, size : size + len(lattice.settings)]
    checks = [(blends >= lattice.lower) & (blends <= lattice.upper), blends @ lattice.rows.T <= lattice.limits]
    if settings.shape[1]:
        checks.append((settings >= 0) & (settings < lattice.settings))
    if lattice.has_choices:
        checks += [(blends == 0) | (blends >= lattice.floors), counts_allowed(as_sets(blends > 0), lattice.choices)]
    return np.logical_and.reduce([passed.all(1) for passed in checks])


def list_points(lattice: Lattice, most: int) -> Ints | None:
    """Every blend at all settings, or None if that makes more than `most`."""
    combinations = math.prod(lattice.settings.tolist())
    blends = list_blends(lattice, most // combinations)
    if blends is None or not len(lattice.settings):
        return blends
    if not len(blends):  # the combinations may then be too many to list
        return np.zeros((0, len(lattice.lower) + len(lattice.settings)), np.int64)
    settings = np.indices(lattice.settings.tolist()).reshape(-1, combinations).T
    return np.hstack([np.repeat(blends, combinations, axis=0), np.tile(settings, (len(blends), 1))])


def list_blends(lattice: Lattice, most: int) -> Ints | None:
    """Every blend, or None if there are more than `most`. The ingredients are decided from the narrowest up."""
    room = lattice.upper - lattice.lower
    points = lattice.lower[None, :]
    order = np.argsort(room, kind="stable")
    # Constraints prune only once enough is decided, so partial blends may outnumber whole ones.
    most_partial = most
    if len(lattice.rows) or lattice.has_choices:
        most_partial += min(7 * most, 500_000)
    for position, index in enumerate(order):
        later = order[position + 1 :]
        left = lattice.divisions - points.sum(1)
        least = np.maximum(left - room[later].sum(), 0)
        counts = np.maximum(np.minimum(left, room[index]) - least + 1, 0)
        if counts.sum() > most_partial:
            return None
        # Each partial blend is repeated once for each amount that this ingredient can have, from `least` up.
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
    if lattice.has_choices:
        points = points[on_lattice(lattice, points)]
    return points if len(points) <= most else None


def neighbours(lattice: Lattice, blends: Ints, distance: int = 1) -> tuple[Ints, Ints]:
    """The points one move away, and the row that each came from. A move changes the blend or one setting."""
    times = np.full((len(blends), len(lattice.directions)), distance)
    if lattice.has_choices and len(lattice.directions):
        # An ingredient may also go altogether, or come in at its floor.
        giver, taker = lattice.directions.argmin(1), lattice.directions.argmax(1)
        given, taken = -lattice.directions.min(1), lattice.directions.max(1)
        times_to_empty = blends[:, giver] // given
        times_to_floor = -(-lattice.floors[taker] // taken)  # rounded up
        times = np.hstack([times, times_to_empty, np.where(blends[:, taker] == 0, times_to_floor, 0)])
    source, move = np.nonzero(times)
    size = len(lattice.lower)
    points = blends[source]
    points[:, :size] += times[source, move, None] * lattice.directions[move % max(len(lattice.directions), 1)]
    for column, (count, ordered) in enumerate(zip(lattice.settings, lattice.ordered, strict=True), size):
        stride = 1 + (distance - 1) * count // max(int((lattice.upper - lattice.lower).max()), 1)
        jumps = np.array([-count, -stride, stride, count]) if ordered else np.arange(1, count)
        moved = np.repeat(blends, len(jumps), axis=0)
        reached = (blends[:, column, None] + jumps).ravel()
        moved[:, column] = reached.clip(0, count - 1) if ordered else reached % count
        points = np.vstack([points, moved])
        source = np.append(source, np.arange(len(moved)) // len(jumps))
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
    heights = height(points)
    points = points.copy()
    distance = longest or max(int((lattice.upper - lattice.lower).max()) // 8, 1)
    rounds = 0  # at this distance
    while distance > shortest:
        nearby, source = neighbours(lattice, points, distance)
        values = height(nearby)
        better = np.flatnonzero(values > heights[source])
        better = better[np.argsort(values[better])]  # so that each point's best neighbour is assigned last
        points[source[better]] = nearby[better]
        heights[source[better]] = values[better]
        rounds += 1
        if not len(better) or rounds == repeats:
            distance //= 2
            rounds = 0
    return points
