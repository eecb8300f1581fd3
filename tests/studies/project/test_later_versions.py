"""A study reads a later version of its table as it read the first."""

import pytest

from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.runs.measurements import read_experiment
from mixdesign.files.readers.source import Source
from mixdesign.studies.project import matching, verbs
from mixdesign.studies.project.importing import read_past_runs, study_of
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.schemas import schema_for
from tests.files.tables import as_csv
from tests.files.test_past_runs import BLENDS, GLOSS

HEADER = ["Trial", "Oil (g)", "Wax (g)", "Gum (g)", "Total (g)", "Shelf", "Gloss"]
ROWS = [[f"T{at}", *(2.5 * x for x in blend), 250, at * at % 11, GLOSS[at]] for at, blend in enumerate(BLENDS)]


def across(rows):
    return Source("trials.csv", as_csv(zip(HEADER, *rows, strict=True)).encode())


def first_version():
    schema = Schema(columns={"Shelf": "ignore"}, left_out=["\t".join(map(str, ROWS[0]))], option=None)
    return Project(study_of(read_experiment(across(ROWS[:8]), None, schema), {}))


def later(project, rows):
    return read_past_runs(project, across(rows), schema_for(project, across(rows)))


def test_the_roles_and_the_rows_left_out_hold_whatever_things_are_called_by_now():
    draft = first_version().draft
    rows = [draft.rows[0].changed(name="Olive oil"), *draft.rows[1:]]
    project = Project(draft.changed(rows=rows, responses=[draft.responses[0].changed(name="Shine")]))
    revision = matching.revised(later(project, ROWS), uses_stock=False)
    assert revision[1:] == (7, 2, [])
    assert [form.name for form in revision.draft.responses] == ["Shine"]
    assert [(run.label, *run.amounts.values()) for run in revision.draft.runs[-1:]] == [("T9", "50", "50", "150")]


@pytest.mark.parametrize(
    ("declined", "expected"), [((), ("124", "99")), ((0, 1), ("125", "99")), ((2,), ("124", "24.9"))]
)
def test_each_changed_cell_can_be_declined(declined, expected):
    project = first_version()
    past = later(project, [*ROWS[:3], ["T3", 124, 126, 0, 250, 9, 99], *ROWS[4:]])
    changes = matching.revised(past, uses_stock=False).changes
    assert [change[:4] for change in changes] == [
        (3, "Oil", "125", "124"),
        (3, "Wax", "125", "126"),
        (3, "Gloss", "24.9", "99"),
    ]
    run = verbs.record(project, past, uses_stock=False, declined=[changes[at] for at in declined]).draft.runs[2]
    assert (next(iter(run.as_weighed.values())), *run.values.values()) == expected


def test_another_table_is_read_afresh():
    source = Source("other.csv", as_csv([["Oil", "Wax", "Gum", "Shelf"], [20, 30, 50, 4]]).encode())
    assert schema_for(first_version(), source) == Schema(option=None)
