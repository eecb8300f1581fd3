"""Moves within the rules of blocks.

A move is first proposed as if there were none. A run that then differs from its block in something shared either takes
that from the block, or gives it to every run in the block.
"""

import math
from typing import NamedTuple

import numpy as np

from mixdesign.region.arrays import NONE, Ints
from mixdesign.search.annealing.information import PROPOSED, Expansion, Slots
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import Stream, below, kernel_part, uniform
from mixdesign.search.kernels.updates import copy_row

RELOCATIONS = 0.15  # the share of moves that only change runs' blocks


class Blocking(NamedTuple):
    size: int  # 0 if there are no blocks
    fewest: bool  # whether the runs may take only as many blocks as they need
    ratio: float
    ingredients: int
    shared: Ints  # columns
    pinned: Ints  # [block]: how many included runs it holds. Blocks count from 1
    sizes: Ints  # [0, block] with those; [1, block] after the move
    templates: Ints  # [block]: one of its runs, if it has any
    leaving: Ints  # scratch space: the slot that each proposed run replaces


def _new_blocks(expansion: Expansion) -> int:
    return expansion.terms + expansion.blocks - expansion.first_block


def build_blocking(instance: Instance, expansion: Expansion, start: Ints) -> Blocking:
    rules, included = instance.problem.blocks, instance.included
    count = _new_blocks(expansion) + 1 if rules else 0
    pinned, sizes = np.zeros(count, np.int64), np.zeros((2, count), np.int64)
    templates = np.zeros((count, start.shape[1]), np.int64)
    if rules:
        pinned += np.bincount(included[:, -1], minlength=count)
        sizes += pinned + np.bincount(start[:, -1], minlength=count)
        templates[start[:, -1]], templates[included[:, -1]] = start, included
    return Blocking(
        size=rules.size if rules else 0,
        fewest=bool(rules and not rules.count),
        ratio=float(rules.ratio if rules else 0),
        ingredients=len(instance.lattice.lower),
        shared=np.array(instance.problem.shared_columns, np.int64),
        pinned=pinned,
        sizes=sizes,
        templates=templates,
        leaving=np.zeros(PROPOSED + 1, np.int64),
    )


def within_blocks(instance: Instance, expansion: Expansion, start: Ints) -> Ints:
    """A design for another stock, with its blocks numbered from the lowest, and without those that are too many."""
    start, kept = start.copy(), instance.included[:, -1].max(initial=0)
    free = start[:, -1] > kept
    start[free, -1] = kept + 1 + np.unique(start[free, -1], return_inverse=True)[1]
    return start[start[:, -1] <= _new_blocks(expansion)]


@kernel_part
def _differs(blends: Ints, row: int, others: Ints, other: int, columns: Ints) -> bool:
    differs = False
    for column in columns:
        differs |= blends[row, column] != others[other, column]
    return differs


@kernel_part
def _join(blocking: Blocking, blends: Ints, slot: int, block: int) -> None:
    """Put a proposed run into a block, from which it takes what is shared."""
    blends[slot, blends.shape[1] - 1] = block
    for at in range(len(blocking.shared) if blocking.sizes[0, block] else 0):
        blends[slot, blocking.shared[at]] = blocking.templates[block, blocking.shared[at]]
    blocking.sizes[1, block] += 1


@kernel_part
def _place(blocking: Blocking, blends: Ints, slot: int, opening: bool, other: int, rng: Stream) -> bool:
    """Join a random block with room besides `other`. An empty one only if `opening`."""
    count = len(blocking.pinned) - 1
    offset = below(rng, count)
    for at in range(count):
        block = 1 + (offset + at) % count
        if block != other and blocking.sizes[1, block] < blocking.size and (opening or blocking.sizes[1, block] > 0):
            _join(blocking, blends, slot, block)
            return True
    return False


@kernel_part
def _relocate(blocking: Blocking, blends: Ints, count: int, rng: Stream) -> int:
    """Move a run to another block, or let two change places. Returns how many moved."""
    last, leaving, moved = blends.shape[1] - 1, blocking.leaving, 1 + (uniform(rng) < 0.6)
    for slot in range(moved):
        leaving[slot] = PROPOSED + below(rng, count)
        copy_row(blends, leaving[slot], blends, slot)
        blocking.sizes[1, blends[slot, last]] -= 1
    if moved == 1:
        return int(_place(blocking, blends, 0, not blocking.fewest, blends[0, last], rng))
    for slot in range(2):
        _join(blocking, blends, slot, blends[leaving[1 - slot], last])
    return 2 * (blends[0, last] != blends[1, last])


