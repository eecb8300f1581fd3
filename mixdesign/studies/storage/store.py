"""Studies and their jobs in one SQLite file."""

import json
import os
import secrets
import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any, Literal, NamedTuple

import platformdirs

from mixdesign.folders import PRIVATE
from mixdesign.problem.fields import name_key
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.notebook.cells import Change
from mixdesign.studies.shelf.shelf import Shelf
from mixdesign.studies.storage.errors import NewerDatabaseError, StoreError, explained
from mixdesign.studies.storage.journal import Journal, Study
from mixdesign.studies.storage.schema import MIGRATIONS

KEPT_DAYS = 30  # for which a deleted study can be restored
BUSY_SECONDS = 10
Status = Literal["queued", "running", "done", "failed", "interrupted"]


class JobRecord(NamedTuple):
    id: str
    study_id: str
    kind: str
    status: Status
    author: str
    created: float
    error: str = ""


Content = dict[str, Any]
WholeJob = tuple[JobRecord, Content, Content | None]  # with its request and its output


def new_id() -> str:
    return secrets.token_hex(8)


def database_path() -> Path:
    return Path(os.environ.get("MIXDESIGN_DATA") or platformdirs.user_data_dir("mixdesign")) / "studies.sqlite"


def make_durable(db: sqlite3.Connection) -> None:
    """A commit is the removal of the journal, so the folder must be synced too. On macOS, fsync alone is not enough."""
    db.executescript("PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON")


