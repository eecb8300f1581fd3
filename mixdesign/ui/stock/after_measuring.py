"""The More stock page of a study with measurements and goals: stock is worth what it does for the best blend."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import streamlit as st

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.purchasing.purchases import USUAL_RUNS
from mixdesign.analysis.purchasing.stock_advice import Bottleneck, Settings, bottleneck_of
from mixdesign.design.purchase import stock_after
from mixdesign.design.result import Result, restore
from mixdesign.planning.advice import check_goal
from mixdesign.planning.sweep import stock_levels
from mixdesign.problem.notes import sorted_out
from mixdesign.problem.records import Problem
from mixdesign.studies.project.answers import Answer
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import bottleneck, jobs, questions, widgets
from mixdesign.ui.shared.fields import KEPT
from mixdesign.ui.shared.questions import Finished
from mixdesign.ui.stock import ordering, purchase, sweeps
from mixdesign.ui.stock.ranges import range_fields
from mixdesign.views import gain_words
from mixdesign.views.planning_tables import shopping_table
from mixdesign.views.plots.planning import gains_figure
from mixdesign.views.tables import design_table

_bottleneck_of = lru_cache(maxsize=16)(bottleneck_of)


def _runs() -> int:
    return int(st.session_state.get("next-runs", USUAL_RUNS))


def _runs_field() -> None:
    st.number_input("At most … more runs", 1, 200, USUAL_RUNS, key="next-runs", width=180, **KEPT)


def _bottleneck(workspace: Workspace, analysis: Analysis) -> Bottleneck:
    with st.spinner("Looking for the bottleneck…"):
        return _bottleneck_of(analysis, Settings(_runs(), workspace.draft.seed, "quick"))


def one(workspace: Workspace, analysis: Analysis) -> None:
    found, above, problem = _bottleneck(workspace, analysis), st.container(), analysis.problem
    useful = found.shortages[0].extra if found.shortages else float("inf")
    finding = bottleneck.Finding(found.names, next(iter(found.names), None), found.summary, 2 * useful)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        read = range_fields(workspace, problem, finding, "next-sweep", 0, 5)
        _runs_field()

        def options() -> dict[str, Any]:
            return dict(zip(("ingredient", "to", "by"), read(), strict=True)) | {"runs": _runs()}

        def check(problem: Problem, runs: int, **range_: Any) -> None:
            stock_levels(problem, **range_)

        question = questions.launch(
            workspace, problem, "next-sweep", "Run the sweep", options, check, with_criterion=False, is_main=False
        )
    widgets.captions([found.summary])
    if st.session_state.pop(sweeps.IS_DUE, False):
        jobs.start_unasked(workspace, question)
    with above:
        finished = questions.finished(workspace, question, partial(_gains, workspace, "gains-so-far"))
        result = finished and _step(workspace, finished)
    if finished and result:
        questions.table_of(gain_words.gains_table(finished.answer.output, problem.unit), finished.answer, "sweep")
        _next_runs(result)


def _gains(workspace: Workspace, key: str, answer: Answer, picked: Mapping[str, Any] | None = None) -> None:
    if steps := answer.output.get("steps"):
        widgets.show_figure(
            gains_figure(steps, sweeps.axis_of(workspace, answer, picked), answer.problem.responses), key
        )


def _step(workspace: Workspace, finished: Finished) -> Result:
    answer, units = finished.answer, workspace.project.stock.units
    swept, name = answer.output, answer.output["ingredient"]
    steps, picker = {row["stock"]: row for row in swept["steps"]}, f"step-{answer.id}"
    suggested = max(steps) if swept["enough"] is None else swept["enough"]
    picked, problem = steps[st.session_state.get(picker, suggested)], Problem(**swept["problem"])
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
    widgets.captions([swept["summary"] if picked["extra"] else None])
    return result


def ranking(workspace: Workspace, analysis: Analysis) -> None:
    found, units = _bottleneck(workspace, analysis), workspace.project.stock.units
    widgets.lead(found.summary)
    for name, extra, cost, result in found.shortages:
        st.markdown(widgets.plain(gain_words.step_sentence(name, extra, cost, result, found.today, units)))
    _runs_field()


def advice(workspace: Workspace, analysis: Analysis) -> None:
    problem = analysis.problem
    with st.container(horizontal=True, vertical_alignment="bottom"):
        budget = purchase.budget_field(workspace, problem)
        _runs_field()
        question = questions.launch(
            workspace,
            problem,
            "next-advice",
            "Advise me",
            lambda: {"budget": budget(), "runs": _runs()},
            lambda problem, budget, runs: check_goal(problem, budget),
            with_criterion=False,
        )
    with st.container():
        finished = questions.finished(workspace, question)
        result = finished and _advice(workspace, finished)
        if not finished:
            st.caption(
                "The advice is the shopping list that should do the most for the best blend, at the prices below."
            )
    purchase.terms(workspace, problem)
    if result:
        _next_runs(result)


def _advice(workspace: Workspace, finished: Finished) -> Result:
    output, problem = finished.answer.output, Problem(**finished.answer.output["problem"])
    buy, today = output["buy"], restore(problem, output["today"])
    result = restore(problem.with_stock(stock_after(problem, buy)), output["result"])
    sentence = gain_words.advice_words(buy, output["cost"], result, today, workspace.project.stock.units)
    widgets.lead(sentence)
    if buy:
        widgets.show_table(shopping_table(buy, problem, result.runs))
        with st.container(horizontal=True, vertical_alignment="center"):
            ordering.actions(workspace, "Add it to the stock", finished, buy, sentence)
    return result


def _next_runs(result: Result) -> None:
    widgets.captions([gain_words.confirmation_sentence(result)])
    if result.runs:
        st.subheader("The next runs that it is meant for", anchor=False)
        widgets.warn(sorted_out(result._remarks)[0])
        widgets.show_table(design_table(result.design, pseudocomponents=False))
        st.caption("Once the stock is there, plan them under Results, Next runs.")
