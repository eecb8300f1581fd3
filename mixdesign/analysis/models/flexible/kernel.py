"""The flexible model's kernel and its priors: how alike the response is expected to be at two runs.

    k(x, x') = level + linear * G + pairs * G^2 + curves * sum_j w_j M(v_j - v'_j) + joint * M(|u - u'|_w / length)

Here u are the standardised columns, v the same on a logarithmic scale, G = sum_j w_j u_j u'_j, and M is Matérn's 3/2.
One relevance w_j for each ingredient or factor scales all four parts, so that pairs of idle ingredients are idle.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.data.observations import Observations
from mixdesign.region.arrays import Floats, Ints

LEVEL = 4.0  # the variance of the constant, for a response with variance 1
CURVE_LENGTH = 1.25  # in standard deviations of a column
FIRST_SHARE = 0.1  # the logarithmic scale is ln(t + this), for t from 0 to 1 over the runs
BELOW = 4  # below the runs that scale goes on without a kink, but flattens so many times as fast
STRAIGHT = 0.25  # so far past the runs, in ranges, distance counts in full; beyond that only by its logarithm
LEAST_SPREAD = 0.25  # of its range, or a column that is nearly always the same would make its rare values enormous


class KernelPrior(NamedTuple):
    """The mean and the standard deviation of a normal prior. Sizes are the logarithms of standard deviations."""

    linear: tuple[float, float] = (-0.6, 0.8)
    pairs: tuple[float, float] = (-2.1, 1.1)
    curves: tuple[float, float] = (-1.4, 1.0)
    joint: tuple[float, float] = (-0.7, 1.0)
    noise: tuple[float, float] = (-1.5, 1.0)
    length: tuple[float, float] = (0.2, 0.6)
    block: tuple[float, float] = (-1.2, 1.0)
    bend: tuple[float, float] = (0.4, 0.6)  # how far u is moved towards v, cut to between 0 and 1


PRIOR = KernelPrior()
RELEVANCE = 0.75  # the prior's standard deviation of the logarithm of each column's size


class Coded(NamedTuple):
    """Rows in the kernel's standardised columns, on both scales."""

    plain: Floats
    logarithmic: Floats

    def part(self, rows: Ints | slice) -> "Coded":
        return Coded(self.plain[rows], self.logarithmic[rows])


def _scales(shares: Floats) -> Floats:
    """Positions in the runs' range, on the plain and on the logarithmic scale."""
    near = np.clip(shares, -STRAIGHT, 1 + STRAIGHT)
    t = near + np.sign(shares - near) * np.log1p(2 * np.abs(shares - near)) / 2
    bent = np.log1p(np.maximum(t, 0) / FIRST_SHARE) - np.log1p(-BELOW * np.minimum(t, 0) / FIRST_SHARE) / BELOW
    return np.array([t, bent / math.log1p(1 / FIRST_SHARE)])


@dataclass(frozen=True, eq=False)
class Coding:
    """A column for each ingredient and numeric factor that the runs varied, and for each level of the other factors."""

    sources: Ints  # the position in a treatment that each column comes from
    levels: Floats  # the one that a column marks, or NaN
    lowest: Floats
    widths: Floats
    means: Floats  # [plain or logarithmic, column]
    spreads: Floats

    @classmethod
    def of(cls, observed: Observations, treatments: Floats) -> "Coding":
        counts = [0] * observed.factors.first + [len(factor.levels or ()) for factor in observed.factors]
        columns: list[tuple[int, float]] = []
        for at in np.flatnonzero(observed.varied).tolist():
            if counts[at]:
                columns += [(at, level) for level in range(counts[at])]
            else:
                columns.append((at, math.nan))
        sources = np.array([at for at, _ in columns], np.int64)
        levels = np.array([level for _, level in columns], float)

        numeric = np.isnan(levels)
        values = treatments[:, sources]
        lowest = np.where(numeric, values.min(0), 0)
        widths = np.where(numeric, np.maximum(np.ptp(values, axis=0), 1e-12), 1)
        scaled = _scales(np.where(numeric, (values - lowest) / widths, values == levels))
        return cls(sources, levels, lowest, widths, scaled.mean(1), np.maximum(scaled.std(1), LEAST_SPREAD))

    def code(self, treatments: Floats) -> Coded:
        values = treatments[:, self.sources]
        scaled = _scales(np.where(np.isnan(self.levels), (values - self.lowest) / self.widths, values == self.levels))
        return Coded(*((scaled - self.means[:, None]) / self.spreads[:, None]))

    @property
    def parameter_count(self) -> int:
        return len(PRIOR) + len(np.unique(self.sources))


