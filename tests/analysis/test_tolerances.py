import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import mixdesign
from mixdesign import Problem, ProblemError
from mixdesign.analysis.production.robust import most_robust_blend
from mixdesign.analysis.production.windows import round_margins
from mixdesign.cli.main import cli

NAMES, BLEND = ["Water", "Oil", "Gum", "Salt"], [0.775, 0.2, 0.015, 0.01]
INGREDIENTS = [
    {"name": "Water"},
    {"name": "Oil", "lower": 0.1, "upper": 0.3},
    {"name": "Gum", "lower": 0.005, "upper": 0.025},
    {"name": "Salt", "lower": 0.01, "upper": 0.01},
]
SPEC = {"name": "Y", "goal": "within", "low": 13, "high": 17}
PROBLEM = Problem(model="linear", step=0.001, ingredients=INGREDIENTS, responses=[SPEC])


def table():
    oil, gum = np.array(list(itertools.product((0.1, 0.2, 0.3), (0.005, 0.015, 0.025)))).T
    y = 45 * oil + 400 * gum + np.random.default_rng(0).normal(0, 0.4, 9)
    return pd.DataFrame({"Water": 0.99 - oil - gum, "Oil": oil, "Gum": gum, "Salt": 0.01, "Y": y})


@pytest.fixture(scope="module")
def analysis():
    return mixdesign.fit(PROBLEM, table())


def chances(oil, gum):
    """That the true mean is in spec, by the textbook."""
    data = table()
    x, new = (np.column_stack([np.ones(len(a)), a, b]) for a, b in ((data["Oil"], data["Gum"]), (oil, gum)))
    estimates, (squares,), *_ = np.linalg.lstsq(x, data["Y"])
    belief = stats.t(6, new @ estimates, np.sqrt(squares / 6 * (new @ np.linalg.inv(x.T @ x) * new).sum(1)))
    return belief.cdf(17) - belief.cdf(13)


def chance_within(oil_margin, gum_margin, blend=BLEND):
    across = (np.arange(40) + 0.5) / 20 - 1
    oil, gum = np.meshgrid(blend[1] + oil_margin * across, blend[2] + gum_margin * across)
    return chances(oil.ravel(), gum.ravel()).mean()


@pytest.mark.parametrize("chance", [0.8, 0.9, 0.97])
def test_the_windows_are_round_hold_and_are_about_the_widest_of_brute_force(analysis, chance):
    found = mixdesign.tolerances(analysis, BLEND, chance)
    oil, gum = (round(found.upper[at] - BLEND[at], 9) for at in (1, 2))
    assert oil in round_margins(0.1)
    assert gum in round_margins(0.01)
    assert chance <= found.chance == pytest.approx(chance_within(oil, gum), abs=0.006)
    pairs = itertools.product(round_margins(0.1)[-12:], round_margins(0.01)[-12:])
    assert oil * gum >= 0.8 * max(a * b for a, b in pairs if chance_within(a, b) >= chance)
    corners = np.array(list(itertools.product(*zip(found.lower[1:3], found.upper[1:3], strict=True))))
    assert found.worst_chance == pytest.approx(chances(*corners.T).min())


def test_the_largest_takes_the_rest_and_what_was_never_varied_gets_no_window(analysis):
    found = mixdesign.tolerances(analysis, BLEND)
    assert found.balance == "Water"
    assert found.lower[0] + sum(found.upper[1:]) == pytest.approx(1)
    assert found.to_frame().loc["Salt"].tolist() == [0.01] * 3
    assert found.tightest == min(NAMES[1:3], key=lambda x: found.upper[NAMES.index(x)] / BLEND[NAMES.index(x)])


def test_a_blend_at_the_edge_of_a_spec_has_no_window_and_the_note_says_what_to_do(analysis):
    found = mixdesign.tolerances(analysis, [0.732, 0.243, 0.015, 0.01])
    assert found.lower == found.upper == found.proportions
    assert (found.reached, found.chance) == (False, pytest.approx(chances([0.243], [0.015])[0]))
    assert (found.notes[0].code, found.notes[0].values) == ("no-window", {"weakest": "Y"})


