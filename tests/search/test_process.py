"""Designs with factors and blocks, against recomputation and brute force."""

import itertools
import math

import numpy as np
import pytest

import mixdesign
from mixdesign.problem.options import PROCESS_MODELS
from mixdesign.problem.process import Factor
from mixdesign.views.judgement import cautions
from tests import process, reference
from tests.problems import make
from tests.process import MILL, OVEN, STEAM

HARD = {"hard_to_change": True}
FLOURS = (0.3, 1, 13), (0, 1, 4.5), (0.2, 1, 7.5)


def solved(problem, criterion="I", **options):
    """A result whose scores and rules are checked."""
    result = mixdesign.solve(problem, criterion, **{"effort": "quick"} | options)
    points = result.to_dict()["points"]
    assert (process.keeps_the_rules(problem, points), result.faults) == (True, [])
    expected = process.scores(problem, points, process.moments(problem))
    assert (result.log_det, result.average_variance) == pytest.approx(expected, rel=1e-6)
    return result


@pytest.mark.parametrize(
    ("model", "process_model"), [*zip(["quadratic"] * 4, PROCESS_MODELS, strict=True), ("cubic", "crossed")]
)
def test_every_process_model_is_scored_as_defined(model, process_model):
    factors = [OVEN, MILL] if model == "quadratic" else [STEAM]
    problem = make((0.3, 1), (0, 0.1), (0.2, 1), step=0.02, max_runs=40, model=model, factors=factors)
    result = solved(problem.replace(process_model=process_model), "D", starts=2)
    x, v = process.matrices(result.problem, result.to_dict()["points"])
    inverse, blends = np.linalg.inv(x.T @ np.linalg.solve(v, x)), reference.lattice(problem) * 0.02
    grid = itertools.product(*map(process.settings_of, problem.factors))
    rows = np.vstack([process.terms(result.problem, blends, settings) for settings in grid])
    assert 1 - 1e-5 <= result.max_variance / ((rows @ inverse) * rows).sum(1).max() < 1.1


SMALL = {
    "a factor": {"factors": [STEAM], "process_model": "interactions", "max_runs": 5},
    "levels": {"factors": [MILL], "process_model": "additive", "max_runs": 5},
    "the fewest blocks": {"blocks": {"size": 2, "variance_ratio": 3}, "model": "quadratic", "max_runs": 5},
    "a split plot": {"factors": [STEAM | HARD], "blocks": {"size": 2, "count": 3}, "max_runs": 6},
    "one blend a block": {"factors": [STEAM], "blocks": {"size": 2, "same_blend": True}, "max_runs": 6},
    "done runs": {
        "blocks": {"size": 2},
        "model": "quadratic",
        "max_runs": 3,
        "done": [{"proportions": [1, 0]}, {"proportions": [0.5, 0.5]}, {"proportions": [0, 1], "block": 1}],
    },
}


@pytest.mark.parametrize("name", SMALL)
def test_small_problems_reach_the_best_of_all_designs(name):
    problem = make((0, 1, 1.5), (0, 1, 4), **{"step": 0.5, "model": "linear"} | SMALL[name])
    means = process.moments(problem)
    log_dets, variances = np.array([process.scores(problem, each, means) for each in process.every_design(problem)]).T
    assert solved(problem, "D").log_det == pytest.approx(log_dets.max())
    assert (result := solved(problem, "I")).average_variance == pytest.approx(variances.min())
    assert (result.efficiency_bound is None) == bool(problem.blocks)


def test_the_papers_descent_takes_factors():
    problem = make((0, 1, 2), (0, 1, 4), step=0.5, model="linear", max_runs=5, factors=[STEAM])
    assert solved(problem, method="vnd").average_variance == pytest.approx(solved(problem).average_variance)


@pytest.mark.parametrize("blocks", [{"size": 4}, {"size": 3, "count": 9, "same_blend": True}])
def test_checks_and_included_runs_are_met_in_blocks(blocks):
    control = {"proportions": [0.6, 0.1, 0.3], "settings": [220], "replicates": 2}
    wanted = {"replicates": 4, "lack_of_fit": 2, "max_leverage": 0.8}
    problem = make(*FLOURS, step=0.01, factors=[OVEN], blocks=blocks, include=[control], require=wanted)
    result = solved(problem)
    runs = process.each_run(result.to_dict()["points"])
    x = process.matrices(problem, result.to_dict()["points"])[0]
    assert result.checks["max_leverage"] == pytest.approx(np.diag(x @ np.linalg.pinv(x)).max())
    assert result.checks["replicates"] == len(runs) - len(np.unique(x.round(9), axis=0))
    assert (result.checks["twins"], result.checks["max_leverage"] <= 0.8, result.checks["replicates"] >= 4) == (
        0,
        True,
        True,
    )
    assert sum((run["proportions"], run["settings"]) == ([0.6, 0.1, 0.3], [220]) for run in runs) >= 2


