"""Reads an ingredient table as the fields of a problem."""

import math
import re
from typing import Any, NamedTuple

from mixdesign.files.readers.cells.grid import Grid
from mixdesign.files.readers.cells.quantities import (
    PER,
    NumberReader,
    Quantity,
    in_unit,
    is_unit,
    parse_amount,
    price_per,
    unit_symbol,
    with_basis,
)
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.files.readers.cells.summaries import is_summary
from mixdesign.files.readers.ingredients.bounds import (
    CellQuantity,
    as_percent,
    free_maximums,
    implied_unit,
    in_scale,
    read_bounds,
    says_the_rest,
    split_range,
    without_words,
)
from mixdesign.files.readers.ingredients.columns import settled_columns, survey_ingredients
from mixdesign.files.readers.ingredients.materials import Entry, Materials, described, units_of_columns, with_materials
from mixdesign.files.readers.ingredients.wordings import (
    CONTENT,
    LOWER,
    NAME,
    PACK,
    PRICE,
    RANGE,
    STOCK,
    UNIT,
    UPPER,
    wording,
)
from mixdesign.files.readers.source import Source
from mixdesign.problem import phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution, Severity
from mixdesign.problem.recipe import UNUSED_ROOM, room_for

_FOOTNOTE = re.compile(r"[#*]|(notes?|source|remarks?|generated|exported|printed|updated|page)\b|(\S+ ){6}", re.I)
_KINDS = {"kg": "by weight", "L": "by volume", "mol": "in moles"}

_BOUNDS = (LOWER, UPPER, RANGE)
_NUMERIC = (*_BOUNDS, STOCK, PRICE, PACK)


class IngredientTable(NamedTuple):
    fields: dict[str, Any]  # of a problem file
    constraints: list[str]  # as typed
    notes: list[str]


def read_ingredient_table(
    source: Source,
    schema: Schema,
    unit: str | None = None,
    batch_size: float | str | None = None,
    materials: Materials | None = None,
) -> IngredientTable:
    """Amounts come out in `unit` if they convert to it; else in kg, or in L, gallons or moles as the table has them.

    Bounds that are amounts per run have no fixed total without `batch_size`, which may be text with a unit of its own.
    """
    survey = survey_ingredients(source, schema)
    columns = settled_columns(source, survey, schema)
    columns |= {f"{CONTENT} {at}": at for at, role in enumerate(survey.roles) if role == CONTENT}
    grid, header_units = units_of_columns(survey.grid, columns)
    notes = [*grid.notes, *grid.notes_on_columns(columns.values())]
    if wording(grid.header[columns[NAME]]).role != NAME and not schema.columns:
        notes.append(f"The column '{grid.title(columns[NAME]):.40}' is taken to hold the ingredients' names.")
    entries = _without_footers([{role: row[at] for role, at in columns.items()} for row in grid.rows], grid, notes)
    quantities = _quantities(entries, header_units, grid.sheet.delimiter, notes)
    items = with_materials(described(entries, columns, grid, header_units, notes), materials or {}, notes)

    stock_units = [quantity.unit for _, quantity in quantities[STOCK] if quantity and quantity.unit in units.UNITS]
    bounds = quantities[LOWER] + quantities[UPPER]
    bounds_unit = implied_unit(in_scale(bounds, schema, ""))
    batch_unit = _unit_in(batch_size)
    has_bare_stock = any(quantity and not quantity.unit for _, quantity in quantities[STOCK])
    has_bare_amount = has_bare_stock or bool(batch_size and not batch_unit)
    unit = _working_unit(unit, batch_unit, stock_units, bounds_unit, [] if has_bare_amount else items)

    batch = parse_amount(batch_size, unit, "The batch size") if isinstance(batch_size, str) else batch_size
    bounds = in_scale(bounds, schema, unit)
    maximums = None if batch else free_maximums(items, bounds, unit)
    if maximums:
        batch = room_for(maximums)
    lower, upper, constraints, stated_in = read_bounds(items, bounds, unit, batch, notes)
    _check_bare_stock(quantities[STOCK] + quantities[PACK], unit)

    ingredients = []
    for at, (item, entry) in enumerate(zip(items, entries, strict=True)):
        row = {role: column[at] for role, column in quantities.items()}
        supply = _stock_fields(row, entry, item, unit, header_units.get(PRICE, ""))
        ingredient = {**item, "lower": lower[at], "upper": upper[at], **supply}
        ingredients.append({field: value for field, value in ingredient.items() if value is not None})
    rests = [at for at, entry in enumerate(entries) if _is_the_balance(entry)]
    if len(rests) == 1:
        ingredients[rests[0]]["balance"] = True
    if unlimited := [item["name"] for item in ingredients if "stock" not in item]:
        notes.append(
            Caution(
                f"No stock is given for {phrases.listing(unlimited)}: it is taken as unlimited.",
                code="unlimited-stock",
                severity=Severity.REMARK,
                ingredients=list(unlimited),
            )
        )
    notes += _notes_on_units(unit, stock_units, bounds_unit, has_prices=PRICE in columns)
    if maximums:
        ingredients.append(UNUSED_ROOM)
    fields = {"ingredients": ingredients, "unit": unit, "batch_size": batch, "stated_in": stated_in}
    return IngredientTable(fields, constraints, notes)


