"""Fitted responses on screen: contours, traces and residuals."""

from collections.abc import Sequence
from typing import Any

import contourpy
import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots
from scipy.special import ndtri

from mixdesign.analysis.desirability import Aim, desirability, ramps_at
from mixdesign.analysis.fits import Cost, Fit
from mixdesign.analysis.polynomial import Polynomial
from mixdesign.problem import phrases
from mixdesign.region.arrays import Floats
from mixdesign.region.runs import Runs
from mixdesign.region.traces import piepel_path
from mixdesign.region.union import Region
from mixdesign.views.analysis_tables import titled
from mixdesign.views.plots.blends import (
    add_contour,
    add_outlines,
    as_paths,
    filled_rings,
    recipe_words,
    ternary_trace,
    with_ternary_axes,
)
from mixdesign.views.plots.scores import RED
from mixdesign.views.plots.style import GREY, GRID, ORANGE, OTHERS, TEAL, finish, literal, shortened
from mixdesign.views.plots.view import Surface, TernaryView

SHADES = (TEAL, ORANGE, *OTHERS)


def response_surface(view: TernaryView, predictor: Fit | Cost) -> Surface:
    ground = view.ground()
    values = np.clip(predictor.value(ground.blends), -1e15, 1e15)
    margin = 1e-3 * (max(np.ptp(values), 1e-3 * np.abs(values).max()) or 1)  # a flat surface needs levels too
    return Surface(
        ground, values, np.linspace(values.min() - margin, values.max() + margin, 13), titled(predictor.response)
    )


def _finished(
    figure: go.Figure, view: TernaryView, runs: Floats, star: Sequence[float] | None, contour: bool
) -> go.Figure:
    add_outlines(figure, [np.vstack([corners, corners[:1]]) for corners in view.slices], filled=False)
    groups: list[tuple[str, Floats, dict[str, Any]]] = [("Runs", runs, {"size": 9, "color": "white"})]
    groups += [] if star is None else [("Best", np.array([star]), {"size": 18, "color": ORANGE, "symbol": "star"})]
    for name, blends, marker in groups:
        marks = view.marks(Runs.once_each(blends, view.space.region.factors))
        hover = [f"{name}: {recipe_words(view.problem, some[0])}" for some in marks.blends]
        style = {"marker": marker | {"line": {"color": "#222", "width": 1}}, "cliponaxis": False}
        figure.add_trace(ternary_trace(marks.shares, mode="markers", hovertext=hover, hoverinfo="text", **style))
    return with_ternary_axes(figure, view, contour)


def contour_figure(view: TernaryView, predictor: Fit | Cost, runs: Floats) -> go.Figure:
    add_contour(figure := go.Figure(), response_surface(view, predictor))
    return _finished(figure, view, runs, None, True)


def overlay_figure(view: TernaryView, aims: Sequence[Aim], runs: Floats, best: Sequence[float]) -> go.Figure:
    """Green where every goal is acceptable, and a line where each stops being so."""
    ground = view.ground(140)
    figure, ramps = go.Figure(), ramps_at(aims, ground.blends)
    if (rings := filled_rings(ground.patches(ramps.min(0)), 0, np.inf)) is not None:
        green = {"fill": "toself", "fillcolor": "rgba(107,165,57,0.4)", "line": {"width": 0}, "showlegend": True}
        figure.add_trace(ternary_trace(rings, mode="lines", name="All limits met", **green))
    met = ground.at_dots(ramps.min(0)) >= 0
    for dots, shade in ((ground.dots[~met], GRID), (ground.dots[met], "rgb(107,165,57)")):
        if len(dots):
            figure.add_trace(ternary_trace(dots, mode="markers", marker={"size": 7, "color": shade}, cliponaxis=False))
    for at, (aim, ramp) in enumerate(zip(aims, ramps, strict=True)):
        edges: Any = (contourpy.contour_generator(*patch, line_type="Separate") for patch in ground.patches(ramp))
        if lines := [line for edge in edges for line in edge.lines(0)]:
            style = {"line": {"color": OTHERS[at % len(OTHERS)], "width": 2}, "showlegend": True}
            figure.add_trace(ternary_trace(as_paths(lines), mode="lines", name=literal(shortened(aim.name)), **style))
    return _finished(figure, view, runs, best, False)


def desirability_line(aims: Sequence[Aim], along: Floats, index: int, name: str) -> go.Figure:
    """For two ingredients, in place of the overlay."""
    trace = go.Scatter(
        x=along[:, index], y=desirability(aims, ramps_at(aims, along)), fill="tozeroy", line={"color": TEAL}
    )
    xaxis = {"title": {"text": literal(name)}, "tickformat": ".0%"}
    return finish(go.Figure(trace), 320, xaxis=xaxis, yaxis={"title": {"text": "Desirability"}, "range": [0, 1.02]})


def traces_figure(predictor: Fit | Cost, region: Region, reference: Floats, names: Sequence[str]) -> go.Figure:
    figure = go.Figure()
    for at, index in enumerate(region.varying):
        if len(path := piepel_path(region, reference, index)):
            line = {"color": SHADES[at % len(SHADES)], "dash": ("solid", "dash", "dot", "dashdot")[at // len(SHADES)]}
            change = path[:, index] - reference[index]
            figure.add_scatter(
                x=change, y=predictor.value(path), name=literal(shortened(names[index])), line=line, mode="lines"
            )
    xaxis = {"title": {"text": "Change from the reference blend"}, "tickformat": "+.3~%"}
    return finish(figure, 400, xaxis=xaxis, yaxis={"title": {"text": literal(titled(predictor.response))}})


def residuals_figure(fit: Polynomial) -> go.Figure:
    solution = fit.solution
    titles = ("Residuals against predictions", "Normal plot", "Residuals in run order", "Influence (Cook's distance)")
    figure, runs = (
        make_subplots(2, 2, subplot_titles=titles, vertical_spacing=0.2, horizontal_spacing=0.1),
        fit.observed.positions + 1,
    )
    residuals, known = solution.studentised, np.flatnonzero(~np.isnan(solution.studentised))
    ranks = np.full(len(runs), np.nan)
    ranks[known[np.argsort(residuals[known])]] = ndtri((np.arange(len(known)) + 0.625) / (len(known) + 0.25))
    colours = np.where(np.isin(np.arange(len(runs)), solution.outliers), RED, TEAL)
    words = [
        f"Run {run}: {phrases.number(x, 5)}, leverage {leverage:.2f}"
        for run, x, leverage in zip(runs, fit.observed.y, solution.leverages, strict=True)
    ]
    shared = {"marker": {"color": colours}, "hovertext": words, "hoverinfo": "text"}
    for x, title, row, column in (
        (solution.y - solution.residuals, "Predicted", 1, 1),
        (ranks, "Normal score", 1, 2),
        (runs, "Run", 2, 1),
    ):
        figure.add_scatter(x=x, y=residuals, mode="markers", **shared, row=row, col=column)
        figure.update_xaxes(title_text=title, row=row, col=column)
        figure.update_yaxes(title_text="Studentised", row=row, col=column)
    figure.add_scatter(
        x=[-2, 2], y=[-2, 2], mode="lines", line={"color": GREY, "dash": "dot"}, hoverinfo="skip", row=1, col=2
    )
    figure.add_bar(x=runs, y=solution.cooks_distances, **shared, row=2, col=2)
    figure.update_xaxes(title_text="Run", row=2, col=2)
    figure.update_annotations(font_size=13)
    return finish(figure, 560, showlegend=False)
