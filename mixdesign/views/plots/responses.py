"""Fitted responses on screen: contours, the overlay and residuals."""

from collections.abc import Sequence
from typing import Any

import contourpy
import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots
from scipy.special import ndtri

from mixdesign.analysis.fitting.computed import Computed
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.models.polynomials.polynomial import Polynomial
from mixdesign.analysis.optimising.desirability import Aim, ramps_at
from mixdesign.problem import phrases
from mixdesign.region.arrays import Floats
from mixdesign.region.runs import Runs
from mixdesign.views.analysis_tables import titled
from mixdesign.views.plots.blends import (
    add_contour,
    add_outlines,
    as_paths,
    filled_rings,
    recipe_hover,
    ternary_trace,
    with_ternary_axes,
)
from mixdesign.views.plots.style import (
    DASHES,
    GREY,
    GRID,
    ORANGE,
    OTHERS,
    RED,
    TEAL,
    finish,
    wrapped,
)
from mixdesign.views.plots.ternary_view import Surface, TernaryView


def response_surface(view: TernaryView, predictor: Fit | Computed) -> Surface:
    ground = view.ground()
    values = np.clip(predictor.value(ground.blends), -1e15, 1e15)
    margin = 1e-3 * (max(np.ptp(values), 1e-3 * np.abs(values).max()) or 1)  # a flat surface needs levels too
    return Surface(
        ground, values, np.linspace(values.min() - margin, values.max() + margin, 13), titled(predictor.response)
    )


def _with_runs_and_star(
    figure: go.Figure, view: TernaryView, runs: Floats, star: Sequence[float], contour: bool
) -> go.Figure:
    add_outlines(figure, [np.vstack([corners, corners[:1]]) for corners in view.slices], filled=False)
    groups: list[tuple[str, Floats, dict[str, Any]]] = [
        ("Runs", runs, {"size": 9, "color": "white"}),
        ("This blend", np.array([star]), {"size": 18, "color": ORANGE, "symbol": "star"}),
    ]
    for name, blends, marker in groups:
        marks = view.marks(Runs.once_each(blends, view.space.region.factors))
        hover = [f"{name}: {recipe_hover(view.problem, rows[0])}" for rows in marks.blends]
        style = {"marker": marker | {"line": {"color": "#222", "width": 1}}, "cliponaxis": False}
        figure.add_trace(ternary_trace(marks.shares, mode="markers", hovertext=hover, hoverinfo="text", **style))
    return with_ternary_axes(figure, view, contour)


def contour_figure(view: TernaryView, fit: Fit, star: Sequence[float]) -> go.Figure:
    figure = go.Figure()
    add_contour(figure, response_surface(view, fit))
    return _with_runs_and_star(figure, view, fit.observed.rows, star, contour=True)


def overlay_figure(view: TernaryView, aims: Sequence[Aim], runs: Floats, best: Sequence[float]) -> go.Figure:
    """Green where every goal is acceptable, and a line where each stops being so."""
    ground = view.ground(140)
    figure = go.Figure()
    ramps = ramps_at(aims, ground.blends)
    rings = filled_rings(ground.patches(ramps.min(0)), 0, np.inf)
    if rings is not None:
        green = {"fill": "toself", "fillcolor": "rgba(107,165,57,0.4)", "line": {"width": 0}, "showlegend": True}
        figure.add_trace(ternary_trace(rings, mode="lines", name="All limits met", **green))
    met = ground.at_dots(ramps.min(0)) >= 0
    for dots, shade in ((ground.dots[~met], GRID), (ground.dots[met], "rgb(107,165,57)")):
        if len(dots):
            figure.add_trace(ternary_trace(dots, mode="markers", marker={"size": 7, "color": shade}, cliponaxis=False))
    for at, (aim, ramp) in enumerate(zip(aims, ramps, strict=True)):
        edges: Any = (contourpy.contour_generator(*patch, line_type="Separate") for patch in ground.patches(ramp))
        if lines := [line for edge in edges for line in edge.lines(0)]:
            style = {
                "line": {"color": OTHERS[at % len(OTHERS)], "width": 2, "dash": DASHES[at % len(DASHES)]},
                "showlegend": True,
            }
            figure.add_trace(ternary_trace(as_paths(lines), mode="lines", name=wrapped(aim.name), **style))
    return _with_runs_and_star(figure, view, runs, best, contour=False)


def _normal_scores(residuals: Floats) -> Floats:
    """By Blom's formula. A residual that is NaN gets NaN."""
    known = np.flatnonzero(~np.isnan(residuals))
    ascending = known[np.argsort(residuals[known])]
    scores = np.full(len(residuals), np.nan)
    scores[ascending] = ndtri((np.arange(len(known)) + 0.625) / (len(known) + 0.25))
    return scores


def residuals_figure(fit: Polynomial) -> go.Figure:
    solution = fit.solution
    titles = ("Residuals against predictions", "Normal plot", "Residuals in run order", "Influence (Cook's distance)")
    figure = make_subplots(2, 2, subplot_titles=titles, vertical_spacing=0.2, horizontal_spacing=0.1)
    runs = fit.observed.positions + 1
    residuals = solution.studentised
    colours = np.where(np.isin(np.arange(len(runs)), solution.outliers), RED, TEAL)
    words = [
        f"Run {run}: {phrases.number(x, 5)}, leverage {leverage:.2f}"
        for run, x, leverage in zip(runs, fit.observed.y, solution.leverages, strict=True)
    ]
    shared = {
        "marker": {"color": colours, "symbol": np.where(colours == RED, "x", "circle")},
        "hovertext": words,
        "hoverinfo": "text",
    }
    for x, title, row, column in (
        (solution.y - solution.residuals, "Predicted", 1, 1),
        (_normal_scores(residuals), "Normal score", 1, 2),
        (runs, "Run", 2, 1),
    ):
        figure.add_scatter(x=x, y=residuals, mode="markers", **shared, row=row, col=column)
        figure.update_xaxes(title_text=title, row=row, col=column)
        figure.update_yaxes(title_text="Studentised", row=row, col=column)
    figure.add_scatter(
        x=[-2, 2], y=[-2, 2], mode="lines", line={"color": GREY, "dash": "dot"}, hoverinfo="skip", row=1, col=2
    )
    figure.add_bar(x=runs, y=solution.cooks_distances, **shared | {"marker": {"color": colours}}, row=2, col=2)
    figure.update_xaxes(title_text="Run", row=2, col=2)
    figure.update_annotations(font_size=13)
    return finish(figure, 560, showlegend=False)
