"""The Shelf page's panel for one material: its lots, its ledger, and its details."""

import streamlit as st

from mixdesign.files.readers.cells.quantities import written
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.forms.entries import new_row_id
from mixdesign.studies.shelf import typed
from mixdesign.studies.shelf.orders import date_lot
from mixdesign.studies.shelf.records import Holding, Material, ShelfEntry, ShelfEntryKind
from mixdesign.ui.frame import guard
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.views.tables import Table, Value

KINDS: dict[ShelfEntryKind, str] = {"delivery": "Delivery", "count": "Count", "use": "Other use"}
PAST = {"delivery": "Delivered", "count": "Counted", "use": "Used", "order": "Ordered"}
UNITS = ("kg", "g", "mg", "t", "lb", "L", "mL", "gal")
ENTRIES_SHOWN = 8
COUNT = "A count replaces what the shelf has of that lot. Mark the runs that you have made as made before you count."


def show(workspace: Workspace, holdings: dict[str, Holding]) -> None:
    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            names = {key: holding.material.name for key, holding in holdings.items()}
            label = "Enter a delivery, a count or other use of"
            first = 0 if len(names) == 1 else None
            picked = st.selectbox(
                label, list(names), first, names.__getitem__, "material", placeholder="A material", width=380
            )
            if picked is None:
                return
            holding = holdings[picked]
            if st.button("Change its details", icon=":material/edit:"):
                details_dialog(workspace, holding.material)
        if holding.on_hand < 0:
            widgets.alert(
                f"More {holding.material.name} has been used than the shelf had. Count it, or enter a missing delivery."
            )
        _entry_form(workspace, holding)
        _lots(holding)
        _ledger(workspace, holding.material)


def _entry_form(workspace: Workspace, holding: Holding) -> None:
    material = holding.material
    with st.form(workspace.key(f"entry-{material.id}"), border=False), widgets.reporting():
        with st.container(horizontal=True, vertical_alignment="bottom"):
            kind = st.selectbox("Entry", list(KINDS), format_func=KINDS.__getitem__, width=140, help=COUNT)
            amount = st.text_input(widgets.plain(f"Amount ({material.unit})"), width=130)
            lot = st.text_input("Lot", placeholder="optional", width=130, max_chars=60)
            expiry = st.text_input("Expires", placeholder="2027-03-31", width=130)
            note = st.text_input("Note", width=220, max_chars=200)
            is_submitted = st.form_submit_button("Enter it", type="primary")
        if is_submitted:
            value = typed.amount_of(material, amount)
            if value is None:
                raise ProblemError("Enter the amount, such as 2.5 or 500 g.")
            entry = ShelfEntry(material.id, kind, value, _lot_for(holding, kind, typed.lot_of(lot)), note.strip())
            with workspace.changing_the_shelf() as shelf:
                shelf.enter([entry], workspace.form_id, workspace.author)
                date_lot(shelf, material.id, entry.lot, typed.expiry_of(expiry))


def _lot_for(holding: Holding, kind: ShelfEntryKind, lot: str) -> str:
    """A count or a use must be of one lot, or a count of everything would come on top of the lots."""
    in_stock = [held.name for held in holding.lots if held.amount]  # "" is the stock without a lot
    named = [name for name in in_stock if name]
    if kind == "delivery" or lot in in_stock:
        return lot
    if lot and kind == "count":  # a count may bring a new lot
        return lot
    if not lot and not named:
        return lot
    if not lot and len(in_stock) == 1:
        return in_stock[0]
    known = f" Its lots are {phrases.listing(named)}." if named else " It has no lots."
    raise ProblemError(f"Name the lot of {holding.material.name} that you mean.{known}")


def _lots(holding: Holding) -> None:
    lots = [lot for lot in holding.lots if lot.amount]
    if any(lot.name for lot in lots):
        rows: list[list[Value]] = [
            [lot.name or "No lot", lot.amount, f"{lot.expiry or ''}{' (expired)' if lot.is_expired else ''}"]
            for lot in lots
        ]
        widgets.show_table(Table(["Lots, the oldest first", f"On hand ({holding.material.unit})", "Expires"], rows), 8)


def _entry_words(entry: ShelfEntry, unit: str) -> str:
    what = f"{PAST[entry.kind]} {phrases.number(entry.amount)} {unit}"
    if entry.lot:
        what += f" of lot {entry.lot}"
    note = f"Order {entry.order_number}" if entry.kind == "order" else entry.note
    undone = ""
    if entry.undone_by is not None:
        undone = f"Undone by {entry.undone_by}" if entry.undone_by else "Undone"
    return " · ".join(filter(None, [widgets.when(entry.at), what, entry.author, note, undone]))


def _ledger(workspace: Workspace, material: Material) -> None:
    is_whole = st.session_state.get(f"whole-ledger-{material.id}")
    with workspace.session.store.shelf() as shelf:
        entries = shelf.entries(material.id, 300 if is_whole else ENTRIES_SHOWN + 1)
    shown = entries if is_whole else entries[:ENTRIES_SHOWN]
    with st.container(gap=None):
        for entry in shown:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                words = widgets.plain(_entry_words(entry, material.unit))
                st.markdown(words if entry.undone_by is None else f":gray[{words}]")
                if entry.undone_by is None and st.button(":primary[Undo]", f"undo-entry-{entry.id}", type="tertiary"):
                    with workspace.changing_the_shelf() as shelf:
                        shelf.undo(entry, workspace.author)
    if len(entries) > ENTRIES_SHOWN:
        st.toggle("Show earlier entries", key=f"whole-ledger-{material.id}")
    st.caption("What runs use is deducted as they are made. It is listed in their studies.")


@guard.dialog("A material on the shelf")
def details_dialog(workspace: Workspace, material: Material | None) -> None:
    before = material or Material(new_row_id(), "", "kg")

    def text(value: float | None) -> str:
        return "" if value is None else written(value)

    with st.form("material", border=False), widgets.reporting():
        name = st.text_input("Name", before.name)
        units = list(dict.fromkeys([*UNITS, before.unit]))
        unit = st.selectbox("Unit", units, units.index(before.unit))
        stock = "" if material else st.text_input("On hand", placeholder="2.5, or 500 g")
        supplier = st.text_input("Supplier", before.supplier, max_chars=100)
        price = st.text_input("Price per unit", text(before.price))
        pack = st.text_input("Pack", text(before.pack), placeholder="Any amount")
        density = st.text_input("Density (kg/L)", text(before.properties.get("density")), placeholder="optional")
        with st.container(horizontal=True):
            is_saved = st.form_submit_button("Save", type="primary")
            is_removed = material is not None and st.form_submit_button("Remove it from the shelf")
        if is_saved:
            new = typed.with_details(before._replace(unit=unit), name, supplier, price, pack, density)
            with workspace.changing_the_shelf() as shelf:
                shelf.save(new)
                amount = typed.amount_of(new, stock, "The stock")
                if amount is not None:
                    shelf.enter([ShelfEntry(new.id, "count", amount)], workspace.form_id, workspace.author)
        if is_removed:
            with workspace.changing_the_shelf() as shelf:
                shelf.remove(before)
