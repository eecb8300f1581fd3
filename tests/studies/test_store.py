import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.storage import store as store_module
from mixdesign.studies.storage.errors import ConflictError, NewerDatabaseError, StoreError
from mixdesign.studies.storage.export import export_study, exported_draft
from mixdesign.studies.storage.store import JobRecord, Store
from tests.problems import scenario

DRAFT = Draft.of(scenario("3.3.2"))
WRITER = """
import sys
from pathlib import Path
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.storage.store import Store

store = Store(Path(sys.argv[1]))
revision = store.load("s").revision
while True:
    revision = store.save("s", revision, Draft(name=str(revision + 1), constraints="x" * 300_000), "")
    print(revision, flush=True)
"""


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "studies.sqlite")
    store.save("s", 0, DRAFT, "first@lab.example")
    return store


def sql(path, statement):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(statement).fetchall()


def test_the_second_of_two_edits_conflicts(store):
    assert store.save("s", 1, DRAFT.changed(name="theirs"), "second@lab.example") == 2
    for stale in (0, 1):
        with pytest.raises(ConflictError):
            store.save("s", stale, DRAFT.changed(name="mine"), "first@lab.example")
    study = store.load("s")
    assert (study.draft.name, study.author, study.editor) == ("theirs", "first@lab.example", "second@lab.example")


def test_duplicate_search_and_export(store):
    store.save_job(JobRecord("j", "s", "design", "done", "", 1.0), {"asked": 1}, {"found": 2})
    copy = store.duplicate("s", DRAFT.changed(name="100% Blé'; DROP TABLE studies; --"), "")
    assert [len(store.search(words)) for words in ("", "x1", "%", "BLÉ drop", "first@", "_")] == [2, 2, 1, 1, 1, 0]
    exported = export_study(store, store.load(copy))
    assert exported["jobs"][0]["output"] == {"found": 2}
    assert exported_draft(exported) == store.load(copy).draft


def test_a_deleted_study_can_be_restored_for_30_days(store, monkeypatch):
    def days_later(days, now=time.time):
        monkeypatch.setattr(time, "time", lambda: now() + days * 86400)

    store.save_job(JobRecord("j", "s", "design", "done", "", 1.0), {"asked": 1}, {"found": 2})
    before = export_study(store, store.load("s"))
    store.delete("s", "second@lab.example")
    assert (store.load("s"), store.search()) == (None, [])
    with pytest.raises(ConflictError):
        store.save("s", 1, DRAFT.changed(name="unseen"), "")
    days_later(29.9)
    assert [(each.study.id, each.deleter) for each in store.deleted()] == [("s", "second@lab.example")]
    store.undelete("s")
    assert (export_study(store, store.load("s")), store.deleted()) == (before, [])
    store.delete("s", "")
    days_later(60)
    assert store.deleted() == []
    assert sql(store.path, "SELECT id FROM studies UNION SELECT id FROM jobs") == []
    assert not store.save_job(JobRecord("late", "s", "design", "done", "", 2.0), {}, None)
    with pytest.raises(StoreError, match="erased"):
        store.undelete("s")


def test_a_newer_database_is_refused_untouched(store):
    sql(store.path, "PRAGMA user_version = 99")
    before = store.path.read_bytes()
    for use in (store.mark_interrupted, store.search, lambda: store.save("t", 0, DRAFT, "")):
        with pytest.raises(NewerDatabaseError, match="newer release"):
            use()
    assert store.path.read_bytes() == before


def test_a_migration_is_all_or_nothing(store, monkeypatch):
    released = store_module.MIGRATIONS
    monkeypatch.setattr(store_module, "MIGRATIONS", (*released, ("CREATE TABLE tags (tag)", "not SQL")))
    with pytest.raises(StoreError):
        store.load("s")
    monkeypatch.setattr(store_module, "MIGRATIONS", (*released, ("CREATE TABLE tags (tag)",)))
    assert store.load("s").draft == DRAFT
    assert sql(store.path, "PRAGMA user_version") == [(len(released) + 1,)]


def test_a_full_disk_loses_only_the_save_that_it_refuses(store, monkeypatch):
    connect = store.connect

    def nearly_full():
        db = connect()
        db.execute("PRAGMA max_page_count = 1")
        return db

    monkeypatch.setattr(store, "connect", nearly_full)
    with pytest.raises(StoreError, match=r"disk is full\. Free some space"):
        store.save("s", 1, DRAFT.changed(constraints="x" * 100_000), "")
    assert store.load("s").draft == DRAFT


@pytest.mark.parametrize("damage", [lambda data: b"?" * len(data), lambda data: data[:5000]])
def test_a_damaged_database_is_not_blamed_on_free_space(store, damage):
    store.path.write_bytes(damage(store.path.read_bytes()))
    with pytest.raises(StoreError, match=r"is damaged.*mixdesign restore") as refusal:
        store.search()
    assert "space" not in str(refusal.value)


def test_a_locked_database_is_not_blamed_on_free_space(store, monkeypatch):
    monkeypatch.setattr(store_module, "BUSY_SECONDS", 0)
    with closing(store.connect()) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(StoreError, match=r"locked\. Try again"):
            store.search()


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs to freeze a process")
def test_no_acknowledged_save_is_lost_to_a_kill(store):
    journal = store.path.with_name("studies.sqlite-journal")
    for _ in range(5):
        with subprocess.Popen([sys.executable, "-c", WRITER, store.path], stdout=subprocess.PIPE, text=True) as writer:
            first = writer.stdout.readline()
            freeze_in_a_save(writer, journal)
            writer.kill()
            acknowledged = int((first + writer.stdout.read()).split()[-1])
        assert journal.exists()
        study = store.load("s")
        assert study.revision in (acknowledged, acknowledged + 1)
        assert study.draft.name == str(study.revision)
        assert sql(store.path, "PRAGMA integrity_check") == [("ok",)]
        journal.unlink(missing_ok=True)  # one that was not yet live is left behind, and is harmless


def freeze_in_a_save(writer, journal):
    while True:
        while not journal.exists():
            assert writer.poll() is None
        writer.send_signal(signal.SIGSTOP)
        os.waitpid(writer.pid, os.WUNTRACED)
        if journal.exists():
            return
        writer.send_signal(signal.SIGCONT)
