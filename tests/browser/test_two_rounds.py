"""The lotion's second round on the pages: a delivery, next runs, their results, and a confirmation."""

import html

import numpy as np
from playwright.sync_api import expect

from mixdesign.studies.storage.store import Store
from tests import lotion
from tests.browser.actions import cell, choose, click, downloaded, fill, from_menu, go, see, upload

EMULSIFIER = 3


def test_from_a_delivery_through_next_runs_to_a_confirmation_and_the_report(server, visit):
    study = lotion.after_two_rounds()
    study = study.changed(responses=[form for form in study.responses if form.name in ("Viscosity", "Cost")])
    page = visit(f"{server.url}/?study={Store(server.database).add(study)}")
    page.get_by_text("Deliveries, and what runs have used").click()
    choose(page, "A delivery of", "Emulsifier")
    fill(page, "Delivered (kg)", "500 g")
    click(page, "Add the delivery")
    expect(cell(page, EMULSIFIER, "stock")).to_contain_text("0.5")

    go(page, "Results")
    click(page, "Next runs", "tab")
    click(page, "Plan the next runs")
    click(page, "Add them to the table")
    see(page, "These are runs 31 to 3")
    sheet = lotion.measured_sheet(from_menu(page, "CSV"), np.random.default_rng(0))
    click(page, "Enter", "tab")
    page.get_by_text("Upload a filled-in run sheet").click()
    upload(page, "sheet.csv", sheet.to_csv(index=False).encode())
    click(page, "Add them to the table")
    see(page, f"{30 + len(sheet)} of {30 + len(sheet)} measured")

    click(page, "Best blend", "tab")
    click(page, "Confirm this blend")
    see(page, f"Confirmation: runs {31 + len(sheet)} to")
    assert downloaded(page, "Weighing sheet").startswith(b"PK")
    click(page, "Share", "tab")
    assert "Viscosity" in html.unescape(downloaded(page, "Report (HTML)").decode())
