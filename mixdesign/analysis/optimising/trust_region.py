"""The trust region in which advice is sought: today's weighable runs, as far as the data support them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mixdesign.analysis.data.measurements import Measurements
from mixdesign.analysis.data.support import Support
from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.caching import cached_property
from mixdesign.model.space import Space
from mixdesign.problem.errors import ProblemError
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import Lattice, distinct, list_points
from mixdesign.region.rounding import nearest_with_sources
from mixdesign.region.rules import TOLERANCE

WIDENINGS = (0, 0.15, 0.4, 1, 3, 1e3)
Barrier = Callable[[Floats], Floats]  # above 0 for rows to keep away from


@dataclass(frozen=True, eq=False)
class TrustRegion:
    """Points are rows of whole steps on `lattice`, whose bounds and settings are narrowed to the supports."""

    space: Space
    whole: Lattice  # before it is narrowed
    supports: Sequence[Support]
    barriers: Sequence[Barrier]
    strides: float = 0  # how far past the runs it goes

    def widening(self) -> Iterator["TrustRegion"]:
        """This one, and ever wider ones for when today's region lies beyond the runs. The last has no barriers."""
        yield from (replace(self, strides=self.strides + more) for more in WIDENINGS)
        yield replace(self, strides=WIDENINGS[-1], barriers=())

    @cached_property
    def lattice(self) -> Lattice:
        whole = self.whole
        size = len(whole.lower)
        boxes = np.array([support.box(self.strides) for support in self.supports])
        low, high = boxes[:, 0].max(0), boxes[:, 1].min(0)
        ends = [np.ceil(low[:size] * whole.divisions - 1e-6), np.floor(high[:size] * whole.divisions + 1e-6)]
        lower, upper = np.clip(np.sort(ends, axis=0), whole.lower, whole.upper).astype(np.int64)
        ladders = [self._settings(at, low[size + at], high[size + at]) for at in range(len(whole.settings))]
        counts = np.array(list(map(len, ladders)), np.int64)
        padded = np.array([np.resize(ladder, whole.ladders.shape[1]) for ladder in ladders]).reshape(
            whole.ladders.shape
        )
        return whole._replace(lower=lower, upper=upper, settings=counts, ladders=padded)

    def _settings(self, at: int, low: float, high: float) -> Floats:
        """A factor's settings that the supports cover, or if they cover none, the nearest."""
        factor = self.space.region.factors.each[at]
        if factor.held is not None:
            return np.array([float(factor.value_of(factor.held))])
        ladder = self.whole.ladders[at, : self.whole.settings[at]]
        if not factor.levels:
            beyond = np.maximum(np.maximum(low - ladder, ladder - high), 0)
        elif self.strides:  # any step beyond the runs reaches the untried levels
            beyond = np.zeros(len(ladder))
        else:
            column = len(self.whole.lower) + at
            beyond = np.sum([~np.isin(ladder, support.treatments[:, column]) for support in self.supports], 0)
        return ladder[beyond <= beyond.min() + 1e-9 * factor.width]

    def excesses(self, rows: Floats) -> Floats:
        """A row for each support and barrier, and a column for each of `rows`. It is above 0 outside."""
        of_supports = [support.excess(rows, self.strides) for support in self.supports]
        return np.array([*of_supports, *(barrier(rows) for barrier in self.barriers)])

    def inside(self, points: Ints) -> Ints:
        return points[self.excesses(self.lattice.values(points)).max(0) <= 0] if len(points) else points

    def snapped(self, rows: Floats) -> Ints:
        """Points near these rows, which may lie anywhere. With choices, each keeps its ingredients."""
        lattice = self.lattice
        size = len(lattice.lower)
        blends = rows[:, :size]
        lower, upper = lattice.lower / lattice.divisions, lattice.upper / lattice.divisions
        if lattice.has_choices:
            held = (blends > TOLERANCE) | (lower > 0)
            lower, upper = np.maximum(lower, lattice.floors / lattice.divisions) * held, upper * held
        # All ingredients move by the same share of their ranges. Bisection finds the one at which they add up to 1.
        shift = np.zeros((len(rows), 1))
        for step in 2.0 ** np.arange(6, -26, -1):
            totals = np.clip(blends + shift * (upper - lower), lower, upper).sum(1, keepdims=True)
            shift += step * np.sign(1 - totals)
        blends = np.clip(blends + shift * (upper - lower), lower, upper)
        points, sources = nearest_with_sources(lattice, blends, self.space.region)

        nearest_settings = []
        for at, count in enumerate(lattice.settings):
            ladder = lattice.ladders[at, :count]
            midpoints = (ladder[1:] + ladder[:-1]) / 2
            nearest_settings.append(np.searchsorted(midpoints, rows[sources, size + at]))
        return distinct(np.column_stack([points, *nearest_settings]))

    def everywhere(self, count: int, most_listed: int, rng: np.random.Generator) -> tuple[Ints, bool]:
        """All points inside if they are few, and else a sample from all over. The flag says whether they are all."""
        listed = list_points(self.lattice, most_listed)
        if listed is not None:
            return self.inside(listed), True
        geometry, factors = self.space.geometry, self.space.region.factors
        share = count // 5
        pools = (geometry.outline, geometry.face_points, geometry.samples)
        blends = np.vstack([rng.permutation(pool)[:share] for pool in pools])
        if factors:
            blends = np.resize(blends, (3 * share, factors.first))
        region = np.hstack([blends, factors.values(factors.landmarks(len(blends), rng))])
        runs = np.vstack([support.treatments for support in self.supports])
        first, second, third = runs[rng.integers(len(runs), size=(3, len(region)))]
        # The region's points drawn towards the runs, and points on lines through two runs.
        drawn = first + rng.uniform(0.1, 0.9, (len(region), 1)) * (region - first)
        lines = second + rng.uniform(-0.4, 0.5, (len(region), 1)) * (third - second)
        rows = np.vstack([rng.permutation(runs)[:share], region, rng.permutation(drawn)[:share], lines[:share]])
        return self.inside(self.snapped(rows)), False

    def around(self, rows: Floats, count: int, rng: np.random.Generator) -> Ints:
        """Points inside at several distances from these rows, each of which changes only some columns."""
        size = len(self.whole.lower)
        centres = rows[rng.integers(len(rows), size=count), : len(self.supports[0].stride)]
        shifts = rng.normal(size=centres.shape) * rng.choice([0.04, 0.1, 0.25], (count, 1)) * self.supports[0].stride
        shifts *= rng.random(centres.shape) < rng.uniform(0.3, 1.2, (count, 1))
        shifts[:, size:] *= np.where(self.whole.ordered, 1, 4)
        if self.whole.has_choices:
            shifts[:, :size] *= (centres[:, :size] > TOLERANCE) | (rng.random((count, size)) < 1 / size)
        return self.inside(self.snapped(centres + shifts))


def away_from_failures(data: Measurements, fits: Iterable[Fit]) -> list[Barrier]:
    failed = {fit: data.rows[data.failed(fit.response.name)] for fit in fits}
    return [partial(fit.support.nearness_to, rows) for fit, rows in failed.items() if len(rows)]


def near_the_runs(analysis: Analysis) -> TrustRegion:
    """The trust region of the responses with a goal. A goal on the cost alone still keeps to the runs."""
    usable = {name: fit for name, fit in analysis.fits.items() if len(fit.measured)}
    fits = {name: fit for name, fit in usable.items() if fit.response.goal} or usable
    if not fits:
        raise ProblemError("Nothing is measured yet. Fill in the responses, and try again.")
    supports = list({fit.support.treatments.tobytes(): fit.support for fit in fits.values()}.values())
    barriers = away_from_failures(analysis.data, fits.values())
    barriers += [fit.overreach for fit in fits.values() if fit.response.goal]
    return TrustRegion(analysis.space, analysis.lattice, supports, barriers)
