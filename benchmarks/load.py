"""The wait for a first design, ten browsers at once, then memory over 200 jobs: python -m benchmarks.load"""

import gc
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Page, expect

import mixdesign
from benchmarks.cases import load_cases, scenario
from benchmarks.harness import Server, chromium
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.jobs.queue import JobQueue
from mixdesign.studies.jobs.tasks import perform
from mixdesign.studies.storage.store import Store

BROWSERS, JOBS = 10, 200
MOST_CLICKS, PATIENCE_SECONDS = 400, 180
# From the click until the page shows a text that only the server can have sent.
TIMED_CLICK = """([button, text]) => new Promise(resolve => {
    const began = performance.now();
    setTimeout(() => resolve(20000), 20000);
    new MutationObserver((_, observer) => {
        if (document.body.textContent.includes(text)) { observer.disconnect(); resolve(performance.now() - began); }
    }).observe(document.body, {subtree: true, childList: true, characterData: true});
    [...document.querySelectorAll("label")].find(each => each.innerText.trim() === button).click();
})"""
CLICKS = (("Linear", "Model needs4 runs"), ("Quadratic", "Model needs10 runs"))


def own_problem(number: int) -> mixdesign.Problem:
    return scenario("4.2").with_stock({"x1": round(2.5 + 0.01 * number, 2)}).replace(step=0.001, name=f"Study {number}")


def click_through(pages: list[Page], store: Store, studies: list[str]) -> list[float]:
    """Each user in turn clicks on their set-up page, until all the searches have ended."""
    waits: list[float] = []
    deadline = time.monotonic() + PATIENCE_SECONDS
    for turn in range(MOST_CLICKS):
        if time.monotonic() > deadline or all(store.jobs(study)[0].status == "done" for study in studies):
            break
        waits.append(pages[turn % BROWSERS].evaluate(TIMED_CLICK, CLICKS[turn // BROWSERS % 2]) / 1000)
        time.sleep(0.25)
    return waits


def first_design(folder: Path) -> None:
    """One user alone, from the click on Find designs."""
    with Server(folder) as server, chromium() as browser:
        for case in load_cases():
            if case.group == "recipes" and case.criterion == "I":
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.goto(f"{server.url}/?study={Store(server.database).add(Draft.of(case.problem))}")
                expect(page.locator(".js-plotly-plot")).to_be_visible(timeout=120_000)
                page.wait_for_timeout(3000)
                began, waits = time.perf_counter(), []
                page.get_by_role("button", name="Find designs").click()
                for text in ("The best design so far", "The recommended design"):
                    page.wait_for_function(
                        "text => document.body.textContent.includes(text)", arg=text, timeout=120_000
                    )
                    waits.append(time.perf_counter() - began)
                print(f"{case.problem.name}: a first design after {waits[0]:.2f} s, all three after {waits[1]:.1f} s")
                page.close()


def browsers_at_once(folder: Path) -> None:
    expect.set_options(timeout=120_000)
    with Server(folder) as server, chromium() as browser:
        store, pages = Store(server.database), []
        studies = [store.add(Draft.of(own_problem(number))) for number in range(BROWSERS)]
        for study in studies:
            pages.append(browser.new_context(viewport={"width": 1366, "height": 768}).new_page())
            pages[-1].goto(f"{server.url}/?study={study}")
            expect(pages[-1].locator(".js-plotly-plot")).to_be_visible()
        began, before = time.perf_counter(), psutil.Process(server.process.pid).memory_info().rss
        for page in pages:
            page.get_by_role("button", name="Find designs").dispatch_event("click")
        for page in pages:
            page.wait_for_url("**/designs*")
            page.get_by_role("link", name="Set-up").dispatch_event("click")
        for page in pages:
            expect(page.get_by_text(CLICKS[0][0], exact=True)).to_be_visible()
        waits = click_through(pages, store, studies)
        seconds = time.perf_counter() - began
        for number, page in enumerate(pages):
            page.get_by_role("link", name="Designs").click()
            expected = mixdesign.solve(own_problem(number)).average_variance
            expect(page.get_by_test_id("stMetricValue").nth(2)).to_have_text(f"{expected:.4g}")
        after = psutil.Process(server.process.pid).memory_info().rss
    print(f"{BROWSERS} browsers each got their own correct designs; all were done after {seconds:.0f} s")
    median, high = np.quantile(waits, [0.5, 0.95])
    print(f"{len(waits)} clicks meanwhile: median {median:.2f} s, 95th percentile {high:.2f} s")
    print(f"Server memory: {before / 2**20:.0f} MB before, {after / 2**20:.0f} MB after")


def many_jobs(folder: Path) -> None:
    store = Store(folder / "jobs.sqlite")
    queue, sizes = JobQueue(store, perform), []
    study = store.add(Draft())
    options = {"criteria": ["I", "D"], "method": "auto", "seed": 0, "effort": "quick"}
    for number in range(JOBS + 1):
        # A new region each time, so that the caches fill and turn over.
        rows = [dict(item) | {"upper": 0.45 + number / 2000} for item in own_problem(number).ingredients]
        request = {"problem": own_problem(number).replace(ingredients=rows).to_dict(), "options": options}
        job = queue.submit(study, "design", request, "", long=False)
        while queue.active(study):
            time.sleep(0.01)
        if job.record.status != "done":
            raise RuntimeError(job.record.error)
        gc.collect()
        sizes.append(psutil.Process().memory_info().rss / 2**20)
    print(
        f"Memory: {sizes[0]:.0f} MB after the first job, {sizes[100]:.0f} after 100 more, {sizes[-1]:.0f} after {JOBS}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        many_jobs(Path(scratch))
        first_design(Path(scratch))
        browsers_at_once(Path(scratch))
