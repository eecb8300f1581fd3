"""Play the tutorial's project through the app, and take its pictures: python -m benchmarks.pictures

The measurements are made up. If a table that is pasted here is not in docs/tutorial.md, the script prints it and fails.
The text of each page goes to standard output, for checking the figures that the tutorial quotes.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import parse_qs, urlsplit

import numpy as np
from playwright.sync_api import FloatRect, Locator, Page

from benchmarks.harness import Server, chromium
from mixdesign.studies.project.project import Project
from mixdesign.studies.storage.store import Store

DOCS = Path(__file__).parents[1] / "docs"
WIDTH, HEIGHT = 1366, 1400
MARGIN = 12
PATIENCE_MS = 180_000
GRAMS_PER_RUN = 100
WITHOUT_TOASTS = "[data-testid=stToast] { display: none !important }"

INVENTORY = [
    ["Material", "Stock (kg)", "Price per kg", "Pack (kg)"],
    ["Beeswax", "2", "18", "1"],
    ["Shea butter", "2", "9", "1"],
    ["Jojoba oil", "0.4", "40", "0.25"],
]
INGREDIENTS = [
    ["Ingredient", "Min (%)", "Max (%)"],
    ["Beeswax", "15", "40"],
    ["Shea butter", "10", "55"],
    ["Jojoba oil", "25", "65"],
]
RESULTS_HEADER = ["Run", "Beeswax (g)", "Shea butter (g)", "Jojoba oil (g)", "Hardness (N)", "Gloss (GU)"]


def as_cells(rows: list[list[str]]) -> str:
    """Separated by tabs, and padded so that the columns line up in the tutorial."""
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    text = ""
    for row in rows:
        padded = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
        text += "\t".join(padded).rstrip() + "\n"
    return text


def measure(wax: float, shea: float, oil: float, rng: np.random.Generator) -> tuple[float, float]:
    """The made-up hardness and gloss of a lip balm, from its percentages."""
    hardness = 5 * np.exp(0.045 * (wax - 26) + 0.008 * (shea - 30) + rng.normal(0, 0.035))
    gloss = 62 + 0.75 * (oil - 42) - 0.012 * (oil - 42) ** 2 + 0.35 * (wax - 26) + rng.normal(0, 2)
    return float(hardness), float(gloss)


class Reader:
    """Someone who follows the tutorial in a browser."""

    def __init__(self, page: Page, server: Server) -> None:
        self.page, self.server = page, server
        self.rng = np.random.default_rng(0)
        self.pasted: list[str] = []
        self.bar = page.locator(".st-key-bar")
        self.tabs = page.get_by_role("tablist").first
        self.open_panel = page.get_by_role("tabpanel").first

    def wait(self) -> None:
        """Until the page has run and no search is under way."""
        for _ in range(2):
            self.page.wait_for_timeout(600)
            self.page.wait_for_selector("[data-testid=stProgress]", state="detached")
            self.page.wait_for_selector("[data-test-script-state=notRunning]")

    def text(self, words: str) -> Locator:
        return self.page.get_by_text(words).filter(visible=True).first

    def button(self, name: str) -> Locator:
        return self.page.get_by_role("button", name=name).first

    def press(self, element: Locator) -> None:
        element.click()
        self.wait()

    def click(self, name: str) -> None:
        self.press(self.button(name))

    def open_page(self, name: str) -> None:
        self.press(self.bar.get_by_role("link", name=name))

    def open_tab(self, name: str) -> None:
        self.press(self.page.get_by_role("tab", name=name))

    def fill(self, label: str, text: str, position: int = 0) -> None:
        field = self.page.get_by_label(label, exact=True).and_(self.page.locator("input, textarea")).nth(position)
        field.fill(text)
        field.blur()
        self.wait()

    def choose(self, label: str, option: str) -> None:
        menu = self.page.get_by_role("combobox", name=label).first
        if menu.evaluate("menu => menu.tagName") == "SELECT":
            menu.select_option(label=option)
        else:
            menu.evaluate("menu => menu.scrollIntoView({block: 'center'})")
            self.wait()  # a menu closes if the page moves
            menu.click()
            self.page.keyboard.press("ControlOrMeta+a")
            self.page.keyboard.type(option)
            self.page.get_by_role("option", name=option).click()
        self.wait()

    def paste(self, table: str, column: str) -> None:
        """Into the first row of the page's grid."""
        self.pasted.append(table)
        self.page.locator(f'.mix-grid [row-index="0"] [col-id^="{column}"]').first.click()
        self.page.evaluate("text => navigator.clipboard.writeText(text)", table)
        self.page.keyboard.press("ControlOrMeta+v")
        self.wait()

    def enter_results(self) -> None:
        """Make up the results of the planned runs, and paste them."""
        (study_id,) = parse_qs(urlsplit(self.page.url).query)["study"]
        study = Store(self.server.database).load(study_id)
        if study is None:
            raise RuntimeError("The study was not saved")
        project = Project(study.draft)
        rows = [RESULTS_HEADER]
        for run, blend in zip(project.planned_runs, project.table.blends_of(project.planned_runs), strict=True):
            wax, shea, oil = GRAMS_PER_RUN * blend
            hardness, gloss = measure(wax, shea, oil, self.rng)
            rows.append([str(run.number), f"{wax:g}", f"{shea:g}", f"{oil:g}", f"{hardness:.1f}", f"{gloss:.0f}"])
        self.open_tab("Enter")
        self.paste(as_cells(rows), "values")

    def report(self, title: str) -> None:
        print(f"\n== {title} ==\n{self.page.get_by_test_id('stMain').inner_text()}", flush=True)

    def photograph(self, name: str, first: Locator, last: Locator) -> None:
        """The full width of the page, from the top of one element to the bottom of another."""
        self.page.mouse.move(0, 0)
        self.wait()
        self.report(name)
        top, bottom = first.bounding_box(), last.bounding_box()
        if top is None or bottom is None:
            raise RuntimeError(f"The page does not show what the picture '{name}' is of")
        start = max(top["y"] - MARGIN, 0)
        end = bottom["y"] + bottom["height"] + MARGIN
        area = FloatRect(x=0, y=start, width=WIDTH, height=end - start)
        self.page.screenshot(path=DOCS / "pictures" / f"{name}.png", clip=area, style=WITHOUT_TOASTS)


