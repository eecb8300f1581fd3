"""Studies and their jobs in one SQLite file."""

import errno
import json
import os
import secrets
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple

import platformdirs
from pydantic import ValidationError

from mixdesign.problem.fields import name_key
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.storage.errors import ConflictError, DamagedDatabaseError, NewerDatabaseError, StoreError

# Each entry takes the schema one version up. Released entries never change.
MIGRATIONS = (
    (
        """CREATE TABLE studies (
            id TEXT PRIMARY KEY, revision INTEGER NOT NULL, draft TEXT NOT NULL,
            author TEXT NOT NULL, created REAL NOT NULL, editor TEXT NOT NULL, updated REAL NOT NULL)""",
        """CREATE TABLE jobs (
            id TEXT PRIMARY KEY, study_id TEXT NOT NULL REFERENCES studies ON DELETE CASCADE,
            kind TEXT NOT NULL, status TEXT NOT NULL, author TEXT NOT NULL, created REAL NOT NULL,
            error TEXT NOT NULL, request TEXT NOT NULL, output TEXT)""",
        "CREATE INDEX jobs_of_study ON jobs (study_id, created)",
    ),
    (
        "ALTER TABLE studies ADD COLUMN deleted REAL",
        "ALTER TABLE studies ADD COLUMN deleter TEXT NOT NULL DEFAULT ''",
    ),
)
KEPT_DAYS = 30  # for which a deleted study can be restored
BUSY_SECONDS = 10
RESTORE = "Put a backup in its place with 'mixdesign restore FILE'."
Status = Literal["queued", "running", "done", "failed", "interrupted"]


class Study(NamedTuple):
    id: str
    revision: int
    draft: Draft
    author: str
    created: float
    editor: str
    updated: float


class DeletedStudy(NamedTuple):
    study: Study
    deleter: str
    deleted: float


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
_COLUMNS = ", ".join(Study._fields)


def new_id() -> str:
    return secrets.token_hex(8)


def database_path() -> Path:
    return Path(os.environ.get("MIXDESIGN_DATA") or platformdirs.user_data_dir("mixdesign")) / "studies.sqlite"


