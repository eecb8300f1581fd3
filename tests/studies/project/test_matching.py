"""Tables of past runs: as a new study, into an open one, and their later versions."""

import random

import numpy as np
import pytest

from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.source import Source
from mixdesign.studies.forms.runs import Run
from mixdesign.studies.project import verbs
from mixdesign.studies.project.importing import read_past_runs, study_of
from mixdesign.studies.project.matching import revised
from mixdesign.studies.project.project import Project
from tests.files.tables import alone, as_csv, lab_table
from tests.stored import bread_study, grams

HEADER = ["Oil", "Wax", "Gum", "Gloss (GU)"]
ROWS = [[60, 20, 20, 18.8], [20, 60, 20, 23.5], [20, 20, 60, 18.1], [40, 30, 30, 21.2], [40, 30, 30, 21.2]]
ROWS += [[50, 25, 25, 19.9], [30, 50, 20, "<5"], [30, 30, 40, ""]]


def read(draft, rows):
    return read_past_runs(Project(draft), Source("later.csv", as_csv(rows).encode()), Schema())


def revision(first, second):
    return revised(read(study_of(alone(as_csv(first)), {}), second), uses_stock=False)


def recorded(draft, rows, uses_stock=True, **options):
    return verbs.record(Project(draft), read(draft, rows), uses_stock=uses_stock, **options).draft


@pytest.mark.parametrize("seed", range(12))
def test_the_study_holds_what_the_table_did(seed):
    experiment = alone(as_csv(lab_table(seed).rows))
    study = study_of(experiment, {})
    data = Project(study).measurements
    assert data.rows == pytest.approx(experiment.measurements.rows, abs=1e-5)
    np.testing.assert_equal(data.values, experiment.measurements.values)
    assert (study.name, study.weigh_to, any(row.stock for row in study.rows)) == ("runs", "", False)


@pytest.mark.parametrize("seed", range(12))
def test_a_later_version_in_any_order_adds_only_its_new_rows(seed):
    header, *rows = lab_table(seed).rows
    later = revision([header, *rows[:-3]], [header, *random.Random(seed).sample(rows, len(rows))])
    assert (later.added, later.changes, later.unchanged, len(later.draft.runs)) == (3, [], len(rows) - 3, len(rows))


def test_changed_results_and_weights_are_shown_and_a_repeat_is_new():
    rows = [list(row) for row in ROWS]
    rows[1][3], rows[7][3], rows[2][:2] = 25.3, 20, (24, 16)
    later = revision([HEADER, *ROWS], [HEADER, *rows, [60, 20, 20, 18.8]])
    assert [change[:4] for change in later.changes] == [
        (2, "Gloss", "23.5", "25.3"),
        (3, "Oil", "20", "24"),
        (3, "Wax", "20", "16"),
        (8, "Gloss", "", "20"),
    ]
    assert (later.added, later.unchanged) == (1, 5)
    assert [run.values["Gloss"] for run in later.draft.runs][5:] == ["19.9", "<5", "20", "18.8"]


def test_a_corrected_slip_takes_its_rows_place():
    later = revision([HEADER, *ROWS[:2], [20, 20, 6, 18.1], *ROWS[3:]], [HEADER, *ROWS])
    assert (later.added, len(later.draft.runs), later.draft.runs[2].amounts) == (1, 8, grams(20, 20, 60))


def test_the_same_blends_made_again_are_no_version():
    assert revision([HEADER, *ROWS], [HEADER, *([*row[:3], 30 + at] for at, row in enumerate(ROWS))]) is None


def test_a_new_lot_stays_a_block_of_its_own_wherever_it_stands():
    first = [[*row[:3], 10 + at * 1.3, f"L{17 + at // 4}"] for at, row in enumerate(ROWS)]
    later = revision([[*HEADER, "Lot"], *first], [[*HEADER, "Lot"], [25, 35, 40, 7.7, "L19"], *first[::-1]])
    assert [run.block for run in later.draft.runs] == ["L17"] * 4 + ["L18"] * 4 + ["L19"]


BREAD, FLOURS = bread_study(), ["Wheat (g)", "Rye (g)", "Spelt (g)"]
PLANNED = BREAD.with_runs([Run(amounts=grams(300, 500, 200), batch=1000, note="Planned")], "g")


def test_a_row_fills_its_planned_run_as_weighed_and_otherwise_gets_a_new_number():
    draft = recorded(
        PLANNED, [["Sample", *FLOURS, "Taste", "Remarks"], *(["J1", 305, 499, 200, x, "Dry"] for x in (6, 7))]
    )
    filled, new = draft.runs[15:]
    assert (filled.amounts, filled.as_weighed) == (grams(300, 500, 200), grams(305, 499, 200))
    assert (filled.note, filled.label, filled.values, filled.round) == ("Planned", "J1", {"taste": "6"}, 2)
    assert (new.number, new.amounts, new.note, new.round) == (17, grams(305, 499, 200), "Dry", 3)
    assert Project(draft).stock.balances["Wheat"].used == pytest.approx(
        Project(BREAD).stock.balances["Wheat"].used + 0.61
    )


def test_runs_from_before_the_count_use_no_stock_and_a_list_of_blends_counts_once():
    blends = [FLOURS, [300, 500, 200], [444, 333, 223]]
    draft = recorded(PLANNED, blends, uses_stock=False)
    assert (len(draft.runs), Project(draft).planned_runs) == (17, [])
    assert Project(draft).stock.balances == Project(BREAD).stock.balances
    assert recorded(draft, blends, uses_stock=False) == draft


def test_a_replaced_table_gives_no_number_to_another_blend():
    rows = [["Run", *FLOURS, "Taste"], [1, 777, 23, 200, 2], [5, *BREAD.runs[4].amounts.values(), 1]]
    draft = recorded(BREAD, rows, replacing=True)
    assert {run.number: run.values for run in draft.runs} == {5: {"taste": "1"}, 16: {"taste": "2"}}
