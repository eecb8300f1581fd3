"""The annealer's main loop. A design may overdraw the stock on the way, at a penalty.

The design can then cross from one tight packing of the stock to another, and change its number of runs on the way.
Only designs that fit are remembered.
"""

import math
from typing import NamedTuple

import numpy as np

from mixdesign.design.supply import Supply
from mixdesign.problem.limits import MAX_RUNS
from mixdesign.region.arrays import NONE, Ints
from mixdesign.region.lattice import Lattice
from mixdesign.search.annealing.blocking import (
    Blocking,
    adapt_to_blocks,
    blocks_log_det,
    build_blocking,
    commit_blocks,
    within_blocks,
)
from mixdesign.search.annealing.information import (
    PROPOSED,
    AnnealState,
    Expansion,
    build_anneal_state,
    copy_run,
    evaluate_move,
    expand,
    rebuild,
    update,
)
from mixdesign.search.annealing.lines import Line, build_line, walk
from mixdesign.search.annealing.moves import DROP, WALK, Moves, draw_move, propose
from mixdesign.search.annealing.penalties import (
    SupplyPenalties,
    adapt_weights,
    build_supply_penalties,
    fits,
    penalty_for,
)
from mixdesign.search.annealing.requirements import (
    RequirementPenalties,
    adapt_prices,
    build_requirement_penalties,
    current_price,
    list_trial,
    makes_twins,
    price_shortfalls,
    same_run,
    without_twins,
)
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import Flag, Stream, is_raised, kernel, kernel_inline, kernel_part, uniform
from mixdesign.search.kernels.updates import copy_row, score_gain

MOVES_PER_STEP = 8  # of the temperature and the penalties
WORK_PER_MOVE = 220
WORK_PER_INGREDIENT = 14


class Schedule(NamedTuple):
    """Temperatures are in units of one run's share of the score.

    They fall with the work done: geometrically from hot to cool, and then ever faster in a quench to cold.
    """

    work: int  # roughly nanoseconds
    hot: float = 0.13
    cool: float = 0.07
    cold: float = 1e-5
    quench: float = 0.6  # its share of the work
    held: tuple[int, int] = (0, MAX_RUNS)  # the fewest and the most runs ...
    release: float = 0.55  # ... for this share of the work
    adaptation: float = 0.05  # the share by which a penalty can rise in one step
    softness: float = 45.0  # the width over which a penalty sets in, in ingredient ranges per unit of temperature
    moves: Moves = Moves()


def anneal(
    instance: Instance, expansion: Expansion, start: Ints, schedule: Schedule, rng: Stream, stop: Flag
) -> Ints | None:
    """The best design within the supply that was met on the way from `start`, which may overdraw it."""
    supply = instance.supply
    lattice = instance.lattice
    if instance.problem.blocks:
        start = within_blocks(instance, expansion, start)
    if instance.tidy:
        start = without_twins(instance, start)
    capacity = max(supply.max_runs, len(start), 1)
    most_rows = 2 * min(capacity, PROPOSED) + 4 if instance.problem.blocks else 4
    best = np.zeros((capacity, start.shape[1]), np.int64)
    count = _anneal(
        expansion,
        lattice,
        supply,
        build_requirement_penalties(instance, expansion, capacity),
        build_blocking(instance, expansion, start),
        instance.pool,
        build_anneal_state(expansion, start, capacity, most_rows),
        len(start),
        build_supply_penalties(lattice, supply, start, capacity),
        build_line(),
        best,
        schedule,
        rng,
        stop,
    )
    if count == NONE or (instance.is_demanding and not instance.admits(best[:count])):
        return None
    return best[:count].copy()


@kernel_inline
def _temperature(schedule: Schedule, progress: float) -> float:
    slow = min(progress / (1 - schedule.quench), 1.0)
    quenched = max(1 - (1 - progress) / schedule.quench, 0.0) ** 3
    return schedule.hot * (schedule.cool / schedule.hot) ** slow * (schedule.cold / schedule.cool) ** quenched


