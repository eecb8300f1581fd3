"""Counts, deliveries and use, as a lab would enter them."""

import pandas as pd
import pytest

from mixdesign import ProblemError
from mixdesign.design.result import restore
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.rows import IngredientRow
from mixdesign.studies.forms.runs import Run
from mixdesign.studies.notebook.cells import new_change_id
from mixdesign.studies.notebook.pasting import paste
from mixdesign.studies.notebook.sheets import sheet_of
from mixdesign.studies.project import verbs
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.prospects import prospects_of
from mixdesign.views.purchase_words import advice_sentence
from tests import lotion
from tests.problems import make
from tests.stored import begin, grams, opened, type_in
from tests.studies.project.asking import answered

EMULSIFIER = "3"


@pytest.fixture(scope="module")
def used_up():
    return Project(lotion.after_two_rounds())


def test_every_question_sees_the_empty_shelf_and_the_thirty_runs(used_up):
    taken = pd.read_csv(lotion.RUNS)["Emulsifier"].sum() / 100 * 0.5
    assert used_up.stock.balances["Emulsifier"].left == pytest.approx(0.52 - taken)
    assert "0.00695 kg more Emulsifier" in used_up.stock.overdrawn()
    for problem in (used_up.design_problem, used_up.planning_problem):
        assert (problem.ingredients[3].stock, sum(point.replicates for point in problem.done)) == (0, 30)
    assert prospects_of(used_up, compiled=True).short_of == ("Emulsifier",)
    with pytest.raises(ProblemError, match="fits the stock left"):
        answered(used_up, "next", runs=3)
    assert (
        "no Emulsifier or Dimethicone C to raise by a share"
        in answered(used_up, "ranking", share=0.5).output["summary"]
    )


def test_advice_buys_what_has_run_out_and_says_when_the_budget_cannot(used_up):
    advice = answered(used_up, "advice", budget=15)
    assert advice.output["buy"] == {"Emulsifier": 1}
    assert Project(verbs.adopt(used_up, advice, advice.output["buy"]).draft).stock.free["Emulsifier"] == 1
    poor = answered(used_up, "advice", budget=5)
    result, today = (restore(poor.problem, poor.output[name]) for name in ("result", "today"))
    assert advice_sentence({}, 0, 5, result, today).startswith("The stock makes no further run")


def test_a_typed_stock_is_a_count_even_if_it_is_the_number_that_was_typed_before(store, used_up):
    session = begin(store, used_up.draft)
    for typed in ("1", "0.52"):
        type_in(session, "ingredients", EMULSIFIER, "stock", typed)
        assert store.load("s").notebook.project.stock.free["Emulsifier"] == float(typed)
    for _ in range(2):
        session.undo(new_change_id())
    assert session.notebook.draft == used_up.draft


def test_a_pasted_stock_is_compared_with_what_is_left(store, used_up):
    notebook = begin(store, used_up.draft).notebook
    pasted = paste(notebook, sheet_of(notebook, "ingredients"), "1.98055\n0.52", "2", ["stock"], new_change_id())
    assert [clash[1:] for clash in pasted.clashes] == [("-0.00695", "0.52")]


def test_planned_runs_hold_their_share_until_they_are_made_or_cancelled(store):
    runs = [Run(id=name, amounts=grams(600, 400), batch=1000) for name in "abc"]
    session = begin(store, Draft.of(make((0, 1, 5), (0, 1, 1))).with_runs(runs, "g"))

    def first():
        balance = session.notebook.project.stock.balances["A"]
        return balance.left, balance.free

    assert (first(), session.notebook.project.stock.shortfall()) == (
        (5, 3.2),
        "The planned runs need 0.2 kg more B than is left.",
    )
    type_in(session, "runs", "a", "actual/0", "610")
    assert first() == (4.39, 3.19)
    type_in(session, "ingredients", "0", "stock", "3")
    type_in(session, "runs", "a", "actual/0", "620")  # the count has already shown what it took
    assert first() == (3, 1.8)
    session.do(lambda project: verbs.mark_made(project, ["b"]))
    session.do(lambda project: verbs.cancel(project, ["b", "c"]))
    assert (first(), session.notebook.draft.next_number) == ((2.4, 2.4), 4)


def test_two_people_who_enter_the_same_purchase_add_it_once(store):
    begin(store, Draft.of(make((0, 1, 5), (0, 1, 1))))
    for session in [opened(store, author=f"{who}@lab.example") for who in ("first", "second")]:
        session.do(lambda project: verbs.deliver(project, {"B": 2.63}, "one advice"))
    assert store.load("s").notebook.project.stock.free == {"A": 5, "B": 3.63}


def test_what_is_left_is_shown_in_the_unit_in_which_it_is_stocked():
    draft = Draft(rows=[IngredientRow(name="Oil", stock="2 L", density="0.8"), IngredientRow(name="Wax", stock="3")])
    project = Project(draft.with_runs([Run(amounts=grams(400, 600), marked="made")], "g"))
    assert project.stock.left_texts() == {"0": "1.5 L", "1": "2.4"}


@pytest.mark.parametrize(("amounts", "message"), [({"B": 1}, "B has unlimited stock"), ({"A": 0}, "more than 0")])
def test_a_delivery_that_would_change_nothing_is_refused(amounts, message):
    with pytest.raises(ProblemError, match=message):
        verbs.deliver(Project(Draft.of(make((0, 1, 5), ()))), amounts, "today")
