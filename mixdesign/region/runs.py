"""`Runs`: an array of runs with their replicates, as every layer outside the search holds them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mixdesign.problem.parts import Point
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.factors import Factors


@dataclass(frozen=True, eq=False)
class Runs:
    """A run is a row: its proportions, a value for each factor, and last, if the problem has blocks, its block.

    New runs' blocks count from 1, and those of runs already made down from -1. A point without a block has 0.
    The search holds the same rows in whole numbers: see `Lattice.runs`.
    """

    rows: Floats
    replicates: Ints
    factors: Factors

    @classmethod
    def of_points(cls, points: Collection[Point], problem: Problem) -> Self:
        factors = Factors(problem.factors, len(problem.names))
        rows = []
        for point in points:
            settings = zip(factors, point.settings or (), strict=True)
            row = [*point.proportions, *(factor.value_of(setting) for factor, setting in settings)]
            if problem.blocks:
                row.append(point.block or 0)
            rows.append(row)
        columns = factors.first + len(factors)
        if problem.blocks:
            columns += 1
        shaped = np.array(rows, float).reshape(-1, columns)
        return cls(shaped, np.array([point.replicates for point in points], np.int64), factors)

    @classmethod
    def done_in(cls, problem: Problem) -> Self:
        done = cls.of_points(problem.done, problem)
        if done.is_blocked:
            done.rows[:, -1] = -1 - np.unique(done.blocks, return_inverse=True)[1]
        return done

    @classmethod
    def once_each(cls, rows: Floats, factors: Factors) -> Self:
        return cls(rows, np.ones(len(rows), np.int64), factors)

    def __len__(self) -> int:
        return len(self.rows)

    def __add__(self, other: Self) -> Self:
        replicates = np.concatenate([self.replicates, other.replicates])
        return replace(self, rows=np.vstack([self.rows, other.rows]), replicates=replicates)

    @property
    def blends(self) -> Floats:
        return self.rows[:, : self.factors.first]

    @property
    def settings(self) -> Floats:
        return self.factors.settings_in(self.rows)

    @property
    def is_blocked(self) -> bool:
        return self.rows.shape[1] > self.factors.first + len(self.factors)

    @property
    def blocks(self) -> Ints:
        if not self.is_blocked:
            return np.zeros(len(self.rows), np.int64)
        return self.rows[:, -1].astype(np.int64)

    @property
    def treatments(self) -> Floats:
        """Each row's settings and its blend, scaled to add up to 1."""
        return np.hstack([self.blends / self.blends.sum(1, keepdims=True), self.settings])

    @property
    def count(self) -> int:
        """The number of runs, with replicates."""
        return int(self.replicates.sum())

    def by_blend(self) -> tuple[Floats, Ints]:
        """The different blends, and the runs of each."""
        merged = replace(self, rows=self.blends).merged()
        return merged.rows, merged.replicates

    def merged(self) -> Self:
        """Equal rows as one with more replicates, in the order of their first appearance."""
        totals: dict[tuple[float, ...], int] = {}
        for row, replicates in zip(map(tuple, self.rows.tolist()), self.replicates.tolist(), strict=True):
            totals[row] = totals.get(row, 0) + replicates
        rows = np.array(list(totals), float).reshape(-1, self.rows.shape[1])
        return replace(self, rows=rows, replicates=np.array(list(totals.values()), np.int64))

    def to_points(self) -> list[dict[str, Any]]:
        """The runs as the points of a result file."""
        parts = zip(self.blends.tolist(), self.replicates.tolist(), self.settings, self.blocks.tolist(), strict=True)
        points = []
        for blend, count, settings, block in parts:
            point = {"proportions": blend, "replicates": count}
            if self.factors:
                point["settings"] = self.factors.named(settings)
            if block:
                point["block"] = block
            points.append(point)
        return points
