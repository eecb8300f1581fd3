"""The shelf's materials, and the entries of its ledger."""

import datetime
import math
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

from mixdesign.studies.forms.shelf_stock import Portions

ShelfEntryKind = Literal["count", "delivery", "use", "order"]
DUST = 1e-9  # an amount up to this is a rounding error


class Material(NamedTuple):
    id: str
    name: str
    unit: str
    supplier: str = ""
    price: float | None = None  # per unit
    pack: float | None = None
    properties: dict[str, Any] = {}  # noqa: RUF012 (as of an ingredient: density, molar mass, group and contents)


class ShelfEntry(NamedTuple):
    """A count says how much there is of one lot. An order's entries are its lines."""

    material: str
    kind: ShelfEntryKind
    amount: float
    lot: str = ""
    note: str = ""
    order_number: int | None = None  # also of a delivery that was ordered
    terms: dict[str, Any] = {}  # noqa: RUF012 (of an order's line: the supplier, pack, price and currency on that day)
    author: str = ""
    at: float = 0.0
    undone_by: str | None = None
    id: int = 0


class Lot(NamedTuple):
    name: str
    amount: float
    expiry: datetime.date | None = None

    @property
    def is_expired(self) -> bool:
        return self.expiry is not None and self.expiry < datetime.date.today()


class Reservation(NamedTuple):
    """What one planned run reserves."""

    study_id: str
    run_id: str
    amount: float


class Holding(NamedTuple):
    """One material's stock today."""

    material: Material
    lots: list[Lot]  # the oldest first
    reservations: list[Reservation]  # in the order in which they were made
    on_order: float

    @property
    def on_hand(self) -> float:
        return total(lot.amount for lot in self.lots)

    @property
    def expired(self) -> float:
        return total(lot.amount for lot in self.lots if lot.is_expired and lot.amount > 0)

    @property
    def usable(self) -> float:
        return total([self.on_hand, -self.expired])

    @property
    def distinct_reservations(self) -> list[Reservation]:
        """A run that a study and its copy both await is one run."""
        first: dict[tuple[str, float], Reservation] = {}
        for reservation in self.reservations:
            first.setdefault((reservation.run_id, reservation.amount), reservation)
        return list(first.values())

    @property
    def held(self) -> float:
        return total(reservation.amount for reservation in self.distinct_reservations)

    @property
    def free(self) -> float:
        return total([self.usable, -self.held])

    @property
    def is_short(self) -> bool:
        return self.held - max(self.usable, 0) > 1e-5 * self.held

    def by_study(self) -> dict[str, float]:
        """How much each study reserves, by its id."""
        amounts: dict[str, list[float]] = {}
        for reservation in self.distinct_reservations:
            amounts.setdefault(reservation.study_id, []).append(reservation.amount)
        return {study_id: total(parts) for study_id, parts in amounts.items()}

    def allotted(self) -> tuple[dict[tuple[str, float], Portions], Portions]:
        """The lots of each reservation, by its run and amount, and what is then left of each lot."""
        left = {lot.name: lot.amount for lot in self.lots if lot.amount > DUST and not lot.is_expired}
        portions = {}
        for _, run_id, amount in self.distinct_reservations:
            portions[run_id, amount] = take(left, amount)
        return portions, tuple(left.items())


def total(amounts: Iterable[float]) -> float:
    return round(math.fsum(amounts), 12) + 0.0  # adding 0.0 turns -0.0 into 0.0


def take(left: dict[str, float], amount: float) -> Portions:
    """Take the amount out of `left`, from the oldest lot on. The portions fall short if the lots do."""
    portions = []
    for lot in list(left):
        if amount <= DUST:
            break
        part = min(left[lot], amount)
        portions.append((lot, part))
        amount -= part
        left[lot] -= part
        if left[lot] <= DUST:
            del left[lot]
    return tuple(portions)
