"""Learning from another study, and from other readings of the same runs."""

import numpy as np
import pandas as pd
import pytest

from mixdesign import ProblemError, best_blend, fit, next_runs
from mixdesign.analysis.models.flexible.sources import SLOPE_SPREAD, Coupling, RunReadings, SourceValues
from mixdesign.views.verdicts import verdict
from tests.analysis.experiments import blends_of, frame_of, grid_of, problem_of

PROBLEM = problem_of(4, [{"name": "y", "goal": "maximise"}], model="flexible")
EARLY = PROBLEM.replace(responses=[{"name": "y", "goal": "maximise", "learns_from": ["early"]}, {"name": "early"}])
UNSEEN = blends_of(4, 200, np.random.default_rng(99), 0)


def truth(blends):
    a, b, c, d = blends.T
    return 20 + 6 * np.sin(7 * a) + 30 * b * c + 4 * np.exp(-8 * d)


def table(runs, seed, source=truth, noise=0.2):
    rng = np.random.default_rng(seed)
    blends = blends_of(4, runs, rng, 0)
    return frame_of(blends, y=source(blends) + rng.normal(0, noise, runs))


def error(analysis):
    return np.sqrt(np.mean((analysis.predict(frame_of(UNSEEN))["y"] - truth(UNSEEN)) ** 2))


def related_of(analysis):
    return analysis.to_dict()["responses"]["y"]["related"]


def test_the_prior_is_that_of_a_random_slope_times_a_random_source():
    rng, draws, run_variance = np.random.default_rng(0), 400_000, 0.3
    root, means = rng.normal(size=(3, 3)) / 2, np.array([1.0, -0.5, 0.2])
    true = means + rng.normal(size=(draws, 3)) @ root.T
    # The first run has an exact reading, the second a vague one, and the third none.
    known, readings = np.array([1, 0.4, 0]), np.array([1.3, -1.0, 0])
    errors = known * (readings - true) + rng.normal(size=(draws, 3)) * np.sqrt(run_variance * (1 - known))
    values = rng.normal(0.8, 0.8 * SLOPE_SPREAD, (draws, 1)) * (true + 0.7 * errors)

    seen = RunReadings(known * (readings - means), known, np.zeros(3))
    source = SourceValues(means, np.diag(root @ root.T), root @ root.T, None, seen, run_variance)
    coupling = Coupling(*np.array([0.8, 0.1, 0.7]).reshape(3, 1, 1))
    assert coupling.mean(source)[0] == pytest.approx(values.mean(0), abs=0.005)
    assert coupling.among_runs(source)[0] == pytest.approx(np.cov(values.T), abs=0.005)


def test_each_component_is_the_gaussian_conditional_of_that_prior():
    own = table(9, 0)
    process = fit(PROBLEM, own, related=[table(30, 1)]).fits["y"].posterior
    (source, coupling, _), rows = process.borrowings[0], np.vstack([own.to_numpy()[:, :4], UNSEEN[:3]])
    values, coded, belief = source.at(rows), process.coding.code(rows), process.at(UNSEEN[:3])
    assert process.centres(UNSEEN[:3]) == pytest.approx(belief.truth.centres)
    for part in (0, -1):
        slope = coupling.slope[part, 0]
        spread = (SLOPE_SPREAD * slope) ** 2
        joint = process.kernels.between(coded, coded)[part] + spread * np.outer(values.means, values.means)
        joint += (slope**2 + spread) * values.covariances(np.arange(12))
        gain = np.linalg.solve(joint[:9, :9] + np.diag(process.scatter[part]), joint[:9, 9:]).T
        means = slope * values.means
        assert belief.truth.centres[part] == pytest.approx(means[9:] + gain @ (process.targets[part] - means[:9]))
        left = joint[9:, 9:] - gain @ joint[:9, 9:]
        assert belief.covariances(np.arange(3))[part] == pytest.approx(left, abs=1e-7)
        assert belief.truth.spreads[part] ** 2 == pytest.approx(np.diag(left), abs=1e-7)


@pytest.mark.parametrize("source", [truth, lambda x: 5 + 40 * truth(x), lambda x: 60 - truth(x)])
def test_a_study_with_the_same_pattern_helps_however_it_is_scaled(source):
    own = table(10, 0)
    helped = fit(PROBLEM, own, related=[table(50, 1, source)])
    assert error(helped) < error(fit(PROBLEM, own)) / 2
    (found,) = related_of(helped)
    assert (found["name"], found["helps"], found["runs"]) == ("Related table 1", True, 50)
    assert (
        f"helps: cross-validated R² is {int(100 * found['r2_with']) / 100:.2f} with it" in verdict(helped.fits["y"])[-1]
    )
    fresh = truth(UNSEEN) + np.random.default_rng(2).normal(0, 0.2, len(UNSEEN))
    ends = helped.predict(frame_of(UNSEEN))
    assert np.mean((ends["y prediction low"] < fresh) & (fresh < ends["y prediction high"])) > 0.88


