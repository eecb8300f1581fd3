"""A design, or runs already made: from a result file, a run sheet, or another program's table."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mixdesign.files.readers.cells.schema import IGNORE, Schema, quoted
from mixdesign.files.readers.cells.sheet import Row, lines_words
from mixdesign.files.readers.runs import basis, scale
from mixdesign.files.readers.runs.columns import Column, totals_of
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
    if (factors := content.get("factors", problem.factor_names)) != problem.factor_names:
        raise ProblemError(
            f"{source.name} is a design for the factors {factors!s:.200}. List just those as the ingredients."
        )
    points = parse_points(problem, content["points"])
    names = content.get("ingredients", problem.names)
    keys = [name_key(str(name)) for name in names] if isinstance(names, list) else []
    if sorted(keys) != sorted(map(name_key, problem.names)):
        raise ProblemError(f"{source.name} is a design for other ingredients than {phrases.listing(problem.names)}.")
    order = [keys.index(name_key(name)) for name in problem.names]
    ordered = (p.model_copy(update={"proportions": tuple(p.proportions[at] for at in order)}) for p in points)
    return DesignTable(tuple(ordered), notes)


def read_runs(survey: RunSurvey, problem: Problem, *, measured: bool) -> DesignTable:
    """In a `measured` table a faulty row is left out, where in a design it is refused."""
    survey.check_answered()
    grid, schema, notes = survey.grid, survey.schema, list(survey.notes)
    columns, process = _needed_columns(survey, problem, measured)
    # An ingredient that is fixed or out of stock may be missing from the table.
    known = [item.is_fixed or item.stock == 0 == item.least for item in problem.ingredients]
    missing = [index for index in range(len(known)) if index not in columns and not known[index]]
    if (len(missing) > 1 and not measured) or not columns:
        raise survey.missing([problem.names[index] for index in missing] or problem.names)
    taken = [column.at for column in columns.values()]
    runs = group_readings(survey, without_summaries(survey, grid.rows, taken, process, notes), taken, process, notes)
    if not runs:
        raise ProblemError(f"{survey.title} has a header but no runs. Add one row for each blend.")
    if measured and len(runs) > limits.MAX_RUNS:
        raise ProblemError(f"{survey.title} has more than {limits.MAX_RUNS:,} runs, which is the limit.")
    firsts = [run[0] for run in runs]
    if blanks := [row[at].address for row in firsts for at in taken if not row[at].text and not row[at].fault]:
        notes.append(f"Empty cells, such as {blanks[0]}, are read as 0.")
    given, reader = _units(columns, problem, notes, measured), survey.reader(row[at] for row in firsts for at in taken)
    share = basis.unit_of_table((given[at] or column.unit for at, column in columns.items()), problem, schema, notes)
    given = {at: unit or share for at, unit in given.items()}
    # Amounts per volume are converted as they are read.
    kind = units.SHARES[share].part if share and "/" not in share.removeprefix("% w/") else units.kind_of(problem.unit)

    def read(rows: list[Row], remarks: list[str]) -> tuple[Numbers, list[dict[str, Any]]]:
        cells = {index: [row[column.at] for row in rows] for index, column in columns.items()}
        return scale.read_numbers(cells, given, reader, problem, schema), _process(survey, rows, problem, remarks)

    faults: dict[int, str] = {}
    try:
        numbers, points = read(firsts, notes)
    except ProblemError:
        if not measured or not (faults := _faults(firsts, read)):
            raise
        numbers, points = read(_with_stand_ins(firsts, faults), notes)
    as_read = numbers.values
    fixed = np.array([item.least * (known[i] and i not in columns) for i, item in enumerate(problem.ingredients)])
    if missing and share in ("kg/m³", "mg/mL", "g/L", "mol/L", "mmol/L"):
        numbers, kind = basis.as_volumes(numbers, share, problem), units.VOLUME
    if missing and measured and UNUSED not in problem.names and scale.are_whole(numbers, np.zeros(len(fixed))):
        # These runs are of another recipe, so they hold no fixed ingredient that they do not list either.
        missing, fixed = sorted({*missing, *np.flatnonzero(fixed).tolist()}), np.zeros(len(fixed))
    numbers = _completed(survey, numbers, fixed, missing, problem, notes, measured) if missing else numbers
    if (slips := scale.slips(numbers, schema)) and not measured:
        raise ProblemError(next(iter(slips.values())))
    faults = dict(sorted((slips | faults).items()))
    numbers = numbers._replace(values=np.array(_with_stand_ins(list(numbers.values), faults)))
    notes += [
        Caution(f"{fault} Until then, {firsts[at][0].line} is left out.", code="row-left-out", line=firsts[at][0].line)
        for at, fault in list(faults.items())[:5]
    ]
    if others := [firsts[at][0] for at in list(faults)[5:]]:
        notes.append(
            Caution(
                f"Left out for such faults too: {lines_words(others, limits.MAX_RUNS)}.",
                code="rows-left-out",
                rows=len(others),
            )
        )
    blends = scale.to_blends(numbers, fixed, problem, schema, notes, measured=measured)
    blends = basis.in_shares_of_the_batch(blends, kind, fixed, problem, notes)
    points = [point | {"proportions": blend} for point, blend in zip(points, blends.tolist(), strict=True)]
    has_counts = survey.place_of(REPLICATES) is not None
    counts = replicates_of(survey, firsts, list(map(repr, points)), notes) if has_counts else None
    used = [*taken, *process, *(column.at for column in survey.of_kind(REPLICATES) if counts)]
    notes += [*grid.notes_on_columns(used, not measured), *scale.pseudocomponent_warning(blends, problem, schema)]
    kept = [(at, count) for at, count in enumerate(counts or [1] * len(runs)) if count]
    are_weights = numbers.scale == "amounts" and numbers.whole == problem.batch_size and not share
    totals = numbers.values.sum(1) / (1 - fixed.sum())
    cells = {index: [row[column.at] for row in _with_stand_ins(firsts, faults)] for index, column in columns.items()}
    own_scale, amounts = as_typed(as_read, cells, reader, blends, share, problem, schema)
    return DesignTable(
        parse_points(problem, [points[at] | {"replicates": count} for at, count in kept]),
        notes,
        tuple(runs[at] for at, _ in kept),
        tuple(place for place, (at, _) in enumerate(kept) if at in faults),
        tuple(float(f"{totals[at]:.12g}") for at, _ in kept) if are_weights else (),
        own_scale,
        amounts[[at for at, _ in kept]],
    )


def _needed_columns(survey: RunSurvey, problem: Problem, measured: bool) -> tuple[dict[int, Column], list[int]]:
    """Those of the ingredients, by their positions in the problem, and the places of the settings and the block."""
    ingredients, factors, blocks = survey.by_name(INGREDIENT), survey.by_name(FACTOR), survey.of_kind(BLOCK)
    for name, columns in (ingredients | factors | {"the block": blocks}).items():
        if len(columns) > 1:
            raise ProblemError(f"Several columns are said to be {name}. Keep one, and have the others ignored.")
    for name in (name for name in ingredients | factors if name not in problem.names + problem.factor_names):
        raise ProblemError(f"There is no ingredient or factor '{name}'. Add it, or have its column ignored.")
    if ingredients and (unset := [name for name in problem.factor_names if name not in factors]):
        raise survey.missing(unset)
    if ingredients and problem.blocks and measured and not blocks:
        raise survey.missing(["block"])
    process = [column.at for column in (*survey.of_kind(FACTOR), *blocks * bool(problem.blocks))]
    return {problem.names.index(name): column for name, (column,) in ingredients.items()}, process


def _units(columns: dict[int, Column], problem: Problem, notes: list[str], measured: bool) -> dict[int, str]:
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
    (unit,), titles = stated, quoted(column.title for column in bare)
    words = f"No unit is given for {titles}, so it is taken to be {unit}."
    notes.append(words if even else Caution(words, code="unit-assumed", unit=unit))
    return {index: unit if columns[index] in bare else own for index, own in given.items()}


def _faults(rows: list[Row], read: Callable[[list[Row], list[str]], object]) -> dict[int, str]:
    """Why each row cannot be read. There are none if too many cannot."""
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
    sound = next(row for at, row in enumerate(rows) if at not in faults)
    return [sound if at in faults else row for at, row in enumerate(rows)]


def _process(survey: RunSurvey, rows: list[Row], problem: Problem, notes: list[str]) -> list[dict[str, Any]]:
    points: list[dict[str, Any]] = [{} for _ in rows]
    for factor in problem.factors:
        (column,) = survey.by_name(FACTOR)[factor.name]
        cells, reader = [row[column.at] for row in rows], survey.reader(column.sample)
        settings = read_settings(factor, cells, reader, notes, column.unit_beside(factor.name))
        for point, setting in zip(points, settings, strict=True):
            point.setdefault("settings", []).append(setting)
    if problem.blocks and (at := survey.place_of(BLOCK)) is not None:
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
    names, taken = [problem.names[index] for index in missing], survey.of_kind(INGREDIENT)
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
    if (balanced := scale.with_the_rest(numbers, fixed, missing[0], problem)) is None:
        raise survey.missing(names)
    rest = balanced.values[:, missing[0]]
    ends = " to ".join(dict.fromkeys(phrases.percent(x, 4) for x in (rest.min(), rest.max())))
    notes.append(f"{names[0]} has no column, and is taken to be the rest of each blend: {ends}.")
    return balanced


def _with_unused(numbers: Numbers, fixed: Floats, missing: list[int], problem: Problem, notes: list[str]) -> Numbers:
    """Amounts with no fixed total. Bare ones are in the unit of the bench."""
    if numbers.scale == "percent" or (numbers.scale and not numbers.whole and numbers.scale != "amounts"):
        raise ProblemError("The ingredients have no fixed total, so shares do not say how much was used. Give amounts.")
    batch = numbers.whole or units.convert(problem.batch_size, problem.unit, problem.bench_unit)
    values = numbers.values / batch
    values[:, problem.position(UNUSED)] = unused = 1 - fixed.sum() - values.sum(1)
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
