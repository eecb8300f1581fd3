"""The set-up page's imports and downloads. What was understood of a file is shown before it is used."""

import contextlib
from functools import partial

import streamlit as st

from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.ingredients.columns import ROLES, lists_ingredients, survey_ingredients
from mixdesign.files.readers.ingredients.table import read_ingredient_table
from mixdesign.files.readers.problem_file import read_problem, with_overrides
from mixdesign.files.readers.runs.table import read_design
from mixdesign.files.readers.source import Source, looks_like_json, read_json
from mixdesign.files.writers.json_file import json_text
from mixdesign.files.writers.spreadsheet import CSV_TYPE, TEMPLATE, XLSX_TYPE, csv_bytes, file_stem, xlsx_bytes
from mixdesign.problem import units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import typed_name
from mixdesign.problem.options import BOUND_SCALES
from mixdesign.problem.records import Problem
from mixdesign.studies.forms import entries
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.storage.export import EXPORT_MARK
from mixdesign.ui.frame import guard
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import run_import, study_import, widgets
from mixdesign.ui.shared.imports import show_notes, source_of
from mixdesign.ui.shared.table_schema import SchemaEditor, choose_schema
from mixdesign.views.rule_words import rule_sentences
from mixdesign.views.tables import Table, blends_table, ingredient_table, settings_table


def table_tools(workspace: Workspace) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Import a table or a set-up", icon=":material/upload:"):
            _import_dialog(workspace)
        _save_button(workspace)
        _bounds_unit_switch(workspace)


def _save_button(workspace: Workspace) -> None:
    try:
        problem = workspace.project.design_problem
    except ProblemError:
        st.button("Save as a file", icon=":material/download:", disabled=True, help="First correct the set-up.")
        return
    name = f"{file_stem(problem.name)}.json"
    widgets.download("Save as a file", lambda: json_text(problem.to_dict()), name, "application/json", "problem")


@guard.dialog("Import", width="large")
def _import_dialog(workspace: Workspace) -> None:
    source = source_of(workspace.key("import"), "an ingredient table (Excel, ods, CSV) or a saved set-up (JSON)")
    if source is None:
        with st.container(horizontal=True):
            widgets.download(
                "Template (xlsx)",
                lambda: xlsx_bytes({"Ingredients": TEMPLATE}),
                "ingredients.xlsx",
                XLSX_TYPE,
                "template-xlsx",
            )
            widgets.download("Template (CSV)", lambda: csv_bytes(TEMPLATE), "ingredients.csv", CSV_TYPE, "template-csv")
        return
    try:
        if looks_like_json(source):
            _offer_json(workspace, source)
        else:
            _offer_ingredients(workspace, source)
    except ProblemError as error:
        widgets.error(error)
        with contextlib.suppress(ProblemError):
            if not looks_like_json(source) and not lists_ingredients(source, Schema()):
                widgets.inform("If this table has a row for each run, close this and choose Start from past runs.")


def _offer_json(workspace: Workspace, source: Source) -> None:
    """An exported study, or a saved set-up."""
    content = read_json(source)[0]
    if EXPORT_MARK in content:
        study_import.offer(workspace, content)
    else:
        problem, notes = read_problem(source)
        _show_understood([ingredient_table(problem), settings_table(problem, problem.step)], notes)
        _offer_as_new(workspace, Draft.new(problem), source)


def _show_understood(tables: list[Table], notes: list[str]) -> None:
    st.markdown("**This is what was understood**")
    for table in tables:
        widgets.show_table(table, 12)
    show_notes(notes)


def _offer_as_new(workspace: Workspace, draft: Draft, source: Source) -> None:
    if st.button("Open as a new study", type="primary"):
        workspace.begin(draft.changed(name=draft.name or source.stem))
        st.rerun()


