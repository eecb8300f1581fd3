"""What is claimed of a model, against refitting without each blend."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.surfaces import recipe, uniform_blends
from mixdesign import best_blend, fit
from mixdesign.analysis.data.measurements import Measurements
from mixdesign.analysis.fitting.analysis import analyse
from mixdesign.views.analysis_tables import method_sentences, statistics_tables
from mixdesign.views.verdicts import box_cox_hint, verdict
from tests.analysis.experiments import blends_of, flexible, frame_of, grid_of, surface
from tests.problems import make

CENTROID = np.array([*np.eye(3), *(1 - np.eye(3)) / 2, [1 / 3] * 3])


def on_the_simplex(blends, y, **response):
    return fit(make((), (), (), step=0.05, responses=[{"name": "y"} | response]), frame_of(blends, y=y))


@pytest.mark.parametrize(
    ("model", "tolerance"),
    [({"model": "quadratic", "transform": "log"}, 1e-6), ({"model": "auto"}, 1e-6), ({"model": "flexible"}, 0.08)],
)
def test_r2_unseen_is_that_of_fitting_anew_without_each_blend(model, tolerance):
    rng = np.random.default_rng(0)
    blends, which = blends_of(3, 16, rng), np.r_[0:13, 0:3]
    y = surface(3, rng, "special_cubic")(blends) + rng.normal(0, 0.3, 16)
    predicted = np.zeros(16)
    for out in (which == blend for blend in range(13)):
        predicted[out] = flexible(blends[~out], y[~out], **model).fits["y"].value(blends[out])
    expected = 1 - np.mean((y - predicted) ** 2) / y.var()
    assert flexible(blends, y, **model).to_dict()["responses"]["y"]["r2_unseen"] == pytest.approx(
        expected, abs=tolerance
    )


@pytest.mark.parametrize(("model", "runs"), [("flexible", 16), ("auto", 42)])
def test_pure_noise_is_not_praised_and_gets_no_p_value(model, runs):
    rng, problem = np.random.default_rng(1), recipe(8, model)
    for _ in range(6):
        data = Measurements(rng.permutation(uniform_blends(problem))[:runs], {"y": rng.normal(50, 5, runs)})
        model = analyse(problem, data).fits["y"]
        assert verdict(model)[0].startswith("The model predicts poorly")
        assert [model.to_dict()[name] for name in ("p", "lack_of_fit")] == [None, None]
        assert not any("p" in table.header for table in statistics_tables(model))


def test_auto_keeps_plain_pairs_however_few_runs_are_spare():
    blends = CENTROID[[*range(7), 3, 4, 6]]
    analysis = on_the_simplex(blends, [70, 80, 60, 95, 91, 94, 96, 95.3, 91.4, 96.2], model="auto", goal="maximise")
    assert {"A*B", "A*C", "B*C"} <= set(analysis.to_dict()["responses"]["y"]["terms"])
    assert max(best_blend(analysis).proportions) < 0.8
    assert "no ANOVA" in " ".join(method_sentences(analysis.fits["y"]))


@pytest.mark.parametrize("model", ["quadratic", "flexible"])
@pytest.mark.parametrize("factors", [[], [{"name": "Age", "lower": 1, "upper": 28}]])
def test_copied_rows_count_once(model, factors):
    rng = np.random.default_rng(2)
    once = frame_of(rng.dirichlet([1] * 3, 9), y=rng.uniform(3, 9, 9).round(1))
    copied = pd.concat([once.assign(Age=age) for age in (1, 7, 14, 28)]).sort_index()
    problem = make((), (), (), responses=[{"name": "y", "model": model}])
    analysis, expected = fit(problem.replace(factors=factors), copied), fit(problem, once).to_dict()["responses"]["y"]
    found = analysis.to_dict()["responses"]["y"]
    assert [found[name] for name in ("runs", "rmse", "r2_unseen")] == pytest.approx(
        [9, expected["rmse"], expected["r2_unseen"]]
    )
    assert found["lack_of_fit"] is None
    assert "9 of its 36 rows count" in " ".join(analysis.notes)


@pytest.mark.parametrize("model", ["quadratic", "flexible"])
def test_scores_that_tie_are_repeats_and_keep_an_interval_for_their_rounding(model):
    analysis = on_the_simplex(CENTROID[[*range(6), 3, 4, 5]], [2, 4, 3, 7, 5, 6, 7, 5, 6], model=model, goal="maximise")
    assert analysis.to_dict()["responses"]["y"]["runs"] == 9
    assert np.ptp(best_blend(analysis).predictions["y"]["prediction"]) > 1


def test_box_cox_names_the_nearest_transform_even_if_its_interval_just_misses_it():
    blends = grid_of(3, 10)
    y = (1 + 0.1 * (blends @ [0, 8, 4]) + np.random.default_rng(3).normal(0, 0.001, len(blends))) ** 10
    model = flexible(blends, y, model="linear").fits["y"]
    assert model.polynomial.solution.box_cox()[0] > 0
    assert "Try the logarithm" in box_cox_hint(model)


def test_a_poor_verdict_says_what_would_help():
    rng = np.random.default_rng(4)
    blends = blends_of(3, 30, rng, 0)
    hump = np.exp(-((blends[:, 0] - 0.35) ** 2) / 0.02)
    assert "The flexible model reaches" in verdict(flexible(blends, hump, model="linear").fits["y"])[0]
    y = rng.normal(size=(2, 10))
    scatter = f"Repeats of one blend scatter by {y.var(0, ddof=1).mean() ** 0.5:.2g}"
    assert scatter in verdict(flexible(np.vstack([blends[:10]] * 2), y.ravel()).fits["y"])[0]
    steady = np.tile(y[1, :7], 2) + rng.normal(0, 0.05, 14)
    assert "Repeats agree" in verdict(flexible(np.vstack([blends[:7]] * 2), steady).fits["y"])[0]
    assert "There are 7 different blends" in verdict(flexible(blends[:7], y[1, :7]).fits["y"])[0]


def test_a_percentage_past_100_is_doubted_and_an_inverse_keeps_to_where_it_has_a_value():
    blends = CENTROID[[*range(6), 3, 4, 5]]
    share = on_the_simplex(blends, [72, 98.5, 61, 99.6, 80, 96, 99.2, 81, 95], goal="maximise", unit="%")
    assert "no run is above 100" in " ".join(best_blend(share).warnings)
    inverse = on_the_simplex(blends, [2, 21, 1.4, 26, 3, 6, 28, 3.1, 6.3], goal="maximise", transform="inverse")
    assert best_blend(inverse).predictions["y"]["value"] < 100
    assert "no value at all" in " ".join(verdict(inverse.fits["y"]))
    assert 0 < inverse.predict(frame_of(np.random.default_rng(5).dirichlet([1] * 3, 200)))["y"].isna().mean() < 0.5
