import io
import re

import numpy as np
import openpyxl
import pandas as pd
from playwright.sync_api import expect

from tests.browser.actions import (
    BRIEF,
    choose,
    click,
    downloaded,
    fill,
    from_menu,
    go,
    names_stay_text,
    paste_cells,
    recipe_lines,
    saved_study,
    see,
    settle,
    upload,
)
from tests.problems import HOSTILE, make


def test_from_a_design_to_a_confirmed_blend_with_a_reload_and_hostile_names(server, visit):
    name = " ".join(HOSTILE)
    page = visit(f"{server.url}/designs{saved_study(server, make((), (), (), max_runs=12, step=0.05), **BRIEF)}")
    click(page, "Find designs")
    click(page, "Choose")
    see(page, "The chosen design")
    book = openpyxl.load_workbook(io.BytesIO(downloaded(page, "Run sheet (xlsx)")))
    (header,) = (cell for row in book.worksheets[0] for cell in row if cell.value == "Response")
    grams = [row[2:5] for row in book.worksheets[0].iter_rows(header.row + 1, header.row + 12, values_only=True)]
    a, b, c = np.array(grams).T / 1000
    values = np.round(5 * a + 5 * b + c + 8 * a * b + np.random.default_rng(0).normal(0, 0.05, 12), 2)

    go(page, "Results")
    paste_cells(page, 0, "values/", "\n".join(map(str, values)))
    page.get_by_text("Responses and their units").click()
    fill(page, "Name", name)
    click(page, "Fit", "tab")
    page.wait_for_url("**tab=Fit*")
    page.reload()
    see(page, "A flexible model, from 12 runs")
    see(page, re.compile(r"Clear effects, largest first: C \(-"))
    click(page, "Profiler", "tab")
    see(page, "Send to the bench")
    names_stay_text(page)
    click(page, "Best blend", "tab")
    choose(page, re.compile("1"), "Maximise")
    expect(recipe_lines(page)).to_have_text(["A50500", "B50500"])
    see(page, "The best measured run is run")
    click(page, "Confirm this blend")
    see(page, "500 g of A and 500 g of B")
    first = page.get_by_role("textbox", name="run 13")
    for result, verdict in (("9", "is not confirmed: 9 is outside"), ("7,0", "is confirmed")):
        first.fill(result)
        first.blur()
        see(page, f"{name} {verdict}")
    second = page.get_by_role("textbox", name="run 14")
    second.fill("7.02")
    second.blur()
    see(page, "is confirmed: the mean of 2 runs, 7.01,")
    names_stay_text(page)
    click(page, "Share", "tab")
    report = downloaded(page, "Report (HTML)").decode()
    assert "$5_$6 is confirmed" in report
    assert "<b>x" not in report

    for run, value in enumerate(-values, 1):
        header.offset(row=run).value = value
    book.save(filled := io.BytesIO())
    click(page, "Enter", "tab")
    page.get_by_text("Upload a filled-in run sheet").click()
    upload(page, "sheet.xlsx", filled.getvalue())
    click(page, "Replace the table, with its 14 measured runs")
    settle(page)
    click(page, "Best blend", "tab")
    expect(recipe_lines(page)).to_have_text(["C1001000"])


def test_settings_and_blocks_from_the_set_up_to_the_best_blend(server, visit):
    oven = {"name": "Oven", "lower": 200, "upper": 240, "step": 20, "unit": "°C", "hard_to_change": True}
    mill = {"name": HOSTILE[1], "levels": HOSTILE[2:]}
    problem = make((), (), (), max_runs=32, step=0.1, factors=[oven, mill], blocks={"size": 2})
    page = visit(server.url + saved_study(server, problem, **BRIEF))
    see(page, "What the design can find")
    fill(page, "I can make … runs in a block", "4")
    click(page, "Find designs")
    see(page, "Runs, in 8 blocks")
    names_stay_text(page)
    sheet = pd.read_csv(io.BytesIO(from_menu(page, "CSV")))
    assert (sheet.groupby("Block")["Oven (°C)"].nunique() == 1).all()
    a, b, c = (sheet[f"{name} (g)"] / 1000 for name in "ABC")
    milled = sheet[HOSTILE[1]] == HOSTILE[3]
    sheet["Response"] = 5 * a + 5 * b + c + 8 * a * b - ((sheet["Oven (°C)"] - 220) / 20) ** 2 + milled
    sheet["Response"] += np.random.default_rng(0).normal(0, 0.02, 32)

    go(page, "Results")
    upload(page, "sheet.csv", sheet.to_csv(index=False).encode())
    click(page, "Add them to the table")
    expect(page.get_by_role("button", name="Add them to the table")).to_have_count(0)
    click(page, "Best blend", "tab")
    page.locator(".mix select").first.wait_for()  # until then, "Response" names a menu of the tab before
    choose(page, "Response", "Maximise")
    expect(recipe_lines(page)).to_have_text(["A50500", "B50500"])
    expect(page.locator(".blend")).to_contain_text(re.compile(r"Oven \(°C\)220.*\$5_\$6"))
    names_stay_text(page)
