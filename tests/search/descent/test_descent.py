import itertools
import math

import numpy as np
import pytest

import mixdesign
from benchmarks.cases import load_cases
from mixdesign.search.descent.descend import build_candidates, descend, random_start
from mixdesign.search.instance import build_instance
from mixdesign.search.kernels.jit import generator
from mixdesign.search.workers import Workers
from tests import reference
from tests.problems import make, scenario

SMALL = {
    "tight": make((0, 1, 1.5), (0, 1, 3), (0, 1, 3), step=0.25),
    "saturated": make((0, 1, 1.25), (0, 1, 2.5), (0, 1, 2.5), step=0.25),
    "linear": make((0.2, 0.8, 2.2), (0, 0.6, 1.4), (0, 1, 3), step=0.2, model="linear"),
    "capped": make((0, 1, 2), (0, 1), step=0.1, model="cubic", max_runs=6),
    "follow-up": make(
        (0, 1, 1), (0, 1, 2), (0, 1, 1), step=0.25, done=[{"proportions": x} for x in np.eye(3).tolist()]
    ),
}


@pytest.mark.parametrize("criterion", "DI")
@pytest.mark.parametrize("name", SMALL)
def test_no_neighbour_is_better_by_brute_force(name, criterion):
    problem = SMALL[name]
    instance, scorer = build_instance(problem, criterion), reference.Scorer(problem)
    candidates, points = build_candidates(instance, instance.pool), reference.lattice(problem) * problem.step
    for seed in range(3):
        start = random_start(candidates, instance.supply, generator(seed))
        runs = descend(candidates, instance.supply, start, generator(seed), Workers().flag).runs * problem.step
        merit = scorer.merit(runs, criterion)
        assert reference.is_feasible(problem, runs)
        assert merit > -math.inf
        stock = np.array([item.stock or math.inf for item in problem.ingredients])
        for removed, added in ((0, 1), (1, 1), (1, 2), (2, 2)):
            for leaving in itertools.combinations(range(len(runs)), removed):
                rest = np.delete(runs, leaving, axis=0)
                for entering in itertools.combinations_with_replacement(points, added):
                    trial = np.vstack([rest, *entering])
                    if (trial.sum(0) <= stock + 1e-9).all() and len(trial) <= (problem.max_runs or 99):
                        assert scorer.merit(trial, criterion) < merit + 1e-8


@pytest.mark.parametrize(
    "case", [case for case in load_cases() if case.group == "scenario"], ids=lambda case: case.name
)
def test_vnd_does_as_well_as_the_paper(case):
    result = mixdesign.solve(case.problem, case.criterion, "vnd", starts=4 if case.name == "6.2 I" else None)
    runs = reference.runs_of(result)
    assert reference.is_feasible(case.problem, runs)
    assert (result.log_det, result.average_variance) == pytest.approx(reference.Scorer(case.problem).scores(runs))
    assert case.score(result) > 0.99
    assert (1 - 2e-3) * case.score(result, case.relaxed) < result.efficiency_bound <= case.score(result) + 1e-6


def test_the_trace_follows_algorithm_2():
    result = mixdesign.solve(scenario("3.3.2"), "D", "vnd")
    start, *steps = result.trace
    expected = "N0"
    for before, step in zip([start, *steps], steps, strict=False):
        assert step.move == expected
        assert step.efficiency >= before.efficiency
        expected = "N0" if step.efficiency > before.efficiency else f"N{int(expected[1]) + 1}"
    assert (expected, steps[-1].runs, steps[-1].efficiency) == ("N4", 18, 1)


@pytest.mark.parametrize(("number", "step"), [("2.2", 0.005), ("3.1.2", 0.05)])
def test_without_a_step_vnd_takes_the_papers_lattice(number, step):
    assert mixdesign.solve(scenario(number).replace(step=None), method="vnd", starts=1).step == step


def test_vnd_refuses_a_huge_lattice():
    with pytest.raises(mixdesign.ProblemError, match=r"more than 60,000 blends.*auto"):
        mixdesign.solve(scenario("4.2").replace(step=0.001), method="vnd")
