"""Tolerances, as a table and in a plant's words."""

import math

from mixdesign.analysis.production.tolerances import Tolerances
from mixdesign.problem import phrases, units
from mixdesign.problem.process import setting_text
from mixdesign.problem.records import Problem
from mixdesign.views.tables import Table, Value

DIGITS = 6
LARGEST_BENCH_BATCH = 10_000


def _margin_words(value: float, lower: float, upper: float) -> str:
    below, above = (phrases.number(round(x, 9), DIGITS) for x in (value - lower, upper - value))
    if below == above:
        return "" if lower == upper else f"± {above}"
    return f"−{below}, +{above}"


def tolerance_table(problem: Problem, found: Tolerances, amount: float | None = None) -> Table:
    """In percent, and for so much of the blend in the problem's unit. By default that is one run."""
    real = sum(found.proportions[at] for at in problem.weighed)
    unit, batch = problem.unit, amount / real if amount else problem.batch_size
    if (at_the_bench := units.convert(batch, unit, problem.bench_unit)) < LARGEST_BENCH_BATCH:
        unit, batch = problem.bench_unit, at_the_bench
    scales = {unit: batch} if problem.has_free_total else {"%": 100, unit: batch}
    rows: list[list[Value]] = []
    for at in (at for at in problem.weighed if found.proportions[at] > 0):
        row: list[Value] = [problem.names[at]]
        for scale in scales.values():
            value, lower, upper = (scale * x[at] for x in (found.proportions, found.lower, found.upper))
            is_balance = problem.names[at] == found.balance
            row += [phrases.number(value, DIGITS), "the rest" if is_balance else _margin_words(value, lower, upper)]
        rows.append(row)
    return Table(["Ingredient", *(title for name in scales for title in (name, f"Tolerance ({name})"))], rows)


def settings_table(problem: Problem, found: Tolerances) -> Table:
    rows: list[list[Value]] = []
    for factor in problem.factors:
        own = found.settings[factor.name]
        margin = "" if factor.levels else _margin_words(own["value"], own["lower"], own["upper"])
        rows.append([factor.title, setting_text(own["value"]), margin])
    return Table(["Setting", "Value", "Tolerance"], rows)


def _at_least(chance: float) -> str:
    """Never rounded up to what was asked, or to certainty."""
    return f"{min(math.floor(100 * chance + 1e-9), 99)} %"


def tolerance_sentences(problem: Problem, found: Tolerances) -> list[str]:
    """Without the notes. There are none if no window reaches the chance."""
    if not found.reached:
        return []
    within = "With these dosing errors" if found.asked is None else "Dosed within these tolerances"
    sentences = [f"{within}, a batch keeps every spec with a chance of {_at_least(found.chance)}."]
    if found.tightest:
        at = problem.position(found.tightest)
        window = " to ".join(dict.fromkeys(problem.share_words(x[at]) for x in (found.lower, found.upper)))
        sentences.append(f"The tightest for its amount is {found.tightest}: {window}.")
    sentences.append(f"With everything at the worst end at once, the chance is {_at_least(found.worst_chance)}.")
    return sentences
