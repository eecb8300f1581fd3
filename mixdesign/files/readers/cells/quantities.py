"""Reads numbers with units, as they are typed into cells and headers."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mixdesign.files.readers.cells.sheet import UNCALCULATED, Cell, refuse
from mixdesign.problem import limits, units
from mixdesign.problem.errors import ProblemError
from mixdesign.region.arrays import Floats

PERCENTS = ("%", "vol%", "mol%", "at%")
_OF_THE_BATCH = r"(?:%|per ?cent|pct)(?: ?\(?of (?:the )?(?:batch|blend|mix)\)?)?"
SHARE = "|".join(
    [
        *(rf"(?<![^\W_])(?:{share.spelling})(?![^\W_])" for share in units.SHARES.values()),
        rf"(?:(?=%)|\b){_OF_THE_BATCH}(?![^\W_])",
    ]
)
_QUANTITY = re.compile(
    r"(?P<before>[^\d.,+-]*?) ?(?P<sign>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,'’ ]*\d)?\.?)"
    r"(?P<power>[eE][-+]?\d{1,3})? ?(?P<after>\D*?(?:(?<=m)3|(?:/|per) ?\d+ ?\D+)?)"
)
PER = re.compile(r"(?:/|\bper\b|\bpro\b) ?(\d+(?:[.,]\d{1,2})?)? ?((?:(?:us|uk|imp|fl)\.? )?[^\W\d]+3?)", re.I)
PACKS = "pack packs package packaging bag sack drum bottle container pail carton tin gebinde"
_PLAIN = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]+)?")  # nearly every cell of a large table, which is read in bulk
_PLAIN_LINES = re.compile(rf"(?:(?:{_PLAIN.pattern})?+\n)*+")
_GROUPED = r"[1-9]\d{0,2}(?:%s\d{3})+"


class Quantity(NamedTuple):
    value: float
    unit: str  # "%", a known unit, other words, or nothing


@lru_cache(maxsize=1024)
def unit_symbol(words: str, *, of_a_bound: bool = False) -> str:
    """The usual symbol of a unit, or the words as they are. Only a bound keeps wt% apart from %."""
    words = words.strip()
    if re.fullmatch(_OF_THE_BATCH, words, re.I):
        return "%"
    share = units.known_share(words)
    if share == "wt%" and not of_a_bound:
        return "%"
    return share or units.known_unit(words) or words


def is_unit(symbol: str) -> bool:
    return symbol == "%" or symbol in units.SHARES or symbol in units.UNITS


def with_basis(cell: Cell, quantity: Quantity) -> Quantity:
    """With wt% for %, if the cell says so."""
    if quantity.unit == "%" and units.known_share(cell.text.lstrip("0123456789., ")):
        return quantity._replace(unit="wt%")
    return quantity


def split_header(text: str) -> tuple[str, str]:
    """'Stock (g)', 'Stock [g]', 'stock_g', 'Stock in g' and 'Min %' each give a title and a unit."""
    text = unicodedata.normalize("NFKC", text)
    if bracketed := re.fullmatch(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]", text):
        return bracketed[1], unit_symbol(bracketed[2])
    for gap in re.finditer(r"(?<=.)(?:[ _,/]+(?:in )?|(?=%))", text):
        unit = unit_symbol(text[gap.end() :])
        if is_unit(unit):
            return text[: gap.start()], unit
    if leading := re.fullmatch(r"% ?(.+)", text):
        return leading[1], "%"
    return text, ""


def stem_of(header: str) -> tuple[str, str]:
    """The title without any remarks in brackets, and the unit. Those of 'Poly(ethylene)' are part of the name."""
    title, unit = split_header(header)
    if re.search(r"[^\s)\]]\([^\W\d]{5,}( [^\W\d]+)?\)$", header) and not is_unit(unit):
        return header, ""
    while remark := re.fullmatch(r"(.+?) [(\[][^()\[\]]*[)\]]", title.strip()):
        title = remark[1]
    return title.strip(" _") or header, unit


def _parts(cell: Cell) -> re.Match[str] | None:
    return _QUANTITY.fullmatch(unicodedata.normalize("NFKC", cell.text[:100]).replace("−", "-").removeprefix("'"))


def is_number(cell: Cell) -> bool:
    """Whether the cell looks like a quantity, and not like a name with a digit in it."""
    if cell.number is not None or _PLAIN.fullmatch(cell.text):
        return True
    parts = _parts(cell)
    if parts is None:
        return False
    before = parts["before"].strip()
    after = parts["after"].strip()
    is_currency = re.fullmatch("[A-Z]{3}", before)
    if re.search(r"[^\W\d]", before) and not is_currency:
        return False
    return len(after) < 4 or is_unit(unit_symbol(after)) or "/" in after


def is_bare_number(cell: Cell) -> bool:
    """As `is_number`, but false for a code such as PEG400."""
    return cell.number is not None or (is_number(cell) and not re.match(r"[^\W\d]+\d", cell.text))


def _are_plain(cells: Sequence[Cell]) -> bool:
    return bool(_PLAIN_LINES.fullmatch("".join([f"{cell.text}\n" for cell in cells])))


def _decimal_mark(digits: str) -> str | None:
    """The decimal mark that these digits prove the table to use, if any."""
    marks = re.findall(r"[.,]", digits)
    if not marks or re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits):
        return None
    last = marks[-1]
    if marks.count(last) == 1:
        return last
    return "," if last == "." else "."  # a mark that repeats separates thousands


def _decimal_marks(cells: Sequence[Cell]) -> set[str]:
    """All that these cells prove."""
    if _are_plain(cells):  # they can only prove a point, so the first proof is enough
        has_point = any(_decimal_mark(cell.text.lstrip("-")) for cell in cells)
        return {"."} if has_point else set()
    marks = (_decimal_mark(parts["digits"]) for parts in map(_parts, cells) if parts)
    return {mark for mark in marks if mark}


class NumberReader:
    """Reads a table's numbers. Whether 1,250 is a thousand and more is settled by its other cells."""

    def __init__(self, cells: Iterable[Cell], delimiter: str, *, typed: bool = False, mark: str | None = None) -> None:
        """`mark` is the decimal mark of the rest of the table, should these cells prove none.

        Cells that were `typed` into the app come from several hands, so one says nothing sure about another.
        """
        marks = _decimal_marks([cell for cell in cells if cell.number is None])
        self.mark: str | None = None
        if typed:
            self._point_is_safe = "," not in marks
            return
        self._point_is_safe = not marks and delimiter != ";"
        if not marks:
            self.mark = mark
        elif len(marks) == 1:
            self.mark = marks.pop()

    def numbers(self, cells: Sequence[Cell]) -> Floats:
        """The cells' numbers without their units. NaN for a cell that holds none."""
        plain = self.plain(cells)
        if plain is not None:
            return plain
        return np.array([self._number_or_nan(cell) for cell in cells], float)

    def _number_or_nan(self, cell: Cell) -> float:
        if not cell.text or not is_bare_number(cell):
            return math.nan
        try:
            quantity = self.read(cell, signed=True)
        except ProblemError:
            return math.nan
        return quantity.value if quantity else math.nan

    def plain(self, cells: Sequence[Cell]) -> Floats | None:
        """Their numbers, with NaN for an empty cell. None unless they are all bare and beyond doubt."""
        if any(cell.fault or cell.shown_as for cell in cells):
            return None
        if all(cell.number is not None or not cell.text for cell in cells):
            numbers = np.array([cell.number for cell in cells], float)
            return None if (np.abs(numbers) > limits.MAX_NUMBER).any() else numbers
        if any(cell.number is not None for cell in cells) or not _are_plain(cells):
            return None
        texts = [cell.text or "nan" for cell in cells]
        if self.mark != "." and "." in "".join(texts):
            return None
        return np.array(list(map(float, texts)), float)

    def read(self, cell: Cell, *, signed: bool = False) -> Quantity | None:
        """None for an empty cell."""
        if cell.fault:
            refuse(cell, cell.fault)
        if not cell.text:
            return None
        if cell.number is not None:
            value, unit = cell.number, unit_symbol(cell.shown_as)
        else:
            value, unit = self._parse(cell)
        if value < 0 and not signed:
            refuse(cell, "which is negative. Amounts, bounds and prices are 0 or more.")
        if abs(value) > limits.MAX_NUMBER:
            refuse(cell, "which is too large. Leave the cell empty if there is no limit.")
        return Quantity(value + 0.0, unit)  # adding 0.0 turns -0.0 into 0.0

    def _parse(self, cell: Cell) -> tuple[float, str]:
        if re.fullmatch(r"\([\d.,]+\)|[\d.,]+ ?-", cell.text):
            refuse(cell, "which may or may not be negative. Write it plainly, with any minus sign in front.")
        parts = _parts(cell)
        if parts is None or re.search(r"[^\W\d]{4}|[#<>~≈]", parts["before"]):
            if cell.text.startswith("="):
                refuse(cell, UNCALCULATED)
            refuse(cell, "which is not a finite number. Correct it, or leave it empty.")
        value = float(parts["sign"] + self._with_decimal_point(cell, parts["digits"]) + (parts["power"] or ""))
        return value, unit_symbol(f"{parts['before']} {parts['after']}")

    def _with_decimal_point(self, cell: Cell, digits: str) -> str:
        """The digits as `float` reads them."""
        mark = _decimal_mark(digits) or self.mark
        if mark is None and ("," in digits or ("." in digits and not self._point_is_safe)):
            decimal = digits.replace(",", ".")
            whole = re.sub("[.,]", "", digits)
            refuse(cell, f"which is ambiguous: it could be {float(decimal):g} or {whole}. Write {whole} or {digits}0.")
        whole, _, fraction = digits.partition(mark or ".")
        if not re.fullmatch(r"\d*|" + _GROUPED % "[.,'’ ]", whole) or not re.fullmatch(r"\d*", fraction):
            refuse(cell, "which is not a number. Correct it.")
        return re.sub(r"\D", "", whole) + f".{fraction}0"


