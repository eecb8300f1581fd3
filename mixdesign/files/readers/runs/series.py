"""Cells that hold a series, such as [33.2, 26.5, 19.9]. Each point of a short one gets a column."""

import re

from mixdesign.files.readers.cells.schema import quoted
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.files.readers.runs import roles
from mixdesign.files.readers.runs.columns import Column
from mixdesign.files.readers.runs.roles import RunSurvey
from mixdesign.problem import phrases
from mixdesign.problem.fields import name_key

MOST_POINTS = 12
_SERIES = re.compile(r"[(\[{]([^,; ]+(?:[,; ]+[^,; ]+)+)[)\]}]")


def _points(cell: Cell) -> list[str]:
    found = _SERIES.fullmatch(cell.text)
    return re.split(r"[; ]+" if ";" in found[1] else r"[, ]+", found[1]) if found and re.search(r"\d", found[1]) else []


def _holds_series(column: Column) -> bool:
    return 2 * sum(bool(_points(cell)) for cell in column.sample) > len(column.sample)


def spread_series(survey: RunSurvey) -> None:
    """A series that is the same in every row says where the others were measured."""
    columns = list(filter(_holds_series, survey.free))
    axes = [x for x in columns if len({cell.text for cell in x.filled}) == 1]
    survey.give(columns, roles.SERIES)
    for column in (column for column in columns if column not in axes):
        sizes = {len(_points(cell)) for cell in column.filled}
        is_asked_for = name_key(column.name) in map(name_key, survey.schema.responses)
        opening = f"In {survey.title} the cells of '{column.title:.40}' hold a series."
        if len(sizes) > 1 or (size := sizes.pop()) > MOST_POINTS:
            if is_asked_for:
                survey.question = f"{opening} Which point counts? Put that one in a column of its own."
            continue
        axis = next((points for x in axes if len(points := _points(x.filled[0])) == size), None)
        titles = [f"{column.name} at {axis[at]}" if axis else f"{column.name} point {at + 1}" for at in range(size)]
        rows = [
            [*row, *(row[column.at]._replace(text=x) for x in _points(row[column.at]) or [""] * size)]
            for row in survey.grid.rows
        ]
        survey.add_columns(rows, [(title, column.unit) for title in titles])
        survey.notes.append(f"{opening} Each point is a column: {quoted(titles)}.")
        if is_asked_for:
            survey.question = f"{opening} Which point counts? Name {phrases.listing(map(repr, titles), 'or')}."
