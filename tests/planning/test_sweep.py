import threading
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import LocalCluster

import mixdesign
from mixdesign import ProblemError
from mixdesign.studies.jobs.executor import SCHEDULER, sweep_executor
from tests import reference
from tests.problems import make, scenario

BEST_KNOWN = [1.081720, 0.612804, 0.508124, 0.442331, 0.399443, 0.367219, 0.336693]
BEST_KNOWN += [0.314738, 0.302965, 0.285818, 0.284389, 0.279669, 0.279669]


def test_scenario_4_2():
    sizes = []
    swept = mixdesign.sweep(
        scenario("4.2"), "x1", 5.5, 0.25, progress=lambda _, so_far: sizes.append(len(so_far.steps))
    )
    assert [step.stock for step in swept.steps] == [2.5 + 0.25 * k for k in range(13)]
    for step, known in zip(swept.steps, BEST_KNOWN, strict=True):
        assert step.result.average_variance <= known * 1.0001
        assert reference.is_feasible(scenario("4.2").with_stock({"x1": step.stock}), reference.runs_of(step.result))
    assert (swept.enough, swept.next_bottleneck) == (5.25, "x3")
    assert "stops helping at 5.25 kg" in swept.summary
    assert swept.to_frame()["i_efficiency"].iloc[-1] == pytest.approx(BEST_KNOWN[0] / BEST_KNOWN[-1], rel=1e-4)
    assert set(sizes) == set(range(1, 14))


def test_too_little_to_start():
    swept = mixdesign.sweep(scenario("4.2").with_stock({"x1": 1.75}), "x1", 2.5, 0.25, effort="quick")
    assert [step.result is None for step in swept.steps] == [True, True, False, False]
    assert swept.summary.startswith("Of these steps, 2.25 kg of x1 is the first to give a design.")
    assert "More would still help" in swept.summary
    assert swept.enough is None


def test_sweeping_from_nothing_keeps_the_ingredient_in_the_model():
    swept = mixdesign.sweep(scenario("3.1.2").with_stock({"x1": 0}), "x1", 1, 1, effort="quick")
    assert [step.result and step.result.terms for step in swept.steps] == [None, 6]


def test_more_stock_never_scores_worse():
    swept = mixdesign.sweep(scenario("3.4.2").replace(step=0.001), "x1", 2.506, 0.001, "D", effort="quick")
    assert (np.diff([step.result.log_det for step in swept.steps]) > -1e-9).all()


def test_a_run_cap_is_named_as_the_limit():
    swept = mixdesign.sweep(scenario("3.1.1").replace(max_runs=3), "x1", 2.5, 0.5, effort="quick")
    assert (swept.enough, swept.next_bottleneck) == (1.5, None)
    assert "the cap of 3 runs" in swept.summary


def test_stop_keeps_the_finished_steps():
    stop = threading.Event()
    swept = mixdesign.sweep(scenario("4.2"), "x1", 5.5, 0.1, effort="quick", stop=stop, progress=lambda *_: stop.set())
    assert swept.stopped
    assert 0 < len(swept.steps) < 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("A", 1, 0.5), "runs backwards: it ends at 1 kg, below today's 2 kg of A"),
        (("A", 4, 0), "increment is 0, but must be more than 0"),
        (("A", 4, 1e-6), "too many steps: the limit is 200"),
        (("A", 4, 3), "larger than the range"),
        (("A", float("nan"), 1), "finite number"),
        (("B", 4, 1), "B has unlimited stock"),
        (("Z", 4, 1), "no ingredient 'Z'"),
    ],
)
def test_bad_ranges(arguments, message):
    with pytest.raises(ProblemError, match=message):
        mixdesign.sweep(make((0.2, 1, 2), (0, 1)), *arguments)


def test_a_grid_rises_along_both_axes():
    grid = mixdesign.sweep_pair(scenario("4.2"), ("x1", 4.5, 1), ("x3", 4.5, 1.5), effort="quick")
    variances = np.reshape([result.average_variance for result in grid.results.values()], (3, 2))
    assert (np.diff(variances, axis=0) <= 1e-12).all()
    assert (np.diff(variances, axis=1) <= 1e-12).all()
    assert grid.results[4.5, 4.5].average_variance == pytest.approx(0.291802, rel=1e-3)
    with pytest.raises(ProblemError, match="two different"):
        mixdesign.sweep_pair(scenario("4.2"), ("x1", 4, 1), ("X1", 4, 1))


