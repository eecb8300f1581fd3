"""How much each ingredient and factor matters: the change in the prediction along its trace."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mixdesign.analysis.models.posterior import TAILS, Draws
from mixdesign.problem.measures import shares
from mixdesign.region.arrays import NONE, Floats
from mixdesign.region.moving import stretches
from mixdesign.region.traces import POINTS, effect_traces

if TYPE_CHECKING:
    from mixdesign.analysis.fitting.fits import Fit

DRAWS = 9600


class Effect(NamedTuple):
    name: str
    effect: float  # the highest less the lowest prediction along the trace; negative if it mostly falls
    interval: list[float] | None
    start: Floats  # the row at which the first of those two lies
    end: Floats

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
        effects.append(Effect(names[column], change, interval, trace[first], trace[last]))
    return sorted(effects, key=lambda each: -abs(each.effect))


def plain_balance(fit: "Fit") -> int | None:
    """An ingredient that is not the balance yet, though it is most of every run and dwarfs the others."""
    region, problem = fit.space.region, fit.problem
    if region.balance != NONE or len(region.varying) < 3 or problem.base or not len(fit.measured):
        return None
    blends = fit.observed.rows[:, region.varying]
    *_, second, first = np.argsort(blends.mean(0))
    is_plain = blends[:, first].min() >= 0.5 and blends[:, first].mean() >= 2 * blends[:, second].mean()
    return int(region.varying[first]) if is_plain else None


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
    varied = np.flatnonzero(fit.observed.varied).tolist()
    region, reference, stated = fit.space.region, reference_of(fit), shares(fit.problem)
    # An ingredient that is stated as a ratio goes through the range of that ratio.
    ratios = [at for at in varied if at < len(stated) and np.ptp(stated[at].bottom)]
    yield from effect_traces(
        region, reference, fit.observed.rows, (at for at in varied if at not in ratios), fit.support.box()
    )
    blend, settings = np.split(reference, [len(stated)])
    for at in ratios:
        measured = stated[at].of(fit.observed.rows)
        for each in stretches(region, stated, blend, at)[-1:]:
            low, high = np.clip([np.nanmin(measured), np.nanmax(measured)], each.low, each.high)
            if high - low > 1e-6 * high:
                yield at, region.factors.beside(each.blends(blend, np.linspace(low, high, POINTS)), settings)
