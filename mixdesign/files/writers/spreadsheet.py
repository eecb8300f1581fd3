"""Writes tables as CSV and xlsx, in which text never turns into a formula."""

import csv
import io
import math
import re
from collections.abc import Mapping
from typing import Any, Self

from mixdesign.files.readers.cells.delimited import FORMULA_STARTS
from mixdesign.problem import phrases
from mixdesign.views.tables import Table, Value

CSV_TYPE = "text/csv"
XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
TEMPLATE = Table(
    ["Ingredient", "Min (%)", "Max (%)", "Stock (kg)", "Price (per kg)"],
    [["Wheat", 30, 100, 10.2, 1.5], ["Rye", 0, 100, 4, 2.2], ["Spelt", 20, 100, 4.9, 3.8]],
)


class Formula(str):
    """The one kind of text that a workbook calculates. It never holds a user's words."""

    value: float | None  # for previews, which calculate nothing

    def __new__(cls, text: str, value: float | None = None) -> Self:
        formula = super().__new__(cls, text)
        formula.value = value
        return formula


def file_stem(name: str) -> str:
    """A user's name for something, made safe as part of a file name."""
    return re.sub(r"[\W_]+", "-", name).strip("-").lower()[:60] or "design"


def csv_bytes(table: Table) -> bytes:
    def written(value: Value) -> Value:
        if isinstance(value, str):
            return f"'{value}" if value.lstrip("'").startswith(FORMULA_STARTS) else value
        return phrases.number(value, 14) if isinstance(value, float) else value

    output = io.StringIO()
    csv.writer(output).writerows([written(value) for value in row] for row in table.with_header())
    return output.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles accents


def xlsx_bytes(sheets: Mapping[str, Table]) -> bytes:
    from xlsxwriter import Workbook  # few commands write a workbook

    output = io.BytesIO()
    with Workbook(output, {"in_memory": True}) as workbook:
        ruled = {"bottom": 1, "bottom_color": "#D0D5D9"}
        styles = {
            (is_header, is_quoted): workbook.add_format(ruled | style | {"quote_prefix": is_quoted})
            for is_header, style in ((False, {}), (True, {"bold": True, "bg_color": "#E3F1F2"}))
            for is_quoted in (False, True)
        }
        for title, table in sheets.items():
            _fill(workbook.add_worksheet(title), table, styles)
    return output.getvalue()


def _fill(sheet: Any, table: Table, styles: Mapping[tuple[bool, bool], Any]) -> None:
    """`styles` go by whether a cell is in the header, and whether its text must be quoted to be no formula."""
    widths: dict[int, int] = {}
    for row, values in enumerate(table.with_header()):
        is_header = row == 0
        for column, value in enumerate(values):
            is_text = isinstance(value, str) and not isinstance(value, Formula)
            is_quoted = is_text and str(value).startswith(FORMULA_STARTS)
            _write(sheet, row, column, value, styles[is_header, is_quoted])
            width = len(str(value)) if is_text else 9
            widths[column] = max(widths.get(column, 0), width)
    for column, width in widths.items():
        sheet.set_column(column, column, min(max(width + 3, 10), 60))
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)


def _write(sheet: Any, row: int, column: int, value: Value, style: Any) -> None:
    if isinstance(value, Formula):
        is_known = value.value is not None and math.isfinite(value.value)
        sheet.write_formula(row, column, str(value), style, value.value if is_known else "")
    elif isinstance(value, str):
        sheet.write_string(row, column, value, style)
    elif value is None or not math.isfinite(value):
        sheet.write_blank(row, column, None, style)
    else:
        sheet.write_number(row, column, value, style)
