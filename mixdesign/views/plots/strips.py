"""Every run on each ingredient's own range: the view of a design that works for any number of ingredients."""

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


class Pile(NamedTuple):
    place: float  # from 0 at the least to 1 at the most
    runs: int
    words: str


class Strip(NamedTuple):
    name: str
    ends: tuple[str, str]
    new: list[Pile]
    done: list[Pile]


def strips_of(design: Design) -> list[Strip]:
    region, stated = design.space.region, shares(design.problem)
    measures = [stated[at] for at in design.problem.weighed] + derived_measures(design.problem)
    return [
        Strip(
            each.name,
            (phrases.number(low, 4), each.words(high)),
            *(_piles(each, runs, low, high) for runs in (design.new, Runs.done_in(design.problem))),
        )
        for each, (low, high) in zip(measures, extents(region, measures), strict=True)
        if high - low > 1e-7 * abs(high)
    ]


def _piles(measure: Measure, runs: Runs, low: float, high: float) -> list[Pile]:
    """The nearest two are joined, again and again, until all are apart."""
    values, width = np.repeat(measure.of(runs.rows), runs.replicates), (high - low) or 1
    values = np.sort(values[~np.isnan(values)])
    groups: list[Floats] = np.split(values, np.flatnonzero(np.diff((values / width * 200).round())) + 1)
    places = [float(np.clip((x.mean() - low) / width, 0, 1)) for x in groups if len(x)]
    while len(places) > 1 and (gaps := np.diff(places)).min() < CLOSE:
        at = int(gaps.argmin())
        groups[at : at + 2] = [np.concatenate(groups[at : at + 2])]
        places[at : at + 2] = [float(np.clip((groups[at].mean() - low) / width, 0, 1))]
    return [
        Pile(place, len(x), f"{phrases.number(x[0], 4)} to " * bool(x[0] < x[-1]) + measure.words(x[-1]))
        for place, x in zip(places, groups, strict=False)
    ]


def strips_figure(design: Design, colour: str) -> go.Figure:
    strips, figure = strips_of(design), go.Figure()
    shift = 0.16 if design.problem.done else 0
    for field, name, shade, symbol, offset in (
        ("new", "New runs", colour, "circle", -shift),
        ("done", "Already made", GREY, "square", shift),
    ):
        if piles := [(row + offset, pile) for row, strip in enumerate(strips) for pile in getattr(strip, field)]:
            figure.add_scatter(
                x=[pile.place for _, pile in piles],
                y=[row for row, _ in piles],
                name=name,
                mode="markers+text",
                text=[str(pile.runs) * (pile.runs > 1) for _, pile in piles],
                textfont={"color": "white", "size": 11, "weight": 600},
                marker={
                    "color": shade,
                    "symbol": symbol,
                    "opacity": 1,
                    "size": [19 if x.runs > 1 else 8 for _, x in piles],
                },
                hovertext=[f"{phrases.count(pile.runs, 'run')}: {pile.words}" for _, pile in piles],
                hoverinfo="text",
                cliponaxis=False,
            )
    line = {"type": "line", "x0": 0, "x1": 1, "layer": "below", "line": {"color": GRID, "width": 4}}
    lines = max((len(in_lines(strip.name, NAME_WIDTH)) for strip in strips), default=1)
    marks_height = 40 if shift else 22
    above = {"yanchor": "bottom", "yshift": marks_height / 2 - 3, "showarrow": False}
    titles = []
    for row, strip in enumerate(strips):
        label = {"text": wrapped(strip.name, NAME_WIDTH), "x": 0, "xanchor": "left", "xshift": -10, "align": "left"}
        ends = {
            "text": literal(" to ".join(strip.ends)),
            "x": 1,
            "xanchor": "right",
            "xshift": 10,
            "font": {"size": 11},
        }
        titles += [above | label | {"y": row}, above | ends | {"y": row}]
    row_height = marks_height + 6 + 15 * lines
    below = marks_height / 2 / row_height
    return finish(
        figure,
        row_height * len(strips) + (35 if shift else 10),
        shapes=[line | {"y0": row, "y1": row} for row in range(len(strips))],
        annotations=titles,
        xaxis={"visible": False, "range": [0, 1], "fixedrange": True},
        yaxis={"visible": False, "range": [len(strips) - 1 + below, below - 1], "fixedrange": True},
        margin={"l": 12, "r": 12, "t": 30 if shift else 5, "b": 5},
        showlegend=bool(shift),
        legend={"y": 1},
    )
