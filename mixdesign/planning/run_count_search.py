"""One problem's designs by their number of runs, within the stock and past it."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from mixdesign.caching import cached_property
from mixdesign.design.result import Result
from mixdesign.design.scores import Design
from mixdesign.model.space import space_of
from mixdesign.planning.solve import EFFORTS, check_options, make_result
from mixdesign.problem import limits
from mixdesign.problem.options import Criterion, Effort
from mixdesign.problem.records import Problem
from mixdesign.search.auto import short_search
from mixdesign.search.compiling import compile_kernels
from mixdesign.search.descent.descend import Found
from mixdesign.search.instance import Instance, build_instance, check_run_limits
from mixdesign.search.twins import tidied
from mixdesign.search.workers import Workers

SHARE = 0.04  # of a full search, for each design
USUAL_SEARCHES = 12


class Rung(NamedTuple):
    instance: Instance
    found: Found
    design: Design


class RunCountSearch:
    """The problem's own caps on runs and on blocks are left aside."""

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
        self.problem, self.workers, self._seed, self._effort = problem, Workers(stop=stop), seed, EFFORTS[effort]
        self._criterion, self._progress = criterion, progress or (lambda _: None)
        self._own = build_instance(problem, criterion, space=space_of(problem))
        self.most = min(limits.MAX_RUNS, problem.blocks.size * limits.MAX_BLOCKS if problem.blocks else limits.MAX_RUNS)
        self.least = max(self._own.fewest_runs + len(self._own.included), 1)
        self._found: dict[tuple[int, bool], Rung | None] = {}
        check_run_limits(self._instance(self.least, in_stock=False))
        compile_kernels()

    def _instance(self, runs: int, in_stock: bool) -> Instance:
        problem = self.problem if in_stock else self.problem.with_stock(dict.fromkeys(self.problem.names))
        blocks = problem.blocks
        if blocks and blocks.count:  # blocks that need not be full stay so
            blocks = blocks.model_copy(update={"count": max(blocks.count, math.ceil(runs / blocks.size))})
        problem, own = problem.replace(max_runs=runs, blocks=blocks), self._own
        return build_instance(problem, self._criterion, divisions=own.lattice.divisions, space=own.space)

    @cached_property
    def stock_allows(self) -> int:
        """At most. The best design may take fewer, richer runs."""
        return self._instance(self.most, in_stock=True).supply.max_runs + len(self._own.included)

    def _search(self, runs: int, in_stock: bool) -> Rung | None:
        if (runs, in_stock) not in self._found:
            instance = self._instance(runs, in_stock)
            fewer = [rung for (count, _), rung in sorted(self._found.items()) if rung and count < runs]
            warm = [rung.found.runs for rung in fewer[-1:] if not self.problem.blocks]
            found = short_search(instance, self.workers, self._seed, SHARE * self._effort, warm)
            self._found[runs, in_stock] = Rung(instance, found, instance.design(found.runs)) if found else None
            self._progress(1 - math.exp(-len(self._found) / USUAL_SEARCHES))
        return self._found[runs, in_stock]

    def design(self, runs: int, in_stock: bool = True) -> Design | None:
        """The best that was found with at most so many runs."""
        rung = self._search(runs, in_stock)
        return rung.design if rung and rung.design.runs else None

    def result(self, runs: int, *, tidy: bool = False) -> Result:
        """Of a design within the stock."""
        rung = self._search(runs, True)
        assert rung is not None
        instance, found, _ = rung
        found = tidied(instance, found, self.workers, self._seed, self._effort) if tidy else found
        return make_result(replace(instance, problem=self.problem), found, self._seed, self.workers.stopped())

    def fewest(self, will_do: Callable[[Design], bool], most: int, in_stock_until: float = math.inf) -> int | None:
        """A number of runs that will do, where one fewer was not found to. By doubling, and then by halving the gap."""

        def does(runs: int) -> bool:
            design = self.design(runs, runs <= in_stock_until)
            return design is not None and will_do(design)

        short, enough = self.least - 1, min(math.ceil(1.5 * self.least), most)
        while enough > short and not does(enough):
            short, enough = enough, enough if self.workers.stopped() else min(2 * enough, most)
        if enough <= short:
            return None
        while enough - short > 1 and not self.workers.stopped():
            middle = (short + enough) // 2
            short, enough = (short, middle) if does(middle) else (middle, enough)
        return enough
