"""The download menu of a purchase order, and the field for the lab's currency."""

import streamlit as st

from mixdesign.files.writers.purchase_order import order_html, order_xlsx
from mixdesign.files.writers.spreadsheet import XLSX_TYPE, file_stem
from mixdesign.ui.frame.internals import Container
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.views.orders import PurchaseOrder


def menu(order: PurchaseOrder, key: str, *, disabled: bool = False) -> Container:
    """The menu is returned so that the caller can add to it."""
    stem = file_stem(order.title)
    popover = st.popover("Purchase order", icon=":material/download:", disabled=disabled, key=f"{key}-menu")
    with popover:
        widgets.download("Order (xlsx)", lambda: order_xlsx(order), f"{stem}.xlsx", XLSX_TYPE, f"{key}-xlsx", disabled)
        widgets.download(
            "Order to print (HTML)", lambda: order_html(order), f"{stem}.html", "text/html", f"{key}-html", disabled
        )
    return popover


def currency_field(workspace: Workspace) -> None:
    with workspace.session.store.shelf() as shelf:
        current = shelf.currency
    explanation = "It is printed on orders. No price is converted."
    typed = st.text_input(
        "The lab's currency", current, 8, f"currency-{current}", placeholder="EUR", help=explanation, width=180
    )
    if typed.strip() != current:
        with workspace.changing_the_shelf(uses_up_forms=False) as shelf:
            shelf.set_currency(typed.strip())
