"""Two folds under the best blend: what safety costs, and the best blend with each alternative."""

from functools import lru_cache

import streamlit as st

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.optimising.best import BestBlend
from mixdesign.analysis.optimising.safety import (
    SafetyCurve,
    alternatives_in,
    best_by_alternative,
    has_a_safety_curve,
    safety_curve,
)
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.results import profiler, state
from mixdesign.ui.shared import widgets
from mixdesign.views import safety
from mixdesign.views.plots.fits import safety_figure


@lru_cache(maxsize=16)
def _curve_of(analysis: Analysis) -> SafetyCurve | None:
    return safety_curve(analysis, state.best_of(analysis))


@lru_cache(maxsize=16)
def _alternatives_of(analysis: Analysis) -> dict[str, BestBlend | None]:
    return best_by_alternative(analysis, state.best_of(analysis))


def show(workspace: Workspace, analysis: Analysis, best: BestBlend) -> None:
    if has_a_safety_curve(analysis, best):
        widgets.fold("What safety costs", "safety", _curve, workspace, analysis, best)
    if alternatives_in(analysis):
        widgets.fold("The best blend with each alternative", "alternatives", _alternatives, workspace, analysis)


def _curve(workspace: Workspace, analysis: Analysis, best: BestBlend) -> None:
    with st.spinner("Searching…"):
        curve = _curve_of(analysis)
    if curve is None:
        st.markdown("No blend was found near the runs with a fair chance of meeting the specs.")
        return
    rows_by_curve = [curve.rows.tolist(), [best.row]]

    def open_clicked() -> None:
        if point := widgets.clicked_point("safety-curve"):
            profiler.open_at(workspace, analysis, rows_by_curve[point["curve_number"]][point["point_index"]])

    state.show_sentences(list(safety.curve_sentences(curve)))
    figure = safety_figure(analysis, curve, best)
    widgets.show_figure(figure, "safety-curve", on_select=open_clicked, selection_mode="points")
    st.caption("Click a point to open its blend in the profiler.")


def _alternatives(workspace: Workspace, analysis: Analysis) -> None:
    with st.spinner("Searching…"):
        alternatives = _alternatives_of(analysis)
    state.show_sentences(list(safety.alternatives_sentences(alternatives))[1:])
    widgets.show_table(safety.alternatives_table(analysis, alternatives).turned(), 41)
    with st.container(horizontal=True):
        for at, (name, blend) in enumerate(alternatives.items()):
            if blend and st.button(widgets.plain(f"Open {name} in the profiler"), f"alternative-{at}"):
                profiler.open_at(workspace, analysis, blend.row)
                st.rerun()
