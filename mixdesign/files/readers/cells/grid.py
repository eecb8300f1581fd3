"""Finds the table in a file: its header, and the rows under it."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from mixdesign.files.readers.cells.header_row import Place, Score, best_place, plain_place, stated_place
from mixdesign.files.readers.cells.opening import sheets_of
from mixdesign.files.readers.cells.quantities import is_number
from mixdesign.files.readers.cells.schema import Schema, quoted
from mixdesign.files.readers.cells.sheet import Cell, Row, Sheet, padded, row_key, texts
from mixdesign.files.readers.source import Source
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution


class Grid(NamedTuple):
    header: Row  # empty cells, if the table has none
    rows: list[Row]  # as wide as the header
    sheet: Sheet
    sheet_names: list[str]
    notes: list[str]
    header_row: int  # as in a schema

    def column(self, at: int) -> list[Cell]:
        return [row[at] for row in self.rows]

    def title(self, at: int) -> str:
        return self.header[at].text or self.header[at].column

    def is_numeric(self, at: int) -> bool:
        """Whether at least half of the column's filled cells are numbers."""
        filled = [cell for cell in self.column(at) if cell.text]
        numbers = sum(1 for cell in filled if is_number(cell) or cell.fault)
        return bool(filled) and 2 * numbers >= len(filled)

    def unused(self, used: Iterable[int]) -> list[int]:
        others = sorted(set(range(len(self.header))).difference(used))
        return [at for at in others if self.header[at].text or any(texts(self.column(at)))]

    def notes_on_columns(self, used: Iterable[int], name_unused: bool = True) -> list[str]:
        used = list(used)
        notes = []
        unused = [self.title(at) for at in self.unused(used)]
        if unused and name_unused:
            notes.append(f"Not used: the {columns_words(unused)}.")
        if hidden := [self.title(at) for at in used if at in self.sheet.hidden_columns]:
            notes.append(
                Caution(
                    f"Hidden in the sheet, but used: the {columns_words(hidden)}.",
                    code="hidden-columns",
                    columns=hidden,
                )
            )
        merged = next((row[at].merged_with for row in self.rows for at in used if row[at].merged_with), None)
        if merged:
            notes.append(f"A merged cell, such as {merged}, counts for each row and column that it covers.")
        return notes


def columns_words(titles: list[str]) -> str:
    """Such as "columns 'Min' and 'Max'"."""
    noun = "columns" if len(titles) > 1 else "column"
    return f"{noun} {quoted(titles)}"


def read_grid(source: Source, schema: Schema, score: Score, enough: float) -> Grid:
    """The row that `score` rates highest is the header. A table whose header runs down its first column is turned."""
    sheets, names = sheets_of(source, schema)
    places = []
    for sheet in sheets:
        place = scored_place(sheet, schema, score)
        if place.score <= 1 and can_be_turned(sheet):
            turned = scored_place(sheet.turned(), schema, score)
            if turned.score > 1:
                place = turned
        places.append(place)
    return best_grid(places, names, schema, enough)


def can_be_turned(sheet: Sheet) -> bool:
    return len(sheet.rows) < limits.MAX_TABLE_COLUMNS


def scored_place(sheet: Sheet, schema: Schema, score: Score) -> Place:
    if schema.header_row is None:
        return best_place(sheet, lambda header: score(header) + schema.named_in(header))
    place = stated_place(sheet, min(schema.header_row, len(sheet.rows)))
    return place._replace(score=max(score(place.header), 0.1))


def best_grid(places: list[Place], names: list[str], schema: Schema, enough: float) -> Grid:
    """The table with the best score. The sheet that was open wins if it scores `enough`."""
    candidates = [place for place in places if place.score]
    if not candidates:  # the user can still be shown a table
        plain = (plain_place(place.sheet) for place in places)
        candidates = [max(plain, key=lambda place: place.score, default=Place(0, Sheet([]), [], 0))]

    def rank(place: Place) -> tuple[bool, float, bool]:
        return place.sheet.active and place.score >= enough, place.score, place.sheet.active

    best = max(candidates, key=rank)
    grid = cut_out(best, names, schema)
    if others := [place.sheet.name for place in candidates if place.sheet.name not in ("", best.sheet.name)]:
        reason = ", which was open when the file was saved" if best.sheet.active else ""
        choice = quoted(others) if len(others) == 1 else "another"
        how = schema.how_to_set("sheet", others[0])
        grid.notes.insert(0, f"The sheet '{best.sheet.name}' is read{reason}. Choose {choice} {how}.")
    return grid


def cut_out(place: Place, names: list[str], schema: Schema) -> Grid:
    """The table under this header, without empty and hidden rows, repeated headers and merged headings."""
    sheet = place.sheet
    header = place.header
    body = []
    hidden = []
    notes = list(sheet.notes)
    width = max([len(header), *(len(row) for row in sheet.rows[place.first_row :])])
    header_texts = texts(sheet.rows[place.first_row - 1]) if any(texts(header)) else None
    for number, row in enumerate(sheet.rows[place.first_row :], place.first_row):
        if not any(texts(row)) or texts(row) == header_texts:
            continue
        if schema.left_out and row_key(row) in schema.left_out:
            notes.append(f"{row[0].line_title} is left out, as you chose.")
            continue
        if sheet.delimiter == "," and any(re.match(r"\d", cell.text) for cell in row[len(header) :]):
            raise ProblemError(
                f"Row {number + 1} has more cells than the header. If a name or a number holds a comma, "
                "put it in quotes, or save the table with semicolons."
            )
        filled = [cell for cell in row if cell.text]
        label = filled[0]
        origins = {cell.merged_with or cell.address for cell in filled}
        is_one_merged_cell = len(origins) == 1 and len(filled) > 1
        if number in sheet.hidden_rows:
            hidden.append(f"{label.row} ('{label.text:.20}')")
        elif is_one_merged_cell:
            notes.append(f"The heading '{label.text:.40}' in {origins.pop()} is skipped.")
        else:
            body.append(padded(row, number, width))
    if hidden:
        notes.append(_hidden_rows_caution(hidden, sheet))
    return Grid(padded(header, max(place.first_row - 1, 0), width), body, sheet, names, notes, place.header_row)


def _hidden_rows_caution(hidden: list[str], sheet: Sheet) -> Caution:
    noun = "Column" if sheet.is_turned else "Row"
    if len(hidden) > 1:
        subject = f"{noun}s {phrases.listing(phrases.first(hidden, 6))} are"
    else:
        subject = f"{noun} {hidden[0]} is"
    return Caution(f"{subject} hidden, and left out. Unhide what should count.", code="hidden-rows")
