"""A table of past runs, without a problem."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mixdesign
from mixdesign import ProblemError
from mixdesign.files.readers.runs.measurements import read_experiment, reading_notes, totals_sentence
from mixdesign.files.readers.source import Source
from mixdesign.problem.notes import Caution
from tests.files.tables import alone, as_csv, lab_table, read_measurements
from tests.problems import make

BLENDS = [(100, 0, 0), (0, 100, 0), (0, 0, 100), (50, 50, 0), (50, 0, 50), (0, 50, 50), (40, 30, 30), (60, 20, 20)]
BLENDS += [(20, 60, 20), (20, 20, 60)]
OIL, WAX, GUM = np.array(BLENDS).T
GLOSS = [12.1, 20.3, 15.2, 24.9, 14.0, 21.7, 21.2, 18.8, 23.5, 18.1]
NOISE = np.random.default_rng(0).normal(size=(3, 10))
PROBLEM = make((), (), (), names=["Oil", "Wax", "Gum"])


def table(base=None, **columns):
    base = {"Oil": OIL, "Wax": WAX, "Gum": GUM, "Gloss": GLOSS} if base is None else base
    return pd.DataFrame(base | columns).round(4).to_csv(index=False)


def twice(**columns):
    return table(
        {"Oil": [*OIL] * 2, "Wax": [*WAX] * 2, "Gum": [*GUM] * 2, "Gloss": [*GLOSS, *9 + NOISE[0] + GLOSS]}, **columns
    )


def beside(text, problem=PROBLEM):
    return read_measurements(Source("runs.csv", text.encode()), problem)


def summary(experiment):
    problem = experiment.problem
    return (
        [problem.names[at] for at in problem.weighed],
        problem.factor_names,
        [response.name for response in problem.responses],
    )


def roles_of(experiment):
    kinds = ("ingredient", "factor", "response")
    return {column.title: role.kind for column, role in experiment.survey.found.items() if role.kind in kinds}


@pytest.mark.parametrize("seed", range(90))
def test_a_labs_table_gives_its_true_roles_and_reads_the_same_beside_its_problem(seed):
    lab = lab_table(seed)
    text = as_csv(lab.rows)
    found = alone(text)
    assert roles_of(found) == lab.roles
    assert found.measurements.rows[:, : lab.blends.shape[1]] == pytest.approx(lab.blends, abs=2e-3)
    said = " ".join([*reading_notes(found.survey), *found.table.notes])
    assert all(header.split(" (")[0] in said for header in lab.rows[0])
    again = beside(text, found.problem)
    assert again.rows == pytest.approx(found.measurements.rows, abs=2e-3)
    np.testing.assert_equal(again.values, found.measurements.values)
    shares, items = found.measurements.rows.T, found.problem.ingredients
    for item, own in zip(items, shares, strict=False):
        assert own.min() - 1e-3 < item.lower <= own.min() + 1e-8 < own.max() - 1e-8 <= item.upper < own.max() + 1e-3
        assert item.stock is None


def workbook(rows):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Runs")
    for row in [["Trial of May"], [], *rows]:
        sheet.append([None, *row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


SAVED = {
    "semicolons and decimal commas": lambda rows: as_csv(rows, ";", ",").encode("cp1252"),
    "quoted decimal commas": lambda rows: as_csv(rows, ",", ",").encode("utf-8-sig"),
    "tabs in UTF-16": lambda rows: as_csv(rows, "\t").encode("utf-16"),
    "titles": lambda rows: as_csv([["Trial of May"], ["Date:", "3 May 2025"], [], *rows]).encode(),
    "empty rows": lambda rows: as_csv([x for row in rows for x in (row, [""] * len(row))]).encode(),
    "a workbook": workbook,
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("seed", range(6))
def test_however_it_was_saved_it_is_the_same_problem(seed, way):
    rows = lab_table(seed).rows
    assert read_experiment(Source("runs.x", SAVED[way](rows)), None).problem == alone(as_csv(rows)).problem


@pytest.mark.parametrize(
    "columns",
    [
        {"#": range(1, 11), "PtType": [1, 1, 1, 2, 2, 2, 0, -1, -1, -1], "Blocks": 1, "Iteration": [0] * 5 + [1] * 5},
        {"When": [f"{day}.03.2025" for day in range(11, 21)], "Jar": [f"PEG{400 + 7 * at}" for at in range(10)]},
        {"Gloss SD": 1 + NOISE[0] / 9, "n": [3, 3, 2] * 3 + [3], "Gloss (Std)": 2 + NOISE[1] / 9},
        {"Lipids": OIL + WAX, "Oil*Gum": OIL * GUM, "Solids": 0.2 * OIL + 0.7 * WAX, "Sheen": 2.54 * np.array(GLOSS)},
        {"o": OIL / 100, "w": WAX / 100, "g": GUM / 100},
        {"Oven (°C)": 180},
    ],
)
def test_labels_spreads_and_what_was_worked_out_are_named_and_not_fitted(columns):
    found = alone(table(**columns))
    assert summary(found) == (["Oil", "Wax", "Gum"], [], ["Gloss"])
    assert all(f"'{header}'" in " ".join(found.table.notes) for header in columns)


def test_a_goal_makes_a_response_of_a_column_that_was_worked_out():
    assert summary(alone(table(Solids=0.2 * OIL + 0.7 * WAX), "solids"))[2] == ["Gloss", "Solids"]


def test_the_real_proportions_go_before_pseudocomponents():
    pseudo = {"a": OIL / 100, "b": WAX / 100, "c": GUM / 100}
    found = alone(table(pseudo, Oil=20 + OIL / 2, Wax=30 + WAX / 2, Gum=GUM / 2, Gloss=GLOSS))
    assert [(item.name, item.lower, item.upper) for item in found.problem.ingredients] == [
        ("Oil", 0.2, 0.7),
        ("Wax", 0.3, 0.8),
        ("Gum", 0, 0.5),
    ]


def test_a_subtotal_is_no_ingredient_even_where_the_totals_vary():
    water = 150 + 9 * NOISE[0].round()
    amounts = {"Binder": 3 * OIL + 2 * WAX + 50, "Cement": 3 * OIL + 50, "Slag": 2 * WAX, "Water": water}
    assert summary(alone(table({f"{name} (kg/m3)": x for name, x in amounts.items()}, Strength=GLOSS)))[0] == [
        "Cement",
        "Slag",
        "Water",
    ]


def test_an_ingredient_that_never_varied_or_is_a_trace_is_one_all_the_same():
    trace = np.arange(10) % 3 / 20
    found = alone(table({"Oil": OIL / 2, "Wax": WAX / 2, "Gum": GUM / 2, "Water": 50}, Gloss=GLOSS))
    assert (found.problem.ingredients[3].lower, found.problem.ingredients[3].upper) == (0.5, 0.5)
    analysis = mixdesign.fit(
        found.problem.replace(responses=[{"name": "Gloss", "goal": "maximise"}]),
        pd.read_csv(io.StringIO(found.survey.source.data.decode())),
    )
    assert mixdesign.best_blend(analysis).proportions[3] == pytest.approx(0.5)
    columns = {"Oil": 10 + 0.8 * OIL - trace, "Wax": 10 + 0.8 * WAX, "Gum": 0.8 * GUM, "Gloss": GLOSS, "Dye": trace}
    assert summary(alone(table(columns)))[0] == ["Oil", "Wax", "Gum", "Dye"]


def test_percentages_that_fall_short_leave_a_rest():
    text = table({"Oil (%)": OIL / 10, "Wax (%)": WAX / 25}, Gloss=GLOSS)
    with pytest.raises(ProblemError, match=r'Which columns .* --column "Oil \(%\)=ingredient"'):
        alone(text)
    found = alone(text, Oil="ingredient", Wax="ingredient")
    assert found.measurements.rows[3].tolist() == pytest.approx([0.05, 0.02, 0.93])


def test_bare_numbers_that_fall_short_are_amounts_unless_said_to_be_percent():
    frame = pd.DataFrame({"Cr": OIL / 5, "Ni": WAX / 10, "Gloss": GLOSS})
    named = {"Cr": "ingredient", "Ni": "ingredient"}
    assert mixdesign.infer_problem(frame, named).has_free_total
    problem = mixdesign.infer_problem(frame, named, scale="percent")
    assert mixdesign.fit(problem, frame).data.rows[3].tolist() == pytest.approx([0.1, 0.05, 0.85])


def test_water_beside_flours_that_add_up_gets_a_question():
    flours = {"Wheat (g)": OIL, "Rye (g)": WAX, "Oat (g)": GUM, "Water (g)": 60 + 4 * NOISE[0].round(1)}
    with pytest.raises(ProblemError, match=r"Is 'Water \(g\)' among them"):
        alone(table(flours, Volume=GLOSS))


def test_the_response_beside_roughly_even_amounts_is_no_ingredient():
    rng = np.random.default_rng(0)
    amounts = (2300 * rng.dirichlet([9, 20, 30, 12], 60) * rng.normal(1, 0.02, (60, 1))).round()
    text = table(dict(zip("PQRS", amounts.T, strict=True)), Z=(amounts[:, 0] / 20 + rng.normal(size=60)).round(1))
    assert summary(alone(text)) == ([*"PQRS"], [], ["Z"])


def test_grams_and_milligrams_are_added_in_one_unit():
    found = alone(table({"Oil (g)": OIL, "Wax (g)": WAX, "Gum (mg)": 1000 * GUM}, Gloss=GLOSS))
    assert totals_sentence(found.survey) == "10 runs of 3 ingredients. They add up to 100 g."


def test_platinum_is_no_label():
    assert summary(alone(table({"Pt": OIL, "Pd": WAX, "Au": GUM}, Gloss=GLOSS)))[0] == ["Pt", "Pd", "Au"]


def test_two_mixtures_get_a_question_that_one_option_settles():
    text = table(Alpha=np.roll(OIL, 3), Beta=np.roll(WAX, 3), Gamma=np.roll(GUM, 3))
    with pytest.raises(ProblemError, match=r"'Oil', 'Wax' and 'Gum', or 'Alpha'.*--column \"Oil=ingredient\""):
        alone(text)
    assert summary(alone(text, Beta="ingredient"))[0] == ["Alpha", "Beta", "Gamma"]


def test_an_amount_without_a_unit_beside_varying_totals_gets_a_question():
    text = table({"Oil (g)": 3 * OIL + 9, "Wax (g)": WAX + 5, "Water": 150 + 9 * NOISE[0].round()}, Gloss=GLOSS)
    with pytest.raises(ProblemError, match="Is 'Water' among them too"):
        alone(text)
    assert summary(alone(text, Water="response")) == (["Oil", "Wax"], [], ["Water", "Gloss"])
    assert alone(text, Water="ingredient").measurements.as_typed.amounts[0, :3] == pytest.approx([309, 5, 150])


@pytest.mark.parametrize(
    ("header", "levels", "factor"),
    [
        ("Temperature (C)", (150, 200), {"name": "Temperature", "lower": 150, "upper": 200, "unit": "C"}),
        ("Day", (7, 28), {"name": "Day", "lower": 7, "upper": 28, "step": 1}),
        ("Mesh", ("fine", "Coarse"), {"name": "Mesh", "levels": ["Coarse", "fine"]}),
    ],
)
def test_a_setting_is_a_factor_and_beside_a_problem_gets_a_hint(header, levels, factor):
    text = twice(**{header: np.repeat(levels, 10)})
    assert alone(text).problem.to_dict()["factors"] == [factor]
    data = beside(text)
    assert list(data.values) == ["Gloss"]
    assert any(isinstance(note, Caution) and f"'{header}'" in note for note in data.notes)
    told = mixdesign.fit(PROBLEM, pd.read_csv(io.StringIO(text)), {factor["name"]: "factor"})
    assert told.problem.to_dict()["factors"] == [factor]


def test_a_lot_is_a_block_and_its_shift_is_allowed_for():
    frame = pd.read_csv(io.StringIO(twice(Lot=np.repeat(["L17", "L18"], 10))))
    for analysis in (
        mixdesign.fit(mixdesign.infer_problem(frame), frame),
        mixdesign.fit(PROBLEM, frame, {"Lot": "block"}),
    ):
        variances = analysis.to_dict()["responses"]["Gloss"]["variances"]
        assert variances["block"] > 5 * variances["run"]


def test_actual_weights_go_before_planned_ones_which_fill_their_gaps():
    planned = {"Oil (g)": OIL, "Wax (g)": WAX, "Gum (g)": GUM}
    weighed = np.array(BLENDS) * (1 + 0.02 * NOISE.T).round(3)
    actual = {f"{name} actual (g)": [*x[:9], None] for name, x in zip(PROBLEM.names, weighed.T, strict=True)}
    text, weighed[9] = table(planned | actual, Gloss=[*GLOSS[:9], None]), BLENDS[9]
    for data in (alone(text).measurements, beside(text)):
        assert data.rows == pytest.approx(weighed / weighed.sum(1, keepdims=True))
        assert (list(data.values), np.flatnonzero(data.pending).tolist()) == (["Gloss"], [9])
        assert any("under way: run 10" in note for note in data.notes)


@pytest.mark.parametrize(
    ("header", "marked", "others"),
    [("Exclude", "x", ""), ("Outlier?", 1, 0), ("Include", "no", ""), ("Use", "", "yes"), ("Status", "excluded", "ok")],
)
def test_rows_that_the_lab_marked_are_left_out(header, marked, others):
    data = alone(table(**{header: [marked if at in (2, 6) else others for at in range(10)]})).measurements
    assert (data.excluded, np.flatnonzero(~data.measured).tolist(), list(data.values)) == ((2, 6), [2, 6], ["Gloss"])
    assert f"Left out, as '{header}' says: rows 4 and 8." in data.notes


@pytest.mark.parametrize(("cell", "said"), [(5, "Row 6 adds up to 55"), ("5o", "Cell C6 holds '5o'")])
@pytest.mark.parametrize("error", [0, 0.01])
def test_a_slip_is_blamed_on_its_row_and_the_others_keep_their_numbers(cell, said, error):
    amounts = (np.array(BLENDS) * (1 + error * NOISE.T)).round(1).astype(object)
    amounts[4] = 50, 0, cell
    text = table({f"{name} (g)": x for name, x in zip(PROBLEM.names, amounts.T, strict=True)}, Gloss=GLOSS)
    for data in (alone(text).measurements, beside(text, PROBLEM.replace(batch_size=0.1))):
        np.testing.assert_equal(data.values["Gloss"], [*GLOSS[:4], np.nan, *GLOSS[5:]])
        (warning,) = (note for note in data.notes if isinstance(note, Caution))
        assert warning.startswith(said)
        assert not data.pending.any()


@pytest.mark.parametrize(
    "text",
    [
        table().replace("Oil,Wax,Gum", "Oil (item 1)(kg in a m^3 batch),Wax (item 2)(kg in a m^3 batch),Gum (x)"),
        table().replace("Oil,Wax,Gum", "Oil (kg/m3),Wax (kg/m3),Gum"),
        table({"Oil": "olive", "Wax": "bees", "%_Oil": OIL, "%_Wax": WAX, "%_Gum": GUM}, Gloss=GLOSS),
        "".join(f"{line},,{line}\n" for line in table().splitlines()),
        "Component 1,Component 2,Component 3,Response 1\nA:Oil,B:Wax,C:Gum,Gloss\n%,%,%,GU\n"
        + table().partition("\n")[2],
    ],
)
def test_awkward_headers_are_read_with_or_without_a_problem(text):
    assert summary(alone(text)) == (["Oil", "Wax", "Gum"], [], ["Gloss"])
    for data in (alone(text).measurements, beside(text)):
        assert data.rows == pytest.approx(np.array(BLENDS) / 100)
        np.testing.assert_equal(data.values, {"Gloss": GLOSS})


def test_a_table_without_a_header_goes_by_its_letters():
    frame = pd.DataFrame(np.column_stack([GLOSS, BLENDS]))
    problem = mixdesign.infer_problem(frame)
    assert (problem.names, mixdesign.fit(problem, frame).data.values["A"].tolist()) == (["B", "C", "D"], GLOSS)


def test_a_decimal_comma_anywhere_settles_the_others():
    text = as_csv([["Oil", "Wax", "Gum", "Density"], [0.5, 0.5, 0.0, 1.843], [0.0, 0.5, 0.5, 1.712]], ";", ",")
    assert beside(text).values["Density"].tolist() == [1.843, 1.712]


def test_numbered_columns_are_readings_only_if_they_agree():
    base = {"Oil": OIL, "Wax": WAX, "Gum": GUM}
    first, second = (GLOSS + NOISE[:2] / 4).round(2)
    assert alone(table(base, Gloss1=first, Gloss2=second)).measurements.values["Gloss"] == pytest.approx(
        (first + second) / 2
    )
    assert summary(alone(table(base, Peak1=first, Peak2=9 + NOISE[2])))[2] == ["Peak1", "Peak2"]
    assert summary(alone(table(base, Gloss1=first, Gloss2=second, **{"Gloss (Mean)": GLOSS})))[2] == ["Gloss"]


def test_a_pair_that_never_met_has_no_term():
    blends = np.array(
        [(10 - a - b - c, a, b, c) for a in (0, 2, 4) for b, c in ((0, 0), (2, 0), (4, 0), (0, 2), (0, 4))]
    )
    frame = pd.DataFrame(blends / 10, columns=[*"ABCD"]).eval("y = 10 * A + 20 * B + 5 * C + 7 * D + 30 * A * B")
    analysis = mixdesign.fit(make((), (), (), ()), frame)
    fitted = analysis.to_dict()["responses"]["y"]
    assert ("C*D" in fitted["terms"], fitted["coefficients"]["A*B"]) == (False, pytest.approx(30))
    assert any("No measured run has C with D" in note for note in analysis.notes)


def test_tables_past_the_limits_are_refused():
    with pytest.raises(ProblemError, match="200 columns or more"):
        alone(table(**{f"c{at}": NOISE[0] * at for at in range(200)}))
    with pytest.raises(ProblemError, match="more than 2,000 runs"):
        alone(table() + table().partition("\n")[2] * 200)
    with pytest.raises(ProblemError, match="no table of numbers"):
        alone("Oil,Wax\nolive,bees\n")


def test_the_commands_take_the_table_alone(run, tmp_path):
    (tmp_path / "Polish.csv").write_text(table().replace("Gloss", "Gloss (measured) (GU)"))
    code, printed, notes = run("check", "Polish.csv", "--json")
    assert (code, json.loads(printed)) == (0, mixdesign.infer_problem("Polish.csv").to_dict())
    assert (json.loads(printed)["name"], "Ingredients: Oil, Wax and Gum. Responses: Gloss." in notes) == (
        "Polish",
        True,
    )
    assert json.loads(run("fit", "Polish.csv", "--json")[1])["responses"]["Gloss"]["runs"] == 10
    for goal in ("Gloss", "Gloss (measured) (GU)"):
        best = json.loads(
            run("best", "Polish.csv", "--goal", f"{goal}=maximise", "--constraint", "Wax <= 30%", "--json")[1]
        )
        assert best["proportions"][1] == pytest.approx(0.3, abs=0.01)
    assert json.loads(run("next", "Polish.csv", "--goal", "Gloss=maximise", "--runs", 2, "--json")[1])["runs"] == 2
    assert run("predict", "Polish.csv", "Polish.csv")[0] == 0
    run("template", "flours.csv")
    assert "describes a problem. Give the table of measurements" in run("fit", "flours.csv")[2]
