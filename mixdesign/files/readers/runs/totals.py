"""Works out what kind of recipe a table holds, from the totals of its rows."""

import itertools
import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from mixdesign.files.readers.cells.quantities import PERCENTS, written
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.files.readers.runs import headers, roles
from mixdesign.files.readers.runs.columns import TableColumn, amounts_of
from mixdesign.files.readers.runs.mixture import EVIDENCE, usual_gap
from mixdesign.files.readers.runs.roles import FACTOR, INGREDIENT, Role, RunSurvey
from mixdesign.problem import phrases, units
from mixdesign.problem.fields import name_key
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats

TOTAL = "Total"  # the name of the factor
MOST_SCATTER = 0.12  # of totals that are still one batch, as a share
MOST_BATCH_SIZES = 3
LONGEST_UNIT = 10  # letters
LEAST_BARE_SHARE = 0.9  # bare numbers that add up to less of 1 or 100 are parts
DIFFERENT = 1.05  # totals that are further apart were meant to be

Kind = Literal[
    "batch",  # one total, give or take rounding and weighing
    "short",  # the same, short of 100 % by a fixed rest
    "rest",  # shares of a recipe whose rest varies
    "sizes",  # batches of a few sizes
    "levels",  # the same ratios at several totals
    "doses",  # no fixed total
    "base",  # parts per hundred of some of the ingredients
]


class Totals(NamedTuple):
    kind: Kind
    unit: str  # of the table, if it has one
    usual: float  # the total of a run, or the whole of which the amounts are shares
    rest: float = 0.0  # a fixed one, as a proportion

    @property
    def is_percent(self) -> bool:
        return self.usual == 100 and self.unit in ("", *PERCENTS) and self.kind != "doses"


def unit_of(columns: Sequence[TableColumn]) -> str:
    """The most common unit of amount. Other words count if all columns have them."""
    if amount_units := [column.unit for column in columns if column.measure and len(column.unit) <= LONGEST_UNIT]:
        return max(amount_units, key=amount_units.count)
    unit, *others = {column.unit for column in columns}
    return "" if others or len(unit) > LONGEST_UNIT else unit


def amounts_in_one_unit(columns: Sequence[TableColumn]) -> Floats:
    unit = unit_of(columns)
    if not unit:
        return amounts_of(columns)
    size = headers.measure_of(unit)[1]
    return amounts_of(columns) * [
        headers.measure_of(column.unit)[1] / size if column.measure else 1 for column in columns
    ]


def base_of(columns: Sequence[TableColumn]) -> list[TableColumn]:
    """For phr and the like, the fewest columns that make 100 parts in every run."""
    share = units.SHARES.get(unit_of(columns))
    if not share or share.whole != units.BASE:
        return []
    runs = amounts_of(columns).any(1)
    for size in range(1, 5):
        for base in itertools.combinations(columns[:20], size):
            if np.abs(amounts_of(base)[runs].sum(1) - 100).max() < 0.2:
                return list(base)
    return []


def totals_in(survey: RunSurvey) -> Totals:
    columns = survey.of_kind(INGREDIENT)
    scale = survey.schema.scale
    unit = unit_of(columns)
    amounts = amounts_in_one_unit(columns)
    amounts = amounts[amounts.sum(1) > 0]
    if not len(amounts):
        return Totals("batch", unit, 1)
    totals = amounts.sum(1)
    typical = float(np.median(totals))
    agree = np.isclose(totals, typical)
    scatter = 0.0 if agree.sum() >= max(len(totals) - 1, 2) else usual_gap(totals)
    most_scatter = min(1.28 * EVIDENCE.loose * math.hypot(*amounts.std(0)), MOST_SCATTER * typical)
    is_even = scatter <= most_scatter + 1e-9 * typical
    are_shares = scale in ("proportions", "percent") or (unit in PERCENTS and not survey.schema.has_own_totals)
    if base_of(columns):
        return Totals("base", unit, typical)
    if scale == "ratios":
        return Totals("sizes", unit, _round_total(typical, scatter))
    if scale != "amounts" and _has_levels(amounts) and not (are_shares and totals.max() <= 100):
        return Totals("levels", unit, 100)
    whole = _whole(typical, scale, is_even, are_shares)
    if is_even:
        are_identical = len(totals) > 5 and not np.ptp(totals.round(9))
        rounding = 0.0 if are_identical else sum(column.resolution for column in columns) / 2
        may_be_shares = are_shares or (not unit and not scale and typical >= LEAST_BARE_SHARE * whole)
        if may_be_shares and whole - typical > max(3 * scatter, rounding, 1e-6 * whole):
            return Totals("short", unit, whole, round(1 - _round_total(typical, scatter) / whole, 12))
        if abs(typical - whole) <= max(rounding, 2 * scatter) and abs(typical / whole - 1) < 0.03:
            return Totals("batch", unit, whole)
    if are_shares and totals.max() <= 1.005 * whole:
        return Totals("rest", unit, whole)
    if is_even:
        return Totals("batch", unit, _round_total(typical, scatter))
    if scale != "amounts" and _has_batch_sizes(amounts):
        return Totals("sizes", unit, _round_total(float(np.quantile(totals, 0.5, method="lower")), 0.002 * typical))
    return Totals("doses", unit, typical)


