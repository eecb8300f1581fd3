"""The Fit tab: for each response a verdict and two plots, with the model's statistics folded away."""

from functools import lru_cache

import numpy as np
import streamlit as st

from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.models.polynomials.polynomial import Polynomial, possible_terms
from mixdesign.model.terms import Terms
from mixdesign.problem.notes import Caution, ranked, warnings_and_notes
from mixdesign.problem.options import MODELS, model_words
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.results import drift, enter, learning, state
from mixdesign.ui.shared import borrowing, widgets
from mixdesign.ui.shared.responses import form_cell, measured_forms
from mixdesign.views import analysis_tables, analysis_words, verdicts
from mixdesign.views.glossary import explained
from mixdesign.views.plots.fits import effects_figure, effects_height, left_out, parity_figure
from mixdesign.views.plots.responses import residuals_figure

ORDERS = {"flexible": "Flexible", "auto": "Suggest a polynomial", None: "As on the set-up page"} | {
    model: model_words(model).capitalize() for model in MODELS
}
FITS_TO_A_PAGE = 4
READING = (
    "Left: a good model puts the runs near the dotted line. A cross marks a suspect run, and a triangle a limit such "
    "as <0.5. Click any run to go to its row. Right: effects with their 95 % intervals. An open circle is an effect "
    "that may be 0."
)
_verdict = lru_cache(maxsize=32)(verdicts.verdict)
_parity = lru_cache(maxsize=32)(parity_figure)
_effects = lru_cache(maxsize=32)(effects_figure)
TRANSFORMS = {None: "None", "log": "Logarithm", "sqrt": "Square root", "inverse": "Inverse"}


def show(workspace: Workspace, problem: Problem) -> None:
    # Only those on this page are fitted, and each is shown as soon as it is.
    analysis = state.lazy_analysis_of(workspace)
    forms = measured_forms(workspace)
    fits: dict[str, Fit] = {}
    if analysis:
        fits = {form.key: fit for form, fit in zip(forms, analysis.fits.values(), strict=True)}
        workspace.warn([*state.lot_cautions(workspace), *state.reading_cautions(workspace)], "table")
        learning.suggest(workspace, analysis.problem)
    for at, (key, fit) in enumerate(widgets.paginate(list(fits.items()), FITS_TO_A_PAGE, "fits")):
        with st.container(border=True):
            if analysis and state.can_be_fitted(fit):
                _overview(workspace, key, fit, analysis.lost_setting(fit.response.name), is_first=at == 0)
                learning.forecasts(analysis, fit.response.name)
    if fits:
        st.caption(READING, help=explained("cross-validation", "effect"))
    if analysis and problem.control:
        widgets.fold("The control from run to run", "drift", drift.show, analysis)
    borrowing.fold(workspace)
    learning.fold(workspace)
    if forms:
        widgets.fold("Choose the model, and see its statistics", "models", _details, workspace, forms, fits)


def _overview(workspace: Workspace, key: str, fit: Fit, lost_setting: Caution | None, is_first: bool) -> None:
    st.markdown(f"#### {widgets.plain(analysis_tables.titled(fit.response))}", anchors=False)
    cautions, others = warnings_and_notes(_verdict(fit, lost_setting))
    cautions = ranked(cautions)
    workspace.warn(cautions[:1], key)
    st.markdown(widgets.plain(" ".join(filter(None, [*others, analysis_words.effects_sentence(fit)]))))
    if fit.refusal:
        return

    def go_to_row() -> None:
        if point := widgets.clicked_point(f"parity-{key}"):
            run_number = int(fit.positions[point["point_index"]]) + 1
            enter.point_at("Enter", run_number, f"values/{key}")

    left, right = st.columns([2, 3], gap="medium")
    if not np.isnan(left_out(fit)[1]).all():
        with left:
            figure = _parity(fit, min(effects_height(fit), 400))
            widgets.show_figure(figure, f"parity-{key}", on_select=go_to_row, selection_mode="points")
    if fit.effects:
        with right:
            widgets.show_figure(_effects(fit), f"effects-{key}")
    for caution in cautions[1:]:  # they are part of the verdict, so none is folded
        workspace.warn([caution], key)
    room = analysis_words.room_sentence(fit) if fit.effects else None
    widgets.captions([verdicts.model_sentence(fit), room])
    if is_first:
        workspace.offer(room, key="balance")


def _details(workspace: Workspace, forms: list[ResponseForm], fits: dict[str, Fit]) -> None:
    form = state.pick_response(workspace, forms)
    fit = fits.get(form.key)
    if form.is_graded:
        st.caption("A score, or pass or fail, is always fitted with the flexible model.")
    else:
        _order(workspace, form)
    if not (fit and state.can_be_fitted(fit)):
        return
    if fit.polynomial:
        _terms(workspace, form, fit.polynomial)
    if fit.refusal:
        return
    for table in [analysis_tables.effects_table(fit), *analysis_tables.statistics_tables(fit)]:
        widgets.show_table(table)
    sentences = analysis_tables.method_sentences(fit)
    widgets.captions(sentences)
    workspace.offer(*sentences, key="statistics")
    polynomial = fit.polynomial
    if polynomial and polynomial.solution.df_error > 1 and not polynomial.solution.is_exact:
        widgets.show_figure(residuals_figure(polynomial), "residuals")


def _order(workspace: Workspace, form: ResponseForm) -> None:
    models = [controls.Option(title, model, also={"terms": None}) for model, title in ORDERS.items()]
    transforms = [controls.Option(title, transform) for transform, title in TRANSFORMS.items()]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.choice(workspace, "Model", form_cell(form, "model"), models, width=260)
        controls.choice(workspace, "Transform", form_cell(form, "transform"), transforms, width=200)
        if form.terms is not None and st.button("Undo my choice of terms"):
            _choose_terms(workspace, form, None)


def _choose_terms(workspace: Workspace, form: ResponseForm, terms: list[str] | None) -> None:
    forms = [other.changed(terms=terms) if other.key == form.key else other for other in workspace.draft.responses]
    workspace.edit("", responses=forms)


def _terms(workspace: Workspace, form: ResponseForm, fit: Polynomial) -> None:
    if not fit.orders:
        return
    linear = fit.orders[0].fit.terms.of_blend.names(fit.names)
    kept = [name for name in fit.solution.terms.names(fit.names) if name not in linear]
    offered = [name for name in dict.fromkeys([*_possible_terms(fit), *kept]) if name not in linear]
    explanation = "Linear terms always stay, and so does any term that a larger one needs."
    key = workspace.key(f"terms-{form.key}-{kept}-{form.terms}")
    chosen = st.multiselect("Terms beside the linear ones", offered, kept, key=key, help=explanation)
    if set(chosen) != set(kept):
        _choose_terms(workspace, form, chosen)
    widgets.show_table(analysis_tables.orders_table(fit))
    st.caption("The suggested model is the highest order with a sequential p below 0.05, without its idle terms.")


def _possible_terms(fit: Polynomial) -> list[str]:
    # One order past the highest that can be estimated whole, since some of its terms may be.
    next_order = min(MODELS.index(fit.orders[-1].model) + 1, len(MODELS) - 1)
    highest_model = MODELS[max(MODELS.index(fit.model), next_order)]
    space = fit.solution.space
    blend_terms = space.estimable(Terms.scheffe(space.region.varying.tolist(), highest_model))
    process_terms = [term for term in possible_terms(space, fit.model) if term.settings]
    return [*blend_terms.names(fit.names), *(term.name(fit.names) for term in process_terms)]
