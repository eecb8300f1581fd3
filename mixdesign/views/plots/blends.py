"""Screen plots of the region and a design's blends: a triangle, a line, or each ingredient's range."""

import math
from typing import Any

import contourpy
import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from mixdesign.design.scores import Design
from mixdesign.model.space import Space
from mixdesign.problem import measures, phrases
from mixdesign.problem.records import UNUSED, Problem
from mixdesign.region.arrays import Floats
from mixdesign.region.moving import extents
from mixdesign.region.runs import Runs
from mixdesign.views.plots.labels import count_labels
from mixdesign.views.plots.style import (
    FAINT,
    GREY,
    GRID,
    REGION,
    TEAL,
    finish,
    in_lines,
    name_axis,
    row_height,
    wrapped,
)
from mixdesign.views.plots.ternary_view import Marks, Surface, TernaryView, has_area, to_shares

COLOUR_SCALE = "YlGnBu"


def recipe_hover(problem: Problem, row: Floats) -> str:
    parts = [f"{share.name} {share.words(float(share.of(row)))}" for share in measures.shares(problem)]
    settings = row[len(parts) :]
    parts += [factor.words(value) for factor, value in zip(problem.factors, settings, strict=False)]
    has_a_block = len(row) > len(parts) and row[-1] > 0
    if has_a_block:
        parts.append(f"block {row[-1]:.0f}")
    parts = [part for part in parts if not part.startswith(UNUSED)]
    return wrapped(", ".join(parts), 60)


def ternary_trace(shares: Floats, **options: object) -> go.Scatterternary:
    top, left, right = np.where(np.abs(shares) < 1e-9, 0, shares).T
    return go.Scatterternary(a=top, b=left, c=right, **{"hoverinfo": "skip", "showlegend": False, **options})


def _with_gaps(paths: list[Floats]) -> Floats:
    """Joins the paths with rows of NaN, at which Plotly lifts the pen."""
    return np.vstack([np.vstack([path, np.full(3, np.nan)]) for path in paths])


def ternary_figure(
    view: TernaryView, design: Design | None = None, colour: str = TEAL, contour: bool = False, height: int = 410
) -> go.Figure:
    """The region, with any runs already made and the design's new ones."""
    figure = go.Figure()
    if design is not None and contour:
        add_contour(figure, view.surface(design))
    add_outlines(figure, view.outlines, filled=not contour)
    done = view.done_marks()
    _add_marks(figure, view.problem, done, "Already made", {"size": 14, "color": GREY, "symbol": "diamond"})
    new = None
    if design is not None:
        new = view.marks(design.new)
        _add_marks(figure, view.problem, new, "New runs", {"size": 10, "color": colour, "symbol": "circle"})
    counts = count_labels(view, done, new)
    if counts.leaders:
        figure.add_trace(ternary_trace(_with_gaps(counts.leaders), mode="lines", line={"color": GREY, "width": 1}))
    if counts.texts:
        font: dict[str, Any] = {"size": 13, "weight": 600}
        if contour:
            font |= {"color": "#111", "shadow": "0 0 3px white"}
        figure.add_trace(ternary_trace(counts.spots, mode="text", text=counts.texts, textfont=font, cliponaxis=False))
    return with_ternary_axes(figure, view, contour, height)


def _add_marks(figure: go.Figure, problem: Problem, marks: Marks, name: str, marker: dict[str, Any]) -> None:
    if not len(marks.counts):
        return
    hover = [
        "<br>".join([f"{name}: {count}", *(recipe_hover(problem, blend) for blend in blends[:3])])
        for count, blends in zip(marks.counts, marks.blends, strict=True)
    ]
    marker = marker | {"line": {"color": "white", "width": 1}}
    options = {"hovertext": hover, "hoverinfo": "text", "showlegend": bool(problem.done), "cliponaxis": False}
    figure.add_trace(ternary_trace(marks.shares, mode="markers", name=name, marker=marker, **options))


def add_outlines(figure: go.Figure, outlines: list[Floats], *, filled: bool) -> None:
    """A piece that has no area is drawn thick, so that it shows on the triangle's edge."""
    if areas := [outline for outline in outlines if has_area(outline)]:
        fill = {"fill": "toself" if filled else "none", "fillcolor": REGION}
        figure.add_trace(ternary_trace(_with_gaps(areas), mode="lines", line={"color": TEAL, "width": 1.5}, **fill))
    if lines := [outline for outline in outlines if not has_area(outline)]:
        width = 6 if filled else 2
        thick = {
            "line": {"color": TEAL, "width": width},
            "marker": {"color": TEAL, "size": width + 2},
            "cliponaxis": False,
        }
        figure.add_trace(ternary_trace(_with_gaps(lines), mode="lines+markers", opacity=0.7, **thick))