class Store:
    """Every call is one transaction on its own connection, on disk by the time it returns.

    The rollback journal is kept rather than WAL: the database then stays a single file, which
    is safe to restore by copying and works on any volume.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._writer = threading.Lock()  # SQLite would have writers poll for their turn
        self.deciding = threading.Lock()  # held from a look at the shelf until the decision is written

    def connect(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True, mode=PRIVATE)
        return sqlite3.connect(self.path, timeout=BUSY_SECONDS, isolation_level=None)

    @contextmanager
    def _transaction(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        try:
            with self._writer if write else nullcontext(), closing(self.connect()) as db:
                make_durable(db)
                db.execute("PRAGMA foreign_keys = ON")
                db.execute("BEGIN IMMEDIATE" if self._version(db) < len(MIGRATIONS) or write else "BEGIN")
                self._migrate(db)
                if write:
                    db.execute("DELETE FROM seal")  # a backup that is put to use is a backup no longer
                yield db
                db.execute("COMMIT")
        except (sqlite3.Error, OSError) as error:
            raise explained(error, f"The studies database cannot be {'written' if write else 'read'}") from error

    def _migrate(self, db: sqlite3.Connection) -> None:
        for version in range(self._version(db), len(MIGRATIONS)):
            for step in MIGRATIONS[version]:
                if isinstance(step, str):
                    db.execute(step)
                else:
                    step(db)
            db.execute(f"PRAGMA user_version = {version + 1}")

    def _version(self, db: sqlite3.Connection) -> int:
        version: int = db.execute("PRAGMA user_version").fetchone()[0]
        if version > len(MIGRATIONS):
            raise NewerDatabaseError(
                f"The studies database is from a newer release (schema {version}; this one knows {len(MIGRATIONS)}). "
                "It was left untouched. Upgrade mixdesign, or point MIXDESIGN_DATA at another folder."
            )
        return version

    @contextmanager
    def journal(self, study_id: str, *, write: bool = False) -> Iterator[Journal]:
        with self._transaction(write=write) as db:
            yield Journal(db, study_id)

    @contextmanager
    def shelf(self, *, write: bool = False) -> Iterator[Shelf]:
        with self._transaction(write=write) as db:
            yield Shelf(db)

    def load(self, study_id: str) -> Study | None:
        """None for a deleted one too."""
        with self.journal(study_id) as journal:
            study = journal.load()
        return study if study and not study.deleted else None

    def _studies(self, condition: str) -> list[Study]:
        with self._transaction() as db:
            ids = db.execute(f"SELECT id FROM studies WHERE {condition}").fetchall()
        studies = []
        for (study_id,) in ids:  # a transaction each, so that nobody's typing waits for the whole list
            with self.journal(study_id) as journal:
                studies.append(journal.load())
        return list(filter(None, studies))

    def search(self, words: str = "") -> list[Study]:
        """The studies whose name, people or ingredients hold all the words, latest first."""
        studies = self._studies("deleted IS NULL ORDER BY updated DESC")

        def text(study: Study) -> str:
            return name_key(
                " ".join([study.draft.name, study.author, study.editor, *(row.name for row in study.draft.rows)])
            )

        return [study for study in studies if all(word in text(study) for word in name_key(words).split())]

    def add(
        self,
        draft: Draft,
        author: str = "",
        created: float | None = None,
        changes: Sequence[Change] = (),
        jobs: Sequence[WholeJob] = (),
    ) -> str:
        """A new study that began with `draft`. It and its jobs get new ids, so nothing that is here is replaced.

        The runs that it has made already take nothing from the shelf.
        """
        with self._transaction(write=True) as db:
            study_id = new_id()
            journal = Journal(db, study_id)
            study = journal.begin(draft, author, created)
            for change in changes:
                study = journal.append(study, change)
            journal.keep_snapshot(study)
            journal.post_uses(study.notebook, taken_before=())
            for record, request, output in jobs:
                _put_job(db, record._replace(id=new_id(), study_id=study_id), request, output)
        return study_id

    def whole_jobs(self, study_id: str) -> list[WholeJob]:
        return [(record, *self.job_content(record.id)) for record in self.jobs(study_id)]

    def delete(self, study_id: str, deleter: str) -> None:
        with self._transaction(write=True) as db:
            query = "UPDATE studies SET deleted = ?, deleter = ? WHERE id = ? AND deleted IS NULL"
            db.execute(query, (time.time(), deleter, study_id))

    def deleted(self) -> list[Study]:
        """The deleted studies that can be restored, the latest first. Older ones are erased."""
        oldest = time.time() - KEPT_DAYS * 86400
        studies = self._studies("deleted IS NOT NULL ORDER BY deleted DESC")
        kept = [study for study in studies if (study.deleted or 0) >= oldest]
        if len(kept) < len(studies):
            with self._transaction(write=True) as db:
                db.execute("DELETE FROM studies WHERE deleted < ?", (oldest,))
        return kept

    def undelete(self, study_id: str) -> None:
        with self._transaction(write=True) as db:
            if not db.execute("UPDATE studies SET deleted = NULL, deleter = '' WHERE id = ?", (study_id,)).rowcount:
                raise StoreError("This study has been erased. Only a backup or an export can bring it back.")

    def save_job(self, record: JobRecord, request: Content, output: Content | None) -> bool:
        """False if the job's study is not in the database."""
        with self._transaction(write=True) as db:
            return _put_job(db, record, request, output)

    def jobs(self, study_id: str) -> list[JobRecord]:
        with self._transaction() as db:
            query = f"SELECT {', '.join(JobRecord._fields)} FROM jobs WHERE study_id = ? ORDER BY created DESC"
            return [JobRecord(*row) for row in db.execute(query, (study_id,))]

    def job_content(self, job_id: str) -> tuple[Content, Content | None]:
        """The request and the output."""
        with self._transaction() as db:
            row = db.execute("SELECT request, output FROM jobs WHERE id = ?", (job_id,)).fetchone()
        if row is None:
            raise StoreError("This result is no longer in the database.")
        request, output = row
        return json.loads(request), json.loads(output) if output else None

    def note_best_blend(self, study_id: str, facts_digest: str) -> None:
        with self._transaction(write=True) as db:
            query = "INSERT OR REPLACE INTO best_blends SELECT id, ? FROM studies WHERE id = ?"
            db.execute(query, (facts_digest, study_id))

    def solved_for(self, study_id: str) -> str | None:
        """The digest of the facts for which the study's best blend was last found."""
        with self._transaction() as db:
            row = db.execute("SELECT facts_digest FROM best_blends WHERE study_id = ?", (study_id,)).fetchone()
        return row[0] if row else None

    def mark_interrupted(self) -> None:
        """At start-up, whatever is still unfinished died with the last server."""
        with self._transaction(write=True) as db:
            db.execute("UPDATE jobs SET status = 'interrupted' WHERE status IN ('queued', 'running')")


def _put_job(db: sqlite3.Connection, record: JobRecord, request: Content, output: Content | None) -> bool:
    query = "INSERT OR REPLACE INTO jobs SELECT ?, ?, ?, ?, ?, ?, ?, ?, ? FROM studies WHERE id = ?"
    values = (*record, json.dumps(request), output and json.dumps(output), record.study_id)
    return db.execute(query, values).rowcount > 0
