"""Finds numbers that are no measurements: a code for a missing value, or a wild reading among good ones."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from mixdesign.files.readers.cells.quantities import written
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.files.readers.runs.columns import TableColumn
from mixdesign.files.readers.runs.readings import Readings, Unread
from mixdesign.problem import phrases
from mixdesign.problem.notes import Caution
from mixdesign.region.arrays import Floats

CODES = (-1, -9, -99, -999, -9999, -99999, 99, 999, 9999, 99999)
FEWEST_ORDINARY = 3  # different values, against which one can be odd
WILD = 8  # standard deviations of a reading, from the run's others
_ENDS = re.compile(r"(?:(?:score|scale|rating),? )?(-?\d+) ?(?:[-–]|to|\.\.) ?(\d+)(?: (?:scale|points?))?", re.I)


def stated_ends(column: TableColumn) -> tuple[float, float] | None:
    """The ends of a scale in its header, if most values lie between them."""
    match = _ENDS.fullmatch(column.unit)
    if not match:
        return None
    low, high = float(match[1]), float(match[2])
    if low >= high or low > 1:  # '(7-28)' may as well be days
        return None
    values = column.values[~np.isnan(column.values)]
    inside = np.sum((values >= low) & (values <= high))
    return (low, high) if len(values) and 4 * inside >= 3 * len(values) else None


def _codes_among(values: Floats) -> tuple[list[float], list[float]]:
    """The codes for a missing value among these: the sure ones, and the doubtful ones."""
    sure, doubtful = list[float](), list[float]()
    others = values[~np.isin(values, (0, *CODES))]
    if len(np.unique(others)) < FEWEST_ORDINARY or 2 * len(others) < len(values):
        return sure, doubtful
    low, high = others.min(), others.max()
    for code in (0, *CODES):
        if code not in values:
            continue
        gap = max(low - code, code - high) / (high - low)
        repeats_among_decimals = (values == code).sum() > 1 and (others % 1).any()
        is_alone_below_zero = code < 0 < low and (gap > 0.25 or repeats_among_decimals)
        if is_alone_below_zero or (gap > 1 and abs(code) > 5 * max(-low, high)):
            sure.append(code)
        elif gap > 1:
            doubtful.append(code)
    return sure, doubtful


def _wild_readings(values: Sequence[Sequence[float]]) -> Iterator[tuple[int, float]]:
    """Each run with one reading far from its others, which agree."""
    spreads = [np.std(readings, ddof=1) for readings in values if len(readings) > 2]
    if len(spreads) < FEWEST_ORDINARY:
        return
    usual = float(np.quantile(spreads, 0.6))
    if not usual:
        return
    for run, readings in enumerate(values):
        if len(readings) <= 2:
            continue
        median = float(np.median(readings))
        *others, furthest = sorted(readings, key=lambda reading: abs(reading - median))
        centre = float(np.mean(others))
        if abs(furthest - centre) > max(WILD * usual, WILD * float(np.ptp(others)) / 2, abs(centre) / 2):
            yield run, furthest


def _cell_with(value: float, cells: Sequence[Cell]) -> Cell:
    return next(
        (cell for cell in cells if cell.number == value or written(value) in cell.text.replace(",", ".")), cells[0]
    )


def without_odd_values(
    name: str,
    readings: Readings,
    cells: Sequence[Sequence[Cell]],
    ends: tuple[float | None, float | None],
    stated: bool,
    notes: list[str],
) -> Readings:
    """The readings without odd values. `cells` are each run's.

    A value between the `ends` is no code. One beyond them is left out if the header `stated` them.
    """
    every = np.array([value for run in readings.values for value in run])
    low, high = ends

    def may_be_odd(code: float) -> bool:
        return (low is None or code < low) if code <= 0 else (high is None or code > high)

    sure, doubtful = (list(filter(may_be_odd, codes)) for codes in _codes_among(every))
    values = [list(run) for run in readings.values]
    unread = list(readings.unread)

    def leave_out(run: int, value: float, cause: str) -> None:
        cell = _cell_with(value, cells[run])
        values[run].remove(value)
        unread.append(Unread(run, cell, f"{cell.place} holds {phrases.number(value)}, {cause}"))

    for run, typed in enumerate(readings.values):
        for value in typed:
            if stated and low is not None and high is not None and not low <= value <= high:
                leave_out(run, value, f"outside the header's {low:g} to {high:g}. Correct it, or the header.")
            elif value in sure:
                remedy = f"If it is real, give the response its {'lowest' if value < 0 else 'highest'} possible value."
                leave_out(run, value, f"which looks like a code for a missing value. {remedy}")
    for run, value in list(_wild_readings(values)):
        leave_out(run, value, "far from that run's other readings. If it is real, give it a row of its own.")
    for code in doubtful:
        if places := [_cell_with(code, cells[run]) for run, kept in enumerate(values) if code in kept]:
            notes.append(_doubt(name, code, places))
    emptied = [run for run, kept in enumerate(values) if readings.values[run] and not kept]
    given_up = sorted({*readings.given_up, *emptied})
    return readings._replace(values=values, unread=tuple(unread), given_up=given_up)


def _doubt(name: str, code: float, cells: Sequence[Cell]) -> Caution:
    places = phrases.listing(phrases.first([cell.address for cell in cells], 5))
    return Caution(
        f"{name} is {code:g} in {places}, far from its other values. It counts. If it stands for a missing value, "
        "empty that cell, or leave the run out.",
        code="missing-value-code",
        response=name,
        value=float(code),
    )


def odd_inputs(columns: Sequence[TableColumn]) -> Iterator[str]:
    """A caution for each code for a missing value among amounts and settings. There, 0 is an ordinary value."""
    for column in columns:
        if not column.is_numeric:
            continue
        sure, _ = _codes_among(column.values[~np.isnan(column.values)])
        for code in sure:
            if code != 0:
                cells = [cell for cell, value in zip(column.cells, column.values, strict=True) if value == code]
                yield _doubt(column.name, code, cells)
