"""Requirements, included blends and tidying, inside the search."""

import math
import re

import numpy as np
import pytest

import mixdesign
from benchmarks.cases import load_cases
from mixdesign import ProblemError
from mixdesign.examples import examples
from tests import reference
from tests.problems import make

LINE = make((0, 1, 3.2, 2), (0, 1, 3.1, 1), step=0.125, max_runs=6)
BREAD = examples()["Bread flours"]
CONTROL = {"proportions": [0.625, 0.375], "replicates": 2}


def meets(problem, runs):
    found, wanted = reference.checks(problem, runs), problem.to_dict().get("require", {})
    held = all(
        sum(np.allclose(run, point.proportions) for run in runs) >= point.replicates for point in problem.include
    )
    return held and all(found[k] <= x + 1e-9 if k == "max_leverage" else found[k] >= x for k, x in wanted.items())


@pytest.mark.parametrize("criterion", "DI")
@pytest.mark.parametrize(
    "changes",
    [
        {"require": {"lack_of_fit": 2}},
        {"require": {"replicates": 1, "lack_of_fit": 1, "max_leverage": 0.8}},
        {"require": {"max_leverage": 0.5}},
        {
            "require": {"replicates": 3, "lack_of_fit": 1},
            "done": [{"proportions": [0.3, 0.7], "replicates": 2}],
            "max_runs": 5,
        },
        {"include": [CONTROL]},
        {"include": [CONTROL], "require": {"lack_of_fit": 1}, "reserve": 0.05},
    ],
    ids=str,
)
def test_the_design_is_the_best_that_meets_the_demands(changes, criterion):
    problem = LINE.replace(**changes)
    scorer, result = reference.Scorer(problem), mixdesign.solve(problem, criterion)
    designs = sorted(filter(None, reference.every_design(problem)), key=lambda runs: -scorer.merit(runs, criterion))
    best = next(runs for runs in designs if reference.is_feasible(problem, np.array(runs)) and meets(problem, runs))
    assert scorer.merit(reference.runs_of(result), criterion) == pytest.approx(scorer.merit(best, criterion))
    assert (meets(problem, reference.runs_of(result)), result.faults) == (True, [])


@pytest.mark.parametrize("name", ["bread checks I", "no-key-run checks D", "flare checks D"])
def test_requirements_cost_no_more_than_is_known(name):
    case = next(case for case in load_cases() if case.name == name)
    result = mixdesign.solve(case.problem, case.criterion)
    assert case.score(result) > 0.995
    assert meets(case.problem, reference.runs_of(result))


def test_the_paper_s_method_includes_blends_and_refuses_requirements():
    problem = LINE.replace(include=[CONTROL])
    assert mixdesign.solve(problem, method="vnd").average_variance == pytest.approx(
        mixdesign.solve(problem).average_variance
    )
    with pytest.raises(ProblemError, match="vnd cannot meet requirements"):
        mixdesign.solve(LINE.replace(require={"replicates": 1}), method="vnd")


@pytest.mark.parametrize(
    "changes",
    [{"require": {"replicates": 3, "lack_of_fit": 2}}, {"include": [{"proportions": [1, 0], "replicates": 4}]}],
    ids=str,
)
def test_a_demand_beyond_the_stock_says_what_would_do(changes):
    problem = LINE.replace(max_runs=None, **changes)
    with pytest.raises(ProblemError, match="too little stock") as refusal:
        mixdesign.solve(problem)
    stock = {name: float(total) for name, total in re.findall(r"more of (\w) \(([\d.]+) kg", str(refusal.value))}
    assert meets(problem, reference.runs_of(mixdesign.solve(problem.with_stock(stock))))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"require": {"replicates": 4}}, "with 4 replicates, needs at least 7 new runs, but the run cap allows 6"),
        ({"require": {"replicate": 4}}, "require has an unknown field 'replicate'. Did you mean 'replicates'"),
        ({"require": {"max_leverage": 90}}, "a leverage is at most 1"),
        ({"include": [{"proportions": [0.3, 0.7]}]}, "Included blend 1 cannot be weighed"),
        ({"include": [{"proportions": [0.5]}]}, "Included blend 1 has 1 proportions"),
        ({"include": [CONTROL], "constraints": [{"coefficients": {"A": 1}, "upper": 0.5}]}, "not an allowed"),
    ],
)
def test_impossible_demands_are_refused(changes, message):
    with pytest.raises(ProblemError, match=message):
        mixdesign.solve(LINE.replace(**changes))


def test_unmet_demands_are_faults_of_a_given_design():
    problem = LINE.replace(require={"replicates": 1}, include=[CONTROL])
    assert mixdesign.evaluate(problem, [{"proportions": x} for x in ([1, 0], [0.625, 0.375], [0, 1])]).faults == [
        "Included blend 1 is not in the design 2 times.",
        "The check replicates is 0, and 1 is required.",
    ]


def test_twins_become_replicates_unless_the_raw_optimum_is_asked_for():
    problem = make((0, 1, 9.6), (0, 1, 7.7), (0, 1, 9.9), step=0.01)
    tidy, raw = (mixdesign.solve(problem, "D", effort="quick", tidy=tidy) for tidy in (None, False))
    assert (len(tidy.to_frame()), tidy.checks["twins"], tidy.checks["lack_of_fit"], tidy.faults) == (6, 0, 0, [])
    assert raw.checks["twins"] > 0
    assert math.exp((tidy.log_det - raw.log_det) / 6) > 0.995


def test_planning_is_tidy_and_honours_the_demands():
    problem = BREAD.replace(require={"lack_of_fit": 2}, include=[{"proportions": [0.6, 0.1, 0.3]}], run_cost=1)
    results = [step.result for step in mixdesign.sweep(problem, "Spelt", 5.5, 0.3, effort="quick").steps]
    assert (np.diff([result.average_variance for result in results]) <= 0).all()
    cheapest, best = (
        mixdesign.advise(problem, **goal, effort="quick") for goal in ({"target_variance": 0.2}, {"budget": 23})
    )
    assert (cheapest.result.average_variance <= 0.2, best.cost <= 23) == (True, True)
    for result in [*results, cheapest.result, best.result, best.today]:
        assert (result.checks["twins"], result.faults) == (0, [])
        assert meets(problem, reference.runs_of(result))
