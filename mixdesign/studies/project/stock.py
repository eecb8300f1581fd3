"""A study's stock: its ledger against its runs, and what to say when that falls short."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from mixdesign.files.readers.cells.quantities import written
from mixdesign.problem import phrases, units
from mixdesign.problem.notes import Caution, Severity
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import new_row_id
from mixdesign.studies.forms.rows import stock_units
from mixdesign.studies.forms.runs import Run
from mixdesign.studies.forms.shelf_stock import ShelfStock
from mixdesign.studies.ledger import Balance, LedgerEntry, balance_of
from mixdesign.studies.project.run_table import RunTable
from mixdesign.views.stock_units import StockUnits
from mixdesign.views.tables import Table, Value, without_empty_columns

ROUNDING = 1e-5  # of the amounts that runs take, which are written with five digits or more


def with_count(draft: Draft, ingredient: str, typed: str) -> Draft:
    """Record a count of the stock. The ingredient's row holds the last count, and the ledger what came before it."""
    draft = draft.with_row_changed(ingredient, stock=typed)
    made = draft.made_run_ids()
    if not (made or draft.ledger):  # it only corrects what the study began with
        return draft
    count = LedgerEntry(
        id=new_row_id(), material=ingredient, kind="count", typed=typed, after_runs=tuple(made), at=time.time()
    )
    return draft.changed(ledger=[*draft.ledger, count])


def _shared_balance(stock: ShelfStock, unit: str, made: Mapping[str, float], planned: Mapping[str, float]) -> Balance:
    """The shelf has deducted the runs that are made, unless this draft is not stored yet."""
    not_deducted = math.fsum(amount for run, amount in made.items() if run not in stock.deducted)
    elsewhere = stock.in_unit(math.fsum(amount for _, amount in stock.held_elsewhere), unit)
    return Balance(stock.in_unit(stock.usable, unit), 0.0, not_deducted, math.fsum(planned.values()), elsewhere)


def _amounts_taken(table: RunTable, position: int) -> tuple[dict[str, float], dict[str, float]]:
    """What the made runs and the planned runs take of one ingredient, by their ids and in the study's unit."""
    made, planned = {}, {}
    per_unit = 1 / table.columns.in_unit(1)
    for run, amount in zip(table.draft.runs, table.amounts[:, position].tolist(), strict=True):
        if not run.uses_stock:
            continue
        if table.statuses[run.id] == "planned":
            planned[run.id] = amount * per_unit
        else:
            made[run.id] = amount * per_unit
    return made, planned


def _units_as_typed(table: RunTable) -> StockUnits:
    problem, ids, _ = table.columns
    by_id = stock_units([row for row in table.draft.rows if not row.is_blank])
    for key, shared in table.draft.shared.items():
        by_id[key] = shared.unit if units.kind_of(shared.unit) == units.kind_of(problem.unit) else problem.unit
    return StockUnits(problem, {name: by_id[key] for name, key in ids.ingredients.items() if key in by_id})


class Stock(NamedTuple):
    """The balance of each ingredient, in the study's unit."""

    table: RunTable
    balances: dict[str, Balance]  # by name, for the ingredients that can run out
    units: StockUnits

    @classmethod
    def of(cls, table: RunTable) -> "Stock":
        problem, draft = table.problem, table.draft
        balances = {}
        for at, item in enumerate(problem.ingredients):
            if item.stock is None:
                continue
            made, planned = _amounts_taken(table, at)
            key = table.columns.ids.ingredients[item.name]
            if shared := draft.shared.get(key):
                balances[item.name] = _shared_balance(shared, problem.unit, made, planned)
            else:
                entries = [entry for entry in draft.ledger if entry.material == key]
                balances[item.name] = balance_of(item.stock, entries, made, planned)
        return cls(table, balances, _units_as_typed(table))

    @property
    def free(self) -> dict[str, float]:
        """What a search may plan with."""
        return {name: max(balance.free, 0.0) for name, balance in self.balances.items()}

    @property
    def shared(self) -> dict[str, ShelfStock]:
        """By name, for the ingredients that come from the shelf."""
        stocks = self.table.draft.shared
        ids = self.table.columns.ids.ingredients
        return {name: stocks[key] for name, key in ids.items() if key in stocks}

    def holders_words(self, names: Iterable[str]) -> str:
        """Which other studies hold these ingredients."""
        sentences = []
        for name in names:
            if stock := self.shared.get(name):
                for study, amount in stock.held_elsewhere:
                    sentences.append(f"The study {study} holds {phrases.number(amount)} {stock.unit} of {name}.")
        return " ".join(sentences)

    def left_texts(self) -> dict[str, str]:
        """What is left, by ingredient id, where that is no longer what was counted. It is in that count's unit."""
        texts = {}
        for name, balance in self.balances.items():
            if balance.delivered or balance.used or name in self.shared:
                left = written(float(f"{(balance.left - balance.held_elsewhere) * self.units.per_unit(name):.10g}"))
                texts[self.table.columns.ids.ingredients[name]] = f"{left} {self.units.typed.get(name, '')}".strip()
        return texts

    def _words(self, amounts: Mapping[str, float]) -> str:
        return phrases.listing(f"{self.units.words(name, amount)} more {name}" for name, amount in amounts.items())

    def overdrawn(self) -> Caution | None:
        """A caution if the runs that are made took more than the stock had."""
        short = {
            name: -balance.left for name, balance in self.balances.items() if -balance.left > ROUNDING * balance.used
        }
        if not short:
            return None
        words = f"The runs made took {self._words(short)} than the stock had. Count it again, or enter the delivery."
        return Caution(words, code="overdrawn", short=short)

    def shortfall(self, runs: Sequence[Run] | None = None) -> Caution | None:
        """What is lacking to make all planned runs, of the ingredients that these take. They are in the table."""
        planned = [
            run for run in runs or self.table.draft.runs if run.uses_stock and self.table.statuses[run.id] == "planned"
        ]
        short = {}
        for name, balance in self.balances.items():
            lacking = balance.held - max(balance.left - balance.held_elsewhere, 0)
            key = self.table.columns.ids.ingredients[name]
            if lacking > ROUNDING * balance.held and any(run.holds(key) for run in planned):
                short[name] = lacking
        if not short:
            return None
        holders = self.holders_words(short)
        words = f"The planned runs need {self._words(short)} than is {'free' if holders else 'left'}. {holders}".strip()
        return Caution(words, code="short-for-planned-runs", severity=Severity.FAULT, short=short)

    def as_table(self) -> Table:
        titles = (
            "Last count",
            "Delivered since",
            "Used since",
            "Left",
            "Held for planned runs",
            "Held by others",
            "Free",
        )
        rows: list[list[Value]] = []
        for name, balance in self.balances.items():
            amounts = (
                balance.counted,
                balance.delivered or None,
                balance.used or None,
                balance.left,
                balance.held or None,
                balance.held_elsewhere or None,
                balance.free,
            )
            scale = self.units.per_unit(name)
            rows.append(
                [
                    name,
                    self.units.unit(name),
                    *(None if amount is None else round(amount * scale, 10) for amount in amounts),
                ]
            )
        return without_empty_columns(["Ingredient", "Unit", *titles], rows, 3)
