import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize

from mixdesign.model.space import space_of
from mixdesign.problem.measures import Measure, shares
from mixdesign.region.moving import extents, stretches
from mixdesign.region.rules import stated_halfspaces
from tests.problems import make, regions


def test_away_from_the_walls_the_others_change_in_proportion_to_their_spare():
    problem, blend = make((0.1, 1), (0.2, 1), (0, 1)), np.array([0.3, 0.5, 0.2])
    (stretch,) = stretches(space_of(problem).region, shares(problem), blend, 0)
    assert stretch.blends(blend, np.array([55.0]))[0] == pytest.approx([0.55, 0.35, 0.1])


@given(regions(models=["linear"]), st.integers(0, 999), st.booleans())
def test_a_move_is_the_nearest_allowed_blend_and_reaches_as_far_as_any_can(problem, seed, locking):
    space, rng, size = space_of(problem), np.random.default_rng(seed), len(problem.names)
    blend, locked = rng.choice(space.geometry.samples), [1] * (locking and size > 2)
    (stretch,) = stretches(space.region, shares(problem), blend, 0, locked)
    (rows, limits), same = stated_halfspaces(problem), np.vstack([np.ones(size), np.eye(size)[locked]])
    walls = {"A_ub": rows, "b_ub": limits} if len(rows) else {}
    ends = [100 * sign * linprog(sign * np.eye(size)[0], **walls, A_eq=same, b_eq=same @ blend).fun for sign in (1, -1)]
    assert [stretch.low, stretch.high] == pytest.approx(ends, abs=1e-6)
    values = np.array([ends[0], rng.uniform(*ends), ends[1]])
    moved, spare = stretch.blends(blend, values), blend - space.region.lower
    assert moved[:, 0] == pytest.approx(values / 100, abs=1e-6)
    assert moved @ same.T == pytest.approx(np.tile(same @ blend, (3, 1)), abs=1e-7)
    assert (moved @ rows.T <= limits + 1e-7).all()

    def cost(x):
        return ((x - blend) ** 2 / spare).sum()

    rules = [{"type": "eq", "fun": lambda x: np.append(same @ (x - blend), x[0] - values[1] / 100)}]
    rules += [{"type": "ineq", "fun": lambda x: np.append(limits - rows @ x, x)}]
    assert cost(moved[1]) <= minimize(cost, moved[1], constraints=rules, tol=1e-12).fun * 1.001 + 1e-6


def test_an_absent_ingredient_comes_in_at_its_floor_and_another_gives_way():
    optional = [{"name": name, "lower": 0.1, "upper": 0.4, "optional": True} for name in "AB"]
    problem = make((), ()).replace(
        ingredients=[*optional, {"name": "C"}], choices=[{"among": ["A", "B"], "at_most": 1}]
    )
    blend = np.array([0, 0.2, 0.8])
    absent, present = stretches(space_of(problem).region, shares(problem), blend, 0)
    assert (absent.high, present.low, present.high) == pytest.approx((0, 10, 40))
    assert present.blends(blend, np.array([25.0]))[0] == pytest.approx([0.25, 0, 0.75])


def test_the_extent_of_a_ratio_is_that_over_the_corners():
    space = space_of(make((0.1, 0.5), (0.2, 0.6), (0.05, 0.3), (0, 0.2)))
    ratio = Measure("", "", np.array([1.0, 0, 2, 0]), np.array([0, 1.0, 0, 3]))
    values = ratio.of(space.geometry.corners)
    assert extents(space.region, [ratio])[0] == pytest.approx([values.min(), values.max()])
