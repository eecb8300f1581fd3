"""The records of ingredients, constraints, points and requirements."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from pydantic import StrictBool, model_validator

from mixdesign.problem import phrases
from mixdesign.problem.fields import (
    Amount,
    Count,
    CountOrZero,
    Density,
    Leverage,
    Line,
    Name,
    Number,
    Positive,
    Proportion,
    Record,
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
            sign = "-" if weight < 0 else "+"
            factor = "" if abs(weight) == 1 else f"{abs(weight):.15g} * "
            total += f" {sign} {factor}{typed_name(name)}"
        total = total.removeprefix(" +").strip()
        if self.lower == self.upper:
            return f"{total} = {self.lower:.15g}"
        if self.upper is None:
            return f"{total} >= {self.lower:.15g}"
        if self.lower is None:
            return f"{total} <= {self.upper:.15g}"
        return f"{self.lower:.15g} <= {total} <= {self.upper:.15g}"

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
    """What is wrong with the point's settings, as the end of a sentence about it. None if nothing is."""
    settings = point.settings or ()
    if len(settings) != len(factors):
        given = phrases.count(len(settings), "setting")
        return f"has {given} for {phrases.count(len(factors), 'factor')}. Give one for each"
    try:
        for factor, setting in zip(factors, settings, strict=True):
            factor.value_of(setting)
    except ValueError as error:
        return str(error).removesuffix(".")
    return None


def in_later_blocks(earlier: Sequence[Point], later: Iterable[Point]) -> list[Point]:
    """Both lists joined, with the later points' blocks numbered on from the earlier ones'."""
    last_block = max((point.block or 0 for point in earlier), default=0)
    points = list(earlier)
    for point in later:
        block = point.block + last_block if point.block else None
        points.append(point.model_copy(update={"block": block}))
    return points


class Requirements(Record):
    """The least `replicates` and `lack_of_fit`, and the most `max_leverage`, that a design may have."""

    replicates: CountOrZero | None = None
    lack_of_fit: CountOrZero | None = None
    max_leverage: Leverage | None = None

    def __bool__(self) -> bool:
        return bool(self.replicates or self.lack_of_fit or (self.max_leverage or 1) < 1)

    def __str__(self) -> str:
        parts = []
        if self.replicates:
            parts.append(phrases.count(self.replicates, "replicate"))
        if self.lack_of_fit:
            parts.append(f"{phrases.count(self.lack_of_fit, 'blend')} for lack of fit")
        if self.max_leverage:
            parts.append(f"no leverage above {self.max_leverage:g}")
        return phrases.listing(parts) if parts else "nothing"
