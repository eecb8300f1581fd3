"""A study's responses, as they were typed."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mixdesign.files.readers.cells.quantities import NumberReader, written
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.files.readers.runs.readings import Readings, numbers_in, read_values
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import one_line
from mixdesign.problem.kinds import KINDS
from mixdesign.problem.options import Comparison, Goal, Kind, ResponseModel, Transform
from mixdesign.problem.responses import Response
from mixdesign.problem.times import days_words, parse_days
from mixdesign.studies.forms.entries import FormModel, LateBinding, tidy

NUMBERS = ("low", "target", "high", "importance", "lowest", "highest", "detection_limit")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
LARGEST_BARE_RATIO = 10
LIKELY = 10  # a reading may be this many times the largest of the others, or the smallest this many times it


def _with_points_settled(cells: Sequence[Cell]) -> Sequence[Cell]:
    """Beside a colleague's 6,42 it is not clear what 5.576 means, unless the other readings rule out 5576."""
    doubtful = {cell for cell in cells if _THOUSANDS_OR_DECIMALS.fullmatch(cell.text)}
    if not (doubtful and any("," in cell.text for cell in cells)):
        return cells
    others = numbers_in([cell for cell in cells if cell not in doubtful])
    sizes = np.abs(NumberReader(others, ",", typed=True).numbers(others))
    sizes = sizes[sizes > 0]
    if not len(sizes):
        return cells

    def settled(cell: Cell) -> Cell:
        is_decimal = (
            cell in doubtful
            and sizes.min() / LIKELY <= float(cell.text)
            and 1000 * float(cell.text) > LIKELY * sizes.max()
        )
        return cell._replace(text=f"{cell.text}0") if is_decimal else cell

    return list(map(settled, cells))


def _number_in(cell: Cell, reader: NumberReader) -> float | None:
    quantity = reader.read(cell, signed=True)
    return None if quantity is None else quantity.value


class ResponseForm(FormModel):
    key: str  # under which its values are kept, whatever it is called
    name: str
    unit: str = ""
    kind: Kind | None = None
    lowest: str = ""
    highest: str = ""
    detection_limit: str = ""
    model: ResponseModel | None = "flexible"
    omit: tuple[tuple[str, ...], ...] | None = None
    terms: tuple[str, ...] | None = None
    transform: Transform | None = None
    goal: Goal | None = None
    low: str = ""
    target: str = ""
    high: str = ""
    importance: str = ""
    from_prices: bool | None = None
    from_contents: bool | None = None
    from_control: bool | None = None
    against_control: Comparison | None = None
    learns_from: tuple[str, ...] = ()  # the keys of other responses
    read_after: str = ""

    @property
    def is_delayed(self) -> bool:
        """A time that cannot be read counts as a delay, so that the bench says what is wrong with it."""
        try:
            return self.days_until_read() is not None
        except ProblemError:
            return True

    def days_until_read(self) -> float | None:
        return parse_days(self.read_after, f"The time after which {self.name:.40} is read")

    @property
    def is_computed(self) -> bool:
        return bool(self.from_prices or self.from_contents or self.from_control)

    @property
    def is_graded(self) -> bool:
        return KINDS[self.kind].is_graded

    @property
    def is_outcome(self) -> bool:
        return KINDS[self.kind].is_chance

    @property
    def may_have_a_spec(self) -> bool:
        """Judged by what is typed, whether or not that can be read."""
        has_an_end = self.goal == "within" or self.low.strip() or self.high.strip()
        return bool(self.goal and (has_an_end or self.is_outcome))

    @classmethod
    def of(cls, response: Response) -> "ResponseForm":
        fields = {name: written(value) if name in NUMBERS else value for name, value in response if value is not None}
        if response.against_control == "ratio":
            for name in ("low", "target", "high"):
                if (getattr(response, name) or 0) > LARGEST_BARE_RATIO:
                    fields[name] = f"{written(tidy(100 * getattr(response, name)))} %"
        if response.read_after:
            fields["read_after"] = days_words(response.read_after)
        return cls.model_validate({"key": response.name, "model": None} | fields)

    def to_response(self, forms: Sequence["ResponseForm"] = ()) -> dict[str, Any]:
        """`forms` are all of the study's. It no longer learns from one that is gone."""
        cells = {
            name: Cell(f"The {name.replace('_', ' ')} of {self.name:.40}", getattr(self, name).strip())
            for name in NUMBERS
        }
        reader = NumberReader(cells.values(), ",", typed=True)
        numbers = {name: _number_in(cell, reader) for name, cell in cells.items()}
        if self.against_control:
            numbers |= {name: self._relative(cells[name], numbers[name]) for name in ("low", "target", "high")}
        elif self.from_contents and not self.unit:
            in_percent = [cell for cell in cells.values() if "%" in cell.text]
            if in_percent:
                refuse(in_percent[0], f"but {self.name:.40} is no percentage. Leave out the % sign.")
        names = {form.key: one_line(form.name) for form in forms}
        sources = [names[key] for key in self.learns_from if key in names]
        others = {"unit": self.unit or None, "learns_from": sources or None, "read_after": self.days_until_read()}
        return self.model_dump(exclude={"key"}) | numbers | others

    def _relative(self, cell: Cell, number: float | None) -> float | None:
        """A ratio may be typed as 90 %. A bare 90 is more likely that, or a plain limit, than 90 times the control."""
        if number is None or self.against_control != "ratio":
            if "%" in cell.text and "%" not in self.unit:
                refuse(cell, "but is a difference from the control. For a percentage of it, choose Times the control.")
            return number
        if "%" in cell.text:
            return tidy(number / 100)
        if number > LARGEST_BARE_RATIO:
            refuse(cell, f"which would be {number:g} times the control. Write a ratio such as 1.1, or as 110 %.")
        return number

    def read(self, cells: Sequence[Cell]) -> Readings:
        cells = _with_points_settled(cells)
        reader = NumberReader(numbers_in(cells), ",", typed=True)
        runs = [[cell] for cell in cells]
        limit = Cell(f"The detection limit of {self.name:.40}", self.detection_limit.strip())
        detection_limit = _number_in(limit, NumberReader([limit], ",", typed=True))
        return read_values(runs, reader, pass_fail=self.is_outcome, detection_limit=detection_limit, strict=True)


RESPONSES = LateBinding(
    "responses",
    lambda problem: list(map(ResponseForm.of, problem.responses)),
    lambda forms, problem: problem.replace(responses=[form.to_response(forms) for form in forms]),
)
