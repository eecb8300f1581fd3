"""A table of past runs, into the open study. Every page that takes one shows this."""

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
        problem, schema = workspace.project.table.problem, Schema(option=None)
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
    """Whether the table has runs of this study's ingredients. An example that nobody has changed takes none."""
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
    project, revision = workspace.project, matching.revised(past, uses_stock)
    choices, declined = {}, list[matching.Change]()
    if revision is None:
        choices["Add them to the table"] = False
    elif revision.added or revision.changes:
        declined = _declined_among(revision, workspace.key(key))
        choices["Update the study"] = False
    else:
        widgets.inform("The study already has every run of this table, with the same results.")
    if choices and project.stock.balances:
        usual = uses_stock or bool(project.planned_runs)
        label = "Take what these runs used from the stock"
        uses_stock = st.checkbox(label, usual, workspace.key(f"{key}-uses-stock"), DEDUCT)
        overdrawn = Project(verbs.record(project, past, uses_stock=uses_stock).draft).stock.overdrawn()
        if overdrawn != project.stock.overdrawn():
            widgets.warn([overdrawn])
    if project.draft.runs and past.responses:
        typed = sum(bool(run.values) for run in project.draft.runs)
        choices[f"Replace the table, with its {typed} measured runs" if typed else "Replace the table"] = True
    with st.container(horizontal=True):
        for label, replacing in choices.items():
            if st.button(label, f"{key}-{replacing}", type="secondary" if replacing else "primary"):
                workspace.use_up_form(verbs.record, past, uses_stock=uses_stock, replacing=replacing, declined=declined)


def _declined_among(revision: matching.Revision, key: str) -> list[matching.Change]:
    changed = len({change.run for change in revision.changes})
    counts = f"{revision.added} new, {changed} changed and {revision.unchanged} unchanged"
    widgets.inform(f"This is a later version of the study's table. Its runs: {counts}.")
    if not revision.changes:
        return []
    st.caption("Untick a change to keep the study's value.")
    pages = -(-len(revision.changes) // CHANGES_TO_A_PAGE)
    first = CHANGES_TO_A_PAGE * (st.pagination(pages, key=f"{key}-changes-{pages}") - 1) if pages > 1 else 0
    keys = [f"{key}-takes-{change}" for change in revision.changes]
    for change, own in list(zip(revision.changes, keys, strict=True))[first : first + CHANGES_TO_A_PAGE]:
        label = (
            f"Run {change.run}, {change.column:.40}: from {change.was or 'empty':.40} to {change.now or 'empty':.40}"
        )
        st.checkbox(widgets.plain(label), True, own, persist_state="session")
    return [change for change, own in zip(revision.changes, keys, strict=True) if not st.session_state.get(own, True)]
