"""Turns goals into scores for blends: Derringer and Suich's desirability, with straight ramps."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.computed import Computed
from mixdesign.analysis.fitting.fits import UNBOUNDED, Fit
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Floats

TIE_BREAK = 1e-7
SAFE = 0.8  # the chance of meeting the specs that the assurance 'auto' asks for
ASSURANCE_SLOPE = 1000  # so that where no blend keeps every limit, the chance counts before any predicted value


class Predictor(Protocol):
    @property
    def response(self) -> Response: ...

    def value(self, rows: Floats) -> Floats: ...

    def value_and_chance(self, rows: Floats, low: float, high: float) -> tuple[Floats, Floats]:
        """The chance is that of a new run being above `low`, and at most `high`."""


class RampLine(NamedTuple):
    zero: float  # the response's value at which the line is 0
    slope: float


class Aim(NamedTuple):
    """A response's goal as one or two lines, each 0 where it is only just acceptable and 1 where it is ideal."""

    predictor: Predictor
    lines: tuple[RampLine, ...]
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
        if response.goal == "maximise":
            return response.high is None
        return response.goal == "minimise" and response.low is None

    @property
    def limits(self) -> list[float]:
        """The limits that the user stated. The lines' other ends are only the ends of the measurements."""
        return [end for end in self.predictor.response.spec if end is not None]

    @property
    def is_assurance(self) -> bool:
        return isinstance(self.predictor, Assurance)

    @property
    def is_spec(self) -> bool:
        return self.predictor.response.value_kind.passing != (None, None)

    def as_hard_limit(self) -> "Aim":
        """This aim with only its stated limits, and no weight."""
        stated = tuple(line for line in self.lines if line.zero in self.limits)
        return Aim(self.predictor, stated or self.lines, 0)

    @property
    def passing(self) -> tuple[float, float]:
        """Where a new run meets the spec. Without one, where its desirability is above 0."""
        epsilon = 1e-9 / min(abs(slope) for _, slope in self.lines)
        if self.is_spec:
            least, most = self.predictor.response.value_kind.passing
            low = -UNBOUNDED if least is None else least - epsilon
            high = UNBOUNDED if most is None else most
            return low, high
        low = max((zero for zero, slope in self.lines if slope > 0), default=-UNBOUNDED)
        high = min((zero for zero, slope in self.lines if slope < 0), default=UNBOUNDED)
        return (low, high - epsilon) if self.weight else (low - epsilon, high)

    def chance(self, rows: Floats) -> Floats:
        return self.predictor.value_and_chance(rows, *self.passing)[1]


def specs_among(aims: Sequence[Aim]) -> list[Aim]:
    return [aim for aim in aims if aim.is_spec]


def chance_of(aims: Sequence[Aim], rows: Floats) -> Floats:
    """The chance that a new run passes on all aims, if responses scatter independently. NaN if it cannot be told."""
    return np.prod([aim.chance(rows) for aim in aims], axis=0)


class Assurance(NamedTuple):
    """The chance of keeping some limits, as one more thing with a hard limit."""

    limits: Sequence[Aim]
    response: Response = Response(name="assurance", goal="within")

    def value(self, rows: Floats) -> Floats:
        return chance_of(self.limits, rows)

    def value_and_chance(self, rows: Floats, low: float, high: float) -> tuple[Floats, Floats]:
        return self.value(rows), np.ones(len(rows))


def assured_by(aims: Sequence[Aim], assurance: float | str | None) -> tuple[list[Aim], float]:
    """The aims to which an assurance applies, and the chance that it asks of them."""
    if assurance is None:
        return [], 0.0
    if isinstance(assurance, str):
        return specs_among(aims), SAFE
    return [aim for aim in aims if not aim.weight], assurance


def with_assurance(aims: list[Aim], assurance: float | str | None) -> list[Aim]:
    limits, chance = assured_by(aims, assurance)
    return [*aims, Aim(Assurance(limits), (RampLine(chance, ASSURANCE_SLOPE),), 0)] if limits else aims


def aims_of(analysis: Analysis) -> list[Aim]:
    for fit in analysis.fits.values():
        if fit.response.goal and fit.refusal:
            raise ProblemError(fit.refusal)
    return aims_for(analysis.predictors.values())


def aims_for(predictors: Iterable[Fit | Computed]) -> list[Aim]:
    """The aims of those with a goal. A response that never varied cannot rank blends, so it counts only as a spec."""
    aims = [aim_of(predictor) for predictor in predictors if predictor.response.goal]
    return [aim for aim in aims if aim.is_spec or not isinstance(aim.predictor, Fit) or aim.predictor.varies]


def aim_of(predictor: Fit | Computed) -> Aim:
    predictor = predictor.with_absolute_limits
    response = predictor.response
    known = predictor.measured[~np.isnan(predictor.measured)]
    if not len(known):
        raise ProblemError(f"{response.name} is not known for any run. Give the dropped ingredients their prices.")
    if isinstance(predictor, Fit) and response.value_kind.is_graded:
        least, most = predictor.ends
    else:
        least, most = float(known.min()), float(known.max())
    spread = most - least or abs(most) or 1.0
    if response.goal == "within":
        return Aim(predictor, _limit_lines(response, least, most, spread), 0)

    low, high = _ramp_ends(response, least, most, spread)

    def line(zero: float, sign: int, width: float) -> RampLine:
        return RampLine(zero, sign / max(width, 1e-9 * spread))  # a target at one end has a cliff on that side

    if response.goal == "maximise":
        lines = [line(low, 1, high - low)]
    elif response.goal == "minimise":
        lines = [line(high, -1, high - low)]
    else:
        target = response.target or 0.0
        lines = [line(low, 1, target - low), line(high, -1, high - target)]
    return Aim(predictor, tuple(lines), response.importance or 1.0)


