"""Recommend one design: the best that also passes the usual checks, unless those cost too much efficiency."""

import contextlib
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from mixdesign.design.checks import ENOUGH_SPARE_RUNS, SAFE_LEVERAGE
from mixdesign.design.result import Result, restore, stored_form
from mixdesign.planning.solve import EFFORTS, Progress, check_options, make_result, prepare, solve_instance
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Criterion, Effort, ProblemModel
from mixdesign.problem.parts import Requirements
from mixdesign.problem.records import Problem
from mixdesign.search.auto import short_search
from mixdesign.search.compiling import compile_kernels
from mixdesign.search.instance import Instance
from mixdesign.search.twins import tidied
from mixdesign.search.workers import Workers

if TYPE_CHECKING:
    import pandas as pd

AFFORDABLE = 0.2  # the most efficiency that is given up to pass the checks
SECOND_SEARCH = 0.3  # as a share of the first


@dataclass(frozen=True)
class Recommendation:
    """`result.problem` has the model for which the design is made, and any checks that were required of it.

    `checks_cost` is the share of efficiency that passing the checks takes, or would take if `passes` is false.
    It is None if no design was found that passes them.
    """

    result: Result
    passes: bool
    checks_cost: float | None

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"problem": self.result.problem.to_dict(), "result": stored_form(self.result)}

    def to_frame(self) -> "pd.DataFrame":
        return self.result.to_frame()

    @classmethod
    def of_dict(cls, stored: Mapping[str, Any]) -> "Recommendation":
        cost = stored["checks_cost"]
        result = restore(Problem(**stored["problem"]), stored["result"])
        return cls(result, bool(stored["passes"]), None if cost is None else float(cost))


def models_for(problem: Problem) -> list[ProblemModel]:
    """In order of preference. The flexible model holds the quadratic, and predicts real responses better."""
    if problem.model == "quadratic":
        return ["flexible", "quadratic"]
    if problem.model == "flexible":
        return ["flexible"]
    return [problem.model, "flexible"]


def as_recommended(problem: Problem) -> Problem:
    """With the model for which `recommend` makes its design, as far as a count of the runs can tell."""
    candidates = [problem.replace(model=model) for model in models_for(problem)]
    for candidate in candidates:
        with contextlib.suppress(ProblemError):
            if not prepare(candidate, "I", "auto").is_short:
                return candidate
    return candidates[0]


def recommend(
    problem: Problem,
    criterion: Criterion = "I",
    seed: int = 0,
    *,
    effort: Effort = "standard",
    threads: int | None = None,
    stop: threading.Event | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Recommendation:
    """Find the design to run: with repeats and spare blends, unless they cost over a fifth of its efficiency.

    It is made for the flexible model if the problem's is quadratic, or needs more runs than there can be.
    The arguments are those of `solve`.
    """
    check_options(seed=seed, effort=effort, threads=threads)
    if not isinstance(problem, Problem) or criterion not in ("D", "I"):
        raise ProblemError("A recommendation takes a mixdesign.Problem, and the criterion 'I' or 'D'.")
    refusals = []
    for model in models_for(problem):
        try:
            instance = prepare(problem.replace(model=model), criterion, "auto")
            compile_kernels()
            return _recommend_for(instance, Workers(threads, stop), seed, effort, progress or (lambda _: None))
        except ProblemError as error:
            refusals.append(error)
    raise refusals[0]


def _usual_requirements(instance: Instance) -> Requirements:
    """With the problem's own. A prior keeps the model estimable whatever its leverages."""
    own = instance.problem.require or Requirements()
    return Requirements(
        replicates=max(own.replicates or 0, ENOUGH_SPARE_RUNS),
        lack_of_fit=max(own.lack_of_fit or 0, ENOUGH_SPARE_RUNS),
        max_leverage=own.max_leverage if instance.space.prior else min(own.max_leverage or 1, SAFE_LEVERAGE),
    )


def _recommend_for(
    instance: Instance, workers: Workers, seed: int, effort: Effort, progress: Callable[[Progress], None]
) -> Recommendation:
    def report_first_search(now: Progress) -> None:
        progress(now._replace(fraction=now.fraction / (1 + SECOND_SEARCH)).having(now.result))

    plain = solve_instance(instance, seed=seed, effort=effort, workers=workers, progress=report_first_search)
    wanted = _usual_requirements(instance)
    if not plain.design.checks.unmet(wanted):
        return Recommendation(plain, True, 0.0)
    with_checks = replace(instance, problem=instance.problem.replace(require=wanted))
    share = SECOND_SEARCH * EFFORTS[effort]
    warm = [instance.chosen_in(plain.design)]
    found = None if workers.stopped() else short_search(with_checks, workers, seed, share, warm)
    if found is None:
        return Recommendation(replace(plain, stopped=workers.stopped()), False, None)
    passing = make_result(with_checks, tidied(with_checks, found, workers, seed, share), seed, workers.stopped())
    efficiency = passing.design.efficiency(plain.design, instance.criterion)
    if 1 - efficiency > AFFORDABLE:
        return Recommendation(plain, False, 1 - efficiency)
    bound = None if plain.efficiency_bound is None else min(plain.efficiency_bound * efficiency, 1.0)
    passing = replace(passing, effort=effort, tidy=True, efficiency_bound=bound)
    return Recommendation(passing, True, max(1 - efficiency, 0))
