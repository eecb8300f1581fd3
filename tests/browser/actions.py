"""What a user does on the pages."""

import re

from playwright.sync_api import expect

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.storage.store import Store

BRIEF = {"effort": "quick", "criteria": ["I"]}  # for a test that only needs some design


def settle(page):
    """Wait until the script has run."""
    page.wait_for_timeout(250)
    page.locator("[data-test-script-state=notRunning]").wait_for(state="attached")


def saved_study(server, problem, **changes):
    """The query that opens a new study of this problem."""
    return f"?study={Store(server.database).add(Draft.of(problem).changed(**changes))}"


def click(page, name, role="button"):
    page.get_by_role(role, name=name).first.click()


def go(page, name):
    page.locator(".st-key-bar").get_by_role("link", name=name).click()
    settle(page)


def see(page, text):
    page.get_by_text(text).filter(visible=True).first.wait_for()


def fill(page, label, text):
    field = page.get_by_label(label, exact=True).and_(page.locator("input, textarea")).first
    field.fill(text)
    field.blur()
    settle(page)


def choose(page, label, option):
    menu = page.get_by_role("combobox", name=label)
    if menu.evaluate("menu => menu.tagName") == "SELECT":
        menu.select_option(label=option)
    else:
        menu.evaluate("menu => menu.scrollIntoView({block: 'center'})")
        settle(page)  # the page comes to rest before the menu opens
        menu.click()
        page.keyboard.press("ControlOrMeta+a")
        page.keyboard.type(option)
        page.get_by_role("option", name=option, exact=True).click()
    settle(page)


def pick(page, point):
    """Click a point of a plot. Plotly takes the click only once it has noticed the pointer there."""
    point.wait_for()
    off_centre = {"force": True, "position": {"x": 7, "y": 5}}  # since the centre may be on the plot's very edge
    for _ in range(100):  # the plot may still be moving
        settle(page)
        page.mouse.move(0, 0)
        point.hover(**off_centre)
        if page.locator(".hovertext").count():
            return point.click(**off_centre)
    raise AssertionError("The plot does not notice the pointer")


def middle(element):
    element.scroll_into_view_if_needed()
    box = element.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def touch(page, first, *further):
    """Tap a place, or drag a finger through several."""
    screen = page.context.new_cdp_session(page)
    for kind, places in [("Start", [first]), *(("Move", [place]) for place in further), ("End", [])]:
        points = [{"x": x, "y": y} for x, y in places]
        screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    screen.detach()


def status(page):
    return page.locator(".mix-status").get_by_role("status")


def cell(page, row, column):
    """In the page's first grid. The column is a key, or the start of one."""
    return page.locator(".mix-grid").first.locator(f'[row-index="{row}"] [col-id^="{column}"]')


def type_down(page, values):
    for value in values:
        page.keyboard.type(value)
        page.keyboard.press("Enter")


def edit_cell(page, row, column, text):
    cell(page, row, column).click()
    type_down(page, [text])
    settle(page)


def paste_cells(page, row, column, text):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    cell(page, row, column).click()
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("ControlOrMeta+v")
    settle(page)


def names_stay_text(page):
    """None of the hostile names has become a picture, a formula, a link or bold type."""
    settle(page)
    main = page.get_by_test_id("stMain")
    expect(main.locator("img, .katex, [data-testid=stAlert] a")).to_have_count(0)
    expect(main.locator("b, strong, tspan").filter(has_text=re.compile(r"^x$"))).to_have_count(0)


def metrics(page):
    return page.get_by_test_id("stMetricValue")


def downloaded(page, name, within=None):
    with page.expect_download() as download:
        click(within or page, name)
    return download.value.path().read_bytes()


def from_menu(page, name):
    """A file from the first Download menu."""
    settle(page)
    page.get_by_test_id("stPopoverButton").first.click()
    content = downloaded(page, name, page.get_by_test_id("stPopoverBody"))
    page.keyboard.press("Escape")
    expect(page.get_by_test_id("stPopoverBody")).to_be_hidden()
    return content


def recipe_lines(page):
    """Those on the card of the best blend that are not folded."""
    return page.locator(".blend > div > table").first.locator("tbody tr")


def upload(page, name, content, within=None):
    (within or page).locator("input[type=file]").set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": content}
    )


def in_module(page, name, expression, given=None):
    """Work out an expression with one of the app's scripts as `module`."""
    page.locator('link[href$="/style.css"]').first.wait_for(state="attached")
    address = f"new URL('{name}', document.querySelector('link[href$=\"/style.css\"]').href)"
    return page.evaluate(f"async given => {{ const module = await import({address}); return {expression} }}", given)
