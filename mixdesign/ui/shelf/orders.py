"""The Shelf page's list of open orders, each with a form to receive it."""

from collections.abc import Callable

import streamlit as st

from mixdesign.files.readers.cells.quantities import written
from mixdesign.studies.shelf import orders, typed
from mixdesign.studies.shelf.orders import PlacedOrder, Receipt
from mixdesign.studies.shelf.records import Material
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import order_files, widgets

MOST_SHOWN = 10


def show(workspace: Workspace) -> None:
    with workspace.session.store.shelf() as shelf:
        numbers = shelf.open_orders()
        placed = [orders.placed(shelf, number) for number in numbers[-MOST_SHOWN:]]
    for order in filter(None, placed):
        _order(workspace, order)
    if len(numbers) > MOST_SHOWN:
        st.caption(f"These are the oldest {MOST_SHOWN} of {len(numbers)} open orders.")
    order_files.currency_field(workspace)


def _order(workspace: Workspace, placed: PlacedOrder) -> None:
    order = placed.order
    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{order.title}** · {widgets.plain(str(order.byline))}", width="stretch")
            order_files.menu(order, f"order-{order.number}")
        widgets.captions([order.reason])
        with st.form(workspace.key(f"receipt-{order.number}-{placed.outstanding}"), border=False), widgets.reporting():
            _receipt_form(workspace, placed)


def _receipt_form(workspace: Workspace, placed: PlacedOrder) -> None:
    number = placed.order.number
    readers = {}
    for material, left in placed.outstanding:
        key = workspace.key(f"receipt-{number}-{material.id}-{left}")
        readers[material.id] = _receipt_fields(material, left, key)
    with st.container(horizontal=True):
        is_received = st.form_submit_button("Receive", type="primary", icon=":material/local_shipping:")
        is_cancelled = st.form_submit_button("Cancel what is outstanding")
    if is_received:
        receipts = {material_id: read() for material_id, read in readers.items()}
        with workspace.changing_the_shelf() as shelf:
            orders.receive(shelf, number or 0, receipts, workspace.form_id, workspace.author)
    if is_cancelled:
        with workspace.changing_the_shelf() as shelf:
            orders.cancel(shelf, placed, workspace.author)


def _receipt_fields(material: Material, outstanding: float, key: str) -> Callable[[], Receipt]:
    """Returns a function that reads the fields, and raises ProblemError if it cannot."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        label = widgets.plain(f"{material.name} received ({material.unit})")
        amount = st.text_input(label, written(outstanding), key=f"{key}-amount", width=300)
        lot = st.text_input("Its lot", placeholder="optional", key=f"{key}-lot", width=130, max_chars=60)
        expiry = st.text_input("Its expiry", placeholder="2027-03-31", key=f"{key}-expiry", width=130)
    return lambda: Receipt(typed.amount_of(material, amount) or 0, typed.lot_of(lot), typed.expiry_of(expiry))
