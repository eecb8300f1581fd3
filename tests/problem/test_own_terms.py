"""Problems in vol%, moles, phr and contents, against conversions that are written out here afresh."""

import numpy as np
import pytest

import mixdesign
from mixdesign import Problem, ProblemError
from mixdesign.files.readers.problem_file import read_problem
from mixdesign.files.readers.source import Source
from mixdesign.model.space import space_of
from mixdesign.problem.derived import assumptions, stated_rules
from mixdesign.problem.typed_rules import with_rules
from mixdesign.studies.forms.draft import Draft
from mixdesign.views.rule_words import rule_sentences

BY_HAND = {
    "wt%": lambda x, density, mass: 100 * x,
    "vol%": lambda x, density, mass: 100 * (x / density) / (x / density).sum(-1, keepdims=True),
    "mol%": lambda x, density, mass: 100 * (x / mass) / (x / mass).sum(-1, keepdims=True),
    "at%": lambda x, density, mass: 100 * (x / mass) / (x / mass).sum(-1, keepdims=True),
    "kg/m3": lambda x, density, mass: 1000 * x / (x / density).sum(-1, keepdims=True),
    "mg/mL": lambda x, density, mass: 1000 * x / (x / density).sum(-1, keepdims=True),
    "mmol/L": lambda x, density, mass: 1e6 * (x / mass) / (x / density).sum(-1, keepdims=True),
    "phr": lambda x, density, mass: 100 * x / x[..., :2].sum(-1, keepdims=True),
    "baker's %": lambda x, density, mass: 100 * x / x[..., :2].sum(-1, keepdims=True),
}


@pytest.mark.parametrize("batch", ["2 kg", "2 L"])
@pytest.mark.parametrize("unit", BY_HAND)
def test_bounds_in_any_unit_give_the_region_of_their_conversion_by_hand(unit, batch):
    rng = np.random.default_rng([len(batch), *unit.encode()])
    size = rng.integers(3, 6)
    density, mass, centre = (
        rng.uniform(0.8, 4, size).round(2),
        rng.uniform(20, 200, size).round(1),
        rng.dirichlet([9] * size),
    )

    def converted(blends):
        weights = blends * (density if batch.endswith("L") else 1)
        return BY_HAND[unit](weights / weights.sum(-1, keepdims=True), density, mass)

    low, high = (converted(centre) * rng.uniform(*ends, size) for ends in ((0.5, 0.8), (1.1, 1.3)))
    low, high = low.round(1), high.round(1)
    lines = [",".join(map(str, row)) for row in zip("ABCDE", low, high, density, mass, strict=False)]
    text = "\n".join([f"Name,Min ({unit}),Max ({unit}),Density,MW", *lines])
    base = ["A", "B"] * (unit in ("phr", "baker's %"))
    problem = read_problem(Source("t.csv", text.encode()), batch_size=batch, base=base, max_runs=9, model="linear")[0]
    blends = rng.dirichlet(40 * centre, 3000)
    inside = ((converted(blends) >= low) & (converted(blends) <= high)).all(1)
    assert 20 < inside.sum() < 2980
    draft = Draft.of(problem)
    assert [float(row.upper) for row in draft.rows] == pytest.approx(high)
    for each in (problem, Problem(**problem.to_dict()), draft.to_problem()):
        assert (space_of(each).region.contains(blends) == inside).all()
    runs = converted(mixdesign.solve(problem, "D", effort="quick").design.new.blends)
    assert (runs >= low - 1e-6).all()
    assert (runs <= high + 1e-6).all()


ITEMS = [
    {"name": "Latex", "density": 1.05, "molar_mass": 900, "contents": {"Solids": 0.5, "HLB": 4}, "group": "Wet"},
    {"name": "Clay", "density": 2.6, "molar_mass": 258, "contents": {"Solids": 1, "SiO2": 0.46, "Al2O3": 0.4}},
    {"name": "Sand", "density": 2.65, "molar_mass": 60, "contents": {"Solids": 1, "SiO2": 1}},
    {"name": "Water", "density": 1, "molar_mass": 18, "contents": {"Water": 1, "HLB": 15}, "group": "Wet"},
]
MIX = Problem(ingredients=ITEMS, batch_size=2, max_runs=12, model="linear")
RULES = {
    "45% <= Solids <= 60%": lambda a, b, c, d: (0.5 * a + b + c, 0.45, 0.6),
    "2.8 <= SiO2/Al2O3 <= 4.2": lambda a, b, c, d: ((0.46 * b + c) / (0.4 * b), 2.8, 4.2),
    "20% <= wet <= 60%": lambda a, b, c, d: (a + d, 0.2, 0.6),
    "8 <= HLB / Wet <= 12": lambda a, b, c, d: ((4 * a + 15 * d) / (a + d), 8, 12),
    "20% <= vol(Clay) / vol(Clay + 0.5 Latex) <= 40%": lambda a, b, c, d: (b / 2.6 / (b / 2.6 + a / 2.1), 0.2, 0.4),
    "10% <= vol(Sand) <= 30%": lambda a, b, c, d: (c / 2.65 / (a / 1.05 + b / 2.6 + c / 2.65 + d), 0.1, 0.3),
    "50 mol% <= Water <= 80 mol%": lambda a, b, c, d: (d / 18 / (a / 900 + b / 258 + c / 60 + d / 18), 0.5, 0.8),
    "100 mL <= Sand <= 0.3 L": lambda a, b, c, d: (2 * c / 2.65, 0.1, 0.3),
    "3 <= mol(SiO2) / mol(Al2O3) <= 9": lambda a, b, c, d: ((0.46 * b + c) / 60.084 / (0.4 * b / 101.961), 3, 9),
    "70 mol% <= SiO2 <= 90 mol%": lambda a, b, c, d: (
        1 / (1 + 0.4 * b / 101.961 / ((0.46 * b + c) / 60.084)),
        0.7,
        0.9,
    ),
    "Latex + Clay = 100 phr\n20 phr <= Sand <= 50 phr": lambda a, b, c, d: (c / (a + b), 0.2, 0.5),
}


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_means_what_it_says_and_a_design_reaches_both_its_ends(rule):
    floors = [item | {"lower": 0.03} for item in ITEMS]
    problem = with_rules(MIX.replace(ingredients=floors), rule)
    blends = 0.03 + 0.88 * np.random.default_rng(0).dirichlet([1] * 4, 2000)
    values, low, high = RULES[rule](*blends.T)
    clear = np.minimum(np.abs(values / low - 1), np.abs(values / high - 1)) > 1e-4
    assert (space_of(problem).region.contains(blends) == ((values >= low) & (values <= high)))[clear].all()
    values = RULES[rule](*mixdesign.solve(problem, "D", effort="quick").design.new.blends.T)[0]
    assert [values.min(), values.max()] == pytest.approx([low, high], abs=0.02 * (high - low))
    assert Draft.of(problem).to_problem() == problem


