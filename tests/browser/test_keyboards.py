"""Keys and clicks as other keyboards, input methods and hands make them."""

from playwright.sync_api import expect

from mixdesign.studies.storage.store import Store
from tests.browser.actions import cell, saved_study, see, status, type_down
from tests.problems import scenario

PRESS = """key => document.activeElement.dispatchEvent(
    new KeyboardEvent("keydown", {bubbles: true, cancelable: true, ...key}))"""


def test_the_grid_takes_any_keyboard_and_a_double_click_removes_one_row(server, visit):
    store, link = Store(server.database), saved_study(server, scenario("3.1.1"), name="Keys")
    page = visit(server.url + link)

    def names():
        expect(status(page)).to_have_text("Keys · Saved")
        return [row.name for row in store.load(link.removeprefix("?study=")).draft.rows]

    cell(page, 0, "name").click()
    for key in ({"key": "µ", "altKey": True}, {"key": "ł", "altKey": True, "ctrlKey": True}):  # Option, and AltGr
        page.evaluate(PRESS, key)
        type_down(page, ["-wax"])
    page.evaluate(PRESS, {"key": "Process", "keyCode": 229})
    page.keyboard.insert_text("小")
    for key in ("Enter", "Escape", "ArrowDown"):  # they choose among the input method's candidates
        page.evaluate(PRESS, {"key": key, "isComposing": True})
    page.keyboard.insert_text("麦")
    page.keyboard.press("Enter")
    assert names() == ["µ-wax", "ł-wax", "小麦"]

    page.get_by_role("button", name="Remove this ingredient").first.dblclick(delay=60)
    assert names() == ["ł-wax", "小麦"]

    cell(page, 0, "name").click()
    page.keyboard.type("Left open")
    page.evaluate("Object.defineProperty(document, 'hidden', {value: true, configurable: true})")
    page.evaluate("document.dispatchEvent(new Event('visibilitychange')), delete document.hidden")
    assert names()[0] == "Left open"

    store.delete(link.removeprefix("?study="), "")
    expect(status(page)).to_have_text("Keys · Deleted")
    see(page, "This study was deleted")