def filled_rings(patches: list[tuple[Floats, Floats, Floats]], low: float, high: float) -> Floats | None:
    """The borders of where the values lie between two levels, as shares with gaps."""
    rings: list[Floats] = []
    for patch in patches:
        band: Any = contourpy.contour_generator(*patch, fill_type="OuterOffset").filled(low, high)
        for points, offsets in zip(*band, strict=True):
            rings += np.split(points, offsets[1:-1])
    return as_paths(rings) if rings else None


def as_paths(lines: list[Floats]) -> Floats:
    return _with_gaps([np.maximum(to_shares(line), 0) for line in lines])


def with_ternary_axes(figure: go.Figure, view: TernaryView, contour: bool, height: int = 410) -> go.Figure:
    frame = view.frame
    axis = {"tickformat": ".3~%", "dtick": frame.tick, "gridcolor": GRID, "linecolor": GREY, "tickfont": {"size": 10}}
    axes = {
        f"{letter}axis": axis | {"min": least, "title": {"text": ""}}
        for letter, least in zip("abc", frame.least, strict=True)
    }
    lines = max(len(in_lines(name, 20)) for name in view.names)
    return finish(
        figure,
        height + 26 * lines,
        ternary={"sum": 1, "bgcolor": "#DDE1E4" if contour else FAINT, **axes},
        annotations=_corner_names(view),
        margin={"l": 35, "r": 35, "t": 35 + 9 * lines, "b": 42 + 17 * lines},
        legend={"orientation": "v", "x": -0.05, "y": 1, "yanchor": "top"},
    )


def _corner_names(view: TernaryView) -> list[dict[str, Any]]:
    """As annotations, because Plotly centres its own titles on the corners, where long names are cut off."""
    top, left, right = view.names
    on_paper = {"xref": "paper", "yref": "paper", "showarrow": False}
    above = on_paper | {"y": 1, "yanchor": "bottom", "yshift": 14}
    below = on_paper | {"y": 0, "yanchor": "top", "yshift": -34}
    return [
        above | {"x": 0.5, "xanchor": "center", "text": f"▲ {wrapped(top, 50)}"},
        below | {"x": 0.42, "xanchor": "right", "text": f"◀ {wrapped(left, 20)}"},
        below | {"x": 0.58, "xanchor": "left", "text": f"{wrapped(right, 20)} ▶"},
    ]


def add_contour(figure: go.Figure, surface: Surface) -> None:
    patches = surface.ground.patches(surface.values)
    shades = sample_colorscale(COLOUR_SCALE, np.linspace(0.02, 0.7, len(surface.levels) - 1).tolist())
    for low, high, shade in zip(surface.levels, surface.levels[1:], shades, strict=False):
        shares = filled_rings(patches, low, high)
        if shares is not None:
            figure.add_trace(
                ternary_trace(shares, mode="lines", fill="toself", fillcolor=shade, line={"color": shade, "width": 0.5})
            )
    if len(surface.ground.dots):
        bands = np.searchsorted(surface.levels[1:-1], surface.ground.at_dots(surface.values))
        dots = {"size": 9, "color": np.array(shades)[bands].tolist()}
        figure.add_trace(ternary_trace(surface.ground.dots, mode="markers", marker=dots, cliponaxis=False))
    figure.add_trace(_colour_bar(surface, shades))


def _colour_bar(surface: Surface, shades: list[str]) -> go.Scatterternary:
    """An invisible point that carries the bar, since filled lines cannot have one."""
    # Enough digits to tell the levels apart.
    digits = max(3, 2 + math.ceil(math.log10(np.abs(surface.levels).max() / np.ptp(surface.levels))))
    steps = [[(at + end) / len(shades), shade] for at, shade in enumerate(shades) for end in (0, 1)]
    ticks = {
        "tickvals": list(range(0, len(shades) + 1, 3)),
        "ticktext": [phrases.number(level, digits) for level in surface.levels[::3]],
    }
    bar = {
        "title": {"text": wrapped(surface.title, 16)},
        "thickness": 10,
        "len": 0.6,
        "x": 0.95,
        "y": 0.75,
        **ticks,
    }
    key = {"size": 0, "opacity": 0, "color": [0], "cmin": 0, "cmax": len(shades), "colorscale": steps, "colorbar": bar}
    return ternary_trace(np.full((1, 3), 1 / 3), mode="markers", marker=key)


