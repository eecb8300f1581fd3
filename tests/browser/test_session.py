import json
import re

import pytest
from playwright.sync_api import expect

import mixdesign
from mixdesign.studies.storage.store import Store
from tests.browser.actions import (
    BRIEF,
    choose,
    click,
    downloaded,
    edit_cell,
    fill,
    from_menu,
    go,
    metrics,
    middle,
    names_stay_text,
    paste_cells,
    saved_study,
    see,
    settle,
    touch,
    upload,
)
from tests.problems import HOSTILE, make, scenario


def test_edit_search_and_read_the_result(server, visit):
    store = Store(server.database)
    studies, page = len(store.search()), visit(server.url)
    expect(metrics(page)).to_have_text(["19 runs", "6 runs", "Spelt"])
    see(page, "Saved once you change it")
    assert len(store.search()) == studies
    edit_cell(page, 1, "stock", "1.7")
    page.wait_for_url("**/?study=*")
    assert store.load(page.url.split("=")[1]).draft.rows[1].stock == "1.7"
    edit_cell(page, 2, "lower", "10")
    expect(metrics(page)).to_have_text(["16 runs", "6 runs", "Rye"])
    problem = mixdesign.Problem(**json.loads(downloaded(page, "Save as a file")))
    assert (problem.ingredients[1].stock, problem.ingredients[2].lower) == (1.7, 0.1)
    page.get_by_text("Effort: standard").click()
    page.get_by_text("Quick", exact=True).click()
    click(page, "Find designs")
    see(page, "The one to run if in doubt")
    see(page, "design that this stock allows")
    error = mixdesign.solve(problem, effort="quick").average_variance ** 0.5
    expect(metrics(page).nth(5)).to_have_text(f"{error:.3g} × scatter")
    expect(page.locator(".ternarylayer .scatterlayer")).to_have_count(3)
    assert from_menu(page, "PDF").startswith(b"%PDF")
    see(page, "Fraction of the allowed blends")
    page.get_by_text("How the search went").click()
    see(page, "Neighbourhood visited")
    go(page, "Set-up")
    fill(page, "Amount per run", "a cup")
    see(page, "The amount per run is 'a cup'")
    expect(page.get_by_role("button", name="Find designs")).to_be_disabled()
    go(page, "Designs")
    see(page, "This is out of date")
    go(page, "Set-up")
    expect(page.get_by_role("textbox", name="Amount per run")).to_have_value("a cup")


def test_a_search_goes_on_across_pages_and_stop_keeps_the_best_designs(server, visit):
    page = visit(f"{server.url}/designs{saved_study(server, make(*[(0, 1, 9)] * 8), effort='thorough')}")
    click(page, "Find designs")
    see(page, "Searching")
    go(page, "Set-up")
    see(page, "Best so far: average variance")
    expect(metrics(page).first).to_have_text("72 runs")
    go(page, "Designs")
    click(page, "Stop")
    expect(page.get_by_text("The search was stopped early")).to_have_count(3)
    expect(metrics(page).first).to_have_text("72")


def test_a_longer_proof_can_be_stopped_and_keeps_its_floor(server, visit):
    def floor():
        return int(re.search(r"At least (\d+)", page.get_by_text("as good as any design").inner_text())[1])

    page = visit(f"{server.url}/designs{saved_study(server, scenario('4.2'), effort='quick')}")
    click(page, "Find designs")
    see(page, "No design that this stock allows is better.")
    see(page, "That much is proved")
    before = floor()
    click(page, "Spend a minute on a proof")
    see(page, "Proved so far: at least")
    click(page, "Stop")
    see(page, "Spend ten minutes on a proof")
    assert before <= floor()
    expect(page.get_by_text("stopped early")).to_have_count(0)