def _stock_fields(
    row: dict[str, CellQuantity], entry: Entry, item: units.Item, unit: str, price_unit: str
) -> dict[str, Any]:
    """An ingredient's stock, price and pack, converted to `unit`. `price_unit` is that of the prices' header."""
    stock_cell, stock = row[STOCK]
    pack_cell, pack = row[PACK]
    price_cell, price = row[PRICE]
    amount = in_unit(stock_cell, stock, unit, item) if stock else None
    pack_size = in_unit(pack_cell, pack, unit, item) if pack else None
    return {
        "stock": amount,
        "price": _price(price_cell, price, unit, price_unit, entry, pack_size, item) if price else None,
        "pack": pack_size,
        "stocked_in": other_kind([stock, pack], unit),
    }


def _is_the_balance(entry: Entry) -> bool:
    return any(says_the_rest(entry[role]) for role in _BOUNDS if role in entry)


def _notes_on_units(unit: str, stock_units: list[str], bounds_unit: str | None, *, has_prices: bool) -> list[str]:
    notes = []
    if set(stock_units) - {unit}:
        prices = f", and prices are per {unit}" if has_prices else ""
        notes.append(f"Stock is converted to {unit}{prices}.")
    elif bounds_unit and not stock_units:
        kind = units.base_unit(bounds_unit)
        if kind != units.WEIGHT and kind == units.kind_of(unit):
            notes.append(f"The bounds are {_KINDS[kind]}, so every amount is in {unit}.")
    if "gal" in (unit, bounds_unit, *stock_units):
        notes.append("Gallons are US gallons, of 3.785 L. For imperial ones, write 'imp gal'.")
    return notes


def other_kind(amounts: list[Quantity | None], unit: str) -> str | None:
    """The unit of the first of these that is another kind of amount than `unit`."""
    known = (amount.unit for amount in amounts if amount and amount.unit in units.UNITS)
    return next((symbol for symbol in known if units.base_unit(symbol) != units.kind_of(unit)), None)


def _quantities(
    entries: list[Entry], header_units: dict[str, str], delimiter: str, notes: list[str]
) -> dict[str, list[CellQuantity]]:
    cells = {role: [entry.get(role, Cell("", "")) for entry in entries] for role in _NUMERIC}
    for role in _BOUNDS:
        cells[role] = [without_words(cell, notes) for cell in cells[role]]
    if RANGE in header_units:
        ends = [split_range(cell) for cell in cells[RANGE]]
        cells[LOWER] = [low for low, _ in ends]
        cells[UPPER] = [high for _, high in ends]
        header_units = header_units | dict.fromkeys((LOWER, UPPER), header_units[RANGE])
    del cells[RANGE]
    cells[STOCK] = [cell._replace(text="") if cell.text.casefold() == "unlimited" else cell for cell in cells[STOCK]]
    reader = NumberReader((cell for column in cells.values() for cell in column), delimiter)

    def default_unit(role: str, entry: Entry) -> str:
        """A column of units is the stock's, unless it holds shares or there is no stock."""
        if role == PRICE:
            return ""
        row_unit = unit_symbol(entry[UNIT].text) if UNIT in entry else ""
        is_of_stock = STOCK in entry and (row_unit in units.UNITS or not is_unit(row_unit))
        applies = role in (STOCK, PACK) if is_of_stock else role in _BOUNDS
        if not applies:
            return header_units.get(role, "")
        if role == STOCK:
            return row_unit or header_units.get(role, "")
        return header_units.get(role) or row_unit

    def reading(cell: Cell, unit: str) -> Quantity | None:
        quantity = reader.read(cell)
        if quantity is None:
            return None
        quantity = with_basis(cell, quantity)
        # Under 'vol%', a cell's own % sign is that percentage.
        if not quantity.unit or (quantity.unit == "%" and unit in units.SHARES and "%" in unit):
            quantity = quantity._replace(unit=unit)
        return as_percent(quantity)

    return {
        role: [(cell, reading(cell, default_unit(role, entry))) for cell, entry in zip(column, entries, strict=True)]
        for role, column in cells.items()
    }


