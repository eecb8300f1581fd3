"""Colours and layout that work on light and dark pages alike."""

import html
from typing import Any

import plotly.graph_objects as go

TEAL, ORANGE, GREY = "#12939A", "#E07B1A", "#8A9199"
OTHERS = ("#8B6FD6", "#D6558A", "#4C8BE0", "#6BA539", "#C9A227", "#B5653F", "#5FB8D9", "#9C7A97")
FAINT, GRID = "rgba(138,145,153,0.13)", "rgba(138,145,153,0.3)"
REGION = "rgba(18,147,154,0.13)"


def design_colour(label: str, position: int = 0) -> str:
    return {"I-optimal": TEAL, "D-optimal": ORANGE, "Recommended": OTHERS[0], "Today": GREY, "Before": GREY}.get(
        label, OTHERS[position % len(OTHERS)]
    )


def literal(text: str) -> str:
    """Users' text for Plotly, which would otherwise render tags and formulas."""
    return html.escape(text, quote=False).replace("$", "&#36;")


def shortened(name: str, most: int = 24) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"


def finish(figure: go.Figure, height: int, **layout: Any) -> go.Figure:
    figure.update_layout(
        height=height,
        margin={"l": 10, "r": 10, "t": 30, "b": 10},
        paper_bgcolor="rgba(0,0,0,0)",
        plot_bgcolor="rgba(0,0,0,0)",
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
    )
    return figure.update_layout(**layout)
