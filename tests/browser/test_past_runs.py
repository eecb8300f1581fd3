import re

import numpy as np
from playwright.sync_api import expect

from tests.browser.actions import cell, choose, click, edit_cell, go, names_stay_text, recipe_lines, see, settle, upload
from tests.files.lab_books import as_workbook
from tests.files.tables import as_csv, lab_table
from tests.problems import HOSTILE


def offer(page, name, rows):
    see(page, "Start from past runs")
    settle(page)  # until the page has been drawn to its end, it keeps what the last dialog held
    click(page, "Start from past runs")
    content = as_workbook(Notes=[["Mix well"]], Trials=rows) if name.endswith(".xlsx") else as_csv(rows).encode()
    upload(page, name, content, page.get_by_role("dialog"))


def test_from_a_table_to_the_next_runs_in_six_clicks(server, visit):
    lab = lab_table(0)
    header, *rows = map(list, lab.rows)
    page = visit(server.url)
    offer(page, "May trials.csv", [header, *rows])  # two clicks
    see(page, "They add up to")
    click(page, "Maximise", "radio")
    click(page, "Find the best blend")
    recipe_lines(page).first.wait_for()
    click(page, "Next runs", "tab")
    click(page, "Plan the next runs")
    see(page, "Add them to the table")
    see(page, "May trials · Saved")
    page.get_by_text("Correct the stock").click()
    choose(page, "Unit", "kg")
    edit_cell(page, 0, "stock", "3")
    see(page, f"Left: 3 kg of {header[0]}")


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
    choose(page, "Water", "Ingredient")
    click(page, "Fit the results")
    see(page, "Predicted with that blend left out")
    names_stay_text(page)
    go(page, "Set-up")
    expect(cell(page, 2, "name")).to_have_text("Water")
    see(page, "To plan a design, enter the stock")


def trials_across_the_top(count):
    rng = np.random.default_rng(0)
    grams = (20 + 190 * rng.dirichlet([2, 2, 2], 16)).round(1)
    grams[:, 2] = (250 - grams[:, 0] - grams[:, 1]).round(1)
    gloss = (30 + grams[:, 0] / 5 + rng.normal(0, 0.3, 16)).round(1)
    lines = {"Trial": [f"T-{101 + at}" for at in range(16)]}
    lines |= {f"{name} (g)": own.tolist() for name, own in zip(("Resin", "Talc", "Solvent"), grams.T, strict=True)}
    lines |= {"Total (g)": [250] * 16, "Shelf": [at * at % 11 for at in range(16)], "Gloss": gloss.tolist()}
    return [["Varnish trials"], *([title, *cells[:count]] for title, cells in lines.items())]


def test_a_workbook_with_trials_across_the_top_gives_grams_and_then_takes_a_later_version(server, visit):
    page = visit(server.url)
    offer(page, "Varnish.xlsx", trials_across_the_top(13))
    see(page, "13 runs of 3 ingredients. They add up to 250 g.")
    choose(page, "Shelf", "Ignore")
    # The letter over the first trial.
    page.get_by_role("dialog").locator("canvas").first.click(position={"x": 190, "y": 12}, force=True)
    see(page, "is left out, as you chose")
    see(page, "12 runs of 3 ingredients")
    click(page, "Maximise", "radio")
    click(page, "Find the best blend")
    expect(page.locator(".blend table").first).to_contain_text(re.compile(r"^Ingredientg.*Resin\d"))
    see(page, re.compile(r"The best measured run is run \d+ \(T-1\d\d\)"))

    go(page, "Set-up")
    later = trials_across_the_top(16)
    was = later[-1][12:14]
    later[-1][12:14] = 55.5, 66.6
    offer(page, "Varnish (2).xlsx", later)
    see(page, "3 new, 2 changed and 10 unchanged")
    page.get_by_text(f"Run 11, Gloss: from {was[0]:g} to 55.5").click()
    settle(page)
    click(page, "Update the study")
    expect(page.get_by_role("dialog")).to_have_count(0)
    offer(page, "Varnish (2).xlsx", later)
    see(page, "0 new, 1 changed and 14 unchanged")
    see(page, "to 55.5")
