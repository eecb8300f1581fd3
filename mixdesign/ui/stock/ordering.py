"""The buttons for a purchase: order what comes from the shelf, add the rest to the stock, and download the order."""

from collections.abc import Mapping

import streamlit as st

from mixdesign.files.writers.spreadsheet import CSV_TYPE, csv_bytes, file_stem
from mixdesign.problem import phrases
from mixdesign.studies.project import verbs
from mixdesign.studies.project.answers import Answer, new_names, with_new_names
from mixdesign.studies.project.project import Project
from mixdesign.studies.shelf import orders
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import order_files, widgets
from mixdesign.ui.shared.questions import Finished
from mixdesign.views.orders import OrderLine, PurchaseOrder, lines_for


def actions(workspace: Workspace, label: str, finished: Finished, buy: Mapping[str, float], reason: str) -> None:
    """`buy` is by the names that the answer uses. `label` is for adding it to a typed stock."""
    if not any(buy.values()):
        return
    project = workspace.project
    answer = finished.answer
    names = new_names(project, answer.ids)
    shared = project.stock.shared
    lines = _order_lines(project, answer, buy)
    unshared = {name: amount for name, amount in buy.items() if names.get(name, name) not in shared}
    reason = f"For the study '{workspace.draft.title}': {reason}"
    with widgets.reporting():
        with workspace.session.store.shelf() as shelf:
            number = next((entry.order_number for entry in shelf.made_by(answer.id)), None)
            order = PurchaseOrder(lines, reason, widgets.byline(workspace.author), shelf.currency, number)
        if len(unshared) < len(buy):
            _order_button(workspace, finished, order, [line for line in lines if line.material in shared])
        is_adopted = verbs.has_delivery(workspace.draft, answer.id)
        if is_adopted:
            st.success("A purchase from this answer has been added to the stock.", icon=":material/check:")
        elif unshared and st.button(
            label,
            f"adopt-{answer.id}-{unshared}",
            type="primary",
            icon=":material/shopping_cart:",
            disabled=not finished.is_current,
        ):
            workspace.do(verbs.adopt, answer, unshared)
        with order_files.menu(order, "purchase", disabled=not (finished.is_current or is_adopted or number)):
            name = f"{file_stem(answer.problem.name)}-shopping-list.csv"
            widgets.download("Shopping list (CSV)", lambda: csv_bytes(order.as_table()), name, CSV_TYPE, "shopping")
            order_files.currency_field(workspace)


def _order_lines(project: Project, answer: Answer, buy: Mapping[str, float]) -> list[OrderLine]:
    """Under today's names, and with the shelf's suppliers."""
    names = new_names(project, answer.ids)
    problem = with_new_names(project, answer.problem, answer.ids)
    renamed = {names.get(name, name): amount for name, amount in buy.items()}
    shared = project.stock.shared
    return [
        line._replace(supplier=shared[line.material].supplier) if line.material in shared else line
        for line in lines_for(problem, renamed, project.stock.units)
    ]


def _order_button(workspace: Workspace, finished: Finished, order: PurchaseOrder, lines: list[OrderLine]) -> None:
    if order.number:
        label = f"It is order {order.number}. Receive it on the Shelf page"
        st.page_link(widgets.SHELF, label=label, icon=":material/check:", query_params=workspace.link)
        return
    key = f"order-{finished.answer.id}-{lines}"
    if st.button(
        "Place the order", key, type="primary", icon=":material/shopping_cart:", disabled=not finished.is_current
    ):
        stocks = workspace.project.stock.shared
        ids = workspace.project.table.columns.ids.ingredients
        materials = {row.id: row.material for row in workspace.draft.rows}
        amounts = {
            materials[ids[line.material]]: round(line.amount / stocks[line.material].in_unit(1, line.unit), 9)
            for line in lines
        }
        with workspace.changing_the_shelf(uses_up_forms=False) as shelf:
            orders.place(shelf, amounts, order.reason, finished.answer.id, workspace.author)


def on_order_sentence(workspace: Workspace) -> str | None:
    shared = workspace.project.stock.shared
    coming = [
        f"{phrases.number(stock.on_order)} {stock.unit} of {name}" for name, stock in shared.items() if stock.on_order
    ]
    return f"On order already, and not counted here: {phrases.listing(coming)}." if coming else None
