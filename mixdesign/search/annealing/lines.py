"""A walk: one run goes along several lines in turn, on each to a point drawn by its merit (a heat bath).

Along a line the run's terms are a polynomial in the step, and so are the four forms that the exchange formula needs.
Once their coefficients are known, a further point of the line costs a few multiplications.
"""

import math
from typing import NamedTuple

import numpy as np

from mixdesign.design.supply import Supply
from mixdesign.region.arrays import Floats
from mixdesign.region.lattice import Lattice
from mixdesign.search.annealing.information import (
    MOST_POWERS,
    Expansion,
    Indices,
    Slots,
    expand_along,
    forms,
    solve_for,
)
from mixdesign.search.annealing.penalties import Ledger, budget_penalty, overdraft_penalty, smooth_bill
from mixdesign.search.annealing.shifts import advance, direction, inside, mend, reach
from mixdesign.search.kernels.jit import Stream, below, kernel_inline, kernel_part, uniform
from mixdesign.search.kernels.lanes import LANES, sum_rows
from mixdesign.search.kernels.updates import copy_row, fill

POINTS, GRID = LANES, 9  # of a line. The others are its ends, the run itself, and four near that
NOISE = np.random.default_rng(0).gumbel(size=1024 + POINTS)  # the best of merit plus noise is a draw by exp(merit)
LEAVING = MOST_POWERS  # the pair of products for the run that is replaced
# Rows of Line.values: f'M^-1 f and f'W f for the run's terms f, the same with the leaving run's, and the stock's part.
OWN, OWN_WEIGHTED, CROSS, CROSS_WEIGHTED, PENALTY, COST = range(6)


class Line(NamedTuple):
    """Scratch space."""

    powers: Floats  # [k, point]: the step to each point, to the power k
    exponents: Indices
    coefficients: Floats  # [form, k]
    values: Floats  # [row, point]


def build_line() -> Line:
    exponents = np.tile(np.arange(2 * MOST_POWERS - 1, dtype=np.uint32), (PENALTY, 1))
    return Line(
        np.ones((exponents.shape[1], POINTS)), exponents, np.zeros(exponents.shape), np.zeros((COST + 1, POINTS))
    )


@kernel_inline
def _choose_points(line: Line, least: int, most: int, heat: float, rng: Stream) -> None:
    steps, length, offset = line.powers, most - least, uniform(rng)
    near = 1.5 * length * math.sqrt(heat) * (offset + 0.1)  # about as far as the heat lets a run stray from its best
    for point in range(GRID):
        steps[1, point] = least + length * (point + offset) / GRID
    for point, step in enumerate((0.0, 1.0 * least, 1.0 * most, near + 1, -near - 1, near / 3 + 0.6, -near / 3 - 0.6)):
        steps[1, GRID + point] = step
    for point in range(POINTS):
        steps[1, point] = min(max(np.rint(steps[1, point]), least), most)


@kernel_inline
def _evaluate_forms(expansion: Expansion, runs: Slots, line: Line) -> None:
    fill(line.coefficients, 0.0)
    for j in range(expansion.degree + 1):
        line.coefficients[CROSS, j], line.coefficients[CROSS_WEIGHTED, j] = forms(runs, LEAVING, j)
        for k in range(j + 1):
            plain, weighted = forms(runs, k, j)
            line.coefficients[OWN, j + k] += plain * (1 + (j != k))
            line.coefficients[OWN_WEIGHTED, j + k] += weighted * (1 + (j != k))
    count = 2 * expansion.degree + 1
    for k in range(2, count):
        for point in range(POINTS):
            line.powers[k, point] = line.powers[k - 1, point] * line.powers[1, point]
    for form in range(PENALTY):
        sum_rows(line.powers, line.exponents, line.coefficients, form, count, line.values, form, 0)


