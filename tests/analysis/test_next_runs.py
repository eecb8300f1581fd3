"""Next runs against the stock, the truth, and what is already planned."""

import threading

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.surfaces import recipe, surface, uniform_blends
from mixdesign import ProblemError, best_blend, fit, next_runs
from mixdesign.analysis.data.measurements import Measurements
from mixdesign.analysis.fitting.analysis import analyse
from mixdesign.analysis.next_runs.knowledge_gradient import KnowledgeGradient
from mixdesign.analysis.next_runs.utility import Goals
from mixdesign.analysis.optimising.desirability import aims_of
from mixdesign.design.result import restore, stored_form
from mixdesign.problem.notes import Caution
from tests import process
from tests.analysis.experiments import LOWER, blends_of, columns, flexible, frame_of, grid_of, problem_of
from tests.problems import make

QUANTILES = (np.arange(400) + 0.5) / 400


def blends_in(result):
    return np.repeat(result.design.new.blends, result.design.new.replicates, axis=0)


def hump(blends):
    return 10 * np.exp(-((blends[:, :3] - [0.45, 0.35, 0.2]) ** 2).sum(1) / 0.08)


@pytest.mark.parametrize("model", ["quadratic", "flexible"])
@pytest.mark.parametrize("goal", ["maximise", None])
def test_they_keep_to_the_stock_that_is_left(goal, model):
    blends, left = blends_of(3, 14, np.random.default_rng(1)), {"A": 0.9, "B": 3.0, "C": 0.0}
    problem = problem_of(3, [{"name": "y", "goal": goal, "model": model}]).with_stock(left)
    result = next_runs(fit(problem, frame_of(blends, y=hump(blends))), 4, effort="quick")
    assert (2 <= result.runs <= 3, result.faults) == (True, [])
    assert (blends_in(result).sum(0) <= np.array(list(left.values())) + 1e-9).all()
    with pytest.raises(ProblemError, match="fits the stock left"):
        next_runs(fit(problem.with_stock({"A": 0.05}), frame_of(blends, y=hump(blends))), 4, effort="quick")


def test_they_find_better_blends_than_as_many_random_runs():
    problem, gains = recipe(5), []
    region = uniform_blends(problem)
    for seed, shape in enumerate(("pairs", "saturating", "peak", "threshold")):
        truth = surface(shape, region, rng := np.random.default_rng(seed))
        blends = region[20 * seed :][:12]
        new = blends_in(next_runs(analyse(problem, Measurements(blends, {"y": truth.measured(blends, rng)})), 4))
        at_random = truth.standard(region[:4000]).reshape(-1, 4).max(1).mean()
        gains.append(truth.standard(new).max() - at_random)
    assert min(gains) > 0
    assert np.mean(gains) > 0.5


def test_they_go_beyond_the_runs_in_moderate_steps():
    rng = np.random.default_rng(2)
    blends = [0.3, 0.3, 0.3] + 0.1 * np.vstack([np.eye(3), rng.dirichlet([1] * 3, 7)])
    new = blends_in(next_runs(flexible(blends, 50 * blends[:, 0] + rng.normal(0, 0.1, 10), goal="maximise"), 4))
    assert 0.43 < new[:, 0].max() < 0.5
    assert np.abs(new - 0.35).max() < 0.15


def test_they_serve_several_goals_at_once():
    blends = blends_of(3, 20, np.random.default_rng(3))
    responses = [
        {"name": "u", "goal": "maximise"},
        {"name": "v", "goal": "within", "high": 0.4},
        {"name": "Cost", "from_prices": True, "goal": "within", "high": 2},
    ]
    frame = frame_of(blends, u=blends[:, 0] + 0.5 * blends[:, 2], v=blends[:, 0])
    new = blends_in(next_runs(fit(problem_of(3, responses, model="flexible"), frame), 1))
    assert new[0] == pytest.approx([0.4, 0.2, 0.4], abs=0.03)


