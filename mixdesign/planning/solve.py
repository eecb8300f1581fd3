"""Find the best design for a problem: check the options, search, merge twins, and bound the efficiency."""

import math
import numbers
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from mixdesign.design.result import Result, SearchStep
from mixdesign.design.scores import Design
from mixdesign.model.space import scorable, space_of
from mixdesign.planning.buying.shortage import shortage_error
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import USE_AUTO, Note
from mixdesign.problem.options import Effort, Method, Purpose
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Ints
from mixdesign.search.auto import PILOT, Update, search_auto
from mixdesign.search.compiling import compile_kernels
from mixdesign.search.construction import initial_design
from mixdesign.search.descent.descend import Found
from mixdesign.search.instance import Instance, build_instance, check_run_limits
from mixdesign.search.proof.bound import score_ceiling
from mixdesign.search.proof.prover import Prover
from mixdesign.search.spreading import search_spread, spread_instance
from mixdesign.search.twins import tidied
from mixdesign.search.vnd import STARTS, lattice_points, paper_divisions, search_vnd
from mixdesign.search.workers import Workers

EFFORTS: dict[Effort, float] = {"quick": 0.2, "standard": 1.0, "thorough": 6.0}


class _Figures(NamedTuple):
    fraction: float
    best: float | None  # ln det(X'X) for D, the average variance for I, the mean distance to a run for spread
    runs: int | None


class Progress(_Figures):
    """Beside its three fields it has `result`, which makes the best design so far, if there is one."""

    result: Callable[[], Result] | None = None

    def having(self, result: Callable[[], Result] | None) -> "Progress":
        self.result = result
        return self


class Proving(Progress):
    """Progress while a proof is tried at length. It has the same three fields, and also `bound`."""

    bound: float  # on the efficiency of the best design