class Store:
    """Every call is one transaction on its own connection, on disk by the time it returns.

    The rollback journal is kept rather than WAL: the database then stays a single file, which
    is safe to restore by copying and works on any volume.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def connect(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        return sqlite3.connect(self.path, timeout=BUSY_SECONDS, isolation_level=None)

    @contextmanager
    def _transaction(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        try:
            with closing(self.connect()) as db:
                db.execute("PRAGMA foreign_keys = ON")
                db.execute("BEGIN IMMEDIATE" if self._version(db) < len(MIGRATIONS) or write else "BEGIN")
                for version in range(self._version(db), len(MIGRATIONS)):
                    for statement in (*MIGRATIONS[version], f"PRAGMA user_version = {version + 1}"):
                        db.execute(statement)
                yield db
                db.execute("COMMIT")
        except (sqlite3.Error, OSError) as error:
            raise explained(error, f"The studies database cannot be {'written' if write else 'read'}") from error

    def _version(self, db: sqlite3.Connection) -> int:
        version: int = db.execute("PRAGMA user_version").fetchone()[0]
        if version > len(MIGRATIONS):
            raise NewerDatabaseError(
                f"The studies database is from a newer release (schema {version}; this one knows {len(MIGRATIONS)}). "
                "It was left untouched. Upgrade mixdesign, or point MIXDESIGN_DATA at another folder."
            )
        return version

    def save(self, study_id: str, revision: int, draft: Draft, author: str) -> int:
        """Store the edit that was made to `revision`, or a new study if that is 0. Returns the new revision."""
        values = {
            "id": study_id,
            "revision": revision,
            "draft": draft.model_dump_json(),
            "by": author,
            "at": time.time(),
        }
        statement = (
            "UPDATE studies SET revision = revision + 1, draft = :draft, editor = :by, updated = :at "
            "WHERE id = :id AND revision = :revision AND deleted IS NULL"
            if revision
            else f"INSERT OR IGNORE INTO studies ({_COLUMNS}) VALUES (:id, 1, :draft, :by, :at, :by, :at)"
        )
        with self._transaction(write=True) as db:
            if not db.execute(statement, values).rowcount:
                raise ConflictError
        return revision + 1

    def load(self, study_id: str) -> Study | None:
        with self._transaction() as db:
            row = db.execute(f"SELECT {_COLUMNS} FROM studies WHERE id = ? AND deleted IS NULL", (study_id,)).fetchone()
        return row and _study(row)

    def search(self, words: str = "") -> list[Study]:
        """The studies whose name, people or ingredients hold all the words, latest first."""
        with self._transaction() as db:
            query = f"SELECT {_COLUMNS} FROM studies WHERE deleted IS NULL ORDER BY updated DESC"
            studies = [_study(row) for row in db.execute(query)]

        def text(study: Study) -> str:
            return name_key(
                " ".join([study.draft.name, study.author, study.editor, *(row.name for row in study.draft.rows)])
            )

        return [study for study in studies if all(word in text(study) for word in name_key(words).split())]

    def duplicate(self, study_id: str, draft: Draft, author: str) -> str:
        """A new study with `draft`, and with the finished results of `study_id`."""
        with self._transaction(write=True) as db:
            copy = _insert(db, draft, author, time.time(), author)
            db.execute(
                "INSERT INTO jobs SELECT lower(hex(randomblob(8))), ?, kind, status, author, created, error, "
                "request, output FROM jobs WHERE study_id = ? AND status = 'done'",
                (copy, study_id),
            )
        return copy

    def add(self, draft: Draft, author: str, created: float, editor: str, jobs: Sequence[WholeJob]) -> str:
        """A new study with a past. It and its jobs get new ids, so nothing that is here is replaced."""
        with self._transaction(write=True) as db:
            study_id = _insert(db, draft, author, created, editor)
            for record, request, output in jobs:
                _put_job(db, record._replace(id=new_id(), study_id=study_id), request, output)
        return study_id

    def delete(self, study_id: str, deleter: str) -> None:
        with self._transaction(write=True) as db:
            query = "UPDATE studies SET deleted = ?, deleter = ? WHERE id = ? AND deleted IS NULL"
            db.execute(query, (time.time(), deleter, study_id))

    def deleted(self) -> list[DeletedStudy]:
        """Those that can be restored, the last to be deleted first. Older ones are erased."""
        oldest = time.time() - KEPT_DAYS * 86400
        with self._transaction() as db:
            query = f"SELECT {_COLUMNS}, deleter, deleted FROM studies WHERE deleted IS NOT NULL ORDER BY deleted DESC"
            studies = [DeletedStudy(_study(row[:-2]), *row[-2:]) for row in db.execute(query)]
        if studies and studies[-1].deleted < oldest:
            with self._transaction(write=True) as db:
                db.execute("DELETE FROM studies WHERE deleted < ?", (oldest,))
        return [each for each in studies if each.deleted >= oldest]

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
        return json.loads(row[0]), row[1] and json.loads(row[1])

    def mark_interrupted(self) -> None:
        """At start-up, whatever is still unfinished died with the last server."""
        with self._transaction(write=True) as db:
            db.execute("UPDATE jobs SET status = 'interrupted' WHERE status IN ('queued', 'running')")


def explained(error: sqlite3.Error | OSError, failure: str) -> StoreError:
    """The failure with its cause, and the remedy that fits that cause."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return DamagedDatabaseError(f"The studies database is damaged: {error}. {RESTORE}")
    if code == sqlite3.SQLITE_FULL or getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
        remedy = "Free some space on the disk."
    elif code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        remedy = "Try again, or close the program that holds it."
    elif code == sqlite3.SQLITE_IOERR:
        remedy = "Check the disk, and its free space."
    elif code == sqlite3.SQLITE_ERROR:
        remedy = "Check that the file is one that mixdesign wrote."
    else:
        remedy = "Check that the folder exists, and that it and the file can be written."
    return StoreError(f"{failure}: {getattr(error, 'strerror', None) or error}. {remedy}")


def _insert(db: sqlite3.Connection, draft: Draft, author: str, created: float, editor: str) -> str:
    values = (new_id(), draft.model_dump_json(), author, created, editor, time.time())
    db.execute(f"INSERT INTO studies ({_COLUMNS}) VALUES (?, 1, ?, ?, ?, ?, ?)", values)
    return values[0]


def _put_job(db: sqlite3.Connection, record: JobRecord, request: Content, output: Content | None) -> bool:
    return bool(
        db.execute(
            "INSERT OR REPLACE INTO jobs SELECT ?, ?, ?, ?, ?, ?, ?, ?, ? FROM studies WHERE id = ?",
            (*record, json.dumps(request), output and json.dumps(output), record.study_id),
        ).rowcount
    )


def _study(row: Sequence[Any]) -> Study:
    try:
        return Study(*row)._replace(draft=Draft.model_validate_json(row[2]))
    except ValidationError:
        raise DamagedDatabaseError(
            f"The studies database is damaged: study {row[0]} cannot be read. {RESTORE}"
        ) from None
