"""Reads cells that hold a series, such as [33.2, 26.5, 19.9]. Each point of a short one gets a column."""

import re

from mixdesign.files.readers.cells.schema import quoted
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.files.readers.runs import roles
from mixdesign.files.readers.runs.columns import TableColumn
from mixdesign.files.readers.runs.roles import RunSurvey
from mixdesign.problem import phrases
from mixdesign.problem.fields import name_key

MOST_POINTS = 12
_SERIES = re.compile(r"[(\[{]([^,; ]+(?:[,; ]+[^,; ]+)+)[)\]}]")


def _points(cell: Cell) -> list[str]:
    match = _SERIES.fullmatch(cell.text)
    if not match or not re.search(r"\d", match[1]):
        return []
    separators = r"[; ]+" if ";" in match[1] else r"[, ]+"
    return re.split(separators, match[1])


def _holds_series(column: TableColumn) -> bool:
    return 2 * sum(bool(_points(cell)) for cell in column.sample) > len(column.sample)


def spread_series(survey: RunSurvey) -> None:
    columns = list(filter(_holds_series, survey.free))
    survey.give(columns, roles.SERIES)
    # A series that is the same in every row says where the others were measured.
    constant = [column for column in columns if len({cell.text for cell in column.filled}) == 1]
    axes = [_points(column.filled[0]) for column in constant]
    for column in columns:
        if column not in constant:
            _spread(survey, column, axes)


def _spread(survey: RunSurvey, column: TableColumn, axes: list[list[str]]) -> None:
    sizes = {len(_points(cell)) for cell in column.filled}
    size = max(sizes)
    is_asked_for = name_key(column.name) in map(name_key, survey.schema.responses)
    opening = f"In {survey.title} the cells of '{column.title:.40}' hold a series."
    if len(sizes) > 1 or size > MOST_POINTS:
        if is_asked_for:
            survey.question = f"{opening} Which point counts? Put that one in a column of its own."
        return
    if axis := next((points for points in axes if len(points) == size), None):
        titles = [f"{column.name} at {point}" for point in axis]
    else:
        titles = [f"{column.name} point {at + 1}" for at in range(size)]
    rows = []
    for row in survey.grid.rows:
        cell = row[column.at]
        points = _points(cell) or [""] * size
        rows.append([*row, *(cell._replace(text=point) for point in points)])
    survey.add_columns(rows, [(title, column.unit) for title in titles])
    survey.notes.append(f"{opening} Each point is a column: {quoted(titles)}.")
    if is_asked_for:
        survey.question = f"{opening} Which point counts? Name {phrases.listing(map(repr, titles), 'or')}."
