"""Confirmation runs: planning them, their results and their verdict."""

from collections.abc import Sequence

import streamlit as st

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.optimising.best import BestBlend
from mixdesign.files.writers.spreadsheet import XLSX_TYPE, file_stem, xlsx_bytes
from mixdesign.studies.notebook.cells import Address
from mixdesign.studies.project import decisions, verbs
from mixdesign.studies.project.decisions import ConfirmationState
from mixdesign.studies.project.run_table import numbers_words
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.results import enter, state
from mixdesign.ui.shared import widgets
from mixdesign.ui.shared.responses import measured_forms
from mixdesign.views.summary import relation_sentence


def button(workspace: Workspace, analysis: Analysis, row: Sequence[float]) -> None:
    if awaited := verbs.awaited_confirmation(workspace.project, row):
        widgets.captions([f"Its confirmation is planned below, as {numbers_words(awaited)}."])
    else:
        enter.planning_button(workspace, "Confirm this blend", row, verbs.confirm, analysis, row, primary=True)


def show(workspace: Workspace, best: BestBlend | None) -> None:
    for at, confirmation in enumerate(decisions.confirmations_of(workspace.project)):
        title = f"Confirmation: {numbers_words(confirmation.runs)}"
        if at == 0:
            place = st.container()
            place.markdown(f"#### {title}", anchors=False)
        else:
            place = st.expander(title, key=f"confirmation-{confirmation.record.id}")
        with place, widgets.reporting():
            _confirmation(workspace, confirmation, best)


def _confirmation(workspace: Workspace, confirmation: ConfirmationState, best: BestBlend | None) -> None:
    project = workspace.project
    key = confirmation.record.id
    planned = [run for run in confirmation.runs if run in project.planned_runs]
    apart = " in a block of its own," if project.table.problem.blocks else ""
    opening = f"Make each one from scratch,{apart} with" if planned else "They were made with"
    st.markdown(widgets.plain(f"{opening} {confirmation.recipe}."))
    for run in confirmation.runs:
        with st.container(horizontal=True):
            for form in measured_forms(workspace):
                cell = Address("runs", run.id, f"values/{form.key}")
                controls.text(workspace, f"{form.name}, run {run.number}", cell, width=190)
    with st.container():
        findings = confirmation.findings()
        if best:
            widgets.captions([relation_sentence(findings, best)])
        state.show_sentences(findings.sentences, st.success)
    with st.container(horizontal=True):
        name = f"{file_stem(workspace.draft.name)}-confirmation.xlsx"
        sheet = {"Run sheet": project.table.weighing_sheet(confirmation.runs)}
        widgets.download("Weighing sheet", lambda: xlsx_bytes(sheet), name, XLSX_TYPE, f"sheet-{key}")
        if planned and st.button(f"Cancel {numbers_words(planned)}", f"cancel-{key}", icon=":material/close:"):
            workspace.do(verbs.cancel, [run.id for run in planned])
