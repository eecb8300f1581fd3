"""The Shelf page: each material's stock, which studies hold it, and what is free."""

import math

import streamlit as st

from mixdesign.files.writers.spreadsheet import CSV_TYPE, XLSX_TYPE, csv_bytes, xlsx_bytes
from mixdesign.problem import phrases
from mixdesign.problem.notes import Caution, Severity
from mixdesign.studies.shelf.inventory import inventory_table
from mixdesign.studies.shelf.records import Holding
from mixdesign.studies.shelf.shelf import Shelf
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.ui.shelf import importing, material, orders
from mixdesign.views.tables import Table, Value, without_empty_columns

PAGE_SIZE = 12
HEADER = ["Material", "Free", "On hand", "Expired", "Held for planned runs", "On order", "Supplier", "Price", "Pack"]
PURPOSE = (
    "The shelf is for a lab in which several studies draw on the same materials. A study that takes an ingredient from "
    "it plans with what is free, and reserves what it needs. For a single study, the stock on Set-up is enough."
)


def show(workspace: Workspace) -> None:
    with widgets.reporting():
        with workspace.session.store.shelf() as shelf:
            is_empty = not shelf.size()
            shortages = _shortages(shelf)
        widgets.warn(shortages)
        if is_empty:
            st.markdown(PURPOSE)
        words = _tools(workspace, is_empty)
        if not is_empty:
            _materials(workspace, words)
            orders.show(workspace)


def _holders(shelf: Shelf, holding: Holding) -> list[str]:
    unit = holding.material.unit
    return [
        f"{phrases.number(amount)} {unit} by {shelf.title_of(study)}" for study, amount in holding.by_study().items()
    ]


def _shortages(shelf: Shelf) -> list[Caution]:
    cautions = []
    for holding in map(shelf.holding, shelf.held_by()):
        if not holding.is_short:
            continue
        name = holding.material.name
        usable = f"{phrases.number(max(holding.usable, 0))} {holding.material.unit}"
        words = f"More {name} is held than the {usable} that there is: {phrases.listing(_holders(shelf, holding))}."
        cautions.append(Caution(words, code="overbooked", severity=Severity.FAULT, material=name, short=-holding.free))
    return cautions


def _tools(workspace: Workspace, is_empty: bool) -> str:
    """The search field and the buttons. Returns the words that are searched for."""
    store = workspace.session.store
    words = ""

    def table() -> Table:
        with store.shelf() as shelf:
            return inventory_table(shelf)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        if not is_empty:
            words = st.text_input("Search the shelf", placeholder="A material or a supplier", icon=":material/search:")
        if st.button(
            "Import an inventory table", icon=":material/upload:", type="primary" if is_empty else "secondary"
        ):
            importing.dialog(workspace)
        if st.button("Add a material", icon=":material/add:"):
            material.details_dialog(workspace, None)
        if not is_empty:
            with st.popover("Export", icon=":material/download:"):
                widgets.download(
                    "Inventory (xlsx)", lambda: xlsx_bytes({"Shelf": table()}), "shelf.xlsx", XLSX_TYPE, "xlsx"
                )
                widgets.download("Inventory (CSV)", lambda: csv_bytes(table()), "shelf.csv", CSV_TYPE, "csv")
    return words


def _materials(workspace: Workspace, words: str) -> None:
    """The table of materials. Only the holdings of those on the picked page are worked out."""
    with workspace.session.store.shelf() as shelf:
        pages = math.ceil(shelf.size(words) / PAGE_SIZE)
    if not pages:
        st.info("No material matches.")
        return
    listing = st.container()
    page = st.pagination(pages, key=f"shelf-page-{words}-{pages}") if pages > 1 else 1
    with workspace.session.store.shelf() as shelf:
        holdings = [shelf.holding(match) for match in shelf.search(words, (page - 1) * PAGE_SIZE, PAGE_SIZE)]
        table = without_empty_columns(HEADER, [_table_row(shelf, holding) for holding in holdings])
    with listing:
        widgets.show_table(table)
    material.show(workspace, {holding.material.id: holding for holding in holdings})


def _table_row(shelf: Shelf, holding: Holding) -> list[Value]:
    details = holding.material

    def with_unit(amount: float | None) -> str | None:
        return None if amount is None else f"{phrases.number(amount)} {details.unit}"

    price = None
    if details.price is not None:
        price = f"{phrases.number(details.price)} {shelf.currency} per {details.unit}"
        price = " ".join(price.split())  # the currency may be empty
    holders = "; ".join(phrases.first(_holders(shelf, holding), 2))
    return [
        details.name,
        with_unit(holding.free),
        with_unit(holding.on_hand),
        with_unit(holding.expired or None),
        holders or None,
        with_unit(holding.on_order or None),
        details.supplier or None,
        price,
        with_unit(details.pack),
    ]
