import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from mixdesign.studies.forms.simulated import simulated_study
from mixdesign.studies.project.project import Project
from mixdesign.studies.storage.store import Store
from tests.browser.actions import cell, choose, click, fill, pick, see, touch

STUDY = simulated_study()
NAMES = [row.name for row in STUDY.rows]


def share(page, name):
    return page.get_by_role("textbox", name=f"{name} (%)")


def blend(page):
    expect(page.locator(".mix-profiler")).not_to_have_attribute("aria-busy", "true")
    return [float(share(page, name).input_value()) for name in NAMES]


def across(page, column, part):
    box = page.locator(".mix-panel svg").nth(column).bounding_box()
    return box["x"] + part * box["width"], box["y"] + 30


def test_dragging_keys_and_touch_move_a_blend_that_then_goes_to_the_bench(server, visit):
    page = visit(f"{server.url}/results")
    click(page, "Try an example with simulated measurements")
    see(page, "These measurements are simulated")
    page.get_by_label("Lock Glycerol").check()
    before = blend(page)
    page.mouse.move(*across(page, 2, 0.5))
    page.mouse.down()
    page.mouse.move(*across(page, 2, 1.05), steps=4)
    expect(share(page, "Sunflower oil")).to_have_value("16")  # while the button is still down
    page.mouse.up()
    after = blend(page)
    assert (after[1], sum(after)) == pytest.approx((before[1], 100))
    assert after[0] < before[0]
    analysis = Project(STUDY).analysis
    predicted = analysis.predict(pd.DataFrame([after], columns=NAMES)).loc[0, list(analysis.fits)].tolist()
    assert list(map(float, page.locator("output").all_inner_texts()[:3])) == pytest.approx(predicted, rel=6e-4)

    page.get_by_role("slider", name="Sunflower oil").press("ArrowLeft")
    expect(share(page, "Sunflower oil")).to_have_value("15.8")
    page.keyboard.press("Tab")
    expect(page.get_by_role("slider", name="Sunflower oil")).not_to_be_focused()
    touch(page, *(across(page, 3, part) for part in (0.8, 0.6, 0.3, -0.04)))
    expect(share(page, "Shea butter")).to_have_value("1")

    fill(page, "Xanthan gum (%)", "0,5")
    expect(share(page, "Xanthan gum")).to_have_value("0.5")
    water = blend(page)[0]
    click(page, "Send to the bench")
    expect(page.get_by_label("Run", exact=True).locator(":checked")).to_have_text("Run 27")
    see(page, f"{2 * water:g} g")
    click(page, "Profiler", "tab")
    expect(share(page, "Xanthan gum")).to_have_value("0.5")


def test_a_suspect_leads_to_its_row_and_a_trade_off_into_the_profiler(server, visit):
    runs = list(STUDY.runs)
    runs[22] = runs[22].changed(values=runs[22].values | {"hydration": "3.8"})
    study = Store(server.database).add(STUDY.changed(runs=runs))
    page = visit(f"{server.url}/results?study={study}")
    click(page, "Fit", "tab")
    see(page, "Run 23 looks suspect")
    pick(page, page.locator(".st-key-parity-hydration .point").nth(22))
    expect(cell(page, 22, "values/hydration")).to_be_focused()

    click(page, "Profiler", "tab")
    choose(page, "Go to a blend", "Run 2")
    expect(share(page, "Water")).to_have_value("78.35")
    page.get_by_text("Trade-off between two goals").click()
    pick(page, page.locator(".scatterlayer .trace").first.locator(".point").first)
    expect(page.locator("output").nth(3)).to_have_text(re.compile(r"^(0\.9|1\.0)"))
    page.get_by_text("Contour map").click()
    see(page, "The star is the profiler's blend")
