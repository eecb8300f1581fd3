"""The columns that bear a problem's names."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from mixdesign.files.readers.cells.quantities import is_bare_number
from mixdesign.files.readers.cells.schema import quoted
from mixdesign.files.readers.cells.sheet import Row, refuse
from mixdesign.files.readers.runs import headers
from mixdesign.files.readers.runs.columns import Column
from mixdesign.problem import phrases
from mixdesign.problem.fields import name_key, rounding_allowance
from mixdesign.problem.records import Problem

MOST_DROPPED, MOST_COLUMNS, FEWEST_ROWS = 3, 20, 4
EVEN, UNEVEN = 0.02, 0.04  # the range of the rows' totals, as a share of the largest
_PLAIN = (
    "content amount proportion fraction share level concentration conc weight mass wt of in actual added dosage dose "
    "weighed"
)


def header_score(row: Row, problem: Problem) -> float:
    exact = exactly_named(row, problem.names)
    if sum(is_bare_number(cell) for at, cell in enumerate(row) if at not in exact.values()) > max(len(exact), 1):
        return 0  # a run that names its ingredients
    own = 2 * len(exact) + len(_loose(row, problem.names, exact)) or len(_stand_ins(row, len(problem.names)))
    return own and own + 2 * len(exactly_named(row, problem.factor_names))


def exactly_named(header: Row, names: Sequence[str], *, strict: bool = False) -> dict[int, int]:
    """For each name's position, the place of the column that has it."""
    keys = {name_key(name): index for index, name in enumerate(names)}
    found: dict[int, tuple[int, str]] = {}
    for at, cell in enumerate(header):
        title, unit = next((each for each in headers.titles(cell.text) if name_key(each[0]) in keys), ("", ""))
        index = keys.get(name_key(title))
        # An ingredient called Run has a unit in a run sheet, and the run number has none.
        if index is not None and (index not in found or (unit and not found[index][1])):
            found[index] = (at, unit)
        elif strict and index is not None and unit == found[index][1] and not headers.COUNTS.fullmatch(name_key(title)):
            refuse(cell, f"and so does cell {header[found[index][0]].address}. Keep one of these columns.")
    return {index: at for index, (at, _) in found.items()}


def _loose(header: Row, names: Sequence[str], exact: dict[int, int]) -> dict[int, tuple[int, bool]]:
    """Columns whose header holds an ingredient's name or is part of it, and whether the other words are plain."""
    wanted = {index: set(headers.words_of(name).split()) for index, name in enumerate(names)}
    hits: dict[int, list[tuple[int, bool]]] = {}
    for at, cell in enumerate(header):
        words = set() if at in exact.values() else set(headers.words_of(headers.titles(cell.text)[-1][0]).split())
        own = {word for word in words if word not in _PLAIN.split() and not re.fullmatch(r"x\d+", word)}
        within = [index for index, name in wanted.items() if name and name <= words]
        within = [index for index in within if not any(wanted[index] < wanted[other] for other in within)]
        matches = within or [index for index, name in wanted.items() if own and own < name]
        if len(matches) == 1 and matches[0] not in exact:
            hits.setdefault(matches[0], []).append((at, bool(within) and own <= wanted[matches[0]]))
    best = {index: [hit for hit in found if hit[1]] or found for index, found in hits.items()}
    return {index: found[0] for index, found in best.items() if len(found) == 1}


def _stand_ins(header: Row, count: int) -> dict[int, int]:
    """Columns X1, X2, ... or A, B, ..., as textbooks and default settings name them."""
    for names in ([f"x{n + 1}" for n in range(count + 1)], [chr(97 + n) for n in range(count + 1)]):
        if set(found := exactly_named(header, names)) == set(range(count)):
            return found
    return {}


def _totals(columns: Sequence[Column]) -> np.ndarray:
    """Of the rows in which any of these holds a number."""
    values = np.array([column.values for column in columns]).reshape(len(columns), -1 if columns else 0)
    return np.asarray(np.nansum(values[:, ~np.isnan(values).all(0)], axis=0))


def add_up_to_a_whole(columns: Sequence[Column]) -> bool:
    """Whether these make 1 or 100 in nearly every row."""
    totals = _totals(columns)
    near = [np.abs(totals / whole - 1) <= rounding_allowance(len(columns)) for whole in (1, 100)]
    return any(hits.sum() > 0.75 * len(totals) for hits in near)


