"""One convex set of blends, of any dimension."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.linalg import null_space

from mixdesign.caching import cached_property
from mixdesign.region.arrays import Bools, Floats, Ints
from mixdesign.region.rules import TOLERANCE

TIGHT = 1e-11


@dataclass(frozen=True, eq=False)
class Polytope:
    """lower <= blend <= upper, rows @ blend <= limits and flats @ blend == levels, where every bound can be reached.

    Blends always list every ingredient. One that cannot vary has lower == upper.
    """

    lower: Floats
    upper: Floats
    rows: Floats
    limits: Floats
    flats: Floats  # independent of each other, and of the total
    levels: Floats
    centre: Floats  # some blend that is on no wall

    @classmethod
    def around(cls, centre: Floats, lower: Floats, upper: Floats, rows: Floats, limits: Floats, **more: Any) -> Self:
        """`centre` is tight only where all blends are, so it tells which rules are equalities."""
        varying = upper > lower
        centre, flat = np.where(varying, centre, lower), list[int]()
        if not len(rows) or not varying.any():
            return cls(lower, upper, rows[:0], limits[:0], rows[:0], limits[:0], centre, **more)
        cutting = np.ptp(rows[:, varying], axis=1) > 1e-12
        tight = limits - rows @ centre < TIGHT
        for at in np.flatnonzero(cutting & tight).tolist():
            held = np.vstack([np.ones(len(lower)), rows[[*flat, at]]])[:, varying]
            flat += [at] * int(np.linalg.matrix_rank(held, tol=1e-10) == len(held))
        if flat:
            held = np.vstack([np.ones(len(lower)), rows[flat]])
            centre[varying] += np.linalg.lstsq(held[:, varying], np.append(1, limits[flat]) - held @ centre)[0]
        walls = cutting & ~tight & (limits < 1)
        return cls(lower, upper, rows[walls], limits[walls], rows[flat], limits[flat], centre, **more)

    @cached_property
    def varying(self) -> Ints:
        return np.flatnonzero(self.upper > self.lower)

    @property
    def dimension(self) -> int:
        return max(len(self.varying) - 1 - len(self.flats), 0)

    @property
    def span(self) -> float:
        """The share of a blend that the minimums leave open."""
        return float(1 - self.lower.sum())

    @cached_property
    def tangents(self) -> Floats:
        """Row i is the way to raise ingredient i that keeps the total and the equalities, in units of the ranges."""
        widths = self.upper - self.lower
        held = np.vstack([np.ones(len(widths)), self.flats])[:, self.varying] * widths[self.varying]
        free, tangents = null_space(held / np.abs(held).max(1, keepdims=True)), np.zeros((len(widths),) * 2)
        tangents[np.ix_(self.varying, self.varying)] = free @ free.T
        return tangents * widths

    @cached_property
    def halfspaces(self) -> tuple[Floats, Floats]:
        """(A, b) with A @ blend <= b, minimums first, scaled so that slack is a share of the polytope's width."""
        units = np.eye(len(self.lower))[self.varying]
        rows = np.vstack([-units, units, self.rows])
        limits = np.concatenate([-self.lower[self.varying], self.upper[self.varying], self.limits])
        widths = np.minimum(np.abs(rows) @ (self.upper - self.lower), 1)
        return rows / widths[:, None], limits / widths

    def touching(self, blends: Floats) -> Bools:
        """For each blend, which halfspaces it lies on."""
        rows, limits = self.halfspaces
        return np.abs(blends @ rows.T - limits) < 1e-7

    def contains(self, blends: Floats, step: float = 0) -> Bools:
        """With a `step`, an equality may be missed by what one shift of that size changes."""
        within = (blends >= self.lower - TOLERANCE) & (blends <= self.upper + TOLERANCE)
        level = np.abs(blends @ self.flats.T - self.levels) <= TOLERANCE + step * np.ptp(self.flats, axis=1)
        return np.asarray(np.hstack([within, level, blends @ self.rows.T <= self.limits + TOLERANCE]).all(1))

    def place(self, blend: Floats) -> str:
        """Where a blend of the polytope lies: vertex, edge, face or interior."""
        if not self.dimension:
            return "vertex"
        rows = np.vstack([self.flats, self.halfspaces[0][self.touching(blend[None])[0]]])[:, self.varying]
        rows = rows - rows.mean(1, keepdims=True)
        rank = np.linalg.matrix_rank(rows / np.abs(rows).max(1, keepdims=True), tol=1e-9) if len(rows) else 0
        return ({0: "vertex", 1: "edge"} | {self.dimension: "interior"}).get(len(self.varying) - 1 - int(rank), "face")
