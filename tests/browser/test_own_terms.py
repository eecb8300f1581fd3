import io

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.actions import cell, choose, click, fill, from_menu, go, paste_cells, see, upload
from tests.cli.test_own_terms import EXAMPLES, paint


def test_a_paint_from_a_pasted_table_to_its_weighing_sheet_and_the_profiler(server, visit):
    table, command = EXAMPLES["paint.csv"]
    page = visit(server.url)
    choose(page, "Start a new study from", "An empty study")
    expect(cell(page, 0, "name")).to_have_text("")
    paste_cells(page, 0, "name", table.replace(",", "\t"))
    fill(page, "At most … runs", "12")
    page.get_by_text("Rules, contents and other units").click()
    fill(page, "One constraint on each line", f"{command[-3]}\n{command[-1]}")
    see(page, "In every blend, Solids is from 48 % to 58 %.")
    see(page, "Volumes are taken to add up")
    page.get_by_text("Effort: standard").click()
    page.get_by_text("Quick", exact=True).click()
    click(page, "Find designs")
    see(page, "The one to run if in doubt")
    sheet = pd.read_csv(io.BytesIO(from_menu(page, "CSV")))
    grams = sheet.filter(regex=r"\(g\)$").to_numpy().T
    for title, (values, low, high) in paint(grams).items():
        assert sheet[next(x for x in sheet if x.startswith(title))].tolist() == pytest.approx(values, rel=1e-3)
        assert low - 1e-9 <= values.min() < values.max() <= high + 1e-9

    go(page, "Results")
    upload(page, "sheet.csv", sheet.assign(Response=grams[0] / 10).to_csv(index=False).encode())
    click(page, "Add them to the table")
    click(page, "Best blend", "tab")
    choose(page, "Response", "Maximise")
    click(page, "Add Solids as a goal")
    fill(page, "At least", "55")
    expect(page.locator(".outcome").filter(has_text="Solids")).to_contain_text("At least 55")
    page.get_by_text("Scale it to any batch").click()
    fill(page, "Make (kg)", "25")
    see(page, "25000")
    click(page, "Open it in the profiler")
    see(page, "vol(Pigment) / vol(Pigment + 0.5 Latex): ")
