"""How much each ingredient and factor matters: the change in the prediction along its trace."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mixdesign.analysis.posterior import TAILS, Draws
from mixdesign.region.arrays import Floats
from mixdesign.region.traces import piepel_path

if TYPE_CHECKING:
    from mixdesign.analysis.fits import Fit

DRAWS, POINTS = 9600, 41


class Effect(NamedTuple):
    name: str
    effect: float  # the highest less the lowest prediction along the trace; negative if it mostly falls
    interval: list[float] | None
    start: float  # where the first of those two lies, as a proportion or a setting
    end: float

    @property
    def is_sure(self) -> bool:
        return self.interval is not None and (self.interval[0] > 0 or self.interval[1] < 0)


def effects_of(fit: "Fit", names: list[str]) -> list[Effect]:
    """Largest first. What the runs did not vary has none."""
    effects = []
    for column, trace in _traces(fit):
        values = np.clip(fit.value(trace), -1e30, 1e30)
        first, last = sorted((int(values.argmin()), int(values.argmax())))
        first, last = (0, len(trace) - 1) if np.ptp(values) <= 1e-12 * np.abs(values).max() else (first, last)
        belief, interval = fit.at(trace[[first, last]]), None
        if not np.isnan(belief.truth.spreads).any():
            draws = Draws(belief, DRAWS, np.random.default_rng(0))
            draws.pin(0)
            interval = np.quantile(np.diff(np.clip(draws.values(), -1e30, 1e30)), TAILS).tolist()
        change = float(values[last] - values[first])
        effects.append(Effect(names[column], change, interval, *trace[[first, last], column].tolist()))
    return sorted(effects, key=lambda each: -abs(each.effect))


def reference_of(fit: "Fit") -> Floats:
    """The region's typical blend at the usual settings, or if the runs are elsewhere, the middle of theirs."""
    region, typical = fit.space.region, fit.space.typical
    size, (low, high) = len(region.lower), fit.support.box()
    settings = np.clip(typical[size:], low[size:], high[size:])
    if fit.support.holds((typical := np.append(typical[:size], settings))[None])[0]:
        return typical
    blends = fit.observed.as_fitted(fit.observed.rows)[:, :size]
    for middle in (blends.mean(0), *blends[np.argsort(np.abs(blends - blends.mean(0)).sum(1))]):
        if region.contains(middle[None])[0]:
            return np.append(middle, settings)
    return typical


def _traces(fit: "Fit") -> Iterator[tuple[int, Floats]]:
    """Each as far as the region and that column's measurements go."""
    region, reference, (low, high) = fit.space.region, reference_of(fit), fit.support.box()
    size = len(region.lower)
    for column in np.flatnonzero(fit.observed.varied).tolist():
        if column >= size:
            factor = region.factors.each[column - size]
            ends = np.clip([low[column], high[column]], *factor.ends)
            settings = (
                np.unique(fit.observed.rows[:, column]) if factor.levels else np.linspace(ends[0], ends[1], POINTS)
            )
            trace = np.tile(reference, (len(settings), 1))
            trace[:, column] = settings
        else:
            trace = piepel_path(region, reference, column)
            # With choices, the reference may lack this ingredient.
            holding = np.flatnonzero(region.pieces.upper[:, column] > region.pieces.lower[:, column])
            if not len(trace) and len(holding):
                trace = piepel_path(region, np.append(region.pieces.centres[holding[0]], reference[size:]), column)
            if len(trace) > 1:
                ends = np.clip([low[column], high[column]], trace[0, column], trace[-1, column])
                shares = (np.linspace(ends[0], ends[1], POINTS) - trace[0, column]) / np.ptp(trace[:, column])
                trace = trace[0] + np.outer(shares, trace[-1] - trace[0])
        if len(trace) > 1:
            yield column, trace
