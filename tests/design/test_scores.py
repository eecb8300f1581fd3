import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import mixdesign
from mixdesign.design.scores import Design
from mixdesign.model import moments
from mixdesign.model.space import Space, space_of
from mixdesign.problem.options import MODELS
from tests import reference
from tests.problems import make, regions, scenario

PUBLISHED = json.loads((Path(__file__).parent / "published_designs.json").read_text())
BY_NAME = {f"{Path(row['problem']).stem} {row['criterion']}": row for row in PUBLISHED}


def published(name):
    return mixdesign.evaluate(scenario(name.split()[0]), BY_NAME[name]["points"])


def design_at(problem, blends):
    return mixdesign.evaluate(problem, [{"proportions": blend} for blend in blends.tolist()]).design


def random_design(problem):
    space = space_of(problem)
    return design_at(problem, space.geometry.samples[: 2 * len(space.terms)])


@pytest.mark.parametrize("name", BY_NAME)
def test_published_scores(name):
    result = published(name)
    assert result.log_det == pytest.approx(BY_NAME[name]["log_det"], abs=1e-7)
    assert result.average_variance == pytest.approx(BY_NAME[name]["average_variance"], abs=1e-8)
    assert result.faults == []


@pytest.mark.parametrize(("name", "variance"), [("4.2 I", 17.84), ("4.2-extra I", 2.33)])
def test_variance_at_the_missing_vertex(name, variance):
    design = published(name).design
    assert design.variance(np.array([[0.6, 0.1, 0.1, 0.2]]))[0] == pytest.approx(variance, abs=0.005)
    assert design.max_variance == pytest.approx(variance, abs=0.005)


def test_efficiencies_and_degrees_of_freedom_match_the_paper():
    for_d, for_i, richer = (published(name).design for name in ("4.2 D", "4.2 I", "4.2-extra I"))
    assert for_d.efficiency(for_i, "I") == pytest.approx(0.6948, abs=1e-4)
    assert for_i.efficiency(for_d, "D") == pytest.approx(0.9103, abs=1e-4)
    assert for_i.spare_runs == 0
    assert richer.checks[:2] == (3, 4)


@given(regions())
def test_scores_match_recomputation(problem):
    design = random_design(problem)
    log_det, variance = reference.Scorer(problem).scores(design.new.blends)
    assert design.log_det == pytest.approx(log_det, abs=1e-6)
    assert design.average_variance == pytest.approx(variance, rel=1e-6)


@given(regions())
def test_the_maximum_is_no_lower_than_on_a_grid(problem):
    design = random_design(problem)
    grid = reference.lattice(problem.replace(step=0.04)) / 25
    assert design.max_variance >= design.variance(grid).max() * (1 - 1e-3)


def exact_log_det(rows):
    matrix, total = rows.T.dot(rows), 0.0
    for k in range(len(matrix)):
        total += math.log(matrix[k, k].numerator) - math.log(matrix[k, k].denominator)
        matrix[k + 1 :] -= np.outer(matrix[k + 1 :, k] / matrix[k, k], matrix[k])
    return total


@pytest.mark.parametrize("model", MODELS)
def test_a_trace_ingredient_costs_no_precision(model):
    problem = make((0.00006, 0.0001), (0, 0.55), (0, 0.55), (0, 0.55), model=model)
    steps = (random_design(problem).new.blends * 10**9).round().astype(int)
    steps[:, -1] += 10**9 - steps.sum(1)
    fractions = np.array([[Fraction(int(x), 10**9) for x in row] for row in steps])
    design = design_at(problem, steps / 10**9)
    assert design.log_det == pytest.approx(exact_log_det(reference.terms(fractions, model)), abs=1e-6)
    assert design.variance(design.space.geometry.samples).mean() == pytest.approx(design.average_variance, rel=0.1)


@pytest.mark.parametrize("model", MODELS)
def test_a_fixed_ingredient_has_no_terms_and_only_rescales(model):
    design = random_design(make((0.2, 0.2), (0.08, 1), (), (), model=model))
    varying = design.new.blends[:, 1:]
    rows = reference.terms(varying, model)
    assert design.log_det == pytest.approx(np.linalg.slogdet(rows.T @ rows)[1], abs=1e-6)
    rescaled = reference.Scorer(make((0.1, 1), (), (), model=model)).scores(varying / 0.8)
    assert design.average_variance == pytest.approx(rescaled[1])


def test_sampled_moments_state_an_honest_error(monkeypatch):
    problem = make(*[(0.02, 0.3 + 0.05 * i) for i in range(5)])
    exact = random_design(problem)
    assert exact.average_variance_error is None
    monkeypatch.setattr(moments, "CUBATURE_WORK", 1)
    sampled = Design(problem, Space(exact.space.region, exact.space.terms), exact.new)
    assert 0 < sampled.average_variance_error < 0.01 * exact.average_variance
    assert abs(sampled.average_variance - exact.average_variance) < 4 * sampled.average_variance_error
    assert sampled.log_det == pytest.approx(exact.log_det)


def test_rounded_done_runs_count_as_thirds():
    problem = scenario("3.1.1").replace(done=[{"proportions": [0.33, 0.33, 0.33], "replicates": 2}])
    result = mixdesign.evaluate(problem, BY_NAME["3.1.1 D"]["points"])
    expected = reference.Scorer(scenario("3.1.1")).scores([*reference.runs_of(result), [1 / 3] * 3, [1 / 3] * 3])
    assert (result.log_det, result.average_variance) == pytest.approx(expected)
    assert result.runs == 7


def test_every_broken_rule_is_a_fault():
    problem = make((0.1, 1, 1), (0, 1), (0, 1), step=0.1, max_runs=3)
    points = [{"proportions": [0.05, 0.45, 0.5]}, {"proportions": [0.5, 0.5, 0.1], "replicates": 3}]
    result = mixdesign.evaluate(problem, points)
    assert result.faults == [
        "Blend 2: the proportions do not sum to 1.",
        "Blend 1: outside the region, past the minimum of A (10 %).",
        "Blend 1: not in multiples of the step 0.1.",
        "There are 4 runs, more than max_runs (3).",
        "A: uses 1.55 kg of a stock of 1 kg, which overdraws it by 0.55 kg.",
        "The quadratic model cannot be estimated: these runs determine 2 of its 6 terms.",
    ]
    assert result.to_dict()["log_det"] is None
