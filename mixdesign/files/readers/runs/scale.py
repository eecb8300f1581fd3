"""Turns a table's numbers, in whatever scale, into blends that add up to 1."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from mixdesign.files.readers.cells.quantities import PERCENTS, NumberReader, Quantity, in_unit, unit_symbol
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.files.readers.runs.headers import PARTS, measure_of
from mixdesign.problem import phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import rounding_allowance
from mixdesign.problem.notes import Caution
from mixdesign.problem.options import Scale
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats
from mixdesign.region.control import was_control
from mixdesign.region.remarks import lies_outside, may_be_pseudocomponents
from mixdesign.region.rules import TOLERANCE, stated_halfspaces
from mixdesign.region.union import build_region

WEIGHING_ERROR = 0.1
_NOTHING = re.compile("[-–—]")


class Numbers(NamedTuple):
    values: Floats  # a row for each run, with 0 for an ingredient that has no column
    labels: list[str]  # such as 'Row 5'
    scale: Scale | None  # as far as the user or the units say
    whole: float | None  # the total that the units imply


def read_numbers(
    cells: dict[int, list[Cell]], header_units: dict[int, str], reader: NumberReader, problem: Problem, schema: Schema
) -> Numbers:
    """Percentages come out as proportions, and amounts in the problem's unit."""
    labels = [cell.line_title for cell in next(iter(cells.values()))]
    values = np.zeros((len(labels), len(problem.names)))
    kinds = set()
    for index, column in cells.items():
        plain = reader.plain(column)
        if plain is not None and not (plain < 0).any():
            kind, size = _meaning(column[0], "", header_units[index], problem, index)
            values[:, index] = np.nan_to_num(plain / 100 if kind == "percent" else plain * size)
            if values[:, index].any():
                kinds.add(kind)
            continue
        for row, cell in enumerate(column):
            quantity = None if _NOTHING.fullmatch(cell.text) else reader.read(cell)
            if quantity is None:
                continue
            kind, size = _meaning(cell, quantity.unit, header_units[index], problem, index)
            values[row, index] = quantity.value / 100 if kind == "percent" else quantity.value * size
            if values[row, index]:
                kinds.add(kind)
    if "percent" in kinds and values.max() <= 1:  # a fraction may stand beside a percentage
        kinds.discard("")
    if len(kinds) > 1:
        raise _mixed_units(cells, kinds)
    kind = kinds.pop() if kinds else ""
    if kind == "percent" and schema.scale != "percent" and _are_fractions(values, len(cells), problem):
        values *= 100
    stated = {"proportions": 1.0, "percent": 100.0}.get(schema.scale or "")
    whole = {"percent": 1.0, "amounts": problem.batch_size, "": stated}.get(kind)
    implied: dict[str, Scale] = {"percent": "percent", "amounts": "amounts", "ratios": "amounts"}
    if schema.has_own_totals:
        return Numbers(values, labels, "amounts", whole)
    return Numbers(values, labels, schema.scale or implied.get(kind), whole)


def _are_fractions(values: Floats, columns: int, problem: Problem) -> bool:
    """Whether numbers under headers of percent are really fractions, since all the ingredients add up to 1."""
    free = [item for item in problem.ingredients if not item.is_fixed]
    has_all = columns >= len(free) and sum(item.upper for item in free) > 0.5
    return has_all and abs(100 * float(np.median(values.sum(1))) - 1) < 0.05


