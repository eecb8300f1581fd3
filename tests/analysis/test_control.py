import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mixdesign
from mixdesign import Problem, ProblemError
from mixdesign.analysis.fitting.drift import repeats_of
from mixdesign.analysis.optimising.desirability import aims_of

NAMES, CONTROL = ["A", "B", "New", "Old"], [0.5, 0.3, 0.0, 0.2]
BLENDS = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0.4, 0.3, 0.3, 0], CONTROL])
SLOPES = np.array([10, 14, 30, 18])
WITHIN_A_TENTH = {"name": "Y", "goal": "within", "against_control": "ratio", "low": 0.9, "high": 1.1}


def problem(*responses, **fields):
    prices = dict(zip(NAMES, (1, 2, 5, 4), strict=True))
    ingredients = [{"name": x, "upper": 0 if x == "Old" else 1, "price": price} for x, price in prices.items()]
    usual = {"model": "linear", "step": 0.02, "ingredients": ingredients, "control": {"proportions": CONTROL}}
    return Problem(**usual | {"responses": responses} | fields)


def table(day_scatter=0.0, days=3):
    rng, blends = np.random.default_rng(0), np.tile(BLENDS, (days, 1))
    day = np.arange(days).repeat(len(BLENDS))
    y = blends @ SLOPES + rng.normal(0, 0.3, len(blends)) + day_scatter * rng.normal(size=days)[day]
    return pd.DataFrame(blends, columns=NAMES).assign(Y=y, **({"Block": day + 1} if day_scatter else {}))


def test_the_chance_of_a_difference_from_the_control_is_that_of_a_t_contrast():
    data, blend = table(), np.array([0.6, 0.3, 0.1, 0])
    spec = {"name": "Y", "goal": "within", "against_control": "difference", "low": 0}
    (aim,) = aims_of(mixdesign.fit(problem(spec), data))
    x, contrast = data[NAMES].to_numpy(), blend - CONTROL
    estimates, (squares,), *_ = np.linalg.lstsq(x, data["Y"])
    spread = np.sqrt(squares / 11 * (1 + contrast @ np.linalg.solve(x.T @ x, contrast)))
    assert aim.chance(blend[None])[0] == pytest.approx(stats.t.cdf(contrast @ estimates / spread, 11), abs=0.005)


@pytest.mark.parametrize("model", ["linear", "flexible"])
def test_a_days_shift_cancels_against_the_control_but_not_against_plain_limits(model):
    data, fields = table(day_scatter=2, days=4), {"blocks": {"size": 5}, "model": model}
    (relative,) = aims_of(mixdesign.fit(problem(WITHIN_A_TENTH, **fields), data))
    low, high = relative.limits
    (plain,) = aims_of(
        mixdesign.fit(problem({"name": "Y", "goal": "within", "low": low, "high": high}, **fields), data)
    )
    alike = np.array([[0.3, 0.7, 0, 0]])  # truly 12.8, as the control is
    assert high / low == pytest.approx(1.1 / 0.9, rel=1e-3)
    assert relative.chance(alike)[0] > plain.chance(alike)[0] + 0.15


@pytest.mark.parametrize("low", [1.1, 1.4, 1.8])
def test_the_least_change_is_that_of_brute_force(low):
    change = {"name": "Change", "from_control": True, "goal": "minimise"}
    analysis = mixdesign.fit(problem(WITHIN_A_TENTH | {"low": low, "high": None}, change, step=0.005), table())
    steps = np.array([(a, b, 200 - a - b, 0) for a, b in itertools.product(range(201), repeat=2) if a + b <= 200]) / 200
    values, best = analysis.fits["Y"].value(np.vstack([steps, CONTROL])), mixdesign.best_blend(analysis)
    least = (np.abs(steps - CONTROL).sum(1) / 2)[values[:-1] >= low * values[-1]].min()
    assert best.predictions["Change"]["value"] == pytest.approx(least)
    assert best.best_measured["proportions"] != CONTROL


