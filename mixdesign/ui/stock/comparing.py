"""Two tabs of More stock: ranking the ingredients by what more of each gains, and sweeping two at once."""

from collections.abc import Callable

import streamlit as st

from mixdesign.planning.bottleneck import USUAL_INCREASE
from mixdesign.planning.ranking import extra_amounts
from mixdesign.planning.sweep import grid_levels
from mixdesign.problem.records import Problem
from mixdesign.studies.project.answers import Answer
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import fields, questions, widgets
from mixdesign.ui.shared.fields import KEPT
from mixdesign.ui.stock.ranges import find_bottleneck, most_useful_first, range_fields, round_up, sensible_reach
from mixdesign.views import planning_tables
from mixdesign.views.plots.planning import grid_figure, ranking_figure
from mixdesign.views.purchase_words import offer_sentence


def _bars(answer: Answer) -> None:
    if answer.output.get("offers"):
        widgets.show_figure(ranking_figure(answer.output, answer.problem.unit), "ranking")


def _best_offer(workspace: Workspace, answer: Answer) -> None:
    offers, today = answer.output["offers"], answer.output["today"]
    if offers and offers[0]["result"]:
        units = workspace.project.stock.units
        widgets.lead(offer_sentence(answer.output, offers[0], today, offers[0]["ingredient"], units))


def _like_increase(workspace: Workspace, problem: Problem, by: str, first: str) -> Callable[[], float]:
    """The field for the increase that every ingredient gets: a share, an amount or a sum of money."""
    key = workspace.key(f"rank-{by}")
    if by == "share":
        percent = fields.amount("Percent more", 100 * USUAL_INCREASE, "", "The share", key)
        return lambda: percent() / 100
    extra = round_up(sensible_reach(problem, first) / 5)
    if by == "amount":
        return fields.amount(widgets.plain(f"Extra {problem.unit}"), extra, problem.unit, "The amount", key)
    money = round_up(extra * (problem.ingredients[problem.position(first)].price or 1))
    return fields.amount("Money to spend", money, "", "The money", key)


def ranking(workspace: Workspace, problem: Problem) -> None:
    first = most_useful_first(problem, find_bottleneck(workspace))[0]
    st.caption("Raise each ingredient in turn by the same share, amount or sum of money, and see which gains most.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        ways = ["share", "amount", "money"]
        by = st.segmented_control("The same", ways, default="share", required=True, key="rank-by", **KEPT)
        read = _like_increase(workspace, problem, by, first)

        def options() -> dict[str, float | None]:
            return dict.fromkeys(ways) | {by: read()}

        question = questions.ask_button(workspace, problem, "ranking", "Rank them", options, extra_amounts)
    if finished := questions.finished(workspace, question, _bars):
        answer = finished.answer
        if answer.output["stopped"]:
            widgets.alert("The ranking was stopped before it finished.")
        elif answer.output["today"] is None:
            widgets.inform("Today's stock cannot estimate the model, so gains are against the best of these offers.")
        _best_offer(workspace, answer)
        _bars(answer)
        widgets.captions([answer.output.get("summary")])
        questions.table_fold(planning_tables.ranking_table(answer.output, answer.problem.unit), answer, "ranking")


def _heat_map(answer: Answer) -> None:
    if answer.output.get("steps"):
        widgets.show_figure(grid_figure(answer.output, answer.problem.unit), "grid")


def pair(workspace: Workspace, problem: Problem) -> None:
    finding = find_bottleneck(workspace)
    st.caption("Two scarce ingredients often gain more together than apart.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        first = range_fields(workspace, problem, finding, "first", rank=0, steps=4)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        second = range_fields(workspace, problem, finding, "second", rank=1, steps=4)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        question = questions.ask_button(
            workspace, problem, "grid", "Sweep both", lambda: {"first": [*first()], "second": [*second()]}, grid_levels
        )
    if finished := questions.finished(workspace, question, _heat_map):
        answer = finished.answer
        if answer.output["stopped"]:
            widgets.alert("The sweep was stopped before it finished.")
        _heat_map(answer)
        against = "Efficiency against today's design, or against the first design that can estimate the model."
        widgets.captions([against, planning_tables.scatter_sentence(answer.output)])
        questions.table_fold(planning_tables.grid_table(answer.output, answer.problem.unit), answer, "grid")