def _meaning(cell: Cell, cell_unit: str, header_unit: str, problem: Problem, index: int) -> tuple[str, float]:
    """The kind of a cell's number, and the factor that takes an amount to the problem's unit."""
    unit = cell_unit or header_unit
    is_in_parts = problem.unit == units.PARTS and problem.stated_in == "amount"
    if not unit or (unit in PERCENTS and is_in_parts and problem.batch_size != 100):
        return "", 1.0
    if unit in PERCENTS:
        return "percent", 1.0
    if not units.known_unit(problem.unit):  # such as kg/m³, or no unit at all
        measure, size = measure_of(unit)
        batch_measure, batch_unit_size = measure_of(problem.unit)
        if unit == problem.unit or (measure and measure == batch_measure):
            return "amounts", size / batch_unit_size
        if measure and ("/" in unit or unit in units.UNITS):
            return "ratios", size
    amount, _, per = unit.partition("/")
    if unit_symbol(amount) in units.UNITS or (cell.number is None and unit != header_unit):
        kind = "amounts" if re.fullmatch(r" ?(run|batch)?", per) else "ratios"
        return kind, in_unit(cell, Quantity(1.0, unit_symbol(amount)), problem.unit, dict(problem.ingredients[index]))
    kind = "ratios" if unit in PARTS else ""
    return kind, 1.0


def _mixed_units(cells: dict[int, list[Cell]], kinds: set[str]) -> ProblemError:
    words = {"": "bare numbers", "percent": "percentages", "amounts": "amounts", "ratios": "ratios"}
    noun = "rows" if next(iter(cells.values()))[0].is_turned else "columns"
    columns = phrases.listing(dict.fromkeys(column[0].column for column in cells.values()))
    return ProblemError(
        f"The {noun} {columns} mix {phrases.listing(sorted(words[kind] for kind in kinds))}. "
        "Give every ingredient in the same way, with its unit in its header."
    )


def slips(numbers: Numbers, schema: Schema) -> dict[int, str]:
    """The few rows whose total is far from that of the others, each with a sentence."""
    totals = numbers.values.sum(1)
    typical = float(np.median(totals))
    if schema.has_own_totals or len(totals) < 3 or not typical:
        return {}
    gaps = np.abs(totals / typical - 1)
    scatter = 1.5 * float(np.median(gaps))
    if len(totals) == 3 and scatter > 0.002:
        return {}
    weighed = numbers.scale == "amounts" or scatter > 0.002 or typical > 110
    allowed = max(WEIGHING_ERROR if weighed else rounding_allowance(numbers.values.shape[1]), 5 * scatter)
    off = np.flatnonzero(gaps > allowed)
    if not 0 < len(off) <= max(len(totals) / 5, 1):
        return {}
    whole = next((total for total in (numbers.whole, 1, 100) if total and abs(typical / total - 1) < 0.03), typical)
    remedy = (
        "Correct it, or add the column of a missing ingredient. If the rows are amounts with totals of their own, "
        f"say so {schema.how_to_set('scale', 'ratios')}."
    )
    return {
        at: f"{numbers.labels[at]} adds up to {phrases.percent(totals[at] / whole, 4)} of a blend, not 100 %. " + remedy
        for at in off.tolist()
        if totals[at]
    }


def are_whole(numbers: Numbers, fixed: Floats) -> bool:
    """Whether every row makes a whole blend as it is."""
    totals = numbers.values.sum(1) / (1 - fixed.sum())
    totals = totals[totals > 0]  # an empty row has a refusal of its own
    wholes = [numbers.whole] if numbers.whole else [1, 100]
    if not len(totals):
        return False
    return any(np.abs(totals / whole - 1).max() <= 0.015 and abs(totals.mean() / whole - 1) < 0.002 for whole in wholes)


def with_the_rest(numbers: Numbers, fixed: Floats, index: int, problem: Problem) -> Numbers | None:
    """The numbers with the ingredient that has no column as the balance, if every row then keeps its bounds."""
    totals = numbers.values.sum(1)
    are_even = np.ptp(totals) <= 0.01 * totals.max()
    if are_even and any(abs(totals.max() / whole - 1) <= 0.01 for whole in (1, 100)):
        return None
    if numbers.scale and not numbers.whole:
        return None
    item = problem.ingredients[index]
    slack = rounding_allowance(len(fixed))
    wholes = [numbers.whole] if numbers.whole else [1, 100]
    for whole in wholes:
        rest = 1 - fixed.sum() - totals / whole
        keeps_bounds = item.least - slack <= rest.min() and rest.max() <= item.upper + slack
        if keeps_bounds and rest.min() > -1e-9 and rest.max() > slack:
            values = numbers.values / whole
            values[:, index] = np.maximum(rest, 0)
            return numbers._replace(values=values, whole=1.0)
    return None


