"""A table of blends with their responses: the filled-in run sheet, or any other."""

import contextlib
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from mixdesign.analysis.analysis import Analysis, analyse
from mixdesign.analysis.measurements import Measurements
from mixdesign.files.readers.cells.layout import Layout, quoted
from mixdesign.files.readers.cells.quantities import split_header
from mixdesign.files.readers.runs.columns import words_of
from mixdesign.files.readers.runs.former import former_ingredients
from mixdesign.files.readers.runs.readings import (
    Readings,
    is_mostly_numbers,
    measurements_of,
    read_values,
    says_pass_or_fail,
)
from mixdesign.files.readers.runs.table import DesignTable, read_design
from mixdesign.files.readers.source import Source, open_source
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution
from mixdesign.problem.records import Problem, with_absent
from mixdesign.region.runs import Runs

if TYPE_CHECKING:
    import pandas as pd

_READING = re.compile(
    r"(?P<name>.+?)[ ,_#-]+(?P<word>(reading|rep|replicate|taster|judge)[ ._#]*)?(?P<number>\d{1,3})", re.I
)
_LABELS = (
    r"((run|std|standard|trial|blend|point|sample|batch|bake|plot|block|day|rep|reps|replicates?|taster|panell?ist|judge|reading)"
    r"( (no|nr|number|id|order))?|no|nr|id|order|notes?|total)"
)


def _readings_of(header: str, headers: Sequence[str] = ()) -> str | None:
    """The response of which this column is one reading. A bare number counts if `headers` have 1, 2 and so on."""
    if not (found := _READING.fullmatch(split_header(header)[0])):
        return None
    others = filter(None, (_READING.fullmatch(split_header(other)[0]) for other in headers))
    numbers = sorted(int(other["number"]) for other in others if other["name"] == found["name"])
    return found["name"] if found["word"] or (numbers and numbers == list(range(1, len(numbers) + 1))) else None


def response_columns(table: DesignTable, problem: Problem, source: Source) -> dict[str, list[str]]:
    """The headers of each response. Without any in the problem, every numeric column but the labels is one."""
    headers = list(table.readings[0]) if table.readings else []
    if wanted := [response.name for response in problem.responses if not response.from_prices]:
        by_key: dict[str, list[str]] = {}
        for header in headers:
            if name := _readings_of(header, headers):
                by_key.setdefault(name_key(name), []).append(header)
        for header in headers:
            by_key |= {name_key(title): [header] for title in (split_header(header)[0], header.rpartition(" (")[0])}
        by_key |= {name_key(header): [header] for header in headers}
        for name in (name for name in wanted if name_key(name) not in by_key):
            hint = phrases.suggestion(name, headers) if headers else "It has none but the ingredients'."
            raise ProblemError(f"{source.name} has no column for the response '{name}'. {hint}")
        return {name: by_key[name_key(name)] for name in wanted}

    def is_response(header: str) -> bool:
        cells = [cell for run in table.readings for cell in run[header]]
        return (is_mostly_numbers(cells) or says_pass_or_fail(cells)) and not re.fullmatch(_LABELS, words_of(header))

    found: dict[str, list[str]] = {}
    for header in filter(is_response, headers):
        name, unit = _readings_of(header), split_header(header)[1]
        found.setdefault(name + f" ({unit})" * bool(unit) if name else header, []).append(header)
    if not found:
        raise ProblemError(f"{source.name} has no column of measurements. Fill in the responses, and try again.")
    if len(found) > limits.MAX_RESPONSES:
        raise ProblemError(f"{source.name} has over {limits.MAX_RESPONSES} columns of numbers. Name the responses.")
    return found


