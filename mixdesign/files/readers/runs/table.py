"""A design, or runs already made: from a result file, a run sheet, or another program's table."""

from typing import Any, NamedTuple

import numpy as np

from mixdesign.files.readers.cells.layout import IGNORE, Layout
from mixdesign.files.readers.cells.quantities import is_number, split_header
from mixdesign.files.readers.cells.sheet import Cell, Row
from mixdesign.files.readers.runs.columns import (
    BLOCK,
    REPLICATES,
    Survey,
    add_up_to_a_whole,
    header_unit,
    missing_columns,
    survey_blends,
)
from mixdesign.files.readers.runs.rows import group_readings, replicates_of, without_summaries
from mixdesign.files.readers.runs.scale import (
    Numbers,
    are_whole,
    pseudocomponent_warning,
    read_numbers,
    to_blends,
    with_the_rest,
)
from mixdesign.files.readers.runs.settings import read_blocks, read_settings
from mixdesign.files.readers.source import Source, looks_like_json, read_json
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.records import FORMAT, Point, Problem, parse_points
from mixdesign.region.arrays import Floats


class DesignTable(NamedTuple):
    points: tuple[Point, ...]
    notes: list[str]
    readings: tuple[dict[str, list[Cell]], ...] = ()  # for each point, its rows' cells in every other column
    delimiter: str = ""


def read_design(
    source: Source, problem: Problem, layout: Layout | None = None, *, name_unused: bool = True
) -> DesignTable:
    layout = layout or Layout()
    if not looks_like_json(source):
        return _from_table(source, problem, layout, name_unused)
    layout.check_unused(source.name)
    return _from_json(source, problem)


def _from_json(source: Source, problem: Problem) -> DesignTable:
    content, notes = read_json(source)
    if str(content.get("format", FORMAT)) != str(FORMAT):
        raise ProblemError(
            f"{source.name} is in format {content['format']!r:.20}, from a newer release. Upgrade mixdesign."
        )
    if "points" not in content:
        raise ProblemError(f"{source.name} has no field 'points'. Give a result file, or a table of blends.")
    if (factors := content.get("factors", problem.factor_names)) != problem.factor_names:
        raise ProblemError(f"{source.name} is a design for the factors {factors!s:.200}. Give the problem just those.")
    points = parse_points(problem, content["points"])
    names = content.get("ingredients", problem.names)
    keys = [name_key(str(name)) for name in names] if isinstance(names, list) else []
    if sorted(keys) != sorted(map(name_key, problem.names)):
        raise ProblemError(f"{source.name} is a design for other ingredients than {phrases.listing(problem.names)}.")
    order = [keys.index(name_key(name)) for name in problem.names]
    ordered = (p.model_copy(update={"proportions": tuple(p.proportions[at] for at in order)}) for p in points)
    return DesignTable(tuple(ordered), notes)


