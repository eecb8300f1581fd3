"""A study that borrows another's runs, and responses that learn from each other."""

import json
from contextlib import closing

import numpy as np
import pytest

from mixdesign import ProblemError
from mixdesign.analysis.fitting.remarks import learning_suggestions
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.project import borrowing, verbs
from mixdesign.studies.project.answers import Answer, changes_since
from mixdesign.studies.project.job_requests import request_for
from mixdesign.studies.project.project import Project
from mixdesign.studies.storage.export import export_study, read_export
from tests import lotion
from tests.stored import begin, bread_study, opened, type_in

SOURCE = bread_study()


@pytest.fixture
def session(store):
    begin(store, SOURCE, "source")
    session = begin(store, SOURCE.changed(name="Rolls", runs=(), responses=()))
    session.do(lambda project: borrowing.borrow(project, borrowing.as_borrowed(SOURCE, "source")))
    return session


def borrowed_values(session, name="Taste"):
    return session.notebook.project.analysis.fits[name].related[0].observed.y.tolist()


def test_it_takes_the_others_responses_and_no_run_or_stock(session):
    project = session.notebook.project
    assert [(form.name, form.unit, form.goal) for form in project.draft.responses] == [
        ("Loaf volume", "mL", None),
        ("Taste", "points", None),
    ]
    assert borrowed_values(session) == [float(run.values["taste"]) for run in SOURCE.runs]
    assert (project.draft.runs, project.design_problem.done, project.stock.free["Wheat"]) == ((), (), 12)
    session.do(lambda project: borrowing.borrow(project, borrowing.as_borrowed(SOURCE, "source")))
    assert len(session.notebook.draft.borrowed) == 1


def test_changing_or_deleting_the_other_changes_nothing_until_it_is_updated(session, store):
    before, source = borrowed_values(session), opened(store, "source")
    type_in(source, "ingredients", "0", "stock", "99")
    assert borrowing.as_borrowed(source.notebook.draft).contents == session.notebook.draft.borrowed[0].contents
    type_in(source, "runs", "0", "values/taste", "1")
    today = borrowing.as_borrowed(source.notebook.draft, "source")
    store.delete("source", "")
    assert borrowed_values(opened(store)) == before
    session.do(lambda project: borrowing.update(project, project.draft.borrowed[0], today))
    assert borrowed_values(opened(store)) == [1, *before[1:]]


def test_matches_outlast_new_names_and_answers_stand_until_the_borrowed_runs_change(session):
    answer = Answer("job", "next", json.loads(json.dumps(request_for(session.notebook.project, "next", runs=3))), {})
    before = borrowed_values(session)
    type_in(session, "responses", session.notebook.draft.responses[1].key, "name", "Flavour")
    type_in(session, "ingredients", "1", "name", "Dark rye")
    project = session.notebook.project
    assert borrowed_values(session, "Flavour") == before
    assert borrowing.matching_of(project, project.draft.borrowed[0]).their_names["Dark rye"] == "Rye"
    assert changes_since(project, answer) == []
    session.do(lambda project: borrowing.give_up(project, project.draft.borrowed[0]))
    assert changes_since(session.notebook.project, answer) == ["the borrowed runs changed"]


def test_a_new_match_keeps_a_colleagues_update_and_is_refused_once_nothing_is_borrowed(session):
    drawn = session.notebook.draft.borrowed[0]
    fewer = borrowing.as_borrowed(SOURCE.changed(runs=SOURCE.runs[:9]), "source")
    session.do(lambda project: borrowing.update(project, drawn, fewer))
    session.do(lambda project: borrowing.rematch(project, drawn, {project.references["Loaf volume"]: ""}))
    assert len(borrowed_values(session)) == 9
    assert session.notebook.project.analysis.fits["Loaf volume"].related == ()
    session.do(lambda project: borrowing.give_up(project, drawn))
    with pytest.raises(ProblemError, match="no longer borrows"):
        borrowing.update(session.notebook.project, drawn, fewer)


def test_other_names_can_be_matched_by_hand():
    rows = [row.changed(name=f"Flour {at}") for at, row in enumerate(SOURCE.rows)]
    project, other = Project(SOURCE.changed(rows=rows, runs=(), constraints="")), borrowing.as_borrowed(SOURCE)
    with pytest.raises(ProblemError, match="no ingredient in common"):
        borrowing.borrow(project, other)
    matches = {project.references[f"Flour {at}"]: name for at, name in enumerate(["Spelt", "Rye", "Wheat"])}
    related = Project(borrowing.borrow(project, other.changed(matches=matches)).draft).analysis.fits["Taste"].related
    assert related[0].treatments == pytest.approx(np.flip(Project(SOURCE).measurements.rows, 1))


def test_an_export_carries_the_borrowed_runs(session, store):
    copy = read_export(json.loads(json.dumps(export_study(store, "s")))).add_to(store)
    assert borrowed_values(opened(store, copy)) == borrowed_values(session)


def test_damaged_borrowed_runs_are_named(session):
    contents = json.loads(json.dumps(session.notebook.draft.borrowed[0].contents))
    contents["data"]["rows"].pop()
    draft = session.notebook.draft.changed(borrowed=[session.notebook.draft.borrowed[0].changed(contents=contents)])
    with pytest.raises(ProblemError, match=r"borrowed from Bread flours.* cannot be read"):
        Project(draft).analysis  # noqa: B018


def test_the_closest_studies_are_suggested_and_never_simulated_ones():
    real = SOURCE.changed(simulated=False)
    others = {
        "one response": real.changed(responses=real.responses[:1]),
        "both": real,
        "simulated": SOURCE,
        "unmeasured": real.changed(runs=()),
        "another product": lotion.after_two_rounds(),
    }
    found = borrowing.suggestions(real.changed(runs=()), others)
    assert [(each.study_id, each.responses) for each in found] == [
        ("both", ["Loaf volume", "Taste"]),
        ("one response", ["Loaf volume"]),
    ]


def test_a_suggested_source_follows_its_response_through_a_new_name_and_a_problem_file(store):
    session = begin(store, lotion.after_two_rounds())
    (note,) = learning_suggestions(session.notebook.project.problem)
    session.do(lambda project: verbs.remedy(project, note.remedies[0]))
    type_in(session, "responses", "Separation wk1", "name", "First  look")
    problem = session.notebook.project.problem
    assert [each.learns_from for each in problem.responses if each.learns_from] == [("First look", "Separation wk2")]
    assert not list(learning_suggestions(problem))
    assert Draft.of(problem).to_problem().responses == problem.responses
    without = [form for form in session.notebook.draft.responses if form.name != "Separation wk2"]
    left = Project(session.notebook.draft.changed(responses=without)).problem.responses
    assert [each.learns_from for each in left if each.learns_from] == [("First look",)]


def test_a_study_that_was_stored_before_it_could_borrow_still_opens(store):
    study_id, cells = store.add(SOURCE), dict(Notebook.of(SOURCE).tables)
    del cells["borrowed"]
    with closing(store.connect()) as db:
        db.execute("INSERT INTO snapshots (study_id, revision, cells) VALUES (?, 1, ?)", (study_id, json.dumps(cells)))
    assert store.load(study_id).draft == SOURCE
