"""Reads a file of past runs as rows for a study's table of runs."""

from collections.abc import Mapping
from typing import NamedTuple

from mixdesign.files.readers.cells.quantities import split_header, stem_of
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.runs.layouts import survey_runs
from mixdesign.files.readers.runs.measurements import Experiment, experiment_of
from mixdesign.files.readers.runs.roles import BLOCK, RESPONSE
from mixdesign.files.readers.runs.table import read_design
from mixdesign.files.readers.source import Source, looks_like_json
from mixdesign.problem.fields import name_key
from mixdesign.problem.options import Goal
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import new_row_id
from mixdesign.studies.forms.process import BlocksForm, FactorRow
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.forms.runs import Run, RunColumns, last_block
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.schemas import kept_from, name_responses


class PastRuns(NamedTuple):
    name: str  # of the file
    read_for: Draft
    draft: Draft  # the same, with a place for each of the table's columns
    runs: list[Run]  # an empty one keeps the place of a row that could not be read
    numbers: list[int]  # as the table gives them, or 0
    responses: list[str]
    notes: list[str]
    are_weights: bool  # whether the table says how much of each run was made


def read_past_runs(project: Project, source: Source, schema: Schema) -> PastRuns:
    """A table without results lists runs that were made."""
    problem = project.table.problem
    draft = project.draft
    if not looks_like_json(source):
        survey = survey_runs(source, schema, problem)
        if survey.by_name(RESPONSE):
            name_responses(survey, draft)
            return past_runs_of(draft, experiment_of(survey, problem))
    table = read_design(source, problem, schema)
    columns = project.table.columns
    runs = columns.runs_of(table.points, last_block(draft.runs), table.totals, marked="made")
    return PastRuns(source.name, draft, draft, runs, [0] * len(runs), [], table.notes, bool(table.totals))


def study_of(experiment: Experiment, goals: Mapping[str, Goal | None]) -> Draft:
    """A new study from a table of runs. Those were made before any stock was entered."""
    draft = Draft.new(experiment.problem)
    forms = [form.changed(goal=goals.get(form.name), model="flexible") for form in draft.responses]
    past = past_runs_of(draft.changed(responses=forms), experiment)
    runs = [run.changed(number=at, round=1, uses_stock=False) for at, run in enumerate(past.runs, 1) if run.amounts]
    return past.draft.changed(runs=runs, runs_unit=draft.columns_for(experiment.problem).unit)


def past_runs_of(draft: Draft, experiment: Experiment) -> PastRuns:
    problem, table = experiment.problem, experiment.table
    forms, keys = _responses(draft, experiment)
    known = {row.key for row in draft.factors}
    new_factors = [
        FactorRow.of(factor).changed(id=new_row_id())
        for factor in problem.factors
        if name_key(factor.name) not in known
    ]
    blocks = draft.blocks if draft.blocks.size.strip() else BlocksForm.of(problem.blocks)
    ready = draft.changed(responses=forms, factors=[*draft.factors, *new_factors], blocks=blocks)
    columns = ready.columns_for(problem)
    ready = ready.changed(table_schema=kept_from(experiment.survey, columns.ids, keys))
    return PastRuns(
        name=experiment.survey.source.name,
        read_for=draft,
        draft=ready,
        runs=_runs(experiment, columns, keys),
        numbers=experiment.numbers,
        responses=list(experiment.readings),
        notes=table.notes,
        are_weights=bool(table.totals),
    )


def _runs(experiment: Experiment, columns: RunColumns, response_keys: Mapping[str, str]) -> list[Run]:
    table, typed = experiment.table, experiment.as_typed
    block_at = experiment.survey.place_of(BLOCK)
    runs = []
    for at, point in enumerate(table.points):
        # A block goes by its label, which stays the same in a later table.
        block = "" if block_at is None else table.rows[at][0][block_at].text
        texts = {response_keys[name]: readings.text(at) for name, readings in experiment.readings.items()}
        run = columns.run_of(
            point,
            table.totals[at] if table.totals else None,
            block=block if point.block else "",
            values={key: text for key, text in texts.items() if text},
            label=typed.labels[at],
            others={title: column[at] for title, column in typed.other_columns.items() if column[at]},
            note=_note(experiment, typed.comments[at], at),
            excluded=at in experiment.excluded,
        )
        runs.append(Run() if at in table.vacant else run)
    return runs


def _note(experiment: Experiment, comment: str, at: int) -> str:
    """The row's comment, and the text of its readings that could not be read."""
    parts = [comment] if comment else []
    for readings in experiment.readings.values():
        for unread in readings.unread:
            if unread.run == at and unread.fault:
                parts.append(f"The table had '{unread.cell.text:.60}'")
    return "; ".join(parts)


def _responses(draft: Draft, experiment: Experiment) -> tuple[list[ResponseForm], dict[str, str]]:
    """A column goes to the response of its name, or else becomes a new one. Returns the key of each, too."""
    forms = list(draft.responses)
    keys: dict[str, str] = {}
    readings = experiment.readings
    measured = [form for form in forms if not form.is_computed]
    ingredients = set(map(name_key, experiment.problem.names))
    for header in readings:
        name, unit = split_header(header)
        shared = sum(split_header(other)[0] == name for other in readings) > 1
        if shared or name_key(name) in ingredients:
            name, unit = header, ""
        spellings = [name_key(header), name_key(name)]
        if not shared:
            spellings.append(name_key(stem_of(header)[0]))
        form = next((form for key in spellings for form in forms if name_key(form.name) == key), None)
        if form is None and list(readings) == ["Response"] and len(measured) == 1:
            form = measured[0]  # the run sheet was printed before the response got its name
        if form is None or form.key in keys.values():
            if form:  # an earlier column has gone to it
                name, unit = header, ""
            form = _as_implied(ResponseForm(key=new_row_id(), name=name, unit=unit), experiment.problem, header)
            forms.append(form)
        if readings[header].pass_fail:
            forms[forms.index(form)] = form.changed(kind="pass_fail")
        keys[header] = form.key
    in_use = {*keys.values(), *(key for run in draft.runs for key in run.values)}
    return [form for form in forms if form.name != "Response" or form.key in in_use], keys


def _as_implied(form: ResponseForm, problem: Problem, header: str) -> ResponseForm:
    """A new response with the kind and the ends that its column shows."""
    for response in problem.responses:
        if response.name == header:
            implied = ResponseForm.of(response)
            return form.changed(
                kind=implied.kind, lowest=implied.lowest, highest=implied.highest, unit=form.unit or implied.unit
            )
    return form
