"""Search one problem's designs for each number of runs, within the stock and beyond it."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

from mixdesign.caching import cached_property
from mixdesign.design.result import Result
from mixdesign.design.scores import Design
from mixdesign.model.space import space_of
from mixdesign.planning.design_pool import DesignPool, PooledDesign
from mixdesign.planning.solve import EFFORTS, check_options, make_result
from mixdesign.problem import limits
from mixdesign.problem.options import Criterion, Effort
from mixdesign.problem.records import Problem
from mixdesign.search.compiling import compile_kernels
from mixdesign.search.instance import Instance, build_instance, check_run_limits
from mixdesign.search.twins import tidied
from mixdesign.search.workers import Workers

SHARE = 0.04  # of a full search, for each design
USUAL_SEARCHES = 12


@dataclass(frozen=True, eq=False)
class CappedDesign(PooledDesign):
    """Its `order` is the cap on runs, and whether it keeps to the stock."""

    design: Design


class RunCountSearch:
    """The problem's own caps on runs and on blocks are ignored."""

    def __init__(
        self,
        problem: Problem,
        criterion: Criterion,
        seed: int,
        effort: Effort,
        stop: threading.Event | None,
        progress: Callable[[float], None] | None,
    ) -> None:
        check_options(seed=seed, effort=effort)
        self.problem = problem
        self.workers = Workers(stop=stop)
        self._criterion = criterion
        self._progress = progress or (lambda _: None)
        self._pool = DesignPool[CappedDesign](seed, EFFORTS[effort])
        self._searched: set[tuple[int, bool]] = set()
        self._own = build_instance(problem, criterion, space=space_of(problem))
        self.most = min(limits.MAX_RUNS, problem.blocks.size * limits.MAX_BLOCKS if problem.blocks else limits.MAX_RUNS)
        self.least = max(self._own.fewest_runs + len(self._own.included), 1)
        check_run_limits(self._instance(self.least, in_stock=False))
        compile_kernels()

    def _instance(self, runs: int, in_stock: bool) -> Instance:
        problem = self.problem if in_stock else self.problem.with_stock(dict.fromkeys(self.problem.names))
        blocks = problem.blocks
        if blocks and blocks.count:  # blocks that need not be full stay so
            blocks = blocks.model_copy(update={"count": max(blocks.count, math.ceil(runs / blocks.size))})
        problem = problem.replace(max_runs=runs, blocks=blocks)
        return build_instance(problem, self._criterion, divisions=self._own.lattice.divisions, space=self._own.space)

    @cached_property
    def stock_allows(self) -> int:
        """The most runs that the stock allows. The best design may take fewer, richer runs."""
        return self._instance(self.most, in_stock=True).supply.max_runs + len(self._own.included)

    def _search(self, runs: int, in_stock: bool) -> CappedDesign | None:
        """Each cap is searched once, from the design for the nearest lower one."""
        order = (runs, in_stock)
        if order not in self._searched:
            instance = self._instance(runs, in_stock)
            smaller = sorted((each for each in self._pool if each.order[0] < runs), key=lambda each: each.order)
            starts = [] if self.problem.blocks else smaller[-1:]
            if found := self._pool.settings(SHARE, starts).run(instance, self.workers):
                self._pool.add(CappedDesign(found, instance, order, instance.design(found.runs)))
            self._searched.add(order)
            self._progress(1 - math.exp(-len(self._searched) / USUAL_SEARCHES))
        return next((each for each in self._pool if each.order == order), None)

    def design(self, runs: int, in_stock: bool = True) -> Design | None:
        """The best that was found with at most so many runs."""
        capped = self._search(runs, in_stock)
        return capped.design if capped and capped.design.runs else None

    def result(self, runs: int, *, tidy: bool = False) -> Result:
        """Of a design within the stock."""
        capped = self._search(runs, True)
        assert capped is not None
        found = capped.found
        if tidy:
            found = tidied(capped.instance, found, self.workers, self._pool.seed, self._pool.effort)
        instance = replace(capped.instance, problem=self.problem)
        return make_result(instance, found, self._pool.seed, self.workers.stopped())

    def fewest(self, will_do: Callable[[Design], bool], most: int, in_stock_until: float = math.inf) -> int | None:
        """A number of runs that will do, where one fewer was not found to. By doubling, and then by bisection."""

        def suffices(runs: int) -> bool:
            design = self.design(runs, runs <= in_stock_until)
            return design is not None and will_do(design)

        too_few = self.least - 1
        enough = min(math.ceil(1.5 * self.least), most)
        while enough > too_few and not suffices(enough):
            if self.workers.stopped():
                return None
            too_few = enough
            enough = min(2 * enough, most)
        if enough <= too_few:
            return None
        while enough - too_few > 1 and not self.workers.stopped():
            middle = (too_few + enough) // 2
            if suffices(middle):
                enough = middle
            else:
                too_few = middle
        return enough
