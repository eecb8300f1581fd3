"""From a shelf that is too small for the quadratic model to a chosen design."""

from playwright.sync_api import expect

from benchmarks.surfaces import recipe
from mixdesign.studies.storage.export import export_study, read_export
from mixdesign.studies.storage.store import Store
from tests.browser.actions import BRIEF, click, fill, from_menu, names_stay_text, saved_study, see
from tests.problems import HOSTILE


def test_a_short_shelf_gets_a_curve_of_runs_and_a_recommended_design(server, visit):
    items = [
        dict(item) | {"name": name} for item, name in zip(recipe(6).ingredients, [*HOSTILE, "E", "F"], strict=True)
    ]
    problem = recipe(6).replace(ingredients=items, model="quadratic", responses=[]).with_stock({HOSTILE[1]: 2})
    page = visit(server.url + (link := saved_study(server, problem, **BRIEF)))
    see(page, "Otherwise Find designs uses the flexible model")
    page.get_by_text("How many runs do I need?").click()
    fill(page, "Measurements scatter by", "1")
    fill(page, "A difference that matters", "3")
    click(page, "Draw the curve")
    see(page, "the chance of finding an effect of 3")
    see(page, "needs more stock")
    names_stay_text(page)
    click(page, "Find designs")
    card = page.locator(".st-key-lone-card")
    expect(card).to_contain_text("Predictions will be within ±")
    expect(card).to_contain_text("repeats to measure the noise")
    see(page, "There is too little stock")
    names_stay_text(page)
    assert b"Recommended" in from_menu(page, "Report (HTML)")
    click(card, "Choose")
    see(page, "The chosen design")
    exported = read_export(export_study(Store(server.database), link.removeprefix("?study=")))
    assert (exported.draft.plans[0].problem["model"], len(exported.jobs)) == ("flexible", 2)
