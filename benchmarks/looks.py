"""Every page of several studies, wide and narrow, light and dark: screenshots, and labels that collide."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from playwright.sync_api import Page

from benchmarks.harness import Server, chromium
from mixdesign.examples import examples
from mixdesign.problem.parts import Point
from mixdesign.problem.records import Problem
from mixdesign.search.compiling import compile_kernels
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.storage.store import Store
from tests.lotion import after_two_rounds

STEMS = ["Hydroxypropyl methylcellulose", "Precipitated calcium carbonate", "Polyethylene glycol 400", "Water"]
FAULTS = """() => {
    const faults = [], short = (node) => node.textContent.slice(0, 30);
    const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
    for (const plot of [...document.querySelectorAll(".js-plotly-plot")].filter((each) => each.checkVisibility())) {
        const frame = plot.getBoundingClientRect();
        // The box of a slanted label is far larger than its letters.
        const texts = [...plot.querySelectorAll("text")].map((node) => [node, node.getBoundingClientRect()])
            .filter(([node, box]) => box.width && !/rotate\\(-?[346][05]/.test(node.getAttribute("transform")));
        texts.forEach(([node, box], at) => {
            const out =
                [frame.left - box.left, box.right - frame.right, frame.top - box.top, box.bottom - frame.bottom];
            if (Math.max(...out) > 3) faults.push(`cut off: ${short(node)}`);
            for (const [other, its] of texts.slice(0, at)) {
                if (overlap(box, its)) faults.push(`overlap: ${short(node)} / ${short(other)}`);
            }
        });
    }
    for (const node of document.querySelectorAll("[data-testid=stMain] :is(p, div, span, b, label)")) {
        const isLeaf = [...node.childNodes].some((child) => child.nodeType === Node.TEXT_NODE && child.data.trim());
        const isCut = node.clientWidth > 1 && node.scrollWidth > node.clientWidth + 2 && !node.closest(".mix-hint");
        if (isLeaf && isCut && node.checkVisibility()) faults.push(`cut off: ${short(node)}`);
    }
    return [...new Set(faults)];
}"""


def study(size: int) -> Draft:
    rng, ranges = np.random.default_rng(size), 1.1 / size * np.resize([1, 0.3, 0.7, 0.05], size - 1)
    items = [
        {"name": f"{STEMS[at % 4]}, grade {at + 1}", "lower": round(x / 4, 4), "upper": round(x, 4)}
        | {"stock": round((6 + size) * x, 3), "price": 1 + at}
        for at, x in enumerate(ranges)
    ]
    problem = Problem(
        ingredients=[*items, {"name": "Demineralised water", "price": 0}], model="flexible", max_runs=size + 10
    )
    minors = ranges * rng.uniform(0.25, 1, (size + 12, size - 1))
    blends, columns = np.column_stack([minors, 1 - minors.sum(1)]).round(4), Draft.of(problem).columns_for(problem)
    values = 50 + 9 * (minors / ranges) @ rng.normal(size=(size - 1, 2)) + rng.normal(size=(len(blends), 2))
    values[2, 0] += 25
    forms = [
        ResponseForm(key="a", name="Disintegration time in water at 37 °C", unit="s", goal="maximise", low="45"),
        ResponseForm(key="b", name="Hardness", unit="N", goal="minimise"),
    ]
    runs = [
        columns.run_of(Point(proportions=blend), values={"a": f"{a:.1f}", "b": f"{b:.1f}"})
        for blend, (a, b) in zip(blends.tolist(), values, strict=True)
    ]
    return Draft.of(problem).changed(name=f"{size} ingredients", effort="quick", responses=forms, runs=runs)


STUDIES: dict[str, Callable[[], Draft]] = {
    "flours": lambda: Draft.new(next(iter(examples().values()))),
    "lotion": lambda: after_two_rounds().changed(assurance="auto"),
    "twenty": lambda: study(20),
}


def rest(page: Page) -> None:
    page.wait_for_timeout(600)
    page.wait_for_selector("[data-testid=stProgress]", state="detached")
    page.wait_for_selector("[data-test-script-state=notRunning]")
    page.wait_for_timeout(600)


def views(page: Page) -> Iterator[str]:
    """Goes through them, and names each."""

    def click(role: str, name: str) -> None:
        page.get_by_role(role, name=name).first.click()  # type: ignore[arg-type]
        rest(page)

    def unfold(*labels: str) -> None:
        for fold in (page.get_by_text(label, exact=True) for label in labels):
            if fold.count():
                fold.click()
                rest(page)

    yield "set-up"
    if page.get_by_role("button", name="Find designs").is_enabled():
        click("button", "Find designs")
    yield "designs"
    click("link", "Results")
    for tab in page.get_by_role("tab").all_inner_texts():
        click("tab", tab)
        unfold("Trade-off between two goals", "Contour map")
        yield tab.lower()
    click("link", "More stock")
    for tab, button in (("One ingredient", ""), ("Which ingredient?", "Rank them"), ("What to buy", "")):
        click("tab", tab)
        if button:
            click("button", button)
        yield tab.lower().strip("?")
    for link in ("Studies", "History"):
        click("link", link)
        yield link.lower()
    click("link", "Manual")
    yield "manual"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pictures", type=Path, default=Path("build/looks"))
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=list(STUDIES))
    options = parser.parse_args()
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server, chromium() as browser:
        for name in options.studies:
            page = browser.new_page(viewport={"width": 1366, "height": 2400})
            page.set_default_timeout(300_000)
            page.goto(f"{server.url}/?study={Store(server.database).add(STUDIES[name]())}")
            page.wait_for_selector(".mix-grid .ag-row")
            rest(page)
            for view in views(page):
                for width, theme in ((820, "dark"), (820, "light"), (1366, "dark"), (1366, "light")):
                    page.set_viewport_size({"width": width, "height": 2400})
                    rest(page)  # a plot that is being resized misses a change of theme
                    page.emulate_media(color_scheme=theme)  # type: ignore[arg-type]
                    page.wait_for_timeout(600)
                    page.screenshot(path=options.pictures / f"{name} {view} {width} {theme}.png")
                    if theme == "light" and (faults := page.evaluate(FAULTS)):
                        print(name, view, width, len(faults), faults[:5], flush=True)
            page.close()
        print(f"The pictures are in {options.pictures}.")
        if "Traceback" in server.log.read_text():
            print("The server logged an error.")


if __name__ == "__main__":
    main()
