"""One response with its model. Nothing that uses a `Fit` needs to know which model that is."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from mixdesign.analysis.control import Reference, beside_the_control, with_absolute_limits
from mixdesign.analysis.effects import Effect, effects_of
from mixdesign.analysis.flexible.fitting import fit_grades, fit_process
from mixdesign.analysis.flexible.process import Process
from mixdesign.analysis.measurements import Reading
from mixdesign.analysis.observations import Observations
from mixdesign.analysis.polynomial import Polynomial, fit_polynomial
from mixdesign.analysis.posterior import TAILS, Belief, Draws, HeldOut, Posterior
from mixdesign.analysis.support import Support
from mixdesign.caching import cached_property
from mixdesign.model.space import Space
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Note, use_flexible
from mixdesign.problem.options import ProblemModel, model_words
from mixdesign.problem.records import Problem
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import NONE, Floats, Ints
from mixdesign.region.control import control_row, was_control
from mixdesign.region.union import Region
from mixdesign.search.workers import single_threaded_blas

UNBOUNDED = 1e100
GOOD, FAIR = 0.8, 0.5  # in R² for unseen blends
FEWEST_RUNS, FEWEST_BLENDS_TO_JUDGE = 3, 4
UNTRIED_EFFECT = 2  # its standard deviation over a whole range, in those of the measurements
FEWEST_DIGITS, MOST_DIGITS = 4, 12
DRAWS_OF_A_MEAN, ROWS_AT_A_TIME = 19_200, 200
GOAL_FIELDS = {"goal", "low", "target", "high", "importance", "against_control", "name", "unit"}
FIGURES = ("coefficients", "standard_errors", "df_error", "rmse", "r2", "r2_adjusted", "r2_predicted", "f", "p")

# While any analysis holds a posterior, another with the same data shares it: a new goal costs no new fit.
_posteriors: WeakValueDictionary[tuple[object, ...], Posterior] = WeakValueDictionary()


class Prediction(NamedTuple):
    """In the response's own unit. The 95 % intervals have a row for each blend. What is unknown is NaN."""

    value: Floats
    confidence: Floats
    prediction: Floats

    def of_first(self) -> dict[str, Any]:
        def known(numbers: Floats) -> list[float | None]:
            return [None if np.isnan(x) else x for x in numbers.tolist()]

        intervals = {"confidence": self.confidence[0], "prediction": self.prediction[0]}
        return {"value": known(self.value)[0]} | {
            name: None if np.isnan(ends).all() else known(ends) for name, ends in intervals.items()
        }


def digits_for(values: Floats, finest: float) -> int:
    """The significant digits with which the largest of these still shows a difference of `finest`."""
    if not finest > 0:
        return FEWEST_DIGITS
    needed = math.floor(math.log10(np.abs(values).max())) - math.floor(math.log10(finest)) + 1
    return min(max(needed, FEWEST_DIGITS), MOST_DIGITS)


def is_flexible(problem: Problem, response: Response) -> bool:
    return response.value_kind.is_graded or ((response.model or problem.model) == "flexible" and response.terms is None)


