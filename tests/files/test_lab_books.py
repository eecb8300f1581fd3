"""Whatever a lab's file looks like, it gives the true runs or a question."""

import re

import numpy as np
import pytest

from mixdesign import ProblemError
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.runs.measurements import read_experiment
from mixdesign.problem.notes import warnings_and_notes
from mixdesign.problem.records import REST
from mixdesign.studies.project import matching
from mixdesign.studies.project.importing import read_past_runs, study_of
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.schemas import schema_for
from tests.files.lab_books import TOTALS, lab_book

SEEDS = range(144)


def doubt_about(source):
    try:
        return " ".join(warnings_and_notes(read_experiment(source, None).table.notes)[0])
    except ProblemError as question:
        return str(question)


def check(experiment, book):
    data, problem = experiment.measurements, experiment.problem
    typed = {problem.names[at]: data.as_typed.amounts[:, at] for at in problem.weighed if problem.names[at] != REST}
    assert {name: own.round(9).tolist() for name, own in typed.items()} == book.amounts
    np.testing.assert_equal({name: own.tolist() for name, own in data.values.items()}, book.values)
    assert data.as_typed.labels == book.labels
    # The models see the same blends, and a blend is written back on the table's scale.
    written = np.array([data.as_typed.amounts_of(row) for row in data.rows])[:, problem.weighed]
    ratios = written.sum(1) / data.as_typed.amounts[:, problem.weighed].sum(1)
    assert written == pytest.approx(ratios[:, None] * data.as_typed.amounts[:, problem.weighed], abs=1e-6)
    if len(ratios) >= 6:
        assert ratios == pytest.approx(1, abs=0.08 if book.total in ("weighed", "per volume") else 1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_true_schema_gives_the_true_runs(seed):
    book = lab_book(seed)
    found = read_experiment(book.source, None, book.schema)
    check(found, book)
    if len(book.labels) >= 10:
        problem = found.problem
        kind = None
        if problem.has_free_total:
            kind = "doses"
        elif REST in problem.names:
            kind = "short"
        assert ("levels" if problem.factor_names == ["Total"] else kind) == (
            book.total if book.total in ("doses", "short", "levels") else None
        )
        if book.total in ("parts", "grams", "weighed"):
            assert problem.batch_size == pytest.approx(TOTALS[book.total][1], rel=0.005)
            assert problem.bench_unit == (TOTALS[book.total][0] or "parts")


@pytest.mark.parametrize("seed", SEEDS)
def test_without_help_it_gives_them_too_or_with_few_runs_asks(seed):
    book = lab_book(seed)
    doubt = doubt_about(book.source) if len(book.labels) < 6 else None
    if doubt:
        assert re.search("Which columns|among them too|is left out", doubt)
    else:
        check(read_experiment(book.source, None), book)


@pytest.mark.parametrize("seed", range(0, 144, 5))
def test_it_reads_the_same_beside_its_problem_and_in_a_study(seed):
    book = lab_book(seed)
    found = read_experiment(book.source, None, book.schema)
    again = read_experiment(book.source, found.problem, Schema())
    check(again, book)
    assert again.measurements.rows == pytest.approx(found.measurements.rows)
    project = Project(study_of(found, {}))
    assert project.measurements.rows == pytest.approx(found.measurements.rows, abs=1e-5)
    assert project.problem.bench_unit == found.problem.bench_unit
    revision = matching.revised(read_past_runs(project, book.source, schema_for(project, book.source)), False)
    assert revision[1:] == (len(book.labels), 0, [])
