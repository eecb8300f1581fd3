"""The orders that are still to arrive."""

import streamlit as st

from mixdesign.files.readers.cells.quantities import written
from mixdesign.studies.shelf import orders, typed
from mixdesign.studies.shelf.orders import PlacedOrder, Receipt
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import order_files, widgets

MOST_SHOWN = 10


def show(workspace: Workspace) -> None:
    with workspace.tab.store.shelf() as shelf:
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
            texts = {}
            for material, left in placed.outstanding:
                key = workspace.key(f"receipt-{order.number}-{material.id}-{left}")
                with st.container(horizontal=True, vertical_alignment="bottom"):
                    label = widgets.plain(f"{material.name} received ({material.unit})")
                    texts[material.id] = (
                        st.text_input(label, written(left), key=f"{key}-amount", width=300),
                        st.text_input("Its lot", placeholder="optional", key=f"{key}-lot", width=130, max_chars=60),
                        st.text_input("Its expiry", placeholder="2027-03-31", key=f"{key}-expiry", width=130),
                    )
            with st.container(horizontal=True):
                is_received = st.form_submit_button("Receive", type="primary", icon=":material/local_shipping:")
                is_cancelled = st.form_submit_button("Cancel what is outstanding")
            if is_received:
                receipts = {}
                for material, _ in placed.outstanding:
                    amount, lot, expiry = texts[material.id]
                    receipts[material.id] = Receipt(
                        typed.amount_of(material, amount) or 0, typed.lot_of(lot), typed.expiry_of(expiry)
                    )
                with workspace.changing_the_shelf() as shelf:
                    orders.receive(shelf, order.number or 0, receipts, workspace.form_id, workspace.author)
            if is_cancelled:
                with workspace.changing_the_shelf() as shelf:
                    orders.cancel(shelf, placed, workspace.author)
