"""What a design must meet besides the stock: the required checks, at an adaptive price, and no twins, outright."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from mixdesign.design.checks import APART, SAME, TWINS
from mixdesign.problem.parts import Requirements
from mixdesign.region.arrays import NONE, Floats, Ints
from mixdesign.region.lattice import on_lattice
from mixdesign.search.annealing.information import PROPOSED, Expansion, Slots, forms, solve_for, update
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import kernel_inline, kernel_part
from mixdesign.search.kernels.updates import copy_row, dot

REPLICATES, LACK_OF_FIT, LEVERAGE = range(3)


class RequirementPenalties(NamedTuple):
    required: bool
    tidy: bool
    grouped: bool  # whether equal runs also move together
    replicates: int  # wanted beyond those among the given runs
    apart: int  # how many runs must be far from each other; 0 if none need be
    leverage: float
    inverse_ranges: Floats  # per step
    given: Floats  # the different given runs, in steps, those that are new first
    given_new: int
    prices: Floats
    shortfalls: Floats  # of the design as it is, and after the proposed move
    # Scratch space:
    trial: Ints  # the slot of each run after the move
    picked: Floats
    saved: Floats


def build_demands(instance: Instance, expansion: Expansion, capacity: int) -> RequirementPenalties:
    wanted, terms = instance.problem.require or Requirements(), instance.parameters
    region, lattice, blends = instance.space.region, instance.lattice, instance.given.treatments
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
    size, scales, runs = (
        len(instance.lattice.lower),
        instance.space.region.scales * instance.lattice.strides,
        runs.copy(),
    )
    included = instance.included
    if len(included):  # no run may become a control that is no allowed blend
        included = included[
            on_lattice(instance.lattice, included) & (instance.lattice.divisions == included[:, :size].sum(1))
        ]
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
        leader[(leader == NONE) & close[at] & (leader[at] == NONE)] = at
    position = {row.tobytes(): at for at, row in enumerate(rows)}
    return rows[leader[[position[row.tobytes()] for row in runs]]] if len(runs) else runs


@kernel_inline
def _nearer(
    demands: RequirementPenalties, one: Ints | Floats, row: int, other: Ints | Floats, other_row: int, limit: float
) -> bool:
    for i in range(len(demands.inverse_ranges)):
        if abs(one[row, i] - other[other_row, i]) * demands.inverse_ranges[i] >= limit:
            return False
    return True


@kernel_inline
def same(blends: Ints, row: int, other: int) -> bool:
    for i in range(blends.shape[1]):  # noqa: SIM110
        if blends[row, i] != blends[other, i]:
            return False
    return True


@kernel_part
def list_trial(demands: RequirementPenalties, runs: Slots, count: int, added: int, rows: int) -> int:
    """List the design's slots as they would be after the move. Returns their number."""
    size = 0
    for slot in range(PROPOSED, PROPOSED + count):
        target = slot
        for row in range(added, rows):
            if slot == runs.move[row] or (runs.copies[row] > 1 and same(runs.blends, slot, runs.move[row])):
                target = row - added if row < 2 * added else NONE
        demands.trial[size] = target
        size += target != NONE
    if added and added == rows:
        demands.trial[size] = 0
        size += 1
    return size


@kernel_part
def makes_twins(demands: RequirementPenalties, runs: Slots, size: int, added: int) -> bool:
    for new in range(added):
        for at in range(size):
            slot = demands.trial[at]
            if _nearer(demands, runs.blends, new, runs.blends, slot, TWINS) and not _nearer(
                demands, runs.blends, new, runs.blends, slot, SAME
            ):
                return True
        for row in range(demands.given_new):
            if _nearer(demands, runs.blends, new, demands.given, row, TWINS) and not _nearer(
                demands, runs.blends, new, demands.given, row, SAME
            ):
                return True
    return False


@kernel_part
def _count_apart(demands: RequirementPenalties, runs: Slots, size: int, distance: float, enough: int) -> int:
    """Runs that are pairwise this far apart, taken greedily: never more than there really are."""
    count, given = 0, len(demands.given)
    for at in range(given + size):
        if at < given:
            copy_row(demands.given, at, demands.picked, count)
        else:
            for i in range(demands.picked.shape[1]):
                demands.picked[count, i] = runs.blends[demands.trial[at - given], i]
        fresh = True
        for other in range(count):
            if _nearer(demands, demands.picked, count, demands.picked, other, distance):
                fresh = False
                break
        count += fresh
        if count == enough:
            break
    return count


@kernel_part
def _excess_leverage(
    demands: RequirementPenalties, expansion: Expansion, runs: Slots, size: int, added: int, rows: int
) -> float:
    inverse, excess = runs.inverse, 0.0
    for row in range(len(inverse)):
        copy_row(inverse, row, demands.saved, row)
    for row in range(rows):
        update(runs, runs.move[row], runs.copies[row] * (1.0 if row < added else -1.0), False)
    for block in range(expansion.terms, expansion.terms + expansion.blocks):  # leverages take no account of blocks
        for step in range(1, len(inverse) + 1):  # its own row last
            row = (block + step) % len(inverse)
            share = inverse[row, block] / inverse[block, block]
            for column in range(len(inverse)):
                inverse[row, column] -= share * inverse[block, column]
    for at in range(size):
        solve_for(runs, demands.trial[at], 0, False)
        excess += max(forms(runs, 0, demands.trial[at])[0] - demands.leverage - 1e-10, 0.0)
    for run in range(len(expansion.given)):
        leverage = 0.0
        for row in range(len(inverse)):
            leverage += expansion.given[run, row] * dot(inverse, row, expansion.given, run)
        excess += max(leverage - demands.leverage - 1e-10, 0.0)
    for row in range(len(inverse)):
        copy_row(demands.saved, row, inverse, row)
    return excess


@kernel_part
def measure(
    demands: RequirementPenalties, expansion: Expansion, runs: Slots, size: int, added: int, rows: int, most: float
) -> float:
    """Set the shortfalls after the move, and return their price. It gives up once that passes `most`."""
    after, price = demands.shortfalls, 0.0
    for check in range(3):
        after[1, check] = 0.0
        if check == REPLICATES and demands.replicates > 0:
            different = _count_apart(demands, runs, size, SAME, NONE) - len(demands.given)
            after[1, check] = max(demands.replicates - (size - different), 0)
        elif check == LACK_OF_FIT and demands.apart:
            after[1, check] = demands.apart - _count_apart(demands, runs, size, APART, demands.apart)
        elif check == LEVERAGE and demands.leverage < 1:
            after[1, check] = _excess_leverage(demands, expansion, runs, size, added, rows)
        price += demands.prices[check] * after[1, check]
        if price > most:
            break
    return price


@kernel_inline
def current_price(demands: RequirementPenalties) -> float:
    total = 0.0
    for check in range(3):
        total += demands.prices[check] * demands.shortfalls[0, check]
    return total


@kernel_inline
def reprice(demands: RequirementPenalties, rise: float, fall: float) -> None:
    for check in range(3):
        changed = demands.prices[check] * (1 + rise if demands.shortfalls[0, check] > 0 else 1 / (1 + fall))
        demands.prices[check] = min(max(changed, 1e-5), 1e3)
