"""Reads the settings and the block of each run, from a table's cells or from typed ones."""

import re
from collections.abc import Sequence

from mixdesign.files.readers.cells.quantities import NumberReader, unit_symbol
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.problem import phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution
from mixdesign.problem.process import Factor, Setting, setting_text

# The keys lack any final s.
_SPELLINGS = {
    "minute": "min",
    "min": "min",
    "hour": "h",
    "hr": "h",
    "second": "s",
    "sec": "s",
    "celsiu": "c",
    "oc": "c",
}


def same_unit(one: str, other: str) -> bool:
    """Whether these are spellings of one unit, as °C, C and deg C are."""
    plain = (re.sub(r"deg(rees?)?|[°º. ]", "", name_key(unit_symbol(unit))) for unit in (one, other))
    return len({_SPELLINGS.get(unit.removesuffix("s"), unit) for unit in plain}) == 1


def read_settings(
    factor: Factor,
    cells: Sequence[Cell],
    reader: NumberReader,
    notes: list[str],
    unit: str = "",
    *,
    typed: bool = False,
) -> list[Setting]:
    """`unit` is that of the column's header."""
    _check_filled(cells, f"a setting of {factor.name}")
    if factor.levels:
        return [_level(factor, cell) for cell in cells]
    values = []
    expected_unit = factor.unit
    for cell in cells:
        quantity = reader.read(cell, signed=True)
        assert quantity is not None
        cell_unit = quantity.unit or unit
        expected_unit = expected_unit or cell_unit
        if not cell_unit or same_unit(cell_unit, expected_unit):
            values.append(quantity.value)
        elif factor.unit is not None and units.known_unit(cell_unit):
            values.append(units.convert(quantity.value, cell_unit, factor.unit))
        else:
            refuse(cell, f"which is in {cell_unit:.20}, but {factor.name} is in {expected_unit:.20}. Convert it.")
    low, high = factor.ends
    if not typed and values and all(abs(value) <= 1 and not low <= value <= high for value in values):
        notes.append(
            Caution(
                f"{factor.name} is taken to be coded: −1 is {low:g}, and 1 is {high:g}.",
                code="coded-factor",
                factor=factor.name,
            )
        )
        return [round(low + (value + 1) / 2 * factor.width, 12) for value in values]
    return list(values)


def _check_filled(cells: Sequence[Cell], what: str) -> None:
    for cell in cells:
        if cell.fault:
            refuse(cell, cell.fault)
        if not cell.text:
            raise ProblemError(f"{cell.place} is empty, and each run needs {what}. Fill it in.")


def _level(factor: Factor, cell: Cell) -> Setting:
    spellings: list[Setting] = [cell.text, cell.text.replace(",", ".")]
    if cell.number is not None:
        spellings.append(cell.number)
    level = next(filter(factor.has_level, spellings), None)
    if level is None:
        hint = phrases.suggestion(cell.text, map(setting_text, factor.levels or ()))
        refuse(cell, f"which is not a level of {factor.name}. {hint}")
    return factor.setting_at(factor.value_of(level))


def read_blocks(cells: Sequence[Cell]) -> list[int]:
    """Whole numbers from 1 keep their number. Any other labels are numbered as they come."""
    _check_filled(cells, "its block")
    labels = [name_key(cell.text).removesuffix(".0") for cell in cells]
    if all(label.isdecimal() and 0 < int(label[:12]) < 10**9 for label in labels):
        return list(map(int, labels))
    order = {label: number for number, label in enumerate(dict.fromkeys(labels), 1)}
    return [order[label] for label in labels]
