"""The parts of a problem that are records of their own: ingredients, constraints, points and requirements."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from pydantic import StrictBool, model_validator

from mixdesign.problem import phrases
from mixdesign.problem.fields import (
    Amount,
    Count,
    Density,
    Leverage,
    Line,
    Name,
    Number,
    Positive,
    Proportion,
    Record,
    Tally,
    typed_name,
)
from mixdesign.problem.process import Factor, Setting


class Ingredient(Record):
    name: Name
    lower: Proportion = 0.0
    upper: Proportion = 1.0
    stock: Amount | None = None
    price: Amount | None = None
    pack: Positive | None = None
    optional: StrictBool | None = None  # its proportion is 0, or within its bounds
    balance: StrictBool | None = None  # it makes up the rest, so it alone moves when another ingredient changes
    density: Density | None = None  # kg/L
    molar_mass: Positive | None = None  # g/mol
    contents: dict[Name, Number] | None = None
    group: Name | None = None
    stocked_in: Name | None = None  # the unit in which it is kept and bought, if that is of another kind

    @property
    def least(self) -> float:
        return 0.0 if self.optional else self.lower

    @property
    def is_fixed(self) -> bool:
        return self.least == self.upper

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        if self.lower > self.upper:
            low, high = phrases.percent(self.lower), phrases.percent(self.upper)
            raise ValueError(f"has a minimum of {low}, above its maximum of {high}. Swap or correct them")
        return self


class Constraint(Record):
    """lower <= sum of coefficient x proportion <= upper. `label` keeps the words it was typed in."""

    coefficients: dict[Line, Number]
    lower: Number | None = None
    upper: Number | None = None
    label: Line | None = None

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if not any(self.coefficients.values()):
            raise ValueError("has no ingredient with a coefficient other than 0. Add one, or remove it")
        if self.lower is None and self.upper is None:
            raise ValueError("has neither a lower nor an upper limit. Add one, or remove it")
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise ValueError(f"({self}) has its lower limit above its upper limit. Swap or correct them")
        return self

    def formula(self) -> str:
        """The constraint written out from its numbers, in a form that can be typed back in."""
        total = ""
        for name, weight in self.coefficients.items():
            factor = "" if abs(weight) == 1 else f"{abs(weight):.15g} * "
            total += f" {'-' if weight < 0 else '+'} {factor}{typed_name(name)}"
        total = total.removeprefix(" +").strip()
        if self.lower == self.upper:
            return f"{total} = {self.lower:.15g}"
        if self.upper is None:
            return f"{total} >= {self.lower:.15g}"
        return f"{'' if self.lower is None else f'{self.lower:.15g} <= '}{total} <= {self.upper:.15g}"

    def __str__(self) -> str:
        return self.label or self.formula()


class Point(Record):
    proportions: tuple[Amount, ...]
    replicates: Count = 1
    settings: tuple[Setting, ...] | None = None
    block: Count | None = None

    @model_validator(mode="before")
    @classmethod
    def _without_derived_fields(cls, given: Any) -> Any:
        """A result's points may have `amounts` and `control`, which follow from the proportions."""
        if isinstance(given, Mapping) and "proportions" in given:
            return {key: value for key, value in given.items() if key not in ("amounts", "control")}
        return given


def settings_fault(point: Point, factors: Sequence[Factor]) -> str | None:
    if len(settings := point.settings or ()) != len(factors):
        counts = phrases.count(len(settings), "setting"), phrases.count(len(factors), "factor")
        return "has {} for {}. Give one for each".format(*counts)
    try:
        for factor, setting in zip(factors, settings, strict=True):
            factor.value_of(setting)
    except ValueError as error:
        return str(error).removesuffix(".")
    return None


def in_later_blocks(earlier: Sequence[Point], later: Iterable[Point]) -> list[Point]:
    """Both, with the later points' blocks numbered on from the earlier ones'."""
    last = max((point.block or 0 for point in earlier), default=0)
    return [*earlier, *(point.model_copy(update={"block": point.block and point.block + last}) for point in later)]


class Requirements(Record):
    """The least `replicates` and `lack_of_fit`, and the most `max_leverage`, that a design may have."""

    replicates: Tally | None = None
    lack_of_fit: Tally | None = None
    max_leverage: Leverage | None = None

    def __bool__(self) -> bool:
        return bool(self.replicates or self.lack_of_fit or (self.max_leverage or 1) < 1)

    def __str__(self) -> str:
        parts = [
            self.replicates and phrases.count(self.replicates, "replicate"),
            self.lack_of_fit and f"{phrases.count(self.lack_of_fit, 'blend')} for lack of fit",
            self.max_leverage and f"no leverage above {self.max_leverage:g}",
        ]
        return phrases.listing([part for part in parts if part] or ["nothing"])
