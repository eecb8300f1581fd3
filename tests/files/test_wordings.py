"""What an ingredient table's columns are, and what happens where that is not clear."""

import pytest

import mixdesign
from mixdesign import ProblemError
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.problem_file import read_problem
from mixdesign.files.readers.source import Source
from mixdesign.problem.notes import Caution
from tests.problems import make

BODY = "Resin,30,60,2500,4\nPigment,5,20,500,9\n"
EXPECTED = make((0.3, 0.6, 2.5, 4), (0.05, 0.2, 0.5, 9), names=["Resin", "Pigment"])


def read(text, schema=None, **options):
    return read_problem(Source("table", text.encode()), schema, **options)


@pytest.mark.parametrize(
    "header",
    [
        "Material,Low,High,Stock (g),Price",
        "Material,Min wt%,Max wt%,On hand [g],Cost per kg",
        "Component,Lower limit (% w/w),Upper limit (% w/w),Qty available g,Unit cost (€/kg)",
        "Raw material,Min. % (w/w),Max. % (w/w),Inventory in grams,$/kg",
        "Item,LB,UB,stock_g,price_per_kg",
        "Factor,Low level,High level,Amount in stock (g),Purchase price EUR",
        "Excipient,MinPercent,MaxPercent,Remaining (g),EUR/kg",
        "Rohstoff,Untergrenze (Gew.-%),Obergrenze (Gew.-%),Bestand (g),Preis pro kg",
        "Ingrédient,Mínimo,Máximo,Disponible (g),Coût",
        "Our stuff,From (%),To (%),Current stock level (g),Cost",
        "Name,% min,% max,Stock / g,Price (kg)",
        "Name,Minimum inclusion (%),Maximum inclusion (%),Stock g,Price",
        "Name,Range (%),,Stock,Price\n,Min,Max,(g),",
        "Details,Values,,,\nName,Min,Max,Stock (g),Price",
    ],
)
def test_the_usual_wordings(header):
    assert read(f"{header}\n{BODY}")[0] == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "Name,Range (%),Stock,Price\nResin,30-60,2.5,4\nPigment,5 to 20,0.5,9\n",
        "Name;Min-Max;Stock;Price\nResin;30 – 60 %;2,5;4\nPigment;5%-20%;0,5;9\n",
        "Name,Min,Max,Stock,Unit,Price per kg\nResin,30,60,2.5,kg,4\nPigment,5,20,500,g,9\n",
        "Ingredient,Resin,Pigment\nMin (%),30,5\nMax (%),60,20\nStock (kg),2.5,0.5\nPrice,4,9\n",
        "No,Name,Min,Max,Stock,Price,Min stock,Max temperature\n1,Resin,30,60,2.5,4,1,80\n2,Pigment,5,20,0.5,9,1,90\n",
        "Name,Min,Max,Stock,Price\nResin,30,60,2.5,4\nPigment,5,20,0.5,9\nAverage,17.5,40,1.5,6.5\n",
    ],
    ids=["ranges", "ranges with units", "a column of units", "sideways", "look-alikes", "a mean"],
)
def test_other_layouts(text):
    assert read(text)[0] == EXPECTED


def test_the_rest_in_words_sets_no_bound():
    problem, notes = read("Name,Min (%),Max (%)\nSalt,-,5\nWater,q.s.,to 100\n")
    assert problem == make((0, 0.05), (), names=["Salt", "Water"]).with_balance("Water")
    assert any("makes up the rest" in note for note in notes)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Name,Alpha,Omega\nA,10,60\nB,40,90\n", {"Alpha": "min", "C": "upper"}),
        ("Name,Min,Plafond\nA,10,60\nB,40,90\n", {"plafond": "max"}),
        ("Name,Min,Max,Legal max\nA,10,100,60\nB,40,100,90\n", {"Legal max": "max"}),
        ("Name,Min,Max,Shed (kg)\nA,10,60,3\nB,40,90,2\n", {"4": "ignore"}),
        ("Name,Min,Max,Quantity\nA,10,60,3\nB,40,90,2\n", {"Quantity": "ignore"}),
        ("Name,Min,Maxx\nA,10,60\nB,40,90\n", {"Maxx": "max"}),
        ("A,10,60\nB,40,90\n", {"A": "name", "B": "min", "C": "max"}),
    ],
)
def test_a_column_that_may_limit_the_design_is_asked_about(text, columns):
    with pytest.raises(ProblemError, match=r"(headers seen are 'Name', |has no headers).*--column"):
        read(text)
    assert read(text, Schema(columns=columns))[0] == make((0.1, 0.6), (0.4, 0.9))


def test_every_unused_column_is_named():
    notes = read("Name,Supplier,Min,Max,pH,\nA,x,10,60,1.2,old\nB,y,40,90,0.9,\n")[1]
    assert "Not used: the columns 'Supplier', 'pH' and 'F'." in notes


