import numpy as np
import pytest

from mixdesign import ProblemError, best_blend, fit
from mixdesign.analysis.analysis import analyse
from mixdesign.files.writers.spreadsheet import csv_bytes
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.lab import LabRun
from mixdesign.views.analysis_tables import data_table
from tests.stored import bread_study


def with_first_run(draft, **changes):
    return draft.changed(lab=draft.lab.changed(runs=[draft.lab.runs[0].changed(**changes), *draft.lab.runs[1:]]))


def measured(draft):
    return draft.lab.measurements(draft.to_problem(), draft.responses)


def test_an_excluded_run_is_missing_until_it_is_taken_back():
    draft = with_first_run(bread_study(), excluded=True, values={"taste": "5,5; 6,5"})
    assert np.isnan(measured(draft).values["Taste"][0])
    stored = Draft.model_validate_json(draft.model_dump_json())
    assert measured(with_first_run(stored, excluded=False)).values["Taste"][0] == 6


def test_amounts_count_as_weighed_and_a_slipped_digit_is_refused():
    draft = with_first_run(bread_study(), amounts=["0.31 kg", "500", "20 %"])
    assert measured(draft).rows[0] == pytest.approx(np.array([310, 500, 200]) / 1010)
    with pytest.raises(ProblemError, match="Run 1 adds up to 730 g"):
        measured(with_first_run(draft, amounts=["30", "500", "200"]))


def test_an_uploaded_run_fills_its_planned_row_and_otherwise_gets_a_new_one():
    lab = bread_study().lab
    planned = lab.with_runs([LabRun(amounts=("300", "500", "200"), note="Planned")])
    uploaded = [LabRun(amounts=("302", "499", "199"), values={"taste": taste}) for taste in "67"]
    assert planned.with_measured(uploaded).runs == (
        *lab.runs,
        uploaded[0].changed(note="Planned", planned=("300", "500", "200")),
        uploaded[1],
    )
    assert lab.changed(runs=()).with_measured(uploaded).runs == tuple(uploaded)


def test_measurements_follow_their_ingredients_when_these_are_reordered():
    draft = bread_study()
    assert measured(draft.changed(rows=draft.rows[::-1])).rows == pytest.approx(measured(draft).rows[:, ::-1])


def test_the_pages_files_give_python_the_pages_answer(tmp_path):
    draft = with_first_run(bread_study(), excluded=True)
    shown = analyse(draft.to_problem(), measured(draft))
    (tmp_path / "data.csv").write_bytes(csv_bytes(data_table(shown, 10)))
    again = fit(shown.problem, tmp_path / "data.csv")
    assert again.to_frame()["runs"].tolist() == [14, 14]
    assert best_blend(again).to_frame().to_numpy() == pytest.approx(best_blend(shown).to_frame().to_numpy())
