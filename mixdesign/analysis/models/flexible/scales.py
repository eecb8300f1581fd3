"""How readings lie on the latent scale: through one of several transforms, or between the cuts of grades."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.models.flexible.intervals import FAR, truncate
from mixdesign.analysis.models.links import POWERS, Power
from mixdesign.caching import cached_property
from mixdesign.problem.options import Transform
from mixdesign.region.arrays import Bools, Floats, Ints

FROM_AN_END, FROM_THE_DATA = -0.5, -1.5  # log odds against no transform
SKEW_MARGIN = 0.25  # how far beyond the measurements, in their range, the mild logarithms start
END_MARGIN = 0.03  # the same for a physical end that some measurement is at
STANDARDISING_STEPS = 20
MOST_GAPS = 5  # the grades' widths that are free parameters
UNEVENNESS = 0.35  # the prior's standard deviation of their logarithms
LEAST_GRADE_NOISE = 0.02


class LatentBounds(NamedTuple):
    """Bounds on each run's latent value, as [kernel or 1, link, run]. They are equal for an exact reading."""

    low: Floats
    high: Floats


class LatentScale(Protocol):
    @property
    def parameter_count(self) -> int: ...

    @property
    def exact(self) -> Bools:
        """Which runs give their latent value itself."""

    @property
    def least_noise(self) -> float: ...

    def bounds(self, parameters: Floats) -> LatentBounds: ...

    def log_weights(self, runs: Ints) -> Floats:
        """For each link, its prior odds times the Jacobian of these runs."""


@dataclass(frozen=True, eq=False)
class Transforms:
    """The candidate transforms. Past the measurements each goes on straight, so that no prediction explodes."""

    observed: Observations
    links: list[Power]
    odds: Floats
    parameter_count = 0

    @classmethod
    def of(cls, observed: Observations, ends: tuple[float, float], transform: Transform | None) -> "Transforms":
        links, odds = zip(*_candidates(observed, ends, transform), strict=True)
        return cls(observed, list(links), np.array(odds))

    @property
    def exact(self) -> Bools:
        return np.asarray(self.observed.sides == 0)

    @property
    def least_noise(self) -> float:
        """The latent variance that rounding the readings causes."""
        return float(self.observed.resolution**2 / 12 / (self.observed.y.var() or 1))

    @cached_property
    def _bounds(self) -> LatentBounds:
        levels = np.array([[replace(link, highest=math.inf).forward(self.observed.y) for link in self.links]])
        return _around(levels, self.observed.sides)

    def bounds(self, parameters: Floats) -> LatentBounds:
        return self._bounds

    @cached_property
    def log_slopes(self) -> Floats:
        """[link, run]. A limit has a chance and no density, so it has no Jacobian."""
        return np.where(self.exact, [link.log_slope(self.observed.y) for link in self.links], 0)

    def log_weights(self, runs: Ints) -> Floats:
        return self.odds + self.log_slopes[:, runs].sum(1)


def _around(levels: Floats, sides: Ints) -> LatentBounds:
    return LatentBounds(np.where(sides < 0, -FAR, levels), np.where(sides > 0, FAR, levels))


def _candidates(
    observed: Observations, ends: tuple[float, float], transform: Transform | None
) -> list[tuple[Power, float]]:
    """Each transform to consider, with its log odds."""
    y, sides = observed.y, observed.sides
    plain = Power(lowest=ends[0], highest=ends[1])
    low, high = y.min(), y.max()
    spread = np.ptp(y)
    if not spread:
        scale = (0.3 if sides.any() else 0.1) * abs(float(low)) or 1.0
        return [(replace(plain, centre=float(low), scale=scale), 0.0)]

    def bent(power: float, origin: float, sign: int) -> Power:
        return replace(plain, power=power, origin=origin, sign=sign, turn=float((sign * (y - origin)).max()))

    if transform:
        origin = 0 if low else -1e-9 * spread
        return [(_standardised(bent(POWERS[transform], origin, 1), observed), 0.0)]

    floor, ceiling = ends
    if low - floor < 1e-4 * spread:
        floor -= END_MARGIN * spread
    if ceiling - high < 1e-4 * spread:
        ceiling += END_MARGIN * spread
    links = [(plain, 0.0)]
    for end, last, sign in ((floor, low, 1), (ceiling, high, -1)):
        margin = SKEW_MARGIN + (1 if (sides == -sign).any() else 0)  # values go on past a limit
        links.append((bent(0, last - sign * margin * spread, sign), FROM_THE_DATA))
        if math.isfinite(end):
            links += [(bent(power, end, sign), FROM_AN_END) for power in (0.5, 0)]
    if math.isfinite(ceiling - floor):
        links.append((replace(plain, power=0, origin=floor, span=ceiling - floor), FROM_AN_END))
    return [(_standardised(link, observed), odds) for link, odds in links]


