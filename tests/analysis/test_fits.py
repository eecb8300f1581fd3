"""Fits against statsmodels, and what is said of them."""

import json

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from mixdesign import ProblemError, fit
from mixdesign.analysis.data.measurements import Measurements, Reading
from mixdesign.analysis.fitting.analysis import analyse
from mixdesign.views.analysis_words import confirmation_sentence
from mixdesign.views.verdicts import box_cox_hint, verdict
from tests.analysis.experiments import blends_of, columns, frame_of, problem_of, surface


def fitted(blends, y, **response):
    return fit(problem_of(blends.shape[1], [{"name": "y"} | response]), frame_of(blends, y=y))


@pytest.mark.parametrize("transform", [None, "log", "sqrt", "inverse"])
@pytest.mark.parametrize(("q", "model"), [(2, "linear"), (3, "quadratic"), (4, "special_cubic"), (3, "cubic")])
def test_every_figure_is_that_of_statsmodels(q, model, transform):
    rng = np.random.default_rng(q)
    blends, new = blends_of(q, 26, rng), blends_of(q, 5, rng, 0)
    y = surface(q, rng)(blends) + rng.normal(0, 0.3, 26)
    forward, back = {
        None: (np.asarray, np.asarray),
        "log": (np.log, np.exp),
        "sqrt": (np.sqrt, np.square),
        "inverse": (np.reciprocal, np.reciprocal),
    }[transform]
    theirs = sm.OLS(forward(y), columns(blends, model), hasconst=True).fit()
    influence = theirs.get_influence()
    analysis = fitted(blends, y, model=model, transform=transform)
    ours = analysis.to_dict()["responses"]["y"]

    assert ours["coefficients"] == pytest.approx(theirs.params.to_dict(), rel=1e-6)
    assert ours["standard_errors"] == pytest.approx(theirs.bse.to_dict(), rel=1e-6)
    assert [
        ours[name] for name in ("df_error", "rmse", "r2", "r2_adjusted", "r2_predicted", "f", "p")
    ] == pytest.approx(
        [
            *(theirs.df_resid, theirs.mse_resid**0.5, theirs.rsquared, theirs.rsquared_adj),
            *(1 - influence.ess_press / theirs.centered_tss, theirs.fvalue, theirs.f_pvalue),
        ],
        rel=1e-6,
    )
    solution = analysis.fits["y"].polynomial.solution
    assert solution.studentised == pytest.approx(influence.resid_studentized_external, abs=1e-6)
    assert solution.cooks_distances == pytest.approx(np.asarray(influence.cooks_distance[0]), rel=1e-5)
    predicted, expected = analysis.predict(frame_of(100 * new)), theirs.get_prediction(columns(new, model))
    assert predicted["y"].to_numpy() == pytest.approx(back(expected.predicted_mean))
    for kind, obs in (("confidence", False), ("prediction", True)):
        ends = predicted[[f"y {kind} low", f"y {kind} high"]].to_numpy()
        assert ends == pytest.approx(np.sort(back(expected.conf_int(obs=obs)), axis=1))


def test_lack_of_fit_is_the_test_against_a_mean_for_each_blend():
    rng = np.random.default_rng(0)
    distinct, which = blends_of(3, 9, rng, 0), np.r_[0:9, 0:5]
    y = surface(3, rng)(distinct[which]) + rng.normal(0, 0.05, 14)
    f, p, df = sm.OLS(y, np.eye(9)[which]).fit().compare_f_test(sm.OLS(y, distinct[which]).fit())
    analysis = fitted(distinct[which], y, model="linear")
    lack = analysis.to_dict()["responses"]["y"]["lack_of_fit"]
    assert lack == {"f": pytest.approx(f), "p": pytest.approx(p), "df": [df, 5]}
    assert "There is lack of fit" in verdict(analysis.fits["y"])[1]


def test_intervals_cover_95_percent_and_one_sound_experiment_in_twenty_has_a_suspect():
    rng, problem = np.random.default_rng(1), problem_of(3, [{"name": "y"}])
    blends, truth, trials = blends_of(3, 14, rng), surface(3, rng), 1000
    means, new = truth(blends), blends_of(3, trials, rng, 0)
    counts = np.zeros(3)
    for blend, mean in zip(new, truth(new), strict=True):
        model = analyse(problem, Measurements(blends, {"y": means + rng.normal(size=14)})).fits["y"]
        _, (confidence,), (prediction,) = model.predict(blend[None])
        counts += [
            confidence[0] < mean < confidence[1],
            prediction[0] < mean + rng.normal() < prediction[1],
            not len(model.polynomial.solution.outliers),
        ]
    assert counts / trials == pytest.approx([0.95] * 3, abs=0.02)


def test_a_run_that_stands_alone_is_named_and_does_not_condemn_the_model():
    rng = np.random.default_rng(0)
    shares = np.linspace(0.1, 0.8, 10)
    blends = np.vstack([np.c_[shares, 1 - shares, 0 * shares], [0.1, 0.2, 0.7]])
    y = blends @ [5, 9, 7] + rng.normal(0, 0.2, 11)
    left_out = [
        y[at] - sm.OLS(np.delete(y, at), np.delete(blends, at, 0)).fit().predict(blends[at]) for at in range(10)
    ]
    share = int(100 * (1 - np.square(left_out).mean() / y[:10].var()))
    said = verdict(fitted(blends, y, model="linear").fits["y"])[0]
    assert said.startswith("The model predicts well, except perhaps near run 11,")
    assert f"R² is {share / 100:.2f}" in said


