"""Writes the run sheet to carry to the bench, as a table, a CSV file or a workbook."""

import json
import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from mixdesign.design.faults import row_noun
from mixdesign.design.result import Result
from mixdesign.files.writers.spreadsheet import Formula, csv_bytes, xlsx_bytes
from mixdesign.problem import limits, measures, phrases, units
from mixdesign.problem.derived import sheet_measures
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats
from mixdesign.version import __version__
from mixdesign.views.analysis_tables import titled
from mixdesign.views.tables import (
    Table,
    Value,
    blends_table,
    design_table,
    ingredient_table,
    measure_table,
    process_table,
    settings_table,
    stock_table,
)

LARGEST_BENCH_AMOUNT = 100_000
MOST_IN_COLUMNS = limits.MAX_TABLE_COLUMNS - 2  # so that it can be read back
LOTS = "Lots"
MOST_CELL_TEXT = 30_000


def bench_batch(problem: Problem) -> tuple[str, float]:
    """The unit in which to weigh, and the batch in that unit."""
    unit = problem.bench_unit
    if units.convert(problem.batch_size, problem.unit, unit) >= LARGEST_BENCH_AMOUNT:
        unit = problem.unit
    return unit, units.convert(problem.batch_size, problem.unit, unit)


def run_sheet(result: Result) -> Table:
    """The runs by block, and within that in an order drawn from the result's seed, with the amounts to weigh."""
    design = result.design
    problem = result.problem
    unit, batch = bench_batch(problem)
    amounts = [np.array(weighed(blend, batch))[problem.weighed].tolist() for blend in design.new.blends]
    beside = measure_table(sheet_measures(problem), design.new.blends)
    responses = [titled(response) for response in problem.responses if not response.is_computed] or ["Response"]
    process = process_table(problem, design.new)
    weights = (f"{problem.names[at]} ({unit})" for at in problem.weighed)
    header = ["Run", row_noun(problem).capitalize(), *weights, *process.header, *beside.header, *responses]
    to_fill_in = [None] * len(responses)
    rows: list[list[Value]] = [
        [run, at + 1, *amounts[at], *process.rows[at], *beside.rows[at], *to_fill_in]
        for run, at in enumerate(result.run_order, result._first_run)
    ]
    for title, texts in (("Note", _remarks(result, amounts)), (LOTS, result._lots)):
        if any(texts):
            header.append(title)
            for row, text in zip(rows, texts, strict=True):
                row.append(text or None)
    return Table(header, rows)


def _remarks(result: Result, amounts: list[list[float]]) -> list[str]:
    """For each run, in the order of the sheet."""
    notes = dict.fromkeys(result.design.essential, "Must not fail: if it does, make it again")
    notes |= dict.fromkeys(np.flatnonzero(result.design.controls).tolist(), "Control")
    runs = zip(result.run_order, _totals_to_mix(result, amounts), strict=True)
    return [". ".join(filter(None, [to_mix, notes.get(at)])) for at, to_mix in runs]


def _totals_to_mix(result: Result, amounts: list[list[float]]) -> list[str]:
    """Where each block has one blend, its first run says how much to mix for them all. Other runs get ""."""
    problem = result.problem
    order = result.run_order
    words = [""] * len(order)
    if not problem.blocks or not problem.blocks.same_blend:
        return words
    unit, _ = bench_batch(problem)
    names = [problem.names[at] for at in problem.weighed]
    _, firsts, sizes = np.unique(result.design.new.blocks[order], return_index=True, return_counts=True)
    for first, size in zip(firsts, sizes, strict=True):
        recipe = zip(names, amounts[order[first]], strict=True)
        parts = phrases.listing(
            f"{phrases.number(size * amount, 12)} {unit} {name}" for name, amount in recipe if amount
        )
        words[first] = f"Mix {parts} for this block's {phrases.count(size, 'run')}"
    return words


def weighed(blend: Floats, batch: float) -> list[float]:
    """Short decimals that add up to exactly the batch. Thirds get their last digit by largest remainder."""
    exact = blend / blend.sum() * batch
    fewest_decimals = max(0, -int(Decimal(f"{batch:.12g}").normalize().as_tuple().exponent))
    most_decimals = max(fewest_decimals, 8 - math.floor(math.log10(batch)))
    for decimals in range(fewest_decimals, most_decimals + 1):
        scaled = exact * 10**decimals
        if np.abs(scaled - scaled.round()).max() < 1e-12 * scaled.sum():
            break
    else:
        decimals = max(fewest_decimals, min(most_decimals, 5 - math.floor(math.log10(exact[exact > 0].min()))))
        scaled = exact * 10**decimals
    whole = np.floor(scaled + 1e-6)
    shortfall = round(batch * 10**decimals - whole.sum())
    largest_remainders = np.argsort(whole - scaled, kind="stable")[:shortfall]
    whole[largest_remainders] += 1
    return (whole / 10**decimals).tolist()


