"""The best blend against every weighable blend."""

import numpy as np
import pytest

from mixdesign import ProblemError, best_blend, fit
from tests.analysis.experiments import LOWER, blends_of, columns, frame_of, grid_of, problem_of, surface


def with_corners(blends):
    """In place of the last runs, so that the runs can speak for the whole region."""
    lower = np.array(LOWER[: blends.shape[1]])
    return np.vstack([blends[: -len(lower)], lower + (1 - lower.sum()) * np.eye(len(lower))])


def experiment(q, seed, model="quadratic"):
    rng = np.random.default_rng(seed)
    blends = with_corners(blends_of(q, 30, rng))
    return blends, {name: surface(q, rng, model)(blends) + rng.normal(0, 0.2, 30) for name in "uvwz"}


@pytest.mark.parametrize("seed", range(24))
def test_no_weighable_blend_is_better(seed):
    q, model = 3 + seed % 2, ("quadratic", "cubic", "special_cubic")[seed % 3]
    blends, values = experiment(q, seed, model)
    (u, v, w, z), grid = values.values(), grid_of(q)
    responses = [
        {"name": "u", "goal": "maximise", "importance": 3},
        {"name": "v", "goal": "minimise"},
        {"name": "w", "goal": "target", "target": np.median(w)},
        {"name": "z", "goal": "within", "high": np.quantile(z, 0.7)},
        {"name": "Cost", "from_prices": True, "goal": "minimise", "low": 1, "high": 4},
    ]
    cut = {"coefficients": {"A": 1, "C": 1}, "upper": 0.7}
    problem = problem_of(q, responses, model=model, constraints=[cut])
    best = best_blend(analysis := fit(problem, frame_of(blends, **values)))

    def desirability(at):
        fits = columns(at, model).to_numpy() @ np.linalg.lstsq(columns(blends, model), np.c_[u, v, w, z], rcond=None)[0]
        parts = [
            np.interp(fits[:, 0], [u.min(), u.max()], [0, 1]) ** 3,
            np.interp(fits[:, 1], [v.min(), v.max()], [1, 0]),
            np.interp(fits[:, 2], [w.min(), np.median(w), w.max()], [0, 1, 0]),
            np.interp(at @ np.arange(1, q + 1), [1, 4], [1, 0]),
        ]
        return np.prod(parts, 0) ** (1 / 6) * (fits[:, 3] <= np.quantile(z, 0.7)) * (at[:, 0] + at[:, 2] < 0.7001)

    found = np.array([each.proportions for each in (best, *best.runners_up)])
    assert found * 100 == pytest.approx(np.round(found * 100))
    assert [each.desirability for each in (best, *best.runners_up)] == pytest.approx(desirability(found))
    assert best.desirability == pytest.approx(desirability(grid[analysis.supports(grid)]).max(), abs=1e-6)


def test_a_target_is_followed_along_its_ridge_where_blends_are_too_many_to_list():
    rng = np.random.default_rng(161)
    blends = with_corners(blends_of(4, 40, rng))
    u, _, w = (surface(4, rng, "special_cubic")(blends) + rng.normal(0, 0.2, 40) for _ in range(3))
    responses = [{"name": "u", "goal": "maximise"}, {"name": "w", "goal": "target", "target": np.median(w)}]
    best = best_blend(fit(problem_of(4, responses, model="special_cubic", step=0.005), frame_of(blends, u=u, w=w)))
    estimates = np.linalg.lstsq(columns(blends, "special_cubic"), np.c_[u, w], rcond=None)[0]
    us, ws = (columns(grid_of(4, 200), "special_cubic").to_numpy() @ estimates).T
    product = np.interp(us, [u.min(), u.max()], [0, 1]) * np.interp(ws, [w.min(), np.median(w), w.max()], [0, 1, 0])
    assert best.desirability == pytest.approx(product.max() ** 0.5, abs=1e-6)


def test_only_the_goals_that_conflict_are_named():
    blends, values = experiment(3, 0)
    data = frame_of(blends, u=10 * blends[:, 0] + 5, v=10 * blends[:, 1] + 5, w=values["w"])

    def analysis(goal):
        wanted = [{"name": name, "goal": goal, "low": 11, "high": 13} for name in "uv"]
        return fit(problem_of(3, [{"name": "w", "goal": "maximise"}, *wanted]), data)

    best = best_blend(analysis("maximise"))
    assert (best.conflict, best.desirability) == (("u", "v"), 0)
    with pytest.raises(ProblemError, match="u and v"):
        best_blend(analysis("within"))


def test_without_a_goal_there_is_no_best_blend():
    blends, values = experiment(3, 0)
    with pytest.raises(ProblemError, match="goal"):
        best_blend(fit(problem_of(3), frame_of(blends, **values)))
