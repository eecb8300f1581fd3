import pytest

from mixdesign import ProblemError
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.forms.rows import IngredientRow
from mixdesign.studies.forms.runs import Run
from mixdesign.studies.notebook.cells import new_change_id
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.notebook.pasting import paste
from mixdesign.studies.notebook.sheets import sheet_of
from mixdesign.studies.project.run_table import RunTable
from tests.stored import grams

RUNS = [Run(amounts=grams(400, 600), values={"y": "1"}), *[Run(amounts=grams(500, 500))] * 2]
STUDY = Draft(
    rows=[IngredientRow(name="Oil", stock="2"), IngredientRow(name="Wax", stock="3")],
    responses=[ResponseForm(key="y", name="Gloss", unit="GU"), ResponseForm(key="z", name="Tack")],
    runs=RUNS,
)


def pasted(text, table, row, key, how="replace"):
    notebook = Notebook.of(STUDY)
    sheet = sheet_of(notebook, table)
    keys = [column.key for column in sheet.columns]
    found = paste(notebook, sheet, text, str(row), keys[keys.index(key) :], new_change_id(), how)
    return notebook.after(found.edits).draft, found


def gloss(draft):
    return [run.values.get("y") for run in draft.runs]


@pytest.mark.parametrize(
    ("text", "expected", "doubt"),
    [
        ("5\n6\n7", ["1", "5", "6", "7"], ""),
        ("5\r\n\r\n7\r\n", ["1", "5", None, "7"], ""),
        ("failed\n5,1; 5,3", ["1", "failed", "5,1; 5,3"], ""),
        ("Gloss (GU)\n5\n6", ["1", "5", "6"], ""),
        ("tack\tGLOSS\n9\t5", ["1", "5", None], ""),
        ("Run\tGloss\n3\t6\n2\t5\n4\t7", ["1", "5", "6", "7"], ""),
        ("Shine\n5\n6", ["1", "5", "6"], "'Shine' is taken for a header"),
        ("Gloss\tOperator\n5\tNight shift", ["1", "5", None], "'Operator' is left out"),
        ("Gloss (%)\tTack\n5\t9", ["1", None, None], "the table has it in GU"),
        ("5\t9\tok\tno\tJar 2\tMade\tmore", ["1", "5", None], "1 value on the right"),
        ("Gloss\tStatus\n5\tsoon", ["1", "5", None], "takes only planned, made or failed"),
    ],
)
def test_values_go_to_their_runs_and_whatever_is_left_out_is_named(text, expected, doubt):
    draft, found = pasted(text, "runs", 1, "values/y")
    assert (gloss(draft), found.clashes) == (expected, [])
    assert [doubt in each for each in found.doubts] == ([True] if doubt else [])


@pytest.mark.parametrize(
    ("how", "expected"),
    [("replace", ["5", "6", None]), ("fill", ["1", "6", None]), ("append", ["1", None, None, "5", "6"])],
)
def test_a_value_that_is_there_is_replaced_only_by_choice(how, expected):
    draft, found = pasted("5\n6", "runs", 0, "values/y", how)
    assert gloss(draft) == expected
    assert [clash[1:] for clash in found.clashes] == ([] if how == "append" else [("1", "5")])


def test_amounts_keep_their_headers_unit_and_the_plan_stays():
    draft, _ = pasted("Run\tOil (kg)\tWax (g)\n2\t0.498\t500.00", "runs", 0, "actual/0")
    assert (RunTable(draft).amounts[1].tolist(), draft.runs[1].amounts) == ([498, 500], grams(500, 500))


def test_under_a_header_ingredients_go_by_name():
    draft, _ = pasted("Stock (g)\tMaterial\tOptional\n500\tGum\tyes\n\twax\tx", "ingredients", 0, "name")
    found = [
        (item.name, item.stock, row.optional)
        for item, row in zip(
            draft.changed(rows=[row.changed(optional=False) for row in draft.rows]).to_problem().ingredients,
            draft.rows,
            strict=True,
        )
    ]
    assert found == [("Oil", 2, False), ("Wax", 3, True), ("Gum", 0.5, True)]


@pytest.mark.parametrize("name", ["Chicken stock", "Low fat milk", "Price's wax", '5" flakes'])
def test_an_ingredient_is_not_taken_for_a_header(name):
    for text in (f"{name}\nGum", f"{name}\t10\nGum\t5"):
        draft, _ = pasted(text, "ingredients", "new", "name")
        assert [row.name for row in draft.rows] == ["Oil", "Wax", name, "Gum"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Run\tGloss\n7\t5", "has no run 7, and the next new run is 4"),
        ("Run\tGloss\n2\t5\n2\t6", "two lines are for run 2"),
        ("5\n" * 5000, "is the limit"),
        ("\t\n\t", "cells are empty"),
    ],
)
def test_a_paste_that_cannot_be_placed_changes_nothing(text, message):
    with pytest.raises(ProblemError, match=message):
        pasted(text, "runs", 0, "values/y")
