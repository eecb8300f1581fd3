"""Ceilings and proofs against brute force."""

import itertools
import math
import random
import threading

import numpy as np
import pytest

import mixdesign
from benchmarks.cases import load_cases
from mixdesign.planning.solve import Proving
from mixdesign.search.construction import initial_design, saturated_design
from mixdesign.search.descent.descend import Found
from mixdesign.search.instance import build_instance
from mixdesign.search.proof import tiling
from mixdesign.search.proof.prover import Prover
from mixdesign.search.proof.tree import BranchAndBound
from mixdesign.search.workers import Workers
from mixdesign.views.judgement import bound_sentence, floor_words
from tests import pieces, process, reference
from tests.problems import make, scenario

KINDS = {
    "two": {"size": 2, "model": "quadratic", "step": 0.1, "max_runs": 5},
    "saturated": {"size": 3, "model": "quadratic", "step": 0.25, "max_runs": 6},
    "linear": {"size": 3, "model": "linear", "step": 0.2, "max_runs": 4},
    "follow-up": {"size": 2, "step": 0.1, "max_runs": 4, "done": [{"proportions": [0.33, 0.67], "replicates": 2}]},
}


def never():
    return False


def random_problem(kind, seed):
    rng, fields = random.Random(seed), dict(KINDS[kind])
    size = fields.pop("size")
    even = fields["max_runs"] / size
    return make(*[(0, 1, round(even * rng.uniform(0.7, 1.5), 2)) for _ in range(size)], **fields)


def every_design(problem, criterion):
    """The lattice, the replicates of every design that estimates the model, and their merits; the best is first."""
    scorer, points = reference.Scorer(problem), reference.lattice(problem) * problem.step
    rows, counts = reference.terms(points, problem.model), pieces.designs(problem, points)
    matrices = np.einsum("dn,ni,nj->dij", counts, rows, rows)
    for made in problem.done:
        matrices += made.replicates * np.outer(*[reference.terms(np.array([made.proportions]), problem.model)] * 2)
    sound = np.linalg.eigvalsh(matrices)[:, 0] > 1e-9
    moments = (scorer.node_terms.T * scorer.weights) @ scorer.node_terms
    if criterion == "D":
        merits = np.linalg.slogdet(matrices[sound])[1] / len(moments)
    else:
        merits = -np.log((np.linalg.inv(matrices[sound]) * moments).sum((1, 2)))
    order = np.argsort(-merits)
    return reference.lattice(problem).astype(np.int64), counts[sound][order], merits[order]


def found(instance, points, counts):
    runs = np.repeat(points, counts, axis=0)
    return Found(runs, instance.score(runs))


def tiles_of(instance):
    """As for a lattice too large to list."""
    return tiling.Tiling(instance, tiling.covering_simplices(instance)[0])


