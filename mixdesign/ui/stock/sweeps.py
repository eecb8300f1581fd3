"""The One ingredient tab, which raises one ingredient's stock step by step."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from mixdesign.design.result import Result, restore
from mixdesign.planning.estimate import Curve, sweep_estimate
from mixdesign.planning.sweep import stock_levels
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.studies.project import decisions
from mixdesign.studies.project.answers import Answer
from mixdesign.studies.services import services
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import design_views, jobs, questions, widgets
from mixdesign.ui.shared.questions import Finished
from mixdesign.ui.stock import ordering
from mixdesign.ui.stock.ranges import find_bottleneck, range_fields
from mixdesign.views import judgement, planning_tables
from mixdesign.views.plots.planning import SweepAxis, estimate_figure, sweep_figure, sweep_statistics_figure
from mixdesign.views.purchase_words import offer_sentence

IMPROVING = "A first estimate: the search is still improving these designs."
Step = Mapping[str, Any]
IS_DUE = "sweep-is-due"  # the key of a state: the page has been opened, and has not begun its sweep yet


def show(workspace: Workspace, problem: Problem) -> None:
    finding = find_bottleneck(workspace)
    above = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        read = range_fields(workspace, problem, finding, "sweep", rank=0, steps=10)

        def options() -> dict[str, Any]:
            return read()._asdict()

        question = questions.ask_button(
            workspace, problem, "sweep", "Run the sweep", options, stock_levels, is_main=False
        )
    widgets.captions([finding.summary])
    if st.session_state.pop(IS_DUE, False):
        jobs.start_unasked(workspace, question)
    with above:
        finished = questions.finished(workspace, question, partial(_so_far, workspace))
        if finished is None:
            return
        picked = _answer(workspace, finished)
    _details(workspace, finished, picked)


def axis_of(workspace: Workspace, answer: Answer, picked: Step | None = None) -> SweepAxis:
    name = answer.options["ingredient"]
    reach = answer.options["to"] - (answer.problem.ingredients[answer.problem.position(name)].stock or 0)
    return SweepAxis(name, workspace.project.stock.units, reach or 1, picked["extra"] if picked else None)


def _todays_step(swept: Mapping[str, Any]) -> Step | None:
    """The step with no extra stock, if it has a design."""
    first = swept["steps"][0]
    return first if first["result"] and not first["extra"] else None


def _so_far(workspace: Workspace, answer: Answer) -> None:
    name, to = answer.options["ingredient"], answer.options["to"]
    steps = answer.output.get("steps", ())
    if len(steps) > 1:
        widgets.show_figure(sweep_figure(steps, axis_of(workspace, answer)), "sweep-so-far")
        st.caption(IMPROVING)
    else:
        title = f"Extra {answer.problem.unit} of {name}"
        show_estimate(answer, lambda: sweep_estimate(answer.problem, name, to), title)


def _answer(workspace: Workspace, finished: Finished) -> Step | None:
    """Returns the step that is picked."""
    answer = finished.answer
    units = workspace.project.stock.units
    swept = answer.output
    name = swept["ingredient"]
    designed = {row["stock"]: row for row in swept["steps"] if row["result"]}
    picker = f"step-{answer.id}"
    chart = f"curves-{answer.id}"
    suggested = swept["enough"] if swept["enough"] in designed else max(designed, default=None)
    picked = designed.get(st.session_state.get(picker, suggested))

    def pick_clicked() -> None:
        clicked = [point["x"] for point in st.session_state[chart].selection.points]
        stocks = [stock for stock, row in designed.items() if row["extra"] in clicked]
        st.session_state[picker] = stocks[0] if stocks else suggested

    sentence = swept["summary"]
    if picked and picked["extra"]:
        sentence = offer_sentence(swept, picked, _todays_step(swept), name, units)
    widgets.lead(sentence)
    if swept["steps"]:
        figure = sweep_figure(swept["steps"], axis_of(workspace, answer, picked))
        widgets.show_figure(figure, chart, on_select=pick_clicked, selection_mode="points")
    if picked is None:
        return None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox(
            "Look at a step (or click it above)",
            list(designed),
            list(designed).index(suggested),
            format_func=lambda stock: f"{units.words(name, stock)} of {name}",
            key=picker,
            width=340,
        )
        ordering.actions(workspace, "Adopt this stock", finished, {name: picked["extra"]}, sentence)
    if picked["extra"]:
        widgets.captions([swept["summary"]])
    return picked


def _details(workspace: Workspace, finished: Finished, picked: Step | None) -> None:
    answer = finished.answer
    swept = answer.output
    if swept["steps"]:
        widgets.show_figure(sweep_statistics_figure(swept["steps"], axis_of(workspace, answer, picked)), "statistics")
    questions.table_fold(planning_tables.sweep_table(swept, answer.problem.unit), answer, "sweep")
    if picked:
        name = swept["ingredient"]
        first = _todays_step(swept)
        today = restore(answer.problem, first["result"]) if first else None
        result = restore(answer.problem.with_stock({name: picked["stock"]}), picked["result"])
        label = f"With {workspace.project.stock.units.words(name, picked['stock'])}"
        beside_today(workspace, finished, today, label, result, "step")


def beside_today(
    workspace: Workspace, finished: Finished, today: Result | None, label: str, result: Result, key: str
) -> None:
    """Compare a design with today's, if there is one."""
    results = {"Today": today, label: result} if today else {label: result}
    design_views.fds(workspace, results, f"{key}-fds")
    widgets.warn(judgement.cautions(result))
    shown = decisions.as_shown(workspace.project, result, finished.answer.ids)
    design_views.downloads(shown, label, key, disabled=not finished.is_current)
    design_views.side_by_side(results, key)


def show_estimate(answer: Answer, estimate: Callable[[], Curve], title: str) -> None:
    """For the moments before a search has designs to show."""
    if not services().compiled.is_set():
        return
    cached_for, curve = st.session_state.get("estimate", ("", []))
    if cached_for != answer.id:
        try:
            curve = estimate()
        except ProblemError:  # the search reports it
            curve = []
        st.session_state["estimate"] = (answer.id, curve)
    if curve:
        widgets.show_figure(estimate_figure(curve, title), "estimate-figure")
        st.caption("An estimate, as if runs could be split. The real designs follow.")
