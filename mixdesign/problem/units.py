"""Units of amount and of share, and every conversion between them."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError

WEIGHT, VOLUME, MOLES = "kg", "L", "mol"  # the kinds of amount, by their base units
BASE = "base"  # the weight of the base ingredients
# For a table that gives no unit: its percentages are of one batch, and its other numbers are parts.
BATCH = "batch"
PARTS = "parts"
Item = Mapping[str, Any]  # an ingredient, as in a problem file

# Each unit's size in the base unit of its kind.
UNITS = {
    "kg": ("kg", "1"),
    "g": ("kg", "0.001"),
    "mg": ("kg", "0.000001"),
    "µg": ("kg", "0.000000001"),
    "t": ("kg", "1000"),
    "lb": ("kg", "0.45359237"),
    "oz": ("kg", "0.028349523125"),
    "L": ("L", "1"),
    "mL": ("L", "0.001"),
    "µL": ("L", "0.000001"),
    "cL": ("L", "0.01"),
    "dL": ("L", "0.1"),
    "m³": ("L", "1000"),
    "gal": ("L", "3.785411784"),
    "qt": ("L", "0.946352946"),
    "fl oz": ("L", "0.0295735295625"),
    "imp gal": ("L", "4.54609"),
    "mol": ("mol", "1"),
    "mmol": ("mol", "0.001"),
}
_SPELLINGS = {unit.casefold(): unit for unit in UNITS} | {
    word.replace("_", " "): unit
    for unit, words in {
        "kg": "kilogram kilogramme kilo кг",
        "g": "gram gramme gramm gr г",
        "mg": "milligram",
        "t": "tonne",
        "lb": "pound",
        "oz": "ounce",
        "L": "litre liter",
        "mL": "millilitre milliliter cc cm3 cm³",
        "µg": "microgram ug mcg",
        "µL": "microlitre microliter ul",
        "m³": "m3",
        "gal": "gallon us_gal us_gallon gal_us gallon_us",
        "qt": "quart",
        "fl oz": "floz fluid_ounce",
        "imp gal": "imp_gallon imperial_gal imperial_gallon uk_gal uk_gallon gal_uk gal_imp",
        "mol": "mole",
    }.items()
    for word in words.split()
}


class Share(NamedTuple):
    """A unit of share, such as vol% or phr: an ingredient's amount of one kind, per unit of some whole."""

    part: str  # the kind of amount of the ingredient
    whole: str  # the kind of amount of the blend, or BASE
    size: str  # what 1 of this unit is in base units, as a decimal
    spelling: str  # a regular expression


def _percent(basis: str) -> str:
    sign = r"(?:%|per ?cent|pct)"
    return rf"(?:{basis})[. -]{{0,2}}{sign}(?: ?\(?(?:{basis})\)?)?|{sign} ?\(?(?:by )?(?:{basis})\.?\)?"


SHARES = {
    "% w/v": Share(WEIGHT, VOLUME, "0.01", _percent("w/v|m/v")),
    "wt%": Share(WEIGHT, WEIGHT, "0.01", _percent("weight|wgt|wt|gew|w/w|m/m|mass|ma|w")),
    "vol%": Share(VOLUME, VOLUME, "0.01", _percent("volume|vol|v/v|v")),
    "mol%": Share(MOLES, MOLES, "0.01", _percent("mol/mol|molar|mole|mol")),
    "at%": Share(MOLES, MOLES, "0.01", _percent("atomic|atom|at")),
    "kg/m³": Share(WEIGHT, VOLUME, "0.001", r"kg ?(?:/|per) ?m\^?[3³]"),
    "mg/mL": Share(WEIGHT, VOLUME, "0.001", r"mg ?(?:/|per) ?ml"),
    "g/L": Share(WEIGHT, VOLUME, "0.001", r"g ?(?:/|per) ?(?:litre|liter|l)"),
    "mol/L": Share(MOLES, VOLUME, "1", r"mol ?/ ?l"),
    "mmol/L": Share(MOLES, VOLUME, "0.001", r"mmol ?/ ?l|(?-i:mM)"),
    "phr": Share(WEIGHT, BASE, "0.01", r"phr|pphr?|php|parts per hundred(?: (?:rubber|resin|polymer|polyol))?"),
    "baker's %": Share(WEIGHT, BASE, "0.01", r"baker['’]?s['’]? ?(?:%|percent(?:age)?)"),
}
# Each spelling of a property's unit, with its size in kg/L or g/mol.
PROPERTY_UNITS = {
    "density": {"kg/l": 1, "g/ml": 1, "g/cm3": 1, "g/cc": 1, "kg/dm3": 1, "t/m3": 1, "kg/m3": 1e-3, "g/l": 1e-3}
    | {"mg/ml": 1e-3, "lb/gal": 0.119826427, "lb/ft3": 0.016018463},
    "molar_mass": {"g/mol": 1, "da": 1, "u": 1, "amu": 1, "kg/kmol": 1, "kg/mol": 1e3, "kda": 1e3},
}
# What links a kind of amount to weight: the ingredient's field, its name in messages, and its unit.
_LINKS = {VOLUME: ("density", "density", "kg/L"), MOLES: ("molar_mass", "molar mass", "g/mol")}
KIND_WORDS = {WEIGHT: "weight", VOLUME: "volume", MOLES: "moles"}


