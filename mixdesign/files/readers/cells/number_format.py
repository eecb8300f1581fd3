"""Reads a workbook's number as its number format shows it."""

import re

from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.problem import units


def shown_number(address: str, value: float, unit: str = "", factor: float = 1, style: str = "") -> Cell:
    """`value` in a format that shows it times `factor`, followed by `unit`."""
    if factor != 1 and unit != "%" and not units.known_unit(unit):
        cause = f"which its number format {style:.30} shows as {value * factor:g}. Give the cell a plain format."
        return Cell(address, f"{value:.15g}", value, fault=cause)
    shown = float(f"{value * factor:.15g}")
    text = f"{shown:.15g} %" if unit == "%" else f"{shown:.15g}"
    return Cell(address, text, shown, unit)


def _unit_and_factor(section: str) -> tuple[str, float]:
    """What one section of an Excel format writes beside the number, and what it multiplies it by."""
    literal = "".join(quoted + escaped for quoted, escaped in re.findall(r'"([^"]*)"|\\(.)', section)).strip()
    code = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", section)
    if "%" in code:
        return "%", 100
    # Each comma after the last digit's place divides by a thousand.
    commas = re.search(r"[0#?](,+)[^0#?]*$", code)
    factor = 1000.0 ** -len(commas[1]) if commas else 1
    return literal, factor


def excel_number(address: str, value: float, style: str) -> Cell:
    sections = style.split(";")
    if re.search(r"\[[<>=]", style) and len(set(map(_unit_and_factor, sections))) > 1:
        cause = f"whose number format {style:.30} changes its unit with its size. Give the cell a plain format."
        return Cell(address, f"{value:.15g}", value, fault=cause)
    return shown_number(address, value, *_unit_and_factor(sections[0]), style)
