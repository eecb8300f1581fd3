import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.storage import journal as journal_module
from mixdesign.studies.storage import store as store_module
from mixdesign.studies.storage.errors import NewerDatabaseError, StoreError
from mixdesign.studies.storage.export import export_study, exported_draft
from mixdesign.studies.storage.store import JobRecord, Store
from tests.problems import scenario
from tests.stored import begin, opened, rename, type_in

DRAFT = Draft.of(scenario("3.3.2"))
WRITER = """
import sys
from pathlib import Path
from mixdesign.studies.storage.store import Store
from mixdesign.studies.session import Person, StudySession

session = StudySession.open(Store(Path(sys.argv[1])), Person(), "s")
while True:
    name = str(session.study.revision + 1)
    session.rewrite("", session.notebook.draft.changed(name=name, constraints=name * 100_000))
    print(session.study.revision, flush=True)
"""


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "studies.sqlite")
    begin(store, DRAFT, author="first@lab.example")
    return store


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(statement).fetchall()


def test_opening_replays_few_edits_however_long_the_history(store, monkeypatch):
    monkeypatch.setattr(journal_module, "SNAPSHOT_EDITS", 10)
    session = opened(store)
    for number in range(60):
        type_in(session, "ingredients", str(number % 3), "stock", str(number))
    sql(store.path, "UPDATE edits SET new = 'unreadable' WHERE revision <= 50")
    assert [row.stock for row in store.load("s").draft.rows] == ["57", "58", "59"]


def test_duplicate_search_and_export(store):
    store.save_job(JobRecord("j", "s", "design", "done", "", 1.0), {"asked": 1}, {"found": 2})
    copy = opened(store).copy()
    rename(store, "100% Blé'; DROP TABLE studies; --", copy)
    assert [len(store.search(words)) for words in ("", "x1", "%", "BLÉ drop", "first@", "_")] == [2, 2, 1, 1, 1, 0]
    exported = export_study(store, copy)
    assert exported["jobs"][0]["output"] == {"found": 2}
    assert exported_draft(exported) == store.load(copy).draft


def test_a_deleted_study_can_be_restored_for_30_days(store, monkeypatch):
    def days_later(days, now=time.time):
        monkeypatch.setattr(time, "time", lambda: now() + days * 86400)

    store.save_job(JobRecord("j", "s", "design", "done", "", 1.0), {"asked": 1}, {"found": 2})
    rename(store, "With a history")
    before = export_study(store, "s")
    store.delete("s", "second@lab.example")
    assert (store.load("s"), store.search()) == (None, [])
    days_later(29.9)
    assert [(each.id, each.deleter) for each in store.deleted()] == [("s", "second@lab.example")]
    store.undelete("s")
    assert (export_study(store, "s"), store.deleted()) == (before, [])
    store.delete("s", "")
    days_later(60)
    assert store.deleted() == []
    assert sql(store.path, "SELECT id FROM studies UNION SELECT id FROM jobs UNION SELECT new FROM edits") == []
    assert not store.save_job(JobRecord("late", "s", "design", "done", "", 2.0), {}, None)
    with pytest.raises(StoreError, match="erased"):
        store.undelete("s")


def test_a_newer_database_is_refused_untouched(store):
    sql(store.path, "PRAGMA user_version = 99")
    before = store.path.read_bytes()
    for use in (store.mark_interrupted, store.search, lambda: store.add(DRAFT)):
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
    session = opened(store)
    type_in(session, "study", "0", "constraints", "x" * 100_000)
    assert "disk is full. Free some space" in session.save_error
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
