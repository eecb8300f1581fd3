"""Excel's .xlsx workbooks."""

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
from mixdesign.files.readers.cells.sheet import UNCALCULATED, Cell, Sheet, cell_address, check_height, tidy_text
from mixdesign.files.readers.source import Source
from mixdesign.problem import limits
from mixdesign.problem.notes import Caution

BY_HAND = Caution(
    "The workbook recalculates only on request. If it was not recalculated, its formulas are out of date."
)


def read_sheets(source: Source) -> Iterator[Sheet]:
    with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        warnings.simplefilter("ignore")
        # Read-only, since otherwise one huge merged range would fill the memory.
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=computed)
            for computed in (True, False)
        )
        settings = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        # A program that cannot calculate saves a 0 for each formula, and asks for this.
        pending = re.search(rb"""fullCalcOnLoad=["'](1|true)""", settings) is not None
        for sheet in [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"][: limits.MAX_SHEETS]:
            written = _raw_rows(source, formulas[sheet.title])
            rows = [
                [_cell(cell_address(row, at), *both, pending) for at, both in enumerate(zip(*pair, strict=True))]
                for row, pair in enumerate(zip(_raw_rows(source, sheet), written, strict=True))
            ]
            stale = values.calculation and values.calculation.calcMode == "manual"
            stale = stale and any(cell.data_type == "f" for row in written for cell in row)
            found = Sheet(rows, sheet.title, sheet is values.active, notes=(BY_HAND,) if stale else ())
            yield _with_arrangement(found, archive.read(sheet._worksheet_path))


def _raw_rows(source: Source, sheet: Any) -> list[Sequence[Any]]:
    sheet.reset_dimensions()  # the stated size of a sheet is often wrong
    lines = itertools.islice(sheet.iter_rows(), limits.MAX_TABLE_ROWS + 1)
    rows = [line[: limits.MAX_TABLE_COLUMNS] for line in lines]
    if any(cell.value is not None for line in rows[limits.MAX_TABLE_ROWS - 100 :] for cell in line):
        check_height(source.name, rows)
    return rows


def _cell(address: str, computed: Any, written: Any, pending: bool) -> Cell:
    value = computed.value
    if written.data_type == "f" and ((value is None and computed.data_type != "str") or (pending and not value)):
        return Cell(address, str(getattr(written.value, "text", written.value)), fault=UNCALCULATED)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return Cell(address, "" if value is None else tidy_text(str(value)))
    return excel_number(address, float(value), computed.number_format)


def _with_arrangement(sheet: Sheet, xml: bytes) -> Sheet:
    """What is hidden or merged, which the read-only mode does not tell."""
    rows: set[int] = set()
    columns: set[int] = set()
    merged, number = [], 0
    for _, element in iterparse(io.BytesIO(xml)):
        kind = element.tag.rpartition("}")[2]
        hidden = element.get("hidden") in ("1", "true") or element.get("ht") == "0"
        if kind == "row":
            number = int(element.get("r", number + 1))
            rows |= {number - 1} if hidden else set()
            element.clear()
        elif kind == "col" and hidden:
            columns |= set(range(int(element.get("min")) - 1, min(int(element.get("max")), limits.MAX_TABLE_COLUMNS)))
        elif kind == "mergeCell":
            left, top, right, bottom = range_boundaries(element.get("ref"))
            merged.append((range(top - 1, bottom), range(left - 1, right)))
    return sheet._replace(hidden_rows=frozenset(rows), hidden_columns=frozenset(columns), merged=tuple(merged))
