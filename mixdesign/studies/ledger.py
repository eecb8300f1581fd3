"""A stock's ledger: counts and deliveries, set against what runs use."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from mixdesign.studies.forms.entries import Identified


class LedgerEntry(Identified):
    material: str  # its id
    kind: Literal["count", "delivery"]
    typed: str = ""  # what a count found. Empty means that the stock is unlimited
    amount: float = 0.0  # of a delivery
    after_runs: tuple[str, ...] = ()  # of a count: the runs made by then, whose use it already shows
    note: str = ""
    at: float = 0.0


class Balance(NamedTuple):
    counted: float
    delivered: float  # since that count
    used: float  # by the runs made since
    held: float  # for planned runs
    held_elsewhere: float = 0.0  # by other studies

    @property
    def left(self) -> float:
        return round(self.counted + self.delivered - self.used, 12) + 0.0  # adding 0.0 turns -0.0 into 0.0

    @property
    def free(self) -> float:
        return round(self.left - self.held - self.held_elsewhere, 12) + 0.0


def balance_of(
    counted: float, entries: Sequence[LedgerEntry], made: Mapping[str, float], planned: Mapping[str, float]
) -> Balance:
    """One material's balance since its last count. `made` and `planned` have what each run takes, by its id."""
    deliveries: list[float] = []
    made_before_count: set[str] = set()
    for entry in entries:
        if entry.kind == "count":
            deliveries = []
            made_before_count = set(entry.after_runs)
        else:
            deliveries.append(entry.amount)
    used = math.fsum(amount for run, amount in made.items() if run not in made_before_count)
    return Balance(counted, math.fsum(deliveries), used, math.fsum(planned.values()))
