"""What is on the shelf, who holds it, and what is free."""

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
PURPOSE = (
    "The shelf is for a lab in which several studies draw on the same materials. A study that takes an ingredient from "
    "it plans with what is free, and reserves what it needs. For a single study, the stock on Set-up is enough."
)


def show(workspace: Workspace) -> None:
    with widgets.reporting():
        with workspace.tab.store.shelf() as shelf:
            is_empty, shortages = not shelf.size(), _shortages(shelf)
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
    found = []
    for holding in filter(lambda each: each.is_short, map(shelf.holding, shelf.held_by())):
        name, there = holding.material.name, f"{phrases.number(max(holding.usable, 0))} {holding.material.unit}"
        words = f"More {name} is held than the {there} that there is: {phrases.listing(_holders(shelf, holding))}."
        found.append(Caution(words, code="overbooked", severity=Severity.FAULT, material=name, short=-holding.free))
    return found


def _tools(workspace: Workspace, is_empty: bool) -> str:
    """Returns what is searched for."""
    store, words = workspace.tab.store, ""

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
    """Only those on this page are worked out."""
    with workspace.tab.store.shelf() as shelf:
        pages = -(-shelf.size(words) // PAGE_SIZE)
    if not pages:
        st.info("No material matches.")
        return
    listing = st.container()
    page = st.pagination(pages, key=f"shelf-page-{words}-{pages}") if pages > 1 else 1
    with workspace.tab.store.shelf() as shelf:
        holdings = [shelf.holding(each) for each in shelf.search(words, (page - 1) * PAGE_SIZE, PAGE_SIZE)]
        table = _table(shelf, holdings)
    with listing:
        widgets.show_table(table)
    material.show(workspace, {holding.material.id: holding for holding in holdings})


def _table(shelf: Shelf, holdings: list[Holding]) -> Table:
    currency, rows = shelf.currency, list[list[Value]]()
    for holding in holdings:
        own = holding.material

        def words(amount: float | None, unit: str = own.unit) -> str | None:
            return None if amount is None else f"{phrases.number(amount)} {unit}"

        price = (
            None if own.price is None else " ".join(f"{phrases.number(own.price)} {currency} per {own.unit}".split())
        )
        held = "; ".join(phrases.first(_holders(shelf, holding), 2)) or None
        amounts = (holding.free, holding.on_hand, holding.expired or None)
        rows.append(
            [
                own.name,
                *map(words, amounts),
                held,
                words(holding.on_order or None),
                own.supplier or None,
                price,
                words(own.pack),
            ]
        )
    header = [
        "Material",
        "Free",
        "On hand",
        "Expired",
        "Held for planned runs",
        "On order",
        "Supplier",
        "Price",
        "Pack",
    ]
    return without_empty_columns(header, rows)
