import io
import random
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.storage import store as store_module
from mixdesign.studies.storage.backup import back_up, restore
from mixdesign.studies.storage.errors import StoreError
from mixdesign.studies.storage.export import export_study
from mixdesign.studies.storage.store import JobRecord, Store, database_path
from tests.stored import begin, opened, rename

ROOT = Path(__file__).parents[3]


@pytest.fixture
def store():
    store = Store(database_path())
    begin(store, Draft(name="Monday", constraints="x" * 20_000))
    return store


def names(path):
    return [study.draft.name for study in Store(path).search()]


def changed_by(statement):
    def change(data):
        with closing(sqlite3.connect(":memory:", isolation_level=None)) as db:
            db.deserialize(data)
            db.executescript(statement)
            return db.serialize()

    return change


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


def with_a_page_wiped(data):
    return data[:8192] + bytes(4096) + data[12288:]


def test_a_backup_is_consistent_while_others_write(store, tmp_path):
    stop = threading.Event()

    def write():
        session = opened(store)
        while not stop.wait(0.002):
            name = str(session.study.revision + 1)
            session.rewrite("", Draft(name=name, constraints=name * 20_000))

    writer = threading.Thread(target=write)
    writer.start()
    try:
        while store.load("s").revision < 3:
            time.sleep(0.01)
        for number in range(5):
            back_up(store, tmp_path / f"{number}.sqlite")
    finally:
        stop.set()
        writer.join()
    for number in range(5):
        study = Store(tmp_path / f"{number}.sqlite").load("s")
        assert study.draft.name == str(study.revision)
    with pytest.raises(StoreError, match="exists already"):
        back_up(store, store.path)


def test_a_backup_goes_through_a_pipe_or_among_the_servers_own(store, run):
    command = [sys.executable, "-m", "mixdesign"]
    copy = subprocess.run([*command, "backup", "-"], capture_output=True, check=True).stdout
    rename(store, "Tuesday")
    assert names(Path(run("backup")[2].removeprefix("Wrote ").strip())) == ["Tuesday"]
    subprocess.run([*command, "restore", "-"], input=copy, check=True)
    assert names(store.path) == ["Monday"]


def test_a_restore_can_be_undone(store, run):
    store.save_job(JobRecord("j", "s", "design", "running", "", 1.0), {}, None)
    run("backup", "copy.sqlite")
    rename(store, "Tuesday")
    code, _, messages = run("restore", "copy.sqlite")
    assert (code, names(store.path), store.jobs("s")[0].status) == (0, ["Monday"], "interrupted")
    assert "Restored 1 study" in messages
    assert run("restore", messages.split("kept as ")[1].strip())[0] == 0
    assert [names(path) for path in sorted(store.path.parent.iterdir())] == [["Tuesday"], ["Monday"], ["Tuesday"]]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"", "is empty"),
        (lambda data: data[:-4096], "end is cut off"),
        (lambda data: data[:-1], "end is cut off"),
        (lambda data: data[:50], "end is cut off"),
        (lambda data: data.replace(b"Tuesday", b"Tuesdae"), "is damaged"),
        (lambda data: data.replace(b"\n", b"\r\n"), "is damaged"),
        (lambda data: b"Error: no such container\n", "not a database"),
        (with_a_page_wiped, "is damaged"),
        (changed_by("UPDATE studies SET draft = '{'"), "is damaged"),
        (changed_by("DROP TABLE studies"), "another program's"),
        (changed_by("PRAGMA user_version = 99"), "newer release"),
    ],
)
def test_a_bad_backup_changes_nothing(store, run, tmp_path, spoil, message):
    rename(store, "Tuesday")
    run("backup", "good.sqlite")
    before = store.path.read_bytes()
    (tmp_path / "bad.sqlite").write_bytes(spoil((tmp_path / "good.sqlite").read_bytes()))
    code, _, messages = run("restore", "bad.sqlite")
    assert (code, message in messages) == (2, True)
    assert [path.read_bytes() for path in store.path.parent.iterdir()] == [before]


def test_a_backup_with_any_byte_changed_is_refused_or_gives_the_same_studies(store, tmp_path):
    rename(store, "Tuesday")
    store.save_job(JobRecord("j", "s", "design", "done", "", 1.0), {"asked": 1}, {"found": 2})
    back_up(store, tmp_path / "good.sqlite")
    good, expected, refused = (tmp_path / "good.sqlite").read_bytes(), export_study(store, "s"), 0
    used = [at for at, byte in enumerate(good) if byte not in b"\0x"]
    for at in random.Random(0).sample(used, 150):
        try:
            target = Store(tmp_path / str(at) / "studies.sqlite")
            restore(target, io.BytesIO(flipped(good, at)))
        except StoreError:
            refused += 1
        else:
            assert export_study(target, "s") == expected
    assert refused > 75


@pytest.mark.parametrize("damage", [lambda data: b"?" * 9000, with_a_page_wiped])
def test_a_damaged_database_is_not_backed_up_but_is_kept_by_a_restore(store, run, tmp_path, damage):
    run("backup", "good.sqlite")
    damaged = damage(store.path.read_bytes())
    store.path.write_bytes(damaged)
    code, _, messages = run("backup", "bad.sqlite")
    assert (code, "is damaged" in messages, "space" in messages) == (2, True, False)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data", "good.sqlite"]
    assert (run("restore", "good.sqlite")[0], names(store.path)) == (0, ["Monday"])
    assert [path.read_bytes() for path in store.path.parent.glob("*before-restore*")] == [damaged]


def test_a_released_backup_is_restored_on_a_new_machine(run):
    code, _, messages = run("restore", ROOT / "tests/released/a948ea8/studies.sqlite")
    assert (code, "previous" in messages) == (0, False)
    assert "Crêpe trial ①" in names(database_path())


def test_what_stands_in_the_way_is_named(store, run, monkeypatch):
    assert "Cannot read missing.sqlite" in run("restore", "missing.sqlite")[2]
    assert "Check that the folder exists" in run("backup", "missing/copy.sqlite")[2]
    run("backup", "copy.sqlite")
    monkeypatch.setattr(store_module, "BUSY_SECONDS", 0)
    with closing(store.connect()) as other:
        other.execute("BEGIN IMMEDIATE")
        assert "is locked" in run("restore", "copy.sqlite")[2]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert "garble" in run("backup", "-")[2]
