"""The step to use when the user gives none."""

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
    """About 1000 or more, such that one step is a round amount and the bounds are whole steps."""
    widths = np.concatenate(
        [(region.upper - region.lower)[region.varying], region.limits - region.rows @ region.centre]
    )
    widths[len(region.varying) :] *= 2  # the centre lies about half a width from each constraint
    usual, least = USUAL_DIVISIONS, (STEPS_PER_RANGE - 1e-6) / widths.min()
    # Bounds in such a unit fall between the steps.
    usual *= 10 if problem.stated_in in units.SHARES else 1
    while usual < min(least, limits.MAX_DIVISIONS):
        usual *= 10
    included = [x / sum(point.proportions) for point in problem.include for x in point.proportions]
    fixed = np.append(np.delete(region.lower, region.varying), included)
    stated = [end for item in problem.ingredients for end in (item.lower, item.upper)]
    floors = region.presence.floors[region.presence.floors > 0]
    bounds = [
        end for end in [*region.lower.tolist(), *region.upper.tolist()] if any(abs(end - x) < 1e-11 for x in stated)
    ]
    bounds += [*floors.tolist(), *np.abs(region.levels).tolist()]
    options = [n for n in _round_divisions(problem.batch_size) if n >= min(max(usual / 2, least), usual)]
    options = [n for n in options if all(_reaches(n, value) for value in fixed)]
    if not options:
        return _finer_for(fixed.tolist(), usual)
    options = [n for n in options if n <= MOST_REFINEMENT * usual] or options[:1]
    return min(options, key=lambda n: (-sum(_reaches(n, end) for end in bounds), abs(math.log(n / usual))))


@lru_cache(maxsize=16)
def _round_divisions(batch: float) -> list[int]:
    """The ways to divide the batch into steps of 1, 2, 2.5 or 5 times a power of ten, coarsest first."""
    exact, top = Fraction(f"{batch:.12g}"), math.ceil(math.log10(batch))
    counts = (exact / (digits * Fraction(10) ** power) for power in range(top - 11, top) for digits in (10, 20, 25, 50))
    return sorted(int(count) for count in counts if count.denominator == 1 and count <= limits.MAX_DIVISIONS)


def _reaches(divisions: int, proportion: float) -> bool:
    return abs(proportion * divisions - round(proportion * divisions)) < 1e-11 * divisions


def _finer_for(fixed: list[float], divisions: int) -> int:
    """Where no round amount makes up a fixed proportion, such as a third."""
    for value in fixed:
        finer = math.lcm(divisions, Fraction(value).limit_denominator(10**7).denominator)
        divisions = finer if finer <= limits.MAX_DIVISIONS else divisions
    return divisions
