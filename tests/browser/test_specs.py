"""The lotion's specs on the pages."""

import re

from playwright.sync_api import expect

from mixdesign.studies.storage.store import Store
from tests import lotion
from tests.browser.actions import click, fill, pick, see


def test_from_a_blend_on_its_limits_to_a_safe_one_its_price_and_the_balance(server, visit):
    study = lotion.after_two_rounds()
    study = study.changed(responses=[x for x in study.responses if x.name in ("Viscosity", "Hexanal", "Cost")])
    page = visit(f"{server.url}/results?study={Store(server.database).add(study)}")
    click(page, "Best blend", "tab")
    see(page, "Another blend has 8")
    see(page, "The best blend, by its predicted values")
    click(page, "Put the chance of passing first")
    chance = page.locator(".blend strong")
    expect(chance).to_have_text(re.compile(r"8\d %"))
    expect(page.locator(".st-key-bar")).to_contain_text("Best blend found")
    fill(page, "Required chance of passing (%)", "85")
    expect(chance).to_have_text(re.compile(r"8[5-9] %"))

    page.get_by_text("What safety costs").click()
    pick(page, page.locator(".scatterlayer .trace").first.locator(".point").last)
    see(page, re.compile(r"Chance that a new run meets the specs: 1?\d %"))
    click(page, "Make Water the balance")
    see(page, "As one ingredient changes, Water makes up the rest.")
