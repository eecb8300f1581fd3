"""An ingredient table as people really save it."""

import math
import re
from typing import Any, NamedTuple

from mixdesign.files.readers.cells.grid import Grid
from mixdesign.files.readers.cells.layout import Layout
from mixdesign.files.readers.cells.quantities import (
    PER,
    NumberReader,
    Quantity,
    in_unit,
    is_unit,
    parse_amount,
    price_per,
    unit_symbol,
)
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.files.readers.cells.summaries import is_summary
from mixdesign.files.readers.ingredients.bounds import (
    Reading,
    in_scale,
    measure_of,
    read_bounds,
    split_range,
    without_words,
)
from mixdesign.files.readers.ingredients.columns import settled_columns, survey_ingredients
from mixdesign.files.readers.ingredients.wordings import (
    LOWER,
    NAME,
    OPTIONAL,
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
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution

_FOOTNOTE = re.compile(r"[#*]|(notes?|source|remarks?|generated|exported|printed|updated|page)\b|(\S+ ){6}", re.I)
_YES = re.compile(r"y(es)?|true|1|x|[✓✔☑]|optional|ja?|wahr|oui|vrai|s[ií]", re.I)
_NO = re.compile(r"no?|false|0|[-–—☐]?|required|always|nein|nee|falsch|non|faux", re.I)
_KINDS = {"kg": "by weight", "L": "by volume", "mol": "in moles"}
_GALLONS = {"gal": "Gallons are US gallons, of 3.785 L. For imperial ones, write 'imp gal'."}

_NUMERIC = (LOWER, UPPER, RANGE, STOCK, PRICE, PACK)

Entry = dict[str, Cell]


class IngredientTable(NamedTuple):
    ingredients: list[dict[str, Any]]  # as in a problem file
    constraints: list[str]  # as typed
    unit: str
    batch_size: float | None
    notes: list[str]


def read_ingredient_table(
    source: Source, layout: Layout, unit: str | None = None, batch_size: float | str | None = None
) -> IngredientTable:
    """Amounts come out in `unit` if they convert to it; else in kg, or in L, gallons or moles as the table has them.

    Bounds that are amounts per run need `batch_size`, which may be text with a unit of its own.
    """
    survey = survey_ingredients(source, layout)
    columns = settled_columns(source, survey, layout)
    grid, header_units = _header_units(survey.grid, columns)
    notes = [*grid.notes, *grid.notes_on_columns(columns.values())]
    if wording(grid.header[columns[NAME]]).role != NAME and not layout.columns:
        notes.append(f"The column '{grid.title(columns[NAME]):.40}' is taken to hold the ingredients' names.")
    entries = _without_footers([{role: row[at] for role, at in columns.items()} for row in grid.rows], grid, notes)
    read = _quantities(entries, header_units, grid.sheet.delimiter, notes)

    stock_units = [found.unit for _, found in read[STOCK] if found and found.unit in units.UNITS]
    bounds = read[LOWER] + read[UPPER]
    measure = measure_of(in_scale(bounds, layout, ""))
    unit = _working_unit(unit, [*stock_units[:1], *filter(None, [measure]), *_unit_in(batch_size)])
    _check_one_measure(measure, read[STOCK], unit, layout)
    batch = parse_amount(batch_size, unit, "The batch size") if isinstance(batch_size, str) else batch_size
    names = _names(entries)
    lower, upper, constraints = read_bounds(names, in_scale(bounds, layout, unit), unit, batch, notes)
    _check_bare_stock(read[STOCK] + read[PACK], unit)
    packs = [found and in_unit(cell, found, unit) for cell, found in read[PACK]]
    values = {
        "name": names,
        "lower": lower,
        "upper": upper,
        "stock": [found and in_unit(cell, found, unit) for cell, found in read[STOCK]],
        "price": [
            found and _price(cell, found, unit, header_units.get(PRICE, ""), entry, pack)
            for (cell, found), entry, pack in zip(read[PRICE], entries, packs, strict=True)
        ],
        "pack": packs,
        "optional": [_ticked(entry[OPTIONAL]) or None if OPTIONAL in entry else None for entry in entries],
    }
    ingredients = [
        {field: value for field, value in zip(values, row, strict=True) if value is not None}
        for row in zip(*values.values(), strict=True)
    ]
    if unlimited := [item["name"] for item in ingredients if "stock" not in item]:
        notes.append(Caution(f"No stock is given for {phrases.listing(unlimited)}: it is taken as unlimited."))
    if set(stock_units) - {unit}:
        notes.append(f"Stock is converted to {unit}{f', and prices are per {unit}' if PRICE in columns else ''}.")
    elif measure and not stock_units and units.base_unit(measure) != "kg":
        notes.append(f"The bounds are {_KINDS[units.base_unit(measure)]}, so every amount is in {unit}.")
    notes += {_GALLONS[symbol] for symbol in (unit, measure, *stock_units) if symbol in _GALLONS}
    return IngredientTable(ingredients, constraints, unit, batch, notes)


def tick_in(text: str) -> bool | None:
    """None if it says neither yes nor no."""
    return True if _YES.fullmatch(text) else False if _NO.fullmatch(text) else None


def _ticked(cell: Cell) -> bool:
    if cell.fault or (ticked := tick_in(cell.text)) is None:
        refuse(cell, "but must say whether the ingredient is optional. Write yes or no.")
    return ticked


def _header_units(grid: Grid, columns: dict[str, int]) -> tuple[Grid, dict[str, str]]:
    """Each role's unit, from its header or from a row of units below that."""
    found = {role: wording(grid.header[at]).unit for role, at in columns.items()}
    if grid.rows and not any(re.search(r"(?<!m)\d", grid.rows[0][at].text) for at in columns.values()):
        below = {role: unit_symbol(grid.rows[0][at].text.strip("()[]")) for role, at in columns.items()}
        if any(is_unit(symbol) for role, symbol in below.items() if role not in (NAME, UNIT)):
            return grid._replace(rows=grid.rows[1:]), {role: symbol or below[role] for role, symbol in found.items()}
    return grid, found


def _quantities(
    entries: list[Entry], header_units: dict[str, str], delimiter: str, notes: list[str]
) -> dict[str, list[Reading]]:
    cells = {role: [entry.get(role, Cell("", "")) for entry in entries] for role in _NUMERIC}
    for role in (LOWER, UPPER, RANGE):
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

    return {
        role: [
            (cell, (found := reader.read(cell)) and found._replace(unit=found.unit or default_unit(role, entry)))
            for cell, entry in zip(column, entries, strict=True)
        ]
        for role, column in cells.items()
    }


def _unit_in(batch_size: float | str | None) -> list[str]:
    symbol = units.known_unit(re.sub(r"^[\d.,\s]+", "", batch_size)) if isinstance(batch_size, str) else None
    return [symbol] if symbol else []


def _working_unit(wanted: str | None, used: list[str]) -> str:
    known = units.known_unit(wanted or "")
    if wanted and (not used or not known or units.base_unit(known) == units.base_unit(used[0])):
        return wanted
    return units.working_unit(used[0]) if used else "kg"


def _check_one_measure(measure: str | None, stocks: list[Reading], unit: str, layout: Layout) -> None:
    symbol = units.known_unit(unit)
    if measure and symbol and units.base_unit(measure) != units.base_unit(symbol) and any(x for _, x in stocks):
        lacking = "molar mass" if "mol" in (units.base_unit(measure), units.base_unit(symbol)) else "density"
        raise ProblemError(
            f"The bounds are {_KINDS[units.base_unit(measure)]} and the stock is {_KINDS[units.base_unit(symbol)]}. "
            f"Without each ingredient's {lacking}, the stock that a run uses cannot be worked out. Give the stock in "
            f"{units.base_unit(measure)}, or the bounds {_KINDS[units.base_unit(symbol)]}. If the difference does not "
            f"matter, have percentages taken as they are {layout.how_to_set('scale', 'percent')}."
        )


def _price(cell: Cell, found: Quantity, unit: str, header_unit: str, entry: Entry, pack: float | None) -> float:
    own = unit_symbol(entry[UNIT].text) if UNIT in entry else unit
    if own in units.UNITS and own != unit and not PER.search(f"{found.unit} {header_unit}"):
        refuse(cell, f"which could be per {own} or per {unit}. Say which in its header, as in 'Price per {unit}'.")
    return price_per(cell, found, unit, header_unit, pack)


def _without_footers(entries: list[Entry], grid: Grid, notes: list[str]) -> list[Entry]:
    kept: list[Entry] = []
    ended = False
    for entry, row in zip(entries, grid.rows, strict=True):
        name, bare = entry[NAME].text, not any(cell.text for field, cell in entry.items() if field != NAME)
        label = name or next(cell.text for cell in row if cell.text)
        if is_summary(label) or (not name and _sums_up(entry, kept, grid.sheet.delimiter)):
            notes.append(f"Row {entry[NAME].row} sums up the others, and is skipped.")
            ended = True
        elif bare and (not name or ended or _FOOTNOTE.match(name) or not any(map(str.isalnum, name))):
            notes.append(f"Row {entry[NAME].row} ('{label:.40}') is not an ingredient, and is skipped.")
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


def _names(entries: list[Entry]) -> list[str]:
    seen: dict[str, Cell] = {}
    for cell in (entry[NAME] for entry in entries):
        if not cell.text:
            raise ProblemError(f"Cell {cell.address} is empty, but its row has values. Enter the ingredient's name.")
        if (first := seen.setdefault(name_key(cell.text), cell)) is not cell:
            refuse(cell, f"a duplicate of the name in cell {first.address}. Rename one, or merge the two rows.")
    return [cell.text for cell in seen.values()]


def _check_bare_stock(stocks: list[Reading], unit: str) -> None:
    given = {found.unit for _, found in stocks if found and found.unit}
    for cell, found in stocks:
        if found and found.value and not found.unit and given and unit not in given and given <= units.UNITS.keys():
            refuse(cell, f"with no unit, while other stock is in {phrases.listing(sorted(given))}. Add its unit.")
