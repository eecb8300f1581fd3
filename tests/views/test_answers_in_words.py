"""What the pages lead with, against direct recomputation."""

import datetime
import io
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mixdesign
from mixdesign.design.power import powers
from mixdesign.files.writers.model_workbook import model_workbook
from mixdesign.files.writers.report import report_html
from mixdesign.files.writers.run_sheet import run_sheet_xlsx
from mixdesign.planning.recommendation import Recommendation
from mixdesign.problem.notes import remedies_of
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.project.project import Project
from mixdesign.views import analysis_words, blend_card
from mixdesign.views.byline import Byline
from mixdesign.views.check_words import check_answers
from mixdesign.views.comparison import comparison_table
from mixdesign.views.plots.process import plan_figure
from mixdesign.views.purchase_words import offer_sentence
from mixdesign.views.recommendation_words import why_sentences
from mixdesign.views.stock_units import StockUnits
from tests import reference
from tests.problems import HOSTILE, make
from tests.stored import with_runs


def scored(problem, runs):
    return mixdesign.evaluate(problem, [{"proportions": list(run)} for run in runs])


def analysed(low, name="Gloss"):
    problem = make((0.1, 0.8), (0.1, 0.8), (0.05, 0.05), (0, 0), model="linear", step=0.0025, batch_size=0.5)
    problem = problem.replace(responses=[{"name": name, "goal": "maximise", "low": low, "high": 100}])
    first = np.tile(np.linspace(0.15, 0.8, 6), 2)
    values = 40 + 30 * first + np.random.default_rng(0).normal(0, 0.8, len(first))
    return mixdesign.fit(problem, pd.DataFrame({"A": first, "B": 0.95 - first, "C": 0.05, "D": 0.0, name: values}))


def test_the_card_has_the_recipe_to_the_step_and_folds_what_is_fixed():
    analysis = analysed(55, HOSTILE[1])
    best = mixdesign.best_blend(analysis)
    shown, _, folded = blend_card.card_html(analysis, best).partition("<details>")
    assert re.findall(r"<td>(.*?)</td>", shown) == ["A", "80.00", "400.00", "B", "15.00", "75.00"]
    assert re.findall(r"<td>(.*?)</td>", folded) == ["C", "5.00", "25.00"]
    assert HOSTILE[1] not in folded
    value = best.predictions[HOSTILE[1]]["value"]
    assert f"<b>{value:.1f}</b>" in folded


def test_a_ramp_keeps_the_proportions_of_its_numbers():
    ramp = blend_card.ramp_of(analysed(55).fits["Gloss"], 60.0, [50.0, 70.0])
    low, high = ramp.interval
    assert [(x - low) / (high - low) for x in (ramp.value, ramp.spec[0])] == pytest.approx([0.5, 0.25])
    assert (ramp.spec[1], [words for _, words in ramp.labels]) == (1, ["55"])


@pytest.mark.parametrize(("low", "is_missed"), [(55, False), (80, True)])
def test_the_best_measured_run_is_said_to_miss_a_spec_just_if_it_does(low, is_missed):
    analysis = analysed(low)
    (sentence,) = analysis_words.measured_sentences(analysis, mixdesign.best_blend(analysis))
    assert ("do not meet the spec for Gloss" in sentence) == is_missed


def test_the_degrees_of_freedom_are_the_textbooks_and_the_card_agrees():
    runs = [(1, 0), (1, 0), (0.5, 0.5), (0, 1), (0.99, 0.01), (0.51, 0.49)]
    result = scored(make((), ()), runs)
    rows = dict(comparison_table({"Mine": result}).rows)
    assert (
        int(rows["Degrees of freedom: lack of fit"])
        == len(set(runs)) - reference.terms(np.array(runs), "quadratic").shape[1]
    )
    assert (rows["Degrees of freedom: lack of fit"], rows["Of those, from blends far apart"]) == ("2", "0")
    assert check_answers(result.design)[1].brief == "2 extra blends, too near others to test the fit"
    assert "I-efficiency" not in rows


