"""The types of a problem's fields, each with its validation, and `Record`, the base class of its parts."""

import numbers
import unicodedata
from functools import lru_cache
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, model_validator

from mixdesign.problem import limits, phrases


@lru_cache(maxsize=8192)
def name_key(name: str) -> str:
    """Names that differ only in letter case, spacing or Unicode form are the same name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def typed_name(name: str) -> str:
    """The name as it is written in a rule: in quotes, unless it is plain words."""
    if name.replace(" ", "_").isidentifier():
        return name
    escaped = name.replace('"', '""')
    return f'"{escaped}"'


def rounding_allowance(ingredients: int) -> float:
    """How far from 1 a blend can add up when its proportions are rounded to two decimals."""
    return min(0.005 * ingredients, 0.03) + 1e-9


def finite(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"must be a number, not {value!r:.40}")
    if not abs(value) <= limits.MAX_NUMBER:  # type: ignore[operator]
        raise ValueError(f"must be a finite number below {limits.MAX_NUMBER:g}, not {value!r:.40}")
    return float(value)


def _not_negative(value: float) -> float:
    if value < 0:
        raise ValueError(f"is {value:g}, but cannot be negative")
    return value


def _positive(value: float) -> float:
    if value < 1 / limits.MAX_NUMBER:
        raise ValueError(f"is {value:g}, but must be more than 0")
    return value


def _at_most_one(value: float) -> float:
    if value > 1:
        raise ValueError(f"is {phrases.percent(value)}, but cannot exceed 100 %. In a problem file, 30 % is 0.3")
    return value


def _below_one(value: float) -> float:
    if value == 1:
        raise ValueError("is 100 %, but must be less")
    return value


def _leverage(value: float) -> float:
    if value > 1:
        raise ValueError(f"is {value:g}, but a leverage is at most 1")
    return value


def _density(value: float) -> float:
    if value > 25:
        raise ValueError(f"is {value:g} kg/L, denser than any material. If that is in kg/m³, write {value / 1000:g}")
    return value


def _whole(value: object, least: int = 1) -> int:
    checked = finite(value)
    if checked < least or checked % 1:
        raise ValueError(f"is {checked:g}, but must be a whole number, {least} or more")
    return int(checked)


def one_line(text: str) -> str:
    """The text with control characters as spaces, and with single spaces only."""
    kept = (" " if unicodedata.category(char) in ("Cc", "Cs") or char in "\ufffe\uffff" else char for char in text)
    return unicodedata.normalize("NFC", " ".join("".join(kept).split()))


def keyword(value: object) -> object:
    """Lets 'Special Cubic' stand for 'special_cubic'."""
    return name_key(value).replace(" ", "_") if isinstance(value, str) else value


def checked_name(text: str) -> str:
    text = one_line(text)
    if not text:
        raise ValueError("is empty. Fill it in")
    if len(text) > limits.MAX_NAME_LENGTH:
        raise ValueError(f"is longer than {limits.MAX_NAME_LENGTH} characters. Shorten it")
    return text


def _two_or_more_names(names: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(names)) < 2:
        raise ValueError("has an entry with fewer than two names. Only interactions can be left out")
    return names


def _auto_or_chance(value: object) -> object:
    if keyword(value) == "auto":
        return "auto"
    if isinstance(value, str):
        raise ValueError(f"is {value!r:.40}, but must be 'auto' or a chance such as 0.9")
    return _positive(_below_one(_at_most_one(_not_negative(finite(value)))))


Number = Annotated[float, BeforeValidator(finite)]
Amount = Annotated[Number, AfterValidator(_not_negative)]
Positive = Annotated[Number, AfterValidator(_positive)]
Proportion = Annotated[Amount, AfterValidator(_at_most_one)]
ProportionBelowOne = Annotated[Proportion, AfterValidator(_below_one)]
Assurance = Annotated[float | Literal["auto"], BeforeValidator(_auto_or_chance)]
Leverage = Annotated[Positive, AfterValidator(_leverage)]
Density = Annotated[Positive, AfterValidator(_density)]
Count = Annotated[int, BeforeValidator(lambda value: _whole(value))]
CountOrZero = Annotated[int, BeforeValidator(lambda value: _whole(value, 0))]
Line = Annotated[str, AfterValidator(one_line)]
Name = Annotated[str, AfterValidator(checked_name)]
Interaction = Annotated[tuple[Line, ...], AfterValidator(_two_or_more_names)]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _null_means_default(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        return {key: value for key, value in fields.items() if value is not None or key not in cls.model_fields}
