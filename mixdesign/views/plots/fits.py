"""Screen plots of a fit and its use: predicted against measured, effects, trade-offs and the cost of safety."""

import numpy as np
import plotly.graph_objects as go

from mixdesign.analysis.data.measurements import Reading
from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.computed import Computed
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.optimising.best import BestBlend
from mixdesign.analysis.optimising.desirability import SAFE
from mixdesign.analysis.optimising.safety import SafetyCurve
from mixdesign.analysis.optimising.tradeoff import Front
from mixdesign.region.arrays import Floats
from mixdesign.views.analysis_tables import predicted_words, titled
from mixdesign.views.analysis_words import goal_words, signed
from mixdesign.views.plots.blends import recipe_hover
from mixdesign.views.plots.style import GREY, ORANGE, RED, TEAL, finish, name_axis, row_height, wrapped

LIMIT_SYMBOLS = {-1: "triangle-down", 1: "triangle-up"}  # they point to where the value lies


def left_out(fit: Fit) -> tuple[Floats, Floats]:
    """Each run's measurement, and its prediction by a model that has not seen its blend."""
    measured, predicted = fit.posterior.held_out
    mean = np.atleast_2d(predicted).mean(0)
    return measured, np.where(np.abs(mean) < 1e30, mean, np.nan)


def common_range(measured: Floats, predicted: Floats) -> tuple[float, float]:
    """One range for both axes. A prediction that is far out must not squeeze the others."""
    spread = np.ptp(measured) or 1
    shown = np.append(measured, np.clip(predicted, measured.min() - spread, measured.max() + spread))
    return np.nanmin(shown) - 0.08 * spread, np.nanmax(shown) + 0.08 * spread


def parity_figure(fit: Fit, height: int) -> go.Figure:
    measured, predicted = left_out(fit)
    ends = common_range(measured, predicted)
    suspect = np.isin(np.arange(len(measured)), fit.posterior.outliers)
    words = [
        f"Run {at + 1}: measured {fit.reading_words(Reading(y, side))}, predicted {predicted_words(fit, x)}"
        for at, y, side, x in zip(fit.positions, measured, fit.observed.sides, predicted, strict=True)
    ]
    runs = go.Scatter(
        x=np.clip(predicted, *ends),
        y=measured,
        mode="markers+text",
        marker={
            "color": np.where(suspect, RED, TEAL),
            "symbol": np.where(suspect, "x", [LIMIT_SYMBOLS.get(side, "circle") for side in fit.observed.sides]),
            "size": np.where(suspect, 12, 9),
        },
        text=[f"Run {at + 1}" if is_suspect else "" for at, is_suspect in zip(fit.positions, suspect, strict=True)],
        textposition=np.where(predicted < np.mean(ends), "middle right", "middle left"),
        hovertext=words,
        hoverinfo="text",
        cliponaxis=False,
        unselected={"marker": {"opacity": 1}},
    )
    line = {"type": "line", "x0": ends[0], "y0": ends[0], "x1": ends[1], "y1": ends[1], "layer": "below"}
    kind = fit.response.value_kind
    outcomes = {"tickvals": list(kind.ticks), "ticktext": list(kind.ticks.values())} if kind.ticks else {}
    levelled = ", less its block's shift" if fit.observed.blocks is not None and not kind.is_graded else ""
    return finish(
        go.Figure(runs),
        height,
        shapes=[line | {"line": {"color": GREY, "dash": "dot", "width": 1}}],
        xaxis={"title": {"text": "Predicted with that blend left out"}, "range": ends, "zeroline": False},
        yaxis={"title": {"text": f"Measured{levelled}"}, "range": ends, "zeroline": False, **outcomes},
        margin={"t": 10},
        showlegend=False,
    )


def effects_height(fit: Fit) -> int:
    names = [effect.name for effect in fit.effects]
    return max(260, 70 + row_height(names, 22) * len(names))


