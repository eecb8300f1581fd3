"""Make the annealer meet the required checks, by adaptive penalties, and refuse moves that make twins."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from mixdesign.design.checks import APART, SAME, TWINS
from mixdesign.problem.parts import Requirements
from mixdesign.region.arrays import NONE, Floats, Ints
from mixdesign.region.lattice import on_lattice
from mixdesign.search.annealing.information import PROPOSED, AnnealState, Expansion, quadratic_forms, solve_for, update
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import kernel_inline, kernel_part
from mixdesign.search.kernels.updates import copy_row, dot

REPLICATES, LACK_OF_FIT, LEVERAGE = range(3)


class RequirementPenalties(NamedTuple):
    required: bool  # whether the problem has requirements
    tidy: bool  # whether twins are forbidden
    grouped: bool  # whether equal runs also move together
    replicates: int  # wanted beyond those among the given runs
    apart: int  # how many runs must be far from each other; 0 if none need be
    leverage: float  # the most that a run may have
    inverse_ranges: Floats  # per step
    given: Floats  # the different given runs, in steps, those that are new first
    given_new: int  # how many of those are new
    prices: Floats
    shortfalls: Floats  # [0, check] of the design as it is; [1, check] after the proposed move
    # Scratch space:
    trial: Ints  # the slot of each run after the move
    picked: Floats
    saved: Floats


def build_requirement_penalties(instance: Instance, expansion: Expansion, capacity: int) -> RequirementPenalties:
    wanted = instance.problem.require or Requirements()
    terms = instance.parameters
    region = instance.space.region
    lattice = instance.lattice
    blends = instance.given.treatments
    if len(blends) and instance.is_demanding:
        blends = blends[np.unique((region.distances(blends) < SAME).argmax(1))]
    return RequirementPenalties(
        required=bool(wanted),
        tidy=instance.tidy,
        grouped=instance.is_demanding,
        replicates=(wanted.replicates or 0) - (instance.given.count - len(blends)),
        apart=terms + wanted.lack_of_fit if wanted.lack_of_fit else 0,
        leverage=float(wanted.max_leverage or 1.0),
        inverse_ranges=region.scales * lattice.strides,
        given=lattice.in_steps(blends),
        given_new=len(np.unique(instance.included[:, : len(region.scales)], axis=0)),
        prices=np.full(3, 0.3 / max(capacity, terms)),
        shortfalls=np.zeros((2, 3)),
        trial=np.zeros(capacity + 2, np.int64),
        picked=np.zeros((capacity + len(blends) + 2, blends.shape[1])),
        saved=np.zeros_like(expansion.moments),
    )


def without_twins(instance: Instance, runs: Ints) -> Ints:
    """Each group of twins as replicates of its most replicated blend, or of one that must be included.

    The blend and each setting are merged on their own, so that what a block shares stays shared.
    """
    size = len(instance.lattice.lower)
    scales = instance.space.region.scales * instance.lattice.strides
    runs = runs.copy()
    included = instance.included
    if len(included):  # no run may become a control that is no allowed blend
        adds_up = included[:, :size].sum(1) == instance.lattice.divisions
        included = included[on_lattice(instance.lattice, included) & adds_up]
    for part in (slice(size), *(slice(at, at + 1) for at in range(size, len(scales)))):
        runs[:, part] = _merged(runs[:, part], included[:, part], scales[part])
    return runs


def _merged(runs: Ints, included: Ints, scales: Floats) -> Ints:
    rows, counts = np.unique(np.vstack([included, runs]), axis=0, return_counts=True)
    pinned = (rows[:, None] == included).all(2).any(1)
    order = np.lexsort((-counts, ~pinned))
    rows, counts = rows[order], counts[order]
    close = cdist(rows * scales, rows * scales, "chebyshev") < TWINS
    leader = np.full(len(rows), NONE)
    for at in range(len(rows)):
        if leader[at] == NONE:
            leader[(leader == NONE) & close[at]] = at
    position = {row.tobytes(): at for at, row in enumerate(rows)}
    return rows[leader[[position[row.tobytes()] for row in runs]]] if len(runs) else runs


@kernel_inline
def _nearer(
    requirements: RequirementPenalties, one: Ints | Floats, row: int, other: Ints | Floats, other_row: int, limit: float
) -> bool:
    for i in range(len(requirements.inverse_ranges)):
        if abs(one[row, i] - other[other_row, i]) * requirements.inverse_ranges[i] >= limit:
            return False
    return True


@kernel_inline
def same_run(blends: Ints, row: int, other: int) -> bool:
    for i in range(blends.shape[1]):  # noqa: SIM110
        if blends[row, i] != blends[other, i]:
            return False
    return True


@kernel_part
def list_trial(requirements: RequirementPenalties, state: AnnealState, count: int, added: int, rows: int) -> int:
    """List the design's slots as they would be after the move. Returns their number."""
    size = 0
    for slot in range(PROPOSED, PROPOSED + count):
        target = slot
        for row in range(added, rows):
            if slot == state.move[row] or (state.copies[row] > 1 and same_run(state.blends, slot, state.move[row])):
                target = row - added if row < 2 * added else NONE
        requirements.trial[size] = target
        size += target != NONE
    if added and added == rows:
        requirements.trial[size] = 0
        size += 1
    return size