def ingredient_columns(
    free: Sequence[Column], every: Sequence[Column], names: Sequence[str], settled: dict[str, Column], notes: list[str]
) -> dict[str, Column]:
    """Among the `free` columns, those of the ingredients that are not `settled`."""
    # A column 'Oil' may say which oil it was, beside one with its amount.
    amounts = [column for column in free if column.is_numeric or not column.filled]
    numeric = _by_header(amounts, names, settled, notes)
    found = numeric | _by_header([x for x in free if x not in amounts], names, settled | numeric, [])
    if found or len(settled) == len(names):
        return found
    guessed = {index: every[at] for index, at in _stand_ins([x.header for x in every], len(names)).items()}
    if not any(column.header.text for column in every):
        windows = [every[start : start + len(names)] for start in range(len(every) - len(names) + 1)]
        lettered = [column for name in names for column in every if column.title == name]
        whole = [lettered] if len(lettered) == len(names) and add_up_to_a_whole(lettered) else []
        whole = whole or [list(window) for window in windows if add_up_to_a_whole(window)]
        guessed = dict(enumerate(whole[0])) if len(whole) == 1 else {}
    found = {
        names[index]: column for index, column in guessed.items() if names[index] not in settled and column in free
    }
    if any(column.title != name for name, column in found.items()):
        columns = quoted(column.title for column in found.values())
        notes.append(f"The columns {columns} are taken to be {phrases.listing(found)}, in that order.")
    return found


def _by_header(
    columns: Sequence[Column], names: Sequence[str], settled: dict[str, Column], notes: list[str]
) -> dict[str, Column]:
    header, taken = [column.header for column in columns], {names.index(name): -1 for name in settled}
    exact = exactly_named(header, names, strict=True) | taken
    loose = _loose(header, names, exact)
    found = {names[index]: columns[at] for index, at in exact.items() if index not in taken}
    # 'Water activity' is not the water, unless the rows then add up.
    if not add_up_to_a_whole([*settled.values(), *found.values(), *(columns[at] for at, _ in loose.values())]):
        loose = {index: hit for index, hit in loose.items() if hit[1]}
    if loose:
        pairs = (f"'{header[at].text:.40}' as {names[index]}" for index, (at, _) in loose.items())
        notes.append(f"Read by their headers: {phrases.listing(pairs)}.")
    return found | {names[index]: columns[at] for index, (at, _) in loose.items()}


def completing(known: Sequence[Column], spare: Sequence[Column]) -> list[Column]:
    """The fewest further columns with which every row has the same total, if without them it has not."""
    rows = np.any([~np.isnan(column.values) for column in known], axis=0)
    totals = np.sum([column.amounts for column in known], axis=0)[rows]
    if len(totals) < FEWEST_ROWS or not np.ptp(totals) > UNEVEN * totals.max():
        return []
    spare = [column for column in spare if column.is_numeric and column.amounts.min() >= 0][:MOST_COLUMNS]
    for count in range(1, MOST_DROPPED + 1):
        ranges = {
            some: np.ptp(totals + sum(column.amounts[rows] for column in some))
            for some in itertools.combinations(spare, count)
        }
        # A column of large numbers makes any totals look even, so it must also take up most of their range.
        if min(ranges.values(), default=np.inf) <= min(EVEN * totals.max(), np.ptp(totals) / 5):
            return list(min(ranges, key=ranges.__getitem__))
    return []


def response_columns(name: str, columns: Sequence[Column]) -> list[Column]:
    """Its own, or else those of its readings: 'Gloss rep 2', or 'Gloss 1', 'Gloss 2' and so on."""
    key = name_key(name)
    ways = (
        [column for column in columns if name_key(column.title) == key],
        [
            column
            for column in columns
            if key in map(name_key, (column.title.rpartition(" (")[0], *(x for x, _ in headers.titles(column.title))))
            and not headers.says_spread(headers.words_of(column.title.removeprefix(column.name)), column.unit)
        ],
    )
    if own := next(filter(None, ways), None):
        if twin := next((column for column in own[1:] if column.title == own[0].title), None):
            refuse(twin.header, f"and so does cell {own[0].header.address}. Rename one of these columns.")
        return own[-1:]
    numbered = {column: found for column in columns if (found := headers.numbered_reading(column.title))}
    numbered = {column: found for column, found in numbered.items() if name_key(found[0]) == key}
    in_turn = sorted(number for _, number, _ in numbered.values()) == list(range(1, len(numbered) + 1))
    return [column for column, (_, _, says_so) in numbered.items() if says_so or in_turn]
