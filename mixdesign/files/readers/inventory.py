"""Reads a lab's inventory table, which has a row for each material or for each lot of one."""

import calendar
import datetime
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from mixdesign.files.readers.cells.quantities import PER, NumberReader, in_unit, price_per
from mixdesign.files.readers.cells.schema import IGNORE, Schema
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.files.readers.cells.summaries import is_summary
from mixdesign.files.readers.ingredients.columns import PROPERTIES, IngredientSurvey, survey_ingredients
from mixdesign.files.readers.ingredients.materials import described, units_of_columns
from mixdesign.files.readers.ingredients.wordings import CONTENT, NAME, PACK, PRICE, STOCK, UNIT
from mixdesign.files.readers.source import Source
from mixdesign.problem import units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key

SUPPLIER = "supplier"
LOT = "lot"
EXPIRY = "expiry"
ROLES = (NAME, STOCK, UNIT, PRICE, PACK, SUPPLIER, LOT, EXPIRY, *PROPERTIES, CONTENT)
_HEADERS = {
    SUPPLIER: re.compile(r"\b(supplier|vendor|manufacturer|lieferant|hersteller|fournisseur|proveedor)\b", re.I),
    EXPIRY: re.compile(r"\b(expir\w*|exp|best before|use by|retest|mhd|verfall\w*|péremption|caducidad)\b", re.I),
    LOT: re.compile(r"^(lot|lote|batch|charge)\b(?! size)", re.I),
}
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)(?:[-/.](\d\d?))?(?:[ T]00:00(?::00)?)?")
_YEAR_LAST = re.compile(r"(?:(\d\d?)([-/.]))?(\d\d?)[-/.](\d{4})")


class InventoryLine(NamedTuple):
    """One row of the table. The amount and the pack are in its `unit`, and the price is per that unit."""

    place: str
    name: str
    unit: str
    amount: float | None
    price: float | None
    pack: float | None
    supplier: str
    lot: str
    expiry: datetime.date | None
    properties: dict[str, Any]


class Inventory(NamedTuple):
    name: str  # of its file
    by_material: dict[str, list[InventoryLine]]  # by the keys of their names
    notes: list[str]


def survey_inventory(source: Source, schema: Schema) -> IngredientSurvey:
    """The columns as in an ingredient table, and besides those the supplier, the lot and the expiry date."""
    others = {key: IGNORE if role in _HEADERS else role for key, role in schema.columns.items()}
    survey = survey_ingredients(source, replace(schema, columns=others))
    said = schema.said_of(survey.grid.header)
    roles = list(survey.roles)
    for at, cell in enumerate(survey.grid.header):
        guessed = next((role for role, words in _HEADERS.items() if words.search(cell.text)), None)
        if said.get(at) in _HEADERS:
            roles[at] = said[at]
        elif guessed and at not in said and guessed not in [*roles, *said.values()] and roles[at] != NAME:
            roles[at] = guessed
        elif roles[at] not in ROLES:
            roles[at] = IGNORE
    return survey._replace(roles=roles)


def read_inventory(source: Source, schema: Schema, usual_unit: str | None = None) -> Inventory:
    """`usual_unit` is for amounts of which neither the cell, its row nor its header names the unit."""
    survey = survey_inventory(source, schema)
    columns = _columns_by_role(survey)
    if NAME not in columns:
        raise ProblemError(f"{source.name} has no column of names. Say which column names the materials.")
    grid, header_units = units_of_columns(survey.grid, columns)
    rows = [row for row in grid.rows if _names_a_material(row[columns[NAME]].text)]
    if not rows:
        raise ProblemError(f"{source.name} lists no material.")
    entries = [{role: row[at] for role, at in columns.items()} for row in rows]
    notes: list[str] = []
    first_entries = {name_key(entry[NAME].text): entry for entry in reversed(entries)}
    materials = described(list(first_entries.values()), columns, grid, header_units, notes)
    items = dict(zip(first_entries, materials, strict=True))
    reader = NumberReader(
        (entry[role] for entry in entries for role in (STOCK, PRICE, PACK) if role in entry), grid.sheet.delimiter
    )
    dates = read_dates([entry.get(EXPIRY, Cell("", "")) for entry in entries])
    if PRICE in columns and not PER.search(header_units[PRICE]) and "unit" not in grid.header[columns[PRICE]].text:
        notes.append("A price that does not say what it is for is taken to be per the unit of its row's stock.")
    inventory = Inventory(source.name, {}, notes)
    for entry, expiry in zip(entries, dates, strict=True):
        key = name_key(entry[NAME].text)
        line = _line(entry, items[key], reader, header_units, usual_unit)._replace(expiry=expiry)
        _check_lot(line, inventory.by_material.setdefault(key, []))
        inventory.by_material[key].append(line)
    return inventory


