import base64
import csv
import html
import io
import json
import re
from dataclasses import replace
from decimal import Decimal
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mixdesign
from mixdesign.files.readers.runs.table import read_design
from mixdesign.files.readers.source import Source
from mixdesign.files.writers.report import report_html
from mixdesign.files.writers.run_sheet import run_sheet, run_sheet_csv, run_sheet_xlsx
from mixdesign.files.writers.spreadsheet import file_stem
from tests import reference
from tests.problems import HOSTILE, make, scenario


@pytest.fixture(scope="module")
def hostile():
    problem = make(*[(0.1, 1, 4)] * 4, names=HOSTILE, step=0.05, name="<script>alert(1)</script>")
    return mixdesign.solve(problem, seed=3, effort="quick")


def csv_rows(data):
    return list(csv.reader(io.StringIO(data.decode("utf-8-sig"))))


@given(
    st.sampled_from([3, 7, 9, 20, 900, 10**6]),
    st.sampled_from(["1", "0.009", "0.35", "2.5", "400"]),
    st.integers(0, 99),
)
def test_amounts_add_up_exactly_and_read_back(divisions, batch, seed):
    problem = make((), (), (), model="linear", step=1 / divisions, batch_size=float(batch))
    blends = np.random.default_rng(seed).multinomial(divisions, [0.6, 0.39, 0.01], 5) / divisions
    result = mixdesign.evaluate(problem, [{"proportions": blend} for blend in blends.tolist()])
    header, *rows = csv_rows(run_sheet_csv(result))
    whole = Decimal(batch) * (1000 if header[2] == "A (g)" else 1)
    for row in rows:
        assert all(re.fullmatch(r"\d+(\.\d{1,9})?", cell) for cell in row[2:5])
        assert sum(map(Decimal, row[2:5])) == whole
        assert row[5] == ""
    points = read_design(Source("sheet.csv", run_sheet_csv(result)), problem).points
    assert sorted(point.proportions for point in points) == sorted(map(tuple, blends.tolist()))


def test_the_order_of_runs_is_random_and_seeded(hostile):
    def order(seed):
        return [row[1] for row in run_sheet(replace(hostile, seed=seed)).rows]

    assert order(1) == order(1) != order(2)
    assert sorted(order(1)) == sorted(order(2)) != order(2)


@pytest.mark.parametrize("write", [run_sheet_csv, run_sheet_xlsx])
@pytest.mark.parametrize(
    "names", [HOSTILE, ["Run", "Blend", "Response", "Replicates"], ["Oil (g)", "+x", "'=y", "a,b;c"]]
)
def test_a_run_sheet_reads_back_whatever_the_names(hostile, write, names):
    problem = make(*[(0.1, 1, 4)] * 4, names=names, step=0.05)
    sheet = write(mixdesign.evaluate(problem, hostile.to_dict()["points"]))
    points = read_design(Source("sheet", sheet), problem).points
    assert sorted(point.proportions for point in points) == sorted(map(tuple, reference.runs_of(hostile).tolist()))


def test_names_stay_text_in_spreadsheets(hostile):
    assert csv_rows(run_sheet_csv(hostile))[0][2:6] == ["'=1+1 (g)", "<b>x</b> (g)", "![a](b) (g)", "$5_$6 (g)"]
    book = openpyxl.load_workbook(io.BytesIO(run_sheet_xlsx(hostile)))
    assert [cell.value for cell in book["Stock"]["A"][1:]] == HOSTILE
    formulas = [cell for sheet in book for row in sheet.rows for cell in row if cell.data_type not in "sn"]
    assert [(cell.parent.title, cell.value[:7]) for cell in formulas] == [("Scale a run", "=INDEX(")] * 4


def test_the_workbooks_settings_reproduce_the_design(hostile):
    settings = dict(openpyxl.load_workbook(io.BytesIO(run_sheet_xlsx(hostile)))["Settings"].values)
    problem = mixdesign.Problem(**json.loads(settings["Problem file"]))
    again = mixdesign.solve(
        problem, settings["Criterion"], settings["Method"], int(settings["Seed"]), effort=settings["Effort"]
    )
    assert again.to_dict() == hostile.to_dict()


def test_the_report_is_self_contained_and_keeps_names_as_text(hostile):
    page = report_html({"I-optimal": hostile, "<i>mine</i>": hostile})
    assert not re.search(r"<(script|b|i|a|link)\b", page)
    assert all(f"<td>{html.escape(name)}</td>" in page for name in HOSTILE)
    sources = re.findall(r'src="([^"]*)"', page)
    assert len(sources) == 5
    drawn = [
        ElementTree.fromstring(base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")))
        for source in sources
    ]
    assert {*HOSTILE, "<i>mine</i>"} <= {text for figure in drawn for text in figure.itertext()}


def test_the_report_compares_two_designs():
    results = {f"{c}-optimal": mixdesign.solve(scenario("2.2"), c) for c in "ID"}
    page = report_html(results)
    assert "<td>D-efficiency</td><td>87.1 %</td><td>100.0 %</td>" in page  # 87.15 % in the paper
    assert "<td>I-efficiency</td><td>100.0 %</td><td>87.6 %</td>" in page


def test_file_names_are_safe():
    assert [file_stem(name) for name in ("../../etc/x", 'Blé "1"\r\n', "***")] == ["etc-x", "blé-1", "design"]
