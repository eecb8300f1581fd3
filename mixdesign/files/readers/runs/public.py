"""The public functions `infer_problem` and `fit`, which take a path or a DataFrame."""

import logging
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from mixdesign.analysis.fitting.analysis import Analysis, analyse
from mixdesign.files.readers.cells.frame import frame_sheet
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.runs.measurements import read_experiment, reading_notes
from mixdesign.files.readers.runs.related import read_related, with_borrowed
from mixdesign.files.readers.source import Source, open_source
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Layout, Scale
from mixdesign.problem.records import Problem

if TYPE_CHECKING:
    import pandas as pd


def _source_of(data: "str | os.PathLike[str] | pd.DataFrame", name: str = "The DataFrame") -> Source:
    if isinstance(data, str | os.PathLike):
        return open_source(data)
    if not hasattr(data, "to_csv"):
        raise ProblemError("The data must be the path of a table, or a pandas DataFrame.")
    return Source(name, b"", cells=frame_sheet(data))


def _schema(columns: Mapping[str, str] | None, sheet: str | None, scale: Scale | None, layout: Layout | None) -> Schema:
    return Schema(sheet, dict((columns or {}).items()), scale, option="", layout=layout)


def infer_problem(
    data: "str | os.PathLike[str] | pd.DataFrame",
    columns: Mapping[str, str] | None = None,
    *,
    sheet: str | None = None,
    scale: Scale | None = None,
    layout: Layout | None = None,
) -> Problem:
    """The problem that a table of past runs implies: its ingredients, factors, blocks and responses.

    The bounds are the data's ranges, the model is the flexible one, and there is no stock. What each column was taken
    for is logged as a warning.

    Args:
        data: A file or a DataFrame.
        columns: What columns are, by header or letter: "ingredient", "factor", "response", "block", "exclude" or
            "ignore", as in `{"Age": "factor"}`.
        sheet: The sheet of a workbook to read.
        scale: What the ingredients' numbers are: "proportions", "percent" or "amounts".
        layout: Whether a run is one of the "rows", one of the "columns", or several rows ("long").

    Raises:
        ProblemError: The data cannot be read, or can be read in two ways. The message says what settles that.
    """
    experiment = read_experiment(_source_of(data), None, _schema(columns, sheet, scale, layout))
    for note in (*reading_notes(experiment.survey), *experiment.table.notes):
        logging.getLogger("mixdesign").warning("%s", note)
    return experiment.problem


def fit(
    problem: Problem,
    data: "str | os.PathLike[str] | pd.DataFrame | None" = None,
    columns: Mapping[str, str] | None = None,
    *,
    sheet: str | None = None,
    scale: Scale | None = None,
    layout: Layout | None = None,
    related: "Sequence[str | os.PathLike[str] | pd.DataFrame]" = (),
) -> Analysis:
    """Fit a model to each response.

    Args:
        problem: The ingredients and the region. Its `responses` say what to fit and how; without any, every
            column of the data that looks measured gets the problem's model.
        data: A table of blends with a column for each factor and response, and any `block`, as a file
            or a DataFrame. Empty cells are missing values, and several readings of a run are averaged.
            `failed` marks a blend that could not be made, and a row without values is a run under way.
            With `related`, it may be left out until there are runs.
        columns: As for `infer_problem`. A column can also be given the name of an ingredient, factor or response.
        sheet: The sheet of a workbook to read.
        scale: As for `infer_problem`, or "pseudocomponents".
        layout: As for `infer_problem`.
        related: Tables of other studies to learn from. Ingredients, factors and responses are matched by name, and
            an ingredient without a column is 0. Each fit's `related` says whether they help.

    Raises:
        ProblemError: The data cannot be read or understood. A model that cannot be estimated is not an error.
    """
    if not isinstance(problem, Problem):
        raise ProblemError("The problem must be a mixdesign.Problem. Use load_problem(path) or Problem(**fields).")
    if isinstance(related, str | os.PathLike) or hasattr(related, "to_csv"):
        raise ProblemError("The related tables must be a list, even if there is only one: related=[table].")
    schema = _schema(columns, sheet, scale, layout)
    measurements = None
    has_no_runs = data is None or (hasattr(data, "to_csv") and getattr(data, "empty", False))
    if not (related and has_no_runs):
        experiment = read_experiment(_source_of(data), problem, schema)
        problem = experiment.problem
        measurements = experiment.measurements
    sources = [_source_of(table, f"Related table {at}") for at, table in enumerate(related or (), 1)]
    studies = [read_related(source, problem, schema) for source in sources]
    return analyse(*with_borrowed(problem, measurements, studies))
