"""A purchase order's files, and the currency that it is in."""

import streamlit as st

from mixdesign.files.writers.purchase_order import order_html, order_xlsx
from mixdesign.files.writers.spreadsheet import XLSX_TYPE, file_stem
from mixdesign.ui.frame.internals import Container
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.views.orders import Order


def menu(order: Order, key: str, *, disabled: bool = False) -> Container:
    """Returns the menu, for more."""
    stem = file_stem(order.title)
    popover = st.popover("Purchase order", icon=":material/download:", disabled=disabled, key=f"{key}-menu")
    with popover:
        widgets.download("Order (xlsx)", lambda: order_xlsx(order), f"{stem}.xlsx", XLSX_TYPE, f"{key}-xlsx", disabled)
        widgets.download(
            "Order to print (HTML)", lambda: order_html(order), f"{stem}.html", "text/html", f"{key}-html", disabled
        )
    return popover


def currency_field(workspace: Workspace) -> None:
    with workspace.tab.store.shelf() as shelf:
        now = shelf.currency
    explanation = "It is printed on orders. No price is converted."
    typed = st.text_input(
        "The lab's currency", now, 8, f"currency-{now}", placeholder="EUR", help=explanation, width=180
    )
    if typed.strip() != now:
        with workspace.changing_the_shelf(uses_up_forms=False) as shelf:
            shelf.set_currency(typed.strip())
