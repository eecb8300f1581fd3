"""The weighable blends with the highest merit."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from mixdesign.analysis.optimising.desirability import Aim, ramps_at, search_objective, values_at
from mixdesign.analysis.optimising.trust_region import TrustRegion
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import climb, distinct, on_lattice

MOST_LISTED, SAMPLED = 12_000, 2500
CLIMBERS, POLISHED = 6, 3
PIECES = 40  # each of the best gets a climber of its own
CLOUD = 500
ROUNDS, KEPT = 8, 150
OUTSIDE = -1e150


class _Search:
    def __init__(self, aims: Sequence[Aim], scope: TrustRegion) -> None:
        self.aims, self.scope, self.lattice, self.region = aims, scope, scope.lattice, scope.space.region
        self.rng, self.size = np.random.default_rng(0), len(scope.lattice.lower)
        self._known: dict[bytes, float] = {}

    def score(self, points: Ints) -> Floats:
        """Climbers meet the same points again and again, and a flexible model takes its time over each."""
        keys = [point.tobytes() for point in points]
        if fresh := {key: at for at, key in enumerate(keys) if key not in self._known}:
            rows, scores = self.lattice.values(points[list(fresh.values())]), np.full(len(fresh), OUTSIDE)
            if (inside := self.scope.excesses(rows).max(0) <= 0).any():
                scores[inside] = search_objective(self.aims, ramps_at(self.aims, rows[inside]))
            self._known.update(zip(fresh, scores.tolist(), strict=True))
        return np.array([self._known[key] for key in keys])

    def ranked(self, points: Ints) -> Ints:
        scores = self.score(points := distinct(points))
        return points[np.argsort(-scores, kind="stable")[: (scores > OUTSIDE).sum()]]

    def starts_among(self, points: Ints, count: int) -> Ints:
        rows = self.lattice.values(points := self.ranked(points))
        starts = points[self.region.first_apart(rows, count * (1 + len(self.region.factors)), 0.15)]
        if self.region.piece_count == 1:
            return starts
        firsts = np.unique(self.region.pieces_of(rows[:2000, : self.size]), return_index=True)[1]
        return distinct(np.vstack([starts, points[np.sort(firsts)[:PIECES]]]))

    def improved(self, starts: Ints) -> Ints:
        lattice, repeats = self.lattice, len(self.lattice.varying) + len(self.region.factors)
        # Short shifts are left to the few best, since SLSQP gets there sooner.
        shortest = int((lattice.upper - lattice.lower).max()) // 40
        peaks = self.ranked(climb(lattice, starts, self.score, repeats=repeats, shortest=shortest))
        near = np.vstack([peaks, *(self._cloud(self._polished(row)) for row in lattice.values(peaks[:POLISHED]))])
        for _ in range(ROUNDS if any(len(aim.lines) > 1 and aim.weight for aim in self.aims) else 0):
            # A target makes a knife edge, and the weighable blend that is nearest to it may lie anywhere along it.
            near = self.ranked(near)[:KEPT]
            children = near[self.rng.integers(len(near), size=(3, 4 * CLOUD))]
            children = children[0] + children[1] - children[2]
            near = np.vstack([near, children[on_lattice(lattice, children)]])
        return np.vstack([climb(lattice, self.ranked(near)[:2], self.score, 4, 12), peaks])

    def _polished(self, row: Floats) -> Floats:
        """Where the chance falls short, or nothing else is wished, the chance itself is the goal."""
        *others, last = self.aims
        if not last.is_assurance:
            return self._along_ridges(self.aims, row)
        required, has_wishes = last.lines[0][0], any(aim.weight for aim in others)
        if not has_wishes or last.predictor.value(row[None])[0] < required:
            row = self._along_ridges([Aim(last.predictor, ((0, 1),), 1)], row)
        if has_wishes and last.predictor.value(row[None])[0] >= required:
            row = self._along_ridges([*others, Aim(last.predictor, ((required, 1),), 0)], row)
        return row

    def _along_ridges(self, aims: Sequence[Aim], row: Floats) -> Floats:
        """Shifts between two ingredients cannot follow a ridge. Each desirability is a variable of its own."""
        piece = self.region.piece_around(row[: self.size])
        if not (soft := [aim for aim in aims if aim.weight]) or not piece.dimension:
            return row
        lower = np.maximum(piece.lower, self.lattice.lower / self.lattice.divisions)
        widths = np.minimum(piece.upper, self.lattice.upper / self.lattice.divisions) - lower
        free, weights = np.flatnonzero(widths > 0), np.array([aim.weight for aim in soft])
        start, count = np.clip(ramps_at(soft, row[None])[:, 0], 1e-3, None), len(free)
        if count < 2:
            return row

        def rows_of(variables: Floats) -> Floats:
            rows = np.tile(row, (len(variables), 1))
            rows[:, free] = lower[free] + variables[:, :count] * widths[free]
            return rows

        def slacks(variables: Floats) -> Floats:
            rows, levels = rows_of(variables), iter(variables[:, count:].T)
            found = [*(piece.limits[:, None] - piece.rows @ rows[:, : self.size].T), *-self.scope.excesses(rows)]
            for aim, values in zip(aims, values_at(aims, rows), strict=True):
                level = next(levels) if aim.weight else 0
                found += [ramp - level for ramp in aim.ramps(values)]
            return np.array(found)

        @lru_cache(maxsize=1)
        def slacks_and_slopes(*variables: float) -> tuple[Floats, Floats]:
            """Together, since a model takes about as long over a dozen rows as over one."""
            values = slacks(np.vstack([variables, variables + 1e-6 * np.eye(len(variables))]))
            return values[:, 0].copy(), (values[:, 1:] - values[:, :1]) / 1e-6

        sums = np.vstack([np.ones(self.size), piece.flats])
        totals = np.hstack([sums[:, free] * widths[free], 0 * sums[:, :1] * weights])
        wanted = np.append(1, piece.levels) - sums @ rows_of(np.zeros((1, count)))[0, : self.size]
        ideal = (start >= 1).all() or len(soft) == 1
        found = minimize(
            lambda v: (-weights @ np.log(v[count:]), np.append(np.zeros(count), -weights / v[count:])),
            np.append((row[free] - lower[free]) / widths[free], start if ideal else np.minimum(start, 1)),
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * count + [(1e-6, None if ideal else 1)] * len(soft),
            constraints=[
                {"type": "eq", "fun": lambda v: totals @ v - wanted, "jac": lambda _: totals},
                {"type": "ineq", "fun": lambda v: slacks_and_slopes(*v)[0], "jac": lambda v: slacks_and_slopes(*v)[1]},
            ],
            options={"maxiter": 40, "ftol": 1e-6 if self.aims[-1].is_assurance else 1e-8},
        )
        return rows_of(found.x[None])[0] if np.isfinite(found.x).all() else row

    def _cloud(self, row: Floats) -> Ints:
        """Lattice points around a row, on the bounds that it is on. On a ridge the best may be some steps away."""
        lattice, rng, centre = self.lattice, self.rng, self.scope.snapped(row[None])
        blend = centre[:, : self.size]
        if len(free := np.flatnonzero((blend > lattice.lower) & (blend < lattice.upper))) < 2:
            return centre
        shifts = np.zeros((CLOUD, self.size), np.int64)
        shifts[:, free] = (rng.normal(size=(CLOUD, len(free))) * rng.choice([1, 3, 8], (CLOUD, 1))).round()
        shifts[np.arange(CLOUD), rng.choice(free, CLOUD)] -= shifts.sum(1)
        if lattice.tied and len(lattice.directions):
            shifts = lattice.directions[rng.integers(len(lattice.directions), size=(3, CLOUD))].sum(0)
        points = centre + np.pad(shifts, ((0, 0), (0, len(lattice.settings))))
        return np.vstack([centre, points[on_lattice(lattice, points)]])


def ranked_blends(aims: Sequence[Aim], scope: TrustRegion) -> Floats:
    """Many weighable blends from all over the scope, with their settings, the best first. It may have none."""
    search = _Search(aims, scope)
    points, listed = scope.everywhere(SAMPLED, MOST_LISTED, search.rng)
    if len(points) and not listed:
        points = np.vstack([search.improved(search.starts_among(points, CLIMBERS)), points])
    return scope.lattice.values(search.ranked(points) if len(points) else points)


def best_near(aims: Sequence[Aim], scope: TrustRegion, row: Floats) -> Floats:
    """The peak that is reached from a row of the scope."""
    search = _Search(aims, scope)
    starts = scope.inside(scope.snapped(row[None]))
    return scope.lattice.values(search.ranked(search.improved(starts)))[0] if len(starts) else row
