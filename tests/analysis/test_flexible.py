"""The flexible model against direct recomputation, known posteriors and simulated surfaces."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.surfaces import SHAPES, recipe, surface, uniform_blends
from mixdesign import ProblemError, best_blend, fit
from mixdesign.analysis.data.measurements import Measurements
from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.fitting.analysis import analyse
from mixdesign.analysis.models.flexible import kernel
from mixdesign.analysis.models.flexible.sampler import carry_over, sample
from mixdesign.analysis.models.flexible.scales import Transforms
from mixdesign.model.space import space_of
from tests.analysis.experiments import blends_of, flexible, frame_of, problem_of
from tests.problems import make
from tests.process import MILL, OVEN


def covariance(process, part, first, second):
    """The formula at the head of the kernel's module, pair by pair."""
    linear, pairs, curves, joint, _, length, _, bend, w = (field[part] for field in process.kernels)

    def matern(r):
        return (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r)

    def one(u, v, u2, v2):
        a, b = u + bend * (v - u), u2 + bend * (v2 - u2)
        g, alone = w @ (a * b), w @ matern(np.abs(v - v2) / kernel.CURVE_LENGTH)
        together = matern(np.sqrt(w @ (a - b) ** 2 / length))
        return (kernel.LEVEL + linear * g + pairs * g**2 + curves * alone + joint * together).item()

    rows, columns = (list(zip(*process.coding.code(x), strict=True)) for x in (first, second))
    return np.array([[one(*a, *b) for b in columns] for a in rows])


def test_each_component_is_the_gaussian_conditional_and_leaves_whole_blends_out():
    rng = np.random.default_rng(0)
    blends, new, blocks = blends_of(3, 14, rng), blends_of(3, 4, rng, 0), np.arange(14) % 3
    frame = frame_of(blends, y=np.exp(blends @ [1, 2, 4] + 0.2 * blocks + rng.normal(0, 0.1, 14)), block=blocks + 1)
    process = fit(problem_of(3, model="flexible", blocks={"size": 5}), frame).fits["y"].posterior
    belief = process.at(new)
    for part in (0, len(process.links) - 1):
        own = covariance(process, part, blends, blends) + np.diag(process.scatter[part])
        own += process.kernels.block[part] * np.equal.outer(blocks, blocks)
        across, z = covariance(process, part, new, blends), process.targets[part]
        left = covariance(process, part, new, new) - across @ np.linalg.solve(own, across.T)
        assert belief.truth.centres[part] == pytest.approx(across @ np.linalg.solve(own, z))
        assert belief.covariances(np.arange(4))[part] == pytest.approx(left, abs=1e-6)
        scatter = process.scatter[part, 0] + process.kernels.block[part]
        assert belief.run.spreads[part] ** 2 == pytest.approx(np.diag(left) + scatter, abs=1e-6)
        out = np.isin(np.arange(14), [0, 11])  # a blend and its repeat
        expected = z[out] - own[out][:, ~out] @ np.linalg.solve(own[~out][:, ~out], z[~out])
        assert process.blends_left_out[0][part, out] == pytest.approx(expected)


def test_the_sampler_finds_a_known_posterior():
    centres, precisions, rng = np.array([2.5, -1, 0, 0.5]), np.array([40, 4, 0, 1]), np.random.default_rng(0)

    def likelihood(times):
        return lambda x: -times * ((x - centres) ** 2 @ precisions) / 2

    first = sample(likelihood(1), rng.normal(size=(1500, 4)), 64, rng)
    for times, found in ((1, first), (3, carry_over(likelihood(3), first, 1000, 100, rng))):
        exact = 1 + times * precisions
        assert found.mean(0) == pytest.approx(centres * (exact - 1) / exact, abs=0.08)
        assert found.std(0) == pytest.approx(exact**-0.5, rel=0.1)


@given(st.lists(st.integers(0, 1000), min_size=3, max_size=9, unique=True), st.sampled_from([1e-4, 1, 1e5]))
def test_every_link_inverts_and_has_the_slope_that_it_claims(values, unit):
    y = unit * np.array(values, float)
    inside, hair = y.min() + np.ptp(y) * np.array([0.1, 0.5, 0.9]), 1e-6 * np.ptp(y)
    observed = Observations.of(blends_of(3, len(y), np.random.default_rng(0), 0), y, space_of(problem_of(3)).region)
    for link in Transforms.of(observed, (0, 1000 * unit), None).links:
        assert link.back(link.forward(inside)) == pytest.approx(inside)
        slopes = (link.forward(inside + hair) - link.forward(inside - hair)) / (2 * hair)
        assert link.log_slope(inside) == pytest.approx(np.log(slopes), abs=1e-4)
        assert 0 <= link.back(np.array([-1e3]))[0] <= link.back(np.array([1e3]))[0] <= 1000 * unit


def test_the_same_data_give_the_same_answer_in_any_order_and_under_any_bounds():
    rng = np.random.default_rng(1)
    blends, new = blends_of(4, 20, rng), frame_of(blends_of(4, 5, rng, 0))
    frame, problem = (
        frame_of(blends, y=np.sin(6 * blends[:, 0]) + rng.normal(0, 0.1, 20)),
        problem_of(4, model="flexible"),
    )
    narrower = problem.replace(ingredients=[dict(item) | {"upper": 0.5} for item in problem.ingredients])
    first, *others = (
        fit(*each).predict(new).iloc[:, :5]
        for each in ((problem, frame), (problem, frame[::-1]), (narrower, frame[::-1]))
    )
    for other in others:
        assert other.to_numpy() == pytest.approx(first.to_numpy())


