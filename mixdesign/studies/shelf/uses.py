"""What a study's runs take from the shelf. It is written with every change to the study, in the same transaction."""

import sqlite3
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from mixdesign.files.readers.cells.quantities import NumberReader, in_unit
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.problem import units
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.rows import Row
from mixdesign.studies.forms.runs import Run
from mixdesign.studies.forms.shelf_stock import BETWEEN_LOTS, Portions, ShelfStock, lots_words
from mixdesign.studies.shelf.records import take, total
from mixdesign.studies.shelf.shelf import Shelf


class Use(NamedTuple):
    lot: str
    amount: float
    is_made: bool
    is_earlier: bool = False  # made before the study took from the shelf, or was copied. It is never deducted


def shelf_stocks(db: sqlite3.Connection, study_id: str, materials: Collection[str]) -> dict[str, ShelfStock]:
    """By their ids. One that is not on this shelf is left out, so the study goes by its typed stock."""
    shelf, stocks = Shelf(db), {}
    for material in filter(None, map(shelf.material, materials)):
        holding = shelf.holding(material)
        own = {(hold.run_id, hold.amount) for hold in holding.holds if hold.study_id == study_id}
        others = holding._replace(holds=[hold for hold in holding.holds if (hold.run_id, hold.amount) not in own])
        allotted, free_lots = holding.allotted()
        query = "SELECT run_id FROM run_uses WHERE study_id = ? AND material = ? AND (is_made OR is_earlier)"
        stocks[material.id] = ShelfStock(
            **{field: getattr(material, field) for field in ("name", "unit", "supplier", "price", "pack")},
            density=material.properties.get("density"),
            usable=holding.usable,
            on_order=holding.on_order,
            held_elsewhere=tuple((shelf.title_of(study), amount) for study, amount in others.by_study().items()),
            deducted=frozenset(run for (run,) in db.execute(query, (study_id, material.id))),
            free_lots=free_lots,
            planned_lots={run: allotted[run, amount] for run, amount in own},
        )
    return stocks


def amounts_taken(draft: Draft, row: Row, stock: ShelfStock) -> dict[str, float]:
    """By run, in the material's unit. It needs no sound set-up. If a weight cannot be read, the plan counts."""
    runs = [run for run in draft.runs if run.uses_stock]
    reader = NumberReader((Cell("", run.as_weighed.get(row.id, "").strip()) for run in runs), ",", typed=True)

    def amount(run: Run) -> float:
        for text in (run.as_weighed.get(row.id, ""), run.amounts.get(row.id, "")):
            try:
                if (found := reader.read(cell := Cell("", text.strip()))) is None:
                    return 0.0
                weighed = (
                    found.value / 100 * (run.batch or 0) if found.unit == "%" else in_unit(cell, found, draft.runs_unit)
                )
                return units.convert(weighed, draft.runs_unit, stock.unit, {"density": stock.density})
            except ProblemError:  # the study's pages say why
                continue
        return 0.0

    return {run.id: amount(run) for run in runs}


def with_lots_recorded(before: Draft, draft: Draft) -> Draft:
    """A run that has just been made gets the lots that its sheet named, or else the oldest that are free."""
    was_made = {run for run, status in before.statuses().items() if status != "planned"}
    just_made = {run for run, status in draft.statuses().items() if status != "planned" and run not in was_made}
    runs = {run.id: run for run in draft.runs}
    for row in draft.rows:
        if not just_made or (stock := draft.shelf.get(row.material)) is None:
            continue
        left = dict(stock.free_lots)
        for key, amount in amounts_taken(draft, row, stock).items():
            if key in just_made and amount and row.id not in runs[key].lots:
                words = lots_words(stock.planned_lots.get(key) or take(left, amount))
                runs[key] = runs[key].changed(lots=runs[key].lots | {row.id: words}) if words else runs[key]
    return draft.changed(runs=list(runs.values())) if just_made else draft


def post(db: sqlite3.Connection, study_id: str, draft: Draft, taken_before: Collection[str]) -> None:
    """`taken_before` are the materials that the study took from the shelf before this change."""
    posted: dict[tuple[str, str], list[Use]] = defaultdict(list)
    query = f"SELECT material, run_id, {', '.join(Use._fields)} FROM run_uses WHERE study_id = ? ORDER BY rowid"
    for material, run, *fields in db.execute(query, [study_id]):
        posted[material, run].append(Use._make(fields))
    stocks = shelf_stocks(db, study_id, {row.material for row in draft.rows})
    made = {run for run, status in draft.statuses().items() if status != "planned"}
    wanted: dict[tuple[str, str], list[Use]] = {}
    for (material, run), uses in posted.items():
        if uses[0].is_earlier:  # that is remembered even if the run is taken out and put back
            wanted[material, run] = [Use("", 0.0, False, True)]
        else:  # what was used stays used, once the study has left the shelf
            wanted[material, run] = [use for use in uses if use.is_made and material not in stocks and run in made]
    for row in (row for row in draft.rows if row.material in stocks):
        stock, left = stocks[row.material], dict(stocks[row.material].free_lots)
        amounts = amounts_taken(draft, row, stock)
        for run in (run for run in draft.runs if amounts.get(run.id)):
            key, amount = (row.material, run.id), amounts[run.id]
            uses, is_made = posted.get(key, []), run.id in made
            is_earlier = bool(uses[0].is_earlier) if uses else is_made and row.material not in taken_before
            if is_earlier or not is_made:
                wanted[key] = [Use("", amount, is_made, is_earlier)]
                continue
            known = tuple((use.lot, use.amount) for use in uses if use.is_made) or stock.planned_lots.get(run.id)
            portions = _portions(db, row.material, run.lots.get(row.id, ""), known or take(left, amount), amount)
            wanted[key] = [Use(lot, part, True) for lot, part in portions]
    for (material, run_id), uses in wanted.items():
        if uses != posted.get((material, run_id), []):
            db.execute(
                "DELETE FROM run_uses WHERE study_id = ? AND run_id = ? AND material = ?", (study_id, run_id, material)
            )
            db.executemany(
                "INSERT INTO run_uses VALUES (?, ?, ?, ?, ?, ?, ?)", [(study_id, run_id, material, *x) for x in uses]
            )
    if stocks:
        db.execute("INSERT OR REPLACE INTO shelf_users VALUES (?, ?)", (study_id, draft.name))


def has_uses(db: sqlite3.Connection, study_id: str) -> bool:
    return db.execute("SELECT 1 FROM run_uses WHERE study_id = ?", [study_id]).fetchone() is not None


def _portions(db: sqlite3.Connection, material: str, typed: str, likely: Portions, amount: float) -> Portions:
    """The lots that the run names come before the `likely` ones, if the shelf knows them. The last takes the rest."""
    known = {name for (name,) in db.execute("SELECT name FROM lots WHERE material = ?", [material])}
    named = list(dict.fromkeys(lot for part in typed.split(BETWEEN_LOTS) if (lot := part.strip()) and lot in known))
    if named and named != [lot for lot, _ in likely if lot]:
        likely = tuple((lot, amount / len(named)) for lot in named)
    *first, (last, _) = likely or (("", 0.0),)
    portions = list(take(dict(first), amount))
    return (*portions, (last, total([amount, *(-part for _, part in portions)])))
