"""The dialog that starts a study from a table of past runs. How the table was read can be corrected first."""

from dataclasses import replace
from functools import partial

import streamlit as st

from mixdesign.files.readers.cells.schema import IGNORE, Schema
from mixdesign.files.readers.runs.columns import TableColumn
from mixdesign.files.readers.runs.layouts import survey_runs
from mixdesign.files.readers.runs.measurements import Experiment, experiment_of, totals_sentence
from mixdesign.files.readers.runs.readings import is_mark
from mixdesign.files.readers.runs.roles import (
    AMOUNT,
    BLOCK,
    EXCLUDE,
    FACTOR,
    INGREDIENT,
    NAME,
    RESPONSE,
    RUN,
    RunSurvey,
)
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Goal, Scale
from mixdesign.studies.project.importing import study_of
from mixdesign.ui.frame import guard
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import imports, run_import, widgets
from mixdesign.ui.shared.table_schema import SchemaEditor

WIDTH = 152
ROLES = {
    INGREDIENT: "Ingredient",
    FACTOR: "Factor",
    RESPONSE: "Response",
    BLOCK: "Block",
    RUN: "Run label",
    IGNORE: "Ignore",
}
TERMS = "A factor is something that you set, such as a temperature. A response is a result. A block is a lot or a day."
GOALS: dict[Goal, str] = {"maximise": "Maximise", "minimise": "Minimise"}
SCALES: tuple[Scale, ...] = ("proportions", "percent", "amounts", "ratios")
NAMING = {NAME: "Ingredient names", AMOUNT: "Their amounts"}


def button(workspace: Workspace) -> None:
    if st.button("Start from past runs", icon=":material/table_view:"):
        _dialog(workspace)


@guard.dialog("Start from past runs", width="large")
def _dialog(workspace: Workspace) -> None:
    key = workspace.key("past")
    source = imports.source_of(key, "a table of runs, with their ingredients and results")
    if source is None:
        return
    if run_import.offer_if_it_fits(workspace, source, "past"):
        st.markdown("**Or start a new study from it**")
    try:
        survey = _reading(SchemaEditor(source, key))
        if survey.question:
            return
        experiment = experiment_of(survey, None)
    except ProblemError as error:
        widgets.error(error)
        return
    imports.show_notes(experiment.table.notes)
    _goals(workspace, experiment, key)


def _reading(editor: SchemaEditor) -> RunSurvey:
    summary = st.container()
    survey = editor.arrangement(partial(_survey, editor), SCALES)
    options = _role_options(survey)
    with summary:
        widgets.alert(survey.question)
    st.caption(TERMS)
    with st.container(horizontal=True, gap="xsmall"):
        for column in survey.columns:
            if not column.filled:
                continue
            with st.container(width=WIDTH, gap="xsmall", key=f"past-column-{column.at}"):
                _column(editor, survey, column, options)
    if sentence := totals_sentence(survey):
        summary.markdown(f"**{widgets.plain(sentence)}**")
    return survey


def _role_options(survey: RunSurvey) -> dict[str, str]:
    """The usual roles, and the rarer ones only if some column could have them."""
    options = dict(ROLES)
    if survey.of_kind(EXCLUDE) or any(map(_holds_marks, survey.columns)):
        options[EXCLUDE] = "Rows to omit"
    has_text = any(column.filled and not column.is_numeric for column in survey.columns)
    if survey.of_kind(NAME) or (survey.question and has_text):
        options |= NAMING
    return options


def _holds_marks(column: TableColumn) -> bool:
    return len(column.levels) in (1, 2) and all(map(is_mark, column.sample))


def _survey(editor: SchemaEditor, schema: Schema) -> RunSurvey:
    """The last survey is cached, since a large table takes seconds."""
    wanted = editor.widget_key("survey")
    cached_for, survey = st.session_state.get("past-survey", ("", None))
    if cached_for != wanted:
        survey = survey_runs(editor.source, schema, None)
        st.session_state["past-survey"] = wanted, survey
    return replace(survey, notes=list(survey.notes))


def _column(editor: SchemaEditor, survey: RunSurvey, column: TableColumn, options: dict[str, str]) -> None:
    role = survey.found.get(column)
    key = editor.widget_key(f"role-{column.at}")
    shown = None
    if role:
        shown = role.kind if role.kind in options else IGNORE

    def give_role() -> None:
        chosen = st.session_state[key] or IGNORE
        roles = {}
        involves_naming = chosen in NAMING or shown in NAMING
        if not involves_naming and (shown == INGREDIENT or not survey.question):
            # The other ingredients stay as they are shown, even if they no longer add up.
            roles = {ingredient.at: INGREDIENT for ingredient in survey.of_kind(INGREDIENT)}
        roles[column.at] = chosen
        editor.give_roles(survey, roles)

    index = list(options).index(shown) if shown else None
    label = widgets.plain(f"{column.title:.100}".strip())
    st.selectbox(
        f"**{label}**", list(options), index, options.__getitem__, key, placeholder="Which is it?", on_change=give_role
    )
    if role and survey.is_a_guess(column):
        st.caption(":orange[A guess]")


def _goals(workspace: Workspace, experiment: Experiment, key: str) -> None:
    st.markdown("**What do you want of each response?** Targets and limits can be set on the next page.")
    with st.container(horizontal=True):
        goals = {
            name: st.segmented_control(
                widgets.plain(name), list(GOALS), format_func=GOALS.__getitem__, key=f"{key}-goal-{name}"
            )
            for name in experiment.readings
        }
    has_goals = any(goals.values())
    if st.button("Find the best blend" if has_goals else "Fit the results", type="primary"):
        with widgets.reporting():
            workspace.begin(study_of(experiment, goals))
            widgets.open_tab("Best blend" if has_goals else "Fit")
            st.switch_page(widgets.RESULTS, query_params=workspace.link)
