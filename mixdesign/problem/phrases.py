"""Numbers and lists as they appear in messages and tables."""

import difflib
import itertools
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal


def number(value: float, digits: int = 6) -> str:
    """Plain decimal notation, without rounding dust or a negative zero."""
    rounded = float(f"{round(float(value), 12):.{digits}g}") + 0.0
    return f"{Decimal(repr(rounded)).normalize():f}"


def percent(proportion: float, digits: int = 6) -> str:
    return f"{number(100 * proportion, digits)} %"


def amount(value: float, unit: str) -> str:
    return f"{number(value, 8)} {unit}"


def money(value: float) -> str:
    return f"{value + 1e-9:,.2f}"  # so that half a cent is rounded up


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


def listing(items: Iterable[str], last: str = "and") -> str:
    *head, tail = items
    return f"{', '.join(head)} {last} {tail}" if head else tail


def first(items: Sequence[str], most: int) -> list[str]:
    """For a listing that must not run on."""
    return list(items) if len(items) <= most + 1 else [*items[:most], f"{len(items) - most} more"]


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to a misspelt one, or else all of them."""
    by_folded = {option.casefold(): option for option in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if close:
        return f"Did you mean '{by_folded[close[0]]}'?"
    return f"Use {listing(by_folded.values(), 'or')}."


def meant(name: str, titles: Sequence[str]) -> list[str]:
    """The titles that a name may stand for: itself, or else those that hold its words, and best no others."""

    def words(text: str) -> list[str]:
        return re.findall(r"[^\W_]+", text.casefold())

    wanted = f" {' '.join(words(name))} "
    ways = (
        lambda title: title.casefold() == name.casefold(),
        lambda title: words(title) == words(name),
        lambda title: words(re.split(r"[(\[]", title)[0]) == words(name),
        lambda title: words(title) == words(re.split(r"[(\[]", name)[0]),
        lambda title: wanted in f" {' '.join(words(title))} ",
    )
    return next((hits for way in ways if (hits := list(filter(way, titles)))), [])


def runs(positions: Iterable[int]) -> str:
    """Positions from 0, as in 'runs 1 to 4 and 7'."""
    numbers, parts = sorted(int(at) + 1 for at in positions), []
    for _, stretch in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        own = [str(each) for _, each in stretch]
        parts += [f"{own[0]} to {own[-1]}"] if len(own) > 2 else own
    return f"run{'s' * (len(numbers) > 1)} {listing(parts)}"


def chance(share: float) -> str:
    """It never claims certainty."""
    return "over 99 %" if share > 0.99 else "under 1 %" if share < 0.01 else f"{100 * share:.0f} %"


def for_a_formulator(sentence: str) -> str:
    """Of a sentence that stands in the JSON too, where it keeps the statistician's word."""
    sentence = sentence.replace(" (learns_from)", "")
    return re.sub(r"(?<=outside )the region\b|(?<=% of )the region\b", "the allowed blends", sentence)
