"""The part of the region that a set of runs covers, whatever the model, and the neighbourhood of failed runs."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from mixdesign.caching import cached_property
from mixdesign.region.arrays import Bools, Floats
from mixdesign.region.union import Region

NEARLY_THERE = 0.1  # a limit this close to the runs, as a share of their range, counts as reached
LEVERAGE = 1.5  # the most, as a multiple of that of the outermost run
SPACING = 0.9  # the runs' spacing is this quantile of the distance from one blend to its second nearest
REACH = 0.7  # of that spacing
LEAST_STRIDE = 0.25  # of the region's range: steps beyond the runs are measured in their own range, or in this
FAILURE_RADIUS = 0.75  # of the way from a failed run to the nearest that worked


@dataclass(frozen=True, eq=False)
class Support:
    """Within each column's measured range, and within the ellipsoid that holds the runs (Cook's hull, enlarged).

    In the ellipsoid's outer part, a blend must also be as near to a run as runs are to each other. Those two rule out
    a corner of the ranges that no run is near. All can be widened by some `strides`.
    """

    treatments: Floats
    varied: Bools
    region: Region

    @cached_property
    def _limits(self) -> Floats:
        ends = np.array([factor.ends for factor in self.region.factors]).reshape(-1, 2).T
        return np.hstack([[self.region.lower, self.region.upper], ends])

    @cached_property
    def _numeric(self) -> Bools:
        return np.array([True] * len(self.region.lower) + [not factor.levels for factor in self.region.factors])

    @cached_property
    def stride(self) -> Floats:
        """The unit of distance in each column. Two levels of a factor are one stride apart."""
        spans = np.ptp(self.treatments, axis=0)
        ranges = np.ptp(self._limits, axis=0)
        strides = np.where(self.varied, np.maximum(spans, np.minimum(LEAST_STRIDE * ranges, 4 * spans)), ranges)
        return np.where(self._numeric & (strides > 0), strides, 1)

    def box(self, strides: float = 0) -> Floats:
        """The least and the most of each column."""
        low, high = self.treatments.min(0), self.treatments.max(0)
        near = np.abs([low, high] - self._limits) <= NEARLY_THERE * (high - low) + 1e-3 * self.stride
        low, high = np.where(near, [np.minimum(low, self._limits[0]), np.maximum(high, self._limits[1])], [low, high])
        return np.array([low - strides * self.stride, high + strides * self.stride])

    def _coordinates(self, rows: Floats) -> Floats:
        """The ingredients that varied keep their total, so that one which did not moves nothing off the runs' plane."""
        size = len(self.region.lower)
        rows = rows[:, : len(self.varied)].copy()
        blends = rows[:, :size]
        blends /= np.maximum(blends[:, self.varied[:size]].sum(1, keepdims=True), 1e-12)
        return (rows / self.stride)[:, self.varied & self._numeric]

    @cached_property
    def _axes(self) -> tuple[Floats, Floats, Floats]:
        """The centre, the directions, and the ellipsoid's radius along each."""
        points = self._coordinates(self.treatments)
        centred = points - points.mean(0)
        variances, directions = np.linalg.eigh(centred.T @ centred / len(points) + 1e-4 * np.eye(points.shape[1]))
        outermost = ((centred @ directions) ** 2 / variances).sum(1).max()
        return points.mean(0), directions, np.sqrt(variances * (LEVERAGE * (1 + outermost) - 1))

    def _ellipse(self, rows: Floats, strides: float = 0) -> Floats:
        """Each row's squared distance from the centre, which is 1 on the ellipsoid."""
        centre, directions, radii = self._axes
        return (((self._coordinates(rows) - centre) @ directions / (radii + strides)) ** 2).sum(1)

    def _blend_part(self, rows: Floats) -> Floats:
        return self._coordinates(rows)[:, : self.varied[: len(self.region.lower)].sum()]

    @cached_property
    def _neighbourhood(self) -> tuple[Floats, float, float]:
        """The different blends, their spacing, and the size of the ellipsoid that holds half the runs."""
        blends = self._blend_part(self.treatments)
        gaps = cdist(blends, blends)
        first = ~np.tril(gaps < 0.03, -1).any(1)
        gaps = np.sort(gaps[np.ix_(first, first)], axis=1)
        spacing = np.quantile(gaps[:, min(2, len(gaps) - 1)], SPACING) * REACH
        return blends[first], max(float(spacing), 0.1), max(float(np.median(self._ellipse(self.treatments))), 1e-9)

    def excess(self, rows: Floats, strides: float = 0) -> Floats:
        """For each row, a number that is above 0 if it lies outside. The box is not checked."""
        blends, spacing, core = self._neighbourhood
        from_centre = self._ellipse(rows, strides)
        from_nearest_run = cdist(self._blend_part(rows), blends).min(1) / (spacing + strides)
        return np.maximum(from_centre, np.minimum(from_nearest_run, from_centre / core)) - 1

    def holds(self, rows: Floats) -> Bools:
        """Which rows lie inside, at levels that some run had."""
        low, high = self.box(0.02)
        treatments = rows[:, : len(self.varied)]
        in_box = ((treatments >= low) & (treatments <= high)).all(1)
        tried_levels = [np.isin(treatments[:, at], self.treatments[:, at]) for at in np.flatnonzero(~self._numeric)]
        return np.all([in_box, self.excess(rows) <= 1e-9, *tried_levels], axis=0)

    def gaps(self, rows: Floats, others: Floats) -> Floats:
        """Between each row and each of the others: the most that they differ in one column, in strides."""
        width = len(self.varied)
        return cdist(rows[:, :width] / self.stride, others[:, :width] / self.stride, "chebyshev")

    def nearness_to(self, failed: Floats, rows: Floats) -> Floats:
        """Above 0 where a row is close to a failed run, or nearer to it than to any of these, which worked."""
        failed, rows, worked = (runs[:, : len(self.varied)] / self.stride for runs in (failed, rows, self.treatments))
        clearances = cdist(failed, worked).min(1)
        telling = clearances > 0.02  # a failure says nothing if the same run worked another time
        if not telling.any():
            return np.full(len(rows), -1.0)
        nearest = cdist(rows, worked).min(1, keepdims=True)
        return (np.maximum(FAILURE_RADIUS * clearances[telling], nearest) - cdist(rows, failed[telling])).max(1)
