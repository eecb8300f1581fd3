"""Reads what is typed into the shelf's forms."""

import datetime

from mixdesign.files.readers.cells.quantities import NumberReader, in_unit, price_per
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.files.readers.ingredients.properties import read_property
from mixdesign.files.readers.inventory import read_dates
from mixdesign.problem import limits
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import one_line
from mixdesign.studies.forms.shelf_stock import BETWEEN_LOTS
from mixdesign.studies.shelf.records import Material


def _reader(cell: Cell) -> NumberReader:
    return NumberReader([cell], ",", typed=True)


def amount_of(material: Material, text: str, what: str = "The amount") -> float | None:
    """In the material's unit. None if nothing is typed."""
    cell = Cell(f"{what} of {material.name:.40}", text.strip())
    quantity = _reader(cell).read(cell)
    if quantity is None:
        return None
    return in_unit(cell, quantity, material.unit, material.properties | {"name": material.name})


def expiry_of(text: str) -> datetime.date | None:
    return read_dates([Cell("The expiry date", text.strip())])[0]


def lot_of(text: str) -> str:
    lot = one_line(text)
    if BETWEEN_LOTS in lot:
        raise ProblemError(f"A lot's name cannot hold '{BETWEEN_LOTS}', which joins two lots. Leave out the spaces.")
    return lot


def with_details(material: Material, name: str, supplier: str, price: str, pack: str, density: str) -> Material:
    name = one_line(name)
    if not name or len(name) > limits.MAX_NAME_LENGTH:
        raise ProblemError(f"Give the material a name of at most {limits.MAX_NAME_LENGTH} letters.")
    cell = Cell(f"The density of {name:.40}", density.strip())
    properties = material.properties | {"density": read_property(cell, "density", _reader(cell))}
    material = material._replace(name=name, properties={key: value for key, value in properties.items() if value})
    size = amount_of(material, pack, "The pack") or None
    cell = Cell(f"The price of {name:.40}", price.strip())
    per_unit = None
    if quantity := _reader(cell).read(cell):
        per_unit = price_per(cell, quantity, material.unit, "", size, material.properties | {"name": name})
    return material._replace(supplier=one_line(supplier), price=per_unit, pack=size)
