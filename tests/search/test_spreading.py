"""Space-filling designs."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import mixdesign
from benchmarks.surfaces import recipe, uniform_blends
from mixdesign.design.result import restore, stored_form
from mixdesign.views.judgement import cautions
from tests.problems import make
from tests.process import MILL
from tests.reference import runs_of

THREE = make(*[()] * 5, max_runs=10, choices=[{"at_least": 3, "at_most": 3}])


def spread(problem):
    result = mixdesign.solve(problem, "spread", effort="quick")
    assert (result.runs, result.faults) == (problem.max_runs, [])
    return result


@pytest.mark.parametrize(("size", "runs", "stock"), [(3, 8, None), (5, 12, 2.0), (8, 20, None)])
def test_the_region_is_nearer_to_it_than_to_random_blends(size, runs, stock):
    problem = recipe(size).replace(max_runs=runs).with_stock({"x1": stock})
    blends = uniform_blends(problem)
    ranges, design = np.ptp(blends, axis=0), runs_of(spread(problem))

    def mean_distance(runs):
        return cdist(blends[:2000] / ranges, runs / ranges).min(1).mean()

    assert mean_distance(design) < 0.95 * np.mean([mean_distance(blends[2000 + at :: 100][:runs]) for at in range(20)])
    assert np.mean(design.std(0) / blends.std(0)) > 0.75


def test_on_a_line_each_run_is_in_the_middle_of_its_part():
    assert sorted(runs_of(spread(make((), (), max_runs=5)))[:, 0]) == pytest.approx([0.1, 0.3, 0.5, 0.7, 0.9], abs=0.03)


def test_with_factors_it_takes_mixtures_inner_settings_and_every_level():
    frame = spread(make((), (), (), max_runs=12, factors=[{"name": "T", "lower": 20, "upper": 80}, MILL])).to_frame()
    assert frame[["A", "B", "C"]].to_numpy().max() < 0.9
    assert frame["T"].between(21, 79).all()
    assert frame["Mill"].value_counts().tolist() == [4, 4, 4]


def test_it_keeps_away_from_runs_already_made():
    done = [{"proportions": [x, 1 - x]} for x in (0.1, 0.3)]
    assert runs_of(spread(make((), (), max_runs=3, done=done)))[:, 0].min() > 0.4


def test_it_has_no_limit_on_terms():
    problem = make(*[()] * 25, max_runs=30)
    assert restore(problem, stored_form(spread(problem))).runs == 30


def test_a_choice_is_met_by_real_amounts_or_else_with_a_warning():
    assert np.sort(runs_of(spread(THREE)))[:, -3].min() > 0.03
    optimal = mixdesign.solve(THREE.replace(model="linear"), effort="quick")
    traces = int((np.sort(optimal.design.new.blends)[:, -3] <= 0.02).sum())
    assert f"In {traces} blends, only a trace of an ingredient meets the rule" in " ".join(cautions(optimal))
    floored = THREE.replace(ingredients=[dict(x) | {"lower": 0.01, "optional": True} for x in THREE.ingredients])
    assert "trace" not in " ".join(cautions(mixdesign.solve(floored.replace(model="linear"), effort="quick")))
