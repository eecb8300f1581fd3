"""Reads OpenDocument's .ods workbooks, as LibreOffice saves them."""

import contextlib
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from odfdo import Document

from mixdesign.files.readers.cells.number_format import shown_number
from mixdesign.files.readers.cells.sheet import UNCALCULATED, Cell, Row, Sheet, cell_address, tidy_text
from mixdesign.files.readers.source import Source, check_unpacked
from mixdesign.problem import limits


def read_sheets(source: Source) -> Iterator[Sheet]:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        check_unpacked(source, archive.infolist())
    document: Any = Document(io.BytesIO(source.data))
    active = []
    with contextlib.suppress(KeyError, ValueError):  # a file need not have settings
        active = document.get_part("settings.xml").xpath("//config:config-item[@config:name='ActiveTable']/text()")
    hidden_styles = document.body.xpath("//style:style[style:table-properties/@table:display='false']/@style:name")
    tables = [table for table in document.body.get_elements("table:table") if table.style not in hidden_styles]
    for table in tables[: limits.MAX_SHEETS]:
        yield _sheet(table)._replace(active=table.name in active)


def _unrolled(parent: Any, path: str, repeats: str) -> Iterator[tuple[range, Any]]:
    """Each element with the positions that it fills. An empty one often stands for a million rows."""
    at = 0
    for element in parent.get_elements(path):
        count = int(element.get_attribute_string(f"table:number-{repeats}-repeated") or 1)
        yield range(at, at + count), element
        at += count


def _is_hidden(element: Any) -> bool:
    return element.get_attribute_string("table:visibility") in ("collapse", "filter")


def _sheet(table: Any) -> Sheet:
    rows: list[Row] = []
    hidden_rows: set[int] = set()
    merged = []
    for numbers, line in _unrolled(table, "descendant::table:table-row", "rows"):
        cells: dict[int, Cell] = {}
        for columns, element in _unrolled(line, "table:table-cell|table:covered-table-cell", "columns"):
            cell = _cell(element)
            if not cell.text:
                continue
            cells |= dict.fromkeys(range(columns.start, min(columns.stop, limits.MAX_TABLE_COLUMNS)), cell)
            if span := _merged_range(element, numbers.start, columns.start):
                merged.append(span)
        if not cells:
            continue
        if numbers.stop > limits.MAX_TABLE_ROWS:
            return Sheet(rows, table.name, is_too_long=True)
        rows += [[] for _ in range(len(rows), numbers.start)]
        rows += [
            [cells.get(at, Cell("", ""))._replace(address=cell_address(row, at)) for at in range(max(cells) + 1)]
            for row in numbers
        ]
        if _is_hidden(line):
            hidden_rows.update(numbers)
    return Sheet(
        rows,
        table.name,
        hidden_rows=frozenset(hidden_rows),
        hidden_columns=_hidden_columns(table),
        merged=tuple(merged),
    )


def _merged_range(element: Any, top: int, left: int) -> tuple[range, range] | None:
    height = element.get_attribute_string("table:number-rows-spanned")
    width = element.get_attribute_string("table:number-columns-spanned")
    if not height and not width:
        return None
    return range(top, top + int(height or 1)), range(left, left + int(width or 1))


def _hidden_columns(table: Any) -> frozenset[int]:
    columns = _unrolled(table, "descendant::table:table-column", "columns")
    return frozenset(at for span, column in columns if _is_hidden(column) for at in span[: limits.MAX_TABLE_COLUMNS])


def _cell(element: Any) -> Cell:
    if element.tag == "table:covered-table-cell":
        return Cell("", "")
    shown = tidy_text(" ".join(paragraph.inner_text for paragraph in element.get_elements("text:p")))
    kind = element.get_attribute_string("office:value-type")
    formula = element.get_attribute_string("table:formula")
    if formula and not kind and not shown:
        return Cell("", formula.removeprefix("of:"), fault=UNCALCULATED)
    if kind == "date":  # shown as 2.5, it would pass for a number
        return Cell("", element.get_attribute_string("office:date-value"))
    if kind not in ("float", "percentage", "currency") or shown.startswith(("#", "Err:")):
        return Cell("", shown)
    value = float(element.get_attribute_string("office:value"))
    if kind == "percentage":
        return shown_number("", value, "%", 100)
    parts = re.fullmatch(r"(\D*?)(\d[\d.,' ]*)(\D[^eE/]?\D*3?)?", shown)
    if parts is None or kind == "currency":
        return shown_number("", value)
    unit = f"{parts[1].strip('-')} {parts[3] or ''}".strip()
    return shown_number("", value, unit, _factor(abs(value), parts[2].strip()), f"'{shown}'")


def _factor(value: float, digits: str) -> float:
    """The power of a thousand by which the format has scaled the value, whichever decimal mark it shows."""
    whole = int(re.sub(r"\D", "", digits))
    groups = re.split("[.,]", digits)
    decimals = len(groups[-1]) if len(groups) > 1 else 0
    for factor in (1, 1e-3, 1e-6):
        # The last mark may be a decimal one, or separate thousands.
        if any(abs(value * factor * 10**places - whole) <= 0.501 for places in (decimals, 0)):
            return factor
    return 1
