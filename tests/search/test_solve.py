import threading

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mixdesign
from benchmarks.cases import load_cases
from mixdesign import ProblemError
from tests import reference
from tests.problems import make, regions, scenario

CASES = {case.name: case for case in load_cases()}


@pytest.mark.parametrize("criterion", "DI")
@pytest.mark.parametrize(
    "problem",
    [
        make((0, 1, 1.4), (0, 1, 2.7), (0, 1, 2.4), step=1 / 3),
        make((0.25, 1, 2.25), (0, 1, 1), (0, 0.5, 2), step=0.25, model="linear"),
        make((0, 1, 0.7), (0, 1), step=0.1, max_runs=4, batch_size=0.5, done=[{"proportions": [0.17, 0.83]}]),
    ],
)
def test_the_design_is_the_best_of_all_and_the_bound_holds(problem, criterion):
    scorer, result = reference.Scorer(problem), mixdesign.solve(problem, criterion)
    best = max(scorer.merit(runs, criterion) for runs in reference.every_design(problem))
    assert scorer.merit(reference.runs_of(result), criterion) == pytest.approx(best)
    assert result.proved


@pytest.mark.parametrize("name", ["4.1 I", "4.2 I", "4.2-extra I", "6.1 D", "4.2 fine I", "ratios D", "cubic-3 I"])
def test_hard_cases_reach_the_best_known(name):
    case = CASES[name]
    result = mixdesign.solve(case.problem, case.criterion)
    assert reference.is_feasible(case.problem, reference.runs_of(result))
    assert case.score(result) > (1 - 1e-6 if case.group == "scenario" else 0.9995)


@given(regions(["linear", "quadratic"]), st.lists(st.integers(15, 60), min_size=4, max_size=4), st.sampled_from("DI"))
def test_any_answer_is_feasible_and_scored_right(region, stocks, criterion):
    problem = region.with_stock({name: stock / 10 for name, stock in zip(region.names, stocks, strict=False)})
    try:
        result = mixdesign.solve(problem, criterion, effort="quick")
    except ProblemError:
        assume(False)
    runs = reference.runs_of(result)
    assert reference.is_feasible(problem, runs)
    assert (result.log_det, result.average_variance) == pytest.approx(reference.Scorer(problem).scores(runs))


@pytest.mark.parametrize(("method", "step"), [("auto", 0.001), ("vnd", 0.05)])
def test_a_seed_gives_one_design_on_any_number_of_threads(method, step):
    problem = scenario("4.2-extra").replace(step=step)
    one, three = (mixdesign.solve(problem, "I", method, 7, effort="quick", threads=threads) for threads in (1, 3))
    assert one.to_dict() == three.to_dict()


@pytest.mark.parametrize("method", ["auto", "vnd"])
def test_stop_keeps_the_best_so_far(method):
    stop, seen = threading.Event(), []

    def progress(now):
        seen.append(now)
        if len(seen) == 2:
            stop.set()

    result = mixdesign.solve(scenario("6.2"), "I", method, effort="thorough", stop=stop, progress=progress)
    assert result.stopped
    assert len(seen) < 30
    assert result.average_variance == pytest.approx(min(now.best for now in seen if now.best))
    assert result.faults == []


@pytest.mark.parametrize("criterion", ["I", "spread"])
def test_every_design_on_the_way_can_be_taken(criterion):
    problem, seen = scenario("4.2").replace(step=0.001, max_runs=10), []
    mixdesign.solve(problem, criterion, effort="quick", progress=seen.append)
    early = [now for now in seen if now.result]
    for now in (early[0], early[-1]):
        _, best, runs = now
        assert (now.result().runs, now.result().stopped) == (runs, True)
        assert reference.is_feasible(problem, reference.runs_of(now.result()))
        assert criterion == "spread" or now.result().average_variance == pytest.approx(best)


def test_even_no_time_at_all_gives_a_design():
    result = mixdesign.solve(CASES["free-12 I"].problem, time_limit=1e-9)
    assert result.stopped
    assert result.faults == []


def test_too_little_stock_says_what_would_do():
    short = scenario("4.2").with_stock({"x1": 2.2})
    smaller = short.replace(batch_size=0.75, step=0.05 / 0.75)  # weighed to the same 50 g
    for method in ("auto", "vnd"):
        with pytest.raises(ProblemError, match=r"0.15 kg more of x1 \(2.35 kg in all\).*batch of 0.75 kg.*linear"):
            mixdesign.solve(short, method=method)
        for mended in (short.with_stock({"x1": 2.35}), smaller, short.replace(model="linear")):
            assert mixdesign.solve(mended, method=method, effort="quick").faults == []


def test_too_few_runs_are_refused_with_the_count():
    with pytest.raises(ProblemError, match="at most 7 runs, and the quadratic model needs 10"):
        mixdesign.solve(scenario("4.2").with_stock({"x1": 1.5}))


def test_the_last_gram_can_be_used():
    result = mixdesign.solve(make((0, 1, 0.3), (0, 1, 0.7), model="linear", batch_size=0.1))
    assert (result.runs, result.to_dict()["stock_used"]) == (10, [0.3, 0.7])


def test_trace_fixed_and_absent_ingredients_work_together():
    problem = make((0.00006, 0.0001, 0.001), (0, 0.55, 6), (0, 0.55, 6), (0, 0.55, 6), (0.1, 0.1, 1.25), (0, 1, 0))
    result = mixdesign.solve(problem, effort="quick")
    runs = reference.runs_of(result)
    assert reference.is_feasible(problem, runs)
    assert (result.terms, result.runs, result.step) == (10, 12, 1e-6)
    assert {0.00006, 0.0001} < set(runs[:, 0])
    assert result.efficiency_bound > 0.75


def test_an_ingredient_that_ran_out_stays_in_a_follow_up():
    made = [{"proportions": x} for x in ([1, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5])]
    result = mixdesign.solve(make((0, 1, 0), (0, 1, 1.5), (0, 1, 1.5), step=0.1, done=made), "D")
    assert result.terms == 6
    assert reference.runs_of(result).tolist() == [[0, 1, 0], [0, 0.5, 0.5], [0, 0, 1]]


def test_twenty_ingredients_are_sampled_and_say_so():
    problem = make(*[(0, 0.1 + 0.01 * i, 1.5) for i in range(20)], model="linear")
    result = mixdesign.solve(problem, effort="quick", starts=1)
    assert reference.is_feasible(problem, reference.runs_of(result))
    assert 0 < result.to_dict()["average_variance_error"] < 0.01 * result.average_variance


def test_the_frame_has_a_row_for_each_blend():
    frame = mixdesign.solve(scenario("2.1")).to_frame()
    assert list(frame.columns) == ["x1", "x2", "replicates"]
    assert np.array_equal(frame, [[0.5, 0.5, 3], [0.25, 0.75, 4]])
