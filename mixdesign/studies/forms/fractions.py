"""Notices bounds such as 0.3 that were typed where 30 % was probably meant."""

import re
from collections.abc import Sequence

from mixdesign.files.readers.cells.quantities import written
from mixdesign.problem.notes import Caution, Remedy
from mixdesign.studies.forms.rows import ENDS, IngredientRow

FRACTION = re.compile(r"0?[.,]\d+|1([.,]0*)?")
NO_BOUND = ("", "0", "100")


def _value(text: str) -> float:
    return float(text.replace(",", "."))


def fractions_hint(rows: Sequence[IngredientRow], bounds_unit: str) -> Caution | None:
    """A caution if every bound that limits anything is a bare number up to 1, and they make sense as fractions."""
    texts = [getattr(row, end).strip() for row in rows for end in ENDS]
    bounds = [text for text in texts if text not in NO_BOUND]
    if bounds_unit != "percent" or not all(map(FRACTION.fullmatch, bounds)):
        return None
    minimums = [_value(row.lower) for row in rows if row.lower.strip() in bounds]
    example = next((text for text in bounds if _value(text) < 1), None)
    if example is None or sum(minimums) > 1:
        return None
    percent = written(round(100 * _value(example), 10))
    return Caution(
        f"Bounds are in percent, so {example} means {example} %. If you meant {percent} %, multiply them by 100.",
        Remedy("Multiply the bounds by 100", {"bounds_are_fractions": True}),
        code="bounds-may-be-fractions",
        bound=_value(example),
    )


def in_percent(row: IngredientRow) -> IngredientRow:
    texts = {end: getattr(row, end).strip() for end in ENDS}
    percentages = {
        end: written(round(100 * _value(text), 10)) for end, text in texts.items() if FRACTION.fullmatch(text)
    }
    return row.changed(**percentages)
