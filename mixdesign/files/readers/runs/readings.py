"""Reads the cells of one response: numbers, limits, pass or fail, gaps, and runs that failed."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.data.measurements import Measurements, Reading, mean_of
from mixdesign.files.readers.cells.quantities import NumberReader, is_bare_number, is_number, written
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution
from mixdesign.region.arrays import Floats

_FAILED = r"fail(ed)?|not made|could not be made"
_MISSING = re.compile(r"[-–—.?*x]*|n[/.]?a\.?|#n/a|nan|none|null|missing|lost|excluded", re.I)
_LIMIT = re.compile(r"[<>≤≥].+|n[/.]? ?d\.?|not detected|b[dq]l|(below )?lo[dq]", re.I)  # of detection, or of a scale
_SIGNED = re.compile(r"([<>≤≥])=?\s*(\W*\d.*)")
FEWEST_OUTCOMES = 4
_OUTCOMES = {1.0: r"pass(ed)?|yes|y|ok|true|1([.,]0*)?", 0.0: r"fail(ed)?|no|n|false|0([.,]0*)?"}
_MARKED = r"yes|y|true|1([.,]0*)?|x|\*|✓|ja|oui|si|exclude[d]?|omit|outlier|include[d]?"
_UNMARKED = r"no|n|false|0([.,]0*)?|-|nein|non"


def pieces_of(cells: Sequence[Cell]) -> list[Cell]:
    """A cell for each reading. One cell may hold several, between semicolons."""
    pieces = []
    for cell in cells:
        if ";" in cell.text:
            pieces += [cell._replace(text=text.strip()) for text in cell.text.split(";")]
        else:
            pieces.append(cell)
    return pieces


def _without_sign(cell: Cell) -> tuple[Cell, int]:
    """The number of a limit such as <0.5, and the side on which the value lies."""
    match = _SIGNED.fullmatch(cell.text.strip())
    if cell.fault or not match:
        return cell, 0
    side = -1 if match[1] in "<≤" else 1
    return cell._replace(text=match[2]), side


def numbers_in(cells: Sequence[Cell]) -> list[Cell]:
    """Each reading without any < or >, from which a reader can tell the column's decimal mark."""
    return [_without_sign(piece)[0] for piece in pieces_of(cells)]


def _is_missing(cell: Cell) -> bool:
    return not cell.fault and bool(_MISSING.fullmatch(cell.text.strip()))


def _present_pieces(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in pieces_of(cells) if not _is_missing(cell)]


def _is_limit(cell: Cell) -> bool:
    return not cell.fault and bool(_LIMIT.fullmatch(cell.text.strip()))


def _word(cell: Cell) -> str:
    return name_key(cell.text).rstrip(".!")


def has_failed(cell: Cell) -> bool:
    return not cell.fault and cell.text.strip()[:1].isalpha() and bool(re.fullmatch(_FAILED, _word(cell)))


def is_reading(cell: Cell) -> bool:
    """Whether it could stand in a column of measurements, rightly typed or not."""
    words = "|".join([_FAILED, *_OUTCOMES.values(), r"[<>≤≥~≈]?\W*\d.*"])
    return all(re.fullmatch(words, _word(part)) or _is_limit(part) for part in _present_pieces([cell]))


def is_mark(cell: Cell) -> bool:
    return bool(re.fullmatch(f"{_MARKED}|{_UNMARKED}", _word(cell)))


def is_marked(cell: Cell) -> bool:
    """Whether a cell in a column of marks is set. Any remark counts as set."""
    return bool(cell.text) and not re.fullmatch(_UNMARKED, _word(cell))


def says_to_leave_out(cell: Cell) -> bool:
    return bool(re.fullmatch(r"exclude[d]?|outlier|discard(ed)?|invalid|omit(ted)?|ignore[d]?|void", _word(cell)))


def says_yes_or_no(cells: Sequence[Cell]) -> bool:
    words = {_word(cell) for cell in _present_pieces(cells)}
    return all(re.fullmatch("|".join(_OUTCOMES.values()), word) for word in words) and any(map(str.isalpha, words))


def says_zero_or_one(cells: Sequence[Cell]) -> bool:
    words = [re.sub(r"[.,]0*$", "", cell.text.strip()) for cell in _present_pieces(cells)]
    return len(words) >= FEWEST_OUTCOMES and set(words) == {"0", "1"}


def says_pass_or_fail(cells: Sequence[Cell]) -> bool:
    """Whether most cells hold these very words. Yes and no may as well mark something else."""
    texts = [_word(cell).removesuffix("ed") for cell in _present_pieces(cells)]
    return "pass" in texts and 4 * sum(text in ("pass", "fail") for text in texts) > 3 * len(texts)