def test_a_study_that_does_not_help_changes_nothing_even_beside_one_that_does():
    own, noise, good = table(16, 0), table(40, 1, lambda x: np.full(len(x), 20), 3), table(50, 2)
    with_noise = fit(PROBLEM, own, related=[noise])
    assert [(each["helps"], each["used"]) for each in related_of(with_noise)] == [(False, False)]
    assert "left out" in verdict(with_noise.fits["y"])[-1]
    assert error(with_noise) == error(fit(PROBLEM, own))
    both = fit(PROBLEM, own, related=[noise, good])
    assert [each["helps"] for each in related_of(both)] == [False, True]
    assert error(both) == error(fit(PROBLEM, own, related=[good]))


def test_with_few_runs_it_says_that_it_cannot_tell():
    analysis = fit(PROBLEM, table(5, 0), related=[table(40, 1)])
    assert related_of(analysis)[0]["helps"] is None
    assert "no telling yet whether Related table 1 helps" in verdict(analysis.fits["y"])[-1]
    refused = fit(PROBLEM, table(2, 0), related=[table(40, 1)])
    with pytest.raises(ProblemError, match=r"Measure 3 or more\. Only those can show how it is related"):
        best_blend(refused)


def test_the_studys_own_runs_cannot_be_borrowed_to_predict_themselves():
    own, others = table(12, 0, noise=4), table(6, 1, noise=4)
    assert related_of(fit(PROBLEM, own, related=[own])) == []
    assert related_of(fit(PROBLEM, own, related=[pd.concat([own, others])]))[0]["runs"] == 6


def test_grades_that_agree_by_chance_are_no_copies():
    scored = PROBLEM.replace(responses=[{"name": "y", "kind": "score", "lowest": 1, "highest": 5}])
    own = table(12, 0).assign(y=[1, 2, 3, 4] * 3)
    assert related_of(fit(scored, own, related=[own.assign(y=[1, 2, 3, 5] * 3)]))[0]["runs"] == 12
    assert related_of(fit(scored, own, related=[own])) == []


def test_borrowed_runs_are_never_the_best_measured_nor_done_and_use_no_stock():
    own, problem = table(10, 0), PROBLEM.with_stock({"A": 1})
    analysis = fit(problem, own, related=[table(50, 1, lambda x: truth(x) + 50)])
    assert best_blend(analysis).best_measured["values"]["y"] == own["y"].max()
    result = next_runs(analysis, 3, effort="quick")
    assert sum(point.replicates for point in result.problem.done) == 10
    assert result.runs == 3
    assert result.problem.ingredients[0].stock == 1


def test_the_best_blend_may_lie_where_only_a_helping_study_has_been():
    def peaked(blends):
        return truth(blends) + 25 * blends[:, 2]

    many = table(300, 0, peaked)
    own, grid = many[many["C"] < 0.15][:12], grid_of(4, 20)
    alone, helped = (best_blend(fit(PROBLEM, own, related=x)).proportions for x in ([], [table(60, 1, peaked)]))
    shortfalls = peaked(grid).max() - peaked(np.array([alone, helped]))
    assert shortfalls[1] < 1 < shortfalls[0] / 3


def test_an_ingredient_that_only_the_other_study_varied_gets_its_effect():
    rng = np.random.default_rng(0)
    blends = np.column_stack([0.9 * blends_of(3, 12, rng, 0), np.full(12, 0.1)])
    own = frame_of(blends, y=truth(blends) + rng.normal(0, 0.2, 12))
    helped = fit(PROBLEM, own, related=[table(60, 1)])
    assert error(helped) < error(fit(PROBLEM, own)) / 2
    assert not any("did not vary" in note for note in helped.notes)
    with_noise = fit(PROBLEM, own, related=[table(40, 1, lambda x: np.full(len(x), 20), 3)])
    assert any("D did not vary" in note for note in with_noise.notes)
    assert error(with_noise) == error(fit(PROBLEM, own))


def test_a_polynomial_says_that_it_cannot_learn_and_no_choice_means_the_flexible_model():
    own, other = table(14, 0), table(40, 1)
    assert fit(PROBLEM.replace(model="quadratic"), own, related=[other]).fits["y"].model == "flexible"
    chosen = fit(PROBLEM.replace(responses=[{"name": "y", "model": "linear"}]), own, related=[other])
    assert related_of(chosen)[0]["used"] is False
    assert verdict(chosen.fits["y"])[-1].code == "polynomial-cannot-learn"


@pytest.mark.parametrize("own", [None, pd.DataFrame(columns=[*"ABCD", "y"]), table(2, 0)])
def test_first_runs_aim_at_the_goal_and_some_test_the_other_study(own):
    result = next_runs(fit(PROBLEM, own, related=[table(50, 1)]), 6, effort="quick")
    points = result.to_dict()["points"]
    values, everywhere = truth(np.array([point["proportions"] for point in points])), truth(grid_of(4, 20))
    assert (values > np.quantile(everywhere, 0.9)).sum() >= 2
    assert np.ptp(values) > everywhere.std()
    assert any("the runs go by Related table 1" in note for note in result.notes)


