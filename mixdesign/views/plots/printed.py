"""Figures for print and for the report. None touches pyplot, whose state threads would share."""

import io
import threading
import warnings
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import PercentFormatter
from ternary import TernaryAxesSubplot

from mixdesign.analysis.fitting.fits import Fit
from mixdesign.design.scores import Design
from mixdesign.problem import phrases
from mixdesign.region.arrays import Floats
from mixdesign.region.runs import Runs
from mixdesign.views.plots.blends import COLOUR_SCALE, line_blends
from mixdesign.views.plots.labels import count_labels
from mixdesign.views.plots.responses import response_surface
from mixdesign.views.plots.scores import fds_curve, needs_log_scale
from mixdesign.views.plots.strips import strips_of
from mixdesign.views.plots.style import GREY, ORANGE, TEAL, design_colour, in_lines, row_height
from mixdesign.views.plots.ternary_view import Frame, Surface, TernaryView, has_area, to_plane, to_shares

_saving = threading.Lock()


def render(figure: Figure, file_format: str) -> bytes:
    """No text is read as a formula: an ingredient may be called $5_$6."""
    for text in figure.findobj(matplotlib.text.Text):
        text.set_parse_math(False)
    output = io.BytesIO()
    # SVG keeps its text as text, so that the reader's fonts cover every script.
    with _saving, matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(output, format=file_format, dpi=300, bbox_inches="tight")
    return output.getvalue()


def _axes(width: float, height: float) -> tuple[Figure, Any]:
    figure = Figure((width, height))
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _wrapped(name: str, width: int = 24) -> str:
    return "\n".join(in_lines(name, width))


