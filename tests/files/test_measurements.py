"""Tables of measurements."""

import io
import re

import numpy as np
import openpyxl
import pytest

from mixdesign import ProblemError, fit, solve
from mixdesign.files.readers.source import Source
from mixdesign.files.writers.run_sheet import run_sheet_xlsx
from mixdesign.files.writers.spreadsheet import csv_bytes
from mixdesign.problem.notes import Caution
from mixdesign.views.analysis_tables import data_table
from tests.analysis.experiments import blends_of, frame_of, problem_of
from tests.files.tables import read_measurements


def read(text, *responses):
    return read_measurements(Source("data.csv", text.encode()), problem_of(3, [{"name": x} for x in responses]))


def test_gaps_failures_and_several_readings():
    cells = ["5", "", "failed", "n/a", '"4; 5; 9"', "-1.5e1", "0"]
    data = read("Run,A,B,C,Gloss,Notes\n" + "".join(f"{at},.2,.3,.5,{x},dry\n" for at, x in enumerate(cells, 1)))
    np.testing.assert_equal(data.values, {"Gloss": [5, np.nan, np.nan, np.nan, 6, -15, 0]})
    assert (np.flatnonzero(data.pending).tolist(), np.flatnonzero(data.failed()).tolist()) == ([1], [2])


def test_pass_and_fail_are_outcomes_and_in_a_column_of_numbers_a_failure():
    text = "A,B,C,Stable,Drip,Done\n.2,.3,.5,Pass.,1.5,yes\n.5,.5,0,failed,fail,yes\n.2,.8,0,pass; fail,2,no\n"
    data = read(text)
    np.testing.assert_equal(data.values, {"Stable": [1, 0, 0], "Drip": [1.5, np.nan, 2]})
    assert (data.pass_fail, data.failed("Drip").tolist(), data.failed().any()) == (
        ("Stable",),
        [False, True, False],
        False,
    )
    stated = problem_of(3, [{"name": "Done", "kind": "pass_fail"}])
    assert read_measurements(Source("d.csv", text.encode()), stated).values["Done"].tolist() == [1, 1, 0]
    with pytest.raises(ProblemError, match=r"1\.5.*must be pass or fail"):
        read_measurements(Source("d.csv", text.encode()), problem_of(3, [{"name": "Drip", "kind": "pass_fail"}]))


def test_the_exported_measurements_read_back_with_their_marks():
    frame = frame_of(
        blends_of(3, 6, np.random.default_rng(0)),
        y=[1, "failed", None, "NA", 2, 3],
        z=["pass", *[None] * 3, "fail", "pass"],
    )
    analysis = fit(problem_of(3, model="flexible"), frame)
    again = read_measurements(Source("d.csv", csv_bytes(data_table(analysis, 10))), analysis.problem)
    assert again.to_dict() | {"rows": 0} == analysis.data.to_dict() | {"rows": 0}
    assert np.flatnonzero(again.pending).tolist() == [2]


def test_only_a_column_that_completes_the_rows_is_taken_for_a_dropped_ingredient():
    blends = 100 * np.random.default_rng(1).dirichlet([1] * 4, 8)
    frame = frame_of(blends, Visc=1e4 + np.arange(8)).rename(columns={"D": "Clay"}).round(1)
    assert fit(problem_of(3, model="linear"), frame).problem.names == [*"ABC", "Clay"]
    with pytest.raises(ProblemError, match="adds up to"):
        fit(problem_of(3, model="linear"), frame.drop(columns="Clay"))


@pytest.mark.parametrize(
    ("headers", "named", "values"),
    [
        ("Gloss 1,Gloss 2", ["Gloss"], {"Gloss": [5, 7]}),
        ("Gloss rep 1 (GU),Gloss rep 2 (GU)", [], {"Gloss (GU)": [5, 7]}),
        ("Gloss 20,Gloss 60", [], {"Gloss 20": [4, 7], "Gloss 60": [6, np.nan]}),
        ("Gloss,Gloss 60", ["Gloss"], {"Gloss": [4, 7]}),
    ],
)
def test_readings_side_by_side_are_averaged_only_when_that_is_what_they_are(headers, named, values):
    np.testing.assert_equal(read(f"A,B,C,{headers}\n.2,.3,.5,4,6\n.5,.5,0,7,\n", *named).values, values)


