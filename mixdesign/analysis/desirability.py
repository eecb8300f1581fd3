"""Derringer and Suich's desirability, with straight ramps."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mixdesign.analysis.analysis import Analysis
from mixdesign.analysis.fits import UNBOUNDED, Computed, Fit
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Floats

TIE_BREAK = 1e-7


class Predictor(Protocol):
    @property
    def response(self) -> Response: ...

    def value(self, rows: Floats) -> Floats: ...

    def chance_between(self, rows: Floats, low: float, high: float) -> Floats: ...


class Aim(NamedTuple):
    """A response's goal as one or two lines, each 0 where it is only just acceptable and 1 where it is ideal."""

    predictor: Predictor
    lines: tuple[tuple[float, float], ...]  # the value at 0, and the slope
    weight: float  # 0 for a hard limit

    @property
    def name(self) -> str:
        return self.predictor.response.name

    def ramps(self, values: Floats) -> list[Floats]:
        return [(np.clip(values, -UNBOUNDED, UNBOUNDED) - zero) * slope for zero, slope in self.lines]

    def ramp(self, values: Floats) -> Floats:
        return np.minimum.reduce(self.ramps(values))

    @property
    def is_open_ended(self) -> bool:
        """Whether its ideal is only the best measurement so far, which a new run may well beat."""
        response = self.predictor.response
        return {"maximise": response.high, "minimise": response.low}.get(str(response.goal), 0) is None

    @property
    def acceptable(self) -> tuple[float, float]:
        low = max((zero for zero, slope in self.lines if slope > 0), default=-UNBOUNDED)
        return low, min((zero for zero, slope in self.lines if slope < 0), default=UNBOUNDED)

    @property
    def stated(self) -> tuple[float | None, float | None]:
        """The ends of `acceptable` that the user gave. The others are only the ends of the measurements."""
        response, (low, high) = self.predictor.response, self.acceptable
        return response.low if low > -UNBOUNDED else None, response.high if high < UNBOUNDED else None

    @property
    def limits(self) -> list[float]:
        return [end for end in self.stated if end is not None]

    @property
    def has_limits(self) -> bool:
        return bool(self.limits) or self.predictor.response.value_kind.is_chance

    def chance(self, rows: Floats) -> Floats:
        """That a new run is acceptable. A value at a hard limit is, and one with a desirability of 0 is not."""
        (low, high), hair = self.acceptable, 1e-9 / min(abs(slope) for _, slope in self.lines)
        return self.predictor.chance_between(rows, *((low, high - hair) if self.weight else (low - hair, high)))


def chance_of(aims: Sequence[Aim], rows: Floats) -> Floats:
    """That a new run is acceptable on all of them, if the responses scatter independently. NaN if it cannot be told."""
    return np.prod([aim.chance(rows) for aim in aims], axis=0)


class Assurance(NamedTuple):
    """The chance of keeping some hard limits, as one more thing with a hard limit."""

    limits: Sequence[Aim]
    response: Response = Response(name="assurance", goal="within")

    def value(self, rows: Floats) -> Floats:
        return chance_of(self.limits, rows)

    def chance_between(self, rows: Floats, low: float, high: float) -> Floats:
        return np.ones(len(rows))


def with_assurance(aims: list[Aim], chance: float | None) -> list[Aim]:
    limits = [aim for aim in aims if not aim.weight]
    return [*aims, Aim(Assurance(limits), ((chance, 1),), 0)] if chance and limits else aims


def aims_of(analysis: Analysis) -> list[Aim]:
    for fit in analysis.fits.values():
        if fit.response.goal and fit.refusal:
            raise ProblemError(fit.refusal)
    return [aim_of(predictor) for predictor in analysis.predictors.values() if predictor.response.goal]


def aim_of(predictor: Fit | Computed) -> Aim:
    response, known = predictor.response, predictor.measured[~np.isnan(predictor.measured)]
    if not len(known):
        raise ProblemError(f"{response.name} is not known for any run. Give the dropped ingredients their prices.")
    least, most = float(known.min()), float(known.max())
    least, most = predictor.ends if isinstance(predictor, Fit) and response.value_kind.is_graded else (least, most)
    spread = most - least or abs(most) or 1.0
    if response.goal == "within":
        given = [(end, sign / spread) for end, sign in ((response.low, 1), (response.high, -1)) if end is not None]
        return Aim(predictor, tuple(given) or ((least, 1 / spread), (most, -1 / spread)), 0)
    # An end that is left to the measurements must still lie beyond the values that were given.
    stated = [
        x
        for x in (response.low, response.target if response.goal == "target" else None, response.high)
        if x is not None
    ]
    low = (
        response.low
        if response.low is not None
        else least
        if least < min(stated, default=math.inf)
        else min(stated) - spread
    )
    high = (
        response.high
        if response.high is not None
        else most
        if most > max([low, *stated])
        else max([low, *stated]) + spread
    )
    peak = {"maximise": high, "minimise": low}.get(str(response.goal), response.target or 0.0)
    # A target at one end has a cliff on that side.
    rising, falling = (low, 1 / max(peak - low, 1e-9 * spread)), (high, -1 / max(high - peak, 1e-9 * spread))
    lines = {"maximise": (rising,), "minimise": (falling,)}.get(str(response.goal), (rising, falling))
    return Aim(predictor, lines, response.importance or 1.0)


def ramps_at(aims: Sequence[Aim], blends: Floats) -> Floats:
    return np.array([aim.ramp(aim.predictor.value(blends)) for aim in aims])


def desirability(aims: Sequence[Aim], ramps: Floats) -> Floats:
    """`ramps` has the aims along its first axis."""
    weights = np.array([aim.weight for aim in aims])
    soft, shares = np.clip(ramps[weights > 0], 0, 1), weights[weights > 0] / (weights.sum() or 1)
    mean = np.exp(np.tensordot(shares, np.log(np.maximum(soft, 1e-300)), 1)) * (soft > 0).all(0)
    return np.asarray(mean * (ramps[weights == 0] >= 0).all(0))


def merit(aims: Sequence[Aim], ramps: Floats) -> Floats:
    """The desirability, with a slope where that is flat: towards the limits, then towards the goals, then past them."""
    weights = np.array([aim.weight for aim in aims])
    outside, short = (np.maximum(-ramps[chosen], 0).sum(0) for chosen in (weights == 0, weights > 0))
    # With limits alone, the blend that is furthest inside them all is the safest.
    beyond = np.tensordot(weights / weights.sum(), ramps, 1) if weights.any() else ramps.min(0)
    inside = desirability(aims, ramps) - short / (1 + short) + TIE_BREAK * np.arcsinh(beyond)
    return np.where(outside > 0, -2 - outside, inside)


def worth(aims: Sequence[Aim], ramps: Floats) -> Floats:
    """What a run is worth finding: as the merit, but it goes on rising past the best measurement, and has no cliff."""
    weights, product, short = np.array([aim.weight for aim in aims]), 1.0, 0.0
    for aim, ramp, share in zip(aims, ramps, weights / (weights.sum() or 1), strict=True):
        if aim.weight:
            beyond = np.log1p(np.maximum(ramp - 1, 0)) * (1 if aim.is_open_ended else 1e-3)
            product = product * (np.clip(ramp, 0, 1) + beyond) ** share
        else:
            product = product * (ramp >= 0)
        short = short + np.maximum(-ramp, 0)
    margin = 0 if weights.any() else np.tanh(np.maximum(ramps.min(0), 0))
    return np.asarray(product + margin - 0.5 * short / (1 + short))
