import re

from playwright.sync_api import expect

from mixdesign.studies.storage.store import Store
from tests.browser.actions import choose, click, downloaded, fill, from_menu, names_stay_text, pick, saved_study, see
from tests.problems import HOSTILE, make, scenario


def test_sweep_pick_a_step_and_adopt_it(server, visit):
    page = visit(f"{server.url}/sensitivity{saved_study(server, scenario('4.2'), effort='quick', classical=True)}")
    expect(page.get_by_role("combobox", name="Ingredient")).to_have_value("x1")
    see(page, re.compile(r"kg more x1 gives \d+ runs instead of \d+, and narrows the predictions by \d+ %"))
    fill(page, "From 2.5 kg up to", "1")
    see(page, "The range runs backwards")
    fill(page, "From 2.5 kg up to", "5.5")
    fill(page, "In steps of", "0.25")
    click(page, "Run the sweep")
    see(page, "More x1 stops helping at 5.25 kg")
    see(page, "2.75 kg more x1 gives")
    see(page, "the bottleneck is x3")
    page.get_by_text("As a table").click()
    assert b",270.81,0.399443," in downloaded(page, "Download the table")
    pick(page, page.locator(".scatterlayer .point").nth(2))
    see(page, "With 3 kg: mean 0.508")
    choose(page, "Look at a step", "3.5 kg of x1")
    see(page, "With 3.5 kg: mean 0.399")
    see(page, "Today: mean 1.08")
    click(page, "Adopt this stock")
    see(page, "has been added to the stock")
    assert Store(server.database).load(page.url.split("=")[1]).notebook.project.problem.ingredients[0].stock == 3.5


def test_packs_a_precision_and_the_curve_of_budgets(server, visit):
    problem = make((0.3, 1, 10.2, 1.5, 5), (0, 1, 4, 2.2, 1), (0.2, 1, 4.9, 3.8, 2), step=0.1, max_runs=30)
    named = [dict(item) | {"name": name} for item, name in zip(problem.ingredients, HOSTILE[1:], strict=True)]
    problem = problem.replace(ingredients=named)
    page = visit(f"{server.url}/sensitivity{saved_study(server, problem, effort='quick', classical=True)}")
    click(page, "What to buy", "tab")
    fill(page, "Cost of a run", "0,5")
    page.get_by_text("I need a precision").click()
    fill(page, "Measurements scatter by", "4")
    fill(page, "I want predictions within ±", "4")
    click(page, "Advise me")
    see(page, f"Buy 2 kg of {HOSTILE[3]}, for")
    see(page, "Add it to the stock")
    names_stay_text(page)
    see(page, "which meets the 80 % asked for")
    see(page, "which falls short of the 80 % asked for")
    assert "1 × 2 kg" in from_menu(page, "Shopping list").decode()
    page.get_by_text("Show every budget").click()
    click(page, "Draw the curve")
    see(page, "With unlimited money no design was found")
    pick(page, page.locator(".scatterlayer").first.locator(".point").first)
    see(page, "Buy nothing. Today's stock gives 15 runs, and this design has 6 runs")
