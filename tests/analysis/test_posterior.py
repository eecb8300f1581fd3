"""What is written once for every model: intervals, chances, draws, effects and confirmation."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from mixdesign.analysis.data.measurements import Reading
from mixdesign.analysis.models.posterior import Draws
from mixdesign.analysis.optimising.confirmation import forecast, judge
from mixdesign.views.analysis_words import confirmation_sentence
from tests.analysis.experiments import LOWER, blends_of, columns, flexible, frame_of

RNG = np.random.default_rng(0)
BLENDS = np.vstack([LOWER[:3] + 0.7 * np.eye(3), blends_of(3, 13, RNG)])
Y = np.exp(BLENDS @ [2, 3, 1] + RNG.normal(0, 0.15, 16))
NEW = np.array([[0.3, 0.4, 0.3], [0.32, 0.4, 0.28], [0.7, 0.25, 0.05]])
MODELS = [{"model": "flexible"}, {"model": "quadratic"}, {"model": "linear", "transform": "log"}]


@pytest.mark.parametrize("model", MODELS)
def test_intervals_and_chances_are_those_of_the_draws(model):
    fit = flexible(BLENDS, Y, **model).fits["y"]
    draws, (value, confidence, prediction) = Draws(fit.at(NEW), 48_000, np.random.default_rng(1)), fit.predict(NEW)
    for drawn, interval in ((draws.values(), confidence), (runs := draws.new_runs(), prediction)):
        assert pytest.approx(interval, rel=0.015) == np.quantile(drawn, [0.025, 0.975], axis=0).T
    assert ((confidence[:, 0] < value) & (value < confidence[:, 1])).all()
    assert fit.value_and_chance(NEW, 7, 9)[1] == pytest.approx(((runs > 7) & (runs <= 9)).mean(0), abs=0.01)


def test_pinned_draws_have_the_joint_covariance_and_keep_their_values():
    draws = Draws(flexible(BLENDS, Y, model="quadratic").fits["y"].at(NEW), 50_000, np.random.default_rng(2))
    first = draws.values()[:, 0]
    draws.pin(0)
    draws.pin(1)
    x = columns(NEW).to_numpy()
    expected = x @ sm.OLS(Y, columns(BLENDS)).fit().cov_params().to_numpy() @ x.T * 10 / 8  # Student's, on 10 df
    assert draws.values()[:, 0] == pytest.approx(first)
    assert np.cov(draws.values().T) == pytest.approx(expected, abs=0.03 * expected.max())


def test_a_linear_effect_is_the_contrast_across_the_range():
    effects = flexible(BLENDS, Y, model="linear").to_dict()["responses"]["y"]["effects"]
    theirs, sizes = sm.OLS(Y, BLENDS).fit(), [abs(each["effect"]) for each in effects]
    assert (len(sizes), sizes) == (3, sorted(sizes, reverse=True))
    for each in effects:
        contrast = theirs.t_test(0.7 * (1.5 * np.eye(3)["ABC".index(each["name"])] - 0.5))
        assert each["effect"] == pytest.approx(contrast.effect[0])
        assert each["interval"] == pytest.approx(contrast.conf_int()[0], abs=0.05 * np.ptp(each["interval"]))


def test_an_effect_is_taken_only_across_what_was_measured():
    blends = np.random.default_rng(3).dirichlet([200, 150, 100], 15)
    effects = {each.name: each for each in flexible(blends, 100 * blends[:, 0], model="linear").fits["y"].effects}
    assert effects["A"].effect == pytest.approx(100 * np.ptp(blends[:, 0]))


def test_confirmation_runs_are_judged_by_their_mean():
    analysis = flexible(BLENDS, Y, model="quadratic")
    theirs = sm.OLS(Y, columns(BLENDS)).fit()
    new, expected = theirs.get_prediction(columns(NEW[:1])), forecast(analysis.fits["y"], NEW[0], [3])
    centre, half = new.predicted_mean[0], stats.t.ppf(0.975, 10) * np.sqrt(new.se_mean[0] ** 2 + theirs.scale / 3)
    assert expected["means"]["3"] == pytest.approx([centre - half, centre + half], abs=0.04 * half)
    table = analysis.predict(frame_of(NEW[:1]), runs=3)
    assert table[["y prediction low", "y prediction high"]].iloc[0].tolist() == expected["means"]["3"]
    high = Reading(centre + 1.15 * half)  # which one run may well be, and the mean of three may not
    assert (judge(expected, [high]).confirmed, judge(expected, [high] * 3).confirmed) == (True, False)
    assert "is confirmed: the mean of 3 runs" in confirmation_sentence("y", expected, [Reading(centre)] * 3)
