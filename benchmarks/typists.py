"""Five people type into one study through an outage and a restart: python -m benchmarks.typists"""

import asyncio
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from playwright.async_api import Browser, Page, ViewportSize, async_playwright

import mixdesign
from benchmarks.harness import OPTIONS, Line, Server, chromium_path
from mixdesign.search.compiling import compile_kernels
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.forms.runs import Run
from mixdesign.studies.notebook.cells import Address, Change, Edit, new_change_id
from mixdesign.studies.storage.store import Store

USERS, VALUES, ROWS, PER_SECOND, RESPONSES = 5, 200, 500, 5, 3
OUTAGE, RESTART = (8, 14), 24  # in seconds from the first key
LONG_HISTORY = 20_000
WINDOW = ViewportSize(width=1100, height=400)  # small, since five browsers share the server's processor
# For each value: when it was entered, whether the page was connected, and when the page knew it to be saved.
WATCH = """() => {
    const app = document.querySelector(".stApp");
    const log = window.log = {entered: [], connected: [], saved: [], said: [], back: []};
    const isUp = () => app.dataset.testConnectionState === "CONNECTED";
    addEventListener("keydown", ({key, timeStamp}) => {
        if (key === "Enter") { log.entered.push(timeStamp); log.connected.push(isUp()); }
    }, true);
    new MutationObserver(() => {
        const status = document.querySelector(".mix-status [role=status]");
        if (!status) return;
        while (log.saved.length < status.dataset.answered) log.saved.push(performance.now());
        const isSaid = status.textContent.endsWith("· Saved");
        while (isSaid && log.said.length < log.saved.length) log.said.push(performance.now());
    }).observe(app, {subtree: true, attributeFilter: ["data-answered"]});
    new MutationObserver(() => isUp() && log.back.push(performance.now()))
        .observe(app, {attributeFilter: ["data-test-connection-state"]});
}"""


def large_study() -> Draft:
    problem = mixdesign.Problem(name="Shared", ingredients=[{"name": name} for name in "ABCDEF"], max_runs=ROWS)
    blends = np.random.default_rng(0).multinomial(1000, [1 / 6] * 6, ROWS)
    runs = [Run(amounts={str(at): str(grams) for at, grams in enumerate(blend)}) for blend in blends]
    responses = [ResponseForm(key=f"y{at}", name=f"Response {at + 1}") for at in range(RESPONSES)]
    return Draft.of(problem).changed(runs=runs, responses=responses)


def task_of(user: int) -> tuple[str, int, list[str]]:
    """The response, the first row and the values."""
    return f"y{user % RESPONSES}", user // RESPONSES * ROWS // 2, [f"{user + 1}{at:03}" for at in range(VALUES)]


async def opened(browser: Browser, url: str) -> Page:
    page = await (await browser.new_context(viewport=WINDOW)).new_page()
    await page.goto(url)
    await page.locator('[row-index="0"] [col-id="values/y0"]').wait_for(timeout=120_000)
    return page


async def seated(browser: Browser, url: str, user: int) -> Page:
    page, (key, first, _) = await opened(browser, url), task_of(user)
    await page.locator(f'[row-index="0"] [col-id="values/{key}"]').click()
    for _ in range(first):
        await page.keyboard.press("ArrowDown")
    await page.mouse.move(0, 0)
    await page.evaluate(WATCH)
    return page


async def type_values(page: Page, user: int, began: float) -> None:
    """On time, as a person would, whether or not the page has kept up."""
    keyboard, pressed = await page.context.new_cdp_session(page), []
    for at, value in enumerate(task_of(user)[2]):
        await asyncio.sleep(began + (at + user / USERS) / PER_SECOND - time.monotonic())
        for key, text in [*zip(value, value, strict=True), ("Enter", "\r")]:
            event = {"type": "keyDown", "key": key, "text": text}
            pressed.append(asyncio.create_task(keyboard.send("Input.dispatchKeyEvent", event)))
    await asyncio.gather(*pressed)


async def disturb(server: Server, line: Line, began: float) -> None:
    await asyncio.sleep(began + OUTAGE[0] - time.monotonic())
    line.cut()
    await asyncio.sleep(began + OUTAGE[1] - time.monotonic())
    line.mend()
    await asyncio.sleep(began + RESTART - time.monotonic())
    server.kill()
    await asyncio.to_thread(server.start)


