"""New runs of one blend, judged against what was predicted before they were made."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mixdesign.analysis.data.measurements import Measurements, Reading, mean_of
from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.models.polynomials.least_squares import REPLICATE_DISTANCE
from mixdesign.region.arrays import Floats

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
    of_the_mean: bool  # whether the interval is; otherwise it is for each run
    missed: list[Reading]

    @property
    def confirmed(self) -> bool | None:
        return None if self.interval is None else not self.missed

    def to_dict(self) -> dict[str, Any]:
        mean = self.mean.value if self.mean and not self.mean.side else None
        return {"runs": self.runs, "mean": mean, "interval": self.interval, "confirmed": self.confirmed}


def judge(expected: Mapping[str, Any], results: Sequence[Reading]) -> Judgement:
    """Several runs by their mean, which is the sharper test. A stored forecast may have no interval for that."""
    mean = mean_of(results)
    of_mean = expected.get("means", {}).get(str(len(results))) if mean else None
    low, high = interval = of_mean or expected["prediction"] or (None, None)
    judged = [mean] if mean and of_mean else results
    missed = [x for x in judged if x.is_below(low) or x.is_above(high)]
    return Judgement(len(results), mean, expected["prediction"] and list(interval), bool(of_mean), missed)


class Forecast(NamedTuple):
    """For one given blend, with any results that it has."""

    row: Floats
    predictions: dict[str, dict[str, Any]]
    results: dict[str, list[Reading]]
    inside_region: bool
    near_the_runs: bool

    def to_dict(self, analysis: Analysis) -> dict[str, Any]:
        size, judged = len(analysis.problem.names), {x: judge(self.predictions[x], y) for x, y in self.results.items()}
        return {
            "proportions": self.row[:size].tolist(),
            "settings": analysis.space.region.factors.named(self.row[size:]),
            "inside_region": self.inside_region,
            "near_the_runs": self.near_the_runs,
            "predictions": {
                name: {key: found[key] for key in ("value", "confidence", "prediction")}
                for name, found in self.predictions.items()
            },
            "confirmation": {name: found.to_dict() for name, found in judged.items()},
        }


def forecasts(analysis: Analysis, given: Measurements) -> list[Forecast]:
    """For each different blend and settings. Rows that differ only as weighings do are runs of one."""
    rows, found = given.rows[:, : len(analysis.space.region.scales)], []
    close, left = analysis.space.region.distances(rows) < REPLICATE_DISTANCE, np.ones(len(rows), bool)
    for first in (at for at in range(len(rows)) if left[at]):
        # Blends that have no results are asked about one by one, however alike they are.
        own = left & close[first] & given.measured if given.measured[first] else np.arange(len(rows)) == first
        left &= ~own
        row, results = rows[own].mean(0).round(12), dict[str, list[Reading]]()
        for name, values in given.values.items():
            runs = np.flatnonzero(own & ~np.isnan(values)).tolist()
            if runs and name in analysis.predictors:
                results[name] = [given.reading(name, run) for run in runs]
        predictions = {
            name: forecast(each, row, [len(results.get(name, ()))])
            if isinstance(each, Fit)
            else each.predict(row[None]).of_first()
            for name, each in analysis.predictors.items()
        }
        places = (bool(test(row[None])[0]) for test in (analysis.allows, analysis.supports))
        found.append(Forecast(row, predictions, results, *places))
    return found
