"""The cells and sheets that every kind of file is read into."""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple, NoReturn

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError

UNCALCULATED = "a formula with no saved value. Open the file in a spreadsheet, recalculate it and save it again."


class Cell(NamedTuple):
    address: str  # "B2", or words for a cell of the app
    text: str
    number: float | None = None  # only a workbook knows that a cell is a number
    shown_as: str = ""  # "%" or a unit, from a workbook's number format
    fault: str = ""  # why its value cannot be trusted, should it be needed
    merged_with: str = ""  # the address of the merged cell that covers this one
    group: str = ""  # in a header of two rows, the heading above this one
    is_turned: bool = False  # with its sheet, so that its row is a column of the file

    @property
    def place(self) -> str:
        return f"Cell {self.address}" if re.fullmatch(r"[A-Z]+\d+", self.address) else self.address

    @property
    def row(self) -> str:
        return re.sub(r"\d" if self.is_turned else r"\D", "", self.address)

    @property
    def column(self) -> str:
        return re.sub(r"\D" if self.is_turned else r"\d", "", self.address)

    @property
    def line(self) -> str:
        """Its row, as the user finds it in the file."""
        return lines_words([self])

    @property
    def line_title(self) -> str:
        """`line` with a capital, to begin a sentence."""
        return self.line[0].upper() + self.line[1:]


Row = list[Cell]


class Sheet(NamedTuple):
    rows: list[Row]
    name: str = ""
    active: bool = False
    delimiter: str = ""
    hidden_rows: frozenset[int] = frozenset()  # from 0, like the columns and the merged ranges
    hidden_columns: frozenset[int] = frozenset()
    merged: tuple[tuple[range, range], ...] = ()
    notes: tuple[str, ...] = ()
    is_too_long: bool = False  # then it may have only its first rows, or none
    is_turned: bool = False

    @property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)

    def turned(self) -> "Sheet":
        """With its columns as rows."""
        width = self.width
        columns = zip(*(padded(row, at, width, self.is_turned) for at, row in enumerate(self.rows)), strict=True)
        return self._replace(
            rows=[[cell._replace(is_turned=not self.is_turned) for cell in column] for column in columns],
            hidden_rows=self.hidden_columns,
            hidden_columns=self.hidden_rows,
            is_turned=not self.is_turned,
        )


@cache
def column_letters(column: int) -> str:
    high, low = divmod(column, 26)
    return f"{chr(64 + high) if high else ''}{chr(65 + low)}"


def cell_address(row: int, column: int) -> str:
    return f"{column_letters(column)}{row + 1}"


def padded(row: Row, number: int, width: int, is_turned: bool = False) -> Row:
    """The row, filled up to `width` with empty cells. `number` is the row's, from 0."""
    addresses = (cell_address(at, number) if is_turned else cell_address(number, at) for at in range(len(row), width))
    return row + [Cell(address, "", is_turned=is_turned) for address in addresses]


def lines_words(cells: Sequence[Cell], most: int = 12) -> str:
    """Such as 'rows 4 and 8'."""
    noun = "column" if cells[0].is_turned else "row"
    if len(cells) > 1:
        noun += "s"
    return f"{noun} {phrases.listing(phrases.first([cell.row for cell in cells], most))}"


def tidy_text(text: str) -> str:
    """Without invisible characters, and with single spaces."""
    if not text.isascii():
        text = re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", text)
    return " ".join(text.split())


def texts(row: Row) -> list[str]:
    return [cell.text for cell in row]


def count_filled(row: Row) -> int:
    return sum(map(bool, texts(row)))


def row_key(row: Row) -> str:
    return "\t".join(texts(row)).rstrip("\t")


def refuse(cell: Cell, cause: str) -> NoReturn:
    raise ProblemError(f"{cell.place} holds '{cell.text:.40}', {cause}")
