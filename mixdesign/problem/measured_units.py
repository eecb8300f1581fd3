"""Converts between the units of settings and responses, such as °F and °C, or cP and Pa·s."""

import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

# Pint evaluates expressions, so it gets nothing but products and quotients of names.
_NAME = r"[°%µμ]?[A-Za-z]*[²³]?"
_PLAIN_UNIT = re.compile(rf"(?=.*[%A-Za-z]){_NAME}(?:[·*/ ][°µμ]?[A-Za-z]+[²³]?){{0,3}}")


class Conversion(NamedTuple):
    factor: float = 1.0
    offset: float = 0.0

    def __call__(self, values: Any) -> Any:
        return self.factor * values + self.offset

    def back(self, values: Any) -> Any:
        return (values - self.offset) / self.factor


@cache
def _registry() -> Any:
    import pint  # slow to import, and rarely needed

    return pint.UnitRegistry()


@lru_cache(maxsize=256)
def conversion(source: str | None, target: str | None) -> Conversion | None:
    """The conversion from `source` to `target`, or None if there is none. A missing unit is taken to be the other."""
    if not source or not target or source == target:
        return Conversion()
    source, target = (unit.replace(".", "·").replace("° ", "°") for unit in (source, target))
    if not (_PLAIN_UNIT.fullmatch(source) and _PLAIN_UNIT.fullmatch(target)):
        return None
    from pint import PintError

    try:
        zero, one = (float(_registry().Quantity(value, source).to(target).magnitude) for value in (0.0, 1.0))
    except (PintError, ValueError):
        return None
    return Conversion(float(f"{one - zero:.12g}"), float(f"{zero:.12g}"))
