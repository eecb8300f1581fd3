"""Each page's answer on a laptop's screen, by keyboard alone, and by axe-core's rules."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from mixdesign.studies.forms.simulated import simulated_study
from mixdesign.studies.storage.store import Store
from tests.browser.actions import cell, click, downloaded, fill, go, paste_cells, see, settle

LAPTOP = {"width": 1366, "height": 768}
OURS = [".mix", ".mix-table", ".blend"]


def serious_faults(page):
    settle(page)
    found = Axe().run(page, {"include": [[x] for x in OURS if page.locator(x).count()]}).response["violations"]
    return [(x["id"], x["nodes"][0]["html"][:200]) for x in found if x["impact"] in ("serious", "critical")]


def tab_to(page, words):
    """With the Tab key alone. Escape leaves a grid."""
    settle(page)
    for _ in range(80):
        if page.evaluate("Boolean(document.activeElement.closest('.ag-cell'))"):
            page.keyboard.press("Escape")
        page.keyboard.press("Tab")
        if page.evaluate(
            "words => document.querySelector(':is(a, button, summary):focus')?.innerText.includes(words)",
            words,
        ):
            return
    raise AssertionError(f"The keyboard does not reach {words}")


def test_three_keystrokes_from_the_example_to_a_weighing_sheet_and_one_to_a_sweep(server, visit):
    page = visit(server.url)
    page.set_viewport_size(LAPTOP)
    see(page, "+ ingredient")
    assert serious_faults(page) == []
    tab_to(page, "Find designs")
    page.keyboard.press("Enter")
    triangles = page.locator(".ternarylayer")
    expect(page.get_by_role("button", name="Choose")).to_have_count(3)
    for at in range(3):
        expect(triangles.locator(".bglayer, .plotbg").nth(at)).to_be_in_viewport(ratio=1)
    for words in ("Fraction of the allowed blends", "D-efficiency", "Wheat*"):
        see(page, words)
    tab_to(page, "Choose")
    page.keyboard.press("Enter")
    see(page, "15 runs planned")
    assert downloaded(page, "Run sheet (xlsx)").startswith(b"PK")
    click(page, "Next: enter the results")
    cell(page, 0, "values/").wait_for()

    page.goto(server.url)
    go(page, "More stock")
    expect(page.get_by_text("and narrows the predictions by")).to_be_in_viewport()
    expect(page.get_by_role("button", name="Adopt this stock")).to_be_in_viewport()


def test_the_results_have_no_serious_fault_for_axe_and_a_link_opens_its_tab(server, visit):
    page = visit(f"{server.url}/results?study={Store(server.database).add(simulated_study())}&tab=Best+blend")
    page.set_viewport_size(LAPTOP)
    expect(page.locator(".blend")).to_be_in_viewport(ratio=1)
    assert serious_faults(page) == []
    for tab, part in (("Enter", ".ag-row"), ("At the bench", ".mix-run input"), ("Profiler", ".mix-panel")):
        click(page, tab, "tab")
        page.locator(part).first.wait_for()
        assert serious_faults(page) == []
    go(page, "Studies")
    expect(page.get_by_test_id("stMain").get_by_text("Best blend found").nth(1)).to_be_visible()


def test_a_table_pasted_over_the_example_and_a_response_reach_the_study(server, visit):
    page = visit(server.url)
    paste_cells(page, 1, "name", "Name\tMin\tMax\tStock\nOil\t0.1\t0.6\t3\nWax\t0.2\t0.7\t2\nGum\t0.1\t0.5\t2")
    click(page, "Multiply the bounds by 100")
    expect(cell(page, 0, "upper")).to_have_text("60")
    cell(page, 2, "price").click()
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")  # removes the row
    page.get_by_text("What you will measure").click()
    fill(page, "Add a response", "Gloss (GU)")
    see(page, "What you will measure: Gloss")
    expect(page.get_by_role("textbox", name="Unit")).to_have_value("GU")
    draft = Store(server.database).load(page.url.split("=")[1]).draft
    assert ([row.name for row in draft.rows], draft.weigh_to) == (["Oil", "Wax"], "")
