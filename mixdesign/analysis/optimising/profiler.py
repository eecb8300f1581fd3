"""The profiler's logic: moves one blend about, and traces each ingredient and factor from there."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.caching import cached_property
from mixdesign.problem.measures import Measure, shares, values_of
from mixdesign.region.arrays import Floats
from mixdesign.region.lattice import Lattice
from mixdesign.region.moving import extents, stretches
from mixdesign.region.rounding import nearest_points
from mixdesign.region.union import Region

POINTS = 11
NUDGE = 0.02  # of a column's range


@dataclass(frozen=True, eq=False)
class Profiler:
    """A row is a blend with its settings. A column's value is in the user's own unit."""

    analysis: Analysis

    @property
    def region(self) -> Region:
        return self.analysis.space.region

    @cached_property
    def lattice(self) -> Lattice:
        return self.analysis.lattice

    @cached_property
    def measures(self) -> list[Measure]:
        return shares(self.analysis.problem)

    @cached_property
    def columns(self) -> list[int]:
        """The columns that can change."""
        weighed = self.analysis.problem.weighed
        ingredients = [at for at in weighed if np.ptp(self.ranges[at]) > 1e-7 * self.ranges[at, 1]]
        return [*ingredients, *range(len(self.measures), len(self.region.scales))]

    @cached_property
    def ranges(self) -> Floats:
        """[column, end]"""
        return np.vstack([extents(self.region, self.measures), *(factor.ends for factor in self.region.factors)])

    def values(self, rows: Floats) -> Floats:
        return np.hstack([values_of(self.measures, rows), self.region.factors.settings_in(rows)])

    def weighable(self, row: Floats) -> Floats:
        size = len(self.measures)
        points = nearest_points(self.lattice, row[None, :size], self.region)
        blend = points[0] / self.lattice.divisions if len(points) else row[:size]
        return np.append(blend, [self._nearest_setting(at, row[at]) for at in range(size, len(self.ranges))])

    def _nearest_setting(self, column: int, value: float) -> float:
        at = column - len(self.measures)
        settings = self.lattice.ladders[at, : self.lattice.settings[at]]
        return float(settings[np.abs(settings - value).argmin()])

    def traces(self, row: Floats, column: int, locked: Collection[int] = ()) -> list[Floats]:
        """The rows through which `moved` goes, in unbroken parts."""
        size = len(self.measures)
        if column >= size:
            factor = self.region.factors.each[column - size]
            rows = np.tile(row, (factor.count if factor.levels else POINTS, 1))
            rows[:, column] = np.linspace(*factor.ends, len(rows))
            return list(rows[:, None]) if factor.levels else [rows]
        now = self.measures[column].of(row)
        parts = []
        for stretch in stretches(self.region, self.measures, row[:size], column, locked):
            values = np.linspace(stretch.low, stretch.high, POINTS if stretch.high - stretch.low > 1e-9 else 1)
            if stretch.low < now < stretch.high:
                values = np.union1d(values, now)
            parts.append(self.region.factors.beside(stretch.blends(row[:size], values), row[size:]))
        return parts

    def allows(self, row: Floats, column: int, value: float, locked: Collection[int] = ()) -> bool:
        """Whether the column could take this value, if there were no steps."""
        size = len(self.measures)
        if column >= size:
            return bool(self.ranges[column, 0] <= value <= self.ranges[column, 1])
        reachable = stretches(self.region, self.measures, row[:size], column, locked)
        return any(stretch.low <= value <= stretch.high for stretch in reachable)

    def moved(self, row: Floats, column: int, value: float, locked: Collection[int] = ()) -> Floats:
        """The weighable row in which the column is as near to the value as the region and the locks allow."""
        size = len(self.measures)
        row = row.copy()
        if column >= size:
            row[column] = self._nearest_setting(column, value)
        elif reachable := stretches(self.region, self.measures, row[:size], column, locked):
            nearest = min(reachable, key=lambda stretch: max(stretch.low - value, value - stretch.high))
            blend = nearest.blends(row[:size], np.array([value]))[0]
            # On a whole step already, so that the rounding of the others leaves it alone.
            rounded = blend.copy()
            rounded[column] = round(blend[column] * self.lattice.divisions) / self.lattice.divisions
            if np.ptp(nearest.measure.bottom) == 0:
                blend = nearest.blends(row[:size], np.array([nearest.measure.top @ rounded]))[0]
            row[:size] = self.weighable(np.append(blend, row[size:]))[:size]
        return row

    def nudged(self, row: Floats, column: int, times: int, locked: Collection[int] = ()) -> Floats:
        """A short way up or down, or as much further as it takes to change anything."""
        now = np.nan_to_num(self.values(row[None])[0, column])
        width = np.ptp(self.ranges[column])
        for reach in NUDGE * width * 2.0 ** np.arange(7):
            moved = self.moved(row, column, now + times * reach, locked)
            if times * (self.values(moved[None])[0, column] - now) > 1e-9 * width:
                return moved
        return row
