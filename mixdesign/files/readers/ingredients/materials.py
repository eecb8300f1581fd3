"""Reads each ingredient's name and properties, from an ingredient table or a table of raw materials."""

import re
from collections.abc import Mapping
from typing import Any

from mixdesign.files.readers.cells.grid import Grid
from mixdesign.files.readers.cells.quantities import NumberReader, is_unit, unit_symbol
from mixdesign.files.readers.cells.schema import IGNORE, Schema, headers_seen
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.files.readers.cells.summaries import is_summary
from mixdesign.files.readers.ingredients.columns import PROPERTIES, settled_columns, survey_ingredients
from mixdesign.files.readers.ingredients.properties import content_name, may_be_a_content, read_content, read_property
from mixdesign.files.readers.ingredients.wordings import (
    CONTENT,
    DENSITY,
    GROUP,
    MOLAR_MASS,
    NAME,
    OPTIONAL,
    UNIT,
    wording,
)
from mixdesign.files.readers.source import Source
from mixdesign.problem import limits, phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution

_YES = re.compile(r"y(es)?|true|1|x|[✓✔☑]|optional|ja?|wahr|oui|vrai|s[ií]", re.I)

_NO = re.compile(r"no?|false|0|[-–—☐]?|required|always|nein|nee|falsch|non|faux", re.I)

Entry = dict[str, Cell]  # a row's cells, by their columns' roles

Materials = Mapping[str, units.Item]  # by the keys of their names


def read_materials(source: Source, schema: Schema, notes: list[str]) -> Materials:
    """The properties in a lab's table of raw materials. Its bounds, stock and prices are passed over."""
    survey = survey_ingredients(source, schema)
    roles: list[str | None] = []
    for role, cell in zip(survey.roles, survey.grid.header, strict=True):
        if role in (NAME, *PROPERTIES, CONTENT):
            roles.append(role)
        elif role is None and may_be_a_content(cell.text, schema):
            roles.append(CONTENT)
        else:
            roles.append(IGNORE)
    columns = settled_columns(source, survey._replace(roles=roles), schema)
    columns |= {f"{CONTENT} {at}": at for at, role in enumerate(roles) if role == CONTENT}
    if len(columns) == 1:
        raise ProblemError(
            f"{source.name} gives no density, molar mass, group or content. {headers_seen(survey.grid.header)}"
        )
    grid, header_units = units_of_columns(survey.grid, columns)
    entries = [{role: row[at] for role, at in columns.items()} for row in grid.rows]
    entries = [entry for entry in entries if entry[NAME].text and not is_summary(entry[NAME].text)]
    remarks: list[str] = []
    items = described(entries, columns, grid, header_units, remarks)
    notes += [note.about(source.name) if isinstance(note, Caution) else f"{source.name}: {note}" for note in remarks]
    return {name_key(item["name"]): item for item in items}


def with_materials(items: list[units.Item], materials: Materials, notes: list[str]) -> list[units.Item]:
    """The ingredients, with what they lack filled in from the table of raw materials."""
    unknown = [item["name"] for item in items if name_key(item["name"]) not in materials]
    if materials and unknown:
        notes.append(
            Caution(
                f"The table of raw materials has no row for {phrases.listing(unknown)}.",
                code="no-such-material",
                ingredients=list(unknown),
            )
        )
    merged: list[units.Item] = []
    for item in items:
        known = materials.get(name_key(item["name"]), {})
        contents = (known.get("contents") or {}) | (item.get("contents") or {})
        stated = {field: value for field, value in item.items() if value is not None}
        merged.append({**known, **stated, "contents": contents or None})
    return merged


def described(
    entries: list[Entry], columns: dict[str, int], grid: Grid, header_units: dict[str, str], notes: list[str]
) -> list[units.Item]:
    """Each ingredient's name and properties. A property that cannot be read is left out, until a rule asks for it."""
    numeric = [role for role in columns if role in (DENSITY, MOLAR_MASS) or role.startswith(CONTENT)]
    reader = NumberReader((entry[role] for entry in entries for role in entry if role != NAME), grid.sheet.delimiter)
    items = [_named_item(name, entry) for name, entry in zip(_names(entries), entries, strict=True)]
    for role in numeric:
        cells = [entry[role] for entry in entries]
        title = grid.header[columns[role]].text
        try:
            if role.startswith(CONTENT):
                header = f"{title} (%)" if header_units[role] == "%" and "%" not in title else title
                for item, value in zip(items, read_content(header, cells, reader, notes), strict=True):
                    contents = item.setdefault("contents", {})
                    if value is not None:
                        contents[content_name(title)] = value
            else:
                field = role.replace(" ", "_")
                values = [read_property(cell, field, reader, header_units[role]) for cell in cells]
                items = [item | {field: value} for item, value in zip(items, values, strict=True)]
        except ProblemError as error:
            notes.append(
                Caution(f"The column '{title:.40}' is left out. {error}", code="column-left-out", column=title)
            )
    return list(items)


def _named_item(name: str, entry: Entry) -> dict[str, Any]:
    item: dict[str, Any] = {"name": name, "optional": None, "group": None}
    if OPTIONAL in entry and _ticked(entry[OPTIONAL]):
        item["optional"] = True
    if GROUP in entry and entry[GROUP].text:
        item["group"] = entry[GROUP].text[: limits.MAX_NAME_LENGTH]
    return item


def tick_in(text: str) -> bool | None:
    """Whether the text says yes. None if it says neither yes nor no."""
    if _YES.fullmatch(text):
        return True
    if _NO.fullmatch(text):
        return False
    return None


def _ticked(cell: Cell) -> bool:
    ticked = tick_in(cell.text)
    if cell.fault or ticked is None:
        refuse(cell, "but must say whether the ingredient is optional. Write yes or no.")
    return ticked


def units_of_columns(grid: Grid, columns: dict[str, int]) -> tuple[Grid, dict[str, str]]:
    """Each role's unit, from its header or from a row of units below that."""
    in_header = {role: wording(grid.header[at]).unit for role, at in columns.items()}
    if grid.rows and not any(re.search(r"(?<!m)\d", grid.rows[0][at].text) for at in columns.values()):
        below = {role: unit_symbol(grid.rows[0][at].text.strip("()[]")) for role, at in columns.items()}
        if any(is_unit(symbol) for role, symbol in below.items() if role not in (NAME, UNIT, GROUP)):
            return grid._replace(rows=grid.rows[1:]), {
                role: symbol or below[role] for role, symbol in in_header.items()
            }
    return grid, in_header


def _names(entries: list[Entry]) -> list[str]:
    seen: dict[str, Cell] = {}
    for entry in entries:
        cell = entry[NAME]
        if not cell.text:
            raise ProblemError(f"Cell {cell.address} is empty, but its row has values. Enter the ingredient's name.")
        first = seen.setdefault(name_key(cell.text), cell)
        if first is not cell:
            refuse(cell, f"a duplicate of the name in cell {first.address}. Rename one, or merge the two rows.")
    return [cell.text for cell in seen.values()]
