"""The form's ingredient table. Its cells hold text, which is read as a file's cells are."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import field_validator

from mixdesign.files.readers.cells.quantities import NumberReader, Quantity, in_unit, price_per, share_of_run, written
from mixdesign.files.readers.cells.sheet import Cell, tidy_text
from mixdesign.files.readers.ingredients.bounds import without_words
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.forms.entries import Entry, Measures, Part, marks, tidy


@dataclass(frozen=True)
class Column:
    """Marks a field of `Row`, which has the name of the ingredient's field."""

    noun: str
    title: str  # may hold {unit} and {bound}
    explanation: str
    read: Callable[[Cell, Quantity, Measures], float]
    folded: bool = False  # left off the first screen until some row uses it


def _bound(cell: Cell, found: Quantity, measures: Measures) -> float:
    whole = measures.whole()
    share = share_of_run(cell, found, measures.unit, measures.batch()) if found.unit else found.value / whole
    if share > 1 + 1e-14:
        symbol = measures.bound_symbol
        typed = cell.text if found.unit else f"{cell.text} {symbol}"
        raise ProblemError(f"{cell.address} is {typed}. Enter a value from 0 to {phrases.amount(whole, symbol)}.")
    return min(float(f"{share:.15g}"), 1.0)


def _amount(cell: Cell, found: Quantity, measures: Measures) -> float:
    return in_unit(cell, found, measures.unit)


def _price(cell: Cell, found: Quantity, measures: Measures) -> float:
    return price_per(cell, found, measures.unit)


class Row(Part):
    name: str = ""
    lower: Annotated[
        str, Column("minimum", "Min ({bound})", "The least that any blend may hold. Empty means none.", _bound)
    ] = ""
    upper: Annotated[
        str, Column("maximum", "Max ({bound})", "The most that any blend may hold. Empty means no limit.", _bound)
    ] = ""
    stock: Annotated[
        str, Column("stock", "Stock ({unit})", "What is on the shelf: 2.5 or 500 g. Empty means unlimited.", _amount)
    ] = ""
    price: Annotated[
        str, Column("price", "Price per {unit}", "Only for purchase advice. Empty means it cannot be bought.", _price)
    ] = ""
    pack: Annotated[
        str, Column("pack", "Pack ({unit})", "The size of one pack. Empty means any amount.", _amount, True)
    ] = ""
    optional: bool = False

    @field_validator("name", "lower", "upper", "stock", "price", "pack", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        """Studies of the first release hold numbers."""
        return "" if value is None else written(value) if isinstance(value, int | float) else value

    @classmethod
    def of(cls, ingredient: Mapping[str, Any], measures: Measures) -> "Row":
        ends = {"lower": ingredient.get("lower", 0), "upper": ingredient.get("upper", 1)}
        bounds = {end: tidy(share * measures.whole()) for end, share in ends.items()}
        return cls(**{**ingredient, **bounds, "optional": bool(ingredient.get("optional"))})

    @property
    def is_blank(self) -> bool:
        return not any(getattr(self, field).strip() for field in ("name", *COLUMNS))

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


def read_rows(rows: Sequence[Row], measures: Measures, fields: Sequence[str] = tuple(COLUMNS)) -> list[dict[str, Any]]:
    """Each row as an ingredient of a problem file."""
    cells = [row.cells() for row in rows]
    reader = NumberReader((cell for row in cells for cell in row.values()), ",", typed=True)
    return [
        {"name": row.name, "optional": row.optional or None}
        | {key: COLUMNS[key].read(own[key], found, measures) for key in fields if (found := reader.read(own[key]))}
        for row, own in zip(rows, cells, strict=True)
    ]


def in_other_measures(rows: Sequence[Row], old: Measures, new: Measures) -> list[Row]:
    """The same bounds, written the other way."""
    return [
        row.changed(**{end: tidy(bounds[end] * new.whole()) for end in bounds.keys() - {"name", "optional"}})
        for row, bounds in zip(rows, read_rows(rows, old, ("lower", "upper")), strict=True)
    ]


INGREDIENTS = Entry(
    "ingredients",
    lambda items, measures: [Row.of(dict(item), measures) for item in items],
    lambda rows, measures: read_rows([row for row in rows if not row.is_blank], measures),
)
