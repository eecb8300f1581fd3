"""Reads the bounds in an ingredient table, in whatever unit they are given."""

import re
from typing import NamedTuple

from mixdesign.files.readers.cells.quantities import Quantity, in_unit, share_of_run
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.files.readers.ingredients.wordings import FRACTION
from mixdesign.problem import phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.typed_rules import bound_lines

CellQuantity = tuple[Cell, Quantity | None]
_THE_REST = re.compile(
    r"balance|bal\.?|rest|remainder|q\.? ?s\.?(p\.?)?( ?(to|ad)? ?100 ?%?)?|(up to|to|ad) 100 ?%?", re.I
)
AS_PERCENTAGES = "Bounds are read as percentages."
_NOTHING = re.compile(r"[-–—]+|none|no limit", re.I)


class TableBounds(NamedTuple):
    lower: list[float | None]
    upper: list[float | None]
    constraints: list[str]  # as typed
    stated_in: str | None


def says_the_rest(cell: Cell) -> bool:
    return bool(_THE_REST.fullmatch(cell.text))


def without_words(cell: Cell, notes: list[str]) -> Cell:
    """Empty, if the cell says in words that there is no bound."""
    if says_the_rest(cell):
        notes.append(f"'{cell.text}' in {cell.address} sets no bound: that ingredient makes up the rest.")
    elif _NOTHING.fullmatch(cell.text):
        notes.append(f"'{cell.text}' in {cell.address} sets no bound.")
    else:
        return cell
    return cell._replace(text="")


def split_range(cell: Cell) -> tuple[Cell, Cell]:
    """'30-60 %', '≤ 5' or a fixed '2' as a minimum and a maximum."""
    ends = re.fullmatch(r"(.*?\d\D*?) ?(?:(?<![eE])[-–—~]|\bto\b|\.{2,}|…) ?([.,]?\d.*?)(\D*)", cell.text.strip("[]()"))
    if cell.number is None and ends:
        low = ends[1] if re.search(r"[^\d\s.,]", ends[1]) else ends[1] + ends[3]
        return cell._replace(text=low), cell._replace(text=ends[2] + ends[3])
    if one_sided := re.fullmatch(r"(?:([<≤]=?|max\.?|up to)|[>≥]=?|min\.?|at least) ?(.+)", cell.text, re.I):
        bound = cell._replace(text=one_sided[2])
        empty = cell._replace(text="")
        is_maximum = bool(one_sided[1])
        return (empty, bound) if is_maximum else (bound, empty)
    return cell, cell


def in_scale(bounds: list[CellQuantity], schema: Schema, unit: str) -> list[CellQuantity]:
    """The bounds in the scale that the user chose, but for those with a % or a unit of amount of their own."""
    if schema.scale in ("ratios", "pseudocomponents"):
        raise ProblemError(f"Bounds cannot be {schema.scale}. Choose proportions, percent or amounts.")
    symbol = {None: None, "proportions": FRACTION, "percent": "%", "amounts": unit}[schema.scale]

    if symbol is None:
        return bounds
    scaled = []
    for cell, quantity in bounds:
        if quantity:
            says_percent = "%" in cell.text and quantity.unit in ("%", "wt%")
            if not says_percent and quantity.unit not in units.UNITS:
                quantity = quantity._replace(unit=symbol)
        scaled.append((cell, quantity))
    return scaled


def as_percent(quantity: Quantity) -> Quantity:
    """A volume fraction as vol%, and so on."""
    share = quantity.unit.removesuffix(f" {FRACTION}")
    return quantity if share == quantity.unit else Quantity(float(f"{100 * quantity.value:.15g}"), share)


def implied_unit(bounds: list[CellQuantity]) -> str | None:
    """The unit of amount that the bounds imply, if any."""
    implied = {symbol: share.part for symbol, share in units.SHARES.items()}
    implied |= {symbol: symbol for symbol in units.UNITS}
    return next((implied[quantity.unit] for _, quantity in bounds if quantity and quantity.unit in implied), None)


def is_a_ratio(symbol: str, unit: str) -> bool:
    """Whether a bound in it is no plain share of a batch that is measured in `unit`."""
    return symbol in units.SHARES and symbol != unit and not units.is_plain_share(symbol, unit)


