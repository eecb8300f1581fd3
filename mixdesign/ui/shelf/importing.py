"""Importing the lab's inventory table. What was understood is shown before it is used."""

from functools import partial

import streamlit as st

from mixdesign.files.readers.inventory import ROLES, Inventory, read_inventory, survey_inventory
from mixdesign.problem import phrases
from mixdesign.studies.shelf.inventory import take_in, update_for
from mixdesign.ui.frame import guard
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import imports, widgets
from mixdesign.ui.shared.table_schema import SchemaEditor, choose_schema
from mixdesign.ui.shelf.material import UNITS
from mixdesign.views.tables import Table, Value, without_empty_columns

LINES_SHOWN = 200


@guard.dialog("Import an inventory table", width="large")
def dialog(workspace: Workspace) -> None:
    source = imports.source_of(workspace.key("inventory"), "a table with a row for each material or lot")
    if source is None:
        return
    with widgets.reporting():
        schema = choose_schema(
            SchemaEditor(source, "inventory"), partial(survey_inventory, source), ROLES, (), of_runs=False
        )
        unit = st.selectbox("The unit of bare numbers", UNITS, None, placeholder="As the table says", width=260)
        inventory = read_inventory(source, schema, unit)
        with workspace.session.store.shelf() as shelf:
            revision = update_for(shelf, inventory)
        st.markdown("**This is what was understood**")
        widgets.show_table(_table(inventory), 8)
        imports.show_notes(inventory.notes)
        if not any(revision):
            widgets.inform("The shelf has all of this already.")
            return
        new = phrases.count(len(revision.new), "new material")
        changed = phrases.count(len(revision.changed), "material")
        counts = phrases.count(len(revision.counts), "count")
        st.markdown(
            f"That makes {new}, new details for {changed}, and {counts}. "
            "New amounts of a material replace all that the shelf has of it. Old ones are passed over."
        )
        if st.button("Import it", type="primary"):
            with workspace.changing_the_shelf() as shelf:
                take_in(shelf, inventory, workspace.form_id, workspace.author)


def _table(inventory: Inventory) -> Table:
    lines = [line for material_lines in inventory.by_material.values() for line in material_lines][:LINES_SHOWN]
    rows: list[list[Value]] = [
        [
            line.name,
            line.amount,
            line.unit,
            line.lot or None,
            str(line.expiry) if line.expiry else None,
            line.supplier or None,
            line.price,
            line.pack,
        ]
        for line in lines
    ]
    return without_empty_columns(
        ["Material", "Stock", "Unit", "Lot", "Expiry", "Supplier", "Price per unit", "Pack"], rows
    )