@kernel_part
def _count_copies(state: AnnealState, count: int, added: int, first: int, second: int, together: bool) -> None:
    """Let a move that replaces runs replace all their replicates too, if `together`."""
    replaces = added > 0 and first != NONE
    together = together and replaces and (second == NONE or not same_run(state.blends, first, second))
    for row in range(4):
        state.copies[row] = 1
    if not together:
        return
    for row in range(added):
        copies = 0
        for slot in range(PROPOSED, PROPOSED + count):
            copies += same_run(state.blends, slot, second if row else first)
        state.copies[row] = state.copies[added + row] = copies


@kernel_inline
def _write_move(state: AnnealState, added: int, first: int, second: int) -> int:
    """List the slots that enter and then those that leave, in state.move. Returns how many there are."""
    state.move[0], state.move[1] = 0, 1
    state.move[added], state.move[added + 1] = first, second
    return added + (first != NONE) + (second != NONE)


@kernel_inline
def _set_proposed_usage(state: AnnealState, penalties: SupplyPenalties, added: int, rows: int) -> None:
    """Work out the stock that the design would use after the move."""
    for i in range(len(penalties.used)):
        total = penalties.used[i]
        for row in range(rows):
            total += state.blends[state.move[row], i] * (state.copies[row] if row < added else -state.copies[row])
        penalties.proposed[i] = total


@kernel_part
def _commit(
    state: AnnealState,
    requirements: RequirementPenalties,
    penalties: SupplyPenalties,
    count: int,
    added: int,
    rows: int,
    i_optimal: bool,
) -> float:
    """Make the move. Returns a measure of the rounding error that it let in."""
    drift = 0.0
    for row in range(rows):
        pivot = update(state, state.move[row], state.copies[row] * (1.0 if row < added else -1.0), i_optimal)
        drift += max(pivot, 1 / pivot) ** 2
    for slot in range(added):
        copy_run(state, slot, state.move[added + slot] if added + slot < rows else PROPOSED + count)
    if rows > 2 * added:  # a run is dropped, and the last takes its slot
        copy_run(state, PROPOSED + count - 1, state.move[rows - 1])
    if state.copies[0] > 1 or state.copies[1] > 1:  # the replicates follow
        for at in range(count):
            if requirements.trial[at] < PROPOSED:
                copy_run(state, requirements.trial[at], PROPOSED + at)
    for i in range(len(penalties.used)):
        penalties.used[i] = penalties.proposed[i]
    return drift


