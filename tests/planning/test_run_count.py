"""Power and precision against simulated experiments, and the number of runs."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nct, t

import mixdesign
from mixdesign.design.power import powers
from mixdesign.design.precision import Precision, margin
from tests import reference
from tests.problems import make

FREE = make((), (), (), step=0.05)


def test_the_power_of_a_line_is_that_of_the_t_test():
    ends = [{"proportions": [1, 0], "replicates": 4}, {"proportions": [0, 1], "replicates": 4}]
    design = mixdesign.evaluate(make((), (), model="linear"), ends).design
    assert powers(design, 2)["A"] == pytest.approx(nct.sf(t.ppf(0.975, 6), 6, 2 / np.sqrt(0.5)), abs=0.01)


def test_power_and_margin_agree_with_simulated_fits():
    result = mixdesign.solve(FREE.replace(max_runs=12), effort="quick")
    runs, rng, draws = reference.runs_of(result), np.random.default_rng(1), 20_000
    rows, shares = reference.terms(runs, "quadratic"), np.linspace(0, 1, 41)
    trace = reference.terms(np.column_stack([shares, (1 - shares) / 2, (1 - shares) / 2]), "quadratic")
    measured = 2.5 * runs[:, :1] + rng.normal(size=(12, draws))
    fitted, squares = np.linalg.lstsq(rows, measured)[:2]
    inverse, predicted = np.linalg.inv(rows.T @ rows), trace @ fitted
    contrasts = trace[predicted.argmax(0)] - trace[predicted.argmin(0)]
    clear = np.ptp(predicted, axis=0) > t.ppf(0.975, 6) * np.sqrt(
        squares / 6 * (contrasts @ inverse * contrasts).sum(1)
    )
    assert powers(result.design, 2.5)["A"] == pytest.approx(clear.mean(), abs=0.015)

    def reported(values):
        analysis = mixdesign.fit(FREE, pd.DataFrame(runs, columns=FREE.names).assign(y=values))
        return next(effect.is_sure for effect in analysis.fits["y"].effects if effect.name == "A")

    assert np.mean([reported(values) for values in measured.T[:40]] == clear[:40]) >= 0.95
    region = reference.terms(rng.dirichlet(np.ones(3), draws), "quadratic")
    widths = t.ppf(0.975, 6) * np.sqrt((region @ inverse * region).sum(1))
    assert np.mean(3 * widths <= margin(result.design, 3)) == pytest.approx(0.8, abs=0.015)


def test_the_curve_needs_no_stock_and_its_count_is_the_first_with_the_power():
    curve = mixdesign.runs_curve(FREE, 2, 5, effort="quick")
    weakest = {step.runs: min(step.powers.values()) for step in curve.steps}
    assert (curve.stock_runs, weakest[curve.enough_runs] >= 0.8) == (None, True)
    assert all(power < 0.8 for runs, power in weakest.items() if runs < curve.enough_runs)
    assert curve.summary.startswith(f"With {curve.enough_runs} runs, the chance of finding an effect of 5")
    assert curve.to_frame()["margin"].is_monotonic_decreasing
    json.dumps(curve.to_dict(), allow_nan=False)


@pytest.mark.parametrize(("model", "stock"), [("flexible", 3), ("quadratic", 1)])
def test_the_curve_marks_where_the_stock_ends(model, stock):
    problem = make((0.2, 1, stock), (), (), model=model, step=0.05)
    curve = mixdesign.runs_curve(problem, 1, 2.5, effort="quick")
    assert curve.stock_runs == (mixdesign.solve(problem).runs if stock == 3 else 0)
    assert [step.in_stock for step in curve.steps] == [step.runs <= curve.stock_runs for step in curve.steps]


def test_with_nothing_to_buy_advice_gives_the_fewest_runs():
    advice = mixdesign.advise(FREE.replace(run_cost=10), scatter=1, within=1.3)
    runs, wanted = advice.result.runs, Precision(1, 1.3)
    assert (advice.buy, advice.cost) == ({}, 10 * runs)
    fewer = mixdesign.solve(FREE.replace(max_runs=runs - 1))
    assert wanted.share_met(fewer.design) < 0.81
    assert wanted.share_met(advice.result.design) >= 0.8
    for problem, remedy in ((FREE.replace(max_runs=8), "Allow more"), (make((0.2, 1, 2), (), ()), "Enter a price")):
        with pytest.raises(mixdesign.ProblemError, match=remedy):
            mixdesign.advise(problem, scatter=1, within=1.3, effort="quick")


@pytest.mark.parametrize(("scatter", "difference", "cause"), [(0, 1, "The scatter"), (1, None, "The difference")])
def test_a_bad_question_is_named(scatter, difference, cause):
    with pytest.raises(mixdesign.ProblemError, match=cause):
        mixdesign.runs_curve(FREE, scatter, difference)


def test_where_no_ingredient_has_a_trace_it_gives_only_the_precision():
    curve = mixdesign.runs_curve(make((0, 1, 2), (0, 1, 3), choices=[{"at_most": 1}]), 1, 3, effort="quick")
    assert curve.summary.startswith("No power can be given")
    assert "stock has 5 runs, with predictions within" in curve.summary
