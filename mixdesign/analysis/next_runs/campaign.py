"""What has been run and what is waiting, and a batch of further runs from there."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.data.support import Support
from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.fits import FAIR, Fit
from mixdesign.analysis.next_runs.acquisition import Acquisition, TakingTurns, VarianceReduction
from mixdesign.analysis.next_runs.batch import MOST_DIFFERENT, Planner
from mixdesign.analysis.next_runs.expected_gain import ExpectedGain, out_of_reach
from mixdesign.analysis.next_runs.knowledge_gradient import Goals, KnowledgeGradient, Screening
from mixdesign.analysis.next_runs.shortlist import Shortlist, shortlist
from mixdesign.analysis.next_runs.stand_in import StandIn
from mixdesign.analysis.optimising.best import MODERATE_STEP
from mixdesign.analysis.optimising.desirability import SAFE, Aim
from mixdesign.analysis.optimising.trust_region import WIDENINGS, TrustRegion, away_from_failures
from mixdesign.design.control import control_steps, repeats_due, shortage_of_control
from mixdesign.design.result import Result
from mixdesign.design.scores import Design
from mixdesign.design.supply import Supply, build_supply
from mixdesign.model.space import scorable, space_of
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution
from mixdesign.problem.options import MODELS
from mixdesign.problem.parts import Point, in_later_blocks
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Bools, Floats, Ints
from mixdesign.region.control import control_row, controls_in_stock, is_control
from mixdesign.region.runs import Runs
from mixdesign.region.union import Region

RIVALS, PROBES, MOST_WAITING = 8, 64, 100
DRAWS_OF_THE_GAIN = 800


def complete_runs(analysis: Analysis, fits: Sequence[Fit]) -> Bools:
    """The runs that have a value for each of these that has any, or will get it later. The others leave gaps."""
    complete = analysis.data.measured
    for fit in fits:
        comes_later = fit.response.read_after or fit.response.learns_from
        if len(fit.measured) and not comes_later:
            complete = complete & ~np.isnan(analysis.data.values[fit.response.name])
    return complete


def _unlisted(analysis: Analysis) -> list[Point]:
    """The problem's done runs that are not in the data too."""
    problem, scales, points = analysis.problem, analysis.space.region.factors.inverse_ranges, []
    scales = np.append(np.ones(len(problem.names)), scales)
    listed = analysis.data.rows[:, : len(scales)].copy()
    for point, row in zip(problem.done, Runs.of_points(problem.done, problem).rows, strict=True):
        for _ in range(point.replicates):
            gaps = (np.abs(listed - row[: len(scales)]) * scales).max(1)
            if gaps.min(initial=1) < 0.01:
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


def _runs_of_the_control(problem: Problem, runs: int) -> tuple[int, int]:
    """How many of so many runs are the control, and how many would be if there were stock for it."""
    repeats = repeats_due(problem)
    if not 0 < repeats < runs:
        return 0, 0
    due = repeats
    if problem.blocks:  # a last block that has room for nothing but the control is not opened
        due *= problem.blocks.allowed(runs - repeats)
    return int(min(due, controls_in_stock(problem)[0])), due


def _support_of(made: Observations, fits: Sequence[Fit], region: Region) -> Support:
    """The runs that have been made, and the related ones from which a model has learnt."""
    learning = [fit for fit in fits if len(fit.related_treatments)]
    treatments = np.vstack([made.treatments, *(fit.related_treatments for fit in learning)])
    return Support(treatments, np.any([made.varied, *(fit.observed.varied for fit in learning)], axis=0), region)


