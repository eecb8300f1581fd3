import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.cases import load_cases
from mixdesign.search.construction import saturated_design
from mixdesign.search.instance import build_instance
from mixdesign.search.proof import bernstein, bound
from tests import reference
from tests.problems import make, scenario

GRID = reference.lattice(make((), (), (), step=0.01)) / 100


def never():
    return False


@given(st.integers(0, 10**6))
def test_bernstein_bounds_a_polynomial_closely(seed):
    form = np.random.default_rng(seed).normal(size=(6, 6)) * [1, 1, 1, 20, 20, 20]

    def polynomial(x):
        rows = reference.terms(x, "quadratic")
        return ((rows @ form) * rows).sum(1)

    highest, simplex = polynomial(GRID).max(), np.eye(3)[None]
    assert highest <= bernstein.upper_bound(polynomial, 4, simplex, 1e-3, never)[0] <= max(highest, 0) + 0.01
    assert highest <= bernstein.upper_bound(polynomial, 4, simplex, 1e-3, lambda: True)[0]


@pytest.mark.parametrize("criterion", "DI")
@pytest.mark.parametrize("number", ["3.4.2", "4.2"])
def test_the_whole_region_gives_nearly_the_ceiling_of_a_fine_lattice(number, criterion, monkeypatch):
    instance = build_instance(scenario(number).replace(step=0.004), criterion)
    runs = saturated_design(instance)
    listed = bound.score_ceiling(instance, runs, never)
    monkeypatch.setattr(bound, "MOST_LISTED_TERMS", 1)
    assert listed - 2e-4 < bound.score_ceiling(instance, runs, never) < listed + 3e-3


@pytest.mark.parametrize(
    "case", [case for case in load_cases() if case.group == "scenario"], ids=lambda case: case.name
)
def test_the_relaxation_agrees_with_the_reference(case):
    instance = build_instance(case.problem, case.criterion)
    ceiling = instance.value(bound.score_ceiling(instance, saturated_design(instance), never))
    assert case.efficiency(ceiling, len(instance.space.terms), case.relaxed) == pytest.approx(1, rel=2e-3)


def test_an_unconverged_relaxation_still_gives_a_true_ceiling(monkeypatch):
    instance = build_instance(scenario("3.3.2"), "I")
    runs, relax = saturated_design(instance), bound.relax

    def mispriced(*arguments):
        relaxed = relax(*arguments)
        return relaxed._replace(prices=0.99 * relaxed.prices)

    monkeypatch.setattr(bound, "relax", mispriced)
    assert math.exp(-bound.score_ceiling(instance, runs, never)) < 0.229933


def test_what_cannot_be_proved_is_none():
    instance = build_instance(make(*[(0, 1, 9)] * 10), "D")
    assert bound.score_ceiling(instance, saturated_design(instance), never) is None
