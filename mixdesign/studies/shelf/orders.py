"""Placing an order, and receiving it."""

import datetime
from collections.abc import Mapping
from typing import NamedTuple

from mixdesign.problem.errors import ProblemError
from mixdesign.studies.shelf.records import Entry, Material, total
from mixdesign.studies.shelf.shelf import Shelf
from mixdesign.views.byline import Byline
from mixdesign.views.orders import Order, OrderLine


class Receipt(NamedTuple):
    amount: float
    lot: str = ""
    expiry: datetime.date | None = None


class PlacedOrder(NamedTuple):
    order: Order  # as it was placed
    outstanding: list[tuple[Material, float]]
    lines: list[Entry]


def place(shelf: Shelf, amounts: Mapping[str, float], reason: str, origin: str, author: str) -> None:
    """`amounts` are by the materials' ids. Today's suppliers and prices stay with the order."""
    number, entries = shelf.next_order_number(), []
    for key, amount in amounts.items():
        if (material := shelf.material(key)) is None:
            raise ProblemError("One of these materials is no longer on the shelf.")
        terms = {"supplier": material.supplier, "pack": material.pack, "price": material.price}
        entries.append(Entry(key, "order", amount, "", reason, number, terms | {"currency": shelf.currency}))
    shelf.enter(entries, origin, author)


def placed(shelf: Shelf, number: int) -> PlacedOrder | None:
    """None if it was cancelled."""
    entries = shelf.entries_of_order(number)
    if not (ordered := [entry for entry in entries if entry.kind == "order"]):
        return None
    lines, outstanding = [], []
    for entry in ordered:
        if material := shelf.material(entry.material):
            terms = (entry.terms[name] for name in ("supplier", "pack", "price"))
            lines.append(OrderLine(material.name, entry.amount, material.unit, *terms))
            received = (x.amount for x in entries if x.kind == "delivery" and x.material == material.id)
            if (left := total([entry.amount, -total(received)])) > 0:
                outstanding.append((material, left))
    first = ordered[0]
    byline = Byline(datetime.date.fromtimestamp(first.at), first.author)
    return PlacedOrder(Order(lines, first.note, byline, first.terms["currency"], number), outstanding, ordered)


def receive(shelf: Shelf, number: int, receipts: Mapping[str, Receipt], origin: str, author: str) -> None:
    """By the materials' ids. What has not come stays on order."""
    arrived = {key: receipt for key, receipt in receipts.items() if receipt.amount}
    if not arrived:
        raise ProblemError("Enter how much has arrived.")
    entries = [Entry(key, "delivery", x.amount, x.lot, f"Order {number}", number) for key, x in arrived.items()]
    shelf.enter(entries, origin, author)
    for key, receipt in arrived.items():
        date_lot(shelf, key, receipt.lot, receipt.expiry)


def date_lot(shelf: Shelf, material_id: str, lot: str, expiry: datetime.date | None) -> None:
    if expiry and not lot:
        raise ProblemError("An expiry date belongs to a lot. Enter the lot's name too.")
    shelf.note_lot(material_id, lot, expiry)


def cancel(shelf: Shelf, order: PlacedOrder, author: str) -> None:
    """What has been received stays."""
    for line in order.lines:
        shelf.undo(line, author)