def test_a_cost_limit_can_go_by_the_controls():
    cost = {"name": "Cost", "from_prices": True, "goal": "within", "against_control": "ratio", "high": 1}
    best = mixdesign.best_blend(mixdesign.fit(problem({"name": "Y", "goal": "maximise"}, cost), table()))
    assert 1.85 < best.predictions["Cost"]["value"] <= 0.5 + 0.6 + 0.8


def test_a_quadratic_needs_no_interactions_of_an_ingredient_that_only_the_control_holds():
    halves = pd.DataFrame([[0.5, 0.5, 0, 0], [0.5, 0, 0.5, 0], [0, 0.5, 0.5, 0]], columns=NAMES).assign(Y=[12, 20, 22])
    analysis = mixdesign.fit(problem(WITHIN_A_TENTH, model="quadratic"), pd.concat([table(), halves]))
    assert analysis.fits["Y"].of_control == pytest.approx(table()["Y"][4::5].mean())
    assert analysis.notes == []


def test_a_control_that_was_never_measured_is_fitted_but_gives_no_best_blend():
    analysis = mixdesign.fit(problem(WITHIN_A_TENTH), table().query("Old == 0"))
    assert analysis.to_dict()["responses"]["Y"]["runs"] == 12
    with pytest.raises(ProblemError, match="no run of the control has a value"):
        mixdesign.best_blend(analysis)


@pytest.mark.parametrize(("decimals", "is_warned"), [(0, True), (2, False)])
def test_readings_that_are_coarser_than_the_limit_get_a_warning(decimals, is_warned):
    spec = {"name": "Y", "goal": "within", "against_control": "difference", "low": -0.4}
    best = mixdesign.best_blend(mixdesign.fit(problem(spec), table().round({"Y": decimals})))
    assert any(getattr(each, "code", "") == "coarse-against-control" for each in best.warnings) == is_warned


def test_a_control_outside_the_bounds_is_not_taken_for_pseudocomponents():
    ingredients = [{"name": "A", "lower": 0.3}, {"name": "B", "lower": 0.2}]
    data = pd.DataFrame({"A": [0.3, 0.5, 0.8, 0.9], "B": [0.7, 0.5, 0.2, 0.1], "Y": [1.1, 2.3, 3.2, 3.9]})
    stated = Problem(model="linear", ingredients=ingredients)
    assert "may-be-pseudocomponents" in [note.code for note in mixdesign.fit(stated, data).notes]
    assert mixdesign.fit(stated.replace(control={"proportions": [0.9, 0.1]}), data).notes == []


def test_limits_against_a_control_need_one():
    with pytest.raises(ProblemError, match="'Y' goes by the control, and there is none"):
        problem(WITHIN_A_TENTH, control=None)


@pytest.mark.parametrize(("stock", "blocks"), [(None, [1, 2]), (0.3, [1])])
def test_next_runs_hold_the_control_in_each_block_while_the_stock_lasts(stock, blocks):
    stated = problem(WITHIN_A_TENTH, blocks={"size": 5}).with_stock({"Old": stock})
    result = mixdesign.next_runs(mixdesign.fit(stated, table(day_scatter=1)), 8, effort="quick")
    assert [point["block"] for point in result.to_dict()["points"] if point.get("control")] == blocks
    assert result.runs == 8
    assert any(getattr(note, "code", "") == "control-short" for note in result.notes) == bool(stock)


def test_the_repeats_are_the_runs_that_differ_from_the_control_only_by_weighing():
    data = table()
    data.loc[4, ["A", "Old"]] = 0.502, 0.198
    data.loc[9, ["A", "Old"]] = 0.48, 0.22
    repeats = repeats_of(mixdesign.fit(problem(WITHIN_A_TENTH), data).fits["Y"])
    assert repeats.runs.tolist() == [4, 14]
    assert repeats.scatter == pytest.approx(data["Y"][[4, 14]].std())
