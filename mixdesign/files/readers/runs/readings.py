"""The cells of one response: numbers, limits, pass or fail, gaps, and runs that failed."""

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
    """One cell may hold several readings, between semicolons."""
    return [
        piece
        for cell in cells
        for piece in ([cell._replace(text=x.strip()) for x in cell.text.split(";")] if ";" in cell.text else [cell])
    ]


def _without_sign(cell: Cell) -> tuple[Cell, int]:
    """The number of a limit such as <0.5, and the side on which the value lies."""
    if cell.fault or not (found := _SIGNED.fullmatch(cell.text.strip())):
        return cell, 0
    return cell._replace(text=found[2]), -1 if found[1] in "<≤" else 1


def numbers_in(cells: Sequence[Cell]) -> list[Cell]:
    """What shows the column's decimal mark."""
    return [_without_sign(piece)[0] for piece in pieces_of(cells)]


def _is_missing(cell: Cell) -> bool:
    return not cell.fault and bool(_MISSING.fullmatch(cell.text.strip()))


def _parts(cells: Sequence[Cell]) -> list[Cell]:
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
    return all(re.fullmatch(words, _word(part)) or _is_limit(part) for part in _parts([cell]))


def is_mark(cell: Cell) -> bool:
    return bool(re.fullmatch(f"{_MARKED}|{_UNMARKED}", _word(cell)))


def is_marked(cell: Cell) -> bool:
    """Any remark in a column of marks is one."""
    return bool(cell.text) and not re.fullmatch(_UNMARKED, _word(cell))


def says_to_leave_out(cell: Cell) -> bool:
    return bool(re.fullmatch(r"exclude[d]?|outlier|discard(ed)?|invalid|omit(ted)?|ignore[d]?|void", _word(cell)))


def says_yes_or_no(cells: Sequence[Cell]) -> bool:
    words = {_word(cell) for cell in _parts(cells)}
    return all(re.fullmatch("|".join(_OUTCOMES.values()), word) for word in words) and any(map(str.isalpha, words))


def says_zero_or_one(cells: Sequence[Cell]) -> bool:
    words = [re.sub(r"[.,]0*$", "", cell.text.strip()) for cell in _parts(cells)]
    return len(words) >= FEWEST_OUTCOMES and set(words) == {"0", "1"}


def says_pass_or_fail(cells: Sequence[Cell]) -> bool:
    """In those very words. Yes and no may as well mark something else."""
    texts = [_word(cell).removesuffix("ed") for cell in _parts(cells)]
    return "pass" in texts and 4 * sum(text in ("pass", "fail") for text in texts) > 3 * len(texts)


def is_mostly_numbers(cells: Sequence[Cell]) -> bool:
    if 2 * sum(cell.text.replace(".", "", 1).isdecimal() for cell in cells) > len(cells):
        return True
    parts = [cell for cell in _parts(cells) if not has_failed(cell) and not _is_limit(cell)]
    return 2 * sum(is_bare_number(cell) or bool(cell.fault) for cell in parts) >= len(parts) > 0


class Unread(NamedTuple):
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
        """For each run. It passes only if all of its readings do."""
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
        return sum(bool(each.fault) for each in self.unread) > sum(map(len, self.values)) + len(self.limits)

    def without(self, runs: Sequence[int]) -> "Readings":
        return self._replace(
            values=[[] if at in runs else own for at, own in enumerate(self.values)],
            failed=[at for at in self.failed if at not in runs],
            unread=tuple(each for each in self.unread if each.run not in runs),
            limits=tuple(each for each in self.limits if each.run not in runs),
        )

    def _limit_texts(self, run: int) -> list[str]:
        unknown = [each.cell.text for each in self.unread if each.run == run and _is_limit(each.cell)]
        return [*(each.text for each in self.limits if each.run == run), *unknown]

    def text(self, run: int) -> str:
        """As it could be typed."""
        words = (("fail", "pass")[int(x)] if self.pass_fail else written(x) for x in self.values[run])
        text = "; ".join([*words, *self._limit_texts(run)])
        return text or ("failed" if run in self.failed else "NA" if run in self.given_up else "")

    def texts_beyond_the_mean(self) -> list[str]:
        """For each run, its text if that has a limit or several readings."""
        limited = {each.run for each in self.unread if _is_limit(each.cell)} | {each.run for each in self.limits}
        return [self.text(run) if run in limited or len(own) > 1 else "" for run, own in enumerate(self.values)]

    def notes(self, name: str) -> Iterator[str]:
        """On the cells that gave no value."""

        def counted(some: Sequence[Unread], verb: str) -> str:
            places = [f"'{x.cell.text:.20}' in {x.cell.address.removeprefix(f'{name:.40} in ')}" for x in some]
            shown = phrases.listing(phrases.first(places, 5))
            return f"{name}: {phrases.count(len(some), 'cell')} {verb.split('/')[len(some) > 1]} ({shown})."

        if unknown := [each for each in self.unread if _is_limit(each.cell) and not each.fault]:
            yield Caution(
                f"{counted(unknown, 'is a limit without its number/are limits without their number')} The fit leaves "
                "such values out, so it misses how extreme those blends are. Give the response its detection limit, "
                "or type the limit itself, as in <0.5.",
                code="limit-without-number",
                cells=len(unknown),
            )
        if faults := [each for each in self.unread if each.fault]:
            yield Caution(
                f"{counted(faults, 'is left out/are left out')} {faults[0].fault}",
                code="unreadable-readings",
                cells=len(faults),
            )
        if marks := [each for each in self.unread if _is_missing(each.cell)]:
            yield counted(marks, "marks a missing value/mark missing values")


