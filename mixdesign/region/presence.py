"""Works out which ingredients a blend may hold together. A set of them is a whole number with a bit for each."""

from typing import NamedTuple

import numpy as np

from mixdesign.problem import limits
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Bools, Floats, Ints
from mixdesign.region.rules import TOLERANCE


def as_sets(members: Bools) -> Ints:
    return members @ (1 << np.arange(members.shape[-1], dtype=np.int64))


def as_members(sets: Ints, size: int) -> Bools:
    return ((sets[:, None] >> np.arange(size)) & 1) == 1


def counts_allowed(sets: Ints, choices: Ints) -> Bools:
    """For each set and each choice, whether it is kept."""
    counts = np.bitwise_count(sets[:, None] & choices[:, 0])
    return (counts >= choices[:, 1]) & (counts <= choices[:, 2])


class Presence(NamedTuple):
    floors: Floats  # the least of each optional ingredient where it is present, and 0 for the others
    choices: Ints  # a row for each choice: its set of ingredients, and the fewest and the most of them

    @classmethod
    def of(cls, problem: Problem) -> "Presence":
        names = problem.names
        choices = []
        for choice in problem.choices:
            among = as_sets(np.isin(names, choice.among or names))
            most = len(names) if choice.at_most is None else min(choice.at_most, len(names))
            choices.append([among, choice.at_least or 0, most])
        floors = np.array([item.lower - item.least for item in problem.ingredients])
        return cls(floors.round(12), np.array(choices, np.int64).reshape(-1, 3))

    @property
    def matters(self) -> bool:
        return bool(len(self.choices) or self.floors.any())

    def allows(self, blends: Floats, allowance: Floats | float = TOLERANCE) -> Bools:
        present = blends > TOLERANCE
        enough = (blends >= self.floors - allowance) | ~present
        return np.logical_and(enough.all(1), counts_allowed(as_sets(present), self.choices).all(1))


def largest_sets(presence: Presence, lower: Floats, upper: Floats) -> Ints:
    """The allowed sets that can make a whole blend, leaving out those to which a trace of another could be added.

    The ingredients are decided one by one, and a partial set is given up as soon as it must fail.
    """
    among, fewest, most = presence.choices.T
    floors = np.maximum(lower, presence.floors)
    possible = upper > 0
    capped = as_members(among[most < np.bitwise_count(among)], len(lower)).any(0)
    open_to_choice = possible & (lower == 0) & (capped | (floors > 0))
    always_in = (possible & ~open_to_choice)[None]
    may_be_traces = as_sets(open_to_choice & (floors == 0))

    # The partial sets, with the least and the most that each one's ingredients add up to.
    sets = as_sets(always_in)
    least = always_in @ floors
    greatest = always_in @ upper
    undecided = open_to_choice.copy()
    for index in [None, *np.flatnonzero(open_to_choice)]:  # None checks the first set before any decision
        if index is not None:
            undecided[index] = False
            sets = np.append(sets, sets | (1 << index))
            least = np.append(least, least + floors[index])
            greatest = np.append(greatest, greatest + upper[index])
        later = as_sets(undecided)
        shut_out = np.zeros_like(sets)  # the members of the choices that may yet be full
        kept = (least <= 1 + TOLERANCE) & (greatest + undecided @ upper >= 1 - TOLERANCE)
        for members, low, high in zip(among, fewest, most, strict=True):
            reachable = np.bitwise_count((sets | later) & members)
            kept &= (reachable >= low) & (np.bitwise_count(sets & members) <= high)
            shut_out |= np.where(reachable >= high, members, 0)
        could_still_join = may_be_traces & ~(sets | later | shut_out)
        kept &= could_still_join == 0
        sets, least, greatest = sets[kept], least[kept], greatest[kept]
        if len(sets) > limits.MAX_INGREDIENT_SETS:
            raise ProblemError(
                f"The choices and optional ingredients leave more than {limits.MAX_INGREDIENT_SETS:,} sets of "
                "ingredients to look at, which is the limit. Allow fewer in a blend, or remove some ingredients."
            )
    return sets
