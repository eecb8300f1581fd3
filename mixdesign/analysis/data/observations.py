"""One response's measurements: which runs count, which of them are the same blend, and what they varied."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import bdtrc

from mixdesign.caching import cached_property
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Bools, Floats, Ints
from mixdesign.region.control import control_only_ingredients, was_control
from mixdesign.region.factors import Factors
from mixdesign.region.union import Region

SAME_BLEND = 0.015  # of each ingredient's range in the data
WEIGHING = 0.02  # of an ingredient's own amount
FEWEST_COPIES = 5


@dataclass(frozen=True, eq=False)
class Observations:
    """The columns of a treatment are the proportions and the settings."""

    rows: Floats  # as `Runs` holds them
    y: Floats
    sides: Ints  # -1 where the value is below y, 1 where it is above, and else 0
    positions: Ints  # of the runs in the data, from 0
    factors: Factors
    varied: Bools  # for each column of a treatment, whether these runs can show its effect
    copied_over: Bools  # whether the values were merely copied from one of its settings to the next
    copies: int = 0  # the rows that only repeated a value, and do not count
    related_treatments: Floats | None = None  # of runs that it learns from, if they varied what these runs did not

    @classmethod
    def of(
        cls, rows: Floats, values: Floats, region: Region, sides: Ints | None = None, *, may_be_copies: bool = True
    ) -> "Observations":
        return cls.within(rows, values, region.upper - region.lower, region.factors, sides, may_be_copies=may_be_copies)

    @classmethod
    def within(
        cls, rows: Floats, values: Floats, widths: Floats, factors: Factors, sides: Ints | None, *, may_be_copies: bool
    ) -> "Observations":
        """`widths` are those of the ingredients' allowed ranges."""
        positions = np.flatnonzero(~np.isnan(values))
        rows, y = rows[positions], values[positions]
        sides = np.zeros(len(y), np.int64) if sides is None else sides[positions]
        size = len(widths)
        width = size + len(factors)
        varied = _varied(rows[:, :width], widths)
        all_runs = cls(rows, y, sides, positions, factors, varied, copied_over=np.zeros(width, bool))

        originals = all_runs._originals() if may_be_copies else None
        if originals is None:
            return all_runs
        is_a_setting = np.arange(width) >= size
        copied_over = (rows != rows[originals])[:, :width].any(0) & is_a_setting
        kept = np.unique(originals)
        return replace(
            all_runs._part(kept), varied=varied & ~copied_over, copied_over=copied_over, copies=len(y) - len(kept)
        )

    def _part(self, runs: Ints) -> "Observations":
        return replace(
            self, rows=self.rows[runs], y=self.y[runs], sides=self.sides[runs], positions=self.positions[runs]
        )

    def without_limits(self, region: Region) -> "Observations":
        if not self.sides.any():
            return self
        exact = self._part(np.flatnonzero(self.sides == 0))
        return replace(exact, varied=_varied(exact.treatments, region.upper - region.lower) & ~self.copied_over)

    @property
    def differ(self) -> bool:
        """Whether the readings differ at all."""
        return bool(len(self.y) and (np.ptp(self.y) or np.ptp(self.sides)))

    def as_read(self, predicted: Floats) -> Floats:
        """Predictions for these runs, as the lab would report them: a value past one of its limits is that limit."""
        for side in (-1, 1):
            # Multiplying by the side turns lower limits into upper ones.
            limits = side * self.y[self.sides == side]
            readings = side * self.y[:, None]
            nearest = np.where(limits >= readings, limits, np.inf).min(1, initial=np.inf)
            predicted = side * np.minimum(side * predicted, nearest)
        return predicted

    @property
    def fingerprint(self) -> tuple[object, ...]:
        arrays = (self.rows, self.y, self.sides, self.positions, self.varied, self.copied_over, self.reach)
        return (self.factors, self.copies, *(array.tobytes() for array in arrays))

    @property
    def treatments(self) -> Floats:
        return self.rows[:, : len(self.varied)]

    @property
    def reach(self) -> Floats:
        """The treatments over which the effects are fitted."""
        if self.related_treatments is None:
            return self.treatments
        return np.vstack([self.treatments, self.related_treatments])

    @property
    def blocks(self) -> Floats | None:
        return self.rows[:, -1] if self.rows.shape[1] > len(self.varied) else None

    @cached_property
    def blends(self) -> Ints:
        """For each run, the first with its blend, at any settings."""
        shares = self.rows[:, np.flatnonzero(self.varied[: self.factors.first])]
        if not shares.size:
            return np.zeros(len(self.y), np.int64)
        scaled = shares / np.maximum(np.ptp(shares, axis=0), 1e-12)
        return first_of_group(cdist(scaled, scaled, "chebyshev") < SAME_BLEND)

    @property
    def blend_count(self) -> int:
        return len(np.unique(self.blends))

    @cached_property
    def resolution(self) -> float:
        """The last decimal place in which the values differ, up to whole numbers. 0 if they are not rounded."""
        if len(self.y) < 2:
            return 0.0
        spread = np.ptp(self.y)
        for place in 10.0 ** -np.arange(16):
            if 1e-7 * spread < place <= 1.001 * spread:
                multiples = self.y / place
                if np.abs(multiples - np.round(multiples)).max() < 1e-6:
                    return float(place)
        return 0.0

    def _originals(self) -> Ints | None:
        """For each run, the first with its blend and value. None unless there are more such ties than chance allows."""
        pairs = np.column_stack([self.blends, self.y, self.sides])
        _, first, which = np.unique(pairs, axis=0, return_index=True, return_inverse=True)
        ties = len(self.y) - len(first)
        repeats = len(self.y) - self.blend_count
        if ties < max(FEWEST_COPIES, 0.75 * repeats) or not np.ptp(self.y):
            return None
        # Two true repeats tie this often if they scatter by as little as 2 % of the range, and some values are common.
        shares = np.unique(self.y[first], return_counts=True)[1] / len(first)
        chance = max(min(self.resolution / (0.07 * np.ptp(self.y)), 0.8), shares.max())
        return first[which.ravel()] if bdtrc(ties - 1, repeats, chance) < 0.002 else None

    def never_met(self, ingredients: Sequence[int]) -> bool:
        """Whether no run held all of these together, though each was in some."""
        held = self.rows[:, sorted(set(ingredients))] > 0
        return held.shape[1] > 1 and bool(held.any(0).all()) and not held.all(1).any()

    def as_fitted(self, rows: Floats) -> Floats:
        """The treatments with what these runs did not vary put back, and the other ingredients in the same ratios."""
        size = self.factors.first
        usual = self.treatments.mean(0)
        rows = np.where(self.varied, rows[:, : len(usual)], usual)
        moving = np.flatnonzero(self.varied[:size])
        if 0 < len(moving) < size:
            totals = rows[:, moving].sum(1, keepdims=True)
            scaled = rows[:, moving] * usual[moving].sum() / np.maximum(totals, 1e-300)
            rows[:, moving] = np.where(totals > 0, scaled, usual[moving])
        return rows

    def departures(self, rows: Floats, region: Region) -> Floats:
        """How far the rows move what these runs did not vary, as a share of its range, with the direction."""
        size = self.factors.first
        unvaried = np.flatnonzero(~self.varied & ~self.copied_over)
        low, high = self.treatments.min(0), self.treatments.max(0)
        slack = np.append(WEIGHING * high[:size], np.zeros(len(self.factors)))
        ranges = np.where(
            region.upper > region.lower, region.upper - region.lower, np.maximum(region.upper, high[:size])
        )
        scales = np.append(1 / np.maximum(ranges, 1e-3), self.factors.inverse_ranges)
        moved = rows[:, unvaried] - np.clip(rows[:, unvaried], (low - slack)[unvaried], (high + slack)[unvaried])
        return np.clip(moved * scales[unvaried], -1, 1)


