"""The factors' settings as columns of an array, and their coding for the model.

A row holds each factor's real value, or the position of its level. The terms multiply coded columns instead: a numeric
factor runs from -1 to 1, and levels get effects coding, with -1 for the last.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mixdesign.caching import cached_property
from mixdesign.problem.process import Factor, Setting, setting_text
from mixdesign.region.arrays import Floats, Ints


def settings_stream() -> np.random.Generator:
    """A random stream apart from the blends' seed of 0, which would tie each run's settings to its blend."""
    return np.random.default_rng(1)


def coded(factor: Factor, values: Floats) -> Floats:
    if not factor.levels:
        return (2 * (values - factor.ends[0]) / factor.width - 1)[:, None]
    last = len(factor.levels) - 1
    is_level = values[:, None] == np.arange(last)
    is_last = values[:, None] == last
    return is_level.astype(float) - is_last


def values_at(factor: Factor, steps: Ints) -> Floats:
    """The values so many steps above the lowest, to 12 digits and without a negative zero."""
    values = factor.ends[0] + factor.stride * steps
    return values.round(11 - math.floor(math.log10(max(map(abs, factor.ends))))) + 0.0


def nodes(factor: Factor) -> tuple[Floats, Floats]:
    """Values and weights that average the product of two terms exactly over the factor."""
    if factor.levels:
        return np.arange(factor.count, dtype=float), np.full(factor.count, 1 / factor.count)
    points, weights = np.polynomial.legendre.leggauss(3)
    return factor.ends[0] + factor.width * (points + 1) / 2, weights / 2


@dataclass(frozen=True)
class Factors:
    each: tuple[Factor, ...] = ()
    first: int = 0  # the first factor's column in a row, which is the number of ingredients

    def __len__(self) -> int:
        return len(self.each)

    def __iter__(self) -> Iterator[Factor]:
        return iter(self.each)

    def settings_in(self, rows: Floats) -> Floats:
        return rows[:, self.first : self.first + len(self)]

    @cached_property
    def spans(self) -> list[range]:
        """Each factor's coded columns."""
        widths = (factor.count - 1 if factor.levels else 1 for factor in self)
        return [range(*ends) for ends in itertools.pairwise(itertools.accumulate(widths, initial=self.first))]

    @property
    def column_names(self) -> list[str]:
        names = []
        for factor in self:
            if factor.levels:
                names += [f"{factor.name}[{setting_text(level)}]" for level in factor.levels[:-1]]
            else:
                names.append(factor.name)
        return names

    @property
    def owners(self) -> list[int]:
        """For each ingredient and coded column, the column of the row that it comes from."""
        return [*range(self.first), *(self.first + at for at, span in enumerate(self.spans) for _ in span)]

    def variables(self, rows: Floats) -> Floats:
        """The proportions and the coded columns."""
        if not self.each:
            return rows
        columns = (coded(factor, values) for factor, values in zip(self, self.settings_in(rows).T, strict=True))
        return np.hstack([rows[:, : self.first], *columns])

    @cached_property
    def inverse_ranges(self) -> Floats:
        """One over each factor's range, to scale distances. Any two levels are a whole range apart."""
        return np.array([1.0 if factor.levels else 1 / factor.width for factor in self])

    @cached_property
    def usual(self) -> tuple[float, ...]:
        """For each factor, the middle setting or the first level."""
        return tuple(
            float(values_at(factor, np.array(0 if factor.levels else (factor.count - 1) // 2))) for factor in self
        )

    def beside(self, blends: Floats, settings: tuple[float, ...] | Floats = ()) -> Floats:
        """Rows of these blends, all with the same settings: by default the usual ones."""
        values = np.array(settings if len(settings) else self.usual)
        return np.hstack([blends, np.tile(values, (len(blends), 1))]) if self.each else blends

    def spread_over(self, blends: Floats) -> Floats:
        """Rows of these blends with uniform settings, the same ones every time."""
        draws = settings_stream().random((len(blends), len(self))).T
        columns = [
            np.floor(draw * factor.count) if factor.levels else factor.ends[0] + draw * factor.width
            for factor, draw in zip(self, draws, strict=True)
        ]
        return np.column_stack([blends, *columns]) if columns else blends

    def landmarks(self, count: int, rng: np.random.Generator) -> Ints:
        """Random combinations of ends, middles and levels, in steps."""
        columns = []
        for factor in self:
            if factor.levels:
                columns.append(rng.integers(factor.count, size=count))
            else:
                ends_and_middle = [0, (factor.count - 1) // 2, factor.count - 1]
                columns.append(rng.choice(ends_and_middle, count, p=[0.4, 0.2, 0.4]))
        return np.array(columns, np.int64).reshape(len(self), count).T

    def values(self, steps: Ints) -> Floats:
        columns = [values_at(factor, column) for factor, column in zip(self, steps.T, strict=True)]
        return np.array(columns).reshape(len(self), len(steps)).T

    def named(self, values: Floats) -> list[Setting]:
        """One run's settings, as in a result file."""
        return [factor.setting_at(value) for factor, value in zip(self, values.tolist(), strict=True)]
