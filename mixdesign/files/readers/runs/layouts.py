"""Finds where in a file the runs are. It tries each sheet, layout and header, and keeps the best reading."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from mixdesign.files.readers.cells.grid import Grid, best_grid, can_be_turned, cut_out, scored_place
from mixdesign.files.readers.cells.header_row import is_a_unit, place_of_numbers, stated_place
from mixdesign.files.readers.cells.opening import sheets_of
from mixdesign.files.readers.cells.quantities import is_bare_number
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.cells.sheet import Cell, Sheet, count_filled, lines_words, texts
from mixdesign.files.readers.cells.summaries import may_be_summary
from mixdesign.files.readers.ingredients.columns import survey_ingredients
from mixdesign.files.readers.ingredients.wordings import (
    DENSITY,
    LOWER,
    MOLAR_MASS,
    PACK,
    PRICE,
    RANGE,
    STOCK,
    UPPER,
    wording,
)
from mixdesign.files.readers.runs import named
from mixdesign.files.readers.runs.other_columns import meant_by
from mixdesign.files.readers.runs.roles import INGREDIENT, NAME, RESPONSE, RunSurvey
from mixdesign.files.readers.runs.rows import check_length
from mixdesign.files.readers.runs.survey import survey_of
from mixdesign.files.readers.source import Source
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import LAYOUTS, Layout
from mixdesign.problem.records import Problem

FEW_RUNS = 8
DESCRIPTIONS = (PRICE, STOCK, PACK, DENSITY, MOLAR_MASS)


def survey_runs(source: Source, schema: Schema, problem: Problem | None, *, measured: bool = True) -> RunSurvey:
    """Without a problem, the ingredients too are found. Unless it is `measured`, a table has no responses."""
    return (
        _without_a_problem(source, schema) if problem is None else _beside_a_problem(source, schema, problem, measured)
    )


def hides_runs(source: Source, schema: Schema) -> bool:
    """Whether it has runs that a look at its first header would miss: in another layout, or on another sheet."""
    try:
        listed = survey_ingredients(source, Schema(schema.sheet))
        survey = survey_runs(source, schema, None)
    except ProblemError:
        return False
    if not (survey.of_kind(INGREDIENT) and survey.of_kind(RESPONSE)):
        return False
    if survey.grid.sheet.name != listed.grid.sheet.name:  # a sheet of bounds or stock is a problem all the same
        return not {LOWER, UPPER, RANGE, STOCK} & set(listed.roles)
    return survey.schema.layout != "rows" or bool(survey.of_kind(NAME))


def _layouts(schema: Schema) -> Sequence[Layout]:
    """The layouts to try. The first is the one to fall back on."""
    return [schema.layout] if schema.layout else LAYOUTS


class _Match(NamedTuple):
    """How well a survey fits a problem. The first field counts most."""

    has_every_name: bool
    is_open: bool  # its sheet was open when the file was saved, or is the only one
    has_results: bool
    score: float


def _beside_a_problem(source: Source, schema: Schema, problem: Problem, measured: bool) -> RunSurvey:
    """The survey in whichever layout shows most of the problem's names."""
    sheets, names = sheets_of(source, schema)
    enough = 2 * len(problem.names + problem.factor_names)
    usual = _layouts(schema)[0]
    score = partial(named.header_score, problem=problem)

    def grids_in(schema: Schema) -> list[Grid]:
        """In a long table, or one of pairs, the names are in the cells and not in the header."""
        if schema.layout == "long":
            return _tables_of_numbers(sheets, names, schema)
        places = [scored_place(sheet, schema, score) for sheet in _arranged(source, sheets, schema.layout)]
        grid = best_grid(places, names, schema, enough)
        may_have_pairs = schema.layout == "rows" and score(grid.header) < enough
        return [grid, *_tables_of_numbers(sheets, names, schema)] if may_have_pairs else [grid]

    def match(survey: RunSurvey) -> _Match:
        header_score = score(survey.grid.header) if survey.grid.rows else 0
        if header_score < enough:
            return _Match(False, False, False, header_score)
        return _Match(True, survey.grid.sheet.active or len(sheets) == 1, bool(survey.of_kind(RESPONSE)), header_score)

    surveys: list[RunSurvey] = []
    errors: list[ProblemError] = []
    for layout in _layouts(schema):
        tried = replace(schema, layout=layout)
        grids = []
        with _collecting(errors):
            grids = grids_in(tried)
        for grid in grids:
            try:
                surveys.append(_survey(source, tried, grid, problem, measured))
            except ProblemError as error:
                # Under a header with every name, the fault is not one of layout.
                if layout == usual and score(grid.header) >= enough:
                    raise
                errors.append(error)
        if any(match(survey).is_open for survey in surveys):
            break
    surveys = [survey for survey in surveys if survey.schema.layout == usual or len(survey.of_kind(INGREDIENT)) > 1]
    if not surveys:
        raise errors[0]
    return max(surveys, key=match)


@contextlib.contextmanager
def _collecting(errors: list[ProblemError]) -> Iterator[None]:
    """Keep an error for later, since the columns that the user named may be in another layout or sheet."""
    try:
        yield
    except ProblemError as error:
        errors.append(error)


def _survey(source: Source, schema: Schema, grid: Grid, problem: Problem | None, measured: bool = True) -> RunSurvey:
    if measured and schema.layout == "rows":
        check_length(source, grid)
    if schema.layout == "columns":
        grid = _without_descriptions(grid)
    return survey_of(source, schema, grid, problem, measured)


