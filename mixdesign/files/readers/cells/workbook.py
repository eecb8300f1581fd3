"""Reads the visible sheets of a workbook of any kind, with merged cells filled in."""

import importlib
import io
import zipfile

from mixdesign.files.readers.cells.sheet import Cell, Sheet, cell_address
from mixdesign.files.readers.source import Source
from mixdesign.problem.errors import ProblemError


def workbook_sheets(source: Source) -> list[Sheet]:
    try:
        # Each library is slow to import, and most files are text.
        reader = importlib.import_module(f"mixdesign.files.readers.cells.{_kind(source)}")
        return [_unmerged(sheet) for sheet in reader.read_sheets(source)]
    except (ProblemError, ImportError):
        raise
    except Exception:  # a damaged workbook can fail in any of the zip, XML and spreadsheet layers
        raise ProblemError(
            f"{source.name} is damaged, password-protected or not a workbook. Save it again as plain .xlsx or CSV."
        ) from None


def _kind(source: Source) -> str:
    if not source.data.startswith(b"PK"):
        return "xls"
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        return "ods" if "content.xml" in archive.namelist() else "xlsx"


def _unmerged(sheet: Sheet) -> Sheet:
    """Every cell that a merged one covers gets its value."""
    rows = sheet.rows
    width = sheet.width
    for down, across in sheet.merged:
        if down.start >= len(rows) or across.start >= len(rows[down.start]):
            continue
        first = rows[down.start][across.start]
        end = min(across.stop, width)
        for row in range(down.start, min(down.stop, len(rows))):
            rows[row] += [Cell(cell_address(row, column), "") for column in range(len(rows[row]), end)]
            start = across.start + 1 if row == down.start else across.start
            for column in range(start, end):
                rows[row][column] = first._replace(address=cell_address(row, column), merged_with=first.address)
    return sheet
