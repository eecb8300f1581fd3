"""Tables whose runs are not plain rows under one header."""

import json

import numpy as np
import pandas as pd
import pytest

import mixdesign
from mixdesign import ProblemError
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.runs.measurements import read_experiment
from mixdesign.files.readers.runs.table import read_design
from mixdesign.files.readers.source import Source
from mixdesign.files.writers.run_sheet import run_sheet_csv, run_sheet_xlsx
from mixdesign.problem.notes import warnings_and_notes
from tests.files.lab_books import as_workbook
from tests.files.tables import alone, as_csv
from tests.files.test_past_runs import BLENDS, GLOSS, GUM, NOISE, OIL, PROBLEM, WAX, summary, table

NAMES = ["Oil", "Wax", "Gum"]
ROWS = [[*NAMES, "Gloss"], *([*blend, y] for blend, y in zip(BLENDS, GLOSS, strict=True))]
LABELS = [f"T{at}" for at in range(1, 11)]
LONG = [["Batch", "Material", "Amount (g)", "Gloss"]] + [
    [label, name, amount, y]
    for label, blend, y in zip(LABELS, BLENDS, GLOSS, strict=True)
    for name, amount in zip(NAMES, blend, strict=True)
]


def turned(rows):
    return [list(line) for line in zip(*rows, strict=True)]


def check(found):
    assert summary(found) == (NAMES, [], ["Gloss"])
    assert found.measurements.rows == pytest.approx(np.array(BLENDS) / 100)
    assert found.measurements.values["Gloss"].tolist() == GLOSS


def warnings_of(found):
    return " ".join(warnings_and_notes(found.table.notes)[0])


def test_a_formulators_sheet_has_phases_prices_and_units_beside_its_trials():
    oil, wax, gum, gloss = turned(ROWS[1:])
    rows = [
        ["Lip balm trials"],
        ["No", "Phase", "Ingredient", "Supplier", "Price (per kg)", "Unit", *LABELS],
        [1, "A", "Oil", "North", 3.5, "g", *oil],
        [2, "A", "Wax", "North", 12.0, "g", *wax],
        [3, "B", "Gum", "South", 30.0, "g", *gum],
        [None, None, "Total", None, None, "g", *[100] * 10],
        [],
        [None, None, "Gloss", None, None, "GU", *gloss],
    ]
    found = read_experiment(Source("balm.xlsx", as_workbook(Trials=rows)), None)
    check(found)
    assert (found.problem.unit, found.problem.responses[0].unit, found.as_typed.labels) == ("g", "GU", LABELS)


def test_a_fault_is_blamed_on_its_own_cell_and_column():
    rows = turned(ROWS)
    rows[1][3] = "5o"
    assert warnings_of(alone(as_csv(rows))).startswith("Cell D2 holds '5o'")
    assert warnings_of(alone(as_csv(rows))).endswith("column D is left out.")


def test_a_long_table_may_have_units_of_its_own_and_results_among_its_names():
    rows = [["Batch", "Item", "Value", "Unit"]]
    for label, (oil, wax, gum), y in zip(LABELS, BLENDS, GLOSS, strict=True):
        grams = [label, "Gum", gum, "g"] if label != "T7" else [label, "Gum", 1000 * gum, "mg"]
        rows += [[label, "Oil", oil, "g"], [label, "Wax", wax, "g"], grams, [label, "Gloss", y, "GU"]]
    rows[27][2:] = [30, "g"]
    check(alone(as_csv(rows)))


@pytest.mark.parametrize(
    ("row", "said"),
    [
        (["T4", "Wax", None, 24.9], "Cell C12 holds '', but Wax needs an amount"),
        (["T4", "Wax", 50, 42.9], "Cell D11 and D12 differ within one run"),
        (["T4", "Waxx", 50, 24.9], "'Waxx' in B12 is taken for an ingredient of its own. If it is Wax,"),
        (["T4", "Oil", 50, 24.9], "Oil is listed more than once in a run. C11 and C12 are added up"),
    ],
)
def test_what_is_amiss_in_a_long_table_is_named(row, said):
    assert said in warnings_of(alone(as_csv([*LONG[:11], row, *LONG[12:]])))


def test_a_name_in_a_cell_may_be_typed_a_little_differently():
    check(alone(as_csv([*LONG[:11], ["T4", "WAX.", 50, 24.9], *LONG[12:]])))


def test_a_name_that_is_missing_is_asked_for():
    with pytest.raises(ProblemError, match="Cell B12 names no ingredient for the amount in C12"):
        alone(as_csv([*LONG[:11], ["T4", None, 50, 24.9], *LONG[12:]]))


def test_names_and_amounts_may_stand_in_two_sets_beside_a_plain_ingredient():
    pairs = [("Oil", "Wax"), ("Wax", "Gum"), ("Gum", "Oil"), ("Oil", "Oil")] * 2
    rows = [["Water (%)", "fat_1", "fat_2", "Share 1 (%)", "Share 2 (%)", "Gloss"]]
    rows += [[80 - 3 * at, *pair, 10 + at, 10 + 2 * at, GLOSS[at]] for at, pair in enumerate(pairs)]
    found = alone(as_csv(rows))
    assert summary(found) == (["Water", *NAMES], [], ["Gloss"])
    assert found.as_typed.amounts[[1, 3]] == pytest.approx(np.array([[77, 0, 11, 12], [71, 29, 0, 0]]))


