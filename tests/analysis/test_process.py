"""Fits with factors and blocks, against statsmodels, the classical split-plot analysis and brute force."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import mixdesign
from mixdesign.views import analysis_tables, verdicts
from tests import process, reference
from tests.problems import make
from tests.process import MILL, OVEN, STEAM

BLENDS = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0.5, 0.5, 0), (0.5, 0, 0.5), (0, 0.5, 0.5)]
SPLIT_PLOT = make((), (), (), factors=[STEAM | {"hard_to_change": True}], process_model="additive", blocks={"size": 6})


def table(problem, runs, y):
    frame = pd.DataFrame(
        [[*blend, *settings] for blend, settings in runs], columns=problem.names + problem.factor_names
    )
    return frame.assign(y=y)


def matrix(problem, runs):
    return np.vstack([process.terms(problem, blend, settings) for blend, settings in runs])


def split_plot(seed, spread=1.0):
    """Six balanced blocks of the six blends, three at each setting."""
    rng, blocks = np.random.default_rng(seed), np.repeat(np.arange(6), 6)
    runs = [(blend, [5 * (block % 2)]) for block in range(6) for blend in BLENDS]
    x = matrix(SPLIT_PLOT, runs)
    y = x @ [5, 7, 9, 8, 0, -4, 1] + spread * rng.normal(size=6)[blocks] + rng.normal(size=36)
    return table(SPLIT_PLOT, runs, y).assign(block=blocks + 1), x


def fitted(problem, frame):
    return mixdesign.fit(problem, frame).to_dict()["responses"]["y"]


def test_factors_are_fitted_and_named_as_coded():
    problem = make((0.1, 1), (), (), factors=[OVEN, MILL])
    blends = 0.9 * np.array(BLENDS) + [0.1, 0, 0]
    runs = list(itertools.product(blends.tolist(), itertools.product([200, 220, 240], MILL["levels"])))
    y = np.random.default_rng(0).normal(size=len(runs))
    fit, expected = fitted(problem, table(problem, runs, y)), sm.OLS(y, matrix(problem, runs)).fit()
    assert fit["terms"][6:10] + fit["terms"][-2:] == [
        "A*Oven",
        "B*Oven",
        "C*Oven",
        "A*Mill[fine]",
        "Oven*Mill[medium]",
        "Oven*Oven",
    ]
    assert list(fit["coefficients"].values()) == pytest.approx(expected.params)
    assert list(fit["standard_errors"].values()) == pytest.approx(expected.bse)
    assert (fit["r2"], fit["f"]) == pytest.approx((expected.rsquared, expected.fvalue))


def test_reml_matches_statsmodels_where_blocks_are_uneven():
    frame, x = split_plot(1, 2)
    kept = np.random.default_rng(0).permutation(36)[:29]
    fit = fitted(SPLIT_PLOT, frame.iloc[kept])
    expected = sm.MixedLM(frame.y.to_numpy()[kept], x[kept], frame.block.to_numpy()[kept]).fit(reml=True, gtol=1e-9)
    assert fit["variances"] == pytest.approx({"block": expected.cov_re[0, 0], "run": expected.scale}, rel=1e-4)
    assert list(fit["coefficients"].values()) == pytest.approx(expected.fe_params, rel=1e-4)
    v = expected.scale * np.eye(29) + expected.cov_re[0, 0] * np.equal.outer(*[frame.block.to_numpy()[kept]] * 2)
    errors = np.sqrt(np.diag(np.linalg.inv(x[kept].T @ np.linalg.solve(v, x[kept]))))
    assert list(fit["standard_errors"].values()) == pytest.approx(errors, rel=1e-4)


def test_a_balanced_split_plot_gets_the_classical_tests():
    frame, x = split_plot(2, 2)
    tests = {test["terms"][0]: test for test in fitted(SPLIT_PLOT, frame)["tests"]}
    means = frame.groupby("block").y.mean().to_numpy()
    assert tests["Steam"]["df"] == pytest.approx([1, 4])
    assert tests["Steam"]["p"] == pytest.approx(stats.ttest_ind(means[::2], means[1::2]).pvalue, rel=1e-5)
    within = sm.OLS(frame.y, np.hstack([x[:, :6], np.eye(6)[frame.block - 1][:, 1:]])).fit()
    assert tests["A*B"]["df"] == pytest.approx([1, 25])
    assert tests["A*B"]["p"] == pytest.approx(within.pvalues.iloc[3], rel=1e-5)


def test_a_block_variance_of_zero_keeps_the_few_degrees_of_freedom():
    frame, x = split_plot(0, 0)
    frame["y"] -= (frame.y - x @ np.linalg.lstsq(x, frame.y)[0]).groupby(frame.block).transform("mean")
    analysis = mixdesign.fit(SPLIT_PLOT, frame)
    fit = analysis.to_dict()["responses"]["y"]
    assert (fit["variances"]["block"], fit["tests"][-1]["df"]) == (0, pytest.approx([1, 4]))
    assert "estimated as 0" in verdicts.verdict(analysis.fits["y"])[-1]


def test_with_a_block_for_each_setting_nothing_is_claimed_of_it():
    analysis = mixdesign.fit(SPLIT_PLOT, split_plot(0)[0][:12])
    fit = analysis.to_dict()["responses"]["y"]
    assert (fit["variances"], [test["terms"] for test in fit["tests"]]) == (None, [["A*B"], ["A*C"], ["B*C"]])
    assert analysis.predict(pd.DataFrame({"A": [1], "B": 0, "C": 0, "Steam": 0}))["y prediction low"].isna().all()
    assert len(analysis_tables.anova_table(analysis.fits["y"].polynomial).rows) == 5


def test_intervals_cover_a_new_run_in_a_new_block():
    frame, x = split_plot(0)
    rng, hits, fit = np.random.default_rng(0), [], mixdesign.fit(SPLIT_PLOT, frame).fits["y"]
    for _ in range(400):
        y = x[:, 0] + 2 * rng.normal(size=6)[frame.block - 1] + rng.normal(size=36)
        found = replace(fit, readings=replace(fit.observed, y=y)).predict(np.array([[1.0, 0, 0, 5]]))
        new = stats.norm.cdf(found.prediction[0], 1, np.hypot(2, 1))
        hits.append([found.confidence[0, 0] < 1 < found.confidence[0, 1], new[1] - new[0]])
    assert np.mean(hits, axis=0) == pytest.approx([0.95, 0.95], abs=0.025)


@pytest.fixture(scope="module")
def baked():
    responses = [{"name": "y", "model": "auto", "goal": "maximise"}]
    problem = make(
        (0.1, 1, 9), (0, 1, 9), (0, 1, 9), factors=[OVEN | {"step": 1}, MILL], step=0.02, responses=responses
    )
    blends = 0.9 * np.array(BLENDS) + [0.1, 0, 0]
    runs = list(itertools.product(blends.tolist(), itertools.product([200, 220, 240], MILL["levels"])))
    y = [5 * a + 4 * b + 12 * a * b - ((oven - 226) / 20) ** 2 + (mill == "medium") for (a, b, _), (oven, mill) in runs]
    return mixdesign.fit(problem, table(problem, runs, y + np.random.default_rng(3).normal(0, 0.02, len(y))))


def test_selection_keeps_settings_whole_and_within_the_hierarchy(baked):
    terms = baked.to_dict()["responses"]["y"]["terms"]
    assert terms == ["A", "B", "C", "A*B", "Oven", "Mill[fine]", "Mill[medium]", "Oven*Oven"]


def test_the_best_blend_has_the_best_of_all_settings(baked):
    blends = (reference.lattice(baked.problem) * 0.02).tolist()
    runs = list(itertools.product(blends, itertools.product(range(200, 241), MILL["levels"])))
    frame = table(baked.problem, runs, 0)
    best = mixdesign.best_blend(baked).to_dict()
    assert best["predictions"]["y"]["value"] == pytest.approx(baked.predict(frame).y.max())
    assert best["settings"] == [226, "medium"]


def test_next_runs_take_new_blocks():
    problem = SPLIT_PLOT.replace(
        step=0.1, responses=[{"name": "y", "goal": "maximise"}], blocks={"size": 3, "count": 12}
    )
    result = mixdesign.next_runs(mixdesign.fit(problem, split_plot(0)[0]), 6, effort="quick")
    points = result.to_dict()["points"]
    assert (process.keeps_the_rules(problem, points), {point["block"] for point in points}) == (True, {1, 2})
    assert result.log_det == pytest.approx(process.scores(result.problem, points, np.eye(7))[0])
