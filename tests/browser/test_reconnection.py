import json
from unittest.mock import patch

from playwright.sync_api import expect

from benchmarks.harness import Server
from mixdesign.studies.storage.store import Store
from tests.browser.actions import choose, click, downloaded, edit_cell, fill, saved_study, see, settle
from tests.problems import scenario

NAME, CAP = "Name of the study", "At most … runs"


class Line:
    """A tab whose connection can lose what the tab sends, as one does before it is known to be broken."""

    def __init__(self, visit, url):
        self.page, self.silent = visit("about:blank"), False
        self.page.route_web_socket("**/_stcore/stream", self._connect)
        self.page.goto(url)

    def _connect(self, socket):
        self.socket, self.server = socket, socket.connect_to_server()
        socket.on_message(lambda message: self.silent or self.server.send(message))

    def drop(self):
        self.server.close()
        self.socket.close()
        self.silent = False


def stock(store, study):
    return [item.stock for item in store.load(study).draft.to_problem().ingredients]


def test_tabs_go_on_in_a_new_session_and_nobody_loses_an_edit(visit, tmp_path, monkeypatch):
    monkeypatch.setenv("STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL", "0")  # any break is as long as two minutes
    with Server(tmp_path) as server:
        store = Store(server.database)
        links = [saved_study(server, scenario("3.1.1"), name=name) for name in ("Shared", "Alone")]
        shared, alone = (link.removeprefix("?study=") for link in links)

        behind = visit(server.url + links[0])
        expect(behind.get_by_label(NAME)).to_have_value("Shared")
        store.save(shared, 1, store.load(shared).draft.changed(name="Renamed"), "second@lab.example")

        line = Line(visit, server.url + links[1])
        edit_cell(line.page, 0, "stock", "7")
        fill(line.page, NAME, "Arrived")
        see(line.page, "Arrived · Saved")
        line.silent = True
        with patch("tests.browser.actions.settle"):  # no answer will come
            edit_cell(line.page, 1, "stock", "8")
        line.page.get_by_label(NAME).fill("On its way")
        line.page.get_by_label(NAME).blur()

        unsaved = visit(server.url)
        choose(unsaved, "Start a new study from", "Scenario 4.2")
        see(unsaved, "Scenario 4.2 · Saved once")

        server.kill()
        expect(behind.get_by_label(NAME)).to_be_disabled()
        assert store.load(alone).draft.name == "Arrived"
        line.silent = False
        server.start()

        see(behind, "changed by second")
        fill(behind, CAP, "9")
        click(behind, "Keep mine as a copy")
        see(behind, "Shared (copy) · Saved")
        assert store.load(shared).draft == store.search("copy")[0].draft.changed(name="Renamed", max_runs="")
        assert store.search("copy")[0].draft.max_runs == "9"

        see(line.page, "On its way · Saved")
        assert stock(store, alone)[:2] == [7, 8]
        expect(line.page.get_by_test_id("stAlert")).to_have_count(0)

        expect(unsaved.get_by_label(NAME)).to_be_enabled()
        settle(unsaved)
        assert json.loads(downloaded(unsaved, "Save as a file")) == scenario("4.2").to_dict()
        assert len(store.search()) == 3

        # Offline this time, while a colleague edits too.
        line.silent = True
        line.page.get_by_label(CAP).fill("5")
        line.page.get_by_label(CAP).blur()
        theirs = store.load(alone).draft.changed(name="Theirs")
        store.save(alone, store.load(alone).revision, theirs, "")
        line.page.wait_for_timeout(200)
        line.drop()
        click(line.page, "Keep mine as a copy")
        see(line.page, "On its way (copy) · Saved")
        assert store.load(alone).draft == theirs
        assert store.search("way")[0].draft == theirs.changed(name="On its way (copy)", max_runs="5")
    assert "Traceback" not in server.log.read_text()
