"""The shelf's materials and its ledger in the database.

What is on hand of a lot is its last count, plus the deliveries since, less the other use and the runs made since.
A count lists the runs that were made by then, so this depends on no clock.
"""

import datetime
import json
import sqlite3
import time
from collections import defaultdict
from collections.abc import Sequence

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.studies.shelf.records import Holding, Lot, Material, Reservation, ShelfEntry, total

_MATERIALS = f"SELECT {', '.join(Material._fields)} FROM materials"
_ENTRIES = f"SELECT {', '.join(ShelfEntry._fields)} FROM shelf_entries"
_STORED = (*ShelfEntry._fields[:-1], "origin", "after_runs")
_STANDING = "undone_by IS NULL"
_MATCHING = "WHERE instr(search_text, ?)"


class Shelf:
    """Reads and writes the shelf within one transaction."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def _materials(self, clause: str, *values: object) -> list[Material]:
        rows = self._db.execute(f"{_MATERIALS} {clause}", values)
        return [Material._make([*fields, json.loads(properties)]) for *fields, properties in rows]

    def material(self, material_id: str) -> Material | None:
        return next(iter(self._materials("WHERE id = ?", material_id)), None)

    def called(self, name: str) -> Material | None:
        return next(iter(self._materials("WHERE key = ?", name_key(name))), None)

    def search(self, words: str = "", first: int = 0, most: int = -1) -> list[Material]:
        """By name. The words may be part of a name or of a supplier."""
        return self._materials(f"{_MATCHING} ORDER BY key LIMIT ? OFFSET ?", name_key(words), most, first)

    def size(self, words: str = "") -> int:
        return int(self._db.execute(f"SELECT count(*) FROM materials {_MATCHING}", [name_key(words)]).fetchone()[0])

    def save(self, material: Material) -> None:
        """Add a material, or change its details."""
        twin = self.called(material.name)
        was = self.material(material.id)
        if twin and twin.id != material.id:
            raise ProblemError(f"{twin.name} is on the shelf already. Enter a delivery of it, or use another name.")
        if was and was.unit != material.unit and self._is_in_use(material.id):
            raise ProblemError(f"The ledger has {was.name} in {was.unit}, so its unit cannot change.")
        keys = name_key(material.name), name_key(f"{material.name} {material.supplier}")
        self._db.execute(
            "INSERT OR REPLACE INTO materials VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (*material[:-1], json.dumps(material.properties), *keys),
        )

    def _is_in_use(self, material_id: str) -> bool:
        query = f"""SELECT 1 FROM shelf_entries WHERE material = ?1 AND {_STANDING}
            UNION SELECT 1 FROM run_uses WHERE material = ?1"""
        return self._db.execute(query, [material_id]).fetchone() is not None

    def remove(self, material: Material) -> None:
        if self._is_in_use(material.id):
            raise ProblemError(f"{material.name} has entries or runs, so it stays. If it is gone, count it as 0.")
        for table, column in (("shelf_entries", "material"), ("lots", "material"), ("materials", "id")):
            self._db.execute(f"DELETE FROM {table} WHERE {column} = ?", [material.id])

    def note_lot(self, material_id: str, lot: str, expiry: datetime.date | None) -> None:
        """Lots are as old as their first mention. An expiry date that is known stays unless another is given."""
        self._db.execute(
            "INSERT INTO lots VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET expiry = coalesce(excluded.expiry, expiry)",
            (material_id, lot, expiry.isoformat() if expiry else None),
        )

    def _entries(self, clause: str, *values: object) -> list[ShelfEntry]:
        entries = map(ShelfEntry._make, self._db.execute(f"{_ENTRIES} {clause}", values))
        return [entry._replace(terms=json.loads(str(entry.terms))) for entry in entries]

    def entries(self, material_id: str, most: int = -1) -> list[ShelfEntry]:
        """The latest first, with those that were undone."""
        return self._entries("WHERE material = ? ORDER BY id DESC LIMIT ?", material_id, most)

    def entries_of_order(self, number: int) -> list[ShelfEntry]:
        return self._entries(f"WHERE order_number = ? AND {_STANDING} ORDER BY id", number)

    def last_count(self, material_id: str, lot: str) -> ShelfEntry | None:
        clause = f"WHERE material = ? AND lot = ? AND kind = 'count' AND {_STANDING} ORDER BY id DESC LIMIT 1"
        return next(iter(self._entries(clause, material_id, lot)), None)

    def made_by(self, origin: str) -> list[ShelfEntry]:
        """The standing entries of one form or one answer."""
        return self._entries(f"WHERE origin = ? AND {_STANDING} ORDER BY id", origin)

    def enter(self, entries: Sequence[ShelfEntry], origin: str, author: str) -> None:
        """Entries are known by their `origin`, so a second click adds nothing."""
        if self.made_by(origin):
            return
        for entry in entries:
            material = self.material(entry.material)
            if material is None:
                raise ProblemError("That material is no longer on the shelf.")
            if entry.amount < 0 or (entry.amount == 0 and entry.kind != "count"):
                amount = phrases.amount(entry.amount, material.unit)
                raise ProblemError(f"The amount of {material.name} is {amount}, but must be more than 0.")
            after_runs = [run for run, _, _ in self._made(entry.material)] if entry.kind == "count" else []
            stored = entry._asdict() | {
                "terms": json.dumps(entry.terms),
                "author": author,
                "at": time.time(),
                "origin": origin,
                "after_runs": json.dumps(after_runs),
            }
            self._db.execute(
                f"INSERT INTO shelf_entries ({', '.join(_STORED)}) VALUES ({', '.join('?' for _ in _STORED)})",
                [stored[column] for column in _STORED],
            )
            if entry.kind != "order":
                self.note_lot(entry.material, entry.lot, None)

    def undo(self, entry: ShelfEntry, author: str) -> None:
        self._db.execute(f"UPDATE shelf_entries SET undone_by = ? WHERE id = ? AND {_STANDING}", (author, entry.id))

    def _made(self, material_id: str) -> list[tuple[str, str, float]]:
        """Each run that took it from this shelf, with the lot and the amount."""
        query = """SELECT study_id || '/' || run_id, lot, amount FROM run_uses
            WHERE material = ? AND is_made AND NOT is_earlier"""
        return self._db.execute(query, [material_id]).fetchall()

    def holding(self, material: Material) -> Holding:
        movements: dict[str, list[float]] = defaultdict(list)
        ordered: dict[int, float] = defaultdict(float)
        last_counts: dict[str, str] = {}
        query = f"""SELECT kind, lot, amount, order_number, after_runs FROM shelf_entries
            WHERE material = ? AND {_STANDING} ORDER BY id"""
        for kind, lot, amount, number, after_runs in self._db.execute(query, [material.id]):
            if number:
                ordered[number] += amount if kind == "order" else -amount
            if kind == "count":
                movements[lot] = [amount]
                last_counts[lot] = after_runs
            elif kind != "order":
                movements[lot].append(amount if kind == "delivery" else -amount)
        counted = {lot: set(json.loads(runs)) for lot, runs in last_counts.items()}
        for run, lot, amount in self._made(material.id):
            if run not in counted.get(lot, ()):
                movements[lot].append(-amount)
        on_order = total(max(amount, 0) for amount in ordered.values())
        return Holding(material, self._lots(material.id, movements), self._reservations(material.id), on_order)

    def _lots(self, material_id: str, movements: dict[str, list[float]]) -> list[Lot]:
        """Stock without a lot comes first, then what expires first, and then what came first."""
        query = "SELECT name, expiry FROM lots WHERE material = ? ORDER BY name != '', expiry IS NULL, expiry, rowid"
        expiries = dict(self._db.execute(query, [material_id]).fetchall())
        lots = []
        for name in dict.fromkeys([*expiries, *movements]):
            if name in movements:
                expiry = datetime.date.fromisoformat(expiries[name]) if expiries.get(name) else None
                lots.append(Lot(name, total(movements[name]), expiry))
        return lots

    def _reservations(self, material_id: str) -> list[Reservation]:
        """A deleted study reserves nothing."""
        query = """SELECT study_id, run_id, amount FROM run_uses JOIN studies ON studies.id = study_id
            WHERE material = ? AND NOT is_made AND amount > 0 AND deleted IS NULL ORDER BY run_uses.rowid"""
        return list(map(Reservation._make, self._db.execute(query, [material_id])))

    def held_by(self, study_id: str | None = None) -> list[Material]:
        """The materials that this study reserves for planned runs, or that any study does."""
        holding = "SELECT material FROM run_uses WHERE NOT is_made AND amount > 0 AND study_id = coalesce(?, study_id)"
        return self._materials(f"WHERE id IN ({holding}) ORDER BY key", study_id)

    def title_of(self, study_id: str) -> str:
        """The name of a study that uses the shelf, with whoever changed it last."""
        query = "SELECT name, editor FROM shelf_users JOIN studies ON studies.id = study_id WHERE study_id = ?"
        name, editor = self._db.execute(query, [study_id]).fetchone() or ("", "")
        title = f"'{name.strip() or 'Untitled':.60}'"
        return f"{title} ({editor})" if editor else title

    def next_order_number(self) -> int:
        query = "SELECT coalesce(max(order_number), 0) + 1 FROM shelf_entries WHERE order_number IS NOT NULL"
        return int(self._db.execute(query).fetchone()[0])

    def open_orders(self) -> list[int]:
        """Their numbers, the latest first."""
        query = f"""SELECT DISTINCT order_number FROM shelf_entries WHERE order_number IS NOT NULL AND {_STANDING}
            GROUP BY order_number, material HAVING sum(iif(kind = 'order', amount, -amount)) > 1e-9
            ORDER BY order_number DESC"""
        return [number for (number,) in self._db.execute(query)]

    @property
    def currency(self) -> str:
        row = self._db.execute("SELECT value FROM lab_settings WHERE name = 'currency'").fetchone()
        return row[0] if row else ""

    def set_currency(self, currency: str) -> None:
        self._db.execute("INSERT OR REPLACE INTO lab_settings VALUES ('currency', ?)", [currency])
