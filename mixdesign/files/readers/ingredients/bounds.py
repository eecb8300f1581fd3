"""The bounds in an ingredient table, in whatever unit they are given."""

import re
from typing import NamedTuple

from mixdesign.files.readers.cells.layout import Layout
from mixdesign.files.readers.cells.quantities import BY_MOLES, BY_VOLUME, PERCENTS, PHR, Quantity, share_of_run
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.problem import phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import typed_name

Reading = tuple[Cell, Quantity | None]
_THE_REST = re.compile(
    r"balance|bal\.?|rest|remainder|q\.? ?s\.?(p\.?)?( ?(to|ad)? ?100 ?%?)?|(up to|to|ad) 100 ?%?", re.I
)
_NOTHING = re.compile(r"[-–—]+|none|no limit", re.I)


class Bounds(NamedTuple):
    lower: list[float | None]
    upper: list[float | None]
    constraints: list[str]  # as typed


def without_words(cell: Cell, notes: list[str]) -> Cell:
    """Empty, if the cell says in words that there is no bound."""
    if _THE_REST.fullmatch(cell.text):
        notes.append(f"'{cell.text}' in {cell.address} sets no bound: that ingredient makes up the rest.")
    elif _NOTHING.fullmatch(cell.text):
        notes.append(f"'{cell.text}' in {cell.address} sets no bound.")
    return cell._replace(text="") if _THE_REST.fullmatch(cell.text) or _NOTHING.fullmatch(cell.text) else cell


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


def in_scale(bounds: list[Reading], layout: Layout, unit: str) -> list[Reading]:
    """The user's word on the scale settles the numbers that have no unit of amount."""
    if layout.scale == "pseudocomponents":
        raise ProblemError("Bounds cannot be pseudocomponents, which are measured from them. Choose another scale.")
    symbol = {None: None, "proportions": "fraction", "percent": "%", "amounts": unit}[layout.scale]

    def settled(cell: Cell, found: Quantity) -> Quantity:
        own = "%" in cell.text and found.unit == "%"
        return found if symbol is None or own or found.unit in units.UNITS else found._replace(unit=symbol)

    return [(cell, found and settled(cell, found)) for cell, found in bounds]


def measure_of(bounds: list[Reading]) -> str | None:
    """The unit of amount that the bounds imply, if any."""
    implied = {BY_MOLES: "mol", BY_VOLUME: "L"} | {symbol: symbol for symbol in units.UNITS}
    return next((implied[found.unit] for _, found in bounds if found and found.unit in implied), None)


def read_bounds(names: list[str], bounds: list[Reading], unit: str, batch: float | None, notes: list[str]) -> Bounds:
    """`bounds` holds every minimum, and then every maximum."""
    given = [(cell, found) for cell, found in bounds if found]
    if any(found.unit == PHR for _, found in given):
        return _ratios(names, bounds, notes)
    bare = [(cell, found) for cell, found in given if not found.unit and found.value]
    # A workbook's percent format only shows a fraction differently, so it says nothing about other cells.
    marked = [found for cell, found in given if found.unit and cell.shown_as != "%"]
    percentages = any(found.value > 1 for _, found in bare) or any(
        found.value > 1 and found.unit in PERCENTS and "%" not in cell.text for cell, found in given
    )
    if bare and marked and (not percentages or any(found.unit not in PERCENTS for found in marked)):
        refuse(
            bare[0][0], f"which is ambiguous beside bounds in {marked[0].unit}. Add % or a unit to it or its header."
        )
    if bare:
        notes.append(f"Bounds are read as {'percentages' if percentages else 'proportions: 0.3 is 30 %'}.")

    def proportion(cell: Cell, found: Quantity) -> float:
        symbol = found.unit or ("%" if percentages else "fraction")
        share = found.value if symbol == "fraction" else share_of_run(cell, found._replace(unit=symbol), unit, batch)
        if share > 1 + 1e-12:
            refuse(cell, f"which is {phrases.percent(share)} of a run. A bound cannot exceed 100 %.")
        return min(share, 1.0)

    shares = [found and proportion(cell, found) for cell, found in bounds]
    return Bounds(shares[: len(names)], shares[len(names) :], [])


def _ratios(names: list[str], bounds: list[Reading], notes: list[str]) -> Bounds:
    """Parts per hundred of a base, such as the rubber or the flour."""
    for cell, found in bounds:
        if found and found.value and found.unit not in (PHR, ""):
            refuse(cell, "but other bounds are in parts per hundred of the base. Give them all in one way.")
    values = [found and found.value for _, found in bounds]
    ends = dict(zip(names, zip(values[: len(names)], values[len(names) :], strict=True), strict=True))
    fixed = {name: low for name, (low, high) in ends.items() if low and low == high}
    base = [name for name, parts in fixed.items() if parts == 100]
    if len(base) != 1:
        raise ProblemError(
            "Bounds in phr are parts per hundred of a base, and it is not clear which ingredient that is. Give the "
            "base, and no other, a minimum and a maximum of 100. Enter a base of several polymers as one premix."
        )
    lines = []
    for name, (low, high) in ends.items():
        if name != base[0] and (low or high is not None):
            ratio = f"{typed_name(name)} / {typed_name(base[0])}"
            sides = [f"{low:.12g}%" if low else None, ratio, None if high is None else f"{high:.12g}%"]
            lines.append(f"{ratio} = {low:.12g}%" if name in fixed else " <= ".join(filter(None, sides)))
    notes.append(f"Bounds in parts per hundred are read as ratios to {base[0]}: {'; '.join(lines)}.")
    return Bounds([None] * len(names), [None] * len(names), lines)