def _offer_ingredients(workspace: Workspace, source: Source) -> None:
    schema = choose_schema(
        SchemaEditor(source, "ingredients"), partial(survey_ingredients, source), ROLES, BOUND_SCALES, of_runs=False
    )
    explanation = (
        "How much mixture one test takes, such as 500 g. Without it, bounds that are amounts have no fixed total."
    )
    batch = st.text_input("Amount per run", placeholder="1", help=explanation, width=300).strip() or None
    problem, notes = _table_as_problem(source, schema, None, batch)
    _show_understood([ingredient_table(problem)], [*notes, *rule_sentences(problem)])
    with st.container(horizontal=True):
        _offer_as_new(workspace, Draft.new(problem), source)
        # An example that nobody has changed has nothing to keep.
        explanation = "The study keeps its name, settings and results."
        if workspace.is_stored and st.button("Replace this study's ingredients", help=explanation):
            draft = workspace.draft
            problem, _ = _table_as_problem(source, schema, draft.unit, batch or draft.batch_size.strip() or None)
            if problem.unit != draft.unit:
                raise ProblemError(
                    f"The table is in {problem.unit}, and the study in {draft.unit}. Open it as a new one."
                )
            workspace.change(f"Imported ingredients: {source.name}", draft.with_ingredients_of(Draft.of(problem)))


def _table_as_problem(source: Source, schema: Schema, unit: str | None, batch: str | None) -> tuple[Problem, list[str]]:
    fields, lines, notes = read_ingredient_table(source, schema, unit, batch)
    base: list[str] = []
    share = units.SHARES.get(fields["stated_in"])
    if share and share.whole == units.BASE:
        names = [item["name"] for item in fields["ingredients"]]
        fixed = [name for name in names if f"{typed_name(name)} = 100 {fields['stated_in']}" in lines][:1]
        base = st.session_state.get(f"base-{names}", fixed)
        if unit is None:
            base = st.multiselect("Which ingredients together make 100?", names, fixed, key=f"base-{names}")
    return with_overrides(fields, constraints=lines, base=base, model="flexible"), notes


def past_runs(workspace: Workspace) -> None:
    with st.expander("Runs already made", key=workspace.key("made")):
        st.caption("They join the table of runs under Results, and every search then builds on them.")
        run_import.upload(workspace, "done", uses_stock=False)


def included_blends(workspace: Workspace) -> None:
    included = workspace.draft.include
    names = [row.name for row in workspace.draft.rows if row.name.strip()]
    factors = [row.name for row in workspace.draft.factors if not row.is_blank]
    st.caption("An allowed blend that the design must hold. In percent or as amounts.")
    if included:
        widgets.show_table(blends_table(included.names, included.points, included.factors), 8)
        if st.button("Remove these blends"):
            workspace.edit("Removed the blends to include", include=None)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        typed = [
            st.text_input(widgets.plain(f"{name:.20}"), key=workspace.key(f"include-{at}"), width=110)
            for at, name in enumerate(names + factors)
        ]
        clicked = st.button("Include it", disabled=not any(typed))
    if clicked:
        try:
            problem = workspace.draft.to_problem()
            # Read as a table of one row, so that the same units and scales are understood as in an upload.
            header = problem.names[: len(names)] + problem.factor_names
            source = Source("This blend", csv_bytes(Table(header, [list(typed)])))
            points = [*problem.include, *read_design(source, problem, Schema(option=None)).points]
            include = entries.included_runs(problem, points)
            workspace.change("Included a blend", workspace.draft.changed(include=include))
        except ProblemError as error:
            widgets.error(error)


def _bounds_unit_switch(workspace: Workspace) -> None:
    draft = workspace.draft
    if draft.bounds_unit not in ("percent", "amount"):
        return
    has_amounts = draft.bounds_unit == "amount"
    wants_amounts = st.toggle("Bounds as amounts per run", has_amounts, key=workspace.key(f"bounds-{has_amounts}"))
    if wants_amounts == has_amounts:
        return
    with widgets.reporting():
        if wants_amounts:
            workspace.change("Wrote the bounds as amounts", draft.with_bounds_unit("amount"))
        else:
            workspace.change("Wrote the bounds in percent", draft.with_bounds_unit("percent"))
