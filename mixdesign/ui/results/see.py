"""Contours, traces and a predictor."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from mixdesign.analysis.analysis import Analysis
from mixdesign.analysis.fits import Cost, Fit
from mixdesign.files.readers.cells.quantities import parse_amount
from mixdesign.files.writers.spreadsheet import file_stem
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats
from mixdesign.region.remarks import astray
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.results import state
from mixdesign.ui.shared import design_views, widgets
from mixdesign.ui.shared.design_views import pick_settings
from mixdesign.views.analysis_tables import predictions_table
from mixdesign.views.plots.process import factors_figure
from mixdesign.views.plots.responses import contour_figure, traces_figure
from mixdesign.views.plots.view import TernaryView


def show(workspace: Workspace, problem: Problem) -> None:
    if (analysis := state.analysis_of(workspace)) is None:
        return
    forms = state.measured_forms(workspace)
    fit = list(analysis.fits.values())[forms.index(state.pick_response(workspace, forms))]
    if fit.refusal:
        widgets.warn([fit.refusal])
        return
    plots = st.container()
    st.markdown("#### Predict any blend", anchors=False)
    reference = _predictor(workspace, analysis)
    with plots:
        left, right = st.columns(2, gap="large") if len(analysis.space.region.varying) > 2 else (None, st.container())
    if left:
        with left:
            _contour(analysis, fit, tuple(reference[len(problem.names) :].tolist()))
    with right:
        widgets.show_figure(traces_figure(fit, analysis.space.region, reference, problem.names), "traces")
        st.caption(
            "Each line changes one ingredient from the blend below, and the others in proportion (Piepel's traces)."
        )
        design_views.for_print(
            partial(_traces_print, analysis, fit, reference), file_stem(f"{fit.response.name} traces"), "traces"
        )
    if factors := analysis.space.region.factors:
        with plots:
            widgets.show_figure(factors_figure(fit, factors, reference), "factors")
            st.caption("Each panel changes one factor, at the blend and the other settings below.")


def choose_slice(
    analysis: Analysis, through: Sequence[float], settings: Sequence[float], key: str
) -> TernaryView | None:
    """Three ingredients to plot, and a slider for each of the others. None if that slice misses the region."""
    region, names = analysis.space.region, analysis.problem.names
    trio = region.varying[:3].tolist()
    if len(region.varying) > 3:
        options = [names[at] for at in region.varying]
        chosen = st.multiselect(
            "Three ingredients to plot", options, options[:3], max_selections=3, key=f"{key}-{options}"
        )
        trio = [names.index(name) for name in dict.fromkeys([*chosen, *options])][:3]
    view = TernaryView(analysis.problem.replace(done=[]), analysis.space, tuple(trio))
    view = replace(view, anchor=tuple(through), settings=tuple(settings))
    if view.is_scattered:
        return view
    anchor = view.through.copy()
    for at in (at for at in region.varying if at not in trio):
        low, high, start = (100 * float(x[at]) for x in (region.lower, region.upper, anchor))
        label, step = widgets.plain(f"{names[at]} (%)"), float(f"{(high - low) / 100:.1g}")
        anchor[at] = (
            st.slider(label, low, high, min(max(start, low), high), step, "%.4g", f"{key}-{at}-{low}-{high}-{start}")
            / 100
        )
    anchor[trio] = (1 - np.delete(anchor, trio).sum()) / 3
    view = replace(view, anchor=tuple(anchor))
    if anchor.min() < 0 or not any(np.ptp(corners, axis=0).max() > 1e-6 for corners in view.slices):
        st.info("At these levels the three ingredients have no room to vary. Move a slider.")
        return None
    return view


def slice_caption(view: TernaryView) -> str:
    if view.is_scattered:
        return (
            "Each coloured dot is one allowed blend, and white points are the runs. Both are projected."
            + view.settings_caption()
        )
    off = " They are projected onto this slice, and may lie off it." * view.is_partial
    return f"White points are the runs{', at any settings' * bool(view.settings)}.{off}{view.settings_caption()}"


def _contour(analysis: Analysis, fit: Fit, settings: tuple[float, ...]) -> None:
    plot = st.container()
    if view := choose_slice(analysis, (), settings, "contour"):
        runs = analysis.data.rows[fit.positions]
        with plot:
            widgets.show_figure(contour_figure(view, fit, runs), "contour")
            widgets.captions([slice_caption(view)])
        design_views.for_print(
            partial(_contour_print, view, fit, runs), file_stem(f"{fit.response.name} contour"), "contour"
        )


def _contour_print(view: TernaryView, fit: Fit, runs: Floats, file_format: str) -> bytes:
    from mixdesign.views.plots import printed  # loads Matplotlib

    return printed.render(printed.response_print(view, fit, runs), file_format)


def _traces_print(analysis: Analysis, fit: Fit | Cost, reference: Floats, file_format: str) -> bytes:
    from mixdesign.views.plots import printed

    return printed.render(
        printed.traces_print(fit, analysis.space.region, reference, analysis.problem.names), file_format
    )


def _predictor(workspace: Workspace, analysis: Analysis) -> Floats:
    """Returns the blend that was typed if it is inside the region, and else a typical one, with the settings."""
    names, region, mean = analysis.problem.names, analysis.space.region, analysis.space.geometry.typical
    with st.container(horizontal=True):
        typed = [
            st.text_input(
                widgets.plain(f"{name:.20} (%)"),
                phrases.number(100 * x, 4),
                key=workspace.key(f"predict-{at}-{x}"),
                width=130,
            )
            for at, (name, x) in enumerate(zip(names, mean, strict=True))
        ]
    settings = pick_settings(region.factors, workspace.key("predict"))
    try:
        shares = np.array(
            [parse_amount(text.rstrip("% ") or "0", "", name) for name, text in zip(names, typed, strict=True)]
        )
        if not shares[region.varying].any():
            raise ProblemError("The blend holds none of the ingredients that vary. Enter their percentages.")
    except ProblemError as error:
        widgets.error(error)
        return np.append(mean, settings)
    blend = shares / shares.sum()
    if abs(shares.sum() - 100) > 0.1:
        widgets.captions([f"These add up to {phrases.number(shares.sum(), 4)}, and are scaled to 100 %."])
    moved = np.delete(~np.isclose(blend, region.lower, rtol=1e-3), region.varying).any()
    if outside := moved or astray(blend[None], region, 2e-3)[0]:
        widgets.warn(["This blend is outside the region. Nothing says that the models hold there."])
    elif not analysis.supports(np.append(blend, settings)[None])[0]:
        widgets.warn(["This blend lies beyond the runs, so these predictions are guesses."])
    predictions = {
        name: each.predict(np.append(blend, settings)[None]).of_first() for name, each in analysis.predictors.items()
    }
    widgets.show_table(predictions_table(analysis, predictions))
    return np.append(mean if outside else blend, settings)
