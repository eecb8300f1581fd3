"""Memory over 200 jobs, the wait for a first design, and ten users at once: python -m benchmarks.load [PART]"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Page, expect

import mixdesign
from benchmarks.cases import load_cases
from benchmarks.harness import Server, chromium
from mixdesign.analysis.analysis import analyse
from mixdesign.planning.recommendation import Recommendation, recommend
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.simulated import simulated_study
from mixdesign.studies.jobs.queue import JobQueue
from mixdesign.studies.jobs.tasks import perform
from mixdesign.studies.storage.store import Store
from mixdesign.views.verdicts import verdict

BROWSERS, JOBS = 10, 200
ROUNDS = 3
SEARCHING, IDLE = "While searching", "Afterwards"
# From the click until the page shows what only the server can have sent.
TIMED_CLICK = """([label, selector]) => new Promise(resolve => {
    const began = performance.now(), before = new Set(document.querySelectorAll(selector));
    setTimeout(() => resolve(30000), 30000);
    new MutationObserver((_, observer) => {
        if ([...document.querySelectorAll(selector)].every(each => before.has(each))) return;
        observer.disconnect();
        resolve(performance.now() - began);
    }).observe(document.body, {subtree: true, childList: true});
    [...document.querySelectorAll("[role=tab]")].find(each => each.textContent === label).click();
})"""
ANSWERS = {"Fit": "[role=tabpanel] h4", "Profiler": ".mix-panel", "At the bench": ".mix-run", "Enter": ".mix-grid"}


def own_study(number: int) -> Draft:
    draft = simulated_study().changed(name=f"Study {number}")
    return draft.with_column("stock", {"Shea butter": 0.2 + 0.005 * number})


def own_problem(number: int) -> mixdesign.Problem:
    return own_study(number).to_problem()


def type_and_fit(pages: list[Page], still_searching: Callable[[], bool]) -> dict[str, list[float]]:
    """In turn, each user corrects a measurement and then goes through the tabs. Returns the waits, by tab."""
    waits: dict[str, list[float]] = {label: [] for label in (*ANSWERS, SEARCHING, IDLE)}
    for turn in range(ROUNDS):
        for number, page in enumerate(pages):
            page.locator(f'[row-index="{turn}"] [col-id="values/hydration"]').click()
            page.keyboard.type(f"{30 + number}.{turn}\n")
        for label, selector in ANSWERS.items():
            for page in pages:
                state = SEARCHING if still_searching() else IDLE
                waits[label].append(wait := page.evaluate(TIMED_CLICK, [label, selector]) / 1000)
                waits[state].append(wait)
                time.sleep(0.25)
    return {label: own for label, own in waits.items() if own} | {"All": waits[SEARCHING] + waits[IDLE]}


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
        studies = [store.add(own_study(number)) for number in range(BROWSERS)]
        for study in studies:
            pages.append(browser.new_context(viewport={"width": 1366, "height": 768}).new_page())
            pages[-1].set_default_timeout(120_000)
            pages[-1].goto(f"{server.url}/?study={study}")
            expect(pages[-1].locator(".js-plotly-plot")).to_be_visible()
        before = psutil.Process(server.process.pid).memory_info().rss
        for page in pages:
            page.get_by_role("button", name="Find designs").dispatch_event("click")
        for page in pages:
            page.wait_for_url("**/designs*")
            page.get_by_role("link", name="Results").first.dispatch_event("click")

        def still_searching() -> bool:
            return any(store.jobs(study)[0].status in ("queued", "running") for study in studies)

        waits = type_and_fit(pages, still_searching)
        while still_searching():
            time.sleep(1)
        correct = sum(is_correct(store, study, number, pages[number]) for number, study in enumerate(studies))
        after = psutil.Process(server.process.pid).memory_info().rss
    print(f"{correct} of {BROWSERS} users got the right design, measurements and fit")
    for label, own in waits.items():
        median, high = np.quantile(own, [0.5, 0.95])
        print(f"{label:15} {len(own):4} clicks: median {median:.2f} s, 95th percentile {high:.2f} s")
    print(f"Server memory: {before / 2**20:.0f} MB before, {after / 2**20:.0f} MB after")


def is_correct(store: Store, study: str, number: int, page: Page) -> bool:
    """Against the library, called directly."""
    loaded, (_, _, output) = store.load(study), store.whole_jobs(study)[0]
    assert loaded
    assert loaded.draft.lab
    assert output
    draft, lab = loaded.draft, loaded.draft.lab
    typed = [run.values["hydration"] for run in lab.runs[:ROUNDS]] == [f"{30 + number}.{x}" for x in range(ROUNDS)]
    found = Recommendation.of_dict(output["recommended"]).result.to_dict()["points"]
    designed = found == recommend(own_problem(number)).result.to_dict()["points"]
    fit = analyse(problem := draft.to_problem(), lab.measurements(problem, draft.responses)).fits["Hydration"]
    page.get_by_role("tab", name="Fit").click()
    expect(page.get_by_text(verdict(fit)[0]).first).to_be_visible()
    return typed and designed


def many_jobs(folder: Path) -> None:
    store = Store(folder / "jobs.sqlite")
    queue, sizes = JobQueue(store, perform), []
    study = store.add(Draft())
    options = {"criteria": ["I"], "method": "auto", "seed": 0, "effort": "quick"}
    for number in range(JOBS):
        # A new region each time, so that the caches fill and turn over.
        rows = [dict(item) | {"upper": item.upper + number / 20_000} for item in own_problem(0).ingredients]
        request = {"problem": own_problem(0).replace(ingredients=rows, max_runs=12).to_dict(), "options": options}
        job = queue.submit(study, "design", request, "", long=False)
        while queue.active(study):
            time.sleep(0.01)
        if job.record.status != "done":
            raise RuntimeError(job.record.error)
        sizes.append(psutil.Process().memory_info().rss / 2**20)
    for number in (1, 20, 50, 100, 150, JOBS):
        print(f"Memory after {number} jobs: {sizes[number - 1]:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (many_jobs, first_design, browsers_at_once):
            if part.__name__ in sys.argv or not sys.argv[1:]:
                part(Path(scratch))
