"""What a user does on the pages."""

import re

from playwright.sync_api import expect

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.storage.store import Store, new_id

COLUMNS = {"name": 0.15, "min": 0.43, "max": 0.58, "stock": 0.74, "price": 0.92, "response": 0.68}


def settle(page):
    """Wait until the script has run."""
    page.wait_for_timeout(250)
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")


def saved_study(server, problem, **changes):
    """The query that opens a new study of this problem."""
    study = new_id()
    Store(server.database).save(study, 0, Draft.of(problem).changed(**changes), "")
    return f"?study={study}"


def click(page, name, role="button"):
    page.get_by_role(role, name=name).first.click()


def go(page, name):
    page.locator(".st-key-bar").get_by_role("link", name=name).click()
    settle(page)


def see(page, text):
    expect(page.get_by_text(text).first).to_be_visible()


def fill(page, label, text):
    field = page.get_by_label(label, exact=True).and_(page.locator("input, textarea")).first
    field.fill(text)
    field.blur()
    settle(page)


def choose(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type(option)
    page.get_by_role("option", name=option, exact=True).click()
    settle(page)


def edit_cell(page, row, column, text):
    grid, editor = page.get_by_test_id("stDataFrame").first, page.locator(".gdg-input")
    expect(grid.locator("canvas").first).to_be_visible()
    for _ in range(10):
        if box := grid.bounding_box():
            page.mouse.click(box["x"] + COLUMNS[column] * box["width"], box["y"] + 33 * (row + 1.5))
        page.wait_for_timeout(300)
        if editor.count():
            break
    editor.fill(text)
    page.wait_for_timeout(200)
    editor.press("Enter")
    settle(page)


def paste_cells(page, row, column, text):
    canvas = page.get_by_test_id("stDataFrame").first.locator("canvas").first
    expect(canvas).to_be_visible()
    settle(page)
    box = canvas.bounding_box()
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.mouse.click(box["x"] + COLUMNS[column] * box["width"], box["y"] + 33 * (row + 1.5))
    page.wait_for_timeout(300)
    page.keyboard.press("ControlOrMeta+v")
    page.wait_for_timeout(300)
    settle(page)


def names_stay_text(page):
    """None of the hostile names has become a picture, a formula, a link or bold type."""
    settle(page)
    main = page.get_by_test_id("stMain")
    expect(main.locator("img, .katex, [data-testid=stAlert] a")).to_have_count(0)
    expect(main.locator("b, strong, tspan").filter(has_text=re.compile(r"^x$"))).to_have_count(0)


def metrics(page):
    return page.get_by_test_id("stMetricValue")


def downloaded(page, name):
    with page.expect_download() as download:
        click(page, name)
    return download.value.path().read_bytes()


def upload(page, name, content, within=None):
    (within or page).locator("input[type=file]").set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": content}
    )
