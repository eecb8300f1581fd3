"""OpenDocument's .ods workbooks, as LibreOffice saves them."""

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
    unseen = document.body.xpath("//style:style[style:table-properties/@table:display='false']/@style:name")
    tables = [table for table in document.body.get_elements("table:table") if table.style not in unseen]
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
    hidden: set[int] = set()
    merged = []
    for numbers, line in _unrolled(table, "descendant::table:table-row", "rows"):
        found = []
        for columns, element in _unrolled(line, "table:table-cell|table:covered-table-cell", "columns"):
            if (cell := _cell(element)).text:
                found += [(column, cell) for column in columns[: max(limits.MAX_TABLE_COLUMNS - columns.start, 0)]]
                tall, wide = (
                    element.get_attribute_string(f"table:number-{way}-spanned") for way in ("rows", "columns")
                )
                if tall or wide:
                    top, left = numbers.start, columns.start
                    merged.append((range(top, top + int(tall or 1)), range(left, left + int(wide or 1))))
        if found and numbers.stop > limits.MAX_TABLE_ROWS:
            return Sheet(rows, table.name, is_too_long=True)
        if found:
            cells = dict(found)
            rows += [[] for _ in range(len(rows), numbers.start)]
            rows += [
                [cells.get(at, Cell("", ""))._replace(address=cell_address(row, at)) for at in range(max(cells) + 1)]
                for row in numbers
            ]
            hidden.update(numbers if _is_hidden(line) else ())
    columns_seen = _unrolled(table, "descendant::table:table-column", "columns")
    unseen = (at for span, column in columns_seen if _is_hidden(column) for at in span[: limits.MAX_TABLE_COLUMNS])
    return Sheet(
        rows, table.name, hidden_rows=frozenset(hidden), hidden_columns=frozenset(unseen), merged=tuple(merged)
    )


def _cell(element: Any) -> Cell:
    if element.tag == "table:covered-table-cell":
        return Cell("", "")
    shown = tidy_text(" ".join(paragraph.inner_text for paragraph in element.get_elements("text:p")))
    kind, formula = (element.get_attribute_string(name) for name in ("office:value-type", "table:formula"))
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
    whole, decimals = (
        int(re.sub(r"\D", "", digits)),
        len(re.split("[.,]", digits)[-1]) * bool(re.search("[.,]", digits)),
    )
    fitting = (x for x in (1, 1e-3, 1e-6) for places in (decimals, 0) if abs(value * x * 10**places - whole) <= 0.501)
    return next(fitting, 1)
