import os
import sys

import pytest
from playwright.sync_api import expect

from benchmarks.harness import NoBrowserError, Server, chromium
from mixdesign.search.compiling import compile_kernels

expect.set_options(timeout=120_000)  # only a guard against hanging
PATIENT = """
from mixdesign.cli.main import main
from mixdesign.problem import limits
from mixdesign.studies.jobs import queue

limits.PATIENCE_SECONDS = float("inf")
queue.NICENESS = 0  # or other programs on a busy machine would starve the searches
main()
"""


@pytest.fixture(scope="package")
def browser():
    try:
        with chromium() as browser:
            compile_kernels()  # into the cache, from where the servers load them
            yield browser
    except NoBrowserError as missing:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"browser test: {missing}")


@pytest.fixture(scope="package")
def server(browser, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), command=[sys.executable, "-c", PATIENT]) as server:
        yield server
    assert "Traceback" not in server.log.read_text()


@pytest.fixture
def visit(browser):
    """Open a URL as a new person. No page may ask for anything beyond this machine, or show an exception."""
    contexts, outside = [], []

    def note(request):
        if not request.url.startswith(("http://127.0.0.1:", "http://[::1]:", "blob:")):
            outside.append(request.url)

    def visit(url):
        contexts.append(browser.new_context(viewport={"width": 1366, "height": 1000}))
        contexts[-1].on("request", note)
        contexts[-1].set_default_timeout(120_000)
        page = contexts[-1].new_page()
        page.goto(url)
        return page

    yield visit
    exceptions = sum(page.get_by_test_id("stException").count() for context in contexts for page in context.pages)
    for context in contexts:
        context.close()
    # The mock sign-in provider's own form links a style sheet.
    assert ([url for url in outside if "pico" not in url], exceptions) == ([], 0)
