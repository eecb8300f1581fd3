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
from mixdesign.problem.options import ShareUnit
from mixdesign.problem.records import UNUSED
from mixdesign.problem.typed_rules import bounds_in
from mixdesign.problem.units import Item
from mixdesign.studies.forms.entries import FieldBinding, Measures, Named, annotations_of, tidy


@dataclass(frozen=True)
class NumberField:
    """Annotates a field of an ingredient's row that holds a number. It has the name of the ingredient's field."""

    noun: str
    title: str  # may hold {unit} and {bound}
    explanation: str
    read: Callable[[Cell, Quantity, Measures, Item], float | None] | None  # None for a property
    folded: bool = False  # left off the first screen until some row uses it


def _bound(cell: Cell, quantity: Quantity, measures: Measures, item: Item) -> float | None:
    if _ratio(cell, quantity, measures):
        return None
    whole = measures.whole()
    share = (
        share_of_run(cell, quantity, measures.unit, measures.batch(), item) if quantity.unit else quantity.value / whole
    )
    if share > 1 + 1e-14:
        symbol = measures.bound_symbol
        typed = cell.text if quantity.unit else f"{cell.text} {symbol}"
        raise ProblemError(f"{cell.address} is {typed}. Enter a value from 0 to {phrases.amount(whole, symbol)}.")
    return min(float(f"{share:.15g}"), 1.0)


def _ratio(cell: Cell, quantity: Quantity | None, measures: Measures) -> Quantity | None:
    """The bound with its unit, if it is no plain share of the batch."""
    if quantity is None:
        return None
    quantity = with_basis(cell, quantity)
    quantity = quantity._replace(unit=quantity.unit or measures.bound_symbol)
    return quantity if is_a_ratio(quantity.unit, measures.unit) else None


def _amount(cell: Cell, quantity: Quantity, measures: Measures, item: Item) -> float:
    return in_unit(cell, quantity, measures.unit, item)


def _price(cell: Cell, quantity: Quantity, measures: Measures, item: Item) -> float:
    return price_per(cell, quantity, measures.unit, item=item)


