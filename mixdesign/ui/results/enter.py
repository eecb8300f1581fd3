"""Typing, pasting and uploading measurements."""

import contextlib
from collections.abc import Sequence
from functools import partial

import numpy as np
import streamlit as st

from mixdesign.files.readers.runs.measurements import read_experiment
from mixdesign.files.readers.runs.survey import role_choices, survey_runs
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import SCALES
from mixdesign.problem.records import Problem
from mixdesign.region.factors import Factors
from mixdesign.studies.forms.imported import made_ready
from mixdesign.studies.forms.lab import LabRun, ResponseForm, typed_settings
from mixdesign.studies.forms.rounds import chosen_design, first_table, planned_runs
from mixdesign.studies.forms.simulated import simulated_study
from mixdesign.studies.notebook.cells import Address
from mixdesign.studies.notebook.sheets import READINGS, sheet_of
from mixdesign.studies.storage.store import new_id
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.results import state
from mixdesign.ui.shared import imports, past_runs, widgets
from mixdesign.ui.shared.table_layout import choose_layout

ENDS = "Optional: the physical limits of the response, such as 0 and 100. No prediction goes past them."
KINDS = [controls.Option("A number", None), controls.Option("Pass or fail", "pass_fail", also={"transform": None})]


def begin(workspace: Workspace, problem: Problem) -> None:
    st.subheader("From measurements to the best blend", anchor=False)
    draft = workspace.draft
    with st.container(horizontal=True, vertical_alignment="center"):
        if not draft.chosen:
            st.page_link(
                widgets.DESIGNS,
                label="Choose a design, to type its results here",
                icon=":material/push_pin:",
                query_params=workspace.link,
            )
        elif st.button("Type the chosen design's results", type="primary", icon=":material/edit:"):
            responses = draft.responses or [ResponseForm(key=new_id(), name="Response")]
            workspace.edit("Began the table of runs", lab=first_table(draft.chosen.restored()), responses=responses)
        if st.button("Try an example with simulated measurements", icon=":material/science:"):
            workspace.begin(simulated_study())
            widgets.open_tab("results", "Profiler")
            st.rerun()
        past_runs.button(workspace)
    _upload(workspace, problem)


def show(workspace: Workspace, problem: Problem) -> None:
    controls.grid(workspace, sheet_of(workspace.notebook, "runs"), focus=_focus(workspace))
    with st.container():
        st.caption(f"Type, or paste from a spreadsheet. {READINGS}")
        state.say(state.table_notes(workspace), st.caption)
        _offer_chosen(workspace)
    # Drawn only when open, since the browser goes over the whole page for every value that it saves.
    if (fold := st.expander("Responses and their units", key="responses", on_change="rerun")).open:
        with fold:
            _responses(workspace)
    if (fold := st.expander("Upload a filled-in run sheet, or any table", key="upload", on_change="rerun")).open:
        with fold:
            _upload(workspace, problem)


def bench(workspace: Workspace, _: Problem) -> None:
    controls.bench(workspace, sheet_of(workspace.notebook, "runs"), _focus(workspace))
    state.say(state.table_notes(workspace), st.caption)


def point_at(tab: str, position: int, column: str = "") -> None:
    """Open one of the two tabs above on this run."""
    st.session_state["pointed-at"] = position, column
    widgets.open_tab("results", tab)


def _focus(workspace: Workspace) -> Address | None:
    position, column = st.session_state.pop("pointed-at", (None, ""))
    return None if position is None else Address("runs", list(workspace.notebook.tables["runs"])[position], column)


def send_to_bench(workspace: Workspace, problem: Problem, row: Sequence[float], note: str) -> None:
    lab, size = state.lab_of(workspace), len(problem.names)
    run = LabRun(
        amounts=lab.to_weigh(row[:size], problem.names),
        settings=typed_settings(problem, Factors(problem.factors).named(np.array(row[size:]))),
        block=str(lab.last_block + 1) * bool(problem.blocks),
        note=note,
    )
    point_at("At the bench", len(lab.runs))
    add_runs(workspace, [run], note.lower())


def add_runs(workspace: Workspace, runs: list[LabRun], what: str) -> None:
    lab = state.lab_of(workspace)
    numbers = phrases.runs(range(len(lab.runs), len(lab.runs) + len(runs)))
    workspace.edit(f"Added {numbers}: {what}", lab=lab.with_runs(runs))


def _offer_chosen(workspace: Workspace) -> None:
    """A design that was chosen for a later round."""
    lab, chosen = state.lab_of(workspace), workspace.draft.chosen
    with contextlib.suppress(ProblemError, LookupError, TypeError):  # the Designs page says why
        waits = chosen and (result := chosen_design(lab, chosen))._first_run > len(lab.runs)
        if waits and st.button("Add the chosen design's runs", icon=":material/add:"):
            add_runs(workspace, planned_runs(lab, result), "the chosen design")


def _responses(workspace: Workspace) -> None:
    forms, responses = state.measured_forms(workspace), workspace.draft.responses
    for form in forms:
        cell = partial(state.form_cell, form)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            controls.text(workspace, "Name", cell("name"), width=260)
            controls.text(workspace, "Unit", cell("unit"), width=120)
            controls.choice(workspace, "Type", cell("kind"), KINDS, width=150)
            if form.kind != "pass_fail":
                controls.text(workspace, "Lowest possible", cell("lowest"), explanation=ENDS, width=140)
                controls.text(workspace, "Highest possible", cell("highest"), explanation=ENDS, width=140)
            measured = any(run.values.get(form.key) for run in state.lab_of(workspace).runs)
            explanation = "First empty its column." if measured else None
            if st.button("Remove", f"remove-{form.key}", explanation, disabled=measured or len(forms) == 1):
                workspace.edit("", responses=[other for other in responses if other.key != form.key])
    if st.button("Add a response", icon=":material/add:", disabled=len(forms) >= limits.MAX_RESPONSES):
        form = ResponseForm(key=new_id(), name=f"Response {len(responses) + 1}")
        workspace.edit("Added a response", responses=[*responses, form])


def _upload(workspace: Workspace, problem: Problem) -> None:
    source = imports.source_of(
        workspace.key("measured"), "the filled-in run sheet, or any table of blends with responses"
    )
    if source is None:
        return
    try:
        survey, roles = partial(survey_runs, source, problem=problem), role_choices(problem, measured=True)
        experiment = read_experiment(source, problem, choose_layout(source, survey, roles, SCALES, "measured"))
        draft, lab, runs = made_ready(workspace.draft, experiment)
        st.markdown(widgets.plain(f"{phrases.count(len(runs), 'run')}, with {phrases.listing(experiment.readings)}."))
        imports.show_notes(experiment.table.notes)
        is_a_version = past_runs.offer_update(workspace, experiment)
    except ProblemError as error:
        widgets.error(error)
        return
    typed = sum(bool(run.values) for run in lab.runs)
    choices = {f"Replace the table{f', with its {typed} measured runs' * bool(typed)}": True}
    choices |= {} if is_a_version else {"Add them to the table": False}
    with st.container(horizontal=True):
        for label, replacing in (choices if lab.runs else {"Use these measurements": False}).items():
            if st.button(label):
                with widgets.reporting():
                    filled = lab.with_measured(runs, experiment.numbers, replacing=replacing)
                    step = f"{'Replaced the table' if replacing else 'Added measurements'}: {source.name}"
                    workspace.change(step, draft.changed(lab=filled))
