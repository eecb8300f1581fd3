"""Sweeping one ingredient or two, and ranking them all."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from mixdesign.design.purchase import in_lots
from mixdesign.design.result import Result, restore
from mixdesign.model.space import scorable, space_of
from mixdesign.planning.bottleneck import LIKE_INCREASE
from mixdesign.planning.estimate import Curve, sweep_estimate
from mixdesign.planning.ranking import extra_amounts
from mixdesign.planning.sweep import grid_levels, stock_levels
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.studies.project import records, verbs
from mixdesign.studies.project.answers import Answer
from mixdesign.studies.services import services
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import bottleneck, design_views, fields, questions, widgets
from mixdesign.ui.shared.fields import KEPT
from mixdesign.ui.shared.questions import Finished
from mixdesign.views import judgement, planning_tables
from mixdesign.views.plots.planning import estimate_figure, grid_figure, ranking_figure, sweep_figure

IMPROVING = "A first estimate: the search is still improving these designs."


def _finding(workspace: Workspace) -> bottleneck.Finding:
    with st.spinner("Looking for the bottleneck…"):
        while not services().compiled.wait(0.1):
            bottleneck.give_way()
        return bottleneck.find(workspace)


def _most_useful_first(problem: Problem, found: bottleneck.Finding) -> list[str]:
    limited = (item.name for item in problem.ingredients if item.stock is not None)
    return list(dict.fromkeys([*found.order, *limited, *(problem.names[at] for at in problem.weighed)]))


def round_up(value: float) -> float:
    """To the next 1, 2, 2.5 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return float(f"{next(factor for factor in (1, 2, 2.5, 5, 10) if factor * power >= value * 0.999) * power:.3g}")


def sensible_reach(problem: Problem, name: str) -> float:
    """As much again, which takes in the gain that it was ranked by, or more if a fair design needs that."""
    index = problem.position(name)
    space = space_of(scorable(problem), keep=range(len(problem.names)))
    stock = problem.ingredients[index].stock or 0.0
    comfortable = 1.5 * len(space.terms) * space.geometry.samples[:, index].mean() * problem.batch_size
    return max(stock, comfortable - stock, problem.batch_size / 1000)


def _range_fields(
    workspace: Workspace, problem: Problem, found: bottleneck.Finding, key: str, rank: int, steps: int
) -> Callable[[], tuple[str, float, float]]:
    choices = _most_useful_first(problem, found)
    width = min(max(80 + 7 * max(map(len, choices)), 180), 480)
    name = st.selectbox("Ingredient", choices, rank, key=workspace.key(f"{key}-name-{choices}"), width=width, **KEPT)
    stock = problem.ingredients[problem.position(name)].stock or 0.0
    reach = min(sensible_reach(problem, name), 1.3 * found.useful if name == found.bottleneck else math.inf)
    pack, stride = problem.ingredients[problem.position(name)].pack, round_up(reach / steps)
    stride = in_lots(stride, pack) if pack else stride
    # A new ingredient or stock brings new suggestions.
    field = workspace.key(f"{key}-{name}-{stock}")
    label = widgets.plain(f"From {phrases.amount(stock, problem.unit)} up to")
    to = fields.amount(label, stock + steps * stride, problem.unit, "The end of the range", f"{field}-to")
    by = fields.amount("In steps of", stride, problem.unit, "The increment", f"{field}-by")
    return lambda: (name, to(), by())


def adopt_button(workspace: Workspace, label: str, found: Finished, amounts: Mapping[str, float]) -> None:
    """`amounts` are what is to be bought."""
    if verbs.has_delivery(workspace.draft, found.answer.id):
        st.success("A purchase from this answer has been added to the stock.", icon=":material/check:")
        page, onward = (widgets.RESULTS, "the next runs") if workspace.has_results else (widgets.DESIGNS, "its designs")
        st.page_link(page, label=f"Go on to {onward}", icon=":material/arrow_forward:", query_params=workspace.link)
    elif any(amounts.values()):
        key = f"adopt-{found.answer.id}-{amounts}"
        if st.button(label, key, type="primary", icon=":material/shopping_cart:", disabled=not found.stands):
            workspace.do(verbs.adopt, found.answer, amounts)


def beside_today(
    workspace: Workspace, found: Finished, today: Result | None, label: str, result: Result, key: str
) -> None:
    results = ({"Today": today} if today else {}) | {label: result}
    design_views.fds(workspace, results, f"{key}-fds")
    widgets.warn(judgement.cautions(result))
    shown = records.as_shown(workspace.project, result, found.answer.ids)
    design_views.downloads(shown, label, key, disabled=not found.stands)
    design_views.side_by_side(results, key)


def _curves(answer: Answer, key: str = "sweep-so-far", picked: float | None = None, **options: Any) -> None:
    if rows := answer.output["steps"]:
        name = answer.output["ingredient"]
        reach = answer.options["to"] - (answer.problem.ingredients[answer.problem.position(name)].stock or 0)
        widgets.show_figure(sweep_figure(rows, name, answer.problem.unit, reach or 1, picked), key, **options)


def show_estimate(answer: Answer, estimate: Callable[[], Curve], title: str) -> None:
    """For the moments before a search has designs to show."""
    if not services().compiled.is_set():
        return
    if st.session_state.get("estimate", ("",))[0] != answer.id:
        try:
            st.session_state["estimate"] = (answer.id, estimate())
        except ProblemError:  # the search reports it
            st.session_state["estimate"] = (answer.id, [])
    if curve := st.session_state["estimate"][1]:
        widgets.show_figure(estimate_figure(curve, title), "estimate-figure")
        st.caption("An estimate, as if runs could be split. The real designs follow.")


