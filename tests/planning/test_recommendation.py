"""The recommended design, and what is said of it."""

import json
import threading

import pytest

import mixdesign
from benchmarks.surfaces import recipe
from mixdesign.planning.recommendation import Recommendation
from mixdesign.studies.jobs.tasks import perform
from mixdesign.studies.storage.export import JOB_KINDS
from mixdesign.views.check_words import check_answers
from mixdesign.views.comparison import comparison_table, rescoring_sentences
from mixdesign.views.recommendation_words import recommendation_lines
from tests import reference
from tests.problems import make

SCARCE = recipe(6).replace(model="quadratic").with_stock({"x1": 2.4})


@pytest.mark.parametrize(("stated", "model"), [("quadratic", "flexible"), ("linear", "linear"), ("cubic", "flexible")])
def test_it_passes_the_checks_within_the_stock_and_says_what_that_costs(stated, model):
    problem = SCARCE.replace(model=stated, max_runs=20)
    advice = mixdesign.recommend(problem, effort="quick")
    result, runs = advice.result, reference.runs_of(advice.result)
    assert (result.problem.model, reference.is_feasible(problem, runs)) == (model, True)
    assert [answer.grade for answer in check_answers(result.design)] == ["yes"] * 3
    plain = mixdesign.solve(problem.replace(model=model), effort="quick")
    assert advice.checks_cost == pytest.approx(max(1 - plain.average_variance / result.average_variance, 0))
    takes, _, why = recommendation_lines(advice, stated)
    assert takes.startswith(f"{len(runs)} runs")
    assert ("use up the x1" in takes) == (runs[:, 1].sum() >= 0.98 * 2.4)
    assert f"{len(runs) - len(set(map(tuple, runs)))} repeats" in why
    assert Recommendation.of_dict(json.loads(json.dumps(advice.to_dict()))).result.to_dict() == result.to_dict()


def test_checks_that_the_runs_cannot_afford_are_priced():
    def why(runs):
        advice = mixdesign.recommend(recipe(8).replace(model="flexible", max_runs=runs), effort="quick")
        assert not advice.passes
        return advice, recommendation_lines(advice, "flexible")[2]

    assert why(11)[1].endswith("would take at least 3 more runs.")
    advice, words = why(14)
    demanded = advice.result.problem.replace(require={"replicates": 3, "lack_of_fit": 3})
    cost = 1 - advice.result.average_variance / mixdesign.solve(demanded, effort="quick").average_variance
    assert advice.checks_cost == pytest.approx(cost, abs=0.07)
    assert f"would cost about {100 * advice.checks_cost:.0f} % in efficiency" in words


def test_a_search_in_the_app_gives_it_where_the_stated_model_has_no_design():
    def search(problem):
        options = {"criteria": ["I", "D"], "recommended": "I", "method": "auto", "seed": 0, "effort": "quick"}
        request = {"problem": problem.to_dict(), "options": options}
        return perform("design", request, threading.Event(), lambda _: None)

    output = search(SCARCE.replace(max_runs=14))
    assert (output["results"], output["recommended"]["result"]["runs"]) == ([], 14)
    assert "needs at least 21 new runs" in output["refusal"]
    JOB_KINDS["design"].read(output, SCARCE)
    with pytest.raises(mixdesign.ProblemError, match="The flexible model needs at least 6 new runs"):
        search(SCARCE.replace(max_runs=3))


def test_it_is_compared_with_the_classical_designs_by_their_model():
    problem = make((), (), (), max_runs=12, step=0.05)
    results = {"Recommended": mixdesign.recommend(problem, effort="quick").result, "I": mixdesign.solve(problem)}
    variance = reference.Scorer(problem).scores(reference.runs_of(results["Recommended"]))[1]
    rows = {row[0]: row[1] for row in comparison_table(results).rows}
    assert float(rows["Average variance"]) == pytest.approx(variance, rel=1e-3)
    assert rescoring_sentences(results) == ["Recommended is scored here for the quadratic model, like the others."]
