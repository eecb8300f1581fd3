"""The walk move: one run goes along several lines in turn, on each to a point drawn by its gain (a heat bath).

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
    AnnealState,
    Expansion,
    Indices,
    expand_along,
    quadratic_forms,
    solve_for,
)
from mixdesign.search.annealing.penalties import SupplyPenalties, budget_penalty, overdraft_penalty, smooth_bill
from mixdesign.search.annealing.shifts import advance, draw_direction, inside, repair_choices, step_range
from mixdesign.search.kernels.jit import Stream, kernel_inline, kernel_part, random_below, uniform
from mixdesign.search.kernels.lanes import LANES, sum_rows
from mixdesign.search.kernels.updates import copy_row, fill

POINTS = LANES  # that are tried on a line
GRID = 9  # of those are evenly spaced. The others are the run itself, the line's ends, and four near the run
NOISE = np.random.default_rng(0).gumbel(size=1024 + POINTS)  # the best of gain plus noise is a draw by exp(gain)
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
    steps = line.powers
    length = most - least
    offset = uniform(rng)
    near = 1.5 * length * math.sqrt(heat) * (offset + 0.1)  # about as far as the heat lets a run stray from its best
    for point in range(GRID):
        steps[1, point] = least + length * (point + offset) / GRID
    for point, step in enumerate((0.0, 1.0 * least, 1.0 * most, near + 1, -near - 1, near / 3 + 0.6, -near / 3 - 0.6)):
        steps[1, GRID + point] = step
    for point in range(POINTS):
        steps[1, point] = min(max(np.rint(steps[1, point]), least), most)


@kernel_inline
def _evaluate_forms(expansion: Expansion, state: AnnealState, line: Line) -> None:
    fill(line.coefficients, 0.0)
    for j in range(expansion.degree + 1):
        line.coefficients[CROSS, j], line.coefficients[CROSS_WEIGHTED, j] = quadratic_forms(state, LEAVING, j)
        for k in range(j + 1):
            plain, weighted = quadratic_forms(state, k, j)
            line.coefficients[OWN, j + k] += plain * (1 + (j != k))
            line.coefficients[OWN_WEIGHTED, j + k] += weighted * (1 + (j != k))
    count = 2 * expansion.degree + 1
    for k in range(2, count):
        for point in range(POINTS):
            line.powers[k, point] = line.powers[k - 1, point] * line.powers[1, point]
    for form in range(PENALTY):
        sum_rows(line.powers, line.exponents, line.coefficients, form, count, line.values, form, 0)


@kernel_inline
def _evaluate_penalties(
    lattice: Lattice, supply: Supply, penalties: SupplyPenalties, line: Line, direction: int, copies: int
) -> None:
    """The stock's and the budget's penalties at each point, without what is the same at all of them."""
    values = line.values
    has_budget = supply.budget < math.inf
    for point in range(POINTS):
        values[PENALTY, point] = values[COST, point] = 0.0
    for i in range(len(penalties.used)):
        used = float(penalties.proposed[i])
        rate = float(copies * lattice.directions[direction, i])
        if rate:
            for point in range(POINTS):
                values[PENALTY, point] += overdraft_penalty(supply, penalties, i, used + rate * line.powers[1, point])
        if has_budget:
            for point in range(POINTS):
                values[COST, point] += smooth_bill(supply, penalties, i, used + rate * line.powers[1, point])
    if has_budget:
        for point in range(POINTS):
            values[PENALTY, point] += budget_penalty(supply, penalties, values[COST, point])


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
    """The step to a point drawn by the exchange formula for one run. `at` is a place in the noise."""
    values = line.values
    kept = 1 - copies * leaving[0]
    lost = copies * leaving[1]
    for point in range(POINTS):
        pivot = 1 + copies * values[OWN, point]
        cross = copies * values[CROSS, point]
        ratio = pivot * kept + cross * cross
        fall = copies * (kept * values[OWN_WEIGHTED, point] + 2 * cross * values[CROSS_WEIGHTED, point]) - pivot * lost
        # 2 (a - b) / (a + b) is near enough to ln(a / b).
        gain = (
            fall / (trace * ratio - fall / 2)
            if expansion.i_optimal
            else 2 * (ratio - 1) / (ratio + 1) / expansion.terms
        )
        noisy_gain = gain - values[PENALTY, point] + temperature * NOISE[at + point]
        values[COST, point] = noisy_gain if ratio > 1e-6 else -1e300  # the row is free to reuse by now
    highest = values[COST, GRID]
    step = 0.0
    for point in range(POINTS):
        step = line.powers[1, point] if values[COST, point] > highest else step
        highest = max(highest, values[COST, point])
    return int(step)


@kernel_part
def walk(
    expansion: Expansion,
    lattice: Lattice,
    supply: Supply,
    penalties: SupplyPenalties,
    state: AnnealState,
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
    blends = state.blends
    products = state.products
    copies = state.copies[0]
    size = len(state.inverse)
    i_optimal = expansion.i_optimal
    powers = expansion.degree + 1
    nonzero = solve_for(state, leaving, LEAVING, i_optimal)
    old = quadratic_forms(state, LEAVING, leaving)
    for row in range(2):
        copy_row(products, 2 * LEAVING + row, products, row)
    for i in range(len(penalties.used)):
        penalties.proposed[i] = penalties.used[i]
    for _ in range(lines):
        if not len(lattice.directions):
            break
        direction = draw_direction(lattice, blends, 0, rng)
        least, most = step_range(lattice, blends, 0, direction, True)
        if least >= most:
            continue
        expand_along(expansion, state, 0, lattice.directions, direction, powers)
        for k in range(1, powers):
            nonzero += solve_for(state, k, k, i_optimal)
        _choose_points(line, least, most, heat, rng)
        _evaluate_forms(expansion, state, line)
        _evaluate_penalties(lattice, supply, penalties, line, direction, copies)
        times = _draw_point(expansion, line, old, copies, trace, heat * scale, random_below(rng, len(NOISE) - POINTS))
        advance(lattice, blends, 0, direction, times)
        moved = times != 0 and inside(lattice, blends, 0)
        if not moved or (lattice.has_choices and not repair_choices(lattice, blends, 0, 0, rng)):
            advance(lattice, blends, 0, direction, -times)
            continue
        for i in range(len(penalties.used)):
            penalties.proposed[i] += copies * times * lattice.directions[direction, i]
        power = 1.0
        for k in range(1, powers):
            power *= times
            for term in range(size):
                products[0, term] += power * products[2 * k, term]
                products[1, term] += power * products[2 * k + 1, term]
    return lines * (280 + 4 * powers * size) + nonzero * size * (1 + i_optimal) // 14