def test_from_a_spreadsheet_to_a_follow_up_with_hostile_names(server, visit):
    page = visit(server.url + saved_study(server, scenario("4.1"), name="http://x.example :smile:", **BRIEF))
    click(page, "Import a table or a set-up")
    table = "Name;Min (%);Stock (g);Price\n" + "".join(f"{name};10;2500,0;1\n" for name in HOSTILE)
    upload(page, "stock.csv", table.encode("utf-16"), page.get_by_role("dialog"))
    see(page, "This is what was understood")
    click(page, "Replace this study's ingredients")
    expect(metrics(page)).to_have_text(["10 runs", "4 runs", re.compile(r"=1\+1")])
    page.get_by_text("Rules, contents and other units").click()
    fill(page, "One constraint on each line", f"{' + '.join(HOSTILE[1:])} <= 20%")
    expect(page.get_by_test_id("stAlert").first).to_contain_text(HOSTILE[1])
    names_stay_text(page)
    fill(page, "One constraint on each line", "")
    click(page, "Find designs")
    see(page, "Different blends")
    for name in HOSTILE:
        expect(page.locator("svg text").get_by_text(name, exact=True).first).to_be_visible()
    names_stay_text(page)
    sheet = from_menu(page, "Run sheet (xlsx)")

    page.get_by_text("Score a design of your own").click()
    upload(page, "![a](b).csv", b"x1,x2,x3,x4,reps\n.7,.1,.1,.1,1\n.1,.7,.1,.1,4\n.1,.1,.7,.1,1\n.1,.1,.1,.7,1\n")
    click(page, "Add it to the comparison")
    see(page, "uses 3.1 kg of a stock of 2.5 kg")
    names_stay_text(page)
    assert b"<h2>![a](b).csv</h2>" in from_menu(page, "Report (HTML)")

    go(page, "Studies")
    see(page, ", ".join(HOSTILE))
    expect(page.get_by_test_id("stMain").locator("a[href*='x.example']")).to_have_count(0)
    names_stay_text(page)

    go(page, "Set-up")
    page.get_by_text("Runs already made").click()
    upload(page, "sheet.xlsx", sheet)
    click(page, "Add them to the table")
    expect(metrics(page).nth(1)).to_have_text("0 runs")


def test_the_grid_reads_cells_as_a_file_is_read_and_columns_can_be_named(server, visit):
    def saved():
        return mixdesign.Problem(**json.loads(downloaded(page, "Save as a file")))

    page = visit(server.url)
    paste_cells(page, 0, "lower", "10%\t100\t2,5\n0,75\t\t500 g")
    click(page, "Replace them")
    expect(page.get_by_role("dialog")).to_have_count(0)
    edit_cell(page, 2, "stock", "1,250")
    see(page, "The stock of Spelt holds '1,250', which is ambiguous")
    edit_cell(page, 2, "stock", "1,25")
    wheat, rye, spelt = saved().ingredients
    assert (wheat.lower, wheat.stock, rye.lower, rye.stock, spelt.stock) == (0.1, 2.5, 0.0075, 0.5, 1.25)

    click(page, "Import a table or a set-up")
    upload(
        page, "Varnish.csv", b"Material,Low,Top,Stock\nOil,4,9,1\nWax,1,5,1\nGum,1,4,1\n", page.get_by_role("dialog")
    )
    see(page, "may limit the design")
    expect(page.get_by_role("combobox", name="Low")).to_have_value("min")
    choose(page, "Top", "max")
    click(page, "Open as a new study")
    see(page, "If they are only part of a recipe")
    expect(page.get_by_role("textbox", name="Name of the study")).to_have_value("Varnish")
    expect(page.get_by_role("textbox", name="Weigh to the nearest")).to_have_value("")  # not the example's
    page.get_by_text("Rules, contents and other units").click()
    fill(page, "These ingredients make up … % of each run", "12")
    see(page, "Rest of the recipe is fixed at 88 %")

    page.get_by_text("Runs already made").click()
    upload(page, "runs.csv", b"Oil,Wax,Gum\n0.5,0,0.5\n0.5,0.5,0\n")
    see(page, "As pseudocomponents, all lie inside")
    choose(page, "Scale", "pseudocomponents")
    click(page, "Add them to the table")
    see(page, "Searches build on 2 runs")
    assert saved().done[0].proportions == pytest.approx((0.07, 0.01, 0.04, 0.88))


def test_ask_for_a_check_and_choose_the_design(server, visit):
    page = visit(server.url + saved_study(server, scenario("3.3.2"), criteria=["D"], effort="quick"))
    page.get_by_text("More settings").click()
    for name, share in (("x1", "50"), ("x2", "15"), ("x3", "35")):
        fill(page, name, share)
    click(page, "Include it")
    see(page, "Remove these blends")
    click(page, "Find designs")
    see(page, re.compile(r"[12] extra blends? to test the fit|, [12] far apart"))
    click(page, "Require it")
    see(page, "Asking for 3 blends for lack of fit costs")
    see(page, re.compile(r"3 extra blends to test the fit|, 3 far apart"))
    settle(page)
    click(page, "Choose")
    see(page, "Undo the choice")
    sheet = from_menu(page, "CSV")
    assert b",500,150,350," in sheet
    go(page, "Set-up")
    page.get_by_label("At most … runs").fill("12")
    touch(page, middle(page.get_by_role("button", name="Find designs")))  # while the value is still being typed
    page.wait_for_url("**/designs*")
    page.get_by_text("Searches", exact=True).click()
    expect(metrics(page).first).to_have_text("12")
    page.reload()
    see(page, "Undo the choice")
    assert from_menu(page, "CSV") == sheet