def _whole(typical: float, scale: str | None, is_even: bool, are_shares: bool) -> float:
    """Whether a whole blend is 1 or 100. Under a header of percent, rows that add up to 1 are fractions."""
    if scale in ("proportions", "percent"):
        return 1 if scale == "proportions" else 100
    if are_shares:
        return 1 if is_even and abs(typical - 1) < 0.05 else 100
    return 1 if typical < 2 else 100


def _round_total(typical: float, scatter: float) -> float:
    """The number with the fewest digits that the typical total may stand for."""
    slack = min(scatter, 0.002 * typical) + 1e-9 * typical
    roundings = (float(f"{typical:.{digits}g}") for digits in range(1, 13))
    return next(rounded for rounded in roundings if abs(rounded - typical) <= slack)


def _has_levels(amounts: Floats) -> bool:
    """Whether most runs have ratios that were also made at another total."""
    totals = amounts.sum(1)
    shares = amounts / totals[:, None]
    if len(amounts) < 4 or not np.ptp(shares.round(2), axis=0).any():
        return False
    sample = slice(None, None, len(amounts) // 200 + 1)
    alike = np.abs(shares[sample, None] - shares).max(2) <= np.minimum(0.005, 0.05 * np.ptp(shares, axis=0).max())
    apart = np.abs(np.log(totals[sample, None] / totals)) > math.log(DIFFERENT)
    return bool((alike & apart).any(1).mean() > 0.5) and len(_sizes(totals)) <= len(totals) / 2


def _sizes(totals: Floats) -> list[Floats]:
    """The totals, in groups that differ by more than weighing does."""
    ordered = np.sort(totals)
    return np.split(ordered, np.flatnonzero(ordered[1:] > 1.02 * ordered[:-1]) + 1)


def _has_batch_sizes(amounts: Floats) -> bool:
    """Whether there are a few distinct totals. Doses at a few levels have those too, but even fewer amounts."""
    sizes = _sizes(amounts.sum(1))
    most_levels = max(len(np.unique(column)) for column in amounts.T)
    are_sharp = all(group[-1] <= 1.02 * group[0] for group in sizes)
    return are_sharp and len(sizes) <= min(MOST_BATCH_SIZES, len(amounts) / 3) and most_levels > len(sizes)


def add_the_total(survey: RunSurvey, problem: Problem | None) -> None:
    """Add the total as a factor, if the same ratios were made at several. A column of totals is set aside."""
    ingredients = survey.of_kind(INGREDIENT)
    totals = amounts_in_one_unit(ingredients).sum(1)
    has_a_blend = totals > 0
    for column in survey.free:
        if not column.is_numeric or not has_a_blend.any():
            continue
        if not column.measure and len(column.levels) <= 2:  # a constant may equal the total by chance
            continue
        if np.mean(np.isclose(column.amounts, totals, 0.002)[has_a_blend]) >= EVIDENCE.sound:
            survey.found[column] = roles.TOTAL
    if problem is None:
        has_its_own = any(np.allclose(column.amounts, totals, 0.02) for column in survey.of_kind(FACTOR))
        is_wanted = not has_its_own and totals_in(survey).kind == "levels"
    else:
        is_wanted = name_key(TOTAL) in map(name_key, set(problem.factor_names) - survey.by_name(FACTOR).keys())
    if not is_wanted:
        return
    by_place = dict(zip((cell.address for cell in ingredients[0].cells), totals.tolist(), strict=True))
    rows = []
    for row in survey.grid.rows:
        first = row[ingredients[0].at]
        total = float(f"{by_place.get(first.address, 0):.4g}")
        rows.append([*row, Cell(first.address, written(total), total) if total else Cell(first.address, "")])
    survey.give(survey.add_columns(rows, [(TOTAL, unit_of(ingredients))]), Role(FACTOR, TOTAL))


def totals_note(totals: Totals, survey: RunSurvey) -> str | None:
    """A sentence on how the totals were understood, where that is not obvious."""
    schema = survey.schema
    as_ratios = f"If only the ratios matter, say so {schema.how_to_set('scale', 'ratios')}."
    as_amounts = f"If the amounts themselves matter, say so {schema.how_to_set('scale', 'amounts')}."
    if totals.kind == "short":
        added = phrases.number(totals.usual * (1 - totals.rest))
        rest = phrases.percent(totals.rest)
        return f"The rows add up to {added}, so a fixed {rest} is taken to be the rest of the recipe."
    if totals.kind == "levels":
        return f"The same ratios were made at different totals, so the total is a factor. {as_ratios}"
    if totals.kind == "doses":
        return f"The ingredients have no fixed total, so they stay amounts. {as_ratios}"
    if totals.kind == "sizes" and not schema.scale:
        return f"The batches are of different sizes, which is taken to make no difference. {as_amounts}"
    return None
