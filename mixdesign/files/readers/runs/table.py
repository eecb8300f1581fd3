"""Reads a design, or runs already made, from a result file, a run sheet or another program's table."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mixdesign.files.readers.cells.schema import IGNORE, Schema, quoted
from mixdesign.files.readers.cells.sheet import Cell, Row, lines_words
from mixdesign.files.readers.runs import basis, scale
from mixdesign.files.readers.runs.columns import TableColumn, totals_of
from mixdesign.files.readers.runs.layouts import survey_runs
from mixdesign.files.readers.runs.named import add_up_to_a_whole
from mixdesign.files.readers.runs.own_scale import as_typed
from mixdesign.files.readers.runs.roles import BLOCK, FACTOR, INGREDIENT, REPLICATES, RESPONSE, RunSurvey
from mixdesign.files.readers.runs.rows import group_readings, replicates_of, without_summaries
from mixdesign.files.readers.runs.scale import Numbers
from mixdesign.files.readers.runs.settings import read_blocks, read_settings
from mixdesign.files.readers.source import Source, looks_like_json, read_json
from mixdesign.problem import limits, phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.measures import Measure
from mixdesign.problem.notes import Caution
from mixdesign.problem.parts import Point
from mixdesign.problem.records import FORMAT, UNUSED, Problem, parse_points
from mixdesign.region.arrays import Floats

MOST_FAULTY = 0.25  # the share of a table's measured runs that may be left out. With more, the reading is at fault


class DesignTable(NamedTuple):
    points: tuple[Point, ...]
    notes: list[str]
    rows: tuple[list[Row], ...] = ()  # of each point
    vacant: tuple[int, ...] = ()  # points that only keep the place of a run that could not be read
    totals: tuple[float, ...] = ()  # what each point weighed, in the problem's unit, if the table says
    scale: tuple[Measure, ...] = ()  # gives each ingredient of a blend as the table would have it
    amounts: Floats | None = None  # [point, ingredient], as typed


def read_design(source: Source, problem: Problem, schema: Schema | None = None) -> DesignTable:
    schema = schema or Schema()
    if not looks_like_json(source):
        return read_runs(survey_runs(source, schema, problem, measured=False), problem, measured=False)
    schema.check_unused(source.name)
    return _from_json(source, problem)


def _from_json(source: Source, problem: Problem) -> DesignTable:
    content, notes = read_json(source)
    if str(content.get("format", FORMAT)) != str(FORMAT):
        raise ProblemError(
            f"{source.name} is in format {content['format']!r:.20}, from a newer release. Upgrade mixdesign."
        )
    if "points" not in content:
        raise ProblemError(f"{source.name} has no field 'points'. Give a result file, or a table of blends.")
    factors = content.get("factors", problem.factor_names)
    if factors != problem.factor_names:
        raise ProblemError(
            f"{source.name} is a design for the factors {factors!s:.200}. List just those as the ingredients."
        )
    points = parse_points(problem, content["points"])
    names = content.get("ingredients", problem.names)
    keys = [name_key(str(name)) for name in names] if isinstance(names, list) else []
    if sorted(keys) != sorted(map(name_key, problem.names)):
        raise ProblemError(f"{source.name} is a design for other ingredients than {phrases.listing(problem.names)}.")
    order = [keys.index(name_key(name)) for name in problem.names]
    ordered = (
        point.model_copy(update={"proportions": tuple(point.proportions[at] for at in order)}) for point in points
    )
    return DesignTable(tuple(ordered), notes)


def read_runs(survey: RunSurvey, problem: Problem, *, measured: bool) -> DesignTable:
    """The runs of a surveyed table. If it is `measured`, a faulty row is left out. In a design it is refused."""
    survey.check_answered()
    schema = survey.schema
    notes = list(survey.notes)
    columns, process = _needed_columns(survey, problem, measured)
    missing, fixed = _without_columns(survey, columns, problem, measured)
    taken = [column.at for column in columns.values()]
    runs = _rows_of_runs(survey, taken, process, notes, measured)
    first_rows = [run[0] for run in runs]
    if blanks := [row[at].address for row in first_rows for at in taken if not row[at].text and not row[at].fault]:
        notes.append(f"Empty cells, such as {blanks[0]}, are read as 0.")

    # Read the cells. A faulty row keeps its place, with a sound row standing in for it.
    header_units = _units(columns, problem, notes, measured)
    reader = survey.reader(row[at] for row in first_rows for at in taken)
    stated_units = (header_units[index] or column.unit for index, column in columns.items())
    share_unit = basis.unit_of_table(stated_units, problem, schema, notes)
    header_units = {index: unit or share_unit for index, unit in header_units.items()}

    def cells_in(rows: list[Row]) -> dict[int, list[Cell]]:
        return {index: [row[column.at] for row in rows] for index, column in columns.items()}

    def read(rows: list[Row], remarks: list[str]) -> tuple[Numbers, list[dict[str, Any]]]:
        numbers = scale.read_numbers(cells_in(rows), header_units, reader, problem, schema)
        return numbers, _process(survey, rows, problem, remarks)

    faults: dict[int, str] = {}
    try:
        numbers, points = read(first_rows, notes)
    except ProblemError:
        if measured:
            faults = _faults(first_rows, read)
        if not faults:
            raise
        numbers, points = read(_with_stand_ins(first_rows, faults), notes)
    as_read = numbers.values

    # Fill in the ingredients that have no column.
    kind = _kind_of_amount(share_unit, problem)
    if missing:
        if share_unit in ("kg/m³", "mg/mL", "g/L", "mol/L", "mmol/L"):
            numbers = basis.as_volumes(numbers, share_unit, problem)
            kind = units.VOLUME
        if measured and UNUSED not in problem.names and scale.are_whole(numbers, np.zeros(len(fixed))):
            # These runs are of another recipe, so they hold no fixed ingredient that they do not list either.
            missing = sorted({*missing, *np.flatnonzero(fixed).tolist()})
            fixed = np.zeros(len(fixed))
        numbers = _completed(survey, numbers, fixed, missing, problem, notes, measured)

    # Leave out the rows with odd totals too, and turn the numbers into blends.
    slips = scale.slips(numbers, schema)
    if slips and not measured:
        raise ProblemError(next(iter(slips.values())))
    faults = dict(sorted((slips | faults).items()))
    numbers = numbers._replace(values=np.array(_with_stand_ins(list(numbers.values), faults)))
    notes += _notes_on_faults(first_rows, faults)
    blends = scale.to_blends(numbers, fixed, problem, schema, notes, measured=measured)
    blends = basis.in_shares_of_the_batch(blends, kind, fixed, problem, notes)
    points = [point | {"proportions": blend} for point, blend in zip(points, blends.tolist(), strict=True)]

    used = [*taken, *process]
    counts = None
    if survey.place_of(REPLICATES) is not None:
        counts = replicates_of(survey, first_rows, list(map(repr, points)), notes)
    if counts:
        used += [column.at for column in survey.of_kind(REPLICATES)]
    else:
        counts = [1] * len(runs)
    notes += survey.grid.notes_on_columns(used, name_unused=not measured)
    notes += scale.pseudocomponent_warning(blends, problem, schema)

    kept = [at for at, count in enumerate(counts) if count]
    are_weights = numbers.scale == "amounts" and numbers.whole == problem.batch_size and not share_unit
    totals = numbers.values.sum(1) / (1 - fixed.sum())
    sound_cells = cells_in(_with_stand_ins(first_rows, faults))
    own_scale, amounts = as_typed(as_read, sound_cells, reader, blends, share_unit, problem, schema)
    return DesignTable(
        points=parse_points(problem, [points[at] | {"replicates": counts[at]} for at in kept]),
        notes=notes,
        rows=tuple(runs[at] for at in kept),
        vacant=tuple(place for place, at in enumerate(kept) if at in faults),
        totals=tuple(float(f"{totals[at]:.12g}") for at in kept) if are_weights else (),
        scale=own_scale,
        amounts=amounts[kept],
    )


def _without_columns(
    survey: RunSurvey, columns: dict[int, TableColumn], problem: Problem, measured: bool
) -> tuple[list[int], Floats]:
    """Of the ingredients that have no column: the positions of the unknown ones, and the proportions of the others."""
    missing = []
    fixed = np.zeros(len(problem.ingredients))
    for index, item in enumerate(problem.ingredients):
        if index in columns:
            continue
        is_out_of_stock = item.stock == 0 and item.least == 0
        if item.is_fixed or is_out_of_stock:
            fixed[index] = item.least
        else:
            missing.append(index)
    if not columns or (len(missing) > 1 and not measured):
        raise survey.missing([problem.names[index] for index in missing] or problem.names)
    return missing, fixed


def _rows_of_runs(
    survey: RunSurvey, taken: list[int], process: list[int], notes: list[str], measured: bool
) -> list[list[Row]]:
    rows = without_summaries(survey, survey.grid.rows, taken, process, notes)
    runs = group_readings(survey, rows, taken, process, notes)
    if not runs:
        raise ProblemError(f"{survey.title} has a header but no runs. Add one row for each blend.")
    if measured and len(runs) > limits.MAX_RUNS:
        raise ProblemError(f"{survey.title} has more than {limits.MAX_RUNS:,} runs, which is the limit.")
    return runs


def _kind_of_amount(share_unit: str, problem: Problem) -> str:
    """What the numbers go by once they are read. Amounts per volume are by then converted to the batch's kind."""
    if share_unit and "/" not in share_unit.removeprefix("% w/"):
        return units.SHARES[share_unit].part
    return units.kind_of(problem.unit)


