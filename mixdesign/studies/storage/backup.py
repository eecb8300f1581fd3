"""Makes checked backups of the studies database, and restores them. Both are safe while the app runs."""

import hashlib
import itertools
import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from mixdesign.folders import PRIVATE, scratch_in
from mixdesign.studies.storage.errors import RESTORE, DamagedDatabaseError, NewerDatabaseError, StoreError, explained
from mixdesign.studies.storage.store import Store, make_durable

MAGIC = b"SQLite format 3\0"
TABLE_NAMES = "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name"
_OF_STUDIES = ("studies", "jobs", "changes", "edits", "snapshots")
SEALED = (*_OF_STUDIES, "materials", "lots", "shelf_entries", "run_uses", "lab_settings")  # an earlier schema has fewer


class Restored(NamedTuple):
    studies: int
    previous: Path | None  # where the database that was replaced is kept


@contextmanager
def _failing_as(failure: str) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise explained(error, failure) from None


@contextmanager
def _scratch(folder: Path | None) -> Iterator[Store]:
    """A copy is made under another name first, so that a file with its final name is always whole."""
    with scratch_in(folder or Path(tempfile.gettempdir())) as scratch:
        yield Store(scratch / "copy.sqlite")


def _copy(source: Store, target: Store) -> None:
    def give_up_if_locked(status: int, *_: int) -> None:
        if status == sqlite3.SQLITE_BUSY:  # after the connection's own wait; Python would retry for ever
            raise StoreError("The studies database is locked. Try again, or close the program that holds it.")

    with closing(source.connect()) as db, closing(target.connect()) as copy:
        make_durable(copy)
        db.backup(copy, progress=give_up_if_locked)


def _check(store: Store) -> None:
    with _failing_as("The copy cannot be checked"), closing(store.connect()) as db:
        if db.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
            raise DamagedDatabaseError(f"The studies database is damaged: it fails SQLite's own check. {RESTORE}")


def _table_names(db: sqlite3.Connection) -> list[str]:
    return [name for (name,) in db.execute(TABLE_NAMES)]


def _digest(db: sqlite3.Connection) -> str:
    digest = hashlib.sha256()
    present = _table_names(db)
    for table in SEALED:
        if table in present:
            for row in db.execute(f"SELECT * FROM {table} ORDER BY rowid"):
                digest.update(ascii(row).encode())
    return digest.hexdigest()


def _seal(copy: Store) -> None:
    """Store a digest, since SQLite's own check misses a changed digit. An earlier schema has no place for one."""
    with closing(copy.connect()) as db:
        if "seal" in _table_names(db):
            db.executescript(f"DELETE FROM seal; INSERT INTO seal VALUES ('{_digest(db)}')")


def _check_seal(copy: Store) -> None:
    with closing(copy.connect()) as db:
        if "seal" not in _table_names(db):
            return
        seal = db.execute("SELECT digest FROM seal").fetchall()
        if seal and seal != [(_digest(db),)]:
            raise DamagedDatabaseError("It is not as it was written.")


def _check_length(path: Path) -> None:
    """SQLite reads the missing end of a page as zeros, and its check may pass."""
    with path.open("rb") as file:
        header = file.read(100)
    length = path.stat().st_size
    page_size = int.from_bytes(header[16:18])
    if page_size == 1:  # SQLite's code for a size that two bytes cannot hold
        page_size = 65536
    pages = int.from_bytes(header[28:32])
    whole = max(pages, 1) * page_size
    if header.startswith(MAGIC) and length < whole:
        raise StoreError(
            f"The backup is damaged: its end is cut off, at {length:,} of {whole:,} bytes. Nothing was changed. "
            "Copy it again, or try an earlier one."
        )


@contextmanager
def _snapshot(store: Store, folder: Path | None, failure: str) -> Iterator[Path]:
    if not store.path.exists() or not store.path.stat().st_size:
        raise StoreError(f"There is no studies database at {store.path}. Set MIXDESIGN_DATA as it is set for the app.")
    with _failing_as(failure), _scratch(folder) as copy:
        _copy(store, copy)
        _check(copy)
        _seal(copy)
        yield copy.path


def back_up(store: Store, target: Path) -> None:
    if target.exists():
        raise StoreError(f"{target} exists already. Name a new file, or - for standard output.")
    with _snapshot(store, target.parent, f"Cannot write the backup {target}") as copy:
        copy.replace(target)


def stream_backup(store: Store, stream: BinaryIO) -> None:
    with _snapshot(store, None, "Cannot write the backup") as copy, copy.open("rb") as file:
        shutil.copyfileobj(file, stream)
        stream.flush()


def restore(store: Store, backup: BinaryIO) -> Restored:
    with _failing_as("Cannot restore the backup"):
        store.path.parent.mkdir(parents=True, exist_ok=True, mode=PRIVATE)
        with _scratch(store.path.parent) as copy:
            with copy.path.open("wb") as file:
                shutil.copyfileobj(backup, file)
                file.flush()
                os.fsync(file.fileno())
            studies = _make_ready(copy)
            previous = _set_aside(store)
            # Through SQLite and not by renaming, so that a running app's transactions are waited for.
            _copy(copy, store)
    return Restored(studies, previous)


def _make_ready(copy: Store) -> int:
    """Check and migrate the copy, and count its studies."""
    _check_length(copy.path)
    try:
        _check(copy)
        if not _is_a_studies_database(copy):
            raise StoreError("The backup is empty, or is another program's database. Nothing was changed.")
        _check_seal(copy)  # before a migration rewrites what it covers
        studies = copy.search()
        copy.mark_interrupted()
        for study in [*studies, *copy.deleted()]:  # each read raises if what it reads is damaged
            copy.whole_jobs(study.id)
            with copy.journal(study.id) as journal:
                journal.origin()
                journal.entries()
        return len(studies)
    except (DamagedDatabaseError, ValueError, sqlite3.OperationalError):
        raise StoreError(
            "The backup is damaged, or is not a database. Nothing was changed. Try an earlier one."
        ) from None
    except NewerDatabaseError:
        raise StoreError("The backup is from a newer release. Nothing was changed. Upgrade mixdesign.") from None


def _is_a_studies_database(copy: Store) -> bool:
    with closing(copy.connect()) as db:
        version = db.execute("PRAGMA user_version").fetchone()[0]
        return bool(version and db.execute("PRAGMA table_info(studies)").fetchall())


def _set_aside(store: Store) -> Path | None:
    """Keep the database that a restore is about to replace, and return where."""
    if not store.path.exists() or not store.path.stat().st_size:
        return None
    stem = f"{store.path.stem}-before-restore-{time.strftime('%Y-%m-%d')}"
    candidates = (store.path.with_name(f"{stem}-{number}.sqlite") for number in itertools.count(1))
    kept = next(path for path in candidates if not path.exists())
    try:
        back_up(store, kept)
    except DamagedDatabaseError:
        # SQLite may be unable to copy it, so it moves as it is, with any journal, for whoever tries to mend it.
        for suffix in ("-journal", ""):
            file = Path(f"{store.path}{suffix}")
            if file.exists():
                file.replace(f"{kept}{suffix}")
    return kept