def _curves_so_far(answer: Answer) -> None:
    name, to = answer.options["ingredient"], answer.options["to"]
    if len(answer.output.get("steps", ())) > 1:
        _curves(answer)
        st.caption(IMPROVING)
    else:
        show_estimate(
            answer, lambda: sweep_estimate(answer.problem, name, to), f"Extra {answer.problem.unit} of {name}"
        )


def one(workspace: Workspace, problem: Problem) -> None:
    found = _finding(workspace)
    widgets.captions(
        [f"Raise one ingredient's stock step by step, and see the best design at each step. {found.summary}"]
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        read = _range_fields(workspace, problem, found, "sweep", 0, 10)
        names = ("ingredient", "to", "by")
        question = questions.launch(
            workspace, problem, "sweep", "Run the sweep", lambda: dict(zip(names, read(), strict=True)), stock_levels
        )
    if (finished := questions.finished(workspace, question, _curves_so_far)) is None:
        return
    answer = finished.answer
    swept, unit = answer.output, answer.problem.unit
    widgets.inform(swept["summary"])
    designed = {row["stock"]: row for row in swept["steps"] if row["result"]}
    picker, chart = f"step-{answer.id}", f"curves-{answer.id}"
    suggested = swept["enough"] if swept["enough"] in designed else max(designed, default=None)
    picked = designed.get(st.session_state.get(picker, suggested))

    def pick_clicked() -> None:
        clicked = [point["x"] for point in st.session_state[chart].selection.points]
        st.session_state[picker] = next((x for x, row in designed.items() if row["extra"] in clicked), suggested)

    _curves(answer, chart, picked and picked["extra"], on_select=pick_clicked, selection_mode="points")
    questions.table_of(planning_tables.sweep_table(swept, unit), answer, "sweep")
    if picked is None:
        return
    name = swept["ingredient"]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox(
            "Look at a step (or click it above)",
            list(designed),
            list(designed).index(suggested),
            format_func=lambda x: f"{phrases.amount(x, unit)} of {name}",
            key=picker,
            width=340,
        )
        adopt_button(workspace, "Adopt this stock", finished, {name: picked["extra"]})
    first = swept["steps"][0]
    today = restore(answer.problem, first["result"]) if first["result"] and not first["extra"] else None
    result = restore(answer.problem.with_stock({name: picked["stock"]}), picked["result"])
    beside_today(workspace, finished, today, f"With {phrases.amount(picked['stock'], unit)}", result, "step")


def _bars(answer: Answer) -> None:
    if answer.output.get("offers"):
        widgets.show_figure(ranking_figure(answer.output, answer.problem.unit), "ranking")


def _like_increase(workspace: Workspace, problem: Problem, by: str, first: str) -> Callable[[], float]:
    key = workspace.key(f"rank-{by}")
    if by == "share":
        percent = fields.amount("Percent more", 100 * LIKE_INCREASE, "", "The share", key)
        return lambda: percent() / 100
    extra = round_up(sensible_reach(problem, first) / 5)
    if by == "amount":
        return fields.amount(widgets.plain(f"Extra {problem.unit}"), extra, problem.unit, "The amount", key)
    money = round_up(extra * (problem.ingredients[problem.position(first)].price or 1))
    return fields.amount("Money to spend", money, "", "The money", key)


def ranking(workspace: Workspace, problem: Problem) -> None:
    first = _most_useful_first(problem, _finding(workspace))[0]
    st.caption("Raise each ingredient in turn by the same share, amount or sum of money, and see which gains most.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        ways = dict.fromkeys(("share", "amount", "money"))
        by = st.segmented_control("The same", list(ways), default="share", required=True, key="rank-by", **KEPT)
        read = _like_increase(workspace, problem, by, first)
        question = questions.launch(
            workspace, problem, "ranking", "Rank them", lambda: ways | {by: read()}, extra_amounts
        )
    if finished := questions.finished(workspace, question, _bars):
        answer = finished.answer
        if answer.output["stopped"]:
            widgets.alert("The ranking was stopped before it finished.")
        elif answer.output["today"] is None:
            widgets.inform("Today's stock cannot estimate the model, so gains are against the best of these offers.")
        if summary := answer.output.get("summary"):
            widgets.inform(summary)
        _bars(answer)
        questions.table_of(planning_tables.ranking_table(answer.output, answer.problem.unit), answer, "ranking")


def _heat_map(answer: Answer) -> None:
    if answer.output.get("steps"):
        widgets.show_figure(grid_figure(answer.output, answer.problem.unit), "grid")


def pair(workspace: Workspace, problem: Problem) -> None:
    found = _finding(workspace)
    st.caption("Two scarce ingredients often gain more together than apart.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        first = _range_fields(workspace, problem, found, "first", 0, 4)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        second = _range_fields(workspace, problem, found, "second", 1, 4)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        question = questions.launch(
            workspace, problem, "grid", "Sweep both", lambda: {"first": [*first()], "second": [*second()]}, grid_levels
        )
    if finished := questions.finished(workspace, question, _heat_map):
        answer = finished.answer
        if answer.output["stopped"]:
            widgets.alert("The sweep was stopped before it finished.")
        _heat_map(answer)
        against = "Efficiency against today's design, or against the first design that can estimate the model."
        widgets.captions([against, planning_tables.scatter_sentence(answer.output)])
        questions.table_of(planning_tables.grid_table(answer.output, answer.problem.unit), answer, "grid")
