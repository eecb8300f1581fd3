"""Notes and warnings for the user, and the changes that they propose."""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple, Self

from mixdesign.problem import phrases


class Remedy(NamedTuple):
    """New values for fields of the problem, or of one response.

    `stock` gives the stock of some ingredients, and `balance` names the one that is to make up the rest.
    `factor` names a response, or an unused column, that is to become a factor.
    `bounds_are_fractions` says that the typed bounds are to be multiplied by 100.
    `lots_as_blocks` gives the id of an ingredient whose lots are to be allowed for.
    """

    label: str
    changes: Mapping[str, Any]
    response: str | None = None


def use_flexible(response: str | None = None) -> Remedy:
    if not response:
        return Remedy("Use the flexible model", {"model": "flexible"}, response)
    changes = {"model": "flexible", "terms": None, "omit": None}
    return Remedy(f"Fit {response} with the flexible model", changes, response)


USE_AUTO = Remedy("Use the automatic method", {"method": "auto"})


class Note(str):
    """Words for the user. The app shows their remedies as buttons."""

    remedies: tuple[Remedy, ...]

    def __new__(cls, text: str, *remedies: Remedy) -> Self:
        note = super().__new__(cls, text)
        note.remedies = (*remedies_of(text), *remedies)
        return note


class Severity(IntEnum):
    REMARK = 1  # worth knowing, but the answer stands
    DOUBT = 2  # the answer may be wrong
    FAULT = 3  # the answer should not be acted on as it is


class Caution(Note):
    """A warning. It is a string, so it can be used wherever text is.

    `code` names its kind, and `values` has the names and numbers of this case, as plain data.
    """

    code: str
    severity: Severity
    values: dict[str, Any]

    def __new__(
        cls, text: str, *remedies: Remedy, code: str, severity: Severity = Severity.DOUBT, **values: Any
    ) -> Self:
        caution = super().__new__(cls, text, *remedies)
        caution.code = code
        caution.severity = severity
        caution.values = values
        return caution

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (str(self),), {"code": self.code}

    def about(self, *subjects: str) -> "Caution":
        """The same warning, preceded by the names of the responses or files that it is about."""
        values = self.values | {"subjects": list(subjects), "finding": str(self)}
        text = f"{phrases.listing(subjects)}: {self}"
        return Caution(text, *self.remedies, code=self.code, severity=self.severity, **values)

    def to_dict(self) -> dict[str, Any]:
        return {
            "text": str(self),
            "code": self.code,
            "severity": int(self.severity),
            "values": self.values,
            "remedies": [remedy._asdict() for remedy in self.remedies],
        }

    @classmethod
    def of_dict(cls, stored: Mapping[str, Any]) -> "Caution":
        remedies = [Remedy(**remedy) for remedy in stored["remedies"]]
        severity = Severity(stored["severity"])
        return cls(stored["text"], *remedies, code=stored["code"], severity=severity, **stored["values"])


def remedies_of(message: object) -> tuple[Remedy, ...]:
    """The remedies of a note, or of an error that was raised with one."""
    if isinstance(message, Exception) and message.args:
        message = message.args[0]
    return getattr(message, "remedies", ())


def cautions_among(notes: Iterable[str | None]) -> list[Caution]:
    return [note for note in notes if isinstance(note, Caution)]


def warnings_and_notes(notes: Iterable[str]) -> tuple[list[Caution], list[str]]:
    """The warnings, and the other notes."""
    notes = list(notes)
    return cautions_among(notes), [note for note in notes if not isinstance(note, Caution)]


def ranked(cautions: Iterable[Caution]) -> list[Caution]:
    """The most severe first, and each once. The same finding about several subjects becomes one warning."""
    groups: dict[object, list[Caution]] = {}
    for caution in dict.fromkeys(cautions):
        kind = (caution.code, caution.values["finding"]) if "subjects" in caution.values else caution
        groups.setdefault(kind, []).append(caution)
    return sorted(map(_joined, groups.values()), key=lambda caution: -caution.severity)


def _joined(group: list[Caution]) -> Caution:
    first = group[0]
    if len(group) == 1:
        return first
    remedies = [remedy for caution in group for remedy in caution.remedies]
    subjects = [name for caution in group for name in caution.values["subjects"]]
    finding = Caution(first.values["finding"], *remedies, code=first.code, severity=first.severity)
    return finding.about(*subjects)
