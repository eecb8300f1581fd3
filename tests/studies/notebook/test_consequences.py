"""What follows from an edit."""

import pytest

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import included_runs
from mixdesign.studies.notebook.cells import new_change_id
from mixdesign.studies.project import verbs
from mixdesign.studies.project.importing import study_of
from tests.files.tables import alone
from tests.files.test_past_runs import GLOSS, GUM, OIL, WAX, table
from tests.problems import make
from tests.stored import begin, bread_study, opened, type_in, with_runs

BREAD = bread_study().changed(constraints="Rye + Spelt <= 70%", omit=[("Wheat", "Rye")])


def test_a_new_name_and_then_a_new_ingredient_change_no_run_and_the_rules_follow(store):
    control = included_runs(BREAD.to_problem(), [{"proportions": [0.5, 0.2, 0.3]}])
    responses = [BREAD.responses[0].changed(terms=["Rye*Spelt"]), BREAD.responses[1]]
    start = BREAD.changed(include=control, responses=responses)
    session = begin(store, start)
    before = session.notebook.project.measurements.rows
    type_in(session, "ingredients", "1", "name", "Rye (dark)")
    type_in(session, "ingredients", "new", "name", "Oats")
    draft, project = session.notebook.draft, session.notebook.project
    assert (draft.runs, project.problem.names) == (start.runs, ["Wheat", "Rye (dark)", "Spelt", "Oats"])
    assert project.measurements.rows[:, :3] == pytest.approx(before)
    assert (draft.constraints, draft.omit) == ('"Rye (dark)" + Spelt <= 70%', (("Wheat", "Rye (dark)"),))
    assert draft.responses[0].terms == ("Rye (dark)*Spelt",)
    assert project.problem.include[0].proportions == (0.5, 0.2, 0.3, 0)
    for _ in range(2):
        session.undo(new_change_id())
    assert session.notebook.draft == start


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        ([("1", ""), ("1", "Oats")], "Oats + Spelt <= 70%"),
        ([("1", "Spelt"), ("1", "Oats")], "Oats + Spelt <= 70%"),
        ([("1", "Wheat"), ("0", "Rye")], "Wheat + Spelt <= 70%"),
        ([("1", ""), ("0", "Rye"), ("1", "Oats")], "Oats + Spelt <= 70%"),
    ],
)
def test_the_rules_wait_while_a_name_is_empty_or_taken(store, steps, rule):
    session = begin(store, BREAD)
    for row, name in steps:
        type_in(session, "ingredients", row, "name", name)
    assert session.notebook.draft.constraints == rule
    assert list(session.notebook.project.problem.constraints[0].coefficients) == [
        x.name for x in session.notebook.draft.rows[1:]
    ]


def test_the_rules_go_back_with_a_name_even_if_they_were_edited_since(store):
    session = begin(store, BREAD)
    type_in(session, "ingredients", "1", "name", "Oats")
    type_in(opened(store, author="second@lab.example"), "study", "0", "constraints", "Oats <= 30%")
    session.undo(new_change_id())
    assert session.notebook.draft.constraints == "Rye <= 30%"


def test_a_factor_keeps_its_settings_under_a_new_name(store):
    draft = Draft.of(make((), (), factors=[{"name": "Oven", "lower": 100, "upper": 200}], max_runs=9))
    session = begin(store, draft.changed(constraints="Oven = 150"))
    session.do(lambda project: verbs.add_run(project, [0.5, 0.5, 120], "First"))
    type_in(session, "factors", "0", "name", "Heat")
    assert (session.notebook.draft.constraints, session.notebook.project.table.done[0].settings) == (
        "Heat = 150",
        (120,),
    )


def test_a_removed_ingredient_stays_in_its_runs_and_can_be_added_again(store):
    session = begin(store, with_runs(Draft.of(make((), (), ())), [[0.2, 0.3, 0.5]], [{}]))
    session.step("", lambda version: [session.notebook.removing("ingredients", "0", version)])
    type_in(session, "ingredients", "other", "name", "D")
    table = session.notebook.project.table
    assert (table.problem.names, table.problem.ingredients[3].upper) == (["B", "C", "D", "A"], 0)
    assert table.amounts.tolist() == [[300, 500, 0, 200]]
    type_in(session, "ingredients", "again", "name", "a")
    table = session.notebook.project.table
    assert (table.problem.ingredients[3].upper, table.amounts.tolist()) == (1, [[300, 500, 0, 200]])


def test_runs_get_their_numbers_for_good_in_the_order_of_arrival(store):
    begin(store, BREAD)
    first, second = opened(store), opened(store, author="second@lab.example")
    type_in(first, "runs", "undone", "note", "A slip")
    first.undo(new_change_id())
    draft = second.notebook.draft.with_runs(BREAD.runs[:1] * 2, "g")  # made without having seen the next
    type_in(first, "runs", "typed", "note", "Mine")
    second.rewrite("Added two", draft)
    for notebook in (second.notebook, store.load("s").notebook):
        assert [(run.number, run.note) for run in notebook.draft.runs[15:]] == [(16, "Mine"), (17, ""), (18, "")]


def test_a_study_from_bare_parts_takes_a_unit_and_a_batch_and_keeps_its_region_and_its_runs(store):
    session = begin(store, study_of(alone(table({"Oil": OIL + 50, "Wax": WAX + 30, "Gum": GUM + 20}, Gloss=GLOSS)), {}))
    before = session.notebook.project
    type_in(session, "study", "0", "unit", "kg")
    type_in(session, "study", "0", "batch_size", "0.5")
    after = session.notebook.project
    assert (after.problem.ingredients, after.problem.batch_size) == (before.problem.ingredients, 0.5)
    assert (session.notebook.draft.rows[0].lower, after.table.columns.unit) == ("125", "g")
    assert after.measurements.rows == pytest.approx(before.measurements.rows)
