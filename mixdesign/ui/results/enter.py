"""Typing, pasting and uploading measurements."""

import contextlib
from functools import partial

import streamlit as st

from mixdesign.files.readers.cells.quantities import split_header
from mixdesign.files.readers.runs.columns import is_run_label, role_choices, survey_blends
from mixdesign.files.readers.runs.measurements import read_readings
from mixdesign.files.readers.runs.readings import Readings
from mixdesign.files.readers.runs.table import DesignTable
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.options import SCALES
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.lab import Lab, LabRun, ResponseForm
from mixdesign.studies.forms.rounds import chosen_design, first_table, planned_runs
from mixdesign.studies.forms.simulated import simulated_study
from mixdesign.studies.notebook.sheets import READINGS, sheet_of
from mixdesign.studies.storage.store import new_id
from mixdesign.ui import imports, widgets
from mixdesign.ui.live import controls
from mixdesign.ui.results import state
from mixdesign.ui.table_layout import choose_layout
from mixdesign.ui.workspace import Workspace

ENDS = "What it can physically be, such as 0 and 100. No prediction goes past these. It may stay empty."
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
        if st.button("Try it with simulated measurements", icon=":material/science:"):
            workspace.begin(simulated_study())
            st.rerun()
    _upload(workspace, problem)


def show(workspace: Workspace, problem: Problem) -> None:
    controls.grid(workspace, sheet_of(workspace.notebook, "runs"))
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
    controls.bench(workspace, sheet_of(workspace.notebook, "runs"))
    state.say(state.table_notes(workspace), st.caption)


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
            controls.choice(workspace, "It is", cell("kind"), KINDS, width=150)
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
        layout = choose_layout(
            source, partial(survey_blends, source, problem=problem), role_choices(problem), SCALES, "measured"
        )
        table, readings = read_readings(source, problem, layout)
        lab = workspace.draft.lab or Lab.for_problem(problem)
        runs = [lab.run_of(point, problem) for point in table.points]
    except ProblemError as error:
        widgets.error(error)
        return
    st.markdown(widgets.plain(f"{phrases.count(len(runs), 'run')}, with {phrases.listing(readings)}."))
    imports.show_notes(table.notes)
    typed = sum(bool(run.values) for run in lab.runs)
    choices = {
        f"Replace the table{f', with its {typed} measured runs' * bool(typed)}": True,
        "Add them to the table": False,
    }
    with st.container(horizontal=True):
        for label, replacing in (choices if lab.runs else {"Use these measurements": False}).items():
            if st.button(label):
                with widgets.reporting():
                    draft = _with_readings(workspace.draft, lab, runs, readings, _run_numbers(table), replacing)
                    workspace.change(
                        f"{'Replaced the table' if replacing else 'Added measurements'}: {source.name}", draft
                    )


def _run_numbers(table: DesignTable) -> list[int]:
    """As the sheet gives them, or 0."""
    texts = (next((cells[0].text for title, cells in row.items() if is_run_label(title)), "") for row in table.readings)
    return [int(text[:9]) if text.isdecimal() else 0 for text in texts]


def _with_readings(
    draft: Draft, lab: Lab, read: list[LabRun], readings: dict[str, Readings], numbers: list[int], replacing: bool
) -> Draft:
    """A column goes to the response of its name, or else becomes a new one."""
    forms, keys = list(draft.responses), {}
    measured = [form for form in forms if not form.from_prices]
    for header in readings:
        name, unit = split_header(header)
        shared = sum(split_header(other)[0] == name for other in readings) > 1 or name_key(name) in map(
            name_key, lab.names
        )
        name, unit = (header, "") if shared else (name, unit)
        form = next((form for form in forms if name_key(form.name) in (name_key(name), name_key(header))), None)
        if form is None and list(readings) == ["Response"] and len(measured) == 1:
            form = measured[0]  # the run sheet was printed before the response got its name
        if form is None:
            forms.append(form := ResponseForm(key=new_id(), name=name, unit=unit))
        if readings[header].pass_fail:
            forms[forms.index(form)] = form.changed(kind="pass_fail")
        keys[header] = form.key
    runs = [
        run.changed(
            values={keys[name]: each.text(at) for name, each in readings.items() if each.text(at)},
        )
        for at, run in enumerate(read)
    ]
    lab = lab.with_measured(runs, numbers, replacing=replacing)
    unused = [form for form in forms if form.name == "Response" and not any(form.key in run.values for run in lab.runs)]
    return draft.changed(lab=lab, responses=[form for form in forms if form not in unused] or forms)