def test_amounts_count_as_they_were_weighed_and_decimal_commas_are_read():
    data = read("A (g);B (g);C (g);Gloss (GU)\n202,5;300;510;7,5\n100;895;0;8\n", "Gloss")
    assert data.rows == pytest.approx(np.array([[202.5, 300, 510], [100, 895, 0]]) / [[1012.5], [995]])
    assert data.values["Gloss"].tolist() == [7.5, 8]


@pytest.mark.parametrize("cell", ["<", "<5-6", "5-6", "about 5", "5..1", "inf", "n.d.", "(5)", "5-", "11.03.2025"])
def test_a_value_that_is_not_one_number_is_left_out_and_named(cell):
    data = read(f"A,B,C,Gloss,Haze\n.2,.3,.5,4,1\n.5,.5,0,{cell},2\n.2,.8,0,6,4\n")
    np.testing.assert_equal(data.values, {"Gloss": [4, np.nan, 6], "Haze": [1, 2, 4]})
    (warning,) = (note for note in data.notes if isinstance(note, Caution))
    assert re.match(rf"Gloss: 1 cell .*'{re.escape(cell)}' in D3", warning)


def test_a_table_whose_only_response_cannot_be_read_is_refused():
    with pytest.raises(ProblemError, match="D2 holds '1,250', which is ambiguous"):
        read('A,B,C,Gloss\n20,30,50,"1,250"\n50,50,0,"1,300"\n20,80,0,"2,100"\n')


def test_a_response_without_a_column_is_named():
    with pytest.raises(ProblemError, match=r"no column for the response 'Glos'.*Gloss"):
        read("A,B,C,Gloss\n.2,.3,.5,4\n", "Glos")
    with pytest.raises(ProblemError, match="no column for the response 'Gloss'"):
        read("A,B,C,Gloss 20,Gloss 60\n.2,.3,.5,4,5\n", "Gloss")


def test_the_filled_in_run_sheet_is_read_back():
    problem = problem_of(3, [{"name": "=Gloss", "unit": "GU"}], max_runs=8)
    result = solve(problem, effort="quick")
    book = openpyxl.load_workbook(io.BytesIO(run_sheet_xlsx(result)))
    (header,) = (cell for row in book.worksheets[0] for cell in row if cell.value == "=Gloss (GU)")
    assert header.data_type == "s"
    for run in range(1, 9):
        header.offset(row=run).value = run / 2
    filled = io.BytesIO()
    book.save(filled)
    data = read_measurements(Source("sheet.xlsx", filled.getvalue()), problem)
    assert data.values["=Gloss"].tolist() == [run / 2 for run in range(1, 9)]
    assert data.rows == pytest.approx(result.design.new.blends[result.run_order])


def test_limits_and_several_readings_are_written_as_they_were_typed(tmp_path):
    cells = [["<0.5", "7"], ["4; 5", ">100"], ["failed", "3"], ["n.d.", ""], ["2", "1"]]
    frame = frame_of(
        blends_of(3, 5, np.random.default_rng(0), repeats=0), Odour=[x for x, _ in cells], Gloss=[y for _, y in cells]
    )
    table = data_table(fit(problem_of(3, model="linear"), frame))
    assert [row[-2:] for row in table.rows] == [["<0.5", 7], ["4; 5", ">100"], ["failed", 3], ["n.d.", None], [2, 1]]
    (tmp_path / "again.csv").write_bytes(csv_bytes(table))
    again = data_table(fit(problem_of(3, model="linear"), tmp_path / "again.csv"))
    assert [row[-2:] for row in again.rows] == [row[-2:] for row in table.rows]