class IngredientRow(Named):
    lower: Annotated[
        str, NumberField("minimum", "Min ({bound})", "The least that any blend may hold. Empty means none.", _bound)
    ] = ""
    upper: Annotated[
        str, NumberField("maximum", "Max ({bound})", "The most that any blend may hold. Empty means no limit.", _bound)
    ] = ""
    stock: Annotated[
        str,
        NumberField(
            "stock", "Stock ({unit})", "What is on the shelf now: 2.5 or 500 g. Empty means unlimited.", _amount
        ),
    ] = ""  # at the last count
    price: Annotated[
        str,
        NumberField("price", "Price per {unit}", "Only for purchase advice. Empty means it cannot be bought.", _price),
    ] = ""
    pack: Annotated[
        str, NumberField("pack", "Pack ({unit})", "The size of one pack. Empty means any amount.", _amount, folded=True)
    ] = ""
    optional: bool = False
    balance: bool = False
    density: Annotated[
        str,
        NumberField("density", "Density (kg/L)", "For bounds, rules, stock or prices by volume.", None, folded=True),
    ] = ""
    molar_mass: Annotated[
        str, NumberField("molar mass", "Molar mass (g/mol)", "For mol% and at%.", None, folded=True)
    ] = ""
    group: str = ""
    material: str = ""  # its id on the lab's shelf, whose stock, price and pack then count
    contents: dict[str, str] = {}  # noqa: RUF012 (by their headings, such as 'Solids (%)')

    @field_validator("name", "lower", "upper", "stock", "price", "pack", "density", "molar_mass", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        """Studies of the first release hold numbers."""
        if value is None:
            return ""
        return written(value) if isinstance(value, int | float) else value

    @classmethod
    def of(
        cls, ingredient: Mapping[str, Any], measures: Measures, percentages: Collection[str] = ()
    ) -> "IngredientRow":
        """`percentages` are the contents that are shares."""
        fields = {field: value for field, value in ingredient.items() if value is not None}
        for end, unset in (("lower", 0), ("upper", 1)):
            fields[end] = tidy(fields.get(end, unset) * measures.whole())
            if is_a_ratio(measures.bound_symbol, measures.unit):
                fields[end] = "" if fields[end] == 100 * unset else f"{written(fields[end])} %"
        if "stocked_in" in fields:
            for field in ("stock", "pack"):
                if field in fields:
                    amount = units.convert(fields[field], measures.unit, fields["stocked_in"], ingredient)
                    fields[field] = f"{written(float(f'{amount:.13g}'))} {fields['stocked_in']}"
        contents = {}
        for name, value in fields.get("contents", {}).items():
            if name in percentages:
                contents[f"{name} (%)"] = written(tidy(100 * value))
            else:
                contents[name] = written(value)
        fields["contents"] = contents
        return cls(**fields)

    @property
    def is_blank(self) -> bool:
        return not any(getattr(self, field).strip() for field in ("name", *COLUMNS))

    @property
    def says_the_rest(self) -> bool:
        return any(says_the_rest(Cell("", tidy_text(text))) for text in (self.lower, self.upper))

    def cells(self) -> dict[str, Cell]:
        owner = f"{self.name:.40}".strip() or "an ingredient"
        cells = {}
        for field, column in COLUMNS.items():
            address = f"The {column.noun} of {owner}"
            text = tidy_text(getattr(self, field))
            if field in ENDS:
                cells[field] = without_words(Cell(address, text), [])
            else:
                cells[field] = Cell(address, "" if text.casefold() == "unlimited" else text)
        return cells


COLUMNS: dict[str, NumberField] = annotations_of(IngredientRow, NumberField)
ENDS = ("lower", "upper")


Numbers = dict[str, tuple[Cell, Quantity | None]]  # one row's cells, by field, with what each holds


def _typed(rows: Sequence[IngredientRow], fields: Sequence[str]) -> list[tuple[Item, Numbers]]:
    """Each row's name and properties, and the numbers in these of its cells."""
    all_cells = [row.cells() for row in rows]
    reader = NumberReader((cell for cells in all_cells for cell in cells.values()), ",", typed=True)
    typed: list[tuple[Item, Numbers]] = []
    for row, cells in zip(rows, all_cells, strict=True):
        item: dict[str, Any] = {"name": row.name, "optional": row.optional or None, "group": row.group.strip() or None}
        item |= {field: read_property(cells[field], field, reader) for field in units.PROPERTY_UNITS}
        typed.append((item, {field: (cells[field], reader.read(cells[field])) for field in fields}))
    return typed


def _contents(rows: Sequence[IngredientRow]) -> list[dict[str, float]]:
    by_row: list[dict[str, float]] = [{} for _ in rows]
    for heading in dict.fromkeys(heading for row in rows for heading in row.contents):
        cells = [Cell(f"{heading:.40} of {row.name:.40}", tidy_text(row.contents.get(heading, ""))) for row in rows]
        values = read_content(heading, cells, NumberReader(cells, ",", typed=True), [])
        for contents, value in zip(by_row, values, strict=True):
            if value is not None:
                contents[content_name(heading)] = value
    return by_row


def read_rows(rows: Sequence[IngredientRow], measures: Measures) -> list[dict[str, Any]]:
    """Each row as an ingredient of a problem file."""
    readers = {field: column.read for field, column in COLUMNS.items() if column.read}
    rests = [row for row in rows if row.says_the_rest]
    balances = [row for row in rows if row.balance]
    if not balances and len(rests) == 1:
        balances = rests
    ingredients = []
    for row, (item, numbers), contents in zip(rows, _typed(rows, list(readers)), _contents(rows), strict=True):
        ingredient = {
            **item,
            "balance": True if row in balances else None,
            "contents": contents or None,
            "stocked_in": other_kind([numbers["stock"][1], numbers["pack"][1]], measures.unit),
        }
        for field, (cell, quantity) in numbers.items():
            if quantity:
                ingredient[field] = readers[field](cell, quantity, measures, item)
        ingredients.append(ingredient)
    return ingredients


def ratio_bounds(rows: Sequence[IngredientRow], measures: Measures) -> tuple[list[str], str | None]:
    """The bounds that are no shares of the batch, as rules. And the unit of the first."""
    typed = [(item, [_ratio(*numbers[end], measures) for end in ENDS]) for item, numbers in _typed(rows, ENDS)]
    lines = [line for item, ends in typed if item["name"].strip() for line in ratio_lines(item, *ends)]
    return lines, next((quantity.unit for _, ends in typed for quantity in ends if quantity), None)


def with_bounds_from_rules(row: IngredientRow, lines: Sequence[str], unit: ShareUnit) -> tuple[IngredientRow, str]:
    """A row without bounds takes those of the first rule that states them. Returns that line too, or an empty one."""
    if row.lower or row.upper:
        return row, ""
    for line in lines:
        if ends := bounds_in(line, row.name, unit):
            texts = {end: written(float(bound)) if bound else bound for end, bound in zip(ENDS, ends, strict=True)}
            return row.changed(**texts), line
    return row, ""


def stock_units(rows: Sequence[IngredientRow]) -> dict[str, str]:
    """The unit of each stock that names one, by its row's id."""
    named = {}
    for row, (_, numbers) in zip(rows, _typed(rows, ["stock"]), strict=True):
        _, quantity = numbers["stock"]
        if quantity and quantity.unit in units.UNITS:
            named[row.id] = quantity.unit
    return named


def shared_unit_of_bounds(rows: Sequence[IngredientRow]) -> str | None:
    """The unit that every bound above 0 names, if there is one."""
    bounds = [numbers[end] for _, numbers in _typed(rows, ENDS) for end in ENDS]
    named = {with_basis(cell, quantity).unit for cell, quantity in bounds if quantity and quantity.value}
    return named.pop() if len(named) == 1 else None


def maximum_amounts(rows: Sequence[IngredientRow], measures: Measures) -> list[float] | None:
    """The maximums, if every bound is an amount and every ingredient has a maximum."""
    typed = _typed(rows, ENDS)
    bounds = []
    for end in ENDS:
        for _, numbers in typed:
            cell, quantity = numbers[end]
            if quantity:
                quantity = quantity._replace(unit=quantity.unit or measures.bound_symbol)
            bounds.append((cell, quantity))
    return free_maximums([item for item, _ in typed], bounds, measures.unit)


def in_other_measures(rows: Sequence[IngredientRow], old: Measures, new: Measures) -> list[IngredientRow]:
    """The same bounds, written the other way."""
    converted = []
    for row, (item, numbers) in zip(rows, _typed(rows, ENDS), strict=True):
        shares = {end: _bound(cell, quantity, old, item) for end, (cell, quantity) in numbers.items() if quantity}
        bounds = {end: tidy(share * new.whole()) for end, share in shares.items() if share is not None}
        converted.append(row.changed(**bounds))
    return converted


def rows_of(ingredients: Sequence[Any], measures: Measures) -> list[IngredientRow]:
    items = [item for item in map(dict, ingredients) if item["name"] != UNUSED]
    contents = [pair for item in items for pair in (item.get("contents") or {}).items()]
    percentages = {name for name, _ in contents} - {name for name, value in contents if not 0 <= value <= 1}
    return [IngredientRow.of(item, measures, percentages) for item in items]


INGREDIENTS = FieldBinding(
    "ingredients", rows_of, lambda rows, measures: read_rows([row for row in rows if not row.is_blank], measures)
)
