"""Finds the blend that is most robust to a plant's dosing errors."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.optimising.desirability import Aim, RampLine
from mixdesign.analysis.optimising.optimum import best_near, ranked_blends
from mixdesign.analysis.optimising.trust_region import near_the_runs
from mixdesign.analysis.production.batches import (
    Windows,
    chance_of_all,
    dosed,
    even_places,
    specs_of,
)
from mixdesign.analysis.production.tolerances import margins_of
from mixdesign.analysis.production.windows import BATCHES_TO_STATE
from mixdesign.problem.records import Problem
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Floats

BATCHES_TO_RANK = 16
STARTS = 60


class _ShareThatPass(NamedTuple):
    """The share of a blend's batches that pass, as a predictor to maximise."""

    problem: Problem
    specs: Sequence[Aim]
    shifts: Floats
    response: Response = Response(name="batches that pass", goal="maximise", high=1)

    def value(self, rows: Floats) -> Floats:
        batches = np.vstack([dosed(self.problem, row, self.shifts) for row in rows])
        return chance_of_all(self.specs, batches).reshape(len(rows), -1).mean(1)

    def value_and_chance(self, rows: Floats, low: float, high: float) -> tuple[Floats, Floats]:
        return self.value(rows), np.ones(len(rows))

    @property
    def aims(self) -> list[Aim]:
        return [Aim(self, (RampLine(0, 1),), weight=1)]


def most_robust_blend(analysis: Analysis, errors: Mapping[str, float], known: Floats) -> Floats:
    """The blend near the runs of which the most batches pass, whatever it costs. It is no worse than the `known`."""
    problem = analysis.problem
    specs = specs_of(analysis)
    trust_region = near_the_runs(analysis)
    margins = margins_of(problem, errors)

    def share_among(count: int) -> _ShareThatPass:
        return _ShareThatPass(problem, specs, Windows(margins, margins).shifts(even_places(count, len(margins))))

    surest = ranked_blends(_ShareThatPass(problem, specs, np.zeros((1, len(margins)))).aims, trust_region)
    starts = np.vstack([known, surest[analysis.space.region.first_apart(surest, STARTS, 0.05)]])
    rough = share_among(BATCHES_TO_RANK)
    finalists = np.array([known, best_near(rough.aims, trust_region, starts[rough.value(starts).argmax()])])
    return np.asarray(finalists[share_among(BATCHES_TO_STATE).value(finalists).argmax()])
