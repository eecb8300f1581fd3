"""The Results page as a whole."""

import streamlit as st

from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.results import choose, enter, explore, fitting, go_on, share
from mixdesign.ui.shared import widgets

TABS = {
    "Enter": enter.show,
    "At the bench": enter.bench,
    "Fit": fitting.show,
    "Profiler": explore.show,
    "Best blend": choose.show,
    "Next runs": go_on.show,
    "Share": share.show,
}


def show(workspace: Workspace) -> None:
    # The responses are corrected on this page, so a mistake in them must not close it.
    if (problem := workspace.sound_problem(lambda project: project.table.problem)) is None:
        return
    if not workspace.draft.runs:
        enter.begin(workspace)
        return
    with st.container():  # so that the tabs keep their place, and what is being typed in them
        if workspace.draft.simulated:
            st.caption(":material/science: These measurements are simulated, to show how the page works.")
    widgets.show_one_tab("results", TABS, workspace, problem)
