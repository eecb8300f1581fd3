"""Parses times such as '4 weeks' or 'wk4', and finds responses whose names differ only in a time."""

import re
from collections.abc import Sequence

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key

_DAYS = {
    word: days
    for days, words in {
        1 / 24: "h hr hrs hour hours",
        1: "d day days",
        7: "w wk wks week weeks",
        30: "mo mth mths month months",
        365: "y yr yrs year years",
    }.items()
    for word in words.split()
}
_NUMBER = r"\d{1,4}(?:[.,]\d{1,2})?"
_UNIT = "|".join(_DAYS)
# A single letter never comes first: D50 is a particle size.
_LONG_UNIT = "|".join(word for word in _DAYS if len(word) > 1)
_TIME = re.compile(
    rf"(?<![a-z\d.])(?:(?P<unit>{_LONG_UNIT})[ _.-]?(?P<number>{_NUMBER})|(?P<start>initial|fresh|t0))(?![a-z\d])"
    rf"|(?<![\d.,])(?P<number_first>{_NUMBER})[ _-]?(?P<unit_last>{_UNIT})(?![a-z\d])",
    re.I,
)
_FILLERS = re.compile(r"(?i)\b(?:at|after)\b|[\W_]")


def _days_of(match: re.Match[str]) -> float:
    if match["start"]:
        return 0.0
    number = match["number"] or match["number_first"]
    unit = match["unit"] or match["unit_last"]
    return float(number.replace(",", ".")) * _DAYS[unit.lower()]


def parse_days(text: str, what: str) -> float | None:
    """The days in a typed time, or None if it is blank or zero. The unit is required: 4 could be days or weeks."""
    if text.strip() in ("", "0"):
        return None
    match = _TIME.fullmatch(text.strip())
    if not match:
        raise ProblemError(f"{what} is '{text.strip():.40}'. Write a time with its unit, such as 3 days or 4 weeks.")
    return _days_of(match) or None


def days_words(days: float) -> str:
    """The time in a form that `parse_days` reads."""
    if days % 7 == 0:
        return phrases.count(int(days // 7), "week").replace(",", "")
    if days % 1 == 0:
        return phrases.count(int(days), "day").replace(",", "")
    return f"{phrases.number(round(24 * days, 2))} h"


def time_series(names: Sequence[str]) -> list[list[str]]:
    """The groups of names that differ only in a time, each from the earliest to the latest."""
    groups: dict[str, dict[float, str]] = {}
    for name in names:
        if match := _TIME.search(name):
            rest = _FILLERS.sub("", f"{name[: match.start()]} {name[match.end() :]}")
            groups.setdefault(name_key(rest), {})[_days_of(match)] = name
    return [[group[days] for days in sorted(group)] for group in groups.values() if len(group) > 1]
