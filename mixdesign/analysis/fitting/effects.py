"""How much each ingredient and factor matters: the change in the prediction along its trace."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.data.support import Support
from mixdesign.analysis.models.posterior import TAILS, Belief, Draws
from mixdesign.model.space import Space
from mixdesign.problem.measures import shares
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import NONE, Floats
from mixdesign.region.moving import stretches
from mixdesign.region.traces import POINTS, effect_traces

DRAWS = 9600


class FittedResponse(Protocol):
    """What effects need of a `Fit`."""

    @property
    def problem(self) -> Problem: ...

    @property
    def space(self) -> Space: ...

    @property
    def observed(self) -> Observations: ...

    @property
    def support(self) -> Support: ...

    def value(self, rows: Floats) -> Floats: ...

    def at(self, rows: Floats) -> Belief: ...


class Effect(NamedTuple):
    name: str
    effect: float  # the highest less the lowest prediction along the trace; negative if it mostly falls
    interval: list[float] | None
    start: Floats  # the row at which the first of those two lies
    end: Floats

    @property
    def is_sure(self) -> bool:
        return self.interval is not None and (self.interval[0] > 0 or self.interval[1] < 0)


def effects_of(fit: FittedResponse, names: list[str]) -> list[Effect]:
    """The effect of each column that the runs varied, largest first."""
    effects = [_effect_along(fit, names[column], trace) for column, trace in _traces(fit)]
    return sorted(effects, key=lambda effect: -abs(effect.effect))


def _effect_along(fit: FittedResponse, name: str, trace: Floats) -> Effect:
    values = np.clip(fit.value(trace), -1e30, 1e30)
    is_flat = np.ptp(values) <= 1e-12 * np.abs(values).max()
    if is_flat:
        first, last = 0, len(trace) - 1
    else:
        first, last = sorted((int(values.argmin()), int(values.argmax())))

    belief = fit.at(trace[[first, last]])
    interval = None
    if not np.isnan(belief.truth.spreads).any():
        draws = Draws(belief, DRAWS, np.random.default_rng(0))
        draws.pin(0)
        interval = np.quantile(np.diff(np.clip(draws.values(), -1e30, 1e30)), TAILS).tolist()
    return Effect(name, float(values[last] - values[first]), interval, trace[first], trace[last])


def suggested_balance(fit: FittedResponse) -> int | None:
    """An ingredient that is not the balance yet, though it is most of every run and dwarfs the others."""
    region, problem = fit.space.region, fit.problem
    if region.balance != NONE or len(region.varying) < 3 or problem.base or not len(fit.observed.y):
        return None
    blends = fit.observed.rows[:, region.varying]
    *_, second, first = np.argsort(blends.mean(0))
    is_plain = blends[:, first].min() >= 0.5 and blends[:, first].mean() >= 2 * blends[:, second].mean()
    return int(region.varying[first]) if is_plain else None


def reference_of(fit: FittedResponse) -> Floats:
    """The region's typical blend at the usual settings, or if the runs are elsewhere, the middle of theirs."""
    region, typical = fit.space.region, fit.space.typical
    size = len(region.lower)
    low, high = fit.support.box()
    settings = np.clip(typical[size:], low[size:], high[size:])
    typical = np.append(typical[:size], settings)
    if fit.support.holds(typical[None])[0]:
        return typical
    blends = fit.observed.as_fitted(fit.observed.rows)[:, :size]
    nearest_first = blends[np.argsort(np.abs(blends - blends.mean(0)).sum(1))]
    for middle in (blends.mean(0), *nearest_first):
        if region.contains(middle[None])[0]:
            return np.append(middle, settings)
    return typical


def _traces(fit: FittedResponse) -> Iterator[tuple[int, Floats]]:
    """Each varied column, with the rows along which it moves away from the reference."""
    region = fit.space.region
    reference = reference_of(fit)
    stated = shares(fit.problem)
    varied = np.flatnonzero(fit.observed.varied).tolist()
    # An ingredient that is stated as a ratio goes through the range of that ratio.
    ratios = [at for at in varied if at < len(stated) and np.ptp(stated[at].bottom)]
    others = [at for at in varied if at not in ratios]
    yield from effect_traces(region, reference, fit.observed.rows, others, fit.support.box())

    blend, settings = np.split(reference, [len(stated)])
    for at in ratios:
        measured = stated[at].of(fit.observed.rows)
        reachable = stretches(region, stated, blend, at)
        if not reachable:
            continue
        stretch = reachable[-1]
        low, high = np.clip([np.nanmin(measured), np.nanmax(measured)], stretch.low, stretch.high)
        if high - low > 1e-6 * high:
            yield at, region.factors.beside(stretch.blends(blend, np.linspace(low, high, POINTS)), settings)