def to_blends(
    numbers: Numbers, fixed: Floats, problem: Problem, schema: Schema, notes: list[str], *, measured: bool
) -> Floats:
    """`fixed` holds the proportions of the fixed ingredients that have no column."""
    totals = numbers.values.sum(1)
    share = 1 - fixed.sum()
    if not totals.all():
        raise ProblemError(f"{numbers.labels[totals.argmin()]} holds none of any ingredient. Correct or remove it.")
    total = _common_total(numbers, share, problem, schema, notes, measured)
    shares = numbers.values / totals[:, None]
    if schema.scale == "pseudocomponents":
        region = build_region(problem, ())
        if shares[:, region.lower == region.upper].any():
            raise ProblemError("A fixed ingredient has no pseudocomponent. Have its column ignored.")
        return _snapped(region.lower + region.span * shares, problem)
    blends = shares * share + fixed
    if total is not None and (np.abs(totals - total) > 1e-6 * total).any():
        notes.append("Rows that were rounded, such as 0.33, 0.33, 0.33, are scaled to add up to exactly 100 %.")
        blends = _kept_inside(numbers.values / total * share + fixed, blends, problem)
    return _snapped(blends, problem)


def _common_total(
    numbers: Numbers, share: float, problem: Problem, schema: Schema, notes: list[str], measured: bool
) -> float | None:
    """What the rows add up to, give or take rounding. None if they are amounts with totals of their own."""
    totals = numbers.values.sum(1)
    typical = float(np.median(totals))
    allowance = rounding_allowance(numbers.values.shape[1])
    wholes = [numbers.whole] if numbers.whole else [1, 100, problem.batch_size]
    expected = [whole * part for whole in wholes for part in (share, 1)]

    def most_rows_make(target: float, within: float) -> bool:
        return bool(2 * (np.abs(totals - target) <= within * target).sum() > len(totals))

    total = next((target for target in expected if most_rows_make(target, allowance)), None)
    whole = total or next((target for target in expected if 0.9 * target <= typical < target), None)
    if whole and not schema.scale and _fall_equally_short(totals, typical, whole):
        notes.append(
            Caution(
                f"Every row adds up to {phrases.percent(typical / whole * share)}, and is scaled to "
                f"{phrases.percent(share)}. If the rest is a further ingredient, add that to the ingredients.",
                code="rows-rescaled",
                total=float(typical / whole * share),
            )
        )
        return None
    rows_agree = len(totals) > 1 and most_rows_make(typical, 0.005)
    if total is None and rows_agree and schema.scale not in ("proportions", "percent"):
        total = typical
        notes.append(f"The rows add up to {phrases.number(typical, 4)} each, which is taken for the whole blend.")
    if _have_own_totals(numbers, total, problem, schema, measured):
        ends = range_words(phrases.number(totals.min(), 5), phrases.number(totals.max(), 5))
        if numbers.scale == "amounts" and numbers.whole == problem.batch_size:
            ends += f" {problem.unit}"
        notes.append(f"The totals run from {ends}. The models go by each run's shares of its own total.")
        return None
    total = total or numbers.whole or (100 if typical > 2 else 1)
    for label, added in zip(numbers.labels, totals, strict=True):
        if abs(added - total) > allowance * total:
            raise ProblemError(
                f"{label} adds up to {phrases.percent(added / total, 4)} of a blend, not 100 %. Correct it, or add "
                "the column of a missing ingredient. If the rows are amounts with totals of their own, say so "
                f"{schema.how_to_set('scale', 'ratios')}."
            )
    return total


