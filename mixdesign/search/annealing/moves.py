"""Random changes to a design, for annealing. They keep to the region but ignore the stock.

A move writes its new blends into the slots for proposals, and names up to two runs to remove.
"""

from typing import NamedTuple

from mixdesign.region.arrays import NONE, Ints
from mixdesign.region.lattice import Lattice
from mixdesign.search.annealing.information import PROPOSED
from mixdesign.search.annealing.shifts import (
    advance,
    draw_direction,
    draw_length,
    repair_choices,
    repair_constraints,
    step_range,
)
from mixdesign.search.kernels.jit import Stream, kernel_inline, kernel_part, random_below, uniform
from mixdesign.search.kernels.updates import copy_row

WALK, SHIFT, TRADE, REPLACE, ADD, DROP, RESET = range(7)


class Moves(NamedTuple):
    """The share of each kind of move. What is left adds a run or drops one."""

    walk: float = 0.7  # one run goes to a good point on each of several lines in turn
    shift: float = 0.03  # one run goes some way along a line, whatever that gains
    trade: float = 0.07  # two runs go opposite ways, which leaves the stock as it is
    replace: float = 0.04  # one run becomes a replicate of another, or a blend from the pool
    reset: float = 0.7  # before all those, a change of settings, times the factors' share of the dimensions
    leap: float = 0.3  # the chance that a shift or a trade goes as far as it can
    together: float = 0.5  # the chance that replicates move as one, where replicates are wanted
    lines: int = 5  # in a walk


@kernel_inline
def draw_move(lattice: Lattice, moves: Moves, rng: Stream) -> int:
    factors = len(lattice.settings)
    if factors and uniform(rng) * (factors + len(lattice.varying)) < moves.reset * factors:
        return RESET
    # The kinds are numbered in the order of their shares. What is left over is ADD or DROP, at even odds.
    draw = uniform(rng)
    kind = WALK
    for share in (moves.walk, moves.shift, moves.trade, moves.replace):
        draw -= share
        kind += draw >= 0
    if kind == ADD and uniform(rng) < 0.5:
        return DROP
    return kind


@kernel_inline
def _shift(lattice: Lattice, blends: Ints, count: int, run: int, trading: bool, leap: float, rng: Stream) -> int:
    """Returns the run that goes the opposite way, NONE if there is to be none, or `run` if nothing changed."""
    direction = draw_direction(lattice, blends, 0, rng)
    least, most = step_range(lattice, blends, 0, direction, len(lattice.limits) > 0 and uniform(rng) < 0.5)
    for _ in range(6 if trading else 1):
        other = NONE
        back = least
        forth = most
        if trading:
            other = PROPOSED + random_below(rng, count)
            other_range = step_range(lattice, blends, other, direction, False)
            back, forth = max(least, -other_range[1]), min(most, -other_range[0])
        if back < forth and other != run:
            forwards = back >= 0 or (forth > 0 and uniform(rng) < 0.5)
            times = draw_length(forth, leap, rng) if forwards else -draw_length(-back, leap, rng)
            advance(lattice, blends, 0, direction, times)
            if trading:
                copy_row(blends, other, blends, 1)
                advance(lattice, blends, 1, direction, -times)
            return other
    return run


@kernel_inline
def _draw_blend(blends: Ints, count: int, pool: Ints, rng: Stream) -> None:
    """A replicate of a run, or a blend from the pool, most often from its front."""
    if count and uniform(rng) < 0.5:
        copy_row(blends, PROPOSED + random_below(rng, count), blends, 0)
    else:
        copy_row(pool, int(uniform(rng) ** 2 * len(pool)), blends, 0)


@kernel_part
def _change_setting(lattice: Lattice, blends: Ints, count: int, run: int, rng: Stream) -> int:
    """Change a setting, or exchange some with another run. Returns that run, NONE, or `run` if nothing changed."""
    factor = random_below(rng, len(lattice.settings))
    draw = uniform(rng)
    column = len(lattice.lower) + factor
    top = lattice.settings[factor] - 1
    if draw < 0.4:
        other = PROPOSED + random_below(rng, count)
        changed = False
        copy_row(blends, other, blends, 1)
        for at in range(len(lattice.lower), len(lattice.lower) + len(lattice.settings)):
            if at == column or draw < 0.15:
                changed |= blends[0, at] != blends[1, at]
                blends[0, at], blends[1, at] = blends[1, at], blends[0, at]
        return other if changed else run
    now = blends[0, column]
    if not lattice.ordered[factor] or top < 3:
        blends[0, column] = (now + 1 + random_below(rng, top)) % (top + 1)
    elif draw < 0.65:  # to an end or the middle, other than the nearest
        nearest = (2 * now + top // 2) // top
        blends[0, column] = (1 + random_below(rng, 2) + nearest) % 3 * top // 2
    elif uniform(rng) * top < now:
        blends[0, column] -= draw_length(now, 0.0, rng)
    else:
        blends[0, column] += draw_length(top - now, 0.0, rng)
    return NONE


@kernel_inline
def propose(
    lattice: Lattice, blends: Ints, count: int, max_runs: int, pool: Ints, kind: int, moves: Moves, rng: Stream
) -> tuple[int, int, int]:
    """How many blends the move adds, and the slots that it removes. (0, NONE, NONE) is no move.

    For a walk it is only the start.
    """
    run = PROPOSED + random_below(rng, count)
    other = NONE
    copy_row(blends, run, blends, 0)
    if kind == ADD or not count:
        _draw_blend(blends, count, pool, rng)
        return int(count < max_runs), NONE, NONE
    if kind == DROP:
        return 0, run, NONE
    if kind == RESET:
        other = _change_setting(lattice, blends, count, run, rng)
    elif kind == REPLACE:
        _draw_blend(blends, count, pool, rng)
        if uniform(rng) < 0.5:  # the new blend keeps the run's settings and block
            for column in range(len(lattice.lower), blends.shape[1]):
                blends[0, column] = blends[run, column]
    elif kind != WALK:
        other = _shift(lattice, blends, count, run, kind == TRADE, moves.leap, rng) if len(lattice.directions) else run
    added = 1 + (other != NONE)
    possible = other != run
    if len(lattice.limits) or lattice.has_choices:
        for slot in range(added):
            if possible and lattice.has_choices:
                possible = repair_choices(lattice, blends, slot, 3, rng)
            if possible:
                possible = repair_constraints(lattice, blends, slot, rng)
            if possible and lattice.has_choices and len(lattice.limits):  # that repair may have broken a choice
                possible = repair_choices(lattice, blends, slot, 0, rng)
    return (added, run, other) if possible else (0, NONE, NONE)
