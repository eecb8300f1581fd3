"""Writes a purchase order as a workbook, or as a page to print."""

from html import escape

from mixdesign.files.writers.page import html_page
from mixdesign.files.writers.spreadsheet import xlsx_bytes
from mixdesign.views.orders import PurchaseOrder
from mixdesign.views.tables import Table, Value


def order_xlsx(order: PurchaseOrder) -> bytes:
    table = order.as_table()
    rows: list[list[Value]] = [*table.rows, [], [f"{order.title}, of {order.byline}"], [f"Why: {order.reason}"]]
    return xlsx_bytes({"Order": Table(table.header, rows)})


def order_section(order: PurchaseOrder) -> str:
    return f"<p>{escape(order.reason)}</p>{order.as_table().as_html() if order.lines else ''}"


def order_html(order: PurchaseOrder) -> str:
    return html_page(order.title, order.byline, [order_section(order)])
