"""How quickly the Results page answers, for eight ingredients and three responses, in a real browser."""

import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import Page

from benchmarks.harness import Server, chromium
from mixdesign.search.compiling import compile_kernels
from mixdesign.studies.forms.simulated import simulated_study
from mixdesign.studies.storage.store import Store

# What shows that each tab is drawn: a selector, and how many must match.
TABS = {
    "At the bench": (".mix-run input", 1),
    "Fit": (".js-plotly-plot .scatterlayer .trace", 6),
    "Profiler": (".mix-panel", 32),
    "Best blend": (".blend", 1),
    "Next runs": ("[data-testid=stNumberInput]", 1),
    "Share": ("[data-testid=stDownloadButton]", 4),
    "Enter": (".mix-grid .ag-row", 1),
}
UNTIL_PAINTED = "const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));"
CHANGE_TAB = f"""async ([label, selector, count]) => {{
    {UNTIL_PAINTED}
    const start = performance.now();
    [...document.querySelectorAll("[role=tab]")].find((tab) => tab.textContent === label).click();
    const shown = () => [...document.querySelectorAll(selector)].filter((each) => each.checkVisibility());
    do await frame(); while (shown().length < count);
    return performance.now() - start;
}}"""
# From each movement of the pointer to the frame after the answer to it.
TIME_MOVES = f"""() => {{
    {UNTIL_PAINTED}
    const root = document.querySelector(".mix-profiler");
    window.delays = [];
    root.addEventListener("pointermove", async (event) => {{
        if (!event.buttons) return;
        await new Promise((done) => {{
            const watcher = new MutationObserver(() => root.ariaBusy === "false" && done(watcher.disconnect()));
            watcher.observe(root, {{attributes: true}});
        }});
        await frame();
        delays.push(performance.now() - event.timeStamp);
    }}, true);
}}"""


def drag_delays(page: Page) -> list[float]:
    page.evaluate(TIME_MOVES)
    for column in range(8):
        box = page.locator(".mix-panel").nth(column).bounding_box()
        assert box
        page.mouse.move(box["x"] + 10, box["y"] + 30)
        page.mouse.down()
        for share in np.linspace(0.15, 0.9, 12):
            page.wait_for_selector(".mix-profiler[aria-busy=false]")
            page.wait_for_timeout(30)
            page.mouse.move(box["x"] + share * box["width"], box["y"] + 30)
        page.wait_for_timeout(300)
        page.mouse.up()
    return list(page.evaluate("delays"))


def main() -> None:
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server, chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 900})
        page.goto(f"{server.url}/results?study={Store(server.database).add(simulated_study())}")
        page.wait_for_selector(".mix-grid .ag-row")
        times: dict[str, list[float]] = {label: [] for label in TABS}
        for _ in range(6):
            for label, (selector, count) in TABS.items():
                page.wait_for_timeout(1000)
                times[label].append(page.evaluate(CHANGE_TAB, [label, selector, count]))
        for label, (first, *later) in times.items():
            print(f"{label:14} first {first:5.0f} ms, later median {np.median(later):4.0f}, most {max(later):4.0f}")
        page.evaluate(CHANGE_TAB, ["Profiler", *TABS["Profiler"]])
        page.wait_for_timeout(1000)
        delays = drag_delays(page)
        median, high = np.percentile(delays, [50, 95])
        print(
            f"Dragging, {len(delays)} moves: median {median:.0f} ms, 95th percentile {high:.0f}, most {max(delays):.0f}"
        )


if __name__ == "__main__":
    main()
