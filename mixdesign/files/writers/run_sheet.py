"""The sheet to carry to the bench."""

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
    design, problem = result.design, result.problem
    unit, batch = bench_batch(problem)
    amounts = [np.array(weighed(blend, batch))[problem.weighed].tolist() for blend in design.new.blends]
    beside = measure_table(sheet_measures(problem), design.new.blends)
    responses = [titled(each) for each in problem.responses if not each.is_computed] or ["Response"]
    notes = dict.fromkeys(design.essential, "Must not fail: if it does, make it again")
    notes |= dict.fromkeys(np.flatnonzero(design.controls).tolist(), "Control")
    order, process = result.run_order, process_table(problem, design.new)
    remarks = [
        ". ".join(filter(None, both))
        for both in zip(_totals_to_mix(result, amounts), map(notes.get, order), strict=True)
    ]
    rows: list[list[Value]] = [
        [
            run,
            at + 1,
            *amounts[at],
            *process.rows[at],
            *beside.rows[at],
            *[None] * len(responses),
            *[remark or None] * any(remarks),
        ]
        for run, (at, remark) in enumerate(zip(order, remarks, strict=True), result._first_run)
    ]
    weights = (f"{problem.names[at]} ({unit})" for at in problem.weighed)
    header = ["Run", row_noun(problem).capitalize(), *weights, *process.header, *beside.header, *responses]
    if any(remarks):
        header.append("Note")
    if any(result._lots):
        header, rows = [*header, LOTS], [[*row, lots or None] for row, lots in zip(rows, result._lots, strict=True)]
    return Table(header, rows)


def _totals_to_mix(result: Result, amounts: list[list[float]]) -> list[str]:
    """Where a block has one blend, words for its first run."""
    problem, order = result.problem, result.run_order
    words, blocks, unit = [""] * len(order), result.design.new.blocks[order], bench_batch(problem)[0]
    if problem.blocks and problem.blocks.same_blend:
        for first, size in zip(*np.unique(blocks, return_index=True, return_counts=True)[1:], strict=True):
            own = zip((problem.names[at] for at in problem.weighed), amounts[order[first]], strict=True)
            parts = phrases.listing(f"{phrases.number(size * x, 12)} {unit} {name}" for name, x in own if x)
            words[first] = f"Mix {parts} for this block's {phrases.count(size, 'run')}"
    return words


def weighed(blend: Floats, batch: float) -> list[float]:
    """Short decimals that add up to exactly the batch. Thirds get their last digit by largest remainder."""
    exact = blend / blend.sum() * batch
    least = max(0, -int(Decimal(f"{batch:.12g}").normalize().as_tuple().exponent))
    most = max(least, 8 - math.floor(math.log10(batch)))
    for decimals in range(least, most + 1):
        scaled = exact * 10**decimals
        if np.abs(scaled - scaled.round()).max() < 1e-12 * scaled.sum():
            break
    else:
        decimals = max(least, min(most, 5 - math.floor(math.log10(exact[exact > 0].min()))))
        scaled = exact * 10**decimals
    whole = np.floor(scaled + 1e-6)
    whole[np.argsort(whole - scaled, kind="stable")[: round(batch * 10**decimals - whole.sum())]] += 1
    return (whole / 10**decimals).tolist()


def _scaling_sheet(result: Result, in_columns: bool) -> Table:
    """Live formulas, so that any run can be made in any size at the bench."""
    from xlsxwriter.utility import xl_col_to_name

    problem, (unit, batch) = result.problem, bench_batch(result.problem)
    size: list[Value] = ["Times the amounts", 1] if problem.has_free_total else [f"Batch ({unit})", batch]
    rows: list[list[Value]] = [["Run", result._first_run], size, [None, None]]
    first_run = (
        weighed(result.design.new.blends[result.run_order[0]], batch) if result.runs else [0.0] * len(problem.names)
    )
    for place, at in enumerate(problem.weighed):
        # A header is text, so in columns the run's number is looked up as text.
        line, runs, run = (str(3 + place), "1:1", 'B2&""') if in_columns else (xl_col_to_name(2 + place), "A:A", "B2")
        amount = f"INDEX('Run sheet'!{line}:{line},MATCH({run},'Run sheet'!{runs},0))"
        rows.append([f"{problem.names[at]} ({unit})", Formula(f"={amount}*B3/{size[1]!r}", first_run[at])])
    return Table(["Type a run and a size", "Weigh"], rows)


def scaled_blend(problem: Problem, blend: Sequence[float], amount: float) -> Table:
    """What to weigh for so much of a blend, in the problem's unit."""
    if not amount or not (real := sum(blend[at] for at in problem.weighed)):
        raise ProblemError("There is nothing to weigh. Enter an amount above 0.")
    scaled = problem.replace(batch_size=float(f"{amount / real:.9g}"), done=[], include=[])
    unit, batch = bench_batch(scaled)
    amounts, row = weighed(np.array(blend), batch), np.array(blend)
    others = [x for x in (measures.to_weigh(scaled), measures.shares(problem)) if x[0].unit != problem.bench_unit]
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
    design, problem = result.design, result.problem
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
    return xlsx_bytes(
        sheets
        | ({"Already made": blends_table(problem.names, problem.done, problem.factor_names)} if problem.done else {})
    )
