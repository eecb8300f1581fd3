"""Search several variants of a problem together, which differ only in their stock or in the cap on runs.

Every design that is found is offered to every variant, so more stock never scores worse. No task depends on the order
in which others finish, so every executor gives the same results.
"""

import itertools
import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixdesign.design.result import Result
from mixdesign.model.space import space_of
from mixdesign.planning.buying.purchase_search import NOTICEABLE, usual_scatter
from mixdesign.planning.design_pool import DesignPool, PooledDesign
from mixdesign.planning.solve import EFFORTS, check_options, make_result, with_bound
from mixdesign.planning.tasks import LocalEvent, Task, as_finished
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Criterion, Effort
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Ints
from mixdesign.search.auto import search_auto
from mixdesign.search.compiling import compile_kernels
from mixdesign.search.construction import initial_design
from mixdesign.search.descent.descend import Found
from mixdesign.search.instance import Instance, build_instance, check_run_limits
from mixdesign.search.workers import Workers, usable_cores

TODAY = 0  # the variant with today's stock


class StockLevelTuning(NamedTuple):
    # Shares of the effort of one full search:
    sketch: float = 0.001  # for every variant on its own, to have a curve to show
    today: float = 1.0  # the same search that `solve` makes
    probe: float = 0.01  # for a first look at a variant, from the design of one with less stock
    afresh: float = 0.2  # for a few variants, with no warm start: reheating seldom leads to another pattern of runs
    refine: float = 0.03  # for a variant in one round, from its own design and its neighbours'
    tidy: float = 0.1

    most_afresh: int = 4  # variants
    later_rounds: int = 4  # of refining: each is for the variants that the last one improved, and their neighbours
    least_gain: float = 5e-4  # in score, that counts as an improvement
    scatter_factor: float = 1.0  # times the usual scatter, on a problem that is large enough to have one


TUNING = StockLevelTuning()