@pytest.mark.parametrize("goal", ["maximise", None])
def test_runs_that_await_their_results_are_not_planned_again(goal):
    blends = blends_of(3, 8, np.random.default_rng(4), 0)
    frame, problem = frame_of(blends, y=hump(blends)), problem_of(3, [{"name": "y", "goal": goal}], model="flexible")
    first = blends_in(next_runs(fit(problem, frame), 3))
    second = next_runs(fit(problem, pd.concat([frame, frame_of(first)])), 3)
    assert np.abs(blends_in(second)[:, None] - first).max(2).min() > 0.03
    assert "They allow for 3 runs without results so far." in second.notes


@pytest.mark.parametrize("model", ["flexible", "linear"])
def test_they_fill_the_gaps_of_a_response_that_was_measured_only_in_part(model):
    rng = np.random.default_rng(5)
    blends = blends_of(3, 40, rng, 0)
    u, v = (blends @ rng.normal(size=3) + rng.normal(0, 0.05, 40) for _ in "uv")
    frame = frame_of(blends, u=u, v=np.where(blends[:, 0] < 0.25, v, np.nan))
    analysis = fit(problem_of(3, model=model), frame)
    assert analysis.to_dict()["responses"]["v"]["runs"] == (blends[:, 0] < 0.25).sum()
    assert blends_in(next_runs(analysis, 2, effort="quick"))[:, 0].min() > 0.35


def test_a_small_batch_is_planned_while_the_polynomial_is_far_from_estimable():
    blends = np.full((4, 8), 0.1) + 0.1 * np.repeat(np.eye(4), 2, axis=1)
    frame = pd.DataFrame(blends, columns=list("ABCDEFGH")).assign(y=[30, 36, 28, 41])
    result = next_runs(fit(make(*[(0, 0.4)] * 8), frame), 4)
    assert (result.runs, result.faults) == (4, [])
    assert np.linalg.matrix_rank(np.vstack([blends, blends_in(result)]), tol=0.02) == 8
    assert "the quadratic one cannot be estimated yet" in result.notes[-1]
    assert "Even with these runs, the quadratic model for y cannot be estimated" in result.notes[-2]


def test_a_polynomial_beside_a_flexible_model_is_not_left_unfitted_in_silence():
    blends = blends_of(3, 4, np.random.default_rng(0), 0)
    responses = [{"name": "u", "goal": "maximise", "model": "flexible"}, {"name": "v", "model": "special_cubic"}]
    analysis = fit(problem_of(3, responses), frame_of(blends, u=hump(blends), v=blends[:, 0]))
    for runs in (2, 4):
        result = next_runs(analysis, runs, effort="quick")
        lacking = 7 - np.linalg.matrix_rank(columns(np.vstack([blends, blends_in(result)]), "special_cubic"))
        said = [note for note in restore(result.problem, stored_form(result)).notes if isinstance(note, Caution)]
        assert [f"that takes at least {lacking} more" in note for note in said] == ([True] if lacking else [])


def test_a_spec_that_is_out_of_reach_is_called_so():
    blends = blends_of(3, 14, rng := np.random.default_rng(0))
    y = 30 + 15 * blends[:, 0] + rng.normal(0, 0.3, 14)
    far, near = (next_runs(flexible(blends, y, goal="within", low=low), 2, effort="quick") for low in (500, y.max()))
    assert [any("y looks out of reach" in note for note in each.notes) for each in (far, near)] == [True, False]
    assert blends_in(far)[:, 0].min() > blends[:, 0].max() - 0.1


def test_a_runs_gain_is_what_refitting_on_its_result_brings_on_average():
    rng, grid = np.random.default_rng(1), grid_of(3, 20)
    blends = np.vstack([grid[rng.choice(len(grid), 26)], LOWER[:3] + 0.7 * np.eye(3)])
    y = columns(blends).to_numpy() @ [10, 10.5, 9, 4, 7, 5] + rng.normal(0, 0.5, len(blends))
    analysis = flexible(blends, y, goal="maximise", model="quadratic")
    scatter, options = analysis.to_dict()["responses"]["y"]["rmse"], columns(grid).to_numpy()
    for candidate in grid[::36]:
        knowledge = KnowledgeGradient(Goals(aims_of(analysis), 0.8), 0, grid, grid[:0], grid[:0], candidate[None], 2000)
        before = knowledge.advice().values["y"].mean()
        knowledge.take(0)
        matrix = columns(np.vstack([blends, candidate])).to_numpy()
        variance = 1 + matrix[-1] @ np.linalg.solve(matrix[:-1].T @ matrix[:-1], matrix[-1])
        results = analysis.fits["y"].value(candidate[None]) + scatter * variance**0.5 * stats.norm.ppf(QUANTILES)
        refitted = np.linalg.lstsq(matrix, np.vstack([np.tile(y[:, None], len(results)), results]), rcond=None)[0]
        assert before == pytest.approx(analysis.fits["y"].value(grid).max())
        gain = knowledge.advice().values["y"].mean() - before
        assert gain == pytest.approx((options @ refitted).max(0).mean() - before, rel=0.05, abs=2e-4)


