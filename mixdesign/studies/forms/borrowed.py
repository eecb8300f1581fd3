"""Another study's runs, kept as they were when they were borrowed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mixdesign.analysis.data.measurements import BorrowedStudy
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.forms.entries import Identified


class Borrowed(Identified):
    name: str
    origin: str = ""  # the id of the study on this server. Empty for a file
    contents: dict[str, Any]  # its problem and its measurements
    # What it calls each of this study's ingredients, factors and responses, by their references. Empty if it lacks one.
    matches: dict[str, str] = {}  # noqa: RUF012 (pydantic copies it)

    @classmethod
    def of(cls, study: BorrowedStudy, origin: str = "") -> "Borrowed":
        stored = study.to_dict()
        return cls(name=study.name, origin=origin, contents={part: stored[part] for part in ("problem", "data")})

    def to_study(self, references: Mapping[str, str]) -> BorrowedStudy:
        """`references` are by today's names. What was not matched when it was borrowed goes by its name."""
        matches = {name: self.matches[key] for name, key in references.items() if key in self.matches}
        try:
            study = BorrowedStudy.of_dict(self.contents | {"name": self.name, "matches": {}})
        except (ProblemError, LookupError, TypeError, ValueError):
            raise ProblemError(
                f"The runs that were borrowed from {self.name} cannot be read. Stop borrowing them, and borrow again."
            ) from None
        return replace(study, matches=matches)
