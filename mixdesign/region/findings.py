"""Errors, warnings and notes about the bounds, constraints and choices that make a region."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.recipe import recipe_hint
from mixdesign.problem.records import REST, UNUSED, Problem
from mixdesign.region.arrays import Bools, Floats
from mixdesign.region.pieces import find_pieces
from mixdesign.region.polytope import TIGHT
from mixdesign.region.presence import Presence
from mixdesign.region.rules import TOLERANCE, Rule, constraint_rules, contradiction


def check_totals(problem: Problem, lower: Floats, upper: Floats, left_out: Sequence[int]) -> None:
    def spelled_out(bounds: Floats) -> str:
        named = zip(problem.names, bounds, strict=True)
        return " + ".join(f"{name} {problem.share_words(bound)}" for name, bound in named if bound)

    words = problem.share_words
    if lower.sum() > 1 + TOLERANCE:
        raise ProblemError(
            f"The minimums add up to {words(lower.sum())} ({spelled_out(lower)}), more than {words(1)}. "
            f"Lower them by more than {words(lower.sum() - 1)} in all."
        )
    if upper.sum() < 1 - TOLERANCE:
        if left_out:
            absent = f" without {phrases.listing(problem.names[at] for at in left_out)} (no stock)"
            hint = ""
        else:
            absent = ""
            hint = recipe_hint(problem)
        raise ProblemError(
            f"The maximums add up to {words(upper.sum())} ({spelled_out(upper) or 'nothing'}){absent}, "
            f"less than {words(1)}. Raise them by more than {words(1 - upper.sum())} in all, or add an ingredient."
            f"{hint}"
        )


def impossible_choices(problem: Problem, left_out: Sequence[int]) -> ProblemError:
    """Names rules that no blend can meet together: a smallest such set, if there is time to find one."""
    deadline = time.monotonic() + limits.PATIENCE_SECONDS
    fields = problem.to_dict()
    for index in left_out:
        fields["ingredients"][index] |= {"lower": 0, "upper": 0}
    fields = {key: fields.get(key, []) for key in ("ingredients", "constraints", "choices")}
    # Lift one rule after another, and put back those without which there would be a blend.
    needed = []
    for words, key, index, change in _relaxations(problem, left_out):
        before = fields[key][index]
        fields[key][index] = None if change is None else before | change
        if time.monotonic() > deadline or _may_have_blends(fields):
            fields[key][index] = before
            needed.append(words)
    return contradiction(reversed(needed))


def _relaxations(problem: Problem, left_out: Sequence[int]) -> Iterator[tuple[str, str, int, dict[str, Any] | None]]:
    """Each rule in words, where it stands in the problem file, and the change that lifts it: None to remove it."""
    for index, rule in enumerate(problem.constraints):
        yield f"the constraint {rule}", "constraints", index, None
    for index, item in reversed(list(enumerate(problem.ingredients))):
        if index in left_out:
            yield f"the zero stock of {item.name}", "ingredients", index, {"upper": 1}
            continue
        if item.upper < 1:
            yield f"the maximum of {item.name} ({problem.share_words(item.upper)})", "ingredients", index, {"upper": 1}
        if item.lower:
            least = problem.share_words(item.lower)
            if item.optional:
                least += " if present"
            yield f"the minimum of {item.name} ({least})", "ingredients", index, {"lower": 0}
    for index, choice in enumerate(problem.choices):
        yield f"the choice '{choice}'", "choices", index, None


def _may_have_blends(fields: dict[str, list[Any]]) -> bool:
    try:
        problem = Problem(**{key: list(filter(None, entries)) for key, entries in fields.items()})
        lower, upper = np.array([(item.least, item.upper) for item in problem.ingredients]).T
        pieces = find_pieces(Presence.of(problem), lower, upper, constraint_rules(problem), any_one=True)
    except ProblemError:  # too many sets to tell
        return True
    return len(pieces.lower) > 0


def _always_tight(rules: Sequence[Rule], centre: Floats) -> list[str]:
    # The centre averages blends that each leave one rule its most slack, so it is tight only where all blends are.
    return list(dict.fromkeys(rule.words for rule in rules if rule.limit - rule.row @ centre < TIGHT))


def collapse_warnings(
    problem: Problem, values: Floats, forced: Bools, constraints: Sequence[Rule], centre: Floats
) -> tuple[str, ...]:
    """A warning if the limits leave no room to ingredients that were meant to vary."""
    if not forced.any():
        return ()
    held = phrases.listing(f"{problem.names[i]} to {problem.share_words(values[i])}" for i in np.flatnonzero(forced))
    causes = ["The bounds"]
    if Presence.of(problem).matters:
        causes.append("the choices")
    cause = phrases.listing(causes + _always_tight(constraints, centre))
    return (f"{cause} force {held}. What cannot vary has no terms in the model; loosen a limit to study it.",)


def idle_warnings(rules: Sequence[Rule], nearest: Floats, lower: Floats, upper: Floats) -> tuple[str, ...]:
    """For constraints that exclude no blend. `nearest` holds the region's blend that comes closest to each rule."""
    binding: dict[str, bool] = {}
    for rule, blend in zip(rules, nearest, strict=True):
        # Within the bounds alone, the sum is largest when the ingredients with the largest coefficients fill up first.
        order = np.argsort(-rule.row)
        filled = np.diff(np.minimum(np.cumsum((upper - lower)[order]), 1 - lower.sum()), prepend=0)
        cuts_the_bounds = rule.row @ lower + rule.row[order] @ filled > rule.limit + TOLERANCE
        is_reached = rule.row @ blend > rule.limit - TOLERANCE
        binding[rule.words] = binding.get(rule.words) or (cuts_the_bounds and is_reached)
    return tuple(idle_words(words) for words, binds in binding.items() if not binds)


def idle_words(rule: str) -> str:
    """`rule` starts with 'the', which gets a capital here."""
    return f"T{rule[1:]} changes nothing: the other limits already keep every blend within it. Check its numbers."


def range_notes(problem: Problem, least: Floats, most: Floats, left_out: Sequence[int]) -> tuple[str, ...]:
    notes = []
    for index, (item, low, high) in enumerate(zip(problem.ingredients, least, most, strict=True)):
        if index in left_out:
            notes.append(f"{item.name} has no stock and is left out of the blends and the model.")
        elif item.name in (REST, UNUSED) and not item.is_fixed:
            continue
        elif item.is_fixed:
            notes.append(f"{item.name} is fixed at {problem.share_words(low)}: it uses stock and has no model terms.")
        elif high > low:
            ends = (("minimum", item.least, 0, low), ("maximum", item.upper, 1, high))
            for word, stated, default, reached in ends:
                if stated != default and abs(stated - reached) > TOLERANCE:
                    notes.append(
                        f"{item.name} can never reach its {word} of {problem.share_words(stated)}: "
                        f"the other limits stop it at {problem.share_words(reached, 4)}."
                    )
    return tuple(notes)