@dataclass(frozen=True, eq=False)
class Fit:
    response: Response
    readings: Observations
    problem: Problem
    region: Region  # today's
    space: Space  # as the runs saw it
    reference: Reference | None = None  # if its limits came from the control

    @cached_property
    def observed(self) -> Observations:
        """The readings that this model can use: least squares cannot use a limit."""
        return self.readings if self._is_flexible else self.readings.without_limits(self.region)

    @property
    def measured(self) -> Floats:
        return self.observed.y

    @property
    def positions(self) -> Ints:
        return self.observed.positions

    @property
    def varies(self) -> bool:
        """Whether the readings differ at all."""
        return bool(len(self.measured) and (np.ptp(self.measured) or np.ptp(self.observed.sides)))

    @cached_property
    def ends(self) -> tuple[float, float]:
        """What the response can be. Unless it says, it is taken not to cross 0 if no measurement does."""
        (lowest, highest), y = self.response.value_kind.ends, self.measured
        if lowest is None:
            is_negative = (y < 0) | ((y == 0) & (self.observed.sides < 0))
            lowest = 0.0 if not is_negative.any() and (highest is None or highest > 0) else -math.inf
        return lowest, math.inf if highest is None else highest

    @property
    def _is_flexible(self) -> bool:
        return is_flexible(self.problem, self.response)

    @cached_property
    def posterior(self) -> Posterior:
        key: tuple[object, ...] = (self.response.model_dump_json(exclude=GOAL_FIELDS), self.observed.fingerprint)
        if not self._is_flexible:
            key += (self.space, self.problem.model_dump_json(exclude={"responses", "assurance"}))
        if (found := _posteriors.get(key)) is None:
            with single_threaded_blas():
                found = _posteriors[key] = self._fitted()
        return found

    def work_out(self) -> None:
        """Fit now, so that the wait and any ProblemError come from here."""
        if not self.refusal:
            self.posterior  # noqa: B018

    def _fitted(self) -> Posterior:
        response = self.response
        if response.value_kind.is_graded:
            return fit_grades(self.observed, self.ends)
        if self._is_flexible:
            return fit_process(self.observed, self.ends, response.transform)
        stated = (-math.inf if response.lowest is None else response.lowest, self.ends[1])
        return fit_polynomial(self.problem, self.space, response, self.observed, stated)

    @property
    def polynomial(self) -> Polynomial | None:
        """For its ANOVA."""
        return None if self._is_flexible or not isinstance(self.posterior, Polynomial) else self.posterior

    @property
    def model(self) -> ProblemModel:
        return self.polynomial.model if self.polynomial else "flexible"

    @cached_property
    def flexible(self) -> "Fit":
        """The same measurements with the flexible model."""
        changes = {"model": "flexible", "terms": None, "omit": None, "transform": None}
        return self if self._is_flexible else replace(self, response=self.response.model_copy(update=changes))

    @cached_property
    def refusal(self) -> str | None:
        """Why the model cannot be estimated, if it cannot."""
        runs, polynomial = phrases.count(len(self.measured), "measured run"), self.polynomial
        opening = f"The {model_words(self.model)} model for {self.response.name} cannot be estimated"
        if polynomial is None:
            return (
                None if len(self.measured) >= FEWEST_RUNS else f"{opening} from {runs}. Measure {FEWEST_RUNS} or more."
            )
        if (solution := polynomial.solution).estimable:
            return None
        remedies = [use_flexible(self.response.name)] if len(self.readings.y) >= FEWEST_RUNS else []
        cause = f"its {runs} determine {solution.rank} of its {len(solution.terms)} terms"
        return Note(
            f"{opening}: {cause}. Measure more blends{', or choose the flexible model' * len(remedies)}.", *remedies
        )

    @cached_property
    def digits(self) -> int:
        """So many significant ones show how the runs differ, and how a repeat would scatter."""
        if not self.varies:
            return FEWEST_DIGITS
        spread = float(np.ptp(self.measured))
        finest = spread / 100
        if not self.refusal and not self.response.value_kind.is_graded:
            scatter = np.ptp(self.predict(self.observed.rows[:1]).prediction) / 4
            finest = float(np.clip(np.nan_to_num(scatter / 3, nan=finest), spread / 1000, finest))
        return digits_for(self.measured, finest)

    def prediction_words(self, value: float) -> str:
        return self.response.value_kind.prediction_words(value, self.digits)

    def reading_words(self, reading: Reading) -> str:
        return reading.sign + self.response.value_kind.reading_words(reading.value, self.digits)

    @cached_property
    def support(self) -> Support:
        return Support(self.observed.treatments, self.observed.varied, self.region)

    def value(self, rows: Floats) -> Floats:
        return self.posterior.value(self.observed.as_fitted(rows))

    def overreach(self, rows: Floats) -> Floats:
        return self.posterior.overreach(self.observed.as_fitted(rows))

    def at(self, rows: Floats) -> Belief:
        """What the runs never varied may have any effect of the usual size."""
        belief = self.posterior.at(self.observed.as_fitted(rows))
        untried = UNTRIED_EFFECT * self.posterior.latent_spread * self.observed.departures(rows, self.region)
        if not untried.any():
            return belief
        more = np.sqrt((untried**2).sum(1))
        truth, run = (each._replace(spreads=np.hypot(each.spreads, more)) for each in (belief.truth, belief.run))
        return Belief(truth, run, lambda some: belief.covariances(some) + untried @ untried[some].T)

    @cached_property
    def of_control(self) -> float | None:
        """Its estimated value, once it has been measured."""
        if self.refusal or not was_control(self.problem, self.observed.rows).any():
            return None
        return float(self.value(control_row(self.problem)[None])[0])

    @cached_property
    def with_absolute_limits(self) -> "Fit":
        if not (self.response.against_control and self.response.goal):
            return self
        if self.refusal:
            raise ProblemError(self.refusal)
        if (value := self.of_control) is None:
            raise ProblemError(
                f"The limits of {self.response.name} go by the control, but no run of the control has a value for "
                "it. Make the control and measure it, or give plain limits."
            )
        reference = Reference(control_row(self.problem), value, self.response)
        return replace(self, response=with_absolute_limits(self.response, value, self.digits), reference=reference)

    def for_its_limits(self, rows: Floats) -> Belief:
        """The belief by which these rows meet the limits, or do not."""
        if self.reference is None:
            return self.at(rows)
        both = self.at(np.vstack([rows[:, : len(self.reference.row)], self.reference.row]))
        return beside_the_control(both, self.reference.value, self.posterior.block_variance)

    def predict(self, rows: Floats, runs: int = 1) -> Prediction:
        """The prediction interval is for the mean of so many new runs."""
        parts = [rows[at : at + ROWS_AT_A_TIME] for at in range(0, max(len(rows), 1), ROWS_AT_A_TIME)]
        intervals = [(each.truth.interval(), _interval_of_mean(each, runs)) for each in map(self.at, parts)]
        confidence, prediction = map(np.vstack, zip(*intervals, strict=True))
        if self.response.value_kind.is_graded and runs == 1:
            prediction = prediction.round()  # bisection stops a hair past each grade
        found = (self.value(rows), confidence, prediction)
        return Prediction(*(np.where(x > UNBOUNDED, np.nan, x) for x in found))

    def value_and_chance(self, rows: Floats, low: float, high: float) -> tuple[Floats, Floats]:
        """The chance is that of one new run being above `low`, and at most `high`."""
        values, chances = [], []
        for at in range(0, max(len(rows), 1), ROWS_AT_A_TIME):
            belief = self.for_its_limits(rows[at : at + ROWS_AT_A_TIME])
            values.append(self.posterior.value_in(belief))
            below = belief.run.chance_up_to(low) if low > -UNBOUNDED else 0
            chances.append(belief.run.chance_up_to(high) - below)
        return np.concatenate(values), np.concatenate(chances)

    @cached_property
    def r2_unseen(self) -> float | None:
        if self.refusal or self.observed.blend_count < FEWEST_BLENDS_TO_JUDGE:
            return None
        with single_threaded_blas():
            measured, predicted = self.posterior.held_out
            return HeldOut(measured, replace(self.observed, y=measured).as_read(predicted)).r2()

    @cached_property
    def effects(self) -> list[Effect]:
        return [] if self.refusal else effects_of(self, self.problem.names + self.problem.factor_names)

    @property
    def balance(self) -> str | None:
        """The ingredient that makes room for each effect. Without one, all the others do."""
        return None if self.space.region.balance == NONE else self.problem.names[self.space.region.balance]

    def to_dict(self) -> dict[str, Any]:
        described: dict[str, Any] = {
            "model": self.model,
            "transform": self.response.transform,
            "runs": len(self.measured),
            "censored": int(np.count_nonzero(self.observed.sides)),
            "terms": [],
        }
        effects = [{key: getattr(each, key) for key in ("name", "effect", "interval")} for each in self.effects]
        outliers = [] if self.refusal else (self.positions[self.posterior.outliers] + 1).tolist()
        common = {"r2_unseen": self.r2_unseen, "effects": effects, "balance": self.balance}
        common |= {"outliers": outliers, "refusal": self.refusal}
        return described | dict.fromkeys((*FIGURES, "lack_of_fit")) | self._figures() | common

    def _figures(self) -> dict[str, Any]:
        if self.polynomial:
            return self.polynomial.figures()
        if self.refusal or not isinstance(process := self.posterior, Process):
            return {}
        scatters = process.scatters()
        variances = {"variances": {name: x**2 for name, x in scatters.items()}} if "block" in scatters else {}
        return {"rmse": scatters.get("run"), "r2_predicted": self.r2_unseen} | variances


def _interval_of_mean(belief: Belief, runs: int) -> Floats:
    if runs == 1 or np.isnan(belief.run.spreads).any():
        return belief.run.interval()
    draws = Draws(belief, DRAWS_OF_A_MEAN, np.random.default_rng(0))
    means = sum(np.minimum(draws.new_runs(), 1e200) for _ in range(runs)) / runs
    return np.quantile(means, TAILS, axis=0, method="nearest").T
