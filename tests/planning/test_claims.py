"""Every sentence that planning prints, against brute force."""

import math
import re

import numpy as np
import pytest

import mixdesign
from mixdesign import ProblemError
from mixdesign.planning.ranking import quick_ranking
from tests import reference
from tests.planning.brute import Universe, small_problem
from tests.problems import make

NUMBER = r"(\d[\d.]*\d|\d)"


def check_sentences(text, checks):
    """Each sentence must be one of the known kinds, and pass its check."""
    for sentence in re.split(r"(?<=\.) (?=[A-Z])", text):
        pattern = next(pattern for pattern in checks if re.fullmatch(pattern.replace("#", NUMBER), sentence))
        values = re.fullmatch(pattern.replace("#", NUMBER), sentence).groups()
        assert checks[pattern](*(float(x) if re.fullmatch(NUMBER, x or "") else x for x in values)), sentence


def effort(seed):
    """A quick search must be as right as the standard one, which takes five times as long."""
    return "quick" if seed % 7 else "standard"


def merit(result):
    return reference.Scorer(result.problem).merit(reference.runs_of(result), result.criterion)


def check_order(problem, advice):
    for name, amount in advice.buy.items():
        lots = amount / (problem.ingredients[problem.position(name)].pack or 0.01)
        assert lots == pytest.approx(round(lots))
    prices = sum(amount * problem.ingredients[problem.position(name)].price for name, amount in advice.buy.items())
    assert advice.cost == pytest.approx(prices + advice.result.runs * (problem.run_cost or 0))
    assert reference.is_feasible(advice.result.problem, reference.runs_of(advice.result))


