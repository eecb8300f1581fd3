"""Add the control's runs to those that every design must hold."""

import math

import numpy as np

from mixdesign.design.control import control_steps, repeats_due
from mixdesign.design.supply import build_supply
from mixdesign.model.space import Space
from mixdesign.problem import limits
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Ints
from mixdesign.region.lattice import Lattice


def with_controls(problem: Problem, space: Space, lattice: Lattice, included: Ints) -> Ints:
    """The included runs, and then the control's. With blocks, this settles how many there are."""
    if not (repeats := repeats_due(problem)):
        return included
    if not problem.blocks:
        return np.vstack([included, np.tile(control_steps(problem, lattice), (repeats, 1))])
    if problem.blocks.count:
        return _in_blocks(problem, lattice, included, problem.blocks.count)
    size = problem.blocks.size
    room = problem.blocks.size - repeats
    terms_left = len(space.primary) - sum(point.replicates for point in problem.done)
    fewest = max(math.ceil(terms_left / room), int(included[:, -1].max(initial=1)))
    for blocks in range(_blocks_worth_filling(problem, space, lattice, included), fewest, -1):
        rows = _in_blocks(problem, lattice, included, blocks)
        if len(rows) + build_supply(problem, space, lattice, rows).max_runs > (blocks - 1) * size + repeats:
            return rows
    return _in_blocks(problem, lattice, included, fewest)


def _in_blocks(problem: Problem, lattice: Lattice, included: Ints, blocks: int) -> Ints:
    numbers = np.arange(1, blocks + 1).repeat(repeats_due(problem))
    controls = np.tile(control_steps(problem, lattice), (len(numbers), 1))
    return np.vstack([included, np.column_stack([controls, numbers])])


def _blocks_worth_filling(problem: Problem, space: Space, lattice: Lattice, included: Ints) -> int:
    """How many blocks the stock fills with blends halfway between the typical and the thriftiest.

    The last block needs only one run. The thriftiest blends alone would fill more blocks, but are too alike to
    estimate the model.
    """
    assert problem.blocks is not None
    repeats = repeats_due(problem)
    size = len(problem.names)
    room = problem.blocks.size - repeats
    stock = build_supply(problem, space, lattice, included).owned
    run = (space.geometry.typical * lattice.divisions + lattice.lower) / 2
    block = repeats * control_steps(problem, lattice)[:size] + room * run
    used = block > 0
    counts = (stock + (room - 1 + len(included)) * run)[used] / block[used]
    allowed = problem.blocks.allowed(problem.max_runs or limits.MAX_RUNS + 1)
    return int(min(counts.min(), allowed, limits.MAX_BLOCKS + 1))
