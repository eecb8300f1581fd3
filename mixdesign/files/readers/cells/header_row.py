"""Which row of a sheet is its table's header."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from statistics import median_low
from typing import NamedTuple

from mixdesign.files.readers.cells.quantities import is_bare_number, is_number, is_unit, unit_symbol
from mixdesign.files.readers.cells.sheet import Cell, Row, Sheet, padded, texts
from mixdesign.problem.errors import ProblemError

HEADER_DEPTH = 50
MOST_LABELS = 8  # columns before the first run, where runs are columns
Score = Callable[[Row], float]


class Place(NamedTuple):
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
    """The header is what stands over the first row that is as full of numbers as most are, and has the `fewest`."""
    if sheet.is_turned:
        return _place_of_names(sheet)
    rows = sheet.rows[: 3 * HEADER_DEPTH]
    numbers = [sum(map(is_bare_number, row)) for row in rows]
    words = [sum(map(bool, texts(row))) - count for row, count in zip(rows, numbers, strict=True)]
    if not (full := [at for at, count in enumerate(numbers) if count >= fewest]):
        return None
    usual_numbers, usual_words = (median_low(counts[at] for at in full) for counts in (numbers, words))
    first = next(at for at in full if numbers[at] > usual_numbers / 2 and words[at] <= usual_words + numbers[at] / 2)
    above = [at for at in range(first) if numbers[at] + words[at] > 1]
    while above and numbers[above[-1]] and words[above[-1]] <= usual_words + 1 and first - above[-1] < 3:
        first = above.pop()
    while len(above) > 1 and words[above[-1]] <= max(words[at] for at in above[-3:-1]):
        if not _only_describes(rows[above[-1]], rows[above[-2]]):
            break
        above.pop()
    if not above or 2 * (numbers[above[-1]] + words[above[-1]]) < usual_numbers or above[-1] >= HEADER_DEPTH:
        return Place(sum(numbers), sheet, [Cell(cell.address, "") for cell in rows[first]], first)
    return Place(sum(numbers), sheet, _header_at(sheet, above[-1]), above[-1] + 1)


def _only_describes(row: Row, above: Row) -> bool:
    """Whether it holds units, or words such as 'share' that do not tell the columns apart."""
    filled = [cell for cell in row if cell.text]
    return 2 * sum(map(is_a_unit, filled)) >= len(filled) or (not _names_in(row) and bool(_names_in(above)))


def _names_in(row: Row) -> int:
    """How many of its cells could name a column."""
    counts = Counter(cell.text for cell in row if cell.text and not is_a_unit(cell) and not is_bare_number(cell))
    return sum(count == 1 for count in counts.values())


def _place_of_names(sheet: Sheet) -> Place | None:
    """Beside the names there may be a phase, a supplier or a price."""
    counts = [_names_in(row) for row in sheet.rows[:MOST_LABELS]]
    if max(counts, default=0) < 2:
        return None
    at = counts.index(max(counts))
    return Place(1, sheet, sheet.rows[at], at + 1)


def is_a_unit(cell: Cell) -> bool:
    return is_unit(unit_symbol(cell.text.partition("/")[0])) or bool(re.fullmatch(r"[(\[].*[)\]]|°.|-", cell.text))


def best_place(sheet: Sheet, score: Score) -> Place:
    """Of the row that `score` rates highest."""
    headers = enumerate(_headers(sheet), 1)
    return max(
        (Place(score(header), sheet, header, number) for number, header in headers),
        key=lambda place: (place.score, sum(map(bool, texts(place.header)))),
        default=Place(0, sheet, [], 0),
    )


def _headers(sheet: Sheet) -> Iterator[Row]:
    return (_header_at(sheet, at) for at in range(min(len(sheet.rows), HEADER_DEPTH)))


def _header_at(sheet: Sheet, at: int) -> Row:
    """The row, with the headings of groups above it."""
    row, above = sheet.rows[at], sheet.rows[at - 1] if at else []
    start = next((column for column, cell in enumerate(row) if cell.text), 0)
    headings = [column for column, cell in enumerate(above) if cell.text and not cell.merged_with]
    is_title = len(headings) < 2 and all(column <= start for column in headings)
    if is_title or any(map(is_number, above)) or any(map(is_number, row)):
        return row
    width = max(len(row), len(above))
    return _joined(padded(above, at - 1, width), padded(row, at, width))


def _joined(above: Row, row: Row) -> Row:
    joined, group = [], ""
    for top, cell in zip(above, row, strict=True):
        # In a text file a group's heading stands over its first column only.
        group = top.text or (group if cell.text else "")
        grouped = cell.text and cell.text != group
        joined.append(cell._replace(group=group) if grouped else cell._replace(text=group))
        group = group if grouped and not top.merged_with else ""
    return joined


def plain_place(sheet: Sheet) -> Place:
    """The first row of the widest table."""
    sizes = [sum(map(bool, texts(row))) for row in sheet.rows]
    common = Counter(size for size in sizes if size)
    width = max(common, key=lambda size: (size > 1, common[size], size), default=0)
    at = next((at for at, size in enumerate(sizes) if size >= width), 0)
    score = (common[width] + 1e4 * sheet.active) if width > 1 else 0
    first = sheet.rows[at] if sheet.rows else []
    if 2 * sum(map(is_number, first)) >= sizes[at : at + 1].count(width) * width > 0:
        return Place(score, sheet, [Cell(cell.address, "") for cell in first], at)
    return Place(score, sheet, first, at + 1)
