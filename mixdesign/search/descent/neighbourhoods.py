"""The paper's four neighbourhoods, searched for a first improvement.

N0 adds a candidate, N1 swaps one run for one candidate, N2 one for two, and N3 two for two. Throughout, a and b are
candidates that enter, and r and s runs that leave.
Both criteria are concave in M, so an exchange can only help if the slopes of the candidates it
adds outweigh those of the runs it removes. That prunes most pairs without losing any improvement.
"""

import math
from typing import NamedTuple

from mixdesign.design.supply import Supply
from mixdesign.region.arrays import NONE, Floats, Ints
from mixdesign.search.kernels.jit import Flag, Stream, is_raised, kernel, kernel_inline, kernel_part, shuffle
from mixdesign.search.kernels.updates import bill, copy_row, dot, exchange, fill, invert, multiply, score_gain

NEIGHBOURHOODS = 4
RIDGE = 1e-4
SMALLEST_GAIN = 1e-10
# Positions in State.counters and State.figures.
RUNS, LEVEL, WORK, DISTINCT, SINGULAR = range(5)
SCORE, TRACE = range(2)


class Candidates(NamedTuple):
    blends: Ints
    terms: Floats  # in the basis whose moments matrix is the identity
    least: Ints  # the smallest amount of each ingredient in any candidate
    done: Floats  # X'X of the runs already made
    i_optimal: bool  # the I-criterion, rather than D


class DescentState(NamedTuple):
    """A design as counts of candidates, with what the update formulas need to know about it."""

    replicates: Ints
    support: Ints  # the candidates in use
    used: Ints
    counters: Ints
    figures: Floats
    solved: Floats  # f' M^-1 for each candidate
    leverage: Floats  # f' M^-1 f
    slope: Floats  # the criterion's derivative in a candidate's weight: f' M^-1 f for D, f' M^-2 f for I
    # Scratch space:
    order: Ints
    shortlist: Ints
    ceiling: Floats
    crossed: Floats
    room: Ints
    matrix: Floats
    inverse: Floats
    gram: Floats
    weighted: Floats


@kernel
def refresh(candidates: Candidates, state: DescentState) -> None:
    """Recompute everything from the replicates, with a ridge while the design is singular."""
    terms = candidates.terms
    size = candidates.terms.shape[1]
    distinct = runs = 0
    for i in range(len(state.used)):
        state.used[i] = 0
    for c in range(len(terms)):
        if state.replicates[c]:
            state.support[distinct] = c
            distinct += 1
            runs += state.replicates[c]
            for i in range(len(state.used)):
                state.used[i] += state.replicates[c] * candidates.blends[c, i]
    log_det = -math.inf
    for singular in range(2):  # first without the ridge
        for i in range(size):
            copy_row(candidates.done, i, state.matrix, i)
            state.matrix[i, i] += singular * RIDGE
            for m in range(distinct):
                c = state.support[m]
                factor = state.replicates[c] * terms[c, i]
                for j in range(i + 1):
                    state.matrix[i, j] += factor * terms[c, j]
        log_det = invert(state.matrix, state.inverse)
        trace = 0.0
        for i in range(size):
            trace += state.inverse[i, i]
        state.counters[SINGULAR] = singular
        state.figures[TRACE] = trace
        if log_det > -math.inf and trace < 1e10:
            break
    state.figures[SCORE] = -math.log(state.figures[TRACE]) if candidates.i_optimal else log_det / size
    state.counters[RUNS] = runs
    state.counters[DISTINCT] = distinct
    state.counters[WORK] += len(terms) * size * (size + 24) // 6
    multiply(terms, state.inverse, state.solved)
    for c in range(len(terms)):
        state.leverage[c] = dot(state.solved, c, terms, c)
        state.slope[c] = dot(state.solved, c, state.solved, c) if candidates.i_optimal else state.leverage[c]


@kernel_inline
def _fits(candidates: Candidates, supply: Supply, state: DescentState, a: int, b: int) -> bool:
    """Whether candidates a and b (if any) fit into state.room."""
    cost = 0.0
    for i in range(len(state.room)):
        left = state.room[i] - candidates.blends[a, i] - (candidates.blends[b, i] if b != NONE else 0)
        if left < 0:
            return False
        if supply.budget < math.inf:
            cost += bill(supply, i, supply.limit[i] - left)
    return cost <= supply.budget


