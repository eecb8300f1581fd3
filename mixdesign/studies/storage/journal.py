"""One study in the database: what it began with, and every change since."""

import itertools
import json
import sqlite3
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.shelf_stock import ShelfStock
from mixdesign.studies.notebook.cells import Address, Change, Edit, applied
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.shelf import uses
from mixdesign.studies.storage.errors import RESTORE, DamagedDatabaseError, RewoundError

SNAPSHOT_EDITS = 200  # the most that opening a study replays
LAST_REVISION = 2**62
_UNDONE = "EXISTS (SELECT 1 FROM changes AS u WHERE u.study_id = changes.study_id AND u.undoes = changes.id)"


class Study(NamedTuple):
    id: str
    notebook: Notebook
    head: str = ""  # the id of its last change
    revision: int = 0  # 0 until it is stored
    author: str = ""
    created: float = 0.0
    editor: str = ""
    updated: float = 0.0
    deleted: float | None = None
    deleter: str = ""

    @property
    def draft(self) -> Draft:
        return self.notebook.draft


class JournalEntry(NamedTuple):
    revision: int
    change: Change
    undone: bool


class Journal:
    """Reads and writes one study within one transaction."""

    def __init__(self, db: sqlite3.Connection, study_id: str) -> None:
        self._db = db
        self._id = study_id

    def _first(self, query: str, *values: Any) -> Any:
        """The first row of a query whose first parameter is the study's id."""
        return self._db.execute(query, (self._id, *values)).fetchone()

    @contextmanager
    def decoding(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, LookupError, AttributeError):
            raise DamagedDatabaseError(
                f"The studies database is damaged: study {self._id} cannot be read. {RESTORE}"
            ) from None

    def origin(self) -> Draft:
        with self.decoding():
            return Draft.model_validate_json(self._first("SELECT draft FROM studies WHERE id = ?")[0])

    def load(self) -> Study | None:
        metadata = self._metadata()
        if metadata is None:
            return None
        with self.decoding():
            revision, cells = self._first("SELECT revision, cells FROM snapshots WHERE study_id = ?") or (0, None)
            notebook = Notebook.restored(json.loads(cells)) if cells else Notebook.of(self.origin())
            notebook = notebook.after(edit for entry in self.entries(after=revision) for edit in entry.change.edits)
        return Study(self._id, notebook, self._head(metadata[0]), *metadata)

    def _metadata(self) -> Any:
        """The fields of `Study` from its revision on, or None if it is not stored."""
        return self._first(f"SELECT {', '.join(Study._fields[3:])} FROM studies WHERE id = ?")

    def _head(self, revision: int) -> str:
        row = self._first("SELECT id FROM changes WHERE study_id = ? AND revision = ?", revision)
        return row[0] if row else ""

    def caught_up(self, known: Study) -> Study:
        """The study as it is now, for the cost of what has changed since `known`."""
        if not known.revision:
            return self.load() or known
        metadata = self._metadata()
        if metadata is None:
            raise RewoundError
        revision = metadata[0]
        later = self.entries(after=known.revision) if revision != known.revision else []
        if revision != known.revision + len(later) or self._head(known.revision) != known.head:
            raise RewoundError
        edits = [edit for entry in later for edit in entry.change.edits]
        notebook = known.notebook.after(edits) if edits else known.notebook
        return Study(self._id, notebook, later[-1].change.id if later else known.head, *metadata)

    def entries(self, after: int = 0, until: int = LAST_REVISION) -> list[JournalEntry]:
        span = "WHERE study_id = ? AND revision > ? AND revision <= ? ORDER BY revision"
        values = (self._id, after, until)
        rows = self._db.execute(f"SELECT revision, sheet, row_id, field, old, new FROM edits {span}, rowid", values)
        with self.decoding():
            edits = {
                revision: tuple(Edit(Address(*row[1:4]), json.loads(row[4]), json.loads(row[5])) for row in group)
                for revision, group in itertools.groupby(rows, lambda row: row[0])
            }
        query = f"SELECT revision, {_UNDONE}, id, {', '.join(Change._fields[2:])} FROM changes {span}"
        return [
            JournalEntry(revision, Change(change_id, edits.get(revision, ()), *rest), bool(undone))
            for revision, undone, change_id, *rest in self._db.execute(query, values)
        ]

    def length(self, until: int) -> int:
        """How many changes lead up to that revision."""
        first = self._first("SELECT min(revision) FROM changes WHERE study_id = ?")[0]
        return max(until - first + 1, 0) if first else 0

    def _latest(self, table: str, condition: str, *values: Any) -> JournalEntry | None:
        query = f"SELECT revision FROM {table} WHERE study_id = ? AND {condition} ORDER BY revision DESC LIMIT 1"
        row = self._first(query, *values)
        if row is None:
            return None
        (revision,) = row
        return self.entries(after=revision - 1, until=revision)[0]

    def entry(self, change_id: str) -> JournalEntry | None:
        return self._latest("changes", "id = ?", change_id)

    def has(self, revision: int, head: str) -> bool:
        """Whether the study went through this state. After a restore it may not have."""
        metadata = self._metadata()
        return metadata is not None and metadata[0] >= revision and self._head(revision) == head

    def last_standing(self, author: str, browser: str, passed_over: Collection[str] = ()) -> JournalEntry | None:
        """What this person would undo next."""
        condition = f"author = ? AND browser = ? AND kind != 'undo' AND NOT {_UNDONE}"
        condition += f" AND id NOT IN ({', '.join('?' * len(passed_over))})"
        return self._latest("changes", condition, author, browser, *passed_over)

    def last_in_row(self, table: str, row: str) -> JournalEntry | None:
        return self._latest("edits", "sheet = ? AND row_id = ?", table, row)

    def begin(self, draft: Draft, author: str, created: float | None = None) -> Study:
        now = time.time()
        study = Study(self._id, Notebook.of(draft), "", 1, author, now if created is None else created, author, now)
        self._db.execute(
            f"INSERT INTO studies (id, draft, {', '.join(Study._fields[3:])}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (self._id, draft.model_dump_json(), *study[3:]),
        )
        return study

    def append(self, study: Study, change: Change) -> Study:
        """`study` must be caught up."""
        tables, edits = applied(study.notebook.tables, change.edits)
        revision = study.revision + 1
        now = time.time()
        self._db.execute(
            "INSERT INTO changes VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (self._id, revision, change.id, *change._replace(at=change.at or now)[2:]),
        )
        self._insert(revision, edits)
        self._db.execute(
            "UPDATE studies SET revision = ?, editor = ?, updated = ? WHERE id = ?",
            (revision, change.author, now, self._id),
        )
        return study._replace(
            notebook=Notebook(tables), head=change.id, revision=revision, editor=change.author, updated=now
        )

    def shelf_stocks(self, notebook: Notebook) -> dict[str, ShelfStock]:
        return uses.shelf_stocks(self._db, self._id, notebook.materials)

    def post_uses(self, notebook: Notebook, taken_before: Collection[str]) -> None:
        if notebook.materials or uses.has_uses(self._db, self._id):
            uses.post(self._db, self._id, notebook.draft, taken_before)

    def _insert(self, revision: int, edits: Sequence[Edit]) -> None:
        self._db.executemany(
            "INSERT INTO edits VALUES (?, ?, ?, ?, ?, ?, ?)",
            [(self._id, revision, *address, json.dumps(old), json.dumps(new)) for address, old, new in edits],
        )

    def replace_history(self, origin: Draft, edits: Mapping[int, Sequence[Edit]]) -> None:
        """For a migration: the same changes, with other edits for each revision."""
        self._db.execute("UPDATE studies SET draft = ? WHERE id = ?", (origin.model_dump_json(), self._id))
        for table in ("edits", "snapshots"):
            self._db.execute(f"DELETE FROM {table} WHERE study_id = ?", (self._id,))
        for revision, its_edits in edits.items():
            self._insert(revision, its_edits)
        if study := self.load():
            self.keep_snapshot(study)

    def keep_snapshot(self, study: Study) -> None:
        """Call it after appending. It writes one only now and then."""
        since = "coalesce((SELECT revision FROM snapshots WHERE study_id = ?1), 0)"
        if self._first(f"SELECT count(*) FROM edits WHERE study_id = ?1 AND revision > {since}")[0] > SNAPSHOT_EDITS:
            cells = json.dumps(study.notebook.tables, separators=(",", ":"))
            self._db.execute("INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?)", (self._id, study.revision, cells))
