"""A whole project: the lotion through two rounds and a delivery, to a confirmed blend and its report."""

import html
import io
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from mixdesign.studies.storage.store import Store
from tests import lotion
from tests.browser.actions import (
    cell,
    choose,
    click,
    downloaded,
    edit_cell,
    fill,
    from_menu,
    go,
    saved_study,
    see,
    settle,
    upload,
)

EMULSIFIER = 3


def made(page, content, rng):
    """Make and measure the runs of a sheet, and upload it. Returns the kilograms of emulsifier that they took."""
    sheet = pd.read_excel(io.BytesIO(content)) if content.startswith(b"PK") else pd.read_csv(io.BytesIO(content))
    percent = sheet[[f"{name} (g)" for name in lotion.PROBLEM.names]].set_axis(lotion.PROBLEM.names, axis=1) / 5
    results = [title for title in sheet if re.match("Viscosity|Appearance|Separation|Hexanal", title)]
    sheet[results] = [lotion.measure(run, rng) for _, run in percent.iterrows()]
    click(page, "Enter", "tab")
    see(page, "Upload a filled-in run sheet")
    settle(page)
    if not page.locator("input[type=file]").count():
        page.get_by_text("Upload a filled-in run sheet").click()
    upload(page, "sheet.csv", sheet.to_csv(index=False).encode())
    click(page, "Add them to the table")
    expect(page.get_by_role("button", name="Add them to the table")).to_have_count(0)
    return sheet["Emulsifier (g)"].sum() / 1000


def test_the_lotion_from_its_first_design_to_its_report(server, visit):
    link, rng = saved_study(server, lotion.PROBLEM, effort="quick"), np.random.default_rng(0)
    page = visit(f"{server.url}/designs{link}")
    click(page, "Find designs")
    click(page, "Choose")
    see(page, "Chosen, as runs 1 to 20")
    sheet = from_menu(page, "CSV")
    go(page, "Results")
    left = 0.52 - made(page, sheet, rng)

    go(page, "Set-up")
    expect(cell(page, EMULSIFIER, "stock")).to_have_text(f"{left:.6g}")
    edit_cell(page, EMULSIFIER, "stock", "0")  # the rest was spilt
    see(page, "The stock that is left does not make one more run")
    page.get_by_text("Deliveries, and what runs have used").click()
    choose(page, "A delivery of", "Emulsifier")
    fill(page, "Delivered (kg)", "500 g")
    click(page, "Add the delivery")
    expect(cell(page, EMULSIFIER, "stock")).to_have_text("0.5")

    go(page, "Results")
    click(page, "Next runs", "tab")
    see(page, "0.5 kg of Emulsifier")
    click(page, "Plan the next runs")
    click(page, "Add them to the table")
    see(page, "These are runs 21 to 26 in the table")
    left = 0.5 - made(page, from_menu(page, "CSV"), rng)

    click(page, "Best blend", "tab")
    click(page, "Confirm this blend")
    see(page, "Confirmation: runs 27 to 29")
    left -= made(page, downloaded(page, "Weighing sheet"), rng)
    click(page, "Best blend", "tab")
    see(page, "Viscosity is confirmed: the mean of 3 runs")
    click(page, "Share", "tab")
    report = html.unescape(downloaded(page, "Report (HTML)").decode())
    assert "The blend of runs 27 to 29 is" in report
    assert "Viscosity is confirmed" in report
    project = Store(server.database).load(link.removeprefix("?study=")).notebook.project
    assert [run.round for run in project.draft.runs] == [1] * 20 + [2] * 6 + [3] * 3
    assert (project.planned_runs, project.stock.free["Emulsifier"]) == ([], pytest.approx(left))
