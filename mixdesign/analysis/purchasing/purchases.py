"""`advise` and `sweep`, which take a problem before the measurements, and an analysis after them."""

import threading
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.next_runs.follow_up import aims_at_the_best_blend, problem_for_a_design
from mixdesign.analysis.purchasing import stock_advice
from mixdesign.design.precision import USUAL_SHARE
from mixdesign.planning import advice as design_advice
from mixdesign.planning import sweep as design_sweep
from mixdesign.planning.advice import Advice
from mixdesign.planning.sweep import Sweep
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Criterion, Effort
from mixdesign.problem.records import Problem

USUAL_RUNS = 6


def _design_problem(subject: Problem | Analysis, runs: int | None) -> Problem:
    if isinstance(subject, Analysis):
        return problem_for_a_design(subject, USUAL_RUNS if runs is None else runs)
    if runs is not None:
        raise ProblemError("The number of next runs goes with measurements. To limit a first design, use max_runs.")
    return subject


def advise(
    problem: Problem | Analysis,
    *,
    budget: float | None = None,
    runs: int | None = None,
    target_variance: float | None = None,
    scatter: float | None = None,
    within: float | None = None,
    share: float = USUAL_SHARE,
    criterion: Criterion = "I",
    seed: int = 0,
    effort: Effort = "standard",
    tidy: bool = True,
    stop: threading.Event | None = None,
    progress: Callable[[float], None] | None = None,
) -> Advice:
    """Find what to buy, in whole packs or round amounts, and the design that uses it.

    Given an analysis with goals and a budget, it buys what the next runs should turn into the best blend, and what
    confirming that takes. The results are then next runs, each with its `expected_gain`.

    Args:
        problem: Today's problem, or an analysis whose problem has the stock that is left. Only ingredients with a
            price can be bought. If there are none, a target is met with the fewest runs.
        budget: Find the best design that this much money allows, its runs included. Money that would gain
            nothing noticeable is left over.
        runs: With an analysis, the most next runs; 6 by default.
        target_variance: Or find the cheapest design that has at most this average variance.
        scatter: Or, where measurements have this standard deviation, find the cheapest design ...
        within: ... whose 95 % confidence intervals are at most this far from the prediction ...
        share: ... over this share of the allowed blends.
        criterion: As for `solve`.
        seed: As for `solve`.
        effort: As for `solve`.
        tidy: As for `solve`.
        stop: Set this event to get the best advice so far.
        progress: Called with the fraction done.

    Raises:
        ProblemError: The input is bad, or no purchase reaches the goal; the message says why.
    """
    has_a_target = any(value is not None for value in (target_variance, scatter, within))
    if isinstance(problem, Analysis) and budget is not None and not has_a_target and aims_at_the_best_blend(problem):
        settings = stock_advice.NextRunsSettings(USUAL_RUNS if runs is None else runs, seed, effort, stop)
        return stock_advice.advice_for(problem, budget, settings, progress or (lambda _: None))
    goal: dict[str, Any] = {"budget": budget, "target_variance": target_variance, "scatter": scatter, "within": within}
    options: dict[str, Any] = {"seed": seed, "effort": effort, "tidy": tidy, "stop": stop, "progress": progress}
    return design_advice.advise(_design_problem(problem, runs), **goal, share=share, criterion=criterion, **options)


def sweep(
    problem: Problem | Analysis,
    ingredient: str,
    to: float,
    by: float,
    criterion: Criterion = "I",
    seed: int = 0,
    *,
    runs: int | None = None,
    effort: Effort = "standard",
    tidy: bool = True,
    executor: Executor | None = None,
    stop: threading.Event | None = None,
    progress: Callable[[float, Sweep], None] | None = None,
) -> Sweep:
    """Find the best design at each stock of one ingredient. The criterion never worsens with more stock.

    Given an analysis with goals, each step has next runs instead, with their `expected_gain`.

    Args:
        problem: Today's problem, or an analysis whose problem has the stock that is left.
        ingredient: The name of the ingredient to raise.
        to: The stock at which to end, in the problem's unit.
        by: The increment.
        criterion: As for `solve`.
        seed: As for `solve`.
        runs: With an analysis, the most next runs; 6 by default.
        effort: As for `solve`.
        tidy: As for `solve`.
        executor: Runs the steps; threads by default. The results do not depend on it.
        stop: Set this event to get the steps finished so far.
        progress: Called with the fraction done and the sweep so far.
    """
    if isinstance(problem, Analysis) and aims_at_the_best_blend(problem):
        settings = stock_advice.NextRunsSettings(USUAL_RUNS if runs is None else runs, seed, effort, stop)
        return stock_advice.sweep_of(problem, ingredient, to, by, settings, progress or (lambda *_: None))
    options: dict[str, Any] = {"effort": effort, "tidy": tidy, "executor": executor, "stop": stop, "progress": progress}
    return design_sweep.sweep(_design_problem(problem, runs), ingredient, to, by, criterion, seed, **options)
