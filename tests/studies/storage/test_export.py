import json
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

import mixdesign
from mixdesign import ProblemError
from mixdesign.studies.notebook.cells import new_change_id
from mixdesign.studies.storage.export import export_study, read_export
from mixdesign.studies.storage.store import Store
from tests.problems import scenario
from tests.stored import begin, bread_study, opened, type_in

EXPORTED = (Path(__file__).parents[2] / "released/a948ea8/exported-study.json").read_text("utf-8")
ADVICE, GRID, RANKING, SWEEP, DESIGN = (("jobs", at) for at in range(5))


def changed(path, value):
    content = json.loads(EXPORTED)
    reduce(getitem, path[:-1], content)[path[-1]] = value
    return content


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("mixdesign_study",), None, "not an exported study"),
        (("mixdesign_study",), 99, "newer release"),
        ((*GRID, "kind"), "forecast", "newer release"),
        (("draft",), [], "its inputs"),
        (("jobs",), {}, "its list of searches"),
        ((*GRID, "created"), 1e300, "its list of searches"),
        ((*GRID, "request"), {}, "search 2"),
        ((*GRID, "output"), None, "search 2"),
        ((*ADVICE, "output", "buy"), {"Oats": 1}, "search 1"),
        ((*RANKING, "output", "offers", 0, "extra"), "much", "search 3"),
        ((*SWEEP, "output", "steps", 1, "result", "points"), [{"proportions": [1]}], "search 4"),
        ((*SWEEP, "request", "options"), {"effort": "quick"}, "search 4"),
        ((*SWEEP, "output", "enough"), float("nan"), "search 4"),
        ((*DESIGN, "output", "results"), [], "search 5"),
        ((*DESIGN, "request", "problem", "ingredients"), [], "search 5"),
    ],
)
def test_what_could_not_be_shown_is_not_imported(path, value, message):
    with pytest.raises(ProblemError, match=message):
        read_export(changed(path, value))


@pytest.fixture
def edited(tmp_path):
    store = Store(tmp_path / "first.sqlite")
    session = begin(store, bread_study(), author="first@lab.example")
    other = opened(store, author="second@lab.example")
    type_in(session, "runs", "0", "values/taste", "5")
    type_in(other, "runs", "0", "values/taste", "6")
    return json.loads(json.dumps(export_study(store, "s")))


def test_an_export_carries_its_history_and_both_values_of_a_cell(edited, tmp_path):
    store = Store(tmp_path / "second.sqlite")
    copy = read_export(edited).add_to(store)
    assert export_study(store, copy)["history"] == edited["history"]
    assert [sorted(values.values()) for values in store.load(copy).notebook.disputes.values()] == [["5", "6"]]
    opened(store, copy, "second@lab.example").undo(new_change_id())
    assert store.load(copy).draft.runs[0].values["taste"] == "5"


def test_a_draft_that_was_edited_in_the_file_counts(edited, tmp_path):
    edited["draft"]["rows"][0]["stock"] = "99"
    store = Store(tmp_path / "second.sqlite")
    copy = read_export(edited).add_to(store)
    assert export_study(store, copy)["draft"] == edited["draft"]


@pytest.mark.parametrize("damage", [{"table": "cakes"}, {"column": "values"}, {"new": {"1": [5]}}, {"old": None}])
def test_a_damaged_history_is_not_imported(edited, damage):
    edited["history"]["changes"][0]["edits"][0] |= damage
    with pytest.raises(ProblemError, match="its history"):
        read_export(edited)


def test_a_search_that_was_under_way_comes_back_as_interrupted():
    content = changed((*DESIGN, "output"), None)
    content["jobs"][-1]["status"] = "running"
    assert [record.status for record, _, _ in read_export(content).jobs] == ["done"] * 4 + ["interrupted"]


def test_a_sweep_from_an_empty_shelf_is_not_taken_for_damage():
    problem = scenario("3.1.2").with_stock({"x1": 0})
    output = json.loads(json.dumps(mixdesign.sweep(problem, "x1", 1, 1, effort="quick").to_dict()))
    content = changed((*SWEEP, "output"), output)
    content["jobs"][3]["request"]["problem"] = problem.to_dict()
    assert read_export(content).jobs[3][2] == output
