"""The ingredient that makes up the rest."""

import numpy as np
import pytest

from mixdesign import ProblemError, fit
from mixdesign.analysis.optimising.profiler import Profiler
from mixdesign.model.space import space_of
from mixdesign.problem.notes import remedies_of
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.rows import IngredientRow
from mixdesign.views.analysis_words import room_sentence
from mixdesign.views.plots.ternary_view import suits_a_triangle
from tests.analysis.experiments import frame_of
from tests.problems import make

PROBLEM = make((0.7, 0.95), (0.01, 0.1), (0.01, 0.1), (0.01, 0.1), model="linear", step=0.001)
MINORS = np.random.default_rng(0).uniform(0.01, 0.1, (12, 3))
BLENDS = np.column_stack([1 - MINORS.sum(1), MINORS])
WEIGHTS = np.array([10, 20, 400, 10.0])
RUNS = frame_of(BLENDS, y=BLENDS @ WEIGHTS + np.random.default_rng(1).normal(0, 1e-3, 12))


def test_an_effect_is_against_the_balance_and_may_change_its_sign_for_that():
    plain, topped_up = (fit(each, RUNS).fits["y"] for each in (PROBLEM, PROBLEM.with_balance("a")))
    assert next(each.effect for each in plain.effects if each.name == "B") < 0
    assert sorted(each.name for each in topped_up.effects) == ["B", "C", "D"]
    for each in topped_up.effects:
        at, change = "ABCD".index(each.name), each.end - each.start
        assert change == pytest.approx(change[at] * (np.eye(4)[at] - np.eye(4)[0]))
        assert each.effect == pytest.approx(change[at] * (WEIGHTS[at] - WEIGHTS[0]), abs=0.01)
    assert (plain.to_dict()["balance"], topped_up.to_dict()["balance"]) == (None, "A")
    assert room_sentence(topped_up) == "As one ingredient changes, A makes up the rest."


def test_the_profiler_moves_the_balance_alone():
    profiler = Profiler(fit(PROBLEM.with_balance("A"), RUNS))
    assert profiler.moved(np.array([0.85, 0.05, 0.05, 0.05]), 1, 8) == pytest.approx([0.82, 0.08, 0.05, 0.05])


def test_it_is_offered_only_where_one_ingredient_plainly_is_it():
    (remedy,) = remedies_of(room_sentence(fit(PROBLEM, RUNS).fits["y"]))
    assert Draft.of(PROBLEM).with_remedy(remedy).to_problem() == PROBLEM.with_balance("A")
    even = np.random.default_rng(2).dirichlet([3] * 4, 12)
    words = room_sentence(fit(make((), (), (), (), model="linear"), frame_of(even, y=even @ WEIGHTS)).fits["y"])
    assert (remedies_of(words), "in proportion" in words) == ((), True)


def test_there_is_one_balance_at_most_and_two_rests_in_words_name_none():
    with pytest.raises(ProblemError, match="A and B are each marked as the balance"):
        Draft(rows=[IngredientRow(name="A", balance=True), IngredientRow(name="B", balance=True)]).to_problem()
    assert Draft(
        rows=[IngredientRow(name="A", upper="q.s."), IngredientRow(name="B", upper="rest")]
    ).to_problem() == make((), ())


def test_three_ingredients_with_a_balance_keep_their_triangle():
    problem = make((), (), ()).with_balance("A")
    assert suits_a_triangle(problem, space_of(problem).region)
