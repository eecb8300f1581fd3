"""The cells of one response: numbers, pass or fail, gaps, and runs that failed."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.measurements import Measurements
from mixdesign.files.readers.cells.quantities import NumberReader, is_number, written
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.problem.fields import name_key
from mixdesign.region.arrays import Floats

_FAILED = r"fail(ed)?|not made|could not be made"
_MISSING = re.compile(r"[-–—.?*x]*|n/?a|#n/a|nan|none|null|n\.?d\.?|missing|lost|excluded", re.I)
_OUTCOMES = {1.0: r"pass(ed)?|yes|y|ok|true|1([.,]0*)?", 0.0: r"fail(ed)?|no|n|false|0([.,]0*)?"}


def _parts(cells: Sequence[Cell]) -> list[Cell]:
    """One cell may hold several readings, between semicolons."""
    parts = [cell._replace(text=text.strip()) for cell in cells for text in cell.text.split(";")]
    return [cell for cell in parts if cell.fault or not _MISSING.fullmatch(cell.text)]


def _word(cell: Cell) -> str:
    return name_key(cell.text).rstrip(".!")


def _has_failed(cell: Cell) -> bool:
    return not cell.fault and bool(re.fullmatch(_FAILED, _word(cell)))


def is_reading(cell: Cell) -> bool:
    """Whether it could stand in a column of measurements, rightly typed or not."""
    words = "|".join([_FAILED, *_OUTCOMES.values(), r"[<>≤≥~≈]?\W*\d.*"])
    return all(re.fullmatch(words, _word(part)) for part in _parts([cell]))


def says_pass_or_fail(cells: Sequence[Cell]) -> bool:
    """In those very words. Yes and no may as well mark something else."""
    texts = {_word(cell).removesuffix("ed") for cell in _parts(cells)}
    return "pass" in texts and texts <= {"pass", "fail"}


def is_mostly_numbers(cells: Sequence[Cell]) -> bool:
    parts = [cell for cell in _parts(cells) if not _has_failed(cell)]
    return 2 * sum(is_number(cell) or bool(cell.fault) for cell in parts) >= len(parts) > 0


class Readings(NamedTuple):
    values: list[list[float]]  # for each run
    failed: list[int]
    given_up: list[int]  # runs with a mark such as NA, so that no value is still to come
    pass_fail: bool

    @property
    def per_run(self) -> Floats:
        """The mean of its readings. A run passes only if all of them do."""
        return np.array([(min(run) if self.pass_fail else np.mean(run)) if run else np.nan for run in self.values])

    def text(self, run: int) -> str:
        """As it could be typed."""
        words = (("fail", "pass")[int(x)] if self.pass_fail else written(x) for x in self.values[run])
        return "; ".join(words) or ("failed" if run in self.failed else "NA" if run in self.given_up else "")


def read_values(
    runs: Sequence[Sequence[Cell]], delimiter: str, *, pass_fail: bool = False, typed: bool = False
) -> Readings:
    parts = [_parts(run) for run in runs]
    if pass_fail:
        values = [[_outcome(cell) for cell in run] for run in parts]
    else:
        values = _numbers([[cell for cell in run if not _has_failed(cell)] for run in parts], delimiter, typed)
    failed = [at for at, run in enumerate(parts) if run and not values[at]]
    given_up = [at for at, run in enumerate(runs) if not parts[at] and any(cell.text.strip() for cell in run)]
    return Readings(values, failed, given_up, pass_fail)


def _outcome(cell: Cell) -> float:
    if (value := next((x for x, words in _OUTCOMES.items() if re.fullmatch(words, _word(cell))), None)) is None:
        refuse(cell, "but must be pass or fail. Correct it, or leave it empty.")
    return value


def _numbers(runs: list[list[Cell]], delimiter: str, typed: bool) -> list[list[float]]:
    reader, units = NumberReader((cell for run in runs for cell in run), delimiter, typed=typed), set()
    values: list[list[float]] = []
    for run in runs:
        values.append([])
        for cell in run:
            if found := reader.read(cell, signed=True):
                units |= {found.unit} - {""}
                if len(units) > 1 or not is_number(cell._replace(text=cell.text.removesuffix(found.unit))):
                    refuse(cell, "which is not a number in the unit of the others. Correct it, or leave it empty.")
                values[-1].append(found.value)
    return values


def measurements_of(
    rows: Floats, readings: Mapping[str, Readings], notes: Sequence[str] = (), excluded: Sequence[int] = ()
) -> Measurements:
    given_up = {
        run for each in readings.values() for run in each.given_up if not any(x.values[run] for x in readings.values())
    }
    return Measurements(
        rows,
        {name: each.per_run for name, each in readings.items()},
        tuple(notes),
        {name: each.failed for name, each in readings.items() if each.failed},
        tuple(sorted({*excluded, *given_up})),
        tuple(name for name, each in readings.items() if each.pass_fail),
    )
