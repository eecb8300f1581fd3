import io

import pandas as pd
from scipy.spatial.distance import pdist

from tests.browser.actions import BRIEF, click, fill, from_menu, saved_study, see
from tests.problems import make


def weights(page):
    return pd.read_csv(io.BytesIO(from_menu(page, "CSV"))).filter(like="(g)")


def test_typed_choices_are_said_back_and_kept_by_every_run(server, visit):
    page = visit(server.url + saved_study(server, make(*[()] * 5, model="flexible", max_runs=14), **BRIEF))
    page.get_by_text("Rules, contents and other units").click()
    fill(page, "One constraint on each line", "at most 2 of A, B, C\nD = 0 or >= 20%")
    see(page, "D is absent, or at least 20 %")
    click(page, "Find designs")
    see(page, "The one to run if in doubt")
    see(page, "Each ingredient on its own range")
    grams = weights(page).to_numpy()
    assert (grams[:, :3] > 0).sum(1).max() == 2
    assert {x == 0 or x >= 200 for x in grams[:, 3]} == {True}
    see(page, "shares of their own total")


def test_space_filling_asks_for_a_number_of_runs_and_spreads_them(server, visit):
    page = visit(server.url + saved_study(server, make((), (), ()), effort="quick"))
    page.get_by_text("Criterion: I and D").click()
    page.get_by_text("Explore", exact=True).click()
    see(page, "needs its number of runs")
    fill(page, "At most … runs", "10")
    click(page, "Find designs")
    see(page, "Spread evenly over all allowed blends")
    grams = weights(page).to_numpy()
    assert len(grams) == 10
    assert pdist(grams, "chebyshev").min() > 150
