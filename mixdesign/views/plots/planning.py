"""Screen plots of what more stock gains, from the planning calls' `to_dict` answers."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mixdesign.planning.run_count import USUAL_POWER
from mixdesign.problem import phrases
from mixdesign.problem.responses import Response
from mixdesign.views.gain_words import LEAST_POINTS
from mixdesign.views.planning_tables import clear_gain
from mixdesign.views.plots.style import (
    FAINT,
    GREY,
    ORANGE,
    OTHERS,
    SYMBOLS,
    TEAL,
    finish,
    literal,
    name_axis,
    row_height,
    wrapped,
)
from mixdesign.views.purchase_words import narrowing
from mixdesign.views.stock_units import StockUnits

Rows = Sequence[Mapping[str, Any]]


class SweepAxis(NamedTuple):
    """The extra amount of an ingredient, in the problem's unit up to `reach`, and labelled in its own."""

    ingredient: str
    units: StockUnits
    reach: float
    picked: float | None = None


def _narrowing(rows: Rows) -> list[float | None]:
    """How much narrower each row's predictions are than those of the first row with a design."""
    variances = [row["average_variance"] for row in rows]
    reference = next(filter(None, variances), 1.0)
    return [None if variance is None else narrowing(variance, reference) for variance in variances]


def _reference_words(rows: Rows) -> str:
    return "today" if rows[0]["result"] and not rows[0]["extra"] else "the first design"


def sweep_figure(rows: Rows, axis: SweepAxis) -> go.Figure:
    """What a buyer gets: narrower predictions, and more runs."""
    figure = make_subplots(1, 2, subplot_titles=(f"Predictions narrower than {_reference_words(rows)}", "Runs"))
    extras = [row["extra"] for row in rows]
    points = {"mode": "lines+markers", "marker_size": 8, "showlegend": False}
    figure.add_scatter(x=extras, y=_narrowing(rows), name="Narrower by", line_color=TEAL, **points, row=1, col=1)
    runs = [row["runs"] for row in rows]
    stairs = {"color": GREY, "shape": "hv"}
    figure.add_scatter(x=extras, y=runs, name="Runs", line=stairs, **points, row=1, col=2)
    if too_little := [row["extra"] for row in rows if not row["result"]]:
        cross = {"mode": "markers", "marker": {"symbol": "x", "color": GREY, "size": 9}, "showlegend": True}
        figure.add_scatter(x=too_little, y=[0] * len(too_little), name="Too little for a design", **cross, row=1, col=1)
    figure.update_yaxes(tickformat=".1~%", row=1, col=1)
    figure.update_yaxes(rangemode="tozero", row=1, col=2)
    return _with_sweep_axis(figure, rows, axis)


def sweep_statistics_figure(rows: Rows, axis: SweepAxis) -> go.Figure:
    figure = make_subplots(1, 2, subplot_titles=(f"Efficiency against {_reference_words(rows)}", "Prediction variance"))
    extras = [row["extra"] for row in rows]
    for column, field, name, colour, dash in (
        (1, "i_efficiency", "I-efficiency", TEAL, "solid"),
        (1, "d_efficiency", "D-efficiency", ORANGE, "dash"),
        (2, "average_variance", "Average variance", OTHERS[2], "solid"),
        (2, "max_variance", "Maximum variance", OTHERS[0], "dash"),
    ):
        line = {"color": colour, "dash": dash}
        values = [row[field] for row in rows]
        figure.add_scatter(x=extras, y=values, name=name, mode="lines+markers", line=line, row=1, col=column)
    figure.update_yaxes(tickformat=".1~%", row=1, col=1)
    figure.update_yaxes(type="log", dtick="D2", tickformat="~g", minorloglabels="complete", row=1, col=2)
    return _with_sweep_axis(figure, rows, axis)


