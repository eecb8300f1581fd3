"""`Fit`: one response with its model, which is used in the same way whichever kind of model that is."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from mixdesign.analysis.data.measurements import Reading
from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.data.support import Support
from mixdesign.analysis.fitting.control import Reference, beside_the_control, with_absolute_limits
from mixdesign.analysis.fitting.effects import Effect, effects_of
from mixdesign.analysis.models.flexible.gaussian_process import GaussianProcess
from mixdesign.analysis.models.flexible.learning import FEWEST_RUNS, Benefit, Learning, Related, learn, possible_ends
from mixdesign.analysis.models.polynomials.polynomial import Polynomial, fit_polynomial
from mixdesign.analysis.models.posterior import TAILS, Belief, Draws, Posterior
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

UNBOUNDED = 1e100
GOOD, FAIR = 0.8, 0.5  # in R² for unseen blends
FEWEST_BLENDS_TO_JUDGE = 4
UNTRIED_EFFECT = 2  # its standard deviation over a whole range, in those of the measurements
FEWEST_DIGITS, MOST_DIGITS = 4, 12
DRAWS_OF_A_MEAN = 19_200
ROWS_AT_A_TIME = 200
GOAL_FIELDS = {"goal", "low", "target", "high", "importance", "against_control", "name", "unit", "read_after"}
FIGURES = ("coefficients", "standard_errors", "df_error", "rmse", "r2", "r2_adjusted", "r2_predicted", "f", "p")

# While any analysis holds one, another with the same data shares it: a new goal costs no new fit.
_polynomials: WeakValueDictionary[tuple[object, ...], Polynomial] = WeakValueDictionary()


class Prediction(NamedTuple):
    """In the response's own unit. The 95 % intervals have a row for each blend. What is unknown is NaN."""

    value: Floats
    confidence: Floats
    prediction: Floats

    def of_first(self) -> dict[str, Any]:
        """The first row's prediction as plain data, with None for what is unknown."""

        def known(numbers: Floats) -> list[float | None]:
            return [None if np.isnan(number) else number for number in numbers.tolist()]

        def interval(ends: Floats) -> list[float | None] | None:
            return None if np.isnan(ends).all() else known(ends)

        return {
            "value": known(self.value)[0],
            "confidence": interval(self.confidence[0]),
            "prediction": interval(self.prediction[0]),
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
    related: tuple[Related, ...] = ()  # what the flexible model may learn from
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
        return self.observed.differ

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The lowest and the highest value that the response can have."""
        return possible_ends(self.response, self.observed)

    @property
    def _is_flexible(self) -> bool:
        return is_flexible(self.problem, self.response)

    @cached_property
    def _learning(self) -> Learning:
        return learn(self.response, self.observed, self.related)

    @cached_property
    def posterior(self) -> Posterior:
        return self._learning.process if self._is_flexible else self._fitted_polynomial()

    @property
    def benefits(self) -> list[Benefit]:
        """What each source that it may learn from does for it."""
        if self.related and self._is_flexible and not self.refusal:
            return self._learning.benefits
        return [Benefit(source, None, is_used=False) for source in self.related]

    def work_out(self) -> None:
        """Fit now, so that the wait and any ProblemError come from here."""
        if not self.refusal:
            self.posterior  # noqa: B018

    def _fitted_polynomial(self) -> Polynomial:
        response = self.response
        problem_key = self.problem.model_dump_json(exclude={"responses", "assurance"})
        key = (response.model_dump_json(exclude=GOAL_FIELDS), self.observed.fingerprint, self.space, problem_key)
        polynomial = _polynomials.get(key)
        if polynomial is None:
            stated = (-math.inf if response.lowest is None else response.lowest, self.ends[1])
            polynomial = _polynomials[key] = fit_polynomial(self.problem, self.space, response, self.observed, stated)
        return polynomial

    @property
    def polynomial(self) -> Polynomial | None:
        """The model with its ANOVA, if it is a polynomial."""
        if self._is_flexible or not isinstance(self.posterior, Polynomial):
            return None
        return self.posterior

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
        runs = phrases.count(len(self.measured), "measured run")
        polynomial = self.polynomial
        opening = f"The {model_words(self.model)} model for {self.response.name} cannot be estimated"
        if polynomial is None:
            if len(self.measured) >= FEWEST_RUNS:
                return None
            words = f"{opening} from {runs}. Measure {FEWEST_RUNS} or more."
            if self.related:
                sources = phrases.listing(source.name for source in self.related)
                words += f" Only those can show how it is related to {sources}."
            return words
        solution = polynomial.solution
        if solution.estimable:
            return None
        words = (
            f"{opening}: its {runs} determine {solution.rank} of its {len(solution.terms)} terms. Measure more blends"
        )
        if len(self.readings.y) >= FEWEST_RUNS:
            return Note(f"{words}, or choose the flexible model.", use_flexible(self.response.name))
        return Note(f"{words}.")

    @cached_property
    def digits(self) -> int:
        """The significant digits that show how the runs differ, and how a repeat would scatter."""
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

    @property
    def related_treatments(self) -> Floats:
        """The treatments of the related runs, from the sources that are seen to help."""
        helping = [benefit.related.treatments for benefit in self.benefits if benefit.helps]
        return np.vstack([self.observed.treatments[:0], *helping])

    @cached_property
    def support(self) -> Support:
        """What its own runs and the related ones cover. Its own come first in `treatments`."""
        return Support(
            np.vstack([self.observed.treatments, self.related_treatments]), self.observed.varied, self.region
        )

    def value(self, rows: Floats) -> Floats:
        return self.posterior.value(self.observed.as_fitted(rows))

    def overreach(self, rows: Floats) -> Floats:
        return self.posterior.overreach(self.observed.as_fitted(rows))

    def at(self, rows: Floats) -> Belief:
        """The belief about these rows. What the runs never varied may have any effect of the usual size."""
        belief = self.posterior.at(self.observed.as_fitted(rows))
        untried = UNTRIED_EFFECT * self.posterior.latent_spread * self.observed.departures(rows, self.region)
        return belief.widened(untried) if untried.any() else belief

    @cached_property
    def of_control(self) -> float | None:
        """The control's estimated value, once it has been measured."""
        if self.refusal or not was_control(self.problem, self.observed.rows).any():
            return None
        return float(self.value(control_row(self.problem)[None])[0])

    @cached_property
    def with_absolute_limits(self) -> "Fit":
        if not (self.response.against_control and self.response.goal):
            return self
        if self.refusal:
            raise ProblemError(self.refusal)
        value = self.of_control
        if value is None:
            raise ProblemError(
                f"The limits of {self.response.name} go by the control, but no run of the control has a value for "
                "it. Make the control and measure it, or give plain limits."
            )
        reference = Reference(control_row(self.problem), value, self.response)
        return replace(self, response=with_absolute_limits(self.response, value, self.digits), reference=reference)

    def for_its_limits(self, rows: Floats) -> Belief:
        """The belief to hold against the limits. It is relative to the control if they are."""
        if self.reference is None:
            return self.at(rows)
        both = self.at(np.vstack([rows[:, : len(self.reference.row)], self.reference.row]))
        return beside_the_control(both, self.reference.value, self.posterior.block_variance)

    def predict(self, rows: Floats, runs: int = 1) -> Prediction:
        """The prediction interval is for the mean of so many new runs."""
        beliefs = (self.at(chunk) for chunk in _chunks(rows))
        intervals = [(belief.truth.interval(), _interval_of_mean(belief, runs)) for belief in beliefs]
        confidence, prediction = map(np.vstack, zip(*intervals, strict=True))
        if self.response.value_kind.is_graded and runs == 1:
            prediction = prediction.round()  # bisection stops a hair past each grade
        parts = (self.value(rows), confidence, prediction)
        return Prediction(*(np.where(part > UNBOUNDED, np.nan, part) for part in parts))

    def value_and_chance(self, rows: Floats, low: float, high: float) -> tuple[Floats, Floats]:
        """The chance is that of one new run being above `low`, and at most `high`."""
        values, chances = [], []
        for chunk in _chunks(rows):
            belief = self.for_its_limits(chunk)
            values.append(self.posterior.value_in(belief))
            below = belief.run.chance_up_to(low) if low > -UNBOUNDED else 0
            chances.append(belief.run.chance_up_to(high) - below)
        return np.concatenate(values), np.concatenate(chances)

    @cached_property
    def r2_unseen(self) -> float | None:
        if self.refusal or self.observed.blend_count < FEWEST_BLENDS_TO_JUDGE:
            return None
        return self.posterior.held_out.r2_as_read(self.observed)

    @cached_property
    def effects(self) -> list[Effect]:
        return [] if self.refusal else effects_of(self, self.problem.names + self.problem.factor_names)

    @property
    def balance(self) -> str | None:
        """The ingredient that makes room for each effect. Without one, all the others do."""
        return None if self.space.region.balance == NONE else self.problem.names[self.space.region.balance]

    def to_dict(self) -> dict[str, Any]:
        outliers = [] if self.refusal else (self.positions[self.posterior.outliers] + 1).tolist()
        return {
            "model": self.model,
            "transform": self.response.transform,
            "runs": len(self.measured),
            "censored": int(np.count_nonzero(self.observed.sides)),
            "terms": [],
            **dict.fromkeys((*FIGURES, "lack_of_fit")),
            **self._figures(),
            "r2_unseen": self.r2_unseen,
            "effects": [
                {"name": effect.name, "effect": effect.effect, "interval": effect.interval} for effect in self.effects
            ],
            "balance": self.balance,
            "outliers": outliers,
            "refusal": self.refusal,
            "related": [benefit.to_dict() for benefit in self.benefits],
        }

    def _figures(self) -> dict[str, Any]:
        if self.polynomial:
            return self.polynomial.figures()
        if self.refusal or not isinstance(self.posterior, GaussianProcess):
            return {}
        scatters = self.posterior.scatters()
        figures: dict[str, Any] = {"rmse": scatters.get("run"), "r2_predicted": self.r2_unseen}
        if "block" in scatters:
            figures["variances"] = {name: scatter**2 for name, scatter in scatters.items()}
        return figures


def _interval_of_mean(belief: Belief, runs: int) -> Floats:
    if runs == 1 or np.isnan(belief.run.spreads).any():
        return belief.run.interval()
    draws = Draws(belief, DRAWS_OF_A_MEAN, np.random.default_rng(0))
    means = sum(np.minimum(draws.new_runs(), 1e200) for _ in range(runs)) / runs
    return np.quantile(means, TAILS, axis=0, method="nearest").T


def _chunks(rows: Floats) -> list[Floats]:
    """There is always one, even if it is empty."""
    return [rows[at : at + ROWS_AT_A_TIME] for at in range(0, max(len(rows), 1), ROWS_AT_A_TIME)]
