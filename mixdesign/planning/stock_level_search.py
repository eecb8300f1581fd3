"""Problems that differ only in stock or in the cap on runs, searched together.

Every design that is found is offered to every member, so more stock never scores worse. No task depends on the order in
which others finish, so every executor gives the same results.
"""

import itertools
import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

from mixdesign.design.result import Result
from mixdesign.design.supply import affords
from mixdesign.model.space import space_of
from mixdesign.planning.buying.purchase_search import NOTICEABLE, usual_scatter
from mixdesign.planning.solve import EFFORTS, check_options, make_result, with_bound
from mixdesign.planning.tasks import LocalEvent, Task, as_finished
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Criterion, Effort
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Ints
from mixdesign.search.auto import search_auto
from mixdesign.search.compiling import compile_kernels
from mixdesign.search.construction import open_search
from mixdesign.search.descent.descend import Found
from mixdesign.search.instance import Instance, build_instance, check_run_limits
from mixdesign.search.workers import Workers, usable_cores


class Passes(NamedTuple):
    """Shares of the effort of one full search."""

    sketch: float = 0.001  # for every member on its own, to have a curve to show
    today: float = 1.0  # the very search that `solve` makes
    each: float = 0.03  # for a member in one pass, from its own design and its neighbours'
    afresh: float = 0.2  # for a few members, from nothing: heating a design seldom leads to another pattern of runs
    most_afresh: int = 4
    later: int = 4  # passes after that, each for the members that the last one improved, and their neighbours
    settled: float = 5e-4  # a gain in score that does not count as such
    probe: float = 0.01  # for a first look at a member, from a harder one's design
    tidy: float = 0.1
    luck: float = 1.0  # times the usual scatter, on a problem that is large enough to have one


PASSES = Passes()


class Entry(NamedTuple):
    found: Found
    order: tuple[int, int]  # its pass and its member, which settle ties