def report(logs: list[dict[str, Any]]) -> None:
    waits, recoveries = [], []
    for log in logs:
        entered, back = np.array(log["entered"]), np.array(log["back"])
        # A value that was on its way when the line broke belongs to the outage.
        unbroken = np.searchsorted(back, entered) == np.searchsorted(back, log["saved"])
        waits += list((log["said"] - entered)[unbroken & log["connected"]] / 1000)
        recoveries += [(log["saved"][np.searchsorted(entered, moment) - 1] - moment) / 1000 for moment in back]
    median, high = np.quantile(waits, [0.5, 0.95])
    print(f"  From Enter to 'Saved', for the {len(waits)} that were typed while connected:")
    print(f"  median {median:.2f} s, 95th percentile {high:.2f} s")
    if recoveries:
        print(f"  The others were saved at most {max(recoveries):.1f} s after their page had reconnected.")


async def typists(browser: Browser, server: Server, *, disturbed: bool) -> None:
    store = Store(server.database)
    study = store.add(large_study())
    with Line(server) as line:
        pages = [await seated(browser, f"{line.url}/results?study={study}", user) for user in range(USERS)]
        await asyncio.sleep(3)
        began = time.monotonic()
        tasks = [type_values(page, user, began) for user, page in enumerate(pages)]
        if disturbed:
            tasks.append(disturb(server, line, began))
        await asyncio.gather(*tasks)
        for page in pages:
            await page.get_by_text("Shared · Saved").wait_for(timeout=120_000)
        logs = [await page.evaluate("log") for page in pages]
        for page in pages:
            await page.context.close()
    stored = store.load(study)
    runs = stored.draft.runs if stored else ()
    held = {(at, *value) for at, run in enumerate(runs) for value in run.values.items()}
    typed = {(first + at, key, x) for key, first, xs in map(task_of, range(USERS)) for at, x in enumerate(xs)}
    pace = min(1000 * (VALUES - 1) / np.ptp(log["entered"]) for log in logs)
    print("Through an outage and a restart:" if disturbed else "Undisturbed:")
    print(f"  {USERS} people typed {len(typed)} values, each at {pace:.1f} a second or more.")
    print(f"  The database holds {len(held & typed)} of them, and {len(held - typed)} others.")
    report(logs)


async def opening(browser: Browser, server: Server) -> None:
    store, rng = Store(server.database), np.random.default_rng(0)
    versions: dict[Address, dict[str, str]] = {}
    changes = []
    for row, response, value in rng.integers(0, [ROWS, RESPONSES, 1000], (LONG_HISTORY, 3)):
        address, version = Address("runs", str(row), f"values/y{response}"), new_change_id()
        new = {version: str(value)}
        changes.append(Change(version, (Edit(address, versions.get(address, {}), new),)))
        versions[address] = new
    # The worst case: as many edits since the last snapshot as there can be.
    old = store.add(large_study(), changes=changes[:-200])
    with store.journal(old, write=True) as journal:
        study = journal.load()
        assert study
        for change in changes[-200:]:
            study = journal.append(study, change)
    fresh = store.add(study.draft)
    for name, study_id in ((f"With {LONG_HISTORY:,} edits", old), ("New, with the same contents", fresh)):
        loads, visits = [], []
        for _ in range(21):
            began = time.perf_counter()
            loaded = store.load(study_id)
            assert loaded
            assert loaded.draft == study.draft
            loads.append(time.perf_counter() - began)
        for _ in range(5):
            began = time.perf_counter()
            page = await opened(browser, f"{server.url}/results?study={study_id}")
            visits.append(time.perf_counter() - began)
            await page.context.close()
        print(f"{name}: read in {1000 * np.median(loads):.0f} ms, on the page in {np.median(visits):.2f} s")


async def main(folder: Path) -> None:
    compile_kernels()
    async with async_playwright() as playwright:
        path = chromium_path(playwright.chromium.executable_path)
        async with await playwright.chromium.launch(executable_path=path, args=OPTIONS) as browser:
            with Server(folder) as server:
                await typists(browser, server, disturbed=False)
                await typists(browser, server, disturbed=True)
                await opening(browser, server)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(Path(scratch)))
