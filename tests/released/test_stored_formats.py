"""What users have stored must open in every later release. A release wrote the files in these folders: never edit
them, and add a folder for a new format."""

import json
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import mixdesign
from mixdesign.files.readers.runs.table import read_design
from mixdesign.files.readers.source import open_source
from mixdesign.studies.notebook.cells import new_change_id
from mixdesign.studies.project.project import Project
from mixdesign.studies.storage.export import export_study, exported_draft, read_export
from mixdesign.studies.storage.schema import MIGRATIONS
from mixdesign.studies.storage.store import Store, database_path
from mixdesign.ui.results.tabs import TABS
from tests.pages import unopened
from tests.released.contents import check_contents
from tests.stored import opened, rename

HERE = Path(__file__).parent
FOLDERS = sorted(path.parent for path in HERE.glob("*/result.json"))
FULL, MEASURED = HERE / "a948ea8", HERE / "fee9cc4"
JOURNALS = HERE / "c2efadb"
# For each kind of job, its page and the tabs that show it.
VIEWS = {
    "design": ("designs", "designs", [None]),
    "sweep": ("sensitivity", "stock", ["One ingredient"]),
    "ranking": ("sensitivity", "stock", ["Which ingredient?"]),
    "grid": ("sensitivity", "stock", ["Two at once"]),
    "advice": ("sensitivity", "stock", ["What to buy"]),
}
# It dies at the nth statement that changes the database, with its unfinished pages already in the file.
KILLED_MIGRATION = """
import itertools, os, signal, sys
from mixdesign.studies.storage.store import Store, database_path

class Doomed(Store):
    def connect(self):
        db, count = super().connect(), itertools.count(1)
        db.executescript("PRAGMA cache_size = 1; PRAGMA cache_spill = 1")

        def trace(statement):
            changes = statement.startswith(("CREATE", "ALTER", "UPDATE", "DELETE", "COMMIT"))
            if changes and next(count) == int(sys.argv[1]):
                os.kill(os.getpid(), signal.SIGKILL)

        db.set_trace_callback(trace)
        return db

Doomed(database_path()).search()
"""


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def folder(request):
    return request.param


def read(path):
    return json.loads(path.read_text("utf-8"))