def test_the_names_may_be_the_second_of_four_rows():
    above = [
        ["No", "Recipe", None, None, "Results"],
        [None, *ROWS[0]],
        [None, *["share"] * 3, "(GU)"],
        [None, *["(g)"] * 3],
    ]
    found = alone(as_csv([*above, *([at, *row] for at, row in enumerate(ROWS[1:], 1))]))
    check(found)
    assert (found.problem.unit, found.problem.responses[0].unit) == ("g", "GU")


def test_the_users_word_sets_the_header_and_leaves_a_row_out():
    rows = [ROWS[0], ["olive", "bees", "guar", "meter"], [30, 30, 40, 99.0], *ROWS[1:]]
    schema = Schema(header_row=1, left_out=["30\t30\t40\t99.0"])
    check(read_experiment(Source("runs.csv", as_csv(rows).encode()), None, schema))


@pytest.mark.parametrize(("rows", "layout"), [(turned(ROWS), "columns"), (LONG, "long")])
def test_the_commands_and_python_take_the_layout(run, tmp_path, rows, layout):
    (tmp_path / "d.csv").write_text(as_csv(rows))
    for options in ([], ["--runs-layout", layout]):
        best = json.loads(run("best", "d.csv", "--goal", "Gloss=maximise", "--json", *options)[1])
        assert best["best_measured"]["amounts"] == {"Oil": 50, "Wax": 50, "Gum": 0}
        assert [x["name"] for x in json.loads(run("check", "d.csv", "--json", *options)[1])["ingredients"]] == NAMES
    assert mixdesign.fit(PROBLEM, "d.csv", layout=layout).data.values["Gloss"].tolist() == GLOSS
    assert run("fit", "d.csv", "--runs-layout", "rows")[0] != 0
    with pytest.raises(ProblemError, match="The layout is 'wide'"):
        mixdesign.infer_problem(pd.DataFrame(), layout="wide")


def test_a_list_of_sheets_or_a_few_references_do_not_hide_the_runs(run, tmp_path):
    contents = [["#", "Name", "Description"], [1, "Spring", "First"], [2, "Autumn", "Later"]]
    (tmp_path / "d.xlsx").write_bytes(as_workbook(1, Contents=contents, References=ROWS[:5], Autumn=ROWS))
    for options in ([], ["--runs-sheet", "Autumn"]):
        assert json.loads(run("fit", "d.xlsx", "--json", *options)[1])["responses"]["Gloss"]["runs"] == 10


def test_a_question_names_its_sheet_and_the_others():
    doses = [["Oil", "Wax", "Gloss"], *([at % 3, at % 4, y] for at, y in enumerate(GLOSS))]
    with pytest.raises(ProblemError, match=r"Which columns of d.xlsx, sheet 'May', .* another sheet, choose 'June'"):
        read_experiment(Source("d.xlsx", as_workbook(May=doses, June=doses)), None)


def test_cells_that_hold_a_series_get_a_question_and_each_point_can_be_asked_for():
    rows = [
        [*NAMES, "Speeds", "Viscosity"],
        *([*row[:3], "[10, 20]", f"[{row[3]}, {row[3] % 7:.1f}]"] for row in ROWS[1:]),
    ]
    with pytest.raises(ProblemError, match=r"hold a series. Which point counts\? Name 'Viscosity at 10' or"):
        alone(as_csv(rows), "Viscosity")
    assert alone(as_csv(rows), "Viscosity at 10").measurements.values["Viscosity at 10"].tolist() == GLOSS


@pytest.mark.parametrize(("write", "name"), [(run_sheet_csv, "sheet.csv"), (run_sheet_xlsx, "sheet.xlsx")])
def test_a_run_sheet_with_runs_in_columns_reads_back(write, name):
    problem = PROBLEM.replace(max_runs=9, factors=[{"name": "Mesh", "levels": ["fine", "coarse"]}], model="linear")
    result = mixdesign.solve(problem, effort="quick")
    upright, across = (read_design(Source(name, write(result, x)), problem) for x in (False, True))
    assert across.points == upright.points
    assert "Each column is read as a run." in across.notes


@pytest.mark.parametrize("note", ["too thick; stirred again", "a\tb", "a | b | c"])
def test_a_separator_in_a_note_does_not_split_the_table(note):
    assert summary(alone(table(Notes=[note] + ["fine"] * 9))) == (["Oil", "Wax", "Gum"], [], ["Gloss"])


def test_a_data_frames_numbers_are_taken_to_the_last_digit():
    frame = pd.DataFrame({"Oil": OIL, "Wax": WAX, "Gum": GUM, "Gloss": 1e-7 * NOISE[0]})
    assert mixdesign.fit(PROBLEM, frame).data.values["Gloss"].tolist() == frame["Gloss"].tolist()
