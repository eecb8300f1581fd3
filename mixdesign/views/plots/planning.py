"""What more stock gains, on screen. The figures take the planning calls' `to_dict` rows."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mixdesign.planning.run_count import USUAL_POWER
from mixdesign.problem import phrases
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

Rows = Sequence[Mapping[str, Any]]


def sweep_figure(rows: Rows, ingredient: str, unit: str, reach: float, picked: float | None = None) -> go.Figure:
    """Efficiency, variance and runs against the extra amount, which goes up to `reach`."""
    today = "today" if rows[0]["result"] and not rows[0]["extra"] else "the first design"
    figure = make_subplots(
        1, 3, subplot_titles=(f"Efficiency against {today}", "Prediction variance", "Runs"), horizontal_spacing=0.07
    )
    extras = [row["extra"] for row in rows]
    for column, field, name, colour in (
        (1, "i_efficiency", "I-efficiency", TEAL),
        (1, "d_efficiency", "D-efficiency", ORANGE),
        (2, "average_variance", "Average variance", OTHERS[2]),
        (2, "max_variance", "Maximum variance", OTHERS[0]),
        (3, "runs", "Runs", GREY),
    ):
        line = {"color": colour, "shape": "hv" if field == "runs" else "linear"}
        line["dash"] = "dash" if field in ("d_efficiency", "max_variance") else "solid"
        figure.add_scatter(
            x=extras, y=[row[field] for row in rows], name=name, mode="lines+markers", line=line, row=1, col=column
        )
    if too_little := [row["extra"] for row in rows if not row["result"]]:
        cross = {"symbol": "x", "color": GREY, "size": 9}
        figure.add_scatter(
            x=too_little,
            y=[0] * len(too_little),
            mode="markers",
            marker=cross,
            name="Model cannot be estimated",
            row=1,
            col=1,
        )
        figure.add_vrect(-reach, max(too_little), fillcolor=FAINT, line_width=0)
    if picked is not None:
        figure.add_vline(picked, line={"color": GREY, "dash": "dot", "width": 1})
    priced = rows[-1]["cost"] is not None
    ticks = rows[:: 1 + (len(rows) - 1) // 3]
    labels = [
        phrases.number(row["extra"], 4) + (f"<br>({phrases.money(row['cost'])})" if priced else "") for row in ticks
    ]
    title = f"Extra {literal(unit)}" + " (cost)" * priced
    figure.update_xaxes(
        title_text=title,
        tickangle=0,
        tickvals=[row["extra"] for row in ticks],
        ticktext=labels,
        range=[-0.04 * reach, 1.04 * reach],
    )
    figure.update_yaxes(tickformat=".1~%", row=1, col=1)
    figure.update_yaxes(rangemode="tozero", row=1, col=3)
    figure.update_yaxes(type="log", dtick="D2", tickformat="~g", minorloglabels="complete", row=1, col=2)
    figure.update_annotations(font_size=14)
    return finish(
        figure,
        390,
        legend={"y": -0.33, "yanchor": "top", "title": {"text": wrapped(f"With more {ingredient}:", 60)}},
        clickmode="event+select",
    )


def ranking_figure(ranking: Mapping[str, Any], unit: str) -> go.Figure:
    rows, criterion = ranking["offers"], ranking["criterion"]
    gains = [clear_gain(ranking, row) for row in rows]
    nothing = "no clear gain" if ranking["today"] else "as good as the best"
    words = [
        ("still too little" if gain is None else f"{gain:+.1%}" if gain else nothing)
        + literal(f" for {phrases.amount(round(row['extra'], 3), unit)}")
        for gain, row in zip(gains, rows, strict=True)
    ]
    bars = go.Bar(
        x=[gain or 0 for gain in gains],
        orientation="h",
        marker_color=TEAL,
        text=words,
        textposition="outside",
        hoverinfo="text",
    )
    names = [row["ingredient"] for row in rows]
    reach = max([0.01, *(gain or 0 for gain in gains)])
    xaxis = {
        "tickformat": ".1~%",
        "title": {"text": f"Gain in {criterion}-efficiency"},
        "range": [min([0, *(g or 0 for g in gains)]), 1.6 * reach],
    }
    return finish(go.Figure(bars), 110 + row_height(names, 36) * len(rows), xaxis=xaxis, yaxis=name_axis(names))


def grid_figure(grid: Mapping[str, Any], unit: str) -> go.Figure:
    rows, ingredients, criterion = grid["steps"], grid["ingredients"], grid["criterion"]
    xs, ys = (sorted({row[axis] for row in rows}) for axis in ("first_stock", "second_stock"))
    gains = {(row["first_stock"], row["second_stock"]): clear_gain(grid, row) for row in rows}
    cells = {cell: 1 + gain for cell, gain in gains.items() if gain is not None}

    def words(cell: tuple[float, float]) -> str:
        return f"{cells[cell]:.0%}" if cell in cells else "too little" * (cell in gains)

    heat = go.Heatmap(
        x=[phrases.number(x) for x in xs],
        y=[phrases.number(y) for y in ys],
        z=[[cells.get((x, y)) for x in xs] for y in ys],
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
    steps, end = curve["steps"], curve["stock_runs"]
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
    if end is not None and end < runs[-1]:
        note = {"text": "needs more stock", "font_size": 12}
        shade = {"fillcolor": FAINT, "line_width": 0, "layer": "below", "annotation": note}
        for column, place in ((1, "bottom right"), (2, "top right")):
            figure.add_vrect(max(end, runs[0]), runs[-1], **shade, annotation_position=place, row=1, col=column)
    figure.update_traces(mode="lines+markers", marker_size=7)
    figure.update_xaxes(title_text="Runs")
    figure.update_yaxes(tickformat=".0%", range=[0, 1.03], row=1, col=1)
    # With one spare run the margin is enormous, and would flatten the rest.
    figure.update_yaxes(range=[0, 1.3 * max(margins[1:] or margins)], hoverformat=".3g", row=1, col=2)
    return finish(figure, 400, legend={"y": -0.25, "yanchor": "top"})


def _variance_against(title: str) -> dict[str, Any]:
    return {
        "xaxis": {"title": {"text": title}, "rangemode": "tozero"},
        "yaxis": {"title": {"text": "Average variance"}, "rangemode": "tozero"},
    }


def estimate_figure(curve: Sequence[tuple[float, float]], title: str) -> go.Figure:
    xs, ys = zip(*curve, strict=True)
    trace = go.Scatter(x=xs, y=ys, mode="lines", line={"color": GREY, "dash": "dash"}, hoverinfo="skip")
    return finish(go.Figure(trace), 390, **_variance_against(literal(title)))


def curve_figure(rows: Rows, unit: str, picked: float | None = None) -> go.Figure:
    """The precision that each sum of money buys."""

    def words(row: Mapping[str, Any]) -> str:
        items = [literal(f"{phrases.amount(amount, unit)} of {name}") for name, amount in row["buy"].items()]
        return "<br>".join([f"<b>{phrases.money(row['cost'])}</b>: {row['runs']} runs", *(items or ["Buy nothing"])])

    trace = go.Scatter(
        x=[row["cost"] for row in rows],
        y=[row["average_variance"] for row in rows],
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
    return finish(figure, 390, clickmode="event+select", **_variance_against("Money spent"))
