"""Annealing that may overdraw the stock at a price. It makes the descent's starts.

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
from mixdesign.search.annealing.blocking import Blocking, build_blocking, keep, own_share, settle, within_blocks
from mixdesign.search.annealing.demands import (
    RequirementPenalties,
    build_demands,
    current_price,
    list_trial,
    makes_twins,
    measure,
    reprice,
    same,
    without_twins,
)
from mixdesign.search.annealing.information import (
    PROPOSED,
    Expansion,
    Slots,
    build_slots,
    copy_run,
    expand,
    judge,
    rebuild,
    update,
)
from mixdesign.search.annealing.lines import Line, build_line, walk
from mixdesign.search.annealing.moves import DROP, WALK, Moves, draw_move, propose
from mixdesign.search.annealing.penalties import Ledger, adapt, build_ledger, fits, penalty_for
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import Flag, Stream, kernel, kernel_inline, kernel_part, raised, uniform
from mixdesign.search.kernels.updates import copy_row, score_gain

MOVES_PER_STEP = 8  # of the temperature and the penalties
WORK_PER_MOVE, WORK_PER_INGREDIENT = 220, 14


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
    supply, lattice = instance.supply, instance.lattice
    start = within_blocks(instance, expansion, start) if instance.problem.blocks else start
    start = without_twins(instance, start) if instance.tidy else start
    capacity = max(supply.max_runs, len(start), 1)
    ledger, best = build_ledger(lattice, supply, start, capacity), np.zeros((capacity, start.shape[1]), np.int64)
    runs = build_slots(expansion, start, capacity, 2 * min(capacity, PROPOSED) + 4 if instance.problem.blocks else 4)
    rules = lattice, supply, build_demands(instance, expansion, capacity), build_blocking(instance, expansion, start)
    count = _anneal(expansion, *rules, instance.pool, runs, len(start), ledger, build_line(), best, schedule, rng, stop)
    if count == NONE or (instance.is_demanding and not instance.admits(best[:count])):
        return None
    return best[:count].copy()


@kernel_inline
def _temperature(schedule: Schedule, progress: float) -> float:
    slow = min(progress / (1 - schedule.quench), 1.0)
    quenched = max(1 - (1 - progress) / schedule.quench, 0.0) ** 3
    return schedule.hot * (schedule.cool / schedule.hot) ** slow * (schedule.cold / schedule.cool) ** quenched


@kernel_part
def _gather(runs: Slots, count: int, added: int, first: int, second: int, together: bool) -> None:
    """Let a move that replaces runs replace all their replicates too, if `together`."""
    together = together and added > 0 and first != NONE and (second == NONE or not same(runs.blends, first, second))
    for row in range(4):
        runs.copies[row] = 1
    for row in range(added if together else 0):
        copies = 0
        for slot in range(PROPOSED, PROPOSED + count):
            copies += same(runs.blends, slot, second if row else first)
        runs.copies[row] = runs.copies[added + row] = copies


@kernel_inline
def _draft(runs: Slots, added: int, first: int, second: int) -> int:
    """Write out the move. Returns its number of rows."""
    runs.move[0], runs.move[1] = 0, 1
    runs.move[added], runs.move[added + 1] = first, second
    return added + (first != NONE) + (second != NONE)


@kernel_inline
def _weigh(runs: Slots, ledger: Ledger, added: int, rows: int) -> None:
    """The stock that the move would use."""
    for i in range(len(ledger.used)):
        total = ledger.used[i]
        for row in range(rows):
            total += runs.blends[runs.move[row], i] * (runs.copies[row] if row < added else -runs.copies[row])
        ledger.proposed[i] = total


@kernel_part
def _commit(
    runs: Slots, demands: RequirementPenalties, ledger: Ledger, count: int, added: int, rows: int, average: bool
) -> float:
    """Make the move. Returns a measure of the rounding error that it let in."""
    drift = 0.0
    for row in range(rows):
        pivot = update(runs, runs.move[row], runs.copies[row] * (1.0 if row < added else -1.0), average)
        drift += max(pivot, 1 / pivot) ** 2
    for slot in range(added):
        copy_run(runs, slot, runs.move[added + slot] if added + slot < rows else PROPOSED + count)
    if rows > 2 * added:
        copy_run(runs, PROPOSED + count - 1, runs.move[rows - 1])
    for at in range(count if runs.copies[0] > 1 or runs.copies[1] > 1 else 0):
        if demands.trial[at] < PROPOSED:
            copy_run(runs, demands.trial[at], PROPOSED + at)
    for i in range(len(ledger.used)):
        ledger.used[i] = ledger.proposed[i]
    return drift


@kernel
def _anneal(
    expansion: Expansion,
    lattice: Lattice,
    supply: Supply,
    demands: RequirementPenalties,
    blocking: Blocking,
    pool: Ints,
    runs: Slots,
    count: int,
    ledger: Ledger,
    line: Line,
    best: Ints,
    schedule: Schedule,
    rng: Stream,
    stop: Flag,
) -> int:
    average, terms, size, moves = expansion.average, expansion.terms, len(runs.inverse), schedule.moves
    update_work = size * (size + 40) * (1 + average) // 8
    corrected = blocking.size > 0 and not average
    score, trace = rebuild(expansion, runs, count)
    own = own_share(blocking, 0) / terms if corrected else 0.0
    score -= own
    best_score, best_count, work, drift = -math.inf, NONE, 0, 0.0
    if demands.required and score > -math.inf:
        measure(demands, expansion, runs, list_trial(demands, runs, count, 0, 0), 0, 0, math.inf)
        copy_row(demands.shortfalls, 1, demands.shortfalls, 0)
    while work < schedule.work and score > -math.inf and not raised(stop):
        progress = work / schedule.work
        fewest, most = schedule.held if progress < schedule.release else (0, MAX_RUNS)
        most = min(most, supply.max_runs)
        heat = _temperature(schedule, progress)
        scale, rise = 1 / max(count, terms), schedule.adaptation
        # Towards the end, prices fall only while everything fits, or many tight stocks would never all fit.
        fall = 0.3 * rise * (1 if fits(supply, ledger.used) and not current_price(demands) else 1 - progress)
        adapt(supply, ledger, rise, fall, schedule.softness * heat)
        reprice(demands, rise, fall)
        penalty, unmet = penalty_for(supply, ledger, ledger.used), current_price(demands)
        for _ in range(MOVES_PER_STEP):
            if score > best_score + 1e-11 and not unmet and count <= supply.max_runs and fits(supply, ledger.used):
                best_score, best_count = score, count
                for run in range(count):
                    copy_row(runs.blends, PROPOSED + run, best, run)
            work += WORK_PER_MOVE + WORK_PER_INGREDIENT * len(ledger.used)
            kind = draw_move(lattice, moves, rng)
            if kind == DROP and count <= fewest:
                continue
            added, first, second = propose(lattice, runs.blends, count, most, pool, kind, moves, rng)
            together = demands.grouped and uniform(rng) < moves.together
            if demands.grouped and not blocking.size:
                _gather(runs, count, added, first, second, together)
            if kind == WALK and first != NONE:
                work += walk(
                    expansion, lattice, supply, ledger, runs, line, first, moves.lines, trace, heat, scale, rng
                )
                if same(runs.blends, 0, first):
                    continue
            if blocking.size:
                added, rows = settle(blocking, runs, count, added, first, second, together, rng)
                work += WORK_PER_MOVE + 2 * rows * rows
            else:
                rows = _draft(runs, added, first, second)
            _weigh(runs, ledger, added, rows)
            new_penalty = penalty_for(supply, ledger, ledger.proposed)
            needed = new_penalty - penalty - unmet + heat * scale * math.log(1 - uniform(rng))
            if (count > most and rows > 2 * added) or (count < fewest and rows < 2 * added):
                needed -= 3 * scale  # it is made unless it costs the worth of three runs
            if not rows:
                continue
            for slot in range(added):
                expand(expansion, runs, slot)
            ratio, lowered, listed = judge(runs, added, rows, average)
            work += (added + rows) * 2 * size + listed * size * (1 + average) // 14
            new_own = own_share(blocking, 1) / terms if corrected else 0.0
            gain = score_gain(ratio, lowered, trace, terms, average) + own - new_own
            if gain <= needed or ratio < 1e-6 or abs(gain) < 1e-13:
                continue
            if demands.grouped:
                trial = list_trial(demands, runs, count, added, rows)
                work += 10 * trial
                if demands.tidy and makes_twins(demands, runs, trial, added):
                    continue
                if demands.required:
                    price = measure(demands, expansion, runs, trial, added, rows, gain - needed)
                    work += trial * (trial + terms)
                    if price > gain - needed:
                        continue
                    unmet = price
                    copy_row(demands.shortfalls, 1, demands.shortfalls, 0)
            if blocking.size:
                keep(blocking, runs.blends, added)
            own = new_own
            drift += _commit(runs, demands, ledger, count, added, rows, average)
            work += rows * update_work
            count, score, trace, penalty = count + 2 * added - rows, score + gain, trace - lowered, new_penalty
            if drift > 2e5:
                score, trace = rebuild(expansion, runs, count)
                score, work, drift = score - own, work + 2 * terms * update_work, 0.0
                if score == -math.inf:
                    break
    return best_count
