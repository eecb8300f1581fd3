"""The table in a file: its header, and the rows under it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from statistics import median_low
from typing import NamedTuple

from mixdesign.files.readers.cells.delimited import text_sheet
from mixdesign.files.readers.cells.quantities import is_bare_number, is_number, is_unit, unit_symbol
from mixdesign.files.readers.cells.schema import Schema, quoted
from mixdesign.files.readers.cells.sheet import Cell, Row, Sheet, cell_address, texts
from mixdesign.files.readers.cells.workbook import workbook_sheets
from mixdesign.files.readers.source import Source, check_size
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution

HEADER_DEPTH = 50
Score = Callable[[Row], float]


class Grid(NamedTuple):
    header: Row  # empty cells, if the table has none
    rows: list[Row]  # as wide as the header
    sheet: Sheet
    sheet_names: list[str]
    notes: list[str]

    def column(self, at: int) -> list[Cell]:
        return [row[at] for row in self.rows]

    def title(self, at: int) -> str:
        return self.header[at].text or self.header[at].column

    def is_numeric(self, at: int) -> bool:
        filled = [cell for cell in self.column(at) if cell.text]
        return 2 * sum(is_number(cell) or bool(cell.fault) for cell in filled) >= len(filled) > 0

    def unused(self, used: Iterable[int]) -> list[int]:
        others = sorted(set(range(len(self.header))).difference(used))
        return [at for at in others if self.header[at].text or any(texts(self.column(at)))]

    def notes_on_columns(self, used: Iterable[int], name_unused: bool = True) -> list[str]:
        used, notes = list(used), []
        if names := [self.title(at) for at in self.unused(used) if name_unused]:
            notes.append(f"Not used: the column{'s' * (len(names) > 1)} {quoted(names)}.")
        if names := [self.title(at) for at in used if at in self.sheet.hidden_columns]:
            notes.append(Caution(f"Hidden in the sheet, but used: the column{'s' * (len(names) > 1)} {quoted(names)}."))
        if merged := list(
            dict.fromkeys(row[at].merged_with for row in self.rows for at in used if row[at].merged_with)
        ):
            notes.append(f"A merged cell, such as {merged[0]}, counts for each row and column that it covers.")
        return notes


class _Place(NamedTuple):
    score: float
    sheet: Sheet
    header: Row
    first_row: int


def read_grid(source: Source, schema: Schema, score: Score, enough: float, *, sideways: bool = False) -> Grid:
    """The row that `score` rates highest is the header. The sheet that was open wins if it scores `enough`.

    With `sideways`, a table whose header runs down its first column is turned. Where no row scores, the first row
    of the widest table is taken, so that the user can be shown it.
    """
    sheets, names = _sheets(source, schema)

    def rated(header: Row) -> float:
        return score(header) + schema.named_in(header)

    places = [_best_place(sheet, rated, sideways) for sheet in sheets]
    if not (found := [place for place in places if place.score]):
        found = [max(map(_plain_place, sheets), key=lambda place: place.score, default=_Place(0, Sheet([]), [], 0))]
    best = max(found, key=lambda place: (place.sheet.active and place.score >= enough, place.score, place.sheet.active))
    notes = list(best.sheet.notes)
    others = [place.sheet.name for place in found if place.sheet.name not in ("", best.sheet.name)]
    if others:
        notes.append(
            f"The sheet '{best.sheet.name}' is read{', which was open when the file was saved' * best.sheet.active}. "
            f"Choose {quoted(others[:1]) if len(others) == 1 else 'another'} {schema.how_to_set('sheet', others[0])}."
        )
    return Grid(*_cut_out(best, notes), best.sheet, names, notes)


def tables_of_numbers(source: Source, schema: Schema) -> list[Grid]:
    """For a table whose headers are not known: that of each sheet, and first that of the sheet that was open."""
    sheets, names = _sheets(source, schema)
    places = [place for sheet in sheets if (place := _place_of_numbers(sheet))]
    if not places:
        raise ProblemError(
            f"{source.name} has no table of numbers. Give a row for each run, with its amounts and results."
        )
    grids = []
    for place in sorted(places, key=lambda place: not place.sheet.active):
        notes = list(place.sheet.notes)
        grids.append(Grid(*_cut_out(place, notes), place.sheet, names, notes))
    return grids


def _sheets(source: Source, schema: Schema) -> tuple[list[Sheet], list[str]]:
    """Those to look in, and the names of all."""
    if source.cells:
        sheets = [source.cells]
    elif source.is_workbook:
        check_size(source)
        sheets = workbook_sheets(source)
    else:
        sheets = [text_sheet(replace(source, encoding=schema.encoding or source.encoding), schema.separator)]
    names = [sheet.name for sheet in sheets if sheet.name]
    if schema.sheet is not None and not (sheets := [s for s in sheets if name_key(s.name) == name_key(schema.sheet)]):
        hint = phrases.suggestion(schema.sheet, names) if names else "It is not a workbook."
        raise ProblemError(f"{source.name} has no visible sheet '{schema.sheet:.40}'. {hint}")
    too_long = [sheet for sheet in sheets if sheet.is_too_long]
    sheets = [sheet for sheet in sheets if not sheet.is_too_long]
    size = f"more than {limits.MAX_TABLE_ROWS:,} rows" + (f" or {limits.MAX_UNPACKED_MEGABYTES} MB" if names else "")
    if too_long and not any(any(map(is_number, row)) for sheet in sheets for row in sheet.rows):
        raise ProblemError(f"{title_of(source, too_long[0])} has {size}, the limit. Keep only the table.")
    if too_long:
        note = Caution(f"Not read, for having {size}: the sheet {quoted(sheet.name for sheet in too_long)}.")
        sheets = [sheet._replace(notes=(*sheet.notes, note)) for sheet in sheets]
    return sheets, names


def title_of(source: Source, sheet: Sheet) -> str:
    """To begin a sentence."""
    return f"{source.name}, sheet '{sheet.name:.40}'," if sheet.name else source.name


def _place_of_numbers(sheet: Sheet) -> _Place | None:
    """The header is what stands over the first row that is as full of numbers as most are."""
    rows = sheet.rows[: 3 * HEADER_DEPTH]
    numbers = [sum(map(is_bare_number, row)) for row in rows]
    words = [sum(map(bool, texts(row))) - count for row, count in zip(rows, numbers, strict=True)]
    if not (full := [at for at, count in enumerate(numbers) if count > 1]):
        return None
    usual_numbers, usual_words = (median_low(counts[at] for at in full) for counts in (numbers, words))
    first = next(at for at in full if numbers[at] > usual_numbers / 2 and words[at] <= usual_words + numbers[at] / 2)
    above = [at for at in range(first) if numbers[at] + words[at] > 1]
    while above and numbers[above[-1]] and words[above[-1]] <= usual_words + 1 and first - above[-1] < 3:
        first = above.pop()
    if len(above) > 1 and 2 * sum(map(_is_a_unit, rows[above[-1]])) >= words[above[-1]] <= words[above[-2]]:
        above.pop()
    if not above or 2 * (numbers[above[-1]] + words[above[-1]]) < usual_numbers or above[-1] >= HEADER_DEPTH:
        return _Place(sum(numbers), sheet, [Cell(cell.address, "") for cell in rows[first]], first)
    return _Place(sum(numbers), sheet, dict(_headers(rows))[above[-1]], above[-1] + 1)


def _is_a_unit(cell: Cell) -> bool:
    return is_unit(unit_symbol(cell.text.partition("/")[0])) or bool(re.fullmatch(r"[(\[].*[)\]]|°.|-", cell.text))


def _best_place(sheet: Sheet, score: Score, sideways: bool) -> _Place:
    def best(sheet: Sheet) -> _Place:
        places = (_Place(score(header), sheet, header, at + 1) for at, header in _headers(sheet.rows))
        return max(
            places,
            key=lambda place: (place.score, sum(map(bool, texts(place.header)))),
            default=_Place(0, sheet, [], 0),
        )

    upright = best(sheet)
    if sideways and upright.score <= 1 and len(sheet.rows) <= limits.MAX_TABLE_COLUMNS:
        width = max(map(len, sheet.rows), default=0)
        turned = list(map(list, zip(*(_padded(row, at, width) for at, row in enumerate(sheet.rows)), strict=True)))
        arranged = sheet._replace(rows=turned, hidden_rows=sheet.hidden_columns, hidden_columns=sheet.hidden_rows)
        if (other := best(arranged)).score > max(upright.score, 1):
            return other
    return upright


def _headers(rows: list[Row]) -> Iterator[tuple[int, Row]]:
    """Each row that may be the header, with the headings of groups above it."""
    for at, row in enumerate(rows[:HEADER_DEPTH]):
        above = rows[at - 1] if at else []
        start = next((column for column, cell in enumerate(row) if cell.text), 0)
        headings = [column for column, cell in enumerate(above) if cell.text and not cell.merged_with]
        is_title = len(headings) < 2 and all(column <= start for column in headings)
        if is_title or any(map(is_number, above)) or any(map(is_number, row)):
            yield at, row
        else:
            width = max(len(row), len(above))
            yield at, _joined(_padded(above, at - 1, width), _padded(row, at, width))


def _joined(above: Row, row: Row) -> Row:
    joined, group = [], ""
    for top, cell in zip(above, row, strict=True):
        # In a text file a group's heading stands over its first column only.
        group = top.text or (group if cell.text else "")
        grouped = cell.text and cell.text != group
        joined.append(cell._replace(group=group) if grouped else cell._replace(text=group))
        group = group if grouped and not top.merged_with else ""
    return joined


def _plain_place(sheet: Sheet) -> _Place:
    sizes = [sum(map(bool, texts(row))) for row in sheet.rows]
    common = Counter(size for size in sizes if size)
    width = max(common, key=lambda size: (size > 1, common[size], size), default=0)
    at = next((at for at, size in enumerate(sizes) if size >= width), 0)
    score = (common[width] + 1e4 * sheet.active) if width > 1 else 0
    first = sheet.rows[at] if sheet.rows else []
    if 2 * sum(map(is_number, first)) >= sizes[at : at + 1].count(width) * width > 0:
        return _Place(score, sheet, [Cell(cell.address, "") for cell in first], at)
    return _Place(score, sheet, first, at + 1)


def _padded(row: Row, number: int, width: int) -> Row:
    return row + [Cell(cell_address(number, column), "") for column in range(len(row), width)]


def _cut_out(place: _Place, notes: list[str]) -> tuple[Row, list[Row]]:
    sheet, header, body, hidden = place.sheet, place.header, [], []
    width = max([len(header), *(len(row) for row in sheet.rows[place.first_row :])])
    repeated = texts(sheet.rows[place.first_row - 1]) if any(texts(header)) else None
    for number, row in enumerate(sheet.rows[place.first_row :], place.first_row):
        if not any(texts(row)) or texts(row) == repeated:
            continue
        if sheet.delimiter == "," and any(re.match(r"\d", cell.text) for cell in row[len(header) :]):
            raise ProblemError(
                f"Row {number + 1} has more cells than the header. If a name or a number holds a comma, "
                "put it in quotes, or save the table with semicolons."
            )
        label = next(cell for cell in row if cell.text)
        if number in sheet.hidden_rows:
            hidden.append(f"{number + 1} ('{label.text:.20}')")
        elif (
            len(own := {cell.merged_with or cell.address for cell in row if cell.text})
            == 1
            < sum(map(bool, texts(row)))
        ):
            notes.append(f"The heading '{label.text:.40}' in {own.pop()} is skipped.")
        else:
            body.append(_padded(row, number, width))
    if hidden:
        shown = hidden if len(hidden) < 8 else [*hidden[:6], f"{len(hidden) - 6} more"]
        rows = f"Rows {phrases.listing(shown)} are" if len(hidden) > 1 else f"Row {hidden[0]} is"
        notes.append(Caution(f"{rows} hidden, and left out. Unhide what should count."))
    return _padded(header, max(place.first_row - 1, 0), width), body
