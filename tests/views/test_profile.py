"""The profiler, the trade-off and the report's first page, against `predict` and brute force."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from mixdesign import ProblemError, best_blend, fit
from mixdesign.analysis.optimising.profiler import Profiler
from mixdesign.analysis.optimising.tradeoff import pareto_front
from mixdesign.files.writers.report import report_html
from mixdesign.problem.typed_rules import with_rules
from mixdesign.studies.forms.simulated import simulated_study
from mixdesign.studies.project.project import Project
from mixdesign.ui.results.profiler_endpoint import answer
from mixdesign.views.plots.fits import parity_figure
from mixdesign.views.profile import Profile
from tests.analysis.experiments import blends_of, frame_of, grid_of, problem_of, surface
from tests.problems import make
from tests.process import MILL, OVEN


@pytest.fixture(scope="module")
def cream():
    draft = simulated_study()
    return Project(draft).analysis


def test_the_profilers_figures_are_those_of_predict_along_a_random_walk(cream):
    profile, rng = Profile(Profiler(cream)), np.random.default_rng(0)
    state = answer(profile, {"row": [], "go": "best"})
    assert state["row"] == best_blend(cream).row
    assert f"Desirability {best_blend(cream).desirability:.2f}" in state["verdict"]
    for column in [0, 2, 4, 7, 5]:
        before, value = state["row"], rng.uniform(*profile.profiler.ranges[column])
        state = answer(profile, {"row": before, "column": column, "value": value, "locked": [1]})
        row = np.array(state["row"])
        assert (row[1], row.sum()) == pytest.approx((before[1], 1))
        assert cream.space.region.contains(row[None])[0]
        assert row * 2000 == pytest.approx((row * 2000).round())
        assert column == 0 or 100 * row[column] == pytest.approx(value, abs=0.0251)
        predicted = cream.predict(pd.DataFrame([row], columns=cream.problem.names)).iloc[0]
        for name, shown in zip(cream.fits, state["predictions"], strict=False):
            wanted = predicted[[name, f"{name} confidence low", f"{name} confidence high"]].tolist()
            assert [shown["value"], *shown["confidence"]] == pytest.approx(wanted)
        assert state["predictions"][3]["value"] == pytest.approx(row @ [x.price for x in cream.problem.ingredients])
    (trace,), drawn = profile.profiler.traces(row, 3, [1]), state["traces"][3]
    whole = cream.fits["Hydration"].predict(trace)
    assert drawn["y"][1] == pytest.approx(np.vstack([whole.value, whole.confidence.T]), rel=2e-3)


def test_typing_keys_and_limits(cream):
    profile = Profile(Profiler(cream))
    start = answer(profile, {"row": []})
    asked = {"row": start["row"], "column": 7}
    assert answer(profile, asked | {"typed": "0,45 %"})["words"][7] == "0.45"
    assert answer(profile, asked | {"nudge": -1})["values"][7] == pytest.approx(start["values"][7] - 0.05)
    assert "do not allow that" in answer(profile, asked | {"typed": "3"})["warning"]
    assert answer(profile, asked | {"value": 0.6, "locked": list(range(7))})["row"] == start["row"]
    assert answer(profile, asked | {"go": "3"})["row"] == cream.data.rows[2].tolist()
    with pytest.raises(ProblemError, match="Xanthan gum"):
        answer(profile, asked | {"typed": "2 kg"})


def test_factors_and_pass_or_fail_have_their_columns_and_rows():
    rng = np.random.default_rng(0)
    blends, oven = blends_of(3, 20, rng), rng.uniform(OVEN["lower"], OVEN["upper"], 20)
    data = frame_of(blends, Set=np.where(blends[:, 0] > 0.3, "pass", "fail"))
    data[OVEN["name"]], data[MILL["name"]] = oven, np.resize(MILL["levels"], 20)
    responses = [{"name": "Set", "kind": "pass_fail", "goal": "maximise"}]
    profile = Profile(Profiler(fit(problem_of(3, responses, factors=[OVEN, MILL]), data)))
    state = answer(profile, {"row": answer(profile, {"row": []})["row"], "column": 4, "nudge": 1})
    assert state["row"][4] == 1
    assert sum(trace["at"] == 4 for trace in state["traces"]) == len(MILL["levels"])
    assert re.search(r"meets the specs: .*\d+ %", state["verdict"])
    json.dumps([profile.layout, state], allow_nan=False)


@pytest.mark.parametrize(("size", "allowance"), [(3, 1e-9), (5, 0.02)])
def test_no_blend_near_the_runs_beats_the_trade_off(size, allowance):
    rng = np.random.default_rng(size)
    blends, goals = (
        blends_of(size, 30, rng),
        [{"name": "y", "goal": "maximise"}, {"name": "z", "goal": "within", "low": 30}],
    )
    data = frame_of(blends, y=surface(size, rng)(blends) + 20 * blends[:, -1], z=25 + 20 * blends[:, 1])
    analysis = fit(problem_of(size, goals), data)
    front, grid = pareto_front(analysis, "y", "Cost per kg"), grid_of(size)
    grid = grid[analysis.supports(grid) & (analysis.fits["z"].value(grid) >= 30)]
    (low, high), prices = analysis.fits["y"].support.box(), 1.0 + np.arange(size)
    grid = grid[((grid >= low) & (grid <= high)).all(1)]
    ours, others = (np.c_[analysis.fits["y"].value(x), -x @ prices] for x in (front.rows, grid))
    margins = [((others - each) / np.ptp(others, axis=0)).min(1).max() for each in ours]
    assert (len(ours) > 10, front.is_complete, front.limits) == (True, size == 3, ["z"])
    assert max(margins) <= allowance
    assert ours.max(0) == pytest.approx(others.max(0), rel=allowance)


def test_the_fit_plot_predicts_each_run_without_its_blend_and_crosses_a_slip():
    rng = np.random.default_rng(1)
    blends = rng.permutation(grid_of(3, 10))[:20]
    y = blends @ [3, 5, 9] + rng.normal(0, 0.05, 20) + 2 * (np.arange(20) == 6)
    (runs,) = parity_figure(fit(problem_of(3, model="linear"), frame_of(blends, y=y)).fits["y"], 300).data
    alone = [blends[at] @ np.linalg.lstsq(np.delete(blends, at, 0), np.delete(y, at))[0] for at in range(20)]
    assert runs.x == pytest.approx(alone)
    assert ([text for text in runs.text if text], runs.marker.symbol[6]) == (["Run 7"], "x")


def test_the_report_opens_with_the_blend_how_sure_what_matters_and_what_next(cream):
    first, rest = report_html({}, cream).split("<h2>Viscosity")
    titles = ["The recommended blend", "How sure it is", "What matters", "What to do next"]
    assert re.findall("<h2>(.*?)</h2>", first) == titles
    assert float(re.search(r"<td>Water</td><td>([\d.]+)", first)[1]) == pytest.approx(100 * best_blend(cream).row[0])
    assert "Make the recommended blend three times" in first
    assert ("<img" in first, rest.count("<img")) == (False, 4)


def test_in_phr_one_ingredient_moves_alone_and_its_effect_is_that_of_its_parts():
    rules = "A + B = 100 phr\n30 phr <= A <= 70 phr\n35 phr <= C <= 65 phr\nD <= 15 phr\nE = 8 phr"
    problem = with_rules(make(*[()] * 5, stated_in="phr"), rules)
    a, c, d = np.random.default_rng(0).uniform([30, 35, 0], [70, 65, 15], (40, 3)).T
    parts = np.c_[a, 100 - a, c, d, np.full(40, 8)]
    analysis = fit(problem, frame_of(parts / parts.sum(1, keepdims=True), y=50 + c - d))
    effects = {each.name: each.effect for each in analysis.fits["y"].effects}
    assert effects == pytest.approx({"C": np.ptp(c), "D": -np.ptp(d), "A": 0, "B": 0}, abs=0.3)
    start = answer(profile := Profile(Profiler(analysis)), {"row": []})
    moved = answer(profile, {"row": start["row"], "column": 3, "typed": "12 phr"})
    # For E to be exactly 8 phr, the base must be a multiple of 25 steps. That moves the rest by up to 0.35 phr.
    assert moved["values"] == pytest.approx([*start["values"][:3], 12, 8], abs=0.35)
    assert [column["name"] for column in profile.layout["columns"]] == list("ABCD")
