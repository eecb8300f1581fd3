"""Numbers that are no measurements: a code for a missing value, or a dead reading among good ones."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from mixdesign.files.readers.cells.quantities import written
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.files.readers.runs.columns import Column
from mixdesign.files.readers.runs.readings import Readings, Unread
from mixdesign.problem import phrases
from mixdesign.problem.notes import Caution
from mixdesign.region.arrays import Floats

CODES = (-1, -9, -99, -999, -9999, -99999, 99, 999, 9999, 99999)
FEWEST_ORDINARY = 3  # different values, against which one can be odd
DEAD = 8  # standard deviations of a reading, from the run's others
_ENDS = re.compile(r"(?:(?:score|scale|rating),? )?(-?\d+) ?(?:[-–]|to|\.\.) ?(\d+)(?: (?:scale|points?))?", re.I)


def stated_ends(column: Column) -> tuple[float, float] | None:
    """Those in its header, if most values keep them. '(7-28)' may as well be days."""
    if not (found := _ENDS.fullmatch(column.unit)) or not (low := float(found[1])) < (high := float(found[2])):
        return None
    values = column.values[~np.isnan(column.values)]
    return (low, high) if low <= 1 and 4 * np.sum((values >= low) & (values <= high)) >= 3 * len(values) > 0 else None


def _codes_among(values: Floats) -> tuple[list[float], list[float]]:
    """Those that cannot be meant as values, and those that only may not be."""
    sure, doubtful = list[float](), list[float]()
    others = values[~np.isin(values, (0, *CODES))]
    if len(np.unique(others)) < FEWEST_ORDINARY or 2 * len(others) < len(values):
        return sure, doubtful
    low, high = others.min(), others.max()
    for code in (code for code in (0, *CODES) if code in values):
        gap = max(low - code, code - high) / (high - low)
        is_alone_below_zero = code < 0 < low and (gap > 0.25 or ((values == code).sum() > 1 and (others % 1).any()))
        if is_alone_below_zero or (gap > 1 and abs(code) > 5 * max(-low, high)):
            sure.append(code)
        elif gap > 1:
            doubtful.append(code)
    return sure, doubtful


def _dead(values: Sequence[Sequence[float]]) -> Iterator[tuple[int, float]]:
    """Each run with one reading far from its others, which agree."""
    spreads = [np.std(own, ddof=1) for own in values if len(own) > 2]
    if len(spreads) < FEWEST_ORDINARY or not (usual := float(np.quantile(spreads, 0.6))):
        return
    for run, own in ((run, own) for run, own in enumerate(values) if len(own) > 2):
        *others, furthest = sorted(own, key=lambda x: abs(x - float(np.median(own))))
        centre = float(np.mean(others))
        if abs(furthest - centre) > max(DEAD * usual, DEAD * float(np.ptp(others)) / 2, abs(centre) / 2):
            yield run, furthest


def _cell_with(value: float, cells: Sequence[Cell]) -> Cell:
    return next((x for x in cells if x.number == value or written(value) in x.text.replace(",", ".")), cells[0])


def without_odd_values(
    name: str,
    readings: Readings,
    cells: Sequence[Sequence[Cell]],
    ends: tuple[float | None, float | None],
    stated: bool,
    notes: list[str],
) -> Readings:
    """`cells` are each run's. A value between the `ends` is never odd. Past them it is, if the header `stated` them."""
    every = np.array([x for own in readings.values for x in own])
    low, high = ends

    def may_be_odd(code: float) -> bool:
        return (low is None or code < low) if code <= 0 else (high is None or code > high)

    sure, doubtful = (list(filter(may_be_odd, some)) for some in _codes_among(every))
    values, unread = [list(own) for own in readings.values], list(readings.unread)

    def leave_out(run: int, value: float, cause: str) -> None:
        cell = _cell_with(value, cells[run])
        values[run].remove(value)
        unread.append(Unread(run, cell, f"{cell.place} holds {phrases.number(value)}, {cause}"))

    for run, value in [(run, value) for run, own in enumerate(values) for value in own]:
        if stated and low is not None and high is not None and not low <= value <= high:
            leave_out(run, value, f"outside the header's {low:g} to {high:g}. Correct it, or the header.")
        elif value in sure:
            remedy = f"If it is real, give the response its {'lowest' if value < 0 else 'highest'} possible value."
            leave_out(run, value, f"which looks like a code for a missing value. {remedy}")
    for run, value in list(_dead(values)):
        leave_out(run, value, "far from that run's other readings. If it is real, give it a row of its own.")
    for code in doubtful:
        if places := [_cell_with(code, cells[run]) for run, own in enumerate(values) if code in own]:
            notes.append(_doubt(name, code, places))
    given_up = sorted(
        {*readings.given_up, *(run for run, own in enumerate(values) if readings.values[run] and not own)}
    )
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


def odd_inputs(columns: Sequence[Column]) -> Iterator[str]:
    """Among amounts and settings, where 0 is as good as any value."""
    for column in (column for column in columns if column.is_numeric):
        for code in filter(None, _codes_among(column.values[~np.isnan(column.values)])[0]):
            yield _doubt(column.name, code, [x for x, y in zip(column.cells, column.values, strict=True) if y == code])
