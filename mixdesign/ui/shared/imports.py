"""Fields for uploading or pasting a table, and for reading blends from it."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from mixdesign.files.readers.runs.layouts import survey_runs
from mixdesign.files.readers.runs.survey import role_choices
from mixdesign.files.readers.runs.table import read_design
from mixdesign.files.readers.source import Source, looks_like_json
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import ranked, warnings_and_notes
from mixdesign.problem.options import SCALES
from mixdesign.problem.parts import Point
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.ui.shared.table_schema import SchemaEditor, choose_schema
from mixdesign.views.tables import blends_table


def source_of(key: str, what: str) -> Source | None:
    file = st.file_uploader(f"Upload {what}", key=f"{key}-file", max_upload_size=limits.MAX_FILE_MEGABYTES)
    if file is not None:
        return Source(file.name, file.getvalue())
    text = st.text_area("Or paste cells from a spreadsheet, with their header", key=f"{key}-text", height=100)
    return Source("The pasted text", text.encode(errors="replace")) if text.strip() else None


def show_notes(notes: list[str]) -> None:
    warnings, others = warnings_and_notes(notes)
    widgets.alert(*ranked(warnings))
    widgets.captions(others)


def take_blends(
    workspace: Workspace, key: str, action: str, use: Callable[[Problem, str, tuple[Point, ...]], Draft]
) -> None:
    """Read a table of blends, show it, and on a click replace the draft with what `use` makes of it."""
    source = source_of(workspace.key(key), "a run sheet, or a table with one column for each ingredient")
    if source is None:
        return
    try:
        problem = workspace.project.table.problem
        schema = None
        if not looks_like_json(source):
            survey = partial(survey_runs, source, problem=problem, measured=False)
            editor = SchemaEditor(source, workspace.key(key))
            schema = choose_schema(editor, survey, role_choices(problem, measured=False), SCALES)
        points, notes, *_ = read_design(source, problem, schema)
    except ProblemError as error:
        widgets.error(error)
        return
    st.markdown("**This is what was understood**")
    widgets.show_table(blends_table(problem.names, points, problem.factor_names), 8)
    show_notes(notes)
    if st.button(action, type="primary", key=f"use-{key}"):
        workspace.change(
            f"Imported {phrases.count(len(points), 'row')}: {source.name}", use(problem, source.name, points)
        )
