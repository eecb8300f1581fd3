"""A screen plot of the control's readings in the order of the runs."""

import plotly.graph_objects as go

from mixdesign.analysis.fitting.drift import Repeats
from mixdesign.views.plots.style import GREY, TEAL, finish

HEIGHT = 150


def drift_figure(repeats: Repeats) -> go.Figure:
    """Its scale is that of all the runs, so that drift is seen beside the differences between blends."""
    runs = repeats.runs + 1
    measured = repeats.fit.readings.y
    line = go.Scatter(x=runs, y=repeats.values, mode="lines+markers", line={"color": TEAL}, cliponaxis=False)
    line.hovertemplate = "Run %{x}: %{y}<extra></extra>"
    mean = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": {"color": GREY, "dash": "dot", "width": 1}}
    mean |= dict.fromkeys(("y0", "y1"), float(repeats.values.mean()))
    return finish(
        go.Figure(line),
        HEIGHT,
        margin={"t": 10},
        shapes=[mean],
        xaxis={"title": "Run", "tickvals": runs.tolist(), "fixedrange": True},
        yaxis={"range": [float(measured.min()), float(measured.max())], "nticks": 4, "fixedrange": True},
    )