def _matern(distances: Floats) -> Floats:
    """(1 + r) exp(-r), where r is the root of 3 times the distance. It overwrites them."""
    distances *= -math.sqrt(3)
    values = np.exp(distances)
    values *= np.subtract(1, distances, out=distances)
    return values


def curves_between(first: Coded, second: Coded) -> Floats:
    """M(v_j - v'_j) as [column, pair of rows]. It is the same for every kernel."""
    gaps = np.abs(first.logarithmic.T[:, :, None] - second.logarithmic.T[:, None]) / CURVE_LENGTH
    return _matern(gaps).reshape(len(gaps), len(first.plain) * len(second.plain))


class Kernels(NamedTuple):
    """Several at once: each field has a row for each. The sizes are variances."""

    linear: Floats
    pairs: Floats
    curves: Floats
    joint: Floats
    noise: Floats
    length: Floats  # squared
    block: Floats
    bend: Floats
    relevances: Floats  # they add up to 1

    @classmethod
    def of(cls, scores: Floats, coding: Coding) -> "Kernels":
        """From parameters that are standard normal under the prior."""
        means, spreads = np.array(PRIOR).T
        *sizes, bend = (means + spreads * scores[:, : len(PRIOR)]).T[:, :, None]
        _, owners, counts = np.unique(coding.sources, return_inverse=True, return_counts=True)
        weights = np.exp(2 * RELEVANCE * scores[:, len(PRIOR) + owners]) / counts[owners]
        variances = np.exp(2 * np.array(sizes))
        relevances = weights / weights.sum(1, keepdims=True)
        return cls._make([*variances, np.clip(bend, 0, 1), relevances])

    def scaled(self, surface: Floats, scatter: Floats) -> "Kernels":
        """With these shares of the surface's variance, and of that of the runs and the blocks."""
        return self._replace(
            linear=surface * self.linear,
            pairs=surface * self.pairs,
            curves=surface * self.curves,
            joint=surface * self.joint,
            noise=scatter * self.noise,
            block=scatter * self.block,
        )

    def features(self, coded: Coded) -> Floats:
        """The root of w times u, as [kernel, row, column]."""
        bent = coded.plain + self.bend[:, :, None] * (coded.logarithmic - coded.plain)
        return bent * np.sqrt(self.relevances)[:, None]

    def variances(self, coded: Coded) -> Floats:
        g = (self.features(coded) ** 2).sum(2)
        return LEVEL + g * (self.linear + self.pairs * g) + self.curves * self.relevances.sum(1)[:, None] + self.joint

    def between(self, first: Coded, second: Coded, curves: Floats | None = None) -> Floats:
        """[kernel, first, second]. It works in place, since this is where a fit spends its time."""
        a, b = self.features(first), self.features(second)
        g = a @ b.transpose(0, 2, 1)
        squares = np.einsum("kij,kij->ki", a, a)[:, :, None] / 2 - g
        squares += np.einsum("kij,kij->ki", b, b)[:, None] / 2
        squares *= 2 / self.length[:, :, None]
        total = _matern(np.sqrt(np.abs(squares, out=squares), out=squares))
        total *= self.joint[:, :, None]
        trend = np.multiply(g, self.pairs[:, :, None], out=squares)
        trend += self.linear[:, :, None]
        trend *= g
        total += trend
        curves = curves_between(first, second) if curves is None else curves
        total += ((self.curves * self.relevances) @ curves).reshape(g.shape)
        total += LEVEL
        return total
