"""Remarks on how input was understood, and the changes that they propose."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self


class Remedy(NamedTuple):
    """New values for fields of the problem, or of one response.

    `stock` gives the stock of some ingredients, and `balance` names the one that is to make up the rest.
    `factor` names a response, or an unused column, that is to become a factor.
    """

    label: str
    changes: Mapping[str, Any]
    response: str | None = None


def use_flexible(response: str | None = None) -> Remedy:
    label = f"Fit {response} with the flexible model" if response else "Use the flexible model"
    return Remedy(label, {"model": "flexible"} | ({"terms": None, "omit": None} if response else {}), response)


USE_AUTO = Remedy("Use the automatic method", {"method": "auto"})


class Note(str):
    """Words for the user. The app shows their remedies as buttons."""

    remedies: tuple[Remedy, ...]

    def __new__(cls, text: str, *remedies: Remedy) -> Self:
        note = super().__new__(cls, text)
        note.remedies = (*remedies_of(text), *remedies)
        return note


class Caution(Note):
    """A note that is shown as a warning, because the answer may be wrong."""


def remedies_of(message: object) -> tuple[Remedy, ...]:
    """Of a note, or of an error that was raised with one."""
    return getattr(message.args[0] if isinstance(message, Exception) and message.args else message, "remedies", ())


def sorted_out(notes: Iterable[str]) -> tuple[list[str], list[str]]:
    """The warnings, and the other notes."""
    kinds: tuple[list[str], list[str]] = [], []
    for note in notes:
        kinds[not isinstance(note, Caution)].append(note)
    return kinds
