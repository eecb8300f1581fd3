"""The form's factors and blocks, as they were typed."""

import re
from collections.abc import Sequence
from typing import Any

from mixdesign.files.readers.cells.quantities import NumberReader, parse_amount, written
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.files.readers.runs.settings import same_unit
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.process import Blocks, Factor, setting_text
from mixdesign.studies.forms.entries import FieldBinding, FormModel, Named

NUMBERS = {"lower": "lowest setting", "upper": "highest setting", "step": "step"}


class FactorRow(Named):
    lower: str = ""
    upper: str = ""
    step: str = ""
    unit: str = ""
    levels: str = ""  # between semicolons, or if it has none, between commas
    hard_to_change: bool = False

    @classmethod
    def of(cls, factor: Factor) -> "FactorRow":
        numbers = {name: written(getattr(factor, name)) for name in NUMBERS if getattr(factor, name) is not None}
        levels = "; ".join(setting_text(level).replace(";", r"\;") for level in factor.levels or ())
        return cls(
            name=factor.name,
            unit=factor.unit or "",
            levels=levels,
            hard_to_change=bool(factor.hard_to_change),
            **numbers,
        )

    @property
    def is_blank(self) -> bool:
        return not any(getattr(self, field).strip() for field in ("name", *NUMBERS, "unit", "levels"))

    def to_factor(self) -> dict[str, Any]:
        owner = f"{self.name:.40}".strip() or "a factor"
        cells = {name: Cell(f"The {noun} of {owner}", getattr(self, name).strip()) for name, noun in NUMBERS.items()}
        reader = NumberReader(cells.values(), ",", typed=True)
        unit = self.unit.strip()
        factor: dict[str, Any] = {"name": self.name, "hard_to_change": self.hard_to_change or None}
        for name, cell in cells.items():
            if quantity := reader.read(cell, signed=True):
                unit = unit or quantity.unit
                if quantity.unit and not same_unit(quantity.unit, unit):
                    refuse(cell, f"but the factor is in {unit:.20}. Convert it.")
                factor[name] = quantity.value
        parts = re.split(r"(?<!\\);" if ";" in self.levels else ",", self.levels)
        texts = [part.replace(r"\;", ";").strip() for part in parts]
        levels = [text for text in texts if text]
        return factor | {"unit": unit or None, "levels": levels or None}


class BlocksForm(FormModel):
    size: str = ""  # empty for no blocks
    count: str = ""
    variance_ratio: str = ""
    same_blend: bool = False

    @classmethod
    def of(cls, blocks: Blocks | None) -> "BlocksForm":
        fields = () if blocks is None else blocks
        return cls.model_validate(
            {name: value if name == "same_blend" else written(value) for name, value in fields if value is not None}
        )

    def to_blocks(self) -> dict[str, Any] | None:
        nouns = {"size": "The runs in a block", "count": "The most blocks", "variance_ratio": "The variance ratio"}
        typed = {}
        for name, noun in nouns.items():
            if text := getattr(self, name).strip():
                typed[name] = parse_amount(text, "", noun)
        if "size" not in typed and (typed or self.same_blend):
            raise ProblemError("The blocks have no size. Enter how many runs you can make in one.")
        return {**typed, "same_blend": self.same_blend or None} if typed else None


def _read_factors(rows: Sequence[FactorRow], _: object) -> list[dict[str, Any]]:
    return [row.to_factor() for row in rows if not row.is_blank]


FACTORS = FieldBinding("factors", lambda factors, _: list(map(FactorRow.of, factors)), _read_factors)
BLOCKS = FieldBinding("blocks", lambda blocks, _: BlocksForm.of(blocks), lambda form, _: form.to_blocks())
