"""Responses that are known without measuring: the cost, a content, and the change from the control."""

from dataclasses import dataclass, replace

import numpy as np

from mixdesign.analysis.data.measurements import Measurements, Reading
from mixdesign.analysis.fitting.control import ChangeFromControl, Reference, with_absolute_limits
from mixdesign.analysis.fitting.fits import MOST_DIGITS, Prediction, digits_for
from mixdesign.caching import cached_property
from mixdesign.model.space import Space
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.measures import Measure, content
from mixdesign.problem.records import Problem
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Floats
from mixdesign.region.control import control_row


@dataclass(frozen=True, eq=False)
class Computed:
    """A response whose value follows from the blend. It predicts like a `Fit`, but without doubt."""

    response: Response
    measure: Measure | ChangeFromControl
    measured: Floats
    of_control: float | None = None  # if there is a control, and its value is known
    reference: Reference | None = None  # if its limits came from that

    @property
    def with_absolute_limits(self) -> "Computed":
        """Itself, since `compute` has made its limits absolute."""
        return self

    @cached_property
    def digits(self) -> int:
        known = self.measured[~np.isnan(self.measured)]
        spread = float(np.ptp(known)) if len(known) else 0.0
        varies = spread > 1e-9 * np.abs(known).max(initial=0)
        return digits_for(known, spread / 100 if varies else 0)

    def prediction_words(self, value: float) -> str:
        return phrases.number(value, self.digits)

    def reading_words(self, reading: Reading) -> str:
        return self.prediction_words(reading.value)

    def value(self, rows: Floats) -> Floats:
        return np.nan_to_num(self.measure.of(rows))

    def predict(self, rows: Floats, runs: int = 1) -> Prediction:
        exact = np.outer(self.value(rows), [1, 1])
        return Prediction(self.value(rows), exact, exact)

    def value_and_chance(self, rows: Floats, low: float, high: float) -> tuple[Floats, Floats]:
        values = self.value(rows)
        return values, np.where((values > low) & (values <= high), 1.0, 0.0)


def compute(problem: Problem, space: Space, response: Response, data: Measurements) -> Computed:
    measure: Measure | ChangeFromControl
    unknown: list[int] = []  # the ingredients whose part in it is not known
    if response.from_prices:
        measure = _cost(problem, space, response)
        # The cost of a run that held a dropped ingredient without a price is not known.
        unknown = [at for at, item in enumerate(problem.ingredients) if item.price is None and not item.upper]
    elif response.from_control:
        measure = _change(problem, response)
    else:
        measure = _content(problem, response)
    rows = data.rows if len(data.rows) else space.geometry.outline  # without runs, its range is that of the region
    computed = Computed(response, measure, np.where(rows[:, unknown].any(1), np.nan, measure.of(rows)))
    if problem.control is None:
        return computed
    row = control_row(problem)
    unpriced = [problem.names[at] for at in unknown if row[at]]
    if unpriced:
        if response.against_control:
            raise ProblemError(f"The control's cost needs a price for {phrases.listing(unpriced)}. Enter it.")
        return computed
    value = float(computed.value(row[None])[0])
    if not response.against_control:
        return replace(computed, of_control=value)
    absolute = with_absolute_limits(response, value, MOST_DIGITS)
    return replace(computed, response=absolute, of_control=value, reference=Reference(row, value, response))


def _cost(problem: Problem, space: Space, response: Response) -> Measure:
    varying = (problem.ingredients[at] for at in space.region.varying)
    unpriced = [item.name for item in varying if item.price is None]
    if unpriced:
        raise ProblemError(
            f"{response.name} needs a price for {phrases.listing(unpriced)}. Enter one, even if it is 0."
        )
    prices = np.array([item.price or 0.0 for item in problem.ingredients])
    amount = problem.batch_size if problem.has_free_total else 1
    return Measure(response.name, "", prices * amount, np.ones(len(prices)))


def _change(problem: Problem, response: Response) -> ChangeFromControl:
    in_percent = response.unit == "%"
    if not in_percent:
        _check_is_a_share(response)
    return ChangeFromControl(control_row(problem)[: len(problem.names)], 100 if in_percent else 1)


def _content(problem: Problem, response: Response) -> Measure:
    measure = content(problem, response.name)
    if measure.unit != "%" or response.unit == "%":
        return measure
    if response.against_control != "ratio":
        _check_is_a_share(response)
    return measure._replace(top=measure.top / 100)


def _check_is_a_share(response: Response) -> None:
    for end in (response.low, response.target, response.high):
        if end is not None and end > 1:
            raise ProblemError(
                f"{response.name} is a share, so it never reaches {end:g}. Write {end:g}% if you mean percent."
            )