def ratio_lines(item: units.Item, low: Quantity | None, high: Quantity | None) -> list[str]:
    if item.get("optional") and low and low.value:
        raise ProblemError(
            f"{item['name']} is optional, so its minimum must be a share of the batch, and not in {low.unit}. "
            "Give it in % or as an amount."
        )
    return bound_lines(item["name"], low, high)


def free_maximums(items: list[units.Item], bounds: list[CellQuantity], unit: str) -> list[float] | None:
    """The maximums as amounts, if all bounds are amounts and every ingredient has one. These need no total."""
    amounts = {unit, *units.UNITS}
    if any(quantity and quantity.value and quantity.unit not in amounts for _, quantity in bounds):
        return None
    pairs = zip(items, bounds[len(items) :], strict=True)
    most = [
        in_unit(cell, quantity, unit, item) for item, (cell, quantity) in pairs if quantity and quantity.unit in amounts
    ]
    return most if len(most) == len(items) else None


def read_bounds(
    items: list[units.Item], bounds: list[CellQuantity], unit: str, batch: float | None, notes: list[str]
) -> TableBounds:
    """`bounds` holds every minimum, and then every maximum."""
    ratio_unit = next((quantity.unit for _, quantity in bounds if quantity and is_a_ratio(quantity.unit, unit)), None)
    if ratio_unit:
        bounds = [
            (cell, quantity._replace(unit=quantity.unit or ratio_unit) if quantity else None)
            for cell, quantity in bounds
        ]
    given = [(cell, quantity) for cell, quantity in bounds if quantity]
    bare_unit = _unit_of_bare_numbers(given, notes)

    def proportion(item: units.Item, cell: Cell, quantity: Quantity | None) -> float | None:
        if quantity is None or is_a_ratio(quantity.unit, unit):
            return None
        symbol = quantity.unit or bare_unit
        if symbol in units.SHARES:
            symbol = "%"
        if symbol == FRACTION:
            share = quantity.value
        else:
            share = share_of_run(cell, quantity._replace(unit=symbol), unit, batch, item)
        if share > 1 + 1e-12:
            refuse(cell, f"which is {phrases.percent(share)} of a run. A bound cannot exceed 100 %.")
        return min(share, 1.0)

    size = len(items)
    lower = [proportion(item, *bound) for item, bound in zip(items, bounds[:size], strict=True)]
    upper = [proportion(item, *bound) for item, bound in zip(items, bounds[size:], strict=True)]
    ratios = [quantity if quantity and is_a_ratio(quantity.unit, unit) else None for _, quantity in bounds]
    constraints = []
    for item, low, high in zip(items, ratios[:size], ratios[size:], strict=True):
        constraints += ratio_lines(item, low, high)
    stated_in = ratio_unit
    nonzero = [quantity for _, quantity in given if quantity.value]
    if not stated_in and nonzero and all(quantity.unit in units.UNITS for quantity in nonzero):
        stated_in = "amount"
    return TableBounds(lower, upper, constraints, stated_in)


def _unit_of_bare_numbers(given: list[tuple[Cell, Quantity]], notes: list[str]) -> str:
    """Whether bounds without a unit are percentages or fractions. It refuses them where that is not clear."""
    bare = [(cell, quantity) for cell, quantity in given if not quantity.unit and quantity.value]
    # A workbook's percent format only shows a fraction differently, so it says nothing about other cells.
    marked = [quantity for cell, quantity in given if quantity.unit and cell.shown_as != "%"]
    are_percentages = any(quantity.value > 1 for _, quantity in bare) or any(
        quantity.value > 1 and "%" in quantity.unit and "%" not in cell.text for cell, quantity in given
    )
    all_are_percentages = are_percentages and all("%" in quantity.unit for quantity in marked)
    if bare and marked and not all_are_percentages:
        refuse(
            bare[0][0], f"which is ambiguous beside bounds in {marked[0].unit}. Add % or a unit to it or its header."
        )
    if bare:
        notes.append(AS_PERCENTAGES if are_percentages else "Bounds are read as proportions: 0.3 is 30 %.")
    return "%" if are_percentages else FRACTION
