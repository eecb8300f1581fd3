"""A best blend that someone would weigh, also after the plans have changed."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from mixdesign import ProblemError, best_blend, fit, next_runs, solve
from mixdesign.problem.typed_rules import rules_text, with_rules
from mixdesign.views.analysis_words import best_sentences, beyond_sentence
from tests.analysis.experiments import LOWER, blends_of, columns, flexible, frame_of, grid_of, problem_of
from tests.problems import make
from tests.process import MILL, OVEN

MODELS = ["flexible", "quadratic"]
TENTHS = np.array([(a, b, 10 - a - b) for a in range(11) for b in range(11 - a)]) / 10


def goal(model, **more):
    return [{"name": "y", "goal": "maximise", "model": model} | more]


@pytest.mark.parametrize("model", MODELS)
def test_it_stays_among_the_runs_and_says_which_way_to_go(model):
    rng = np.random.default_rng(0)
    blends = [0.5, 0.3, 0.1] + 0.1 * np.vstack([np.eye(3), rng.dirichlet([1] * 3, 9)])
    analysis = fit(
        make((), (), (), responses=goal(model)), frame_of(blends, y=90 * blends[:, 0] + rng.normal(0, 0.1, 12))
    )
    best = best_blend(analysis)
    assert best.proportions == pytest.approx([0.6, 0.3, 0.1], abs=0.01)
    assert (best.best_measured["run"], best.best_measured["proportions"]) == (1, pytest.approx([0.6, 0.3, 0.1]))
    assert 0.62 < best.beyond.proportions[0] < 0.7
    assert "with more A" in beyond_sentence(analysis, best)
    assert analysis.predict(frame_of(np.array([best.proportions, [1, 0, 0]])))["near the runs"].tolist() == [
        True,
        False,
    ]


@pytest.mark.parametrize("model", ["flexible", "linear"])
def test_it_keeps_out_of_a_corner_of_the_ranges_that_no_run_is_near(model):
    rng = np.random.default_rng(1)
    both = np.linspace(0.1, 0.4, 14)[:, None] + rng.normal(0, 0.01, (14, 2))
    blends = np.column_stack([both, 1 - both.sum(1)])
    y = 50 + 300 * (both[:, 0] - both[:, 1]) + rng.normal(0, 0.1, 14)
    a, b, _ = best_blend(fit(make((), (), (), responses=goal(model)), frame_of(blends, y=y))).proportions
    assert 0 < a - b < 0.08


@pytest.mark.parametrize("model", MODELS)
def test_a_corner_that_was_measured_and_is_poor_is_passed_over(model):
    y = 100 + 800 * TENTHS[:, 0] + np.random.default_rng(2).normal(0, 30, 66)
    y[-1] = 690
    analysis = fit(make((), (), (), responses=goal(model)), frame_of(TENTHS, y=y))
    best, new = best_blend(analysis), next_runs(analysis, 4).design.new
    assert 0.8 < best.proportions[0] < 0.95
    assert best.best_measured["run"] == y.argmax() + 1
    assert model == "flexible" or "run 66, where the measurement contradicts the model: y was 690" in best.warnings[0]
    assert (len(new), new.blends[:, 0].min() > 0.6, new.blends[:, 0].max() < 0.97) == (4, True, True)


@pytest.mark.parametrize("seed", range(3))
def test_no_supported_blend_beats_the_flexible_models_best(seed):
    rng = np.random.default_rng(seed)
    blends, grid = blends_of(4, 24, rng), grid_of(4)
    y = np.sin(7 * blends @ rng.normal(size=4)) + rng.normal(0, 0.05, 24)
    analysis = flexible(blends, y, goal="maximise", high=2)
    grid = grid[analysis.supports(grid) & (grid <= blends.max(0)).all(1) & (grid >= blends.min(0)).all(1)]
    assert best_blend(analysis).predictions["y"]["value"] >= analysis.fits["y"].value(grid).max() - 1e-9


def test_past_the_best_measurement_a_sure_blend_beats_a_marvellous_one():
    rng = np.random.default_rng(0)
    blends = blends_of(4, 24, rng)
    y = np.sin(7 * blends @ rng.normal(size=4)) + rng.normal(0, 0.05, 24)
    sure, highest = (best_blend(flexible(blends, y, goal="maximise", high=high)).predictions["y"] for high in (None, 2))
    assert y.max() <= sure["value"] < highest["value"]
    assert sure["confidence"][0] > highest["confidence"][0]


def test_assurance_gives_the_best_blend_that_keeps_the_limit_that_surely():
    rng = np.random.default_rng(3)
    blends, grid = np.vstack([LOWER[:3] + 0.7 * np.eye(3), blends_of(3, 17, rng)]), grid_of(3)
    u, v = blends @ [9, 3, 5] + rng.normal(0, 0.1, 20), blends @ [20, 8, 11] + rng.normal(0, 0.6, 20)
    responses = [{"name": "u", "goal": "maximise"}, {"name": "v", "goal": "within", "high": 13}]
    problem, frame = problem_of(3, responses, model="linear", assurance=0.9), frame_of(blends, u=u, v=v)

    def chance(y, limit, at):
        found = sm.OLS(y, blends).fit().get_prediction(at)
        return stats.t.cdf((limit - found.predicted_mean) / found.se_obs, 17)

    best, plain = (best_blend(fit(each, frame)) for each in (problem, problem.replace(assurance=None)))
    sure, at = grid[chance(v, 13, grid) >= 0.9], np.array([best.proportions])
    assert at[0] == pytest.approx(sure[sm.OLS(u, blends).fit().predict(sure).argmax()])
    assert best.chance == pytest.approx(chance(v, 13, at)[0])
    assert plain.chance < 0.6
    responses[1]["high"] = 11
    with pytest.raises(ProblemError, match=rf"99.9 %. The surest found has {int(100 * chance(v, 11, grid).max())} %"):
        best_blend(fit(problem.replace(responses=responses, assurance=0.999), frame))


@pytest.fixture(scope="module")
def with_clay():
    rng = np.random.default_rng(4)
    clay = np.repeat([0, 0.15, 0.3], 8)[:, None]
    blends = np.hstack([np.tile(TENTHS[[0, 5, 10, 45, 50, 65, 33, 24]], (3, 1)) * (1 - clay), clay])
    weights = [40, 50, 45, 60, 25, 0, 0, 0, 0, 200]
    return frame_of(blends, y=columns(blends).to_numpy() @ weights + rng.normal(0, 0.1, 24))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("way", ["constraint", "bounds", "removed"])
def test_an_ingredient_that_is_dropped_is_still_fitted(with_clay, model, way):
    whole = make((), (), (), (0, 0.3), responses=goal(model), step=0.01)
    problem = {
        "constraint": with_rules(whole, "D = 0%"),
        "bounds": make((), (), (), (0, 0), responses=goal(model), step=0.01),
        "removed": make((), (), (), responses=goal(model), step=0.01),
    }[way]
    analysis, without = fit(problem, with_clay), with_clay[:8]
    best = best_blend(analysis)
    assert analysis.predict(without)["y"].to_numpy() == pytest.approx(fit(whole, with_clay).predict(without)["y"])
    assert best.proportions == pytest.approx([0.3, 0.7, 0, 0], abs=0.1)
    assert "Today's limits rule that one out." in best_sentences(analysis, best)[-1]
    assert "16 runs are outside the region (runs 9 to 24)" in " ".join(analysis.notes)
    assert not next_runs(analysis, 3).design.new.blends[:, 3].any()


@pytest.mark.parametrize("model", MODELS)
def test_an_ingredient_that_is_added_is_not_recommended_but_tried(with_clay, model):
    earlier = with_clay[:8].drop(columns="D")
    analysis = fit(make((), (), (), (0, 0.3), responses=goal(model), step=0.01), earlier)
    before = fit(make((), (), (), responses=goal(model), step=0.01), earlier)
    assert best_blend(analysis).proportions == [*best_blend(before).proportions, 0]
    assert "D did not vary" in " ".join(analysis.notes)
    table = analysis.predict(frame_of(np.array([[0.5, 0.5, 0, 0], [0.4, 0.4, 0, 0.2]])))
    widths = table["y prediction high"] - table["y prediction low"]
    assert widths[1] > 2 * widths[0]
    assert 0 < next_runs(analysis, 4).design.new.blends[:, 3].max() < 0.15


def test_where_todays_limits_lie_beyond_the_runs_it_says_so():
    blends = TENTHS[TENTHS[:, 0] <= 0.3]
    best = best_blend(fit(make((0.6, 1), (), (), responses=goal("linear")), frame_of(blends, y=blends @ [9, 5, 2])))
    assert 0.6 <= best.proportions[0] < 0.7
    assert "lies beyond the runs" in best.warnings[0]


@pytest.mark.parametrize("model", MODELS)
def test_a_factor_can_be_held_for_the_advice_and_is_still_fitted(model):
    rng = np.random.default_rng(5)
    blends, oven, mill = rng.dirichlet([0.5] * 3, 48), np.tile([200, 220, 240], 16), rng.choice(MILL["levels"], 48)
    y = blends[:, 0] * (oven - 220) / 4 + 2 * blends[:, 1] + (mill == "fine") + rng.normal(0, 0.05, 48)
    frame, free = (
        frame_of(blends, Oven=oven, Mill=mill, y=y),
        make((), (), (), factors=[OVEN, MILL], responses=goal(model)),
    )
    held = with_rules(free, "oven = 205\nMill = Medium")
    best = best_blend(analysis := fit(held, frame))
    assert (best.settings, np.argmax(best.proportions)) == ((205, "medium"), 1)
    assert np.argmax(best_blend(fit(free, frame)).proportions) == 0
    assert {tuple(point["settings"]) for point in next_runs(analysis, 3).to_dict()["points"]} == {(205, "medium")}
    assert with_rules(free, rules_text(held)) == held
    with pytest.raises(ProblemError, match="Oven is held at one setting"):
        solve(held.replace(max_runs=30))


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        ("Oven = 300", "outside its range"),
        ("Oven <= 220", "only be held"),
        ("Mill = fien", "'fine'"),
        ("Oven = 400 °F", "must be a number"),
    ],
)
def test_a_factor_that_cannot_be_held_so_is_refused(rule, said):
    with pytest.raises(ProblemError, match=said):
        with_rules(make((), (), factors=[OVEN, MILL]), rule)


@pytest.mark.parametrize("model", MODELS)
def test_blends_that_could_not_be_made_are_kept_away_from(model):
    blends = TENTHS[(TENTHS * 10 % 2 == 0).all(1)]
    failed = (blends[:, 1] == 0) & (blends[:, 0] > 0.3) & (blends[:, 0] < 0.7)
    y = 20 * blends[:, 0] * blends[:, 2] + np.random.default_rng(6).normal(0, 0.05, len(blends))
    analysis = fit(make((), (), (), responses=goal(model)), frame_of(blends, y=np.where(failed, "failed", y)))
    advice = np.vstack([best_blend(analysis).proportions, next_runs(analysis, 4).design.new.blends])
    distances = np.linalg.norm(advice[:, None] - blends, axis=2)
    assert distances[:, failed].min() > 0.2
    assert "Marked as failed: runs {} and {}".format(*np.flatnonzero(failed) + 1) in " ".join(analysis.notes)


def test_a_dropped_ingredient_without_a_price_does_not_make_its_runs_cheap(with_clay):
    responses = [*goal("quadratic"), {"name": "Cost", "from_prices": True, "goal": "minimise"}]
    problem = problem_of(3, responses).replace(
        ingredients=[{"name": name, "price": 2 + at} for at, name in enumerate("ABC")]
    )
    run = best_blend(fit(problem, with_clay)).best_measured
    assert (run["proportions"][3], run["values"]["Cost"]) == (
        0,
        pytest.approx(np.dot(run["proportions"], [2, 3, 4, 0])),
    )


def test_a_blend_that_meets_an_eased_equality_is_inside_the_region_and_says_so():
    problem = make(*[(0.1, 0.6)] * 4, model="flexible", step=0.01, responses=goal("flexible"))
    problem = problem.replace(constraints=[{"coefficients": {"C": 1, "A": -2.28}, "lower": 0, "upper": 0}])
    a, b = np.random.default_rng(0).uniform([0.1, 0.1], [0.17, 0.3], (10, 2)).T
    analysis = fit(problem, frame_of(np.column_stack([a, b, 2.28 * a, 1 - 3.28 * a - b]), y=20 + 30 * a + 9 * b))
    best = best_blend(analysis)
    table = analysis.predict(frame_of(np.array([best.proportions, [0.15, 0.2, 0.4, 0.25]])))
    assert table["inside region"].tolist() == [True, False]
    assert "So that is eased" in " ".join(best.warnings)
