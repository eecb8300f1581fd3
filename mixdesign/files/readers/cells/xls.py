"""Reads Excel's older .xls workbooks."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from mixdesign.files.readers.cells.number_format import excel_number
from mixdesign.files.readers.cells.sheet import UNCALCULATED, Cell, Row, Sheet, cell_address, tidy_text
from mixdesign.files.readers.source import Source
from mixdesign.problem import limits


def read_sheets(source: Source) -> Iterator[Sheet]:
    book = xlrd.open_workbook(file_contents=source.data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    for sheet in [sheet for sheet in book.sheets() if not sheet.visibility][: limits.MAX_SHEETS]:
        filled = [row for row in range(sheet.nrows) if any(value != "" for value in sheet.row_values(row))]
        height = max(filled, default=-1) + 1
        yield Sheet(
            [_row(book, sheet, row) for row in range(min(height, limits.MAX_TABLE_ROWS))],
            sheet.name,
            bool(sheet.sheet_visible),
            hidden_rows=frozenset(row for row, info in sheet.rowinfo_map.items() if info.hidden),
            hidden_columns=frozenset(column for column, info in sheet.colinfo_map.items() if info.hidden),
            merged=tuple((range(top, bottom), range(left, right)) for top, bottom, left, right in sheet.merged_cells),
            is_too_long=height > limits.MAX_TABLE_ROWS,
        )


def _row(book: Any, sheet: Any, row: int) -> Row:
    cells = sheet.row(row)[: limits.MAX_TABLE_COLUMNS]
    return [_cell(book, cell_address(row, at), cell) for at, cell in enumerate(cells)]


def _cell(book: Any, address: str, cell: Any) -> Cell:
    match cell.ctype:
        case xlrd.XL_CELL_NUMBER:
            style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            return excel_number(address, cell.value, style or "")
        case xlrd.XL_CELL_TEXT:
            # An empty text is all that shows of a formula that was never calculated.
            return Cell(address, tidy_text(cell.value)) if cell.value else Cell(address, "", fault=UNCALCULATED)
        case xlrd.XL_CELL_DATE:
            return Cell(address, str(xlrd.xldate_as_datetime(cell.value, book.datemode)))
        case xlrd.XL_CELL_BOOLEAN:
            return Cell(address, str(bool(cell.value)))
        case xlrd.XL_CELL_ERROR:
            return Cell(address, xlrd.error_text_from_code.get(cell.value, "#N/A"))
    return Cell(address, "")
