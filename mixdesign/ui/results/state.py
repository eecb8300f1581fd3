"""The study's analysis, which every tab of the Results page works from."""

from collections.abc import Callable
from functools import lru_cache

import streamlit as st

from mixdesign.analysis.fitting.analysis import Analysis, observe
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.fitting.remarks import notes_on
from mixdesign.analysis.optimising.best import BestBlend, best_blend
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution, cautions_among
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.project.lots import lot_shifts
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets


def analysis_of(workspace: Workspace, *, may_be_unmeasured: bool = False) -> Analysis | None:
    """None, with a message, if there is nothing to analyse or it cannot be read. Borrowed runs may be enough."""
    analysis = lazy_analysis_of(workspace, may_be_unmeasured=may_be_unmeasured)
    return analysis if analysis and can_be_fitted(*analysis.fits.values()) else None


def can_be_fitted(*fits: Fit) -> bool:
    """It fits them, or says why not."""
    with widgets.reporting(), st.spinner("Fitting…"):
        for fit in fits:
            fit.work_out()
        return True
    return False


def lazy_analysis_of(workspace: Workspace, *, may_be_unmeasured: bool = False) -> Analysis | None:
    try:
        if not (workspace.project.is_measured or (may_be_unmeasured and workspace.draft.borrowed)):
            st.info("Nothing is measured yet. Type the results under Enter.")
            return None
        with st.spinner("Fitting…"):
            return workspace.project.analysis
    except ProblemError as error:
        widgets.error(error)
        return None


def reading_cautions(workspace: Workspace) -> list[Caution]:
    """On readings that the fits leave out."""
    return cautions_among(workspace.project.measurements.notes)


def lot_cautions(workspace: Workspace) -> list[Caution]:
    try:
        return lot_shifts(workspace.project)
    except ProblemError:  # the fit says why
        return []


def table_notes(workspace: Workspace) -> list[str]:
    """What can be said of the measurements without a fit, for which typing must never wait."""
    try:
        if not (project := workspace.project).is_measured:
            return []
        space, observed = observe(project.problem, project.measurements)
        return notes_on(project.analysed_problem, space.region, project.measurements, observed)
    except ProblemError as error:
        widgets.error(error)
        return []


@lru_cache(maxsize=16)
def best_of(analysis: Analysis) -> BestBlend:
    return best_blend(analysis)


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


def say(sentences: list[str], plainly: Callable[[str], object] = st.markdown) -> None:
    for sentence in sentences:
        if isinstance(sentence, Caution):
            widgets.alert(sentence)
        else:
            plainly(widgets.plain(sentence))
