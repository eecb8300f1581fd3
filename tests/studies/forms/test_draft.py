import pytest

import mixdesign
from benchmarks.cases import load_cases
from mixdesign import ProblemError
from mixdesign.examples import examples
from mixdesign.problem.parts import Ingredient
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import FieldBinding, LateBinding, annotations_of
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.forms.rows import IngredientRow
from mixdesign.studies.project.project import Project
from tests.problems import make
from tests.stored import with_runs

PROBLEMS = {case.problem.name: case.problem for case in load_cases()} | examples()


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_survives_the_form(name):
    unlabelled = {field: {"__all__": {"label"}} for field in ("constraints", "choices")}
    draft = Draft.model_validate_json(Draft.of(PROBLEMS[name]).model_dump_json())
    assert Project(draft).design_problem.model_dump(exclude=unlabelled) == PROBLEMS[name].model_dump(exclude=unlabelled)


def test_the_unit_of_the_bounds_never_changes_the_design():
    rows = [
        IngredientRow(name="A", lower=3, upper=8, stock=0.05),
        IngredientRow(name="B", upper=5, stock=0.03),
        IngredientRow(name="C", stock=0.02),
    ]
    amounts = Draft(rows=[*rows, IngredientRow()], bounds_unit="amount", batch_size="9 g", weigh_to="0,01")
    percent = amounts.with_bounds_unit("percent")
    assert float(percent.rows[0].lower) == pytest.approx(100 / 3)
    assert percent.with_bounds_unit("amount") == amounts
    one, other = (mixdesign.solve(draft.to_problem(), effort="quick").to_dict() for draft in (amounts, percent))
    assert one == other
    assert one["step"] == pytest.approx(1 / 900)


def test_a_problems_done_runs_become_rows_that_use_no_stock():
    problem = make((0, 1, 2), (), (), done=[{"proportions": [0.2, 0.8, 0], "replicates": 2}])
    project = Project(Draft.of(problem))
    assert (list(project.table.statuses.values()), project.design_problem) == (["made", "made"], problem)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"batch_size": ""}, "amount per run must be more than 0"),
        ({"batch_size": "a cup"}, "amount per run is 'a cup'"),
        ({"weigh_to": "0"}, "must be more than 0"),
        ({"weigh_to": "30"}, "does not divide the batch"),
        ({"max_runs": "2.5"}, "whole number"),
        ({"rows": [IngredientRow(name="A", upper=120), IngredientRow(name="B")]}, "maximum of A is 120 %"),
        ({"rows": [IngredientRow(stock=1), IngredientRow(name="B")]}, "Ingredient 1: name is empty"),
        ({"rows": [IngredientRow(name="A", stock=float("inf")), IngredientRow(name="B")]}, "finite"),
        (
            {"rows": [IngredientRow(name="A", stock="1,250"), IngredientRow(name="B", stock="2.5")]},
            "stock of A holds '1,250'.*ambiguous",
        ),
        (
            {"rows": [IngredientRow(name="A", stock="1.250"), IngredientRow(name="B", stock="2,5")]},
            "stock of A holds '1.250'.*ambiguous",
        ),
        ({"rows": [IngredientRow(name="A", stock="10%"), IngredientRow(name="B")]}, "stock of A holds '10%'"),
        ({"rows": [IngredientRow(name="A", price="500 g"), IngredientRow(name="B")]}, "not a price"),
        ({"share": "lots"}, "The share of each run holds 'lots'"),
    ],
)
def test_wrong_inputs_are_kept_and_explained(changes, message):
    draft = Draft.of(make((), ())).changed(**changes)
    assert Draft.model_validate_json(draft.model_dump_json()) == draft
    with pytest.raises(ProblemError, match=message):
        draft.to_problem()


def test_the_form_has_a_place_for_every_field_of_a_problem():
    entered = {entry.field for kind in (FieldBinding, LateBinding) for entry in annotations_of(Draft, kind).values()}
    assert entered == Problem.model_fields.keys() - {
        "format",
        "choices",
        "base",
        "done",
    }  # among the rules and the runs
    assert IngredientRow.model_fields.keys() - {"id", "known_as", "material"} == Ingredient.model_fields.keys() - {
        "stocked_in"
    }  # the stock's cell says it


def test_cells_are_read_as_a_files_are():
    rows = [
        IngredientRow(name="A", lower="0,75", upper="10%", stock="2,5", price="0,15 €/100 g"),
        IngredientRow(name="B", lower="50 g", upper="q.s.", stock="500 g", price=1.125),
        IngredientRow(name="C", stock="unlimited"),
    ]
    expected = make((0.0075, 0.1, 2.5, 1.5), (0.1, 1, 0.5, 1.125), (), batch_size=0.5)
    assert Draft(rows=rows, batch_size="0,5").to_problem() == expected.with_balance("B")


@pytest.mark.parametrize("changes", [{"share": "9"}, {"share": "90 g"}, {"constraints": "A + B = 9%"}])
def test_the_ingredients_may_be_part_of_a_recipe(changes):
    problem = Draft.of(make((0.01, 0.06), (0.02, 0.07))).changed(**changes).to_problem()
    assert problem == make((0.01, 0.06), (0.02, 0.07), (0.91, 0.91), names=["A", "B", "Rest of the recipe"])


def test_amounts_with_no_total_stay_amounts_as_weighed_and_when_a_maximum_grows():
    rows = [IngredientRow(name="A", upper=1), IngredientRow(name="B", lower=2, upper=3)]
    draft = Draft(rows=rows, bounds_unit="amount", batch_size="", responses=[ResponseForm(key="y", name="y")])
    problem = draft.to_problem()
    assert Draft.of(problem).to_problem() == problem
    draft = with_runs(draft, [[0.2, 0.4, 0.4]] * 2, [{"y": "1"}] * 2)
    draft = draft.changed(runs=[draft.runs[0], draft.runs[1].changed(actual={"0": "1.2"})])
    for most in (3, 30, 2.5):
        project = Project(draft.changed(rows=[draft.rows[0], draft.rows[1].changed(upper=most)]))
        grams = 1000 * project.problem.batch_size * project.measurements.rows[:, :2]
        assert grams.ravel() == pytest.approx([1, 2, 1.2, 2])


def test_properties_and_a_share_that_varies_are_read_from_their_cells():
    rows = [
        IngredientRow(
            name="A", upper=5, stock="2 L", price="4/L", density="800 kg/m³", contents={"Solids (%)": "12,5"}
        ),
        IngredientRow(name="B", upper="5", molar_mass="1.2 kDa", group="Gum"),
    ]
    draft = Draft(rows=rows, share="4 to 6")
    first, second, rest = draft.to_problem().ingredients
    assert (first.stock, first.price, first.density, first.contents) == (1.6, 5, 0.8, {"Solids": 0.125})
    assert (second.molar_mass, rest.lower, rest.upper) == (1200, 0.94, 0.96)
    assert Draft.of(draft.to_problem()).rows[0].stock == "2 L"
    filled = draft.with_properties({"b": {"name": "b", "density": 2, "group": "Other", "contents": {"Solids": 1}}})
    assert (filled.rows[1].density, filled.rows[1].group, filled.rows[1].contents) == (
        "2",
        "Gum",
        {"Solids (%)": "100"},
    )
