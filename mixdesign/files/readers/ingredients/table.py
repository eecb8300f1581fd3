"""An ingredient table as people really save it."""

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
    Reading,
    as_percent,
    free_maximums,
    in_scale,
    measure_of,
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
_GALLONS = {"gal": "Gallons are US gallons, of 3.785 L. For imperial ones, write 'imp gal'."}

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
    read = _quantities(entries, header_units, grid.sheet.delimiter, notes)
    items = with_materials(described(entries, columns, grid, header_units, notes), materials or {}, notes)

    stock_units = [found.unit for _, found in read[STOCK] if found and found.unit in units.UNITS]
    bounds = read[LOWER] + read[UPPER]
    measure = measure_of(in_scale(bounds, schema, ""))
    has_bare = any(x and not x.unit for _, x in read[STOCK]) or bool(batch_size and not _unit_in(batch_size))
    unit = _working_unit(unit, _unit_in(batch_size), stock_units, measure, [] if has_bare else items)
    batch = parse_amount(batch_size, unit, "The batch size") if isinstance(batch_size, str) else batch_size
    bounds = in_scale(bounds, schema, unit)
    maximums = None if batch else free_maximums(items, bounds, unit)
    batch = room_for(maximums) if maximums else batch
    lower, upper, constraints, stated_in = read_bounds(items, bounds, unit, batch, notes)
    _check_bare_stock(read[STOCK] + read[PACK], unit)
    ingredients = []
    for at, (item, entry) in enumerate(zip(items, entries, strict=True)):
        stock, pack = (found and in_unit(cell, found, unit, item) for cell, found in (read[STOCK][at], read[PACK][at]))
        cell, found = read[PRICE][at]
        price = found and _price(cell, found, unit, header_units.get(PRICE, ""), entry, pack, item)
        own: dict[str, Any] = {"lower": lower[at], "upper": upper[at], "stock": stock, "price": price, "pack": pack}
        own["stocked_in"] = other_kind([read[STOCK][at][1], read[PACK][at][1]], unit)
        ingredients.append({field: value for field, value in {**item, **own}.items() if value is not None})
    rests = [at for at, entry in enumerate(entries) if any(says_the_rest(entry[x]) for x in _BOUNDS if x in entry)]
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
    if set(stock_units) - {unit}:
        notes.append(f"Stock is converted to {unit}{f', and prices are per {unit}' if PRICE in columns else ''}.")
    elif measure and not stock_units and units.kind_of(unit) == units.base_unit(measure) != units.WEIGHT:
        notes.append(f"The bounds are {_KINDS[units.base_unit(measure)]}, so every amount is in {unit}.")
    notes += {_GALLONS[symbol] for symbol in (unit, measure, *stock_units) if symbol in _GALLONS}
    ingredients += [UNUSED_ROOM] * bool(maximums)
    fields = {"ingredients": ingredients, "unit": unit, "batch_size": batch, "stated_in": stated_in}
    return IngredientTable(fields, constraints, notes)


def other_kind(amounts: list[Quantity | None], unit: str) -> str | None:
    """The unit of the first of these that is another kind of amount than `unit`."""
    known = (x.unit for x in amounts if x and x.unit in units.UNITS)
    return next((each for each in known if units.base_unit(each) != units.kind_of(unit)), None)