def test_a_suspect_run_keeps_its_number_when_others_are_missing():
    rng = np.random.default_rng(2)
    blends = blends_of(3, 24, rng)
    y = surface(3, rng)(blends) + rng.normal(0, 0.1, 24)
    y[[1, 4]], y[9] = np.nan, y[9] + 5
    analysis = fitted(blends, y)
    assert analysis.to_dict()["responses"]["y"]["outliers"] == [10]
    assert verdict(analysis.fits["y"])[2].startswith("Run 10 looks suspect")


@pytest.mark.parametrize(("runs", "said"), [(6, "no telling"), (5, "cannot be estimated")])
def test_too_few_runs_give_no_false_precision(runs, said):
    rng = np.random.default_rng(3)
    analysis = fitted(blends_of(3, runs, rng, 0), rng.normal(size=runs))
    figures = json.loads(json.dumps(analysis.to_dict(), allow_nan=False))["responses"]["y"]
    assert [figures[name] for name in ("standard_errors", "rmse", "r2", "r2_predicted", "p")] == [None] * 5
    assert (figures["coefficients"] is None) == (runs < 6)
    assert said in verdict(analysis.fits["y"])[0]


@pytest.mark.parametrize(("y", "said"), [(np.full(12, 0.3), "same value"), (np.arange(12) % 2, "predicts poorly")])
def test_a_response_without_a_pattern_is_not_praised(y, said):
    assert said in verdict(fitted(blends_of(3, 12, np.random.default_rng(4)), y, model="auto").fits["y"])[0]


@pytest.mark.parametrize("seed", range(8))
def test_selection_keeps_the_real_terms_and_the_hierarchy_and_never_raises_the_aicc(seed):
    rng = np.random.default_rng(seed)
    blends = blends_of(4, 45, rng)
    x = columns(blends, "special_cubic")
    y = 5 * x["A"] + 30 * x["B*D"] + 300 * x["A*B*C"] + rng.normal(0, 0.1, 45)
    kept = fitted(blends, y, model="auto").to_dict()["responses"]["y"]["terms"]
    assert {*"ABCD", "B*D", "A*B*C", "A*B", "A*C", "B*C"} <= set(kept)

    def aicc(terms):
        return sm.tools.eval_measures.aicc(sm.OLS(y, columns(blends, "cubic")[terms]).fit().llf, 45, len(terms) + 1)

    assert aicc(kept) < aicc(list(x))


def test_named_terms_bring_their_parts_and_a_wrong_one_is_refused():
    rng = np.random.default_rng(5)
    blends, y = blends_of(4, 20, rng), rng.normal(size=20)
    terms = fitted(blends, y, terms=["A*B*D"]).to_dict()["responses"]["y"]["terms"]
    assert terms == [*"ABCD", "A*B", "A*D", "B*D", "A*B*D"]
    with pytest.raises(ProblemError, match="has no term 'A\\*Z'"):
        fitted(blends, y, terms=["A*Z"])


def test_box_cox_finds_the_likeliest_power_and_a_transform_refuses_what_it_cannot_take():
    rng = np.random.default_rng(6)
    blends = blends_of(3, 30, rng)
    y = np.exp(blends @ [0, 3, 6] + rng.normal(0, 0.1, 30))
    model, powers = fitted(blends, y, model="linear").fits["y"], np.arange(-200, 201) / 100
    likelihoods = [sm.OLS(stats.boxcox(y, k), blends).fit().llf + (k - 1) * np.log(y).sum() for k in powers]
    assert model.polynomial.solution.box_cox()[1] == powers[np.argmax(likelihoods)]
    assert box_cox_hint(model).endswith("Try the logarithm (the transform log).")
    with pytest.raises(ProblemError, match="is 0 in run 3, which has no log"):
        fitted(blends, y * (np.arange(30) != 2), transform="log")


def test_a_prediction_says_whether_the_blend_is_in_the_region():
    rng = np.random.default_rng(7)
    analysis = fitted(blends_of(3, 12, rng), rng.normal(size=12))
    assert analysis.predict(frame_of(np.array([[3, 3, 4], [0, 5, 5]])))["inside region"].tolist() == [True, False]


def test_confirmation_runs_are_judged_by_the_interval_for_one_run():
    prediction = {"confidence": [4.9, 5.1], "prediction": [4, 6]}
    assert "is confirmed: all 2 runs" in confirmation_sentence("y", prediction, [Reading(4.2), Reading(5.9)])
    assert "not confirmed: 6.1 is outside" in confirmation_sentence("y", prediction, [Reading(4.2), Reading(6.1)])
    assert "cannot be judged" in confirmation_sentence("y", {"prediction": None}, [Reading(5)])
    assert "not confirmed: <3 is outside" in confirmation_sentence("y", prediction, [Reading(3, -1)])
    assert "is confirmed: the run is in keeping with" in confirmation_sentence("y", prediction, [Reading(7, -1)])