def test_the_plants_own_errors_are_judged_and_the_most_robust_blend_is_that_of_brute_force(analysis):
    errors, off_centre = {"Oil": 0.03, "gum": 0.003}, [0.75, 0.225, 0.015, 0.01]
    found = mixdesign.tolerances(analysis, off_centre, errors=errors)
    assert found.chance == pytest.approx(chance_within(0.03, 0.003, off_centre), abs=0.006)
    robust = most_robust_blend(analysis, errors, np.array(off_centre))
    grid = itertools.product(np.arange(0.16, 0.24, 0.005), np.arange(0.011, 0.02, 0.001))
    assert chance_within(0.03, 0.003, robust) >= max(chance_within(0.03, 0.003, [0, *x]) for x in grid) - 0.01


def test_a_setting_gets_a_window_and_a_level_does_not():
    factors = [{"name": "Oven", "lower": 160, "upper": 200}, {"name": "Mill", "levels": ["fine", "coarse"]}]
    data = pd.concat([table().assign(Oven=oven, Mill=mill) for oven in (160, 200) for mill in ("fine", "coarse")])
    data["Y"] += 0.2 * (data["Oven"] - 180) + np.random.default_rng(1).normal(0, 0.1, len(data))
    analysis = mixdesign.fit(PROBLEM.replace(factors=factors, process_model="additive"), data)
    settings = mixdesign.tolerances(analysis, [*BLEND, 180, "coarse"]).settings
    assert settings["Mill"] == {"value": "coarse"}
    assert 0 < 180 - settings["Oven"]["lower"] == settings["Oven"]["upper"] - 180 <= 10


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"chance": 90}, "above 0 and below 1"),
        ({"blend": BLEND[:3]}, "Give 4 proportions"),
        ({"blend": [77.5, 20, 1.5, 1]}, "add up to 100, not 1"),
        ({"errors": {"Oyl": 0.01}}, "no ingredient or factor 'Oyl'"),
        ({"errors": {"Water": 0.01}}, "Water takes the rest"),
        ({"errors": {"Oil": -0.01}}, "Give 0 or more"),
    ],
)
def test_bad_input_gets_its_cause(analysis, options, words):
    with pytest.raises(ProblemError, match=words):
        mixdesign.tolerances(analysis, **{"blend": BLEND} | options)


def test_the_command_agrees_with_python_and_writes_the_hand_over_sheet(analysis, tmp_path):
    problem, data, blend, sheet = (tmp_path / x for x in ("p.json", "d.csv", "b.csv", "h.html"))
    problem.write_text(json.dumps(PROBLEM.replace(name="<b>Sauce").to_dict()))
    table().to_csv(data, index=False)
    blend.write_text("Water,Oil,Gum,Salt\n77.5,20,1.5,1\n")
    arguments = [
        problem,
        data,
        "--blend",
        blend,
        "--chance",
        "80%",
        "--report",
        sheet,
        "--scale-to",
        "500 kg",
        "--json",
    ]
    printed = json.loads(CliRunner().invoke(cli, ["tolerances", *map(str, arguments)], catch_exceptions=False).stdout)
    expected = mixdesign.tolerances(analysis, BLEND, 0.8)
    for field in ("proportions", "lower", "upper", "chance", "worst_chance"):
        assert printed[field] == pytest.approx(getattr(expected, field))
    margin, html = expected.upper[1] - 0.2, sheet.read_text(encoding="utf-8")
    assert f"<td>Oil</td><td>20</td><td>± {100 * margin:g}</td><td>100</td><td>± {500 * margin:g}</td>" in html
    assert "No measured run in the table is exactly this blend" not in html
    assert "&lt;b&gt;Sauce" in html
