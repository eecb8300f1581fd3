"""The `Choice` record: a limit on how many of some ingredients a blend may hold."""

from typing import Self

from pydantic import model_validator

from mixdesign.problem import phrases
from mixdesign.problem.fields import CountOrZero, Line, Record, typed_name


class Choice(Record):
    """`among` defaults to all the ingredients. `label` keeps the words it was typed in."""

    among: tuple[Line, ...] | None = None
    at_least: CountOrZero | None = None
    at_most: CountOrZero | None = None
    label: Line | None = None

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("has neither at_least nor at_most. Add one, or remove it")
        if self.at_most is not None and (self.at_least or 0) > self.at_most:
            raise ValueError(f"asks for at least {self.at_least} and at most {self.at_most}. Swap or correct them")
        if self.among is not None:
            has_duplicates = len(set(self.among)) < len(self.among)
            if has_duplicates or not self.among:
                raise ValueError("must name each of its ingredients once. Correct the list")
        return self

    @property
    def how_many(self) -> str:
        if self.at_most is None:
            return f"at least {self.at_least}"
        if self.at_least == self.at_most:
            return f"exactly {self.at_most}"
        return f"{self.at_least} to {self.at_most}" if self.at_least else f"at most {self.at_most}"

    def formula(self) -> str:
        """The choice as a rule that can be typed back in."""
        if not self.among:
            return f"{self.how_many} ingredients"
        return f"{self.how_many} of {', '.join(map(typed_name, self.among))}"

    def sentence(self) -> str:
        if not self.among:
            return f"Every blend holds {self.how_many} of the ingredients."
        if len(self.among) == 2 and self.at_most == 1 and not self.at_least:
            return f"No blend holds both {phrases.listing(self.among)}."
        return f"Every blend holds {self.how_many} of {phrases.listing(self.among)}."

    def __str__(self) -> str:
        return self.label or self.formula()
