from playwright.sync_api import expect

from tests.browser.actions import cell, click, edit_cell, go, names_stay_text, see, settle, upload
from tests.files.tables import as_csv, lab_table
from tests.problems import HOSTILE


def offer(page, name, rows):
    see(page, "Start from past runs")
    settle(page)  # until the page has been drawn to its end, it keeps what the last dialog held
    click(page, "Start from past runs")
    upload(page, name, as_csv(rows).encode(), page.get_by_role("dialog"))


def test_from_a_table_to_the_next_runs_in_six_clicks_and_then_a_later_version(server, visit):
    lab = lab_table(0)
    header, *rows = map(list, lab.rows)
    page = visit(server.url)
    offer(page, "May trials.csv", [header, *rows[:-2]])  # two clicks
    see(page, "The ingredients add up to")
    click(page, "Maximise", "radio")
    click(page, "Find the best blend")
    see(page, "the best blend is")
    click(page, "Next runs", "tab")
    click(page, "Plan the next runs")
    see(page, "Add them to the table")
    see(page, "May trials · Saved")
    page.get_by_text("Correct the stock").click()
    edit_cell(page, 0, "stock", "3")
    see(page, f"Left: 3 kg of {header[0]}")

    go(page, "Set-up")
    result = next(at for at, title in enumerate(header) if lab.roles.get(title) == "response")
    rows[1][result] += 1
    offer(page, "May trials (2).csv", [header, *rows])
    see(page, f"2 new, 1 changed and {len(rows) - 3} unchanged")
    click(page, "Update the study")
    expect(page.get_by_role("dialog")).to_have_count(0)
    offer(page, "May trials (2).csv", [header, *rows])
    see(page, "The study already has every run")


def test_a_question_is_answered_with_one_click_and_headers_stay_text(server, visit):
    header = [f"{HOSTILE[1]} (g)", f"{HOSTILE[2]} (g)", "Water", HOSTILE[3]]
    rows = [
        [100 + 37 * (at % 5), 50 + 61 * (at % 3), 150 + 13 * (at * at % 7), round(2.1 ** (at % 4) + at / 7, 2)]
        for at in range(12)
    ]
    page = visit(server.url)
    offer(page, "pastes.csv", [header, *rows])
    see(page, "Is 'Water' among them too?")
    see(page, "A guess")
    expect(page.get_by_role("dialog").locator("img, .katex")).to_have_count(0)
    page.locator(".st-key-past-column-2").get_by_text("Ingredient").click()
    click(page, "Fit the results")
    see(page, "Predicted with that blend left out")
    names_stay_text(page)
    go(page, "Set-up")
    expect(cell(page, 2, "name")).to_have_text("Water")
    see(page, "To plan a design, enter the stock")
