"""The fold for production: tolerances, the plant's own dosing errors, and the hand-over sheet."""

from functools import lru_cache

import numpy as np
import streamlit as st

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.optimising.best import BestBlend
from mixdesign.analysis.production.batches import balance_of
from mixdesign.analysis.production.robust import most_robust_blend
from mixdesign.analysis.production.tolerances import USUAL_CHANCE, Tolerances, tolerances
from mixdesign.files.readers.dosing import read_errors
from mixdesign.files.writers.handover import handover_html
from mixdesign.files.writers.spreadsheet import file_stem
from mixdesign.problem.notes import Caution, warnings_and_notes
from mixdesign.problem.process import Setting
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.entries import read_percent
from mixdesign.studies.project import decisions
from mixdesign.studies.project.run_table import numbers_words
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.results import profiler
from mixdesign.ui.shared import fields, widgets
from mixdesign.views import tolerances as words

Blend = tuple[Setting, ...]  # its proportions and its settings
Errors = tuple[tuple[str, float], ...]
BEST = "The best blend"
ROBUST = "Find the blend that stands them best"


@lru_cache(maxsize=32)
def _tolerances(analysis: Analysis, blend: Blend, chance: float, errors: Errors | None) -> Tolerances:
    return tolerances(analysis, blend, chance, errors=None if errors is None else dict(errors))


@lru_cache(maxsize=16)
def _most_robust(analysis: Analysis, blend: Blend, errors: Errors) -> Blend:
    row = most_robust_blend(analysis, dict(errors), np.array(_row(analysis.problem, blend)))
    return _blend(analysis, row)


def _row(problem: Problem, blend: Blend) -> list[float]:
    size = len(problem.names)
    settings = [factor.value_of(setting) for factor, setting in zip(problem.factors, blend[size:], strict=True)]
    return [*map(float, blend[:size]), *settings]


def _blend(analysis: Analysis, row: np.ndarray) -> Blend:
    size = len(analysis.problem.names)
    return (*row[:size].tolist(), *analysis.space.region.factors.named(row[size:]))


def show(workspace: Workspace, analysis: Analysis, best: BestBlend) -> None:
    problem = analysis.problem
    answer = st.container()  # above the fields that it depends on
    with widgets.reporting():
        with st.container(horizontal=True, vertical_alignment="bottom"):
            blend = _choose_blend(workspace, analysis, best)
            typed = st.text_input("Chance of keeping the specs (%)", "90", key="plant-chance", width=220, **fields.KEPT)
            batch = problem.batch_size * sum(best.proportions[at] for at in problem.weighed)
            amount = fields.amount(
                widgets.plain(f"Batch ({problem.unit})"), batch, problem.unit, "The batch", "plant-batch"
            )
        errors = _own_errors(problem, balance_of(problem, np.array(_row(problem, blend))))
        chance = read_percent(typed, "The chance of keeping the specs")
        chance = USUAL_CHANCE if chance is None else chance
        with st.spinner("Searching…"):
            if errors and st.toggle(ROBUST, key="plant-robust", help="Whatever it costs.", **fields.KEPT):
                blend = _most_robust(analysis, blend, errors)
            allowed = _tolerances(analysis, blend, chance, errors)
        with answer:
            _answer(workspace, analysis, allowed, amount() or None, blend)


def _choose_blend(workspace: Workspace, analysis: Analysis, best: BestBlend) -> Blend:
    """The best blend moves with every new result, so one that has been confirmed can be chosen too."""
    blends = {BEST: (*best.proportions, *best.settings)}
    width = len(best.row)
    for confirmation in decisions.confirmations_of(workspace.project):
        row = analysis.data.rows[confirmation.runs[0].number - 1, :width].copy()
        row[: len(confirmation.blend)] = confirmation.blend
        blends[f"The blend of {numbers_words(confirmation.runs)}"] = _blend(analysis, row)
    if len(blends) == 1:
        return blends[BEST]
    return blends[st.selectbox("For", list(blends), key=f"plant-blend-{list(blends)}", width=260)]


def _own_errors(problem: Problem, balance: int) -> Errors | None:
    if not st.toggle("Judge the plant's own dosing errors instead", key="plant-own", **fields.KEPT):
        return None
    unit = problem.bench_unit if problem.has_free_total else "%"
    st.caption(widgets.plain(f"Plus or minus so much: in {unit} of the whole batch, or in a setting's own unit."))
    names = [problem.names[at] for at in problem.weighed if problem.ingredients[at].upper and at != balance]
    names += [factor.name for factor in problem.factors if not factor.levels]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        typed = {
            name: st.text_input(widgets.plain(f"{name:.24} ±"), key=f"plant-error-{name}", width=130, **fields.KEPT)
            for name in names
        }
    return tuple(read_errors(problem, typed, unit).items())


def _answer(workspace: Workspace, analysis: Analysis, allowed: Tolerances, amount: float | None, blend: Blend) -> None:
    problem = analysis.problem
    cautions, notes = warnings_and_notes(allowed.notes)
    widgets.warn(cautions)
    st.markdown(widgets.plain(" ".join(words.tolerance_sentences(problem, allowed))))
    if allowed.reached:
        widgets.show_table(words.tolerance_table(problem, allowed, amount), 41)
        if problem.factors:
            widgets.show_table(words.setting_tolerance_table(problem, allowed))
    widgets.captions(notes)
    project = workspace.project
    byline = widgets.byline(workspace.author)
    remarks = [Caution("These measurements are simulated.", code="simulated")] if project.draft.simulated else []

    def sheet() -> str:
        confirmations = [confirmation.findings() for confirmation in decisions.confirmations_of(project)]
        return handover_html(analysis, allowed, amount, byline, confirmations, remarks)

    with st.container(horizontal=True):
        name = f"{file_stem(problem.name)}-hand-over.html"
        widgets.download("Hand-over sheet", sheet, name, "text/html", "hand-over")
        if st.button("Open this blend in the profiler", icon=":material/tune:"):
            profiler.open_at(workspace, analysis, _row(problem, blend))
            st.rerun()