def line_blends(space: Space, count: int = 101, settings: tuple[float, ...] = ()) -> Floats:
    """A region with two varying ingredients, along each piece from end to end, with a row of NaN between pieces."""
    index, other = space.region.varying
    lines = []
    for lower, upper in sorted(zip(*space.region.pieces[:2], strict=True), key=lambda piece: piece[0][index]):
        ends = np.array([lower, upper])
        ends[:, other] = upper[other], lower[other]
        lines += [np.linspace(ends[0], ends[1], count), np.nan * lower]
    return space.region.factors.beside(np.vstack(lines[:-1]), settings)


def line_figure(
    problem: Problem,
    space: Space,
    design: Design | None = None,
    colour: str = TEAL,
    *,
    pseudo: bool = False,
    curve: bool = False,
    settings: tuple[float, ...] = (),
) -> go.Figure:
    """Two ingredients: one proportion along a line. With `curve`, the variance is drawn above it."""
    index, other = space.region.varying

    def position(rows: Floats) -> Floats:
        blends = rows[:, : len(problem.names)]
        return (space.region.pseudocomponents(blends) if pseudo else blends)[:, index]

    along = line_blends(space, settings=settings)
    figure = go.Figure(
        go.Scatter(
            x=[0, 1], y=[0, 0], mode="lines", line={"color": GRID, "width": 8}, hoverinfo="skip", showlegend=False
        )
    )
    ends = line_blends(space, 2)
    figure.add_scatter(
        x=position(ends),
        y=np.zeros(len(ends)),
        mode="lines+markers",
        marker={"color": TEAL, "size": 8},
        line={"color": TEAL, "width": 8},
        opacity=0.5,
        name="Allowed",
    )
    groups = [("Already made", Runs.done_in(problem), GREY, "diamond")]
    if design is not None:
        groups.append(("New runs", design.new, colour, "circle"))
    for name, runs, shade, symbol in groups:
        if not len(runs):
            continue
        blends, counts = runs.by_blend()
        ranks = np.argsort(np.argsort(position(blends)))
        sides = np.where(ranks % 2 == 0, "top center", "bottom center")  # so that neighbours' labels do not collide
        figure.add_scatter(
            x=position(blends),
            y=np.zeros(len(blends)),
            mode="markers+text",
            name=name,
            text=[f"({count})" if symbol == "diamond" else f"<b>{count}</b>" for count in counts],
            textposition=sides.tolist(),
            marker={"size": 14, "color": shade, "symbol": symbol, "line": {"color": "white", "width": 1}},
            hovertext=[recipe_hover(problem, blend) for blend in blends],
            hoverinfo="text",
            cliponaxis=False,
        )
    if design is not None and curve:
        figure.add_scatter(
            x=position(along), y=design.variance(along), name="Prediction variance", line={"color": colour}
        )
    star = "*" if pseudo else ""
    title = wrapped(f"{problem.names[index]}{star} (the rest is {problem.names[other]})", 45)
    xaxis = {"title": {"text": title}, "tickformat": ".0%", "range": [-0.03, 1.03]}
    return finish(figure, 340 if curve else 200, xaxis=xaxis, yaxis={"visible": curve})


def ranges_figure(problem: Problem, space: Space) -> go.Figure:
    """The range that each ingredient can really take."""
    region = space.region
    shares = measures.shares(problem)
    names = [problem.names[at] for at in problem.weighed]
    ends = extents(region, shares)[problem.weighed]
    words = []
    for row, at in enumerate(problem.weighed):
        share = shares[at]
        floor = region.presence.floors[at]
        is_optional = floor > region.lower[at] and region.upper[at] and not np.ptp(share.bottom)
        if is_optional:  # its bar starts at the least that it has when present
            ends[row, 0] = share.top[at] * floor
        low, high = ends[row]
        extent = share.words(high)
        if high - low > 1e-7 * high:
            extent = f"{phrases.number(low, 4)} to {extent}"
        words.append(f"0, or {extent}" if is_optional else extent)
    most = np.nanmax(ends)
    bars = go.Bar(base=ends[:, 0], x=np.maximum(np.diff(ends)[:, 0], 0.004 * most), orientation="h", marker_color=TEAL)
    texts = [
        {"x": 1, "y": row, "text": text, "xref": "paper", "xanchor": "left", "showarrow": False}
        for row, text in enumerate(words)
    ]
    return finish(
        go.Figure(bars.update(hoverinfo="skip", width=0.6)),
        30 + row_height(names, 26) * len(words),
        annotations=texts,
        xaxis={"visible": False, "range": [0, 1.03 * most]},
        yaxis=name_axis(names),
        margin={"t": 5, "r": 15 + 7 * max(map(len, words))},
    )
