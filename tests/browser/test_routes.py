"""The one way to the server, and the rules that both of its ends follow."""

import json
import random
import sys
from http.client import HTTPConnection
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks.harness import Server
from mixdesign.problem import limits
from mixdesign.studies.notebook import cells
from mixdesign.studies.storage.store import Store
from tests.browser.actions import choose, click, edit_cell, in_module, see, status
from tests.stored import bread_study

APP = Path(__file__).parents[2] / "app.py"
BY_STREAMLIT = f"""
import sys
from streamlit.web.cli import main
from mixdesign.studies import services

services._compile = lambda compiled: None
port = sys.argv[sys.argv.index("--port") + 1]
main(["run", {str(APP)!r}, "--server.port", port, "--server.baseUrlPath", "lab/mix"])
"""
MERGED = """given.map((requests) => {
    const rows = module.withRequests({ runs: new Map() }, requests).runs;
    const read = (versions) => [versions, module.valueOf(versions), module.rivals(versions).length];
    const all = (cells) => Object.fromEntries(Object.entries(cells).map(([key, versions]) => [key, read(versions)]));
    return [...rows].map(([id, cells]) => [id, module.isPresent(cells), all(cells)]);
})"""


def test_streamlit_run_has_the_same_routes_also_under_a_base_path(visit, tmp_path):
    server = Server(tmp_path, command=[sys.executable, "-c", BY_STREAMLIT])
    server.url += "/lab/mix"
    with server:
        study = (store := Store(server.database)).add(bread_study())
        page = visit(f"{server.url}/results?study={study}")
        edit_cell(page, 0, "note", "Under a path")
        expect(status(page)).to_contain_text("· Saved")
        assert store.load(study).draft.runs[0].note == "Under a path"
        click(page, "Profiler", "tab")
        with page.expect_response(f"{server.url}/answers") as answer:
            choose(page, "Go to a blend", "Run 2")
        assert answer.value.json()["row"]


def test_a_body_past_the_limit_and_a_wrong_ticket_are_refused(server, visit):
    page = visit("about:blank")
    with page.expect_request("**/edits") as sent:
        page.goto(server.url)

    def answer(body, ticket=sent.value.headers["mixdesign-ticket"]):
        return page.request.post(sent.value.url, headers={"Mixdesign-Ticket": ticket}, data=body).status

    largest = b"{}".ljust(limits.MAX_REQUEST_MEGABYTES * 10**6)
    assert [answer(largest), answer(largest + b" "), answer(b"[1"), answer(b"{}", "guessed")] == [200, 413, 400, 403]


@pytest.mark.parametrize(("origin", "expected"), [("http://127.0.0.1:{}", 101), ("http://127.0.0.1:1", 403)])
def test_only_the_apps_own_pages_get_a_websocket(server, origin, expected):
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade |= {"Sec-WebSocket-Key": "A" * 22 + "==", "Origin": origin.format(server.port)}
    connection = HTTPConnection("127.0.0.1", server.port)
    connection.request("GET", "/_stcore/stream", headers=upgrade)
    assert connection.getresponse().status == expected
    connection.close()


def crossing_requests(seed):
    """Edits and removals whose authors each saw only some of the others, in the order in which they arrive."""
    chance, requests = random.Random(seed), []
    for _ in range(chance.randint(1, 14)):
        seen = [request["id"] for request in requests if chance.random() < 0.7]
        column = chance.choice(["note", "note", "tick", cells.REMOVED])
        values = {"note": ["", None, "0", "1", "1,0"], "tick": [True, False], cells.REMOVED: [seen]}[column]
        edit = {"address": ["runs", chance.choice("ab"), column], "seen": seen, "value": chance.choice(values)}
        requests.append({"id": f"{chance.getrandbits(48):012x}", "edits": [edit]})
    return requests


def merged(requests):
    edits = [
        cells.Edit(cells.Address(*edit["address"]), dict.fromkeys(edit["seen"]), {request["id"]: edit["value"]})
        for request in requests
        for edit in request["edits"]
    ]
    return [
        [row, cells.is_present(own), {key: [x, cells.value_of(x), len(cells.rivals(x))] for key, x in own.items()}]
        for row, own in cells.applied({}, edits)[0]["runs"].items()
    ]


def test_the_browser_and_python_merge_alike(server, visit):
    see(page := visit(server.url), "Saved once")
    cases = [crossing_requests(seed) for seed in range(400)]
    expected = [merged(requests) for requests in cases]
    assert json.loads(in_module(page, "cells.js", f"JSON.stringify({MERGED})", cases)) == expected
    assert {is_present for case in expected for _, is_present, _ in case} == {True, False}
