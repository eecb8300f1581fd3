"""A problem's rules, said back in words, so that a misunderstanding shows."""

from collections.abc import Callable

from mixdesign.problem import phrases
from mixdesign.problem.derived import is_a_bound, stated_rules
from mixdesign.problem.parts import Constraint, Ingredient
from mixdesign.problem.records import Problem
from mixdesign.problem.typed_constraints import StatedRule


def rule_sentences(problem: Problem) -> list[str]:
    stated = {label: rule for label, rule in stated_rules(problem).items() if not rule.is_plain}
    sentences = [_stated_sentence(rule) for rule in stated.values() if not is_a_bound(rule, problem)]
    if problem.base:
        sentences.append(f"The base, which counts as 100, is {' + '.join(problem.base)}.")
    sentences += [_optional_sentence(item, problem) for item in problem.ingredients if item.optional and item.lower]
    sentences += [choice.sentence() for choice in problem.choices]
    sentences += [_constraint_sentence(rule, problem) for rule in problem.constraints if rule.label not in stated]
    return sentences


def _optional_sentence(item: Ingredient, problem: Problem) -> str:
    upper = item.upper if item.upper < 1 else None
    return f"{item.name} is absent, or {_range_words(item.lower, upper, problem.share_words)}."


def _stated_sentence(rule: StatedRule) -> str:
    return f"In every blend, {rule.measure.name} is {_range_words(rule.lower, rule.upper, rule.measure.words)}."


def _range_words(lower: float | None, upper: float | None, words: Callable[[float], str]) -> str:
    low, high = (None if end is None else words(end) for end in (lower, upper))
    if low == high:
        return f"exactly {low}"
    if low and high:
        return f"from {low} to {high}"
    return f"at least {low}" if low else f"at most {high}"


def _sum_words(weights: dict[str, float]) -> str:
    terms = [name if weight == 1 else f"{phrases.number(weight, 4)} × {name}" for name, weight in weights.items()]
    return " + ".join(terms)


def _constraint_sentence(rule: Constraint, problem: Problem) -> str:
    added = {name: weight for name, weight in rule.coefficients.items() if weight > 0}
    subtracted = {name: -weight for name, weight in rule.coefficients.items() if weight < 0}
    allowed = _range_words(rule.lower, rule.upper, problem.share_words)
    if set(added.values()) == {1} and not subtracted:
        verb = "together make up" if len(added) > 1 else "makes up"
        return f"{phrases.listing(added)} {verb} {allowed} of every blend."
    if added and subtracted and not rule.lower and not rule.upper:
        if rule.lower is None:
            relation = "at most"
        elif rule.upper is None:
            relation = "at least"
        else:
            relation = "equal to"
        return f"In every blend, {_sum_words(added)} is {relation} {_sum_words(subtracted)}."
    total = _sum_words(added) or "0"
    for name, weight in subtracted.items():
        total += f" − {_sum_words({name: weight})}"
    return f"In every blend, {total} is {allowed}."