def _notes_on_faults(rows: list[Row], faults: dict[int, str]) -> list[str]:
    """A caution for each of the first few rows that are left out, and one for the rest."""
    left_out = list(faults)
    notes: list[str] = []
    for at in left_out[:5]:
        line = rows[at][0].line
        notes.append(Caution(f"{faults[at]} Until then, {line} is left out.", code="row-left-out", line=line))
    if others := [rows[at][0] for at in left_out[5:]]:
        notes.append(
            Caution(
                f"Left out for such faults too: {lines_words(others, limits.MAX_RUNS)}.",
                code="rows-left-out",
                rows=len(others),
            )
        )
    return notes


def _needed_columns(survey: RunSurvey, problem: Problem, measured: bool) -> tuple[dict[int, TableColumn], list[int]]:
    """The ingredients' columns by their positions in the problem, and the places of settings and block."""
    ingredients = survey.by_name(INGREDIENT)
    factors = survey.by_name(FACTOR)
    blocks = survey.of_kind(BLOCK)
    for name, columns in (ingredients | factors | {"the block": blocks}).items():
        if len(columns) > 1:
            raise ProblemError(f"Several columns are said to be {name}. Keep one, and have the others ignored.")
    for name in ingredients | factors:
        if name not in problem.names + problem.factor_names:
            raise ProblemError(f"There is no ingredient or factor '{name}'. Add it, or have its column ignored.")
    unset = [name for name in problem.factor_names if name not in factors]
    if ingredients and unset:
        raise survey.missing(unset)
    if ingredients and problem.blocks and measured and not blocks:
        raise survey.missing(["block"])
    process = [column.at for column in survey.of_kind(FACTOR)]
    if problem.blocks:
        process += [column.at for column in blocks]
    return {problem.names.index(name): column for name, (column,) in ingredients.items()}, process


