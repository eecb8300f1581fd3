"""Adapt the annealer's moves to the rules of blocks.

A move is first proposed as if there were no blocks. A run that then differs from its block in something shared either
takes that from the block, or gives it to every run in the block.
"""

import math
from typing import NamedTuple

import numpy as np

from mixdesign.region.arrays import NONE, Ints
from mixdesign.search.annealing.information import PROPOSED, AnnealState, Expansion
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import Stream, kernel_part, random_below, uniform
from mixdesign.search.kernels.updates import copy_row

RELOCATIONS = 0.15  # the share of moves that only change runs' blocks


class Blocking(NamedTuple):
    size: int  # 0 if there are no blocks
    fewest: bool  # whether the runs may take only as many blocks as they need
    ratio: float  # of the variance between blocks to that within them
    ingredients: int
    shared: Ints  # columns
    pinned: Ints  # [block]: how many included runs it holds. Blocks count from 1
    sizes: Ints  # [0, block] with those; [1, block] after the move
    templates: Ints  # [block]: one of its runs, if it has any
    leaving: Ints  # scratch space: the slot that each proposed run replaces


def _new_blocks(expansion: Expansion) -> int:
    return expansion.terms + expansion.blocks - expansion.first_block


def build_blocking(instance: Instance, expansion: Expansion, start: Ints) -> Blocking:
    rules = instance.problem.blocks
    included = instance.included
    count = _new_blocks(expansion) + 1 if rules else 0
    pinned = np.zeros(count, np.int64)
    sizes = np.zeros((2, count), np.int64)
    templates = np.zeros((count, start.shape[1]), np.int64)
    if rules:
        pinned += np.bincount(included[:, -1], minlength=count)
        sizes += pinned + np.bincount(start[:, -1], minlength=count)
        templates[start[:, -1]] = start
        templates[included[:, -1]] = included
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
    start = start.copy()
    kept = instance.included[:, -1].max(initial=0)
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
    if blocking.sizes[0, block]:
        for at in range(len(blocking.shared)):
            blends[slot, blocking.shared[at]] = blocking.templates[block, blocking.shared[at]] = blocking.templates[
                block, blocking.shared[at]
            ]
    blocking.sizes[1, block] += 1


@kernel_part
def _place(blocking: Blocking, blends: Ints, slot: int, may_open: bool, other: int, rng: Stream) -> bool:
    """Join a random block with room besides `other`. An empty one only if `may_open`."""
    count = len(blocking.pinned) - 1
    offset = random_below(rng, count)
    for at in range(count):
        block = 1 + (offset + at) % count
        if block != other and blocking.sizes[1, block] < blocking.size and (may_open or blocking.sizes[1, block] > 0):
            _join(blocking, blends, slot, block)
            return True
    return False


@kernel_part
def _relocate(blocking: Blocking, blends: Ints, count: int, rng: Stream) -> int:
    """Move a run to another block, or let two change places. Returns how many moved."""
    last = blends.shape[1] - 1
    leaving = blocking.leaving
    moved = 1 + (uniform(rng) < 0.6)
    for slot in range(moved):
        leaving[slot] = PROPOSED + random_below(rng, count)
        copy_row(blends, leaving[slot], blends, slot)
        blocking.sizes[1, blends[slot, last]] -= 1
    if moved == 1:
        return int(_place(blocking, blends, 0, not blocking.fewest, blends[0, last], rng))
    for slot in range(2):
        _join(blocking, blends, slot, blends[leaving[1 - slot], last])
    return 2 if blends[0, last] != blends[1, last] else 0


@kernel_part
def _drop(blocking: Blocking, blends: Ints, count: int, run: int, closing: bool, rng: Stream) -> int:
    """Drop a run. If its block is `closing`, the rest of it goes to other blocks. Returns how many moved, or NONE."""
    last = blends.shape[1] - 1
    moved = 0
    block = blends[run, last]
    if closing and (blocking.pinned[block] or blocking.sizes[0, block] > PROPOSED):
        return NONE
    blocking.sizes[1, block] = 0 if closing else blocking.sizes[0, block] - 1
    if closing:
        for slot in range(PROPOSED, PROPOSED + count):
            if slot != run and blends[slot, last] == block:
                copy_row(blends, slot, blends, moved)
                blocking.leaving[moved] = slot
                if not _place(blocking, blends, moved, False, block, rng):
                    return NONE
                moved += 1
    blocking.leaving[moved] = run
    return moved