def _columns_by_role(survey: IngredientSurvey) -> dict[str, int]:
    columns: dict[str, int] = {}
    for at, role in enumerate(survey.roles):
        if role in columns:
            titles = f"'{survey.grid.header[columns[role]].text:.40}' and '{survey.grid.header[at].text:.40}'"
            raise ProblemError(f"Both {titles} seem to give the {role}. Choose one, and ignore the other.")
        if role in ROLES:
            columns[f"{CONTENT} {at}" if role == CONTENT else str(role)] = at
    return columns


def _names_a_material(text: str) -> bool:
    return any(letter.isalnum() for letter in text) and not is_summary(text)


def _line(
    entry: dict[str, Cell], item: units.Item, reader: NumberReader, header_units: dict[str, str], usual_unit: str | None
) -> InventoryLine:
    cells = {role: entry.get(role, Cell("", "")) for role in (STOCK, PRICE, PACK, SUPPLIER, LOT, UNIT)}
    stock, price, pack = (reader.read(cells[role]) for role in (STOCK, PRICE, PACK))
    stock_unit = stock.unit if stock else ""
    pack_unit = pack.unit if pack else ""
    stated = stock_unit or cells[UNIT].text or header_units.get(STOCK) or pack_unit or usual_unit
    where = cells[STOCK] if cells[STOCK].text else entry[NAME]
    if not stated:
        refuse(where, "with no unit. Write it in the header, as in Stock (kg), or choose the unit of bare numbers.")
    unit = units.known_unit(stated)
    if unit is None:
        refuse(where, f"but '{stated:.20}' is no unit of weight or volume. Use one such as kg, g or L.")
    pack_size = None
    if pack:
        pack_size = in_unit(cells[PACK], pack._replace(unit=pack.unit or header_units[PACK]), unit, item)
    return InventoryLine(
        place=entry[NAME].line_title,
        name=item["name"],
        unit=unit,
        amount=stock.value if stock else None,
        price=price_per(cells[PRICE], price, unit, header_units[PRICE], pack_size, item) if price else None,
        pack=pack_size,
        supplier=cells[SUPPLIER].text,
        lot=cells[LOT].text,
        expiry=None,
        properties={field: item[field] for field in ("density", "molar_mass", "group", "contents") if item.get(field)},
    )


def _check_lot(line: InventoryLine, earlier: list[InventoryLine]) -> None:
    if twin := next((other for other in earlier if other.lot == line.lot), None):
        what = f"lot {line.lot:.40} of {line.name}" if line.lot else line.name
        raise ProblemError(
            f"{twin.place} and {line.place.lower()} both list {what}. Join them, or give each a lot of its own."
        )
    if line.expiry and not line.lot:
        raise ProblemError(
            f"{line.place} has an expiry date for {line.name}, but no lot. Name its lot, or ignore that column."
        )


def read_dates(cells: Sequence[Cell], *, whole_days: bool = False) -> list[datetime.date | None]:
    """A month alone means its last day, unless `whole_days` are needed.

    Whether the day or the month comes first must be clear from the column.
    """
    matches = (_YEAR_LAST.fullmatch(cell.text) for cell in cells)
    with_days = [match for match in matches if match and match[1]]
    day_first = any(match[2] == "." or int(match[1]) > 12 for match in with_days)
    month_first = any(int(match[3]) > 12 for match in with_days)
    return [_date(cell, day_first, month_first, whole_days) if cell.text else None for cell in cells]


def _date(cell: Cell, day_first: bool, month_first: bool, whole_days: bool) -> datetime.date:
    if match := _YEAR_FIRST.fullmatch(cell.text):
        year, month, day = match.groups()
    elif match := _YEAR_LAST.fullmatch(cell.text):
        day, _, month, year = match.groups()
        if day and day_first == month_first and int(day) != int(month):
            refuse(cell, "which may have the day or the month first. Write dates as in 2027-03-31.")
        if day and month_first:
            day, month = month, day
    else:
        refuse(cell, "which is no date. Write it as in 2027-03-31.")
    if whole_days and not day:
        refuse(cell, "which has no day. Write it as in 2027-03-31.")
    try:
        return datetime.date(int(year), int(month), int(day or calendar.monthrange(int(year), int(month))[1]))
    except ValueError:
        refuse(cell, "which is no day of the calendar. Correct it.")