def is_mostly_numbers(cells: Sequence[Cell]) -> bool:
    if 2 * sum(cell.text.replace(".", "", 1).isdecimal() for cell in cells) > len(cells):
        return True
    parts = [cell for cell in _present_pieces(cells) if not has_failed(cell) and not _is_limit(cell)]
    numbers = sum(1 for cell in parts if is_bare_number(cell) or cell.fault)
    return bool(parts) and 2 * numbers >= len(parts)


class Unread(NamedTuple):
    """A cell that gave no value."""

    run: int
    cell: Cell
    fault: str  # a whole sentence. It is empty for a limit without its number, or a mark of a missing value


class Limit(NamedTuple):
    run: int
    reading: Reading
    text: str


class Readings(NamedTuple):
    values: list[list[float]]  # for each run, its numbers
    failed: list[int]
    given_up: list[int]  # runs with a mark such as NA, so that no value is still to come
    pass_fail: bool
    unread: tuple[Unread, ...] = ()
    limits: tuple[Limit, ...] = ()

    @property
    def means(self) -> list[Reading | None]:
        """Each run's mean. With pass or fail, a run passes only if all of its readings do."""
        if self.pass_fail:
            return [Reading(min(run)) if run else None for run in self.values]
        runs = [list(map(Reading, run)) for run in self.values]
        for limit in self.limits:
            runs[limit.run].append(limit.reading)
        return list(map(mean_of, runs))

    @property
    def per_run(self) -> Floats:
        return np.array([np.nan if mean is None else mean.value for mean in self.means])

    @property
    def is_mostly_unread(self) -> bool:
        return sum(bool(cell.fault) for cell in self.unread) > sum(map(len, self.values)) + len(self.limits)

    def without(self, runs: Sequence[int]) -> "Readings":
        return self._replace(
            values=[[] if at in runs else values for at, values in enumerate(self.values)],
            failed=[at for at in self.failed if at not in runs],
            unread=tuple(unread for unread in self.unread if unread.run not in runs),
            limits=tuple(limit for limit in self.limits if limit.run not in runs),
        )

    def _limit_texts(self, run: int) -> list[str]:
        unknown = [unread.cell.text for unread in self.unread if unread.run == run and _is_limit(unread.cell)]
        return [*(limit.text for limit in self.limits if limit.run == run), *unknown]

    def text(self, run: int) -> str:
        """A run's readings, as they could be typed."""
        if self.pass_fail:
            words = ["pass" if value else "fail" for value in self.values[run]]
        else:
            words = [written(value) for value in self.values[run]]
        if text := "; ".join([*words, *self._limit_texts(run)]):
            return text
        if run in self.failed:
            return "failed"
        return "NA" if run in self.given_up else ""

    def texts_beyond_the_mean(self) -> list[str]:
        """For each run, its text if that has a limit or several readings."""
        limited = {unread.run for unread in self.unread if _is_limit(unread.cell)} | {
            limit.run for limit in self.limits
        }
        return [self.text(run) if run in limited or len(values) > 1 else "" for run, values in enumerate(self.values)]

    def notes(self, name: str) -> Iterator[str]:
        """Notes on the cells that gave no value."""

        def counted(cells: Sequence[Unread], singular: str, plural: str) -> str:
            prefix = f"{name:.40} in "
            places = [f"'{cell.text:.20}' in {cell.address.removeprefix(prefix)}" for _, cell, _ in cells]
            shown = phrases.listing(phrases.first(places, 5))
            verb = plural if len(cells) > 1 else singular
            return f"{name}: {phrases.count(len(cells), 'cell')} {verb} ({shown})."

        if unknown := [unread for unread in self.unread if _is_limit(unread.cell) and not unread.fault]:
            opening = counted(unknown, "is a limit without its number", "are limits without their number")
            yield Caution(
                f"{opening} The fit leaves such values out, so it misses how extreme those blends are. "
                "Give the response its detection limit, or type the limit itself, as in <0.5.",
                code="limit-without-number",
                cells=len(unknown),
            )
        if faults := [unread for unread in self.unread if unread.fault]:
            yield Caution(
                f"{counted(faults, 'is left out', 'are left out')} {faults[0].fault}",
                code="unreadable-readings",
                cells=len(faults),
            )
        if marks := [unread for unread in self.unread if _is_missing(unread.cell)]:
            yield counted(marks, "marks a missing value", "mark missing values")


