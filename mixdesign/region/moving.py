"""Changes one ingredient of a blend, and adjusts the others so that the blend stays allowed.

The new blend is the allowed one that minimises sum (x_j - blend_j)^2 / spare_j, where spare_j is what the blend holds
above the minimum. Away from the walls that is Piepel's direction: the others change in proportion to their spare.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from mixdesign.problem.measures import Measure
from mixdesign.region.arrays import Floats
from mixdesign.region.polytope import Polytope
from mixdesign.region.rules import TOLERANCE, LinearProgram, Rule
from mixdesign.region.union import Region

LEAST_SPARE = 1e-4  # of its range, so that an ingredient at its minimum still moves when no other can
BALANCE_SPARE = 1e4  # so that a balance takes up all of a change, for as long as it can
INSET = 1e-7  # of a stretch: at its very end there may be one blend only, which rounding would lose


class Stretch(NamedTuple):
    """The values that one measure can take in one piece, while `held @ blend == 0`."""

    measure: Measure
    piece: Polytope
    held: Floats
    low: float
    high: float
    balance: int

    def blends(self, start: Floats, values: Floats) -> Floats:
        """For each of the values, the blend nearest to `start` at which the measure has that value."""
        piece = self.piece
        free = piece.varying
        origin = np.where(piece.upper > piece.lower, start, piece.lower)
        spare = np.maximum(start - piece.lower, LEAST_SPARE * (piece.upper - piece.lower))
        is_balance = np.arange(len(start)) == self.balance
        roots = np.sqrt(np.where(is_balance, BALANCE_SPARE * piece.span, spare))[free]
        walls, limits = piece.halfspaces
        equalities = np.vstack([np.ones(len(start)), piece.flats, self.held])
        levels = np.concatenate([[1], piece.levels, np.zeros(len(self.held))])
        rows = np.vstack([walls, equalities, -equalities, np.zeros((2, len(start)))])  # the last two are for the value
        limits = np.concatenate([limits, levels, -levels, [0, 0]])
        inset = INSET * (self.high - self.low)
        blends = np.tile(origin, (len(values), 1))
        for blend, value in zip(blends, np.clip(values, self.low + inset, self.high - inset), strict=True):
            rows[-2] = _equation(self.measure, value)
            rows[-1] = -rows[-2]
            blend[free] += roots * _shortest(rows[:, free] * roots, limits - rows @ origin + 1e-11)
        return np.clip(blends, piece.lower, piece.upper)


def _shortest(rows: Floats, limits: Floats) -> Floats:
    """The shortest z with rows @ z <= limits: Lawson and Hanson's least distance programming."""
    system = -np.vstack([rows.T, limits])
    system /= np.maximum(np.linalg.norm(system, axis=0), 1e-6)
    wanted = np.append(np.zeros(rows.shape[1]), 1)
    misses = system @ nnls(system, wanted, maxiter=50 * len(rows))[0] - wanted
    return np.asarray(-misses[:-1] / min(misses[-1], -1e-15))


def _equation(measure: Measure, value: float) -> Floats:
    """The row for which row @ blend == 0 wherever the measure has this value."""
    row = measure.top - value * measure.bottom
    return np.asarray(row / (np.abs(row).max() or 1))


def _program(piece: Polytope, held: Floats) -> LinearProgram:
    equalities = np.vstack([piece.flats, held])
    levels = np.append(piece.levels, np.zeros(len(held)))
    rows = np.vstack([piece.rows, equalities, -equalities])
    limits = np.concatenate([piece.limits, levels, -levels])
    program = LinearProgram([Rule(row, limit, "") for row, limit in zip(rows, limits, strict=True)], len(piece.lower))
    program.bound(piece.lower, piece.upper)
    return program


def _extent(program: LinearProgram, measure: Measure) -> tuple[float, float] | None:
    """The least and the most of a measure, or None if it has no value anywhere."""
    start = program.lowest(-measure.bottom)
    if start is None or np.isnan(measure.of(start)):
        return None
    return _extreme(program, measure, start, sign=1), _extreme(program, measure, start, sign=-1)


def _extreme(program: LinearProgram, measure: Measure, start: Floats, sign: int) -> float:
    """The least value for a sign of 1, and the most for -1.

    This is Dinkelbach's method: a ratio is lowest where no blend takes top - ratio * bottom below 0.
    """
    value = float(measure.of(start))
    while True:
        blend = program.lowest(sign * _equation(measure, value))
        if blend is None:
            return value
        reached = float(measure.of(blend))
        improves = sign * (value - reached) > 1e-12 * abs(value)
        if not improves:
            return value
        value = reached


def extents(region: Polytope, measures: Sequence[Measure]) -> Floats:
    """The least and the most of each measure, or NaN."""
    program = _program(region, np.zeros((0, len(region.lower))))
    return np.array([_extent(program, measure) or (np.nan, np.nan) for measure in measures]).reshape(-1, 2)


def stretches(
    region: Region, measures: Sequence[Measure], blend: Floats, index: int, locked: Collection[int] = ()
) -> list[Stretch]:
    """Where an ingredient can go from this blend. With choices, it may also come in or go out."""
    # Parts that are counted against a base make no room for each other. Only the base's own parts do.
    outside_base = [at for at, measure in enumerate(measures) if not measure.bottom[at]]
    if outside_base:
        also_locked = range(len(blend)) if index in outside_base else outside_base
        against_base = _stretches(region, measures, blend, index, {*locked, *also_locked})
        if any(stretch.high - stretch.low > 1e-7 * stretch.high for stretch in against_base):
            return against_base
    return _stretches(region, measures, blend, index, locked)


def _stretches(
    region: Region, measures: Sequence[Measure], blend: Floats, index: int, locked: Collection[int]
) -> list[Stretch]:
    others = [measures[at] for at in locked if at != index and at < len(blend) and measures[at].of(blend) >= 0]
    held = np.array([_equation(measure, float(measure.of(blend))) for measure in others]).reshape(-1, len(blend))
    reachable = []
    for candidates in _candidate_pieces(region, blend, index):
        for piece in candidates:
            if ends := _extent(_program(piece, held), measures[index]):
                reachable.append(Stretch(measures[index], piece, held, *ends, region.balance))
                break
    return sorted(reachable, key=lambda stretch: (stretch.low, stretch.high))


def _candidate_pieces(region: Region, blend: Floats, index: int) -> Iterator[Iterator[Polytope]]:
    """The pieces without the ingredient, and then those with it. Each group starts with the least change to others."""
    if region.piece_count == 1:
        yield iter([region])
        return
    lower, upper = region.pieces[:2]
    changes = np.delete((blend < lower - TOLERANCE) | (blend > upper + TOLERANCE), index, axis=1).sum(1)
    order = np.argsort(changes, kind="stable")
    holds_it = region.pieces.upper[order, index] > 0
    for group in (order[~holds_it], order[holds_it]):
        yield map(region.piece, group[:8].tolist())
