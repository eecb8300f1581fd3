from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mixdesign
from mixdesign.files.writers.report import report_html
from mixdesign.files.writers.run_sheet import run_sheet
from mixdesign.views.check_words import check_answers
from mixdesign.views.judgement import comparison_sentence
from mixdesign.views.tables import design_table
from tests import reference
from tests.problems import make, regions, scenario


def scored(problem, runs):
    return mixdesign.evaluate(problem, [{"proportions": list(run)} for run in runs])


@given(regions(["linear", "quadratic"]), st.integers(0, 10**6))
def test_checks_and_their_answers_match_brute_force(problem, seed):
    rng, points = np.random.default_rng(seed), reference.lattice(problem) / 20
    runs = rng.choice(points, reference.terms(points, problem.model).shape[1] + rng.integers(0, 4))
    runs = np.vstack([runs, rng.choice(runs, rng.integers(0, 4)), 0.98 * runs[:1] + 0.02 * runs[1:2]])
    result, scorer = scored(problem, runs), reference.Scorer(problem)
    if result.checks is None:
        assert check_answers(result.design) == []
        return
    assert result.checks == pytest.approx(reference.checks(problem, runs), abs=1e-6)
    listed = reference.runs_of(result)
    needed = [run.tolist() for at, run in enumerate(listed) if scorer.scores(np.delete(listed, at, 0))[1] > 1e12]
    noise, fit, survival = (answer.grade != "no" for answer in check_answers(result.design))
    assert (noise, fit) == (result.checks["replicates"] > 0, result.checks["lack_of_fit"] > 0)
    if not 1 - 1e-5 < result.checks["max_leverage"] < 1 - 1e-12:  # where rounding decides
        assert survival == (not needed)


def test_the_runs_that_must_not_fail_are_named_everywhere():
    result = scored(make((), (), model="quadratic"), [(1, 0), (1, 0), (0.5, 0.5), (0, 1), (0, 1)])
    sentence = "Does it survive a failed run? No: the model cannot be fitted if the run of blend 2 fails."
    assert str(check_answers(result.design)[2]) == sentence
    assert sentence in report_html({"Mine": result})
    assert [row[1] for row in run_sheet(result).rows if row[-1]] == [2]


def test_a_barely_survived_run_is_as_bad_as_it_is_said_to_be():
    problem, runs = make((), (), model="linear"), np.array([(1, 0), (0.2, 0.8), (0, 1), (0, 1)])
    whole, without = (scored(problem, some).design.variance(runs[:1])[0] for some in (runs, runs[1:]))
    assert f"{without / whole:,.0f}-fold" in str(check_answers(scored(problem, runs).design)[2])


def test_twins_are_no_test_of_the_model():
    corners = [(1, 0), (0.5, 0.5), (0, 1)]
    result = scored(make((), ()), [*corners, (0.99, 0.01), (0.501, 0.499)])
    assert (result.checks["lack_of_fit"], result.checks["twins"]) == (0, 2)


def test_the_comparison_names_the_checks_that_fail():
    for_d, for_i = (mixdesign.solve(scenario("3.3.2"), criterion, "vnd") for criterion in "DI")
    sentence = comparison_sentence(for_d, for_i)
    of_d = " ".join(
        part for part in sentence.split(". ") if part.startswith(("The D-optimal design cannot", "Neither"))
    )
    assert all((answer.failing in of_d) == (answer.grade == "no") for answer in check_answers(for_d.design))


def test_tables_show_the_users_unit_with_aligned_decimals():
    design = scored(make((), (), batch_size=0.5), [(0.8, 0.2), (0.575, 0.425), (0, 1)]).design
    assert [row[1] for row in design_table(design).as_text()[:3]] == ["80.0", "57.5", "0.0"]
    table = design_table(replace(design, problem=design.problem.replace(stated_in="amount")))
    assert (table.header[1], table.as_text()[1][1:3]) == ("A (g)", ["287.5", "212.5"])


@pytest.mark.parametrize("seed", range(4))
def test_the_maximum_variance_is_no_lower_than_a_dense_search_finds(seed):
    rule = {"coefficients": {"A": 1, "B": -2}, "upper": 0}
    problem = make((0, 1, 1.6), (0, 0.6, 2.8), (0, 1, 2.8), (0, 0.3, 1.4), model="cubic", constraints=[rule])
    design = mixdesign.solve(
        problem.replace(batch_size=0.333, max_runs=25), "ID"[seed % 2], seed=seed, effort="quick", tidy=False
    ).design
    rng, corners = np.random.default_rng(seed), reference.corners(problem)
    assert (
        design.max_variance
        >= design.variance(rng.dirichlet(np.full(len(corners), 0.1), 100_000) @ corners).max() - 1e-4
    )
