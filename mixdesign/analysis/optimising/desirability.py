"""Derringer and Suich's desirability, with straight ramps."""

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
    def limits(self) -> list[float]:
        """Those that the user stated. The lines' other ends are only the ends of the measurements."""
        return [end for end in self.predictor.response.spec if end is not None]

    @property
    def is_assurance(self) -> bool:
        return isinstance(self.predictor, Assurance)

    @property
    def is_spec(self) -> bool:
        return self.predictor.response.value_kind.passing != (None, None)

    def as_hard_limit(self) -> "Aim":
        """Only its stated limits."""
        return Aim(self.predictor, tuple(line for line in self.lines if line[0] in self.limits) or self.lines, 0)

    @property
    def passing(self) -> tuple[float, float]:
        """Where a new run meets the spec. Without one, where its desirability is above 0."""
        hair = 1e-9 / min(abs(slope) for _, slope in self.lines)
        if self.is_spec:
            least, most = self.predictor.response.value_kind.passing
            return -UNBOUNDED if least is None else least - hair, UNBOUNDED if most is None else most
        low = max((zero for zero, slope in self.lines if slope > 0), default=-UNBOUNDED)
        high = min((zero for zero, slope in self.lines if slope < 0), default=UNBOUNDED)
        return (low, high - hair) if self.weight else (low - hair, high)

    def chance(self, rows: Floats) -> Floats:
        return self.predictor.value_and_chance(rows, *self.passing)[1]


def specs_among(aims: Sequence[Aim]) -> list[Aim]:
    return [aim for aim in aims if aim.is_spec]


def chance_of(aims: Sequence[Aim], rows: Floats) -> Floats:
    """That a new run is acceptable on all of them, if the responses scatter independently. NaN if it cannot be told."""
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
    return [*aims, Aim(Assurance(limits), ((chance, ASSURANCE_SLOPE),), 0)] if limits else aims


def aims_of(analysis: Analysis) -> list[Aim]:
    for fit in analysis.fits.values():
        if fit.response.goal and fit.refusal:
            raise ProblemError(fit.refusal)
    return aims_for(analysis.predictors.values())


def aims_for(predictors: Iterable[Fit | Computed]) -> list[Aim]:
    """A response that never varied cannot rank blends. It can still meet a spec, or miss it."""
    aims = [aim_of(predictor) for predictor in predictors if predictor.response.goal]
    return [aim for aim in aims if aim.is_spec or not isinstance(aim.predictor, Fit) or aim.predictor.varies]


def aim_of(predictor: Fit | Computed) -> Aim:
    predictor = predictor.with_absolute_limits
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


def values_at(aims: Sequence[Aim], rows: Floats) -> list[Floats]:
    """Each aim's prediction. Where a chance is needed too, one pass through the model gives both."""
    if not isinstance(assurance := aims[-1].predictor, Assurance):
        return [aim.predictor.value(rows) for aim in aims]
    known, chance = {}, np.ones(len(rows))
    for aim in assurance.limits:
        known[aim.predictor], own = aim.predictor.value_and_chance(rows, *aim.passing)
        chance = chance * own
    others = [aim.predictor for aim in aims[:-1]]
    return [*(known[each] if each in known else each.value(rows) for each in others), chance]


def ramps_at(aims: Sequence[Aim], rows: Floats) -> Floats:
    return np.array([aim.ramp(values) for aim, values in zip(aims, values_at(aims, rows), strict=True)])


def desirability(aims: Sequence[Aim], ramps: Floats) -> Floats:
    """`ramps` has the aims along its first axis."""
    weights = np.array([aim.weight for aim in aims])
    soft, shares = np.clip(ramps[weights > 0], 0, 1), weights[weights > 0] / (weights.sum() or 1)
    mean = np.exp(np.tensordot(shares, np.log(np.maximum(soft, 1e-300)), 1)) * (soft > 0).all(0)
    return np.asarray(mean * (ramps[weights == 0] >= 0).all(0))


def search_objective(aims: Sequence[Aim], ramps: Floats) -> Floats:
    """The desirability, with a slope where that is flat: towards the limits, then towards the goals, then past them."""
    weights = np.array([aim.weight for aim in aims])
    outside, short = (np.maximum(-ramps[chosen], 0).sum(0) for chosen in (weights == 0, weights > 0))
    inside = desirability(aims, ramps) - short / (1 + short) + TIE_BREAK * np.arcsinh(_to_spare(aims, ramps))
    return np.where(outside > 0, -2 - outside - TIE_BREAK * short, inside)


def _to_spare(aims: Sequence[Aim], ramps: Floats) -> Floats:
    """What ranks blends that are equally desirable."""
    weights = np.array([aim.weight for aim in aims])
    if aims[-1].is_assurance and not any(aim.is_open_ended for aim in aims):
        return np.asarray(ramps[-1])
    # With limits alone, the blend that is furthest inside them all is the safest.
    return np.tensordot(weights / weights.sum(), ramps, 1) if weights.any() else ramps.min(0)


def acquisition_utility(aims: Sequence[Aim], ramps: Floats | Sequence[Floats]) -> Floats:
    """What a run is worth finding: as the merit, but it goes on rising past the best measurement, and has no cliff."""
    total, product, short = sum(aim.weight for aim in aims), np.ones(1), np.zeros(1)
    for aim, ramp in zip(aims, ramps, strict=True):
        if aim.weight:
            beyond = np.log1p(np.maximum(ramp - 1, 0)) * (1 if aim.is_open_ended else 1e-3)
            product = product * (np.clip(ramp, 0, 1) + beyond) ** (aim.weight / total)
        else:
            product = np.where(ramp >= 0, product, 0)
        short = short + np.maximum(-ramp, 0)
    margin = 0 if total else np.tanh(np.maximum(np.min(ramps, axis=0), 0))
    return np.asarray(product + margin - 0.5 * short / (1 + short))
