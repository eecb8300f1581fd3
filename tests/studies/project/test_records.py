"""Chosen designs and confirmations, as the study changes around them."""

import io
import re

import pandas as pd
import pytest

from mixdesign import best_blend
from mixdesign.files.writers.report import report_html
from mixdesign.files.writers.run_sheet import run_sheet
from mixdesign.files.writers.spreadsheet import csv_bytes
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.project import decisions, verbs
from mixdesign.studies.project.answers import OutOfDateError
from mixdesign.views.tables import stock_table
from tests.problems import make
from tests.stored import begin, bread_study, type_in
from tests.studies.project.asking import design_for


def choose(session):
    answer, result = design_for(session.notebook.project)
    session.do(lambda project: verbs.choose(project, answer, "I-optimal", result))
    return session.notebook.draft.plans[-1]


def report(project):
    designs, cautions = decisions.chosen_designs(project)
    confirmations = [each.findings() for each in decisions.confirmations_of(project)]
    analysis = project.analysis if project.is_measured else None
    page = report_html(designs, analysis, (), confirmations, decisions.set_up_today(project), cautions)
    return re.sub("<figure>.*?</figure>", "", page).replace("&#x27;", "'")


def test_each_rounds_sheet_has_the_numbers_and_the_amounts_of_the_table(store):
    done = [{"proportions": [0.2, 0.3, 0.5], "replicates": 2}]
    session = begin(store, Draft.of(make((), (), (), max_runs=4, step=0.1, model="linear", done=done)))
    first = choose(session)
    session.do(lambda project: verbs.mark_made(project, first.runs))
    type_in(session, "study", "0", "batch_size", "0.5")
    second = choose(session)
    type_in(session, "ingredients", "0", "name", "Oil")
    project = session.notebook.project
    for plan, numbers in ((first, [3, 4, 5, 6]), (second, [7, 8, 9, 10])):
        sheet = pd.read_csv(io.BytesIO(csv_bytes(run_sheet(decisions.result_of(project, plan)))))
        assert sheet["Run"].tolist() == numbers
        assert project.table.amounts[sheet["Run"] - 1] == pytest.approx(sheet[["Oil (g)", "B (g)", "C (g)"]].to_numpy())
    assert [run.round for run in project.draft.runs] == [1] * 2 + [2] * 4 + [3] * 4


def test_a_chosen_design_stays_and_says_what_it_overdraws_and_breaks(store):
    session = begin(store, Draft.of(make((0, 1, 2), (0, 1, 2), (0, 1, 2), model="linear")))
    plan = choose(session)
    assert decisions.cautions_on(session.notebook.project, plan.runs) == []
    assert decisions.result_of(session.notebook.project, plan).efficiency_bound
    type_in(session, "ingredients", "0", "stock", "0.5")
    type_in(session, "study", "0", "constraints", "B <= 80%")
    type_in(session, "ingredients", "new", "name", "Oats")
    project = session.notebook.project
    pure = [str(run.number) for run in project.draft.runs if run.amounts["1"] == "1000"]
    cautions = [
        f"Outside today's limits, past the constraint B <= 80%: runs {' and '.join(pure)}.",
        "The planned runs need 1.5 kg more A than is left.",
    ]
    assert (project.draft.plans, decisions.cautions_on(project, plan.runs)) == ((plan,), cautions)
    result = decisions.result_of(project, plan)
    assert (stock_table(result.design).rows[0], result.efficiency_bound) == (["A", 0.5, 2, -1.5], None)
    page = report(project)
    set_up = page.split("<h2>Set-up</h2>")[1].split("<h2>")[0]
    assert ("Oats" in set_up, "B &lt;= 80%" in set_up, cautions[1] in page) == (True, True, True)


@pytest.fixture
def confirming(store):
    session = begin(store, bread_study())
    analysis = session.notebook.project.analysis
    best = best_blend(analysis)
    for _ in range(2):
        session.do(lambda project: verbs.confirm(project, analysis, best.row))
    return session, best