def read_values(
    runs: Sequence[Sequence[Cell]],
    reader: NumberReader,
    *,
    pass_fail: bool = False,
    detection_limit: float | None = None,
    strict: bool = False,
) -> Readings:
    """A cell that cannot be read is left out, or with `strict` refused."""
    if (
        not pass_fail
        and all(len(run) == 1 for run in runs)
        and (plain := reader.plain([x for (x,) in runs])) is not None
    ):
        return Readings([[] if math.isnan(x) else [x] for x in plain.tolist()], [], [], pass_fail)
    pieces = [[cell for cell in pieces_of(run) if cell.text.strip() or cell.fault] for run in runs]
    values: list[list[float]] = [[] for _ in runs]
    unread, limits, failures, quantities = [], [], set(), []
    for run, cell in ((run, cell) for run, cells in enumerate(pieces) for cell in cells):
        number, side = _without_sign(cell)
        try:
            if _is_missing(cell):
                unread.append(Unread(run, cell, ""))
            elif pass_fail:
                values[run].append(_outcome(cell))
            elif has_failed(cell):
                failures.add(run)
            elif side or not _is_limit(cell):
                quantities.append((run, cell, reader.read(number, signed=True)))
            elif detection_limit is None or cell.text.strip()[0] in ">≥":
                unread.append(Unread(run, cell, ""))
            else:
                limits.append(Limit(run, Reading(detection_limit, -1), cell.text))
        except ProblemError as error:
            unread.append(Unread(run, cell, str(error)))
    found = [(run, cell, *quantity) for run, cell, quantity in quantities if quantity]
    usual = next((unit for unit, _ in Counter(unit for *_, unit in found).most_common() if unit), "")
    for run, cell, value, unit in found:
        number, side = _without_sign(cell)
        if unit and (unit != usual or not is_number(number._replace(text=number.text.removesuffix(unit)))):
            fault = "which is not a number in the unit of the others. Correct it, or leave it empty."
            unread.append(Unread(run, cell, f"{cell.place} holds '{cell.text:.40}', {fault}"))
        elif side:
            limits.append(Limit(run, Reading(value, side), cell.text.strip()[0] + written(value)))
        else:
            values[run].append(value)
    limits = _one_sided(limits, pieces, unread)
    if strict and (fault := next((each.fault for each in unread if each.fault), "")):
        raise ProblemError(fault)
    read = {run for run, own in enumerate(values) if own} | {each.run for each in limits}
    given_up = sorted({each.run for each in unread} - read - failures)
    return Readings(values, sorted(failures - read), given_up, pass_fail, tuple(unread), tuple(limits))


def _one_sided(limits: list[Limit], cells: Sequence[Sequence[Cell]], unread: list[Unread]) -> list[Limit]:
    """Without those of a run that has limits on both sides, which are added to `unread`."""
    below, above = ({each.run for each in limits if each.reading.side == side} for side in (-1, 1))
    for run in sorted(below & above):
        cell = next(cell for cell in cells[run] if _is_limit(cell))
        fault = "and another of its readings is a limit on the other side. Keep one of them."
        unread.append(Unread(run, cell, f"{cell.place} holds '{cell.text:.40}', {fault}"))
    return [each for each in limits if each.run not in below & above]


def _outcome(cell: Cell) -> float:
    if (value := next((x for x, words in _OUTCOMES.items() if re.fullmatch(words, _word(cell))), None)) is None:
        refuse(cell, "but must be pass or fail. Correct it, or leave it empty.")
    return value


def measurements_of(
    rows: Floats, readings: Mapping[str, Readings], notes: Sequence[str] = (), excluded: Sequence[int] = ()
) -> Measurements:
    values = {name: each.per_run for name, each in readings.items()}
    given_up = {run for x in readings.values() for run in x.given_up if all(np.isnan(y[run]) for y in values.values())}
    return Measurements(
        rows,
        values,
        tuple(notes),
        {name: each.failed for name, each in readings.items() if each.failed},
        tuple(sorted({*excluded, *given_up})),
        tuple(name for name, each in readings.items() if each.pass_fail),
        typed={name: texts for name, each in readings.items() if any(texts := each.texts_beyond_the_mean())},
        sides={name: [x.side if x else 0 for x in each.means] for name, each in readings.items() if each.limits},
    )