def test_on_simulated_surfaces_its_intervals_hold_and_its_claim_is_met():
    problem, rows = recipe(6), []
    region = uniform_blends(problem)
    for seed, shape in enumerate(3 * SHAPES):
        truth = surface(shape, region, rng := np.random.default_rng(seed))
        blends, at = region[200 + 25 * seed :][:25], region[:200]
        model = analyse(problem, Measurements(blends, {"y": truth.measured(blends, rng)})).fits["y"]
        (value, _, interval), fresh = model.predict(at), truth.measured(at, rng)
        reached = 1 - np.mean((value - fresh) ** 2) / fresh.var()
        rows.append(
            [np.mean((interval[:, 0] <= fresh) & (fresh <= interval[:, 1])), reached, model.r2_unseen - reached]
        )
    covered, reached, overclaimed = np.mean(rows, axis=0)
    assert (0.92 < covered < 0.98, reached > 0.8, overclaimed < 0.04) == (True, True, True)


@pytest.mark.parametrize("runs", [8, 150])
def test_it_is_nearly_linear_where_the_truth_is(runs):
    rng = np.random.default_rng(2)
    blends, slopes = blends_of(4, runs, rng, 0), [10, 20, 14, 30]
    between = rng.dirichlet(np.ones(runs) / runs * 3, 50) @ blends
    model = flexible(blends, blends @ slopes + rng.normal(0, 0.05, runs)).fits["y"]
    assert model.value(between) == pytest.approx(between @ slopes, abs=0.4)


def test_nothing_passes_the_physical_ends_and_a_measurement_past_them_is_refused():
    rng = np.random.default_rng(3)
    blends, everywhere = blends_of(3, 15, rng), frame_of(blends_of(3, 200, rng, 0))
    y = np.clip(blends @ [260, -30, 0] - 20, 0, 100)
    for model in ("flexible", "linear"):
        table = flexible(blends, y, lowest=0, highest=100, model=model).predict(everywhere).iloc[:, :5].to_numpy()
        assert (table.min(), table.max()) == (0, 100)
    with pytest.raises(ProblemError, match=r"y is 100 in run \d+, above its highest possible value of 90"):
        flexible(blends, y, highest=90)


def test_a_response_that_spans_decades_stays_positive():
    rng = np.random.default_rng(4)
    blends = blends_of(3, 14, rng)
    y = np.exp(blends @ [-3, 9, 10] + rng.normal(0, 0.1, 14))
    assert best_blend(flexible(blends, y, goal="minimise")).predictions["y"]["value"] > 0
    polynomial = best_blend(flexible(blends, y, goal="minimise", model="quadratic"))
    assert polynomial.predictions["y"]["value"] < 0
    assert "probably impossible" in " ".join(polynomial.warnings)


def test_pass_or_fail_is_predicted_as_a_chance():
    rng = np.random.default_rng(6)
    blends, new = blends_of(3, 60, rng, 0), blends_of(3, 300, rng, 0)
    true, at_new = (stats.norm.cdf(9 * (x[:, 0] - 0.35)) for x in (blends, new))
    words = np.where(rng.random(60) < true, "pass", "Fail")
    analysis = fit(problem_of(3, [{"name": "y", "goal": "maximise"}]), frame_of(blends, y=words))
    table, best = analysis.predict(frame_of(new)), best_blend(analysis)
    assert np.abs(table["y"] - at_new).mean() < 0.08
    assert ((table["y confidence low"] <= at_new + 0.01) & (at_new - 0.01 <= table["y confidence high"])).mean() > 0.9
    assert best.proportions[0] > 0.55
    assert best.chance == pytest.approx(best.predictions["y"]["value"])


def test_factors_and_levels_have_their_effects_and_a_split_plot_its_doubt():
    rng, blocks = np.random.default_rng(7), np.repeat(np.arange(6), 6)
    blends, mills = rng.dirichlet([1] * 3, 36), rng.permutation(MILL["levels"] * 12)
    y = 10 * blends[:, 0] + 3 * (mills == "medium") + 4 * rng.normal(size=6)[blocks] + rng.normal(0, 0.2, 36)
    frame = pd.DataFrame(blends, columns=list("ABC")).assign(Oven=200 + 40 * (blocks % 2), Mill=mills, y=y)
    problem = make((), (), (), factors=[OVEN | {"hard_to_change": True}, MILL], blocks={"size": 6}, model="flexible")
    figures = fit(problem, frame.assign(block=blocks + 1)).to_dict()["responses"]["y"]
    effects = {each["name"]: each for each in figures["effects"]}
    assert abs(effects["Mill"]["effect"]) == pytest.approx(3, abs=0.4)
    assert effects["Oven"]["interval"][0] < 0 < effects["Oven"]["interval"][1]
    assert np.ptp(effects["Oven"]["interval"]) > 3 * np.ptp(effects["Mill"]["interval"])
    assert figures["variances"]["block"] > 10 * figures["variances"]["run"]
    assert (figures["coefficients"], figures["r2_predicted"]) == (None, figures["r2_unseen"])
    assert figures["r2_unseen"] > 0.9


def test_a_correction_refits_only_its_own_response_and_a_new_goal_refits_none():
    rng = np.random.default_rng(0)
    frame = frame_of(blends_of(3, 12, rng), y=rng.normal(size=12), z=rng.normal(size=12))
    problem = problem_of(3, [{"name": "y"}, {"name": "z"}], model="flexible")
    first = fit(problem, frame).fits
    corrected = fit(problem, frame.assign(y=[9, *frame.y[1:]])).fits
    assert corrected["z"] is first["z"]
    assert corrected["y"].posterior.observed.y[0] == 9
    aimed = fit(problem.replace(responses=[{"name": "y"}, {"name": "z", "goal": "maximise"}]), frame).fits
    assert (aimed["z"].response.goal, aimed["z"].posterior) == ("maximise", first["z"].posterior)
