"""Sweeping one ingredient or two, and ranking them all."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from mixdesign.design.purchase import in_lots
from mixdesign.design.result import Result, restore
from mixdesign.design.supply import runs_until_empty
from mixdesign.files.spreadsheet import CSV_TYPE, csv_bytes, file_stem
from mixdesign.model.space import Space, scorable, space_of
from mixdesign.planning.estimate import Curve, sweep_estimate
from mixdesign.planning.ranking import extra_amounts
from mixdesign.planning.sweep import grid_levels, stock_levels
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.rounds import numbered
from mixdesign.ui import design_views, fields, jobs, widgets
from mixdesign.ui.fields import KEPT
from mixdesign.ui.jobs import Answer
from mixdesign.ui.workspace import Workspace
from mixdesign.views import judgement, planning_tables
from mixdesign.views.plots.planning import estimate_figure, grid_figure, ranking_figure, sweep_figure
from mixdesign.views.tables import Table

IMPROVING = "A first estimate: the search is still improving these designs."
GOALS = {"I": "Predict (I)", "D": "Explain (D)"}


def _space_with_everything(problem: Problem) -> Space:
    return space_of(scorable(problem), keep=range(len(problem.names)))


def scarcest_first(problem: Problem) -> list[str]:
    """The ingredients that can run out, starting with the bottleneck."""
    lasts = runs_until_empty(problem, _space_with_everything(problem))
    return [
        problem.names[index] for index in lasts.argsort(kind="stable") if problem.ingredients[index].stock is not None
    ]


def round_up(value: float) -> float:
    """To the next 1, 2, 2.5 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return float(f"{next(factor for factor in (1, 2, 2.5, 5, 10) if factor * power >= value * 0.999) * power:.3g}")


def sensible_reach(problem: Problem, name: str) -> float:
    """About twice the stock, or more if that is still short of a comfortable design."""
    index = problem.position(name)
    space, stock = _space_with_everything(problem), problem.ingredients[index].stock or 0.0
    comfortable = 1.5 * len(space.terms) * space.geometry.samples[:, index].mean() * problem.batch_size
    return max(stock, comfortable - stock, problem.batch_size / 1000)


def _range_fields(
    workspace: Workspace, problem: Problem, key: str, rank: int, steps: int
) -> Callable[[], tuple[str, float, float]]:
    scarce = scarcest_first(problem)
    choices = scarce + [name for name in problem.names if name not in scarce]
    name = st.selectbox("Ingredient", choices, rank, key=workspace.key(f"{key}-name-{choices}"), **KEPT)
    stock = problem.ingredients[problem.position(name)].stock or 0.0
    pack, stride = problem.ingredients[problem.position(name)].pack, round_up(sensible_reach(problem, name) / steps)
    stride = in_lots(stride, pack) if pack else stride
    # A new ingredient or stock brings new suggestions.
    field = workspace.key(f"{key}-{name}-{stock}")
    label = widgets.plain(f"From {phrases.amount(stock, problem.unit)} up to")
    to = fields.amount(label, stock + steps * stride, problem.unit, "The end of the range", f"{field}-to")
    by = fields.amount("In steps of", stride, problem.unit, "The increment", f"{field}-by")
    return lambda: (name, to(), by())


def launch(
    workspace: Workspace,
    problem: Problem,
    kind: str,
    label: str,
    read: Callable[[], dict[str, Any]],
    check: Callable[..., object],
    *,
    ask_goal: bool = True,
) -> None:
    """The goal and the button that end a row of fields. `check` takes the problem and the options that `read` gives."""
    goal = "D" if workspace.draft.criteria == ("D",) else "I"
    if ask_goal:
        goal = st.segmented_control(
            "Goal", list(GOALS), default=goal, format_func=GOALS.__getitem__, required=True, key=f"{kind}-goal", **KEPT
        )
    try:
        check(problem, **(options := read()))
        refusal = None
    except ProblemError as error:
        refusal = error
    disabled = refusal is not None or jobs.running(workspace, kind) is not None
    clicked = st.button(label, type="primary", icon=":material/play_arrow:", disabled=disabled)
    if refusal:
        widgets.error(refusal)
    elif clicked and workspace.submit(
        kind, problem, criterion=goal, seed=workspace.draft.seed, effort=workspace.draft.effort, **options
    ):
        st.rerun()


def finished(
    workspace: Workspace, kind: str, draw_so_far: Callable[[Answer], None] | None = None, ignoring: Sequence[str] = ()
) -> Answer | None:
    if jobs.watch(workspace, kind, draw_so_far):
        return None
    answer = jobs.outcome(workspace, kind)
    if answer and jobs.is_stale(workspace, answer, ignoring=ignoring):
        widgets.warn(["The set-up has changed since this was worked out. It is for the earlier inputs."])
    return answer