@pytest.mark.parametrize("seed", range(24))
def test_a_budget_buys_the_best_and_no_more_dearly_than_it_must(seed):
    problem, budget, criterion = small_problem(seed), (0.5, 2, 5, 30)[seed % 4], "ID"[seed // 12]
    universe = Universe(problem)
    costs, merits = universe.cost(), universe.merit[criterion]
    if costs.min() > budget + 1e-9:
        with pytest.raises(ProblemError, match="does not buy enough") as refusal:
            mixdesign.advise(problem, budget=budget, criterion=criterion)
        enough = float(re.search(f"With {NUMBER} there", str(refusal.value))[1])
        assert enough == pytest.approx(costs[universe.variance < 2.97].min(), abs=0.01)
        return
    advice = mixdesign.advise(problem, budget=budget, criterion=criterion, effort=effort(seed))
    check_order(problem, advice)
    assert merit(advice.result) > merits[costs <= budget + 1e-9].max() - 0.005
    assert advice.cost == pytest.approx(costs[merits > merit(advice.result) - 1e-9].min())
    assert advice.left == pytest.approx(budget - advice.cost)


@pytest.mark.parametrize("seed", range(30, 50))
def test_a_target_costs_the_least(seed):
    problem = small_problem(seed)
    universe = Universe(problem)
    costs, target = universe.cost(), universe.variance.min() * (1.02, 1.2, 1.6, 0.99)[seed % 4]
    if (least := costs[universe.variance <= target + 1e-9].min(initial=1e9)) < 1e6:
        advice = mixdesign.advise(problem, target_variance=target, effort=effort(seed))
        check_order(problem, advice)
        assert (advice.cost, advice.result.average_variance <= target + 1e-9) == (pytest.approx(least), True)
        return
    with pytest.raises(ProblemError) as refusal:
        mixdesign.advise(problem, target_variance=target, effort=effort(seed))
    best = np.where(costs < 1e6, universe.variance, math.inf).argmin()
    unpriced = [item.name for item in problem.ingredients if item.price is None]
    checks = {
        "No purchase was found that reaches an average variance of #: with unlimited money the best is #.": (
            lambda _, value: value == pytest.approx(universe.variance[best], rel=1e-3)
        ),
        r"It has reached the cap of # runs \(max_runs\).": lambda runs: runs == universe.runs[best] == problem.max_runs,
        "Without a price, no more (.*) can be bought.": lambda names: set(re.findall("[A-C]", names)) <= set(unpriced),
        "(?:Raise the cap|Give one), or ease the target.": lambda: True,
    }
    check_sentences(str(refusal.value), checks)


def eased(problem, limit):
    """With half as much again of each thing that a sentence calls the bottleneck."""
    more = {item.name: item.stock and 1.5 * item.stock for item in problem.ingredients}
    if not limit.startswith("the "):
        return [problem.with_stock({name: more[name]}) for name in re.findall("[A-C]", limit)]
    problem = problem.with_stock(more) if "stock" in limit else problem
    return [problem.replace(max_runs=math.ceil(1.5 * problem.max_runs)) if "cap" in limit else problem]


@pytest.mark.parametrize("seed", range(200, 240))
def test_the_ranking_and_its_bottleneck(seed):
    problem, criterion = small_problem(seed, extras=False).replace(max_runs=4), "ID"[seed % 2]
    problem = problem.with_stock({item.name: item.stock / (1 + seed % 3) for item in problem.ingredients})
    universe = Universe(problem, 6)
    today = universe.best(problem, criterion)
    merits = {name: universe.best(*eased(problem, name), criterion) for name in problem.names}

    def gains(limit, percent):
        bests = [universe.best(each, criterion) for each in eased(problem, limit)]
        alone = bests[0] >= max(merits.values()) - 1e-8 if limit[0].isupper() else max(merits.values()) <= today + 0.005
        gain = math.inf if percent is None else pytest.approx(percent, rel=0.05)
        return alone and min(bests) > bests[0] - 0.005 and 100 * math.expm1(bests[0] - today) == gain

    gain = "(?:gives a design|gains about # % in [DI]-efficiency)"
    most = universe.best(*eased(problem, "the cap and the stock"), criterion)
    checks = {
        f"The bottleneck is (.): 50 % more of it {gain}.": gains,
        f"The bottleneck is (.*), which are about level: 50 % more of the first {gain}.": gains,
        f"The bottleneck is (.*), not one ingredient: raising it by 50 % {gain}.": gains,
        "No bottleneck was found: 50 % more stock gave no design that is 0.5 % better.": lambda: most < today + 0.005,
        "No design was found, even with 50 % more of every stock.": lambda: most == -math.inf,
    }
    for ranking in (
        mixdesign.rank_ingredients(problem, share=0.5, criterion=criterion, effort=effort(seed)),
        quick_ranking(problem, criterion),
    ):
        found = [merit(offer.result) if offer.result else -math.inf for offer in ranking.offers]
        assert found == pytest.approx([merits[offer.ingredient] for offer in ranking.offers])
        assert found == pytest.approx(sorted(merits.values(), reverse=True))
        check_sentences(ranking.summary, checks)


@pytest.mark.parametrize("seed", range(60, 84))
def test_what_a_sweep_says(seed):
    problem = small_problem(seed, extras=False).replace(max_runs=5)
    universe, today = Universe(problem, 6 if len(problem.names) == 3 else 8), problem.ingredients[0].stock
    to, by = today + (0.2, 1, 3)[seed % 3], (0.1, 0.25, 0.5)[seed % 3]
    swept, unlimited = mixdesign.sweep(problem, "A", to, by, effort=effort(seed)), problem.with_stock({"A": None})

    def best(stock):
        return universe.best(problem.with_stock({"A": stock}))

    def gains(high, low, percent):
        return 100 * math.expm1(best(high) - best(low)) == pytest.approx(percent, rel=0.01, abs=1e-6)

    def holds_back(limit):
        return all(universe.best(each) > universe.best(unlimited) + 0.004 for each in eased(unlimited, limit))

    checks = {
        "No design that estimates the model was found, even with # kg of A.": lambda x: best(x) == -math.inf,
        "Extend the range.*": lambda: True,
        "Of these steps, # kg of A is the first to give a design.": lambda x: best(x) > best(x - by) == -math.inf,
        "More A stops helping at # kg(?:, which gains # % in I-efficiency over # kg)?.": (
            lambda x, percent, start: best(None) < best(x) + 0.005 and (start is None or gains(x, start, percent))
        ),
        "Today's # kg of A is enough.": lambda x: x == today and best(None) < best(x) + 0.005,
        "With no limit on it, the best design found gains under 0.5 %.": lambda: (
            best(None) < best(swept.enough) + 0.005
        ),
        "From there on, the bottleneck is (.*).": holds_back,
        "Then (.*) becomes the bottleneck.": holds_back,
        "Going from # kg to # kg of A gains # % in I-efficiency.": lambda low, high, percent: gains(high, low, percent),
        "Going from # kg to # kg of A shows no clear gain: under 0.5 % may be the search's luck.": (
            lambda low, high: best(high) < best(low) + 0.005
        ),
        "It is still helping at the end of the range.": lambda: best(to) > best(to - by) + 0.004,
        "Beyond the range, the next gain found is at # kg: # % in I-efficiency.": lambda x, gain: gains(x, to, gain),
        "More would still help: with no limit on A, by # % in I-efficiency.": lambda gain: gains(None, to, gain),
    }
    check_sentences(swept.summary, checks)
    assert (swept.enough is not None) == bool(re.search("stops helping|is enough", swept.summary))
    assert [step.result and merit(step.result) for step in swept.steps] == [
        None if best(step.stock) == -math.inf else pytest.approx(best(step.stock)) for step in swept.steps
    ]


def test_one_flat_stair_is_no_plateau():
    swept = mixdesign.sweep(make(*[(0, 1, 3)] * 3, step=0.05), "A", 3.8, 0.2, effort="quick")
    assert swept.enough is None
    today = swept.steps[0].result
    gain = today.average_variance / mixdesign.solve(today.problem.with_stock({"A": 4})).average_variance - 1
    said = re.search(f"Beyond the range, the next gain found is at 4 kg: {NUMBER} %", swept.summary)
    assert float(said[1]) == pytest.approx(100 * gain, abs=0.2)


def test_with_no_gain_in_sight_a_sweep_says_that_it_does_not_know():
    swept = mixdesign.sweep(make((0, 1, 40), (0, 1, 1), model="linear", step=1), "A", 41, 1, effort="quick")
    assert (swept.enough, swept.summary.endswith("whether more would help is not known.")) == (None, True)


@pytest.mark.parametrize("seed", range(100, 116))
def test_every_hint_for_too_little_stock_works_and_is_near_the_least(seed):
    problem = small_problem(seed)
    problem = problem.with_stock({item.name: round(item.stock / 7, 2) for item in problem.ingredients})
    universe = Universe(problem)
    with pytest.raises(ProblemError, match="too little stock") as refusal:
        mixdesign.solve(problem)
    message = str(refusal.value)
    assert not universe.fits(problem).any()
    hints = re.findall(rf"{NUMBER} kg more of (\w) \({NUMBER} kg in all\)", message)
    least = universe.beyond(problem).sum(1)[universe.variance < 2.97].min()
    assert sum(float(more) for more, _, _ in hints) == pytest.approx(least, rel=0.03)
    followed = [problem.with_stock({name: float(total) for _, name, total in hints})]
    followed += [problem.replace(batch_size=float(batch)) for batch in re.findall(f"a batch of {NUMBER} kg", message)]
    followed += [problem.replace(model=model) for model in re.findall(r"the (\w+) model \(", message)]
    assert len(followed) > 1
    assert all(mixdesign.solve(each, effort="quick").average_variance < 3 for each in followed)


@pytest.mark.parametrize("seed", range(120, 126))
def test_the_curve_holds_the_best_for_each_sum_and_flattens_where_it_says(seed):
    problem = small_problem(seed)
    universe, curve = Universe(problem), mixdesign.budget_curve(problem, effort=effort(seed))
    costs, merits = universe.cost(), universe.merit["I"]
    for step in curve.steps:
        check_order(problem, step)
        assert merit(step.result) > merits[costs <= step.cost + 1e-9].max() - 0.005

    def best(money):
        return merits[costs <= money + 0.005].max()

    checks = {
        "For # the design is # times as I-efficient as for #.": (
            lambda high, times, low: math.exp(best(high) - best(low)) == pytest.approx(times, rel=0.01)
        ),
        "With unlimited money no design was found that gains more than 1 % over the one for #.": (
            lambda money: best(1e6) < best(money) + 0.01
        ),
    }
    check_sentences(curve.summary, checks)
