"""Adds an ingredient for the rest of the batch, where the problem's ingredients are only part of a recipe."""

import math
from collections.abc import Sequence

from mixdesign.problem import phrases
from mixdesign.problem.control import Control
from mixdesign.problem.derived import stated_rules
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import typed_name
from mixdesign.problem.parts import Constraint, Point
from mixdesign.problem.records import REST, UNUSED, Problem
from mixdesign.problem.typed_constraints import stated_measure

HEADROOM = 1.25  # so that a run which is weighed a little over still fits
UNUSED_ROOM = {"name": UNUSED, "price": 0}  # the ingredient that fills the batch when there is no fixed total


def _sums_of_bounds(problem: Problem) -> tuple[float, float]:
    return sum(item.least for item in problem.ingredients), sum(item.upper for item in problem.ingredients)


def as_part_of_a_recipe(problem: Problem, low: float, high: float) -> Problem:
    """The problem with a rest of the recipe, so that its own ingredients make up `low` to `high` of each run."""
    if low == high == 1:
        return problem
    if problem.has_free_total:
        raise ProblemError("A share of each run needs the amount per run. Enter that, or clear the share.")
    least, most = _sums_of_bounds(problem)
    is_a_share = 0 <= low <= high <= 1 and high > 0
    if not is_a_share or high < least - 1e-9 or low > most + 1e-9:
        share = " to ".join(dict.fromkeys(map(phrases.percent, (low, high))))
        raise ProblemError(
            f"The ingredients cannot make up {share} of each run: their bounds allow more than "
            f"{phrases.percent(least)} and less than {phrases.percent(min(most, 1))}. "
            "Bounds are shares of the whole run."
        )
    if low < high and (problem.done or problem.include):
        raise ProblemError("The runs already made have no rest of the recipe. Add them from a table instead.")
    if low < high and problem.control:
        raise ProblemError("The control has no rest of the recipe. List that as an ingredient, with its share.")

    def scaled(point: Point | Control) -> dict[str, object]:
        shares = [low * part / sum(point.proportions) for part in point.proportions]
        return dict(point) | {"proportions": [*shares, round(1 - low, 12)]}

    done = [scaled(point) for point in problem.done]
    include = [scaled(point) for point in problem.include]
    control = scaled(problem.control) if problem.control else None
    rest = {"name": REST, "lower": round(1 - min(high, most), 12), "upper": round(1 - max(low, least), 12)}
    choices = [{**dict(choice), "among": choice.among or problem.names} for choice in problem.choices]
    return problem.replace(
        ingredients=[*problem.ingredients, rest], choices=choices, done=done, include=include, control=control
    )


def with_stated_total(problem: Problem) -> Problem:
    """Constraints that keep the sum of all the ingredients below 100 % say that they are part of a recipe."""
    totals = []
    others = []
    for rule in problem.constraints:
        if total := _limits_on_total(rule, problem):
            totals.append(total)
        else:
            others.append(rule)
    low = max((lower for lower, _ in totals), default=0)
    high = min((upper for _, upper in totals), default=1)
    if not 0 < high < 1 - 1e-9:
        return problem
    recipe = as_part_of_a_recipe(problem.replace(constraints=others), low, high)
    # Raises if a rule is about a share of the volume or the moles, which would now need those of the rest.
    for label in stated_rules(problem):
        stated_measure(label, recipe)
    return recipe


def _limits_on_total(rule: Constraint, problem: Problem) -> tuple[float, float] | None:
    """The constraint's limits on the sum of all the ingredients. None if it is about anything else."""
    weight, *other_weights = {rule.coefficients.get(name, 0) for name in problem.names}
    if other_weights or weight <= 0:
        return None
    lower = max(rule.lower or 0, 0) / weight
    upper = 1 if rule.upper is None else rule.upper / weight
    return lower, upper


def room_for(maximums: Sequence[float]) -> float:
    """A round batch size that holds all these amounts at once, for ingredients that have no fixed total."""
    needed = HEADROOM * sum(maximums)
    if not needed:
        raise ProblemError("Every maximum is 0. Give the ingredients some room.")
    power = 10.0 ** math.floor(math.log10(needed))
    batch = next(digit * power for digit in (1, 2, 5, 10) if digit * power >= needed)
    return float(f"{batch:.1g}")


def recipe_hint(problem: Problem) -> str:
    """Advice to append to the error for maximums that add up to less than 100 %. It may be empty."""
    least, most = _sums_of_bounds(problem)
    if least >= most or REST in problem.names:
        return ""
    roundest_first = (round((least + most) / 2, digits) for digits in range(2, 14))
    middle = next(share for share in roundest_first if least < share < most)
    total = " + ".join(map(typed_name, problem.names))
    return (
        " If they are only part of a recipe, say what share of each run they make up: add a constraint such as "
        f"{total} = {phrases.number(100 * middle)}%, or with <= for a total that varies."
    )
