"""Chooses the weighing step when the user gives none."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from mixdesign.problem import limits, units
from mixdesign.problem.records import Problem
from mixdesign.region.union import Region

STEPS_PER_RANGE = 10
USUAL_DIVISIONS = 1000
MOST_REFINEMENT = 100  # how much finer the step may get to reach a bound


def default_divisions(problem: Problem, region: Region) -> int:
    """The steps in a batch: about 1000 or more, such that a step is a round amount and bounds are whole steps."""
    least = (STEPS_PER_RANGE - 1e-6) / _narrowest_width(region)
    usual = USUAL_DIVISIONS
    if problem.stated_in in units.SHARES:  # bounds in such a unit fall between the steps
        usual *= 10
    while usual < min(least, limits.MAX_DIVISIONS):
        usual *= 10

    included = [share / sum(point.proportions) for point in problem.include for share in point.proportions]
    fixed = np.append(np.delete(region.lower, region.varying), included)
    fewest = min(max(usual / 2, least), usual)
    options = [
        divisions
        for divisions in _round_divisions(problem.batch_size)
        if divisions >= fewest and all(_reaches(divisions, value) for value in fixed)
    ]
    if not options:
        return _finer_for(fixed.tolist(), usual)

    bounds = _bounds_to_reach(problem, region)

    def most_bounds_then_most_usual(divisions: int) -> tuple[int, float]:
        return -sum(_reaches(divisions, bound) for bound in bounds), abs(math.log(divisions / usual))

    not_too_fine = [divisions for divisions in options if divisions <= MOST_REFINEMENT * usual]
    return min(not_too_fine or options[:1], key=most_bounds_then_most_usual)


def _narrowest_width(region: Region) -> float:
    ranges = (region.upper - region.lower)[region.varying]
    across_constraints = 2 * (region.limits - region.rows @ region.centre)  # the centre lies about halfway across
    return float(np.concatenate([ranges, across_constraints]).min())


def _bounds_to_reach(problem: Problem, region: Region) -> list[float]:
    """The region's bounds that the user stated, the minimums of optional ingredients, and the equalities' levels."""
    stated = [end for item in problem.ingredients for end in (item.lower, item.upper)]
    ends = [*region.lower.tolist(), *region.upper.tolist()]
    bounds = [end for end in ends if any(abs(end - stated_end) < 1e-11 for stated_end in stated)]
    floors = region.presence.floors[region.presence.floors > 0]
    return [*bounds, *floors.tolist(), *np.abs(region.levels).tolist()]


@lru_cache(maxsize=16)
def _round_divisions(batch: float) -> list[int]:
    """The ways to divide the batch into steps of 1, 2, 2.5 or 5 times a power of ten, coarsest first."""
    exact = Fraction(f"{batch:.12g}")
    top = math.ceil(math.log10(batch))
    counts = (exact / (digits * Fraction(10) ** power) for power in range(top - 11, top) for digits in (10, 20, 25, 50))
    return sorted(int(count) for count in counts if count.denominator == 1 and count <= limits.MAX_DIVISIONS)


def _reaches(divisions: int, proportion: float) -> bool:
    return abs(proportion * divisions - round(proportion * divisions)) < 1e-11 * divisions


def _finer_for(fixed: list[float], divisions: int) -> int:
    """More divisions, for fixed proportions that no round amount makes up, such as a third."""
    for value in fixed:
        finer = math.lcm(divisions, Fraction(value).limit_denominator(10**7).denominator)
        if finer <= limits.MAX_DIVISIONS:
            divisions = finer
    return divisions
