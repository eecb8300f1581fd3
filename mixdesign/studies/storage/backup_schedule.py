"""The backups that the server keeps by itself: one a day, and one before each migration."""

import logging
import os
import sqlite3
import threading
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from mixdesign.folders import check_writable
from mixdesign.problem import phrases
from mixdesign.studies.storage.backup import back_up
from mixdesign.studies.storage.errors import StoreError, explained
from mixdesign.studies.storage.schema import MIGRATIONS
from mixdesign.studies.storage.store import Store

FOLDER = "MIXDESIGN_BACKUPS"
DAILY = "daily"
MIGRATION = "before-upgrade"
MANUAL = "manual"
KEPT = {DAILY: 14, MIGRATION: 5}  # those made by hand are never removed
DAY = 24 * 3600
LOOK_SECONDS = 60


class Backup(NamedTuple):
    path: Path
    made: float

    @property
    def age(self) -> str:
        minutes = max(int(time.time() - self.made) // 60, 0)
        hours = minutes // 60
        if hours >= 48:
            return phrases.count(hours // 24, "day")
        if hours >= 2:
            return phrases.count(hours, "hour")
        return phrases.count(minutes, "minute")


class BackupScheduler:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.folder = Path(os.environ.get(FOLDER) or store.path.parent / "backups")
        self.trouble = ""  # why the last daily backup failed

    def backups(self, kind: str = "*") -> list[Backup]:
        """The newest first."""
        backups = []
        for path in self.folder.glob(f"studies-{kind}-*Z.sqlite"):
            with suppress(OSError):  # it has just been rotated away
                backups.append(Backup(path, path.stat().st_mtime))
        return sorted(backups, key=lambda backup: -backup.made)

    def make(self, kind: str) -> Path:
        """Make a backup. Older ones are removed only once it has passed its check."""
        target = self.folder / time.strftime(f"studies-{kind}-%Y-%m-%dT%H%M%SZ.sqlite", time.gmtime(time.time()))
        try:
            check_writable(self.folder)
            back_up(self._store, target)
            if kind in KEPT:
                older = [backup for backup in self.backups(kind) if backup.path != target]
                for backup in older[KEPT[kind] - 1 :]:
                    backup.path.unlink()
        except OSError as error:
            raise explained(error, f"Cannot keep backups in {self.folder}") from None
        return target

    def _schema_version(self) -> int:
        """0 if there is no database yet, or none that can be read."""
        with suppress(sqlite3.Error, OSError):
            if self._store.path.stat().st_size:
                with closing(self._store.connect()) as db:
                    return int(db.execute("PRAGMA user_version").fetchone()[0])
        return 0

    def before_migration(self) -> None:
        if 0 < self._schema_version() < len(MIGRATIONS):
            try:
                self.make(MIGRATION)
            except StoreError as error:
                raise StoreError(f"The studies database was not upgraded, since its backup failed. {error}") from None

    def daily(self) -> None:
        """Make the day's backup, if it is due."""
        backups = self.backups(DAILY)
        is_recent = bool(backups) and 0 <= time.time() - backups[0].made < DAY
        if is_recent or not self._store.path.is_file():
            return
        try:
            with self._store.shelf() as shelf:
                has_materials = shelf.size() > 0
            if has_materials or self._store.search():  # or the day's backup would be spent on an empty database
                self.make(DAILY)
            self.trouble = ""
        except StoreError as error:
            if str(error) != self.trouble:
                logging.getLogger(__name__).warning("The daily backup failed. %s", error)
            self.trouble = str(error)

    def start(self) -> None:
        def watch() -> None:
            while True:
                self.daily()
                time.sleep(LOOK_SECONDS)

        threading.Thread(target=watch, name="mixdesign-backups", daemon=True).start()

    def status(self) -> str:
        backups = self.backups()
        return f"The newest backup is {backups[0].age} old." if backups else "There is no backup yet."