def test_ranking_by_amount_and_by_money():
    problem = make((0, 1, 1, 100), (0, 1, 2, 1), (0, 1, 20), model="linear", step=0.5, max_runs=12)
    by_amount = mixdesign.rank_ingredients(problem, amount=1, effort="quick")
    by_money = mixdesign.rank_ingredients(problem, money=2, effort="quick")
    assert [offer.ingredient for offer in by_amount.offers] == ["A", "B", "C"]
    assert [offer[:3] for offer in by_money.offers] == [("B", 2, 2), ("A", 0.02, 2)]
    assert by_money.to_frame()["i_efficiency"].iloc[-1] == 1


def test_every_executor_gives_the_same_sweep(monkeypatch):
    def swept(executor):
        problem = scenario("3.4.2").replace(step=0.002)
        return mixdesign.sweep(problem, "x1", 3, 0.25, effort="quick", executor=executor).to_dict()

    with ThreadPoolExecutor(1) as one_thread:
        expected = swept(one_thread)
    assert swept(None) == expected
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster:
        monkeypatch.setenv(SCHEDULER, cluster.scheduler_address)
        with sweep_executor() as executor:
            assert swept(executor) == expected
        assert cluster.scheduler.n_tasks >= 12


class BreaksAfterTwo(ThreadPoolExecutor):
    taken = 0

    def submit(self, function, task):
        self.taken, future = self.taken + 1, Future()
        future.set_result(function(task)) if self.taken <= 2 else future.set_exception(BrokenExecutor("Gone."))
        return future


def test_a_broken_executor_leaves_the_finished_steps_and_its_reason():
    problem = scenario("4.2")
    grid = mixdesign.sweep_pair(problem, ("x1", 3.5, 1), ("x3", 4.5, 1.5), effort="quick", executor=BreaksAfterTwo())
    ranking = mixdesign.rank_ingredients(problem, amount=1, effort="quick", executor=BreaksAfterTwo())
    assert (len(grid.results), len(ranking.offers)) == (2, 1)
    assert [(each.stopped, each.to_dict()["failure"]) for each in (grid, ranking)] == [(True, "Gone.")] * 2


def test_a_follow_up_can_start_from_an_empty_shelf():
    made = [{"proportions": [0.5, 0.5]}, {"proportions": [0.25, 0.75]}]
    problem = scenario("2.1").with_stock({"x1": 0}).replace(done=made)
    with pytest.raises(ProblemError, match=r"does not make one more run\. With 0.25 kg more of x1"):
        mixdesign.solve(problem)
    assert [step["runs"] for step in mixdesign.sweep(problem, "x1", 0.5, 0.25).to_dict()["steps"]] == [0, 1, 2]


def test_sweeps_and_rankings_pay_for_whole_packs_and_runs_and_keep_the_reserve():
    problem = make((0, 1, 2, 3, 2), (0, 1, 2, 1), model="linear", step=0.5, reserve=0.5, run_cost=10, max_runs=6)
    rows = mixdesign.sweep(problem, "A", 5, 1, effort="quick").to_frame()
    assert rows[["runs", "cost", "cost_with_runs"]].to_numpy().tolist() == [
        [2, 0, 20],
        [2, 6, 26],
        [3, 6, 36],
        [3, 12, 42],
    ]
    offers = {"amount": {("A", 2, 6), ("B", 1, 1)}, "money": {("A", 0, 0), ("B", 1, 1)}}
    for kind, expected in offers.items():
        assert {
            offer[:3] for offer in mixdesign.rank_ingredients(problem, **{kind: 1}, effort="quick").offers
        } == expected


def test_stock_that_the_design_cannot_use_is_credited_with_no_gain():
    """D is fixed at a fifth, so 18 runs need 3.6 kg of it at most."""
    rows = (0.1, 1, 9), (0, 1, 2.3), (0, 1, 4), (0.2, 0.2, 3.6)
    swept = mixdesign.sweep(make(*rows, model="cubic", max_runs=18, require={"replicates": 7}), "D", 5.1, 0.5)
    assert swept.enough == 3.6
    assert swept.summary.startswith("Today's 3.6 kg of D is enough.")
