"""Constraints as people write them: `Rye + Spelt <= 60%`, `2 <= A / B <= 4`, `Oil <= 20 phr`.

Each becomes linear in the proportions.
"""

import itertools
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mixdesign.problem import limits, measures, ratios, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.expressions import BATCH, Side, as_sum, meaning_of, parse_sides, read_quantity
from mixdesign.problem.measures import Floats, Measure
from mixdesign.problem.ratios import CONSTANT, Sum, is_constant
from mixdesign.problem.records import Problem
from mixdesign.problem.vocabulary import Vocabulary


def _whole(left: Side, right: Side, words: Vocabulary) -> Floats:
    """What the numbers between these sides are shares of, as a sum of the proportions."""
    problem, kinds, contents = words.problem, left.kinds | right.kinds, left.contents | right.contents
    meanings = {meaning_of(token.unit) for token in (*left.tokens, *right.tokens)} - {(None, None)}
    if len(meanings) > 1 or len(kinds | {part for part, _ in meanings}) > 1:
        raise ProblemError("it mixes weights, volumes or moles, so it is not clear what its number is a share of.")
    kind = str(next(iter(meanings))[1] if meanings else next(iter(kinds)))
    if kind == BATCH:
        return np.ones(len(problem.names))
    if kind == units.MOLES != units.kind_of(problem.unit) and contents:
        if left.has_ingredients or right.has_ingredients:
            raise ProblemError("it adds moles of ingredients to moles of contents. Write it with one or the other.")
        return words.moles_of_contents(contents)
    return measures.whole(problem, kind)


def parse_constraint(line: str, problem: Problem) -> list[dict[str, Any]]:
    """As it stands in a problem file. A line with several relations may need a constraint for each."""
    sides, relations = parse_sides(line, words := Vocabulary(problem))
    pairs = zip(itertools.pairwise(sides), relations, strict=True)
    rules = [_rule(left, relation, right, words) for (left, right), relation in pairs]
    if len(rules) == 2 and rules[0]["coefficients"] == rules[1]["coefficients"] and rules[0].keys() != rules[1].keys():
        return [rules[0] | rules[1]]
    return rules


def _rule(left: Side, relation: str, right: Side, words: Vocabulary) -> dict[str, Any]:
    if left.is_number:
        left, right, relation = right, left, {"<=": ">=", ">=": "<=", "=": "="}[relation]
    difference = ratios.add(left.value, right.value, -1).top
    limit = -difference.pop(CONSTANT, Fraction(0))
    if not any(difference.values()):
        raise ProblemError("it limits no ingredient. Name at least one.")
    if max(map(abs, [limit, *difference.values()])) > limits.MAX_NUMBER:
        raise ProblemError("its numbers are too large.")
    if limit:
        whole = _whole(left, right, words)
        _check_percent(left, right, limit, difference, whole, words.problem)
        if (whole != 1).any():
            difference = ratios.plus(difference, {x: limit * y for x, y in as_sum(whole, words.problem).items()}, -1)
            limit = Fraction(0)
    if not (weights := {name: float(weight) for name, weight in difference.items() if weight}):
        raise ProblemError("every blend meets it exactly, so it limits nothing. Remove it.")
    ends = {"<=": ["upper"], ">=": ["lower"], "=": ["lower", "upper"]}[relation]
    return {"coefficients": weights} | dict.fromkeys(ends, float(limit))


def _check_percent(left: Side, right: Side, limit: Fraction, weights: Sum, whole: Floats, problem: Problem) -> None:
    """A % sign that is missing, or one too many."""
    written = {
        token.unit for token in (*left.tokens, *right.tokens) if token.kind == "number" and token.value == abs(limit)
    }
    # Proportions add up to 1, so no blend takes the sum past its largest weight.
    most = max([1.0, *(abs(float(weights.get(x, 0))) / y for x, y in zip(problem.names, whole, strict=True) if y)])
    if "" in written and abs(limit) > most:
        if not any(measures.content(problem, name).unit != "%" for name in left.contents):
            raise ProblemError(
                f"proportions never add up to {float(limit):g}. Write {float(limit):g}% if you mean percent."
            )
    elif written == {"%"} and len(left.tokens) == 1:
        for name in (name for name in left.contents if measures.content(problem, name).unit != "%"):
            raise ProblemError(
                f"{name} goes up to {most:g}, so it is no percentage. Leave out the % sign, or add it to {name}."
            )


class Stated(NamedTuple):
    measure: Measure
    lower: float | None
    upper: float | None
    is_plain: bool  # a mere sum of the ingredients' proportions


def stated_measure(line: str, problem: Problem) -> Stated | None:
    """What a line keeps between numbers, in the unit of those numbers. None if it is not of that form."""
    sides, relations = parse_sides(line, words := Vocabulary(problem))
    if len(subjects := [at for at, side in enumerate(sides) if not side.is_number]) != 1 or len(sides) > 3:
        return None
    subject, others = sides[subjects[0]], {at: side for at, side in enumerate(sides) if side.is_number}
    numbers = [token for side in others.values() for token in side.tokens if token.kind == "number"]
    if len(used := {token.unit for token in numbers if token.value}) > 1:
        return None
    unit = next(iter(used), "")
    size = float(read_quantity("1", f" {unit}", words)[0].value)
    top, bottom = (
        np.array([float(x.get(name, 0) + x.get(CONSTANT, 0)) for name in problem.names]) for x in subject.value
    )
    if is_a_sum := is_constant(subject.value.bottom):
        bottom = bottom * _whole(subject, Side(numbers), words)
    ends: dict[bool, float] = {}
    for at, side in others.items():
        value = float(side.value.top.get(CONSTANT, 0) / side.value.bottom[CONSTANT]) / size
        is_upper = (at > subjects[0]) == (relations[0] == "<=")
        ends |= dict.fromkeys((False, True) if relations[0] == "=" else (is_upper,), value)
    names = {token.value for token in subject.tokens if token.kind in ("name", "function")}
    is_plain = (
        is_a_sum
        and names <= set(problem.names)
        and subject.kinds == {units.kind_of(problem.unit)}
        and unit not in units.SHARES
    )
    return Stated(Measure(subject.text.strip(), unit, top / size, bottom), ends.get(False), ends.get(True), is_plain)
