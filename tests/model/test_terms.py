"""Any hierarchical subset of terms is a model, and any B a criterion."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixdesign.design.scores import Design
from mixdesign.model.space import Space, space_of
from mixdesign.model.terms import Term, Terms
from mixdesign.planning.solve import solve_instance
from mixdesign.problem.options import MODELS
from mixdesign.region.runs import Runs
from mixdesign.search.instance import build_instance
from tests import reference
from tests.problems import make, regions, some_terms


@pytest.mark.parametrize("model", MODELS)
def test_the_table_gives_scheffes_terms(model):
    blends = np.random.default_rng(0).dirichlet(np.ones(5), 9)
    assert Terms.scheffe([0, 2, 3, 4], model).at(blends) == pytest.approx(
        reference.terms(blends[:, [0, 2, 3, 4]], model)
    )


def test_names_and_the_hierarchy():
    cubic = Terms.scheffe([0, 1, 2], "cubic")
    assert cubic.names("ABC")[5:] == ["B*C", "A*B*(A-B)", "A*C*(A-C)", "B*C*(B-C)", "A*B*C"]
    smaller = cubic.without(lambda term: term == Term((0, 2)))
    assert smaller.names("ABC") == ["A", "B", "C", "A*B", "B*C", "A*B*(A-B)", "B*C*(B-C)"]
    lacking = Terms((Term((0,)), Term((0, 1))))
    assert lacking.closure.names("AB") == ["A", "B", "A*B"]
    assert lacking.at(np.array([[2.0, 3.0]])).tolist() == [[2, 6]]


@given(regions(), st.integers(0, 10**6))
def test_a_subset_is_scored_as_in_real_proportions(problem, seed):
    space, columns = some_terms(problem, seed)
    blends = space.geometry.samples[: 2 * len(columns)]
    design = Design(problem, space, Runs.once_each(blends, space.region.factors))
    log_det, variance = reference.Scorer(problem, columns).scores(blends)
    assert design.log_det == pytest.approx(log_det, abs=1e-6)
    assert design.average_variance == pytest.approx(variance, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "vnd"])
@pytest.mark.parametrize("criterion", "DI")
def test_the_search_finds_a_subsets_best_design(criterion, method):
    problem = make((0.25, 1, 2.5), (0, 1, 1), (0, 0.75, 1.5), step=0.25)
    whole = space_of(problem)
    space = Space(whole.region, whole.terms.without(lambda term: term.variables in ((0, 2), (1, 2))))
    result = solve_instance(build_instance(problem, criterion, space=space), method)
    scorer = reference.Scorer(problem, [0, 1, 2, 3])
    best = max(scorer.merit(runs, criterion) for runs in reference.every_design(problem))
    assert scorer.merit(reference.runs_of(result), criterion) == pytest.approx(best)
    assert result.terms == 4
