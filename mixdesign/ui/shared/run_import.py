"""Imports a table of past runs into the open study."""

import contextlib
from functools import partial

import streamlit as st

from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.runs.layouts import survey_runs
from mixdesign.files.readers.runs.survey import role_choices
from mixdesign.files.readers.source import Source, looks_like_json
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import SCALES
from mixdesign.studies.project import matching, verbs
from mixdesign.studies.project.importing import PastRuns, read_past_runs
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.schemas import schema_for
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import imports, widgets
from mixdesign.ui.shared.table_schema import SchemaEditor, choose_schema

CHANGES_TO_A_PAGE = 10
DEDUCT = "Leave this off if the stock that you entered is what was left after these runs."


def upload(workspace: Workspace, key: str, *, uses_stock: bool) -> None:
    """`uses_stock` is what the user most likely means in this place."""
    source = imports.source_of(workspace.key(key), "a filled-in run sheet, or any table of runs")
    if source is None:
        return
    with widgets.reporting():
        problem = workspace.project.table.problem
        schema = Schema(option=None)
        if not looks_like_json(source):
            survey = partial(survey_runs, source, problem=problem)
            editor = SchemaEditor(source, workspace.key(key), partial(schema_for, workspace.project, source))
            schema = choose_schema(editor, survey, role_choices(problem, measured=True), SCALES)
        past = read_past_runs(workspace.project, source, schema)
        results = f"with {phrases.listing(past.responses)}" if past.responses else "without results. They count as made"
        st.markdown(widgets.plain(f"{phrases.count(len(past.runs), 'run')}, {results}."))
        imports.show_notes(past.notes)
        _offer(workspace, past, key, uses_stock)


def offer_if_it_fits(workspace: Workspace, source: Source, key: str) -> bool:
    """Offer the import if the table has this study's ingredients, and say so. An untouched example takes none."""
    with contextlib.suppress(ProblemError):  # then it is another experiment
        if workspace.is_stored or workspace.draft.runs:
            past = read_past_runs(workspace.project, source, schema_for(workspace.project, source))
            st.markdown("**This table has the ingredients of the open study**")
            if not matching.revised(past, uses_stock=False):
                imports.show_notes(past.notes)
            _offer(workspace, past, key, uses_stock=False)
            return True
    return False


def _offer(workspace: Workspace, past: PastRuns, key: str, uses_stock: bool) -> None:
    project = workspace.project
    revision = matching.revised(past, uses_stock)
    choices: dict[str, bool] = {}  # by the button's label: whether it replaces the table
    declined: list[matching.CellDifference] = []
    if revision is None:
        choices["Add them to the table"] = False
    elif revision.added or revision.changes:
        declined = _declined_among(revision, workspace.key(key))
        choices["Update the study"] = False
    else:
        widgets.inform("The study already has every run of this table, with the same results.")
    if choices and project.stock.balances:
        uses_stock = _ask_about_stock(workspace, past, key, uses_stock or bool(project.planned_runs))
    if project.draft.runs and past.responses:
        label = "Replace the table"
        if measured := [run for run in project.draft.runs if run.values]:
            label += f", with its {len(measured)} measured runs"
        choices[label] = True
    with st.container(horizontal=True):
        for label, replacing in choices.items():
            if st.button(label, f"{key}-{replacing}", type="secondary" if replacing else "primary"):
                workspace.use_up_form(verbs.record, past, uses_stock=uses_stock, replacing=replacing, declined=declined)


def _ask_about_stock(workspace: Workspace, past: PastRuns, key: str, default: bool) -> bool:
    """Whether the runs are to be taken from the stock. Warns if that would overdraw it."""
    project = workspace.project
    label = "Take what these runs used from the stock"
    uses_stock = st.checkbox(label, default, workspace.key(f"{key}-uses-stock"), DEDUCT)
    after = Project(verbs.record(project, past, uses_stock=uses_stock).draft)
    overdrawn = after.stock.overdrawn()
    if overdrawn != project.stock.overdrawn():
        widgets.warn([overdrawn])
    return uses_stock


def _declined_among(revision: matching.TableUpdate, key: str) -> list[matching.CellDifference]:
    changed = len({change.run for change in revision.changes})
    counts = f"{revision.added} new, {changed} changed and {revision.unchanged} unchanged"
    widgets.inform(f"This is a later version of the study's table. Its runs: {counts}.")
    if not revision.changes:
        return []
    st.caption("Untick a change to keep the study's value.")

    def key_of(change: matching.CellDifference) -> str:
        return f"{key}-takes-{change}"

    for change in widgets.paginate(revision.changes, CHANGES_TO_A_PAGE, f"{key}-changes"):
        before, after = change.was or "empty", change.now or "empty"
        label = f"Run {change.run}, {change.column:.40}: from {before:.40} to {after:.40}"
        st.checkbox(widgets.plain(label), True, key_of(change), persist_state="session")
    return [change for change in revision.changes if not st.session_state.get(key_of(change), True)]
