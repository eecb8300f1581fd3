"""Another study's table, read in its own terms and matched with this study's."""

import numpy as np
import pandas as pd
import pytest

from mixdesign import Problem, ProblemError, fit, infer_problem
from mixdesign.analysis.data.matching import Matching
from mixdesign.views.learning import matching_table

RNG = np.random.default_rng(0)
CREAM = Problem(
    model="flexible",
    ingredients=[{"name": "Water", "lower": 0.6}, {"name": "Oil", "upper": 0.2}, {"name": "Wax", "upper": 0.1}],
    responses=[{"name": "Viscosity", "unit": "Pa·s"}],
)
OIL, WAX, GUM = RNG.uniform(0, [20, 10, 3], (12, 3)).round(1).T
VISCOSITY = (5 + OIL + 3 * WAX + RNG.normal(0, 0.3, 12)).round(2)
LOTION = pd.DataFrame({"Water": 100 - OIL - WAX, "Oil": OIL, "Wax": WAX, "Viscosity": VISCOSITY})


def matched(problem, other):
    analysis = fit(problem, related=[other])
    return Matching(analysis.problem, analysis.data.borrowed[0]), analysis.fits["Viscosity"].related[0]


def saved(tmp_path, frame, **options):
    path = tmp_path / "lotion.csv"
    frame.to_csv(path, **{"index": False} | options)
    return path


SPELLINGS = {
    "another order": lambda path: LOTION[["Viscosity", "Wax", "Water", "Oil"]],
    "another case": lambda path: LOTION.rename(columns=str.upper),
    "proportions": lambda path: LOTION / [100, 100, 100, 1],
    "grams": lambda path: (LOTION * [5, 5, 5, 1]).rename(columns=lambda x: x if x == "Viscosity" else f"{x} (g)"),
    "another unit": lambda path: (LOTION * [1, 1, 1, 1000]).rename(columns={"Viscosity": "Viscosity (mPa·s)"}),
    "more columns": lambda path: LOTION.assign(Sample=[f"L{x}" for x in range(12)], Gloss=RNG.normal(50, 3, 12)),
    "decimal commas": lambda path: saved(path, LOTION, sep=";", decimal=","),
    "runs in columns": lambda path: saved(path, LOTION.set_axis([f"Run {x}" for x in range(1, 13)]).T, index=True),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_however_the_table_is_written_the_same_runs_are_borrowed(spelling, tmp_path):
    _, related = matched(CREAM, SPELLINGS[spelling](tmp_path))
    assert related.treatments == pytest.approx(LOTION.to_numpy()[:, :3] / 100)
    assert related.observed.y == pytest.approx(VISCOSITY)
    assert related.translate(related.treatments) == pytest.approx(related.observed.treatments)


def test_ingredients_that_only_one_study_has():
    problem = CREAM.replace(ingredients=[*CREAM.ingredients, {"name": "Urea", "upper": 0.05}])
    matching, related = matched(problem, LOTION.assign(Water=LOTION["Water"] - GUM, Gum=GUM))
    assert matching.study.problem.names == ["Water", "Oil", "Wax", "Gum"]
    # The urea takes the place of water, so the oil and the wax stay what they are.
    assert related.translate(np.array([[0.8, 0.1, 0.05, 0.05]]))[0] == pytest.approx([0.85, 0.1, 0.05, 0])
    assert len(related.treatments) == (GUM <= 2).sum()
    assert "hold no Urea. They also have Gum" in matching.summary
    assert matching_table(matching).rows[:2] == [
        ["Urea", None, "Taken to be 0 there"],
        [None, "Gum", "Taken to be 0 here"],
    ]


def test_settings_are_converted_and_levels_go_by_their_names():
    factors = [{"name": "Oven", "unit": "°C", "lower": 50, "upper": 100}, {"name": "Mill", "levels": ["new", "fine"]}]
    other = LOTION.assign(**{"Oven (°F)": np.tile([122, 167, 212], 4), "Mill": np.tile(["coarse", "fine"], 6)})
    matching, related = matched(CREAM.replace(factors=factors), other)
    fine = matching.study.problem.factors[1].value_of("fine")
    translated = related.translate(np.array([[0.8, 0.1, 0.1, 100, 1], [0.8, 0.1, 0.1, 50, 0]]))
    assert translated[:, 3:] == pytest.approx(np.array([[212, fine], [122, -1]]))
    assert related.treatments[:, 3:] == pytest.approx(np.array([[75, 1], [50, 1], [100, 1]] * 2))
    assert ["Mill", "Mill", "It has no new"] in matching_table(matching).rows


def test_amounts_with_no_fixed_total_are_matched_as_amounts():
    def doses(top):
        amounts = np.random.default_rng(top).uniform(0, top, (12, 3)).round(1)
        return pd.DataFrame(amounts, columns=["Salt (g/L)", "Sugar (g/L)", "Gum (g/L)"]).assign(Viscosity=VISCOSITY)

    problem = infer_problem(doses(5))
    matching, related = matched(problem, doses(20))
    theirs = matching.study.problem
    assert problem.has_free_total
    assert theirs.batch_size > 2 * problem.batch_size
    row = np.array([[1, 2, 3, problem.batch_size - 6]]) / problem.batch_size
    assert related.translate(row)[0, :3] * theirs.batch_size == pytest.approx([1, 2, 3])
    assert related.treatments[:, :3] * problem.batch_size == pytest.approx(doses(20).to_numpy()[:, :3])


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ({"Water": "A", "Oil": "B", "Wax": "C"}, "lotion.csv has no ingredient in common.* are A, B and C"),
        ({"Oil": "Resin", "Wax": "Pigment"}, "only Water in common"),
        ({"Viscosity": "Gloss"}, "no response in common with this study. It has measured Gloss"),
    ],
)
def test_a_table_with_too_little_in_common_is_refused(names, message, tmp_path):
    with pytest.raises(ProblemError, match=message):
        fit(CREAM, LOTION, related=[saved(tmp_path, LOTION.rename(columns=names))])


def test_a_table_without_results_is_refused():
    with pytest.raises(ProblemError, match="has no results to learn from"):
        fit(CREAM, LOTION, related=[LOTION.assign(Viscosity=None)])


def test_what_was_said_of_a_header_holds_for_the_related_table():
    old = LOTION.rename(columns={"Oil": "Triglyceride"})
    analysis = fit(CREAM, old[:4], {"Triglyceride": "Oil"}, related=[old[4:]])
    assert analysis.fits["Viscosity"].related[0].treatments == pytest.approx(LOTION.to_numpy()[4:, :3] / 100)


def test_one_table_is_no_list():
    with pytest.raises(ProblemError, match=r"related=\[table\]"):
        fit(CREAM, LOTION, related=LOTION)


def test_runs_of_another_recipe_hold_none_of_a_fixed_ingredient_that_they_lack():
    further = [{"name": "Shea", "upper": 0.05}, {"name": "Urea", "lower": 0.05, "upper": 0.05}]
    analysis = fit(CREAM.replace(ingredients=[*CREAM.ingredients, *further]), LOTION)
    assert analysis.data.rows == pytest.approx(np.pad(LOTION.to_numpy()[:, :3] / 100, ((0, 0), (0, 2))))
    assert any("no column for Shea and Urea, and the rows add up without" in note for note in analysis.notes)
