"""Studies with histories, from release c2efadb. Its `histories.json` has four studies of random work, each with what
that release showed at every revision, and after every undo."""

import io
import json
import shutil
from pathlib import Path

import pytest

import mixdesign
from mixdesign import ProblemError
from mixdesign.planning.recommendation import Recommendation
from mixdesign.studies.notebook.cells import new_change_id
from mixdesign.studies.project import decisions
from mixdesign.studies.storage import backup
from mixdesign.studies.storage.export import export_study, read_export
from mixdesign.studies.storage.store import Store, database_path
from mixdesign.ui.results.tabs import TABS
from tests.pages import unopened
from tests.released.contents import check_contents, check_study
from tests.stored import opened

FOLDER = Path(__file__).parent / "c2efadb"
BREAD, CREAM = "ddd0173282badf26", "f20ed3d064f80539"


def read(name):
    return json.loads((FOLDER / name).read_text("utf-8"))


@pytest.fixture
def store():
    database_path().parent.mkdir()
    shutil.copyfile(FOLDER / "studies.sqlite", database_path())
    return Store(database_path())


def test_the_database_and_the_export_open_whole_and_can_be_exported_again(store):
    check_contents(store)
    imported = read_export(read("exported-study.json")).add_to(store)
    check_study(store, imported, BREAD)
    check_study(store, read_export(json.loads(json.dumps(export_study(store, imported)))).add_to(store), BREAD)


def test_a_sealed_backup_of_that_release_can_be_restored(store, tmp_path):
    backup.back_up(store, tmp_path / "backup.sqlite")  # which copies it as it is
    restored = Store(tmp_path / "other" / "studies.sqlite")
    backup.restore(restored, io.BytesIO((tmp_path / "backup.sqlite").read_bytes()))
    check_contents(restored)


def test_an_edited_export_counts_as_edited(store):
    content = read("exported-study.json")
    content["draft"]["lab"]["runs"][0]["note"] = "Edited"
    assert store.load(read_export(content).add_to(store)).draft.runs[0].note == "Edited"


def test_both_confirmations_have_their_verdicts_and_every_tab_opens(store):
    found = [each.findings() for each in decisions.confirmations_of(store.load(BREAD).notebook.project)]
    assert [(each.runs, each.agrees) for each in found] == [("runs 34 to 36", True), ("runs 21 to 23", True)]
    assert "Acidity averages 1.214, below today's limit of 1.7." in found[0].cautions
    for study, tab in [(CREAM, "Enter"), *((BREAD, tab) for tab in TABS)]:
        app = unopened("pages/results.py")
        app.query_params["study"], app.session_state["last-tab-results"] = study, tab
        assert [*app.run().exception, *app.error] == []
    check_contents(store)


def check_state(notebook, then):
    assert len(notebook.disputes) == then["disputes"]
    if not (shown := then["shown"]):
        return
    project, runs = notebook.project, {}
    problem, ids, _ = project.table.columns
    for run, amounts in zip(notebook.draft.runs, project.table.amounts.tolist(), strict=True):
        runs[run.number] = {
            "run": run.number,
            "amounts": {name: amount for name, amount in zip(problem.names, amounts, strict=True) if amount},
            "settings": {name: run.settings[key] for name, key in ids.factors.items() if key in run.settings},
            **run.model_dump(include={"values", "excluded", "note"}),
        }
    assert [runs.pop(run["run"]) for run in shown["runs"]] == shown["runs"]
    if shown["confirmation"]:
        assert [runs[number]["values"] for number in shown["confirmation"][0]] == shown["confirmation"][1]
    # The others are runs that had no row then, and held no stock.
    others = [run.id for run in notebook.draft.runs if run.number in runs and run in project.planned_runs]
    assert type(project)(notebook.draft.without_runs(others)).stock.free == pytest.approx(shown["left"])


@pytest.mark.parametrize("case", read("histories.json"), ids=lambda case: case["export"]["id"])
def test_every_revision_and_every_undo_shows_what_it_did(case):
    store = Store(database_path())
    tab = opened(store, read_export(case["export"]).add_to(store), "a@lab.example")
    for revision, then in case["revisions"].items():
        check_state(store.load(tab.copy(int(revision))).notebook, then)
    *states, refusal = case["undone"]
    for then in states:
        tab.undo(new_change_id())
        check_state(tab.notebook, then)
    with pytest.raises(ProblemError, match=refusal[:20]):
        tab.undo(new_change_id())


def test_its_other_files_give_the_same_answers():
    problem, best = mixdesign.load_problem(FOLDER / "problem.json"), read("best.json")
    assert mixdesign.best_blend(mixdesign.fit(problem, FOLDER / "run-sheet.csv")).proportions == best["proportions"]
    stored = read("recommendation.json")
    assert Recommendation.of_dict(stored).result.to_dict()["points"] == stored["result"]["points"]