def solve(
    problem: Problem,
    criterion: Purpose = "I",
    method: Method = "auto",
    seed: int = 0,
    *,
    starts: int | None = None,
    effort: Effort = "standard",
    tidy: bool | None = None,
    prove: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    stop: threading.Event | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the best design that the stock allows, and its number of runs.

    Args:
        problem: The ingredients, limits and model.
        criterion: "I" for the best predictions, "D" for the best estimates of the model's coefficients.
            "spread" needs no model: it spreads `max_runs` runs evenly over the region.
        method: "auto", or "vnd" for the paper's descent from random starts.
        seed: The same seed gives the same design, whatever the number of threads or the load.
        starts: The number of independent starts. By default 30 for "vnd" and 16 for "auto", scaled by `effort`.
        effort: "quick", "standard" or "thorough". It is counted in work, not by the clock.
        tidy: Give up at most 0.5 % of efficiency to have no nearly equal blends. By default only "auto" does.
        prove: Seconds to spend, beyond the default, on proving the design best or on raising its `efficiency_bound`.
        time_limit: Seconds after which to return the best design so far. Compiling is not counted.
        threads: By default, one for each core.
        stop: Set this event to get the best design so far.
        progress: Called after each start, in the caller's thread, with `fraction`, `best` and `runs`. Where there
            is a design, `result()` gives it.
            During `prove` the fraction starts anew, and there is also the `bound` so far.

    Raises:
        ProblemError: The problem or an option is bad, or no design can estimate the model.
    """
    check_options(
        method=method, effort=effort, seed=seed, starts=starts, threads=threads, time_limit=time_limit, prove=prove
    )
    began = time.monotonic()
    instance = prepare(problem, criterion, method)
    time_left = None if time_limit is None else time_limit - (time.monotonic() - began)
    if criterion == "spread":
        return _solve_spread(problem, instance, Workers(threads, stop, time_left), seed, effort, starts, progress)
    compile_kernels()
    workers = Workers(threads, stop, time_left)
    return solve_instance(
        instance,
        method,
        seed,
        starts=starts,
        effort=effort,
        tidy=tidy,
        prove=prove,
        workers=workers,
        progress=progress,
    )


def solve_instance(
    instance: Instance,
    method: Method = "auto",
    seed: int = 0,
    *,
    starts: int | None = None,
    effort: Effort = "standard",
    tidy: bool | None = None,
    prove: float | None = None,
    workers: Workers | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """The search itself, for any terms and any matrix B."""
    workers = workers or Workers()
    if instance.is_short:
        raise shortage_error(instance, workers)
    initial = initial_design(instance, workers)
    prover = Prover(instance, workers.stopped, EFFORTS[effort])
    best = None
    if method == "auto" and starts is None and prover.may_spare_the_search:
        pilot = search_auto(instance, initial, workers, seed, PILOT)
        best = follow(instance, ((0.0, found) for _, found in pilot), seed, progress)
        if best:
            best = prover.attempt(best)
    if best and prover.proves(best):
        search = iter([(1.0, best)])
    elif method == "vnd":
        search = search_vnd(instance, initial, workers, seed, starts or round(STARTS * EFFORTS[effort]))
    else:
        search = search_auto(instance, initial, workers, seed, EFFORTS[effort], starts, known=best)
    best = follow(instance, search, seed, progress, method)
    if best is None and initial.fits:
        best = Found(initial.runs, instance.score(initial.runs))
    if best is None or not len(best.runs) + len(instance.included):
        if workers.stopped():
            raise ProblemError("The search ended before it found a design that fits the stock. Give it more time.")
        raise shortage_error(instance, workers)
    tidy = method == "auto" if tidy is None else bool(tidy)

    def finished(found: Found) -> Found:
        return tidied(instance, found, workers, seed, EFFORTS[effort]) if tidy else found

    # The paper's method keeps its own design, whatever a proof comes across.
    better = prover.attempt(best)
    shown = finished(better if method == "auto" else best)
    stopped = workers.stopped()
    prover.bound_whole_region(better)
    if prove:
        best = prover.persist(better, prove, partial(_report_proof, instance, prover, progress))
        stays_untidy = tidy and workers.stopped() and instance.twins(best.runs)
        if method == "auto" and best.beats(better) and not stays_untidy:
            shown = max(shown, finished(best), key=lambda found: found.score)
    result = _with_ceiling(make_result(instance, shown, seed, stopped), shown, prover.ceiling)
    result = replace(result, _proof_can_go_on=prover.can_go_on)
    return replace(result, method=method, effort=effort, starts=int(starts) if starts else None, tidy=tidy)


def _report_proof(
    instance: Instance, prover: Prover, progress: Callable[[Progress], None] | None, fraction: float, best: Found
) -> None:
    now = Proving(fraction, instance.value(best.score), len(best.runs) + len(instance.included))
    now.bound = math.exp(best.score - prover.ceiling)
    if progress:
        progress(now)


def _solve_spread(
    problem: Problem,
    instance: Instance,
    workers: Workers,
    seed: int,
    effort: Effort,
    starts: int | None,
    progress: Callable[[Progress], None] | None,
) -> Result:
    problem = scorable(problem)

    def result_of(runs: Ints, stopped: bool) -> Result:
        design = Design(problem, space_of(problem), instance.design(runs).new)
        step = problem.step or 1 / instance.lattice.divisions
        return Result(design, "spread", "auto", int(seed), step, None, stopped, effort, int(starts) if starts else None)

    runs = None
    for fraction, distance, runs in search_spread(instance, workers, seed, EFFORTS[effort], starts):
        if progress:
            now = Progress(fraction, distance, len(runs) + len(instance.included))
            progress(now.having(cache(partial(result_of, runs, True))))
    if runs is None:
        remedy = "Give the search more time" if workers.stopped() else "Lower max_runs, or get more stock"
        raise ProblemError(f"No {problem.max_runs} runs were found that fit the stock. {remedy}.")
    return result_of(runs, workers.stopped())


def prepare(problem: Problem, criterion: Purpose, method: Method) -> Instance:
    """Raise for everything that can be refused without searching, except too little stock."""
    if not isinstance(problem, Problem):
        raise ProblemError("The problem must be a mixdesign.Problem. Use load_problem(path) or Problem(**fields).")
    for factor in problem.factors:
        if factor.held is not None:
            raise ProblemError(
                f"{factor.name} is held at one setting, which is for the best blend and the next runs. "
                "For a whole design, let it vary, or remove the factor."
            )
    if criterion == "spread":
        if method == "vnd":
            raise ProblemError(
                Note("The method vnd cannot make a space-filling design. Use the method auto.", USE_AUTO)
            )
        return spread_instance(problem)
    instance = build_instance(problem, criterion, divisions=paper_divisions(problem) if method == "vnd" else None)
    check_run_limits(instance)
    if method == "vnd":
        if problem.require:
            raise ProblemError(
                Note("The method vnd cannot meet requirements (require). Use the method auto, or drop them.", USE_AUTO)
            )
        if problem.blocks:
            raise ProblemError(
                Note("The method vnd cannot make blocks. Use the method auto, or drop the blocks.", USE_AUTO)
            )
        lattice_points(instance)  # raises if there are too many
    return instance


def follow(
    instance: Instance,
    search: Iterator[Update],
    seed: int,
    progress: Callable[[Progress], None] | None,
    method: Method = "auto",
) -> Found | None:
    """Run a search to its end. None if it found nothing that estimates the model."""

    def unfinished(found: Found) -> Result:
        return replace(make_result(instance, found, seed, stopped=True), method=method)

    best = None
    result = None
    for fraction, found in search:
        if found.score > -math.inf and found is not best:
            best = found
            result = cache(partial(unfinished, found))
        if progress:
            value = instance.value(best.score) if best else None
            runs = len(best.runs) + len(instance.included) if best else None
            progress(Progress(min(fraction, 1.0), value, runs).having(result))
    return best if best is not None and instance.score(best.runs) > -math.inf else None


def make_result(instance: Instance, found: Found, seed: int, stopped: bool = False) -> Result:
    trace = tuple(
        SearchStep(step.move, step.runs + len(instance.included), math.exp(step.score - found.score), step.seconds)
        for step in found.steps
    )
    step = instance.problem.step or 1 / instance.lattice.divisions
    return Result(instance.design(found.runs), instance.criterion, "auto", int(seed), step, None, stopped, trace=trace)


def with_bound(result: Result, instance: Instance, found: Found, stopped: Callable[[], bool]) -> Result:
    """With a bound on its efficiency by the relaxation alone, which is quick enough for planning."""
    return _with_ceiling(result, found, score_ceiling(instance, found.runs, stopped))


def _with_ceiling(result: Result, found: Found, ceiling: float | None) -> Result:
    """`ceiling` is a score that no design exceeds."""
    bound = None if ceiling is None or ceiling == math.inf else min(math.exp(found.score - ceiling), 1.0)
    return replace(result, efficiency_bound=bound)


def check_options(**options: object) -> None:
    choices = {"method": ("auto", "vnd"), "effort": tuple(EFFORTS)}
    ranges = {"seed": (0, 2**63 - 1), "starts": (1, limits.MAX_STARTS), "threads": (1, 1024)}
    for name, value in options.items():
        if name in choices and value not in choices[name]:
            raise ProblemError(f"The {name} is {value!r}, but must be {phrases.listing(choices[name], 'or')}.")
        if name in ranges and (value is not None or name == "seed"):
            low, high = ranges[name]
            if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
                raise ProblemError(f"The {name} must be a whole number from {low} to {high:,}, not {value!r}.")
        if name == "prove" and value is not None and not (isinstance(value, numbers.Real) and 0 <= float(value) < 1e9):
            raise ProblemError(f"The time for a proof must be a number of seconds, 0 or more, not {value!r}.")
        if name == "time_limit" and value is not None and not (isinstance(value, numbers.Real) and float(value) > 0):
            raise ProblemError(f"The time limit must be a number of seconds above 0, not {value!r}.")
