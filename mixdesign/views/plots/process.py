"""A screen plot of a design with settings or blocks, run by run."""

import numpy as np
import plotly.graph_objects as go

from mixdesign.design.scores import Design
from mixdesign.problem import measures, phrases
from mixdesign.problem.process import setting_text
from mixdesign.region.moving import extents
from mixdesign.views.plots.blends import recipe_hover
from mixdesign.views.plots.style import GREY, finish, literal, name_axis

MOST_LABELLED = 120  # runs, for whose cells there is room for text
SHADING = [[0, "#F2F7F7"], [1, "#5DBDC2"]]


def plan_figure(design: Design, order: list[int]) -> go.Figure:
    """A row for each run, in this order, and a column for each ingredient and factor. Lines part the blocks."""
    problem = design.problem
    region = design.space.region
    rows = design.new.rows[order]
    stated = measures.shares(problem)
    size = len(problem.names)
    low, high = np.vstack([extents(region, stated), *(factor.ends for factor in problem.factors)]).T
    varying = [at for at in problem.weighed if high[at] - low[at] > 1e-7 * high[at]]
    columns = [*varying, *range(size, len(low))]
    values = np.hstack([measures.values_of(stated, rows), rows[:, size : len(low)]])
    texts = [
        [phrases.number(float(stated[at].of(row)), 3) for at in varying]
        + [literal(f"{setting_text(x):.12}") for x in region.factors.named(row[size : len(low)])]
        for row in rows
    ]
    cells = go.Heatmap(
        z=(values[:, columns] - low[columns]) / (high - low)[columns],
        y=np.arange(1, len(rows) + 1),
        text=texts,
        texttemplate="%{text}" if len(rows) <= MOST_LABELLED else None,
        textfont={"size": 11, "color": "#1C2529"},
        hovertext=[[recipe_hover(problem, row)] * len(columns) for row in rows],
        hoverinfo="text",
        colorscale=SHADING,
        zmin=0,
        zmax=1,
        showscale=False,
        xgap=2,
        ygap=1,
    )
    figure = go.Figure(cells)
    yaxis: dict[str, object] = {"title": {"text": "Run"}, "autorange": "reversed", "showgrid": False}
    if problem.blocks:
        numbers, firsts, sizes = np.unique(design.new.blocks[order], return_index=True, return_counts=True)
        for first in firsts[1:]:
            figure.add_shape(type="line", xref="paper", x0=0, x1=1, y0=first + 0.5, y1=first + 0.5, line_color=GREY)
        yaxis |= {"title": {"text": "Block"}, "tickvals": firsts + (sizes + 1) / 2, "ticktext": list(map(str, numbers))}
    names = [stated[at].title for at in varying] + [factor.title for factor in problem.factors]
    xaxis = name_axis(names) | {"range": None, "side": "top", "showgrid": False}
    return finish(figure, 110 + 17 * min(len(rows), MOST_LABELLED), xaxis=xaxis, yaxis=yaxis)