def stock_the_shelf(reader: Reader) -> None:
    reader.open_page("Shelf")
    reader.click("Import an inventory table")
    inventory = as_cells(INVENTORY)
    reader.pasted.append(inventory)
    reader.fill("Or paste cells from a spreadsheet, with their header", inventory)
    reader.click("Import it")
    reader.report("shelf")


def set_up(reader: Reader) -> None:
    reader.open_page("Set-up")
    reader.paste(as_cells(INGREDIENTS), "name")
    reader.fill("Name of the study", "Lip balm")
    reader.fill("Amount per run", "100 g")
    reader.fill("Weigh to the nearest … g", "1")
    reader.press(reader.text("What you will measure"))
    reader.fill("Add a response", "Hardness (N)")
    reader.fill("Add a response", "Gloss (GU)")
    reader.press(reader.text("What you will measure"))
    reader.press(reader.text("Take ingredients from the shelf"))
    reader.click("Take Beeswax")
    reader.photograph("set-up", reader.bar, reader.text("Each point of the triangle is a blend"))


def choose_a_design(reader: Reader) -> None:
    reader.click("Find designs")
    reader.button("Choose").wait_for()
    reader.photograph("design", reader.bar, reader.page.locator(".js-plotly-plot").first)
    reader.click("Choose")


def first_round(reader: Reader) -> None:
    reader.open_page("Results")
    reader.open_tab("At the bench")
    reader.photograph("bench", reader.tabs, reader.open_panel)
    reader.enter_results()
    reader.open_tab("Fit")
    reader.photograph("fit", reader.tabs, reader.page.locator(".js-plotly-plot").last)
    reader.open_tab("Best blend")
    reader.choose("Hardness", "Keep within")
    reader.fill("At least", "4.5")
    reader.fill("At most", "5.5")
    reader.choose("Gloss", "Keep within")
    reader.fill("At least", "65", 1)
    reader.click("Add the cost as a goal")
    reader.photograph("goals", reader.tabs, reader.button("Remove"))
    reader.click("Open it in the profiler")
    reader.photograph("profiler", reader.tabs, reader.text("Drag in any column"))


def buy_more(reader: Reader) -> None:
    reader.open_page("More stock")
    reader.report("sweep")
    reader.open_tab("What to buy")
    reader.fill("Budget", "20")
    reader.click("Advise me")
    reader.photograph("purchase", reader.tabs, reader.button("Place the order"))
    reader.click("Place the order")
    reader.open_page("Shelf")
    reader.photograph("order", reader.bar, reader.button("Receive"))
    reader.click("Receive")
    reader.report("received")


def second_round(reader: Reader) -> None:
    reader.open_page("Results")
    reader.open_tab("Next runs")
    reader.click("Plan the next runs")
    reader.click("Add them to the table")
    reader.report("next runs")
    reader.enter_results()
    reader.open_tab("Best blend")
    reader.photograph("best-blend", reader.tabs, reader.button("Confirm this blend"))


def confirm_and_hand_over(reader: Reader) -> None:
    reader.click("Confirm this blend")
    reader.enter_results()
    reader.open_tab("Best blend")
    reader.report("confirmation")
    fold = reader.text("Tolerances and the hand-over sheet")
    reader.press(fold)
    reader.text("Dosed within these tolerances").wait_for()
    reader.choose("For", "The blend of runs")
    reader.fill("Batch (kg)", "50")
    reader.photograph("tolerances", fold, reader.text("Judge the plant's own dosing errors instead"))
    with reader.page.expect_download():
        reader.click("Hand-over sheet")


def compare_designs(reader: Reader) -> None:
    """Not part of the tutorial: the example that the app opens on has three designs side by side."""
    reader.page.goto(reader.server.url)
    reader.click("Find designs")
    last_checks = reader.page.locator(".st-key-checks-card-2")
    last_checks.wait_for()
    reader.photograph("three-designs", reader.bar, last_checks)


STEPS = (
    stock_the_shelf,
    set_up,
    choose_a_design,
    first_round,
    buy_more,
    second_round,
    confirm_and_hand_over,
    compare_designs,
)


def main() -> None:
    with TemporaryDirectory() as folder, chromium() as browser, Server(Path(folder)) as server:
        context = browser.new_context(viewport={"width": WIDTH, "height": HEIGHT}, reduced_motion="reduce")
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        context.set_default_timeout(PATIENCE_MS)
        reader = Reader(context.new_page(), server)
        reader.page.goto(server.url)
        for step in STEPS:
            step(reader)
    tutorial = (DOCS / "tutorial.md").read_text("utf-8")
    missing = [table for table in reader.pasted if table not in tutorial]
    if missing:
        sys.exit("\n".join(["The tutorial lacks these tables:", *missing]))


if __name__ == "__main__":
    main()
