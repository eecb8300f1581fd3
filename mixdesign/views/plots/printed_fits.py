"""A fit's figures for the report."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mixdesign.analysis.fitting.fits import Fit
from mixdesign.region.arrays import Floats
from mixdesign.views.plots.fits import common_range, left_out
from mixdesign.views.plots.style import GREY, ORANGE, RED, TEAL, in_lines, row_height
from mixdesign.views.profile import Profile

PANELS_IN_A_ROW = 8


def fit_print(fit: Fit) -> Figure:
    """Measured against predicted, and the effects."""
    names = [effect.name for effect in fit.effects]
    figure = Figure((9, max(3, 0.8 + row_height(names, 22) * len(names) / 90)), layout="constrained")
    parity, effects = figure.subplots(1, 2)
    measured, predicted = left_out(fit)
    ends = common_range(measured, predicted)
    suspects = fit.posterior.outliers
    predicted = np.clip(predicted, *ends)
    parity.plot(ends, ends, ":", color=GREY)
    for side, marker in ((-1, "v"), (0, "o"), (1, "^")):
        runs = np.setdiff1d(np.flatnonzero(fit.observed.sides == side), suspects)
        parity.plot(predicted[runs], measured[runs], marker, color=TEAL, markersize=5)
    parity.plot(predicted[suspects], measured[suspects], "X", color=RED, markersize=8, clip_on=False)
    for at in suspects:
        parity.annotate(f"  Run {fit.positions[at] + 1}", (predicted[at], measured[at]), fontsize=8)
    parity.set(xlim=ends, ylim=ends, xlabel="Predicted with that blend left out", ylabel="Measured")
    for row, effect in enumerate(fit.effects):
        effects.plot(effect.interval or [effect.effect] * 2, [row] * 2, color=TEAL)
        effects.plot(effect.effect, row, "o", color=TEAL, markerfacecolor=TEAL if effect.is_sure else "white")
    effects.axvline(0, color=GREY, linewidth=0.8)
    effects.set_yticks(range(len(names)), ["\n".join(in_lines(name)) for name in names], fontsize=9)
    effects.set(xlabel="Effect across its range", ylim=(max(len(names), 1) - 0.5, -0.5))
    for axes in (parity, effects):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def profile_prints(profile: Profile, row: Floats) -> list[Figure]:
    """The profiler at one blend, in as many figures as its columns need."""
    state = profile.at(row)
    responses = profile.layout["responses"]
    all_columns = np.array(profile.layout["columns"])
    figures = []
    for columns in np.array_split(all_columns, math.ceil(len(all_columns) / PANELS_IN_A_ROW)):
        figure = Figure((1.4 + 1.1 * len(columns), 0.8 + 1.2 * len(responses)), layout="constrained")
        grid = figure.subplots(len(responses), len(columns), sharex="col", sharey="row", squeeze=False)
        for (at, place), axes in np.ndenumerate(grid):
            _panel(axes, state, columns[place], responses[at], at)
            axes.label_outer()
        figures.append(figure)
    return figures


def _panel(axes: Any, state: dict[str, Any], column: dict[str, Any], response: dict[str, Any], at: int) -> None:
    traces = [trace for trace in state["traces"] if trace["at"] == column["at"]]
    for trace in traces:
        middle, *band = np.array(trace["y"][at], float)
        if band:
            edge = 4 if len(middle) == 1 else 0  # the band of a single point shows only by its edge
            axes.fill_between(trace["x"], *band, color=TEAL, alpha=0.2, linewidth=edge)
        axes.plot(trace["x"], middle, ":" if len(middle) > 1 else "o", color=TEAL, markersize=3)
        axes.plot(trace["x"], np.where(trace["near"], middle, np.nan), color=TEAL)
    for limit in response["limits"]:
        axes.axhline(limit, color=ORANGE, linewidth=0.8)
    axes.plot(*np.array([state["values"][column["at"]], state["predictions"][at]["value"]], float), "ko", markersize=4)
    title = f"{column['name']} ({column['unit']})" if column["unit"] else column["name"]
    axes.set_xlabel("\n".join(in_lines(title, 14)), fontsize=8)
    axes.set_ylabel("\n".join(in_lines(response["title"], 16)), fontsize=8)
    axes.set_xticks(column["ends"], ["\n".join(in_lines(end, 8)) for end in column["end_words"]])
    axes.tick_params(labelsize=7)
