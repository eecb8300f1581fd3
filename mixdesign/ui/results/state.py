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
    """The analysis, fitted. If there is none, this says why. With `may_be_unmeasured`, borrowed runs are enough."""
    analysis = lazy_analysis_of(workspace, may_be_unmeasured=may_be_unmeasured)
    if analysis and can_be_fitted(*analysis.fits.values()):
        return analysis
    return None


def can_be_fitted(*fits: Fit) -> bool:
    """Work out these fits, or show why that fails."""
    with widgets.reporting(), st.spinner("Fitting…"):
        for fit in fits:
            fit.work_out()
        return True
    return False


def lazy_analysis_of(workspace: Workspace, *, may_be_unmeasured: bool = False) -> Analysis | None:
    """Like `analysis_of`, but each fit is worked out only when it is used."""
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
    """Cautions about readings that the fits leave out."""
    return cautions_among(workspace.project.measurements.notes)


def lot_cautions(workspace: Workspace) -> list[Caution]:
    try:
        return lot_shifts(workspace.project)
    except ProblemError:  # the fit says why
        return []


def table_notes(workspace: Workspace) -> list[str]:
    """Notes on the measurements that need no fit, since typing must never wait for one."""
    try:
        project = workspace.project
        if not project.is_measured:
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
    if len(forms) == 1:
        return forms[0]
    by_key = {form.key: form for form in forms}
    picked = st.selectbox(
        "Response",
        list(by_key),
        format_func=lambda key: by_key[key].name,
        key=f"response-{workspace.study_id}-{list(by_key)}",
        width=320,
        persist_state="session",
    )
    return by_key[picked]


def show_sentences(sentences: list[str], plainly: Callable[[str], object] = st.markdown) -> None:
    """Show the cautions among these as warnings, and the others with `plainly`."""
    for sentence in sentences:
        if isinstance(sentence, Caution):
            widgets.alert(sentence)
        else:
            plainly(widgets.plain(sentence))
