"""The contour map: a slice through the profiler's blend, for one response or for all the goals."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import streamlit as st

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.optimising.desirability import aims_of
from mixdesign.files.writers.spreadsheet import file_stem
from mixdesign.ui.shared import design_views, widgets
from mixdesign.views.plots.responses import contour_figure, overlay_figure
from mixdesign.views.plots.ternary_view import TernaryView

OVERLAY = "All goals"


def show(analysis: Analysis, row: Sequence[float]) -> None:
    fits = {name: fit for name, fit in analysis.fits.items() if not fit.refusal}
    size = len(analysis.problem.names)
    options = list(fits)
    if any(response.goal for response in analysis.problem.responses):
        options.insert(0, "")  # the overlay of all goals
    with st.container(horizontal=True):
        name = st.selectbox(
            "Show", options, format_func=lambda option: option or OVERLAY, key=f"map-{options}", width=260
        )
        trio = design_views.pick_trio(analysis.problem, analysis.space.region, "map")
    view = TernaryView(
        analysis.problem.replace(done=[]), analysis.space, trio, anchor=tuple(row[:size]), settings=tuple(row[size:])
    )
    if not view.is_scattered and not any(np.ptp(corners, axis=0).max() > 1e-6 for corners in view.slices):
        st.info("At the profiler's blend these three have no room to vary. Choose others, or move the blend.")
        return
    with widgets.reporting():
        caption = f"The star is the profiler's blend. {_caption(view)}"
        if name:
            widgets.show_figure(contour_figure(view, fits[name], row), "contour")
        else:
            widgets.show_figure(overlay_figure(view, aims_of(analysis), analysis.data.rows, row), "overlay")
            caption = f"In the shaded area every prediction is acceptable. {caption}"
        widgets.captions([caption])
    if name:
        design_views.for_print(partial(_print, view, fits[name]), file_stem(f"{name} contour"), "contour")


def _caption(view: TernaryView) -> str:
    if view.is_scattered:
        return f"Each coloured dot is one allowed blend, and white points are the runs.{view.settings_caption()}"
    caption = "White points are the runs, at any settings." if view.settings else "White points are the runs."
    if view.is_partial:
        caption += " The other ingredients are held as in that blend, so the runs lie off this slice."
    return caption + view.settings_caption()


def _print(view: TernaryView, fit: Fit, file_format: str) -> bytes:
    from mixdesign.views.plots import printed  # loads Matplotlib

    return printed.render(printed.response_print(view, fit), file_format)