@kernel_inline
def _evaluate_penalties(lattice: Lattice, supply: Supply, ledger: Ledger, line: Line, way: int, copies: int) -> None:
    """Leaving out what is the same at all points."""
    values, has_budget = line.values, supply.budget < math.inf
    for point in range(POINTS):
        values[PENALTY, point] = values[COST, point] = 0.0
    for i in range(len(ledger.used)):
        used, rate = float(ledger.proposed[i]), float(copies * lattice.directions[way, i])
        for point in range(POINTS if rate else 0):
            values[PENALTY, point] += overdraft_penalty(supply, ledger, i, used + rate * line.powers[1, point])
        for point in range(POINTS * has_budget):
            values[COST, point] += smooth_bill(supply, ledger, i, used + rate * line.powers[1, point])
    for point in range(POINTS * has_budget):
        values[PENALTY, point] += budget_penalty(supply, ledger, values[COST, point])


@kernel_inline
def _draw_point(
    expansion: Expansion,
    line: Line,
    leaving: tuple[float, float],
    copies: int,
    trace: float,
    temperature: float,
    at: int,
) -> int:
    """By the exchange formula for one run. `at` is a place in the noise."""
    values, kept, lost = line.values, 1 - copies * leaving[0], copies * leaving[1]
    for point in range(POINTS):
        pivot, cross = 1 + copies * values[OWN, point], copies * values[CROSS, point]
        ratio = pivot * kept + cross * cross
        fall = copies * (kept * values[OWN_WEIGHTED, point] + 2 * cross * values[CROSS_WEIGHTED, point]) - pivot * lost
        # 2 (a - b) / (a + b) is near enough to ln(a / b).
        gain = (
            fall / (trace * ratio - fall / 2) if expansion.average else 2 * (ratio - 1) / (ratio + 1) / expansion.terms
        )
        merit = gain - values[PENALTY, point] + temperature * NOISE[at + point]
        values[COST, point] = merit if ratio > 1e-6 else -1e300
    highest, step = values[COST, GRID], 0.0
    for point in range(POINTS):
        step = line.powers[1, point] if values[COST, point] > highest else step
        highest = max(highest, values[COST, point])
    return int(step)


@kernel_part
def walk(
    expansion: Expansion,
    lattice: Lattice,
    supply: Supply,
    ledger: Ledger,
    runs: Slots,
    line: Line,
    leaving: int,
    lines: int,
    trace: float,
    heat: float,
    scale: float,
    rng: Stream,
) -> int:
    """Move the proposed run, a copy of the one in the slot `leaving`. Returns the work done.

    `scale` is one run's share of the score.
    """
    blends, products, copies, size = runs.blends, runs.products, runs.copies[0], len(runs.inverse)
    average, powers = expansion.average, expansion.degree + 1
    listed, old = solve_for(runs, leaving, LEAVING, average), forms(runs, LEAVING, leaving)
    for row in range(2):
        copy_row(products, 2 * LEAVING + row, products, row)
    for i in range(len(ledger.used)):
        ledger.proposed[i] = ledger.used[i]
    for _ in range(lines if len(lattice.directions) else 0):
        way = direction(lattice, blends, 0, rng)
        least, most = reach(lattice, blends, 0, way, True)
        if least >= most:
            continue
        expand_along(expansion, runs, 0, lattice.directions, way, powers)
        for k in range(1, powers):
            listed += solve_for(runs, k, k, average)
        _choose_points(line, least, most, heat, rng)
        _evaluate_forms(expansion, runs, line)
        _evaluate_penalties(lattice, supply, ledger, line, way, copies)
        times = _draw_point(expansion, line, old, copies, trace, heat * scale, below(rng, len(NOISE) - POINTS))
        advance(lattice, blends, 0, way, times)
        if not (times and inside(lattice, blends, 0) and (not lattice.has_choices or mend(lattice, blends, 0, 0, rng))):
            advance(lattice, blends, 0, way, -times)
            continue
        for i in range(len(ledger.used)):
            ledger.proposed[i] += copies * times * lattice.directions[way, i]
        power = 1.0
        for k in range(1, powers):
            power *= times
            for term in range(size):
                products[0, term] += power * products[2 * k, term]
                products[1, term] += power * products[2 * k + 1, term]
    return lines * (280 + 4 * powers * size) + listed * size * (1 + average) // 14
