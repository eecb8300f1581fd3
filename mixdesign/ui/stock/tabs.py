"""The More stock page, which shows one of its tabs."""

import contextlib

import streamlit as st

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.next_runs.follow_up import aims_at_the_best_blend
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import model_words
from mixdesign.problem.records import Problem
from mixdesign.studies.project.prospects import prospects_of
from mixdesign.studies.services import services
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import inputs, jobs, questions, stock, widgets
from mixdesign.ui.shared.fields import KEPT
from mixdesign.ui.stock import after_measuring, comparing, ordering, purchase, sweeps

TABS = {
    "One ingredient": sweeps.show,
    "Which ingredient?": comparing.ranking,
    "Two at once": comparing.pair,
    "What to buy": purchase.show,
}
AFTER_MEASURING = {
    "One ingredient": after_measuring.sweep,
    "Which ingredient?": after_measuring.ranking,
    "What to buy": after_measuring.advice,
}
KINDS = {"One ingredient": "sweep", "Which ingredient?": "ranking", "Two at once": "grid"}
KINDS_AFTER_MEASURING = {"One ingredient": "next-sweep", "What to buy": "next-advice"}
FOR_PRECISION = "Value stock by the precision of all predictions instead"


def show(workspace: Workspace) -> None:
    problem = workspace.sound_problem(lambda project: project.planning_problem)
    if problem is None:
        return
    if workspace.has_just_arrived:
        st.session_state[sweeps.IS_DUE] = True
    with st.container(gap="xsmall"):  # so that the tabs keep their place
        _shortages(workspace)
        analysis = None if st.session_state.get("for-precision") else _analysis(workspace)
    with widgets.reporting():
        if analysis:
            widgets.show_one_tab("stock", AFTER_MEASURING, workspace, analysis)
        else:
            widgets.show_one_tab("stock", TABS, workspace, problem)
    with st.container():
        stock.say_which_runs_count(workspace)
        if workspace.project.has_measurements_and_goals:
            st.toggle(FOR_PRECISION, key="for-precision", **KEPT)
    if analysis:
        jobs.pick_earlier(workspace, KINDS_AFTER_MEASURING.get(widgets.current_tab(), ""))
    else:
        _settings(workspace, problem)
        jobs.pick_earlier(workspace, KINDS.get(widgets.current_tab()) or purchase.kind())


def _analysis(workspace: Workspace) -> Analysis | None:
    """The analysis, if next runs would aim at the best blend."""
    if not workspace.project.has_measurements_and_goals:
        return None
    with widgets.reporting(), st.spinner("Fitting…"):
        analysis = workspace.project.for_search.analysis
        return analysis if aims_at_the_best_blend(analysis) else None
    return None


def _settings(workspace: Workspace, problem: Problem) -> None:
    criterion = questions.CRITERIA[questions.criterion_of(workspace)]
    with widgets.labelled_fold(f"Model: {model_words(problem.model)} · Criterion: {criterion}", "stock-settings"):
        inputs.model(workspace)
        with st.container():
            inputs.classical(workspace)
        questions.pick_criterion(workspace)


def _shortages(workspace: Workspace) -> None:
    widgets.warn(stock.shortages(workspace))
    with contextlib.suppress(ProblemError):  # each tab says what it lacks
        if workspace.project.for_search.stock.shortfall():
            st.caption("What the planned runs lack comes on top of any purchase below, or they will take it.")
        prospects = prospects_of(workspace.project, compiled=services().compiled.is_set())
        widgets.captions([prospects.feasibility.shortage, ordering.on_order_sentence(workspace)])
