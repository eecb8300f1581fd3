"""Figures for print and for the report. None touches pyplot, whose state threads would share."""

import io
import threading
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import PercentFormatter
from ternary import TernaryAxesSubplot

from mixdesign.analysis.fits import Cost, Fit
from mixdesign.design.faults import row_noun
from mixdesign.design.scores import Design
from mixdesign.region.arrays import Floats
from mixdesign.region.runs import Runs
from mixdesign.region.traces import piepel_path
from mixdesign.region.union import Region
from mixdesign.views.analysis_tables import titled
from mixdesign.views.plots.blends import SCALE, line_blends
from mixdesign.views.plots.labels import needs_leader, place_labels
from mixdesign.views.plots.responses import SHADES, response_surface
from mixdesign.views.plots.scores import fds_curve, needs_log_scale
from mixdesign.views.plots.style import GREY, ORANGE, OTHERS, TEAL, design_colour, shortened
from mixdesign.views.plots.view import Surface, TernaryView, has_area, to_plane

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


def _legend(axes: Any, handles: list[Any], labels: list[str], **options: Any) -> None:
    # Labels are set afterwards, because Matplotlib hides those that start with an underscore.
    legend = axes.legend(handles, ["x"] * len(labels), frameon=False, fontsize=9, **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(shortened(label))


def ternary_print(view: TernaryView, design: Design, colour: str, contour: bool = False) -> Figure:
    return triangle_print(view, design.new, colour, view.surface(design) if contour else None)


def triangle_print(view: TernaryView, runs: Runs, colour: str, surface: Surface | None) -> Figure:
    figure, axes = _axes(6, 5.4)
    triangle = TernaryAxesSubplot(ax=axes, scale=100)
    triangle.boundary(linewidth=1)
    triangle.gridlines(multiple=10, color=GREY, linewidth=0.4)
    triangle.ticks(axis="lbr", multiple=20, linewidth=0.6, fontsize=8, offset=0.018)
    # python-ternary orders its corners right, top, left.
    order = [2, 0, 1]
    for outline in (outlines := view.outlines()):
        thick = {} if has_area(outline) or surface else {"linewidth": 4, "marker": "o", "markersize": 4}
        triangle.plot((100 * outline[:, order]).tolist(), **{"color": TEAL, "linewidth": 1.4, **thick})
        if not surface:
            axes.fill(*100 * to_plane(outline).T, color=TEAL, alpha=0.13, linewidth=0)
    if surface:
        ground, scale = surface.ground, {"cmap": SCALE, "norm": BoundaryNorm(surface.levels, 180)}
        for x, y, values in ground.patches(surface.values):
            axes.contourf(100 * x, 100 * y, values, surface.levels, **scale)
        dots = axes.scatter(*100 * to_plane(ground.dots).T, 25, ground.at_dots(surface.values), zorder=3, **scale)
        figure.colorbar(dots, ax=axes, shrink=0.6, format="%.4g", label=shortened(surface.title, 40))
    done, new = view.done_marks(), view.marks(runs)
    for marks, shade, symbol, label in ((done, GREY, "D", "Already made"), (new, colour, "o", "New runs")):
        if len(marks.counts):
            style = {"color": shade, "marker": symbol, "markersize": 8, "markeredgecolor": "white", "linestyle": ""}
            triangle.plot((100 * marks.shares[:, order]).tolist(), zorder=5, label=label, **style)
    shares = np.vstack([done.shares, new.shares])
    labels = place_labels(shares, outlines)
    for at in needs_leader(shares, labels):
        axes.plot(
            *100 * to_plane(np.array([shares[at], 0.2 * shares[at] + 0.8 * labels[at]])).T, color=GREY, linewidth=0.6
        )
    halo = [withStroke(linewidth=2, foreground="white")] if surface else []
    for spot, text in zip(
        100 * to_plane(labels), [*(f"({n})" for n in done.counts), *map(str, new.counts)], strict=True
    ):
        axes.text(*spot, text, ha="center", va="center", weight="bold", fontsize=10, zorder=6, path_effects=halo)
    for name, spot in zip(view.names, ((50, 94), (0, -10), (100, -10)), strict=True):
        axes.text(*spot, f"{shortened(name)} (%)", ha="center", va="center", fontsize=11)
    if len(done.counts):
        axes.legend(frameon=False, fontsize=9, loc="upper left")
    axes.set(aspect="equal", xlim=(-8, 108), ylim=(-13, 97))
    axes.axis("off")
    return figure


def line_print(design: Design, colour: str) -> Figure:
    figure, axes = _axes(6, 3)
    problem, index, along = design.problem, design.space.region.varying[0], line_blends(design.space)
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
    axes.set(xlim=(0, 1), ylim=(0, None), xlabel=shortened(problem.names[index]), ylabel="Prediction variance")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return figure


def composition_print(design: Design) -> Figure:
    figure, axes = _axes(6, 3)
    shades, numbers = (TEAL, ORANGE, *OTHERS), np.arange(1, len(design.new) + 1)
    bottoms = design.new.blends.cumsum(1) - design.new.blends
    bars = [
        axes.bar(
            numbers,
            heights,
            bottom=bottoms[:, at],
            color=shades[at % len(shades)],
            hatch=("", "//", "..", "xx")[at // len(shades)],
        )
        for at, heights in enumerate(design.new.blends.T)
    ]
    axes.set(xlabel=row_noun(design.problem).capitalize(), ylim=(0, 1), xticks=numbers[:: 1 + len(numbers) // 20])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _legend(axes, bars, design.problem.names, loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + len(bars) // 15)
    return figure


def fds_print(designs: Mapping[str, Design]) -> Figure:
    figure, axes = _axes(6.5, 3.4)
    lines = []
    for position, (label, design) in enumerate(designs.items()):
        lines += axes.plot(
            *fds_curve(design), color=design_colour(label, position), linestyle=("-", "--", "-.")[position % 3]
        )
    axes.set(xlabel="Fraction of the region", ylabel="Prediction variance", xlim=(0, 1.01))
    if needs_log_scale(designs):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "25" else "")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    _legend(axes, lines, list(designs), loc="upper left")
    return figure


def blends_print(design: Design, colour: str, view: TernaryView | None, contour: bool = False) -> Figure:
    """The triangle, or the line where only two ingredients vary and there is no view."""
    return line_print(design, colour) if view is None else ternary_print(view, design, colour, contour)


def traces_print(predictor: Fit | Cost, region: Region, reference: Floats, names: Sequence[str]) -> Figure:
    figure, axes = _axes(6, 3.4)
    paths = {index: path for index in region.varying if len(path := piepel_path(region, reference, index))}
    lines = [
        axes.plot(path[:, index] - reference[index], predictor.value(path), color=SHADES[at % len(SHADES)])[0]
        for at, (index, path) in enumerate(paths.items())
    ]
    axes.set(xlabel="Change from the reference blend", ylabel=shortened(titled(predictor.response), 40))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    _legend(axes, lines, [names[index] for index in paths], loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def response_print(view: TernaryView, predictor: Fit | Cost, blends: Floats) -> Figure:
    runs = Runs.once_each(blends, view.space.region.factors)
    return triangle_print(view, runs, ORANGE, response_surface(view, predictor))
