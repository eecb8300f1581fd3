"""Placing an order, and receiving it."""

import datetime
from collections.abc import Mapping
from typing import NamedTuple

from mixdesign.problem.errors import ProblemError
from mixdesign.studies.shelf.records import Material, ShelfEntry, total
from mixdesign.studies.shelf.shelf import Shelf
from mixdesign.views.byline import Byline
from mixdesign.views.orders import OrderLine, PurchaseOrder


class Receipt(NamedTuple):
    amount: float
    lot: str = ""
    expiry: datetime.date | None = None


class PlacedOrder(NamedTuple):
    order: PurchaseOrder  # as it was placed
    outstanding: list[tuple[Material, float]]
    lines: list[ShelfEntry]


def place(shelf: Shelf, amounts: Mapping[str, float], reason: str, origin: str, author: str) -> None:
    """`amounts` are by the materials' ids. Today's suppliers and prices stay with the order."""
    number = shelf.next_order_number()
    entries = []
    for material_id, amount in amounts.items():
        material = shelf.material(material_id)
        if material is None:
            raise ProblemError("One of these materials is no longer on the shelf.")
        terms = {"supplier": material.supplier, "pack": material.pack, "price": material.price}
        entries.append(
            ShelfEntry(material_id, "order", amount, "", reason, number, terms | {"currency": shelf.currency})
        )
    shelf.enter(entries, origin, author)


def placed(shelf: Shelf, number: int) -> PlacedOrder | None:
    """None if it was cancelled."""
    entries = shelf.entries_of_order(number)
    ordered = [entry for entry in entries if entry.kind == "order"]
    if not ordered:
        return None
    deliveries = [entry for entry in entries if entry.kind == "delivery"]
    lines, outstanding = [], []
    for entry in ordered:
        material = shelf.material(entry.material)
        if material is None:
            continue
        terms = (entry.terms[name] for name in ("supplier", "pack", "price"))
        lines.append(OrderLine(material.name, entry.amount, material.unit, *terms))
        received = total(delivery.amount for delivery in deliveries if delivery.material == material.id)
        left = total([entry.amount, -received])
        if left > 0:
            outstanding.append((material, left))
    first = ordered[0]
    byline = Byline(datetime.date.fromtimestamp(first.at), first.author)
    return PlacedOrder(PurchaseOrder(lines, first.note, byline, first.terms["currency"], number), outstanding, ordered)


def receive(shelf: Shelf, number: int, receipts: Mapping[str, Receipt], origin: str, author: str) -> None:
    """Enter the receipts, which are by the materials' ids. What has not come stays on order."""
    arrived = {material_id: receipt for material_id, receipt in receipts.items() if receipt.amount}
    if not arrived:
        raise ProblemError("Enter how much has arrived.")
    entries = [
        ShelfEntry(material_id, "delivery", receipt.amount, receipt.lot, f"Order {number}", number)
        for material_id, receipt in arrived.items()
    ]
    shelf.enter(entries, origin, author)
    for material_id, receipt in arrived.items():
        date_lot(shelf, material_id, receipt.lot, receipt.expiry)


def date_lot(shelf: Shelf, material_id: str, lot: str, expiry: datetime.date | None) -> None:
    if expiry and not lot:
        raise ProblemError("An expiry date belongs to a lot. Enter the lot's name too.")
    shelf.note_lot(material_id, lot, expiry)


def cancel(shelf: Shelf, order: PlacedOrder, author: str) -> None:
    """What has been received stays."""
    for line in order.lines:
        shelf.undo(line, author)
