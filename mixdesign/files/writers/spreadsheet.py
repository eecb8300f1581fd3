"""Tables as CSV and xlsx, in which text never turns into a formula."""

import csv
import io
import re
from collections.abc import Mapping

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
    from openpyxl import Workbook  # slow to import, and few commands write a workbook
    from openpyxl.styles import Border, Font, PatternFill, Side

    workbook = Workbook()
    workbook.remove(workbook.active)
    for title, table in sheets.items():
        sheet = workbook.create_sheet(title)
        for row, values in enumerate(table.with_header(), 1):
            for column, value in enumerate(values, 1):
                cell = sheet.cell(row, column, value)
                cell.border = Border(bottom=Side("thin", color="D0D5D9"))
                if isinstance(value, str) and not isinstance(value, Formula):
                    cell.data_type, cell.quotePrefix = "s", value.startswith(FORMULA_STARTS)
                if row == 1:
                    cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="E3F1F2")
        for cells in sheet.columns:
            longest = max(len(str(cell.value or "")) for cell in cells)
            sheet.column_dimensions[cells[0].column_letter].width = min(max(longest + 3, 10), 60)
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    output = io.BytesIO()
    workbook.save(output)
    return output.getvalue()