def in_unit(cell: Cell, quantity: Quantity, target: str, item: units.Item | None = None) -> float:
    """The amount in `target`, which a bare number is taken to be in already. `item` is the ingredient that it is of."""
    try:
        return units.convert(quantity.value, quantity.unit or target, target, item)
    except ProblemError as error:
        if item and quantity.unit in units.UNITS and units.known_unit(target):
            refuse(cell, f"and amounts are in {target}. {error}")
        refuse(
            cell,
            f"but '{quantity.unit:.20}' is no unit that converts to {target}. Give a plain number, or use {target}.",
        )


def share_of_run(
    cell: Cell, quantity: Quantity, unit: str, batch: float | None, item: units.Item | None = None
) -> float:
    """A percentage or an amount per run, as a proportion."""
    symbol = unit_symbol(re.sub(r" ?(/|per) ?(run|batch)$", "", quantity.unit))
    if symbol == "%" or units.is_plain_share(symbol, unit):
        return float(f"{quantity.value / 100:.15g}")
    amount = in_unit(cell, quantity._replace(unit=symbol), unit, item)
    if not batch:
        refuse(cell, "an amount per run, so the size of a run is needed. Give the batch size (--batch-size).")
    return float(f"{amount / batch:.15g}")


def price_per(
    cell: Cell,
    quantity: Quantity,
    unit: str,
    header_unit: str = "",
    pack: float | None = None,
    item: units.Item | None = None,
) -> float:
    """The price of one `unit`. The cell or else its header may say what it is the price of."""
    currency = PER.sub("", quantity.unit).strip()
    if is_unit(currency) or len(currency) > 7 or currency.casefold() in ("k", "m"):
        refuse(cell, f"which is not a price. Give the cost of one {unit}.")
    per = PER.search(quantity.unit) or PER.search(header_unit)
    if per is None or per[2].casefold() == "unit":
        return quantity.value
    if per[2].casefold() in PACKS.split():
        if not pack:
            refuse(cell, f"the price of a {per[2]}, whose size is not given. Add a column 'Pack ({unit})'.")
        return float(f"{quantity.value / pack:.15g}")
    amount = Quantity(float((per[1] or "1").replace(",", ".")), units.known_unit(per[2]) or per[2])
    return float(f"{quantity.value / (in_unit(cell, amount, unit, item) or 1):.15g}")


