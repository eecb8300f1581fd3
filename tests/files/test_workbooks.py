"""Workbooks as people keep them. LibreOffice saved the one in workbooks/ in each of the three formats.

Without a window it records no open sheet in an .ods, so that setting was added to the file afterwards.
"""

import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest

from mixdesign import ProblemError
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.cells.workbook import workbook_sheets
from mixdesign.files.readers.problem_file import read_problem
from mixdesign.files.readers.runs.table import read_design
from mixdesign.files.readers.source import Source, open_source
from mixdesign.problem import limits
from mixdesign.problem.notes import warnings_and_notes
from tests.files.lab_books import as_workbook
from tests.problems import make


@pytest.fixture(params=["xlsx", "xls", "ods"])
def kept(request):
    return open_source(Path(__file__).parent / "workbooks" / f"kept.{request.param}")


def test_the_open_sheet_is_read_as_it_shows(kept):
    problem, notes = read_problem(kept)
    assert problem == make((0.1, 0.6, 2.5, 4), (0.1, 0.6, 1.5, 1.25), (0.05, 1, 0.75, 2))
    warnings, others = warnings_and_notes(notes)
    assert warnings == ["Row 7 ('Dropped') is hidden, and left out. Unhide what should count."]
    assert others[0].startswith("The sheet 'Now' is read, which was open when the file was saved.")
    assert any("merged cell, such as B5" in note for note in others)


def test_another_sheet_can_be_chosen(kept):
    assert read_problem(kept, Schema(sheet="old"))[0] == make(*[(0, 1, 9)] * 3)
    with pytest.raises(ProblemError, match="no visible sheet 'Secret'"):
        read_problem(kept, Schema(sheet="Secret"))


def test_a_blend_merged_over_its_readings_is_one_run(kept):
    points, _, rows, *_ = read_design(kept, make((), (), ()))
    assert [(point.proportions, point.replicates) for point in points] == [((0.5, 0.3, 0.2), 1), ((0.2, 0.3, 0.5), 1)]
    assert [row[-1].number for row in rows[1]] == [6, 7]


def test_a_damaged_workbook_is_refused(kept):
    with pytest.raises(ProblemError, match="damaged"):
        read_problem(Source(kept.name, kept.data[:1500]))


def saved(change, rewrite=lambda xml: xml):
    book, plain, output = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["Name", "Stock (kg)", "Lot"], ["A", 2500], ["B", 3]):
        book.active.append(row)
    change(book.active)
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(output, "w") as target:
        for name in source.namelist():
            target.writestr(name, rewrite(source.read(name).decode()))
    return Source("book.xlsx", output.getvalue())


@pytest.mark.parametrize("style", ["0.0,", '0.0,"k"', '[>=1000]0.0," kg";0" g"'])
def test_a_format_that_hides_the_size_is_named(style):
    with pytest.raises(ProblemError, match=rf"Cell B2 .* number format {re.escape(style)}"):
        read_problem(saved(lambda sheet: setattr(sheet["B2"], "number_format", style)))


def test_a_placeholder_for_a_formula_is_refused_only_where_it_is_needed():
    def with_formula(address):
        return saved(
            lambda sheet: sheet.__setitem__(address, "=1+2"), lambda xml: re.sub("<v ?/>|<v></v>", "<v>0</v>", xml)
        )

    with pytest.raises(ProblemError, match=r"Cell B3 holds '=1\+2'.*recalculate"):
        read_problem(with_formula("B3"))
    assert read_problem(with_formula("C3"))[0].ingredients[1].stock == 3


def test_a_hidden_column_still_limits_the_design():
    problem, notes = read_problem(saved(lambda sheet: setattr(sheet.column_dimensions["B"], "hidden", True)))
    assert problem.ingredients[1].stock == 3
    assert warnings_and_notes(notes)[0] == ["Hidden in the sheet, but used: the column 'Stock (kg)'."]


def test_a_huge_merged_range_costs_nothing():
    merged = '</sheetData><mergeCells><mergeCell ref="C1:XFD1048576"/></mergeCells>'
    assert read_problem(saved(lambda _: None, lambda xml: xml.replace("</sheetData>", merged)))[0].names == ["A", "B"]


STOCK = [["Ingredient", "Stock"], ["Oil", 2], ["Wax", 3]]


def test_only_the_sheet_that_is_read_must_keep_the_limits(monkeypatch):
    monkeypatch.setattr(limits, "MAX_TABLE_ROWS", 50)
    source = Source("lab.xlsx", as_workbook(Log=[[at, at] for at in range(60)], Shelf=STOCK))
    problem, notes = read_problem(source)
    assert problem.names == ["Oil", "Wax"]
    assert "Not read, for having more than 50 rows or 20 MB: the sheet 'Log'." in notes
    with pytest.raises(ProblemError, match="sheet 'Log', has more than 50 rows"):
        read_problem(source, Schema("Log"))


def test_formatted_empty_rows_are_never_parsed():
    padding = "".join(f'<row r="{at}" s="0"><c r="A{at}" s="0"/></row>' for at in range(4, 30_000))
    padded = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(as_workbook(Shelf=STOCK))) as plain, zipfile.ZipFile(padded, "w") as copy:
        for name in plain.namelist():
            copy.writestr(name, plain.read(name).replace(b"</sheetData>", f"{padding}</sheetData>".encode()))
    (sheet,) = workbook_sheets(Source("lab.xlsx", padded.getvalue()))
    assert [[cell.text for cell in row] for row in sheet.rows] == [list(map(str, row)) for row in STOCK]
