"""Finds which row of a sheet is its table's header."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from statistics import median_low
from typing import NamedTuple

from mixdesign.files.readers.cells.quantities import is_bare_number, is_number, is_unit, unit_symbol
from mixdesign.files.readers.cells.sheet import Cell, Row, Sheet, count_filled, padded, texts
from mixdesign.problem.errors import ProblemError

HEADER_DEPTH = 50  # rows in which a header is looked for
MOST_LABELS = 8  # columns before the first run, where runs are columns
Score = Callable[[Row], float]


class Place(NamedTuple):
    """Where a table may begin in a sheet, with a score for how likely that is."""

    score: float
    sheet: Sheet
    header: Row
    first_row: int

    @property
    def header_row(self) -> int:
        return self.first_row if any(texts(self.header)) else 0


def stated_place(sheet: Sheet, header_row: int) -> Place:
    if not 0 <= header_row <= len(sheet.rows):
        raise ProblemError(f"The header cannot be row {header_row}: the table has {len(sheet.rows)} rows.")
    if not header_row:
        return Place(1, sheet, padded([], 0, sheet.width, sheet.is_turned), 0)
    return Place(1, sheet, _header_at(sheet, header_row - 1), header_row)


def place_of_numbers(sheet: Sheet, fewest: int = 2) -> Place | None:
    """The header above the first typical row of numbers. Only rows with at least `fewest` numbers count."""
    if sheet.is_turned:
        return _place_of_names(sheet)
    rows = sheet.rows[: 3 * HEADER_DEPTH]
    numbers = [sum(map(is_bare_number, row)) for row in rows]
    words = [count_filled(row) - count for row, count in zip(rows, numbers, strict=True)]
    numeric = [at for at, count in enumerate(numbers) if count >= fewest]
    if not numeric:
        return None
    usual_numbers = median_low(numbers[at] for at in numeric)
    usual_words = median_low(words[at] for at in numeric)
    first = next(at for at in numeric if numbers[at] > usual_numbers / 2 and words[at] <= usual_words + numbers[at] / 2)
    above = [at for at in range(first) if numbers[at] + words[at] > 1]
    # Rows just above, with a few numbers and no more words than usual, are data too.
    while above and numbers[above[-1]] and words[above[-1]] <= usual_words + 1 and first - above[-1] < 3:
        first = above.pop()
    # Rows of units may stand between the header and the data.
    while len(above) > 1 and words[above[-1]] <= max(words[at] for at in above[-3:-1]):
        if not _only_describes(rows[above[-1]], rows[above[-2]]):
            break
        above.pop()
    if above:
        header_at = above[-1]
        is_wide_enough = 2 * (numbers[header_at] + words[header_at]) >= usual_numbers
        if is_wide_enough and header_at < HEADER_DEPTH:
            return Place(sum(numbers), sheet, _header_at(sheet, header_at), header_at + 1)
    return _place_without_header(sum(numbers), sheet, first)


def _place_without_header(score: float, sheet: Sheet, first_row: int) -> Place:
    return Place(score, sheet, [Cell(cell.address, "") for cell in sheet.rows[first_row]], first_row)


def _only_describes(row: Row, above: Row) -> bool:
    """Whether it holds units, or words such as 'share' that do not tell the columns apart."""
    filled = [cell for cell in row if cell.text]
    return 2 * sum(map(is_a_unit, filled)) >= len(filled) or (not _names_in(row) and bool(_names_in(above)))


def _names_in(row: Row) -> int:
    """How many of its cells could name a column."""
    counts = Counter(cell.text for cell in row if cell.text and not is_a_unit(cell) and not is_bare_number(cell))
    return sum(count == 1 for count in counts.values())


def _place_of_names(sheet: Sheet) -> Place | None:
    """In a turned sheet, the row with most names. Others may give a phase, a supplier or a price."""
    counts = [_names_in(row) for row in sheet.rows[:MOST_LABELS]]
    if max(counts, default=0) < 2:
        return None
    at = counts.index(max(counts))
    return Place(1, sheet, sheet.rows[at], at + 1)


def is_a_unit(cell: Cell) -> bool:
    return is_unit(unit_symbol(cell.text.partition("/")[0])) or bool(re.fullmatch(r"[(\[].*[)\]]|°.|-", cell.text))


def best_place(sheet: Sheet, score: Score) -> Place:
    """The place whose header `score` rates highest. Of equals, the fullest."""
    headers = enumerate(_headers(sheet), 1)
    return max(
        (Place(score(header), sheet, header, number) for number, header in headers),
        key=lambda place: (place.score, count_filled(place.header)),
        default=Place(0, sheet, [], 0),
    )


def _headers(sheet: Sheet) -> Iterator[Row]:
    return (_header_at(sheet, at) for at in range(min(len(sheet.rows), HEADER_DEPTH)))


def _header_at(sheet: Sheet, at: int) -> Row:
    """The row, with the headings of groups above it."""
    row = sheet.rows[at]
    above = sheet.rows[at - 1] if at else []
    start = next((column for column, cell in enumerate(row) if cell.text), 0)
    headings = [column for column, cell in enumerate(above) if cell.text and not cell.merged_with]
    is_title = len(headings) < 2 and all(column <= start for column in headings)
    if is_title or any(map(is_number, above)) or any(map(is_number, row)):
        return row
    width = max(len(row), len(above))
    return _joined(padded(above, at - 1, width), padded(row, at, width))


def _joined(above: Row, row: Row) -> Row:
    joined = []
    group = ""
    for top, cell in zip(above, row, strict=True):
        if top.text or not cell.text:
            group = top.text
        is_in_group = cell.text and cell.text != group
        joined.append(cell._replace(group=group) if is_in_group else cell._replace(text=group))
        # In a text file a group's heading stands over its first column only, so there it carries on to the next.
        if top.merged_with or not is_in_group:
            group = ""
    return joined


def plain_place(sheet: Sheet) -> Place:
    """The first row of the widest table."""
    sizes = [count_filled(row) for row in sheet.rows]
    common = Counter(size for size in sizes if size)
    width = max(common, key=lambda size: (size > 1, common[size], size), default=0)
    at = next((at for at, size in enumerate(sizes) if size >= width), 0)
    score: float = 0
    if width > 1:
        score = common[width] + (1e4 if sheet.active else 0.0)
    first = sheet.rows[at] if sheet.rows else []
    if width and sizes[at] == width and 2 * sum(map(is_number, first)) >= width:
        return _place_without_header(score, sheet, at)
    return Place(score, sheet, first, at + 1)
