"""Flexible designs, against the same prior written as a Gaussian process."""

import itertools

import numpy as np
import pytest
from scipy.stats import t

import mixdesign
from benchmarks.surfaces import recipe
from mixdesign.design.precision import margin
from mixdesign.design.result import restore, stored_form
from mixdesign.model.space import space_of
from tests import reference
from tests.problems import make
from tests.process import MILL, OVEN

TRACES = make((0.5, 0.9), (0.1, 0.4), (0, 0.1), (0.001, 0.004), model="flexible", max_runs=9)


def features(problem, blends):
    """The linear terms, and the curved ones times their standard deviations, as the manual gives them."""
    corners = reference.corners(problem)
    u = (2 * (blends - corners.min(0)) / np.ptp(corners, axis=0) - 1).T
    curved = [*(2 * u**2), *(0.7 * a * b for a, b in itertools.combinations(u, 2)), *(0.55 * u**3)]
    return blends, np.array(curved).T


def kriging(problem, runs, at):
    """The weights of the best linear prediction, and its variance."""
    (lines, curves), (new_lines, new_curves) = features(problem, runs), features(problem, at)
    system = np.block([[curves @ curves.T + np.eye(len(runs)), lines], [lines.T, np.zeros((lines.shape[1],) * 2)]])
    sides = np.vstack([curves @ new_curves.T, new_lines.T])
    solved = np.linalg.solve(system, sides)
    return solved[: len(runs)].T, (new_curves**2).sum(1) - (solved * sides).sum(0)


def average_variance(problem, runs, quadrature=None):
    nodes, weights = quadrature or reference.quadrature(problem)
    return kriging(problem, np.array(runs), nodes)[1] @ weights


@pytest.mark.parametrize("problem", [make((), (), max_runs=2), make((0.2,), (0, 0.5), (), max_runs=7), TRACES])
def test_the_average_variance_includes_the_prior(problem):
    result = mixdesign.solve(problem.replace(model="flexible"), effort="quick")
    assert result.average_variance == pytest.approx(average_variance(problem, reference.runs_of(result)), rel=1e-3)


def test_the_search_finds_the_best_of_all_designs():
    problem = make((0, 1, 1), (0, 1, 2), (0, 1, 2), model="flexible", step=0.25, max_runs=4)
    designs = (runs for runs in reference.every_design(problem) if len(runs) and np.linalg.matrix_rank(runs) == 3)
    quadrature = reference.quadrature(problem)
    best = min(average_variance(problem, runs, quadrature) for runs in designs)
    result = mixdesign.solve(problem)
    assert result.average_variance == pytest.approx(best)
    assert 0.5 < result.efficiency_bound <= 1


def test_every_further_run_helps_from_the_linear_model_on():
    problem = recipe(5).replace(model="flexible")
    with pytest.raises(mixdesign.ProblemError, match="flexible model needs at least 5 new runs"):
        mixdesign.solve(problem.replace(max_runs=4))
    variances = [mixdesign.solve(problem.replace(max_runs=n), effort="quick").average_variance for n in range(5, 18, 2)]
    assert all(0.5 < later / earlier < 1 for earlier, later in itertools.pairwise(variances))


def test_it_loses_little_where_the_quadratic_is_right():
    problem = recipe(5).replace(model="quadratic", max_runs=20)
    flexible = mixdesign.solve(problem.replace(model="flexible"), effort="quick").to_dict()["points"]
    best = mixdesign.solve(problem, effort="quick").average_variance
    assert mixdesign.evaluate(problem, flexible).average_variance < 1.15 * best


@pytest.mark.parametrize("criterion", "ID")
@pytest.mark.parametrize(
    "fields",
    [
        {"choices": [{"at_most": 2}]},
        {"constraints": [{"coefficients": {"A": 1, "B": 1}, "lower": 0.5, "upper": 0.5}]},
        {"factors": [OVEN, MILL]},
        {"factors": [OVEN], "process_model": "crossed", "omit": [["A", "B"]]},
        {"factors": [OVEN | {"hard_to_change": True}], "blocks": {"size": 3}},
        {"done": [{"proportions": [0.25] * 4, "replicates": 2}], "include": [{"proportions": [0, 0, 0.5, 0.5]}]},
        {"require": {"replicates": 2, "lack_of_fit": 2}},
    ],
    ids=lambda fields: "+".join(fields),
)
def test_it_goes_with_every_other_feature(fields, criterion):
    problem = make((0, 1, 1.5), (), (), (), model="flexible", max_runs=9, step=0.05, **fields)
    seen = []
    result = mixdesign.solve(problem, criterion, effort="quick", tidy=False, progress=seen.append)
    assert (result.runs, result.faults) == (9, [])
    assert seen[-1].best == pytest.approx(result.log_det if criterion == "D" else result.average_variance)


def test_many_ingredients_go_without_pairs():
    assert len(space_of(make(*[()] * 25, model="flexible")).terms) == 75


def test_sweeps_and_advice_work_where_the_quadratic_has_too_little():
    problem = make((0.2, 1, 2, 1), *[(0, 1, 9, 1)] * 4, model="flexible", step=0.05)
    variances = [step.result.average_variance for step in mixdesign.sweep(problem, "A", 4, 1, effort="quick").steps]
    assert variances[0] > variances[1] > variances[2]
    assert list(mixdesign.advise(problem, budget=1, effort="quick").buy) == ["A"]


def test_the_margin_holds_for_responses_drawn_from_the_prior():
    result, rng = mixdesign.solve(TRACES, effort="quick"), np.random.default_rng(0)
    runs, at = reference.runs_of(result), result.design.space.geometry.samples[:400]
    (lines, curves), (weights, variances) = features(TRACES, runs), kriging(TRACES, runs, at)
    truths = rng.normal(size=(curves.shape[1], 4000))
    measured = curves @ truths + rng.normal(size=(len(runs), 4000))
    whitened = np.linalg.solve(np.linalg.cholesky(curves @ curves.T + np.eye(9)), np.hstack([lines, measured]))
    scatters = np.sqrt(np.linalg.lstsq(whitened[:, :4], whitened[:, 4:])[1] / 5)
    widths = t.ppf(0.975, 5) * np.sqrt(variances)
    errors = weights @ measured - features(TRACES, at)[1] @ truths
    assert np.mean(np.abs(errors) < np.outer(widths, scatters)) == pytest.approx(0.95, abs=0.01)
    assert np.mean(widths <= margin(result.design, 1)) == pytest.approx(0.8, abs=0.04)


def test_a_stored_design_that_was_made_for_the_quadratic_keeps_its_scores():
    problem = make((), (), (), max_runs=7, step=0.5)
    stored = stored_form(mixdesign.solve(problem))
    del stored["model"]
    assert restore(problem.replace(model="flexible"), stored).average_variance == stored["average_variance"]
