"""The knowledge gradient: a run is worth what its result is expected to do to the advice.

Each response is taken to be normal on its latent scale. A run then shifts every row's mean along one column of the
covariance, by an amount that is drawn, and narrows every row's variance by an amount that is known.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from mixdesign.analysis.fitting.fits import UNBOUNDED, Fit
from mixdesign.analysis.models.posterior import Belief
from mixdesign.analysis.optimising.desirability import Aim, acquisition_utility
from mixdesign.region.arrays import Bools, Floats, Ints

DRAWS, FEWEST_DRAWS = 288, 96  # the fitted responses share the former
FIRST_SHARE, FINALISTS = 8, 30  # every candidate gets one in so many of the draws, and the best of them get all
SCREENING_DRAWS = 24
# So much of a run's worth lies in the best blend that has been made, and the rest in the one that is advised.
# Away from its runs, the flexible model is too sure of a blend that was picked for just meeting its limits.
MADE_SHARE, MADE_SHARE_AT_LIMITS = 0.1, 0.9
NEARLY_SAFE = 0.05  # a blend this far short of the required chance mostly has a neighbour that reaches it
UNSAFE_SHARE = 0.3  # the wishes count a little below that chance too, since later rounds may make a blend safe
CHUNK, ROWS_AT_A_TIME = 60_000, 100


class Forecast(NamedTuple):
    """One aim's response at some rows. A computed one has no variance."""

    value: Floats
    slope: Floats  # of the value against the latent value
    variance: Floats  # of the latent value
    noise: float
    above_low: Floats  # the latent margins to the spec, such that the chances are those of the model itself
    below_high: Floats

    @classmethod
    def of(cls, aim: Aim, rows: Floats, belief: Belief | None) -> "Forecast":
        if not isinstance(fit := aim.predictor, Fit) or belief is None:
            value, chance = aim.predictor.value_and_chance(rows, *aim.passing)
            zeros, margin = np.zeros(len(rows)), np.where(chance > 0, np.inf, -np.inf)
            return cls(value, zeros, zeros, 1.0, margin, np.full(len(rows), np.inf))
        variance = (belief.truth.spreads**2).mean(0) + belief.truth.disagreements().var(0) + 1e-12
        noise = float(belief.noise.mean()) + 1e-6 * float(variance.max())
        (low, high), spread = aim.passing, np.sqrt(variance + noise)
        above, below = (ndtri(np.clip(belief.run.chance_up_to(end), 1e-15, 1 - 1e-15)) * spread for end in (low, high))
        slope = belief.truth.standard_deviations() / np.sqrt(variance)
        return cls(np.clip(fit.posterior.value_in(belief), -1e30, 1e30), slope, variance, noise, -above, below)

    def chance(self, aim: Aim, rows: Ints, shift: Floats, variance: Floats) -> Floats:
        (low, high), scale = aim.passing, 1 / np.sqrt(variance + self.noise)
        chance: Floats = ndtr((self.below_high[rows] - shift) * scale) if high < UNBOUNDED else np.ones(1)
        if low > -UNBOUNDED or not isinstance(aim.predictor, Fit):
            chance = chance - ndtr(-(self.above_low[rows] + shift) * scale)
        return chance

    def ramp(self, aim: Aim, rows: Ints, shift: Floats, variance: Floats) -> Floats:
        """What is expected of it. Near a target or an ideal value, that rises as the doubt shrinks."""
        values, doubt = self.value[rows] + self.slope[rows] * shift, self.slope[rows] * np.sqrt(2 / np.pi * variance)
        (first, *others), slopes = aim.ramps(values), [slope for _, slope in aim.lines]
        if aim.is_open_ended:
            return first
        second, apart = (others[0], slopes[0] - slopes[1]) if others else (1.0, slopes[0])
        return np.asarray((first + second - np.hypot(first - second, apart * doubt)) / 2)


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
        is_flexible = any(isinstance(each, Fit) and not each.polynomial for each in limited)
        return MADE_SHARE_AT_LIMITS if is_flexible else MADE_SHARE

    def utility(self, chance: Floats, wished: Floats) -> Floats:
        """The chance leads until it is high enough, and then the wishes follow."""
        if not self.wishes:
            return chance
        if not any(map(self.has_limit, self.aims)):
            return wished
        share, safe = np.minimum(chance / self.required, 1), np.clip((chance - self.required) / NEARLY_SAFE + 1, 0, 1)
        return share + (UNSAFE_SHARE * share**2 + (1 - UNSAFE_SHARE) * safe) * wished


def _belief_of(aim: Aim, rows: Floats) -> Belief | None:
    return aim.predictor.for_its_limits(rows) if isinstance(aim.predictor, Fit) else None


