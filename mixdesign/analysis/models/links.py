"""The scales on which a response is modelled. Every link rises, so that quantiles carry over."""

import math
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from scipy.special import expit, ndtr

from mixdesign.caching import cached_property
from mixdesign.problem.options import Transform
from mixdesign.region.arrays import Floats

POWERS: dict[Transform | None, float] = {None: 1.0, "sqrt": 0.5, "log": 0.0, "inverse": -1.0}
TINY = 1e-300


class Link(Protocol):
    def forward(self, values: Floats) -> Floats:
        """The latent level below which the response is at most this."""

    def back(self, latent: Floats) -> Floats: ...


@dataclass(frozen=True)
class Power:
    """The latent value is (sign * g(t) - centre) / scale, where t = sign * (y - origin) and g(t) = t^power / power.

    At power 0, g is the logarithm, or the logit of t / span if there is a span. Past t = turn, g goes on straight.
    """

    power: float = 1.0
    origin: float = 0.0
    sign: float = 1.0
    turn: float = math.inf
    span: float = math.inf
    centre: float = 0.0
    scale: float = 1.0
    lowest: float = -math.inf
    highest: float = math.inf

    def standardised_on(self, values: Floats) -> Self:
        latent = self.sign * self.raised(self.sign * (values - self.origin))
        return replace(self, centre=float(latent.mean()), scale=float(latent.std()))

    def raised(self, t: Floats) -> Floats:
        """g(t)."""
        if self.power == 1:
            return t
        if self.span < math.inf:
            return np.log(np.maximum(t, TINY)) - np.log(np.maximum(self.span - t, TINY))
        bent = np.clip(t, TINY, self.turn)
        straight = np.maximum(t - self.turn, 0) * self.turn ** (self.power - 1)
        return (bent**self.power / self.power if self.power else np.log(bent)) + straight

    def log_slope(self, values: Floats) -> Floats:
        """The logarithm of the latent value's slope against the response."""
        t = self.sign * (values - self.origin)
        slope = np.ones(len(t)) if self.power == 1 else np.minimum(t, self.turn) ** (self.power - 1)
        return np.log((slope + 1 / (self.span - t)) / self.scale)

    def forward(self, values: Floats) -> Floats:
        t = self.sign * (values - self.origin)
        latent = (self.sign * self.raised(t) - self.centre) / self.scale
        latent = np.where((t < 0) & (self.power != 1), -self.sign * np.inf, latent)
        return np.where(values < self.lowest, -np.inf, np.where(values >= self.highest, np.inf, latent))

    def back(self, latent: Floats) -> Floats:
        """The response at these latent values. It is infinite where an inverse has no value."""
        g = self.sign * (latent * self.scale + self.centre)
        if self.power == 1:
            t = g
        elif self.span < math.inf:
            t = self.span * expit(g)
        elif self.turn < math.inf:
            knee = float(self.raised(np.array(self.turn)))
            t = self._lowered(np.minimum(g, knee)) + np.maximum(g - knee, 0) * self.turn ** (1 - self.power)
        else:
            t = self._lowered(g)
        return np.clip(self.origin + self.sign * t, self.lowest, self.highest)

    def _lowered(self, g: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return np.maximum(self.power * g, 0) ** (1 / self.power) if self.power else np.exp(g)


def _for_each(per_component: Floats, latent: Floats) -> Floats:
    """One value for each component, shaped to broadcast along the first axis of `latent`."""
    return per_component.reshape(-1, *[1] * (latent.ndim - 1))


@dataclass(frozen=True, eq=False)
class Grade:
    """One run's grade. It serves all components at once, which lie along the first axis of its arguments."""

    lowest: int
    cuts: Floats  # [component, cut]

    def forward(self, values: Floats) -> Floats:
        edges = np.pad(self.cuts, ((0, 0), (1, 1)))
        edges[:, 0], edges[:, -1] = -np.inf, np.inf
        above = np.clip(np.floor(np.nan_to_num(values)) - self.lowest + 1, 0, edges.shape[1] - 1).astype(np.int64)
        return np.take_along_axis(edges, above.reshape(len(edges), -1), 1).reshape(values.shape)

    def back(self, latent: Floats) -> Floats:
        return self.lowest + np.sum([latent > _for_each(cut, latent) for cut in self.cuts.T], axis=0, dtype=float)


@dataclass(frozen=True, eq=False)
class ExpectedGrade:
    """The mean of many runs' grades, for all components at once. For pass or fail it is the chance of a pass."""

    lowest: int
    cuts: Floats
    spreads: Floats  # of a run's latent value, for each component

    def given(self, centres: Floats, spreads: Floats) -> Floats:
        """The expected grade, for latent values that are normal."""
        grade = np.full(centres.shape, float(self.lowest))
        for cut in self.cuts.T:
            grade += ndtr((centres - _for_each(cut, centres)) / spreads)
        return grade

    def back(self, latent: Floats) -> Floats:
        return self.given(latent, _for_each(self.spreads, latent))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Latent values that are dense around each cut, and their expected grades."""
        near = self.cuts[:, :, None] + self.spreads[:, :, None] * np.linspace(-7.5, 7.5, 151)
        latent = np.sort(near.reshape(len(near), -1), axis=1)[:, :: 1 + self.cuts.shape[1] // 10]
        return latent, self.back(latent)

    def forward(self, values: Floats) -> Floats:
        parts = zip(values, *self._table, strict=True)
        return np.array([np.interp(wanted, grades, latent, -np.inf, np.inf) for wanted, latent, grades in parts])
