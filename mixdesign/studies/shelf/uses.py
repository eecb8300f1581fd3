"""Records what a study's runs take from the shelf, in the same transaction as every change to the study."""

import sqlite3
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from mixdesign.files.readers.cells.quantities import NumberReader, in_unit
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.problem import units
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.rows import IngredientRow
from mixdesign.studies.forms.runs import Run
from mixdesign.studies.forms.shelf_stock import BETWEEN_LOTS, Portions, ShelfStock, lots_words
from mixdesign.studies.shelf.records import take, total
from mixdesign.studies.shelf.shelf import Shelf


class Use(NamedTuple):
    lot: str
    amount: float
    is_made: bool
    is_earlier: bool = False  # made before the study took from the shelf, or was copied. It is never deducted


Uses = dict[tuple[str, str], list[Use]]  # by the ids of the material and the run


def shelf_stocks(db: sqlite3.Connection, study_id: str, materials: Collection[str]) -> dict[str, ShelfStock]:
    """What the study sees of these materials, by id. One that is not on this shelf is left out, and goes as typed."""
    shelf = Shelf(db)
    stocks = {}
    for material in filter(None, map(shelf.material, materials)):
        holding = shelf.holding(material)
        ours = {(run, amount) for study, run, amount in holding.reservations if study == study_id}
        theirs = [other for other in holding.reservations if (other.run_id, other.amount) not in ours]
        others = holding._replace(reservations=theirs)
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
            planned_lots={run: allotted[run, amount] for run, amount in ours},
        )
    return stocks


def amounts_taken(draft: Draft, row: IngredientRow, stock: ShelfStock) -> dict[str, float]:
    """What each run takes, in the material's unit, even if the set-up is wrong. Unreadable weights go as planned."""
    runs = [run for run in draft.runs if run.uses_stock]
    reader = NumberReader((Cell("", run.as_weighed.get(row.id, "").strip()) for run in runs), ",", typed=True)

    def amount(run: Run) -> float:
        for text in (run.as_weighed.get(row.id, ""), run.amounts.get(row.id, "")):
            cell = Cell("", text.strip())
            try:
                quantity = reader.read(cell)
                if quantity is None:
                    return 0.0
                if quantity.unit == "%":
                    weighed = quantity.value / 100 * (run.batch or 0)
                else:
                    weighed = in_unit(cell, quantity, draft.runs_unit)
                return units.convert(weighed, draft.runs_unit, stock.unit, {"density": stock.density})
            except ProblemError:  # the study's pages say why
                continue
        return 0.0

    return {run.id: amount(run) for run in runs}


def with_lots_recorded(before: Draft, draft: Draft) -> Draft:
    """A run that has just been made gets the lots that its sheet named, or else the oldest that are free."""
    was_made = before.made_run_ids()
    just_made = set(draft.made_run_ids()).difference(was_made)
    if not just_made:
        return draft
    runs = {run.id: run for run in draft.runs}
    for row in draft.rows:
        stock = draft.shelf.get(row.material)
        if stock is None:
            continue
        left = dict(stock.free_lots)
        for run_id, amount in amounts_taken(draft, row, stock).items():
            run = runs[run_id]
            if run_id not in just_made or not amount or row.id in run.lots:
                continue
            if lots := lots_words(stock.planned_lots.get(run_id) or take(left, amount)):
                runs[run_id] = run.changed(lots=run.lots | {row.id: lots})
    return draft.changed(runs=list(runs.values()))


def post(db: sqlite3.Connection, study_id: str, draft: Draft, taken_before: Collection[str]) -> None:
    """Bring the stored uses in line with the draft.

    `taken_before` are the materials that the study took from the shelf before this change.
    """
    posted = _posted_uses(db, study_id)
    stocks = shelf_stocks(db, study_id, {row.material for row in draft.rows})
    made = set(draft.made_run_ids())
    wanted = _lasting_uses(posted, stocks, made)
    for row in draft.rows:
        if row.material not in stocks:
            continue
        stock = stocks[row.material]
        left = dict(stock.free_lots)
        amounts = amounts_taken(draft, row, stock)
        for run in draft.runs:
            amount = amounts.get(run.id)
            if not amount:
                continue
            key = (row.material, run.id)
            uses = posted.get(key, [])
            is_made = run.id in made
            is_earlier = bool(uses[0].is_earlier) if uses else (is_made and row.material not in taken_before)
            if is_earlier or not is_made:
                wanted[key] = [Use("", amount, is_made, is_earlier)]
                continue
            used = tuple((use.lot, use.amount) for use in uses if use.is_made)
            likely = used or stock.planned_lots.get(run.id) or take(left, amount)
            portions = _portions(db, row.material, run.lots.get(row.id, ""), likely, amount)
            wanted[key] = [Use(lot, part, is_made=True) for lot, part in portions]
    _replace_uses(db, study_id, {key: uses for key, uses in wanted.items() if uses != posted.get(key, [])})
    if stocks:
        db.execute("INSERT OR REPLACE INTO shelf_users VALUES (?, ?)", (study_id, draft.name))


def _posted_uses(db: sqlite3.Connection, study_id: str) -> Uses:
    posted: Uses = defaultdict(list)
    query = f"SELECT material, run_id, {', '.join(Use._fields)} FROM run_uses WHERE study_id = ? ORDER BY rowid"
    for material, run, *fields in db.execute(query, [study_id]):
        posted[material, run].append(Use._make(fields))
    return posted


def _lasting_uses(posted: Uses, shared_materials: Collection[str], made: Collection[str]) -> Uses:
    """What stays of each posted use, if the draft no longer has it."""
    lasting: Uses = {}
    for (material, run), uses in posted.items():
        if uses[0].is_earlier:  # that is remembered even if the run is taken out and put back
            lasting[material, run] = [Use("", 0.0, is_made=False, is_earlier=True)]
        elif material not in shared_materials and run in made:  # what was used stays used after leaving the shelf
            lasting[material, run] = [use for use in uses if use.is_made]
        else:
            lasting[material, run] = []
    return lasting


def _replace_uses(db: sqlite3.Connection, study_id: str, changed: Uses) -> None:
    for (material, run_id), uses in changed.items():
        key = (study_id, run_id, material)
        db.execute("DELETE FROM run_uses WHERE study_id = ? AND run_id = ? AND material = ?", key)
        db.executemany("INSERT INTO run_uses VALUES (?, ?, ?, ?, ?, ?, ?)", [(*key, *use) for use in uses])


def has_uses(db: sqlite3.Connection, study_id: str) -> bool:
    return db.execute("SELECT 1 FROM run_uses WHERE study_id = ?", [study_id]).fetchone() is not None


def _portions(db: sqlite3.Connection, material: str, typed: str, likely: Portions, amount: float) -> Portions:
    """The lots that the run names come before the `likely` ones, if the shelf knows them. The last takes the rest."""
    known = {name for (name,) in db.execute("SELECT name FROM lots WHERE material = ?", [material])}
    typed_lots = dict.fromkeys(part.strip() for part in typed.split(BETWEEN_LOTS))
    named = [lot for lot in typed_lots if lot and lot in known]
    if named and named != [lot for lot, _ in likely if lot]:
        likely = tuple((lot, amount / len(named)) for lot in named)
    last_lot = likely[-1][0] if likely else ""
    portions = take(dict(likely[:-1]), amount)
    rest = total([amount, *(-part for _, part in portions)])
    return (*portions, (last_lot, rest))
