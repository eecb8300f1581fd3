"""A fit's figures for the report."""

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
    names = [each.name for each in fit.effects]
    figure = Figure((9, max(3, 0.8 + row_height(names, 22) * len(names) / 90)), layout="constrained")
    parity, effects = figure.subplots(1, 2)
    measured, predicted = left_out(fit)
    ends, suspects = common_range(measured, predicted), fit.posterior.outliers
    predicted = np.clip(predicted, *ends)
    parity.plot(ends, ends, ":", color=GREY)
    for side, marker in ((-1, "v"), (0, "o"), (1, "^")):
        runs = np.setdiff1d(np.flatnonzero(fit.observed.sides == side), suspects)
        parity.plot(predicted[runs], measured[runs], marker, color=TEAL, markersize=5)
    parity.plot(predicted[suspects], measured[suspects], "X", color=RED, markersize=8, clip_on=False)
    for at in suspects:
        parity.annotate(f"  Run {fit.positions[at] + 1}", (predicted[at], measured[at]), fontsize=8)
    parity.set(xlim=ends, ylim=ends, xlabel="Predicted with that blend left out", ylabel="Measured")
    for row, each in enumerate(fit.effects):
        effects.plot(each.interval or [each.effect] * 2, [row] * 2, color=TEAL)
        effects.plot(each.effect, row, "o", color=TEAL, markerfacecolor=TEAL if each.is_sure else "white")
    effects.axvline(0, color=GREY, linewidth=0.8)
    effects.set_yticks(range(len(names)), ["\n".join(in_lines(name)) for name in names], fontsize=9)
    effects.set(xlabel="Effect across its range", ylim=(max(len(names), 1) - 0.5, -0.5))
    for axes in (parity, effects):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def profile_prints(profile: Profile, row: Floats) -> list[Figure]:
    """The profiler at one blend, in as many figures as its columns need."""
    state, columns, responses = profile.at(row), profile.layout["columns"], profile.layout["responses"]
    figures = []
    for some in np.array_split(np.array(columns), -(-len(columns) // PANELS_IN_A_ROW)):
        figures.append(figure := Figure((1.4 + 1.1 * len(some), 0.8 + 1.2 * len(responses)), layout="constrained"))
        grid = figure.subplots(len(responses), len(some), sharex="col", sharey="row", squeeze=False)
        for (at, place), axes in np.ndenumerate(grid):
            _panel(axes, state, some[place], responses[at], at)
            axes.label_outer()
    return figures


def _panel(axes: Any, state: dict[str, Any], column: dict[str, Any], response: dict[str, Any], at: int) -> None:
    for trace in (trace for trace in state["traces"] if trace["at"] == column["at"]):
        middle, *band = np.array(trace["y"][at], float)
        if band:
            axes.fill_between(trace["x"], *band, color=TEAL, alpha=0.2, linewidth=4 * (len(middle) == 1))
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
