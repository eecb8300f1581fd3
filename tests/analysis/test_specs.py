"""The assurance 'auto', what safety costs, and the alternatives, against brute force with statsmodels' intervals."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from mixdesign import Problem, ProblemError, best_blend, fit
from mixdesign.analysis.optimising.safety import best_by_alternative, safety_curve
from mixdesign.problem.notes import Caution
from mixdesign.studies.forms.draft import Draft
from mixdesign.views import safety
from mixdesign.views.analysis_words import best_sentences, is_likely_to_pass
from tests.analysis.experiments import LOWER, blends_of, flexible, frame_of, grid_of, problem_of
from tests.problems import make

RNG = np.random.default_rng(3)
BLENDS, GRID = np.vstack([LOWER[:3] + 0.7 * np.eye(3), blends_of(3, 17, RNG)]), grid_of(3)
U, V = BLENDS @ [3, 9, 6] + RNG.normal(0, 0.3, 20), BLENDS @ [20, 14, 8] + RNG.normal(0, 0.6, 20)
COST = {"name": "Cost", "from_prices": True, "goal": "minimise"}
PRICES = np.array([1, 2, 3])


def chance(y, low, high, at, blends=BLENDS):
    found = sm.OLS(y, blends).fit().get_prediction(at)
    return np.diff(stats.t.cdf((np.array([[low], [high]]) - found.predicted_mean) / found.se_obs, found.df), axis=0)[0]


def analysis_of(u, v, assurance="auto"):
    responses = [{"name": "u", "goal": "within"} | u, {"name": "v", "goal": "within"} | v, COST]
    return fit(problem_of(3, responses, model="linear", assurance=assurance), frame_of(BLENDS, u=U, v=V))


def test_auto_gives_the_cheapest_blend_that_meets_all_specs_four_times_in_five():
    analysis = analysis_of({"low": 6}, {"high": 14})
    best, chances = best_blend(analysis), chance(U, 6, np.inf, GRID) * chance(V, -np.inf, 14, GRID)
    assert PRICES @ best.proportions == pytest.approx((GRID @ PRICES)[chances >= 0.8].min())
    assert best.chance == pytest.approx(chances[np.abs(GRID - best.proportions).sum(1).argmin()])
    assert (best.warnings, best.safer, is_likely_to_pass(analysis, best)) == ((), None, True)
    assert all(each.chance >= 0.8 for each in best.runners_up)


def test_without_an_assurance_the_blend_sits_on_its_limits_and_a_safer_one_comes_with_it():
    analysis = analysis_of({"low": 6}, {"high": 14}, None)
    best, auto = best_blend(analysis), best_blend(analysis_of({"low": 6}, {"high": 14}))
    assert (best.chance < 0.6, is_likely_to_pass(analysis, best)) == (True, False)
    assert best.to_dict()["safer"]["proportions"] == auto.proportions
    (caution,) = (each for each in best_sentences(analysis, best) if isinstance(each, Caution))
    assert f"A safer blend has {100 * auto.chance:.0f} %" in caution
    assert "Desirability" not in " ".join(best_sentences(analysis, best))


@pytest.mark.parametrize(("low", "conflict"), [(7.0, ()), (7.9, ("u", "v"))])
def test_where_no_blend_is_safe_auto_gives_the_surest_with_a_warning(low, conflict):
    analysis = analysis_of({"low": low}, {"low": 12, "high": 12.5})
    best, chances = best_blend(analysis), chance(U, low, np.inf, GRID) * chance(V, 12, 12.5, GRID)
    assert best.chance == pytest.approx(chances.max(), abs=2e-3)
    assert "with a chance of 80 %. This one is the surest found" in best.warnings[0]
    assert (best.conflict, is_likely_to_pass(analysis, best)) == (conflict, False)


def test_auto_is_no_error_for_a_spec_out_of_reach_or_a_model_without_intervals():
    best = best_blend(analysis_of({"low": 500}, {"high": 30}))
    assert (best.conflict, best.proportions) == (("u",), pytest.approx([0.1, 0.9, 0]))
    problem = problem_of(3, [{"name": "u", "goal": "within", "low": 6}, COST], model="linear", assurance="auto")
    best = best_blend(fit(problem, frame_of(BLENDS[:3], u=U[:3])))
    assert (best.chance, "cannot be assured" in best.warnings[0]) == (None, True)


def test_the_acceptable_end_of_a_goal_is_a_spec_and_the_worst_measurement_is_none():
    analysis = analysis_of({"goal": "maximise", "low": 7}, {"goal": "minimise"})
    best = best_blend(analysis)
    assert 0.8 <= best.chance == pytest.approx(chance(U, 7, np.inf, np.array([best.proportions]))[0])
    assert "% (u at least 7). Desirability" in best_sentences(analysis, best)[0]


def test_with_specs_alone_auto_gives_the_surest_blend():
    responses = [{"name": "u", "goal": "within", "low": 5.5}, {"name": "v", "goal": "within", "low": 14}]
    best = best_blend(fit(problem_of(3, responses, model="linear", assurance="auto"), frame_of(BLENDS, u=U, v=V)))
    assert best.chance == pytest.approx((chance(U, 5.5, np.inf, GRID) * chance(V, 14, np.inf, GRID)).max())


@pytest.mark.parametrize("seed", range(2))
def test_on_a_lattice_too_large_to_list_auto_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    blends, grid = np.vstack([LOWER[:4] + 0.65 * np.eye(4), blends_of(4, 20, rng)]), grid_of(4)
    y = 10 + blends @ [0, 2, 5, 4] + np.sin(5 * blends[:, 1]) + rng.normal(0, 0.1, 24)
    responses = [{"name": "y", "goal": "within", "low": 12.8}, COST]
    analysis = fit(problem_of(4, responses, model="flexible", assurance="auto"), frame_of(blends, y=y))
    best = best_blend(analysis)
    cheaper = grid[(grid @ [1, 2, 3, 4] < best.predictions["Cost"]["value"] - 0.011) & analysis.supports(grid)]
    assert analysis.fits["y"].value_and_chance(cheaper, 12.8, np.inf)[1].max() < 0.8 <= best.chance


def test_no_blend_is_both_surer_and_cheaper_than_a_point_of_the_curve():
    analysis = analysis_of({"low": 6}, {"high": 14})
    curve = safety_curve(analysis, best_blend(analysis))
    chances, own = (chance(U, 6, np.inf, at) * chance(V, -np.inf, 14, at) for at in (GRID, curve.rows))
    assert (own[0], own[-1] < 0.2) == (pytest.approx(chances.max()), True)
    assert curve.chances_at(curve.rows) == pytest.approx(own)
    for row, sure in zip(curve.rows, own, strict=True):
        assert PRICES @ row == pytest.approx((GRID @ PRICES)[chances >= min(sure, 0.995) - 1e-9].min())
    assert f"{(GRID @ PRICES)[chances >= 0.8].min():.4g} at 8" in next(safety.curve_sentences(curve))


def test_each_alternative_has_its_own_best_blend():
    problem = make((0.3, 1), (), (), (), choices=[{"among": ["B", "C", "D"], "at_most": 1}], step=0.01, model="linear")
    problem = problem.replace(
        ingredients=[item.model_copy(update={"price": 1.0 + at}) for at, item in enumerate(problem.ingredients)],
        responses=[{"name": "y", "goal": "within", "low": 3}, COST],
        assurance="auto",
    )
    lines = [np.outer(np.arange(1, 71) / 100, np.eye(4)[at] - np.eye(4)[0]) + np.eye(4)[0] for at in (1, 2, 3)]
    blends = np.vstack([line[[0, 20, 45, 69]] for line in lines])
    y = blends @ [1, 6, 14, 12] + np.random.default_rng(0).normal(0, 0.2, 12)
    analysis = fit(problem, frame_of(blends, y=y))
    found = best_by_alternative(analysis, best_blend(analysis))
    for name, line in zip("BCD", lines, strict=True):
        assert found[name].proportions == pytest.approx(line[chance(y, 3, np.inf, line, blends) >= 0.8][0])


def test_the_best_measured_run_may_be_one_that_gave_only_a_limit():
    y = ["<0.5" if value < 12 else f"{value / 20:.2f}" for value in V]
    analysis = flexible(BLENDS, y, goal="within", high=0.55)
    best = best_blend(analysis)
    assert y[best.best_measured["run"] - 1] == best.best_measured["limits"]["y"] == "<0.5"
    assert best.best_measured["values"] == {"y": None}
    assert "with y <0.5." in best_sentences(analysis, best)[-1]
    assert y[best_blend(flexible(BLENDS, y, goal="within", low=0.3)).best_measured["run"] - 1] != "<0.5"


def test_runs_that_cannot_rank_the_blends_say_so():
    with pytest.raises(ProblemError, match="Every run failed for y, so there is no best blend"):
        best_blend(flexible(BLENDS, ["failed"] * 20, goal="maximise"))
    with pytest.raises(ProblemError, match="y never varied: it is 5 in every run"):
        best_blend(flexible(BLENDS, [5] * 20, goal="maximise"))
    responses = [{"name": "u", "goal": "maximise"}, {"name": "v", "goal": "maximise"}]
    best = best_blend(fit(problem_of(3, responses, model="linear"), frame_of(BLENDS, u=U, v=5)))
    assert (best.proportions, best.conflict) == (pytest.approx([0.1, 0.9, 0]), ())
    assert "v never varied" in best.warnings[0]


def test_a_new_study_has_auto_and_a_problem_file_keeps_its_word():
    problem = problem_of(3)
    assert Draft.new(problem).to_problem().assurance == "auto"
    assert Draft.new(problem.replace(assurance=0.9)).to_problem().assurance == 0.9
    assert Problem.model_validate_json(problem.replace(assurance="Auto").model_dump_json()).assurance == "auto"
    for wrong, words in (("sure", "must be 'auto' or a chance"), (90, "assurance is 90")):
        with pytest.raises(ProblemError, match=words):
            problem.replace(assurance=wrong)
