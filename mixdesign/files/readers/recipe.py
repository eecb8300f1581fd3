"""Reads a pasted recipe, with a name and an amount on each line."""

import re

from mixdesign.files.readers.cells.quantities import NumberReader, in_unit, is_unit, split_header
from mixdesign.files.readers.cells.sheet import Cell, refuse, tidy_text
from mixdesign.files.readers.cells.summaries import is_summary
from mixdesign.problem import limits, phrases
from mixdesign.problem.control import ROUNDING
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key

_THE_REST = r"(?:q\.? ?s\.?(?: (?:to |ad )?100)?|(?:to|ad\.?) 100|balance|rest)(?: ?%)?"
_WITHOUT_COLUMNS = re.compile(rf"(.+?)(?: ?: ?| )({_THE_REST}|[-−]?[\d.,]*\d ?(?:%|[^\W\d]{{1,3}})?)", re.I)
_HEADING = re.compile(r"ingredient|component|name|material|recipe|formula|inci|amount|weight|percent|%", re.I)
USUAL_TOTALS = (100, 1, 1000)


def read_recipe(text: str) -> dict[str, float]:
    """The proportions by name. A heading and a total are passed over, and one amount may be 'q.s.' or 'to 100'."""
    if not re.search(r"[\t;]", text) and re.search(r"[^\W\d], ?\d", text):  # commas part the columns
        text = re.sub(r'(?m)^"?(.*?)"?,([^,\n]*)$', r"\1\t\2", text)
    lines = [(number, _cells_of(line)) for number, line in enumerate(text.splitlines(), 1) if tidy_text(line)]
    heading_unit = ""
    if lines and not _has_an_amount(lines[0][1]):
        heading_unit = _unit_in(lines.pop(0)[1])
    cells: dict[str, Cell] = {}
    for number, (name, *amounts) in lines:
        if is_summary(name):
            continue
        if len(amounts) != 1:
            fault = "has more than a name and an amount. Paste only those two" if amounts else "has no amount. Add it"
            raise ProblemError(f"Line {number} ({name:.40}) {fault}.")
        if name_key(name) in map(name_key, cells):
            raise ProblemError(f"{name:.40} is listed twice. Add its amounts up in one line.")
        cells[name] = Cell(f"The amount of {name:.40}", amounts[0])
    if not 2 <= len(cells) <= limits.MAX_INGREDIENTS:
        raise ProblemError(f"A recipe needs 2 to {limits.MAX_INGREDIENTS} lines, each with a name and an amount.")
    return _proportions(cells, heading_unit)


def _has_an_amount(cells: list[str]) -> bool:
    return any(re.search(rf"^[-−]?[\d.,]*\d|^{_THE_REST}$", text, re.I) for text in cells[1:])


def _cells_of(line: str) -> list[str]:
    if re.search(r"[\t;]", line.strip()):
        separator = "\t" if "\t" in line.strip() else ";"
        cells = [text for text in map(tidy_text, line.split(separator)) if text]
        if len(cells) == 3 and is_unit(cells[2]):
            return [cells[0], f"{cells[1]} {cells[2]}"]
        return cells or [tidy_text(line)]
    match = _WITHOUT_COLUMNS.fullmatch(tidy_text(line))
    return list(match.groups()) if match else [tidy_text(line)]


def _unit_in(heading: list[str]) -> str:
    """The unit in a first line without an amount. Unless it reads as a heading, that line is refused."""
    unit = heading[-1] if is_unit(heading[-1]) else split_header(heading[-1])[1]
    if not is_unit(unit) and not _HEADING.search(" ".join(heading)):
        raise ProblemError(f"Line 1 ({heading[0]:.40}) has no amount. Add it, or remove the line.")
    return unit if is_unit(unit) else ""


def _proportions(cells: dict[str, Cell], heading_unit: str) -> dict[str, float]:
    rests = [name for name, cell in cells.items() if re.fullmatch(_THE_REST, cell.text, re.I)]
    if len(rests) > 1:
        raise ProblemError(f"{phrases.listing(rests)} each make up the rest. Give all but one an amount.")
    given = {name: cell for name, cell in cells.items() if name not in rests}
    reader = NumberReader(given.values(), ",")
    quantities = {}
    for name, cell in given.items():
        if quantity := reader.read(cell):
            quantities[name] = quantity
    unit = heading_unit or next((quantity.unit for quantity in quantities.values() if quantity.unit), "")
    if rests and not unit:
        unit = "%"
    amounts = dict.fromkeys(cells, 0.0)
    for name, quantity in quantities.items():
        if quantity.unit and not is_unit(quantity.unit):
            refuse(cells[name], "whose unit is not known. Give percentages, or weights such as 35 g.")
        amounts[name] = quantity.value if quantity.unit in ("", unit) else in_unit(cells[name], quantity, unit)
    if rests:
        if unit != "%" or sum(amounts.values()) >= 100:
            raise ProblemError(f"It is not clear how much {rests[0]} makes up the rest. Give its amount.")
        amounts[rests[0]] = 100 - sum(amounts.values())
    total = sum(amounts.values())
    wholes = {"%": (100,), "": USUAL_TOTALS}.get(unit, (total,))
    if not total or not any(abs(total / whole - 1) <= ROUNDING for whole in wholes):
        raise ProblemError(
            f"The recipe adds up to {phrases.number(total)}, not 100 %. Correct it. If these are weights, write their "
            "unit after one of them, as in 35 g."
        )
    return {name: amount / total for name, amount in amounts.items()}