def first_of_group(close: Bools) -> Ints:
    """For each run, the first of its group. A run without a group starts one, with the free runs close to it."""
    first = np.full(len(close), -1)
    for run in range(len(first)):
        if first[run] < 0:
            first[(first < 0) & close[run]] = run
    return first


def only_the_control_varies(problem: Problem, observed: Observations) -> set[int]:
    """The control's own ingredients, if all the other runs held the same of them."""
    ingredients = control_only_ingredients(problem)
    if not ingredients:
        return set()
    others = observed.rows[~was_control(problem, observed.rows)]
    return {at for at in ingredients if not len(others) or np.ptp(others[:, at]) <= 2 * WEIGHING * others[:, at].max()}


def _varied(treatments: Floats, widths: Floats) -> Bools:
    """Which columns vary by more than weighing errors. An ingredient that the set-up fixes must vary by much more."""
    if not len(treatments):
        return np.zeros(treatments.shape[1], bool)
    size = len(widths)
    spreads = np.ptp(treatments, axis=0)
    most = treatments[:, :size].max(0)
    least = np.where(widths > 0, np.minimum(WEIGHING * most, 0.05 * widths), np.minimum(0.25 * most, 0.03))
    return spreads > np.append(least, np.zeros(len(spreads) - size)) + 1e-12
