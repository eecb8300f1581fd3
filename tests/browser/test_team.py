import json
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from benchmarks.harness import Server, free_port, wait_until_served
from mixdesign.studies.store import Store
from tests.browser.actions import click, downloaded, fill, go, metrics, saved_study, see, settle
from tests.problems import make, scenario

NAME = "Name of the study"
SIGN_IN = """
[auth]
redirect_uri = "{app}/oauth2callback"
cookie_secret = "{secret}"
client_id = "mixdesign"
client_secret = "secret"
server_metadata_url = "{provider}/.well-known/openid-configuration"

[access]
allowed = ["lab.example"]
"""


def test_two_people_never_silently_overwrite_each_other(server, visit):
    store = Store(server.database)
    before, first = len(store.search()), visit(server.url)
    see(first, "Saved once you change it")
    go(first, "Studies")
    go(first, "Set-up")
    assert len(store.search()) == before
    fill(first, NAME, "Shared")
    first.wait_for_url("**/?study=*")
    second = visit(first.url)
    expect(second.get_by_label(NAME)).to_have_value("Shared")
    fill(second, NAME, "Shared, second")
    fill(first, NAME, "Shared, first")
    see(first, "while you had it open")
    click(first, "Keep mine as a copy")
    see(first, "Shared, first (copy) · Saved")
    assert sorted(study.draft.name for study in store.search("shared")) == ["Shared, first (copy)", "Shared, second"]


def test_the_studies_page(server, visit):
    saved_study(server, scenario("2.1"), name="Mortar")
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
    see(page, "This cannot be undone")
    assert len(Store(server.database).search("mortar")) == 2
    click(page, "Delete for good")
    expect(page.get_by_role("button", name="Open", exact=True)).to_have_count(1)
    page.get_by_role("button", name="Open", exact=True).click()
    expect(page.get_by_label(NAME)).to_have_value("Mortar")
    see(visit(f"{server.url}/?study=gone"), "There is no study at this link")


def test_a_killed_server_keeps_results_and_marks_the_interrupted_job(visit, tmp_path):
    with Server(tmp_path) as server:
        small = f"{server.url}/designs{saved_study(server, scenario('2.2'))}"
        large = f"{server.url}/designs{saved_study(server, make(*[(0, 1, 9)] * 8), effort='thorough')}"
        page = visit(small)
        click(page, "Find designs")
        expect(metrics(page).nth(2)).to_have_text("0.3309")
        page.goto(large)
        click(page, "Find designs")
        see(page, "Best so far")
        page.close()
        page = visit(large)
        see(page, "Best so far")  # the job has outlived its tab
        page.close()
        server.kill()
        server.start()
        page = visit(small)
        expect(metrics(page).nth(2)).to_have_text("0.3309")
        page.goto(large)
        see(page, "The last search was interrupted")
        click(page, "Run it again")
        see(page, "Best so far")


def test_searching_works_when_nothing_can_be_saved(visit, tmp_path):
    (tmp_path / "data").write_text("a file where the data folder should be")
    with Server(tmp_path) as server:
        page = visit(server.url)
        click(page, "Find designs")
        see(page, "Your changes are not saved")
        see(page, "This result could not be saved")
        expect(metrics(page).first).to_have_text("15")


@pytest.fixture
def guarded(browser, tmp_path):
    port = free_port()
    command = [sys.executable, "-m", "oidc_provider_mock", "--port", str(port)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as provider:
        try:
            wait_until_served(f"http://127.0.0.1:{port}/.well-known/openid-configuration", provider)
            server = Server(tmp_path, "--sign-in", "sign-in.toml")
            settings = SIGN_IN.format(app=server.url, provider=f"http://127.0.0.1:{port}", secret="s" * 40)
            (tmp_path / "sign-in.toml").write_text(settings)
            with server:
                yield server
        finally:
            provider.kill()


def test_sign_in_guards_every_page(guarded, visit):
    study = saved_study(guarded, scenario("2.1"), name="Secret recipe")

    def every_page_shows(page, text):
        for path in ("", "designs", "sensitivity", "studies"):
            page.goto(f"{guarded.url}/{path}{study}")
            see(page, text)
            settle(page)
            assert ("Secret recipe" in page.content()) == (text == "Secret recipe")

    def signed_in(address):
        page = visit(guarded.url)
        click(page, "Sign in")
        page.get_by_placeholder("sub").fill(address)
        click(page, "Authorize")
        see(page, "Sign out")
        return page

    every_page_shows(visit(guarded.url), "Sign in to see")
    every_page_shows(signed_in("guest@other.example"), "not on the list")
    page = signed_in("head@lab.example")
    every_page_shows(page, "Secret recipe")
    go(page, "Set-up")
    fill(page, NAME, "Ours")
    assert Store(guarded.database).search("ours")[0].editor == "head@lab.example"
