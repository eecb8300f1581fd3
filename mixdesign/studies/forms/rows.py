"""The form's ingredient table. Its cells hold text, which is read as a file's cells are."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import field_validator

from mixdesign.files.readers.cells.quantities import (
    NumberReader,
    Quantity,
    in_unit,
    price_per,
    share_of_run,
    with_basis,
    written,
)
from mixdesign.files.readers.cells.sheet import Cell, tidy_text
from mixdesign.files.readers.ingredients.bounds import (
    free_maximums,
    is_a_ratio,
    ratio_lines,
    says_the_rest,
    without_words,
)
from mixdesign.files.readers.ingredients.properties import content_name, read_content, read_property
from mixdesign.files.readers.ingredients.table import other_kind
from mixdesign.problem import phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import UNUSED
from mixdesign.problem.units import Item
from mixdesign.studies.forms.entries import Entry, Measures, Named, marks, tidy


@dataclass(frozen=True)
class Column:
    """Marks a field of `Row`, which has the name of the ingredient's field."""

    noun: str
    title: str  # may hold {unit} and {bound}
    explanation: str
    read: Callable[[Cell, Quantity, Measures, Item], float | None] | None  # None for a property
    folded: bool = False  # left off the first screen until some row uses it


def _bound(cell: Cell, found: Quantity, measures: Measures, item: Item) -> float | None:
    if _ratio(cell, found, measures):
        return None
    whole = measures.whole()
    share = share_of_run(cell, found, measures.unit, measures.batch(), item) if found.unit else found.value / whole
    if share > 1 + 1e-14:
        symbol = measures.bound_symbol
        typed = cell.text if found.unit else f"{cell.text} {symbol}"
        raise ProblemError(f"{cell.address} is {typed}. Enter a value from 0 to {phrases.amount(whole, symbol)}.")
    return min(float(f"{share:.15g}"), 1.0)


def _ratio(cell: Cell, found: Quantity | None, measures: Measures) -> Quantity | None:
    """The bound with its unit, if it is no plain share of the batch."""
    found = found and with_basis(cell, found)._replace(unit=with_basis(cell, found).unit or measures.bound_symbol)
    return found if found and is_a_ratio(found.unit, measures.unit) else None


def _amount(cell: Cell, found: Quantity, measures: Measures, item: Item) -> float:
    return in_unit(cell, found, measures.unit, item)


def _price(cell: Cell, found: Quantity, measures: Measures, item: Item) -> float:
    return price_per(cell, found, measures.unit, item=item)