def test_first_runs_need_a_study_on_the_same_scale():
    def first_runs(unit, factor):
        problem = PROBLEM.replace(responses=[{"name": "y", "unit": "Pa·s", "goal": "within", "low": 21, "high": 22}])
        other = table(50, 1).assign(y=lambda x: factor * x["y"]).rename(columns={"y": f"y ({unit})"})
        return next_runs(fit(problem, related=[other]), 2, effort="quick").to_dict()["points"]

    assert min(abs(truth(np.array([x["proportions"] for x in first_runs("cP", 1000)])) - 21.5)) < 1
    with pytest.raises(ProblemError, match="no response on the same scale"):
        first_runs("KU", 4)


def early_table(read, batch_scatter, seed=0):
    """Each batch is off by the same amount at both times. Also returns all late readings."""
    rng = np.random.default_rng(seed)
    blends = blends_of(4, 40, rng, 0)
    made = truth(blends) + rng.normal(0, batch_scatter, 40)
    late = made + rng.normal(0, 0.1, 40)
    return frame_of(blends, early=made / 3 + rng.normal(0, 0.03, 40)).assign(y=pd.Series(late[:read])), late


def test_a_run_that_awaits_its_result_is_forecast_from_its_own_early_reading():
    runs, late = early_table(12, 1.5)
    runs = runs.astype({"y": object})
    runs.loc[38, "y"], runs.loc[39, "early"] = "failed", None
    analysis = fit(EARLY, runs)
    described = analysis.to_dict()["responses"]["y"]
    forecasts = pd.DataFrame(described["forecasts"])
    assert (described["runs"], forecasts["run"].tolist()) == (12, list(range(13, 39)))
    assert np.sqrt(np.mean((forecasts["value"] - late[12:38]) ** 2)) < 0.4  # the blend alone leaves 1.5
    low, high = np.array(forecasts["prediction"].tolist()).T
    assert np.mean((low < late[12:38]) & (late[12:38] < high)) > 0.85
    assert np.median(high - low) < 2
    assert best_blend(analysis).best_measured["run"] <= 12
    # A new blend has no early reading, so it is still as unsure as the batches are.
    new = analysis.predict(frame_of(UNSEEN))
    late, early = (np.median(new[f"{name} prediction high"] - new[f"{name} prediction low"]) for name in ("y", "early"))
    assert late == pytest.approx(3 * early, rel=0.15)


def test_a_middle_reading_that_no_awaited_run_has_yet_does_not_blur_the_forecasts():
    runs, _ = early_table(12, 0.5)
    responses = [{"name": "y", "learns_from": ["early", "middle"]}, {"name": "early"}, {"name": "middle"}]
    both = fit(PROBLEM.replace(responses=responses), runs.assign(middle=runs["y"] / 2))
    assert both.awaited("y") == fit(EARLY, runs).awaited("y")
    assert verdict(both.fits["y"])[-1] == "middle is left out for now, since every run that has it has y too."


def test_the_claimed_r2_is_for_blends_that_have_no_early_reading_either():
    runs, _ = early_table(40, 6)
    late, early = fit(EARLY, runs).to_dict()["responses"].values()
    assert late["related"][0]["r2_with"] > 0.98
    assert late["r2_unseen"] == pytest.approx(early["r2_unseen"], abs=0.06)
    assert early["r2_unseen"] < 0.5


def test_limits_and_grades_can_teach_and_learn():
    runs, late = early_table(14, 0.5)
    limit = runs["early"].quantile(0.3)
    runs["early"] = [f"<{limit}" if x < limit else x for x in runs["early"]]
    grades = 1 + (late[:, None] > np.quantile(late, [0.2, 0.4, 0.6, 0.8])).sum(1)
    responses = [{"name": "y", "kind": "score", "lowest": 1, "highest": 5, "learns_from": ["early"]}, {"name": "early"}]
    analysis = fit(PROBLEM.replace(responses=responses), runs.assign(y=pd.Series(grades[:14])))
    forecasts = analysis.awaited("y")
    assert np.mean(np.abs([each.value for each in forecasts] - grades[14:])) < 0.6
    assert {end for each in forecasts for end in (each.low, each.high)} <= {1, 2, 3, 4, 5}


def test_without_a_late_reading_it_says_what_is_missing():
    with pytest.raises(ProblemError, match=r"y cannot be estimated from 0 measured runs.* related to early"):
        best_blend(fit(EARLY, early_table(0, 1)[0]))


@pytest.mark.parametrize(
    ("sources", "message"),
    [(["y"], "no other measured response"), (["erly"], "early"), (["early"] * 2, "twice"), (["Cost"], "no other")],
)
def test_a_response_learns_only_from_other_measured_ones(sources, message):
    responses = [{"name": "y", "learns_from": sources}, {"name": "early"}, {"name": "Cost", "from_prices": True}]
    with pytest.raises(ProblemError, match=message):
        PROBLEM.replace(responses=responses)
