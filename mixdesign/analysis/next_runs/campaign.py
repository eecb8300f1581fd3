"""Plans a batch of further runs, given those that are measured and those that are waiting."""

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
from mixdesign.analysis.next_runs.knowledge_gradient import KnowledgeGradient
from mixdesign.analysis.next_runs.screening import Screening
from mixdesign.analysis.next_runs.shortlist import Shortlist, shortlist
from mixdesign.analysis.next_runs.stand_in import StandIn
from mixdesign.analysis.next_runs.utility import Goals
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
from mixdesign.problem.options import MODELS, Model
from mixdesign.problem.parts import Point, in_later_blocks
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Bools, Floats, Ints
from mixdesign.region.control import control_row, controls_in_stock, is_control
from mixdesign.region.runs import Runs
from mixdesign.region.union import Region

RIVALS = 8  # the best runs so far, which a new one must beat
PROBES = 64  # the blends at which the prediction variance is judged
MOST_WAITING = 100
DRAWS_OF_THE_GAIN = 800


def complete_runs(analysis: Analysis, fits: Sequence[Fit]) -> Bools:
    """The measured runs that lack no response, leaving aside those that are read later or were never measured."""
    complete = analysis.data.measured
    for fit in fits:
        comes_later = fit.response.read_after or fit.response.learns_from
        if len(fit.measured) and not comes_later:
            complete = complete & ~np.isnan(analysis.data.values[fit.response.name])
    return complete


