"""The Best blend tab: the blend, its confirmation, the goals, and folds with more about it."""

import streamlit as st

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.optimising.best import BestBlend
from mixdesign.files.writers.run_sheet import scaled_blend
from mixdesign.files.writers.spreadsheet import XLSX_TYPE, file_stem, xlsx_bytes
from mixdesign.problem import units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.studies.project import verbs
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.results import confirming, enter, goals, production, profiler, safety, state
from mixdesign.ui.shared import fields, widgets
from mixdesign.views import analysis_tables, analysis_words, blend_card, verdicts
from mixdesign.views.glossary import explained


def show(workspace: Workspace, problem: Problem) -> None:
    analysis = None
    best = None
    with st.container():  # so that the fields below keep their place
        if not any(form.goal for form in workspace.draft.responses):
            st.info("Give at least one response a goal, to get the best blend.")
        else:
            analysis = state.analysis_of(workspace)
            if analysis:
                best = _best(workspace, analysis)
    with st.container():
        confirming.show(workspace, best)
    goals.show(workspace, problem)
    if analysis and best:
        widgets.fold("Other blends, and the intervals as numbers", "others", _others, analysis, best)
        safety.show(workspace, analysis, best)
        widgets.fold("Scale it to any batch", "scale", _scale, workspace, analysis.problem, best)
        widgets.fold("Tolerances and the hand-over sheet", "plant", production.show, workspace, analysis, best)


def _best(workspace: Workspace, analysis: Analysis) -> BestBlend | None:
    try:
        with st.spinner("Searching…"):
            best = state.best_of(analysis)
    except ProblemError as error:
        workspace.refuse(error)
        return None
    cautions = [*analysis_words.best_cautions(analysis, best), *verdicts.doubts(analysis)]
    workspace.warn([*state.lot_cautions(workspace), *cautions, *state.reading_cautions(workspace)], "best")
    st.html(f"<style>{blend_card.STYLE}</style>{blend_card.card_html(analysis, best)}")
    if analysis_words.is_likely_to_pass(analysis, best):
        workspace.note_best_blend()
    with st.container(horizontal=True, vertical_alignment="center"):
        confirming.button(workspace, analysis, best.row)
        if st.button("Open it in the profiler", icon=":material/tune:"):
            profiler.open_at(workspace, analysis, best.row)
            st.rerun()
    widgets.captions(analysis_words.measured_sentences(analysis, best))
    _beyond(workspace, analysis, best)
    return best


def _others(analysis: Analysis, best: BestBlend) -> None:
    widgets.show_table(analysis_tables.candidates_table(analysis, best).turned(), 41)
    widgets.show_table(analysis_tables.predictions_table(analysis, best.predictions))
    st.caption("What the terms mean", help=explained("desirability", "confidence interval", "prediction interval"))


def _scale(workspace: Workspace, problem: Problem, best: BestBlend) -> None:
    with widgets.reporting():
        if not units.known_unit(problem.unit):
            problem = problem.replace(unit="kg", batch_size=1)
        batch = problem.batch_size * sum(best.proportions[at] for at in problem.weighed)
        amount = fields.amount(widgets.plain(f"Make ({problem.unit})"), batch, problem.unit, "The amount", "scale-to")
        table = scaled_blend(problem, best.proportions, amount())
        widgets.show_table(table, 41)
        name = f"{file_stem(workspace.draft.name)}-weighing.xlsx"
        widgets.download("This sheet (xlsx)", lambda: xlsx_bytes({"Weigh": table}), name, XLSX_TYPE, "scaled")


def _beyond(workspace: Workspace, analysis: Analysis, best: BestBlend) -> None:
    """Offer a run at the better blend that may lie beyond the earlier runs."""
    beyond = best.beyond
    if not beyond:
        return
    where = "the last one under Other blends"
    widgets.captions([analysis_words.beyond_sentence(analysis, best, where)])
    if verbs.planned_already(workspace.project, beyond.row):
        st.caption("That run is in the table, under Enter.")
    else:
        note = "Beyond the earlier runs"
        enter.planning_button(workspace, "Add it as a next run", beyond.row, verbs.add_run, beyond.row, note)
