import json

import numpy as np
import pytest

from mixdesign import ProblemError, evaluate
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.runs.table import read_design
from mixdesign.files.readers.source import Source
from tests.problems import make

PROBLEM = make((), (), (), names=["Wheat", "Rye", "Spelt"], batch_size=0.5)
RUNS = [(0.8, 0, 0.2), (0.8, 0, 0.2), (0.25, 0.5, 0.25)]
RESULT = {
    "ingredients": ["Rye", "Wheat", "Spelt"],
    "points": [{"proportions": [0, 0.8, 0.2], "replicates": 2}, {"proportions": [0.5, 0.25, 0.25]}],
}


def read(text, problem=PROBLEM, schema=None):
    return read_design(Source("design", text.encode()), problem, schema)


def runs(text, problem=PROBLEM):
    points = read(text, problem).points
    return [point.proportions for point in points for _ in range(point.replicates)]


@pytest.mark.parametrize(
    "text",
    [
        "Wheat,Rye,Spelt,Y\n0.8,0,0.2,\n0.8,0,0.2,\n0.25,0.5,0.25,\n",
        "My design\n\nspelt;RYE;wheat;Replicates\n0,2;0;0,8;2\n0,25;0,5;0,25;1\nTotal;;;3\n",
        "Wheat,Rye,Spelt,reps\n80,,20,2\n25,50,25,1\n",
        "Wheat (g),Rye (g),Spelt (kg),reps\n400,0,0.1,2\n125,250,0.125,1\n",
        "Wheat,Rye,Spelt,reps\n7.2,0,1.8,2\n2.25,4.5,2.25,1\n",
        "\t\tComponent 1\tComponent 2\tComponent 3\nStd\tRun\tA:Wheat\tB:Rye\tC:Spelt\n\t\t%\t%\t%\n"
        "1\t2\t80\t0\t20\n2\t1\t80\t0\t20\n3\t3\t25\t50\t25\n",
        "X1,X2,X3,count\n.8,0,.2,2\n.25,.5,.25,1\n",
        json.dumps(RESULT),
    ],
    ids=["jmp", "semicolons", "percent", "amounts", "own total", "design-expert", "textbook", "result"],
)
def test_every_form_gives_the_same_runs(text):
    assert runs(text) == RUNS


def test_rounded_thirds_are_accepted():
    assert runs("Wheat,Rye,Spelt\n0.33,0.33,0.33\n")[0] == pytest.approx([1 / 3] * 3)


def test_a_fixed_ingredient_may_be_missing():
    assert runs("A,B\n0.45,0.45\n0.9,0\n", make((), (), (0.1, 0.1))) == [(0.45, 0.45, 0.1), (0.9, 0, 0.1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Wheat,Rye\n0.5,0.5\n", "no column for Spelt"),
        ("Wheat,Rye,Spelt\n1,0,0\n0.5,0.3,0\n0,1,0\n", "Row 3 adds up to 80 %"),
        ("Wheat,Rye,Spelt\n0.5,0.3,0\n", "Row 2 adds up to 80 %"),
        ("Wheat,Rye,Spelt\n1,0,0\nhalf,0.5,0\n", "Cell A3 holds 'half'"),
        ("Wheat,Rye,Spelt,reps\n1,0,0,1.5\n", "Cell D2 .* whole number"),
        ("Wheat,Rye,Spelt,Rye\n1,0,0,0\n", "Cell D1 .* so does cell B1"),
        ("Wheat,Rye,Spelt\n", "no runs"),
        ('{"runs": 3}', "no field 'points'"),
        ('{"points": [{"proportions": [1, 0]}]}', "Point 1 needs 3 proportions"),
        (json.dumps(RESULT | {"ingredients": ["a", "b", "c"]}), "for other ingredients"),
    ],
)
def test_what_cannot_be_read_names_the_cause(text, message):
    with pytest.raises(ProblemError, match=message):
        runs(text)


SIX = ["1,0,0", "0,1,0", "0,0,1", "0.5,0.5,0", "0.5,0,0.5", "0,0.5,0.5"]
NAMES = "Wheat,Rye,Spelt"


