"""Sweeps: the best design as the stock of one ingredient, or of two, rises step by step."""

import itertools
import math
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from mixdesign.design.purchase import price_of
from mixdesign.design.result import Result
from mixdesign.model.space import space_of
from mixdesign.planning.buying.purchase_search import NOTICEABLE
from mixdesign.planning.checks import checked_number
from mixdesign.planning.figures import costs, data_frame, figures
from mixdesign.planning.stock_level_search import open_stock_level_search
from mixdesign.planning.verdict import Verdict, judge_sweep, look_beyond
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Criterion, Effort
from mixdesign.problem.records import Problem
from mixdesign.search.instance import build_instance

if TYPE_CHECKING:
    import pandas as pd


class SweepStep(NamedTuple):
    stock: float
    extra: float
    cost: float | None
    result: Result | None  # None where the model cannot be estimated


@dataclass(frozen=True)
class Sweep:
    """`steps` start at today's stock. After a stop, or in a progress call, they are those finished so far."""

    ingredient: str
    criterion: Criterion
    steps: tuple[SweepStep, ...]
    enough: float | None  # the stock beyond which more stops helping, if the sweep gets there
    next_bottleneck: str | None
    summary: str
    stopped: bool
    failure: str = ""  # why it stopped, if the executor gave up
    scatter: float = NOTICEABLE  # a smaller gain may be the search's luck

    def _rows(self) -> list[dict[str, Any]]:
        # Someone with too little to start is compared with the first stock that works.
        reference = next((step.result for step in self.steps if step.result), None)
        return [
            {
                "stock": step.stock,
                "extra": step.extra,
                **costs(step.cost, step.result),
                **figures(step.result, reference),
            }
            for step in self.steps
        ]

    def to_dict(self) -> dict[str, Any]:
        rows = zip(self._rows(), self.steps, strict=True)
        return vars(self) | {"steps": [row | {"result": step.result and step.result.to_dict()} for row, step in rows]}

    def to_frame(self) -> "pd.DataFrame":
        return data_frame(self._rows())