def adopt_button(workspace: Workspace, label: str, stock: Mapping[str, float], key: str) -> None:
    if workspace.draft.with_column("stock", stock) == workspace.draft:
        st.success("The study now has this stock.", icon=":material/check:")
        st.page_link(widgets.DESIGNS, label="Go on to its designs", icon=":material/arrow_forward:")
    elif st.button(label, type="primary", icon=":material/shopping_cart:", key=key):
        workspace.change(f"Changed the stock of {phrases.listing(stock)}", workspace.draft.with_column("stock", stock))


def beside_today(workspace: Workspace, today: Result | None, label: str, result: Result, key: str) -> None:
    results = ({"Today": today} if today else {}) | {label: result}
    design_views.fds(workspace, results, f"{key}-fds")
    widgets.warn(judgement.cautions(result))
    design_views.files(numbered(workspace.draft.lab, result), label, key)
    design_views.side_by_side(workspace, results, key)


def table_of(table: Table, answer: Answer, kind: str) -> None:
    with st.expander("As a table"):
        widgets.show_table(table)
    name = f"{file_stem(answer.problem.name)}-{kind}.csv"
    widgets.download("Download the table", lambda: csv_bytes(table), name, CSV_TYPE, f"{kind}-table")


def _curves(answer: Answer, key: str = "sweep-so-far", picked: float | None = None, **options: Any) -> None:
    if rows := answer.output["steps"]:
        name = answer.output["ingredient"]
        reach = answer.options["to"] - (answer.problem.ingredients[answer.problem.position(name)].stock or 0)
        widgets.show_figure(sweep_figure(rows, name, answer.problem.unit, reach or 1, picked), key, **options)


def show_estimate(answer: Answer, estimate: Callable[[], Curve], title: str) -> None:
    """For the moments before a search has designs to show."""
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
    st.caption("Raise one ingredient's stock step by step, and see the best design at each step.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        read = _range_fields(workspace, problem, "sweep", 0, 12)
        names = ("ingredient", "to", "by")
        launch(
            workspace, problem, "sweep", "Run the sweep", lambda: dict(zip(names, read(), strict=True)), stock_levels
        )
    answer = finished(workspace, "sweep", _curves_so_far)
    if answer is None:
        return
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
    table_of(planning_tables.sweep_table(swept, unit), answer, "sweep")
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
        adopt_button(workspace, "Adopt this stock", {name: picked["stock"]}, "adopt-step")
    first = swept["steps"][0]
    today = restore(answer.problem, first["result"]) if first["result"] and not first["extra"] else None
    result = restore(answer.problem.with_stock({name: picked["stock"]}), picked["result"])
    beside_today(workspace, today, f"With {phrases.amount(picked['stock'], unit)}", result, "step")


def _bars(answer: Answer) -> None:
    if rows := answer.output.get("offers"):
        widgets.show_figure(ranking_figure(rows, answer.output["criterion"], answer.problem.unit), "ranking")


def ranking(workspace: Workspace, problem: Problem) -> None:
    st.caption(
        "Give each ingredient in turn the same extra amount, or what the same money buys, and see which gains most."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        by = st.segmented_control(
            "The same", ["amount", "money"], default="amount", required=True, key="rank-by", **KEPT
        )
        scarce = next(iter(scarcest_first(problem)), problem.names[0])
        extra = round_up(sensible_reach(problem, scarce) / 5)
        if by == "money":
            extra = round_up(extra * (problem.ingredients[problem.position(scarce)].price or 1))
        label = widgets.plain(f"Extra {problem.unit}") if by == "amount" else "Money to spend"
        unit = problem.unit if by == "amount" else ""
        read = fields.amount(label, extra, unit, f"The {by}", workspace.key(f"rank-{by}"))
        neither = {"amount": None, "money": None}
        launch(workspace, problem, "ranking", "Rank them", lambda: neither | {by: read()}, extra_amounts)
    if answer := finished(workspace, "ranking", _bars):
        if answer.output["stopped"]:
            widgets.warn(["The ranking was stopped before it finished."])
        elif answer.output["today"] is None:
            widgets.inform("Today's stock cannot estimate the model, so gains are against the best of these offers.")
        _bars(answer)
        table_of(planning_tables.ranking_table(answer.output, answer.problem.unit), answer, "ranking")


def _heat_map(answer: Answer) -> None:
    if rows := answer.output.get("steps"):
        grid = answer.output
        widgets.show_figure(grid_figure(rows, grid["ingredients"], grid["criterion"], answer.problem.unit), "grid")


def pair(workspace: Workspace, problem: Problem) -> None:
    st.caption("Two scarce ingredients often gain more together than apart.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        first = _range_fields(workspace, problem, "first", 0, 4)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        second = _range_fields(workspace, problem, "second", 1, 4)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        launch(workspace, problem, "grid", "Sweep both", lambda: {"first": first(), "second": second()}, grid_levels)
    if answer := finished(workspace, "grid", _heat_map):
        widgets.warn(["The sweep was stopped before it finished."] if answer.output["stopped"] else [])
        _heat_map(answer)
        st.caption("Efficiency against today's design, or against the first design that can estimate the model.")
        table_of(planning_tables.grid_table(answer.output, answer.problem.unit), answer, "grid")
