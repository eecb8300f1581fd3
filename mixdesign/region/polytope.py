"""`Polytope`: one convex set of blends, of any dimension."""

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
    flats: Floats  # the rows of the equalities, independent of each other and of the total
    levels: Floats
    centre: Floats  # some blend that is on no wall

    @classmethod
    def around(cls, centre: Floats, lower: Floats, upper: Floats, rows: Floats, limits: Floats, **more: Any) -> Self:
        """Sorts the rules into equalities and inequalities. `centre` must be tight only where all blends are."""
        varying = upper > lower
        centre = np.where(varying, centre, lower)
        if not len(rows) or not varying.any():
            return cls(lower, upper, rows[:0], limits[:0], rows[:0], limits[:0], centre, **more)
        cutting = np.ptp(rows[:, varying], axis=1) > 1e-12
        tight = limits - rows @ centre < TIGHT
        equalities: list[int] = []
        for at in np.flatnonzero(cutting & tight).tolist():
            system = np.vstack([np.ones(len(lower)), rows[[*equalities, at]]])[:, varying]
            if np.linalg.matrix_rank(system, tol=1e-10) == len(system):
                equalities.append(at)
        flats, levels = rows[equalities], limits[equalities]
        if equalities:  # move the centre onto them exactly
            system = np.vstack([np.ones(len(lower)), flats])
            centre[varying] += np.linalg.lstsq(system[:, varying], np.append(1, levels) - system @ centre)[0]
        walls = cutting & ~tight & (limits < 1)
        return cls(lower, upper, rows[walls], limits[walls], flats, levels, centre, **more)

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
        free = null_space(held / np.abs(held).max(1, keepdims=True))
        tangents = np.zeros((len(widths), len(widths)))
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
        """Which blends are inside. With a `step`, an equality may be missed by what one shift of that size changes."""
        in_bounds = (blends >= self.lower - TOLERANCE) & (blends <= self.upper + TOLERANCE)
        on_flats = np.abs(blends @ self.flats.T - self.levels) <= TOLERANCE + step * np.ptp(self.flats, axis=1)
        in_limits = blends @ self.rows.T <= self.limits + TOLERANCE
        return np.asarray(np.hstack([in_bounds, on_flats, in_limits]).all(1))

    def place(self, blend: Floats) -> str:
        """Where a blend of the polytope lies: vertex, edge, face or interior."""
        if not self.dimension:
            return "vertex"
        walls, _ = self.halfspaces
        touched = walls[self.touching(blend[None])[0]]
        rows = np.vstack([self.flats, touched])[:, self.varying]
        rows = rows - rows.mean(1, keepdims=True)
        rank = np.linalg.matrix_rank(rows / np.abs(rows).max(1, keepdims=True), tol=1e-9) if len(rows) else 0
        face_dimension = len(self.varying) - 1 - int(rank)
        if face_dimension == self.dimension:
            return "interior"
        return {0: "vertex", 1: "edge"}.get(face_dimension, "face")
