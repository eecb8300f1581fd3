import datetime

import pytest

from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.inventory import read_inventory
from mixdesign.files.readers.source import Source
from mixdesign.files.writers.spreadsheet import csv_bytes, xlsx_bytes
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.shelf.inventory import inventory_table, take_in, update_for
from mixdesign.studies.shelf.records import ShelfEntry
from mixdesign.studies.storage.store import Store, database_path, new_id
from tests.problems import HOSTILE

TABLE = f"""Raw material;Vendor;Batch no.;Best before;On hand;Unit;Price per kg;Pack (kg);Density;Solids (%)
Xanthan;North;X-1;31.03.2099;150;g;18,5;1;;100
Xanthan;North;X-2;01.02.2098;0,5;kg;18,5;1;;100
Oil;South;;;2,5;L;6;;0,92;
{HOSTILE[1]};;;;0;kg;;;;
"""


def read(text, unit=None):
    return read_inventory(Source("stock.csv", text.encode()), Schema(option=None), unit)


def imported(store, inventory):
    with store.shelf(write=True) as shelf:
        take_in(shelf, inventory, new_id(), "")
        return {material.name: shelf.holding(material) for material in shelf.search()}


def test_a_labs_table_gives_its_materials_and_lots():
    found = imported(Store(database_path()), read(TABLE))
    gum, oil = found["Xanthan"], found["Oil"]
    assert gum.lots == [("X-2", 500, datetime.date(2098, 2, 1)), ("X-1", 150, datetime.date(2099, 3, 31))]
    assert gum.material[2:] == ("g", "North", 0.0185, 1000, {"contents": {"Solids": 1}})
    assert (oil.on_hand, oil.material.unit, oil.material.price) == (2.5, "L", pytest.approx(6 * 0.92))


def test_importing_again_doubles_nothing_and_does_not_bring_back_what_was_used():
    store = Store(database_path())
    oil = imported(store, read(TABLE))["Oil"].material
    with store.shelf(write=True) as shelf:
        shelf.enter([ShelfEntry(oil.id, "use", 1)], "spilt", "")
        assert not any(update_for(shelf, read(TABLE)))
    assert imported(store, read(TABLE.replace(";2,5;", ";1,25;")))["Oil"].on_hand == 1.25
    assert imported(store, read("Name,Stock (g)\nXanthan,600"))["Xanthan"].on_hand == 600
    assert imported(store, read("Name,Lot,Stock (L)\nOil,A,1"))["Oil"].on_hand == 1


@pytest.mark.parametrize("name", ["shelf.csv", "shelf.xlsx"])
def test_the_export_reads_back_as_the_same_shelf(name, tmp_path):
    store, other = Store(database_path()), Store(tmp_path / "other.sqlite")
    first = imported(store, read(TABLE))
    with store.shelf() as shelf:
        table = inventory_table(shelf)
        content = csv_bytes(table) if name.endswith("csv") else xlsx_bytes({"Shelf": table})
        inventory = read_inventory(Source(name, content), Schema(option=None))
        assert not any(update_for(shelf, inventory))
    again = imported(other, inventory)
    assert [(x.material[1:], x.lots) for x in again.values()] == [(x.material[1:], x.lots) for x in first.values()]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Name,Stock (kg)\nOil,1\nWax,2\noil ,3", "Row 2 and row 4 both list"),
        ("Name,Stock (kg)\nOil,-1", "negative"),
        ("Name,Stock\nOil,1", "no unit"),
        ("Name,Stock,Unit\nOil,1,drums", "no unit of weight or volume"),
        ("Name,Lot,Expiry,Stock (kg)\nOil,A,03/04/2099,1", "the day or the month first"),
        ("Name,Lot,Expiry,Stock (kg)\nOil,A,soon,1", "no date"),
    ],
)
def test_a_doubtful_table_names_its_cause(text, cause):
    with pytest.raises(ProblemError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        ("03/04/2099 25/04/2099", (2099, 4, 3)),
        ("03/04/2099 04/25/2099", (2099, 3, 4)),
        ("02/2099 2099-01-05", (2099, 2, 28)),
    ],
)
def test_a_column_of_dates_shows_its_own_order(dates, first):
    rows = "".join(f"\nOil,L{at},{date},1" for at, date in enumerate(dates.split()))
    (lines,) = read(f"Name,Lot,Expiry,Stock{rows}", "kg").by_material.values()
    assert lines[0].expiry == datetime.date(*first)
