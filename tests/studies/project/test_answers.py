"""Which changes put which answers out of date."""

import pytest

import mixdesign
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.rows import IngredientRow
from mixdesign.studies.project import verbs
from mixdesign.studies.project.answers import OutOfDateError, changes_since
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.prospects import prospects_of
from mixdesign.studies.storage.store import Store
from tests.problems import make
from tests.stored import begin, bread_study, type_in
from tests.studies.project.asking import answered, design_for, unanswered

BREAD = bread_study().changed(max_runs="8", scatter="2", difference="5", constraints="Rye + Spelt <= 90%")
BREAD = BREAD.changed(rows=[BREAD.rows[0].changed(stock="50"), *BREAD.rows[1:]])
QUESTIONS = {
    "design": {},
    "next": {"runs": 4},
    "sweep": {"ingredient": "Rye", "to": 9, "by": 1},
    "grid": {},
    "advice": {"budget": 9},
    "runs": {"scatter": 2, "difference": 5},
}
ALL = set(QUESTIONS)


@pytest.mark.parametrize(
    ("cell", "outdated", "words"),
    [
        (("study", "0", "name", "Loaves"), set(), ""),
        (("ingredients", "1", "name", "Dark rye"), set(), ""),
        (("ingredients", "1", "density", "0.6"), set(), ""),
        (("responses", "taste", "name", "Flavour"), set(), ""),
        (("runs", "0", "note", "Sticky"), set(), ""),
        (("study", "0", "constraints", "spelt + rye <= 0.9"), set(), ""),
        (("study", "0", "effort", "thorough"), set(), ""),
        (("ingredients", "1", "stock", "1"), ALL, "the stock of Rye went from 1.24 kg to 1 kg"),
        (("ingredients", "0", "stock", "60"), ALL - {"design", "next"}, "the stock of Wheat went from"),
        (("ingredients", "1", "upper", "40"), ALL, "the bounds of Rye changed"),
        (("ingredients", "1", "price", "9"), {"sweep", "advice"}, "the price of Rye changed"),
        (("ingredients", "2", "price", "9"), {"advice"}, "the price of Spelt changed"),
        (("ingredients", "new", "name", "Oats"), ALL, "Oats was added"),
        (("study", "0", "constraints", ""), ALL, "the rules changed"),
        (("study", "0", "criteria", ["D"]), ALL - {"next"}, "the criterion went from I and D to D"),
        (("study", "0", "scatter", "6"), {"runs"}, "the scatter changed"),
        (("study", "0", "max_runs", "9"), ALL - {"next", "runs"}, "the cap on runs changed"),
        (("study", "0", "classical", True), ALL - {"design", "next"}, "from flexible to quadratic"),
        (("responses", "taste", "low", "6"), {"next"}, "their goals changed"),
        (("runs", "0", "values/taste", "1"), {"next"}, "their results changed"),
        (("runs", "0", "excluded", True), ALL, "the runs that count went from 15 to 14"),
        (("study", "0", "batch_size", "a cup"), ALL, "cannot be read"),
    ],
)
def test_a_change_outdates_just_the_answers_that_depend_on_it(tmp_path, cell, outdated, words):
    session = begin(Store(tmp_path / "studies.sqlite"), BREAD)
    answers = {kind: unanswered(session.notebook.project, kind, **asked) for kind, asked in QUESTIONS.items()}
    type_in(session, *cell)
    said = {kind: changes_since(session.notebook.project, answer) for kind, answer in answers.items()}
    assert {kind for kind, changes in said.items() if changes} == outdated
    assert [kind for kind in outdated if words not in " ".join(said[kind])] == []


def test_a_stock_that_no_design_could_use_up_leaves_the_best_design_as_it_is():
    def best(stock):
        return mixdesign.solve(make((0.2, 0.6, stock), (0.1, 1, 1), (), model="linear", step=0.2), effort="quick")

    project = Project(Draft.of(best(6).problem))  # B allows ten runs, which take at most 6 kg of A
    answer = unanswered(project, "design")
    for stock, stands in ((6, True), (99, True), (5.9, False)):
        changed = Project(
            project.draft.changed(rows=[project.draft.rows[0].changed(stock=stock), *project.draft.rows[1:]])
        )
        assert bool(changes_since(changed, answer)) != stands
    assert best(99).average_variance == pytest.approx(best(6).average_variance)


def test_a_plan_that_is_not_begun_is_replaced_and_not_counted():
    project = Project(Draft.of(make((0, 1, 2), (0, 1, 2), (0, 1, 2), model="linear")).changed(effort="quick"))
    first, second = design_for(project), design_for(project)
    chosen = Project(verbs.choose(project, first[0], "I", first[1]).draft)
    assert (set(chosen.stock.free.values()), chosen.design_problem.done, changes_since(chosen, second[0])) == (
        {0},
        (),
        [],
    )
    replaced = Project(verbs.choose(chosen, second[0], "I", second[1]).draft)
    assert ([run.number for run in replaced.draft.runs], len(replaced.draft.plans)) == ([1, 2, 3, 4, 5, 6], 1)
    begun = Project(verbs.mark_made(replaced, [replaced.draft.runs[0].id]).draft)
    assert sum(point.replicates for point in begun.design_problem.done) == 6
    with pytest.raises(OutOfDateError, match="the stock of A went from 2 kg to 0 kg"):
        verbs.choose(begun, first[0], "I", first[1])


@pytest.mark.parametrize("model", ["linear", "quadratic", "cubic"])
@pytest.mark.parametrize("stock", [1.5, 4])
def test_stock_is_planned_for_the_model_of_the_recommended_design(model, stock):
    problem = make(*[(0, 1, stock)] * 3, model=model, step=0.1)
    assert (
        Project(Draft.of(problem)).planning_problem.model
        == mixdesign.recommend(problem, effort="quick").result.problem.model
    )
    assert Project(Draft.of(problem).changed(classical=True)).planning_problem.model == model


def test_the_set_up_and_the_search_ask_for_the_same_amount():
    rows = [
        IngredientRow(name="A", lower=20, stock=0.5),
        IngredientRow(name="B", stock=9),
        IngredientRow(name="C", stock=9),
    ]
    project = Project(Draft(rows=rows, effort="quick"))
    with pytest.raises(mixdesign.ProblemError) as refusal:
        answered(project, "design")
    assert str(refusal.value) == prospects_of(project, compiled=True).feasibility.shortage
    assert "the flexible model needs 3" in str(refusal.value)
