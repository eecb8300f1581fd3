"""Screen plots of how good a design is: its variances, its use of stock, and how the search went."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mixdesign.design.precision import Precision
from mixdesign.design.result import SearchStep
from mixdesign.design.scores import Design
from mixdesign.problem import phrases
from mixdesign.region.arrays import Floats
from mixdesign.views.plots.style import (
    GREY,
    GRID,
    RED,
    design_colour,
    finish,
    literal,
    name_axis,
    row_height,
    wrapped,
)


def fds_curve(design: Design) -> tuple[Floats, Floats]:
    """The fraction of the region, and the variance that it stays below. It ends at the true maximum."""
    fractions = np.linspace(0, 1, 401)
    return fractions, np.append(np.quantile(design.sampled_variances, fractions[:-1]), design.max_variance)


def needs_log_scale(designs: Mapping[str, Design]) -> bool:
    return max(design.max_variance for design in designs.values()) > 8 * min(
        design.average_variance for design in designs.values()
    )


def fds_figure(designs: Mapping[str, Design], precision: Precision | None = None) -> go.Figure:
    """With a precision, each curve is marked where it stops meeting it."""
    figure = go.Figure()
    for position, (label, design) in enumerate(designs.items()):
        fractions, variances = fds_curve(design)
        colour = design_colour(label, position)
        name = (
            f"{wrapped(label)}: mean {design.average_variance:.3g}, "
            f"median {variances[len(variances) // 2]:.3g}, max {design.max_variance:.3g}"
        )
        hover = "%{x:.0%} of the allowed blends are below %{y:.3g}<extra></extra>"
        figure.add_scatter(
            x=fractions,
            y=variances,
            name=name,
            line={"color": colour, "width": 2.5, "dash": ("solid", "dash", "dashdot")[position % 3]},
            hovertemplate=hover,
        )
        mean = {"color": colour, "width": 1, "dash": "dot"}
        figure.add_scatter(
            x=[0, 1], y=[design.average_variance] * 2, mode="lines", line=mean, showlegend=False, hoverinfo="skip"
        )
        if precision:
            _mark_precision(figure, design, precision, colour)
    if precision:
        figure.add_vline(precision.share, line={"color": GREY, "dash": "dash", "width": 1})
    scale = (
        {"type": "log", "dtick": "D2", "tickformat": "~g", "minorloglabels": "complete"}
        if needs_log_scale(designs)
        else {"rangemode": "tozero"}
    )
    xaxis = {"title": {"text": "Fraction of the allowed blends"}, "tickformat": ".0%", "range": [0, 1.01]}
    return finish(figure, 410, xaxis=xaxis, yaxis={"title": {"text": "Prediction variance"}, **scale})


def _mark_precision(figure: go.Figure, design: Design, precision: Precision, colour: str) -> None:
    share = precision.share_met(design)
    if not share:
        return
    figure.add_scatter(
        x=[share],
        y=[min(precision.variance_limit(design), design.max_variance)],
        showlegend=False,
        text=f"{share:.0%} within ±{precision.within:g}  ",
        textposition="top left",
        hoverinfo="text",
        mode="markers+text",
        marker={"color": colour, "size": 11},
        textfont_color=colour,
    )


def _stock_words(used: float, stock: float, unit: str) -> str:
    """An unlimited stock is NaN."""
    words = literal(f"{phrases.number(used, 4)} {unit} used")
    if np.isnan(stock):
        return f"{words}, unlimited"
    difference = phrases.number(round(abs(stock - used), 9), 4)
    return f"{words}, {difference} {'short' if used > stock + 1e-9 else 'left'}"


def stock_figure(design: Design, colour: str) -> go.Figure:
    """Each ingredient's stock as one bar, split into used and left."""
    problem = design.problem
    used = design.stock_used[problem.weighed]
    names = [problem.names[at] for at in problem.weighed]
    stock = np.array([problem.ingredients[at].stock for at in problem.weighed], float)
    share = np.where(np.isnan(stock), 0, np.minimum(used / np.maximum(stock, 1e-300), 1))
    words = [_stock_words(amount, limit, problem.unit) for amount, limit in zip(used, stock, strict=True)]
    shades = np.where(used > stock + 1e-9, RED, colour)
    figure = go.Figure()
    figure.add_bar(x=share, orientation="h", name="Used", marker_color=shades, hovertext=words, hoverinfo="text")
    figure.add_bar(x=1 - share, orientation="h", name="Left", marker_color=GRID, hovertext=words, hoverinfo="text")
    texts = [
        {"x": 1, "y": row, "text": x, "showarrow": False, "xanchor": "left", "xshift": 4} for row, x in enumerate(words)
    ]
    margin = {"t": 5, "b": 5, "r": 15 + 6.2 * max(map(len, words))}
    axes = {"xaxis": {"visible": False, "range": [0, 1]}, "yaxis": name_axis(names)}
    height = 20 + row_height(names, 24) * len(words)
    return finish(figure, height, barmode="stack", showlegend=False, margin=margin, annotations=texts, **axes)


def trace_figure(steps: Sequence[SearchStep], criterion: str, colour: str) -> go.Figure:
    """The four panels of the paper's Figure 2."""
    titles = (
        "Neighbourhood visited",
        "Number of runs",
        f"{criterion}-efficiency against the final design",
        "Time (ms)",
    )
    figure = make_subplots(2, 2, subplot_titles=titles, vertical_spacing=0.2, horizontal_spacing=0.1)
    moves, runs, efficiencies, seconds = zip(*steps, strict=True)
    line = {"line": {"color": colour, "shape": "hv"}, "mode": "lines"}
    figure.add_scatter(y=moves, mode="markers", marker={"color": colour, "size": 6}, row=1, col=1)
    figure.add_scatter(y=runs, **line, row=1, col=2)
    figure.add_scatter(y=efficiencies, **line, row=2, col=1)
    figure.add_bar(y=1000 * np.array(seconds), marker_color=colour, row=2, col=2)
    order = [move for move in ("start", "anneal", "N0", "N1", "N2", "N3", "proof", "tidy") if move in moves]
    figure.update_yaxes(categoryorder="array", categoryarray=order, row=1, col=1)
    figure.update_yaxes(tickformat=".1%", row=2, col=1)
    figure.update_xaxes(title_text="Step", row=2)
    figure.update_annotations(font_size=13)
    return finish(figure, 460, showlegend=False)
