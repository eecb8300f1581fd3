"""Checks whether a design can measure the noise, test the model, and survive a failed run."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, milp

from mixdesign.problem.parts import Requirements
from mixdesign.region.arrays import Bools, Floats

# Distances between runs, as a share of an ingredient's range.
SAME = 1e-9
TWINS = 0.05 - 1e-9  # runs that differ by less than this are near copies
APART = 0.2 - 1e-9  # blends count for lack of fit only if they are this far from each other
ESSENTIAL = 1 - 1e-7  # the leverage of a run without which the model cannot be estimated
MOST_FOR_EXACT_COUNT = 100
ENOUGH_SPARE_RUNS = 3
SAFE_LEVERAGE = 0.9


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
    different = np.unique((distances < SAME).argmax(1))
    between = distances[np.ix_(different, different)]
    lack_of_fit = 0
    if len(different) > terms:
        lack_of_fit = max(most_apart(between < APART) - terms, 0)
    return Checks(
        replicates=runs - len(different),
        lack_of_fit=lack_of_fit,
        max_leverage=min(float(leverages.max()), 1.0),
        twins=count_twins(between),
    )


def count_twins(distances: Floats) -> int:
    return int(((distances >= SAME) & (distances < TWINS)).sum()) // 2


def most_apart(close: Bools) -> int:
    """The most points of which no two are close: a maximum independent set. Each point is close to itself.

    If many points are close to each other, the answer is a lower bound.
    """
    count = 0
    while len(close):
        # A point whose neighbours are all close to each other is always worth taking.
        order = np.argsort(close.sum(1), kind="stable")
        safe = next((at for at in order[:50] if close[np.ix_(close[at], close[at])].all()), None)
        if safe is None and len(close) <= MOST_FOR_EXACT_COUNT:
            return count + _exactly_most_apart(close)
        alone = close.sum(1) == 1
        if alone.any():
            count += int(alone.sum())
            gone = alone
        else:
            count += 1
            gone = close[order[0] if safe is None else safe]
        close = close[np.ix_(~gone, ~gone)]
    return count


def _exactly_most_apart(close: Bools) -> int:
    """By an integer program that takes at most one of each close pair."""
    pairs = np.eye(len(close))[np.argwhere(np.triu(close, 1))].sum(1)
    best = milp(-np.ones(len(close)), integrality=1, bounds=(0, 1), constraints=LinearConstraint(pairs, ub=1))
    return round(-best.fun)