def _from_table(source: Source, problem: Problem, layout: Layout, name_unused: bool) -> DesignTable:
    survey = survey_blends(source, layout, problem)
    grid, notes = survey.grid, [*survey.grid.notes, *survey.notes]
    if twice := next(
        (name for name in (*problem.names, *problem.factor_names, BLOCK) if survey.roles.count(name) > 1), None
    ):
        raise ProblemError(f"Several columns are said to be {twice}. Keep one, and have the others ignored.")
    columns = {problem.names.index(role): at for at, role in enumerate(survey.roles) if role in problem.names}
    # An ingredient that is fixed or out of stock may be missing from the table.
    known = [item.is_fixed or item.stock == 0 == item.least for item in problem.ingredients]
    missing = [index for index in range(len(known)) if index not in columns and not known[index]]
    if (len(missing) > 1 and name_unused) or not columns:
        raise missing_columns(source, survey, layout, [problem.names[index] for index in missing] or problem.names)

    if unset := [name for name in problem.factor_names if name not in survey.roles]:
        raise missing_columns(source, survey, layout, unset)
    if problem.blocks and BLOCK not in survey.roles and not name_unused:
        raise missing_columns(source, survey, layout, ["block"])

    rows, taken = grid.rows, list(columns.values())
    process = [
        at for at, role in enumerate(survey.roles) if role in (*problem.factor_names, *[BLOCK] * bool(problem.blocks))
    ]
    units = {index: header_unit(grid.header[at].text, problem.names[index]) for index, at in columns.items()}
    if rows and not any(is_number(rows[0][at]) or rows[0][at].fault for at in taken):  # units under the header
        units = {index: units[index] or split_header(f"x ({rows[0][at].text})")[1] for index, at in columns.items()}
        rows = rows[1:]
    runs = group_readings(survey, without_summaries(survey, rows, taken, process, notes), taken, process, notes)
    if not runs:
        raise ProblemError(f"{source.name} has a header but no runs. Add one row for each blend.")
    firsts = [run[0] for run in runs]
    if blanks := [row[at].address for row in firsts for at in taken if not row[at].text]:
        notes.append(f"Empty cells, such as {blanks[0]}, are read as 0.")
    cells = {index: [row[at] for row in firsts] for index, at in columns.items()}
    numbers = read_numbers(cells, units, grid.sheet.delimiter, problem, layout)
    fixed = np.array([item.least * (known[i] and i not in columns) for i, item in enumerate(problem.ingredients)])
    if missing and not name_unused and are_whole(numbers, fixed):
        new = phrases.listing(problem.names[index] for index in missing)
        notes.append(
            f"There is no column for {new}, and the rows add up without. So these runs are taken to hold none."
        )
    elif len(missing) > 1:
        raise missing_columns(source, survey, layout, [problem.names[index] for index in missing])
    elif missing:
        numbers = _balanced(source, survey, layout, numbers, fixed, missing[0], problem, notes)
    blends = to_blends(numbers, fixed, problem, layout, notes)
    if len(titles := [grid.title(at) for at in grid.unused(taken)]) > len(set(titles)) and not name_unused:
        raise ProblemError(f"{source.name} has two columns with the same header. Rename one.")
    points = [{"proportions": blend} for blend in blends.tolist()]
    _add_process(points, survey, firsts, problem, notes)
    counts = replicates_of(survey, layout, firsts, list(map(repr, points)), notes)
    used = [*taken, *process, *([survey.roles.index(REPLICATES)] if counts else [])]
    notes += [*grid.notes_on_columns(used, name_unused), *pseudocomponent_warning(blends, problem, layout)]
    kept = [(point, n, run) for point, n, run in zip(points, counts or [1] * len(runs), runs, strict=True) if n]
    return DesignTable(
        parse_points(problem, [point | {"replicates": n} for point, n, _ in kept]),
        notes,
        tuple({grid.title(at): [row[at] for row in run] for at in grid.unused(used)} for _, _, run in kept),
        grid.sheet.delimiter,
    )


def _add_process(
    points: list[dict[str, Any]], survey: Survey, rows: list[Row], problem: Problem, notes: list[str]
) -> None:
    grid = survey.grid
    for factor in problem.factors:
        at = survey.roles.index(factor.name)
        unit = header_unit(grid.header[at].text, factor.name)
        if rows[0] is not grid.rows[0] and not any(map(is_number, grid.rows[0])):  # units under the header
            unit = unit or grid.rows[0][at].text.strip("()[]")
        settings = read_settings(factor, [row[at] for row in rows], grid.sheet.delimiter, notes, unit)
        for point, setting in zip(points, settings, strict=True):
            point.setdefault("settings", []).append(setting)
    if problem.blocks and BLOCK in survey.roles:
        for point, block in zip(points, read_blocks([row[survey.roles.index(BLOCK)] for row in rows]), strict=True):
            point["block"] = block


def _balanced(
    source: Source,
    survey: Survey,
    layout: Layout,
    numbers: Numbers,
    fixed: Floats,
    index: int,
    problem: Problem,
    notes: list[str],
) -> Numbers:
    """With the one ingredient that has no column as the rest of each blend."""
    name, grid = problem.names[index], survey.grid
    taken = [at for at, role in enumerate(survey.roles) if role in problem.names]
    for at in (at for at, role in enumerate(survey.roles) if role == IGNORE and not layout.names(grid.header, at)):
        if grid.is_numeric(at) and add_up_to_a_whole(grid, [*taken, at]) and not add_up_to_a_whole(grid, taken):
            raise missing_columns(source, survey, layout, [name], f", though '{grid.title(at):.40}' completes the rows")
    if (balanced := with_the_rest(numbers, fixed, index, problem)) is None:
        raise missing_columns(source, survey, layout, [name])
    rest = balanced.values[:, index]
    ends = " to ".join(dict.fromkeys(phrases.percent(x, 4) for x in (rest.min(), rest.max())))
    notes.append(f"{name} has no column, and is taken to be the rest of each blend: {ends}.")
    return balanced
