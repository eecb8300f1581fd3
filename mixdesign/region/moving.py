"""Changing one ingredient of a blend while the others make room.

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
from mixdesign.region.rules import TOLERANCE, Program, Rule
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
        piece, free = self.piece, self.piece.varying
        origin = np.where(piece.upper > piece.lower, start, piece.lower)
        spare = np.maximum(start - piece.lower, LEAST_SPARE * (piece.upper - piece.lower))
        roots = np.sqrt(np.where(np.arange(len(start)) == self.balance, BALANCE_SPARE * piece.span, spare))[free]
        walls, limits = piece.halfspaces
        same = np.vstack([np.ones(len(start)), piece.flats, self.held])
        levels = np.concatenate([[1], piece.levels, np.zeros(len(self.held))])
        rows = np.vstack([walls, same, -same, np.zeros((2, len(start)))])  # the last two are for the value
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
    row = measure.top - value * measure.bottom
    return np.asarray(row / (np.abs(row).max() or 1))


def _program(piece: Polytope, held: Floats) -> Program:
    same, levels = np.vstack([piece.flats, held]), np.append(piece.levels, np.zeros(len(held)))
    rows, limits = np.vstack([piece.rows, same, -same]), np.concatenate([piece.limits, levels, -levels])
    program = Program([Rule(row, limit, "") for row, limit in zip(rows, limits, strict=True)], len(piece.lower))
    program.bound(piece.lower, piece.upper)
    return program


def _extent(program: Program, measure: Measure) -> tuple[float, float] | None:
    """By Dinkelbach's method: a ratio is lowest where no blend takes top - ratio * bottom below 0."""
    if (start := program.lowest(-measure.bottom)) is None or np.isnan(measure.of(start)):
        return None
    ends = []
    for sign in (1, -1):
        value = float(measure.of(start))
        while (blend := program.lowest(sign * _equation(measure, value))) is not None:
            if not sign * (value - (reached := float(measure.of(blend)))) > 1e-12 * abs(value):
                break
            value = reached
        ends.append(value)
    return ends[0], ends[1]


def extents(region: Polytope, measures: Sequence[Measure]) -> Floats:
    """The least and the most of each, or NaN."""
    program = _program(region, np.zeros((0, len(region.lower))))
    return np.array([_extent(program, each) or (np.nan, np.nan) for each in measures]).reshape(-1, 2)


def stretches(
    region: Region, measures: Sequence[Measure], blend: Floats, index: int, locked: Collection[int] = ()
) -> list[Stretch]:
    """Where an ingredient can go from this blend. With choices, it may also come in or go out."""
    # Parts that are counted against a base make no room for each other. Only the base's own parts do.
    if apart := [at for at, each in enumerate(measures) if not each.bottom[at]]:
        kept = {*locked, *(apart if index not in apart else range(len(blend)))}
        found = _stretches(region, measures, blend, index, kept)
        if any(each.high - each.low > 1e-7 * each.high for each in found):
            return found
    return _stretches(region, measures, blend, index, locked)


def _stretches(
    region: Region, measures: Sequence[Measure], blend: Floats, index: int, locked: Collection[int]
) -> list[Stretch]:
    others = [measures[at] for at in locked if at != index and at < len(blend) and measures[at].of(blend) >= 0]
    held = np.array([_equation(each, float(each.of(blend))) for each in others]).reshape(-1, len(blend))
    found = []
    for candidates in _pieces(region, blend, index):
        for piece in candidates:
            if ends := _extent(_program(piece, held), measures[index]):
                found.append(Stretch(measures[index], piece, held, *ends, region.balance))
                break
    return sorted(found, key=lambda stretch: (stretch.low, stretch.high))


def _pieces(region: Region, blend: Floats, index: int) -> Iterator[Iterator[Polytope]]:
    """Those with the ingredient and those without it, beginning with the ones that change the fewest others."""
    if region.piece_count == 1:
        yield iter([region])
        return
    lower, upper = region.pieces[:2]
    changes = np.delete((blend < lower - TOLERANCE) | (blend > upper + TOLERANCE), index, axis=1).sum(1)
    order = np.argsort(changes, kind="stable")
    for holds_it in (False, True):
        yield map(region.piece, order[(upper[order, index] > 0) == holds_it][:8].tolist())
