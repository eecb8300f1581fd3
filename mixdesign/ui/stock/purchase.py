"""The What to buy tab: a shopping list for a budget or a precision, or for every budget."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from mixdesign.design.purchase import stock_after
from mixdesign.design.result import Result, restore
from mixdesign.planning.advice import check_goal
from mixdesign.planning.checks import purchasable
from mixdesign.planning.estimate import budget_estimate
from mixdesign.problem import phrases
from mixdesign.problem.fields import name_key
from mixdesign.problem.records import Problem
from mixdesign.studies.notebook.sheets import sheet_of
from mixdesign.studies.project.answers import Answer
from mixdesign.studies.project.job_requests import precision_options
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.shared import fields, inputs, questions, widgets
from mixdesign.ui.shared.fields import KEPT
from mixdesign.ui.shared.questions import Finished
from mixdesign.ui.stock import ordering, sweeps
from mixdesign.ui.stock.ranges import round_up
from mixdesign.views.planning_tables import curve_table, shopping_table
from mixdesign.views.plots.planning import curve_figure
from mixdesign.views.purchase_words import advice_sentence, efficiency_sentence

AIMS = {
    "budget": "I have a budget",
    "precision": "I need a precision",
    "variance": "I need a variance",
    "curve": "Show every budget",
}


def show(workspace: Workspace, problem: Problem) -> None:
    asking = st.container()
    answer = st.container()
    terms(workspace, problem)
    with asking, st.container(horizontal=True, vertical_alignment="bottom"):
        aim = st.segmented_control(
            "Aim", list(AIMS), default="budget", format_func=AIMS.__getitem__, required=True, key="aim", **KEPT
        )
        if aim == "precision":
            inputs.precision(workspace)
        if aim == "curve":
            question = questions.ask_button(workspace, problem, "curve", "Draw the curve", dict, purchasable)
        else:
            goal = _goal(workspace, problem, aim)
            question = questions.ask_button(workspace, problem, "advice", "Advise me", goal, check_goal)
    with answer:
        finished = questions.finished(workspace, question, _curve_so_far if aim == "curve" else None)
        advice = None
        if finished:
            advice = _curve(finished.answer) if aim == "curve" else finished.answer.output
        if not (finished and advice):
            st.caption("The advice is the shopping list that improves the design most, at the prices below.")
            return
        result, before = _advice(workspace, finished, advice)
    if advice["buy"]:
        sweeps.beside_today(workspace, finished, before, "After buying", result, "advice")
    else:
        sweeps.beside_today(workspace, finished, None, "Today", result, "advice")


def kind() -> str:
    """The kind of job that answers the aim which is picked."""
    return "curve" if st.session_state.get("aim") == "curve" else "advice"


def terms(workspace: Workspace, problem: Problem) -> None:
    """The fields for prices, packs, the cost of a run and the reserve."""
    limited = {name_key(item.name) for item in problem.ingredients if item.stock is not None}
    rows = [row for row, part in workspace.notebook.parts["ingredients"].items() if name_key(part.name) in limited]
    with st.container():
        st.subheader("Prices and packs", anchor=False)
        with st.container(width=560):
            controls.excerpt(workspace, sheet_of(workspace.notebook, "ingredients"), rows, ("price", "pack"))
        with st.container(horizontal=True):
            inputs.run_cost(workspace)
            inputs.reserve(workspace)


def budget_field(workspace: Workspace, problem: Problem) -> fields.Reader:
    """It suggests a quarter of what the stock is worth, and at least the dearest pack."""
    worth = sum((item.stock or 0) * (item.price or 0) for item in problem.ingredients)
    packs = [(item.pack or 0) * (item.price or 0) for item in problem.ingredients if item.stock is not None]
    least = max(worth / 4 + 20 * (problem.run_cost or 0), *packs, 0)
    return fields.amount("Budget", round_up(least) if worth else 100.0, "", "The budget", workspace.key("budget"))


def _goal(workspace: Workspace, problem: Problem, aim: str) -> Callable[[], dict[str, Any]]:
    """Draw the aim's field. Returns what reads it as options of `advise`."""
    if aim == "budget":
        budget = budget_field(workspace, problem)
        return lambda: {"budget": budget()}
    if aim == "variance":
        explanation = "1 is as noisy as a single measurement; 0.25 is as good as the mean of four."
        target = fields.amount("Average variance to reach", 0.2, "", "The target variance", "target", explanation)
        return lambda: {"target_variance": target()}
    return lambda: precision_options(workspace.draft)


def _advice(workspace: Workspace, finished: Finished, advice: Mapping[str, Any]) -> tuple[Result, Result | None]:
    """Show the advice. Returns its design, and today's."""
    problem = finished.answer.problem
    today = finished.answer.output["today"]
    stock = stock_after(problem, advice["buy"])
    result = restore(problem.with_stock(stock), advice["result"])
    before = restore(problem, today) if today else None
    units = workspace.project.stock.units
    sentence = advice_sentence(advice["buy"], advice["cost"], advice.get("left"), result, before, units)
    widgets.lead(sentence)
    if stock:
        widgets.captions([efficiency_sentence(result, before)])
        widgets.show_table(shopping_table(advice["buy"], problem, result.runs))
        with st.container(horizontal=True, vertical_alignment="center"):
            ordering.actions(workspace, "Add it to the stock", finished, advice["buy"], sentence)
    return result, before


def _curve_so_far(answer: Answer) -> None:
    rows = answer.output.get("steps", ())
    if len(rows) > 1:
        widgets.show_figure(curve_figure(rows, answer.problem.unit), "curve-so-far")
        st.caption(sweeps.IMPROVING)
    else:
        sweeps.show_estimate(answer, lambda: budget_estimate(answer.problem), "Money spent")


def _curve(answer: Answer) -> Mapping[str, Any] | None:
    """Returns the advice for the budget that is picked."""
    widgets.inform(answer.output["summary"])
    by_cost = {row["cost"]: row for row in answer.output["steps"]}
    if not by_cost:
        return None
    picker = f"budget-{answer.id}"
    chart = f"curve-{answer.id}"
    suggested = list(by_cost)[len(by_cost) // 2]

    def pick_clicked() -> None:
        clicked = (point["x"] for point in st.session_state[chart].selection.points)
        st.session_state[picker] = next((cost for cost in clicked if cost in by_cost), suggested)

    figure = curve_figure(answer.output["steps"], answer.problem.unit, st.session_state.get(picker, suggested))
    widgets.show_figure(figure, chart, on_select=pick_clicked, selection_mode="points")
    questions.table_fold(curve_table(answer.output, answer.problem), answer, "budgets")
    label = "Look at a budget (or click it above)"
    cost = st.selectbox(label, list(by_cost), len(by_cost) // 2, format_func=phrases.money, key=picker, width=340)
    return by_cost[cost]