@kernel_part
def _drop(blocking: Blocking, blends: Ints, count: int, run: int, closing: bool, rng: Stream) -> int:
    """If a block must close with that, the run's mates go to the others. Returns their number, or NONE."""
    last, moved = blends.shape[1] - 1, 0
    block = blends[run, last]
    if closing and (blocking.pinned[block] or blocking.sizes[0, block] > PROPOSED):
        return NONE
    blocking.sizes[1, block] = 0 if closing else blocking.sizes[0, block] - 1
    for slot in range(PROPOSED, PROPOSED + count * closing):
        if slot != run and blends[slot, last] == block:
            copy_row(blends, slot, blends, moved)
            blocking.leaving[moved] = slot
            if not _place(blocking, blends, moved, False, block, rng):
                return NONE
            moved += 1
    blocking.leaving[moved] = run
    return moved


@kernel_part
def _spread(blocking: Blocking, blends: Ints, count: int, added: int, together: bool, rng: Stream) -> int:
    """Pass each change on to the block, and if `together` to all runs of that blend. Returns the runs changed, or 0."""
    last, leaving, changed = blends.shape[1] - 1, blocking.leaving, added
    adopting = uniform(rng) < 0.3
    for slot in range(added):
        old, block = leaving[slot], blends[leaving[slot], last]
        blends[slot, last] = block
        tied = _differs(blends, slot, blends, old, blocking.shared)
        if tied and (adopting or blocking.pinned[block]):
            blocking.sizes[1, block] -= 1
            _join(blocking, blends, slot, block)
            tied = False
        for mate in range(PROPOSED, PROPOSED + count * (tied or together)):
            alike = together
            for i in range(blocking.ingredients * together):
                alike &= blends[mate, i] == blends[old, i]
            in_block = tied and blends[mate, last] == block
            if mate == old or not (alike or in_block):
                continue
            for row in range(changed):
                if leaving[row] == mate or changed == PROPOSED:
                    return 0
            copy_row(blends, mate, blends, changed)
            for at in range(len(blocking.shared) * in_block):
                blends[changed, blocking.shared[at]] = blends[slot, blocking.shared[at]]
            for i in range(blocking.ingredients * alike):
                blends[changed, i] = blends[slot, i]
            leaving[changed] = mate
            changed += 1
    for row in range(changed * together):
        block = blends[row, last]
        if blocking.pinned[block] and _differs(blends, row, blocking.templates, block, blocking.shared):
            return 0
    return changed


@kernel_part
def settle(
    blocking: Blocking, runs: Slots, count: int, added: int, first: int, second: int, together: bool, rng: Stream
) -> tuple[int, int]:
    """Turn a proposal into runs.move. Returns the runs that it adds, and its rows: 0 if it cannot be made."""
    blends, leaving, total = runs.blends, blocking.leaving, 0
    for block in range(len(blocking.pinned)):
        blocking.sizes[1, block] = blocking.sizes[0, block]
        total += blocking.sizes[0, block]
    leaving[0], leaving[1] = first, second
    if count and uniform(rng) < RELOCATIONS:
        added = removed = _relocate(blocking, blends, count, rng)
    elif first == NONE:
        opening = not blocking.fewest or total % blocking.size == 0
        added, removed = int(added > 0 and _place(blocking, blends, 0, opening, NONE, rng)), 0
    elif added:
        added = removed = _spread(blocking, blends, count, added, together, rng)
    else:
        added = _drop(blocking, blends, count, first, blocking.fewest and (total - 1) % blocking.size == 0, rng)
        added, removed = max(added, 0), added + 1
    for row in range(added + removed):
        runs.move[row] = row if row < added else leaving[row - added]
    return added, added + removed


@kernel_part
def own_share(blocking: Blocking, after: int) -> float:
    """ln det of the blocks' own terms, which is no part of the D-criterion."""
    product, total = 1.0, 0.0
    for block in range(len(blocking.pinned)):
        product *= 1 + blocking.ratio * blocking.sizes[after, block]
        if product > 1e200:
            product, total = 1.0, total + math.log(product)
    return total + math.log(product)


@kernel_part
def keep(blocking: Blocking, blends: Ints, added: int) -> None:
    """Note a move that is made."""
    for block in range(len(blocking.pinned)):
        blocking.sizes[0, block] = blocking.sizes[1, block]
    for slot in range(added):
        copy_row(blends, slot, blocking.templates, blends[slot, blends.shape[1] - 1])