@kernel_part
def _propagate(blocking: Blocking, blends: Ints, count: int, added: int, together: bool, rng: Stream) -> int:
    """Pass each change on to the block, and if `together` to all runs of that blend. Returns the runs changed, or 0."""
    last = blends.shape[1] - 1
    leaving = blocking.leaving
    changed = added
    adopting = uniform(rng) < 0.3
    for slot in range(added):
        old = leaving[slot]
        block = blends[leaving[slot], last]
        blends[slot, last] = block
        changes_shared = _differs(blends, slot, blends, old, blocking.shared)
        if changes_shared and (adopting or blocking.pinned[block]):
            blocking.sizes[1, block] -= 1
            _join(blocking, blends, slot, block)
            changes_shared = False
        if not (changes_shared or together):
            continue
        for mate in range(PROPOSED, PROPOSED + count):
            alike = together
            if together:
                for i in range(blocking.ingredients):
                    alike &= blends[mate, i] == blends[old, i]
            in_block = changes_shared and blends[mate, last] == block
            if mate == old or not (alike or in_block):
                continue
            for row in range(changed):
                if leaving[row] == mate or changed == PROPOSED:
                    return 0
            copy_row(blends, mate, blends, changed)
            if in_block:
                for at in range(len(blocking.shared)):
                    blends[changed, blocking.shared[at]] = blends[slot, blocking.shared[at]]
            if alike:
                for i in range(blocking.ingredients):
                    blends[changed, i] = blends[slot, i]
            leaving[changed] = mate
            changed += 1
    if together:
        for row in range(changed):
            block = blends[row, last]
            if blocking.pinned[block] and _differs(blends, row, blocking.templates, block, blocking.shared):
                return 0
    return changed


@kernel_part
def adapt_to_blocks(
    blocking: Blocking, state: AnnealState, count: int, added: int, first: int, second: int, together: bool, rng: Stream
) -> tuple[int, int]:
    """Turn a proposal into state.move. Returns the runs that it adds, and its rows: 0 if it cannot be made."""
    blends = state.blends
    leaving = blocking.leaving
    total = 0
    for block in range(len(blocking.pinned)):
        blocking.sizes[1, block] = blocking.sizes[0, block]
        total += blocking.sizes[0, block]
    leaving[0], leaving[1] = first, second
    if count and uniform(rng) < RELOCATIONS:
        added = removed = _relocate(blocking, blends, count, rng)
    elif first == NONE:
        may_open = not blocking.fewest or total % blocking.size == 0
        added = int(added > 0 and _place(blocking, blends, 0, may_open, NONE, rng))
        removed = 0
    elif added:
        added = removed = _propagate(blocking, blends, count, added, together, rng)
    else:
        closing = blocking.fewest and (total - 1) % blocking.size == 0
        moved = _drop(blocking, blends, count, first, closing, rng)
        added = max(moved, 0)
        removed = moved + 1  # 0 if the run cannot be dropped
    for row in range(added + removed):
        state.move[row] = row if row < added else leaving[row - added]
    return added, added + removed


@kernel_part
def blocks_log_det(blocking: Blocking, after: int) -> float:
    """ln det of the blocks' own terms, which is no part of the D-criterion. `after` is a row of `sizes`."""
    product = 1.0
    total = 0.0
    for block in range(len(blocking.pinned)):
        product *= 1 + blocking.ratio * blocking.sizes[after, block]
        if product > 1e200:
            total += math.log(product)
            product = 1.0
    return total + math.log(product)


@kernel_part
def commit_blocks(blocking: Blocking, blends: Ints, added: int) -> None:
    """Update the blocks' sizes and templates for a move that is made."""
    for block in range(len(blocking.pinned)):
        blocking.sizes[0, block] = blocking.sizes[1, block]
    for slot in range(added):
        copy_row(blends, slot, blocking.templates, blends[slot, blends.shape[1] - 1])
