"""Leaving a field sends its value, and the click that left it follows at once. Both must count."""

import sys

from benchmarks.harness import Server
from mixdesign.studies.storage.store import Store
from tests.browser.actions import BRIEF, saved_study, see, settle
from tests.problems import scenario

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
