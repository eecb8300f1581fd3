import json

from playwright.sync_api import expect

from benchmarks.harness import Line
from benchmarks.typists import large_study
from mixdesign.studies.storage.store import Store
from tests.browser.actions import cell, choose, downloaded, fill, saved_study, see, settle, status, type_down
from tests.problems import scenario


def test_two_people_type_through_lost_answers_an_outage_and_a_restart(server, visit):
    with Line(server) as line:
        store = Store(server.database)
        study, typed = store.add(large_study()), []
        pages = [visit(f"{line.url}/results?study={study}") for _ in range(2)]
        for at, page in enumerate(pages):
            cell(page, 0, f"values/y{at}").click()

        def both_type():
            typed.extend(values := [str(len(typed) + at) for at in range(5)])
            for page in pages:
                type_down(page, values)

        def all_is_saved():
            for page in pages:
                expect(status(page)).to_have_text("Shared · Saved")
            runs = store.load(study).draft.runs
            assert [run.values for run in runs if run.values] == [{"y0": value, "y1": value} for value in typed]
            assert store.load(study).revision == 1 + 2 * len(typed)

        both_type()
        all_is_saved()
        line.loses_answers = True
        both_type()
        expect(status(pages[0])).to_have_text("Shared · Not saved")
        line.cut()
        both_type()
        see(pages[1], "The connection is down. 10 changes wait in this browser")
        line.mend()
        all_is_saved()
        server.kill()
        both_type()
        server.start()
        both_type()
        all_is_saved()
        expect(cell(pages[0], len(typed) - 1, "values/y1")).to_have_text(typed[-1])


def test_no_field_takes_a_value_before_the_study_has_arrived(server, visit):
    link, page, held = saved_study(server, scenario("2.1"), name="Late"), visit("about:blank"), []
    page.route("**/status.js", lambda route: held.append(route))  # the part that brings the study
    with page.expect_request_finished(lambda request: request.url.endswith("/fields.js")):
        page.goto(server.url + link)
    settle(page)
    assert page.locator(".mix input").count() == 0
    held[0].continue_()
    fill(page, "Name of the study", "In time")
    expect(status(page)).to_have_text("In time · Saved")


def test_edits_outlast_a_closed_tab_and_an_example_outlasts_a_restart(server, visit):
    store, link = Store(server.database), saved_study(server, scenario("3.1.1"), name="Plaster")
    studies = len(store.search())
    closed, unsaved = visit(server.url + link), visit(server.url)
    choose(unsaved, "Start a new study from", "Scenario 4.2")
    see(unsaved, "Scenario 4.2 · Saved once")
    cell(closed, 0, "stock").click()
    server.kill()
    type_down(closed, ["7", "8"])
    see(closed, "2 changes wait in this browser")
    later = closed.context.new_page()
    closed.close()
    server.start()
    later.goto(server.url + link)
    expect(cell(later, 1, "stock")).to_have_text("8")
    expect(status(later)).to_have_text("Plaster · Saved")
    assert [row.stock for row in store.search("plaster")[0].draft.rows[:2]] == ["7", "8"]

    expect(unsaved.get_by_role("button", name="Save as a file")).to_be_enabled()
    settle(unsaved)
    assert json.loads(downloaded(unsaved, "Save as a file")) == scenario("4.2").replace(assurance="auto").to_dict()
    assert len(store.search()) == studies
