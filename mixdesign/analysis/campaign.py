"""What has been run and what is waiting, and a batch of further runs from there."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from mixdesign.analysis.acquisition import Acquisition, ExpectedImprovement, VarianceReduction
from mixdesign.analysis.analysis import Analysis
from mixdesign.analysis.batch import MOST_DIFFERENT, Planner
from mixdesign.analysis.best import MODERATE_STEP, WORTH_TRYING
from mixdesign.analysis.desirability import Aim, ramps_at, worth
from mixdesign.analysis.fits import FAIR, Fit
from mixdesign.analysis.observations import Observations
from mixdesign.analysis.scope import WIDENINGS, Scope, away_from_failures
from mixdesign.analysis.support import Support
from mixdesign.design.result import Result
from mixdesign.design.scores import Design
from mixdesign.design.supply import build_supply
from mixdesign.model.space import scorable, space_of
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import MODELS
from mixdesign.problem.records import Point, Problem, in_later_blocks
from mixdesign.region.arrays import Bools, Floats
from mixdesign.region.runs import Runs

RIVALS, PROBES, MOST_WAITING = 8, 64, 100
UNLIKELY = 0.1


def complete_runs(analysis: Analysis, fits: Sequence[Fit]) -> Bools:
    """The runs that have a value for each of these that has any. The others leave gaps to fill."""
    values = [analysis.data.values[fit.response.name] for fit in fits if len(fit.measured)]
    return np.all([analysis.data.measured, *~np.isnan(values)] if values else [analysis.data.measured], axis=0)


def _unlisted(analysis: Analysis) -> list[Point]:
    """The problem's done runs that are not in the data too."""
    problem, scales, points = analysis.problem, analysis.space.region.factors.inverse_ranges, []
    scales = np.append(np.ones(len(problem.names)), scales)
    listed = analysis.data.rows[:, : len(scales)].copy()
    for point, row in zip(problem.done, Runs.of_points(problem.done, problem).rows, strict=True):
        for _ in range(point.replicates):
            gaps = (np.abs(listed - row[: len(scales)]) * scales).max(1)
            if gaps.min() < 0.01:
                listed[gaps.argmin()] = np.inf
            else:
                points.append(point.model_copy(update={"replicates": 1}))
    return points


def problem_after(analysis: Analysis, counted: Bools, runs: int) -> Problem:
    done = [Point(**point) for point in itertools.compress(analysis.runs.to_points(), counted)]
    if (blocks := analysis.problem.blocks) and blocks.count:  # which was meant for the whole first experiment
        blocks = blocks.model_copy(update={"count": min(blocks.count, math.ceil(runs / blocks.size))})
    return analysis.problem.replace(
        done=in_later_blocks(done, _unlisted(analysis)), include=[], max_runs=runs, blocks=blocks
    )


