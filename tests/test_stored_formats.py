"""What users have stored must open in every later release. Never edit the files in data/format-*: add a folder."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

import mixdesign
from mixdesign.files.design_table import read_design
from mixdesign.files.source import open_source
from mixdesign.studies.store import Store, database_path

ROOT = Path(__file__).parents[1]
FOLDERS = sorted((ROOT / "tests" / "data").glob("format-*"))
TABS = {
    "designs": ("designs", ["Blends", "Compare", "Your own design", "How the search went"]),
    "sensitivity": ("stock", ["One ingredient", "Which ingredient?", "Two at once", "What to buy"]),
}


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def folder(request):
    return request.param


def test_the_problem_and_its_result(folder):
    problem, stored = mixdesign.load_problem(folder / "problem.json"), json.loads((folder / "result.json").read_text())
    assert problem.to_dict() == json.loads((folder / "problem.json").read_text())
    points = read_design(open_source(folder / "result.json"), problem).points
    scored = mixdesign.evaluate(problem, [dict(point) for point in points]).to_dict()
    assert scored.keys() >= stored.keys()
    for field in ("runs", "terms", "log_det", "average_variance", "stock_used"):
        assert scored[field] == pytest.approx(stored[field])


@pytest.mark.parametrize("page", TABS)
def test_every_result_in_the_database_is_shown(folder, page):
    database_path().parent.mkdir()
    with closing(sqlite3.connect(database_path())) as db:
        db.executescript((folder / "studies.sql").read_text())
    assert Store(database_path()).load("one").draft.to_problem() == mixdesign.load_problem(folder / "problem.json")
    key, tabs = TABS[page]
    for tab in tabs:
        app = AppTest.from_file(ROOT / "app.py", default_timeout=60).switch_page(f"pages/{page}.py")
        app.query_params["study"], app.session_state[f"last-tab-{key}"] = "one", tab
        app.run()
        assert [*app.exception, *app.error] == []
        assert app.get("plotly_chart")