def _standardised(link: Power, observed: Observations) -> Power:
    """With limits, the mean and the spread are those of a censored normal sample, by expectation maximisation."""
    link = link.standardised_on(observed.y)
    limited = observed.sides != 0
    if not limited.any():
        return link
    values = replace(link, highest=math.inf).forward(observed.y)
    low, high = _around(values[limited], observed.sides[limited])
    mean, variance = np.zeros(1), np.ones(1)
    for _ in range(STANDARDISING_STEPS):
        truncation = truncate(mean, variance, low, high)
        values[limited] = mean + variance * truncation.slope
        unknown = (variance - variance**2 * truncation.curvature).sum() / len(values)
        mean, variance = values.mean(keepdims=True), values.var(keepdims=True) + unknown
    return replace(link, centre=link.centre + link.scale * float(mean[0]), scale=link.scale * math.sqrt(variance[0]))


@dataclass(frozen=True, eq=False)
class Cuts:
    """Each grade is an interval. The parameters make their widths uneven; a mean of grades lies in between."""

    observed: Observations
    lowest: int
    highest: int
    least_noise = LEAST_GRADE_NOISE

    @property
    def parameter_count(self) -> int:
        inner_grades = self.highest - self.lowest - 1
        return min(inner_grades, MOST_GAPS) if inner_grades > 1 else 0

    @property
    def exact(self) -> Bools:
        return np.zeros(len(self.observed.y), bool)

    @cached_property
    def _grade_width(self) -> float:
        """Such that the latent values have a spread of about 1. The end grades hold all that lies beyond them."""
        y = self.observed.y
        at_an_end = np.isin(y, (self.lowest, self.highest)).mean()
        return math.sqrt((1 - at_an_end / 3) / max(y.var(), 0.2))

    def cuts(self, parameters: Floats) -> Floats:
        """[kernel, cut], between each grade and the next. The mean of the readings is at 0."""
        inner_grades = self.highest - self.lowest - 1
        widths = np.ones((len(parameters), inner_grades))
        if self.parameter_count:
            parameter_of_grade = np.arange(inner_grades) * self.parameter_count // inner_grades
            widths = np.exp(UNEVENNESS * parameters[:, parameter_of_grade])
        cuts = self._grade_width * np.column_stack([np.zeros(len(parameters)), widths.cumsum(1)])
        return cuts - self._at(cuts, np.array([self.observed.y.mean()]))

    def _at(self, cuts: Floats, grades: Floats) -> Floats:
        """The latent levels of any values. Past the outer cuts the scale goes on evenly."""
        place = grades - self.lowest - 0.5
        inside = np.clip(place, 0, cuts.shape[1] - 1)
        below, above = np.floor(inside).astype(int), np.ceil(inside).astype(int)
        share = inside % 1
        return cuts[:, below] * (1 - share) + cuts[:, above] * share + (place - inside) * self._grade_width

    def bounds(self, parameters: Floats) -> LatentBounds:
        y, sides = self.observed.y, self.observed.sides
        cuts = self.cuts(parameters)
        low = np.where((y <= self.lowest) | (sides < 0), -FAR, self._at(cuts, y - 0.5))
        high = np.where((y >= self.highest) | (sides > 0), FAR, self._at(cuts, y + 0.5))
        return LatentBounds(low[:, None], high[:, None])

    def log_weights(self, runs: Ints) -> Floats:
        return np.zeros(1)