def test_with_specs_they_make_the_safe_blend_cheaper_by_about_what_they_claim():
    prices, claimed, reached = np.array([1, 2, 3]), [], []
    responses = [{"name": "y", "goal": "within", "low": 6}, {"name": "Cost", "from_prices": True, "goal": "minimise"}]
    problem = problem_of(3, responses, model="linear", assurance="auto")
    for seed in range(10):
        rng = np.random.default_rng(seed)
        blends = np.vstack([LOWER[:3] + 0.7 * np.eye(3), blends_of(3, 3, rng, 0)])
        first = frame_of(blends, y=blends @ [3, 7, 12] + rng.normal(0, 0.4, 6))
        result = next_runs(analysis := fit(problem, first), 6, effort="quick")
        new = blends_in(result)
        later = fit(problem, pd.concat([first, frame_of(new, y=new @ [3, 7, 12] + rng.normal(0, 0.4, 6))]))
        claimed.append(result.to_dict()["expected_gain"]["values"]["Cost"])
        reached.append(prices @ np.subtract(best_blend(later).proportions, best_blend(analysis).proportions))
    assert max(claimed) < 0
    assert np.mean(claimed) == pytest.approx(np.mean(reached), abs=0.03)


def test_it_says_when_further_runs_are_unlikely_to_pay_and_only_then():
    rng = np.random.default_rng(6)
    blends = np.vstack([[0.45, 0.35, 0.2], blends_of(3, 40, rng, 0)])
    y = hump(blends) + rng.normal(0, 0.05, 41)
    said = [
        any("unlikely to pay" in note for note in next_runs(flexible(blends[kept], y[kept], goal="maximise"), 3).notes)
        for kept in (y < 100, y < 6)
    ]
    assert said == [True, False]


@pytest.mark.parametrize("blocks", [{"size": 2}, {"size": 2, "same_blend": True}])
def test_they_keep_the_rules_of_blocks(blocks):
    rng, numbers = np.random.default_rng(7), np.repeat(np.arange(8), 2)
    blends, oven = blends_of(3, 8, rng, 0)[numbers], 200 + 20 * (numbers % 3)
    factors = [process.OVEN | {"hard_to_change": True}, process.STEAM]
    problem = problem_of(3, [{"name": "y", "goal": "maximise"}], model="flexible", factors=factors, blocks=blocks)
    frame = frame_of(blends, Oven=oven, Steam=[0, 5] * 8, block=numbers + 1, y=hump(blends) + rng.normal(size=16))
    result = next_runs(fit(problem, frame), 5)
    assert (result.runs, result.design.block_count, result.faults) == (5, 3, [])
    assert process.keeps_the_rules(problem, result.to_dict()["points"])


def test_they_keep_the_choices_and_a_stop_keeps_those_so_far():
    rng, stop = np.random.default_rng(8), threading.Event()
    blends = rng.dirichlet([1] * 5, 16) * (rng.random((16, 5)).argsort(1) < 3)
    blends /= blends.sum(1, keepdims=True)
    problem = make(*[()] * 5, choices=[{"at_most": 3}], model="flexible", responses=[{"name": "y", "goal": "maximise"}])
    analysis = fit(problem, frame_of(blends, y=1 - (blends**2).sum(1)))
    result = next_runs(analysis, 10, stop=stop, progress=lambda done: done > 0.25 and stop.set())
    assert (result.runs, result.stopped, result.faults) == (3, True, [])
    assert (blends_in(result) > 0).sum(1).max() == 3