def _assessed(
    goals: Goals, forecasts: Sequence[Forecast], rows: Ints, shifts: Sequence[Floats], variances: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """The chance of keeping the limits, and the worth by the wishes, if the latent values were so."""
    chance, ramps = np.ones(1), []
    for aim, forecast, shift, variance in zip(goals.aims, forecasts, shifts, variances, strict=True):
        if goals.has_limit(aim):
            chance = chance * forecast.chance(aim, rows, shift, variance)
        if aim.weight:
            ramps.append(forecast.ramp(aim, rows, shift, variance))
    return chance, acquisition_utility(goals.wishes, ramps) if ramps else np.zeros(1)


def _scores(count: int, rng: np.random.Generator) -> Floats:
    """Standard normal, in pairs of opposite sign, so that a mere shift averages out."""
    half = rng.permutation(ndtri(0.5 + (np.arange(count // 2) + 0.5) / count) * rng.choice([-1, 1], count // 2))
    return np.column_stack([half, -half]).ravel()


class Screening(NamedTuple):
    """Of each row by itself, which takes no covariances."""

    chance: Floats  # today
    wished: Floats
    drawn: Floats  # [draw, row]: its utility if its true values were known
    nearness: Floats  # to the goals, with the benefit of the doubt. It has a slope even where no blend has a chance
    chances: Floats  # [aim, row]
    utility: Floats

    @classmethod
    def of(cls, goals: Goals, rows: Floats) -> "Screening":
        rng, every = np.random.default_rng(0), np.arange(len(rows))
        forecasts = [Forecast.of(aim, rows, _belief_of(aim, rows)) for aim in goals.aims]
        zeros, variances = [np.zeros(len(rows))] * len(forecasts), [each.variance for each in forecasts]
        shifts = [np.outer(_scores(SCREENING_DRAWS, rng), np.sqrt(variance)) for variance in variances]
        hopes, chances = [], []
        for aim, each in zip(goals.aims, forecasts, strict=True):
            doubt = each.slope * np.sqrt(each.variance)
            hopes.append(np.max([aim.ramp(each.value + way * doubt) for way in (-1, 0, 1)], axis=0))
            chances.append(each.chance(aim, every, zeros[0], each.variance) + zeros[0])
        chance, wished = (each + zeros[0] for each in _assessed(goals, forecasts, every, zeros, variances))
        drawn = goals.utility(*_assessed(goals, forecasts, every, shifts, zeros))
        drawn = np.broadcast_to(drawn, shifts[0].shape)
        return cls(
            chance,
            wished,
            drawn,
            acquisition_utility(goals.aims, hopes),
            np.array(chances),
            goals.utility(chance, wished),
        )

    def joined(self, other: "Screening") -> "Screening":
        return Screening._make(np.hstack(pair) for pair in zip(self, other, strict=True))

    @property
    def promise(self) -> Floats:
        """How much each may turn out to beat the best of them."""
        return np.maximum(self.drawn - self.utility.max(), 0).mean(0) + 1e-6 * (1 + self.nearness)


class Advice(NamedTuple):
    """The blend that would be advised, in each draw."""

    chance: Floats
    worth: Floats
    values: dict[str, Floats]  # of the wishes


class _Doubt:
    """What is not known of one response, as runs are taken. Draws come in pairs that share their past results."""

    def __init__(self, belief: Belief, forecast: Forecast, runs: Ints, draws: int, rng: np.random.Generator) -> None:
        # The mean of the components' covariances, and the covariance of their means. In parts, to spare memory.
        parts = [belief.covariances(some).mean(0) for some in np.array_split(runs, 1 + len(runs) // ROWS_AT_A_TIME)]
        apart = belief.truth.disagreements()
        self._covariances = np.hstack(parts).T + apart[:, runs].T @ apart / len(apart)  # [run, row]
        self._variances, self._noise, self._runs, self._rng = forecast.variance, forecast.noise, runs, rng
        self._next_results = _scores(draws, rng)
        self.shifts = np.zeros((draws // 2, len(forecast.variance)))

    def _columns(self, runs: Ints, rows: Ints) -> Floats:
        spreads = np.sqrt(self._variances[runs] + self._noise)
        return np.asarray(self._covariances[runs[:, None] - self._runs[0], rows] / spreads[:, None])

    def after(self, rows: Ints, runs: Ints | None, draws: Ints) -> tuple[Floats, Floats]:
        """The shifts of the latent means, and the variances that are left."""
        shifts, variances = self.shifts[draws // 2][:, rows], self._variances[rows]
        if runs is None:
            return shifts, variances
        columns = self._columns(runs, rows)
        return shifts + self._next_results[draws, None, None] * columns, np.maximum(variances - columns**2, 0)

    def take(self, run: int) -> None:
        column = self._columns(np.array([run]), np.arange(len(self._variances))[None])[0]
        self.shifts += np.outer(_scores(len(self.shifts), self._rng), column)
        self._covariances -= np.outer(column[self._runs], column)
        self._variances = np.maximum(self._variances - column**2, 0)


class KnowledgeGradient:
    """The advice is one of the `options`, or a blend that has been made by then.

    `made` has the runs to beat, and `planned` those whose results are still to come.
    """

    def __init__(
        self,
        goals: Goals,
        seed: int,
        options: Floats,
        made: Floats,
        planned: Floats,
        candidates: Floats,
        draws: int | None = None,
    ) -> None:
        fitted = sum(isinstance(aim.predictor, Fit) for aim in goals.aims)
        draws = draws or max(DRAWS // max(fitted, 1), FEWEST_DRAWS)
        rows = np.vstack([options, made, planned, candidates])
        self._goals, self._draws, rng = goals, draws, np.random.default_rng(seed)
        self._first, self._options = len(rows) - len(candidates), np.arange(len(options))
        self._made = np.arange(len(options), len(options) + len(made))
        self._runs = np.arange(self._first - len(planned), len(rows))
        self._forecasts, self._doubts = list[Forecast](), list[_Doubt | None]()
        for aim in goals.aims:
            belief = _belief_of(aim, rows)
            self._forecasts.append(forecast := Forecast.of(aim, rows, belief))
            self._doubts.append(None if belief is None else _Doubt(belief, forecast, self._runs, draws, rng))
        hopes = [aim.ramp(each.value) for aim, each in zip(goals.aims, self._forecasts, strict=True)]
        self._tie_break = 1e-9 * (1 + acquisition_utility(goals.aims, hopes))[self._first :]
        for row in range(self._first - len(planned), self._first):
            self.take(row - self._first)

    def copy(self) -> "KnowledgeGradient":
        """To take other runs from here, with the same draws. The covariances take far longer to work out anew."""
        twin = copy.copy(self)
        twin._doubts = copy.deepcopy(self._doubts)
        return twin

    def _assess(self, rows: Ints, runs: Ints | None, draws: Ints) -> tuple[Floats, Floats]:
        """[draw, run, row], after each of these runs, which has its own `rows`. None stands for no further run."""
        shifts, variances = [], []
        for doubt in self._doubts:
            shift, variance = (np.zeros(1), np.zeros(1)) if doubt is None else doubt.after(rows, runs, draws)
            shifts.append(shift)
            variances.append(variance)
        chance, wished = _assessed(self._goals, self._forecasts, rows, shifts, variances)
        return np.broadcast_to(chance, (len(draws), *rows.shape)), np.broadcast_to(wished, (len(draws), *rows.shape))

    def _value_of(self, utilities: Floats) -> Floats:
        """The options come first, and then the blends that have been made."""
        advised, made = utilities.max(2), utilities[:, :, len(self._options) :].max(2, initial=-1)
        return np.asarray((advised + self._goals.made_share * (made - advised)).mean(0))

    def _gains_of(self, runs: Ints, draws: Ints) -> Floats:
        known = np.append(self._options, self._made)
        before = self._value_of(self._goals.utility(*self._assess(known[None], None, draws)))
        after = []
        for some in np.array_split(runs, min(1 + len(runs) * len(draws) * len(known) // CHUNK, len(runs))):
            rows = np.column_stack([np.tile(known, (len(some), 1)), some])
            after.append(self._value_of(self._goals.utility(*self._assess(rows, some, draws))))
        return np.concatenate(after) - before

    def gains(self, allowed: Bools) -> Floats:
        gains, runs = np.zeros(len(allowed)), np.flatnonzero(allowed)
        rough = self._gains_of(self._first + runs, np.arange(self._draws // FIRST_SHARE)) + self._tie_break[runs]
        order = np.argsort(-rough, kind="stable")
        finalists = runs[order[:FINALISTS]]
        gains[finalists] = np.maximum(self._gains_of(self._first + finalists, np.arange(self._draws)), 0)
        gains[finalists] += self._tie_break[finalists]
        return gains

    def take(self, candidate: int) -> None:
        row = self._first + candidate
        self._made = np.append(self._made, row)
        for doubt in filter(None, self._doubts):
            doubt.take(row)

    def advice(self) -> Advice:
        """Once the results of all runs taken so far are in."""
        rows, draws = np.append(self._options, self._made), np.arange(0, self._draws, 2)
        chance, wished = (each[:, 0] for each in self._assess(rows[None], None, draws))
        is_safe = (chance >= self._goals.required) & bool(self._goals.wishes)
        chosen = np.where(is_safe, 2 + wished, chance).argmax(1)
        advised, values, each = rows[chosen], {}, np.arange(len(draws))
        for aim, forecast, doubt in zip(self._goals.aims, self._forecasts, self._doubts, strict=True):
            if aim.weight:
                shift = 0 if doubt is None else doubt.shifts[each, advised]
                values[aim.name] = forecast.value[advised] + forecast.slope[advised] * shift
        return Advice(chance[each, chosen], wished[each, chosen], values)
