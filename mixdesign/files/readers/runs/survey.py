"""Surveys a table of runs: the one place that suggests a role for each of its columns.

What the user says comes first, then the names in the problem, if there is one. The sums, the headers' words and the
values decide the rest.
"""

import re
from dataclasses import replace

from mixdesign.files.readers.cells.grid import Grid
from mixdesign.files.readers.cells.schema import IGNORE, Schema, quoted
from mixdesign.files.readers.runs import headers, named, roles
from mixdesign.files.readers.runs.columns import (
    TableColumn,
    actual_and_planned,
    columns_of,
    completed_by_plan,
    tables_side_by_side,
)
from mixdesign.files.readers.runs.ingredient_columns import find_mixture
from mixdesign.files.readers.runs.other_columns import find_bookkeeping, guess_the_rest, name_the_new
from mixdesign.files.readers.runs.pivot import spread_names
from mixdesign.files.readers.runs.roles import (
    AMOUNT,
    BLOCK,
    FACTOR,
    INGREDIENT,
    NAME,
    READING,
    REPLICATES,
    RESPONSE,
    RUN,
    Role,
    RunSurvey,
)
from mixdesign.files.readers.runs.series import spread_series
from mixdesign.files.readers.runs.totals import add_the_total
from mixdesign.files.readers.source import Source
from mixdesign.problem.derived import sheet_measures
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution
from mixdesign.problem.records import Problem


def role_choices(problem: Problem, *, measured: bool) -> list[str]:
    """The roles that the user can give a column."""
    further = []
    if measured:
        further = [INGREDIENT, RESPONSE, FACTOR, BLOCK, roles.EXCLUDE]
    elif problem.blocks:
        further = [BLOCK]
    return [*problem.names, *problem.factor_names, *further, REPLICATES, RUN, READING, NAME, AMOUNT]


def survey_of(source: Source, schema: Schema, grid: Grid, problem: Problem | None, measured: bool) -> RunSurvey:
    survey = RunSurvey(source, schema, *columns_of(grid), notes=list(grid.notes))
    has_the_names = problem and len(named.exactly_named(grid.header, problem.names)) == len(problem.names)
    if survey.columns and (schema.layout == "long" or not has_the_names):
        spread_names(survey)
    if survey.question:
        _take_what_was_said(survey, problem)
        return survey
    spread_series(survey)
    _take_what_was_said(survey, problem)
    if problem is None:
        find_mixture(survey)
    else:
        _find_names(survey, problem, measured)
    if survey.of_kind(INGREDIENT):
        add_the_total(survey, problem)
    find_bookkeeping(survey, problem)
    if measured and survey.of_kind(INGREDIENT):
        guess_the_rest(survey, problem)
    if not survey.question:
        survey.give(survey.free, roles.unused(""))
    name_the_new(survey, problem)
    return survey


def _take_what_was_said(survey: RunSurvey, problem: Problem | None) -> None:
    """Give columns the roles that the user chose. Set aside any further tables, and the plan beside what was done."""
    by_name = _roles_by_name(problem) if problem else {}
    survey.known = list(by_name)
    said = survey.schema.roles(survey.grid.header, [*by_name, *roles.KINDS, *roles.SHORT])
    for column in _choose_table(survey, said):
        if column.at in said:
            word = said[column.at]
            survey.found[column] = by_name.get(word) or Role(roles.SHORT.get(word, word))
    _prefer_the_actual(survey)


def _roles_by_name(problem: Problem) -> dict[str, Role]:
    by_name = {response.name: Role(RESPONSE, response.name) for response in problem.responses}
    by_name |= {name: Role(FACTOR, name) for name in problem.factor_names}
    by_name |= {name: Role(INGREDIENT, name) for name in problem.names}
    return by_name