@kernel_inline
def _set_cross_products(candidates: Candidates, state: DescentState, i: int, j: int, a: int, b: int) -> None:
    """Set entry (i, j) of the exchange formula's two matrices, for the candidates a and b."""
    state.gram[i, j] = state.leverage[a] if a == b else dot(state.solved, a, candidates.terms, b)
    if candidates.i_optimal:
        state.weighted[i, j] = state.slope[a] if a == b else dot(state.solved, a, state.solved, b)


@kernel_part
def _apply(candidates: Candidates, state: DescentState, a: int, b: int, r: int, s: int) -> bool:
    """Make the exchange, and keep it if recomputation confirms the gain, so that rounding cannot cycle."""
    score = state.figures[SCORE]
    was_singular = state.counters[SINGULAR]
    for direction in (1, -1):  # the second turn undoes the first
        for c, change in ((a, 1), (b, 1), (r, -1), (s, -1)):
            if c != NONE:
                state.replicates[c] += direction * change
        refresh(candidates, state)
        # Being estimable comes first, and then the score.
        if direction == 1 and (state.counters[SINGULAR], -state.figures[SCORE]) < (was_singular, -score):
            return True
    return False


@kernel_inline
def _improves(candidates: Candidates, state: DescentState, added: int, rows: int) -> bool:
    ratio, fall = exchange(state.gram, state.weighted, added, rows, candidates.i_optimal)
    no_gain = fall <= 0 if candidates.i_optimal else ratio <= 1
    if no_gain:
        return False
    return score_gain(ratio, fall, state.figures[TRACE], len(state.matrix), candidates.i_optimal) > SMALLEST_GAIN


@kernel_inline
def _free_stock(candidates: Candidates, supply: Supply, state: DescentState, r: int, s: int) -> float:
    """Set state.room to the stock that is free without runs r and s, and return the slope to beat."""
    for i in range(len(state.room)):
        state.room[i] = supply.limit[i] - state.used[i]
    slope = 0.0
    for c in (r, s):
        if c != NONE:
            slope += state.slope[c]
            for i in range(len(state.room)):
                state.room[i] += candidates.blends[c, i]
    return slope


@kernel_part
def _add_one(candidates: Candidates, supply: Supply, state: DescentState, r: int) -> bool:
    """N0, or N1 for one run r."""
    to_beat = _free_stock(candidates, supply, state, r, NONE)
    state.counters[WORK] += 10 * len(state.order)
    for position in range(len(state.order)):
        a = state.order[position]
        if state.slope[a] <= to_beat or not _fits(candidates, supply, state, a, NONE):
            continue
        _set_cross_products(candidates, state, 0, 0, a, a)
        if r == NONE:
            better = _improves(candidates, state, 1, 1)
        else:
            _set_cross_products(candidates, state, 0, 1, a, r)
            _set_cross_products(candidates, state, 1, 1, r, r)
            better = _improves(candidates, state, 1, 2)
        if better and _apply(candidates, state, a, NONE, r, NONE):
            return True
    return False


@kernel_inline
def _shortlist(candidates: Candidates, state: DescentState, r: int, s: int, to_beat: float) -> int:
    """List, steepest first, the candidates that leave room for a second and could help with the best partner."""
    count = 0
    steepest = 0.0
    for position in range(len(state.order)):
        a = state.order[position]
        if count and state.slope[a] + steepest <= to_beat:
            break
        fits = True
        for i in range(len(state.room)):
            fits &= candidates.blends[a, i] + candidates.least[i] <= state.room[i]
        if fits:
            steepest = max(steepest, state.slope[a])
            state.shortlist[count] = a
            for column, c in enumerate((r, s)):
                if c != NONE:
                    _set_cross_products(candidates, state, 0, 0, a, c)
                    state.crossed[count, column] = state.gram[0, 0]
                    state.crossed[count, column + 2] = state.weighted[0, 0]
                else:
                    state.crossed[count, column] = state.crossed[count, column + 2] = 0.0
            count += 1
    state.counters[WORK] += 4 * len(state.order) + count * (20 + len(state.matrix))
    return count


