"""Tables and sentences that tell a plant how exactly a blend must be dosed."""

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


def tolerance_table(problem: Problem, tolerances: Tolerances, amount: float | None = None) -> Table:
    """In percent, and for `amount` of the blend in the problem's unit, which is one run by default."""
    weighed_share = sum(tolerances.proportions[at] for at in problem.weighed)
    unit = problem.unit
    batch = amount / weighed_share if amount else problem.batch_size
    bench_batch = units.convert(batch, unit, problem.bench_unit)
    if bench_batch < LARGEST_BENCH_BATCH:
        unit, batch = problem.bench_unit, bench_batch
    scales = {unit: batch} if problem.has_free_total else {"%": 100, unit: batch}
    rows: list[list[Value]] = []
    present = [at for at in problem.weighed if tolerances.proportions[at] > 0]
    for at in present:
        row: list[Value] = [problem.names[at]]
        for scale in scales.values():
            value, lower, upper = (scale * x[at] for x in (tolerances.proportions, tolerances.lower, tolerances.upper))
            is_balance = problem.names[at] == tolerances.balance
            row += [phrases.number(value, DIGITS), "the rest" if is_balance else _margin_words(value, lower, upper)]
        rows.append(row)
    header = ["Ingredient"]
    for name in scales:
        header += [name, f"Tolerance ({name})"]
    return Table(header, rows)


def setting_tolerance_table(problem: Problem, tolerances: Tolerances) -> Table:
    rows: list[list[Value]] = []
    for factor in problem.factors:
        window = tolerances.settings[factor.name]
        margin = "" if factor.levels else _margin_words(window["value"], window["lower"], window["upper"])
        rows.append([factor.title, setting_text(window["value"]), margin])
    return Table(["Setting", "Value", "Tolerance"], rows)


def _chance_rounded_down(chance: float) -> str:
    """Never rounded up to what was asked, or to certainty."""
    return f"{min(math.floor(100 * chance + 1e-9), 99)} %"


def tolerance_sentences(problem: Problem, tolerances: Tolerances) -> list[str]:
    """Empty if no window reaches the chance. The tolerances' notes are not included."""
    if not tolerances.reached:
        return []
    within = "With these dosing errors" if tolerances.asked is None else "Dosed within these tolerances"
    sentences = [f"{within}, a batch keeps every spec with a chance of {_chance_rounded_down(tolerances.chance)}."]
    if tolerances.tightest:
        at = problem.position(tolerances.tightest)
        low = problem.share_words(tolerances.lower[at])
        high = problem.share_words(tolerances.upper[at])
        window = low if low == high else f"{low} to {high}"
        sentences.append(f"The tightest for its amount is {tolerances.tightest}: {window}.")
    worst = _chance_rounded_down(tolerances.worst_chance)
    sentences.append(f"With everything at the worst end at once, the chance is {worst}.")
    return sentences
