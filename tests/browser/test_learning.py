"""A follow-on product that borrows its predecessor's runs, and a late reading that learns from an early one."""

from playwright.sync_api import expect

from mixdesign.studies.storage.store import Store
from tests import lotion
from tests.browser.actions import choose, click, go, see


def test_first_runs_from_a_borrowed_study(server, visit):
    store, source = Store(server.database), lotion.after_two_rounds().changed(name="Last year's *lotion*")
    source = source.changed(responses=[form for form in source.responses if form.name in ("Viscosity", "Hexanal")])
    source_id = store.add(source)
    responses = [form.changed(name="Thickness") if form.name == "Viscosity" else form for form in source.responses]
    rows = [row.changed(stock="") for row in source.rows]
    follow_on = source.changed(name="Follow-on", runs=(), ledger=(), rows=rows, responses=responses)
    page = visit(f"{server.url}/?study={store.add(follow_on)}")
    page.get_by_text("Learn from an earlier study").click()
    choose(page, "Or any study on this server", "Last year's *lotion*")
    expect(page.get_by_role("row", name="Thickness")).to_contain_text("your own runs alone")
    page.get_by_text("Change what is matched").click()
    choose(page, "Thickness is their", "Viscosity")
    see(page, "30 runs, with Thickness and Hexanal")
    click(page, "Borrow these runs")
    see(page, "Learns from Last year's *lotion*")

    store.delete(source_id, "")
    go(page, "Results")
    click(page, "Plan the next runs")
    see(page, "the runs go by Last year's *lotion*")
    click(page, "Add them to the table")
    see(page, "6 runs planned")


def test_what_is_due_and_its_forecast(server, visit):
    draft = lotion.after_two_rounds()
    kept = ("Separation wk1", "Separation wk4")
    forms = [form.changed(read_after="4 weeks") if form.name == kept[1] else form for form in draft.responses]
    runs = [run.changed(values={kept[0]: run.values[kept[0]]}, made_on="2020-01-01") for run in draft.runs[12:]]
    draft = draft.changed(responses=[form for form in forms if form.name in kept], runs=[*draft.runs[:12], *runs])
    page = visit(f"{server.url}/results?study={Store(server.database).add(draft)}&tab=At+the+bench")
    expect(page.get_by_role("row", name="Overdue")).to_contain_text("29 Jan 2020Separation wk4runs 13 to 30")
    click(page, "Fit", "tab")
    click(page, "Let Separation wk4 learn from the earlier readings")
    see(page, "Separation wk1 helps")
    see(page, "Forecasts for 18 runs that await Separation wk4. They are not measurements.")
