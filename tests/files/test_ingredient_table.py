import io
import json
import zipfile

import openpyxl
import pytest

from mixdesign import ProblemError, load_problem
from mixdesign.files.readers.problem_file import read_problem
from mixdesign.files.readers.source import Source
from mixdesign.files.writers.spreadsheet import TEMPLATE, csv_bytes, xlsx_bytes
from tests.problems import make

EXPECTED = make((0.3, 1, 2.5, 1.5), (0, 0.625, 0.5, 2), names=["Blé", "Rye flour"])
CLEAN = "ingredient,min,max,stock,price\nBlé,0.3,1,2.5,1.5\nRye flour,0,0.625,0.5,2\n"


def read(content, **options):
    return read_problem(Source("table", content.encode() if isinstance(content, str) else content), **options)


def workbook(rows, formats=()):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    for address, style in formats:
        sheet[address].number_format = style
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


SAVED = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n"),
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "title and totals": "sep=,\nStock list, March\n\n" + CLEAN + ",,,,\nTotal,,,3,\nChecked by the lab\n",
    "unlabelled totals": CLEAN + ",,,3,\n",
    "extra columns": "Supplier,PRICE,Available,Name,Upper,Lower\nx,1.5,2.5,Blé,100,30\ny,2,0.5,Rye flour,62.5,\n",
    "units in cells": 'name,min,max,stock,price\nBlé,30 %,100%,2.5 kg,€1.50\nRye flour,0,"62,5 %",500 g,2 €/kg\n',
    "units in headers": "Name;Min (%);Max [%];Stock (g);Price per 100 g\n"
    "Blé;30;;2.500,0;0,15\nRye flour;0;62,5;500;0,2\n",
    "full-width brackets": "name,min（%）,max（%）,stock（kg）,price\nBlé,30,100,2.5,1.5\nRye flour,0,62.5,0.5,2\n",
    "row of units": "name,min,max,stock,price\n,%,%,g,\nBlé,30,100,2500,1.5\nRye flour,0,62.5,500,2\n",
    "workbook": workbook(
        [
            ["Flours"],
            [],
            ["Name", "Min", "Max", "Stock", "Price"],
            ["Blé", 0.3, 1, 2500, 1.5],
            ["Rye flour", 0, 0.625, "0,5 kg", 2],
        ],
        [("B4", "0%"), ("C5", "0.0%"), ("D4", '0" g"')],
    ),
    "json from Notepad": json.dumps(EXPECTED.to_dict(), ensure_ascii=False).encode("utf-16"),
    "json in a code page": json.dumps(EXPECTED.to_dict(), ensure_ascii=False).encode("cp1252"),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_problem(form):
    assert read(SAVED[form])[0] == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Crème fraîche", "Müsli", "Açúcar"]),
        ("cp1250", ["Mąka żytnia", "Sól", "Masło"]),
        ("cp1250", ["Pšeničná mouka", "Sůl", "Vejce"]),
        ("cp1254", ["Buğday", "Şeker", "Fındık"]),
        ("cp1251", ["Пшеница", "Рожь", "Ячмень"]),
        ("cp1253", ["Σιτάρι", "Σίκαλη", "Κριθάρι"]),
        ("cp932", ["小麦粉", "ライ麦", "さとう"]),
        ("gbk", ["小麦面粉", "黑麦", "白糖"]),
        ("utf-8", ["قمح", "小麦", "🌾"]),
    ],
)
def test_other_scripts(encoding, names):
    problem, notes = read(("name,stock\n" + "".join(f"{name},1\n" for name in names)).encode(encoding))
    assert problem.names == names
    assert bool(notes) == (encoding != "utf-8")


def test_amounts_per_run_are_the_same_as_percentages():
    amounts = read("name,min (g),max (g)\nA,3,8\nB,0,9\n", batch_size="9 g")[0]
    assert amounts.batch_size == 0.009
    assert (amounts.ingredients[0].lower, amounts.ingredients[0].upper) == pytest.approx((1 / 3, 8 / 9), abs=1e-14)


def test_unlimited_stock_is_said(tmp_path, caplog):
    (tmp_path / "t.csv").write_text("name,stock\nA,\nB,2\n")
    assert load_problem(tmp_path / "t.csv").ingredients[0].stock is None
    assert "No stock is given for A: it is taken as unlimited." in caplog.text


def test_the_templates_read_back():
    assert read(csv_bytes(TEMPLATE))[0] == read(xlsx_bytes({"Ingredients": TEMPLATE}))[0]
    assert read(csv_bytes(TEMPLATE))[0].to_dict()["ingredients"][2] == {
        "name": "Spelt",
        "lower": 0.2,
        "upper": 1,
        "stock": 4.9,
        "price": 3.8,
    }


def swollen_workbook():
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 30 * 2**20)
    return output.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;stock\nA;1,250\nB;3\n", "Cell B2 holds '1,250', which is ambiguous: it could be 1.25 or 1250"),
        ("name,min,max\nA,30 %,0.5\nB,,\n", "Cell C2 holds '0.5', which is ambiguous beside bounds in %"),
        ("name,stock\nA,500 g\nB,3\n", "Cell B3 holds '3', with no unit"),
        ("name,stock\nA,2 kg\nB,3 L\n", "Cell B3 holds '3 L'.* the density of B is needed"),
        ("name,stock\nA,1,5\nB,3\n", "Row 2 has more cells than the header"),
        ("name,stock\nA,lots\nB,3\n", "Cell B2 holds 'lots', which is not a finite number"),
        ("name,stock\nA,#DIV/0!\nB,3\n", "Cell B2 .* not a finite number"),
        ("name,stock\nA,inf\nB,3\n", "Cell B2 .* not a finite number"),
        ("name,stock\nA,-2\nB,3\n", "Cell B2 .* negative"),
        ("name,stock\nA,1.2.3\nB,3\n", "Cell B2 .* not a number"),
        ("name,max\nA,120\nB,3\n", "Cell B2 .* 120 % of a run"),
        ("name,min (g)\nA,3\nB,3\n", "Cell B2 .* batch size"),
        ("name,stok\nA,1\nB,3\n", "'stok' is nearest to 'stock'.*--column .stok=stock."),
        ("name,stock,available\nA,1,1\nB,3,3\n", "B1 .* and C1 .* all give the stock"),
        ("name,stock\nA,1\na,3\n", "Cell A3 .* duplicate of the name in cell A2"),
        ("name,stock\nA,1\n,3\n", "Cell A3 is empty"),
        ("a,b\n1,2\n", "no header row"),
        ("name,stock\n", "no ingredients"),
        (" \n", "is empty"),
        ("name,stock\nA\0,1\nB,2\n", "no text|not text"),
        (workbook([["name", "stock"], ["A", "=1+2"], ["B", 1]]), "Cell B2 .* formula with no saved value"),
        (b"PK\x03\x04 and nothing more", "damaged"),
        (b"\xd0\xcf\x11\xe0 old", "password-protected"),
        (b"x" * (5 * 2**20 + 1), "larger than the limit of 5 MB"),
        ("name\n" + "A\n" * 10_001, "more than 10,000 rows"),
        (swollen_workbook(), "unpacks to 30 MB, and the limit is 20 MB"),
        ('{"ingredients": [],}', "not valid JSON.* line 1"),
        ('{"step": 0.1, "step": 0.2}', "the field 'step' twice"),
        ('{"a":' * 100_000, "far too large"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_names_the_cause(content, message):
    with pytest.raises(ProblemError, match=message):
        read(content)