def _scaling_sheet(result: Result, in_columns: bool) -> Table:
    """Live formulas, so that any run can be made in any size at the bench."""
    from xlsxwriter.utility import xl_col_to_name

    problem = result.problem
    unit, batch = bench_batch(problem)
    size: list[Value] = ["Times the amounts", 1] if problem.has_free_total else [f"Batch ({unit})", batch]
    rows: list[list[Value]] = [["Run", result._first_run], size, [None, None]]
    first_run = [0.0] * len(problem.names)
    if result.runs:
        first_run = weighed(result.design.new.blends[result.run_order[0]], batch)
    for place, at in enumerate(problem.weighed):
        if in_columns:
            line = str(3 + place)
            runs = "1:1"
            run = 'B2&""'  # a header is text, so the run's number is looked up as text
        else:
            line = xl_col_to_name(2 + place)
            runs = "A:A"
            run = "B2"
        amount = f"INDEX('Run sheet'!{line}:{line},MATCH({run},'Run sheet'!{runs},0))"
        rows.append([f"{problem.names[at]} ({unit})", Formula(f"={amount}*B3/{size[1]!r}", first_run[at])])
    return Table(["Type a run and a size", "Weigh"], rows)


def scaled_blend(problem: Problem, blend: Sequence[float], amount: float) -> Table:
    """What to weigh for so much of a blend, in the problem's unit."""
    weighed_share = sum(blend[at] for at in problem.weighed)
    if not amount or not weighed_share:
        raise ProblemError("There is nothing to weigh. Enter an amount above 0.")
    scaled = problem.replace(batch_size=float(f"{amount / weighed_share:.9g}"), done=[], include=[])
    unit, batch = bench_batch(scaled)
    row = np.array(blend)
    amounts = weighed(row, batch)
    columns = (measures.to_weigh(scaled), measures.shares(problem))
    others = [column for column in columns if column[0].unit != problem.bench_unit]
    rows: list[list[Value]] = [
        [problem.names[at], amounts[at], *(float(f"{column[at].of(row):.5g}") for column in others)]
        for at in problem.weighed
    ]
    rows.append(["Total", round(sum(amounts[at] for at in problem.weighed), 9), *[None] * len(others)])
    return Table(["Ingredient", f"Amount ({unit})", *(column[0].unit for column in others)], rows)


def _in_columns(sheet: Table) -> Table:
    if len(sheet.rows) > MOST_IN_COLUMNS:
        raise ProblemError(f"With runs in columns, a sheet holds up to {MOST_IN_COLUMNS} runs. Give each run a row.")
    header, *rows = zip(*sheet.with_header(), strict=True)
    return Table(list(map(str, header)), list(map(list, rows)))


def run_sheet_csv(result: Result, in_columns: bool = False) -> bytes:
    return csv_bytes(_in_columns(run_sheet(result)) if in_columns else run_sheet(result))


def run_sheet_xlsx(result: Result, in_columns: bool = False) -> bytes:
    design = result.design
    problem = result.problem
    settings = settings_table(problem, result.step)
    search = {
        "Criterion": result.criterion,
        "Method": result.method,
        "Seed": result.seed,
        "Effort": result.effort,
        "Starts": result.starts,
        "Tidy": result.tidy,
    }
    settings.rows.extend([name, str(value)] for name, value in search.items() if value is not None)
    if result.stopped:
        settings.rows.append(["Stopped early", "yes: a full search may give another design"])
    settings.rows.append(["mixdesign version", __version__])
    text = json.dumps(problem.to_dict(), ensure_ascii=False)
    settings.rows.extend(["Problem file", text[at : at + MOST_CELL_TEXT]] for at in range(0, len(text), MOST_CELL_TEXT))
    sheets = {
        "Run sheet": _in_columns(run_sheet(result)) if in_columns else run_sheet(result),
        "Scale a run": _scaling_sheet(result, in_columns),
        "Design": design_table(design),
        "Stock": stock_table(design),
        "Ingredients": ingredient_table(problem),
        "Settings": settings,
    }
    if problem.done:
        sheets["Already made"] = blends_table(problem.names, problem.done, problem.factor_names)
    return xlsx_bytes(sheets)
