import os
import shutil
import time
from pathlib import Path

import pytest

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.services import services
from mixdesign.studies.storage import backup_schedule
from mixdesign.studies.storage.backup_schedule import DAILY, DAY, MIGRATION, BackupScheduler
from mixdesign.studies.storage.errors import StoreError
from mixdesign.studies.storage.store import Store, database_path
from tests.stored import begin, rename

RELEASED = Path(__file__).parents[2] / "released" / "fee9cc4" / "studies.sqlite"


def test_one_checked_backup_a_day_is_kept_for_a_fortnight_and_a_failure_removes_none(monkeypatch):
    store = Store(database_path())
    begin(store, Draft())
    scheduler, now = BackupScheduler(store), time.time()
    manual = scheduler.make("manual")
    for hours in range(0, 20 * 24, 12):
        monkeypatch.setattr(backup_schedule.time, "time", lambda hours=hours: now + 3600 * hours + hours)
        rename(store, f"Day {hours // 24}")
        known = {each.path for each in scheduler.backups()}
        scheduler.daily()
        for fresh in {each.path for each in scheduler.backups()} - known:
            os.utime(fresh, (time.time(),) * 2)
    kept = scheduler.backups(DAILY)
    assert [Store(each.path).load("s").draft.name for each in kept] == [f"Day {day}" for day in range(19, 5, -1)]
    assert (manual.exists(), scheduler.status()) == (True, "The newest backup is 12 hours old.")
    store.path.write_bytes(b"?" * 9000)
    monkeypatch.setattr(backup_schedule.time, "time", lambda: now + 30 * DAY)
    scheduler.daily()
    assert (scheduler.backups(DAILY), "is damaged" in scheduler.trouble) == (kept, True)


def test_a_database_is_upgraded_only_after_its_backup(monkeypatch, tmp_path, run):
    database_path().parent.mkdir()
    shutil.copy(RELEASED, database_path())
    (tmp_path / "file").touch()
    monkeypatch.setenv(backup_schedule.FOLDER, str(tmp_path / "file"))
    with pytest.raises(StoreError, match="was not upgraded"):
        services()
    assert database_path().read_bytes() == RELEASED.read_bytes()
    monkeypatch.delenv(backup_schedule.FOLDER)
    names = [study.draft.name for study in services().store.search()]
    (before,) = services().backup_scheduler.backups(MIGRATION)
    assert before.path.read_bytes()[60:64] == RELEASED.read_bytes()[60:64]  # the schema's version
    assert before.path.name in run("backups")[1]
    assert run("restore", before.path)[0] == 0
    assert [study.draft.name for study in services().store.search()] == names != []


def test_the_first_backup_waits_for_the_first_study():
    store = Store(database_path())
    scheduler = BackupScheduler(store)
    assert store.search() == []
    scheduler.daily()
    assert scheduler.backups() == []
    begin(store, Draft(name="First"))
    scheduler.daily()
    assert [Store(each.path).load("s").draft.name for each in scheduler.backups()] == ["First"]
