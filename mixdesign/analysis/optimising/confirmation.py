"""Judges new runs of one blend against what was predicted before they were made."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mixdesign.analysis.data.measurements import Measurements, Reading, mean_of
from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.models.polynomials.least_squares import REPLICATE_DISTANCE
from mixdesign.region.arrays import Bools, Floats

CONFIRMATION_RUNS = 3


def forecast(fit: Fit, row: Floats, counts: Iterable[int]) -> dict[str, Any]:
    """The prediction, and under `means` the interval for the mean of each of so many runs. It can be stored."""
    means = {str(count): fit.predict(row[None], count).of_first()["prediction"] for count in counts if count > 1}
    kind = {"kind": fit.response.kind} if fit.response.kind else {}
    return fit.predict(row[None]).of_first() | {"means": means, "digits": fit.digits} | kind


class Judgement(NamedTuple):
    runs: int
    mean: Reading | None
    interval: list[float | None] | None
    of_the_mean: bool  # whether the interval is for the mean of the runs, or for each run
    missed: list[Reading]

    @property
    def confirmed(self) -> bool | None:
        return None if self.interval is None else not self.missed

    def to_dict(self) -> dict[str, Any]:
        mean = self.mean.value if self.mean and not self.mean.side else None
        return {"runs": self.runs, "mean": mean, "interval": self.interval, "confirmed": self.confirmed}


def judge(expected: Mapping[str, Any], results: Sequence[Reading]) -> Judgement:
    """Judge several runs by their mean, which is the sharper test, if the stored forecast has an interval for it."""
    mean = mean_of(results)
    of_mean = expected.get("means", {}).get(str(len(results))) if mean else None
    low, high = of_mean or expected["prediction"] or (None, None)
    judged = [mean] if mean and of_mean else results
    missed = [reading for reading in judged if reading.is_below(low) or reading.is_above(high)]
    interval = [low, high] if expected["prediction"] else None
    return Judgement(len(results), mean, interval, bool(of_mean), missed)


class BlendForecast(NamedTuple):
    """The predictions for one given blend, with any results that it has."""

    row: Floats
    predictions: dict[str, dict[str, Any]]
    results: dict[str, list[Reading]]
    inside_region: bool
    near_the_runs: bool

    def to_dict(self, analysis: Analysis) -> dict[str, Any]:
        size = len(analysis.problem.names)
        return {
            "proportions": self.row[:size].tolist(),
            "settings": analysis.space.region.factors.named(self.row[size:]),
            "inside_region": self.inside_region,
            "near_the_runs": self.near_the_runs,
            "predictions": {
                name: {key: prediction[key] for key in ("value", "confidence", "prediction")}
                for name, prediction in self.predictions.items()
            },
            "confirmation": {
                name: judge(self.predictions[name], results).to_dict() for name, results in self.results.items()
            },
        }


def forecasts(analysis: Analysis, given: Measurements) -> list[BlendForecast]:
    """A forecast for each different blend and settings. Rows that differ only by weighing errors are one blend."""
    rows = given.rows[:, : len(analysis.space.region.scales)]
    close = analysis.space.region.distances(rows) < REPLICATE_DISTANCE
    remaining = np.ones(len(rows), bool)
    by_blend = []
    for first in range(len(rows)):
        if not remaining[first]:
            continue
        # Blends that have no results are asked about one by one, however alike they are.
        runs = remaining & close[first] & given.measured if given.measured[first] else np.arange(len(rows)) == first
        remaining &= ~runs
        by_blend.append(_forecast_of_blend(analysis, rows[runs].mean(0).round(12), given, runs))
    return by_blend


def _forecast_of_blend(analysis: Analysis, row: Floats, given: Measurements, runs: Bools) -> BlendForecast:
    results: dict[str, list[Reading]] = {}
    for name, values in given.values.items():
        measured = np.flatnonzero(runs & ~np.isnan(values)).tolist()
        if measured and name in analysis.predictors:
            results[name] = [given.reading(name, run) for run in measured]
    predictions = {}
    for name, predictor in analysis.predictors.items():
        if isinstance(predictor, Fit):
            predictions[name] = forecast(predictor, row, [len(results.get(name, ()))])
        else:
            predictions[name] = predictor.predict(row[None]).of_first()
    return BlendForecast(
        row,
        predictions,
        results,
        inside_region=bool(analysis.allows(row[None])[0]),
        near_the_runs=bool(analysis.supports(row[None])[0]),
    )
