"""Reads a table of blends with their responses: the filled-in run sheet, or any other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mixdesign.analysis.data.measurements import AsTyped, Measurements
from mixdesign.files.readers.cells.schema import IGNORE, Schema, quoted
from mixdesign.files.readers.cells.sheet import Cell, lines_words
from mixdesign.files.readers.runs import headers, implied
from mixdesign.files.readers.runs.columns import TableColumn
from mixdesign.files.readers.runs.layouts import survey_runs
from mixdesign.files.readers.runs.odd_values import odd_inputs, stated_ends, without_odd_values
from mixdesign.files.readers.runs.readings import (
    Readings,
    is_marked,
    measurements_of,
    numbers_in,
    read_values,
    says_pass_or_fail,
    says_to_leave_out,
    says_yes_or_no,
    says_zero_or_one,
)
from mixdesign.files.readers.runs.roles import (
    BLOCK,
    EMPTY,
    EXCLUDE,
    FACTOR,
    INGREDIENT,
    LABEL,
    READING,
    RESPONSE,
    RUN,
    RunSurvey,
)
from mixdesign.files.readers.runs.scale import range_words
from mixdesign.files.readers.runs.table import DesignTable, read_design, read_runs
from mixdesign.files.readers.runs.totals import TOTAL, amounts_in_one_unit, unit_of
from mixdesign.files.readers.source import Source, looks_like_json
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.kinds import ZERO_OR_ONE
from mixdesign.problem.notes import Caution
from mixdesign.problem.records import Problem
from mixdesign.problem.responses import Response
from mixdesign.region.runs import Runs


@dataclass(frozen=True)
class Experiment:
    """A table as it was read."""

    problem: Problem  # the given one with what the table adds, or else the one that it implies
    survey: RunSurvey
    table: DesignTable
    readings: dict[str, Readings]
    excluded: tuple[int, ...]  # the runs that the table marks to be left out

    @property
    def measurements(self) -> Measurements:
        left_out = sorted({*self.excluded, *self.table.vacant})
        readings = {name: values.without(left_out) for name, values in self.readings.items()}
        rows = Runs.of_points(self.table.points, self.problem).rows
        data = measurements_of(rows, readings, self.table.notes, left_out)
        return replace(data, vacant=self.table.vacant, as_typed=self.as_typed)

    @property
    def as_typed(self) -> AsTyped:
        survey = self.survey
        table = self.table
        problem = self.problem
        assert table.amounts is not None

        def texts_in(column: TableColumn | None) -> list[str]:
            return ["" if column is None else rows[0][column.at].text for rows in table.rows]

        has_a_total = TOTAL in problem.factor_names and not problem.has_free_total
        return AsTyped(
            table.scale,
            table.amounts,
            texts_in(survey.label_column),
            texts_in(survey.comment_column),
            {column.title: texts_in(column) for column in survey.possible_settings},
            "" if survey.schema.option is None else survey.schema.how_to_name("{}", FACTOR),
            len(problem.names) + problem.factor_names.index(TOTAL) if has_a_total else None,
        )

    @property
    def numbers(self) -> list[int]:
        """Each run's number as the table gives it, or 0."""
        at = self.survey.place_of(RUN)
        texts = ("" if at is None else rows[0][at].text for rows in self.table.rows)
        return [int(text[:9]) if text.isdecimal() else 0 for text in texts]


def read_experiment(source: Source, problem: Problem | None, schema: Schema | None = None) -> Experiment:
    if looks_like_json(source):
        raise ProblemError(f"{source.name} is JSON, and has no measurements. Give a table of blends with responses.")
    return experiment_of(survey_runs(source, schema or Schema(), problem), problem)


def experiment_of(survey: RunSurvey, given: Problem | None, *, may_lack_responses: bool = False) -> Experiment:
    survey.check_answered()
    try:
        return _read_by(survey, given, may_lack_responses)
    except ProblemError as error:
        if len(survey.grid.sheet_names) < 2 or survey.title in str(error):
            raise
        raise ProblemError(f"On the sheet '{survey.grid.sheet.name:.40}': {error}") from None