def test_a_stopped_search_does_not_claim_to_have_looked():
    result = scored(make((), ()), [(1, 0), (0.5, 0.5), (0, 1)] * 3)
    said = [why_sentences(Recommendation(replace(result, stopped=x), False, None), "quadratic") for x in (False, True)]
    assert ["No design was found" in sentence for sentence in said] == [True, False]


def test_the_report_has_its_date_and_author():
    byline = Byline(datetime.date(2027, 3, 1), "<ada>@example.org")
    page = report_html({"Mine": scored(make((), ()), [(1, 0), (0.5, 0.5), (0, 1)])}, byline=byline)
    assert "1 March 2027, by &lt;ada&gt;@example.org" in page


def test_a_sweep_tells_a_buyer_the_amount_the_money_the_runs_and_the_narrowing():
    problem = make((0, 1, 1, 4), (0, 1, 5, 1), model="linear", step=0.5)
    swept = mixdesign.sweep(problem, "A", 3, 2, effort="quick")
    today, more = (step.result for step in swept.steps)
    variances = [reference.Scorer(x.problem).scores(reference.runs_of(x))[1] for x in (today, more)]
    narrower = round(100 - 100 * (variances[1] / variances[0]) ** 0.5)
    answer = swept.to_dict()
    assert offer_sentence(answer, answer["steps"][1], answer["steps"][0], "A", StockUnits(problem, {"A": "g"})) == (
        f"2000 g more A, for 8.00, gives {more.runs} runs instead of {today.runs}, "
        f"and narrows the predictions by {narrower} %."
    )


def test_stock_that_was_typed_in_grams_comes_back_in_grams():
    draft = Draft.of(make((), ()))
    draft = draft.changed(rows=[draft.rows[0].changed(stock="150 g"), draft.rows[1].changed(stock="2")])
    made = with_runs(draft, [[0.1, 0.9], [0.1, 0.9]], [{}, {}])
    stock = Project(made.changed(runs=[made.runs[0].changed(marked="made"), made.runs[1]])).stock
    assert list(stock.left_texts().values()) == ["50 g", "1.1"]
    assert stock.shortfall() == "The planned runs need 50 g more A than is left."


def test_a_smaller_batch_keeps_the_weighing_step():
    problem = make((0.1, 1, 0.35), (0.1, 1, 9), (0.1, 1, 9), model="quadratic", batch_size=1, step=0.00005)
    with pytest.raises(mixdesign.ProblemError) as refusal:
        mixdesign.solve(problem, effort="quick")
    (changes,) = (x.changes for x in remedies_of(refusal.value) if "batch_size" in x.changes)
    assert changes["batch_size"] * changes["step"] == pytest.approx(0.00005)
    assert mixdesign.solve(problem.replace(**changes), effort="quick").runs >= 6


def test_what_is_fixed_in_phr_has_no_power_and_no_column_in_the_plan(tmp_path):
    table = "Name,Min (phr),Max (phr)\nRubber,100,100\nBlack,30,60\nOil,0,20\nSulphur,2,2\n"
    (path := tmp_path / "rubber.csv").write_text(table)
    result = mixdesign.solve(mixdesign.load_problem(path).replace(max_runs=8, model="linear"), effort="quick")
    assert list(powers(result.design, 2)) == ["Black", "Oil"]
    (cells,) = plan_figure(result.design, result.run_order).data
    black = np.array([float(row[0]) for row in cells.text])
    assert np.array(cells.z)[:, 0] == pytest.approx((black - 30) / 30, abs=0.01)


def test_a_preview_of_a_workbook_shows_its_answers():
    def stored(content, sheet):
        rows = openpyxl.load_workbook(io.BytesIO(content), data_only=True).worksheets[sheet].values
        return {row[0]: row[1] for row in rows}

    analysis = analysed(55)
    best = mixdesign.best_blend(analysis)
    assert stored(model_workbook(analysis, best.row), 0)["Gloss"] == pytest.approx(best.predictions["Gloss"]["value"])
    sheet = run_sheet_xlsx(scored(make((), (), model="linear"), [(0.25, 0.75)]))
    assert [cells["A (g)"] for at in (1, 2) if "A (g)" in (cells := stored(sheet, at))] == [250]
