"""Regions in pieces, and regions with equalities."""

import math
import random

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import mixdesign
from mixdesign import ProblemError
from mixdesign.design.scores import Design
from mixdesign.model.space import Space, space_of
from mixdesign.model.weighable import weighable
from mixdesign.problem.typed_rules import with_rules
from mixdesign.region import geometry
from mixdesign.region.lattice import list_points
from mixdesign.views.plots.ternary_view import TernaryView
from tests import pieces, reference
from tests.problems import make

EPOXY = "A/50 + B/150 = C/180 + D/300"
RULES = [
    "at most 2 ingredients",
    "exactly 1 of A, B",
    "at least 2 of A, B, C",
    "not A with C",
    "B = 0 or >= 50%",
    "C = 0 or 25% to 50%",
    "A + B = 50%",
    "A = C",
    "A + C <= 75%",
    "B >= 25%",
]


def ruled(size, rules, **fields):
    return with_rules(make(*[()] * size, **fields), rules)


def small_problem(seed):
    rng = random.Random(seed)
    rows = [(0, rng.choice([0.75, 1, 1]), rng.choice([1.5, 2, 3, None])) for _ in range(rng.choice([3, 3, 4]))]
    model = "linear" if len(rows) > 3 else rng.choice(["linear", "quadratic"])
    problem = make(*rows, model=model, step=0.25, max_runs=4 if len(rows) > 3 else 6)
    return with_rules(problem, "\n".join(rng.sample(RULES, rng.randint(1, 3))))


@pytest.mark.parametrize("seed", range(40))
def test_small_problems_agree_with_brute_force_refusals_included(seed):
    problem = small_problem(seed)
    if len(pieces.lattice(problem, 20)) < 2 or (best := pieces.best_log_det(problem)) is None:
        with pytest.raises(ProblemError):
            mixdesign.solve(problem, "D", effort="quick")
        return
    points = list_points(weighable(problem, space_of(problem)).lattice, 1000)
    assert sorted(points.tolist()) == (4 * pieces.lattice(problem)).round().tolist()
    result = mixdesign.solve(problem, "D", ("auto", "vnd")[seed % 2], effort="quick")
    assert (result.log_det, result.faults) == (pytest.approx(best), [])
    assert pieces.allowed(problem, reference.runs_of(result)).all()


def test_each_piece_counts_equally_whatever_its_size():
    # The pieces are the edge of A and B, and the triangle of A, C and D.
    problem = ruled(4, "not B with C or D")
    space, blends = space_of(problem), pieces.lattice(problem, 4)
    assert space.terms.names("ABCD")[4:] == ["A*B", "A*C", "A*D", "C*D"]
    result = mixdesign.evaluate(problem, [{"proportions": blend} for blend in blends.tolist()])
    assert "B*C and B*D cannot be estimated" in result.notes[0]
    rows, averages = pieces.model_matrix(problem, blends), []
    for held in ([0, 1], [0, 2, 3]):
        nodes, weights = reference.quadrature(make(*[()] * len(held)))
        terms = pieces.model_matrix(problem, nodes @ np.eye(4)[held])
        averages.append(weights @ (terms @ np.linalg.inv(rows.T @ rows) * terms).sum(1))
    assert result.average_variance == pytest.approx(np.mean(averages))
    assert result.max_variance >= result.design.variance(pieces.lattice(problem, 30)).max() - 1e-9


@pytest.mark.parametrize("rules", ["at most 3 ingredients", "A = 0 or >= 20%\nB + C <= 60%", "not A with B\nC = 2 D"])
def test_sampled_pieces_agree_with_listed_ones(rules, monkeypatch):
    problem = ruled(5, rules)
    exact = mixdesign.evaluate(problem, [{"proportions": x} for x in pieces.lattice(problem, 10)[::2].tolist()]).design
    average = exact.average_variance
    monkeypatch.setattr(geometry, "MOST_EXACT_PIECES", 0)
    sampled = Design(problem, Space(exact.space.region, exact.space.stated), exact.new)
    assert sampled.space.terms == exact.space.terms
    assert pieces.allowed(problem, np.vstack([sampled.space.geometry.samples, sampled.space.geometry.outline])).all()
    assert abs(sampled.average_variance - average) < 4 * sampled.average_variance_error < 0.04 * average


def test_an_equality_is_met_exactly_where_it_can_be_weighed():
    problem = ruled(4, EPOXY, step=0.01, max_runs=8)
    result = mixdesign.solve(problem, effort="quick")
    assert (result.terms, result.faults, len(result.notes)) == (6, [], 1)
    assert pieces.allowed(problem, reference.runs_of(result)).all()


def test_an_equality_that_cannot_be_weighed_is_met_to_within_a_step_and_sums_stay_exact():
    problem = ruled(5, "A/23.7 + B/151.3 = C/187.1\nD + E = 30%", step=0.005, max_runs=9)
    result = mixdesign.solve(problem, "D", effort="quick")
    runs = reference.runs_of(result)
    assert np.abs(runs @ [1 / 23.7, 1 / 151.3, -1 / 187.1, 0, 0]).max() <= 0.005 * (1 / 23.7 + 1 / 187.1)
    assert runs[:, 3:].sum(1) == pytest.approx(0.3)
    assert "C/187.1 exactly. The blends meet it to within one weighing step" in result.notes[0]
    assert (result.faults, "D + E" in result.notes[0]) == ([], False)


