"""Reads a problem from a problem file or an ingredient table."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mixdesign.files.readers.cells.quantities import parse_amount, parse_share, unit_for
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.ingredients.bounds import AS_PERCENTAGES
from mixdesign.files.readers.ingredients.materials import read_materials, with_materials
from mixdesign.files.readers.ingredients.table import read_ingredient_table
from mixdesign.files.readers.source import Source, looks_like_json, open_source, read_json
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import typed_name
from mixdesign.problem.options import Model, Scale
from mixdesign.problem.recipe import with_stated_total
from mixdesign.problem.records import Problem
from mixdesign.problem.typed_rules import with_rules
from mixdesign.problem.vocabulary import Vocabulary


def read_problem(
    source: Source,
    schema: Schema | None = None,
    *,
    batch_size: float | str | None = None,
    step: float | str | None = None,
    constraints: Sequence[str] = (),
    materials: Source | None = None,
    **overrides: Any,
) -> tuple[Problem, list[str]]:
    """The problem, and notes on how the file was understood. Overrides that are None are ignored."""
    schema = schema or Schema()
    schema = replace(schema, mentions="\n".join([schema.mentions, *constraints]))
    material_notes: list[str] = []
    known_materials = read_materials(materials, Schema(mentions=schema.mentions), material_notes) if materials else {}
    if looks_like_json(source):
        schema.check_unused(source.name)
        fields, notes = read_json(source)
        if "points" in fields and "runs" in fields:
            raise ProblemError(
                f"{source.name} is a result, not a problem. Give the problem file that it was made from."
            )
        if known_materials:
            fields["ingredients"] = with_materials(Problem(**fields).to_dict()["ingredients"], known_materials, notes)
    else:
        fields, ratios, notes = read_ingredient_table(source, schema, batch_size=batch_size, materials=known_materials)
        constraints = [*ratios, *constraints]
        batch_size = None  # it is among the fields now
    notes += material_notes
    problem = with_overrides(fields, batch_size=batch_size, step=step, constraints=constraints, **overrides)
    if AS_PERCENTAGES in notes and fields["batch_size"]:
        _check_they_are_no_amounts(problem, schema)
    return problem, notes


def _check_they_are_no_amounts(problem: Problem, schema: Schema) -> None:
    """Refuse bounds that make no sense as percentages, but would as amounts of the batch."""
    least = 100 * sum(item.least for item in problem.ingredients)
    most = 100 * sum(item.upper for item in problem.ingredients)
    if most < 100 - 1e-7 and least <= problem.batch_size <= most:
        batch = phrases.amount(problem.batch_size, problem.unit)
        raise ProblemError(
            f"As percentages, the maximums add up to only {phrases.number(most)} %. Are the bounds amounts, in a "
            f"batch of {batch}? Then say so {schema.how_to_set('scale', 'amounts')}."
        )


def with_overrides(
    fields: dict[str, Any],
    *,
    batch_size: float | str | None = None,
    step: float | str | None = None,
    constraints: Sequence[str] = (),
    base: Sequence[str] = (),
    **overrides: Any,
) -> Problem:
    if isinstance(batch_size, str):
        fields = fields | {"unit": unit_for(batch_size, str(fields.get("unit", "kg")))}
        batch_size = parse_amount(batch_size, str(fields.get("unit", "kg")), "The batch size")
    overrides["batch_size"] = batch_size
    fields = fields | {key: value for key, value in overrides.items() if value is not None}
    if step is not None:  # it is set last, since a typed one needs the problem's unit
        fields["step"] = None
    problem = Problem(**fields)
    if base:
        words = Vocabulary(problem)
        members = [member for name in base for member in words.members(words.take(typed_name(name))[0])]
        problem = problem.replace(base=members)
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
    base: Sequence[str] = (),
    materials: str | os.PathLike[str] | None = None,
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
        base: The ingredients that together make 100 phr, for bounds in phr or baker's percent.
        materials: A table of raw materials, with the densities, molar masses, groups and contents that the file lacks.

    Raises:
        ProblemError: The file cannot be read or understood.
    """
    schema = Schema(sheet, dict((columns or {}).items()), scale, option="")
    problem, notes = read_problem(
        open_source(path),
        schema,
        batch_size=batch_size,
        model=model,
        step=step,
        max_runs=max_runs,
        base=[base] if isinstance(base, str) else base,
        materials=open_source(materials) if materials else None,
    )
    for note in notes:
        logging.getLogger("mixdesign").warning("%s", note)
    return problem
