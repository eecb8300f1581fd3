"""A cheap rating of many blends. Each is rated by itself, which takes no covariances."""

from typing import NamedTuple

import numpy as np

from mixdesign.analysis.next_runs.utility import Goals, NormalApproximation, antithetic_scores, belief_of
from mixdesign.analysis.optimising.desirability import acquisition_utility
from mixdesign.region.arrays import Floats

DRAWS = 24


class Screening(NamedTuple):
    """The last axis of each field is that of the rows."""

    chance: Floats  # of keeping the limits, by today's models
    wish_utility: Floats
    drawn_utility: Floats  # [draw, row]: its utility if its true values were known
    nearness: Floats  # to the goals, with the benefit of the doubt. It has a slope even where no blend has a chance
    chances: Floats  # [aim, row]
    utility: Floats

    @classmethod
    def of(cls, goals: Goals, rows: Floats) -> "Screening":
        rng = np.random.default_rng(0)
        all_rows = np.arange(len(rows))
        approximations = [NormalApproximation.of(aim, rows, belief_of(aim, rows)) for aim in goals.aims]
        variances = [approximation.variance for approximation in approximations]
        zero = np.zeros(len(rows))  # adding it spreads a constant over the rows
        zeros = [zero] * len(approximations)

        optimistic_ramps, chances = [], []
        for aim, approximation in zip(goals.aims, approximations, strict=True):
            deviation = approximation.slope * np.sqrt(approximation.variance)
            ramps = [aim.ramp(approximation.value + sign * deviation) for sign in (-1, 0, 1)]
            optimistic_ramps.append(np.max(ramps, axis=0))
            chances.append(approximation.chance(aim, all_rows, zero, approximation.variance) + zero)

        chance, wish_utility = (part + zero for part in goals.assess(approximations, all_rows, zeros, variances))
        shifts = [np.outer(antithetic_scores(DRAWS, rng), np.sqrt(variance)) for variance in variances]
        drawn_utility = goals.utility(*goals.assess(approximations, all_rows, shifts, zeros))
        return cls(
            chance=chance,
            wish_utility=wish_utility,
            drawn_utility=np.broadcast_to(drawn_utility, shifts[0].shape),
            nearness=acquisition_utility(goals.aims, optimistic_ramps),
            chances=np.array(chances),
            utility=goals.utility(chance, wish_utility),
        )

    def joined(self, other: "Screening") -> "Screening":
        return Screening._make(np.hstack(pair) for pair in zip(self, other, strict=True))

    @property
    def score(self) -> Floats:
        """Today's utility, with ties broken by nearness."""
        return self.utility + 1e-6 * self.nearness

    @property
    def expected_improvement(self) -> Floats:
        """By how much each row may turn out to beat today's best, with ties broken by nearness."""
        return np.maximum(self.drawn_utility - self.utility.max(), 0).mean(0) + 1e-6 * (1 + self.nearness)
