"""Lets one response learn from others on the Fit tab, and shows forecasts for runs that await a result."""

import streamlit as st

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.remarks import learning_suggestions
from mixdesign.problem import phrases
from mixdesign.problem.records import Problem
from mixdesign.studies.project import borrowing
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.ui.shared.responses import measured_forms
from mixdesign.views import learning

PURPOSE = "A late reading can learn from an early one, or a costly one from a cheap one. The runs decide how much."


def suggest(workspace: Workspace, problem: Problem) -> None:
    """Suggest that a later reading learns from earlier ones, but only while some run still awaits it."""
    data = workspace.project.measurements
    for note in learning_suggestions(problem):
        later_response = note.remedies[0].response or ""
        if data.awaits(later_response).any():
            with st.container(horizontal=True, vertical_alignment="center"):
                widgets.inform(phrases.for_a_formulator(note))
                workspace.offer(note, key="learning")


def forecasts(analysis: Analysis, name: str) -> None:
    if awaited := analysis.awaited(name):
        st.markdown(widgets.plain(learning.awaited_sentence(analysis.fits[name], awaited)))
        widgets.show_table(learning.awaited_table(analysis.fits[name], awaited), 8)


def fold(workspace: Workspace) -> None:
    if len(measured_forms(workspace)) > 1:
        widgets.fold("Let one response learn from another", "learning", _fields, workspace)


def _fields(workspace: Workspace) -> None:
    st.caption(PURPOSE)
    forms = measured_forms(workspace)
    names = {form.key: form.name for form in forms}
    with st.container(horizontal=True):
        for form in forms:
            others = [key for key in names if key != form.key]
            current = [key for key in form.learns_from if key in names]
            label = widgets.plain(f"{form.name} learns from")
            key = workspace.key(f"learns-{form.key}-{current}-{names}")
            chosen = st.multiselect(label, others, current, names.__getitem__, key, placeholder="No other", width=380)
            if chosen != current:
                workspace.use_up_form(borrowing.learn_from, form.key, chosen)
