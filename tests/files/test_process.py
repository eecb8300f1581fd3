"""Settings and blocks in run sheets, tables and workbooks."""

import io

import numpy as np
import openpyxl
import pytest

import mixdesign
from mixdesign.files.readers.runs.table import read_design
from mixdesign.files.readers.source import Source
from mixdesign.files.writers.model_workbook import model_workbook
from mixdesign.files.writers.report import report_html
from mixdesign.files.writers.run_sheet import run_sheet, run_sheet_csv, run_sheet_xlsx
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.project.project import Project
from tests import process
from tests.files.tables import read_measurements
from tests.problems import make
from tests.process import MILL, OVEN

PROBLEM = make((), (), factors=[OVEN, MILL], blocks={"size": 3})


def read(text):
    table = read_design(Source("runs", text.encode()), PROBLEM)
    return [(*point.settings, point.block) for point in table.points], table.notes


@pytest.fixture(scope="module")
def result():
    levels = {"name": "=Mill", "levels": ["=1+1", "max", "-5"]}
    blocks = {"size": 3, "count": 6, "same_blend": True}
    problem = make((0.2, 1), (), step=0.1, factors=[OVEN | {"lower": -20, "upper": 20}, levels], blocks=blocks)
    return mixdesign.solve(problem.replace(process_model="additive"), effort="quick")


@pytest.mark.parametrize("write", [run_sheet_csv, run_sheet_xlsx])
def test_the_run_sheet_reads_back(result, write):
    points = read_design(Source("sheet", write(result)), result.problem).points
    again = mixdesign.evaluate(result.problem, [dict(point) for point in points])
    assert (again.log_det, again.faults) == (pytest.approx(result.log_det), [])


def test_the_run_sheet_goes_block_by_block_with_the_total_to_mix(result):
    header, rows = run_sheet(result)
    assert header == ["Run", "Point", "A (g)", "B (g)", "Oven (°C)", "=Mill", "Block", "Response", "Note"]
    assert [row[6] for row in rows] == np.repeat(range(1, 7), 3).tolist()
    assert [row[1] for row in rows] != sorted(row[1] for row in rows)
    assert all(row[-1].startswith(f"Mix {3 * row[2]:g} g A") for row in rows[::3])


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        (
            "Day;A;B;oven [deg C];MILL\nMon;1;0;200,5;Fine\nTue;0;1;240 °C;coarse\n",
            [(200.5, "fine", 1), (240, "coarse", 2)],
            "'Day'",
        ),
        ("Block,A,B,Oven,Mill\n7,1,0,-1,fine\n7,1,0,0.5,fine\n", [(200, "fine", 7), (230, "fine", 7)], "coded"),
        (
            "Run,A,B,Oven,Mill\n1,1,0,200,fine\n1,1,0,200,fine\n2,1,0,220,fine\n",
            [(200, "fine", None), (220, "fine", None)],
            "readings of 2",
        ),
    ],
)
def test_settings_as_people_write_them(text, expected, note):
    runs, notes = read(text)
    assert (runs, any(note in each for each in notes)) == (expected, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,B,Oven (°F),Mill\n1,0,400,fine\n", "which is in °F, but Oven is in °C"),
        ("A,B,Oven,Mill\n1,0,200,finer\n", "Cell D2 holds 'finer', which is not a level of Mill"),
        ("A,B,Oven,Mill\n1,0,200,fine\n0,1,,fine\n", "Cell C3 is empty"),
        ("A,B,Ovn,Mill\n1,0,200,fine\n", "no column for Oven.*'Ovn' for Oven"),
        ("A,B,Oven,Mill,y\n1,0,200,fine,3\n,,220,fine,4\n", "Row 3 has settings or a block, but no blend"),
    ],
)
def test_doubtful_settings_are_refused(text, message):
    with pytest.raises(mixdesign.ProblemError, match=message):
        read(text)


def test_measurements_need_their_blocks_and_take_no_setting_for_a_response():
    with pytest.raises(mixdesign.ProblemError, match="no column for block"):
        read_measurements(Source("data", b"A,B,Oven,Mill,y\n1,0,200,fine,3\n"), PROBLEM)
    data = read_measurements(Source("data", b"Point,block,A,B,Oven,Mill,y\n1,2,1,0,200,medium,3\n"), PROBLEM)
    assert (data.rows.tolist(), list(data.values)) == ([[1, 0, 200, 1, 2]], ["y"])


def test_the_workbook_and_the_report_take_settings(result):
    frame = result.to_frame()
    frame = frame.loc[frame.index.repeat(frame.pop("replicates"))]
    frame["y"] = np.random.default_rng(0).normal(size=len(frame))
    analysis = mixdesign.fit(result.problem.replace(responses=[{"name": "y", "goal": "maximise"}]), frame)
    book = openpyxl.load_workbook(io.BytesIO(model_workbook(analysis, [0.4, 0.6, 10, 2])))
    typed = {f"B{row}": book["Predict"].cell(row, 2).value for row in range(2, 7)}
    names = typed | {"IF": lambda test, yes, no: yes if test else no}
    coded = {f"C{row}": eval(book["Predict"].cell(row, 3).value[1:].replace("=", "=="), names) for row in range(2, 7)}
    values = [eval(row[3].value[1:].replace("Predict!", ""), coded) for row in list(book["Terms"])[1:]]
    assert values == pytest.approx(process.terms(result.problem, [0.4, 0.6], [10, "-5"])[0])
    assert "Variance of blocks" in report_html({"Design": result}, analysis)


def test_the_form_gives_the_problem_back(result):
    done = [{"proportions": [0.5, 0.5], "settings": [220, "a; b"], "block": 2}]
    awkward = PROBLEM.replace(factors=[OVEN | {"hard_to_change": True}, MILL | {"levels": ["a; b", "1,5"]}], done=done)
    for problem in (result.problem, awkward):
        assert Project(Draft.of(problem)).design_problem == problem
