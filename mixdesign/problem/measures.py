"""What is said of a blend in the user's own terms. Each is one weighted sum of the proportions over another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mixdesign.problem import phrases, units
from mixdesign.problem.records import Problem

Floats = NDArray[np.float64]


class Measure(NamedTuple):
    name: str
    unit: str
    top: Floats
    bottom: Floats

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def of(self, rows: Floats) -> Floats:
        """NaN where the divisor is 0. Any settings after the proportions are ignored."""
        blends = rows[..., : len(self.top)]
        bottoms = blends @ self.bottom
        return np.asarray(blends @ self.top / np.where(bottoms > 1e-14, bottoms, np.nan))

    def words(self, value: float, digits: int = 4) -> str:
        return f"{phrases.number(value, digits)} {self.unit}".strip()


def shares(problem: Problem) -> list[Measure]:
    """Each ingredient, in the unit of its bounds."""
    unit, whole, size = "%", 100.0, len(problem.names)
    if problem.stated_in == "amount":
        whole = units.convert(problem.batch_size, problem.unit, unit := units.bench_unit(problem.unit))
    return [
        Measure(name, unit, whole * own, np.ones(size)) for name, own in zip(problem.names, np.eye(size), strict=True)
    ]


def values_of(measures: Sequence[Measure], rows: Floats) -> Floats:
    """[row, measure]"""
    return np.array([measure.of(rows) for measure in measures]).reshape(len(measures), len(rows)).T
