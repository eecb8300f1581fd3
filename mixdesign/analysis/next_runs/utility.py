"""The utility of a blend for the next runs: its chance of keeping the limits, and then how well it meets the wishes.

A wish is an aim with a weight. Each response is taken to be normal on its latent scale.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from mixdesign.analysis.fitting.fits import UNBOUNDED, Fit
from mixdesign.analysis.models.posterior import Belief
from mixdesign.analysis.optimising.desirability import Aim, acquisition_utility
from mixdesign.region.arrays import Floats, Ints

# This share of a run's value lies in the best blend that has been made, and the rest in the one that is advised.
# Away from its runs, the flexible model is too sure of a blend that was picked for just meeting its limits.
MADE_SHARE, MADE_SHARE_AT_LIMITS = 0.1, 0.9
NEARLY_SAFE = 0.05  # a blend this far short of the required chance mostly has a neighbour that reaches it
UNSAFE_SHARE = 0.3  # the wishes count a little below that chance too, since later rounds may make a blend safe


class NormalApproximation(NamedTuple):
    """One aim's response at some rows, as normal on its latent scale. A computed response has no variance."""

    value: Floats
    slope: Floats  # of the value against the latent value
    variance: Floats  # of the latent value
    noise: float
    above_low: Floats  # the latent margins to the spec, such that the chances are those of the model itself
    below_high: Floats

    @classmethod
    def of(cls, aim: Aim, rows: Floats, belief: Belief | None) -> "NormalApproximation":
        fit = aim.predictor
        low, high = aim.passing
        if not isinstance(fit, Fit) or belief is None:
            value, chance = aim.predictor.value_and_chance(rows, low, high)
            zeros = np.zeros(len(rows))
            margin = np.where(chance > 0, np.inf, -np.inf)
            return cls(value, zeros, zeros, 1.0, margin, np.full(len(rows), np.inf))

        variance = (belief.truth.spreads**2).mean(0) + belief.truth.disagreements().var(0) + 1e-12
        noise = float(belief.noise.mean()) + 1e-6 * float(variance.max())
        spread = np.sqrt(variance + noise)

        def distance_to(end: float) -> Floats:
            return ndtri(np.clip(belief.run.chance_up_to(end), 1e-15, 1 - 1e-15)) * spread

        value = np.clip(fit.posterior.value_in(belief), -1e30, 1e30)
        slope = belief.truth.standard_deviations() / np.sqrt(variance)
        return cls(value, slope, variance, noise, -distance_to(low), distance_to(high))

    def chance(self, aim: Aim, rows: Ints, shift: Floats, variance: Floats) -> Floats:
        """The chance that a new run passes, if the latent mean had this shift and this variance."""
        low, high = aim.passing
        scale = 1 / np.sqrt(variance + self.noise)
        chance: Floats = ndtr((self.below_high[rows] - shift) * scale) if high < UNBOUNDED else np.ones(1)
        if low > -UNBOUNDED or not isinstance(aim.predictor, Fit):
            chance = chance - ndtr(-(self.above_low[rows] + shift) * scale)
        return chance

    def ramp(self, aim: Aim, rows: Ints, shift: Floats, variance: Floats) -> Floats:
        """The expected ramp. Near a target or an ideal value, it rises as the variance shrinks."""
        ramps = aim.ramps(self.value[rows] + self.slope[rows] * shift)
        first = ramps[0]
        if aim.is_open_ended:
            return first
        second: Floats | float
        if len(ramps) > 1:
            second = ramps[1]
            slope_gap = aim.lines[0].slope - aim.lines[1].slope
        else:  # past the ideal value the ramp stays at 1
            second = 1.0
            slope_gap = aim.lines[0].slope
        # The lower of the two, with its corner rounded off by the uncertainty.
        mean_deviation = self.slope[rows] * np.sqrt(2 / np.pi * variance)
        return np.asarray((first + second - np.hypot(first - second, slope_gap * mean_deviation)) / 2)


class Goals(NamedTuple):
    """What the advice goes by."""

    aims: Sequence[Aim]
    required: float  # the chance of keeping the limits

    def has_limit(self, aim: Aim) -> bool:
        return aim.is_spec or not aim.weight

    @property
    def wishes(self) -> list[Aim]:
        return [aim for aim in self.aims if aim.weight]

    @property
    def made_share(self) -> float:
        limited = (aim.predictor for aim in self.aims if self.has_limit(aim))
        is_flexible = any(isinstance(predictor, Fit) and not predictor.polynomial for predictor in limited)
        return MADE_SHARE_AT_LIMITS if is_flexible else MADE_SHARE

    def assess(
        self,
        approximations: Sequence[NormalApproximation],
        rows: Ints,
        shifts: Sequence[Floats],
        variances: Sequence[Floats],
    ) -> tuple[Floats, Floats]:
        """The chance of keeping the limits and the utility of the wishes, given each aim's shift and variance."""
        chance = np.ones(1)
        ramps = []
        for aim, approximation, shift, variance in zip(self.aims, approximations, shifts, variances, strict=True):
            if self.has_limit(aim):
                chance = chance * approximation.chance(aim, rows, shift, variance)
            if aim.weight:
                ramps.append(approximation.ramp(aim, rows, shift, variance))
        wish_utility = acquisition_utility(self.wishes, ramps) if ramps else np.zeros(1)
        return chance, wish_utility

    def utility(self, chance: Floats, wish_utility: Floats) -> Floats:
        """Both in one figure: mostly the chance until that is high enough, and then the wishes."""
        if not self.wishes:
            return chance
        if not any(map(self.has_limit, self.aims)):
            return wish_utility
        share = np.minimum(chance / self.required, 1)
        safe = np.clip((chance - self.required) / NEARLY_SAFE + 1, 0, 1)
        return share + (UNSAFE_SHARE * share**2 + (1 - UNSAFE_SHARE) * safe) * wish_utility


def belief_of(aim: Aim, rows: Floats) -> Belief | None:
    """None for a computed response."""
    return aim.predictor.for_its_limits(rows) if isinstance(aim.predictor, Fit) else None


def antithetic_scores(count: int, rng: np.random.Generator) -> Floats:
    """Standard normal draws in pairs of opposite sign, so that a mere shift averages out."""
    half = rng.permutation(ndtri(0.5 + (np.arange(count // 2) + 0.5) / count) * rng.choice([-1, 1], count // 2))
    return np.column_stack([half, -half]).ravel()
