"""The weighable runs among which advice is sought: today's region, as far as the data reach into it."""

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
    whole: Lattice
    supports: Sequence[Support]
    barriers: Sequence[Barrier]
    strides: float = 0  # how far past the runs it goes

    def widening(self) -> Iterator["TrustRegion"]:
        """This scope, and ever wider ones for when today's region lies beyond the runs. The last has no barriers."""
        yield from (replace(self, strides=self.strides + more) for more in WIDENINGS)
        yield replace(self, strides=WIDENINGS[-1], barriers=())

    @cached_property
    def lattice(self) -> Lattice:
        whole, size = self.whole, len(self.whole.lower)
        boxes = np.array([support.box(self.strides) for support in self.supports])
        low, high = boxes[:, 0].max(0), boxes[:, 1].min(0)
        lower, upper = np.ceil(low[:size] * whole.divisions - 1e-6), np.floor(high[:size] * whole.divisions + 1e-6)
        lower, upper = (np.clip(x, whole.lower, whole.upper).astype(np.int64) for x in np.sort([lower, upper], axis=0))
        ladders = [self._settings(at, low[size + at], high[size + at]) for at in range(len(whole.settings))]
        counts = np.array(list(map(len, ladders)), np.int64)
        padded = np.array([np.resize(each, whole.ladders.shape[1]) for each in ladders]).reshape(whole.ladders.shape)
        return whole._replace(lower=lower, upper=upper, settings=counts, ladders=padded)

    def _settings(self, at: int, low: float, high: float) -> Floats:
        factor, column = self.space.region.factors.each[at], len(self.whole.lower) + at
        if factor.held is not None:
            return np.array([float(factor.value_of(factor.held))])
        ladder = self.whole.ladders[at, : self.whole.settings[at]]
        beyond = np.maximum(np.maximum(low - ladder, ladder - high), 0)
        if factor.levels:  # an untried level is one step beyond the runs
            beyond = np.sum([~np.isin(ladder, each.treatments[:, column]) for each in self.supports], 0) * (
                not self.strides
            )
        return ladder[beyond <= beyond.min() + 1e-9 * factor.width]

    def excesses(self, rows: Floats) -> Floats:
        """[wall, row]: above 0 outside."""
        walls = [support.excess(rows, self.strides) for support in self.supports]
        return np.array([*walls, *(barrier(rows) for barrier in self.barriers)])

    def inside(self, points: Ints) -> Ints:
        return points[self.excesses(self.lattice.values(points)).max(0) <= 0] if len(points) else points

    def snapped(self, rows: Floats) -> Ints:
        """Points near these rows, which may lie anywhere. With choices, each keeps its ingredients."""
        lattice, size = self.lattice, len(self.whole.lower)
        blends, lower, upper = rows[:, :size], lattice.lower / lattice.divisions, lattice.upper / lattice.divisions
        if lattice.has_choices:
            held = (blends > TOLERANCE) | (lower > 0)
            lower, upper = np.maximum(lower, lattice.floors / lattice.divisions) * held, upper * held
        shift = np.zeros((len(rows), 1))
        for stride in 2.0 ** np.arange(6, -26, -1):  # all move by the same share of their ranges, to add up to 1
            totals = np.clip(blends + shift * (upper - lower), lower, upper).sum(1, keepdims=True)
            shift += stride * np.sign(1 - totals)
        blends = np.clip(blends + shift * (upper - lower), lower, upper)
        points, sources = nearest_with_sources(lattice, blends, self.space.region)
        ladders = (ladder[:count] for ladder, count in zip(lattice.ladders, lattice.settings, strict=True))
        rungs = [np.searchsorted((x[1:] + x[:-1]) / 2, rows[sources, at]) for at, x in enumerate(ladders, size)]
        return distinct(np.column_stack([points, *rungs]))

    def everywhere(self, count: int, most_listed: int, rng: np.random.Generator) -> tuple[Ints, bool]:
        """All points inside if they are few, and else some from all over. Also says which."""
        if (listed := list_points(self.lattice, most_listed)) is not None:
            return self.inside(listed), True
        geometry, factors, share = self.space.geometry, self.space.region.factors, count // 5
        pools = (geometry.outline, geometry.face_points, geometry.samples)
        blends = np.vstack([rng.permutation(pool)[:share] for pool in pools])
        blends = np.resize(blends, (3 * share, factors.first)) if factors else blends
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
        centres, size = rows[rng.integers(len(rows), size=count), : len(self.supports[0].stride)], len(self.whole.lower)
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
    """Those of each response with a goal. A goal on the cost alone still keeps to the runs."""
    usable = {name: fit for name, fit in analysis.fits.items() if len(fit.measured)}
    if not (fits := {name: fit for name, fit in usable.items() if fit.response.goal} or usable):
        raise ProblemError("Nothing is measured yet. Fill in the responses, and try again.")
    supports = list({fit.support.treatments.tobytes(): fit.support for fit in fits.values()}.values())
    barriers = away_from_failures(analysis.data, fits.values())
    barriers += [fit.overreach for fit in fits.values() if fit.response.goal]
    return TrustRegion(analysis.space, analysis.lattice, supports, barriers)
