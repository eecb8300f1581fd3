"""Totals are data, and answers are on the table's own scale."""

import json

import numpy as np
import pandas as pd
import pytest

import mixdesign
from mixdesign import ProblemError
from mixdesign.files.readers.runs.measurements import read_experiment
from mixdesign.files.readers.source import Source
from mixdesign.problem.notes import warnings_and_notes
from tests.files.tables import alone
from tests.files.test_past_runs import GLOSS, GUM, NOISE, OIL, PROBLEM, WAX, summary, table


def scaled(factor, unit="", **columns):
    amounts = {f"{name}{unit}": factor * x for name, x in zip(PROBLEM.names, (OIL, WAX, GUM), strict=True)}
    return table(amounts, **columns, Gloss=GLOSS)


@pytest.fixture
def command(run, tmp_path):
    def ask(name, text, *options):
        (tmp_path / "d.csv").write_text(text)
        code, printed, notes = run(name, "d.csv", "--goal", "Gloss=maximise", *options)
        assert code == 0, notes
        return json.loads(printed) if "--json" in options else printed + notes

    return ask


@pytest.mark.parametrize(
    ("factor", "unit", "shown"),
    [
        (1, "", "%"),
        (0.01, "", "parts"),
        (2, "", "parts"),
        (2.5, " (g)", "g"),
        (0.2, " (kg)", "kg"),
        (23.7, " (kg/m3)", "kg/m³"),
    ],
)
def test_answers_are_on_the_tables_scale_and_in_its_unit(command, factor, unit, shown):
    text = scaled(factor, unit)
    best = command("best", text, "--json")
    assert best["best_measured"]["amounts"] == pytest.approx({"Oil": 50 * factor, "Wax": 50 * factor, "Gum": 0})
    assert list(best["amounts"].values()) == pytest.approx(100 * factor * np.array(best["proportions"]))
    for point in command("next", text, "--runs", 2, "--effort", "quick", "--json")["points"]:
        assert list(point["amounts"].values()) == pytest.approx(100 * factor * np.array(point["proportions"]))
    printed = command("best", text)
    assert printed.count(f"Oil ({shown})") == 1
    assert ("kg" in printed) == ("kg" in unit)


def test_beside_a_problem_the_amounts_are_still_the_tables():
    frame = pd.DataFrame({"Oil (g)": 3 * OIL, "Wax (mg)": 3000 * WAX, "Gum (g)": 3 * GUM, "Gloss": GLOSS})
    best = mixdesign.best_blend(
        mixdesign.fit(PROBLEM.replace(responses=[{"name": "Gloss", "goal": "maximise"}]), frame)
    )
    assert best.best_measured["amounts"] == {"Oil": 150, "Wax": 150_000, "Gum": 0}
    assert list(best.amounts.values()) == pytest.approx(np.array(best.proportions) * [300, 300_000, 300])


def test_next_runs_with_their_amounts_can_be_scored():
    analysis = mixdesign.fit(PROBLEM, pd.DataFrame({"Oil": OIL, "Wax": WAX, "Gum": GUM, "Gloss": GLOSS}))
    points = mixdesign.next_runs(analysis, 2, effort="quick").to_dict()["points"]
    assert (sum(points[0]["amounts"].values()), mixdesign.evaluate(PROBLEM, points).runs) == (pytest.approx(100), 2)


def test_a_table_without_a_unit_takes_that_of_a_batch_or_a_rule_in_its_own(command):
    assert "Total (kg)" in command("next", scaled(1), "--runs", 1, "--effort", "quick", "--batch-size", "500 g")
    assert command("best", scaled(2), "--constraint", "Wax <= 30 parts", "--json")["amounts"]["Wax"] == pytest.approx(
        30
    )


@pytest.mark.parametrize("title", ["Total (g)", "Summe (g)", "Batch size (g)"])
def test_a_column_of_totals_is_no_ingredient_and_labels_stay_with_their_runs(command, title):
    labels, comments = [f"T-{at}" for at in range(101, 111)], ["", "", "", "lumpy"] + [""] * 6
    best = command("best", scaled(2.5, " (g)", **{title: 250, "Trial": labels, "Comments": comments}), "--json")
    assert best["ingredients"] == PROBLEM.names
    assert (best["best_measured"]["label"], best["best_measured"]["comment"]) == ("T-104", "lumpy")


def test_a_steady_shortfall_is_a_fixed_rest_and_every_bound_can_be_reached(command):
    text = table({"Oil": 60 + OIL / 10, "Wax": 25 + WAX / 10, "Gum": 3 + GUM / 10}, Gloss=GLOSS)
    rest = alone(text).problem.ingredients[-1]
    assert (rest.name, rest.lower, rest.upper) == ("Rest of the recipe", 0.02, 0.02)
    assert list(command("best", text, "--json")["best_measured"]["amounts"].values()) == [65, 30, 3, 2]
    assert "never" not in command("next", text, "--runs", 1, "--effort", "quick")
    (warning,) = warnings_and_notes(read_experiment(Source("d.csv", text.encode()), PROBLEM).table.notes)[0]
    assert warning.startswith("Every row adds up to 98 %")