def _units(columns: dict[int, TableColumn], problem: Problem, notes: list[str], measured: bool) -> dict[int, str]:
    """A column without a unit takes that of the others. In a design, only if the totals are then nearly even."""
    given = {index: column.unit_beside(problem.names[index]) for index, column in columns.items()}
    bare = [column for column in columns.values() if not column.unit and column.amounts.max(initial=0) > 1]
    stated = set(given.values()) - {""}
    if not bare or len(stated) != 1 or not any(column.measure for column in columns.values()):
        return given
    totals = totals_of(list(columns.values()))
    even = np.ptp(np.quantile(totals, [0.1, 0.9])) <= 0.25 * np.median(totals)
    if not even and not measured:
        return given
    (unit,) = stated
    titles = quoted(column.title for column in bare)
    words = f"No unit is given for {titles}, so it is taken to be {unit}."
    notes.append(words if even else Caution(words, code="unit-assumed", unit=unit))
    return {index: unit if columns[index] in bare else given_unit for index, given_unit in given.items()}


def _faults(rows: list[Row], read: Callable[[list[Row], list[str]], object]) -> dict[int, str]:
    """The error of each row that cannot be read. It is empty if too many cannot."""
    faults = {}
    for at, row in enumerate(rows):
        try:
            read([row], [])
        except ProblemError as error:
            faults[at] = str(error)
            if len(faults) > MOST_FAULTY * len(rows):
                return {}
    return faults


