"""Batches of one blend as a plant doses them, and their chance of truly keeping the specs."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.fits import ROWS_AT_A_TIME, UNBOUNDED, Fit
from mixdesign.analysis.optimising.desirability import Aim, aims_of, specs_among
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Note, use_flexible
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats

MOST_COLUMNS_FOR_ALL_CORNERS = 10


class Windows(NamedTuple):
    """How far each proportion and setting may fall below and above its aim. The balance has zeros."""

    below: Floats
    above: Floats

    def shifts(self, places: Floats) -> Floats:
        """`places` run from 0 to 1 across each window."""
        return places * (self.below + self.above) - self.below


def even_places(count: int, columns: int) -> Floats:
    """Sobol points from 0 to 1. `count` is a power of 2."""
    from scipy.stats import qmc  # slow to import

    return np.asarray(qmc.Sobol(columns, seed=0).random(count))


def balance_of(problem: Problem, row: Floats) -> int:
    """The ingredient that takes the rest: the marked one if the blend holds it, or else the largest."""
    return next((at for at in problem.balances if row[at] > 0), int(row[: len(problem.names)].argmax()))


def dosed(problem: Problem, row: Floats, shifts: Floats) -> Floats:
    """A batch for each row of shifts. What the blend does not hold is not dosed."""
    size = len(problem.names)
    balance = balance_of(problem, row)
    batches = row + shifts
    blends = np.where(row[:size] > 0, np.maximum(batches[:, :size], 0), 0)
    blends[:, balance] = 0
    blends[:, balance] = np.maximum(1 - blends.sum(1), 0)
    batches[:, :size] = blends / blends.sum(1, keepdims=True)
    return batches


def specs_of(analysis: Analysis) -> list[Aim]:
    """The aims that are specs. Raises ProblemError unless there are some, and their chances can be told."""
    specs = specs_among(aims_of(analysis))
    if not specs:
        raise ProblemError("Tolerances need a spec to keep. Give at least one response a limit.")
    for aim in specs:
        if np.isnan(true_chance(aim, analysis.space.typical[None])).any():
            words = f"The model for {aim.name} has no interval, so it gives no tolerances."
            raise ProblemError(
                Note(f"{words} Measure more runs, or choose the flexible model.", use_flexible(aim.name))
            )
    return specs


def true_chance(aim: Aim, rows: Floats) -> Floats:
    """The chance that the true value keeps the spec, without measuring error. For pass or fail, that of a pass."""
    fit = aim.predictor
    if not isinstance(fit, Fit) or fit.response.value_kind.is_chance:
        return aim.chance(rows)
    low, high = aim.passing
    chances = []
    for at in range(0, len(rows), ROWS_AT_A_TIME):
        truth = fit.for_its_limits(rows[at : at + ROWS_AT_A_TIME]).truth
        too_low = truth.chance_up_to(low) if low > -UNBOUNDED else 0
        chances.append(truth.chance_up_to(high) - too_low)
    return np.clip(np.concatenate(chances), 0, 1)


def chance_of_all(specs: Sequence[Aim], rows: Floats) -> Floats:
    return np.prod([true_chance(aim, rows) for aim in specs], axis=0)


class Batches(NamedTuple):
    problem: Problem
    specs: Sequence[Aim]
    row: Floats  # the blend that is aimed at, with its settings

    def chances(self, shifts: Floats) -> Floats:
        return chance_of_all(self.specs, dosed(self.problem, self.row, shifts))

    def chance(self, windows: Windows, count: int) -> float:
        """The chance for a batch that falls anywhere in the windows, estimated from `count` batches."""
        return float(self.chances(windows.shifts(even_places(count, len(self.row)))).mean())

    def worst_chance(self, windows: Windows) -> float:
        """The chance at the worst corner. If there are too many to list, at the worst that a descent finds."""
        columns = np.flatnonzero(windows.below + windows.above)
        if len(columns) <= MOST_COLUMNS_FOR_ALL_CORNERS:
            corners = np.zeros((2 ** len(columns), len(self.row)))
            corners[:, columns] = list(itertools.product((0, 1), repeat=len(columns)))
            return float(self.chances(windows.shifts(corners)).min())
        corners = even_places(2**MOST_COLUMNS_FOR_ALL_CORNERS // 2, len(self.row)).round()
        chances = self.chances(windows.shifts(corners))
        worst = np.inf
        while chances.min() < worst:
            worst = chances.min()
            corners = np.abs(corners[chances.argmin()] - np.eye(len(self.row))[columns])  # its neighbours
            chances = self.chances(windows.shifts(corners))
        return float(worst)
