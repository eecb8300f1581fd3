"""What has been run and what is waiting, and a batch of further runs from there."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mixdesign.analysis.acquisition import Acquisition, VarianceReduction
from mixdesign.analysis.analysis import Analysis
from mixdesign.analysis.batch import MOST_DIFFERENT, Planner
from mixdesign.analysis.best import MODERATE_STEP
from mixdesign.analysis.desirability import SAFE, Aim
from mixdesign.analysis.expected_gain import ExpectedGain, out_of_reach
from mixdesign.analysis.fits import FAIR, Fit
from mixdesign.analysis.knowledge import Goals, KnowledgeGradient, Screening
from mixdesign.analysis.observations import Observations
from mixdesign.analysis.scope import WIDENINGS, Scope, away_from_failures
from mixdesign.analysis.shortlist import Shortlist, shortlist
from mixdesign.analysis.support import Support
from mixdesign.design.result import Result
from mixdesign.design.scores import Design
from mixdesign.design.supply import build_supply
from mixdesign.model.space import scorable, space_of
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import MODELS
from mixdesign.problem.parts import Point, in_later_blocks
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Bools, Floats
from mixdesign.region.runs import Runs

RIVALS, PROBES, MOST_WAITING = 8, 64, 100
DRAWS_OF_THE_GAIN = 800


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
        self._goals = Goals(aims, assurance if isinstance(assurance := analysis.problem.assurance, float) else SAFE)
        self._rivals = self._best_of(made.treatments)
        self._shortlist: Shortlist | None = None

    def _best_of(self, rows: Floats) -> Floats:
        """Only a run that today's problem allows needs beating."""
        if not self._aims or not len(rows := np.unique(rows[self._analysis.allows(rows)], axis=0)):
            return rows[:0]
        screening = Screening.of(self._goals, rows)
        return rows[np.lexsort([-screening.nearness, -screening.utility])[:RIVALS]]

    def plan(self, count: int, proceed: Callable[[float], bool]) -> Floats:
        """Rows with their blocks."""
        analysis, problem, lattice = self._analysis, self._problem, self._lattice
        supply = build_supply(problem, analysis.space, lattice, np.zeros((0, len(lattice.lower)), np.int64))
        names = [aim.name for aim in self._aims if aim.name in analysis.fits] or [x.response.name for x in self._fits]
        in_stock = lattice._replace(upper=np.minimum(lattice.upper, supply.limit))
        strides, rng = MODERATE_STEP if self._aims else WIDENINGS[-1], np.random.default_rng(self._seed)
        nearest = Scope(analysis.space, in_stock, [self._support], away_from_failures(analysis, names), strides)
        size, shared = problem.blocks.size if problem.blocks else 1, problem.shared_columns
        for scope in nearest.widening() if supply.max_runs > 0 else ():
            planner = Planner(scope, self._variance_reduction, None, supply.limit, size, shared, proceed)
            if not self._aims:
                candidates = planner.candidates(count, rng)
            elif found := shortlist(self._goals, scope, self._rivals, supply.limit, count, rng):
                self._shortlist, candidates = found, found.candidates
                acquisition = partial(self._knowledge_gradient, found.options)
                planner = replace(planner, acquisition=acquisition, known=self._known(names))
            else:
                continue
            if len(candidates):
                rows = scope.lattice.values(planner.plan(candidates, supply.max_runs))
                return np.column_stack([rows, 1 + np.arange(len(rows)) // size]) if problem.blocks else rows
        raise ProblemError("No further run was found that fits the stock left. Get more, or use a smaller batch.")

    def _known(self, names: list[str]) -> Floats:
        """The runs that are not worth repeating."""
        analysis = self._analysis
        complete = analysis.data.rows[complete_runs(analysis, [analysis.fits[name] for name in names])]
        return np.vstack([complete[:, : self._waiting.shape[1]], self._waiting])

    def _knowledge_gradient(
        self, options: Floats, planned: Floats, candidates: Floats, draws: int | None = None
    ) -> KnowledgeGradient:
        planned = np.vstack([self._waiting[self._analysis.allows(self._waiting)], planned])
        return KnowledgeGradient(self._goals, self._seed, options, self._rivals, planned, candidates, draws)

    def _variance_reduction(self, planned: Floats, candidates: Floats) -> Acquisition:
        space = self._analysis.space
        probes = space.region.factors.spread_over(space.geometry.samples[:: len(space.geometry.samples) // PROBES])
        for column, factor in enumerate(space.region.factors, space.region.factors.first):
            if factor.held is not None:
                probes[:, column] = factor.value_of(factor.held)
        return VarianceReduction(self._fits, probes, self._waiting, planned, candidates)

    def result(self, rows: Floats, remarks: list[str]) -> Result:
        """Its scores are those of the largest polynomial in use, or else of the linear model."""
        analysis, new = self._analysis, Runs.once_each(rows, self._analysis.space.region.factors)
        models = [each for fit in analysis.fits.values() if fit.polynomial for each in (fit.model, self._problem.model)]
        model = max((each for each in MODELS if each in models), key=MODELS.index, default="linear")
        space = space_of(problem := scorable(self._problem.replace(model=model)))
        gain = self._expected_gain(rows[:MOST_DIFFERENT, : len(space.region.scales)])
        design, step = Design(problem, space, new.merged()), problem.step or 1 / self._lattice.divisions
        remarks, expected = [*remarks, *self._remarks(gain)], gain and gain.to_dict()
        return Result(design, None, "auto", self._seed, step, expected_gain=expected, _remarks=tuple(remarks))

    def _expected_gain(self, rows: Floats) -> ExpectedGain | None:
        if self._shortlist is None:
            return None
        knowledge = self._knowledge_gradient(self._shortlist.all_options, rows[:0], rows, DRAWS_OF_THE_GAIN)
        before = knowledge.advice()
        for run in range(len(rows)):
            knowledge.take(run)
        return ExpectedGain(self._goals, before, knowledge.advice())

    def _remarks(self, gain: ExpectedGain | None) -> Iterator[str]:
        if len(self._waiting):
            yield f"They allow for {phrases.count(len(self._waiting), 'run')} without results so far."
        if gain is None or self._shortlist is None:
            return
        if cautions := list(out_of_reach(self._aims, self._shortlist.best_chances)):
            yield from cautions
            return
        fits = [aim.predictor for aim in self._aims if isinstance(aim.predictor, Fit)]
        qualities = [max(fit.r2_unseen or 0, fit.flexible.r2_unseen or 0) for fit in fits]
        if len(self._rivals) and min(qualities, default=0) >= FAIR:
            yield from gain.sentences()
