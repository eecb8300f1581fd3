"""Colours and layout that work on light and dark pages alike."""

import html
import textwrap
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

TEAL, ORANGE, GREY, RED = "#12939A", "#E07B1A", "#8A9199", "#D64545"
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x", "star")
OTHERS = ("#8B6FD6", "#D6558A", "#4C8BE0", "#6BA539", "#C9A227", "#B5653F", "#5FB8D9", "#9C7A97")
FAINT, GRID = "rgba(138,145,153,0.13)", "rgba(138,145,153,0.3)"
REGION = "rgba(18,147,154,0.13)"
DESIGN_COLOURS = {"I-optimal": TEAL, "D-optimal": ORANGE, "Recommended": OTHERS[0], "Today": GREY, "Before": GREY}


def design_colour(label: str, position: int = 0) -> str:
    return DESIGN_COLOURS.get(label, OTHERS[position % len(OTHERS)])


def literal(text: str) -> str:
    """Escapes users' text for Plotly, which would otherwise render tags and formulas."""
    return html.escape(text, quote=False).replace("$", "&#36;")


def in_lines(name: str, width: int = 24) -> list[str]:
    return textwrap.wrap(name, width) or [""]


def wrapped(name: str, width: int = 24) -> str:
    """A name for Plotly, whole, on as many lines as it takes."""
    return "<br>".join(map(literal, in_lines(name, width)))


def row_height(names: Sequence[str], least: int = 30) -> int:
    """In pixels, for a plot with a `name_axis`."""
    return max(least, 6 + 16 * max((len(in_lines(name)) for name in names), default=0))


def name_axis(names: Sequence[str]) -> dict[str, object]:
    """Names as tick labels from the top down, so that one like 2020 is not taken for a number."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": list(map(wrapped, names))}
    return {**ticks, "range": [len(names) - 0.5, -0.5], "zeroline": False, "automargin": True}


def _merged(old: Any, new: Any) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}


def finish(figure: go.Figure, height: int, **layout: Any) -> go.Figure:
    """Gives a figure the usual layout, with `layout` merged over it."""
    usual = {
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
    }
    # Plotly's own `update_layout` would take half of a page's time.
    before = figure.layout.to_plotly_json()
    for key, value in _merged(usual, layout).items():
        figure.layout[key] = _merged(before.get(key), value)
    return figure
