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
DAILY, MIGRATION, MANUAL = "daily", "before-upgrade", "manual"
KEPT = {DAILY: 14, MIGRATION: 5}  # those made by hand are never removed
DAY, LOOK_SECONDS = 24 * 3600, 60


class Backup(NamedTuple):
    path: Path
    made: float

    @property
    def age(self) -> str:
        minutes = max(int(time.time() - self.made) // 60, 0)
        size, noun = (1440, "day") if minutes >= 2880 else (60, "hour") if minutes >= 120 else (1, "minute")
        return phrases.count(minutes // size, noun)


class BackupScheduler:
    def __init__(self, store: Store) -> None:
        self._store, self.folder = store, Path(os.environ.get(FOLDER) or store.path.parent / "backups")
        self.trouble = ""  # why the last daily backup failed

    def backups(self, kind: str = "*") -> list[Backup]:
        """The newest first."""
        found = []
        for path in self.folder.glob(f"studies-{kind}-*Z.sqlite"):
            with suppress(OSError):  # it has just been rotated away
                found.append(Backup(path, path.stat().st_mtime))
        return sorted(found, key=lambda each: -each.made)

    def make(self, kind: str) -> Path:
        """Older ones go only once the new one has passed its check."""
        target = self.folder / time.strftime(f"studies-{kind}-%Y-%m-%dT%H%M%SZ.sqlite", time.gmtime(time.time()))
        try:
            check_writable(self.folder)
            back_up(self._store, target)
            for old in [each for each in self.backups(kind) if each.path != target][KEPT.get(kind, 10**9) - 1 :]:
                old.path.unlink()
        except OSError as error:
            raise explained(error, f"Cannot keep backups in {self.folder}") from None
        return target

    def _schema(self) -> int:
        """0 if there is no database yet, or none that can be read."""
        with suppress(sqlite3.Error, OSError):
            if self._store.path.stat().st_size:
                with closing(self._store.connect()) as db:
                    return int(db.execute("PRAGMA user_version").fetchone()[0])
        return 0

    def before_migration(self) -> None:
        if 0 < self._schema() < len(MIGRATIONS):
            try:
                self.make(MIGRATION)
            except StoreError as error:
                raise StoreError(f"The studies database was not upgraded, since its backup failed. {error}") from None

    def daily(self) -> None:
        newest = self.backups(DAILY)[:1]
        if not self._store.path.is_file() or any(0 <= time.time() - each.made < DAY for each in newest):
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

    def keep_on(self) -> None:
        def watch() -> None:
            while True:
                self.daily()
                time.sleep(LOOK_SECONDS)

        threading.Thread(target=watch, name="mixdesign-backups", daemon=True).start()

    def status(self) -> str:
        newest = self.backups()[:1]
        return f"The newest backup is {newest[0].age} old." if newest else "There is no backup yet."
