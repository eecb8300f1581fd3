import shutil

import pytest

from mixdesign import ProblemError
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.forms.runs import Run
from mixdesign.studies.notebook import words
from mixdesign.studies.notebook.cells import ADDED, Address, Change, Edit, new_change_id
from mixdesign.studies.storage.errors import StoreError
from mixdesign.studies.storage.store import Store
from tests.stored import begin, bread_study, grams, opened, rename, type_in

STUDY = bread_study()
TASTE = Address("runs", "2", "values/taste")


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "studies.sqlite")
    begin(store, STUDY)
    return store


@pytest.fixture
def sessions(store):
    return [opened(store, author=f"{who}@lab.example") for who in ("first", "second")]


def history(store):
    with store.journal("s") as journal:
        return [entry.change for entry in journal.entries()]


def add_run(session):
    session.rewrite("Added a run", session.notebook.draft.with_runs([Run(amounts=grams(500, 300, 200))], "g"))
    return session.notebook.rows("runs")[-1]


def test_an_edit_is_recorded_with_its_old_value_and_its_author(store, sessions):
    type_in(sessions[1], "ingredients", "1", "stock", "7")
    (change,) = history(store)
    assert change.who == "second@lab.example"
    assert words.lines(sessions[1].notebook, change) == [("the stock of Rye", STUDY.rows[1].stock, "7")]


def test_two_values_for_one_cell_stay_until_someone_who_saw_both_chooses(store, sessions):
    type_in(sessions[0], *TASTE, "5")
    type_in(sessions[1], *TASTE, "6")
    type_in(sessions[0], *TASTE, "5.5")  # still without having seen the 6
    assert sorted(store.load("s").notebook.disputes[TASTE].values()) == ["5.5", "6"]
    type_in(sessions[0], *TASTE, "6")
    assert (store.load("s").notebook.disputes, store.load("s").draft.runs[2].values["taste"]) == ({}, "6")


def test_undo_takes_back_ones_own_change_and_spares_a_colleagues(store, sessions):
    type_in(sessions[0], *TASTE, "5")
    type_in(sessions[1], "runs", "3", "note", "Sticky")
    undoing = new_change_id()
    assert sessions[0].undo(undoing).startswith("Undid: Set Taste in run 3 to '5'")
    assert sessions[0].undo(undoing) == ""  # the same request again
    runs = store.load("s").draft.runs
    assert (runs[2], runs[3].note) == (STUDY.runs[2], "Sticky")
    assert sessions[0].undo(new_change_id(), undoing).startswith("Redid: Set Taste")
    sessions[1].sync()
    type_in(sessions[1], *TASTE, "8")
    assert sessions[0].undo(new_change_id()).startswith("Nothing was undone")
    assert store.load("s").notebook.value(TASTE) == "8"


def test_rows_that_hold_a_later_value_cannot_be_undone_away(store, sessions):
    row = add_run(sessions[0])
    sessions[1].sync()
    type_in(sessions[1], "runs", row, "values/taste", "4")
    with pytest.raises(ProblemError, match="Taste in run 16 was entered afterwards"):
        sessions[0].undo(new_change_id())


def test_a_value_that_was_on_its_way_brings_back_its_row_and_its_column(store, sessions):
    row = add_run(sessions[0])
    responses = [*STUDY.responses, ResponseForm(key="crumb", name="Crumb")]
    sessions[0].rewrite("Added a response", sessions[0].notebook.draft.changed(responses=responses))
    sessions[1].sync()
    for _ in range(2):
        sessions[0].undo(new_change_id())
    type_in(sessions[1], "runs", row, "values/crumb", "4")
    draft = store.load("s").draft
    assert (draft.runs[15].number, draft.runs[15].amounts, draft.runs[15].values) == (
        16,
        grams(500, 300, 200),
        {"crumb": "4"},
    )
    assert draft.responses[-1].name == "Crumb"


def test_what_the_database_refuses_waits_and_is_saved_later(store, sessions, monkeypatch):
    def refuse(*_, **__):
        raise StoreError("The disk is full.")

    with monkeypatch.context() as full:
        full.setattr(store, "journal", refuse)
        type_in(sessions[0], *TASTE, "5")
        assert (sessions[0].save_error, sessions[0].notebook.value(TASTE)) == ("The disk is full.", "5")
    assert store.load("s").draft == STUDY
    sessions[0].sync()
    assert (sessions[0].save_error, sessions[0].unsaved, store.load("s").notebook.value(TASTE)) == ("", [], "5")


def test_a_session_notices_a_restore_even_at_its_own_revision(store, sessions, tmp_path):
    shutil.copyfile(store.path, tmp_path / "backup.sqlite")
    type_in(sessions[0], *TASTE, "5")
    shutil.copyfile(tmp_path / "backup.sqlite", store.path)
    rename(store, "Since the restore")
    sessions[0].sync()
    assert sessions[0].notebook.draft == STUDY.changed(name="Since the restore")


def test_a_session_writes_nothing_over_a_backup(store, sessions, tmp_path):
    shutil.copyfile(store.path, tmp_path / "backup.sqlite")
    row = add_run(sessions[0])
    shutil.copyfile(tmp_path / "backup.sqlite", store.path)
    type_in(sessions[0], "runs", row, "note", "In a run that the backup lacks")
    assert (store.load("s").draft, sessions[0].notebook.draft, history(store)) == (STUDY, STUDY, [])


def test_a_study_that_the_database_has_lost_does_not_come_back_by_itself(store, sessions):
    store.path.unlink()
    type_in(sessions[0], *TASTE, "5")
    assert (sessions[0].is_lost, store.search()) == (True, [])


def test_undoing_a_change_that_was_typed_over_leaves_no_entry(store, sessions):
    type_in(sessions[0], "runs", "1", "note", "First")
    type_in(sessions[0], *TASTE, "5")
    sessions[1].sync()
    type_in(sessions[1], *TASTE, "6")
    assert sessions[0].undo(new_change_id()).startswith("Nothing was undone")
    assert [change.kind for change in history(store)] == ["edit"] * 3
    assert "First" in sessions[0].undo(new_change_id())
    assert (sessions[0].notebook.value(TASTE), sessions[0].notebook.draft.runs[1].note) == ("6", "")


def test_a_new_ingredient_is_said_to_be_added(store, sessions):
    version = new_change_id()
    cells = ((ADDED, True), ("name", "Barley"))
    edits = tuple(Edit(Address("ingredients", "new", column), {}, {version: value}) for column, value in cells)
    sessions[0].write(Change(version, edits))
    assert words.summary(sessions[0].notebook, history(store)[0]) == "Added Barley"