class Campaign:
    """Without aims, it learns about its fits everywhere."""

    def __init__(self, analysis: Analysis, runs: int, aims: list[Aim], fits: list[Fit], seed: int) -> None:
        data, region = analysis.data, analysis.space.region
        self._analysis, self._aims, self._fits, self._seed = analysis, aims, fits, seed
        self._problem = problem_after(analysis, data.measured | data.pending, runs)
        self._lattice, width = analysis.lattice, len(region.scales)
        made = Observations.of(data.rows, np.where(data.measured, 0, np.nan), region)
        self._support = _support_of(made, fits, region)
        unlisted = Runs.of_points(_unlisted(analysis), analysis.problem).rows
        self._waiting = np.vstack([data.rows[data.pending], unlisted])[-MOST_WAITING:, :width]
        self.goals = Goals(aims, assurance if isinstance(assurance := analysis.problem.assurance, float) else SAFE)
        self._rivals = self._best_of(made.treatments)
        self._names = [aim.name for aim in aims if aim.name in analysis.fits] or [x.response.name for x in fits]
        self.no_points = np.zeros((0, width), np.int64)
        self._controls, self._controls_due = _runs_of_the_control(self._problem, runs)

    def _best_of(self, rows: Floats) -> Floats:
        """Only a run that today's problem allows needs beating."""
        if not self._aims or not len(rows := np.unique(rows[self._analysis.allows(rows)], axis=0)):
            return rows[:0]
        screening = Screening.of(self.goals, rows)
        return rows[np.lexsort([-screening.nearness, -screening.utility])[:RIVALS]]

    def supply(self, stock: Mapping[str, float | None] | None = None, budget: float | None = None) -> Supply:
        problem = self._problem.with_stock(stock) if stock else self._problem
        included = self.no_points
        if self._controls:
            included = np.tile(control_steps(problem, self._lattice), (self._controls, 1))
        if self._controls and problem.blocks:  # nor is a further block opened
            places = problem.blocks.size * self._controls_due // repeats_due(problem)
            problem = problem.replace(max_runs=min(problem.max_runs or places, places))
        return build_supply(problem, self._analysis.space, self._lattice, included, budget)

    def _scopes(self, supply: Supply) -> Iterator[TrustRegion]:
        """Ever wider."""
        if supply.max_runs > 0:
            in_stock = self._lattice._replace(upper=np.minimum(self._lattice.upper, supply.limit))
            failures = away_from_failures(
                self._analysis.data, [x for x in self._fits if x.response.name in self._names]
            )
            strides = MODERATE_STEP if self._aims else WIDENINGS[-1]
            yield from TrustRegion(self._analysis.space, in_stock, [self._support], failures, strides).widening()

    def shortlist_within(self, supply: Supply, count: int) -> tuple[TrustRegion, Shortlist] | None:
        rng = np.random.default_rng(self._seed)
        for scope in self._scopes(supply):
            found = shortlist(self.goals, scope, self._rivals, supply.limit, count, rng)
            if found and len(found.candidates):
                return scope, found
        return None

    def planner(
        self, scope: TrustRegion, found: Shortlist | None, stock: Ints, proceed: Callable[[float], bool]
    ) -> Planner:
        """By the knowledge gradient, or without a shortlist, by what the runs teach."""
        size = self._problem.blocks.size if self._problem.blocks else 1
        planner = Planner(scope, self._variance_reduction, None, stock, size, self._problem.shared_columns, proceed)
        if found is None:
            return planner
        candidates = scope.lattice.values(found.candidates)
        at_the_start = cache(partial(self._knowledge_gradient, found.options, self._seed, candidates[:0], candidates))

        def acquisition(planned: Floats, rows: Floats) -> KnowledgeGradient:
            if not len(planned) and np.array_equal(rows, candidates):
                return at_the_start().copy()
            return self._knowledge_gradient(found.options, self._seed, planned, rows)

        def testing_too(planned: Floats, rows: Floats) -> Acquisition:
            return TakingTurns(acquisition(planned, rows), self._variance_reduction(planned, rows), len(planned))

        # Runs that all aim at one value could not show whether a borrowed model holds here.
        is_untested = any(isinstance(fit, StandIn) for fit in self._fits)
        return replace(planner, acquisition=testing_too if is_untested else acquisition, known=self._known(self._names))

    def rows_of(self, scope: TrustRegion | None, points: Ints) -> Floats:
        """With the control's runs, and with their blocks."""
        rows = scope.lattice.values(points) if scope else points.astype(float)
        if self._controls and len(rows):
            repeats = repeats_due(self._problem)
            room = self._problem.blocks.size - repeats if self._problem.blocks else len(rows)
            places = np.arange(0, len(rows), room).repeat(repeats)[: self._controls]
            rows = np.insert(rows, places, control_row(self._problem), axis=0)
        if blocks := self._problem.blocks:
            return np.column_stack([rows, 1 + np.arange(len(rows)) // blocks.size])
        return rows

    def plan(self, count: int, proceed: Callable[[float], bool]) -> tuple[Floats, Shortlist | None]:
        """The rows of a batch, and the blends that it was chosen by."""
        supply = self.supply()
        if self._aims and (survey := self.shortlist_within(supply, count)):
            scope, found = survey
            points = self.planner(scope, found, supply.limit, proceed).plan(found.candidates, supply.max_runs)
            return self.rows_of(scope, points), found
        rng = np.random.default_rng(self._seed)
        for scope in () if self._aims else self._scopes(supply):
            planner = self.planner(scope, None, supply.limit, proceed)
            if len(candidates := planner.candidates(count, rng)):
                return self.rows_of(scope, planner.plan(candidates, supply.max_runs)), None
        raise ProblemError("No further run was found that fits the stock left. Get more, or use a smaller batch.")

    def _known(self, names: list[str]) -> Floats:
        """The runs that are not worth repeating."""
        analysis = self._analysis
        complete = analysis.data.rows[complete_runs(analysis, [analysis.fits[name] for name in names])]
        return np.vstack([complete[:, : self._waiting.shape[1]], self._waiting])

    def _knowledge_gradient(
        self, options: Floats, seed: int, planned: Floats, candidates: Floats, draws: int | None = None
    ) -> KnowledgeGradient:
        planned = np.vstack([self._waiting[self._analysis.allows(self._waiting)], planned])
        return KnowledgeGradient(self.goals, seed, options, self._rivals, planned, candidates, draws)

    def _variance_reduction(self, planned: Floats, candidates: Floats) -> Acquisition:
        space = self._analysis.space
        probes = space.region.factors.spread_over(space.geometry.samples[:: len(space.geometry.samples) // PROBES])
        for column, factor in enumerate(space.region.factors, space.region.factors.first):
            if factor.held is not None:
                probes[:, column] = factor.value_of(factor.held)
        return VarianceReduction(self._fits, probes, self._waiting, planned, candidates)

    def result(
        self,
        rows: Floats,
        remarks: list[str],
        found: Shortlist | None,
        stock: Mapping[str, float] | None = None,
        draws: int = DRAWS_OF_THE_GAIN,
    ) -> Result:
        """Its scores are those of the largest polynomial in use, or else of the linear model."""
        analysis, new = self._analysis, Runs.once_each(rows, self._analysis.space.region.factors)
        models = [each for fit in analysis.fits.values() if fit.polynomial for each in (fit.model, self._problem.model)]
        model = max((each for each in MODELS if each in models), key=MODELS.index, default="linear")
        space = space_of(problem := scorable(self._problem.replace(model=model).with_stock(stock or {})))
        gain = self.expected_gain(found, rows, draws) if found and len(rows) else None
        design, step = Design(problem, space, new.merged()), problem.step or 1 / self._lattice.divisions
        remarks, expected = [*remarks, *self._remarks(gain, found)], gain and gain.to_dict()
        return Result(design, None, "auto", self._seed, step, expected_gain=expected, _remarks=tuple(remarks))

    def expected_gain(self, found: Shortlist, rows: Floats, draws: int, *, other_draws: bool = False) -> ExpectedGain:
        rows = rows[~is_control(self._problem, rows)]
        rows, seed = rows[:MOST_DIFFERENT, : self.no_points.shape[1]], self._seed + 1 if other_draws else self._seed
        knowledge = self._knowledge_gradient(found.all_options, seed, rows[:0], rows, draws)
        before = knowledge.advice()
        for run in range(len(rows)):
            knowledge.take(run)
        return ExpectedGain(self.goals, before, knowledge.advice())

    def _remarks(self, gain: ExpectedGain | None, found: Shortlist | None) -> Iterator[str]:
        if len(self._waiting):
            yield f"They allow for {phrases.count(len(self._waiting), 'run')} without results so far."
        if shortage := shortage_of_control(self._problem, self._controls_due):
            words = f"{shortage} So these runs hold it {phrases.count(self._controls, 'time')}."
            yield Caution(words, code="control-short", runs=self._controls)
        if gain is None or found is None:
            return
        if cautions := list(out_of_reach(self._aims, found.best_chances)):
            yield from cautions
            return
        fits = [aim.predictor for aim in self._aims if isinstance(aim.predictor, Fit)]
        qualities = [max(fit.r2_unseen or 0, fit.flexible.r2_unseen or 0) for fit in fits]
        if len(self._rivals) and min(qualities, default=0) >= FAIR:
            yield from gain.sentences()