def test_the_user_can_set_the_scale(tmp_path):
    (tmp_path / "t.csv").write_text("Name,Low,Top\nA,0.2,0.8\nB,0.5,1\n")
    options = {"columns": {"Top": "max"}, "batch_size": 2}
    for scale, upper in (("proportions", 0.8), ("percent", 0.008), ("amounts", 0.4)):
        assert mixdesign.load_problem(tmp_path / "t.csv", scale=scale, **options).ingredients[0].upper == upper
    with pytest.raises(ProblemError, match=r'columns=\{"Top": "max"\}'):
        mixdesign.load_problem(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("schema", "message"),
    [
        (Schema(columns={"Lw": "min"}), "no column 'Lw'. The headers seen are 'Name' and 'Low'"),
        (Schema(columns={"Low": "mni"}), "cannot be 'mni'"),
        (Schema(sheet="Data"), "not a workbook"),
        (Schema(scale="pseudocomponents"), "Bounds cannot be pseudocomponents"),
    ],
)
def test_a_wrong_layout_is_refused(schema, message):
    with pytest.raises(ProblemError, match=message):
        read("Name,Low\nA,10\nB,10\n", schema)


def test_gallons():
    text = "name,min (gal),max (gal),stock (L)\nA,15,30,378.5411784\nB,20,35,\n"
    in_litres, notes = read(text, batch_size="50 gal")
    assert in_litres.ingredients[0].lower == pytest.approx(0.3)
    assert any("US gallons" in note for note in notes)
    imperial = read(text.replace("(gal)", "(imp gal)").replace("(L)", "(UK gal)"), batch_size="50 imperial gallons")[0]
    assert (imperial.unit, imperial.batch_size, imperial.ingredients[1].upper) == ("imp gal", 50, 0.7)


@pytest.mark.parametrize("unit", ["phr", "baker's %"])
def test_parts_per_hundred_are_ratios_to_the_base(unit):
    problem = read(f"name,min ({unit}),max ({unit})\nBase,100,100\nFiller,20,160\nOil 2,,10\n")[0]
    assert [(rule.coefficients, rule.lower, rule.upper) for rule in problem.constraints] == [
        ({"Filler": 1, "Base": -0.2}, 0, None),
        ({"Filler": 1, "Base": -1.6}, None, 0),
        ({"Oil 2": 1, "Base": -0.1}, None, 0),
    ]
    with pytest.raises(ProblemError, match="which ingredient that is"):
        read(f"name,min ({unit}),max ({unit})\nBase,80,100\nFiller,20,60\n")


@pytest.mark.parametrize(("share", "unit", "lacking"), [("mol%", "mol", "molar mass"), ("% v/v", "L", "density")])
def test_shares_that_are_not_by_weight_cannot_draw_on_a_stock_by_weight(share, unit, lacking):
    problem = read(f"name,min ({share})\nA,30\nB,5\n")[0]
    assert (problem.unit, problem.ingredients[0].lower) == (unit, 0.3)
    stocked = f"name,min ({share}),stock (kg)\nA,30,1\nB,5,1\n"
    assert read(stocked.replace("kg", unit))[0].unit == unit
    with pytest.raises(ProblemError, match=lacking):
        read(stocked)
    assert read(stocked, Schema(scale="percent"))[0].unit == "kg"


def test_a_mixture_that_is_part_of_a_recipe():
    text = "name,min (%),max (%)\nOil,4,9\nWax,1,5\nGum,1,4\n"
    with pytest.raises(ProblemError, match=r"add a constraint such as Oil \+ Wax \+ Gum = 12%"):
        mixdesign.solve(read(text, max_runs=10)[0])
    problem = read(text, max_runs=10, constraints=["Oil + Wax + Gum = 12%"])[0]
    result = mixdesign.solve(problem, effort="quick")
    assert result.to_frame().iloc[:, :3].sum(axis=1).tolist() == pytest.approx([0.12] * len(result.to_frame()))
    assert result.average_variance == pytest.approx(0.3722, rel=2e-3)
    with pytest.raises(ProblemError, match="cannot make up 20 %"):
        read(text, constraints=["Oil + Wax + Gum = 20%"])


@pytest.mark.parametrize("step", ["0.1", "10%", "0,7 g"])
def test_a_step_in_any_unit(step):
    assert read("name\nA\nB\n", batch_size="7 g", step=step)[0].step == 0.1


def test_unlimited_stock_is_a_warning():
    assert [type(note) for note in read("name,stock\nA,\nB,2\n")[1]] == [Caution]


def test_beside_one_bound_only_a_column_that_could_be_the_other_is_asked_about():
    with pytest.raises(ProblemError, match="'Top' may limit"):
        read("Name,Low,Top\nOil,4,9\nWax,1,5\n")
    assert read("Name,Low,Gravity\nOil,40,0.9\nWax,10,0.8\n")[0].names == ["Oil", "Wax"]


def test_a_heading_above_a_header_can_change_its_meaning():
    assert read("Name,Stock,\n,Min,Current\nA,1,5\nB,2,6\n")[0] == make((0, 1, 5), (0, 1, 6))


@pytest.mark.parametrize(
    "text",
    [
        "Name,Stock (kg),Pack size (g),Price\nA,1,500,4\nB,1,,2\n",
        "Name,Stock (kg),Bag,Price per bag\nA,1,500 g,2\nB,1,,2 €/kg\n",
        "Name,Stock,Container,Pack,Price\nA,1,glass,0.5,4\nB,1,tin,,2\n",
    ],
)
def test_packs(text):
    assert [(item.pack, item.price) for item in read(text)[0].ingredients] == [(0.5, 4), (None, 2)]
