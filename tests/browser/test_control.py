"""From a pasted recipe to the hand-over sheet."""

import numpy as np
from playwright.sync_api import expect

import mixdesign
from mixdesign.studies.project.project import Project
from mixdesign.studies.storage.store import Store
from tests.browser.actions import choose, click, downloaded, fill, go, paste_cells, recipe_lines, see


def project_on(page, server):
    study = page.url.partition("study=")[2].partition("&")[0]
    return Project(Store(server.database).load(study).draft)


def test_from_a_pasted_recipe_to_the_hand_over_sheet(server, visit):
    page = visit(server.url)
    click(page, "Start from a recipe")
    dialog = page.get_by_role("dialog")
    dialog.locator("textarea").fill("Water\t85\nOil\t10\nD5\t4\nSalt\t1")
    click(dialog, "Read it")
    choose(page, "To replace or leave out", "D5")
    fill(page, "Candidates in place of D5", "Ester")
    dialog.get_by_text("Oil (10 %)").click()
    expect(dialog.get_by_role("row", name="Oil")).to_contain_text("13")
    click(dialog, "Open as a new study")
    see(page, "Control: Today's recipe")

    click(page, "Find designs")
    click(page, "Choose")
    see(page, "Chosen, as runs 1 to 20")
    go(page, "Results")
    project = project_on(page, server)
    assert [run.label for run in project.draft.runs].count("Control") == 3
    blends = project.table.blends_of(project.draft.runs)
    values = 100 + blends[:, 1:4] @ [400, 500, 300] + np.random.default_rng(0).normal(0, 0.5, len(blends))
    paste_cells(page, 0, "values", "\n".join(f"{value:.1f}" for value in values))
    see(page, "20 of 20 measured")

    click(page, "Best blend", "tab")
    choose(page, "Response", "Keep within")
    choose(page, "Limits are", "Times the control")
    fill(page, "At least", "95 %")
    fill(page, "At most", "1.05")
    see(page, "(0.95 to 1.05 × the control)")
    expect(recipe_lines(page).filter(has_text="D5")).to_contain_text("−4")

    page.get_by_text("Tolerances and the hand-over sheet").click()
    see(page, "Dosed within these tolerances")
    fill(page, "Batch (kg)", "500")
    see(page, "Tolerance (kg)")
    expect(page.get_by_role("row", name="Salt 1 5")).to_be_visible()
    sheet = downloaded(page, "Hand-over sheet").decode()
    found = mixdesign.tolerances(project_on(page, server).analysis)
    assert f"<td>Oil</td><td>{100 * found.proportions[1]:g}</td>" in sheet
    assert f"with a chance of {int(100 * found.chance)} %" in sheet
    assert "Recipe for 500 kg" in sheet
    assert "Beside the control: Today&#x27;s recipe" in sheet
