"""The wait for a first design, and ten users at once: python -m benchmarks.load [PART]"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import psutil
from playwright.sync_api import Page, expect

import mixdesign
from benchmarks.cases import load_cases
from benchmarks.harness import Server, chromium
from mixdesign.analysis.fitting.analysis import analyse
from mixdesign.planning.recommendation import Recommendation, recommend
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.simulated import simulated_study
from mixdesign.studies.project.project import Project
from mixdesign.studies.storage.store import Store
from mixdesign.views.verdicts import verdict

BROWSERS, ROUNDS = 10, 2
# From the click until the page shows what only the server can have sent, and until it has all of it.
TIMED_CLICK = """([label, selector, isSearching]) => {
    const began = performance.now(), before = new Set(document.querySelectorAll(selector));
    const click = {label, isSearching, answered: 30, complete: 30};
    (window.clicks ??= []).push(click);
    new MutationObserver((_, observer) => {
        if ([...document.querySelectorAll(selector)].every(each => before.has(each))) return;
        const seconds = (performance.now() - began) / 1000;
        click.answered = Math.min(click.answered, seconds);
        if (!document.querySelector("[data-test-script-state=notRunning]")) return;
        click.complete = seconds;
        observer.disconnect();
    }).observe(document.body, {subtree: true, childList: true, attributeFilter: ["data-test-script-state"]});
    const controls = document.querySelectorAll("[role=tab], .st-key-bar a, .stButton button");
    [...controls].find(each => each.textContent.endsWith(label)).click();
}"""
TYPING = "Correct a measurement"
# What a user does in each round, and what then shows the answer.
ROUND = {
    "Find designs": ".stProgress",
    "Results": "[role=tabpanel] .mix-grid",
    TYPING: None,
    "Fit": "[role=tabpanel] h4",
    "Profiler": ".mix-panel",
    "At the bench": ".mix-run",
    "Enter": ".mix-grid",
    "Set-up": ".st-key-set-up .mix-grid",
}


def own_study(number: int) -> Draft:
    """With its own stock and measurements, so that no user is served from another's fit."""
    draft = simulated_study(seed=number).changed(name=f"Study {number}")
    stock = 0.4 + 0.005 * number
    return draft.changed(rows=[row.changed(stock=stock) if row.name == "Shea butter" else row for row in draft.rows])


def own_problem(number: int) -> mixdesign.Problem:
    return Project(own_study(number)).design_problem


def work(pages: list[Page], still_searching: Callable[[], bool], pace: float) -> pd.DataFrame:
    """Returns a row for each click. The pace is fixed, or quicker answers would only bring more clicks."""
    cycle = list(ROUND)
    actions = sorted(
        (pace * (step + user / len(pages) + user % len(cycle)), user, step)
        for user in range(len(pages))
        for step in range(ROUNDS * len(cycle))
    )
    began = time.monotonic()
    for due, user, step in actions:
        time.sleep(max(began + due - time.monotonic(), 0))
        page, turn, label = pages[user], step // len(cycle), cycle[step % len(cycle)]
        if label == TYPING:
            page.locator(f'[row-index="{turn}"] [col-id="values/hydration"]').click()
            page.keyboard.type(f"{30 + user}.{turn}\n")
        else:
            page.evaluate(TIMED_CLICK, [label, ROUND[label], still_searching()])
    time.sleep(pace)
    return pd.DataFrame([click for page in pages for click in page.evaluate("clicks")])


def print_waits(clicks: pd.DataFrame) -> None:
    groups = {"All": clicks, "While searching": clicks[clicks.isSearching], **dict(list(clicks.groupby("label")))}
    print(f"{'Seconds':15} clicks  answered: median  95 %  complete: median  95 %")
    for name, own in groups.items():
        medians, highs = own[["answered", "complete"]].quantile([0.5, 0.95]).to_numpy()
        print(f"{name:15} {len(own):6}", *(f"{a:17.2f} {b:5.2f}" for a, b in zip(medians, highs, strict=True)))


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
                for text in ("The best design so far", "The one to run if in doubt"):
                    page.wait_for_function(
                        "text => document.body.textContent.includes(text)", arg=text, timeout=120_000
                    )
                    waits.append(time.perf_counter() - began)
                print(f"{case.problem.name}: a first design after {waits[0]:.2f} s, all three after {waits[1]:.1f} s")
                page.close()


def hurried_users(folder: Path) -> None:
    users(folder, pace=8)


def users(folder: Path, pace: float = 15) -> None:
    """Each acts every `pace` seconds, and is at another point of the round than the one before."""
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

        def still_searching() -> bool:
            return any(job.status in ("queued", "running") for study in studies for job in store.jobs(study))

        clicks = work(pages, still_searching, pace)
        while still_searching():
            time.sleep(1)
        correct = sum(is_correct(store, study, number, pages[number]) for number, study in enumerate(studies))
        after = psutil.Process(server.process.pid).memory_info().rss
    print(f"{correct} of {BROWSERS} users, acting every {pace} s, got the right designs, measurements and fit")
    print_waits(clicks)
    print(f"Server memory: {before / 2**20:.0f} MB before, {after / 2**20:.0f} MB after")


def is_correct(store: Store, study: str, number: int, page: Page) -> bool:
    """Against the library, called directly."""
    loaded, outputs = store.load(study), [output or {} for _, _, output in store.whole_jobs(study)]
    assert loaded
    project = loaded.notebook.project
    typed = [run.values["hydration"] for run in project.draft.runs[:ROUNDS]] == [
        f"{30 + number}.{x}" for x in range(ROUNDS)
    ]
    found = [Recommendation.of_dict(output["recommended"]).result.to_dict()["points"] for output in outputs]
    designed = found == [recommend(own_problem(number)).result.to_dict()["points"]] * ROUNDS
    fit = analyse(project.problem, project.measurements).fits["Hydration"]
    page.get_by_role("link", name="Results").first.click()
    page.get_by_role("tab", name="Fit").click()
    expect(page.get_by_text(verdict(fit)[0]).first).to_be_visible()
    return typed and designed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (first_design, users, hurried_users):
            if part.__name__ in sys.argv or not sys.argv[1:]:
                part(Path(scratch))