def _unit_in(batch_size: float | str | None) -> str | None:
    return units.known_unit(re.sub(r"^[\d.,\s]+", "", batch_size)) if isinstance(batch_size, str) else None


def _working_unit(
    wanted: str | None, batch_unit: str | None, stock_units: list[str], bounds_unit: str | None, items: list[units.Item]
) -> str:
    """A unit of the batch's kind of amount, or else of weight if the stock is weighed or the bounds convert to it."""
    used = [symbol for symbol in (*stock_units, bounds_unit, batch_unit) if symbol]
    can_weigh = bounds_unit and not stock_units and any(units.knows(items, units.base_unit(bounds_unit)))
    if batch_unit:
        kind = units.base_unit(batch_unit)
    elif can_weigh or units.WEIGHT in map(units.base_unit, stock_units):
        kind = units.WEIGHT
    elif used:
        kind = units.base_unit(used[0])
    else:
        kind = None
    known = units.known_unit(wanted or "")
    if wanted and (not kind or not known or units.base_unit(known) == kind):
        return wanted
    return units.working_unit(next((symbol for symbol in used if units.base_unit(symbol) == kind), units.WEIGHT))


def _price(
    cell: Cell, quantity: Quantity, unit: str, header_unit: str, entry: Entry, pack: float | None, item: units.Item
) -> float:
    row_unit = unit_symbol(entry[UNIT].text) if UNIT in entry else unit
    if row_unit in units.UNITS and row_unit != unit and not PER.search(f"{quantity.unit} {header_unit}"):
        refuse(cell, f"which could be per {row_unit} or per {unit}. Say which in its header, as in 'Price per {unit}'.")
    return price_per(cell, quantity, unit, header_unit, pack, item)


def _without_footers(entries: list[Entry], grid: Grid, notes: list[str]) -> list[Entry]:
    kept: list[Entry] = []
    is_below_total = False
    for entry, row in zip(entries, grid.rows, strict=True):
        name = entry[NAME].text
        has_no_values = not any(cell.text for field, cell in entry.items() if field != NAME)
        label = name or next(cell.text for cell in row if cell.text)
        if is_summary(label) or (not name and _sums_up(entry, kept, grid.sheet.delimiter)):
            notes.append(f"{entry[NAME].line_title} sums up the others, and is skipped.")
            is_below_total = True
        elif has_no_values and (not name or is_below_total or _FOOTNOTE.match(name) or not any(map(str.isalnum, name))):
            notes.append(f"{entry[NAME].line_title} ('{label:.40}') is not an ingredient, and is skipped.")
        elif name or not has_no_values:
            kept.append(entry)
    if not kept:
        raise ProblemError("The table has a header but no ingredients. Add one row for each ingredient.")
    return kept


def _sums_up(entry: Entry, above: list[Entry], delimiter: str) -> bool:
    """Whether a row without a name holds the sums of the rows above it."""
    filled = [field for field, cell in entry.items() if cell.text]
    reader = NumberReader((row[field] for row in (*above, entry) for field in filled), delimiter)

    def value(cell: Cell) -> float:
        return (reader.read(cell) or Quantity(0, "")).value

    return (
        len(above) > 1
        and bool(filled)
        and all(math.isclose(value(entry[field]), sum(value(row[field]) for row in above)) for field in filled)
    )


def _check_bare_stock(stocks: list[CellQuantity], unit: str) -> None:
    """Refuse a bare number, which would be taken to be in `unit`, if the other stock is in other units."""
    given = {quantity.unit for _, quantity in stocks if quantity and quantity.unit}
    if not given or unit in given or not given <= units.UNITS.keys():
        return
    for cell, quantity in stocks:
        if quantity and quantity.value and not quantity.unit:
            refuse(cell, f"with no unit, while other stock is in {phrases.listing(sorted(given))}. Add its unit.")
