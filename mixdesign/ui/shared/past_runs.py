"""A study from a table of past runs. The reading is shown, and can be corrected, before it is used."""

import hashlib
from functools import lru_cache

import streamlit as st

from mixdesign.files.readers.cells.schema import IGNORE, Schema
from mixdesign.files.readers.runs.columns import Column
from mixdesign.files.readers.runs.measurements import Experiment, experiment_of, totals_sentence
from mixdesign.files.readers.runs.readings import is_mark
from mixdesign.files.readers.runs.roles import BLOCK, EXCLUDE, FACTOR, INGREDIENT, RESPONSE, Survey
from mixdesign.files.readers.runs.survey import survey_runs
from mixdesign.files.readers.source import Source
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Goal, Scale
from mixdesign.studies.project.importing import study_of
from mixdesign.ui.frame import guard
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import imports, run_import, widgets

ROWS_SHOWN, WIDTH = 4, 152
ROLES = {INGREDIENT: "Ingredient", FACTOR: "Factor", RESPONSE: "Response", BLOCK: "Block", IGNORE: "Ignore"}
TERMS = "A factor is something that you set, such as a temperature. A response is a result. A block is a lot or a day."
GOALS: dict[Goal, str] = {"maximise": "Maximise", "minimise": "Minimise"}
SCALES: tuple[Scale, ...] = ("proportions", "percent", "amounts")


def button(workspace: Workspace) -> None:
    if st.button("Start from past runs", icon=":material/table_view:"):
        _dialog(workspace)


@guard.dialog("Start from past runs", width="large")
def _dialog(workspace: Workspace) -> None:
    key = workspace.key("past")
    if (source := imports.source_of(key, "a table with a row for each run: its ingredients and its results")) is None:
        return
    if run_import.offer_if_it_fits(workspace, source, "past"):
        st.markdown("**Or start a new study from it**")
    try:
        survey = _reading(source, f"{key}-{hashlib.sha256(source.data).hexdigest()[:12]}")
        if survey.question:
            return
        experiment = experiment_of(survey, None)
    except ProblemError as error:
        widgets.error(error)
        return
    imports.show_notes(experiment.table.notes)
    _goals(workspace, experiment, key)


@lru_cache(maxsize=4)
def _survey(source: Source, sheet: str | None, scale: Scale | None, told: tuple[tuple[int, str], ...]) -> Survey:
    return survey_runs(source, Schema(sheet, dict(told), scale, option=None), None)


def _reading(source: Source, key: str) -> Survey:
    found, sheet = _survey(source, None, None, ()), None
    with st.container(horizontal=True):
        if len(names := found.grid.sheet_names) > 1:
            chosen = st.selectbox("Sheet", names, names.index(found.grid.sheet.name), key=f"{key}-sheet", width=260)
            sheet = None if chosen == found.grid.sheet.name else chosen
        scale = st.selectbox("Scale", SCALES, None, placeholder="as the table says", key=f"{key}-scale", width=260)
    told: dict[int, str] = st.session_state.setdefault(f"{key}-{sheet}-told", {})
    survey = _survey(source, sheet, scale, tuple(sorted(told.items())))
    marks = any(0 < len(column.levels) <= 2 and all(map(is_mark, column.sample)) for column in survey.columns)
    options = ROLES | {EXCLUDE: "Rows to omit"} if marks or survey.of_kind(EXCLUDE) else ROLES
    widgets.warn([survey.question] * bool(survey.question))
    st.caption(TERMS)
    with st.container(horizontal=True, gap="xsmall"):
        for column in survey.columns:
            with st.container(width=WIDTH, gap="xsmall", border=True, key=f"past-column-{column.at}"):
                _column(survey, column, options, told, f"{key}-{sheet}")
    if sentence := totals_sentence(survey):
        st.markdown(widgets.plain(sentence))
    return survey


def _column(survey: Survey, column: Column, options: dict[str, str], told: dict[int, str], key: str) -> None:
    role = survey.found.get(column)
    shown = role and (role.kind if role.kind in options else IGNORE)
    key = f"{key}-{column.at}-{shown}-{sorted(told.items())}"

    def tell() -> None:
        # The other ingredients stay as they are shown, even if they no longer add up.
        if shown == INGREDIENT or not survey.question:
            told.update({each.at + 1: INGREDIENT for each in survey.of_kind(INGREDIENT)})
        told[column.at + 1] = st.session_state[key]

    index = list(options).index(shown) if shown else None
    label = widgets.plain(column.title)
    st.radio(label, list(options), index, options.__getitem__, key, on_change=tell, label_visibility="collapsed")
    st.caption(":orange[Which is it?]" if role is None else ":orange[A guess]" if role.guessed else "&nbsp;")
    st.markdown(f"**{widgets.plain(f'{column.title:.100}'.strip())}**")
    st.text("\n".join(f"{cell.text:.14}" or "·" for cell in column.cells[:ROWS_SHOWN]))


def _goals(workspace: Workspace, experiment: Experiment, key: str) -> None:
    st.markdown("**What do you want of each response?** Targets and limits can be set on the next page.")
    with st.container(horizontal=True):
        goals = {
            name: st.segmented_control(
                widgets.plain(name), list(GOALS), format_func=GOALS.__getitem__, key=f"{key}-goal-{name}"
            )
            for name in experiment.readings
        }
    aimed = any(goals.values())
    if st.button("Find the best blend" if aimed else "Fit the results", type="primary"):
        with widgets.reporting():
            workspace.begin(study_of(experiment, goals))
            widgets.open_tab("results", "Best blend" if aimed else "Fit")
            st.switch_page(widgets.RESULTS, query_params=workspace.link)
