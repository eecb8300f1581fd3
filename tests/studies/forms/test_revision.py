"""A study from past runs, and later versions of their table."""

import random

import numpy as np
import pytest

from mixdesign.files.readers.runs.measurements import read_experiment
from mixdesign.files.readers.source import Source
from mixdesign.studies.forms.imported import made_ready, study_of
from mixdesign.studies.forms.revision import revised
from tests.files.tables import alone, as_csv, lab_table

HEADER = ["Oil", "Wax", "Gum", "Gloss (GU)"]
ROWS = [[60, 20, 20, 18.8], [20, 60, 20, 23.5], [20, 20, 60, 18.1], [40, 30, 30, 21.2], [40, 30, 30, 21.2]]
ROWS += [[50, 25, 25, 19.9], [30, 50, 20, "<5"], [30, 30, 40, ""]]


def revision(first, second):
    study = study_of(alone(as_csv(first)), {})
    problem = study.changed(responses=()).to_problem()
    draft, lab, runs = made_ready(study, read_experiment(Source("later.csv", as_csv(second).encode()), problem))
    return revised(lab, runs, {form.key: form.name for form in draft.responses})


@pytest.mark.parametrize("seed", range(12))
def test_the_study_holds_what_the_table_did(seed):
    experiment = alone(as_csv(lab_table(seed).rows))
    study = study_of(experiment, {})
    data = study.lab.measurements(study.to_problem(), study.responses)
    assert data.rows == pytest.approx(experiment.measurements.rows, abs=1e-5)
    np.testing.assert_equal(data.values, experiment.measurements.values)
    assert (study.name, study.weigh_to, any(row.stock for row in study.rows)) == ("runs", "", False)


@pytest.mark.parametrize("seed", range(12))
def test_a_later_version_in_any_order_adds_only_its_new_rows(seed):
    header, *rows = lab_table(seed).rows
    later = revision([header, *rows[:-3]], [header, *random.Random(seed).sample(rows, len(rows))])
    assert (later.added, later.changes, later.unchanged, len(later.lab.runs)) == (3, [], len(rows) - 3, len(rows))


def test_changed_results_and_weights_are_shown_and_a_repeat_is_new():
    rows = [list(row) for row in ROWS]
    rows[1][3], rows[7][3], rows[2][:2] = 25.3, 20, (24, 16)
    later = revision([HEADER, *ROWS], [HEADER, *rows, [60, 20, 20, 18.8]])
    assert later.changes == [
        (2, "Gloss", "23.5", "25.3"),
        (3, "Oil", "200", "240"),
        (3, "Wax", "200", "160"),
        (8, "Gloss", "", "20"),
    ]
    assert (later.added, later.unchanged) == (1, 5)
    assert [run.values["Gloss"] for run in later.lab.runs][5:] == ["19.9", "<5", "20", "18.8"]


def test_a_corrected_slip_takes_its_rows_place():
    later = revision([HEADER, *ROWS[:2], [20, 20, 6, 18.1], *ROWS[3:]], [HEADER, *ROWS])
    assert (later.added, len(later.lab.runs), later.lab.runs[2].amounts) == (1, 8, ("200", "200", "600"))


def test_the_same_blends_made_again_are_no_version():
    assert revision([HEADER, *ROWS], [HEADER, *([*row[:3], 30 + at] for at, row in enumerate(ROWS))]) is None


def test_a_new_lot_stays_a_block_of_its_own_wherever_it_stands():
    first = [[*row[:3], 10 + at * 1.3, f"L{17 + at // 4}"] for at, row in enumerate(ROWS)]
    later = revision([[*HEADER, "Lot"], *first], [[*HEADER, "Lot"], [25, 35, 40, 7.7, "L19"], *first[::-1]])
    assert [run.block for run in later.lab.runs] == ["L17"] * 4 + ["L18"] * 4 + ["L19"]
