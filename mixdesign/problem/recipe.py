"""Ingredients that do not make up the whole batch. One more ingredient then takes up what they leave."""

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


def as_part_of_a_recipe(problem: Problem, low: float, high: float) -> Problem:
    """The problem's ingredients make up from `low` to `high` of each run."""
    if low == high == 1:
        return problem
    if problem.has_free_total:
        raise ProblemError("A share of each run needs the amount per run. Enter that, or clear the share.")
    least, most = (sum(getattr(item, end) for item in problem.ingredients) for end in ("least", "upper"))
    if not 0 <= low <= high <= 1 or not high or high < least - 1e-9 or low > most + 1e-9:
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

    points: dict[str, object] = {field: list(map(scaled, getattr(problem, field))) for field in ("done", "include")}
    points["control"] = scaled(problem.control) if problem.control else None
    rest = {"name": REST, "lower": round(1 - min(high, most), 12), "upper": round(1 - max(low, least), 12)}
    choices = [{**dict(choice), "among": choice.among or problem.names} for choice in problem.choices]
    return problem.replace(ingredients=[*problem.ingredients, rest], choices=choices, **points)


def with_stated_total(problem: Problem) -> Problem:
    """Constraints that keep the sum of all the ingredients below 100 % say that they are part of a recipe."""
    totals = [(rule, ends) for rule in problem.constraints if (ends := _total(rule, problem))]
    low, high = max((x[0] for _, x in totals), default=0), min((x[1] for _, x in totals), default=1)
    if not 0 < high < 1 - 1e-9:
        return problem
    others = [rule for rule in problem.constraints if not _total(rule, problem)]
    recipe = as_part_of_a_recipe(problem.replace(constraints=others), low, high)
    for label in stated_rules(problem):  # a share of the volume or the moles would now need the rest's
        stated_measure(label, recipe)
    return recipe


def _total(rule: Constraint, problem: Problem) -> tuple[float, float] | None:
    weight, *others = {rule.coefficients.get(name, 0) for name in problem.names}
    if others or weight <= 0:
        return None
    return max(rule.lower or 0, 0) / weight, 1 if rule.upper is None else rule.upper / weight


def room_for(maximums: Sequence[float]) -> float:
    """A round batch size that holds all these amounts at once, for ingredients that have no fixed total."""
    if not (needed := HEADROOM * sum(maximums)):
        raise ProblemError("Every maximum is 0. Give the ingredients some room.")
    power = 10.0 ** math.floor(math.log10(needed))
    return float(f"{next(x * power for x in (1, 2, 5, 10) if x * power >= needed):.1g}")


UNUSED_ROOM = {"name": UNUSED, "price": 0}


def recipe_hint(problem: Problem) -> str:
    """For a problem whose maximums add up to less than 100 %."""
    least, most = (sum(getattr(item, end) for item in problem.ingredients) for end in ("least", "upper"))
    if least >= most or REST in problem.names:
        return ""
    middle = next(x for digits in range(1, 13) if least < (x := round((least + most) / 2, digits + 1)) < most)
    total = " + ".join(map(typed_name, problem.names))
    return (
        " If they are only part of a recipe, say what share of each run they make up: add a constraint such as "
        f"{total} = {phrases.number(100 * middle)}%, or with <= for a total that varies."
    )
