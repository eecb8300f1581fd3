"""Problem files, and ingredient tables read as problems."""

import logging
import os
from collections.abc import Mapping, Sequence
from typing import Any

from mixdesign.files.readers.cells.layout import Layout
from mixdesign.files.readers.cells.quantities import parse_amount, parse_share
from mixdesign.files.readers.ingredients.table import read_ingredient_table
from mixdesign.files.readers.source import Source, looks_like_json, open_source, read_json
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Model, Scale
from mixdesign.problem.recipe import with_stated_total
from mixdesign.problem.records import Problem
from mixdesign.problem.typed_rules import with_rules


def read_problem(
    source: Source,
    layout: Layout | None = None,
    *,
    batch_size: float | str | None = None,
    step: float | str | None = None,
    constraints: Sequence[str] = (),
    **overrides: Any,
) -> tuple[Problem, list[str]]:
    """The problem, and notes on how the file was understood. Overrides that are None are ignored."""
    layout = layout or Layout()
    if looks_like_json(source):
        layout.check_unused(source.name)
        fields, notes = read_json(source)
        if "points" in fields and "runs" in fields:
            raise ProblemError(
                f"{source.name} is a result, not a problem. Give the problem file that it was made from."
            )
    else:
        ingredients, ratios, unit, batch_size, notes = read_ingredient_table(source, layout, batch_size=batch_size)
        fields, constraints = {"ingredients": ingredients, "unit": unit}, [*ratios, *constraints]
    return with_overrides(fields, batch_size=batch_size, step=step, constraints=constraints, **overrides), notes


def with_overrides(
    fields: dict[str, Any],
    *,
    batch_size: float | str | None = None,
    step: float | str | None = None,
    constraints: Sequence[str] = (),
    **overrides: Any,
) -> Problem:
    if isinstance(batch_size, str):
        batch_size = parse_amount(batch_size, str(fields.get("unit", "kg")), "The batch size")
    fields = fields | {key: x for key, x in (overrides | {"batch_size": batch_size}).items() if x is not None}
    problem = Problem(**fields | ({} if step is None else {"step": None}))
    if isinstance(step, str):
        step = parse_share(step, problem.unit, problem.batch_size, "The step")
    problem = with_rules(problem, "\n".join(constraints)).replace(step=problem.step if step is None else step)
    return with_stated_total(problem)


def load_problem(
    path: str | os.PathLike[str],
    *,
    model: Model | None = None,
    batch_size: float | None = None,
    step: float | None = None,
    max_runs: int | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    scale: Scale | None = None,
) -> Problem:
    """Read a problem file (JSON) or an ingredient table (CSV, TSV, xlsx, xls or ods).

    Whatever had to be assumed, such as unlimited stock for an empty cell, is logged as a warning.

    Args:
        path: The file.
        model: Overrides the file's model.
        batch_size: Overrides the amount that one run takes. A table's amounts are converted to kg.
        step: Overrides the step of the proportions.
        max_runs: Overrides the most new runs allowed.
        sheet: The sheet of a workbook to read.
        columns: What a table's columns are, by header or letter: `{"Low": "min", "Density": "ignore"}`.
        scale: What a table's bounds are: "proportions", "percent" or "amounts".

    Raises:
        ProblemError: The file cannot be read or understood.
    """
    layout = Layout(sheet, dict((columns or {}).items()), scale, option="")
    problem, notes = read_problem(
        open_source(path), layout, batch_size=batch_size, model=model, step=step, max_runs=max_runs
    )
    for note in notes:
        logging.getLogger("mixdesign").warning("%s", note)
    return problem