def _choose_table(survey: RunSurvey, said: dict[int, str]) -> list[TableColumn]:
    """Of tables side by side, the one in which the user gave a role, or else the first. The others are set aside."""
    tables = tables_side_by_side(survey.columns)
    with_roles = [table for table in tables if any(said.get(column.at, IGNORE) != IGNORE for column in table)]
    table = with_roles[0] if with_roles else tables[0]
    if len(tables) > 1:
        survey.give((column for column in survey.columns if column not in table), roles.OTHER_TABLE)
        ends = f"{table[0].header.column} to {table[-1].header.column}"
        survey.notes.append(
            Caution(
                f"{len(tables)} tables stand side by side. Only columns {ends} are read.",
                code="several-tables",
                tables=len(tables),
            )
        )
    return table


def _prefer_the_actual(survey: RunSurvey) -> None:
    pairs = actual_and_planned(
        [column for column in survey.columns if survey.found.get(column) not in (Role(IGNORE), roles.OTHER_TABLE)]
    )
    used = []
    for actual, planned in pairs.items():
        # 'Water measured' alone is a response, beside the water that was added.
        if planned in survey.found or (len(pairs) == 1 and "measured" in actual.words):
            continue
        if not actual.filled:
            survey.found.setdefault(actual, roles.EMPTY)
            continue
        survey.found[planned] = roles.PLANNED
        was_set = actual.says(headers.SETTING) or actual.measure or (len(pairs) > 1 and len(planned.levels) > 1)
        if actual.says(headers.MEASURED) or not was_set:  # a target never stands in for a result
            continue
        name = re.sub(f"(?i){headers.PLANNED.pattern}", "", planned.name.replace("_", " ")).strip(" ,-()")
        title = f"{name} ({actual.unit})" if actual.unit else name
        completed = completed_by_plan(actual, planned, survey.grid.rows)
        completed = replace(completed, header=completed.header._replace(text=title))
        survey.columns[survey.columns.index(actual)] = completed
        if actual in survey.found:
            survey.found[completed] = survey.found.pop(actual)
        used.append(actual.title)
    if used:
        survey.notes.append(f"The actual amounts count, in {quoted(used)}. The planned ones only fill their gaps.")


def _find_names(survey: RunSurvey, problem: Problem, measured: bool) -> None:
    """Give their roles to the columns that bear the problem's names."""
    _find_factors_and_ingredients(survey, problem)
    on_run_sheets = {name_key(measure.title) for measure in sheet_measures(problem)}
    survey.give([column for column in survey.free if name_key(column.title) in on_run_sheets], roles.RESTATED)
    if not measured:
        return
    for response in problem.responses:
        if response.is_computed or response.name in survey.by_name(RESPONSE):
            continue
        among = [column for column in survey.columns if survey.found.get(column) in (None, Role(RESPONSE))]
        survey.give(named.response_columns(response.name, among), Role(RESPONSE, response.name))
    has_all = all(item.name in survey.by_name(INGREDIENT) or item.is_fixed for item in problem.ingredients)
    if has_all and not problem.base:
        survey.give(named.completing(survey.of_kind(INGREDIENT), survey.free), Role(INGREDIENT, guessed=True))


def _find_factors_and_ingredients(survey: RunSurvey, problem: Problem) -> None:
    # 'ingredient' and 'factor' may be said of a column that bears a name of the problem, so those are searched too.
    unnamed = {column: role for column, role in survey.found.items() if role in (Role(INGREDIENT), Role(FACTOR))}
    survey.found = {column: role for column, role in survey.found.items() if column not in unnamed}
    free = survey.free
    factors = [name for name in problem.factor_names if name not in survey.by_name(FACTOR)]
    # A column without a header goes by its letter.
    header = [column.header._replace(text=column.title) for column in free]
    for index, at in named.exactly_named(header, factors, strict=True).items():
        survey.found[free[at]] = Role(FACTOR, factors[index])
    settled = {name: columns[0] for name, columns in survey.by_name(INGREDIENT).items()}
    ingredients = named.ingredient_columns(survey.free, survey.columns, problem.names, settled, survey.notes)
    survey.found |= {column: Role(INGREDIENT, name) for name, column in ingredients.items()}
    survey.found = unnamed | survey.found