def holds(now, then):
    """Whether every stored field is still there, with its value."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    if isinstance(now, str) and not isinstance(then, str):  # the first release stored numbers, and not their text
        now = float(now) if now else None
    return now == (pytest.approx(then) if isinstance(then, float) else then)


def install_database(folder):
    """Returns the jobs as they were stored: id, study, kind, request and output."""
    database_path().parent.mkdir()
    if (folder / "studies.sqlite").exists():
        shutil.copyfile(folder / "studies.sqlite", database_path())
    with closing(sqlite3.connect(database_path())) as db:
        if (folder / "studies.sql").exists():
            db.executescript((folder / "studies.sql").read_text("utf-8"))
        return db.execute("SELECT id, study_id, kind, request, output FROM jobs").fetchall()


def stored_studies():
    with closing(sqlite3.connect(database_path())) as db:
        db.row_factory = sqlite3.Row
        return [dict(row) | {"draft": json.loads(row["draft"])} for row in db.execute("SELECT * FROM studies")]


def has_all_of(draft, then):
    """`then` is a draft of format 1, whose runs stood in several places."""
    table, now = Project(draft).table, json.loads(draft.model_dump_json())
    runs = [run for run in (then.get("lab") or {}).get("runs", []) if not run.get("vacant")]
    for run, typed in zip(draft.runs, runs, strict=False):
        amounts = {name: run.as_weighed[key] for name, key in table.columns.ids.ingredients.items()}
        settings = {name: run.settings[key] for name, key in table.columns.ids.factors.items()}
        assert amounts == dict(zip(then["lab"]["names"], typed["amounts"], strict=True))
        assert holds(dict(run) | {"settings": settings}, typed | {"amounts": {}})
    if done := then.get("done"):
        made = np.array([point.proportions for point in table.done for _ in range(point.replicates)])
        for point in done["points"]:
            assert (np.abs(made - point["proportions"]).max(1) < 1e-5).sum() >= point["replicates"]
    assert holds(now["plans"], [then["chosen"]] if then.get("chosen") else [])
    form = {field: value for field, value in then.items() if field not in ("lab", "done", "chosen")}
    return len(draft.runs) >= len(runs) and holds(now, form)


def are_whole(stored):
    store = Store(database_path())
    now = {study.id: study for study in [*store.search(), *store.deleted()]}
    return all(
        holds(now[then["id"]]._asdict() | {"draft": {}}, then | {"draft": {}})
        and has_all_of(now[then["id"]].draft, then["draft"])
        for then in stored
    )


@pytest.mark.parametrize("folder", [FULL, MEASURED], ids=lambda folder: folder.name)
def test_every_study_opens_as_it_was_typed_and_can_be_edited_and_undone(folder):
    install_database(folder)
    stored, store = stored_studies(), Store(database_path())
    assert are_whole(stored)
    for then in stored:
        store.undelete(then["id"])
        rename(store, "Later", then["id"])
        assert has_all_of(store.load(then["id"]).draft, then["draft"] | {"name": "Later"})
        opened(store, then["id"]).undo(new_change_id())
        assert has_all_of(store.load(then["id"]).draft, then["draft"])


def test_a_confirmation_without_numbers_gets_rows_of_its_own():
    exported, store = read(MEASURED / "exported-study.json"), Store(database_path())
    exported["draft"]["lab"]["confirmation"] = {
        "amounts": ["300", "150", "50"],
        "predictions": {"Snap": {"mean": 20.5}},
        "results": [{"Snap": "21,5"}, {}, {"Snap": "failed"}],
        "settings": {"Oven": "170", "Sugar": "white"},
    }
    draft = store.load(read_export(exported).add_to(store)).draft
    assert has_all_of(draft, exported["draft"])
    (confirmation,) = draft.confirmations
    runs = draft.runs_among(confirmation.runs)
    assert [run.values for run in runs] == exported["draft"]["lab"]["confirmation"]["results"]
    assert [[*run.amounts.values(), *run.settings.values()] for run in runs] == [
        ["300", "150", "50", "170", "white"]
    ] * 3
    assert (confirmation.predictions, runs[0].number) == ({"Snap": {"mean": 20.5}}, len(draft.runs) - 2)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs to kill a process")
@pytest.mark.parametrize(("folder", "schema"), [(FULL, 1), (MEASURED, 2), (JOURNALS, 3)], ids="123")
def test_a_migration_that_is_killed_loses_nothing(folder, schema):
    jobs, stored = install_database(folder), stored_studies()
    statements = sum(map(len, MIGRATIONS[schema:3])) + 3 * len(stored)  # each study is rewritten in three
    for fatal in (statements // 2, statements + 1):
        ended = subprocess.run([sys.executable, "-c", KILLED_MIGRATION, str(fatal)], check=False)
        assert (ended.returncode, Path(f"{database_path()}-journal").exists()) == (-signal.SIGKILL, True)
    if folder == JOURNALS:
        check_contents(Store(database_path()))
    else:
        assert are_whole(stored)
    for job, _, _, request, output in jobs:
        assert Store(database_path()).job_content(job) == (json.loads(request), output and json.loads(output))


def test_the_problem_and_its_result(folder):
    problem, stored = mixdesign.load_problem(folder / "problem.json"), read(folder / "result.json")
    assert holds(problem.to_dict(), read(folder / "problem.json"))
    points = read_design(open_source(folder / "result.json"), problem).points
    scored = mixdesign.evaluate(problem, [dict(point) for point in points]).to_dict()
    assert scored.keys() >= stored.keys()
    assert scored["points"] == stored["points"]
    for field in ("runs", "terms", "log_det", "average_variance", "stock_used"):
        assert scored[field] == pytest.approx(stored[field])


def test_the_run_sheet_holds_the_result():
    points = read_design(open_source(FULL / "run-sheet.xlsx"), mixdesign.load_problem(FULL / "problem.json")).points
    stored = [p["proportions"] for p in read(FULL / "result.json")["points"] for _ in range(p["replicates"])]
    assert np.array(sorted(point.proportions for point in points)) == pytest.approx(np.array(sorted(stored)))


def test_the_exported_study_is_the_one_in_the_database():
    install_database(FULL)
    store, exported = Store(database_path()), read(FULL / "exported-study.json")
    study = store.load(exported["id"])
    assert exported_draft(exported) == study.draft
    assert study.notebook.project.design_problem == mixdesign.load_problem(FULL / "problem.json")
    assert [len(own.points) for own in study.draft.own_designs] == [7]
    assert export_study(store, study.id)["jobs"] == exported["jobs"]


def test_the_exported_study_is_imported_whole_beside_its_original():
    install_database(FULL)
    store, exported = Store(database_path()), read(FULL / "exported-study.json")
    copy = store.load(read_export(exported).add_to(store))
    assert (copy.draft, copy.created) == (store.load(exported["id"]).draft, exported["created"])
    without_ids = {"id": "", "study_id": ""}
    again = export_study(store, copy.id)["jobs"]
    assert [job | without_ids for job in again] == [job | without_ids for job in exported["jobs"]]
    assert len(store.jobs(exported["id"])) == len(again)


def test_every_job_in_the_database_is_kept_and_shown(folder):
    jobs, store = install_database(folder), Store(database_path())
    assert {kind for _, _, kind, _, _ in jobs} == ({"design", "sweep"} if folder == MEASURED else VIEWS.keys())
    for job, study, _, request, output in jobs:
        assert store.job_content(job) == (json.loads(request), json.loads(output))
        problem, then = (
            store.load(study).notebook.project.design_problem,
            mixdesign.Problem(**json.loads(request)["problem"]),
        )
        assert store.load(study).draft.to_problem().ingredients == then.ingredients
        assert problem == then or folder == MEASURED  # whose studies were edited after their jobs
    for study, kind in {kind: (study, kind) for _, study, kind, _, _ in jobs}.values():
        page, key, tabs = VIEWS[kind]
        for tab in tabs:
            app = unopened(f"pages/{page}.py")
            app.query_params["study"], app.session_state[f"last-tab-{key}"] = study, tab
            app.session_state["for-precision"] = True  # as all stock was valued then
            app.run()
            assert [*app.exception, *app.error] == []
            # Stock was planned for the classical design then.
            outdated = [
                x.value for x in app.warning if "out of date" in x.value and "date: the model went" not in x.value
            ]
            assert folder == MEASURED or not outdated
            assert app.get("plotly_chart")


def test_the_run_sheet_gives_the_released_fit():
    analysis = mixdesign.fit(mixdesign.load_problem(MEASURED / "problem.json"), MEASURED / "run-sheet.csv")
    assert holds(analysis.to_dict()["responses"], read(MEASURED / "fit.json")["responses"])


def test_a_study_with_measurements_opens_whole_on_every_tab():
    install_database(MEASURED)
    store, exported = Store(database_path()), read(MEASURED / "exported-study.json")
    study = store.load(exported["id"])
    assert has_all_of(study.draft, exported["draft"])
    for tab in TABS:
        app = unopened("pages/results.py")
        app.query_params["study"], app.session_state["last-tab-results"] = study.id, tab
        assert [*app.run().exception, *app.error] == []
    assert store.load(study.id).revision == study.revision
