"""The `Response` record: what is measured, how it is modelled, and what is wanted of it."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import BeforeValidator, StrictBool, model_validator

from mixdesign.problem import phrases
from mixdesign.problem.fields import Interaction, Line, Name, Number, Positive, Record, keyword
from mixdesign.problem.kinds import KINDS, NumberKind
from mixdesign.problem.options import Comparison, Goal, Kind, ResponseModel, Transform

LONGEST_WAIT = 9999  # days


def _goal(value: object) -> object:
    word = keyword(value)
    return word.replace("mize", "mise") if isinstance(word, str) else word


class Response(Record):
    name: Name
    unit: Line | None = None
    kind: Annotated[Kind | None, BeforeValidator(keyword)] = None
    lowest: Number | None = None  # what it can physically be
    highest: Number | None = None
    detection_limit: Number | None = None  # a reading of 'n.d.' is below this
    model: Annotated[ResponseModel | None, BeforeValidator(keyword)] = None
    omit: tuple[Interaction, ...] | None = None
    terms: tuple[Line, ...] | None = None  # the terms to keep beside the linear ones, by name
    transform: Annotated[Transform | None, BeforeValidator(keyword)] = None
    goal: Annotated[Goal | None, BeforeValidator(_goal)] = None
    low: Number | None = None
    target: Number | None = None
    high: Number | None = None
    importance: Positive | None = None
    from_prices: StrictBool | None = None
    from_contents: StrictBool | None = None  # it is the content of that name: in percent if its unit is %
    from_control: StrictBool | None = None  # half the sum of the differences from its proportions, likewise
    against_control: Annotated[Comparison | None, BeforeValidator(keyword)] = None  # what the limits and target are
    learns_from: tuple[Line, ...] | None = None  # other responses of the same runs, such as an earlier reading
    read_after: Positive | None = None  # days from the making of a run until this is read

    @property
    def is_computed(self) -> bool:
        return bool(self.from_prices or self.from_contents or self.from_control)

    @property
    def spec(self) -> tuple[float | None, float | None]:
        """The limits that the user stated. Under a goal of maximising, `high` is only where it becomes ideal.

        Limits that are relative to the control are left out, since they depend on its value.
        """
        if self.against_control:
            return None, None
        low = self.low if self.goal in ("maximise", "target", "within") else None
        high = self.high if self.goal in ("minimise", "target", "within") else None
        return low, high

    @property
    def value_kind(self) -> NumberKind:
        return KINDS[self.kind](self)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.goal == "target" and self.target is None:
            raise ValueError("has the goal 'target', but no target. Give one")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError(f"has a low of {self.low:g}, which must be below its high of {self.high:g}")
        if self.lowest is not None and self.highest is not None and self.lowest >= self.highest:
            raise ValueError(f"has a lowest of {self.lowest:g}, which must be below its highest of {self.highest:g}")
        if self.is_computed and (self.learns_from or self.read_after):
            raise ValueError("is worked out, not measured. Remove its learns_from and read_after")
        if self.read_after and self.read_after > LONGEST_WAIT:
            raise ValueError(
                f"is read after {self.read_after:g} days, which is more than {LONGEST_WAIT:,}. Correct that"
            )
        self._check_comparison()
        self.value_kind.check()
        ends = [end for end in (self.low, self.target, self.high) if end is not None]
        if self.goal == "target" and ends != sorted(ends):
            raise ValueError("has a target that is not between its low and its high. Correct one of them")
        return self

    def check_sources(self, responses: Sequence["Response"]) -> None:
        others = [other.name for other in responses if not other.is_computed and other.name != self.name]
        names = self.learns_from or ()
        for name in names:
            if name not in others:
                hint = phrases.suggestion(name, others) if others else "Add that response, or remove learns_from."
                raise ValueError(f"'{self.name}' learns from '{name}', which is no other measured response. {hint}")
            if names.count(name) > 1:
                raise ValueError(f"'{self.name}' learns from '{name}' twice. Name it once")

    def _check_comparison(self) -> None:
        if self.against_control and self.from_control:
            raise ValueError("is the change from the control already. Remove against_control")
        if self.against_control and self.value_kind.is_chance:
            raise ValueError("is pass or fail, which cannot be compared with the control. Give it plain limits")
        has_negative_limit = any(end is not None and end < 0 for end in (self.low, self.target, self.high))
        if self.against_control == "ratio" and has_negative_limit:
            raise ValueError("has a negative ratio to the control. For within 10 % of it, give 0.9 and 1.1")
