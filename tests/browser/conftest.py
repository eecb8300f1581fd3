import os
import sys

import pytest
from playwright.sync_api import expect

from benchmarks.harness import NoBrowserError, Server, chromium
from mixdesign.search.compiling import compile_kernels

expect.set_options(timeout=120_000)  # only a guard against hanging
WINDOW = {"width": 1366, "height": 1000}
# A test's visit ends before optimising the scripts or collecting their garbage could pay.
SHORT_VISITS = "--no-turbofan --no-flush-bytecode --min-semi-space-size=32 --initial-old-space-size=500"
UNWATCHED = {"device_scale_factor": 0.5, "reduced_motion": "reduce"}  # less to paint
PATIENT = """
from mixdesign.cli.main import main
from mixdesign.planning.solve import EFFORTS
from mixdesign.problem import limits
from mixdesign.search import workers
from mixdesign.studies.jobs import queue

limits.PATIENCE_SECONDS = float("inf")
queue.NICENESS = 0  # or other programs on a busy machine would starve the searches
workers.usable_cores = lambda: 1  # or a search that waits to be stopped would slow the other test process
EFFORTS["standard"] = EFFORTS["quick"]  # how good a design is, is tested below the browser
main()
"""


@pytest.fixture(scope="package")
def browser():
    try:
        with chromium(js_flags=SHORT_VISITS) as browser:
            compile_kernels()  # into the cache, from where the servers load them
            yield browser
    except NoBrowserError as missing:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"browser test: {missing}")


@pytest.fixture(scope="package")
def first_server(browser, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), command=[sys.executable, "-c", PATIENT]) as server:
        yield server
    assert "Traceback" not in server.log.read_text()


@pytest.fixture
def server(first_server):
    """A test may kill it."""
    if first_server.process.poll() is not None:
        first_server.start()
    return first_server


@pytest.fixture(scope="package")
def spare_pages(browser):
    """Those of earlier tests, wiped. They have the app's scripts compiled, which halves the cost of a visit."""
    return []


@pytest.fixture
def visit(browser, spare_pages):
    """Open a URL as a new person. No page may ask for anything beyond this machine, or show an exception."""
    contexts, outside = [], []

    def note(request):
        if not request.url.startswith(("http://127.0.0.1:", "http://[::1]:", "blob:")):
            outside.append(request.url)

    def visit(url):
        page = spare_pages.pop() if spare_pages else browser.new_context(viewport=WINDOW, **UNWATCHED).new_page()
        contexts.append(page.context)
        page.context.on("request", note)
        page.context.set_default_timeout(120_000)
        page.goto(url)
        return page

    yield visit
    exceptions = sum(page.get_by_test_id("stException").count() for context in contexts for page in context.pages)
    for context in contexts:
        context.remove_listener("request", note)
        if context.pages and len(spare_pages) < 2:
            spare_pages.append(wiped(*context.pages))
        else:
            context.close()
    assert (outside, exceptions) == ([], 0)


def wiped(page, *other_tabs):
    for tab in other_tabs:
        tab.close()
    page.unroute_all()
    page.set_viewport_size(WINDOW)
    origin = page.evaluate("sessionStorage.clear(), location.origin")
    page.goto("about:blank")  # or the app could store something after this
    tools = page.context.new_cdp_session(page)
    tools.send("Storage.clearDataForOrigin", {"origin": origin, "storageTypes": "local_storage"})
    tools.detach()
    page.context.clear_cookies()
    page.context.clear_permissions()
    return page
