"""Check the arguments that the planning functions share."""

import numbers

from mixdesign.design.precision import USUAL_SHARE, Precision
from mixdesign.problem import limits
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem


def checked_number(value: object, what: str, *, may_be_zero: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not abs(float(value)) <= limits.MAX_NUMBER:
        raise ProblemError(f"{what} must be a finite number, not {value!r}.")
    if float(value) < 0 or (value == 0 and not may_be_zero):
        raise ProblemError(f"{what} is {float(value):g}, but must be {'0 or more' if may_be_zero else 'more than 0'}.")
    return float(value)


def for_sale(problem: Problem) -> tuple[int, ...]:
    """The positions of the ingredients that can run out and have a price."""
    return tuple(i for i, item in enumerate(problem.ingredients) if item.price is not None and item.stock is not None)


def purchasable(problem: Problem) -> tuple[int, ...]:
    found = for_sale(problem)
    if not found:
        raise ProblemError(
            "No ingredient with a limited stock has a price, so nothing can be bought. "
            f"Enter a price per {problem.unit} for each ingredient that you could buy."
        )
    return found


def checked_precision(scatter: float | None, within: float | None, share: float = USUAL_SHARE) -> Precision | None:
    if scatter is None and within is None:
        return None
    if scatter is None or within is None:
        raise ProblemError("Give both how much measurements scatter, and within how much predictions should be.")
    if checked_number(share, "The share of the allowed blends") > 1:
        raise ProblemError(
            f"The share of the allowed blends is {share:g}, but cannot exceed 1. "
            "For 80 %, write 0.8 or, in the command, 80%."
        )
    return Precision(checked_number(scatter, "The scatter"), checked_number(within, "The margin"), float(share))