def _limit_lines(response: Response, least: float, most: float, spread: float) -> tuple[RampLine, ...]:
    """A line for each stated limit. Without any, the ends of the measurements are the limits."""
    lines = []
    if response.low is not None:
        lines.append(RampLine(response.low, 1 / spread))
    if response.high is not None:
        lines.append(RampLine(response.high, -1 / spread))
    return tuple(lines) or (RampLine(least, 1 / spread), RampLine(most, -1 / spread))


def _ramp_ends(response: Response, least: float, most: float, spread: float) -> tuple[float, float]:
    """An end that is not stated is that of the measurements, but it must still lie beyond the stated values."""
    target = response.target if response.goal == "target" else None
    stated = [value for value in (response.low, target, response.high) if value is not None]
    low, high = response.low, response.high
    if low is None:
        lowest_stated = min(stated, default=math.inf)
        low = least if least < lowest_stated else lowest_stated - spread
    if high is None:
        highest_stated = max([low, *stated])
        high = most if most > highest_stated else highest_stated + spread
    return low, high


def values_at(aims: Sequence[Aim], rows: Floats) -> list[Floats]:
    """Each aim's prediction. Where a chance is needed too, one pass through the model gives both."""
    assurance = aims[-1].predictor
    if not isinstance(assurance, Assurance):
        return [aim.predictor.value(rows) for aim in aims]
    known = {}
    chance_of_all = np.ones(len(rows))
    for aim in assurance.limits:
        known[aim.predictor], chance = aim.predictor.value_and_chance(rows, *aim.passing)
        chance_of_all = chance_of_all * chance
    predictors = [aim.predictor for aim in aims[:-1]]
    values = [known[predictor] if predictor in known else predictor.value(rows) for predictor in predictors]
    return [*values, chance_of_all]


def ramps_at(aims: Sequence[Aim], rows: Floats) -> Floats:
    return np.array([aim.ramp(values) for aim, values in zip(aims, values_at(aims, rows), strict=True)])


def desirability(aims: Sequence[Aim], ramps: Floats) -> Floats:
    """`ramps` has the aims along its first axis."""
    weights = np.array([aim.weight for aim in aims])
    soft = np.clip(ramps[weights > 0], 0, 1)
    shares = weights[weights > 0] / (weights.sum() or 1)
    geometric_mean = np.exp(np.tensordot(shares, np.log(np.maximum(soft, 1e-300)), 1))
    is_acceptable = (soft > 0).all(0) & (ramps[weights == 0] >= 0).all(0)
    return np.asarray(geometric_mean * is_acceptable)


def search_objective(aims: Sequence[Aim], ramps: Floats) -> Floats:
    """The desirability, with a slope where that is flat: towards the limits, then towards the goals, then past them."""
    weights = np.array([aim.weight for aim in aims])
    outside = np.maximum(-ramps[weights == 0], 0).sum(0)  # the hard limits
    shortfall = np.maximum(-ramps[weights > 0], 0).sum(0)  # of the other aims' acceptable values
    inside = desirability(aims, ramps) - shortfall / (1 + shortfall) + TIE_BREAK * np.arcsinh(_tie_breaker(aims, ramps))
    return np.where(outside > 0, -2 - outside - TIE_BREAK * shortfall, inside)


def _tie_breaker(aims: Sequence[Aim], ramps: Floats) -> Floats:
    """What ranks blends that are equally desirable."""
    weights = np.array([aim.weight for aim in aims])
    if aims[-1].is_assurance and not any(aim.is_open_ended for aim in aims):
        return np.asarray(ramps[-1])
    # With limits alone, the blend that is furthest inside them all is the safest.
    return np.tensordot(weights / weights.sum(), ramps, 1) if weights.any() else ramps.min(0)


def acquisition_utility(aims: Sequence[Aim], ramps: Floats | Sequence[Floats]) -> Floats:
    """A blend's value for next runs. Unlike `search_objective` it has no cliff, and rises past the best run."""
    total_weight = sum(aim.weight for aim in aims)
    product = np.ones(1)
    shortfall = np.zeros(1)
    for aim, ramp in zip(aims, ramps, strict=True):
        if aim.weight:
            beyond = np.log1p(np.maximum(ramp - 1, 0)) * (1 if aim.is_open_ended else 1e-3)
            product = product * (np.clip(ramp, 0, 1) + beyond) ** (aim.weight / total_weight)
        else:
            product = np.where(ramp >= 0, product, 0)
        shortfall = shortfall + np.maximum(-ramp, 0)
    margin = 0 if total_weight else np.tanh(np.maximum(np.min(ramps, axis=0), 0))
    return np.asarray(product + margin - 0.5 * shortfall / (1 + shortfall))
