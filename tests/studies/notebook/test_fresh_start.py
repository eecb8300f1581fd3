import pytest

from mixdesign.examples import examples
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.fractions import fractions_hint
from mixdesign.studies.forms.rows import IngredientRow
from mixdesign.studies.notebook.cells import Change
from mixdesign.studies.notebook.consequences import with_consequences
from mixdesign.studies.notebook.fresh_start import paste_over_example
from mixdesign.studies.notebook.notebook import Notebook

FLOURS = Notebook.of(Draft.new(next(iter(examples().values()))))
KEYS = ["name", "lower", "upper", "stock", "price"]


def pasted(text, row=0):
    start = [*FLOURS.rows("ingredients"), "new"][row]
    found = paste_over_example(FLOURS, text, start, KEYS, "v")
    return found and FLOURS.after(with_consequences(FLOURS, Change("v", found.edits)).edits).draft


@pytest.mark.parametrize(("header", "row"), [("Name\tMin\tMax\n", 0), ("Name\tMin\tMax\n", 3), ("", 0)])
def test_nothing_of_the_example_stays(header, row):
    draft = pasted(f"{header}Oil\t10\t60\nWheat\t5\t90", row)
    assert [(x.name, x.lower, x.upper, x.stock, x.price) for x in draft.rows] == [
        ("Oil", "10", "60", "", ""),
        ("Wheat", "5", "90", "", ""),
    ]
    assert (draft.name, draft.weigh_to, draft.model) == ("", "", "flexible")


@pytest.mark.parametrize(("text", "row"), [("Oats\t0\t20\nCorn\t0\t20", 3), ("Name\tStock\nRye\t9\nWheat\t8", 0)])
def test_further_ingredients_and_new_figures_go_into_the_example(text, row):
    assert pasted(text, row) is None


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Name\tMin (phr)\tMax (phr)\nRubber\t100\t100\nBlack\t30\t60\nOil\t0\t10", "phr"),
        ("Name\tMin\tMax\nOil\t300 g\t700 g\nWax\t100 g\t900 g", "amount"),
        ("Name\tMin\tMax\nOil\t300 g\t70\nWax\t10\t90", "percent"),
    ],
)
def test_the_heading_follows_a_unit_that_all_pasted_bounds_have(text, unit):
    assert pasted(text).bounds_unit == unit


@pytest.mark.parametrize(
    ("bounds", "is_doubtful"),
    [
        ([("0.3", "100"), ("0", "100"), ("0,2", "")], True),
        ([("0.1", "0.6"), ("0.2", "1")], True),
        ([("0.15", "0.5"), ("65", "88")], False),
        ([("0.3 %", ""), ("", "")], False),
        ([("0.8", ""), ("0.7", ""), ("", "")], False),
        ([("0", "100"), ("", "")], False),
    ],
)
def test_bounds_that_look_like_fractions_get_a_hint(bounds, is_doubtful):
    rows = [IngredientRow(name=f"x{at}", lower=lower, upper=upper) for at, (lower, upper) in enumerate(bounds)]
    assert bool(fractions_hint(rows, "percent")) == is_doubtful


def test_the_hints_remedy_writes_them_in_percent():
    draft = Draft(
        rows=[IngredientRow(name="A", lower="0.3", upper="100"), IngredientRow(name="B", lower="0,07", upper="1")]
    )
    (remedy,) = fractions_hint(draft.rows, "percent").remedies
    assert [(row.lower, row.upper) for row in draft.with_remedy(remedy).rows] == [("30", "100"), ("7", "100")]
