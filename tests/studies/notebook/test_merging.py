"""Random work in several sessions, checked against a plain record of what each person typed."""

import itertools
import random

import pytest

from mixdesign import ProblemError
from mixdesign.examples import examples
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import new_row_id
from mixdesign.studies.notebook.cells import ADDED, Address, Change, Edit, new_change_id, present_cells
from mixdesign.studies.notebook.layout import setting
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.notebook.pasting import paste
from mixdesign.studies.notebook.sheets import sheet_of
from mixdesign.studies.storage import journal
from mixdesign.studies.storage.store import Store
from tests.problems import make
from tests.process import MILL, OVEN
from tests.stored import begin, bread_study, opened

STUDY = bread_study()
COLUMNS = {"ingredients": ["stock", "lower"], "runs": ["values/taste", "actual/1", "note"]}
FRESH = map(str, itertools.count(1000))


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "SNAPSHOT_EDITS", 7)
    return Store(tmp_path / "studies.sqlite")


def random_change(rng, notebook):
    """On few cells, so that people often meet."""
    version, table = new_change_id(), rng.choice(list(COLUMNS))
    row, column = rng.choice([*notebook.rows(table)[:3], *notebook.rows(table)[-1:], None]), rng.choice(COLUMNS[table])
    action = rng.choice(["type"] * 4 + ["empty", "remove", "setting", "paste"])
    if row is None:
        start = {ADDED: True, column: next(FRESH)}
        row = new_row_id()
        edits = [Edit(Address(table, row, key), {}, {version: value}) for key, value in start.items()]
    elif action == "remove":
        edits = [notebook.removing(table, row, version)]
    elif action == "setting":
        edits = [notebook.writing(setting(rng.choice(["name", "require/replicates"])), next(FRESH), version)]
    elif action == "paste":
        sheet = sheet_of(Notebook.of(STUDY), table)
        edits = paste(notebook, sheet, f"{next(FRESH)}\n{next(FRESH)}", row, [column], version).edits
    else:
        edits = [notebook.writing(Address(table, row, column), "" if action == "empty" else next(FRESH), version)]
    return Change(version, tuple(edits))


def offline_work(rng):
    notebook, changes = Notebook.of(STUDY), []
    for _ in range(8):
        changes.append(random_change(rng, notebook))
        notebook = notebook.after(changes[-1].edits)
    return changes, notebook


def delivered(store, study_id, work, rng):
    """Each session's changes keep their order. Some arrive again, as they do when an answer was lost."""
    begin(store, STUDY, study_id)
    sessions, sent = [opened(store, study_id) for _ in work], [0] * len(work)
    turns = [at for at, changes in enumerate(work) for _ in changes]
    rng.shuffle(turns)
    for at in turns:
        sent[at] += 1
        sessions[at].write(*work[at][max(sent[at] - rng.choice([1, 1, 3]), 0) : sent[at]])
    for session in sessions:
        session.sync()
        assert session.notebook.draft == store.load(study_id).draft
    assert store.load(study_id).revision == 1 + len(turns)
    return store.load(study_id).notebook


def typed_cells(notebook):
    """The others, such as a run's number, go by the order of arrival."""
    columns = {"name", "require/replicates", *COLUMNS["ingredients"], *COLUMNS["runs"]}
    return {address: versions for address, versions in present_cells(notebook.tables) if address.column in columns}


@pytest.mark.parametrize("seed", range(12))
def test_any_interleaving_gives_the_same_cells_and_loses_no_value(store, seed):
    rng = random.Random(seed)
    work, views = zip(*(offline_work(rng) for _ in range(3)), strict=True)
    first, second = (delivered(store, study_id, work, rng) for study_id in "ab")
    assert (typed_cells(first), first.disputes) == (typed_cells(second), second.disputes)
    numbers = [run.number for run in first.draft.runs]
    assert len(set(numbers)) == len(numbers)
    for changes, view in zip(work, views, strict=True):
        last_typed = {edit.address: edit.new[change.id] for change in changes for edit in change.edits}
        for address, value in last_typed.items():
            if isinstance(value, str) and value and view.has(*address[:2]):
                assert first.has(*address[:2])
                assert first.value(address) == value or value in first.disputes[address].values()


@pytest.mark.parametrize("seed", range(8))
def test_undo_goes_back_through_every_state_and_a_copy_opens_any_of_them(store, seed):
    rng, session = random.Random(seed), begin(store, STUDY)
    states = [session.notebook]
    for _ in range(10):
        if rng.random() < 0.2:
            imported = session.notebook.draft.with_ingredients_of(
                Draft(rows=[{"name": next(FRESH)}, {"name": "Rye", "stock": 2}])
            )
            session.rewrite("Imported", imported.changed(runs=imported.runs[:5]))
        else:
            session.write(random_change(rng, session.notebook))
        states.append(session.notebook)
    earlier = rng.randrange(len(states))
    assert store.load(session.copy(earlier + 1)).draft == states[earlier].draft.as_copy()
    for state in states[-2::-1]:
        session.undo(new_change_id())
        assert store.load("s").draft == state.draft
    with pytest.raises(ProblemError, match="no change to undo"):
        session.undo(new_change_id())


def test_any_draft_can_be_rewritten_into_any_other():
    drafts = [STUDY, Draft(), Draft.of(make((), (), factors=[OVEN, MILL], blocks={"size": 3}))]
    drafts += map(Draft.of, examples().values())
    for before, after in itertools.product(drafts, repeat=2):
        notebook = Notebook.of(before)
        edits = notebook.edits_for(after, new_change_id())
        assert (notebook.draft, notebook.after(edits).draft, bool(edits)) == (before, after, before != after)
