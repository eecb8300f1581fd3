"""Forecasts for runs that have their early readings, and await a later one."""

from typing import Any, NamedTuple

import numpy as np

from mixdesign.analysis.data.measurements import Measurements
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.models.flexible.gaussian_process import GaussianProcess


class AwaitedResult(NamedTuple):
    run: int  # from 1
    value: float
    low: float  # of the 95 % interval for the reading
    high: float

    def to_dict(self) -> dict[str, Any]:
        return {"run": self.run, "value": self.value, "prediction": [self.low, self.high]}


def awaited_results(fit: Fit, data: Measurements) -> list[AwaitedResult]:
    """For each run that lacks this response, and has a reading that the response learns from."""
    has_a_reading = np.zeros(len(data.rows), bool)
    for benefit in fit.benefits:
        if benefit.is_used and not benefit.related.is_a_study:
            has_a_reading[benefit.related.observed.positions] = True
    runs = np.flatnonzero(has_a_reading & data.awaits(fit.response.name))
    if not len(runs):
        return []
    process = fit.posterior
    if not isinstance(process, GaussianProcess):
        return []
    belief = process.forecast(fit.observed.as_fitted(data.rows[runs]), runs)
    intervals = belief.run.interval()
    if fit.response.value_kind.is_graded:
        intervals = intervals.round()  # bisection stops a hair past each grade
    rows = zip((runs + 1).tolist(), process.value_in(belief).tolist(), intervals.tolist(), strict=True)
    return [AwaitedResult(run, value, low, high) for run, value, (low, high) in rows]
