"""The fields that say what is measured."""

import streamlit as st

from mixdesign.files.readers.cells.quantities import split_header
from mixdesign.problem import limits
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.notebook.cells import Address
from mixdesign.studies.storage.store import new_id
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls

ENDS = "Optional: the physical limits of the response, such as 0 and 100. No prediction goes past them."
UNDETECTED = "Optional: a reading of n.d. then counts as below this value."
DELAY = "Optional: the time from making a run to reading this, such as 4 weeks. The bench then lists what is due."
KINDS = [
    controls.Option("A number", None),
    controls.Option("A score", "score", also={"transform": None}),
    controls.Option("Pass or fail", "pass_fail", also={"transform": None}),
]


def measured_forms(workspace: Workspace) -> list[ResponseForm]:
    return [form for form in workspace.draft.responses if not form.is_computed]


def form_cell(form: ResponseForm, field: str) -> Address:
    return Address("responses", form.key, field)


def show(workspace: Workspace, *, with_limits: bool) -> None:
    forms = measured_forms(workspace)
    responses = workspace.draft.responses
    for form in forms:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            controls.text(workspace, "Name", form_cell(form, "name"), width=240)
            controls.text(workspace, "Unit", form_cell(form, "unit"), width=110)
            controls.choice(workspace, "Type", form_cell(form, "kind"), KINDS, width=140)
            if with_limits:
                _limits(workspace, form)
            controls.text(workspace, "Read after", form_cell(form, "read_after"), "at once", DELAY, 120)
            measured = any(run.values.get(form.key) for run in workspace.draft.runs)
            reason = "First empty its column." if measured else None
            is_needed = len(forms) == 1 and bool(workspace.draft.runs)
            if st.button("Remove", f"remove-{form.key}", reason, disabled=measured or is_needed):
                workspace.edit("", responses=[other for other in responses if other.key != form.key])
    typed = st.text_input(
        "Add a response",
        placeholder="Viscosity (mPa·s)",
        key=workspace.key("new-response"),
        width=360,
        max_chars=80,
        disabled=len(forms) >= limits.MAX_RESPONSES,
    )
    if typed.strip():
        name, unit = split_header(typed.strip())
        form = ResponseForm(key=new_id(), name=name or typed.strip(), unit=unit)
        workspace.change(f"Added the response {form.name}", workspace.draft.changed(responses=[*responses, form]))


def _limits(workspace: Workspace, form: ResponseForm) -> None:
    if not form.is_outcome:
        noun = "grade" if form.is_graded else "possible"
        explanation = "Such as 1 and 5." if form.is_graded else ENDS
        controls.text(workspace, f"Lowest {noun}", form_cell(form, "lowest"), explanation=explanation, width=140)
        controls.text(workspace, f"Highest {noun}", form_cell(form, "highest"), explanation=explanation, width=140)
    if not form.is_graded:
        cell = form_cell(form, "detection_limit")
        controls.text(workspace, "Detection limit", cell, explanation=UNDETECTED, width=140)
