"""Turns typed constraints, such as `A + B <= 60%`, `2 <= A / B <= 4` or `Oil <= 20 phr`, into linear ones."""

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

_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}  # the relation when its sides are swapped
_LIMITED_ENDS = {"<=": ["upper"], ">=": ["lower"], "=": ["lower", "upper"]}


def _whole(left: Side, right: Side, vocabulary: Vocabulary) -> Floats:
    """What the numbers between these sides are shares of, as a sum of the proportions."""
    problem = vocabulary.problem
    kinds = left.kinds | right.kinds
    contents = left.contents | right.contents
    meanings = {meaning_of(token.unit) for token in (*left.tokens, *right.tokens)} - {(None, None)}
    if len(meanings) > 1 or len(kinds | {part for part, _ in meanings}) > 1:
        raise ProblemError("it mixes weights, volumes or moles, so it is not clear what its number is a share of.")
    if meanings:
        _, unit_whole = meanings.pop()
        kind = str(unit_whole)
    else:
        kind = next(iter(kinds))
    if kind == BATCH:
        return np.ones(len(problem.names))
    if contents and kind == units.MOLES and units.kind_of(problem.unit) != units.MOLES:
        if left.has_ingredients or right.has_ingredients:
            raise ProblemError("it adds moles of ingredients to moles of contents. Write it with one or the other.")
        return vocabulary.moles_of_contents(contents)
    return measures.whole(problem, kind)


def parse_constraint(line: str, problem: Problem) -> list[dict[str, Any]]:
    """The line's constraints, as in a problem file. A lower and an upper limit on the same sum become one."""
    vocabulary = Vocabulary(problem)
    sides, relations = parse_sides(line, vocabulary)
    pairs = zip(itertools.pairwise(sides), relations, strict=True)
    rules = [_rule(left, relation, right, vocabulary) for (left, right), relation in pairs]
    if len(rules) == 2:
        first, second = rules
        if first["coefficients"] == second["coefficients"] and first.keys() != second.keys():
            return [first | second]
    return rules


def _rule(left: Side, relation: str, right: Side, vocabulary: Vocabulary) -> dict[str, Any]:
    if left.is_number:
        left, right = right, left
        relation = _MIRRORED[relation]
    difference = ratios.add(left.value, right.value, -1).top
    limit = -difference.pop(CONSTANT, Fraction(0))
    if not any(difference.values()):
        raise ProblemError("it limits no ingredient. Name at least one.")
    if max(map(abs, [limit, *difference.values()])) > limits.MAX_NUMBER:
        raise ProblemError("its numbers are too large.")
    if limit:
        whole = _whole(left, right, vocabulary)
        _check_percent(left, right, limit, difference, whole, vocabulary.problem)
        if (whole != 1).any():
            limit_as_sum = {name: limit * weight for name, weight in as_sum(whole, vocabulary.problem).items()}
            difference = ratios.plus(difference, limit_as_sum, -1)
            limit = Fraction(0)
    weights = {name: float(weight) for name, weight in difference.items() if weight}
    if not weights:
        raise ProblemError("every blend meets it exactly, so it limits nothing. Remove it.")
    return {"coefficients": weights} | dict.fromkeys(_LIMITED_ENDS[relation], float(limit))


def _check_percent(left: Side, right: Side, limit: Fraction, weights: Sum, whole: Floats, problem: Problem) -> None:
    """Raises ProblemError if a % sign seems to be missing, or to be one too many."""
    tokens = (*left.tokens, *right.tokens)
    limit_units = {token.unit for token in tokens if token.kind == "number" and token.value == abs(limit)}
    # Proportions add up to 1, so no blend takes the sum past its largest weight.
    most = 1.0
    for name, weight_in_whole in zip(problem.names, whole, strict=True):
        if weight_in_whole:
            most = max(most, abs(float(weights.get(name, 0))) / weight_in_whole)
    unitless_contents = [name for name in left.contents if measures.content(problem, name).unit != "%"]
    if "" in limit_units and abs(limit) > most and not unitless_contents:
        raise ProblemError(
            f"proportions never add up to {float(limit):g}. Write {float(limit):g}% if you mean percent."
        )
    if limit_units == {"%"} and len(left.tokens) == 1 and unitless_contents:
        name = unitless_contents[0]
        raise ProblemError(
            f"{name} goes up to {most:g}, so it is no percentage. Leave out the % sign, or add it to {name}."
        )


class StatedRule(NamedTuple):
    """A constraint as the user stated it: a measure, and its limits in that measure's unit."""

    measure: Measure
    lower: float | None
    upper: float | None
    is_plain: bool  # a mere sum of the ingredients' proportions


def stated_measure(line: str, problem: Problem) -> StatedRule | None:
    """What a line keeps between numbers, in the unit of those numbers. None if it is not of that form."""
    vocabulary = Vocabulary(problem)
    sides, relations = parse_sides(line, vocabulary)
    number_sides = {at: side for at, side in enumerate(sides) if side.is_number}
    if len(number_sides) != len(sides) - 1 or len(sides) > 3:
        return None
    subject_at = next(at for at in range(len(sides)) if at not in number_sides)
    subject = sides[subject_at]

    numbers = [token for side in number_sides.values() for token in side.tokens if token.kind == "number"]
    used_units = {token.unit for token in numbers if token.value}
    if len(used_units) > 1:
        return None
    unit = next(iter(used_units), "")
    one_unit, _ = read_quantity("1", f" {unit}", vocabulary)
    unit_size = float(one_unit.value)

    top = _as_weights(subject.value.top, problem)
    bottom = _as_weights(subject.value.bottom, problem)
    is_a_sum = is_constant(subject.value.bottom)
    if is_a_sum:
        bottom = bottom * _whole(subject, Side(numbers), vocabulary)

    ends = {}
    for at, side in number_sides.items():
        value = float(side.value.top.get(CONSTANT, 0) / side.value.bottom[CONSTANT]) / unit_size
        relation = relations[0] if at > subject_at else _MIRRORED[relations[0]]
        for end in _LIMITED_ENDS[relation]:
            ends[end] = value

    names = {token.value for token in subject.tokens if token.kind in ("name", "function")}
    is_plain = (
        is_a_sum
        and names <= set(problem.names)
        and subject.kinds == {units.kind_of(problem.unit)}
        and unit not in units.SHARES
    )
    measure = Measure(subject.text.strip(), unit, top / unit_size, bottom)
    return StatedRule(measure, ends.get("lower"), ends.get("upper"), is_plain)


def _as_weights(total: Sum, problem: Problem) -> Floats:
    """A weight for each ingredient. Proportions add up to 1, so the sum's constant is added to every weight."""
    return np.array([float(total.get(name, 0) + total.get(CONSTANT, 0)) for name in problem.names])