@kernel_inline
def _ceilings(state: DescentState, count: int, rr: float, rs: float, ss: float) -> float:
    """For D: set ceilings such that det(M*) / det(M) <= ceiling[a] * ceiling[b] / the returned value.

    That is Hadamard's inequality in the design without r and s, multiplied out to allow a singular one.
    """
    kept = (1 - rr) * (1 - ss) - rs * rs
    for x in range(count):
        ar, as_ = state.crossed[x, 0], state.crossed[x, 1]
        freed = (1 - ss) * ar * ar + 2 * rs * ar * as_ + (1 - rr) * as_ * as_
        state.ceiling[x] = kept * (1 + state.leverage[state.shortlist[x]]) + freed
    return kept if kept > 1e-6 else -math.inf


@kernel_part
def _add_two(candidates: Candidates, supply: Supply, state: DescentState, r: int, s: int, stop: Flag) -> bool:
    """N2 for one run r, or N3 for two runs r and s."""
    gram = state.gram
    weighted = state.weighted
    crossed = state.crossed
    to_beat = _free_stock(candidates, supply, state, r, s)
    count = _shortlist(candidates, state, r, s, to_beat)
    # A missing second run acts as a run whose terms are all zero.
    fill(gram, 0.0)
    fill(weighted, 0.0)
    _set_cross_products(candidates, state, 2, 2, r, r)
    if s != NONE:
        _set_cross_products(candidates, state, 2, 3, r, s)
        _set_cross_products(candidates, state, 3, 3, s, s)
    removed = gram[2, 2], gram[2, 3], gram[3, 3], weighted[2, 2], weighted[2, 3], weighted[3, 3]
    floor = _ceilings(state, count, gram[2, 2], gram[2, 3], gram[3, 3])
    for x in range(count):
        a = state.shortlist[x]
        if 2 * state.slope[a] <= to_beat or is_raised(stop):
            break
        work = 0
        for y in range(x, count):
            b = state.shortlist[y]
            if state.slope[a] + state.slope[b] <= to_beat:
                break
            work += 4
            if not candidates.i_optimal and state.ceiling[x] * state.ceiling[y] <= floor:
                continue
            if not _fits(candidates, supply, state, a, b):
                continue
            work += 30 + len(state.matrix) // 2
            _set_cross_products(candidates, state, 0, 0, a, a)
            _set_cross_products(candidates, state, 0, 1, a, b)
            _set_cross_products(candidates, state, 1, 1, b, b)
            for row, z in enumerate((x, y)):
                gram[row, 2], gram[row, 3] = crossed[z, 0], crossed[z, 1]
                weighted[row, 2], weighted[row, 3] = crossed[z, 2], crossed[z, 3]
            gram[2, 2], gram[2, 3], gram[3, 3], weighted[2, 2], weighted[2, 3], weighted[3, 3] = removed
            if _improves(candidates, state, 2, 4) and _apply(candidates, state, a, b, r, s):
                return True
        state.counters[WORK] += work
    return False


@kernel_part
def _sort_by_slope(state: DescentState) -> None:
    """Shell sort, steepest first: numba's own sorts allocate."""
    order = state.order
    gap = 1
    while gap < len(order) // 3:
        gap = 3 * gap + 1
    while gap:
        for end in range(gap, len(order)):
            moving = order[end]
            at = end
            while at >= gap and state.slope[order[at - gap]] < state.slope[moving]:
                order[at] = order[at - gap]
                at -= gap
            order[at] = moving
        gap //= 3


@kernel_part
def visit(candidates: Candidates, supply: Supply, state: DescentState, rng: Stream, work: int, stop: Flag) -> bool:
    """Search the current neighbourhood, taking runs in random order, and make the first improvement found."""
    level = state.counters[LEVEL]
    distinct = state.counters[DISTINCT]
    adds_a_run = level % 2 == 0
    if adds_a_run and state.counters[RUNS] >= supply.max_runs:
        return False
    if level < 2:
        shuffle(rng, state.order, len(state.order))
    else:
        _sort_by_slope(state)
    shuffle(rng, state.support, distinct)
    # The runs r and s leave: neither in N0, and both only in N3.
    for first in range(distinct if level else 1):
        r = state.support[first] if level else NONE
        for second in range(first + 1 if level == 3 else 1):
            s = state.support[second] if level == 3 else NONE
            if state.counters[WORK] > work or is_raised(stop):
                return False
            if level < 2:
                improved = _add_one(candidates, supply, state, r)
            else:
                improved = (r != s or state.replicates[r] > 1) and _add_two(candidates, supply, state, r, s, stop)
            if improved:
                return True
    return False
