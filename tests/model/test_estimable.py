"""Which terms a region can estimate, against the rank of every run that it allows."""

import itertools

import numpy as np
import pytest

import mixdesign
from mixdesign.design.precision import Precision
from mixdesign.model.space import space_of
from mixdesign.problem.options import PROCESS_MODELS
from tests import pieces, process
from tests.problems import make
from tests.process import MILL, OVEN, STEAM

SUPPLIER = {"name": "Supplier", "levels": ["north", "south"]}
APART = {"among": ["B", "C"], "at_most": 1}
HALF = {"coefficients": {"A": 1, "B": 1}, "lower": 0.5, "upper": 0.5}
REGIONS = {
    "plain": make((), (), ()),
    "two apart": make((0.5,), (0, 0.25), (0, 0.25), choices=[APART]),
    "at most two": make((), (), (), (), choices=[{"at_most": 2}]),
    "exactly three": make((), (), (), (), choices=[{"at_least": 3, "at_most": 3}]),
    "equality": make((), (), (), (), constraints=[HALF]),
    "equality and choice": make((), (), (), (), constraints=[HALF], choices=[APART]),
}
FACTORS = [[SUPPLIER], [MILL], [OVEN], [SUPPLIER, MILL], [STEAM, MILL], [MILL, OVEN, SUPPLIER]]


def every_run(problem):
    """[settings, blend, term]"""
    blends = pieces.lattice(problem, 16)
    settings = list(itertools.product(*map(process.settings_of, problem.factors)))
    return np.array([process.terms(problem, blends, each) for each in settings])


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("model", ["linear", "quadratic", "special_cubic"])
def test_a_term_is_dropped_only_if_no_set_of_runs_could_estimate_it(region, model):
    for factors, process_model in itertools.product(FACTORS, PROCESS_MODELS):
        problem = REGIONS[region].replace(model=model, factors=factors, process_model=process_model)
        rank = np.linalg.matrix_rank(np.vstack(every_run(problem)), tol=1e-9)
        assert len(space_of(problem).terms) == rank, (factors, process_model)


def test_the_share_of_the_region_counts_every_blend_at_every_level():
    problem = make((0, 0.6, 2), (), (), factors=[MILL], step=0.05, max_runs=20)
    design = mixdesign.solve(problem, effort="quick").design
    blends = np.random.default_rng(1).dirichlet(np.ones(3), 60_000)
    blends = blends[blends[:, 0] <= 0.6]
    variances = [design.variance(np.column_stack([blends, np.full(len(blends), at)])) for at in range(3)]
    for within in (1.8, 2.4, 3):
        precision = Precision(1, within)
        share = np.mean(np.array(variances) <= precision.variance_limit(design))
        assert precision.share_met(design) == pytest.approx(share, abs=0.01)
