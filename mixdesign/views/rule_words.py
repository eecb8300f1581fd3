"""A problem's rules, said back in words, so that a misunderstanding shows."""

from collections.abc import Callable

from mixdesign.problem import phrases
from mixdesign.problem.derived import is_a_bound, stated_rules
from mixdesign.problem.parts import Constraint, Ingredient
from mixdesign.problem.records import Problem
from mixdesign.problem.typed_constraints import Stated


def rule_sentences(problem: Problem) -> list[str]:
    stated = {label: each for label, each in stated_rules(problem).items() if not each.is_plain}
    return [
        *(_stated(each) for each in stated.values() if not is_a_bound(each, problem)),
        *[f"The base, which counts as 100, is {' + '.join(problem.base)}."] * bool(problem.base),
        *(_optional(item, problem) for item in problem.ingredients if item.optional and item.lower),
        *(choice.sentence() for choice in problem.choices),
        *(_constraint(rule, problem) for rule in problem.constraints if rule.label not in stated),
    ]


def _optional(item: Ingredient, problem: Problem) -> str:
    return (
        f"{item.name} is absent, or {_extent(item.lower, item.upper if item.upper < 1 else None, problem.share_words)}."
    )


def _stated(rule: Stated) -> str:
    return f"In every blend, {rule.measure.name} is {_extent(rule.lower, rule.upper, rule.measure.words)}."


def _extent(lower: float | None, upper: float | None, words: Callable[[float], str]) -> str:
    low, high = (None if end is None else words(end) for end in (lower, upper))
    if low == high:
        return f"exactly {low}"
    return f"from {low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}"


def _sum(weights: dict[str, float]) -> str:
    return " + ".join(name if x == 1 else f"{phrases.number(x, 4)} × {name}" for name, x in weights.items())


def _constraint(rule: Constraint, problem: Problem) -> str:
    plus, minus = ({name: sign * x for name, x in rule.coefficients.items() if sign * x > 0} for sign in (1, -1))
    if set(plus.values()) == {1} and not minus:
        verb = "together make up" if len(plus) > 1 else "makes up"
        return f"{phrases.listing(plus)} {verb} {_extent(rule.lower, rule.upper, problem.share_words)} of every blend."
    if plus and minus and not rule.lower and not rule.upper:
        relation = "at most" if rule.lower is None else "at least" if rule.upper is None else "equal to"
        return f"In every blend, {_sum(plus)} is {relation} {_sum(minus)}."
    total = (_sum(plus) or "0") + "".join(f" − {_sum({name: x})}" for name, x in minus.items())
    return f"In every blend, {total} is {_extent(rule.lower, rule.upper, problem.share_words)}."