def written(value: float) -> str:
    """As text that reads back as this number in any table: 1.125 could be taken for a thousand and more."""
    text = f"{Decimal(repr(float(value))).normalize():f}"
    return f"{text}0" if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) else text


def parse_share(text: str, unit: str, batch: float, what: str) -> float:
    """A share of a run from the command line: `0.1`, `10%` or `0.01 g`."""
    cell = Cell(what, text.strip())
    quantity = NumberReader([cell], ",").read(cell)
    if quantity is None:
        refuse(cell, "but needs a proportion, a percentage or an amount, such as 0.01, 1% or '5 g'.")
    return share_of_run(cell, quantity, unit, batch) if quantity.unit else quantity.value


def parse_money(text: str, what: str) -> float:
    """A typed sum, with or without its currency."""
    return parse_amount(re.sub(r"[€$£¥]|\b(EUR|USD|GBP|CHF)\b", "", text), "", what)


def unit_for(text: str, unit: str) -> str:
    """A problem without a real unit takes that of a typed amount, such as `500 g`."""
    parts = _parts(Cell("", text.strip()))
    typed = units.known_unit(parts["after"]) if parts else None
    return units.working_unit(typed) if typed and not units.known_unit(unit) else unit


def parse_amount(text: str, unit: str, what: str) -> float:
    """A typed amount, such as `0.5` or `500 g`, in `unit`."""
    cell = Cell("", text.strip())
    try:
        quantity = NumberReader([cell], ",").read(cell)
        if quantity is not None:
            return in_unit(cell, quantity, unit)
    except ProblemError:
        pass
    kind = f"amount in {unit}" if unit else "number"
    raise ProblemError(f"{what} is '{text:.40}', but must be a plain {kind}, not negative, such as 0.5 or 1500.")
