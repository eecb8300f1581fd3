"""Reads another study's table of runs, for a study to borrow. It is read in its own terms, and matched by name."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixdesign.analysis.data.matching import Matching, responses_to_adopt
from mixdesign.analysis.data.measurements import BorrowedStudy, Measurements
from mixdesign.analysis.fitting.goals import with_responses
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.runs import named
from mixdesign.files.readers.runs.layouts import survey_runs
from mixdesign.files.readers.runs.measurements import read_experiment
from mixdesign.files.readers.runs.roles import FACTOR, INGREDIENT, RESPONSE
from mixdesign.files.readers.source import Source, looks_like_json
from mixdesign.problem import limits
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import cautions_among
from mixdesign.problem.records import Problem


def read_related(source: Source, problem: Problem, own_schema: Schema, schema: Schema | None = None) -> BorrowedStudy:
    """`own_schema` is that of the study's own table, and `schema` this table's, if the user has settled that."""
    experiment = read_experiment(source, None, schema or schema_for_related(source, problem, own_schema))
    data = experiment.measurements
    notes = tuple(caution.about(source.name) for caution in cautions_among(data.notes))
    study = BorrowedStudy.of(source.name, with_responses(experiment.problem, data), replace(data, notes=notes))
    known = set(map(name_key, _kinds_by_name(study.problem)))
    renamed = _headers_by_name(problem, own_schema)
    return replace(study, matches={name: header for name, header in renamed.items() if name_key(header) in known})


def schema_for_related(source: Source, problem: Problem, own_schema: Schema) -> Schema:
    """The schema for a related table. Roles that the user gave by header carry over, but not by position."""
    columns = {key: role for key, role in own_schema.columns.items() if _is_a_header(str(key))}
    kinds = _kinds_by_name(problem)
    columns |= {header: kinds[name] for name, header in _headers_by_name(problem, own_schema).items()}
    schema = Schema(columns=columns, option=own_schema.option, may_lack=list(map(str, columns)))
    return schema if looks_like_json(source) else _with_known_columns(source, schema, problem)


def _headers_by_name(problem: Problem, own_schema: Schema) -> dict[str, str]:
    """The headers that the user has given one of the problem's names."""
    names = {name_key(name): name for name in _kinds_by_name(problem)}
    said = {str(key): name_key(role) for key, role in own_schema.columns.items()}
    return {names[role]: key for key, role in said.items() if role in names and _is_a_header(key)}


def _is_a_header(key: str) -> bool:
    """Whether a key of a schema's columns cannot be a column's letter or number."""
    return len(key) > 2 and not key.isdigit()


def _kinds_by_name(problem: Problem) -> dict[str, str]:
    kinds = dict.fromkeys(problem.names, INGREDIENT) | dict.fromkeys(problem.factor_names, FACTOR)
    return kinds | {response.name: RESPONSE for response in problem.responses if not response.is_computed}


def _with_known_columns(source: Source, schema: Schema, problem: Problem) -> Schema:
    """The schema with the sheet, the layout and the columns in which the problem's names are found."""
    try:
        survey = survey_runs(source, schema, problem)
    except ProblemError:  # read by itself, it may still make sense
        return schema
    kinds = _kinds_by_name(problem)
    names = list(kinds)
    header = survey.grid.header
    varying = {column.at for column in survey.columns if len(column.levels) > 1}
    columns: dict[str | int, str] = {}
    for index, at in named.exactly_named(header, names).items():
        if kinds[names[index]] != FACTOR or at in varying:
            columns[header[at].text] = kinds[names[index]]
    if list(columns.values()).count(INGREDIENT) < 2:
        return schema
    sheet = survey.grid.sheet.name if len(survey.grid.sheet_names) > 1 else None
    columns |= schema.columns
    return replace(schema, sheet=sheet, layout=survey.schema.layout, columns=columns, may_lack=list(map(str, columns)))


def with_borrowed(
    problem: Problem, data: Measurements | None, studies: Sequence[BorrowedStudy]
) -> tuple[Problem, Measurements]:
    """The problem and its data, with these studies to learn from.

    Without `data` there are no runs yet. A problem that names no responses then takes those of the studies.
    """
    if len(studies) > limits.MAX_BORROWED:
        raise ProblemError(f"There are {len(studies)} related tables, and the limit is {limits.MAX_BORROWED}.")
    if data is None:
        problem = problem.replace(responses=[*responses_to_adopt(problem, studies), *problem.responses])
        width = len(problem.names) + len(problem.factors) + (1 if problem.blocks else 0)
        values = {response.name: np.zeros(0) for response in problem.responses if not response.is_computed}
        data = Measurements(np.zeros((0, width)), values)
    if studies:
        with_every_response = with_responses(problem, data)
        for study in studies:
            Matching(with_every_response, study).check()
    notes = [*data.notes, *(note for study in studies for note in study.data.notes)]
    return problem, replace(data, borrowed=tuple(studies), notes=tuple(notes))
