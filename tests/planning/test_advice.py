import numpy as np
import pytest

import mixdesign
from mixdesign import ProblemError
from tests import reference
from tests.problems import make, scenario

PRICED = make((0.2, 1, 2.5, 10), (0.1, 1, 6, 4), (0.1, 1, 3, 2), (0.2, 1, 7, 3), step=0.05)
TINY = make((0, 1, 0.5, 3), (0, 1, 1.25, 1), (0, 1, 2), model="linear", step=0.5)


@pytest.fixture(scope="module")
def every_purchase():
    """The cost and the average variance of every design for TINY, buying up to 3 kg of each priced ingredient."""
    scorer, designs = reference.Scorer(TINY), reference.every_design(TINY, np.array([3, 3, 0]))
    return [
        (np.maximum(np.sum(runs, 0) - [0.5, 1.25, 2], 0) @ [3, 1, 0], scorer.scores(runs)[1])
        for runs in designs
        if runs
    ]


def test_scenario_4_2():
    advice = mixdesign.advise(PRICED, budget=30)
    assert advice.result.average_variance <= 0.242327
    assert advice.buy == {"A": 2.85, "C": 0.6}
    assert advice.cost == 29.7
    assert advice.today.average_variance == pytest.approx(1.08172, rel=1e-5)
    assert reference.is_feasible(PRICED.with_stock({"A": 5.35, "C": 3.6}), reference.runs_of(advice.result))


@pytest.mark.parametrize("budget", [0, 1.5, 2.9])
def test_a_budget_buys_the_best_by_brute_force(budget, every_purchase):
    advice = mixdesign.advise(TINY, budget=budget)
    assert advice.result.average_variance == pytest.approx(min(v for cost, v in every_purchase if cost <= budget))
    beyond = np.array(advice.result.to_dict()["stock_used"]) - [0.5, 1.25, 2]
    assert advice.buy == {name: extra for name, extra in zip("ABC", beyond, strict=True) if extra > 0}
    assert advice.cost <= budget


@pytest.mark.parametrize("target", [5, 0.4, 0.3])
def test_a_target_costs_the_least_by_brute_force(target, every_purchase):
    advice = mixdesign.advise(TINY, target_variance=target)
    assert advice.result.average_variance <= target + 1e-9
    assert advice.cost == pytest.approx(min(cost for cost, variance in every_purchase if variance <= target + 1e-9))


def test_money_that_gains_nothing_is_not_spent():
    problem = make((0, 1, 1, 1), (0, 1, 2, 1), model="linear", step=0.5, max_runs=3)
    assert mixdesign.advise(problem, budget=50).buy == {}


def test_advice_serves_an_empty_shelf():
    advice = mixdesign.advise(make((0, 1, 0, 1), (0, 1, 0, 1), model="linear", step=0.5), budget=4)
    assert (advice.buy, advice.today) == ({"A": 2, "B": 2}, None)


@pytest.mark.parametrize(
    ("problem", "goal", "message"),
    [
        (scenario("4.2"), {"budget": 30}, "No ingredient with a limited stock has a price"),
        (PRICED, {}, "either a budget or a target"),
        (PRICED, {"budget": -1}, "budget is -1"),
        (PRICED, {"budget": 1e7}, "buys more than 2,000 runs"),
        (PRICED.with_stock({"A": 1}), {"budget": 3}, "does not buy enough.*1.25 kg more of A"),
        (PRICED.replace(max_runs=12), {"target_variance": 0.1}, "cap of 12 runs"),
        (TINY, {"target_variance": 0.05}, "C runs out and has no price"),
    ],
)
def test_when_no_advice_is_possible(problem, goal, message):
    with pytest.raises(ProblemError, match=message):
        mixdesign.advise(problem, **goal, effort="quick")