@dataclass(frozen=True)
class SweepGrid:
    """`results` maps each pair of stocks to its design, or to None where the model cannot be estimated."""

    ingredients: tuple[str, str]
    criterion: Criterion
    results: dict[tuple[float, float], Result | None]
    stopped: bool
    failure: str = ""  # why it stopped, if the executor gave up
    scatter: float = NOTICEABLE  # a smaller gain may be the search's luck

    def _rows(self) -> list[dict[str, Any]]:
        reference = next((result for result in self.results.values() if result), None)
        return [
            {"first_stock": first, "second_stock": second, **figures(result, reference)}
            for (first, second), result in self.results.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        rows = zip(self._rows(), self.results.values(), strict=True)
        steps = [row | {"result": result and result.to_dict()} for row, result in rows]
        return {
            "ingredients": list(self.ingredients),
            "criterion": self.criterion,
            "stopped": self.stopped,
            "failure": self.failure,
            "scatter": self.scatter,
            "steps": steps,
        }

    def to_frame(self) -> "pd.DataFrame":
        return data_frame(self._rows())


def stock_levels(problem: Problem, ingredient: str, to: float, by: float) -> list[float]:
    """Today's stock, and each increment above it up to `to`."""
    item = problem.ingredients[problem.position(ingredient)]
    if item.stock is None:
        raise ProblemError(
            f"{item.name} has unlimited stock, so more cannot help. Choose an ingredient that can run out."
        )
    by = checked_number(by, "The increment")
    to = checked_number(to, "The end of the range", may_be_zero=True)
    today = phrases.amount(item.stock, problem.unit)
    end = phrases.amount(to, problem.unit)
    if to < item.stock:
        raise ProblemError(
            f"The range runs backwards: it ends at {end}, below today's {today} of {item.name}. End it higher."
        )
    increments = (to - item.stock) / by + 1e-9
    if increments >= limits.MAX_SWEEP_STEPS:
        raise ProblemError(
            f"Going from {today} to {end} by {by:g} takes too many steps: the limit is {limits.MAX_SWEEP_STEPS}. "
            "Use a larger increment or a shorter range."
        )
    if to > item.stock and increments < 1:
        raise ProblemError(f"The increment {by:g} is larger than the range from {today} to {end}. Use a smaller one.")
    return [item.stock] + [float(f"{item.stock + k * by:.14g}") for k in range(1, math.floor(increments) + 1)]


def sweep(
    problem: Problem,
    ingredient: str,
    to: float,
    by: float,
    criterion: Criterion = "I",
    seed: int = 0,
    *,
    effort: Effort = "standard",
    tidy: bool = True,
    executor: Executor | None = None,
    stop: threading.Event | None = None,
    progress: Callable[[float, Sweep], None] | None = None,
) -> Sweep:
    """The best design at each stock. The public `sweep` describes the arguments."""
    stocks = stock_levels(problem, ingredient, to, by)
    index = problem.position(ingredient)
    item = problem.ingredients[index]
    problems = [problem.with_stock({item.name: stock}) for stock in stocks]

    def most_runs(stocked: Problem) -> int:
        return build_instance(stocked, criterion, space=space_of(stocked, (index,))).supply.max_runs

    # A last variant with no limit on the ingredient shows whether the gains have ended, or only paused.
    without_limit = problem.with_stock({item.name: None})
    unlimited = None
    if most_runs(without_limit) <= min(5 * most_runs(problems[-1]) + 20, limits.MAX_RUNS):
        unlimited = len(problems)
        problems.append(without_limit)

    with open_stock_level_search(problems, (index,), criterion, seed, effort, executor, stop) as search:

        def assemble(results: Mapping[int, Result | None], verdict: Verdict) -> Sweep:
            extras = {variant: round(stocks[variant] - stocks[0], 12) for variant in results}
            steps = tuple(SweepStep(stocks[at], x, price_of(item, x), results[at]) for at, x in extras.items())
            return Sweep(item.name, criterion, steps, *verdict, search.stopped, search.failure, search.scatter)

        def report(fraction: float) -> None:
            if progress:
                progress(fraction, assemble(search.results(len(stocks)), Verdict(None, None, "")))

        variants = range(len(problems))
        search.solve({at: [other for other in (at - 1, at + 1) if other in variants] for at in variants}, report)
        beyond = look_beyond(search, index, stocks, unlimited)
        results = search.finish(len(stocks), tidy)
        if search.stopped:
            return assemble(results, Verdict(None, None, "The sweep was stopped before it finished."))
        return assemble(results, judge_sweep(item.name, problem.unit, stocks, results, beyond, search.scatter))


def grid_levels(
    problem: Problem, first: tuple[str, float, float], second: tuple[str, float, float]
) -> list[list[float]]:
    if problem.position(first[0]) == problem.position(second[0]):
        raise ProblemError(f"Both sweeps raise {first[0]}. Choose two different ingredients.")
    rows, columns = stock_levels(problem, *first), stock_levels(problem, *second)
    if len(rows) * len(columns) > limits.MAX_SWEEP_STEPS:
        raise ProblemError(
            f"A grid of {len(rows)} by {len(columns)} has too many steps: the limit is {limits.MAX_SWEEP_STEPS}. "
            "Use larger increments or shorter ranges."
        )
    return [rows, columns]


def sweep_pair(
    problem: Problem,
    first: tuple[str, float, float],
    second: tuple[str, float, float],
    criterion: Criterion = "I",
    seed: int = 0,
    *,
    effort: Effort = "standard",
    tidy: bool = True,
    executor: Executor | None = None,
    stop: threading.Event | None = None,
    progress: Callable[[float, SweepGrid], None] | None = None,
) -> SweepGrid:
    """Find the best design for every combination of two ingredients' stocks.

    `first` and `second` are each (ingredient, to, by). The other arguments are those of `sweep`.
    """
    rows, columns = grid_levels(problem, first, second)
    keep = (problem.position(first[0]), problem.position(second[0]))
    names = (problem.names[keep[0]], problem.names[keep[1]])
    cells = list(itertools.product(rows, columns))
    width = len(columns)

    def beside(at: int) -> list[int]:
        in_same_row = [other for other in (at - 1, at + 1) if other // width == at // width]
        others = [at - width, at + width, *in_same_row]
        return [other for other in others if 0 <= other < len(cells)]

    problems = [problem.with_stock(dict(zip(names, cell, strict=True))) for cell in cells]
    with open_stock_level_search(problems, keep, criterion, seed, effort, executor, stop) as search:

        def assemble(results: Mapping[int, Result | None]) -> SweepGrid:
            by_cell = {cells[at]: result for at, result in results.items()}
            return SweepGrid(names, criterion, by_cell, search.stopped, search.failure, search.scatter)

        def report(fraction: float) -> None:
            if progress:
                progress(fraction, assemble(search.results(len(cells))))

        search.solve({at: beside(at) for at in range(len(cells))}, report)
        return assemble(search.finish(len(cells), tidy))