def share_at(text: str) -> tuple[str, str] | None:
    """The unit of share with which the text starts, and the text after it."""
    for symbol, share in SHARES.items():
        if match := re.match(rf"\s*(?:{share.spelling})(?![\w/]\w|\w)", text, re.I):
            return symbol, text[match.end() :]
    return None


def known_share(text: str) -> str | None:
    """The usual symbol for a unit of share however it is spelt, or None."""
    share = share_at(text)
    if share is None:
        return None
    symbol, rest = share
    return None if rest.strip() else symbol


def kind_of(unit: str) -> str:
    """The kind of amount that the unit measures. An unknown one, such as 'parts', is taken for a weight."""
    return base_unit(known_unit(unit) or WEIGHT)


def is_plain_share(share: str, unit: str) -> bool:
    """Whether this unit of share is just a percentage of a batch that is measured in `unit`."""
    if share not in SHARES:
        return False
    kind = kind_of(unit)
    return SHARES[share].part == kind and SHARES[share].whole == kind


def rates(items: Sequence[Item], source: str, target: str) -> list[float]:
    """For each ingredient, the factor that converts one kind of amount to another, in base units."""
    if source == target:
        return [1.0] * len(items)
    for kind in (source, target):
        if kind not in _LINKS:
            continue
        field, noun, unit = _LINKS[kind]
        if lacking := [str(item.get("name")) for item in items if not item.get(field)]:
            raise ProblemError(
                f"To convert between {KIND_WORDS[source]} and {KIND_WORDS[target]}, the {noun} of "
                f"{phrases.listing(lacking)} is needed. Enter it under {noun.capitalize()}, in {unit}."
            )
    return [_kilograms(item, source) / _kilograms(item, target) for item in items]


def _kilograms(item: Item, kind: str) -> float:
    """The weight of one base unit of the ingredient."""
    if kind == VOLUME:
        return float(item["density"])
    if kind == MOLES:
        return float(item["molar_mass"] / 1000)
    return 1.0


def knows(items: Sequence[Item], kind: str) -> list[bool]:
    """For each ingredient, whether it has the figure that links this kind of amount to its weight."""
    return [kind not in _LINKS or bool(item.get(_LINKS[kind][0])) for item in items]


def known_unit(text: str) -> str | None:
    """The usual symbol for a unit however it is spelt, or None."""
    word = " ".join(re.sub(r"[.()]", " ", text).casefold().split())
    if word in _SPELLINGS:
        return _SPELLINGS[word]
    if len(word) > 2:  # it may be a plural
        return _SPELLINGS.get(word.removesuffix("s"))
    return None


def base_unit(unit: str) -> str:
    return UNITS[unit][0]


def working_unit(unit: str) -> str:
    """The unit of a problem whose table is in `unit`. In litres, no amount of a batch in gallons would be round."""
    return {"gal": "gal", "qt": "gal", "fl oz": "gal", "imp gal": "imp gal"}.get(unit, base_unit(unit))


def convert(value: float, source: str, target: str, item: Item | None = None) -> float:
    """Converts in decimal arithmetic, so that 2500 g is exactly 2.5 kg. Between kinds of amount it needs `item`."""
    if source == target:
        return value
    if {source, target} == {BATCH, "%"}:
        return float(Decimal(repr(float(value))) * Decimal(100 if source == BATCH else "0.01"))
    source_unit, target_unit = known_unit(source), known_unit(target)
    if (
        source_unit is None
        or target_unit is None
        or (base_unit(source_unit) != base_unit(target_unit) and item is None)
    ):
        raise ProblemError(f"An amount in {source} cannot be converted to {target}. Give every amount in {target}.")
    (rate,) = rates([item or {}], base_unit(source_unit), base_unit(target_unit))
    in_base_units = Decimal(repr(float(value))) * Decimal(repr(rate)) * Decimal(UNITS[source_unit][1])
    return float(in_base_units / Decimal(UNITS[target_unit][1]))


def bench_unit(unit: str, preferred: str | None = None) -> str:
    """The unit that a balance or a measure shows."""
    if preferred and known_unit(preferred) and known_unit(unit) and kind_of(preferred) == kind_of(unit):
        return preferred
    return {"kg": "g", "t": "kg", "L": "mL", "mol": "mmol", BATCH: "%"}.get(known_unit(unit) or unit, unit)