def test_rules_are_said_back_in_their_own_terms_with_what_was_assumed():
    problem = with_rules(MIX, "Solids >= 45%\nat most 1 of Wet\nSand <= 30 vol%\nWater <= 90%")
    assert rule_sentences(problem)[:3] == [
        "In every blend, Solids is at least 45 %.",
        "In every blend, Sand is at most 30 vol%.",
        "No blend holds both Latex and Water.",
    ]
    notes = " ".join(mixdesign.evaluate(problem, [{"proportions": [0.5, 0.3, 0.2, 0]}]).notes)
    for words in ("Volumes are taken to add up", "No Solids is given for Water", "write content(Water)"):
        assert words in notes


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        ("Sand <= 30 vol%", "the density of Latex and Water is needed"),
        ("vol(Sand) / vol(Sand + Latex) <= 30%", "the density of Latex is needed"),
        ("Sand <= 20 phr", "which ingredient that is"),
        ("vol(Solids) <= 30%", "the volume of Solids is not known"),
        ("mol(Solids) / mol(Sand) <= 3", "the molar mass of Solids is not known"),
        ("vol(Sand) + Clay <= 30%", "mixes weights, volumes or moles"),
        ("Solids >= 45", "Write 45% if you mean percent"),
        ("HLB >= 10%", "is no percentage"),
        ("Solid >= 45%", "not an ingredient, a group or a content. Did you mean 'Solids'"),
        ("at most 1 of Solids", "Solids is a content"),
        ("Solids >= 90%\nWet >= 25 wt%", "at once: the constraint Solids >= 90% and the constraint Wet >= 25 wt%"),
    ],
)
def test_what_cannot_be_converted_or_met_is_named_in_the_users_words(rule, said):
    dry = MIX.replace(ingredients=[item | {"density": None} if item.get("group") else item for item in ITEMS])
    with pytest.raises(ProblemError, match=said):
        space_of(with_rules(dry, rule))


def test_bounds_that_are_amounts_are_named_as_amounts():
    problem = Problem(ingredients=[{"name": "A", "lower": 0.3}, {"name": "B"}], batch_size=0.01, stated_in="amount")
    with pytest.raises(ProblemError, match=r"the minimum of A \(3 g\) and the constraint B >= 8 g"):
        space_of(with_rules(problem, "B >= 8 g"))


def test_an_abbreviation_is_no_compound_unless_a_rule_names_it():
    table = "Material,SiO2 (%),Al2O3 (%),VOC (%)\nFrit,66,18,0\nKaolin,46,38,0\nQuartz,99,0,0\nMedium,0,0,80\n"
    problem = read_problem(Source("glaze.csv", table.encode()), constraints=["SiO2 >= 70 mol%"])[0]
    silica, alumina = (0.6 * 66 + 0.1 * 46 + 0.2 * 99) / 60.083, (0.6 * 18 + 0.1 * 38) / 101.96
    stated = stated_rules(problem)["SiO2 >= 70 mol%"].measure
    assert stated.of(np.array([0.6, 0.1, 0.2, 0.1])) == pytest.approx(100 * silica / (silica + alumina), abs=0.01)
    assert "A content's mol% is its share of the moles of SiO2 and Al2O3." in list(assumptions(problem))


def test_a_chain_of_any_length_orders_its_ingredients():
    problem = with_rules(Problem(ingredients=[{"name": name} for name in "ABCD"]), "A >= B >= C >= D")
    assert [rule.coefficients for rule in problem.constraints] == [
        {"A": 1, "B": -1},
        {"B": 1, "C": -1},
        {"C": 1, "D": -1},
    ]
    assert Draft.of(problem).constraints == "A >= B >= C >= D"