class StockLevelSearch:
    """Variants are numbered as they are added. The first is today's problem."""

    def __init__(
        self,
        criterion: Criterion,
        keep: tuple[int, ...],
        seed: int,
        effort: float,
        executor: Executor,
        stop: threading.Event,
        tuning: StockLevelTuning,
    ) -> None:
        self._criterion = criterion
        self._keep = keep
        self._executor = executor
        self._stop = stop
        self._tuning = tuning
        self._pool = DesignPool[PooledDesign](seed, effort, score_digits=10)
        self._best: dict[int, PooledDesign | None] = {}  # of the variants searched so far. None if there is no design
        self._results: dict[int, tuple[PooledDesign, Result]] = {}
        self._round = 0
        self._last_gain = 0.0
        self.instances: list[Instance] = []
        self.abandon = LocalEvent()
        self.stopped = False
        self.failure = ""  # why the executor gave up, if it did

    def add(self, problem: Problem) -> int:
        instance = build_instance(problem, self._criterion, space=space_of(problem, self._keep))
        check_run_limits(instance)
        self.instances.append(instance)
        return len(self.instances) - 1

    def score(self, variant: int) -> float:
        best = self._best.get(variant)
        return best.score if best else -math.inf

    def gain(self, variant: int, over: int) -> float:
        """In efficiency, as a share. It is infinite where only `variant` has a design."""
        return math.expm1(self.score(variant) - self.score(over)) if self.score(variant) > -math.inf else 0.0

    @property
    def scatter(self) -> float:
        """A gain below this may be the search's luck. It is at least what the last round still gained somewhere."""
        usual = usual_scatter(self.instances[TODAY])
        if usual > NOTICEABLE:
            usual *= self._tuning.scatter_factor
        return max(usual, float(f"{self._last_gain:.1g}"))

    def result(self, variant: int) -> Result | None:
        if (best := self._best.get(variant)) is None:
            return None
        if variant not in self._results or self._results[variant][0] is not best:
            self._results[variant] = best, make_result(self._instance_for(variant, best), best.found, self._pool.seed)
        return self._results[variant][1]

    def results(self, count: int) -> dict[int, Result | None]:
        """Of those among the first `count` variants that have been searched."""
        return {variant: self.result(variant) for variant in range(count) if variant in self._best}

    def solve(self, neighbours: Mapping[int, Sequence[int]], progress: Callable[[float], None]) -> None:
        """Search today's problem in full, a few variants afresh, and then all from their neighbours' designs."""
        tuning = self._tuning
        variants = list(neighbours)

        def follow(stage: Iterable[float], start: float, end: float) -> None:
            for done in stage:
                progress(start + done * (end - start))

        follow(self._search_afresh(variants, tuning.sketch), 0, 0.02)
        follow(self._search_today(), 0.02, 0.4)
        follow(self._improve({variant: [TODAY] for variant in variants[1:]}, tuning.probe), 0.4, 0.45)
        unlike = self._far_apart(self._undominated(variants[1:]), tuning.most_afresh)
        follow(self._search_afresh(unlike, tuning.afresh), 0.45, 0.8)
        for start, end in itertools.pairwise(np.linspace(0.8, 1, tuning.later_rounds + 1).tolist()):
            before = {variant: self.score(variant) for variant in neighbours}
            chosen = set(self._undominated(variants))
            if TODAY in variants:
                chosen.add(TODAY)
            starts = {variant: neighbours[variant] for variant in sorted(chosen)}
            follow(self._improve(starts, tuning.refine), start, end)
            improved = {variant for variant in before if self.score(variant) > before[variant] + tuning.least_gain}
            gains = [self.score(variant) - before[variant] for variant in improved if before[variant] > -math.inf]
            self._last_gain = max(gains, default=0.0)
            variants = sorted(improved.union(*(neighbours[variant] for variant in improved)))
        if self.failure and not self._best:
            raise ProblemError(self.failure)

    def probe(self, base: int, problems: Iterable[Problem]) -> list[int]:
        """Add and search problems with more supply than the variant `base`, which then also starts from their designs.

        Returns their numbers, with `base` for one that cannot be searched, such as for too many runs.
        """
        variants = []
        for problem in problems:
            try:
                variants.append(self.add(problem))
            except ProblemError:
                variants.append(base)
        added = {variant: [base] for variant in variants if variant != base}
        for starts in (added, added | {base: list(added)}):
            list(self._improve(starts, self._tuning.probe))
        return variants

    def finish(self, count: int, tidy: bool) -> dict[int, Result | None]:
        """The first `count` variants' results, with bounds where those are quick. No search may follow."""
        if tidy and not self.stopped:
            self._tidy(count)
        results = self.results(count)
        for variant, result in results.items():
            best = self._best[variant]
            # Proving a bound over a fine lattice would take longer than the variant's search.
            if result and best and self.instances[variant].listed:
                results[variant] = with_bound(result, self._instance_for(variant, best), best.found, self._stop.is_set)
        return results

    def _tidy(self, count: int) -> None:
        """Merge twins. A design that several variants share is tidied once, for the first of them."""
        first_users = {}
        for variant in reversed(range(count)):
            if best := self._best.get(variant):
                first_users[best.order] = variant, best
        kept = dict(first_users.values())
        tasks = {}
        for variant, best in kept.items():
            instance = self.instances[variant]
            if self._instance_for(variant, best) is instance and instance.twins(best.runs):
                tasks[variant] = self._task(variant, self._tuning.tidy, [variant])._replace(only_tidy=True)
        for variant, runs in self._outcomes(tasks):
            if runs is not None:
                kept[variant] = replace(kept[variant], found=Found(runs, self.instances[variant].score(runs)))
        self._best = {variant: self._pool.best_for(self.instances[variant], kept.values()) for variant in self._best}

    def _search_today(self) -> Iterator[float]:
        today = self.instances[TODAY]
        if self.stopped or today.is_short or not self._tuning.today:
            return
        workers = Workers(stop=self._stop)
        compile_kernels()
        self._round += 1
        settings = self._pool.settings(self._tuning.today)
        for fraction, found in search_auto(
            today, initial_design(today, workers), workers, settings.seed, settings.effort
        ):
            if found.score > self.score(TODAY) and today.score(found.runs) > -math.inf:
                self._offer(TODAY, found.runs)
            yield fraction

    def _search_afresh(self, variants: Iterable[int], share: float) -> Iterator[float]:
        return self._run_round({variant: self._task(variant, share, []) for variant in variants})

    def _improve(self, starts: Mapping[int, Sequence[int]], share: float) -> Iterator[float]:
        """Search each variant from its own design and from those of the variants listed for it."""
        tasks = {variant: self._task(variant, share, [variant, *others]) for variant, others in starts.items()}
        return self._run_round(tasks)

    def _task(self, variant: int, share: float, starts: Sequence[int]) -> Task:
        designs = [self._best.get(other) for other in starts]
        distinct = {design.order: design for design in designs if design}
        settings = self._pool.settings(share, distinct.values(), number=1000 * self._round + variant)
        return Task(self.instances[variant].problem, self._criterion, self._keep, settings, self.abandon)

    def _run_round(self, tasks: Mapping[int, Task]) -> Iterator[float]:
        self._round += 1
        for finished, (variant, runs) in enumerate(self._outcomes(tasks), 1):
            self._offer(variant, runs)
            yield finished / len(tasks)

    def _outcomes(self, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Ints | None]]:
        """An executor that breaks ends the work as a stop does."""
        left = len(tasks)
        try:
            for outcome in as_finished(self._executor, {} if self.stopped else tasks, self._stop):
                left -= 1
                yield outcome
        except BrokenExecutor as error:
            self.failure = str(error)
        if left:
            self.stopped = True

    def _offer(self, variant: int, runs: Ints | None) -> None:
        """Pool what a search of this variant found, and give it to every variant for which it is the new best."""
        pool = self._pool
        instance = self.instances[variant]
        if runs is not None:
            # Ties go by the round and the variant, not by which task finished first.
            new = PooledDesign(Found(runs, instance.score(runs)), instance, order=(self._round, variant))
            pool.add(new)
            for other, best in self._best.items():
                is_better = best is None or pool.rank(new) < pool.rank(best)
                if is_better and new.fits(self.instances[other]):
                    self._best[other] = new
        if variant not in self._best:
            self._best[variant] = pool.best_for(instance)

    def _instance_for(self, variant: int, design: PooledDesign) -> Instance:
        return self.instances[variant].with_blocks_of(design.instance)

    def _undominated(self, variants: Sequence[int]) -> list[int]:
        """A variant that shares its design with one that has more of everything needs no search of its own."""

        def dominates(other: int, variant: int) -> bool:
            more = self.instances[other].supply.limit - self.instances[variant].supply.limit
            return self._best.get(other) is self._best.get(variant) and more.min() >= 0 and more.max() > 0

        return [variant for variant in variants if not any(dominates(other, variant) for other in variants)]

    def _far_apart(self, variants: Sequence[int], most: int) -> list[int]:
        """At most so many of them, spread over their scores from the best down."""
        ranked = sorted(variants, key=lambda variant: -self.score(variant))
        count = min(most, len(ranked))
        return [ranked[at * len(ranked) // count] for at in range(count)]


@contextmanager
def open_stock_level_search(
    problems: Sequence[Problem],
    keep: tuple[int, ...],
    criterion: Criterion,
    seed: int,
    effort: Effort,
    executor: Executor | None,
    stop: threading.Event | None,
    tuning: StockLevelTuning | None = None,
) -> Iterator[StockLevelSearch]:
    """The ingredients in `keep` stay in the model even without stock."""
    check_options(seed=seed, effort=effort)
    with ExitStack() as cleanup:
        executor = executor or cleanup.enter_context(ThreadPoolExecutor(usable_cores(), "mixdesign-sweep"))
        stop = stop or threading.Event()
        search = StockLevelSearch(criterion, keep, seed, EFFORTS[effort], executor, stop, tuning or TUNING)
        cleanup.callback(search.abandon.set)
        for problem in problems:
            search.add(problem)
        yield search