def _quantities(
    entries: list[Entry], header_units: dict[str, str], delimiter: str, notes: list[str]
) -> dict[str, list[Reading]]:
    cells = {role: [entry.get(role, Cell("", "")) for entry in entries] for role in _NUMERIC}
    for role in _BOUNDS:
        cells[role] = [without_words(cell, notes) for cell in cells[role]]
    if RANGE in header_units:
        cells[LOWER], cells[UPPER] = map(list, zip(*map(split_range, cells[RANGE]), strict=True))
        header_units = header_units | dict.fromkeys((LOWER, UPPER), header_units[RANGE])
    del cells[RANGE]
    cells[STOCK] = [cell._replace(text="") if cell.text.casefold() == "unlimited" else cell for cell in cells[STOCK]]
    reader = NumberReader((cell for column in cells.values() for cell in column), delimiter)

    def default_unit(role: str, entry: Entry) -> str:
        """A column of units is the stock's, unless it holds shares or there is no stock."""
        own = unit_symbol(entry[UNIT].text) if UNIT in entry else ""
        of_stock = STOCK in entry and (own in units.UNITS or not is_unit(own))
        fitting = own if of_stock == (role in (STOCK, PACK)) else ""
        return "" if role == PRICE else (fitting if role == STOCK else "") or header_units.get(role) or fitting

    def reading(cell: Cell, unit: str) -> Quantity | None:
        if (found := reader.read(cell)) is None:
            return None
        found = with_basis(cell, found)
        # Under 'vol%', a cell's own % sign is that percentage.
        defers = not found.unit or (found.unit == "%" and unit in units.SHARES and "%" in unit)
        return as_percent(found._replace(unit=unit) if defers else found)

    return {
        role: [(cell, reading(cell, default_unit(role, entry))) for cell, entry in zip(column, entries, strict=True)]
        for role, column in cells.items()
    }


def _unit_in(batch_size: float | str | None) -> list[str]:
    symbol = units.known_unit(re.sub(r"^[\d.,\s]+", "", batch_size)) if isinstance(batch_size, str) else None
    return [symbol] if symbol else []


def _working_unit(
    wanted: str | None, batch: list[str], stocks: list[str], measure: str | None, items: list[units.Item]
) -> str:
    """The batch's kind of amount, or else weight if the stock is weighed or the ingredients' figures allow it."""
    used = [*stocks, *filter(None, [measure]), *batch]
    can_weigh = measure and not stocks and any(units.knows(items, units.base_unit(measure)))
    kinds = [
        *map(units.base_unit, batch),
        *[units.WEIGHT] * bool(can_weigh or units.WEIGHT in map(units.base_unit, stocks)),
    ]
    kind = next(iter([*kinds, *map(units.base_unit, used)]), None)
    known = units.known_unit(wanted or "")
    if wanted and (not kind or not known or units.base_unit(known) == kind):
        return wanted
    return units.working_unit(next((each for each in used if units.base_unit(each) == kind), units.WEIGHT))


def _price(
    cell: Cell, found: Quantity, unit: str, header_unit: str, entry: Entry, pack: float | None, item: units.Item
) -> float:
    own = unit_symbol(entry[UNIT].text) if UNIT in entry else unit
    if own in units.UNITS and own != unit and not PER.search(f"{found.unit} {header_unit}"):
        refuse(cell, f"which could be per {own} or per {unit}. Say which in its header, as in 'Price per {unit}'.")
    return price_per(cell, found, unit, header_unit, pack, item)


def _without_footers(entries: list[Entry], grid: Grid, notes: list[str]) -> list[Entry]:
    kept: list[Entry] = []
    ended = False
    for entry, row in zip(entries, grid.rows, strict=True):
        name, bare = entry[NAME].text, not any(cell.text for field, cell in entry.items() if field != NAME)
        label = name or next(cell.text for cell in row if cell.text)
        if is_summary(label) or (not name and _sums_up(entry, kept, grid.sheet.delimiter)):
            notes.append(f"{entry[NAME].line_title} sums up the others, and is skipped.")
            ended = True
        elif bare and (not name or ended or _FOOTNOTE.match(name) or not any(map(str.isalnum, name))):
            notes.append(f"{entry[NAME].line_title} ('{label:.40}') is not an ingredient, and is skipped.")
        elif name or not bare:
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


def _check_bare_stock(stocks: list[Reading], unit: str) -> None:
    given = {found.unit for _, found in stocks if found and found.unit}
    for cell, found in stocks:
        if found and found.value and not found.unit and given and unit not in given and given <= units.UNITS.keys():
            refuse(cell, f"with no unit, while other stock is in {phrases.listing(sorted(given))}. Add its unit.")
