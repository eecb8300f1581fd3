"""The strip plot, which suits any number of ingredients: it shows every run on each ingredient's own range."""

from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from mixdesign.design.scores import Design
from mixdesign.problem import phrases
from mixdesign.problem.derived import derived_measures
from mixdesign.problem.measures import Measure, shares
from mixdesign.region.arrays import Floats
from mixdesign.region.moving import extents
from mixdesign.region.runs import Runs
from mixdesign.views.plots.style import GREY, GRID, finish, in_lines, literal, wrapped

STRIPS_CAPTION = "Each ingredient on its own range. A dot is a run, and a number counts runs at or near one amount."
NAME_WIDTH = 40  # in letters
CLOSE = 0.08  # of a range: nearer runs share one mark, since two would overlap


class Cluster(NamedTuple):
    """Runs that share one mark."""

    place: float  # from 0 at the least to 1 at the most
    runs: int
    words: str


class Strip(NamedTuple):
    name: str
    ends: tuple[str, str]
    new: list[Cluster]
    done: list[Cluster]


def strips_of(design: Design) -> list[Strip]:
    problem = design.problem
    stated = shares(problem)
    measures = [stated[at] for at in problem.weighed] + derived_measures(problem)
    done = Runs.done_in(problem)
    return [
        Strip(
            name=measure.name,
            ends=(phrases.number(low, 4), measure.words(high)),
            new=_clusters(measure, design.new, low, high),
            done=_clusters(measure, done, low, high),
        )
        for measure, (low, high) in zip(measures, extents(design.space.region, measures), strict=True)
        if high - low > 1e-7 * abs(high)
    ]


def _clusters(measure: Measure, runs: Runs, low: float, high: float) -> list[Cluster]:
    """The nearest two are joined, again and again, until all are apart."""
    width = (high - low) or 1
    values = np.repeat(measure.of(runs.rows), runs.replicates)
    values = np.sort(values[~np.isnan(values)])
    if not len(values):
        return []

    def place(group: Floats) -> float:
        return float(np.clip((group.mean() - low) / width, 0, 1))

    def words(group: Floats) -> str:
        most = measure.words(group[-1])
        return f"{phrases.number(group[0], 4)} to {most}" if group[0] < group[-1] else most

    bins = (values / width * 200).round()
    groups: list[Floats] = np.split(values, np.flatnonzero(np.diff(bins)) + 1)
    places = [place(group) for group in groups]
    while len(places) > 1 and np.diff(places).min() < CLOSE:
        at = int(np.diff(places).argmin())
        joined = np.concatenate(groups[at : at + 2])
        groups[at : at + 2] = [joined]
        places[at : at + 2] = [place(joined)]
    return [Cluster(place(group), len(group), words(group)) for group in groups]


def strips_figure(design: Design, colour: str) -> go.Figure:
    strips = strips_of(design)
    has_done = bool(design.problem.done)
    shift = 0.16 if has_done else 0  # keeps new runs apart from those already made
    new = [(row - shift, cluster) for row, strip in enumerate(strips) for cluster in strip.new]
    done = [(row + shift, cluster) for row, strip in enumerate(strips) for cluster in strip.done]
    figure = go.Figure()
    _add_clusters(figure, new, "New runs", colour, "circle")
    _add_clusters(figure, done, "Already made", GREY, "square")
    line = {"type": "line", "x0": 0, "x1": 1, "layer": "below", "line": {"color": GRID, "width": 4}}
    name_lines = max((len(in_lines(strip.name, NAME_WIDTH)) for strip in strips), default=1)
    marks_height = 40 if has_done else 22
    row_height = marks_height + 6 + 15 * name_lines
    below = marks_height / 2 / row_height
    return finish(
        figure,
        row_height * len(strips) + (35 if has_done else 10),
        shapes=[line | {"y0": row, "y1": row} for row in range(len(strips))],
        annotations=_titles(strips, marks_height),
        xaxis={"visible": False, "range": [0, 1], "fixedrange": True},
        yaxis={"visible": False, "range": [len(strips) - 1 + below, below - 1], "fixedrange": True},
        margin={"l": 12, "r": 12, "t": 30 if has_done else 5, "b": 5},
        showlegend=has_done,
        legend={"y": 1},
    )


def _add_clusters(figure: go.Figure, placed: list[tuple[float, Cluster]], name: str, colour: str, symbol: str) -> None:
    """`placed` has each cluster with its y."""
    if not placed:
        return
    clusters = [cluster for _, cluster in placed]
    sizes = [19 if cluster.runs > 1 else 8 for cluster in clusters]
    figure.add_scatter(
        x=[cluster.place for cluster in clusters],
        y=[y for y, _ in placed],
        name=name,
        mode="markers+text",
        text=[str(cluster.runs) if cluster.runs > 1 else "" for cluster in clusters],
        textfont={"color": "white", "size": 11, "weight": 600},
        marker={"color": colour, "symbol": symbol, "opacity": 1, "size": sizes},
        hovertext=[f"{phrases.count(cluster.runs, 'run')}: {cluster.words}" for cluster in clusters],
        hoverinfo="text",
        cliponaxis=False,
    )


def _titles(strips: list[Strip], marks_height: int) -> list[dict[str, object]]:
    """Above each strip, its name on the left and its range on the right."""
    above = {"yanchor": "bottom", "yshift": marks_height / 2 - 3, "showarrow": False}
    left = above | {"x": 0, "xanchor": "left", "xshift": -10, "align": "left"}
    right = above | {"x": 1, "xanchor": "right", "xshift": 10, "font": {"size": 11}}
    titles = []
    for row, strip in enumerate(strips):
        titles.append(left | {"y": row, "text": wrapped(strip.name, NAME_WIDTH)})
        titles.append(right | {"y": row, "text": literal(" to ".join(strip.ends))})
    return titles
