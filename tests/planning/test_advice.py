import numpy as np
import pytest
from scipy import stats

import mixdesign
from benchmarks.cases import DATA
from mixdesign import ProblemError
from mixdesign.design.precision import Precision
from mixdesign.planning.estimate import budget_estimate, sweep_estimate
from mixdesign.views.planning_tables import shopping_table
from mixdesign.views.purchase_words import advice_sentence, precision_sentence
from tests import reference
from tests.problems import make, scenario

PRICED = make((0.2, 1, 2.5, 10), (0.1, 1, 6, 4), (0.1, 1, 3, 2), (0.2, 1, 7, 3), step=0.05)
TINY = make((0, 1, 0.5, 3), (0, 1, 1.25, 1), (0, 1, 2), model="linear", step=0.5)


def test_scenario_4_2():
    advice = mixdesign.advise(PRICED, budget=30)
    assert advice.result.average_variance <= 0.242327
    assert advice.buy == {"A": 2.85, "C": 0.6}
    assert advice.cost == 29.7
    assert advice.today.average_variance == pytest.approx(1.08172, rel=1e-5)
    assert reference.is_feasible(PRICED.with_stock({"A": 5.35, "C": 3.6}), reference.runs_of(advice.result))


def test_scenario_3_3_2_in_whole_packs():
    problem = make((0.3, 1, 10.2, 1.5, 5), (0, 1, 4, 2.2, 1), (0.2, 1, 4.9, 3.8, 2), step=0.05)
    advice = mixdesign.advise(problem, budget=20)
    assert (advice.result.average_variance, advice.buy) == (pytest.approx(0.145013, abs=1e-6), {"B": 1, "C": 4})
    sentence = advice_sentence(advice.buy, advice.cost, advice.left, advice.result, advice.today)
    assert sentence.startswith("Buy 1 kg of B and 4 kg of C, for 17.40.")
    assert sentence.endswith("That leaves 2.60 of the budget.")
    assert shopping_table(advice.buy, problem, 23).as_text()[1] == ["C", "4", "2 × 2 kg", "3.80", "15.20"]


def test_no_crumb_is_bought_for_a_gain_that_nobody_would_notice():
    advice = mixdesign.advise(make((0.3, 1, 10.2, 1.5), (0, 1, 4, 2.2), (0.2, 1, 4.9, 3.8)), budget=10, effort="quick")
    assert advice.buy == {"C": 2.63}


def test_of_equally_good_designs_the_cheapest_is_bought():
    advice = mixdesign.advise(make((0, 1, 2, 50), (0, 1, 2, 1), (0, 1, 2, 1), max_runs=7), budget=60, criterion="D")
    assert (advice.cost, advice.result.log_det) == (1, pytest.approx(-7.624619))


def test_a_target_that_only_an_i_optimal_design_reaches():
    problem = make(*[(0, 1, 2, 1)] * 3, max_runs=12, step=0.05)
    with pytest.raises(ProblemError, match="An I-optimal design reaches it"):
        mixdesign.advise(problem, target_variance=0.29, criterion="D")
    assert mixdesign.advise(problem, target_variance=0.29).result.average_variance <= 0.29


def test_a_precision_in_the_users_terms():
    def share(result):
        runs = reference.terms(reference.runs_of(result), "quadratic")
        rows = reference.terms(np.random.default_rng(1).dirichlet(np.ones(3), 200_000), "quadratic")
        variances = ((rows @ np.linalg.inv(runs.T @ runs)) * rows).sum(1)
        return (stats.t.ppf(0.975, len(runs) - 6) * 4 * np.sqrt(variances) <= 5).mean()

    advice = mixdesign.advise(make(*[(0, 1, 3, 1)] * 3, step=0.1), scatter=4, within=5, effort="quick")
    assert share(advice.today) < 0.8 <= share(advice.result)
    for result, verdict in ((advice.today, "falls short of"), (advice.result, "meets")):
        assert Precision(4, 5).share_met(result.design) == pytest.approx(share(result), abs=0.006)
        assert f"which {verdict} the 80 % asked for" in precision_sentence(Precision(4, 5), result)
    assert "all of the allowed blends" in precision_sentence(Precision(4, 50), advice.result)
    saturated = mixdesign.solve(make((), (), model="linear", max_runs=2, step=0.5))
    assert "No runs are left over" in precision_sentence(Precision(4, 50), saturated)


def test_the_estimate_is_a_little_better_than_real_designs():
    problem = make((0.3, 1, 10.2, 1.5), (0, 1, 4, 2.2), (0.2, 1, 4.9, 3.8), step=0.05)
    extra, variance = sweep_estimate(problem, "C", 8.9)[-1]
    assert variance == pytest.approx(
        0.99 * mixdesign.solve(problem.with_stock({"C": 4.9 + extra})).average_variance, rel=0.03
    )
    budget, variance = budget_estimate(problem)[2]
    assert variance == pytest.approx(
        mixdesign.advise(problem, budget=budget, effort="quick").result.average_variance, rel=0.03
    )


def test_money_that_gains_nothing_is_not_spent():
    problem = make((0, 1, 1, 1), (0, 1, 2, 1), model="linear", step=0.5, max_runs=3)
    assert mixdesign.advise(problem, budget=50).buy == {}


def test_the_runs_of_the_stock_are_told_from_those_that_the_budget_pays_for():
    advice = mixdesign.advise(make(*[(0, 1, 5, 2)] * 3, step=0.25, run_cost=10), budget=70)
    sentence = advice_sentence(advice.buy, advice.cost, advice.left, advice.result, advice.today)
    assert sentence.startswith("Buy nothing. Today's stock gives 15 runs, and the budget pays for 7 runs")


def test_the_searchs_luck_is_not_sold_as_the_gain_of_a_few_cents():
    advice = mixdesign.advise(mixdesign.load_problem(DATA / "recipes" / "paint.json"), budget=0.02, effort="quick")
    assert advice.buy == {}


def test_advice_serves_an_empty_shelf():
    advice = mixdesign.advise(make((0, 1, 0, 1), (0, 1, 0, 1), model="linear", step=0.5), budget=4)
    assert (advice.buy, advice.today) == ({"A": 2, "B": 2}, None)


@pytest.mark.parametrize(
    ("problem", "goal", "message"),
    [
        (scenario("4.2"), {"budget": 30}, "No ingredient with a limited stock has a price"),
        (PRICED, {}, "either a budget or a target"),
        (PRICED, {"scatter": 4}, "Give both how much"),
        (PRICED, {"scatter": 4, "within": 5, "share": 80}, "cannot exceed 1"),
        (PRICED, {"budget": -1}, "budget is -1"),
        (PRICED, {"budget": 1e7}, "buys more than 2,000 runs"),
        (PRICED.with_stock({"A": 1}), {"budget": 3}, "does not buy enough.*With 13.50 there"),
        (PRICED.replace(max_runs=12), {"target_variance": 0.1}, "cap of 12 runs"),
        (TINY, {"target_variance": 0.05}, "Without a price, no more C can be bought"),
    ],
)
def test_when_no_advice_is_possible(problem, goal, message):
    with pytest.raises(ProblemError, match=message):
        mixdesign.advise(problem, **goal, effort="quick")
