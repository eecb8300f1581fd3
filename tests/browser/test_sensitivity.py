from playwright.sync_api import expect

from tests.browser.actions import choose, click, downloaded, fill, go, metrics, saved_study, see
from tests.problems import scenario


def test_sweep_pick_a_step_and_adopt_it(server, visit):
    page = visit(f"{server.url}/sensitivity{saved_study(server, scenario('4.2'))}")
    expect(page.get_by_role("combobox", name="Ingredient")).to_have_value("x1")
    fill(page, "From 2.5 kg up to", "1")
    see(page, "The range runs backwards")
    fill(page, "From 2.5 kg up to", "5.5")
    fill(page, "In steps of", "0.25")
    click(page, "Run the sweep")
    see(page, "More x1 stops helping at 5.25 kg")
    see(page, "the bottleneck is x3")
    assert b",270.81,0.399443," in downloaded(page, "Download the table")
    page.locator(".scatterlayer .point").nth(2).click(force=True)
    see(page, "With 3 kg: mean 0.508")
    choose(page, "Look at a step", "3.5 kg of x1")
    see(page, "With 3.5 kg: mean 0.399")
    see(page, "Today: mean 1.08")
    click(page, "Adopt this stock")
    see(page, "The study now has this stock")
    go(page, "Set-up")
    expect(metrics(page).first).to_have_text("17 runs")


def test_ranking_heat_map_and_missing_prices(server, visit):
    page = visit(f"{server.url}/sensitivity{saved_study(server, scenario('4.2'), effort='quick')}")
    click(page, "Which ingredient?", "tab")
    click(page, "Rank them")
    see(page, "+112.9% for 0.5 kg")
    click(page, "Two at once", "tab")
    click(page, "Sweep both")
    see(page, "Efficiency against today's design")
    expect(page.locator(".heatmap-label")).to_have_count(25)
    click(page, "What to buy", "tab")
    see(page, "No ingredient with a limited stock has a price")