def gains_figure(rows: Rows, axis: SweepAxis, responses: Sequence[Response]) -> go.Figure:
    """What each step's next runs should gain: in chance, and in the first response to maximise or minimise."""
    gains = [row["expected_gain"] for row in rows]
    panels = {}
    if any(100 * gain["chance"] >= LEAST_POINTS for gain in gains):
        panels["Gain in the chance of passing (points)"] = [round(100 * gain["chance"], 1) for gain in gains]
    optimised = [response.name for response in responses if response.goal in ("maximise", "minimise")]
    if optimised:
        panels[f"Change in {optimised[0]}"] = [gain["values"].get(optimised[0], 0) for gain in gains]
    panels["Next runs"] = [row["runs"] for row in rows]
    figure = make_subplots(1, len(panels), subplot_titles=[wrapped(title, 40) for title in panels])
    for column, (title, values) in enumerate(panels.items(), 1):
        line = {"color": GREY if column == len(panels) else TEAL, "shape": "hv"}
        style = {"mode": "lines+markers", "line": line, "name": literal(title), "showlegend": False}
        figure.add_scatter(x=[row["extra"] for row in rows], y=values, **style, row=1, col=column)
    figure.update_yaxes(rangemode="tozero")
    return _with_sweep_axis(figure, rows, axis)


