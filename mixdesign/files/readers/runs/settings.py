"""The settings and the block of each run, from a table's cells or from typed ones."""

import re
from collections.abc import Sequence

from mixdesign.files.readers.cells.quantities import NumberReader, unit_symbol
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.problem import phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution
from mixdesign.problem.process import Factor, Setting, setting_text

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
    """°C, C and deg C are one."""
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
    values, seen = [], factor.unit
    for cell in cells:
        found = reader.read(cell, signed=True)
        assert found is not None
        own, seen = found.unit or unit, seen or found.unit or unit
        if own and seen and not same_unit(own, seen):
            if factor.unit is None or not units.known_unit(own):
                refuse(cell, f"which is in {own:.20}, but {factor.name} is in {seen:.20}. Convert it.")
            found = found._replace(value=units.convert(found.value, own, factor.unit))
        values.append(found.value)
    low, high = factor.ends
    if not typed and values and all(abs(x) <= 1 and not low <= x <= high for x in values):
        notes.append(
            Caution(
                f"{factor.name} is taken to be coded: −1 is {low:g}, and 1 is {high:g}.",
                code="coded-factor",
                factor=factor.name,
            )
        )
        return [round(low + (x + 1) / 2 * factor.width, 12) for x in values]
    return list(values)


def _check_filled(cells: Sequence[Cell], what: str) -> None:
    for cell in cells:
        if cell.fault:
            refuse(cell, cell.fault)
        if not cell.text:
            raise ProblemError(f"{cell.place} is empty, and each run needs {what}. Fill it in.")


def _level(factor: Factor, cell: Cell) -> Setting:
    readings: list[Setting] = [cell.text, cell.text.replace(",", "."), *([] if cell.number is None else [cell.number])]
    if (known := next((each for each in readings if factor.has_level(each)), None)) is None:
        hint = phrases.suggestion(cell.text, map(setting_text, factor.levels or ()))
        refuse(cell, f"which is not a level of {factor.name}. {hint}")
    return factor.setting_at(factor.value_of(known))


def read_blocks(cells: Sequence[Cell]) -> list[int]:
    """Whole numbers from 1 keep their number. Any other labels are numbered as they come."""
    _check_filled(cells, "its block")
    labels = [name_key(cell.text).removesuffix(".0") for cell in cells]
    if all(label.isdecimal() and 0 < int(label[:12]) < 10**9 for label in labels):
        return list(map(int, labels))
    order = {label: number for number, label in enumerate(dict.fromkeys(labels), 1)}
    return [order[label] for label in labels]
