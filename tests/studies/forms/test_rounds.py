"""A label on a jar means one run for good."""

import io

import pandas as pd
import pytest

import mixdesign
from mixdesign.files.writers.run_sheet import run_sheet
from mixdesign.files.writers.spreadsheet import csv_bytes
from mixdesign.studies.forms.lab import Confirmation, LabRun
from mixdesign.studies.forms.rounds import first_table, numbered, planned_runs
from tests.problems import make
from tests.stored import bread_study

LAB = bread_study().lab


def sheet_and_table_agree(result, lab):
    sheet = pd.read_csv(io.BytesIO(csv_bytes(run_sheet(result))))
    assert lab.amounts()[sheet["Run"] - 1] == pytest.approx(sheet[["A (g)", "B (g)", "C (g)"]].to_numpy())
    return sheet["Run"].tolist()


def test_each_rounds_sheet_has_the_numbers_of_the_table():
    done = [{"proportions": [0.2, 0.3, 0.5], "replicates": 2}]
    first = numbered(None, mixdesign.solve(make((), (), (), max_runs=6, step=0.1, done=done), effort="quick"))
    lab = first_table(first)
    assert sheet_and_table_agree(first, lab) == [3, 4, 5, 6, 7, 8]
    second = mixdesign.solve(make((), (), (), max_runs=3, model="linear"), effort="quick")
    later = lab.with_runs(planned_runs(lab, second))
    assert sheet_and_table_agree(numbered(lab, second), later) == [9, 10, 11]
    assert sheet_and_table_agree(numbered(later, second), later) == [9, 10, 11]


def test_confirmation_runs_keep_their_numbers_while_others_are_added():
    lab = LAB.with_confirmation(Confirmation(amounts=("500", "300", "200"), predictions={}))
    assert list(lab.confirmation.numbers) == [16, 17, 18]
    lab = lab.with_runs([later := LabRun(amounts=("400", "400", "200"))])
    lab = lab.changed(confirmation=lab.confirmation.changed(results=[{}, {"taste": "7"}, {}]))
    runs = lab.with_confirmation_made(blocked=False).runs
    assert ([run.vacant for run in runs[15:18]], runs[16].values, runs[18]) == (
        [True, False, True],
        {"taste": "7"},
        later,
    )


def test_a_replaced_table_gives_no_number_to_another_blend():
    kept, new = LAB.runs[4].changed(values={"taste": "1"}), LabRun(amounts=("777", "23", "200"), values={"taste": "2"})
    runs = LAB.with_measured([new, kept], [1, 5], replacing=True).runs
    assert {at + 1: run for at, run in enumerate(runs) if not run.vacant} == {5: kept, 16: new}