class Campaign:
    """Without aims, it learns about its fits everywhere."""

    def __init__(self, analysis: Analysis, runs: int, aims: list[Aim], fits: list[Fit], seed: int) -> None:
        data, region = analysis.data, analysis.space.region
        self._analysis, self._aims, self._fits, self._seed = analysis, aims, fits, seed
        self._problem = problem_after(analysis, data.measured | data.pending, runs)
        self._lattice, width = analysis.lattice, len(region.scales)
        made = Observations.of(data.rows, np.where(data.measured, 0, np.nan), region)
        self._support = Support(made.treatments, made.varied, region)
        unlisted = Runs.of_points(_unlisted(analysis), analysis.problem).rows
        self._waiting = np.vstack([data.rows[data.pending], unlisted])[-MOST_WAITING:, :width]
        self._rivals = self._best_of(made.treatments)

    def _best_of(self, rows: Floats) -> Floats:
        """Only a run that today's problem allows needs beating."""
        if not self._aims or not len(rows := np.unique(rows[self._analysis.allows(rows)], axis=0)):
            return rows[:0]
        return rows[np.argsort(-worth(self._aims, ramps_at(self._aims, rows)), kind="stable")[:RIVALS]]

    def plan(self, count: int, proceed: Callable[[float], bool]) -> Floats:
        """Rows with their blocks."""
        analysis, problem, lattice = self._analysis, self._problem, self._lattice
        supply = build_supply(problem, analysis.space, lattice, np.zeros((0, len(lattice.lower)), np.int64))
        names = [aim.name for aim in self._aims if aim.name in analysis.fits] or [x.response.name for x in self._fits]
        in_stock = lattice._replace(upper=np.minimum(lattice.upper, supply.limit))
        strides, rng = MODERATE_STEP if self._aims else WIDENINGS[-1], np.random.default_rng(self._seed)
        nearest = Scope(analysis.space, in_stock, [self._support], away_from_failures(analysis, names), strides)
        size = problem.blocks.size if problem.blocks else 1
        for scope in nearest.widening() if supply.max_runs > 0 else ():
            planner = Planner(scope, *self._acquisition(names), supply.limit, size, problem.shared_columns, proceed)
            if len(candidates := planner.candidates(self._rivals, count, rng)):
                rows = scope.lattice.values(planner.plan(candidates, supply.max_runs))
                return np.column_stack([rows, 1 + np.arange(len(rows)) // size]) if problem.blocks else rows
        raise ProblemError("No further run was found that fits the stock left. Get more, or use a smaller batch.")

    def _acquisition(self, names: list[str]) -> tuple[Callable[..., Acquisition], Floats | None]:
        """With the runs that are not worth repeating."""
        analysis, space = self._analysis, self._analysis.space
        if self._aims:
            known = analysis.data.rows[complete_runs(analysis, [analysis.fits[name] for name in names])]
            rivals = np.vstack([self._rivals, self._waiting[analysis.allows(self._waiting)]])
            known = np.vstack([known[:, : rivals.shape[1]], self._waiting])
            return partial(ExpectedImprovement, self._aims, self._seed, rivals), known
        probes = space.region.factors.spread_over(space.geometry.samples[:: len(space.geometry.samples) // PROBES])
        for column, factor in enumerate(space.region.factors, space.region.factors.first):
            if factor.held is not None:
                probes[:, column] = factor.value_of(factor.held)
        return partial(VarianceReduction, self._fits, probes, self._waiting), None

    def result(self, rows: Floats, remarks: list[str]) -> Result:
        """Its scores are those of the largest polynomial in use, or else of the linear model."""
        analysis, new = self._analysis, Runs.once_each(rows, self._analysis.space.region.factors)
        models = [each for fit in analysis.fits.values() if fit.polynomial for each in (fit.model, self._problem.model)]
        model = max((each for each in MODELS if each in models), key=MODELS.index, default="linear")
        space = space_of(problem := scorable(self._problem.replace(model=model)))
        remarks = [*remarks, *self._remarks(rows[:, : len(space.region.scales)])]
        design, step = Design(problem, space, new.merged()), problem.step or 1 / self._lattice.divisions
        return Result(design, None, "auto", self._seed, step, _remarks=tuple(remarks))

    def _remarks(self, rows: Floats) -> Iterator[str]:
        if len(self._waiting):
            yield f"They allow for {phrases.count(len(self._waiting), 'run')} without results so far."
        fits = [aim.predictor for aim in self._aims if isinstance(aim.predictor, Fit)]
        soft = [aim for aim in self._aims if aim.weight]
        if not (fits and soft and len(self._rivals)) or any((fit.r2_unseen or 0) < FAIR for fit in fits):
            return
        if (chance := self._chance_of_a_gain(rows[:MOST_DIFFERENT])) < UNLIKELY:
            margin = f"{WORTH_TRYING} in desirability"
            if len(soft) == 1 and len(soft[0].lines) == 1:
                margin = f"{phrases.number(WORTH_TRYING / abs(soft[0].lines[0][1]), 2)} in {soft[0].name}"
            yield (
                "Further runs are unlikely to pay. By the models, the chance that one of these beats the best "
                f"run so far by {margin} is {phrases.chance(chance)}."
            )

    def _chance_of_a_gain(self, rows: Floats) -> float:
        outlook = ExpectedImprovement(self._aims, self._seed, self._rivals, rows[:0], rows, draws=2400)
        before = outlook.best
        for run in range(len(rows)):
            outlook.take(run)
        return float(np.mean(outlook.best - before > WORTH_TRYING))