def test_choices_combine_with_settings_and_blocks():
    problem = make(*[(0, 1, 4)] * 3, step=0.1, choices=[{"at_most": 2}], factors=[STEAM | HARD], blocks={"size": 3})
    result = mixdesign.solve(problem, effort="quick")
    assert process.keeps_the_rules(problem, result.to_dict()["points"])
    assert (result.design.new.blends > 0).sum(1).max() == 2


def test_a_quick_search_fills_every_block_where_nothing_is_short():
    assert mixdesign.solve(make(*[()] * 4, blocks={"size": 8}, max_runs=2000), effort="quick").runs == 2000


def test_planning_keeps_to_the_blocks():
    problem = make((0, 1, 2, 3), (0, 1, 5, 1), step=0.1, factors=[STEAM | HARD], blocks={"size": 3})
    steps = [step.result for step in mixdesign.sweep(problem, "A", 5, 1, effort="quick").steps]
    advice = mixdesign.advise(problem, budget=6, effort="quick")
    assert (np.diff([result.average_variance for result in steps]) < 0).all()
    assert advice.result.average_variance < advice.today.average_variance
    assert all(process.keeps_the_rules(each.problem, each.to_dict()["points"]) for each in [*steps, advice.result])


def test_a_space_filling_design_spreads_the_settings_too():
    result = mixdesign.solve(make((), (), step=0.5, max_runs=9, factors=[OVEN]), "spread", effort="quick")
    assert (len(result.to_frame()), result.min_distance) == (9, pytest.approx(0.5))


def test_too_few_blocks_for_a_hard_factor_are_warned_of():
    def warned(count):
        problem = make((), (), step=0.5, factors=[OVEN | HARD], blocks={"size": 3, "count": count})
        return [words for words in cautions(solved(problem)) if "Too few blocks are left to judge Oven" in words]

    # A mean, a slope and a curve take three blocks.
    assert ("leaves no block" in warned(3)[0], warned(6)) == (True, [])


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"blocks": {"size": 4}}, {"method": "vnd"}, "vnd cannot make blocks"),
        ({"blocks": {"size": 4}, "max_runs": 8}, {"criterion": "spread"}, "spread. cannot make blocks"),
        ({"blocks": {"size": 9, "count": 5, "same_blend": True}}, {}, "needs at least 6 blocks"),
        ({"blocks": {"size": 2, "count": 2}}, {}, "needs at least 6 new runs, but the blocks hold 4"),
        ({"blocks": {"size": 4, "same_blend": True}, "max_runs": 20}, {}, "6 blocks to fill, needs at least 21"),
        ({"blocks": {"size": 0}}, {}, "blocks: size is 0"),
        ({"factors": [OVEN | {"name": "a"}]}, {}, "has the name of an ingredient"),
        ({"factors": [OVEN | {"upper": 100}]}, {}, "Factor 'Oven' runs from 200 to 100"),
        ({"factors": [OVEN | {"step": 50}]}, {}, "more than its range"),
        ({"factors": [OVEN | {"levels": ["x", "y"]}]}, {}, "both levels and a range"),
        ({"factors": [MILL | {"levels": ["x", "X"]}]}, {}, "levels that all differ"),
        ({"factors": [MILL], "done": [{"proportions": [1, 0, 0]}]}, {}, "has 0 settings for 1 factor"),
        ({"factors": [MILL], "done": [{"proportions": [1, 0, 0], "settings": ["fin"]}]}, {}, "Did you mean 'fine'"),
        (
            {"factors": [OVEN], "include": [{"proportions": [0.5, 0, 0.5], "settings": [210]}]},
            {},
            "no possible setting",
        ),
        (
            {"factors": [{"name": name, "levels": list("abcdefghijklmnopqrst")} for name in "uvwxyz"]},
            {},
            "limit is 250",
        ),
    ],
)
def test_refusals_name_their_cause(fields, options, message):
    with pytest.raises(mixdesign.ProblemError, match=message):
        mixdesign.solve(make(*FLOURS, **fields), **options)


def test_evaluate_finds_every_broken_rule():
    problem = make((), (), model="linear", factors=[STEAM | HARD], blocks={"size": 2, "same_blend": True})
    runs = [([1, 0], 0, 1), ([0, 1], 5, 1), ([1, 0], 5, 1), ([0, 1], 1, 2), ([0, 1], 5, 3), ([0, 1], 5, 4)]
    points = [{"proportions": blend, "settings": [steam], "block": block} for blend, steam, block in runs]
    assert mixdesign.evaluate(problem, points).faults == [
        "Point 4: not a possible setting of Steam: 0 to 5 by 5, hard to change.",
        "There are 4 blocks, and 6 runs may take 3.",
        "Block 1 has 3 runs, more than 2.",
        "Block 1: the blend and Steam must stay the same in it.",
    ]


@pytest.mark.parametrize(("low", "high", "step"), [(-1, 1, 0.1), (200, 240, 2), (30, 90, 5), (0, 7, 0.5), (0, 37, 3.7)])
def test_the_default_step_is_round_and_reaches_both_ends(low, high, step):
    factor = Factor(name="z", lower=low, upper=high)
    assert (factor.stride, math.isclose(low + (factor.count - 1) * step, high)) == (step, True)