@pytest.mark.parametrize(("kind", "criterion", "seed"), list(itertools.product(KINDS, "DI", range(3))))
def test_the_ceiling_holds_at_every_moment_and_the_tree_finds_the_best(kind, criterion, seed):
    problem = random_problem(kind, seed)
    points, counts, merits = every_design(problem, criterion)
    instance = build_instance(problem, criterion)
    best, poor = (found(instance, points, counts[at]) for at in (0, len(counts) // 10))
    assert best.score - poor.score == pytest.approx(merits[0] - merits[len(counts) // 10])
    listed, tiled = (
        BranchAndBound(instance, tiling.build_tiling(instance), poor),
        BranchAndBound(instance, tiles_of(instance), poor),
    )
    for _ in range(20):
        tiled.grow(1e6, never)
        assert best.score <= tiled.ceiling
    assert tiled.ceiling < math.inf
    while not listed.is_finished:
        listed.grow(1, never, punctual=False)
        assert best.score <= listed.ceiling
    assert (listed.best.score, listed.gap) == pytest.approx((best.score, 0), abs=1e-5)
    assert reference.is_feasible(problem, listed.best.runs * problem.step)


@pytest.mark.parametrize("criterion", "DI")
def test_a_design_a_hair_short_of_the_best_is_never_proved(criterion):
    problem = make((0, 1, 1.9), (0, 1, 4), step=0.02, max_runs=4)
    points, counts, merits = every_design(problem, criterion)
    instance = build_instance(problem, criterion)
    near = np.flatnonzero((merits[0] - merits > 2e-5) & (merits[0] - merits < 2e-3))
    assert len(near)
    for at in near:
        prover, short = Prover(instance, never, 1), found(instance, points, counts[at])
        better = prover.persist(short, math.inf, lambda *_: None)
        assert (prover.proves(short), prover.proves(better)) == (False, True)
        assert better.score - short.score == pytest.approx(merits[0] - merits[at], abs=1e-5)


def test_a_tidied_design_is_not_called_the_best():
    raw, tidy = (mixdesign.solve(scenario("3.3.2").replace(step=0.01), tidy=tidy) for tidy in (False, True))
    assert 1e-4 < 1 - raw.average_variance / tidy.average_variance < 3e-4
    assert (raw.to_dict()["proved"], tidy.to_dict()["proved"]) == (True, False)
    assert tidy.efficiency_bound <= raw.average_variance / tidy.average_variance
    assert bound_sentence(raw) == "No design that this stock allows is better."
    assert bound_sentence(tidy) == "At least 99.9 % as good as any design that this stock allows."


def test_most_of_the_papers_cases_are_proved():
    cases = [case for case in load_cases() if case.group == "scenario" and case.name not in ("6.2 D", "6.2 I", "4.2 I")]
    for case in cases:
        result = mixdesign.solve(case.problem, case.criterion, tidy=False)
        assert (case.name, result.proved, case.score(result)) == (case.name, True, pytest.approx(1, abs=1e-5))


def test_the_hardest_of_those_proofs_survives_other_rounding():
    problem = scenario("4.2-extra")
    first, second, *others = problem.ingredients
    assert mixdesign.solve(problem.replace(ingredients=[second, first, *others]), tidy=False).proved


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize(
    "fields",
    [
        {"choices": [{"at_most": 2}], "model": "quadratic", "step": 0.25, "max_runs": 7},
        {"constraints": [{"coefficients": {"A": 1, "B": -1}, "lower": 0, "upper": 0}], "step": 0.1, "max_runs": 5},
    ],
)
def test_the_ceiling_holds_on_pieces_and_equalities(fields, listed, monkeypatch):
    problem = make((0, 1, 1.6), (0, 1, 2.8), (0, 1, 3.1), **fields)
    result, instance = mixdesign.solve(problem, "D", tidy=False), build_instance(problem, "D")
    assert (result.proved, result.log_det) == (True, pytest.approx(pieces.best_log_det(problem)))
    assert 0 <= _gap(instance, result, listed, monkeypatch) < 0.1


@pytest.mark.parametrize("listed", [True, False])
def test_the_ceiling_holds_with_settings(listed, monkeypatch):
    problem = make((0, 1, 1.5), (0, 1, 4), step=0.5, model="linear", max_runs=5, factors=[process.STEAM])
    means = process.moments(problem)
    least = min(process.scores(problem, each, means)[1] for each in process.every_design(problem))
    result = mixdesign.solve(problem, "I", tidy=False)
    assert (result.proved, result.average_variance) == (True, pytest.approx(least))
    assert 0 <= _gap(build_instance(problem, "I"), result, listed, monkeypatch) < (1e-5 if listed else 0.5)


def _gap(instance, best, listed, monkeypatch):
    """From the best result up to the ceiling of a tree that starts from a poor design."""
    if not listed:
        monkeypatch.setattr(tiling, "MOST_LISTED", 0)
        object.__setattr__(instance, "listed", False)
    tiles, runs = tiling.build_tiling(instance), saturated_design(instance)
    assert (tiles.points is not None) == listed
    runs = runs if instance.admits(runs) else initial_design(instance, Workers()).runs
    tree = BranchAndBound(instance, tiles, Found(runs, instance.score(runs)))
    tree.grow(1e8, never)
    return tree.ceiling - instance.score(instance.chosen_in(best.design))


def test_more_time_raises_the_bound_and_a_stop_keeps_it():
    stop, bounds = threading.Event(), []

    def progress(now):
        bounds.extend([now.bound] if isinstance(now, Proving) else [])
        if len(bounds) == 3:
            stop.set()

    usual, longer = (
        mixdesign.solve(scenario("4.2")),
        mixdesign.solve(scenario("4.2"), prove=1e8, stop=stop, progress=progress),
    )
    assert usual.efficiency_bound < bounds[0] < bounds[1] < bounds[2] == longer.efficiency_bound < 1
    assert (longer.stopped, longer.average_variance) == (False, usual.average_variance)
    assert "may be higher" in bound_sentence(usual)


@pytest.mark.parametrize(("bound", "words"), [(0.99998, "99.9"), (0.9609, "96"), (0.9689, "96.8"), (0.8299, "82")])
def test_a_floor_is_rounded_down(bound, words):
    assert floor_words(bound) == f"at least {words} %"


@pytest.mark.parametrize("seconds", [-1, math.nan, math.inf, "60"])
def test_a_bad_time_for_a_proof_is_refused(seconds):
    with pytest.raises(mixdesign.ProblemError, match="time for a proof"):
        mixdesign.solve(scenario("2.1"), prove=seconds)


def test_a_proof_names_a_step_that_the_user_did_not_choose():
    problem = make((0, 1, 1.5), (0, 1, 2.5), (0, 1, 3))
    coarse = mixdesign.solve(problem, "D", "vnd")
    assert mixdesign.solve(problem.replace(step=0.001), "D").log_det >= coarse.log_det
    assert bound_sentence(coarse) == f"No design that this stock allows in steps of {100 * coarse.step:g} % is better."
