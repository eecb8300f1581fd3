"""Projects from their first design onwards, by the study's verbs."""

import html
import io

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import mixdesign
from mixdesign.design.result import restore
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.source import Source
from mixdesign.files.writers.report import report_html
from mixdesign.files.writers.run_sheet import run_sheet_csv
from mixdesign.files.writers.spreadsheet import csv_bytes
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.project import decisions, verbs
from mixdesign.studies.project.importing import read_past_runs
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.stock import with_count
from tests import lotion
from tests.problems import make
from tests.studies.project.asking import answered, design_for


def with_a_design(draft):
    project = Project(draft.changed(effort="quick"))
    answer, result = design_for(project)
    return Project(verbs.choose(project, answer, "I-optimal", result).draft), result


def made(project, sheet, rng):
    """Measure the runs of a sheet, and record it. Also returns the kilograms of emulsifier that they took."""
    filled = lotion.measured_sheet(sheet, rng)
    past = read_past_runs(project, Source("sheet.csv", filled.to_csv(index=False).encode()), Schema())
    return Project(verbs.record(project, past, uses_stock=True).draft), filled["Emulsifier (g)"].sum() / 1000


def test_the_lotion_through_two_rounds_and_a_delivery_to_a_confirmed_blend():
    rng = np.random.default_rng(0)
    project, design = with_a_design(Draft.of(lotion.PROBLEM))
    project, used = made(project, run_sheet_csv(design), rng)
    assert project.stock.free["Emulsifier"] == pytest.approx(0.52 - used)

    spilt = with_count(project.draft, project.table.columns.ids.ingredients["Emulsifier"], "0")
    with pytest.raises(mixdesign.ProblemError, match="stock"):
        answered(Project(spilt), "next", runs=6)
    project = Project(verbs.deliver(Project(spilt), {"Emulsifier": 0.5}, "order").draft)
    answer = answered(project, "next", runs=6)
    next_runs = restore(mixdesign.Problem(**answer.output["problem"]), answer.output["result"])
    project = Project(verbs.choose(project, answer, "Next runs", next_runs).draft)
    project, used = made(project, run_sheet_csv(decisions.result_of(project, project.draft.plans[-1])), rng)

    best = mixdesign.best_blend(project.analysis)
    project = Project(verbs.confirm(project, project.analysis, best.row, anyway=True).draft)
    project, to_confirm = made(project, csv_bytes(project.table.weighing_sheet(project.planned_runs)), rng)
    assert [run.round for run in project.draft.runs] == [1] * design.runs + [2] * 6 + [3] * 3
    assert (project.planned_runs, project.stock.free["Emulsifier"]) == ([], pytest.approx(0.5 - used - to_confirm))
    findings = [confirmation.findings() for confirmation in decisions.confirmations_of(project)]
    report = html.unescape(report_html({}, project.analysis, [], findings))
    assert f"The blend of runs {design.runs + 7} to {design.runs + 9} is" in report
    assert "Viscosity is confirmed: the mean of 3 runs" in report


def test_every_planned_run_keeps_the_typed_choices():
    draft = Draft.of(make(*[()] * 5, model="flexible", max_runs=14))
    project, _ = with_a_design(draft.changed(constraints="at most 2 of A, B, C\nD = 0 or >= 20%"))
    grams = project.table.amounts
    assert (grams[:, :3] > 0).sum(1).max() == 2
    assert all(amount == 0 or amount >= 200 for amount in grams[:, 3])


def test_space_filling_runs_are_spread_out():
    project = Project(Draft.of(make((), (), (), max_runs=10)).changed(criteria=["spread"], effort="quick"))
    answer = answered(project, "design")
    sheet = pd.read_csv(io.BytesIO(run_sheet_csv(restore(answer.problem, answer.output["results"][0]))))
    assert len(sheet) == 10
    assert pdist(sheet.filter(like="(g)"), "chebyshev").min() > 150
