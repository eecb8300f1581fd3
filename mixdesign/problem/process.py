"""The records of process factors and of blocks: what varies besides the blend."""

import math
import numbers
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import PlainValidator, StrictBool, model_validator

from mixdesign.problem import limits, phrases
from mixdesign.problem.fields import Amount, Count, Line, Name, Number, Positive, Record, checked_name, finite, name_key


def _setting(value: object) -> str | float:
    if isinstance(value, str):
        return checked_name(value)
    return int(finite(value)) if isinstance(value, numbers.Integral) else finite(value)


Setting = Annotated[str | int | float, PlainValidator(_setting)]  # a real value, or a level


def setting_text(setting: Setting) -> str:
    return setting if isinstance(setting, str) else phrases.number(setting, 12)


def _level_key(level: Setting) -> str | float:
    """A key for comparing levels, which is the same for 50, 50.0 and '50'."""
    try:
        number = float(level)
    except ValueError:
        return name_key(str(level))
    return number if math.isfinite(number) else name_key(str(level))


class Factor(Record):
    """Numeric, from `lower` to `upper`, or with named `levels`."""

    name: Name
    lower: Number | None = None
    upper: Number | None = None
    step: Positive | None = None
    levels: tuple[Setting, ...] | None = None
    unit: Line | None = None
    hard_to_change: StrictBool | None = None
    held: Setting | None = None  # for the best blend and the next runs; the fit still has every setting

    @property
    def ends(self) -> tuple[float, float]:
        """Its lowest and highest value. A level's value is its position in the list."""
        if self.levels:
            return 0, len(self.levels) - 1
        return self.lower or 0.0, self.upper or 0.0

    @property
    def width(self) -> float:
        return self.ends[1] - self.ends[0]

    @property
    def stride(self) -> float:
        """The gap between its settings.

        By default it is the roundest that gives 10 to 20 intervals, and if possible a setting in the middle.
        """
        if self.levels or self.step:
            return self.step or 1

        def roundest_first(intervals: int) -> tuple[object, ...]:
            digits = f"{self.width / intervals:.9e}".partition("e")[0].replace(".", "").rstrip("0")
            return digits not in ("1", "2", "25", "5"), len(digits), intervals % 2, -intervals

        return float(f"{self.width / min(range(10, 21), key=roundest_first):.13g}")

    @property
    def count(self) -> int:
        """How many settings it has."""
        return math.floor(self.width / self.stride + 1e-9) + 1

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def value_of(self, setting: Setting) -> float:
        """Raises ValueError, with the end of a sentence, if that is no setting of this kind of factor."""
        if not self.levels:
            if isinstance(setting, str):
                raise ValueError(f"has '{setting:.40}' for {self.name}, which must be a number")
            return setting
        if not self.has_level(setting):
            hint = phrases.suggestion(setting_text(setting), map(setting_text, self.levels))
            raise ValueError(f"has '{setting_text(setting):.40}' for {self.name}, which is not a level. {hint}")
        return list(map(_level_key, self.levels)).index(_level_key(setting))

    def has_level(self, setting: Setting) -> bool:
        return _level_key(setting) in map(_level_key, self.levels or ())

    def setting_at(self, value: float) -> Setting:
        return self.levels[round(value)] if self.levels else value

    def can_be_set(self, value: float) -> bool:
        offset = value - self.ends[0]
        steps = offset / self.stride
        is_in_range = -1e-9 <= offset / self.width <= 1 + 1e-9
        return is_in_range and (not self.step or abs(steps - round(steps)) < 1e-6)

    def words(self, value: float) -> str:
        """As in 'Oven at 220 °C', or 'Mill fine'."""
        subject = self.name if self.levels else f"{self.name} at"
        return f"{subject} {setting_text(self.setting_at(value))} {self.unit or ''}".strip()

    def __str__(self) -> str:
        if self.levels:
            choices = phrases.listing(map(setting_text, self.levels), "or")
        else:
            choices = "{} to {} by {}".format(*map(setting_text, (*self.ends, self.stride)))
        text = f"{self.title}: {choices}"
        if self.hard_to_change:
            text += ", hard to change"
        if self.held is not None:
            text += f", held at {setting_text(self.held)}"
        return text

    @model_validator(mode="after")
    def _can_vary(self) -> Self:
        if self.levels is not None:
            if (self.lower, self.upper, self.step) != (None, None, None):
                raise ValueError("has both levels and a range. Keep one of them")
            has_duplicates = len(set(map(_level_key, self.levels))) < len(self.levels)
            if has_duplicates or not 2 <= len(self.levels) <= limits.MAX_LEVELS:
                raise ValueError(f"needs 2 to {limits.MAX_LEVELS} levels that all differ. Correct the list")
        elif self.lower is None or self.upper is None:
            raise ValueError("needs a lower and an upper setting, or levels. Add them")
        elif self.width <= 1e-9 * max(abs(self.lower), 1):
            raise ValueError(f"runs from {self.lower:g} to {self.upper:g}. Its upper setting must be the higher")
        elif self.count < 2:
            raise ValueError(f"has a step of {self.stride:g}, which is more than its range. Use a smaller step")
        elif self.count > limits.MAX_SETTINGS:
            raise ValueError(f"has more than {limits.MAX_SETTINGS:,} settings. Use a larger step")
        if self.held is not None and not self.ends[0] <= self.value_of(self.held) <= self.ends[1]:
            raise ValueError(f"is held at {setting_text(self.held)}, outside its range. Widen the range")
        return self


def settings_words(factors: Iterable[Factor], values: Iterable[float]) -> str:
    return phrases.listing(factor.words(value) for factor, value in zip(factors, values, strict=True))


class Blocks(Record):
    """A block's runs share a random effect, every hard-to-change setting, and with `same_blend` the blend."""

    size: Count
    count: Count | None = None
    variance_ratio: Amount | None = None
    same_blend: StrictBool | None = None

    @property
    def ratio(self) -> float:
        return 1.0 if self.variance_ratio is None else self.variance_ratio

    def allowed(self, runs: int) -> int:
        """How many blocks so many runs may take."""
        return self.count or math.ceil(runs / self.size)

    def __str__(self) -> str:
        words = f"at most {phrases.count(self.count, 'block')}" if self.count else "the fewest blocks"
        words += f" of up to {phrases.count(self.size, 'run')}"
        if self.same_blend:
            words += ", each with one blend"
        return f"{words}; a block's variance is {phrases.number(self.ratio)} times a run's"

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self.ratio > 1e4:
            raise ValueError(f"has a variance_ratio of {self.ratio:g}, and the limit is 10,000. Lower it")
        return self
