"""An ingredient's density, molar mass and contents, from the cells and headers that give them."""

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
    is_named = len(name) > 1 and re.search(rf"(?<!\w){re.escape(name_key(name))}(?!\w)", name_key(schema.mentions))
    return (
        bool(header) and not wording(Cell("", header)).suspect and bool(is_named or _is_a_share(name) or name == "HLB")
    )


def may_be_a_content(header: str, schema: Schema) -> bool:
    title, unit = split_header(header)
    is_share = unit.replace(" ", "") in _SIZES and not _OF_THE_BLEND.search(name_key(title))
    return is_surely_a_content(header, schema) or (is_share and not wording(Cell("", header)).suspect)


def read_content(header: str, cells: Sequence[Cell], reader: NumberReader, notes: list[str]) -> list[float | None]:
    """Shares come out as fractions, and anything else as it is."""
    found = [None if _NONE.fullmatch(cell.text) else reader.read(cell, signed=True) for cell in cells]
    name, unit = content_name(header), split_header(header)[1]
    bare = [each.value for each in found if each and not each.unit]
    if not unit and bare and 1 < max(bare) <= 100 and (_is_a_share(name) or any(x and x.unit == "%" for x in found)):
        unit = "%"
        notes.append(f"{name} is read as a percentage.")
    values = [x and float(f"{x.value * _SIZES.get((x.unit or unit).replace(' ', ''), 1):.15g}") for x in found]
    for cell, each, value in zip(cells, found, values, strict=True):
        if each and "%" in (each.unit, unit) and not 0 <= (value or 0) <= 1:
            refuse(cell, f"but an ingredient holds from 0 to 100 % of {name}. Correct it.")
    return values


def read_property(cell: Cell, field: str, reader: NumberReader, header_unit: str = "") -> float | None:
    """A density in kg/L, or a molar mass in g/mol."""
    own = property_unit(cell.text.replace("³", "3"), field)
    plain = cell._replace(text=cell.text.replace("³", "3").replace(own, "").strip())
    if _NONE.fullmatch(cell.text) or (found := reader.read(plain)) is None:
        return None
    return _in_usual_unit(cell, found._replace(unit=found.unit or own or header_unit), field)


def _in_usual_unit(cell: Cell, found: Quantity, field: str) -> float:
    sizes, unit = units.PROPERTY_UNITS[field], property_unit(found.unit, field).replace(" ", "").casefold()
    if found.unit and not unit:
        refuse(
            cell,
            f"but '{found.unit:.20}' is not known as a unit of {field.replace('_', ' ')}. Use {next(iter(sizes))}.",
        )
    # No material is that dense in kg/L.
    size = sizes[unit] if unit else 1e-3 if field == "density" and found.value > 100 else 1
    if not found.value:
        refuse(cell, "but must be more than 0. Correct it, or leave it empty.")
    return float(f"{found.value * size:.15g}")
