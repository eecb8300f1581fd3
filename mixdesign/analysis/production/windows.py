"""Searches for the widest round windows around a blend within which batches keep the specs."""

import math
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.production.batches import Batches, Windows, balance_of
from mixdesign.region.arrays import Floats, Ints

ROUND_NUMBERS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
NARROWEST = 0.005  # of the widest margin that is tried
PLACES_IN_A_WINDOW = 6
BATCHES_TO_SEARCH = 128
BATCHES_TO_STATE = 2048  # for a chance that is reported


class Room(NamedTuple):
    """For each proportion and setting: the widest margin that the runs support, and the distances to its bounds."""

    widest: Floats
    below: Floats
    above: Floats

    def windows(self, margins: Floats) -> Windows:
        return Windows(np.minimum(margins, self.below), np.minimum(margins, self.above))


def room_around(analysis: Analysis, batches: Batches) -> Room:
    """A margin is at most half of what the bounds allow, and half of what the runs covered."""
    problem, row = analysis.problem, batches.row
    bounds = [(item.lower, item.upper) for item in problem.ingredients] + [factor.ends for factor in problem.factors]
    lower, upper = np.array(bounds, float).T
    ranges = upper - lower
    for fit in (aim.predictor for aim in batches.specs):
        if isinstance(fit, Fit):
            covered = np.where(fit.observed.varied, np.ptp(fit.observed.treatments, axis=0), 0)
            ranges = np.minimum(ranges, covered)
    is_dosed = np.append(row[: len(problem.names)] > 0, [not factor.levels for factor in problem.factors]).astype(bool)
    is_dosed[balance_of(problem, row)] = False
    return Room(np.where(is_dosed, ranges / 2, 0), np.maximum(row - lower, 0), np.maximum(upper - row, 0))


def round_margins(widest: float) -> list[float]:
    """0, and the round numbers up to this one."""
    if not widest:
        return [0.0]
    top = math.floor(math.log10(widest) + 1e-9)
    numbers = [float(f"{digits}e{power}") for power in range(top - 3, top + 1) for digits in ROUND_NUMBERS]
    return [0.0, *(number for number in numbers if NARROWEST * widest <= number <= widest * (1 + 1e-9))]


class _Search:
    """A margin is held as its place in its column's list of round numbers."""

    def __init__(self, batches: Batches, room: Room, chance: float) -> None:
        self._batches = batches
        self._room = room
        self._chance = chance
        self._options = [round_margins(widest) for widest in room.widest.tolist()]
        self._alone = [self._chances_alone(column) for column in range(len(room.widest))]

    def margins(self, places: Ints) -> Floats:
        return np.array([options[at] for options, at in zip(self._options, places, strict=True)])

    def _chances_alone(self, column: int) -> Floats:
        """The chance with each of the column's margins, if nothing else varied."""
        options = self._options[column]
        if len(options) == 1:
            return np.ones(1)
        across = (np.arange(PLACES_IN_A_WINDOW)[:, None] + 0.5) / PLACES_IN_A_WINDOW
        unit = np.eye(len(self._options))[column]
        shifts = np.vstack([self._room.windows(margin * unit).shifts(across) for margin in options])
        return np.minimum.accumulate(self._batches.chances(shifts).reshape(len(options), -1).mean(1))

    def holds(self, places: Ints, count: int = BATCHES_TO_SEARCH) -> bool:
        problem, row = self._batches.problem, self._batches.row
        windows = self._room.windows(self.margins(places))
        if windows.above[: len(problem.names)].sum() > row[balance_of(problem, row)] + 1e-12:
            return False
        return self._batches.chance(windows, count) >= self._chance

    def _can_widen(self, places: Ints, column: int) -> bool:
        return bool(places[column] + 1 < len(self._options[column]))

    def widest(self) -> Ints:
        """Each starts as wide as it could be alone. All narrow in step until they hold, and then widen in turn."""
        places = np.array([max(int((chances >= self._chance).sum()) - 1, 0) for chances in self._alone])
        while places.any() and not self.holds(places):
            places = np.maximum(places - 1, 0)
        growing = [at for at in range(len(places)) if self._can_widen(places, at)]
        while growing:
            for column in sorted(growing, key=lambda at: -self._alone[at][places[at] + 1]):
                places[column] += 1
                if not self.holds(places):
                    places[column] -= 1
                    growing.remove(column)
            growing = [at for at in growing if self._can_widen(places, at)]
        # The few batches of the search may have overstated the chance.
        while places.any() and not self.holds(places, BATCHES_TO_STATE):
            places[min(np.flatnonzero(places), key=lambda at: self._alone[at][places[at]])] -= 1
        return places


def widest_margins(batches: Batches, room: Room, chance: float) -> Floats:
    """The widest margins with this chance, which the blend itself must have."""
    search = _Search(batches, room, chance)
    return search.margins(search.widest())
