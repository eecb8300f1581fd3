import pytest

import mixdesign
from benchmarks.cases import load_cases
from mixdesign import ProblemError
from mixdesign.examples import examples
from mixdesign.problem.records import Ingredient, Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import Entry, LateEntry, marks
from mixdesign.studies.forms.lab import Lab, LabRun, ResponseForm
from mixdesign.studies.forms.rows import Row
from tests.problems import make

PROBLEMS = {case.problem.name: case.problem for case in load_cases()} | examples()


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_survives_the_form(name):
    unlabelled = {field: {"__all__": {"label"}} for field in ("constraints", "choices")}
    draft = Draft.model_validate_json(Draft.of(PROBLEMS[name]).model_dump_json())
    assert draft.to_problem().model_dump(exclude=unlabelled) == PROBLEMS[name].model_dump(exclude=unlabelled)


def test_the_unit_of_the_bounds_never_changes_the_design():
    rows = [Row(name="A", lower=3, upper=8, stock=0.05), Row(name="B", upper=5, stock=0.03), Row(name="C", stock=0.02)]
    amounts = Draft(rows=[*rows, Row()], bounds_unit="amount", batch_size="9 g", weigh_to="0,01")
    percent = amounts.with_bounds_unit("percent")
    assert float(percent.rows[0].lower) == pytest.approx(100 / 3)
    assert percent.with_bounds_unit("amount") == amounts
    one, other = (mixdesign.solve(draft.to_problem(), effort="quick").to_dict() for draft in (amounts, percent))
    assert one == other
    assert one["step"] == pytest.approx(1 / 900)


def test_done_runs_follow_edits_to_the_table():
    draft = Draft.of(make((), (), (), done=[{"proportions": [0.2, 0.8, 0]}]))

    def done(*names):
        return draft.changed(rows=[Row(name=name) for name in names]).to_problem().done[0].proportions

    assert done("B", "New", "A", "C") == (0.8, 0, 0.2, 0)
    assert done("Renamed", "B", "C") == (0.2, 0.8, 0)
    assert done("A", "B") == (0.2, 0.8)
    with pytest.raises(ProblemError, match="runs already made hold A"):
        done("B", "C")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"batch_size": ""}, "amount per run must be more than 0"),
        ({"batch_size": "a cup"}, "amount per run is 'a cup'"),
        ({"weigh_to": "0"}, "must be more than 0"),
        ({"weigh_to": "30"}, "does not divide the batch"),
        ({"max_runs": "2.5"}, "whole number"),
        ({"rows": [Row(name="A", upper=120), Row(name="B")]}, "maximum of A is 120 %"),
        ({"rows": [Row(stock=1), Row(name="B")]}, "Ingredient 1: name is empty"),
        ({"rows": [Row(name="A", stock=float("inf")), Row(name="B")]}, "finite"),
        ({"rows": [Row(name="A", stock="1,250"), Row(name="B", stock="2.5")]}, "stock of A holds '1,250'.*ambiguous"),
        ({"rows": [Row(name="A", stock="1.250"), Row(name="B", stock="2,5")]}, "stock of A holds '1.250'.*ambiguous"),
        ({"rows": [Row(name="A", stock="10%"), Row(name="B")]}, "stock of A holds '10%'"),
        ({"rows": [Row(name="A", price="500 g"), Row(name="B")]}, "not a price"),
        ({"share": "lots"}, "The share of each run holds 'lots'"),
    ],
)
def test_wrong_inputs_are_kept_and_explained(changes, message):
    draft = Draft.of(make((), ())).changed(**changes)
    assert Draft.model_validate_json(draft.model_dump_json()) == draft
    with pytest.raises(ProblemError, match=message):
        draft.to_problem()


def test_the_form_has_a_place_for_every_field_of_a_problem():
    entered = {entry.field for kind in (Entry, LateEntry) for entry in marks(Draft, kind).values()}
    assert entered == Problem.model_fields.keys() - {"format", "choices", "base"}  # typed among the constraints
    assert Row.model_fields.keys() == Ingredient.model_fields.keys() - {"stocked_in"}  # the stock's cell says it


def test_cells_are_read_as_a_files_are():
    rows = [
        Row(name="A", lower="0,75", upper="10%", stock="2,5", price="0,15 €/100 g"),
        Row(name="B", lower="50 g", upper="q.s.", stock="500 g", price=1.125),
        Row(name="C", stock="unlimited"),
    ]
    expected = make((0.0075, 0.1, 2.5, 1.5), (0.1, 1, 0.5, 1.125), (), batch_size=0.5)
    assert Draft(rows=rows, batch_size="0,5").to_problem() == expected


@pytest.mark.parametrize("changes", [{"share": "9"}, {"share": "90 g"}, {"constraints": "A + B = 9%"}])
def test_the_ingredients_may_be_part_of_a_recipe(changes):
    problem = Draft.of(make((0.01, 0.06), (0.02, 0.07))).changed(**changes).to_problem()
    assert problem == make((0.01, 0.06), (0.02, 0.07), (0.91, 0.91), names=["A", "B", "Rest of the recipe"])


def test_amounts_with_no_total_stay_amounts_as_weighed_and_when_a_maximum_grows():
    rows = [Row(name="A", upper=1), Row(name="B", lower=2, upper=3)]
    draft = Draft(rows=rows, bounds_unit="amount", batch_size="", responses=[ResponseForm(key="y", name="y")])
    problem = draft.to_problem()
    assert Draft.of(problem).to_problem() == problem
    lab = Lab.for_problem(problem)
    run = LabRun(amounts=lab.to_weigh([0.2, 0.4, 0.4], problem.names), values={"y": "1"})
    draft = draft.changed(lab=lab.with_runs([run, run.weighed_as(("1.2", *run.amounts[1:]))]))
    for most in (3, 30, 2.5):
        problem = draft.changed(rows=[rows[0], rows[1].changed(upper=most)]).to_problem()
        draft = draft.changed(lab=draft.lab.for_today(problem))
        grams = 1000 * problem.batch_size * draft.lab.measurements(problem, draft.responses).rows[:, :2]
        assert grams.ravel() == pytest.approx([1, 2, 1.2, 2])


def test_properties_and_a_share_that_varies_are_read_from_their_cells():
    rows = [
        Row(name="A", upper=5, stock="2 L", price="4/L", density="800 kg/m³", contents={"Solids (%)": "12,5"}),
        Row(name="B", upper="5", molar_mass="1.2 kDa", group="Gum"),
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
