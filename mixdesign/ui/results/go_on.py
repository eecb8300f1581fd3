"""The next runs, with the stock that is left."""

import numpy as np
import streamlit as st

from mixdesign.analysis.analysis import Analysis
from mixdesign.design.result import restore
from mixdesign.problem import units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.rounds import numbered, planned_runs
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.results import enter, state
from mixdesign.ui.shared import design_views, fields, inputs, jobs, widgets
from mixdesign.views.judgement import cautions
from mixdesign.views.tables import design_table


def show(workspace: Workspace, problem: Problem) -> None:
    if (analysis := state.analysis_of(workspace)) is None:
        return
    aimed = any(form.goal for form in workspace.draft.responses)
    st.caption(
        "The next runs are those most likely to beat the best so far. Runs without results yet are allowed for."
        if aimed
        else "No response has a goal, so the next runs improve predictions everywhere."
    )
    _ask_for_stock(workspace, problem)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        left = _stock_left(workspace, analysis)
        runs = st.number_input("At most … more runs", 1, 200, 6, key="next-runs", width=180)
        if st.button("Plan the next runs", type="primary", disabled=jobs.running(workspace, "next") is not None):
            try:
                options = {"runs": runs, "seed": workspace.draft.seed, "effort": workspace.draft.effort}
                remaining = analysis.problem.with_stock({name: read() for name, read in left.items()})
                if workspace.submit("next", remaining, data=analysis.data.to_dict(), **options):
                    st.rerun()
            except ProblemError as error:
                widgets.error(error)
    if not jobs.watch(workspace, "next") and (answer := jobs.outcome(workspace, "next")):
        _planned(workspace, analysis, answer)


def _ask_for_stock(workspace: Workspace, problem: Problem) -> None:
    """A study that began with past runs has had no need of it so far."""
    if any(run.uses_stock and not run.vacant for run in state.lab_of(workspace).runs[:1]):
        return
    unlimited = all(item.stock is None for item in problem.ingredients)
    label = "Is anything short? Enter the stock, or widen the bounds"
    if (fold := st.expander(label, key="next-stock", on_change="rerun")).open:
        with fold:
            inputs.ingredients(workspace)
            controls.text(workspace, f"Amount per run ({problem.unit})", "batch_size", width=200)
    elif unlimited:
        st.caption("No stock is entered, so every ingredient is taken to be plentiful.")


def _stock_left(workspace: Workspace, analysis: Analysis) -> dict[str, fields.Reader]:
    """A field for each limited ingredient, which starts at its stock less what the table's runs took."""
    lab, problem = state.lab_of(workspace), analysis.problem
    taken = np.array([run.uses_stock for run in lab.runs]) @ lab.aligned(lab.amounts(), problem.names)
    readers = {}
    for item, amount in zip(problem.ingredients, taken, strict=True):
        if item.stock is not None:
            try:
                left = max(round(item.stock - units.convert(amount, lab.unit, problem.unit), 9), 0)
            except ProblemError:  # the study's unit has changed since
                left = item.stock
            label, key = (
                widgets.plain(f"{item.name:.20} left ({problem.unit})"),
                workspace.key(f"left-{item.name}-{left}"),
            )
            readers[item.name] = fields.amount(label, left, problem.unit, f"What is left of {item.name}", key)
    return readers


def _planned(workspace: Workspace, analysis: Analysis, answer: jobs.Answer) -> None:
    result, lab = restore(Problem(**answer.output["problem"]), answer.output["result"]), state.lab_of(workspace)
    widgets.show_table(design_table(result.design, pseudocomponents=False))
    widgets.warn(cautions(result))
    for remark in result._remarks:
        widgets.inform(remark)
    with design_views.files(numbered(lab, result), "next runs", "next"):
        if answer.options["data"] != analysis.data.to_dict():
            st.caption("The table has changed since these were planned.")
        elif st.button("Add them to the table", type="primary", icon=":material/playlist_add:"):
            try:
                enter.add_runs(workspace, planned_runs(lab, result), "the next runs")
            except ProblemError as error:
                widgets.error(error)
