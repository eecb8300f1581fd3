"""The study's analysis, which every tab of the Results page works from."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import streamlit as st

from mixdesign.analysis.analysis import Analysis, analyse_lazily, observe
from mixdesign.analysis.best import BestBlend, best_blend
from mixdesign.analysis.fits import Fit
from mixdesign.analysis.measurements import Measurements
from mixdesign.analysis.remarks import notes_on
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.lab import Lab, ResponseForm
from mixdesign.studies.notebook.cells import Address
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets


def _experiment(draft: Draft) -> tuple[Problem, Measurements] | None:
    problem = draft.to_problem()
    if draft.lab is None or all(form.is_computed for form in draft.responses):
        return None
    problem = draft.lab.with_dropped(problem)
    data = draft.lab.measurements(problem, draft.responses)
    return (problem, data) if data.measured.any() else None


@lru_cache(maxsize=16)
def _analysis(problem: str, data: str, notes: tuple[str, ...]) -> Analysis:
    """By what it depends on, so that typing a note or a confirmation run changes nothing."""
    return analyse_lazily(Problem(**json.loads(problem)), replace(Measurements.of_dict(json.loads(data)), notes=notes))


def analysis_of(workspace: Workspace) -> Analysis | None:
    """None, with a message, if there is nothing to analyse or it cannot be read."""
    analysis = lazy_analysis_of(workspace)
    return analysis if analysis and can_be_fitted(*analysis.fits.values()) else None


def can_be_fitted(*fits: Fit) -> bool:
    """It fits them, or says why not."""
    with widgets.reporting(), st.spinner("Fitting…"):
        for fit in fits:
            fit.work_out()
        return True
    return False


def lazy_analysis_of(workspace: Workspace) -> Analysis | None:
    try:
        if (found := _experiment(workspace.draft)) is None:
            st.info("Nothing is measured yet. Type the results under Enter.")
            return None
        problem, data = found
        widgets.warn(data.notes)
        with st.spinner("Fitting…"):
            return _analysis(json.dumps(problem.to_dict()), json.dumps(data.to_dict()), data.notes)
    except ProblemError as error:
        widgets.error(error)
        return None


def table_notes(workspace: Workspace) -> list[str]:
    """What can be said of the measurements without a fit, for which typing must never wait."""
    try:
        if (found := _experiment(workspace.draft)) is None:
            return []
        space, observed = observe(*found)
        return notes_on(found[0], space.region, found[1], observed)
    except ProblemError as error:
        widgets.error(error)
        return []


@lru_cache(maxsize=16)
def best_of(analysis: Analysis) -> BestBlend:
    return best_blend(analysis)


def lab_of(workspace: Workspace) -> Lab:
    assert workspace.draft.lab is not None  # the tabs are drawn only once there is one
    return workspace.draft.lab


def measured_forms(workspace: Workspace) -> list[ResponseForm]:
    return [form for form in workspace.draft.responses if not form.is_computed]


def pick_response(workspace: Workspace, forms: list[ResponseForm]) -> ResponseForm:
    by_key = {form.key: form for form in forms}
    if len(forms) == 1:
        return forms[0]
    key = f"response-{workspace.study_id}-{list(by_key)}"
    return by_key[
        st.selectbox(
            "Response", list(by_key), format_func=lambda x: by_key[x].name, key=key, width=320, persist_state="session"
        )
    ]


def form_cell(form: ResponseForm, field: str) -> Address:
    return Address("responses", form.key, field)


def say(sentences: list[str], plainly: Callable[[str], object] = st.markdown) -> None:
    for sentence in sentences:
        widgets.warn([sentence]) if isinstance(sentence, Caution) else plainly(widgets.plain(sentence))
