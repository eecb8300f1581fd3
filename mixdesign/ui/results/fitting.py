"""Each response's model: the verdict first, and the statistics folded away."""

import streamlit as st

from mixdesign.analysis.fits import Fit
from mixdesign.analysis.polynomial import Polynomial, possible_terms
from mixdesign.model.terms import Terms
from mixdesign.problem.options import MODELS, model_words
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.lab import ResponseForm
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.results import state
from mixdesign.ui.shared import widgets
from mixdesign.views import analysis_tables, analysis_words, verdicts
from mixdesign.views.plots.responses import residuals_figure

ORDERS = {"flexible": "Flexible", "auto": "Suggest a polynomial", None: "As on the set-up page"} | {
    model: model_words(model).capitalize() for model in MODELS
}
TRANSFORMS = {None: "None", "log": "Logarithm", "sqrt": "Square root", "inverse": "Inverse"}


def show(workspace: Workspace, problem: Problem) -> None:
    if not (forms := state.measured_forms(workspace)):
        state.analysis_of(workspace)
        return
    form = state.pick_response(workspace, forms)
    verdict, effects = st.container(border=True), st.container()
    with st.expander("Choose the model yourself", form.terms is not None):
        if form.kind == "pass_fail":
            st.caption("Pass or fail is always fitted with the flexible model.")
        else:
            _order(workspace, form)
        with verdict:
            analysis = state.analysis_of(workspace)
        fit = analysis and list(analysis.fits.values())[forms.index(form)]
        if fit and fit.polynomial:
            _terms(workspace, form, fit.polynomial)
    if not fit:
        return
    with verdict:
        state.say(verdicts.verdict(fit))
        widgets.captions([None if fit.refusal else verdicts.model_sentence(fit)])
    if fit.effects:
        with effects:
            st.markdown("#### What matters", anchors=False)
            state.say(list(filter(None, [analysis_words.effects_sentence(fit)])))
            widgets.show_table(analysis_tables.effects_table(fit))
            st.caption("Each row changes one thing from a typical blend, and the other ingredients in proportion.")
    if not fit.refusal:
        _statistics(fit)


def _order(workspace: Workspace, form: ResponseForm) -> None:
    models = [controls.Option(title, model, also={"terms": None}) for model, title in ORDERS.items()]
    transforms = [controls.Option(title, transform) for transform, title in TRANSFORMS.items()]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.choice(workspace, "Model", state.form_cell(form, "model"), models, width=260)
        controls.choice(workspace, "Transform", state.form_cell(form, "transform"), transforms, width=200)
        if form.terms is not None and st.button("Undo my choice of terms"):
            _choose_terms(workspace, form, None)


def _choose_terms(workspace: Workspace, form: ResponseForm, terms: list[str] | None) -> None:
    forms = [each.changed(terms=terms) if each.key == form.key else each for each in workspace.draft.responses]
    workspace.edit("", responses=forms)


def _terms(workspace: Workspace, form: ResponseForm, fit: Polynomial) -> None:
    if not fit.orders:
        return
    # One order past the highest that can be estimated whole, since some of its terms may be.
    highest = max(MODELS.index(fit.model), min(MODELS.index(fit.orders[-1].model) + 1, len(MODELS) - 1))
    space = fit.solution.space
    linear = fit.orders[0].fit.terms.of_blend.names(fit.names)
    kept = [name for name in fit.solution.terms.names(fit.names) if name not in linear]
    blend = space.estimable(Terms.scheffe(space.region.varying.tolist(), MODELS[highest]))
    possible = [
        *blend.names(fit.names),
        *(term.name(fit.names) for term in possible_terms(space, fit.model) if term.settings),
    ]
    offered = [name for name in dict.fromkeys([*possible, *kept]) if name not in linear]
    explanation = "Linear terms always stay, and so does any term that a larger one needs."
    key = workspace.key(f"terms-{form.key}-{kept}-{form.terms}")
    if set(chosen := st.multiselect("Terms beside the linear ones", offered, kept, key=key, help=explanation)) != set(
        kept
    ):
        _choose_terms(workspace, form, chosen)
    widgets.show_table(analysis_tables.orders_table(fit))
    st.caption("The suggestion is the highest order whose step has p below 0.05, less the terms that are idle.")


def _statistics(fit: Fit) -> None:
    with st.expander("Statistics"):
        for table in analysis_tables.statistics_tables(fit):
            widgets.show_table(table)
        widgets.captions(analysis_tables.method_sentences(fit))
    if (polynomial := fit.polynomial) and polynomial.solution.df_error > 1 and not polynomial.solution.is_exact:
        with st.expander("Residuals and influence"):
            widgets.show_figure(residuals_figure(polynomial), "residuals")
