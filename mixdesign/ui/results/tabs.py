"""The Results page, which shows one of its tabs."""

import streamlit as st

from mixdesign.problem import phrases
from mixdesign.problem.records import Problem
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.results import choose, enter, fitting, goals, next_runs, profiler, share
from mixdesign.ui.shared import widgets

TABS = {
    "Enter": enter.show,
    "At the bench": enter.bench,
    "Fit": fitting.show,
    "Profiler": profiler.show,
    "Best blend": choose.show,
    "Next runs": next_runs.show,
    "Share": share.show,
}


def show(workspace: Workspace) -> None:
    # The responses are corrected on this page, so a mistake in them must not close it.
    problem = workspace.sound_problem(lambda project: project.table.problem)
    if problem is None:
        return
    if not workspace.draft.runs:
        if workspace.draft.borrowed:
            _first_runs(workspace, problem)
        enter.begin(workspace)
        return
    with st.container():  # so that the tabs keep their place, and what is being typed in them
        if workspace.draft.simulated:
            st.caption(":material/science: These measurements are simulated, to show how the page works.")
    widgets.show_one_tab("results", TABS, workspace, problem)


def _first_runs(workspace: Workspace, problem: Problem) -> None:
    names = phrases.listing(borrowed.name for borrowed in workspace.draft.borrowed)
    widgets.lead(f"Enter your goals, and plan first runs that build on {names}.")
    goals.show(workspace, problem)
    next_runs.show(workspace, problem)
    st.divider()
