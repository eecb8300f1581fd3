"""Reads an ingredient's density, molar mass and contents from the cells and headers that give them."""

import re
from collections.abc import Sequence

from mixdesign.files.readers.cells.quantities import NumberReader, Quantity, split_header
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.files.readers.ingredients.wordings import property_unit, wording
from mixdesign.problem import units
from mixdesign.problem.fields import name_key
from mixdesign.problem.vocabulary import formula_mass

_SHARES_OF_A_MATERIAL = re.compile(
    r"(total |crude |dry |active )?(solids?|matter|protein|fat|fib(re|er)|sugars?|salt|ash|moisture|water|starch|"
    r"carbohydrates?|lactose|actives?|purity|assay|nvc?|non.?volatiles?|voc|loi|msnf)( content)?"
)
# A percentage under such a header is a share of the blend, and no content.
_OF_THE_BLEND = re.compile(
    r"\b(typical|current|target|default|nominal|standard|reference|control|base|baseline|cent(re|er)|mid\w*|recipe|"
    r"formula\w*|step|tolerance|amount|dos\w+|usage|use|level|share|proportion|weight|wt|mass|start\w*|actual|"
    r"discount|vat|tax|margin|yield|loss|waste)\b"
)
_SIZES = {"%": 0.01, "g/100g": 0.01, "g/kg": 1e-3, "mg/g": 1e-3, "mg/100g": 1e-5, "mg/kg": 1e-6, "ppm": 1e-6}
_NONE = re.compile(r"[-–—]+|none|nil|n/?a|n\.?d\.?|\?", re.I)


def content_name(header: str) -> str:
    return re.sub(r"(?i) content$", "", split_header(header)[0].strip(" _")) or header


def _is_a_share(name: str) -> bool:
    is_compound = bool(re.search(r"[\d₀-₉]|[a-z]O$", name) and re.search("[A-Z].*[A-Z]", name) and formula_mass(name))
    return is_compound or bool(_SHARES_OF_A_MATERIAL.fullmatch(name_key(name)))


def is_surely_a_content(header: str, schema: Schema) -> bool:
    name = content_name(header)
    if not header or wording(Cell("", header)).suspect:
        return False
    is_named = len(name) > 1 and re.search(rf"(?<!\w){re.escape(name_key(name))}(?!\w)", name_key(schema.mentions))
    return bool(is_named) or _is_a_share(name) or name == "HLB"


def may_be_a_content(header: str, schema: Schema) -> bool:
    title, unit = split_header(header)
    is_share = unit.replace(" ", "") in _SIZES and not _OF_THE_BLEND.search(name_key(title))
    return is_surely_a_content(header, schema) or (is_share and not wording(Cell("", header)).suspect)


def read_content(header: str, cells: Sequence[Cell], reader: NumberReader, notes: list[str]) -> list[float | None]:
    """Shares come out as fractions, and anything else as it is."""
    quantities = [None if _NONE.fullmatch(cell.text) else reader.read(cell, signed=True) for cell in cells]
    name = content_name(header)
    unit = split_header(header)[1]
    if not unit and _are_percentages(name, [quantity for quantity in quantities if quantity]):
        unit = "%"
        notes.append(f"{name} is read as a percentage.")
    values: list[float | None] = []
    for cell, quantity in zip(cells, quantities, strict=True):
        if quantity is None:
            values.append(None)
            continue
        size = _SIZES.get((quantity.unit or unit).replace(" ", ""), 1)
        value = float(f"{quantity.value * size:.15g}")
        if "%" in (quantity.unit, unit) and not 0 <= value <= 1:
            refuse(cell, f"but an ingredient holds from 0 to 100 % of {name}. Correct it.")
        values.append(value)
    return values


def _are_percentages(name: str, quantities: Sequence[Quantity]) -> bool:
    """Whether the bare numbers among a content's are."""
    bare = [quantity.value for quantity in quantities if not quantity.unit]
    if not bare or not 1 < max(bare) <= 100:
        return False
    return _is_a_share(name) or any(quantity.unit == "%" for quantity in quantities)


def read_property(cell: Cell, field: str, reader: NumberReader, header_unit: str = "") -> float | None:
    """A density in kg/L, or a molar mass in g/mol."""
    if _NONE.fullmatch(cell.text):
        return None
    text = cell.text.replace("³", "3")
    cell_unit = property_unit(text, field)
    quantity = reader.read(cell._replace(text=text.replace(cell_unit, "").strip()))
    if quantity is None:
        return None
    return _in_usual_unit(cell, quantity._replace(unit=quantity.unit or cell_unit or header_unit), field)


def _in_usual_unit(cell: Cell, quantity: Quantity, field: str) -> float:
    sizes = units.PROPERTY_UNITS[field]
    unit = property_unit(quantity.unit, field).replace(" ", "").casefold()
    if quantity.unit and not unit:
        refuse(
            cell,
            f"but '{quantity.unit:.20}' is not known as a unit of {field.replace('_', ' ')}. Use {next(iter(sizes))}.",
        )
    if unit:
        size = sizes[unit]
    elif field == "density" and quantity.value > 100:  # no material is that dense in kg/L, so it is kg/m³
        size = 1e-3
    else:
        size = 1
    if not quantity.value:
        refuse(cell, "but must be more than 0. Correct it, or leave it empty.")
    return float(f"{quantity.value * size:.15g}")
