"""The More stock page as a whole."""

import contextlib

import streamlit as st

from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import model_words
from mixdesign.studies.project.prospects import prospects_of
from mixdesign.studies.services import services
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import inputs, jobs, questions, stock, widgets
from mixdesign.ui.stock import comparing, purchase, sweeps

TABS = {
    "One ingredient": sweeps.show,
    "Which ingredient?": comparing.ranking,
    "Two at once": comparing.pair,
    "What to buy": purchase.show,
}
KINDS = {"One ingredient": "sweep", "Which ingredient?": "ranking", "Two at once": "grid"}


def show(workspace: Workspace) -> None:
    if (problem := workspace.sound_problem(lambda project: project.planning_problem)) is None:
        return
    if workspace.has_just_arrived:
        st.session_state[sweeps.IS_DUE] = True
    with st.container(gap="xsmall"):  # so that the tabs keep their place
        _shortages(workspace)
    widgets.show_one_tab("stock", TABS, workspace, problem)
    with st.container():
        stock.what_counts(workspace)
    criterion = questions.CRITERIA[questions.criterion_of(workspace)]
    with widgets.labelled_fold(f"Model: {model_words(problem.model)} · Criterion: {criterion}", "stock-settings"):
        inputs.model(workspace)
        with st.container():
            inputs.classical(workspace)
        questions.pick_criterion(workspace)
    jobs.pick_earlier(workspace, KINDS.get(widgets.current_tab()) or purchase.kind())


def _shortages(workspace: Workspace) -> None:
    widgets.warn(stock.shortages(workspace))
    with contextlib.suppress(ProblemError):  # each tab says what it lacks
        if workspace.project.for_search.stock.shortfall():
            st.caption("What the planned runs lack comes on top of any purchase below, or they will take it.")
        prospects = prospects_of(workspace.project, compiled=services().compiled.is_set())
        widgets.captions([prospects.outlook.shortage])
