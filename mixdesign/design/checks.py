"""What a statistician asks of a design: can it measure the noise, test the model, and survive a failed run?"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, milp

from mixdesign.problem.parts import Requirements
from mixdesign.region.arrays import Bools, Floats

# Distances between runs, as a share of an ingredient's range.
SAME, TWINS, APART = 1e-9, 0.05 - 1e-9, 0.2 - 1e-9
ESSENTIAL = 1 - 1e-7  # the leverage of a run without which the model cannot be estimated
MOST_FOR_EXACT_COUNT = 100
ENOUGH_SPARE_RUNS, SAFE_LEVERAGE = 3, 0.9


class Checks(NamedTuple):
    replicates: int
    lack_of_fit: int
    max_leverage: float
    twins: int

    def unmet(self, required: Requirements | None) -> list[str]:
        """The names of the requirements that fail."""
        wanted = required or Requirements()
        failing = {
            "replicates": self.replicates < (wanted.replicates or 0),
            "lack_of_fit": self.lack_of_fit < (wanted.lack_of_fit or 0),
            "max_leverage": self.max_leverage > (wanted.max_leverage or 1) + 1e-9,
        }
        return [name for name, fails in failing.items() if fails]


def run_checks(distances: Floats, runs: int, terms: int, leverages: Floats) -> Checks:
    """`distances` are between the rows of a design, in which a blend may stand more than once."""
    first = np.unique((distances < SAME).argmax(1))
    between = distances[np.ix_(first, first)]
    spare = most_apart(between < APART) - terms if len(first) > terms else 0
    return Checks(runs - len(first), max(spare, 0), min(float(leverages.max()), 1.0), count_twins(between))


def count_twins(distances: Floats) -> int:
    return int(((distances >= SAME) & (distances < TWINS)).sum()) // 2


def most_apart(close: Bools) -> int:
    """The most points of which no two are close. Each is close to itself. In a large tangle it is a lower bound."""
    count = 0
    while len(close):
        # A point whose neighbours are all close to each other is always worth taking.
        order = np.argsort(close.sum(1), kind="stable")
        safe = next((at for at in order[:50] if close[np.ix_(close[at], close[at])].all()), None)
        if safe is None and len(close) <= MOST_FOR_EXACT_COUNT:
            pairs = np.eye(len(close))[np.argwhere(np.triu(close, 1))].sum(1)
            best = milp(-np.ones(len(close)), integrality=1, bounds=(0, 1), constraints=LinearConstraint(pairs, ub=1))
            return count + round(-best.fun)
        alone = close.sum(1) == 1
        gone = alone if alone.any() else close[order[0] if safe is None else safe]
        count, close = count + max(int(alone.sum()), 1), close[np.ix_(~gone, ~gone)]
    return count
