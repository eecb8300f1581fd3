"""Where the blends lie, on screen: a triangle, a line, or ranges."""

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
from mixdesign.views.plots.view import Surface, TernaryView, has_area, to_shares

SCALE = "YlGnBu"


def recipe_hover(problem: Problem, row: Floats) -> str:
    parts = [f"{each.name} {each.words(float(each.of(row)))}" for each in measures.shares(problem)]
    parts += [factor.words(value) for factor, value in zip(problem.factors, row[len(parts) :], strict=False)]
    parts += [f"block {row[-1]:.0f}"] * bool(len(row) > len(parts) and row[-1] > 0)
    parts = [part for part in parts if not part.startswith(UNUSED)]
    return wrapped(", ".join(parts), 60)


def ternary_trace(shares: Floats, **options: object) -> go.Scatterternary:
    top, left, right = np.where(np.abs(shares) < 1e-9, 0, shares).T
    return go.Scatterternary(a=top, b=left, c=right, **{"hoverinfo": "skip", "showlegend": False, **options})


def _with_gaps(paths: list[Floats]) -> Floats:
    return np.vstack([np.vstack([path, np.full(3, np.nan)]) for path in paths])


def ternary_figure(
    view: TernaryView, design: Design | None = None, colour: str = TEAL, contour: bool = False, height: int = 410
) -> go.Figure:
    """The region, with any runs already made and the design's new ones."""
    figure = go.Figure()
    if design is not None and contour:
        add_contour(figure, view.surface(design))
    add_outlines(figure, view.outlines, filled=not contour)
    groups = [("Already made", view.done_marks(), GREY, "diamond")]
    if design is not None:
        groups.append(("New runs", view.marks(design.new), colour, "circle"))
    groups = [group for group in groups if len(group[1].counts)]
    for name, marks, shade, symbol in groups:
        hover = [
            "<br>".join([f"{name}: {count}", *(recipe_hover(view.problem, blend) for blend in blends[:3])])
            for count, blends in zip(marks.counts, marks.blends, strict=True)
        ]
        marker = {
            "size": 14 if symbol == "diamond" else 10,
            "color": shade,
            "symbol": symbol,
            "line": {"color": "white", "width": 1},
        }
        options = {"hovertext": hover, "hoverinfo": "text", "showlegend": bool(view.problem.done), "cliponaxis": False}
        figure.add_trace(ternary_trace(marks.shares, mode="markers", name=name, marker=marker, **options))
    counts = count_labels(
        view, *([marks for _, marks, _, symbol in groups if symbol == x] for x in ("diamond", "circle"))
    )
    if counts.leaders:
        figure.add_trace(ternary_trace(_with_gaps(counts.leaders), mode="lines", line={"color": GREY, "width": 1}))
    if counts.texts:
        font = {"size": 13, "weight": 600} | ({"color": "#111", "shadow": "0 0 3px white"} if contour else {})
        figure.add_trace(ternary_trace(counts.spots, mode="text", text=counts.texts, textfont=font, cliponaxis=False))
    return with_ternary_axes(figure, view, contour, height)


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
    bands: Any = (contourpy.contour_generator(*patch, fill_type="OuterOffset").filled(low, high) for patch in patches)
    polygons = (polygon for band in bands for polygon in zip(*band, strict=True))
    rings = [ring for points, offsets in polygons for ring in np.split(points, offsets[1:-1])]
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
    # Plotly centres its own titles on the corners, where long names are cut off.
    corners = ((0.5, 1, "center", "bottom", 14), (0.42, 0, "right", "top", -34), (0.58, 0, "left", "top", -34))
    names = [
        {
            "x": x,
            "y": y,
            "xanchor": across,
            "yanchor": up,
            "yshift": shift,
            "text": text.format(wrapped(name, 20 + 30 * y)),
        }
        | {"xref": "paper", "yref": "paper", "showarrow": False}
        for name, text, (x, y, across, up, shift) in zip(view.names, ("▲ {}", "◀ {}", "{} ▶"), corners, strict=True)
    ]
    lines = max(len(in_lines(name, 20)) for name in view.names)
    return finish(
        figure,
        height + 26 * lines,
        ternary={"sum": 1, "bgcolor": "#DDE1E4" if contour else FAINT, **axes},
        annotations=names,
        margin={"l": 35, "r": 35, "t": 35 + 9 * lines, "b": 42 + 17 * lines},
        legend={"orientation": "v", "x": -0.05, "y": 1, "yanchor": "top"},
    )


def add_contour(figure: go.Figure, surface: Surface) -> None:
    patches = surface.ground.patches(surface.values)
    shades = sample_colorscale(SCALE, np.linspace(0.02, 0.7, len(surface.levels) - 1).tolist())
    for low, high, shade in zip(surface.levels, surface.levels[1:], shades, strict=False):
        if (shares := filled_rings(patches, low, high)) is not None:
            figure.add_trace(
                ternary_trace(shares, mode="lines", fill="toself", fillcolor=shade, line={"color": shade, "width": 0.5})
            )
    if len(surface.ground.dots):
        bands = np.searchsorted(surface.levels[1:-1], surface.ground.at_dots(surface.values))
        dots = {"size": 9, "color": np.array(shades)[bands].tolist()}
        figure.add_trace(ternary_trace(surface.ground.dots, mode="markers", marker=dots, cliponaxis=False))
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
    figure.add_trace(ternary_trace(np.full((1, 3), 1 / 3), mode="markers", marker=key))


def line_blends(space: Space, count: int = 101, settings: tuple[float, ...] = ()) -> Floats:
    """A region with two varying ingredients, along each piece from end to end, with a row of NaN between pieces."""
    (index, other), lines = space.region.varying, []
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
    figure.add_scatter(
        x=position(ends := line_blends(space, 2)),
        y=np.zeros(len(ends)),
        mode="lines+markers",
        marker={"color": TEAL, "size": 8},
        line={"color": TEAL, "width": 8},
        opacity=0.5,
        name="Allowed",
    )
    groups = [("Already made", Runs.done_in(problem), GREY, "diamond")]
    groups += [] if design is None else [("New runs", design.new, colour, "circle")]
    for name, runs, shade, symbol in (group for group in groups if len(group[1])):
        blends, counts = runs.by_blend()
        sides = np.array(["top center", "bottom center"])[np.argsort(np.argsort(position(blends))) % 2]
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
    title = wrapped(f"{problem.names[index]}{'*' * pseudo} (the rest is {problem.names[other]})", 45)
    xaxis = {"title": {"text": title}, "tickformat": ".0%", "range": [-0.03, 1.03]}
    return finish(figure, 340 if curve else 200, xaxis=xaxis, yaxis={"visible": curve})


def ranges_figure(problem: Problem, space: Space) -> go.Figure:
    """The range that each ingredient can really take."""
    region, stated = space.region, measures.shares(problem)
    names, words, ends = [problem.names[at] for at in problem.weighed], [], extents(region, stated)[problem.weighed]
    for at, span in zip(problem.weighed, ends, strict=True):
        each, floor = stated[at], region.presence.floors[at]
        if is_optional := bool(floor > region.lower[at] and region.upper[at] and not np.ptp(each.bottom)):
            span[0] = each.top[at] * floor
        low, high = span
        words.append(
            "0, or " * is_optional + f"{phrases.number(low, 4)} to " * bool(high - low > 1e-7 * high) + each.words(high)
        )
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
