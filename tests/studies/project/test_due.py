"""Readings that are taken some time after a run is made."""

import datetime
from unittest import mock

import pytest

from mixdesign import ProblemError
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.project import due, verbs
from tests.stored import CORNERS, begin, bread_study, type_in, with_runs

TODAY = datetime.date(2027, 3, 1)


@pytest.fixture
def session(store):
    bread = bread_study()
    responses = [bread.responses[0], bread.responses[1].changed(read_after="2 weeks")]
    with mock.patch("mixdesign.studies.project.due.today", return_value=TODAY):
        yield begin(store, with_runs(bread.changed(runs=(), responses=responses), CORNERS * 2, [{}] * 6))


def listed(draft):
    return [(str(x.day), x.response, [run.number for run in x.runs]) for x in due.readings_to_come(draft)]


def test_a_run_is_dated_when_it_is_made_but_not_by_a_reading_that_comes_later(session):
    ids = [run.id for run in session.notebook.draft.runs]
    type_in(session, "runs", ids[0], "values/volume", "2500")
    type_in(session, "runs", ids[1], "values/taste", "6")
    type_in(session, "runs", ids[2], "note", "Tomorrow")
    session.do(lambda project: verbs.mark_made(project, [ids[3]]))
    session.step("Pasted", lambda version: session.notebook.edits_for(_with_volume(session.notebook.draft, 4), version))
    assert [run.made_on for run in session.notebook.draft.runs] == ["2027-03-01", "", "", "2027-03-01", "", ""]
    assert listed(session.notebook.draft) == [("2027-03-15", "Taste", [1, 4])]
    assert [run.number for run in due.undated_runs(session.notebook.draft)] == [5]

    session.do(lambda project: verbs.date_runs(project, [ids[0], ids[4]], datetime.date(2027, 2, 20)))
    type_in(session, "runs", ids[3], "values/taste", "5")
    assert listed(session.notebook.draft) == [("2027-03-06", "Taste", [5]), ("2027-03-15", "Taste", [1])]
    type_in(session, "runs", ids[0], "excluded", True)
    type_in(session, "runs", ids[4], "marked", "failed")
    assert listed(session.notebook.draft) == []


def _with_volume(draft, at):
    runs = list(draft.runs)
    runs[at] = runs[at].changed(values={"volume": "2400"})
    return draft.changed(runs=runs)


@pytest.mark.parametrize("delay", ["", "0", "0 days"])
def test_a_study_without_delays_gets_no_dates(store, delay):
    responses = [form.changed(read_after=delay) for form in bread_study().responses]
    session = begin(store, with_runs(bread_study().changed(runs=(), responses=responses), CORNERS, [{}] * 3))
    type_in(session, "runs", "0", "values/volume", "2500")
    assert session.notebook.draft.runs[0].made_on == ""


@pytest.mark.parametrize(
    ("text", "message"),
    [("3/4/2027", "the day or the month first"), ("2027-03", "no day"), ("Monday", "no date"), ("9999-12-31", "year")],
)
def test_an_unclear_date_is_named(session, text, message):
    type_in(session, "runs", "1", "made_on", text)
    with pytest.raises(ProblemError, match=f"The date of run 2.*{message}"):
        due.readings_to_come(session.notebook.draft)


def test_the_delay_goes_into_the_problem_file_and_back(session):
    problem = session.notebook.project.problem
    assert problem.to_dict()["responses"][1]["read_after"] == 14
    assert Draft.of(problem).responses[1].read_after == "2 weeks"