@kernel
def _anneal(
    expansion: Expansion,
    lattice: Lattice,
    supply: Supply,
    requirements: RequirementPenalties,
    blocking: Blocking,
    pool: Ints,
    state: AnnealState,
    count: int,
    penalties: SupplyPenalties,
    line: Line,
    best: Ints,
    schedule: Schedule,
    rng: Stream,
    stop: Flag,
) -> int:
    """Write the best design that fits into `best`. Returns its number of runs, or NONE if none fitted.

    A move has `rows` runs: first the `added` ones, then those that leave.
    """
    i_optimal = expansion.i_optimal
    terms = expansion.terms
    size = len(state.inverse)
    moves = schedule.moves
    update_work = size * (size + 40) * (1 + i_optimal) // 8
    discounts_blocks = blocking.size > 0 and not i_optimal
    score, trace = rebuild(expansion, state, count)
    block_score = blocks_log_det(blocking, 0) / terms if discounts_blocks else 0.0
    score -= block_score
    best_score = -math.inf
    best_count = NONE
    work = 0
    drift = 0.0
    if requirements.required and score > -math.inf:
        price_shortfalls(requirements, expansion, state, list_trial(requirements, state, count, 0, 0), 0, 0, math.inf)
        copy_row(requirements.shortfalls, 1, requirements.shortfalls, 0)
    while work < schedule.work and score > -math.inf and not is_raised(stop):
        progress = work / schedule.work
        fewest, most = schedule.held if progress < schedule.release else (0, MAX_RUNS)
        most = min(most, supply.max_runs)
        heat = _temperature(schedule, progress)
        scale = 1 / max(count, terms)
        rise = schedule.adaptation
        # Towards the end, prices fall only while everything fits, or many tight stocks would never all fit.
        fall = 0.3 * rise * (1 if fits(supply, penalties.used) and not current_price(requirements) else 1 - progress)
        adapt_weights(supply, penalties, rise, fall, schedule.softness * heat)
        adapt_prices(requirements, rise, fall)
        penalty = penalty_for(supply, penalties, penalties.used)
        unmet_price = current_price(requirements)
        for _ in range(MOVES_PER_STEP):
            is_better = score > best_score + 1e-11
            if is_better and not unmet_price and count <= supply.max_runs and fits(supply, penalties.used):
                best_score, best_count = score, count
                for run in range(count):
                    copy_row(state.blends, PROPOSED + run, best, run)
            work += WORK_PER_MOVE + WORK_PER_INGREDIENT * len(penalties.used)
            kind = draw_move(lattice, moves, rng)
            if kind == DROP and count <= fewest:
                continue
            added, first, second = propose(lattice, state.blends, count, most, pool, kind, moves, rng)
            together = requirements.grouped and uniform(rng) < moves.together
            if requirements.grouped and not blocking.size:
                _count_copies(state, count, added, first, second, together)
            if kind == WALK and first != NONE:
                work += walk(
                    expansion, lattice, supply, penalties, state, line, first, moves.lines, trace, heat, scale, rng
                )
                if same_run(state.blends, 0, first):
                    continue
            if blocking.size:
                added, rows = adapt_to_blocks(blocking, state, count, added, first, second, together, rng)
                work += WORK_PER_MOVE + 2 * rows * rows
            else:
                rows = _write_move(state, added, first, second)
            _set_proposed_usage(state, penalties, added, rows)
            new_penalty = penalty_for(supply, penalties, penalties.proposed)
            # The Metropolis test, as the gain in score that the move must exceed.
            needed_gain = new_penalty - penalty - unmet_price + heat * scale * math.log(1 - uniform(rng))
            if (count > most and rows > 2 * added) or (count < fewest and rows < 2 * added):
                needed_gain -= 3 * scale  # a move towards the held count is made unless it costs three runs' worth
            if not rows:
                continue
            for slot in range(added):
                expand(expansion, state, slot)
            ratio, trace_fall, nonzero = evaluate_move(state, added, rows, i_optimal)
            work += (added + rows) * 2 * size + nonzero * size * (1 + i_optimal) // 14
            new_block_score = blocks_log_det(blocking, 1) / terms if discounts_blocks else 0.0
            gain = score_gain(ratio, trace_fall, trace, terms, i_optimal) + block_score - new_block_score
            if gain <= needed_gain or ratio < 1e-6 or abs(gain) < 1e-13:
                continue
            if requirements.grouped:
                trial = list_trial(requirements, state, count, added, rows)
                work += 10 * trial
                if requirements.tidy and makes_twins(requirements, state, trial, added):
                    continue
                if requirements.required:
                    price = price_shortfalls(requirements, expansion, state, trial, added, rows, gain - needed_gain)
                    work += trial * (trial + terms)
                    if price > gain - needed_gain:
                        continue
                    unmet_price = price
                    copy_row(requirements.shortfalls, 1, requirements.shortfalls, 0)
            if blocking.size:
                commit_blocks(blocking, state.blends, added)
            block_score = new_block_score
            drift += _commit(state, requirements, penalties, count, added, rows, i_optimal)
            work += rows * update_work
            count = count + 2 * added - rows
            score += gain
            trace -= trace_fall
            penalty = new_penalty
            if drift > 2e5:
                score, trace = rebuild(expansion, state, count)
                score -= block_score
                work = work + 2 * terms * update_work
                drift = 0.0
                if score == -math.inf:
                    break
    return best_count
