"""No click is lost: neither while the run before it is still ending, nor once Streamlit's insides change."""

import re
import sys

from playwright.sync_api import expect

from benchmarks.harness import Server
from mixdesign.studies.storage.store import Store
from mixdesign.ui.frame import internals
from mixdesign.ui.live import parts
from tests.browser.actions import BRIEF, click, fill, in_module, saved_study, see, settle
from tests.problems import scenario

SCRIPT = "text/javascript"
# As on a busy server: the value's run is still ending when the click's begins, which is slow to reach the button.
LINGERING = """
import time
from streamlit.runtime.scriptrunner.script_runner import ScriptRunner
from mixdesign.cli.main import main
from mixdesign.studies import services
from mixdesign.ui.setup import preview

def late(function, seconds):
    return lambda *arguments: time.sleep(seconds) or function(*arguments)

ScriptRunner._on_script_finished = late(ScriptRunner._on_script_finished, 0.3)
preview.show = late(preview.show, 0.5)
services._compile = lambda compiled: None
main()
"""
# Every fragment's run is still ending when the next request comes.
WAITING = """
import time
import streamlit as st
from streamlit.runtime.scriptrunner.script_runner import ScriptRunner, ScriptRunnerEvent
from mixdesign.cli.main import main
from mixdesign.studies import services
from mixdesign.ui.setup import preview

def with_a_fragment(workspace, show=preview.show):
    show(workspace)
    st.fragment(lambda: st.write("Searching"), run_every=0.5)()

def finish_and_wait(runner, context, event, *rest, finish=ScriptRunner._on_script_finished):
    finish(runner, context, event, *rest)
    if event == ScriptRunnerEvent.FRAGMENT_STOPPED_WITH_SUCCESS:
        print("A fragment is ending", flush=True)
        while runner._requests._state.name == "CONTINUE":
            time.sleep(0.02)

ScriptRunner._on_script_finished = finish_and_wait
preview.show = with_a_fragment
services._compile = lambda compiled: None
main()
"""


def test_a_click_counts_while_the_run_before_it_is_still_ending(visit, tmp_path):
    with Server(tmp_path, command=[sys.executable, "-c", LINGERING]) as server:
        page = visit(server.url + (link := saved_study(server, scenario("2.1"), **BRIEF)))
        see(page, "Stock allows")
        settle(page)
        page.get_by_label("At most … runs").fill("6")
        page.get_by_role("button", name="Find designs").click(delay=80)
        page.wait_for_url("**/designs*")
        ((_, request, _),) = Store(server.database).whole_jobs(link.removeprefix("?study="))
        assert request["problem"]["max_runs"] == 6


def test_a_click_at_the_end_of_a_fragment_draws_the_page_in_its_own_place(visit, tmp_path):
    with Server(tmp_path, command=[sys.executable, "-c", WAITING]) as server:
        page = visit(server.url + saved_study(server, scenario("2.1"), **BRIEF))
        see(page, "Stock allows")
        assert any(settle(page) or "A fragment is ending" in server.log.read_text() for _ in range(500))
        fold = page.get_by_test_id("stExpander").filter(has_text="How many runs do I need?")
        fold.locator("summary").click()
        fold.get_by_test_id("stExpanderDetails").get_by_test_id("stElementContainer").first.wait_for()
        assert page.locator(".st-key-bar").count() == 1


def test_streamlit_still_marks_its_page_as_our_script_and_our_style_expect(server, visit):
    page = visit(server.url)
    see(page, "Stock allows")
    settle(page)
    marks = in_module(page, "streamlit.js", "[module.isAsExpected(), module.isConnected(), module.isRunning()]")
    assert marks == [True, True, False], "Streamlit's page has changed: adapt ui/live/web/streamlit.js"
    for name in set(re.findall(r'data-testid="(\w+)"', internals.STYLE)) - {
        "stStatusWidget",
        "stMetricValue",
        "stAlert",
    }:
        assert page.get_by_test_id(name).count(), f"Streamlit has no {name} any more: adapt ui/frame/internals.py"
    page.get_by_role("combobox", name="Start a new study from").click()
    page.get_by_role("option").first.wait_for()
    assert in_module(page, "streamlit.js", "module.wouldDisturb()"), "Adapt ui/live/web/streamlit.js to the new menus"


def test_without_those_marks_the_page_is_drawn_again_only_at_a_word_and_clicks_count(server, visit):
    page, link = visit("about:blank"), saved_study(server, scenario("2.1"), **BRIEF)

    def unmarked(route):
        route.fulfill(body=(parts.WEB / "streamlit.js").read_text().replace("stApp", "gone"), content_type=SCRIPT)

    page.route("**/streamlit.js", unmarked)
    page.goto(server.url + link)
    fill(page, "Name of the study", "Unmarked")
    click(page, "Update the page")
    expect(page.get_by_role("button", name="Update the page")).to_have_count(0)
    page.get_by_label("At most … runs").fill("6")
    click(page, "Find designs")
    page.wait_for_url("**/designs*")
    ((_, request, _),) = Store(server.database).whole_jobs(link.removeprefix("?study="))
    assert request["problem"]["max_runs"] == 6
