"""A tab stays open through a restore, an upgrade or a time offline."""

import shutil
import sys

from playwright.sync_api import expect

from benchmarks.harness import Line, Server
from mixdesign.studies.storage.backup import back_up, restore
from mixdesign.studies.storage.store import Store
from mixdesign.ui.live import parts
from tests.browser.actions import cell, click, fill, paste_cells, saved_study, see, status, type_down
from tests.problems import scenario

UPGRADABLE = """
from pathlib import Path
from mixdesign.cli.main import main
from mixdesign.studies import services
from mixdesign.ui.live import parts

parts.WEB = Path("web").resolve()
services._compile = lambda compiled: None
main()
"""


def stocks(study):
    return [row.stock for row in study.draft.rows]


def put_back(store, backup):
    with backup.open("rb") as file:
        restore(store, file)


def test_a_restore_stands_and_each_open_tab_offers_its_version_as_a_copy(server, visit, tmp_path):
    store, link = Store(server.database), saved_study(server, scenario("3.1.1"), name="Grout")
    before = store.load(link.removeprefix("?study="))
    back_up(store, backup := tmp_path / "backup.sqlite")
    old, new = visit(server.url + link), visit(server.url)
    cell(old, 0, "stock").click()
    type_down(old, ["7", "8"])
    expect(status(old)).to_have_text("Grout · Saved")
    fill(new, "Name of the study", "Made since")
    expect(status(new)).to_have_text("Made since · Saved")
    server.kill()
    type_down(old, ["9"])
    put_back(store, backup)
    server.start()

    for page in (old, new):
        see(page, "The database was restored from a backup")
    expect(cell(old, 0, "stock")).to_have_text(stocks(before)[0])
    assert (store.load(before.id), store.search("made since")) == (before, [])
    for page, name in ((old, "Grout"), (new, "Made since")):
        click(page, "Keep what I had as a copy")
        expect(status(page)).to_have_text(f"{name} (copy) · Saved")
    assert stocks(store.search("grout copy")[0]) == ["7", "8", "9"]
    assert store.load(before.id) == before

    new.goto(server.url + link)
    fill(new, "Name of the study", "While it runs")
    expect(status(new)).to_have_text("While it runs · Saved")
    put_back(store, backup)
    click(new, "Discard my changes")
    expect(new.get_by_text("The database was restored")).to_have_count(0)
    expect(status(new)).to_have_text("Grout · Saved")
    assert store.load(before.id) == before


def test_after_an_upgrade_a_tab_reloads_with_what_was_typed(visit, tmp_path):
    shutil.copytree(parts.WEB, tmp_path / "web")
    with Server(tmp_path, command=[sys.executable, "-c", UPGRADABLE]) as server:
        page = visit(server.url + saved_study(server, scenario("3.1.1"), name="Mortar"))
        cell(page, 0, "stock").click()
        server.kill()
        type_down(page, ["7"])
        page.keyboard.type("8")  # and the cell is still open
        with (tmp_path / "web" / "main.js").open("a") as script:
            script.write("window.isUpgraded = true;\n")
        server.start()
        page.wait_for_function("window.isUpgraded")
        expect(status(page)).to_have_text("Mortar · Saved")
        expect(cell(page, 1, "stock")).to_have_text("8")
        assert stocks(Store(server.database).search()[0])[:2] == ["7", "8"]
        assert page.get_by_label("Name of the study").count() == page.locator(".mix-status").count() == 1


def test_a_paste_made_offline_shows_at_once_and_outlasts_its_tab(server, visit):
    with Line(server) as line:
        closed = visit(line.url)  # the opening example, which is not stored yet
        see(closed, "Saved once you change it")
        cell(closed, 0, "name").wait_for()
        line.cut()
        see(closed, "The connection is down")
        paste_cells(closed, 2, "name", "Einkorn\t0\t50\t3\nMillet\t0\t40\t2,5")
        expect(cell(closed, 3, "name")).to_have_text("Millet")
        see(closed, "1 change waits in this browser")
        later = closed.context.new_page()
        closed.close()
        line.mend()
        later.goto(line.url)
        click(later, "Replace them")
        expect(cell(later, 3, "name")).to_have_text("Millet")
        expect(status(later)).to_have_text("Bread flours · Saved")
        (study,) = Store(server.database).search("einkorn millet")
        assert [(row.name, row.stock) for row in study.draft.rows[2:]] == [("Einkorn", "3"), ("Millet", "2,5")]
