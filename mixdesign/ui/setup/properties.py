"""The fields for densities, contents and other properties of ingredients, and for the unit of the bounds."""

from typing import get_args

import streamlit as st

from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.ingredients.materials import read_materials
from mixdesign.problem import phrases
from mixdesign.problem.fields import checked_name, name_key
from mixdesign.problem.options import RatioUnit
from mixdesign.ui.frame import guard
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.shared import imports, widgets

COLUMNS = {"density": "Density", "molar_mass": "Molar mass", "group": "Group"}


def show(workspace: Workspace) -> None:
    draft = workspace.draft
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options = [controls.Option("% of the batch", "percent")]
        if draft.bounds_unit == "amount":
            options.append(controls.Option(draft.measures.bench_unit, "amount"))
        options += [controls.Option(unit, unit) for unit in get_args(RatioUnit)]
        explanation = (
            "Changing it does not convert the numbers. For phr, give the base 100 and 100, or type A + B = 100 phr."
        )
        controls.choice(workspace, "Min and Max are in", "bounds_unit", options, width=170, explanation=explanation)
        key = workspace.key("show-properties")
        st.pills("Add columns", list(COLUMNS), selection_mode="multi", format_func=COLUMNS.__getitem__, key=key)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        typed = st.text_input(
            "Add a column for a content",
            placeholder="Solids (%)",
            help="Anything that blends by weight: solids, protein, SiO2, HLB. Rules and goals can then name it.",
            key=workspace.key("content"),
            width=260,
            max_chars=60,
        )
        if typed.strip(" /"):
            heading = checked_name(typed.strip(" /"))
            rows = [row if row.is_blank else row.changed(contents={heading: "0"} | row.contents) for row in draft.rows]
            workspace.change(f"Added the column {heading}", draft.changed(rows=rows))
        if st.button("Take them from a table of raw materials", icon=":material/upload:"):
            _materials(workspace)


@guard.dialog("Properties from a table of raw materials", width="large")
def _materials(workspace: Workspace) -> None:
    source = imports.source_of(workspace.key("materials"), "a table with a row for each raw material")
    if source is None:
        return
    with widgets.reporting():
        draft = workspace.draft
        notes: list[str] = []
        in_table = read_materials(source, Schema(option=None, mentions=draft.constraints), notes)
        widgets.alert(*notes)
        keys = [name_key(row.name) for row in draft.rows]
        covered = {key: in_table[key] for key in keys if key in in_table}
        lacking = [row.name for row in draft.rows if not row.is_blank and name_key(row.name) not in in_table]
        if lacking:
            widgets.alert(f"The table has no row for {phrases.listing(lacking)}.")
        ingredients = phrases.count(len(covered), "ingredient")
        st.write(f"The table covers {ingredients} of this study. What you have typed stays.")
        if covered and st.button("Fill in the properties", type="primary"):
            workspace.change(f"Took properties from {source.name}", draft.with_properties(covered))
