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
    if (problem := workspace.sound_problem(responses=())) is None:
        return
    if workspace.draft.lab is None:
        enter.begin(workspace, problem)
        return
    if (lab := workspace.draft.lab.for_today(problem)) is not workspace.draft.lab:
        workspace.tab.rewrite(
            "Made room in the table of runs for the new set-up", workspace.draft.changed(lab=lab), "automatic"
        )
        st.rerun()
    with st.container():  # so that the tabs keep their place, and what is being typed in them
        widgets.captions(
            f"{old} in the table of runs now counts as {new}. If they differ, add {old} back with a maximum of 0."
            for old, new in lab.renamed(problem.names)
        )
        if lab.simulated:
            st.caption(":material/science: These measurements are simulated, to show how the page works.")
    widgets.show_one_tab("results", TABS, workspace, lab.with_dropped(problem))
