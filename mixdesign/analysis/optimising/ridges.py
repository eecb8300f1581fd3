"""Moves a blend uphill in continuous proportions, by SLSQP. Shifts between two ingredients cannot follow a ridge."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from mixdesign.analysis.optimising.desirability import Aim, RampLine, ramps_at, values_at
from mixdesign.analysis.optimising.trust_region import TrustRegion
from mixdesign.region.arrays import Floats


def polished(aims: Sequence[Aim], trust_region: TrustRegion, row: Floats) -> Floats:
    """A better row nearby. Where the chance falls short, or nothing else is wished, the chance itself is the goal."""
    *others, last = aims
    if not last.is_assurance:
        return _along_ridges(aims, trust_region, row, tolerance=1e-8)
    chance = last.predictor
    required = last.lines[0].zero
    has_wishes = any(aim.weight for aim in others)
    if not has_wishes or chance.value(row[None])[0] < required:
        highest_chance = Aim(chance, (RampLine(0, 1),), weight=1)
        row = _along_ridges([highest_chance], trust_region, row, tolerance=1e-6)
    if has_wishes and chance.value(row[None])[0] >= required:
        enough_chance = Aim(chance, (RampLine(required, 1),), weight=0)
        row = _along_ridges([*others, enough_chance], trust_region, row, tolerance=1e-6)
    return row


def _along_ridges(aims: Sequence[Aim], trust_region: TrustRegion, row: Floats, tolerance: float) -> Floats:
    """Maximise the desirability within the row's piece of the region, at the row's settings.

    The variables are the free proportions, each from 0 to 1 across its range, and then a level for each aim with a
    weight. A level must stay below its aim's ramps, which turns their corners into smooth constraints.
    """
    lattice = trust_region.lattice
    size = len(lattice.lower)
    piece = trust_region.space.region.piece_around(row[:size])
    wishes = [aim for aim in aims if aim.weight]
    if not wishes or not piece.dimension:
        return row
    lower = np.maximum(piece.lower, lattice.lower / lattice.divisions)
    widths = np.minimum(piece.upper, lattice.upper / lattice.divisions) - lower
    free = np.flatnonzero(widths > 0)
    count = len(free)
    if count < 2:
        return row
    weights = np.array([aim.weight for aim in wishes])

    def rows_of(variables: Floats) -> Floats:
        rows = np.tile(row, (len(variables), 1))
        rows[:, free] = lower[free] + variables[:, :count] * widths[free]
        return rows

    def loss_and_slopes(variables: Floats) -> tuple[float, Floats]:
        levels = variables[count:]
        return -weights @ np.log(levels), np.append(np.zeros(count), -weights / levels)

    def slacks(variables: Floats) -> Floats:
        rows = rows_of(variables)
        levels = iter(variables[:, count:].T)
        margins = [*(piece.limits[:, None] - piece.rows @ rows[:, :size].T), *-trust_region.excesses(rows)]
        for aim, values in zip(aims, values_at(aims, rows), strict=True):
            level = next(levels) if aim.weight else 0
            margins += [ramp - level for ramp in aim.ramps(values)]
        return np.array(margins)

    @lru_cache(maxsize=1)
    def slacks_and_slopes(*variables: float) -> tuple[Floats, Floats]:
        """Together, since a model takes about as long over a dozen rows as over one."""
        values = slacks(np.vstack([variables, variables + 1e-6 * np.eye(len(variables))]))
        return values[:, 0].copy(), (values[:, 1:] - values[:, :1]) / 1e-6

    # The proportions add up to 1 and keep the piece's equalities. The levels have no part in that.
    sums = np.vstack([np.ones(size), piece.flats])
    equalities = np.hstack([sums[:, free] * widths[free], 0 * sums[:, :1] * weights])
    wanted = np.append(1, piece.levels) - sums @ rows_of(np.zeros((1, count)))[0, :size]

    start_levels = np.clip(ramps_at(wishes, row[None])[:, 0], 1e-3, None)
    may_pass_the_ideal = (start_levels >= 1).all() or len(wishes) == 1
    if not may_pass_the_ideal:
        start_levels = np.minimum(start_levels, 1)
    solution = minimize(
        loss_and_slopes,
        np.append((row[free] - lower[free]) / widths[free], start_levels),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * count + [(1e-6, None if may_pass_the_ideal else 1)] * len(wishes),
        constraints=[
            {"type": "eq", "fun": lambda v: equalities @ v - wanted, "jac": lambda _: equalities},
            {"type": "ineq", "fun": lambda v: slacks_and_slopes(*v)[0], "jac": lambda v: slacks_and_slopes(*v)[1]},
        ],
        options={"maxiter": 40, "ftol": tolerance},
    )
    return rows_of(solution.x[None])[0] if np.isfinite(solution.x).all() else row