def _unlisted(analysis: Analysis) -> list[Point]:
    """The problem's done runs that are not in the data too."""
    problem = analysis.problem
    scales = np.append(np.ones(len(problem.names)), analysis.space.region.factors.inverse_ranges)
    points = []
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
    """The problem of planning so many more runs, with the `counted` runs as done."""
    done = [Point(**point) for point in itertools.compress(analysis.runs.to_points(), counted)]
    blocks = analysis.problem.blocks
    if blocks and blocks.count:  # that count was meant for the whole first experiment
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
    """With aims, it plans runs that improve the advice. Without, it plans runs that improve the fits everywhere."""

    def __init__(self, analysis: Analysis, runs: int, aims: list[Aim], fits: list[Fit], seed: int) -> None:
        data, region = analysis.data, analysis.space.region
        width = len(region.scales)
        self._analysis = analysis
        self._aims = aims
        self._fits = fits
        self._seed = seed
        self._problem = problem_after(analysis, data.measured | data.pending, runs)
        self._lattice = analysis.lattice

        made = Observations.of(data.rows, np.where(data.measured, 0, np.nan), region)
        self._support = _support_of(made, fits, region)
        unlisted = Runs.of_points(_unlisted(analysis), analysis.problem).rows
        self._waiting = np.vstack([data.rows[data.pending], unlisted])[-MOST_WAITING:, :width]

        assurance = analysis.problem.assurance
        self.goals = Goals(aims, assurance if isinstance(assurance, float) else SAFE)
        self._rivals = self._best_of(made.treatments)
        fitted_aims = [aim.name for aim in aims if aim.name in analysis.fits]
        self._response_names = fitted_aims or [fit.response.name for fit in fits]
        self.no_points = np.zeros((0, width), np.int64)
        self._controls, self._controls_due = _runs_of_the_control(self._problem, runs)

    def _best_of(self, rows: Floats) -> Floats:
        """The runs to beat: the best of those that today's problem allows."""
        if not self._aims:
            return rows[:0]
        rows = np.unique(rows[self._analysis.allows(rows)], axis=0)
        if not len(rows):
            return rows
        screening = Screening.of(self.goals, rows)
        return rows[np.lexsort([-screening.nearness, -screening.utility])[:RIVALS]]

    def supply(self, stock: Mapping[str, float | None] | None = None, budget: float | None = None) -> Supply:
        problem = self._problem.with_stock(stock) if stock else self._problem
        included = self.no_points
        if self._controls:
            included = np.tile(control_steps(problem, self._lattice), (self._controls, 1))
        if self._controls and problem.blocks:  # a block for which no control is due is not opened
            places = problem.blocks.size * self._controls_due // repeats_due(problem)
            problem = problem.replace(max_runs=min(problem.max_runs or places, places))
        return build_supply(problem, self._analysis.space, self._lattice, included, budget)

    def _trust_regions(self, supply: Supply) -> Iterator[TrustRegion]:
        """Where to look for runs within this supply, narrowest first."""
        if supply.max_runs <= 0:
            return
        in_stock = self._lattice._replace(upper=np.minimum(self._lattice.upper, supply.limit))
        fits = [fit for fit in self._fits if fit.response.name in self._response_names]
        failures = away_from_failures(self._analysis.data, fits)
        strides = MODERATE_STEP if self._aims else WIDENINGS[-1]
        yield from TrustRegion(self._analysis.space, in_stock, [self._support], failures, strides).widening()

    def shortlist_within(self, supply: Supply, count: int) -> tuple[TrustRegion, Shortlist] | None:
        rng = np.random.default_rng(self._seed)
        for trust_region in self._trust_regions(supply):
            shortlisted = shortlist(self.goals, trust_region, self._rivals, supply.limit, count, rng)
            if shortlisted and len(shortlisted.candidates):
                return trust_region, shortlisted
        return None

    def planner(
        self, trust_region: TrustRegion, shortlisted: Shortlist | None, stock: Ints, proceed: Callable[[float], bool]
    ) -> Planner:
        """A planner that goes by the knowledge gradient, or without a shortlist, by the reduction in variance."""
        size = self._problem.blocks.size if self._problem.blocks else 1
        planner = Planner(
            trust_region, self._variance_reduction, None, stock, size, self._problem.shared_columns, proceed
        )
        if shortlisted is None:
            return planner
        candidates = trust_region.lattice.values(shortlisted.candidates)
        at_the_start = cache(
            partial(self._knowledge_gradient, shortlisted.options, self._seed, candidates[:0], candidates)
        )

        def acquisition(planned: Floats, rows: Floats) -> KnowledgeGradient:
            if not len(planned) and np.array_equal(rows, candidates):
                return at_the_start().copy()
            return self._knowledge_gradient(shortlisted.options, self._seed, planned, rows)

        def testing_too(planned: Floats, rows: Floats) -> Acquisition:
            return TakingTurns(acquisition(planned, rows), self._variance_reduction(planned, rows), len(planned))

        # Runs that all aim at one value could not show whether a borrowed model holds here.
        is_untested = any(isinstance(fit, StandIn) for fit in self._fits)
        return replace(
            planner, acquisition=testing_too if is_untested else acquisition, known=self._known(self._response_names)
        )

    def rows_of(self, trust_region: TrustRegion | None, points: Ints) -> Floats:
        """The rows of these points, with the control's runs put in, and with their blocks."""
        rows = trust_region.lattice.values(points) if trust_region else points.astype(float)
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
        if not self._aims:
            rng = np.random.default_rng(self._seed)
            for trust_region in self._trust_regions(supply):
                planner = self.planner(trust_region, None, supply.limit, proceed)
                candidates = planner.candidates(count, rng)
                if len(candidates):
                    return self.rows_of(trust_region, planner.plan(candidates, supply.max_runs)), None
        elif found := self.shortlist_within(supply, count):
            trust_region, shortlisted = found
            points = self.planner(trust_region, shortlisted, supply.limit, proceed).plan(
                shortlisted.candidates, supply.max_runs
            )
            return self.rows_of(trust_region, points), shortlisted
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
        shortlisted: Shortlist | None,
        stock: Mapping[str, float] | None = None,
        draws: int = DRAWS_OF_THE_GAIN,
    ) -> Result:
        """The rows as a design, scored by the largest polynomial in use, or else by the linear model."""
        new = Runs.once_each(rows, self._analysis.space.region.factors)
        problem = scorable(self._problem.replace(model=self._model_for_scores()).with_stock(stock or {}))
        space = space_of(problem)
        gain = self.expected_gain(shortlisted, rows, draws) if shortlisted and len(rows) else None
        design = Design(problem, space, new.merged())
        step = problem.step or 1 / self._lattice.divisions
        all_remarks = (*remarks, *self._remarks(gain, shortlisted))
        expected = gain.to_dict() if gain else None
        return Result(design, None, "auto", self._seed, step, expected_gain=expected, _remarks=all_remarks)

    def _model_for_scores(self) -> Model:
        in_use = [fit.model for fit in self._analysis.fits.values() if fit.polynomial]
        if in_use:
            in_use.append(self._problem.model)
        return max((model for model in MODELS if model in in_use), key=MODELS.index, default="linear")

    def expected_gain(
        self, shortlisted: Shortlist, rows: Floats, draws: int, *, other_draws: bool = False
    ) -> ExpectedGain:
        rows = rows[~is_control(self._problem, rows)]
        rows = rows[:MOST_DIFFERENT, : self.no_points.shape[1]]
        seed = self._seed + 1 if other_draws else self._seed
        knowledge = self._knowledge_gradient(shortlisted.all_options, seed, rows[:0], rows, draws)
        before = knowledge.advice()
        for run in range(len(rows)):
            knowledge.take(run)
        return ExpectedGain(self.goals, before, knowledge.advice())

    def _remarks(self, gain: ExpectedGain | None, shortlisted: Shortlist | None) -> Iterator[str]:
        if len(self._waiting):
            yield f"They allow for {phrases.count(len(self._waiting), 'run')} without results so far."
        if shortage := shortage_of_control(self._problem, self._controls_due):
            words = f"{shortage} So these runs hold it {phrases.count(self._controls, 'time')}."
            yield Caution(words, code="control-short", runs=self._controls)
        if gain is None or shortlisted is None:
            return
        if cautions := list(out_of_reach(self._aims, shortlisted.best_chances)):
            yield from cautions
            return
        fits = [aim.predictor for aim in self._aims if isinstance(aim.predictor, Fit)]
        qualities = [max(fit.r2_unseen or 0, fit.flexible.r2_unseen or 0) for fit in fits]
        if len(self._rivals) and min(qualities, default=0) >= FAIR:
            yield from gain.sentences()
