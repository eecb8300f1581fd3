"""The form's factors and blocks, as they were typed."""

import re
from collections.abc import Sequence
from typing import Any

from mixdesign.files.readers.cells.quantities import NumberReader, parse_amount, written
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.files.readers.runs.settings import same_unit
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.process import Blocks, Factor, setting_text
from mixdesign.studies.forms.entries import Entry, FormModel, Named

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
        numbers = {name: written(value) for name in NUMBERS if (value := getattr(factor, name)) is not None}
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
        reader, unit = NumberReader(cells.values(), ",", typed=True), self.unit.strip()
        factor: dict[str, Any] = {"name": self.name, "hard_to_change": self.hard_to_change or None}
        for name, cell in cells.items():
            if found := reader.read(cell, signed=True):
                if found.unit and not same_unit(found.unit, unit := unit or found.unit):
                    refuse(cell, f"but the factor is in {unit:.20}. Convert it.")
                factor[name] = found.value
        parts = re.split(r"(?<!\\);" if ";" in self.levels else ",", self.levels)
        levels = [text for part in parts if (text := part.replace(r"\;", ";").strip())]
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
            {name: x if name == "same_blend" else written(x) for name, x in fields if x is not None}
        )

    def to_blocks(self) -> dict[str, Any] | None:
        nouns = {"size": "The runs in a block", "count": "The most blocks", "variance_ratio": "The variance ratio"}
        typed = {
            name: parse_amount(text, "", noun) for name, noun in nouns.items() if (text := getattr(self, name).strip())
        }
        if "size" not in typed and (typed or self.same_blend):
            raise ProblemError("The blocks have no size. Enter how many runs you can make in one.")
        return {**typed, "same_blend": self.same_blend or None} if typed else None


def _read_factors(rows: Sequence[FactorRow], _: object) -> list[dict[str, Any]]:
    return [row.to_factor() for row in rows if not row.is_blank]


FACTORS = Entry("factors", lambda factors, _: list(map(FactorRow.of, factors)), _read_factors)
BLOCKS = Entry("blocks", lambda blocks, _: BlocksForm.of(blocks), lambda form, _: form.to_blocks())