def _without_descriptions(grid: Grid) -> Grid:
    """A turned table without what is no run, such as each ingredient's supplier or price. One row of units stays."""
    units = [row for row in grid.rows if 2 * sum(map(is_a_unit, row)) > count_filled(row)][:1]
    runs, others = [], []
    for row in grid.rows:
        if row in units:
            continue
        titles = [cell for cell in itertools.takewhile(lambda cell: not is_bare_number(cell), row) if cell.text]
        if any(map(_titles_a_description, titles)) or not any(map(is_bare_number, row)):
            others.append(row[0])
        else:
            runs.append(row)
    exceptions = f", except {lines_words(others)}" if others else ""
    return grid._replace(rows=[*units, *runs], notes=[*grid.notes, f"Each column is read as a run{exceptions}."])


def _titles_a_description(cell: Cell) -> bool:
    """Whether it heads a price, a bound or the like. 'Low' and 'High' do not, as a trial may be called so."""
    role = wording(cell).role
    return role in DESCRIPTIONS or (role in (LOWER, UPPER) and may_be_summary(cell.text))


def _arranged(source: Source, sheets: Sequence[Sheet], layout: Layout | None) -> list[Sheet]:
    if layout != "columns":
        return list(sheets)
    fitting = [sheet for sheet in sheets if can_be_turned(sheet) and sheet.width < limits.MAX_TABLE_COLUMNS]
    if not fitting:
        raise ProblemError(
            f"With runs in columns, {source.name} must have fewer than {limits.MAX_TABLE_COLUMNS} rows and columns. "
            "Give each run a row instead."
        )
    return [sheet.turned() for sheet in fitting]


def _tables_of_numbers(sheets: Sequence[Sheet], names: list[str], schema: Schema) -> list[Grid]:
    fewest = 1 if schema.layout == "long" else 2
    stated = schema.header_row
    places = (place_of_numbers(sheet, fewest) if stated is None else stated_place(sheet, stated) for sheet in sheets)
    return [cut_out(place, names, schema) for place in places if place]


def _without_a_problem(source: Source, schema: Schema) -> RunSurvey:
    """The first sheet with a mixture, beginning with the one that was open."""
    sheets, names = sheets_of(source, schema)
    surveys = []
    errors: list[ProblemError] = []
    for sheet in sorted(sheets, key=lambda sheet: not sheet.active):
        if survey := _in_its_layout(source, schema, sheet, names, errors):
            surveys.append(survey)
    if not surveys and errors:
        raise errors[0]
    if not surveys:
        is_empty = all(sum(any(texts(row)) for row in sheet.rows) < 2 for sheet in sheets)
        raise ProblemError(
            f"{source.name} has {'a header but no runs' if is_empty else 'no table of numbers'}. "
            "Give a row for each run, with its amounts and results."
        )
    most = max((len(survey.grid.rows) for survey in surveys if _plausibility(survey).is_readable), default=0)

    def rank(survey: RunSurvey) -> tuple[bool, ...]:
        # A few rows beside a long table are more likely its references.
        is_long_enough = len(survey.grid.rows) >= min(most / 2, FEW_RUNS)
        signs = _plausibility(survey)
        return signs.has_a_mixture, signs.has_the_goals, signs.asks_nothing, is_long_enough

    best = max(surveys, key=rank)
    others = [
        survey.grid.sheet.name
        for survey in surveys
        if survey is not best and (survey.of_kind(INGREDIENT) or best.question)
    ]
    if others:
        choice = f"{phrases.listing(map(repr, phrases.first(others, 5)), 'or')} {schema.how_to_set('sheet', others[0])}"
        best.notes.append(f"The sheet '{best.grid.sheet.name}' is read. Choose {choice}.")
        if best.question:
            best.question += f" If the runs are on another sheet, choose {choice}."
    return best


def _in_its_layout(
    source: Source, schema: Schema, sheet: Sheet, names: list[str], errors: list[ProblemError]
) -> RunSurvey | None:
    """The sheet's survey in its most plausible layout. Errors in the usual layout are added to `errors`."""
    surveys: list[RunSurvey] = []
    usual = _layouts(schema)[0]
    for layout in _layouts(schema):
        tried = replace(schema, layout=layout)
        with _collecting(errors if layout == usual else []):
            for grid in _tables_of_numbers(_arranged(source, [sheet], layout), names, tried):
                surveys.append(_survey(source, tried, grid, None))
        if any(signs.is_readable and signs.is_sure for signs in map(_plausibility, surveys)):
            break
    # Any table can be turned, so another layout counts only if it shows a mixture.
    surveys = [survey for survey in surveys if survey.of_kind(INGREDIENT) or survey.schema.layout == usual]
    return max(surveys, key=_plausibility, default=None)


class _Plausibility(NamedTuple):
    """The signs that a survey without a problem is right. The first field counts most."""

    has_a_mixture: bool
    has_the_goals: bool
    asks_nothing: bool
    is_sure: bool
    names_in_cells: bool

    @property
    def is_readable(self) -> bool:
        return self.has_a_mixture and self.has_the_goals and self.asks_nothing


def _plausibility(survey: RunSurvey) -> _Plausibility:
    ingredients = [survey.found[column] for column in survey.of_kind(INGREDIENT)]
    return _Plausibility(
        bool(ingredients),
        all(meant_by(name, survey.columns) for name in survey.schema.responses),
        not survey.question,
        not any(role.guessed for role in ingredients),
        bool(survey.of_kind(NAME)),
    )