def _legend(axes: Any, handles: list[Any], labels: list[str], **options: Any) -> None:
    # Labels are set afterwards, because Matplotlib hides those that start with an underscore.
    legend = axes.legend(handles, ["x"] * len(labels), frameon=False, fontsize=9, **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(_wrapped(label))


def ternary_print(view: TernaryView, design: Design, colour: str, contour: bool = False) -> Figure:
    return triangle_print(view, design.new, colour, view.surface(design) if contour else None)


def triangle_print(view: TernaryView, runs: Runs, colour: str, surface: Surface | None) -> Figure:
    figure, axes = _axes(6, 5.4)
    frame = view.frame
    _draw_triangle(axes, frame)
    for outline in view.outlines:
        points = _on_axes(frame, outline)
        if surface or has_area(outline):
            axes.plot(*points.T, color=TEAL, linewidth=1.4)
        else:  # thick, so that it shows on the triangle's edge
            axes.plot(*points.T, color=TEAL, linewidth=4, marker="o", markersize=4)
        if not surface:
            axes.fill(*points.T, color=TEAL, alpha=0.13, linewidth=0)
    if surface:
        _draw_surface(figure, axes, frame, surface)
    done = view.done_marks()
    new = view.marks(runs)
    for marks, shade, symbol, label in ((done, GREY, "D", "Already made"), (new, colour, "o", "New runs")):
        if len(marks.counts):
            style = {"color": shade, "marker": symbol, "markersize": 8, "markeredgecolor": "white", "linestyle": ""}
            axes.plot(*_on_axes(frame, marks.shares).T, zorder=5, label=label, **style)
    counts = count_labels(view, done, new)
    for leader in counts.leaders:
        axes.plot(*_on_axes(frame, leader).T, color=GREY, linewidth=0.6)
    halo = [withStroke(linewidth=2, foreground="white")] if surface else []
    for spot, text in zip(_on_axes(frame, counts.spots), counts.texts, strict=True):
        axes.text(*spot, text, ha="center", va="center", weight="bold", fontsize=10, zorder=6, path_effects=halo)
    for name, spot in zip(view.names, ((50, 92), (0, -8), (100, -8)), strict=True):
        axes.text(*spot, _wrapped(f"{name} (%)"), ha="center", va="bottom" if spot[1] > 0 else "top", fontsize=11)
    if len(done.counts):
        axes.legend(frameon=False, fontsize=9, loc="upper left")
    axes.set(aspect="equal", xlim=(-8, 108), ylim=(-13, 97))
    axes.axis("off")
    return figure


def _on_axes(frame: Frame, shares: Floats) -> Floats:
    """Coordinates in the printed triangle, whose sides are 100 long."""
    return 100 * to_plane(frame.enlarged(shares))


def _draw_triangle(axes: Any, frame: Frame) -> None:
    triangle = TernaryAxesSubplot(ax=axes, scale=100)
    steps = round(frame.side / frame.tick)
    triangle.boundary(linewidth=1)
    triangle.gridlines(multiple=100 / steps, color=GREY, linewidth=0.4)
    for side, least in zip("rlb", frame.least, strict=True):
        ticks = [phrases.number(100 * (least + at * frame.tick)) for at in range(steps + 1)]
        places = np.linspace(0, 100, steps + 1).tolist()
        triangle.ticks(ticks, places, axis=side, linewidth=0.6, fontsize=8, offset=0.02)


def _draw_surface(figure: Figure, axes: Any, frame: Frame, surface: Surface) -> None:
    ground = surface.ground
    scale = {"cmap": COLOUR_SCALE, "norm": BoundaryNorm(surface.levels, 180)}
    for x, y, values in ground.patches(surface.values):
        points = _on_axes(frame, to_shares(np.dstack([x, y])))
        axes.contourf(points[..., 0], points[..., 1], values, surface.levels, **scale)
    dots = axes.scatter(*_on_axes(frame, ground.dots).T, 25, ground.at_dots(surface.values), zorder=3, **scale)
    figure.colorbar(dots, ax=axes, shrink=0.6, format="%.4g", label=_wrapped(surface.title, 40))


def line_print(design: Design, colour: str) -> Figure:
    figure, axes = _axes(6, 3)
    problem = design.problem
    index = design.space.region.varying[0]
    along = line_blends(design.space)
    axes.plot(along[:, index], 0 * along[:, index], ".-", color=TEAL, alpha=0.4, linewidth=6, clip_on=False)
    axes.plot(along[:, index], design.variance(along), color=colour)
    for runs, shade, symbol in ((Runs.done_in(problem), GREY, "D"), (design.new, colour, "o")):
        blends, counts = runs.by_blend()
        axes.scatter(blends[:, index], np.zeros(len(blends)), color=shade, marker=symbol, clip_on=False, zorder=5)
        for rank, at in enumerate(np.argsort(blends[:, index])):
            text = f"({counts[at]})" if symbol == "D" else f"{counts[at]}"
            axes.annotate(
                text, (blends[at, index], 0), (0, 7 + 11 * (rank % 2)), textcoords="offset points", ha="center"
            )
    axes.set(xlim=(0, 1), ylim=(0, None), xlabel=_wrapped(problem.names[index]), ylabel="Prediction variance")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return figure


def strips_print(design: Design, colour: str) -> Figure:
    strips = strips_of(design)
    shift = 0.22 if design.problem.done else 0.0  # keeps new runs apart from those already made
    names = [strip.name for strip in strips]
    figure, axes = _axes(5.5, 0.3 + row_height(names, 50 if shift else 30) * len(strips) / 75)
    for row, strip in enumerate(strips):
        axes.plot([0, 1], [row] * 2, color="#D0D5D9", linewidth=3)
        axes.text(-0.04, row, strip.ends[0], ha="right", va="center", fontsize=8)
        axes.text(1.04, row, strip.ends[1], ha="left", va="center", fontsize=8)
        for clusters, shade, symbol, y in ((strip.new, colour, "o", row - shift), (strip.done, GREY, "s", row + shift)):
            for place, runs, _ in clusters:
                axes.plot(place, y, symbol, color=shade, markersize=14 if runs > 1 else 5)
                label = str(runs) if runs > 1 else ""
                axes.text(place, y, label, color="white", ha="center", va="center", fontsize=8)
    axes.set(xlim=(-0.16, 1.2), ylim=(len(strips) - 0.5, -0.5), xticks=[], frame_on=False)
    axes.set_yticks(range(len(names)), list(map(_wrapped, names)), fontsize=9)
    axes.tick_params(length=0)
    return figure


def fds_print(designs: Mapping[str, Design]) -> Figure:
    figure, axes = _axes(6.5, 3.4)
    lines = []
    for position, (label, design) in enumerate(designs.items()):
        linestyle = ("-", "--", "-.")[position % 3]
        lines += axes.plot(*fds_curve(design), color=design_colour(label, position), linestyle=linestyle)
    axes.set(xlabel="Fraction of the allowed blends", ylabel="Prediction variance", xlim=(0, 1.01))
    if needs_log_scale(designs):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(_minor_tick_label)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    _legend(axes, lines, list(designs), loc="upper left")
    return figure


def _minor_tick_label(value: float, _position: int) -> str:
    """Between the powers of ten, only 2 and 5 are labelled."""
    first_digit = f"{value:e}"[0]
    return f"{value:g}" if first_digit in "25" else ""


def blends_print(design: Design, colour: str, view: TernaryView | None, contour: bool = False) -> Figure:
    """The triangle, or the line where only two ingredients vary and there is no view."""
    return line_print(design, colour) if view is None else ternary_print(view, design, colour, contour)


def response_print(view: TernaryView, fit: Fit) -> Figure:
    runs = Runs.once_each(fit.observed.rows, view.space.region.factors)
    return triangle_print(view, runs, ORANGE, response_surface(view, fit))