@kernel_part
def makes_twins(requirements: RequirementPenalties, state: AnnealState, size: int, added: int) -> bool:
    for new in range(added):
        for at in range(size):
            slot = requirements.trial[at]
            is_near = _nearer(requirements, state.blends, new, state.blends, slot, TWINS)
            if is_near and not _nearer(requirements, state.blends, new, state.blends, slot, SAME):
                return True
        for row in range(requirements.given_new):
            is_near = _nearer(requirements, state.blends, new, requirements.given, row, TWINS)
            if is_near and not _nearer(requirements, state.blends, new, requirements.given, row, SAME):
                return True
    return False


@kernel_part
def _count_apart(
    requirements: RequirementPenalties, state: AnnealState, size: int, distance: float, enough: int
) -> int:
    """Runs that are pairwise this far apart, taken greedily: never more than there really are."""
    count = 0
    given = len(requirements.given)
    for at in range(given + size):
        if at < given:
            copy_row(requirements.given, at, requirements.picked, count)
        else:
            for i in range(requirements.picked.shape[1]):
                requirements.picked[count, i] = state.blends[requirements.trial[at - given], i]
        is_apart = True
        for other in range(count):
            if _nearer(requirements, requirements.picked, count, requirements.picked, other, distance):
                is_apart = False
                break
        count += is_apart
        if count == enough:
            break
    return count


@kernel_part
def _excess_leverage(
    requirements: RequirementPenalties, expansion: Expansion, state: AnnealState, size: int, added: int, rows: int
) -> float:
    """By how much the leverages would exceed their limit after the move, in all. The inverse is restored."""
    inverse = state.inverse
    excess = 0.0
    for row in range(len(inverse)):
        copy_row(inverse, row, requirements.saved, row)
    for row in range(rows):
        update(state, state.move[row], state.copies[row] * (1.0 if row < added else -1.0), False)
    for block in range(expansion.terms, expansion.terms + expansion.blocks):  # leverages take no account of blocks
        for step in range(1, len(inverse) + 1):  # its own row last
            row = (block + step) % len(inverse)
            share = inverse[row, block] / inverse[block, block]
            for column in range(len(inverse)):
                inverse[row, column] -= share * inverse[block, column]
    for at in range(size):
        solve_for(state, requirements.trial[at], 0, False)
        excess += max(quadratic_forms(state, 0, requirements.trial[at])[0] - requirements.leverage - 1e-10, 0.0)
    for run in range(len(expansion.given)):
        leverage = 0.0
        for row in range(len(inverse)):
            leverage += expansion.given[run, row] * dot(inverse, row, expansion.given, run)
        excess += max(leverage - requirements.leverage - 1e-10, 0.0)
    for row in range(len(inverse)):
        copy_row(requirements.saved, row, inverse, row)
    return excess


@kernel_part
def price_shortfalls(
    requirements: RequirementPenalties,
    expansion: Expansion,
    state: AnnealState,
    size: int,
    added: int,
    rows: int,
    most: float,
) -> float:
    """Set the shortfalls after the move, and return their price. It gives up once that passes `most`."""
    shortfalls = requirements.shortfalls
    price = 0.0
    for check in range(3):
        shortfalls[1, check] = 0.0
        if check == REPLICATES and requirements.replicates > 0:
            different = _count_apart(requirements, state, size, SAME, NONE) - len(requirements.given)
            shortfalls[1, check] = max(requirements.replicates - (size - different), 0)
        elif check == LACK_OF_FIT and requirements.apart:
            shortfalls[1, check] = requirements.apart - _count_apart(
                requirements, state, size, APART, requirements.apart
            )
        elif check == LEVERAGE and requirements.leverage < 1:
            shortfalls[1, check] = _excess_leverage(requirements, expansion, state, size, added, rows)
        price += requirements.prices[check] * shortfalls[1, check]
        if price > most:
            break
    return price


@kernel_inline
def current_price(requirements: RequirementPenalties) -> float:
    total = 0.0
    for check in range(3):
        total += requirements.prices[check] * requirements.shortfalls[0, check]
    return total


@kernel_inline
def adapt_prices(requirements: RequirementPenalties, rise: float, fall: float) -> None:
    for check in range(3):
        changed = requirements.prices[check] * (1 + rise if requirements.shortfalls[0, check] > 0 else 1 / (1 + fall))
        requirements.prices[check] = min(max(changed, 1e-5), 1e3)
