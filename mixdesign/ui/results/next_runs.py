"""The next runs, with the stock that is left."""

from collections.abc import Sequence

import streamlit as st

from mixdesign.design.result import Result, restore
from mixdesign.problem.notes import Caution, sorted_out
from mixdesign.problem.records import Problem
from mixdesign.studies.project import records, verbs
from mixdesign.studies.project.answers import Answer
from mixdesign.studies.project.run_table import numbers_words
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.results import state
from mixdesign.ui.shared import design_views, inputs, jobs, stock, widgets
from mixdesign.ui.shared.fields import KEPT
from mixdesign.views.judgement import cautions
from mixdesign.views.tables import design_table

LABEL = "Next runs"


def show(workspace: Workspace, problem: Problem) -> None:
    if state.analysis_of(workspace, may_be_unmeasured=True) is None:
        return
    aimed = any(form.goal for form in workspace.draft.responses)
    aim = "The next runs are those whose results should improve the best blend the most."
    aim = aim if aimed else "No response has a goal, so the next runs improve predictions everywhere."
    with st.container():  # so that the grid below keeps its place
        widgets.captions([aim, stock.free_sentence(workspace.project.stock)])
        widgets.warn([*stock.shortages(workspace), *state.reading_cautions(workspace)])
        stock.what_counts(workspace)
    label = "Correct the stock, enter a delivery, or widen the bounds"
    if (fold := st.expander(label, key="next-stock", on_change="rerun")).open:
        with fold:
            inputs.ingredients(workspace)
            with st.container(horizontal=True):
                controls.text(workspace, f"Amount per run ({problem.unit})", "batch_size", width=200)
                inputs.unit(workspace, 140)
            stock.ledger(workspace)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        runs = st.number_input("At most … more runs", 1, 200, 6, key="next-runs", width=180, **KEPT)
        question = jobs.Question("next", {"runs": runs})
        if st.button("Plan the next runs", type="primary", disabled=jobs.running(workspace, "next") is not None):
            jobs.ask(workspace, question)
    if jobs.watch(workspace, question) or (answer := jobs.outcome(workspace, question)) is None:
        return
    if plan := verbs.plan_from(workspace.draft, answer, LABEL):
        st.success(f"These are {numbers_words(workspace.draft.runs_among(plan.runs))} in the table, under Enter.")
        result = records.result_of(workspace.project, plan)
        _runs(result, records.cautions_on(workspace.project, plan.runs))
        design_views.downloads(result, "next runs", "next")
    else:
        _offer(workspace, answer, jobs.is_standing(workspace, answer, question))
    jobs.pick_earlier(workspace, "next")


def _runs(result: Result, against_today: Sequence[Caution] = ()) -> None:
    widgets.show_table(design_table(result.design, pseudocomponents=False))
    warnings, remarks = sorted_out(result._remarks)
    widgets.warn([*against_today, *cautions(result), *warnings])
    for remark in remarks:
        widgets.inform(remark)


def _offer(workspace: Workspace, answer: Answer, stands: bool) -> None:
    result, project = restore(Problem(**answer.output["problem"]), answer.output["result"]), workspace.project
    _runs(shown := records.as_shown(project, result, answer.ids, stands=stands))
    label = (
        f"Take them in place of {numbers_words(project.open_plan)}" if project.open_plan else "Add them to the table"
    )
    if overdraft := stock.overdraft(workspace, answer, LABEL, result):
        widgets.alert(overdraft)
        label += " anyway"
    with st.container(horizontal=True):
        if st.button(
            label, f"add-{answer.id}-{overdraft}", type="primary", icon=":material/playlist_add:", disabled=not stands
        ):
            workspace.do(verbs.choose, answer, LABEL, result, anyway=bool(overdraft))
        design_views.downloads(shown, "next runs", "next", disabled=not stands)