def _read_by(survey: RunSurvey, given: Problem | None, may_lack_responses: bool) -> Experiment:
    problem = implied.completed(given or implied.outline(survey), survey)
    problem = implied.with_computed_contents(problem, survey)
    table = read_runs(survey, problem, measured=True)
    if not may_lack_responses:
        _check_responses(survey, problem)
    readings = _readings(survey, table, problem)
    excluded = _excluded(survey, table)
    dosed = survey.of_kind(INGREDIENT) if problem.has_free_total else []
    table.notes.extend([*odd_inputs([*dosed, *survey.of_kind(FACTOR)]), *_notes_on_columns(survey)])
    if any(point.replicates > 1 for point in table.points):
        table.notes.append(
            Caution(
                "A row that stands for several runs counts as one. Give each run a row of its own.",
                code="row-of-several-runs",
            )
        )
    experiment = Experiment(problem, survey, table, readings, excluded)
    pending = np.flatnonzero(experiment.measurements.pending)
    if len(pending) and readings:
        table.notes.append(f"With no result yet, and so taken to be under way: {phrases.runs(pending)}.")
    if given is None:
        counted = [point.proportions for at, point in enumerate(table.points) if at not in excluded]
        return replace(experiment, problem=implied.bounded(problem, survey, np.array(counted)))
    return experiment


def _check_responses(survey: RunSurvey, problem: Problem) -> None:
    present = survey.by_name(RESPONSE)
    unused = survey.of_kind(IGNORE)
    missing = [
        response.name for response in problem.responses if not response.is_computed and response.name not in present
    ]
    if missing:
        titles = [column.title for column in (*unused, *survey.of_kind(RESPONSE))]
        hint = phrases.suggestion(missing[0], titles) if titles else "It has none but the ingredients'."
        raise ProblemError(f"{survey.title} has no column for the response '{missing[0]}'. {hint}")
    if present:
        return
    candidates = [column for column in unused if column.is_numeric]
    # Beside an empty column, as on a run sheet that is not filled in yet, a label is no candidate.
    if any(survey.found[column] == EMPTY for column in unused):
        candidates = [column for column in candidates if survey.found[column] != LABEL]
    alternative = ""
    if candidates:
        alternative = f", or name the column that has them {survey.schema.how_to_name(candidates[-1].title, RESPONSE)}"
    raise ProblemError(f"{survey.title} has no column of measurements. Fill in the responses{alternative}.")


def _readings(survey: RunSurvey, table: DesignTable, problem: Problem) -> dict[str, Readings]:
    """By response: the problem's first, in its order, and then the table's others."""
    stated = {response.name: response for response in problem.responses}
    columns = survey.by_name(RESPONSE)
    names = [name for name in stated if name in columns] + [name for name in columns if name not in stated]
    readings = {}
    for name in names:
        response = stated.get(name) or Response(name="unstated")
        readings[name] = _read_response(name, response, columns[name], survey, table)
    if readings and all(values.is_mostly_unread for values in readings.values()):
        raise ProblemError(next(cell.fault for values in readings.values() for cell in values.unread if cell.fault))
    return readings


def _read_response(
    name: str, response: Response, columns: list[TableColumn], survey: RunSurvey, table: DesignTable
) -> Readings:
    """It adds its notes to the table's."""
    titles = [column.title for column in columns]
    if len({column.unit for column in columns}) > 1:
        raise ProblemError(f"The readings of {name} differ in unit: {quoted(titles)}. Give them in one.")
    if len(columns) > 1:
        table.notes.append(f"{name} is the mean of {quoted(titles)}.")
    runs = [[row[column.at] for column in columns for row in rows] for rows in table.rows]
    cells = [cell for column in columns for cell in column.sample]
    reader = survey.reader(numbers_in([cell for run in runs for cell in run]))
    pass_fail = _is_an_outcome(response, cells)
    readings = read_values(runs, reader, pass_fail=pass_fail, detection_limit=response.detection_limit)
    if not pass_fail:
        header_ends = stated_ends(columns[0])
        ends = header_ends or (response.lowest, response.highest)
        readings = without_odd_values(name, readings, runs, ends, bool(header_ends), table.notes)
    elif says_zero_or_one(cells) and (response.unit == ZERO_OR_ONE or not response.kind):
        table.notes.append(f"{name} holds only 0 and 1, so it is fitted as the chance of a 1.")
    table.notes.extend(readings.notes(name))
    return readings


def _is_an_outcome(response: Response, cells: Sequence[Cell]) -> bool:
    if response.kind:
        return response.value_kind.is_chance
    if says_pass_or_fail(cells) or says_yes_or_no(cells):
        return True
    ends = (response.low, response.target, response.high, response.lowest, response.highest)
    is_a_number = response.model not in (None, "flexible") or response.terms is not None or response.transform
    return says_zero_or_one(cells) and not is_a_number and all(end is None or 0 <= end <= 1 for end in ends)