def test_many_small_constants_are_ingredients_and_no_rest():
    constants = dict(zip("PQRST", (3, 1, 0.3, 0.2, 0.1), strict=True))
    assert alone(scaled(0.954, **constants)).problem.names == [*PROBLEM.names, *constants]


def test_fractions_under_a_header_of_percent_are_believed():
    text = scaled(0.01, " (wt%)")
    for problem in (None, PROBLEM):
        found = read_experiment(Source("d.csv", text.encode()), problem)
        assert (found.problem.names, found.table.notes) == (PROBLEM.names, [])
        assert found.as_typed.amounts[3] == pytest.approx([0.5, 0.5, 0])


def test_doses_stay_amounts(command):
    doses = np.random.default_rng(0).uniform(0, 4, (30, 3)).round(2)
    text = table(dict(zip(PROBLEM.names, doses.T, strict=True)), Gloss=50 - ((doses - [3, 3, 2]) ** 2).sum(1))
    named = [x for name in PROBLEM.names for x in ("--runs-column", f"{name}=ingredient")]
    assert list(command("best", text, *named, "--json")["amounts"].values()) == pytest.approx([3, 3, 2], abs=0.3)
    assert command("best", text, *named, "--runs-scale", "ratios", "--json")["ingredients"] == PROBLEM.names


def test_the_same_ratios_at_two_totals_make_the_total_a_factor(command):
    sizes = np.repeat([0.1, 0.3], 10)
    amounts = {f"{name} (g)": np.tile(x, 2) * sizes for name, x in zip(PROBLEM.names, (OIL, WAX, GUM), strict=True)}
    best = command("best", table(amounts, Gloss=np.tile(GLOSS, 2) + 50 * sizes), "--json")
    assert (best["factors"], best["settings"]) == (["Total"], [30])
    assert list(best["amounts"].values()) == pytest.approx(30 * np.array(best["proportions"]))


def test_other_recipes_in_a_larger_batch_are_shares():
    found = alone(scaled(np.repeat([1, 5], 5), " (g)"))
    assert found.measurements.rows == pytest.approx(np.column_stack([OIL, WAX, GUM]) / 100)


def test_a_binder_with_a_total_of_its_own_is_part_of_one_recipe_whose_runs_can_be_weighed(command):
    slag, brick = np.tile([0, 40, 80, 120], 3), np.repeat([0, 300, 600], 4)
    amounts = {"Ash": 380 - slag, "Slag": slag, "Lye": 61, "Gravel": 1100 - brick, "Sand": 700, "Brick": brick}
    text = table({f"{name} (kg/m3)": x for name, x in amounts.items()}, Gloss=30 + slag / 8 - brick / 50)
    best = command("best", text, "--json")["amounts"]
    assert best == pytest.approx({"Ash": 260, "Slag": 120, "Lye": 61, "Gravel": 1100, "Sand": 700, "Brick": 0})


@pytest.mark.parametrize("runs", [4, 5, 8])
@pytest.mark.parametrize("slip", [None, 15])
def test_one_slip_is_named_however_small_the_table(runs, slip):
    rows = [
        (60, 30, 10),
        (50.5, 29.5, 20),
        (70, 20, 10),
        (55, 40, 5),
        (65, 17.5, 17.5),
        (45, 35, 20),
        (62, 25, 13),
        (58, 22, 20),
    ]
    frame = pd.DataFrame(rows[:runs], columns=[f"{name} (%)" for name in PROBLEM.names]).assign(Gloss=GLOSS[:runs])
    frame.iloc[0, 0] = slip
    found = alone(frame.to_csv(index=False))
    assert (found.problem.names, found.table.vacant) == (PROBLEM.names, (0,))
    assert warnings_and_notes(found.table.notes)[0][0].startswith(f"Row 2 adds up to {40 + (slip or 0)} %")


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("", "a header but no runs"),
        ("60,30,10,71\n50,30,20,64\n", "only 2 runs"),
        ("6,3,1,71\n6,3,1,64\n6,3,1,68\n", "one blend only"),
    ],
)
def test_too_little_is_called_that(run, tmp_path, rows, said):
    (tmp_path / "d.csv").write_text("Oil (%),Wax (%),Gum (%),Gloss\n" + rows)
    assert said in run("fit", "d.csv")[2]


def test_a_table_of_ratios_is_told_how_to_be_stated_and_its_goal_is_no_ingredient():
    with pytest.raises(ProblemError, match=r'No mixture was found.*"Salt=ingredient".*If the table gives ratios'):
        alone(table({"Gloss": GLOSS, "Salt": 1 + NOISE[0] / 9, "Share of rest": 0.5 + NOISE[1] / 9}), "Gloss")


def test_results_beside_nearly_even_totals_are_not_asked_about():
    weighed = {name: 0.15 * x * (1 + 0.015 * NOISE[0]) for name, x in zip("PCF", (OIL, WAX, GUM), strict=True)}
    assert summary(alone(table(weighed, eaten=2.6 + NOISE[1] / 5, fat=GLOSS))) == ([*"PCF"], [], ["eaten", "fat"])
