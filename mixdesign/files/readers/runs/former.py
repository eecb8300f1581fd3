"""Ingredients that earlier runs held, and that the problem no longer has."""

import itertools

import numpy as np

from mixdesign.files.readers.cells.layout import IGNORE, Layout
from mixdesign.files.readers.cells.quantities import NumberReader, is_number, split_header
from mixdesign.files.readers.runs.columns import survey_blends
from mixdesign.files.readers.source import Source, looks_like_json
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.records import Problem

MOST_DROPPED, MOST_COLUMNS, FEWEST_ROWS = 3, 20, 4
EVEN, UNEVEN = 0.02, 0.04  # the range of the rows' totals, as a share of the largest


def former_ingredients(source: Source, problem: Problem, layout: Layout) -> list[str]:
    """The names of the fewest further columns with which every row has the same total, if without them it has not."""
    if looks_like_json(source):
        return []
    grid, roles, _ = survey_blends(source, layout, problem)
    known = [at for at, role in enumerate(roles) if role in problem.names]
    rows = [row for row in grid.rows if any(is_number(row[at]) for at in known)]
    if len(rows) < FEWEST_ROWS or any(item.name not in roles and not item.is_fixed for item in problem.ingredients):
        return []

    def amounts(at: int) -> np.ndarray:
        reader = NumberReader((row[at] for row in rows), grid.sheet.delimiter)
        try:
            return np.array([found.value if (found := reader.read(row[at])) else 0.0 for row in rows])
        except ProblemError:
            return np.full(len(rows), np.nan)

    totals = np.sum([amounts(at) for at in known], axis=0)
    if not np.ptp(totals) > UNEVEN * totals.max():
        return []
    responses = {name_key(response.name) for response in problem.responses}
    spare = [at for at, role in enumerate(roles) if role == IGNORE and not layout.names(grid.header, at)]
    names = {at: split_header(grid.title(at))[0] for at in spare[:MOST_COLUMNS]}
    columns = {
        at: amounts(at) for at, name in names.items() if responses.isdisjoint(map(name_key, (name, grid.title(at))))
    }
    for count in range(1, MOST_DROPPED + 1):
        sums = {some: totals + sum(columns[at] for at in some) for some in itertools.combinations(columns, count)}
        # A column of large numbers makes any totals look even, so it must also take up most of their range.
        if even := [x for x, whole in sums.items() if np.ptp(whole) <= min(EVEN * totals.max(), np.ptp(totals) / 5)]:
            return [names[at] for at in min(even, key=lambda some: np.ptp(sums[some]))]
    return []
