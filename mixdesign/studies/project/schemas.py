"""The schema that a study keeps, so that a later version of its table is read as the first was."""

import contextlib
from collections.abc import Mapping
from typing import Any

from mixdesign.files.readers.cells.schema import IGNORE, Schema
from mixdesign.files.readers.runs import roles
from mixdesign.files.readers.runs.layouts import survey_runs
from mixdesign.files.readers.runs.roles import FACTOR, INGREDIENT, RESPONSE, RunSurvey
from mixdesign.files.readers.source import Source
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.kept_schema import KeptSchema
from mixdesign.studies.forms.runs import Ids
from mixdesign.studies.project.project import Project

# A later version shows these again by itself, and may fill an empty column.
_PLAIN_TO_SEE = (roles.EMPTY, roles.DATES, roles.TEXT, roles.LABEL, roles.TOTAL, roles.PLANNED, roles.CONSTANT)


def kept_from(survey: RunSurvey, ids: Ids, responses: Mapping[str, str]) -> KeptSchema:
    """The schema to keep of a table that was read. `responses` has the key of each, by its name in the survey."""
    schema = survey.schema
    by_name = {INGREDIENT: ids.ingredients, FACTOR: ids.factors, RESPONSE: responses}
    titles = [name_key(column.title) for column in survey.columns]
    linked, others = {}, {}
    for column in survey.columns:
        if titles.count(name_key(column.title)) > 1:
            continue
        role = survey.found[column]
        if role.kind in by_name:
            linked[column.title] = role.kind, by_name[role.kind][role.name]
        elif role not in _PLAIN_TO_SEE:
            others[column.title] = role.kind
    return KeptSchema(
        sheet=survey.grid.sheet.name or None,
        layout=schema.layout,
        header_row=schema.header_row,
        scale=schema.scale,
        separator=schema.separator,
        encoding=schema.encoding,
        left_out=tuple(schema.left_out),
        ids=linked,
        roles=others,
    )


def schema_for(project: Project, source: Source) -> Schema:
    """The kept schema, if the source is a version of that table. Any other table begins afresh."""
    kept = project.draft.table_schema
    if kept is None:
        return Schema(option=None)
    problem, ids, _ = project.table.columns
    names = {(INGREDIENT, key): name for name, key in ids.ingredients.items()}
    names |= {(FACTOR, key): name for name, key in ids.factors.items()}
    names |= {(RESPONSE, form.key): RESPONSE for form in project.draft.responses}
    columns = kept.roles | {title: names[link] for title, link in kept.ids.items() if link in names}
    for sheet in dict.fromkeys([kept.sheet, None]):
        settings: dict[str, Any] = kept.model_dump(exclude={"ids", "roles"}) | {"sheet": sheet}
        schema = Schema(columns=dict(columns.items()), may_lack=tuple(columns), option=None, **settings)
        with contextlib.suppress(ProblemError):
            titles = {column.title for column in survey_runs(source, schema, problem).columns}
            if all(title in titles for title, (kind, _) in kept.ids.items() if kind == INGREDIENT):
                return schema
    return Schema(option=None)


def name_responses(survey: RunSurvey, draft: Draft) -> None:
    """A column goes to the response that it went to before, whatever that is called now."""
    links = draft.table_schema.ids if draft.table_schema and survey.schema.may_lack else {}
    names = {(RESPONSE, form.key): form.name for form in draft.responses}
    for column in survey.of_kind(RESPONSE):
        if name := names.get(links.get(column.title, (IGNORE, ""))):
            survey.found[column] = survey.found[column]._replace(name=name)
