"""Deal runs into blocks before the annealer takes over, and check the limits on blocks."""

import numpy as np

from mixdesign.design.control import repeats_due
from mixdesign.model.basis import few_probes, rank
from mixdesign.model.space import Space
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats, Ints


def blocks_needed(problem: Problem, space: Space, done: Floats) -> int:
    """One for each of the model's effects that neither differences within a block nor the done runs can show."""
    if not (shared := problem.shared_columns):
        return 0
    rows = few_probes(space.geometry, space.terms)
    mates = np.roll(rows, 1, axis=0)
    mates[:, shared] = rows[:, shared]
    within = (space.rough_basis.matrix(rows) - space.rough_basis.matrix(mates)) / np.sqrt(len(rows))
    return len(space.primary) - rank(space.rough_basis.primary_part(np.vstack([within, done])))


def included_in_blocks(problem: Problem, included: Ints, fewest_runs: int) -> Ints:
    """The runs that must be included, each with a block from 1 up: together if blocks share a setting, else apart."""
    assert problem.blocks is not None
    shared = problem.shared_columns
    size = problem.blocks.size - repeats_due(problem)
    blocks: list[list[int]] = []
    least_blocks = 0 if shared else problem.blocks.allowed(fewest_runs)
    numbers = np.zeros(len(included), np.int64)
    for at, row in enumerate(included):
        fitting = [own for own in blocks if len(own) < size and (included[own[0], shared] == row[shared]).all()]
        if len(blocks) < least_blocks or not fitting:
            blocks.append([])
            fitting = blocks[-1:]
        block = min(fitting, key=len)
        block.append(at)
        numbers[at] = blocks.index(block) + 1
    return np.column_stack([included, numbers])


def renumbered(rows: Ints, kept: int) -> Ints:
    """With the blocks after the first `kept` numbered without gaps, in a shuffled order."""
    rows = rows.copy()
    free = rows[:, -1] > kept
    labels, which = np.unique(rows[free, -1], return_inverse=True)
    rows[free, -1] = kept + 1 + np.random.default_rng(0).permutation(len(labels))[which]
    return rows


def dealt_into_blocks(problem: Problem, runs: Ints, included: Ints) -> Ints:
    """The runs, dealt into as many blocks as they may take, beside the included ones."""
    assert problem.blocks is not None
    rows = np.vstack([included, runs])
    shared = problem.shared_columns
    blocks = max(problem.blocks.allowed(len(rows)), int(included[:, -1].max(initial=0)))
    sizes = np.bincount(included[:, -1] - 1, minlength=min(blocks, len(rows)))
    for at in range(len(included), len(rows)):
        emptiest = sizes.argmin()
        sizes[emptiest] += 1
        rows[at, -1] = emptiest + 1
        first_in_block = (rows[:, -1] == rows[at, -1]).argmax()
        rows[at, shared] = rows[first_in_block, shared]
    return rows[len(included) :]


def check_blocks(problem: Problem, needed: int, most_runs: int) -> None:
    """Refuse blocks that cannot hold a design, or that are past the limits."""
    if (blocks := problem.blocks) is None:
        return
    if blocks.count and needed > blocks.count:
        raise ProblemError(
            f"The model needs at least {needed} blocks, because of what stays the same within each, and there may be "
            f"{blocks.count}. Allow more blocks, or choose a smaller model."
        )
    count = min(blocks.allowed(most_runs), most_runs)
    if count > limits.MAX_BLOCKS:
        raise ProblemError(
            f"The runs could take {count:,} blocks, and the limit is {limits.MAX_BLOCKS}. "
            "Set the most runs or blocks allowed."
        )
    if problem.shared_columns and min(blocks.size, most_runs) > limits.MAX_TIED_BLOCK:
        raise ProblemError(
            f"A block that shares a setting or a blend can hold {phrases.count(limits.MAX_TIED_BLOCK, 'run')} at most. "
            "Make the blocks smaller."
        )