def table(header, rows):
    return "\n".join([header, *rows]) + "\n"


def thrice(pattern):
    return [pattern.format(run=run, blend=blend, k=k) for run, blend in enumerate(SIX, 1) for k in (1, 2, 3)]


def numbered(*footers):
    return table(f"Run,{NAMES},Score", [*(f"{run},{blend},5" for run, blend in enumerate(SIX, 1)), *footers])


@pytest.mark.parametrize(
    ("text", "each", "note"),
    [
        (table(f"{NAMES},Reps,Score", thrice("{blend},{k},5")), 3, "each row is one run"),
        (table(f"{NAMES},Replicates", thrice("{blend},3")), 3, "each row is one run"),
        (table(f"Run,Rep,{NAMES}", thrice("{run},{k},{blend}")), 3, "Not used: the columns 'Run' and 'Rep'"),
        (table(f"Batch,{NAMES}", thrice("{k},{blend}")), 3, "Not used: the column 'Batch'"),
        (table(f"{NAMES},Number of runs,Score", [f"{blend},2,5" for blend in SIX]), 2, "the column 'Score'"),
        (table(f"{NAMES},Count", [f"{b},{7 * n}" for n, b in enumerate(SIX)]), 1, "'Count' is not taken"),
        (table(f"{NAMES},Frequency,Y", [f"{blend},1,5" for blend in SIX]), 1, "'Frequency' is not taken"),
        (table(f"Run,Taster,{NAMES},Oven (C)", thrice("{run},T{k},{blend},220")), 1, "18 rows are readings of 6 runs"),
        (table(f"Panelist,{NAMES},Score", thrice("{k},{blend},5") * 2), 2, "36 rows are readings of 12 runs"),
        (table(f"{NAMES},Score", [row for b in SIX for row in (f"{b},5", ",,,6")]), 1, "12 rows are readings of 6"),
        (numbered("Mean,0.333,0.333,0.333,5"), 1, "Row 8 ('Mean') is not a run"),
        (numbered("Average:,.33,.33,.33,5", "Std. dev.,.4,.4,.4,0", "Max,1,1,1,5"), 1, "Row 10 ('Max') is not a run"),
        (numbered(",0.333,0.333,0.333,5"), 1, "Row 8 sums up the others"),
        (table(NAMES, [*SIX, "2,2,2"]), 1, "Row 8 sums up the others"),
        (table(f"Maker,{NAMES}", [f"Max,{blend}" for blend in SIX]), 1, "Not used: the column 'Maker'"),
        (table("Wheat content (-),Share of rye,x3 Spelt", SIX), 1, "'Share of rye' as Rye"),
        (table("Wheat T550,Dark rye,Spelt", SIX), 1, "'Wheat T550' as Wheat"),
        ("\n".join(f"{n},{blend},0.{n}1" for n, blend in enumerate(SIX, 1)), 1, "'B', 'C' and 'D' are taken to be"),
        ("\n".join(SIX).replace(",", ";").replace(".", ","), 1, "'A', 'B' and 'C' are taken to be"),
    ],
)
def test_which_rows_are_runs_and_how_many(text, each, note):
    assert sorted(runs(text)) == sorted(runs(table(NAMES, SIX)) * each)
    assert any(note in found for found in read(text).notes)


def test_a_centroid_in_the_last_row_is_a_run():
    assert len(runs(table(NAMES, [*SIX, "0.333,0.333,0.333"]))) == len(runs(numbered("7,0.333,0.333,0.333,5"))) == 7


def test_readings_are_kept():
    rows = read(table(f"Run,{NAMES},Score", thrice("{run},{blend},{run}{k}"))).rows
    assert [row[-1].text for row in rows[1]] == ["21", "22", "23"]


