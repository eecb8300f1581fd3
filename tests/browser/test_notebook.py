"""Typing together, pasting, the history and the bench."""

import pytest
from playwright.sync_api import expect

from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.storage.store import Store
from tests.browser.actions import (
    cell,
    click,
    edit_cell,
    fill,
    go,
    names_stay_text,
    paste_cells,
    see,
    settle,
    status,
    type_down,
)
from tests.problems import HOSTILE
from tests.stored import bread_study

STUDY = bread_study().changed(name="Bread")


@pytest.fixture
def store(server):
    return Store(server.database)


def test_a_colleagues_edits_arrive_around_the_cursor_and_a_shared_cell_keeps_both(server, store, visit):
    study = store.add(STUDY)
    mine, theirs = (visit(f"{server.url}/?study={study}") for _ in range(2))
    cell(mine, 1, "stock").click()
    mine.keyboard.type("1")
    cell(theirs, 0, "stock").click()
    type_down(theirs, ["33", "9"])
    edit_cell(theirs, 3, "name", "Oats")
    fill(theirs, "At most … runs", "12")
    expect(cell(mine, 0, "stock")).to_have_text("33")
    expect(mine.get_by_label("At most … runs")).to_have_value("12")
    type_down(mine, ["7"])
    for page in (mine, theirs):
        expect(cell(page, 1, "stock")).to_have_text("9 or 17")
        see(page, "Different values were entered for the stock of Rye")
    click(theirs, "Keep '9'")
    expect(cell(mine, 1, "stock")).to_have_text("9")
    expect(mine.get_by_text("Different values")).to_have_count(0)
    rows = store.load(study).draft.rows
    assert ([row.stock for row in rows[:2]], rows[3].name) == (["33", "9"], "Oats")


def test_a_paste_adds_rows_asks_before_replacing_and_is_undone_in_one_step(server, store, visit):
    page = visit(f"{server.url}/?study={(study := store.add(STUDY))}")
    paste_cells(page, 0, "name", "Ingredient\tStock (g)\nOats\t500\nBarley\t750")
    expect(cell(page, 4, "stock")).to_have_text("750 g")
    page.get_by_text("Rules, contents and other units").click()
    page.get_by_text("Add the column Optional").click()
    cell(page, 4, "optional").get_by_role("checkbox").click()
    paste_cells(page, 0, "stock", "1\n2")
    see(page, "2 cells would get another value")
    click(page, "Replace them")
    expect(status(page)).to_have_text("Bread · Saved")
    expect(cell(page, 1, "stock")).to_have_text("2")
    rows = store.load(study).draft.rows
    assert [(row.stock, row.optional) for row in rows[::4]] == [("1", False), ("750 g", True)]
    for said in ("Pasted 2 values", "Set the Optional tick of Barley", "Pasted 4 values, with 2 new rows"):
        click(page, "Undo")
        see(page, f"Undid: {said}")
    assert store.load(study).draft == STUDY


def test_the_history_names_the_browser_keeps_text_as_text_and_opens_an_earlier_state(server, store, visit):
    name = " ".join(HOSTILE)
    responses = [ResponseForm(key="volume", name=name), *STUDY.responses[1:]]
    page = visit(f"{server.url}/results?study={(study := store.add(STUDY.changed(responses=responses)))}")
    expect(page.locator(".ag-header-cell-text").get_by_text(name)).to_be_visible()
    cell(page, 0, "note").click()
    type_down(page, [*HOSTILE, "<img src=x>"])
    expect(cell(page, 1, "note")).to_have_text("<b>x</b>")
    edit_cell(page, 0, "values/volume", "5")
    names_stay_text(page)
    go(page, "History")
    see(page, f"Set {name} in run 1 to '5', from")
    see(page, "Set the note of run 3 to '![a](b)'")
    see(page, "Chrome on")
    names_stay_text(page)
    page.locator(".st-key-change-3").get_by_role("button", name="Open as a copy").click()
    expect(status(page)).to_have_text("Bread (copy) · Saved")
    notes = [[run.note for run in x.draft.runs[:3]] for x in (store.search("copy")[0], store.load(study))]
    assert notes == [[*HOSTILE[:2], ""], HOSTILE[:3]]


def test_at_the_bench_on_a_tablet(server, store, visit):
    runs = [STUDY.runs[0], *(run.changed(values={}) for run in STUDY.runs[1:])]
    page = visit(f"{server.url}/results?study={(study := store.add(STUDY.changed(runs=runs)))}")
    page.set_viewport_size({"width": 768, "height": 1024})
    click(page, "At the bench", "tab")
    see(page, "1 of 15 done")
    bench = page.locator(".mix-bench")
    to_weigh = [f"{amount} g" for amount in runs[1].amounts.values() if amount != "0"]
    expect(bench.locator("strong").filter(visible=True)).to_have_text(to_weigh)
    bench.get_by_text("Not in this run: 1 ingredient").click()
    bench.get_by_label("Rye, as weighed").fill("201,5")
    for field in bench.locator("section").last.get_by_role("textbox").all():
        field.fill("6")
    click(page, "Next run ›")
    see(page, "2 of 15 done")
    expect(bench.locator("strong")).to_have_text([f"{amount} g" for amount in runs[2].amounts.values()])
    expect(status(page)).to_have_text("Bread · Saved")
    run = store.load(study).draft.runs[1]
    assert (run.actual["1"], run.amounts, run.note, set(run.values.values())) == ("201,5", runs[1].amounts, "6", {"6"})
    settle(page)
    assert page.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth")