def read_values(
    runs: Sequence[Sequence[Cell]],
    reader: NumberReader,
    *,
    pass_fail: bool = False,
    detection_limit: float | None = None,
    strict: bool = False,
) -> Readings:
    """One response's readings, from each run's cells. An unreadable cell is left out, or with `strict` refused."""
    if not pass_fail and all(len(run) == 1 for run in runs):
        plain = reader.plain([run[0] for run in runs])
        if plain is not None:
            return Readings([[] if math.isnan(value) else [value] for value in plain.tolist()], [], [], pass_fail)
    pieces = [[cell for cell in pieces_of(run) if cell.text.strip() or cell.fault] for run in runs]
    values: list[list[float]] = [[] for _ in runs]
    unread = []
    limits = []
    failures = set()
    quantities = []
    for run, cells in enumerate(pieces):
        for cell in cells:
            number, side = _without_sign(cell)
            try:
                if _is_missing(cell):
                    unread.append(Unread(run, cell, ""))
                elif pass_fail:
                    values[run].append(_outcome(cell))
                elif has_failed(cell):
                    failures.add(run)
                elif side or not _is_limit(cell):
                    if quantity := reader.read(number, signed=True):
                        quantities.append((run, cell, quantity))
                elif detection_limit is None or cell.text.strip()[0] in ">≥":
                    unread.append(Unread(run, cell, ""))
                else:
                    limits.append(Limit(run, Reading(detection_limit, -1), cell.text))
            except ProblemError as error:
                unread.append(Unread(run, cell, str(error)))

    units = Counter(quantity.unit for _, _, quantity in quantities)
    usual_unit = next((unit for unit, _ in units.most_common() if unit), "")
    for run, cell, (value, unit) in quantities:
        number, side = _without_sign(cell)
        if unit and (unit != usual_unit or not is_number(number._replace(text=number.text.removesuffix(unit)))):
            fault = "which is not a number in the unit of the others. Correct it, or leave it empty."
            unread.append(Unread(run, cell, f"{cell.place} holds '{cell.text:.40}', {fault}"))
        elif side:
            limits.append(Limit(run, Reading(value, side), cell.text.strip()[0] + written(value)))
        else:
            values[run].append(value)
    limits = _one_sided(limits, pieces, unread)

    faults = [cell.fault for cell in unread if cell.fault]
    if strict and faults:
        raise ProblemError(faults[0])
    with_readings = {run for run, numbers in enumerate(values) if numbers} | {limit.run for limit in limits}
    given_up = sorted({cell.run for cell in unread} - with_readings - failures)
    return Readings(values, sorted(failures - with_readings), given_up, pass_fail, tuple(unread), tuple(limits))


def _one_sided(limits: list[Limit], cells: Sequence[Sequence[Cell]], unread: list[Unread]) -> list[Limit]:
    """The limits, without those of a run that has some on both sides. Such a run is added to `unread`."""
    below, above = ({limit.run for limit in limits if limit.reading.side == side} for side in (-1, 1))
    for run in sorted(below & above):
        cell = next(cell for cell in cells[run] if _is_limit(cell))
        fault = "and another of its readings is a limit on the other side. Keep one of them."
        unread.append(Unread(run, cell, f"{cell.place} holds '{cell.text:.40}', {fault}"))
    return [limit for limit in limits if limit.run not in below & above]


def _outcome(cell: Cell) -> float:
    matching = [value for value, words in _OUTCOMES.items() if re.fullmatch(words, _word(cell))]
    if not matching:
        refuse(cell, "but must be pass or fail. Correct it, or leave it empty.")
    return matching[0]


def measurements_of(
    rows: Floats, readings: Mapping[str, Readings], notes: Sequence[str] = (), excluded: Sequence[int] = ()
) -> Measurements:
    """A run that was given up, and has no value of any response, is excluded too."""
    values = {name: response.per_run for name, response in readings.items()}
    given_up = {run for response in readings.values() for run in response.given_up}
    without_values = {run for run in given_up if all(np.isnan(column[run]) for column in values.values())}
    texts = {name: response.texts_beyond_the_mean() for name, response in readings.items()}
    return Measurements(
        rows,
        values,
        tuple(notes),
        {name: response.failed for name, response in readings.items() if response.failed},
        tuple(sorted({*excluded, *without_values})),
        tuple(name for name, response in readings.items() if response.pass_fail),
        typed={name: column for name, column in texts.items() if any(column)},
        sides={
            name: [mean.side if mean else 0 for mean in response.means]
            for name, response in readings.items()
            if response.limits
        },
    )
