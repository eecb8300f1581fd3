"""What the pages say of a study's designs and of more stock, without a browser."""

import json

from mixdesign.studies.forms.draft import Draft
from tests.pages import after_clicking, drawn, opened_on, text_of
from tests.problems import make, scenario

DESIGNS, MORE_STOCK = "pages/designs.py", "pages/sensitivity.py"


def test_typed_choices_are_said_back_and_shown_on_their_own_ranges():
    problem = make(*[()] * 5, model="flexible", max_runs=14)
    draft = Draft.of(problem).changed(constraints="at most 2 of A, B, C\nD = 0 or >= 20%", effort="quick")
    assert "D is absent, or at least 20 %" in text_of(opened_on(draft))
    text = text_of(after_clicking(opened_on(draft, DESIGNS), "Find designs"))
    for words in ("The one to run if in doubt", "Each ingredient on its own range", "shares of their own total"):
        assert words in text


def test_space_filling_asks_for_a_number_of_runs():
    draft = Draft.of(make((), (), ())).changed(criteria=["spread"], effort="quick")
    assert "needs its number of runs" in text_of(opened_on(draft))
    page = after_clicking(opened_on(draft.changed(max_runs="10"), DESIGNS), "Find designs")
    assert "Spread evenly over all allowed blends" in text_of(page)


def test_the_ranking_the_heat_map_and_missing_prices():
    draft, tab = Draft.of(scenario("4.2")).changed(effort="quick", classical=True), "Which ingredient?"
    page = after_clicking(opened_on(draft, MORE_STOCK, tab), "Rank them", tab)
    assert "The bottleneck is x1: 50 % more of it gains" in text_of(page)
    page.segmented_control[0].set_value("amount")
    after_clicking(drawn(page, tab), "Rank them", tab)
    assert "+112.9% for 0.5 kg" in page.get("plotly_chart")[0].proto.spec
    after_clicking(drawn(page, "Two at once"), "Sweep both", "Two at once")
    assert "Efficiency against today's design" in text_of(page)
    (heat_map,) = json.loads(page.get("plotly_chart")[0].proto.spec)["data"]
    assert (len(heat_map["x"]), len(heat_map["y"])) == (5, 5)
    assert "No ingredient with a limited stock has a price" in text_of(drawn(page, "What to buy"))