def test_a_confirmation_keeps_its_numbers_and_can_be_cancelled(confirming):
    session, _ = confirming
    (record,) = session.notebook.draft.confirmations
    assert [run.number for run in session.notebook.project.planned_runs] == [16, 17, 18]
    assert "Finish the confirmation: make and measure runs 16 to 18" in report(session.notebook.project)
    session.do(lambda project: verbs.cancel(project, record.runs))
    assert session.notebook.draft == bread_study().changed(last_number=18)


def test_a_verdict_stays_with_its_own_blend_and_its_runs_count_and_use_stock(confirming):
    session, best = confirming
    before = session.notebook.project.stock.balances["Rye"].left
    for run in session.notebook.draft.confirmations[0].runs:
        for key, name in (("volume", "Loaf volume"), ("taste", "Taste")):
            type_in(session, "runs", run, f"values/{key}", f"{best.predictions[name]['value']:.1f}")
    project = session.notebook.project
    assert project.stock.balances["Rye"].left == pytest.approx(before - 3 * best.proportions[1])
    assert project.measurements.measured.sum() == 18
    assert "The blend of runs 16 to 18 is confirmed, and keeps today's limits" in report(project)

    type_in(session, "ingredients", "1", "upper", "10")
    page = report(session.notebook.project)
    section = page.split("<h2>Confirmation: runs 16 to 18</h2>")[1].split("<h2>")[0]
    assert f"{1000 * best.proportions[1]:g} g of Rye" in section
    assert "This is not the blend that the models rank first today" in section
    assert ("Taste is confirmed" in section, page.count("is confirmed")) == (True, 2)
    assert "past the maximum of Rye (10 %): runs 16 to 18" in section
    assert "Make the recommended blend three times" in page


def test_a_run_that_was_weighed_otherwise_confirms_nothing(confirming):
    session, best = confirming
    run = session.notebook.draft.confirmations[0].runs[0]
    type_in(session, "runs", run, "values/taste", f"{best.predictions['Taste']['value']:.2f}")
    type_in(session, "runs", run, "actual/1", f"{1000 * best.proportions[1] + 60:g}")
    (found,) = decisions.confirmations_of(session.notebook.project)
    assert found.findings().verdicts == ["Weighed too differently to confirm this blend: run 16."]


def test_yesterdays_best_blend_cannot_be_confirmed_and_an_overdraft_is_named_first(store):
    session = begin(store, bread_study())
    analysis = session.notebook.project.analysis
    type_in(session, "ingredients", "1", "stock", "0")
    with pytest.raises(OutOfDateError):
        verbs.confirm(session.notebook.project, analysis, [0.5, 0.2, 0.3])
    with pytest.raises(verbs.OverdraftError, match=r"need 0\.6 kg more Rye"):
        verbs.confirm(session.notebook.project, session.notebook.project.analysis, [0.5, 0.2, 0.3])
    assert len(verbs.add_run(session.notebook.project, [0.5, 0, 0.5], "Without rye").draft.runs) == 16


def test_a_confirmation_does_not_vouch_for_a_limit_that_settles_nothing_or_for_a_cost_that_has_risen(confirming):
    session, best = confirming
    for run in session.notebook.draft.confirmations[0].runs:
        type_in(session, "runs", run, "values/volume", f"{best.predictions['Loaf volume']['value']:.0f}")
        type_in(session, "runs", run, "values/taste", "<9")
    type_in(session, "responses", "taste", "low", "5")
    assert "is confirmed, but for Taste. Check those readings" in report(session.notebook.project)
    cost = ResponseForm(key="cost", name="Cost", model=None, goal="within", high="2", from_prices=True)
    session.rewrite(
        "Added the cost", session.notebook.draft.changed(responses=[*session.notebook.draft.responses, cost])
    )
    price = sum(float(row.price) * x for row, x in zip(session.notebook.draft.rows, best.proportions, strict=True))
    (found,) = decisions.confirmations_of(session.notebook.project)
    assert found.findings().cautions == [f"Cost is {price:.4g}, above today's limit of 2."]
