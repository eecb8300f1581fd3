"""The Next runs tab: it plans further runs with the stock that is left."""

from collections.abc import Sequence

import streamlit as st

from mixdesign.design.result import Result, restore
from mixdesign.problem.notes import Caution, warnings_and_notes
from mixdesign.problem.records import Problem
from mixdesign.studies.project import decisions, verbs
from mixdesign.studies.project.answers import Answer
from mixdesign.studies.project.run_table import numbers_words
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.results import state
from mixdesign.ui.shared import design_views, fields, inputs, jobs, stock, widgets
from mixdesign.views.judgement import cautions
from mixdesign.views.tables import design_table

LABEL = "Next runs"


def show(workspace: Workspace, problem: Problem) -> None:
    if state.analysis_of(workspace, may_be_unmeasured=True) is None:
        return
    if any(form.goal for form in workspace.draft.responses):
        aim = "The next runs are those whose results should improve the best blend the most."
    else:
        aim = "No response has a goal, so the next runs improve predictions everywhere."
    with st.container():  # so that the grid below keeps its place
        widgets.captions([aim, stock.free_sentence(workspace.project.stock)])
        widgets.warn([*stock.shortages(workspace), *state.reading_cautions(workspace)])
        stock.say_which_runs_count(workspace)
    label = "Correct the stock, enter a delivery, or widen the bounds"
    widgets.fold(label, "next-stock", _stock_fields, workspace, problem)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        question = jobs.Question("next", {"runs": fields.more_runs_field()})
        if st.button("Plan the next runs", type="primary", disabled=jobs.running(workspace, "next") is not None):
            jobs.ask(workspace, question)
    if jobs.watch(workspace, question):
        return
    answer = jobs.outcome(workspace, question)
    if answer is None:
        return
    if plan := verbs.plan_from(workspace.draft, answer, LABEL):
        st.success(f"These are {numbers_words(workspace.draft.runs_among(plan.runs))} in the table, under Enter.")
        result = decisions.result_of(workspace.project, plan)
        _runs(result, decisions.cautions_on(workspace.project, plan.runs))
        design_views.downloads(result, "next runs", "next")
    else:
        _offer(workspace, answer, jobs.check_is_current(workspace, answer, question))
    jobs.pick_earlier(workspace, "next")


def _stock_fields(workspace: Workspace, problem: Problem) -> None:
    inputs.ingredients(workspace)
    with st.container(horizontal=True):
        controls.text(workspace, f"Amount per run ({problem.unit})", "batch_size", width=200)
        inputs.unit(workspace, 140)
    stock.ledger(workspace)


def _runs(result: Result, against_today: Sequence[Caution] = ()) -> None:
    widgets.show_table(design_table(result.design, pseudocomponents=False))
    warnings, remarks = warnings_and_notes(result._remarks)
    widgets.warn([*against_today, *cautions(result), *warnings])
    for remark in remarks:
        widgets.inform(remark)


def _offer(workspace: Workspace, answer: Answer, is_current: bool) -> None:
    project = workspace.project
    result = restore(Problem(**answer.output["problem"]), answer.output["result"])
    shown = decisions.as_shown(project, result, answer.ids, is_current=is_current)
    _runs(shown)
    label = "Add them to the table"
    if project.open_plan:
        label = f"Take them in place of {numbers_words(project.open_plan)}"
    if overdraft := stock.overdraft(workspace, answer, LABEL, result):
        widgets.alert(overdraft)
        label += " anyway"
    with st.container(horizontal=True):
        if st.button(
            label,
            f"add-{answer.id}-{overdraft}",
            type="primary",
            icon=":material/playlist_add:",
            disabled=not is_current,
        ):
            workspace.do(verbs.choose, answer, LABEL, result, anyway=bool(overdraft))
        design_views.downloads(shown, "next runs", "next", disabled=not is_current)
