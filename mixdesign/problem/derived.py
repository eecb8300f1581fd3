"""Quantities that are calculated from a blend: its contents, and the expressions that its rules limit."""

import contextlib
import re
from collections.abc import Iterator
from functools import lru_cache

from mixdesign.problem import measures, phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key, typed_name
from mixdesign.problem.measures import Measure
from mixdesign.problem.notes import Caution, Severity
from mixdesign.problem.records import UNUSED, Problem
from mixdesign.problem.typed_constraints import StatedRule, stated_measure
from mixdesign.problem.vocabulary import Vocabulary, formula_mass

_FIELDS_FOR_PARSING = {"ingredients", "constraints", "unit", "batch_size", "base"}


def stated_rules(problem: Problem) -> dict[str, StatedRule]:
    """The constraints that keep one expression between numbers, by their labels."""
    if not problem.constraints:
        return {}
    return _cached_stated_rules(problem.model_dump_json(include=_FIELDS_FOR_PARSING))


@lru_cache(maxsize=16)
def _cached_stated_rules(problem_json: str) -> dict[str, StatedRule]:
    problem = Problem.model_validate_json(problem_json)
    by_label = {}
    for label in dict.fromkeys(rule.label for rule in problem.constraints if rule.label):
        with contextlib.suppress(ProblemError):  # in a problem file, a label may be any words
            if stated := stated_measure(label, problem):
                by_label[label] = stated
    return by_label


def is_a_bound(stated: StatedRule, problem: Problem) -> bool:
    """Whether the rule limits a single ingredient, in the unit in which all ingredients are shown."""
    if stated.measure.unit != problem.stated_in:
        return False
    is_one_ingredient = stated.measure.name in map(typed_name, problem.names)
    return is_one_ingredient and measures.shares(problem)[0].unit == problem.stated_in


def derived_measures(problem: Problem) -> list[Measure]:
    """Every content, and then each expression of a rule that is not already shown in another way."""
    ingredient_keys = set(map(name_key, problem.names))
    contents = []
    for name in problem.content_names:
        content = measures.content(problem, name)
        if name_key(name) in ingredient_keys:
            content = content._replace(name=f"{name} content")
        contents.append(content)

    content_keys = {name_key(typed_name(name)) for name in problem.content_names}
    expressions = {}
    for rule in stated_rules(problem).values():
        is_a_content = name_key(rule.measure.name) in content_keys and rule.measure.unit in ("", "%")
        if not (rule.is_plain or is_a_bound(rule, problem) or is_a_content):
            expressions[rule.measure.title] = rule.measure
    return [*contents, *expressions.values()]


def sheet_measures(problem: Problem) -> list[Measure]:
    """What a weighing sheet shows beside its amounts. The titles keep a reader from taking them for results."""
    ratios = measures.shares(problem) if measures.are_ratios(problem) else []
    calculated = [measure._replace(name=f"{measure.name}, calculated") for measure in derived_measures(problem)]
    of_ingredients = [measure for measure in (*measures.known_weights(problem), *ratios) if measure.name != UNUSED]
    return [*of_ingredients, *calculated]


def assumptions(problem: Problem) -> Iterator[str]:
    """Notes and warnings about what the calculations take for granted."""
    batch_kind = units.kind_of(problem.unit)
    labels = " ".join(rule.label or "" for rule in problem.constraints)
    used_units = {problem.stated_in or "", *(rule.measure.unit for rule in stated_rules(problem).values())}
    used_kinds = {batch_kind}
    for unit in used_units & units.SHARES.keys():
        used_kinds |= {units.SHARES[unit].part, units.SHARES[unit].whole}

    uses_volumes = units.VOLUME in used_kinds or re.search(r"(?i)vol ?\(", labels)
    if uses_volumes and any(item.density for item in problem.ingredients):
        yield "Volumes are taken to add up: nothing shrinks on mixing, and no air is held."
    yield from _content_assumptions(problem, labels)
    if units.MOLES in used_kinds or re.search(r"(?i)mol ?\(", labels):
        yield from _mole_assumptions(problem, labels, used_units)
    if problem.content_names and batch_kind != units.WEIGHT:
        yield Caution(
            f"The batch is in {problem.unit}, so contents blend by {units.KIND_WORDS[batch_kind]}, not by weight.",
            code="not-by-weight",
            severity=Severity.REMARK,
            unit=problem.unit,
        )
    if problem.has_free_total:
        yield "The amounts have no fixed total. If every run must weigh the same, give the amount per run."


def _content_assumptions(problem: Problem, labels: str) -> Iterator[str]:
    weighed = [problem.ingredients[at] for at in problem.weighed]
    for name in problem.content_names:
        lacking = [item.name for item in weighed if name not in (item.contents or {})]
        is_a_response = any(response.name == name and response.from_contents for response in problem.responses)
        if lacking and (name in labels or is_a_response):
            yield f"No {name} is given for {phrases.listing(phrases.first(lacking, 5))}, so it counts as 0 there."
        if name_key(name) in map(name_key, problem.names) and name in labels and f"content({name}" not in labels:
            yield Caution(
                f"In rules, {name} means the ingredient. For the content of that name, write content({name}).",
                code="ambiguous-name",
                severity=Severity.REMARK,
                name=name,
            )


def _mole_assumptions(problem: Problem, labels: str, used_units: set[str]) -> Iterator[str]:
    formulas = [name for name in problem.content_names if name in labels and formula_mass(name)]
    if not formulas:
        return
    masses = phrases.listing(f"{name} {formula_mass(name):.2f}" for name in formulas)
    yield f"Molar masses from the formulas: {masses} g/mol."
    if {"mol%", "at%"} & used_units and units.kind_of(problem.unit) != units.MOLES:
        named = [name for name in problem.content_names if f" {name} " in f" {labels} "]
        compounds = Vocabulary(problem).compounds(named)
        yield f"A content's mol% is its share of the moles of {phrases.listing(compounds)}."
