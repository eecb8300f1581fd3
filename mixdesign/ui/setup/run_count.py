"""The set-up page's fold that works out how many runs are needed."""

from functools import partial

import streamlit as st

from mixdesign.planning.run_count import check_question
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.project.answers import Answer
from mixdesign.studies.project.job_requests import run_count_options
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.shared import inputs, jobs, questions, widgets
from mixdesign.ui.shared.jobs import Question
from mixdesign.views.glossary import explained
from mixdesign.views.planning_tables import runs_table
from mixdesign.views.plots.planning import runs_figure

DIFFERENCE = "The smallest change in the response, across an ingredient's range, that you would not want to miss."


def show(workspace: Workspace) -> None:
    widgets.fold("How many runs do I need?", "how-many", _content, workspace)


def _content(workspace: Workspace) -> None:
    question = _question(workspace)
    if finished := questions.finished(workspace, question):
        _answer(workspace, finished.answer, finished.is_current)


def _question(workspace: Workspace) -> Question:
    draft = workspace.draft
    with st.container(horizontal=True, vertical_alignment="bottom"):
        inputs.scatter(workspace)
        controls.text(workspace, "A difference that matters", "difference", "8", DIFFERENCE, 220)
        try:
            problem = workspace.project.planning_problem
        except ProblemError:  # the preview says why
            return Question("runs", None)
        if not (draft.scatter.strip() and draft.difference.strip()):
            st.caption("Enter both, in the unit of your measurements.")
            return Question("runs", None)
        options = partial(run_count_options, draft)
        return questions.ask_button(
            workspace, problem, "runs", "Draw the curve", options, check_question, with_criterion=False
        )


def _answer(workspace: Workspace, answer: Answer, is_current: bool) -> None:
    curve, asked = answer.output, answer.options
    widgets.inform(phrases.for_a_formulator(curve["summary"]))
    widgets.show_figure(runs_figure(curve), "runs-curve")
    st.caption(
        f"For a scatter of {asked['scatter']:g} and a difference of {asked['difference']:g}. "
        "Each line is an ingredient or a factor.",
        help=explained("power"),
    )
    enough, in_stock = curve["enough_runs"], curve["stock_runs"]
    is_affordable = enough and (in_stock is None or enough <= in_stock)
    would_change = is_affordable and workspace.draft.max_runs != str(enough)
    if would_change and st.button(f"Allow at most {enough} runs", disabled=not is_current) and is_current:
        workspace.edit("", max_runs=str(enough))
    questions.table_fold(runs_table(curve), answer, "runs")
    jobs.pick_earlier(workspace, "runs")
