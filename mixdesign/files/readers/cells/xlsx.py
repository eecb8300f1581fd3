"""Reads Excel's .xlsx workbooks."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import openpyxl
from defusedxml.ElementTree import iterparse
from openpyxl.utils import range_boundaries

from mixdesign.files.readers.cells.number_format import excel_number
from mixdesign.files.readers.cells.sheet import UNCALCULATED, Cell, Row, Sheet, cell_address, tidy_text
from mixdesign.files.readers.source import MOST_UNPACKED, Source, check_unpacked
from mixdesign.problem import limits
from mixdesign.problem.notes import Caution

MANUAL_CALCULATION = Caution(
    "The workbook recalculates only on request. If it was not recalculated, its formulas are out of date.",
    code="not-recalculated",
)


_SHEET = re.compile(r"worksheets/[^/]+\.xml$")
_ROWS_END = re.compile(rb"</(\w+:)?sheetData>")
_ROW_END = re.compile(rb"</(\w+:)?row>")
_NO_ROWS = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData/></worksheet>'


def read_sheets(source: Source) -> Iterator[Sheet]:
    packed, too_large = _without_padding(source)
    with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(packed)) as archive:
        warnings.simplefilter("ignore")
        # Read-only, since otherwise one huge merged range would fill the memory.
        values = openpyxl.load_workbook(io.BytesIO(packed), read_only=True, data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(packed), read_only=True, data_only=False)
        settings = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        # A program that cannot calculate saves a 0 for each formula, and asks for this.
        pending = re.search(rb"""fullCalcOnLoad=["'](1|true)""", settings) is not None
        for sheet in [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"][: limits.MAX_SHEETS]:
            computed = _raw_rows(sheet)
            past_the_limit = (cell.value for line in computed[limits.MAX_TABLE_ROWS :] for cell in line)
            if sheet._worksheet_path in too_large or any(value is not None for value in past_the_limit):
                yield Sheet([], sheet.title, sheet is values.active, is_too_long=True)
                continue
            written = _raw_rows(formulas[sheet.title])
            is_manual = values.calculation and values.calculation.calcMode == "manual"
            may_be_stale = is_manual and any(cell.data_type == "f" for row in written for cell in row)
            notes = (MANUAL_CALCULATION,) if may_be_stale else ()
            plain = Sheet(_rows(computed, written, pending), sheet.title, sheet is values.active, notes=notes)
            yield _with_arrangement(plain, archive.read(sheet._worksheet_path))


def _without_padding(source: Source) -> tuple[bytes, set[str]]:
    """The workbook without the empty rows below each table, and the sheets that were too large to keep."""
    packed = io.BytesIO()
    too_large = set()
    room = MOST_UNPACKED
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive, zipfile.ZipFile(packed, "w") as copy:
        members = sorted(archive.infolist(), key=lambda member: member.file_size)
        check_unpacked(source, (member for member in members if not _SHEET.search(member.filename)))
        for member in members:
            name = member.filename
            if not _SHEET.search(name):
                copy.writestr(name, archive.read(member))
            elif member.file_size > room:
                too_large.add(name)
                copy.writestr(name, _NO_ROWS)
            else:
                room -= member.file_size
                copy.writestr(name, _up_to_the_last_value(archive.read(member)))
    return packed.getvalue(), too_large


def _up_to_the_last_value(xml: bytes) -> bytes:
    """Formatted rows without values are slow to parse, and there may be a million."""
    rows_end = _ROWS_END.search(xml, max(xml.rfind(b"sheetData>") - 20, 0))
    if not rows_end:
        return xml
    last_value = max(xml.rfind(tag, 0, rows_end.start()) for tag in (b"v>", b"is>", b"f>", b"v/>"))
    row_end = _ROW_END.search(xml, max(last_value, 0))
    return xml[: row_end.end()] + xml[rows_end.start() :] if row_end else xml


def _raw_rows(sheet: Any) -> list[Sequence[Any]]:
    """Up to a little past the limit."""
    sheet.reset_dimensions()  # the stated size of a sheet is often wrong
    lines = itertools.islice(sheet.iter_rows(), limits.MAX_TABLE_ROWS + 100)
    return [line[: limits.MAX_TABLE_COLUMNS] for line in lines]


def _rows(computed: list[Sequence[Any]], written: list[Sequence[Any]], pending: bool) -> list[Row]:
    """`computed` has the cells with their saved values, and `written` the same cells with their formulas."""
    rows = []
    for row, (values, formulas) in enumerate(zip(computed, written, strict=True)):
        pairs = enumerate(zip(values, formulas, strict=True))
        rows.append([_cell(cell_address(row, at), value, formula, pending) for at, (value, formula) in pairs])
    return rows


def _cell(address: str, computed: Any, written: Any, pending: bool) -> Cell:
    value = computed.value
    lacks_value = (value is None and computed.data_type != "str") or (pending and not value)
    if written.data_type == "f" and lacks_value:
        return Cell(address, str(getattr(written.value, "text", written.value)), fault=UNCALCULATED)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return Cell(address, "" if value is None else tidy_text(str(value)))
    return excel_number(address, float(value), computed.number_format)


def _with_arrangement(sheet: Sheet, xml: bytes) -> Sheet:
    """The sheet with its hidden and merged cells, which openpyxl's read-only mode does not give."""
    rows: set[int] = set()
    columns: set[int] = set()
    merged = []
    number = 0
    for _, element in iterparse(io.BytesIO(xml)):
        kind = element.tag.rpartition("}")[2]
        hidden = element.get("hidden") in ("1", "true") or element.get("ht") == "0"
        if kind == "row":
            number = int(element.get("r", number + 1))
            if hidden:
                rows.add(number - 1)
            element.clear()
        elif kind == "col" and hidden:
            columns |= set(range(int(element.get("min")) - 1, min(int(element.get("max")), limits.MAX_TABLE_COLUMNS)))
        elif kind == "mergeCell":
            left, top, right, bottom = range_boundaries(element.get("ref"))
            merged.append((range(top - 1, bottom), range(left - 1, right)))
    return sheet._replace(hidden_rows=frozenset(rows), hidden_columns=frozenset(columns), merged=tuple(merged))
