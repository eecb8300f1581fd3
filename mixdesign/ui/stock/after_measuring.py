"""The More stock tabs for a study with measurements and goals, which value stock by what it does for the best blend."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import streamlit as st

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.purchasing.stock_advice import NextRunsBottleneck, NextRunsSettings, next_runs_bottleneck
from mixdesign.design.purchase import stock_after
from mixdesign.design.result import Result, restore
from mixdesign.planning.advice import check_goal
from mixdesign.planning.sweep import stock_levels
from mixdesign.problem.notes import warnings_and_notes
from mixdesign.problem.records import Problem
from mixdesign.studies.project.answers import Answer
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import bottleneck, fields, jobs, questions, widgets
from mixdesign.ui.shared.questions import Finished
from mixdesign.ui.stock import ordering, purchase, sweeps
from mixdesign.ui.stock.ranges import range_fields
from mixdesign.views import gain_words
from mixdesign.views.planning_tables import shopping_table
from mixdesign.views.plots.planning import gains_figure
from mixdesign.views.tables import design_table

_bottleneck_of = lru_cache(maxsize=16)(next_runs_bottleneck)


def _bottleneck(workspace: Workspace, analysis: Analysis) -> NextRunsBottleneck:
    with st.spinner("Looking for the bottleneck…"):
        return _bottleneck_of(analysis, NextRunsSettings(fields.more_runs(), workspace.draft.seed, "quick"))


def sweep(workspace: Workspace, analysis: Analysis) -> None:
    problem = analysis.problem
    finding = _as_finding(_bottleneck(workspace, analysis))
    above = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        read = range_fields(workspace, problem, finding, "next-sweep", rank=0, steps=5)
        fields.more_runs_field()

        def options() -> dict[str, Any]:
            return read()._asdict() | {"runs": fields.more_runs()}

        def check(problem: Problem, runs: int, **range_: Any) -> None:
            stock_levels(problem, **range_)

        question = questions.ask_button(
            workspace, problem, "next-sweep", "Run the sweep", options, check, with_criterion=False, is_main=False
        )
    widgets.captions([finding.summary])
    if st.session_state.pop(sweeps.IS_DUE, False):
        jobs.start_unasked(workspace, question)
    with above:
        finished = questions.finished(workspace, question, partial(_gains, workspace, "gains-so-far"))
        if finished is None:
            return
        result = _step(workspace, finished)
    questions.table_fold(gain_words.gains_table(finished.answer.output, problem.unit), finished.answer, "sweep")
    _next_runs(result)


def _as_finding(limiting: NextRunsBottleneck) -> bottleneck.Finding:
    """In the form from which the fields of a sweep take their suggestions."""
    first = limiting.names[0] if limiting.names else None
    extra = limiting.shortages[0].extra if limiting.shortages else float("inf")
    return bottleneck.Finding(limiting.names, first, limiting.summary, useful_extra=2 * extra)


def _gains(workspace: Workspace, key: str, answer: Answer, picked: Mapping[str, Any] | None = None) -> None:
    if steps := answer.output.get("steps"):
        widgets.show_figure(
            gains_figure(steps, sweeps.axis_of(workspace, answer, picked), answer.problem.responses), key
        )


def _step(workspace: Workspace, finished: Finished) -> Result:
    """Show the sweep, and return the next runs of the step that is picked."""
    answer = finished.answer
    units = workspace.project.stock.units
    swept = answer.output
    name = swept["ingredient"]
    steps = {row["stock"]: row for row in swept["steps"]}
    picker = f"step-{answer.id}"
    suggested = max(steps) if swept["enough"] is None else swept["enough"]
    picked = steps[st.session_state.get(picker, suggested)]
    problem = Problem(**swept["problem"])
    today = restore(problem, swept["steps"][0]["result"])
    result = restore(problem.with_stock({name: picked["stock"]}), picked["result"])
    sentence = swept["summary"]
    if picked["extra"]:
        sentence = gain_words.step_sentence(name, picked["extra"], picked["cost"], result, today, units)
    widgets.lead(sentence)
    _gains(workspace, "gains", answer, picked)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        titles = {stock: f"{units.words(name, stock)} of {name}" for stock in steps}
        st.selectbox("Look at a step", list(steps), list(steps).index(suggested), titles.__getitem__, picker, width=340)
        ordering.actions(workspace, "Adopt this stock", finished, {name: picked["extra"]}, sentence)
    if picked["extra"]:
        widgets.captions([swept["summary"]])
    return result


def ranking(workspace: Workspace, analysis: Analysis) -> None:
    limiting = _bottleneck(workspace, analysis)
    units = workspace.project.stock.units
    widgets.lead(limiting.summary)
    for name, extra, cost, result in limiting.shortages:
        st.markdown(widgets.plain(gain_words.step_sentence(name, extra, cost, result, limiting.today, units)))
    fields.more_runs_field()


def advice(workspace: Workspace, analysis: Analysis) -> None:
    problem = analysis.problem
    with st.container(horizontal=True, vertical_alignment="bottom"):
        budget = purchase.budget_field(workspace, problem)
        fields.more_runs_field()
        question = questions.ask_button(
            workspace,
            problem,
            "next-advice",
            "Advise me",
            lambda: {"budget": budget(), "runs": fields.more_runs()},
            lambda problem, budget, runs: check_goal(problem, budget),
            with_criterion=False,
        )
    with st.container():
        finished = questions.finished(workspace, question)
        if finished:
            result = _advice(workspace, finished)
        else:
            result = None
            st.caption(
                "The advice is the shopping list that should do the most for the best blend, at the prices below."
            )
    purchase.terms(workspace, problem)
    if result:
        _next_runs(result)


def _advice(workspace: Workspace, finished: Finished) -> Result:
    output = finished.answer.output
    problem = Problem(**output["problem"])
    buy = output["buy"]
    today = restore(problem, output["today"])
    result = restore(problem.with_stock(stock_after(problem, buy)), output["result"])
    sentence = gain_words.advice_words(buy, output["cost"], result, today, workspace.project.stock.units)
    widgets.lead(sentence)
    if buy:
        widgets.show_table(shopping_table(buy, problem, result.runs))
        with st.container(horizontal=True, vertical_alignment="center"):
            ordering.actions(workspace, "Add it to the stock", finished, buy, sentence)
    return result


def _next_runs(result: Result) -> None:
    widgets.captions([gain_words.kept_back_sentence(result)])
    if result.runs:
        st.subheader("The next runs that it is meant for", anchor=False)
        cautions, _ = warnings_and_notes(result._remarks)
        widgets.warn(cautions)
        widgets.show_table(design_table(result.design, pseudocomponents=False))
        st.caption("Once the stock is there, plan them under Results, Next runs.")
