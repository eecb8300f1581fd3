"""The example settings, against a mock provider that sends what each real one is documented to send."""

import json
import re
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks.harness import Server
from mixdesign.studies.notebook.cells import new_change_id
from mixdesign.studies.storage.store import Store
from tests.browser.actions import choose, click, edit_cell, saved_study, see, settle, status
from tests.problems import make, scenario
from tests.provider import CREDENTIAL, Provider
from tests.stored import bread_study, rename

DEPLOY = Path(__file__).parents[2] / "deploy"
GOOGLE = "https://accounts.google.com"
HEAD = {"email": "head@lab.example"}
KEEP_TICKS = """{
    const {setInterval} = window;
    window.ticks = [];
    window.setInterval = (tick, ...rest) => (ticks.push(tick), setInterval(tick, ...rest));
}"""


class Team:
    """A server with sign-in, and its provider."""

    def __init__(self, folder):
        self.server, self.file = Server(folder, "--sign-in", "sign-in.toml"), folder / "sign-in.toml"
        self.store, self.provider = Store(self.server.database), Provider("127.0.0.1", self.server.url)
        self.sign_in = self.provider.sign_in

    def use(self, example="example", *replacements):
        """Fill in an example, and put it in place as an editor would."""
        text = (DEPLOY / f"sign-in.{example}.toml").read_text().replace('= ""', f'= "{CREDENTIAL}"')
        text = text.replace("https://mixdesign.lab.example", self.server.url)
        # Authlib wants a well-known address to begin with the issuer, and the mock also plays Google.
        text = re.sub(r"https://\S+/\.well-known", self.provider.url, text)
        for old, new in replacements:
            text = text.replace(old, new)
        self.file.with_suffix(".new").write_text(text, "utf-8-sig")
        self.file.with_suffix(".new").replace(self.file)


@pytest.fixture(scope="module")
def running(browser, tmp_path_factory):
    team = Team(tmp_path_factory.mktemp("team"))
    team.use()
    with pytest.MonkeyPatch.context() as patch, team.provider, team.server:
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # the mock has no TLS
        yield team


@pytest.fixture
def team(running):
    running.use()
    return running


def test_a_shared_link_outlasts_the_wrong_account_and_then_the_right_one(team, visit):
    team.use("okta")
    link = f"{team.server.url}/designs{saved_study(team.server, scenario('2.1'), name='Secret recipe')}"
    see(page := visit(link), "Sign in to see")
    settle(page)
    assert "Secret recipe" not in page.content()
    see(team.sign_in(page, {"email": "guest@other.example"}), "not on the list")
    assert "Secret recipe" not in page.content()
    click(page, "Sign out")
    click(page, "End session")
    see(team.sign_in(page, HEAD), "Secret recipe · Saved")
    assert page.url == link


@pytest.mark.parametrize(
    ("example", "claims"),
    [
        ("entra", {"tid": "7", "preferred_username": "head@lab.example"}),
        ("google", HEAD | {"iss": GOOGLE, "hd": "lab.example"}),
    ],
)
def test_the_other_examples_admit_what_their_providers_send(team, visit, example, claims):
    team.use(example)
    see(team.sign_in(visit(f"{team.server.url}/studies"), claims), "Import an exported study")


def stop_polling(*pages):
    """Or they would give way to the door before anything could be tried in them."""
    for page in pages:
        settle(page)
        page.evaluate("for (let timer = setInterval(() => {}); timer; timer--) clearInterval(timer)")
        page.evaluate("() => { window.setInterval = () => 0 }")
        settle(page)


def test_a_removed_person_can_do_nothing_in_the_tabs_left_open(team, visit):
    link = saved_study(team.server, make(*[(0, 1, 9)] * 10), name="Guarded", effort="thorough")
    study = team.store.load(link.removeprefix("?study="))
    first = team.sign_in(visit(f"{team.server.url}/studies{link}"), HEAD)
    see(first, "Guarded · Saved")
    exporting, deleting, renaming, watching = first, *(first.context.new_page() for _ in range(3))
    for page, button in ((deleting, "Delete"), (renaming, "Rename")):
        page.goto(first.url)
        click(page, button)
    renaming.get_by_label("New name").fill("Mine now")
    see(deleting, "Delete it")
    watching.add_init_script(KEEP_TICKS)
    watching.goto(f"{team.server.url}/designs{link}")
    click(watching, "Find designs")
    see(watching, "Searching")

    stop_polling(exporting, deleting, renaming)
    team.use("example", ('["lab.example", ', "["))
    click(exporting, "Export")
    see(exporting, "Failed to generate file")  # at once, since Streamlit takes that away again
    click(deleting, "Delete it")
    click(renaming, "Save the name")
    for page in (deleting, renaming, watching):
        see(page, "not on the list")
        expect(page.get_by_role("dialog")).to_have_count(0)
    assert team.store.load(study.id) == study

    team.use()
    # As if each timer had fired while the door was on its way: none may draw on it.
    for number in range(watching.evaluate("ticks.length")):
        watching.evaluate("number => ticks[number]()", number)
        settle(watching)
    see(watching, "not on the list")
    watching.reload()
    click(watching, "Stop")


def test_a_removed_person_can_neither_edit_nor_undo_nor_read_the_history(team, visit):
    rename(team.store, "Bread", study := team.store.add(bread_study()), "mate@lab.example")
    typing = team.sign_in(visit(f"{team.server.url}/results?study={study}"), HEAD)
    with typing.expect_request(lambda request: "Allowed" in (request.post_data or "")) as sent:
        edit_cell(typing, 0, "note", "Allowed")
    expect(status(typing)).to_have_text("Bread · Saved")
    reading = typing.context.new_page()
    reading.goto(f"{team.server.url}/history?study={study}")
    see(reading, "@lab.example")
    assert (before := team.store.load(study)).editor == HEAD["email"]

    def send(route, content):
        address = sent.value.url.replace("/edits", route)
        return typing.request.post(address, headers=sent.value.headers, data=json.dumps(content)).status

    edit = {"requests": [sent.value.post_data_json["requests"][0] | {"id": new_change_id()}]}
    click(typing, "Profiler", "tab")
    typing.locator("output").first.wait_for()
    with typing.expect_request("**/answers") as asked:
        choose(typing, "Go to a blend", "Run 2")
    question = asked.value.post_data_json
    stop_polling(typing, reading)
    team.use("example", ('["lab.example", ', "["))
    assert [send("/edits", edit), send("/edits", {}), send("/answers", question)] == [403] * 3
    click(reading.locator(".st-key-change-3"), "Undo")
    click(typing, "Undo")
    for page in (typing, reading):
        see(page, "not on the list")
        settle(page)
        assert "Allowed" not in page.content()
    assert team.store.load(study) == before
    team.use()
    assert [send("/edits", edit), send("/answers", question)] == [200] * 2


def test_an_old_sign_in_must_be_renewed(team, visit):
    link = saved_study(team.server, scenario("2.1"), name="Once")
    team.use("example", ("max_hours = 12", "max_hours = 24"))
    page = team.sign_in(visit(f"{team.server.url}/studies{link}"), HEAD | {"iat": int(time.time()) - 13 * 3600})
    see(page, "Once · Saved")
    team.use()
    click(page, "Duplicate")
    see(page, "Your sign-in has run out")
    see(page, "This tab has stopped saving")
    expect(page.get_by_role("button", name="Sign in")).to_be_visible()
    assert len(team.store.search("once")) == 1