def read_readings(
    source: Source, problem: Problem, layout: Layout | None = None
) -> tuple[DesignTable, dict[str, Readings]]:
    """The runs, and for each response each run's readings."""
    table = read_design(source, problem, layout, name_unused=False)
    columns = response_columns(table, problem, source)
    if unused := [header for header in table.readings[0] if not any(header in each for each in columns.values())]:
        table.notes.append(f"Not taken for responses: {quoted(unused)}.")
    for name, headers in columns.items():
        if len({split_header(header)[1] for header in headers}) > 1:
            raise ProblemError(f"The readings of {name} differ in unit: {quoted(headers)}. Give them in one.")
        if len(headers) > 1:
            table.notes.append(f"{name} is the mean of {quoted(headers)}.")
    if blocks := [header for header in unused if re.match("block", header, re.I)]:
        table.notes.append(
            Caution(
                f"The fit makes no allowance for the groups in {quoted(blocks)}. For that, give the problem blocks."
            )
        )
    if any(point.replicates > 1 for point in table.points):
        table.notes.append(Caution("A row that stands for several runs counts as one. Give each run a row of its own."))
    kinds, readings = {response.name: response.kind for response in problem.responses}, {}
    for name, headers in columns.items():
        runs = [[cell for header in headers for cell in run[header]] for run in table.readings]
        pass_fail = (
            kinds[name] == "pass_fail" if kinds.get(name) else says_pass_or_fail([x for run in runs for x in run])
        )
        readings[name] = read_values(runs, table.delimiter, pass_fail=pass_fail)
    return table, readings


def read_measurements(source: Source, problem: Problem, layout: Layout | None = None) -> Measurements:
    table, readings = read_readings(source, problem, layout)
    if len(table.points) > limits.MAX_RUNS:
        raise ProblemError(f"{source.name} has more than {limits.MAX_RUNS:,} runs, which is the limit.")
    rows = Runs.of_points(table.points, problem).rows
    return measurements_of(rows, readings, table.notes)


def read_experiment(source: Source, problem: Problem, layout: Layout) -> tuple[Problem, Measurements]:
    """The problem comes back with any ingredient that only the data still have, held at 0."""
    if not (former := former_ingredients(source, problem, layout)):
        return problem, read_measurements(source, problem, layout)
    data = read_measurements(source, problem := with_absent(problem, former), layout)
    note = Caution(
        f"With {quoted(former)} the rows add up, so that is taken for an ingredient that has been dropped. "
        f"It is fitted, and left out of new blends. If not, say so {layout.how_to_name(former[0], 'ignore')}."
    )
    return problem, replace(data, notes=(note, *data.notes))


def read_blends_to_predict(source: Source, problem: Problem, layout: Layout) -> Measurements:
    """With the values of whichever responses have a column."""
    problem = problem.replace(blocks=None)
    table, present = read_design(source, problem, layout, name_unused=False), []
    for response in (each for each in problem.responses if not each.from_prices and table.readings):
        with contextlib.suppress(ProblemError):
            response_columns(table, problem.replace(responses=[response]), source)
            present.append(response)
    if present:
        return read_measurements(source, problem.replace(responses=present), layout)
    return Measurements(Runs.of_points(table.points, problem).rows, {}, tuple(table.notes))


def fit(problem: Problem, data: "str | os.PathLike[str] | pd.DataFrame") -> Analysis:
    """Fit a model to each response.

    Args:
        problem: The ingredients and the region. Its `responses` say what to fit and how; without any, every
            numeric column of the data that is not a label gets the problem's model.
        data: A table of blends with a column for each factor and response, and any `block`, as a file
            or a DataFrame. Empty cells are missing values, and several readings of a run are averaged.
            `failed` marks a blend that could not be made, and a row without values is a run under way.

    Raises:
        ProblemError: The data cannot be read or understood. A model that cannot be estimated is not an error.
    """
    if not isinstance(problem, Problem):
        raise ProblemError("The problem must be a mixdesign.Problem. Use load_problem(path) or Problem(**fields).")
    if isinstance(data, str | os.PathLike):
        source = open_source(data)
    elif hasattr(data, "to_csv"):
        source = Source("The DataFrame", data.to_csv(index=False, sep="\t").encode())
    else:
        raise ProblemError("The data must be the path of a table, or a pandas DataFrame.")
    return analyse(*read_experiment(source, problem, Layout(option="")))