def _excluded(survey: RunSurvey, table: DesignTable) -> tuple[int, ...]:
    excluded: set[int] = set()
    for column in survey.of_kind(EXCLUDE):
        marked = _runs_to_leave_out(column, [rows[0][column.at] for rows in table.rows])
        if len(marked) == len(table.rows):
            how = survey.schema.how_to_name(column.title, IGNORE)
            raise ProblemError(
                f"'{column.title:.40}' marks every row to be left out. If it means something else, say so {how}."
            )
        if marked:
            rows = lines_words([table.rows[at][0][0] for at in marked])
            table.notes.append(f"Left out, as '{column.title:.40}' says: {rows}.")
        excluded.update(marked)
    return tuple(sorted(excluded))


def _runs_to_leave_out(column: TableColumn, cells: Sequence[Cell]) -> list[int]:
    """`cells` are the column's, one for each run."""
    if headers.STATUS.fullmatch(column.words) and any(map(says_to_leave_out, column.filled)):
        return [run for run, cell in enumerate(cells) if says_to_leave_out(cell)]
    if not headers.INCLUDES.fullmatch(column.words):
        return [run for run, cell in enumerate(cells) if is_marked(cell)]
    # Under 'Include', an empty cell leaves a row out only if no cell says no.
    empty_means_no = all(map(is_marked, column.filled))
    return [run for run, cell in enumerate(cells) if not is_marked(cell) and (cell.text or empty_means_no)]


def _notes_on_columns(survey: RunSurvey) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for column in survey.columns:
        role = survey.found[column]
        if role.kind in (IGNORE, RUN, READING):
            by_reason.setdefault(role.why if role.kind == IGNORE else "a label", []).append(column.title)
    parts = (f"{quoted(titles)} ({why})" if why else quoted(titles) for why, titles in by_reason.items())
    return [f"Not taken for responses: {'; '.join(parts)}."] if by_reason else []


def reading_notes(survey: RunSurvey) -> list[str]:
    """What a table without a problem was taken to hold."""
    nouns = {INGREDIENT: "Ingredients", FACTOR: "Factors", RESPONSE: "Responses"}
    groups = {noun: list(survey.by_name(kind)) for kind, noun in nouns.items()}
    notes: list[str] = [" ".join(f"{noun}: {phrases.listing(names)}." for noun, names in groups.items() if names)]
    notes += [
        f"The blocks are in '{column.title:.40}'."
        for column in survey.of_kind(BLOCK)
        if not survey.found[column].guessed
    ]
    guesses = {
        INGREDIENT: "The rows' totals differ, so the ingredients are a guess. If one is something else, say so",
        FACTOR: "The factors are a guess, from their headers and values. If one was measured, say so",
    }
    for kind, sentence in guesses.items():
        if titles := [column.title for column in survey.of_kind(kind) if survey.found[column].guessed]:
            notes.append(f"{sentence} {survey.schema.how_to_name(titles[-1], RESPONSE)}.")
    return notes


def totals_sentence(survey: RunSurvey) -> str:
    """How many runs and ingredients there are, and what the rows add up to."""
    ingredients = survey.of_kind(INGREDIENT)
    if not ingredients:
        return ""
    totals = amounts_in_one_unit(ingredients).sum(1)
    totals = totals[totals > 0]
    if not len(totals):
        return ""
    counted = f"{phrases.count(len(totals), 'run')} of {phrases.count(len(ingredients), 'ingredient')}."
    if len({column.measure for column in ingredients} - {""}) > 1:
        return f"{counted} Their units do not convert to one, so there is no total."
    ends = range_words(phrases.number(totals.min(), 4), phrases.number(totals.max(), 4))
    with_unit = f"{ends} {unit_of(ingredients)}".strip()
    return f"{counted} They add up to {with_unit}."


def read_blends_to_predict(source: Source, problem: Problem, schema: Schema) -> Measurements:
    """The blends in a table, with the values of whichever responses have a column."""
    problem = problem.replace(blocks=None)
    if looks_like_json(source):
        table = read_design(source, problem, schema)
        return Measurements(Runs.of_points(table.points, problem).rows, {}, tuple(table.notes))
    survey = survey_runs(source, schema, problem)
    return experiment_of(survey, problem, may_lack_responses=True).measurements