def _with_stand_ins(rows: list[Any], faults: dict[int, str]) -> list[Any]:
    """The rows, with the first sound one in the place of each faulty one."""
    sound = next(row for at, row in enumerate(rows) if at not in faults)
    return [sound if at in faults else row for at, row in enumerate(rows)]


def _process(survey: RunSurvey, rows: list[Row], problem: Problem, notes: list[str]) -> list[dict[str, Any]]:
    """Each row's settings and block, as fields of a point."""
    points: list[dict[str, Any]] = [{} for _ in rows]
    for factor in problem.factors:
        (column,) = survey.by_name(FACTOR)[factor.name]
        cells = [row[column.at] for row in rows]
        reader = survey.reader(column.sample)
        settings = read_settings(factor, cells, reader, notes, column.unit_beside(factor.name))
        for point, setting in zip(points, settings, strict=True):
            point.setdefault("settings", []).append(setting)
    at = survey.place_of(BLOCK)
    if problem.blocks and at is not None:
        for point, block in zip(points, read_blocks([row[at] for row in rows]), strict=True):
            point["block"] = block
    return points


def _completed(
    survey: RunSurvey,
    numbers: Numbers,
    fixed: Floats,
    missing: list[int],
    problem: Problem,
    notes: list[str],
    measured: bool,
) -> Numbers:
    """With the ingredients that have no column as 0, or one of them as the rest of each blend."""
    names = [problem.names[index] for index in missing]
    taken = survey.of_kind(INGREDIENT)
    if UNUSED in names:
        return _with_unused(numbers, fixed, missing, problem, notes)
    if measured and scale.are_whole(numbers, fixed):
        notes.append(
            f"There is no column for {phrases.listing(names)}, and the rows add up without. "
            "So these runs are taken to hold none."
        )
        return numbers
    if len(names) > 1:
        raise survey.missing(names)
    for column in (*survey.of_kind(IGNORE), *survey.of_kind(RESPONSE)):
        unnamed = column.is_numeric and not survey.schema.names(survey.grid.header, column.at)
        if unnamed and add_up_to_a_whole([*taken, column]) and not add_up_to_a_whole(taken):
            raise survey.missing(names, column)
    balanced = scale.with_the_rest(numbers, fixed, missing[0], problem)
    if balanced is None:
        raise survey.missing(names)
    rest = balanced.values[:, missing[0]]
    ends = scale.range_words(phrases.percent(rest.min(), 4), phrases.percent(rest.max(), 4))
    notes.append(f"{names[0]} has no column, and is taken to be the rest of each blend: {ends}.")
    return balanced


def _with_unused(numbers: Numbers, fixed: Floats, missing: list[int], problem: Problem, notes: list[str]) -> Numbers:
    """Amounts with no fixed total, as shares of a batch with unused room. Bare ones are in the bench's unit."""
    if numbers.scale == "percent" or (numbers.scale and not numbers.whole and numbers.scale != "amounts"):
        raise ProblemError("The ingredients have no fixed total, so shares do not say how much was used. Give amounts.")
    batch = numbers.whole or units.convert(problem.batch_size, problem.unit, problem.bench_unit)
    values = numbers.values / batch
    unused = 1 - fixed.sum() - values.sum(1)
    values[:, problem.position(UNUSED)] = unused
    if unused.min() < 0:
        raise ProblemError(f"{numbers.labels[unused.argmin()]} is far above the maximums. Correct it, or raise them.")
    if absent := [problem.names[at] for at in missing if problem.names[at] != UNUSED]:
        notes.append(
            Caution(
                f"There is no column for {phrases.listing(absent)}, so these runs are taken to hold none.",
                code="no-column",
                ingredients=list(absent),
            )
        )
    return Numbers(values, numbers.labels, "proportions", 1.0)
