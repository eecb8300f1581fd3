"""Searches a trust region for the weighable blends with the highest `search_objective`."""

from collections.abc import Sequence

import numpy as np

from mixdesign.analysis.optimising.desirability import Aim, ramps_at, search_objective
from mixdesign.analysis.optimising.ridges import polished
from mixdesign.analysis.optimising.trust_region import TrustRegion
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import climb, distinct, on_lattice

MOST_LISTED = 12_000  # up to so many points are all tried
SAMPLED = 2500  # otherwise about so many are drawn
CLIMBERS = 6
POLISHED = 3  # the highest peaks, which SLSQP refines
PIECES = 40  # each of the region's best pieces gets a climber of its own
CLOUD = 500  # points around a refined peak
ROUNDS, KEPT = 8, 150  # of differential evolution
OUTSIDE = -1e150  # the score of a point outside the trust region


class _Search:
    def __init__(self, aims: Sequence[Aim], trust_region: TrustRegion) -> None:
        self.aims = aims
        self.trust_region = trust_region
        self.lattice = trust_region.lattice
        self.region = trust_region.space.region
        self.size = len(self.lattice.lower)
        self.rng = np.random.default_rng(0)
        self._known: dict[bytes, float] = {}

    def score(self, points: Ints) -> Floats:
        """Scores are remembered, since climbers meet the same points often and a flexible model is slow."""
        keys = [point.tobytes() for point in points]
        fresh = {key: at for at, key in enumerate(keys) if key not in self._known}
        if fresh:
            rows = self.lattice.values(points[list(fresh.values())])
            scores = np.full(len(fresh), OUTSIDE)
            inside = self.trust_region.excesses(rows).max(0) <= 0
            if inside.any():
                scores[inside] = search_objective(self.aims, ramps_at(self.aims, rows[inside]))
            self._known.update(zip(fresh, scores.tolist(), strict=True))
        return np.array([self._known[key] for key in keys])

    def ranked(self, points: Ints) -> Ints:
        """The different points that are inside, the best first."""
        points = distinct(points)
        scores = self.score(points)
        return points[np.argsort(-scores, kind="stable")[: (scores > OUTSIDE).sum()]]

    def starts_among(self, points: Ints, count: int) -> Ints:
        points = self.ranked(points)
        rows = self.lattice.values(points)
        starts = points[self.region.first_apart(rows, count * (1 + len(self.region.factors)), 0.15)]
        if self.region.piece_count == 1:
            return starts
        firsts = np.unique(self.region.pieces_of(rows[:2000, : self.size]), return_index=True)[1]
        return distinct(np.vstack([starts, points[np.sort(firsts)[:PIECES]]]))

    def improved(self, starts: Ints) -> Ints:
        """The peaks that are reached from these points, after the two best points found near the highest of them."""
        lattice = self.lattice
        repeats = len(lattice.varying) + len(self.region.factors)
        # Short shifts are left to the few best, since SLSQP gets there sooner.
        shortest = int((lattice.upper - lattice.lower).max()) // 40
        peaks = self.ranked(climb(lattice, starts, self.score, repeats=repeats, shortest=shortest))
        clouds = [self._cloud(polished(self.aims, self.trust_region, row)) for row in lattice.values(peaks[:POLISHED])]
        near = np.vstack([peaks, *clouds])
        has_a_target = any(len(aim.lines) > 1 and aim.weight for aim in self.aims)
        if has_a_target:
            near = self._evolved(near)
        return np.vstack([climb(lattice, self.ranked(near)[:2], self.score, 4, 12), peaks])

    def _evolved(self, points: Ints) -> Ints:
        """Differential evolution. A target makes a sharp ridge, and the best weighable blend may be anywhere on it."""
        for _ in range(ROUNDS):
            points = self.ranked(points)[:KEPT]
            first, second, third = points[self.rng.integers(len(points), size=(3, 4 * CLOUD))]
            children = first + second - third
            points = np.vstack([points, children[on_lattice(self.lattice, children)]])
        return points

    def _cloud(self, row: Floats) -> Ints:
        """Lattice points around a row, on the bounds that it is on. On a ridge the best may be some steps away."""
        lattice, rng = self.lattice, self.rng
        centre = self.trust_region.snapped(row[None])
        blend = centre[:, : self.size]
        free = np.flatnonzero((blend > lattice.lower) & (blend < lattice.upper))
        if len(free) < 2:
            return centre
        shifts = np.zeros((CLOUD, self.size), np.int64)
        shifts[:, free] = (rng.normal(size=(CLOUD, len(free))) * rng.choice([1, 3, 8], (CLOUD, 1))).round()
        shifts[np.arange(CLOUD), rng.choice(free, CLOUD)] -= shifts.sum(1)
        if lattice.tied and len(lattice.directions):
            shifts = lattice.directions[rng.integers(len(lattice.directions), size=(3, CLOUD))].sum(0)
        points = centre + np.pad(shifts, ((0, 0), (0, len(lattice.settings))))
        return np.vstack([centre, points[on_lattice(lattice, points)]])


def ranked_blends(aims: Sequence[Aim], trust_region: TrustRegion) -> Floats:
    """Many weighable blends from all over the trust region, with their settings, the best first. There may be none."""
    search = _Search(aims, trust_region)
    points, is_complete = trust_region.everywhere(SAMPLED, MOST_LISTED, search.rng)
    if len(points) and not is_complete:
        points = np.vstack([search.improved(search.starts_among(points, CLIMBERS)), points])
    return trust_region.lattice.values(search.ranked(points) if len(points) else points)


def best_near(aims: Sequence[Aim], trust_region: TrustRegion, row: Floats) -> Floats:
    """The peak that is reached from a row of the trust_region."""
    search = _Search(aims, trust_region)
    starts = trust_region.inside(trust_region.snapped(row[None]))
    return trust_region.lattice.values(search.ranked(search.improved(starts)))[0] if len(starts) else row
