import numpy as np
import pytest

from mixdesign import ProblemError, best_blend, fit
from mixdesign.files.writers.spreadsheet import csv_bytes
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.project.project import Project
from mixdesign.views.analysis_tables import data_table
from tests import lotion
from tests.stored import bread_study, grams


def with_first_run(draft, **changes):
    return draft.changed(runs=[draft.runs[0].changed(**changes), *draft.runs[1:]])


def measured(draft):
    return Project(draft).measurements


def test_an_excluded_run_is_missing_until_it_is_taken_back():
    draft = with_first_run(bread_study(), excluded=True, values={"taste": "5,5; 6,5"})
    assert np.isnan(measured(draft).values["Taste"][0])
    stored = Draft.model_validate_json(draft.model_dump_json())
    assert measured(with_first_run(stored, excluded=False)).values["Taste"][0] == 6


def test_amounts_count_as_weighed_and_a_slipped_digit_is_refused():
    draft = with_first_run(bread_study(), actual=grams("0.31 kg", 500, "20 %"))
    assert measured(draft).rows[0] == pytest.approx(np.array([310, 500, 200]) / 1010)
    with pytest.raises(ProblemError, match="Run 1 adds up to 730 g"):
        measured(with_first_run(draft, actual=grams(30, 500, 200)))


def test_a_point_beside_a_colleagues_comma_is_read_only_where_the_other_readings_settle_it():
    draft = bread_study()
    draft = draft.changed(runs=[*draft.runs[:-1], draft.runs[-1].changed(values={"taste": "6,42", "volume": "2500,5"})])
    assert measured(with_first_run(draft, values={"taste": "5.576"})).values["Taste"][0] == 5.576
    with pytest.raises(ProblemError, match=r"'2\.576', which is ambiguous"):
        measured(with_first_run(draft, values={"volume": "2.576"}))


def test_runs_keep_their_own_batch_when_the_study_takes_a_smaller_one():
    draft = bread_study()
    assert measured(draft.changed(batch_size="0.25")).rows == pytest.approx(measured(draft).rows)
    assert Project(draft.changed(batch_size="0.25")).stock.balances == Project(draft).stock.balances


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"values": {}}, "planned"),
        ({"values": {}, "marked": "made"}, "made"),
        ({"values": {}, "actual": {"0": "301"}}, "made"),
        ({"values": {"taste": "<0.5"}, "marked": "planned"}, "made"),
        ({"values": {"taste": "Failed"}}, "failed"),
        ({"values": {"taste": "failed", "volume": "2000"}}, "made"),
        ({"values": {}, "marked": "failed"}, "failed"),
    ],
)
def test_a_runs_status_follows_what_is_typed(changes, status):
    project = Project(with_first_run(bread_study(), **changes))
    assert (project.table.statuses["0"], project.measurements.failed()[0]) == (status, status == "failed")
    assert sum(point.replicates for point in project.design_problem.done) == 15 - (status == "failed")


def test_measurements_follow_their_ingredients_when_these_are_reordered():
    draft = bread_study()
    assert measured(draft.changed(rows=draft.rows[::-1])).rows == pytest.approx(measured(draft).rows[:, ::-1])


def test_the_pages_files_give_python_the_pages_answer(tmp_path):
    draft = with_first_run(bread_study(), excluded=True)
    shown = Project(draft).analysis
    (tmp_path / "data.csv").write_bytes(csv_bytes(data_table(shown, 10)))
    again = fit(shown.problem, tmp_path / "data.csv")
    assert again.to_frame()["runs"].tolist() == [14, 14]
    assert best_blend(again).to_frame().to_numpy() == pytest.approx(best_blend(shown).to_frame().to_numpy())


def test_the_number_of_a_cancelled_run_is_no_run_outside_the_region():
    draft = lotion.after_two_rounds()
    notes = Project(draft.without_runs([draft.runs[0].id])).analysis.notes
    assert "5 runs are outside the region (runs 6, 12, 18, 24 and 30). They count all the same." in notes