def test_evaluate_names_the_rule_that_a_blend_breaks():
    problem = ruled(3, "not A with B\nC = 0 or >= 20%", model="linear")
    blends = [[0.5, 0.5, 0], [0.9, 0, 0.1], [0, 0, 1]]
    assert mixdesign.evaluate(problem, [{"proportions": blend} for blend in blends]).faults == [
        "Blend 2: outside the region, with C above 0 but below its minimum (20 %).",
        "Blend 1: outside the region, against the choice 'not A with B'.",
    ]


def test_a_contradiction_names_only_the_rules_that_make_it():
    problem = with_rules(make((0.1,), (), (0, 0.9), ()), "not A with B\nB + D <= 80%\nB >= 5%\nat most 3 ingredients")
    with pytest.raises(ProblemError) as refusal:
        space_of(problem)
    assert "once: the choice 'not A with B', the minimum of A (10 %) and the constraint B >= 5%." in str(refusal.value)


def test_many_pieces_are_counted_and_too_many_refused():
    assert space_of(ruled(20, "at most 5 ingredients", model="linear")).region.piece_count == math.comb(20, 5)
    assert space_of(ruled(26, "at most 24 ingredients", model="linear")).region.piece_count == math.comb(26, 24)
    with pytest.raises(ProblemError, match="more than 500,000 sets"):
        space_of(ruled(26, "at most 13 ingredients", model="linear"))


def test_omitted_interactions_save_runs():
    problem = make((), (), (), model="special_cubic", omit=[["A", "C"]], max_runs=5, step=0.5)
    result = mixdesign.solve(problem, effort="quick")
    assert result.design.space.terms.names("ABC") == ["A", "B", "C", "A*B", "B*C"]
    assert result.notes == ["Leaving out interactions saves 2 runs: the model has 5 of its 7 terms."]


def test_the_triangle_shows_each_piece_and_nothing_between_them():
    problem = ruled(3, "C = 0 or >= 20%")
    view = TernaryView(problem, space_of(problem), (0, 1, 2))
    corners = [sorted({tuple(corner) for corner in outline.round(9).tolist()}) for outline in view.outlines]
    assert sorted(corners) == [[(0, 0, 1), (0, 0.8, 0.2), (0.8, 0, 0.2)], [(0, 1, 0), (1, 0, 0)]]
    ground = view.ground()
    assert (len(ground.grids), len(ground.dots) > 0) == (1, True)
    assert pieces.allowed(problem, ground.blends.round(8)).all()


@pytest.mark.parametrize("rules", ["at most 2 of A, B, C", "A = 0 or >= 30%\nnot B with D", "A + B = 3 C"])
def test_the_best_blend_is_the_best_of_all_allowed(rules):
    problem = ruled(4, rules, step=0.0125, responses=[{"name": "y", "goal": "maximise"}])
    blends, every = pieces.lattice(problem, 12), pieces.lattice(problem)

    def truth(x):
        return 3 - ((x - [0.2, 0.3, 0.35, 0.15]) ** 2).sum(1)

    analysis = mixdesign.fit(problem, pd.DataFrame(blends, columns=problem.names).assign(y=truth(blends)))
    best = np.array([mixdesign.best_blend(analysis).proportions])
    assert pieces.allowed(problem, best).all()
    assert truth(best)[0] >= truth(every).max() - 1e-9


def test_planning_keeps_to_the_choices():
    rows = [(0, 1, 2, 1), (0, 1, 1.5, 2), (0, 1, 3, 1)]
    problem = with_rules(make(*rows, step=0.05), "not A with B\nC = 0 or >= 30%")
    results = [step.result for step in mixdesign.sweep(problem, "B", 2.5, 0.5, effort="quick").steps]
    for result in [*results, mixdesign.advise(problem, budget=2, effort="quick").result]:
        assert pieces.allowed(problem, reference.runs_of(result)).all()
    assert results[-1].average_variance < results[0].average_variance


@pytest.mark.parametrize(("rules", "stock"), [("", None), ("", 0.7), ("not A with B", 1.1)])
def test_spread_keeps_its_runs_apart_within_the_stock_and_the_choices(rules, stock):
    problem = with_rules(make((0, 1, stock), (), (0, 0.8), step=0.2, max_runs=4), rules)
    result = mixdesign.solve(problem, "spread", effort="quick")
    runs = reference.runs_of(result) / np.ptp(pieces.lattice(problem), axis=0)
    assert (result.runs, result.faults) == (4, [])
    assert result.min_distance == pytest.approx(pdist(runs, "chebyshev").min())
    assert result.min_distance > 0


def test_spread_says_what_it_needs():
    for fields, message in (({}, "needs its number of runs"), ({"max_runs": 9}, "allow at most 4 runs")):
        with pytest.raises(ProblemError, match=message):
            mixdesign.solve(make((0, 1, 2), (0, 1, 2), **fields), "spread")
