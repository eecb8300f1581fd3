"""Formats numbers and lists for messages and tables."""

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


def r2(share: float) -> str:
    """Cut to two decimals, so that it never claims more than was reached."""
    return f"{int(100 * share) / 100:.2f}"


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
    """The first `most` items and a count of the rest, to keep a listing short."""
    if len(items) <= most + 1:
        return list(items)
    return [*items[:most], f"{len(items) - most} more"]


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to a misspelt one, or else all of them."""
    by_folded = {option.casefold(): option for option in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if close:
        return f"Did you mean '{by_folded[close[0]]}'?"
    return f"Use {listing(by_folded.values(), 'or')}."


def meant(name: str, titles: Sequence[str]) -> list[str]:
    """The titles that a name may stand for, by the strictest way of matching that finds any."""

    def words(text: str) -> list[str]:
        return re.findall(r"[^\W_]+", text.casefold())

    def before_brackets(text: str) -> str:
        return re.split(r"[(\[]", text)[0]

    phrase = f" {' '.join(words(name))} "
    strictest_first = (
        lambda title: title.casefold() == name.casefold(),
        lambda title: words(title) == words(name),
        lambda title: words(before_brackets(title)) == words(name),
        lambda title: words(title) == words(before_brackets(name)),
        lambda title: phrase in f" {' '.join(words(title))} ",
    )
    for is_match in strictest_first:
        if matches := list(filter(is_match, titles)):
            return matches
    return []


def runs(positions: Iterable[int]) -> str:
    """Names runs by their positions, which count from 0, as in 'runs 1 to 4 and 7'."""
    numbers = sorted(int(at) + 1 for at in positions)
    parts = []
    # Consecutive numbers all differ from their places in the list by the same amount.
    for _, group in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        consecutive = [str(run) for _, run in group]
        if len(consecutive) > 2:
            parts.append(f"{consecutive[0]} to {consecutive[-1]}")
        else:
            parts += consecutive
    noun = "runs" if len(numbers) > 1 else "run"
    return f"{noun} {listing(parts)}"


def chance(share: float) -> str:
    """A probability in whole percent, which never claims certainty."""
    if share > 0.99:
        return "over 99 %"
    if share < 0.01:
        return "under 1 %"
    return f"{100 * share:.0f} %"


def for_a_formulator(sentence: str) -> str:
    """The sentence without the technical terms that it keeps in JSON output."""
    sentence = sentence.replace(" (learns_from)", "")
    return re.sub(r"(?<=outside )the region\b|(?<=% of )the region\b", "the allowed blends", sentence)