def effects_figure(fit: Fit) -> go.Figure:
    sizes = np.array([effect.effect for effect in fit.effects])
    low, high = np.array([effect.interval or [effect.effect] * 2 for effect in fit.effects]).T
    symbols = ["circle" if effect.is_sure else "circle-open" for effect in fit.effects]
    points = go.Scatter(
        x=sizes,
        y=np.arange(len(sizes)),
        mode="markers",
        marker={"color": TEAL, "size": 10, "symbol": symbols},
        error_x={"array": high - sizes, "arrayminus": sizes - low, "color": TEAL, "width": 0, "thickness": 1.5},
        hovertext=[signed(effect.effect, fit) for effect in fit.effects],
        hoverinfo="text",
    )
    xaxis = {
        "title": {"text": "Effect across its range"},
        "zeroline": True,
        "zerolinecolor": GREY,
        "rangemode": "tozero",
    }
    yaxis = name_axis([effect.name for effect in fit.effects])
    return finish(go.Figure(points), effects_height(fit), xaxis=xaxis, yaxis=yaxis, margin={"t": 10}, showlegend=False)


def front_figure(analysis: Analysis, front: Front) -> go.Figure:
    """Its first trace has the front's rows, and its second has every row of the data."""
    predictors = [(analysis.predictors | analysis.priced)[aim.name] for aim in front.aims]
    figure = go.Figure()
    x, y = (predictor.value(front.rows) if len(front.rows) else np.zeros(0) for predictor in predictors)
    figure.add_scatter(
        x=x,
        y=y,
        name="Best trade-offs, predicted",
        mode="markers",
        marker={"color": TEAL, "size": 11},
        hovertext=[recipe_hover(analysis.problem, row) for row in front.rows],
    )
    x, y = (
        predictor.measured if isinstance(predictor, Computed) else analysis.data.values[predictor.response.name]
        for predictor in predictors
    )
    figure.add_scatter(
        x=x,
        y=y,
        name="Measured runs",
        mode="markers",
        marker={"color": GREY, "size": 9, "symbol": "diamond"},
        hovertext=[f"Run {at}" for at in range(1, len(x) + 1)],
    )
    figure.update_traces(hoverinfo="x+y+text", unselected={"marker": {"opacity": 0.6}})
    for add_line, aim in zip((figure.add_vline, figure.add_hline), front.aims, strict=True):
        for limit in aim.limits:
            add_line(limit, line={"color": ORANGE, "width": 1})
    xaxis, yaxis = (
        {"title": {"text": f"{wrapped(titled(aim.predictor.response), 50)}<br>{goal_words(aim)}"}, "hoverformat": ".4g"}
        for aim in front.aims
    )
    return finish(figure, 440, xaxis=xaxis, yaxis=yaxis, showlegend=True)


def safety_figure(analysis: Analysis, curve: SafetyCurve, best: BestBlend) -> go.Figure:
    """Its first trace has the curve's rows, and its second the best blend."""
    figure = go.Figure()
    for name, rows, mode, marker in (
        ("The best blend at each chance", curve.rows, "lines+markers", {"color": TEAL, "size": 10}),
        ("The blend above", np.array([best.row]), "markers", {"color": ORANGE, "size": 16, "symbol": "star"}),
    ):
        figure.add_scatter(
            x=100 * curve.chances_at(rows),
            y=curve.prices_at(rows),
            name=name,
            mode=mode,
            marker=marker,
            hovertext=[recipe_hover(analysis.problem, row) for row in rows],
        )
    figure.update_traces(hoverinfo="x+y+text", unselected={"marker": {"opacity": 0.6}})
    figure.add_vline(100 * SAFE, line={"color": GREY, "width": 1, "dash": "dot"})
    xaxis = {"title": {"text": "Chance that a new run meets the specs (%)"}, "hoverformat": ".0f"}
    yaxis = {"title": {"text": wrapped(curve.price_name, 40)}, "hoverformat": ".4g"}
    return finish(figure, 380, xaxis=xaxis, yaxis=yaxis, showlegend=True)