def test_the_user_can_say_what_each_column_is():
    text = table("Flour 1,Flour 2,Ry,Count", [f"{blend},9" for blend in SIX])
    with pytest.raises(ProblemError, match=r"headers seen are 'Flour 1', .* nearest: 'Ry' for Rye"):
        runs(text)
    schema = Schema(columns={"flour 1": "Spelt", "B": "wheat", "Ry": "Rye", "Count": "replicates"})
    points = read(text, PROBLEM, schema).points
    assert (points[0].proportions, points[0].replicates) == ((0, 0, 1), 9)


def test_pseudocomponents_are_suspected_and_can_be_read():
    problem, text = make((0.4,), (0.2,), (0.1,), names=NAMES.split(",")), table(NAMES, SIX)
    suspected, meant = read(text, problem), read(text, problem, Schema(scale="pseudocomponents"))
    assert "As pseudocomponents, all lie inside" in suspected.notes[-1]
    assert "not pseudocomponents" in evaluate(problem.replace(done=suspected.points), []).notes[0]
    assert meant.points[3].proportions == pytest.approx((0.55, 0.35, 0.1))
    assert meant.notes == evaluate(problem.replace(done=meant.points), []).notes == []


@pytest.mark.parametrize(
    "text",
    ["A,B,Y\n5,1,3\n15,5,4\n", "A,B\n0.05,0.01\n0.15,0.05\n", "A (g),B (g),C activity\n50,10,0.9\n150,50,0.8\n"],
)
def test_the_one_ingredient_without_a_column_is_the_rest(text):
    problem = make((0, 0.15), (0, 0.05), (0.8, 1))
    assert np.array(runs(text, problem)) == pytest.approx(np.array([[0.05, 0.01, 0.94], [0.15, 0.05, 0.8]]))
    assert "C has no column, and is taken to be the rest of each blend: 80 % to 94 %." in read(text, problem).notes


@pytest.mark.parametrize(
    ("text", "message"),
    [("A,B\n5,1\n35,5\n", "no column for C"), ("A,B,Aqua\n5,1,94\n15,5,80\n", "'Aqua' completes the rows")],
)
def test_no_rest_is_assumed_where_it_would_not_fit(text, message):
    with pytest.raises(ProblemError, match=message):
        runs(text, make((0, 0.15), (0, 0.05), (0.8, 1)))


@pytest.mark.parametrize(
    ("header", "rows", "scale"),
    [
        ("A (kg/m3),B (kg/m3)", ["500,1500", "1200,1200"], None),
        ("A,B", ["500,1500", "1200,1200"], None),
        ("A (g),B (kg)", ["5,0.015", "30,0.03"], None),
        ("A,B", ["1,3", "1,1"], "amounts"),
    ],
)
def test_amounts_whose_totals_differ(header, rows, scale):
    found = read(table(header, rows), make((), ()), Schema(scale=scale))
    assert [point.proportions for point in found.points] == [(0.25, 0.75), (0.5, 0.5)]
    assert "shares of its own total" in found.notes[0]


def test_one_odd_total_among_equal_ones_is_questioned():
    with pytest.raises(ProblemError, match=r"Row 4 adds up to 120 %.*--scale .ratios"):
        runs("A (g),B (g)\n50,150\n100,100\n190,50\n", make((), ()))


@pytest.mark.parametrize("row", ["75,14.9,9.9", "65.1,20.2,15", "69.8,10,20"])
def test_scaling_keeps_a_value_that_was_typed_at_its_limit(row):
    limit = {"coefficients": {"B": 1, "C": 1}, "lower": 0.248}
    problem = make((0.651, 0.75), (0.1, 0.21), (0.05, 0.2), constraints=[limit], model="linear")
    (blend,) = runs(f"A,B,C\n{row}\n", problem)
    assert blend == pytest.approx([float(x) / 100 for x in row.split(",")], abs=0.003)
    assert not any("Blend" in fault for fault in evaluate(problem, [{"proportions": blend}]).faults)


def test_readings_of_one_run_may_be_typed_differently():
    assert runs(table(f"Run,{NAMES}", ["1,0.5,0.5,0", "１,.50,０.５,0.0"])) == [(0.5, 0.5, 0)]