class Row(Named):
    lower: Annotated[
        str, Column("minimum", "Min ({bound})", "The least that any blend may hold. Empty means none.", _bound)
    ] = ""
    upper: Annotated[
        str, Column("maximum", "Max ({bound})", "The most that any blend may hold. Empty means no limit.", _bound)
    ] = ""
    stock: Annotated[
        str,
        Column("stock", "Stock ({unit})", "What is on the shelf now: 2.5 or 500 g. Empty means unlimited.", _amount),
    ] = ""  # at the last count
    price: Annotated[
        str, Column("price", "Price per {unit}", "Only for purchase advice. Empty means it cannot be bought.", _price)
    ] = ""
    pack: Annotated[
        str, Column("pack", "Pack ({unit})", "The size of one pack. Empty means any amount.", _amount, True)
    ] = ""
    optional: bool = False
    balance: bool = False
    density: Annotated[
        str, Column("density", "Density (kg/L)", "For bounds, rules, stock or prices by volume.", None, True)
    ] = ""
    molar_mass: Annotated[str, Column("molar mass", "Molar mass (g/mol)", "For mol% and at%.", None, True)] = ""
    group: str = ""
    material: str = ""  # its id on the lab's shelf, whose stock, price and pack then count
    contents: dict[str, str] = {}  # noqa: RUF012 (by their headings, such as 'Solids (%)')

    @field_validator("name", "lower", "upper", "stock", "price", "pack", "density", "molar_mass", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        """Studies of the first release hold numbers."""
        return "" if value is None else written(value) if isinstance(value, int | float) else value

    @classmethod
    def of(cls, ingredient: Mapping[str, Any], measures: Measures, percentages: Collection[str] = ()) -> "Row":
        """`percentages` are the contents that are shares."""
        own = {field: x for field, x in ingredient.items() if x is not None}
        for end, unset in (("lower", 0), ("upper", 1)):
            own[end] = tidy(own.get(end, unset) * measures.whole())
            if is_a_ratio(measures.bound_symbol, measures.unit):
                own[end] = "" if own[end] == 100 * unset else f"{written(own[end])} %"
        for field in (field for field in ("stock", "pack") if field in own and "stocked_in" in own):
            amount = units.convert(own[field], measures.unit, own["stocked_in"], ingredient)
            own[field] = f"{written(float(f'{amount:.13g}'))} {own['stocked_in']}"
        own["contents"] = {
            f"{name} (%)" if name in percentages else name: written(tidy(100 * x) if name in percentages else x)
            for name, x in own.get("contents", {}).items()
        }
        return cls(**own)

    @property
    def is_blank(self) -> bool:
        return not any(getattr(self, field).strip() for field in ("name", *COLUMNS))

    @property
    def says_the_rest(self) -> bool:
        return any(says_the_rest(Cell("", tidy_text(text))) for text in (self.lower, self.upper))

    def cells(self) -> dict[str, Cell]:
        owner = f"{self.name:.40}".strip() or "an ingredient"
        typed = {field: tidy_text(getattr(self, field)) for field in COLUMNS}
        return {
            field: without_words(Cell(f"The {COLUMNS[field].noun} of {owner}", text), [])
            if COLUMNS[field].read is _bound
            else Cell(f"The {COLUMNS[field].noun} of {owner}", "" if text.casefold() == "unlimited" else text)
            for field, text in typed.items()
        }


COLUMNS: dict[str, Column] = marks(Row, Column)
ENDS = ("lower", "upper")


Typed = dict[str, tuple[Cell, Quantity | None]]


def _typed(rows: Sequence[Row], fields: Sequence[str]) -> list[tuple[Item, Typed]]:
    """Each row's name and properties, and the numbers in these of its cells."""
    cells = [row.cells() for row in rows]
    reader = NumberReader((cell for row in cells for cell in row.values()), ",", typed=True)
    return [
        (
            {"name": row.name, "optional": row.optional or None, "group": row.group.strip() or None}
            | {key: read_property(own[key], key, reader) for key in units.PROPERTY_UNITS},
            {key: (own[key], reader.read(own[key])) for key in fields},
        )
        for row, own in zip(rows, cells, strict=True)
    ]


def _contents(rows: Sequence[Row]) -> list[dict[str, float]]:
    found: list[dict[str, float]] = [{} for _ in rows]
    for heading in dict.fromkeys(heading for row in rows for heading in row.contents):
        cells = [Cell(f"{heading:.40} of {row.name:.40}", tidy_text(row.contents.get(heading, ""))) for row in rows]
        values = read_content(heading, cells, NumberReader(cells, ",", typed=True), [])
        for own, value in zip(found, values, strict=True):
            own |= {} if value is None else {content_name(heading): value}
    return found


def read_rows(rows: Sequence[Row], measures: Measures) -> list[dict[str, Any]]:
    """Each row as an ingredient of a problem file."""
    readers = {key: column.read for key, column in COLUMNS.items() if column.read}
    rests = [row for row in rows if row.says_the_rest]
    balances = [row for row in rows if row.balance] or (rests if len(rests) == 1 else [])
    return [
        {
            **item,
            "balance": row in balances or None,
            "contents": contents or None,
            "stocked_in": other_kind([own["stock"][1], own["pack"][1]], measures.unit),
        }
        | {key: readers[key](cell, found, measures, item) for key, (cell, found) in own.items() if found}
        for row, (item, own), contents in zip(rows, _typed(rows, list(readers)), _contents(rows), strict=True)
    ]


def ratio_bounds(rows: Sequence[Row], measures: Measures) -> tuple[list[str], str | None]:
    """The bounds that are no shares of the batch, as rules. And the unit of the first."""
    typed = [(item, [_ratio(*own[end], measures) for end in ENDS]) for item, own in _typed(rows, ENDS)]
    lines = [line for item, ends in typed if item["name"].strip() for line in ratio_lines(item, *ends)]
    return lines, next((found.unit for _, ends in typed for found in ends if found), None)


def stock_units(rows: Sequence[Row]) -> dict[str, str]:
    """By id, for the rows whose stock names its unit."""
    stocks = (own["stock"][1] for _, own in _typed(rows, ["stock"]))
    return {row.id: found.unit for row, found in zip(rows, stocks, strict=True) if found and found.unit in units.UNITS}


def shared_unit_of_bounds(rows: Sequence[Row]) -> str | None:
    """If every bound above 0 names it."""
    bounds = [own[end] for _, own in _typed(rows, ENDS) for end in ENDS]
    named = {with_basis(cell, found).unit for cell, found in bounds if found and found.value}
    return named.pop() if len(named) == 1 else None


def maximum_amounts(rows: Sequence[Row], measures: Measures) -> list[float] | None:
    """If every bound is an amount, and every ingredient has a maximum."""
    typed = _typed(rows, ENDS)
    bounds = [own[end] for end in ENDS for _, own in typed]
    with_units = [(cell, found and found._replace(unit=found.unit or measures.bound_symbol)) for cell, found in bounds]
    return free_maximums([item for item, _ in typed], with_units, measures.unit)


def in_other_measures(rows: Sequence[Row], old: Measures, new: Measures) -> list[Row]:
    """The same bounds, written the other way."""
    shares = (
        {end: _bound(cell, found, old, item) for end, (cell, found) in own.items() if found}
        for item, own in _typed(rows, ENDS)
    )
    return [
        row.changed(**{end: tidy(x * new.whole()) for end, x in own.items() if x is not None})
        for row, own in zip(rows, shares, strict=True)
    ]


def rows_of(ingredients: Sequence[Any], measures: Measures) -> list[Row]:
    items = [own for item in ingredients if (own := dict(item))["name"] != UNUSED]
    values = [pair for item in items for pair in (item.get("contents") or {}).items()]
    percentages = {name for name, _ in values} - {name for name, x in values if not 0 <= x <= 1}
    return [Row.of(item, measures, percentages) for item in items]


INGREDIENTS = Entry(
    "ingredients", rows_of, lambda rows, measures: read_rows([x for x in rows if not x.is_blank], measures)
)