class StockLevelSearch:
    """Its members are numbered as they are added. The first is today's problem."""

    def __init__(
        self,
        criterion: Criterion,
        keep: tuple[int, ...],
        seed: int,
        effort: float,
        pool: Executor,
        stop: threading.Event,
        passes: Passes,
    ) -> None:
        self._criterion, self._keep, self._seed, self._effort, self._passes = criterion, keep, seed, effort, passes
        self._pool, self._stop, self.abandon = pool, stop, LocalEvent()
        self.instances: list[Instance] = []
        self._designs: list[Entry] = []
        self._best: dict[int, Entry | None] = {}  # of the members searched so far. None if there is no design
        self._results: dict[int, tuple[Entry, Result]] = {}
        self._pass, self._last_gain = 0, 0.0
        self.stopped, self.failure = False, ""  # the latter says why the executor gave up, if it did

    def add(self, problem: Problem) -> int:
        instance = build_instance(problem, self._criterion, space=space_of(problem, self._keep))
        check_run_limits(instance)
        self.instances.append(instance)
        return len(self.instances) - 1

    def score(self, member: int) -> float:
        return best.found.score if (best := self._best.get(member)) else -math.inf

    def gain(self, member: int, over: int) -> float:
        """In efficiency, as a share. It is infinite where only `member` has a design."""
        return math.expm1(self.score(member) - self.score(over)) if self.score(member) > -math.inf else 0.0

    @property
    def scatter(self) -> float:
        """The gain that is not told from the search's own luck: at least what its last pass still gained somewhere."""
        usual = usual_scatter(self.instances[0])
        return max(usual * self._passes.luck if usual > NOTICEABLE else usual, float(f"{self._last_gain:.1g}"))

    def result(self, member: int) -> Result | None:
        if (best := self._best.get(member)) is None:
            return None
        if member not in self._results or self._results[member][0] is not best:
            self._results[member] = best, make_result(self._instance_for(member, best), best.found, self._seed)
        return self._results[member][1]

    def results(self, count: int) -> dict[int, Result | None]:
        """Of those among the first members that have been searched."""
        return {member: self.result(member) for member in range(count) if member in self._best}

    def solve(self, neighbours: Mapping[int, Sequence[int]], progress: Callable[[float], None]) -> None:
        """Today in full, a few of these members afresh, and all again and again from their neighbours' designs."""
        passes, members = self._passes, list(neighbours)

        def follow(stage: Iterable[float], start: float, end: float) -> None:
            for done in stage:
                progress(start + done * (end - start))

        follow(self._run({member: self._task(member, passes.sketch, []) for member in members}), 0, 0.02)
        follow(self._search_today(), 0.02, 0.4)
        follow(self._improve({member: [0] for member in members[1:]}, passes.probe), 0.4, 0.45)
        unlike = self._far_apart(self._loosest(members[1:]), passes.most_afresh)
        follow(self._run({member: self._task(member, passes.afresh, []) for member in unlike}), 0.45, 0.8)
        for stretch in itertools.pairwise(np.linspace(0.8, 1, passes.later + 1).tolist()):
            before = {member: self.score(member) for member in neighbours}
            chosen = {*self._loosest(members), *{0}.intersection(members)}
            follow(self._improve({member: neighbours[member] for member in sorted(chosen)}, passes.each), *stretch)
            moved = {member for member, score in before.items() if self.score(member) > score + passes.settled}
            self._last_gain = max((self.score(at) - before[at] for at in moved if before[at] > -math.inf), default=0.0)
            members = sorted(moved.union(*(neighbours[member] for member in moved)))
        if self.failure and not self._best:
            raise ProblemError(self.failure)

    def probe(self, base: int, problems: Iterable[Problem]) -> list[int]:
        """Add and search easier problems than a member's, and try on that what they find.

        Returns their numbers, with `base` for one that cannot be searched, such as for too many runs.
        """
        members = []
        for problem in problems:
            try:
                members.append(self.add(problem))
            except ProblemError:
                members.append(base)
        further = {member: [base] for member in members if member != base}
        for starts in (further, further | {base: list(further)}):
            list(self._improve(starts, self._passes.probe))
        return members

    def finish(self, count: int, tidy: bool) -> dict[int, Result | None]:
        """The first members' results, with bounds where those are quick. Nothing can be searched after this."""
        owners = {best.order: member for member in reversed(range(count)) if (best := self._best.get(member))}
        if tidy and not self.stopped:  # a design that several members share is tidied once, for the first of them
            kept = {member: best for member in owners.values() if (best := self._best[member])}
            own = {at: best for at, best in kept.items() if self._instance_for(at, best) is self.instances[at]}
            twinned = [member for member, best in own.items() if self.instances[member].twins(best.found.runs)]
            tasks = {
                member: self._task(member, self._passes.tidy, [member])._replace(only_tidy=True) for member in twinned
            }
            for member, runs in self._outcomes(tasks):
                if runs is not None:
                    kept[member] = kept[member]._replace(found=Found(runs, self.instances[member].score(runs)))
            self._best = {member: self._choose(member, kept.values()) for member in self._best}
        results = self.results(count)
        for member, result in results.items():
            # Proving a bound over a fine lattice would take longer than the step's search.
            if result and (best := self._best[member]) and self.instances[member].listed:
                results[member] = with_bound(result, self._instance_for(member, best), best.found, self._stop.is_set)
        return results

    def _search_today(self) -> Iterator[float]:
        today, workers = self.instances[0], Workers(stop=self._stop)
        if self.stopped or today.is_short or not self._passes.today:
            return
        compile_kernels()
        self._pass, effort = self._pass + 1, self._effort * self._passes.today
        for fraction, found in search_auto(today, open_search(today, workers), workers, self._seed, effort):
            if found.score > self.score(0) and today.score(found.runs) > -math.inf:
                self._offer(0, found.runs)
            yield fraction

    def _improve(self, starts: Mapping[int, Sequence[int]], share: float) -> Iterator[float]:
        return self._run({member: self._task(member, share, [member, *others]) for member, others in starts.items()})

    def _task(self, member: int, share: float, starts: Sequence[int]) -> Task:
        warm = {best.order: best.found.runs for other in starts if (best := self._best.get(other))}
        seed = (self._seed + 7919 * (1000 * self._pass + member)) % 2**63
        problem, effort = self.instances[member].problem, self._effort * share
        return Task(problem, self._criterion, self._keep, seed, effort, list(warm.values()), self.abandon)

    def _run(self, tasks: Mapping[int, Task]) -> Iterator[float]:
        self._pass += 1
        for finished, (member, runs) in enumerate(self._outcomes(tasks), 1):
            self._offer(member, runs)
            yield finished / len(tasks)

    def _outcomes(self, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Ints | None]]:
        """An executor that breaks ends the work as a stop does."""
        left = len(tasks)
        try:
            for outcome in as_finished(self._pool, {} if self.stopped else tasks, self._stop):
                left -= 1
                yield outcome
        except BrokenExecutor as error:
            self.failure = str(error)
        self.stopped |= left > 0

    def _offer(self, member: int, runs: Ints | None) -> None:
        if runs is not None:
            self._designs.append(new := Entry(Found(runs, self.instances[member].score(runs)), (self._pass, member)))
            for other, best in self._best.items():
                if best is None or _rank(new) < _rank(best):
                    self._best[other] = self._choose(other, [new]) or best
        if member not in self._best:
            self._best[member] = self._choose(member, self._designs)

    def _choose(self, member: int, designs: Iterable[Entry]) -> Entry | None:
        own = self.instances[member]
        alike = (each for each in designs if self.instances[each.order[1]].problem.blocks == own.problem.blocks)
        ranked = sorted(alike, key=_rank)
        return next((x for x in ranked if affords(self._instance_for(member, x).supply, x.found.runs)), None)

    def _instance_for(self, member: int, design: Entry) -> Instance:
        return self.instances[member].with_blocks_of(self.instances[design.order[1]])

    def _loosest(self, members: Sequence[int]) -> list[int]:
        """A member that shares its design with one that has more of everything needs no search of its own."""

        def covers(other: int, member: int) -> bool:
            more = self.instances[other].supply.limit - self.instances[member].supply.limit
            return self._best.get(other) is self._best.get(member) and more.min() >= 0 and more.max() > 0

        return [member for member in members if not any(covers(other, member) for other in members)]

    def _far_apart(self, members: Sequence[int], most: int) -> list[int]:
        """Spread over their scores, from the best down."""
        ranked = sorted(members, key=lambda member: -self.score(member))
        return [ranked[at * len(ranked) // min(most, len(ranked))] for at in range(min(most, len(ranked)))]


def _rank(design: Entry) -> tuple[float, tuple[int, int]]:
    return -round(design.found.score, 10), design.order


@contextmanager
def open_stock_level_search(
    problems: Sequence[Problem],
    keep: tuple[int, ...],
    criterion: Criterion,
    seed: int,
    effort: Effort,
    executor: Executor | None,
    stop: threading.Event | None,
    passes: Passes | None = None,
) -> Iterator[StockLevelSearch]:
    """The ingredients in `keep` stay in the model even without stock."""
    check_options(seed=seed, effort=effort)
    with ExitStack() as cleanup:
        pool = executor or cleanup.enter_context(ThreadPoolExecutor(usable_cores(), "mixdesign-sweep"))
        family = StockLevelSearch(
            criterion, keep, seed, EFFORTS[effort], pool, stop or threading.Event(), passes or PASSES
        )
        cleanup.callback(family.abandon.set)
        for problem in problems:
            family.add(problem)
        yield family
