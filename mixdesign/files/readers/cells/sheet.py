"""Cells and sheets, whichever kind of file they came from."""

import re
from functools import cache
from typing import NamedTuple, NoReturn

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

    @property
    def place(self) -> str:
        return f"Cell {self.address}" if re.fullmatch(r"[A-Z]+\d+", self.address) else self.address

    @property
    def row(self) -> str:
        return re.sub(r"\D", "", self.address)

    @property
    def column(self) -> str:
        return re.sub(r"\d", "", self.address)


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


@cache
def column_letters(column: int) -> str:
    high, low = divmod(column, 26)
    return f"{chr(64 + high) if high else ''}{chr(65 + low)}"


def cell_address(row: int, column: int) -> str:
    return f"{column_letters(column)}{row + 1}"


def tidy_text(text: str) -> str:
    return " ".join((text if text.isascii() else re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", text)).split())


def texts(row: Row) -> list[str]:
    return [cell.text for cell in row]


def refuse(cell: Cell, cause: str) -> NoReturn:
    raise ProblemError(f"{cell.place} holds '{cell.text:.40}', {cause}")
