"""Ratios of weighted sums of the proportions, in exact arithmetic."""

from fractions import Fraction
from typing import NamedTuple

from mixdesign.problem.errors import ProblemError

CONSTANT = ""  # the key of a sum's constant; no ingredient has an empty name

Sum = dict[str, Fraction]


class Ratio(NamedTuple):
    top: Sum
    bottom: Sum


def is_constant(total: Sum) -> bool:
    return not any(weight for name, weight in total.items() if name != CONSTANT)


def plus(left: Sum, right: Sum, sign: int = 1) -> Sum:
    return {name: left.get(name, Fraction(0)) + sign * right.get(name, 0) for name in left | right}


def times(left: Sum, right: Sum) -> Sum:
    if is_constant(left):
        left, right = right, left
    if not is_constant(right):
        raise ProblemError(
            "it multiplies ingredients together, so it is not linear. Compare a sum or one ratio with a number."
        )
    return {name: weight * right.get(CONSTANT, 0) for name, weight in left.items()}


def number(value: int | Fraction) -> Ratio:
    return Ratio({CONSTANT: Fraction(value)}, {CONSTANT: Fraction(1)})


def ratio(top: Sum, bottom: Sum) -> Ratio:
    if not any(bottom.values()):
        raise ProblemError("it divides by zero.")
    if is_constant(bottom):
        return Ratio(times(top, {CONSTANT: 1 / bottom[CONSTANT]}), {CONSTANT: Fraction(1)})
    constant = bottom.get(CONSTANT, 0)
    # Proportions add up to 1, so a divisor like 1 - A is safe too.
    if constant < 0 or any(constant + weight < 0 for name, weight in bottom.items() if name != CONSTANT):
        raise ProblemError("it divides by something that can be negative. Divide by a sum of ingredients only.")
    return Ratio(top, bottom)


def add(left: Ratio, right: Ratio, sign: int) -> Ratio:
    if left.bottom == right.bottom:
        return Ratio(plus(left.top, right.top, sign), left.bottom)
    top = plus(times(left.top, right.bottom), times(right.top, left.bottom), sign)
    return Ratio(top, times(left.bottom, right.bottom))