def _with_sweep_axis(figure: go.Figure, rows: Rows, axis: SweepAxis) -> go.Figure:
    if too_little := [row["extra"] for row in rows if not row["result"]]:
        figure.add_vrect(-axis.reach, max(too_little), fillcolor=FAINT, line_width=0)
    if axis.picked is not None:
        figure.add_vline(axis.picked, line={"color": GREY, "dash": "dot", "width": 1})
    ticks = rows[:: 1 + (len(rows) - 1) // 6]  # at most six
    scale = axis.units.per_unit(axis.ingredient)
    labels = [phrases.number(row["extra"] * scale, 4) for row in ticks]
    title = f"Extra {axis.units.unit(axis.ingredient)} of {axis.ingredient}"
    if rows[-1]["cost"] is not None:
        labels = [f"{label}<br>({phrases.money(row['cost'])})" for label, row in zip(labels, ticks, strict=True)]
        title += " (cost)"
    figure.update_xaxes(
        title_text=wrapped(title, 45),
        tickangle=0,
        tickvals=[row["extra"] for row in ticks],
        ticktext=labels,
        range=[-0.04 * axis.reach, 1.04 * axis.reach],
    )
    figure.update_annotations(font_size=14)
    legend = {"y": 0, "yref": "container", "yanchor": "bottom"}
    return finish(figure, 330, legend=legend, clickmode="event+select")


def ranking_figure(ranking: Mapping[str, Any], unit: str) -> go.Figure:
    rows = ranking["offers"]
    criterion = ranking["criterion"]
    gains = [clear_gain(ranking, row) for row in rows]
    lengths = [gain or 0 for gain in gains]

    def gain_words(gain: float | None) -> str:
        if gain is None:
            return "still too little"
        if gain:
            return f"{gain:+.1%}"
        return "no clear gain" if ranking["today"] else "as good as the best"

    words = [
        gain_words(gain) + literal(f" for {phrases.amount(round(row['extra'], 3), unit)}")
        for gain, row in zip(gains, rows, strict=True)
    ]
    bars = go.Bar(
        x=lengths,
        orientation="h",
        marker_color=TEAL,
        text=words,
        textposition="outside",
        hoverinfo="text",
    )
    names = [row["ingredient"] for row in rows]
    reach = max([0.01, *lengths])
    xaxis = {
        "tickformat": ".1~%",
        "title": {"text": f"Gain in {criterion}-efficiency"},
        "range": [min([0, *lengths]), 1.6 * reach],
    }
    return finish(go.Figure(bars), 110 + row_height(names, 36) * len(rows), xaxis=xaxis, yaxis=name_axis(names))


def grid_figure(grid: Mapping[str, Any], unit: str) -> go.Figure:
    rows = grid["steps"]
    ingredients = grid["ingredients"]
    criterion = grid["criterion"]
    xs, ys = (sorted({row[axis] for row in rows}) for axis in ("first_stock", "second_stock"))
    gains = {(row["first_stock"], row["second_stock"]): clear_gain(grid, row) for row in rows}
    efficiencies = {cell: 1 + gain for cell, gain in gains.items() if gain is not None}

    def words(cell: tuple[float, float]) -> str:
        if cell in efficiencies:
            return f"{efficiencies[cell]:.0%}"
        return "too little" if cell in gains else ""

    heat = go.Heatmap(
        x=[phrases.number(x) for x in xs],
        y=[phrases.number(y) for y in ys],
        z=[[efficiencies.get((x, y)) for x in xs] for y in ys],
        text=[[words((x, y)) for x in xs] for y in ys],
        texttemplate="%{text}",
        hovertemplate="%{x}, %{y}: %{text}<extra></extra>",
        colorscale="Teal",
        colorbar={"title": {"text": f"{criterion}-efficiency"}, "tickformat": ".0%", "thickness": 12},
        xgap=2,
        ygap=2,
    )
    x_axis, y_axis = (
        {"type": "category", "showgrid": False, "title": {"text": wrapped(f"Stock of {name} ({unit})", 50)}}
        for name in ingredients
    )
    return finish(go.Figure(heat), 440, xaxis=x_axis, yaxis=y_axis)


def runs_figure(curve: Mapping[str, Any]) -> go.Figure:
    steps = curve["steps"]
    stock_runs = curve["stock_runs"]
    figure = make_subplots(1, 2, subplot_titles=("Power", "Predictions are within ±"), horizontal_spacing=0.1)
    runs, margins = ([step[field] for step in steps] for field in ("runs", "margin"))
    colours, symbols = itertools.cycle((TEAL, ORANGE, *OTHERS)), itertools.cycle(SYMBOLS)
    for name in dict.fromkeys(name for step in steps for name in step["powers"]):
        powers = [step["powers"].get(name) for step in steps]
        figure.add_scatter(
            x=runs, y=powers, name=wrapped(name), line_color=next(colours), marker_symbol=next(symbols), row=1, col=1
        )
    figure.add_scatter(x=runs, y=margins, name="±", showlegend=False, line_color=GREY, row=1, col=2)
    figure.add_hline(USUAL_POWER, line={"color": GREY, "dash": "dot", "width": 1}, row=1, col=1)
    if stock_runs is not None and stock_runs < runs[-1]:
        note = {"text": "needs more stock", "font_size": 12}
        shade = {"fillcolor": FAINT, "line_width": 0, "layer": "below", "annotation": note}
        for column, place in ((1, "bottom right"), (2, "top right")):
            figure.add_vrect(max(stock_runs, runs[0]), runs[-1], **shade, annotation_position=place, row=1, col=column)
    figure.update_traces(mode="lines+markers", marker_size=7)
    figure.update_xaxes(title_text="Runs")
    figure.update_yaxes(tickformat=".0%", range=[0, 1.03], row=1, col=1)
    # With one spare run the margin is enormous, and would flatten the rest.
    figure.update_yaxes(range=[0, 1.3 * max(margins[1:] or margins)], hoverformat=".3g", row=1, col=2)
    return finish(figure, 400, legend={"y": -0.25, "yanchor": "top"})


def _narrowing_axes(title: str) -> dict[str, Any]:
    return {
        "xaxis": {"title": {"text": title}, "rangemode": "tozero"},
        "yaxis": {"title": {"text": "Predictions narrower by"}, "rangemode": "tozero", "tickformat": ".1~%"},
    }


def estimate_figure(curve: Sequence[tuple[float, float]], title: str) -> go.Figure:
    """`curve` has the average variance for each amount."""
    xs = [amount for amount, _ in curve]
    ys = [narrowing(variance, curve[0][1]) for _, variance in curve]
    trace = go.Scatter(x=xs, y=ys, mode="lines", line={"color": GREY, "dash": "dash"}, hoverinfo="skip")
    return finish(go.Figure(trace), 330, **_narrowing_axes(literal(title)))


def curve_figure(rows: Rows, unit: str, picked: float | None = None) -> go.Figure:
    """The precision that each sum of money buys, against the least sum."""

    def words(row: Mapping[str, Any]) -> str:
        items = [literal(f"{phrases.amount(amount, unit)} of {name}") for name, amount in row["buy"].items()]
        return "<br>".join([f"<b>{phrases.money(row['cost'])}</b>: {row['runs']} runs", *(items or ["Buy nothing"])])

    trace = go.Scatter(
        x=[row["cost"] for row in rows],
        y=_narrowing(rows),
        mode="lines+markers",
        line={"color": TEAL},
        marker={"size": 10},
        cliponaxis=False,
        hovertext=list(map(words, rows)),
        hoverinfo="text",
    )
    figure = go.Figure(trace)
    if picked is not None:
        figure.add_vline(picked, line={"color": GREY, "dash": "dot", "width": 1})
    return finish(figure, 330, clickmode="event+select", **_narrowing_axes("Money spent"))
