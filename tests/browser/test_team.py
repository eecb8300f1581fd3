import json
import socket
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks.harness import Server
from mixdesign.studies.storage.store import Store
from tests.browser.actions import BRIEF, click, downloaded, fill, go, saved_study, see, settle, upload
from tests.problems import make, scenario

NAME = "Name of the study"


def test_the_studies_page(server, visit):
    saved_study(server, scenario("2.1"), name="Mortar")
    store = Store(server.database)
    page = visit(f"{server.url}/studies")
    fill(page, "Search the studies", "mortar")
    click(page, "Duplicate")
    see(page, "Mortar (copy)")
    settle(page)
    click(page, "Rename")
    page.get_by_label("New name").fill("Mortar, dry")
    click(page, "Save the name")
    expect(page.get_by_role("dialog")).to_have_count(0)
    see(page, "Mortar, dry")
    assert json.loads(downloaded(page, "Export"))["draft"]["name"] == "Mortar, dry"
    click(page, "Delete")
    see(page, "For 30 days, anyone can restore it")
    assert len(store.search("mortar")) == 2
    deleted = store.search("mortar dry")[0]
    click(page, "Delete it")
    expect(page.get_by_role("button", name="Open", exact=True)).to_have_count(1)
    page.get_by_role("button", name="Open", exact=True).click()
    expect(page.get_by_label(NAME)).to_have_value("Mortar")
    page.goto(f"{server.url}/designs?study=gone")
    see(page, "There is no study at this link")
    page.goto(f"{server.url}/studies?study={deleted.id}")
    see(page, "You can restore it on the Studies page")
    page.get_by_text("Deleted in the last 30 days").click()
    restore = page.locator(f".st-key-restore-{deleted.id} button")  # other tests' deleted studies may be listed too
    restore.first.click()
    expect(restore).to_have_count(0)
    assert store.load(deleted.id).draft == deleted.draft


def test_an_export_comes_back_with_its_results(server, visit):
    exported = (Path(__file__).parents[1] / "released/a948ea8/exported-study.json").read_bytes()
    page = visit(f"{server.url}/studies")
    page.get_by_text("Import an exported study").click()
    upload(page, "cut.json", exported[:9000])
    see(page, "cut.json is damaged")
    upload(page, "study.json", exported + b" " * 6_000_000)  # a study may be larger than a table may
    see(page, "Results: design search (1), sweep (1)")
    click(page, "Import as a new study")
    expect(page.get_by_label(NAME)).to_have_value("Crêpe trial ①")
    go(page, "Designs")
    found = json.loads(exported)["jobs"][-1]["output"]["results"][0]
    expect(page.get_by_role("row", name="Average variance")).to_contain_text(f"{found['average_variance']:.4g}")


def test_a_killed_server_keeps_results_and_its_interrupted_search_can_be_run_again_and_taken_early(server, visit):
    small = f"{server.url}/designs{saved_study(server, scenario('2.2'), **BRIEF)}"
    large = f"{server.url}/designs{saved_study(server, make(*[(0, 1, 9)] * 8), effort='thorough')}"
    page = visit(small)
    click(page, "Find designs")
    expect(page.get_by_role("row", name="Average variance")).to_contain_text("0.3309")
    page.goto(large)
    click(page, "Find designs")
    see(page, "Best so far")
    page.reload()
    see(page, "Best so far")  # the job has outlived its session
    page.goto("about:blank")
    server.kill()
    server.start()
    page.goto(small)
    expect(page.get_by_role("row", name="Average variance")).to_contain_text("0.3309")
    page.goto(large)
    see(page, "The last search was interrupted")
    click(page, "Run it again")
    see(page, "The best design so far")
    click(page, "Take it now")
    see(page, "Taken early")
    assert downloaded(page, "Run sheet (xlsx)").startswith(b"PK")
    expect(page.get_by_role("button", name="Stop")).to_have_count(0)


def test_the_app_opens_at_the_ipv6_loopback_address(visit, tmp_path):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6")
    with Server(tmp_path, host="[::1]") as server:
        see(visit(f"{server.url}/studies"), "There are no studies yet")
