"""Turns a response, or an unused column of the runs, into a factor."""

from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.files.readers.runs.columns import TableColumn
from mixdesign.files.readers.runs.implied import factor_of
from mixdesign.files.readers.runs.roles import FACTOR, RESPONSE
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.process import Factor
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import new_row_id
from mixdesign.studies.forms.process import FactorRow


def with_column_as_factor(draft: Draft, title: str) -> Draft:
    """Its cells become the runs' settings."""
    form = next((form for form in draft.responses if name_key(form.name) == name_key(title)), None)
    texts = [run.values.get(form.key, "") if form else run.others.get(title, "") for run in draft.runs]
    if not any(texts):
        raise ProblemError(f"The runs no longer have a column '{title:.40}'.")
    column = TableColumn(0, Cell("", title), [Cell("", text) for text in texts], form.unit if form else "")
    factor = Factor(**factor_of(title if form else column.name, column))
    row = FactorRow.of(factor).changed(id=new_row_id())
    key = form.key if form else None
    runs = [
        run.changed(
            settings=run.settings | {row.id: text},
            values={other: value for other, value in run.values.items() if other != key},
            others={other: value for other, value in run.others.items() if other != title},
        )
        for run, text in zip(draft.runs, texts, strict=True)
    ]
    if kept := draft.table_schema:
        titles = [heading for heading, link in kept.ids.items() if link == (RESPONSE, key)] if form else [title]
        draft = draft.changed(table_schema=kept.changed(ids=kept.ids | dict.fromkeys(titles, (FACTOR, row.id))))
    responses = [other for other in draft.responses if other.key != key]
    return draft.changed(factors=[*draft.factors, row], responses=responses, runs=runs)