def _fall_equally_short(totals: Floats, typical: float, whole: float) -> bool:
    """Whether every row misses the whole by the same amount, which rounding would not do."""
    tolerance = 1e-6 * whole
    return bool(len(totals) > 3 and np.ptp(totals) < tolerance and (whole - typical) / 1000 > tolerance)


def _have_own_totals(numbers: Numbers, total: float | None, problem: Problem, schema: Schema, measured: bool) -> bool:
    """Whether the rows are amounts that need not add up to `total`, which is what most of them make, if anything."""
    totals = numbers.values.sum(1)
    scatter = np.abs(totals / float(np.median(totals)) - 1)
    if measured and problem.stated_in == "amount" and np.median(scatter) > 0.01:
        return True
    worst_miss = math.inf if total is None else np.abs(totals / total - 1).max()
    are_amounts = numbers.scale == "amounts" or (numbers.scale is None and totals.min() > 110)
    is_beyond_rounding = worst_miss > rounding_allowance(numbers.values.shape[1])
    if measured and is_beyond_rounding and scatter.max() <= WEIGHING_ERROR:
        # Bare rows that fall short of 1 or 100 more likely lack an ingredient than make a smaller batch.
        fall_short = any(0.8 * whole < totals.max() <= 1.002 * whole for whole in (1, 100))
        are_amounts = are_amounts or not fall_short
    # Amounts as they were really weighed miss the batch by a little. One that misses it by a lot may be mistyped.
    is_no_slip = worst_miss <= WEIGHING_ERROR or total is None or schema.scale
    return bool(are_amounts and worst_miss > 1e-6 and is_no_slip)


def range_words(low: str, high: str) -> str:
    """'98 to 102', or just '100' if the ends read the same."""
    return low if low == high else f"{low} to {high}"


def _kept_inside(typed: Floats, scaled: Floats, problem: Problem) -> Floats:
    """Scaling must not push a value that was typed at its limit past it: the other ingredients then take the change."""
    rows, limits = stated_halfspaces(problem)
    slack = limits + TOLERANCE - typed.dot(rows.T)
    eye = np.eye(typed.shape[1])
    for at in np.flatnonzero(np.any((slack >= 0) & (scaled @ rows.T > limits + TOLERANCE), axis=1)):
        # The blend with the least relative change, within the rules that the typed one keeps.
        kept = slack[at] >= 0
        changes = np.column_stack([np.vstack([eye, -eye]), -np.tile(typed[at], 2)])
        answer = linprog(
            np.eye(len(eye) + 1)[-1],
            np.vstack([changes, np.column_stack([rows[kept], np.zeros(kept.sum())])]),
            np.concatenate([typed[at], -typed[at], limits[kept]]),
            [[1.0] * len(eye) + [0.0]],
            [1.0],
        )
        if answer.success:
            scaled[at] = answer.x[:-1]
    return scaled


def _snapped(blends: Floats, problem: Problem) -> Floats:
    """The blends, moved onto the lattice where they nearly are. A run sheet rounds thirds and ninths."""
    if not problem.step:
        return blends.round(14)
    snapped = np.round(blends / problem.step) / round(1 / problem.step)
    near = (np.abs(snapped - blends) < min(2e-6, problem.step / 100)).all(1, keepdims=True)
    return np.where(near, snapped, blends)


def pseudocomponent_warning(blends: Floats, problem: Problem, schema: Schema) -> Sequence[str]:
    try:
        region = build_region(problem, ())
    except ProblemError:  # reported where the region is needed
        return []
    others = blends[~was_control(problem, blends)]  # the control need not be an allowed blend
    if schema.scale or not may_be_pseudocomponents(others, region):
        return []
    return [
        Caution(
            f"Blends outside the region: {lies_outside(others, region).sum()} of {len(blends)}. As pseudocomponents, "
            f"all lie inside. If that is what they are, say so {schema.how_to_set('scale', 'pseudocomponents')}.",
            code="may-be-pseudocomponents",
        )
    ]
