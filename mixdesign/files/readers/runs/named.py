"""Finds the columns that bear the names of a problem's ingredients, factors and responses."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.files.readers.cells.quantities import is_bare_number
from mixdesign.files.readers.cells.schema import quoted
from mixdesign.files.readers.cells.sheet import Row, refuse
from mixdesign.files.readers.runs import headers
from mixdesign.files.readers.runs.columns import TableColumn
from mixdesign.problem import phrases
from mixdesign.problem.fields import name_key, rounding_allowance
from mixdesign.problem.records import Problem

MOST_DROPPED = 3  # ingredients that the table has and the problem does not
MOST_COLUMNS = 20  # that are tried for those
FEWEST_ROWS = 4
EVEN, UNEVEN = 0.02, 0.04  # the range of the rows' totals, as a share of the largest
_PLAIN = (
    "content amount proportion fraction share level concentration conc weight mass wt of in actual added dosage dose "
    "weighed"
)


class _LooseMatch(NamedTuple):
    at: int
    is_plain: bool  # beside the name, the header has only words such as 'content'


def header_score(row: Row, problem: Problem) -> float:
    """2 for each exact name and 1 for each loose one. Factors count only beside ingredients."""
    exact = exactly_named(row, problem.names)
    if sum(is_bare_number(cell) for at, cell in enumerate(row) if at not in exact.values()) > max(len(exact), 1):
        return 0  # a run that names its ingredients
    score = 2 * len(exact) + len(_loose(row, problem.names, exact))
    if not score:
        score = len(_stand_ins(row, len(problem.names)))
    if not score:
        return 0
    return score + 2 * len(exactly_named(row, problem.factor_names))


def exactly_named(header: Row, names: Sequence[str], *, strict: bool = False) -> dict[int, int]:
    """For each name's position, the place of the column that has it."""
    keys = {name_key(name): index for index, name in enumerate(names)}
    places: dict[int, int] = {}
    units: dict[int, str] = {}
    for at, cell in enumerate(header):
        title, unit = next(
            ((text, unit) for text, unit in headers.titles(cell.text) if name_key(text) in keys), ("", "")
        )
        index = keys.get(name_key(title))
        if index is None:
            continue
        # An ingredient called Run has a unit in a run sheet, and the run number has none.
        if index not in places or (unit and not units[index]):
            places[index] = at
            units[index] = unit
        elif strict and unit == units[index] and not headers.COUNTS.fullmatch(name_key(title)):
            refuse(cell, f"and so does cell {header[places[index]].address}. Keep one of these columns.")
    return places


def _loose(header: Row, names: Sequence[str], exact: dict[int, int]) -> dict[int, _LooseMatch]:
    """For each name's position, the one column whose header holds that name or is part of it."""
    wanted = {index: set(headers.words_of(name).split()) for index, name in enumerate(names)}
    hits: dict[int, list[_LooseMatch]] = {}
    for at, cell in enumerate(header):
        if at in exact.values():
            continue
        words = set(headers.words_of(headers.titles(cell.text)[-1][0]).split())
        telling = {word for word in words if word not in _PLAIN.split() and not re.fullmatch(r"x\d+", word)}
        within = [index for index, name in wanted.items() if name and name <= words]
        within = [index for index in within if not any(wanted[index] < wanted[other] for other in within)]
        matches = within or [index for index, name in wanted.items() if telling and telling < name]
        if len(matches) == 1 and matches[0] not in exact:
            is_plain = bool(within) and telling <= wanted[matches[0]]
            hits.setdefault(matches[0], []).append(_LooseMatch(at, is_plain))
    unique = {}
    for index, candidates in hits.items():
        best = [match for match in candidates if match.is_plain] or candidates
        if len(best) == 1:
            unique[index] = best[0]
    return unique


def _stand_ins(header: Row, count: int) -> dict[int, int]:
    """Columns X1, X2, ... or A, B, ..., as textbooks and default settings name them."""
    numbered = [f"x{number + 1}" for number in range(count + 1)]
    lettered = [chr(ord("a") + number) for number in range(count + 1)]
    for names in (numbered, lettered):
        places = exactly_named(header, names)
        if set(places) == set(range(count)):  # with one more, they are not just the ingredients
            return places
    return {}


def _totals(columns: Sequence[TableColumn]) -> np.ndarray:
    """The total of each row in which any of these holds a number."""
    values = np.array([column.values for column in columns]).reshape(len(columns), -1 if columns else 0)
    return np.asarray(np.nansum(values[:, ~np.isnan(values).all(0)], axis=0))


def add_up_to_a_whole(columns: Sequence[TableColumn]) -> bool:
    """Whether these make 1 or 100 in nearly every row."""
    totals = _totals(columns)
    near = [np.abs(totals / whole - 1) <= rounding_allowance(len(columns)) for whole in (1, 100)]
    return any(hits.sum() > 0.75 * len(totals) for hits in near)


