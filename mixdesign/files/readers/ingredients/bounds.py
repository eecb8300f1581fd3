"""The bounds in an ingredient table, in whatever unit they are given."""

import re
from typing import NamedTuple

from mixdesign.files.readers.cells.quantities import Quantity, in_unit, share_of_run
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.files.readers.ingredients.wordings import FRACTION
from mixdesign.problem import phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.typed_rules import bound_lines

Reading = tuple[Cell, Quantity | None]
_THE_REST = re.compile(
    r"balance|bal\.?|rest|remainder|q\.? ?s\.?(p\.?)?( ?(to|ad)? ?100 ?%?)?|(up to|to|ad) 100 ?%?", re.I
)
AS_PERCENTAGES = "Bounds are read as percentages."
_NOTHING = re.compile(r"[-–—]+|none|no limit", re.I)


class Bounds(NamedTuple):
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
    return cell._replace(text="") if says_the_rest(cell) or _NOTHING.fullmatch(cell.text) else cell


def split_range(cell: Cell) -> tuple[Cell, Cell]:
    """'30-60 %', '≤ 5' or a fixed '2' as a minimum and a maximum."""
    ends = re.fullmatch(r"(.*?\d\D*?) ?(?:(?<![eE])[-–—~]|\bto\b|\.{2,}|…) ?([.,]?\d.*?)(\D*)", cell.text.strip("[]()"))
    if cell.number is None and ends:
        low = ends[1] if re.search(r"[^\d\s.,]", ends[1]) else ends[1] + ends[3]
        return cell._replace(text=low), cell._replace(text=ends[2] + ends[3])
    if one_sided := re.fullmatch(r"(?:([<≤]=?|max\.?|up to)|[>≥]=?|min\.?|at least) ?(.+)", cell.text, re.I):
        bound, none = cell._replace(text=one_sided[2]), cell._replace(text="")
        return (none, bound) if one_sided[1] else (bound, none)
    return cell, cell


def in_scale(bounds: list[Reading], schema: Schema, unit: str) -> list[Reading]:
    """The user's word on the scale settles the numbers that have no unit of amount."""
    if schema.scale in ("ratios", "pseudocomponents"):
        raise ProblemError(f"Bounds cannot be {schema.scale}. Choose proportions, percent or amounts.")
    symbol = {None: None, "proportions": FRACTION, "percent": "%", "amounts": unit}[schema.scale]

    def settled(cell: Cell, found: Quantity) -> Quantity:
        own = "%" in cell.text and found.unit in ("%", "wt%")
        return found if symbol is None or own or found.unit in units.UNITS else found._replace(unit=symbol)

    return [(cell, found and settled(cell, found)) for cell, found in bounds]


def as_percent(found: Quantity) -> Quantity:
    """A volume fraction as vol%, and so on."""
    share = found.unit.removesuffix(f" {FRACTION}")
    return found if share == found.unit else Quantity(float(f"{100 * found.value:.15g}"), share)


def measure_of(bounds: list[Reading]) -> str | None:
    """The unit of amount that the bounds imply, if any."""
    implied = {symbol: share.part for symbol, share in units.SHARES.items()} | {
        symbol: symbol for symbol in units.UNITS
    }
    return next((implied[found.unit] for _, found in bounds if found and found.unit in implied), None)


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


def free_maximums(items: list[units.Item], bounds: list[Reading], unit: str) -> list[float] | None:
    """If every bound is an amount and every ingredient has a maximum, so that they need no total."""
    amounts = {unit, *units.UNITS}
    if any(found and found.value and found.unit not in amounts for _, found in bounds):
        return None
    pairs = zip(items, bounds[len(items) :], strict=True)
    most = [in_unit(cell, found, unit, item) for item, (cell, found) in pairs if found and found.unit in amounts]
    return most if len(most) == len(items) else None


def read_bounds(
    items: list[units.Item], bounds: list[Reading], unit: str, batch: float | None, notes: list[str]
) -> Bounds:
    """`bounds` holds every minimum, and then every maximum."""
    if ratio := next((found.unit for _, found in bounds if found and is_a_ratio(found.unit, unit)), None):
        bounds = [(cell, found and found._replace(unit=found.unit or ratio)) for cell, found in bounds]
    given = [(cell, found) for cell, found in bounds if found]
    bare = [(cell, found) for cell, found in given if not found.unit and found.value]
    # A workbook's percent format only shows a fraction differently, so it says nothing about other cells.
    marked = [found for cell, found in given if found.unit and cell.shown_as != "%"]
    percentages = any(found.value > 1 for _, found in bare) or any(
        found.value > 1 and "%" in found.unit and "%" not in cell.text for cell, found in given
    )
    if bare and marked and (not percentages or any("%" not in found.unit for found in marked)):
        refuse(
            bare[0][0], f"which is ambiguous beside bounds in {marked[0].unit}. Add % or a unit to it or its header."
        )
    if bare:
        notes.append(AS_PERCENTAGES if percentages else "Bounds are read as proportions: 0.3 is 30 %.")

    def proportion(item: units.Item, cell: Cell, found: Quantity | None) -> float | None:
        if found is None or is_a_ratio(found.unit, unit):
            return None
        symbol = found.unit or ("%" if percentages else FRACTION)
        symbol = "%" if symbol in units.SHARES else symbol
        share = (
            found.value if symbol == FRACTION else share_of_run(cell, found._replace(unit=symbol), unit, batch, item)
        )
        if share > 1 + 1e-12:
            refuse(cell, f"which is {phrases.percent(share)} of a run. A bound cannot exceed 100 %.")
        return min(share, 1.0)

    shares = [proportion(item, *bound) for item, bound in zip(2 * items, bounds, strict=True)]
    ratios = [found if found and is_a_ratio(found.unit, unit) else None for _, found in bounds]
    lines = [
        x for item, *ends in zip(items, ratios, ratios[len(items) :], strict=False) for x in ratio_lines(item, *ends)
    ]
    are_amounts = all(found.unit in units.UNITS for _, found in given if found.value) and any(x.value for _, x in given)
    return Bounds(shares[: len(items)], shares[len(items) :], lines, ratio or ("amount" if are_amounts else None))
