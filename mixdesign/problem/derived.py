"""What follows from a blend without measuring: its contents, and whatever its rules name."""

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
from mixdesign.problem.typed_constraints import Stated, stated_measure
from mixdesign.problem.vocabulary import Vocabulary, formula_mass

_NEEDED = {"ingredients", "constraints", "unit", "batch_size", "base"}


def stated_rules(problem: Problem) -> dict[str, Stated]:
    """By label, for the constraints that keep something between numbers."""
    return _stated(problem.model_dump_json(include=_NEEDED)) if problem.constraints else {}


@lru_cache(maxsize=16)
def _stated(shape: str) -> dict[str, Stated]:
    problem, found = Problem.model_validate_json(shape), dict[str, Stated]()
    for label in dict.fromkeys(rule.label for rule in problem.constraints if rule.label):
        with contextlib.suppress(ProblemError):  # in a problem file, a label may be any words
            found |= {label: stated} if (stated := stated_measure(label, problem)) else {}
    return found


def is_a_bound(stated: Stated, problem: Problem) -> bool:
    """Whether it is one ingredient, in the unit in which all are shown anyway."""
    is_one = stated.measure.unit == problem.stated_in and stated.measure.name in map(typed_name, problem.names)
    return is_one and measures.shares(problem)[0].unit == problem.stated_in


def derived_measures(problem: Problem) -> list[Measure]:
    contents = [measures.content(problem, name) for name in problem.content_names]
    known = {name_key(typed_name(each.name)): each for each in contents}
    contents = [
        x._replace(name=f"{x.name} content") if name_key(x.name) in map(name_key, problem.names) else x
        for x in contents
    ]
    named = {
        x.measure.title: x.measure
        for x in stated_rules(problem).values()
        if not (
            x.is_plain or is_a_bound(x, problem) or (name_key(x.measure.name) in known and x.measure.unit in ("", "%"))
        )
    }
    return [*contents, *named.values()]


def sheet_measures(problem: Problem) -> list[Measure]:
    """What a weighing sheet shows beside its amounts. The titles keep a reader from taking them for results."""
    stated = measures.shares(problem) if measures.are_ratios(problem) else []
    calculated = [each._replace(name=f"{each.name}, calculated") for each in derived_measures(problem)]
    return [*(each for each in (*measures.known_weights(problem), *stated) if each.name != UNUSED), *calculated]


def assumptions(problem: Problem) -> Iterator[str]:
    kind, labels = units.kind_of(problem.unit), " ".join(rule.label or "" for rule in problem.constraints)
    used = {problem.stated_in or "", *(each.measure.unit for each in stated_rules(problem).values())}
    kinds = {x for unit in used if unit in units.SHARES for x in units.SHARES[unit][:2]} | {kind}
    if any(item.density for item in problem.ingredients) and (
        units.VOLUME in kinds or re.search(r"(?i)vol ?\(", labels)
    ):
        yield "Volumes are taken to add up: nothing shrinks on mixing, and no air is held."
    real = [problem.ingredients[at] for at in problem.weighed]
    for name in problem.content_names:
        blank = [item.name for item in real if name not in (item.contents or {})]
        if blank and (name in labels or any(x.name == name and x.from_contents for x in problem.responses)):
            yield f"No {name} is given for {phrases.listing(phrases.first(blank, 5))}, so it counts as 0 there."
        if name_key(name) in map(name_key, problem.names) and name in labels and f"content({name}" not in labels:
            yield Caution(
                f"In rules, {name} means the ingredient. For the content of that name, write content({name}).",
                code="ambiguous-name",
                severity=Severity.REMARK,
                name=name,
            )
    if units.MOLES in kinds or re.search(r"(?i)mol ?\(", labels):
        masses = [f"{x} {mass:.2f}" for x in problem.content_names if x in labels and (mass := formula_mass(x))]
        yield from [f"Molar masses from the formulas: {phrases.listing(masses)} g/mol."] if masses else []
        if masses and ({"mol%", "at%"} & used) and kind != units.MOLES:
            counted = Vocabulary(problem).compounds(
                [name for name in problem.content_names if f" {name} " in f" {labels} "]
            )
            yield f"A content's mol% is its share of the moles of {phrases.listing(counted)}."
    if problem.content_names and kind != units.WEIGHT:
        yield Caution(
            f"The batch is in {problem.unit}, so contents blend by {units.KIND_WORDS[kind]}, not by weight.",
            code="not-by-weight",
            severity=Severity.REMARK,
            unit=problem.unit,
        )
    if problem.has_free_total:
        yield "The amounts have no fixed total. If every run must weigh the same, give the amount per run."
