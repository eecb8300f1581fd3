import numpy as np
import pytest

from mixdesign.problem.options import MODELS
from mixdesign.search.annealing import information, lines
from mixdesign.search.instance import build_instance
from mixdesign.search.kernels.jit import kernel
from tests import reference
from tests.problems import make, some_terms


@kernel
def swap_first_run(expansion, state, count):
    """The trace before, as predicted for the swap, and from the updated inverse."""
    trace = information.rebuild(expansion, state, count)[1]
    information.expand(expansion, state, 0)
    state.move[0], state.move[1] = 0, information.PROPOSED
    fall = information.evaluate_move(state, 1, 2, True)[1]
    information.update(state, 0, 1.0, True)
    information.update(state, information.PROPOSED, -1.0, True)
    return trace, trace - fall


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("band", [None, 0.48], ids=["roomy", "thin"])
@pytest.mark.parametrize("subset", [None, 1, 2])
def test_updated_scores_match_recomputation(model, band, subset):
    constraints = [{"coefficients": {"A": 1, "B": 1}, "lower": band, "upper": 0.5}] if band else []
    problem = make((0.1, 0.9), (0, 0.6), (0.05, 0.2), (), model=model, max_runs=50, constraints=constraints)
    space, columns = some_terms(problem, subset) if subset else (None, slice(None))
    instance, scorer = build_instance(problem, "I", space=space), reference.Scorer(problem, columns)
    blends = np.random.default_rng(0).permutation(instance.pool)[:41]
    expansion = information.build_expansion(instance)
    state = information.build_anneal_state(expansion, blends[:40], 40)
    state.blends[0] = blends[40]
    expected = [scorer.scores(some / instance.lattice.divisions)[1] for some in (blends[:40], blends[1:])]
    assert swap_first_run(expansion, state, 40) == pytest.approx(expected, rel=1e-5)
    assert (state.inverse * expansion.moments).sum() == pytest.approx(expected[1], rel=1e-5)
    weights = state.inverse @ expansion.moments @ state.inverse
    assert state.weights == pytest.approx(weights, abs=1e-5 * np.abs(weights).max())


@kernel
def forms_along(expansion, state, count, directions, way, line):
    """As a walk works them out, for the first run and the line's steps."""
    information.rebuild(expansion, state, count)
    information.solve_for(state, information.PROPOSED, lines.LEAVING, True)
    information.expand_along(expansion, state, 0, directions, way, expansion.degree + 1)
    for k in range(expansion.degree + 1):
        information.solve_for(state, k, k, True)
    lines._evaluate_forms(expansion, state, line)


@pytest.mark.parametrize("model", MODELS)
def test_every_point_of_a_line_gets_the_variance_that_recomputation_gives(model):
    problem = make((0.1, 0.9), (0, 0.6), (0.05, 0.4), (), model=model, max_runs=50, step=0.001)
    instance, scorer, line = build_instance(problem, "I"), reference.Scorer(problem), lines.build_line()
    blends, directions = np.random.default_rng(1).permutation(instance.pool)[:40], instance.lattice.directions
    expansion = information.build_expansion(instance)
    state = information.build_anneal_state(expansion, blends, 40)
    state.blends[0], line.powers[1] = blends[0], np.arange(lines.POINTS) * 20 - 140
    today = scorer.scores(blends / 1000)[1]
    for way in range(0, len(directions), 3):
        forms_along(expansion, state, 40, directions, way, line)
        own, own_weighted, cross, cross_weighted = line.values[:4]
        kept, lost = 1 - own[7], own_weighted[7]  # at the step 0
        fall = (kept * own_weighted + 2 * cross * cross_weighted - (1 + own) * lost) / ((1 + own) * kept + cross**2)
        moved = [np.vstack([blends[0] + step * directions[way], blends[1:]]) for step in line.powers[1]]
        assert today - fall == pytest.approx([scorer.scores(each / 1000)[1] for each in moved], rel=1e-5)