def ingredient_columns(
    free: Sequence[TableColumn],
    every: Sequence[TableColumn],
    names: Sequence[str],
    settled: dict[str, TableColumn],
    notes: list[str],
) -> dict[str, TableColumn]:
    """Among the `free` columns, those of the ingredients that are not `settled`."""
    # A column 'Oil' may say which oil it was, beside one with its amount.
    amounts = [column for column in free if column.is_numeric or not column.filled]
    others = [column for column in free if column not in amounts]
    by_name = _by_header(amounts, names, settled, notes)
    by_name |= _by_header(others, names, settled | by_name, [])
    if by_name or len(settled) == len(names):
        return by_name
    for index, column in _in_order(every, names).items():
        if names[index] not in settled and column in free:
            by_name[names[index]] = column
    if any(column.title != name for name, column in by_name.items()):
        columns = quoted(column.title for column in by_name.values())
        notes.append(f"The columns {columns} are taken to be {phrases.listing(by_name)}, in that order.")
    return by_name


def _in_order(columns: Sequence[TableColumn], names: Sequence[str]) -> dict[int, TableColumn]:
    """For each name's position its column, where no header has a name: X1, X2, ..., or the only ones that add up."""
    if any(column.header.text for column in columns):
        places = _stand_ins([column.header for column in columns], len(names))
        return {index: columns[at] for index, at in places.items()}
    lettered = [column for name in names for column in columns if column.title == name]
    if len(lettered) == len(names) and add_up_to_a_whole(lettered):
        return dict(enumerate(lettered))
    windows = [columns[start : start + len(names)] for start in range(len(columns) - len(names) + 1)]
    adding_up = [window for window in windows if add_up_to_a_whole(window)]
    return dict(enumerate(adding_up[0])) if len(adding_up) == 1 else {}


def _by_header(
    columns: Sequence[TableColumn], names: Sequence[str], settled: dict[str, TableColumn], notes: list[str]
) -> dict[str, TableColumn]:
    header = [column.header for column in columns]
    taken = {names.index(name): -1 for name in settled}  # at a place that no column has
    exact = exactly_named(header, names, strict=True) | taken
    loose = _loose(header, names, exact)
    by_name = {names[index]: columns[at] for index, at in exact.items() if index not in taken}
    # 'Water activity' is not the water, unless the rows then add up.
    if not add_up_to_a_whole([*settled.values(), *by_name.values(), *(columns[at] for at, _ in loose.values())]):
        loose = {index: match for index, match in loose.items() if match.is_plain}
    if loose:
        pairs = (f"'{header[at].text:.40}' as {names[index]}" for index, (at, _) in loose.items())
        notes.append(f"Read by their headers: {phrases.listing(pairs)}.")
    return by_name | {names[index]: columns[at] for index, (at, _) in loose.items()}


def completing(known: Sequence[TableColumn], spare: Sequence[TableColumn]) -> list[TableColumn]:
    """The fewest further columns with which every row has the same total, if without them it has not."""
    rows = np.any([~np.isnan(column.values) for column in known], axis=0)
    totals = np.sum([column.amounts for column in known], axis=0)[rows]
    if len(totals) < FEWEST_ROWS or not np.ptp(totals) > UNEVEN * totals.max():
        return []
    spare = [column for column in spare if column.is_numeric and column.amounts.min() >= 0][:MOST_COLUMNS]
    for count in range(1, MOST_DROPPED + 1):
        ranges = {
            further: np.ptp(totals + sum(column.amounts[rows] for column in further))
            for further in itertools.combinations(spare, count)
        }
        # A column of large numbers makes any totals look even, so it must also take up most of their range.
        if min(ranges.values(), default=np.inf) <= min(EVEN * totals.max(), np.ptp(totals) / 5):
            return list(min(ranges, key=ranges.__getitem__))
    return []


def response_columns(name: str, columns: Sequence[TableColumn]) -> list[TableColumn]:
    """A response's column, or else those of its readings: 'Gloss rep 2', or 'Gloss 1', 'Gloss 2' and so on."""
    key = name_key(name)
    matching = [column for column in columns if name_key(column.title) == key]
    if not matching:
        matching = [column for column in columns if _has_stem(column, key)]
    if matching:
        first = matching[0]
        if twin := next((column for column in matching[1:] if column.title == first.title), None):
            refuse(twin.header, f"and so does cell {first.header.address}. Rename one of these columns.")
        return matching[-1:]
    readings = {}
    for column in columns:
        reading = headers.numbered_reading(column.title)
        if reading and name_key(reading.response) == key:
            readings[column] = reading
    are_in_turn = sorted(reading.number for reading in readings.values()) == list(range(1, len(readings) + 1))
    return [column for column, reading in readings.items() if reading.is_explicit or are_in_turn]


def _has_stem(column: TableColumn, key: str) -> bool:
    """Whether its title is this name with a unit or a remark, and that remark names no spread."""
    stems = [column.title.rpartition(" (")[0], *(title for title, _ in headers.titles(column.title))]
    if key not in map(name_key, stems):
        return False
    return not headers.says_spread(headers.words_of(column.title.removeprefix(column.name)), column.unit)
