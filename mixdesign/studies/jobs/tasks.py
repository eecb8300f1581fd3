"""What each kind of job does. Requests and outputs are plain data, so that they can be stored and run again."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from mixdesign.analysis.data.measurements import Measurements
from mixdesign.analysis.fitting.analysis import Analysis, analyse
from mixdesign.analysis.next_runs.follow_up import next_runs
from mixdesign.analysis.purchasing.purchases import advise, sweep
from mixdesign.design.result import stored_form
from mixdesign.planning.advice import Advice
from mixdesign.planning.curve import budget_curve
from mixdesign.planning.ranking import rank_ingredients
from mixdesign.planning.recommendation import recommend
from mixdesign.planning.run_count import runs_curve
from mixdesign.planning.solve import EFFORTS, Progress, Proving, prepare, solve
from mixdesign.planning.sweep import Sweep, sweep_pair
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import SCORE_NAMES, Criterion, Purpose
from mixdesign.problem.records import Problem
from mixdesign.search.auto import standard_work
from mixdesign.search.workers import usable_cores
from mixdesign.studies.jobs.executor import sweep_executor
from mixdesign.studies.storage.store import Content
from mixdesign.views.judgement import floor_words

LONG_WORK = 1.5e10
SWEEPS: dict[str, Callable[..., Any]] = {
    "sweep": sweep,
    "grid": sweep_pair,
    "ranking": rank_ingredients,
}


class Update(NamedTuple):
    fraction: float = 0.0
    detail: str = ""
    so_far: Callable[[], dict[str, Any]] = dict  # makes a partial answer, if a page asks for one


Report = Callable[[Update], None]


def is_long(kind: str, request: Content) -> bool:
    """Whether the job may take more than some ten seconds."""
    options = request["options"]
    if kind != "design" or options["method"] == "vnd" or "spread" in options["criteria"] or options.get("prove"):
        return True
    problem = Problem(**request["problem"])
    try:
        instance = prepare(problem, "I", "auto")
    except ProblemError:
        if not options.get("recommended"):
            raise
        instance = prepare(problem.replace(model="flexible"), "I", "auto")
    searches: float = len(options["criteria"])
    if options.get("recommended"):
        searches += 0.5
    return standard_work(instance) * EFFORTS[options["effort"]] * searches > LONG_WORK


def perform(kind: str, request: Content, stop: threading.Event, report: Report) -> Content:
    problem = Problem(**request["problem"])
    options = request["options"]

    def progress(fraction: float) -> None:
        report(Update(fraction))

    def progress_with_answer(fraction: float, so_far: Any) -> None:
        report(Update(fraction, so_far=so_far.to_dict))

    if kind == "design":
        return _design(problem, stop, report, **options)
    if kind == "next":
        analysis, asked = _analysed(problem, options)
        result = next_runs(analysis, **asked, stop=stop, progress=progress)
        return {"problem": result.problem.to_dict(), "result": stored_form(result)}
    if kind == "next-advice":
        analysis, asked = _analysed(problem, options)
        return _with_problem(advise(analysis, **asked, stop=stop, progress=progress))
    if kind == "next-sweep":
        analysis, asked = _analysed(problem, options)
        return _with_problem(sweep(analysis, **asked, stop=stop, progress=progress_with_answer))
    if kind == "advice":
        return advise(problem, **options, stop=stop, progress=progress).to_dict()
    if kind == "runs":
        return runs_curve(problem, **options, stop=stop, progress=progress).to_dict()
    if kind == "curve":
        return budget_curve(problem, **options, stop=stop, progress=progress_with_answer).to_dict()
    with sweep_executor() as executor:
        return SWEEPS[kind](problem, **options, executor=executor, stop=stop, progress=progress_with_answer).to_dict()


def _analysed(problem: Problem, options: Content) -> tuple[Analysis, Content]:
    """The analysis of the measurements among the options, and the other options."""
    others = {name: value for name, value in options.items() if name != "data"}
    return analyse(problem, Measurements.of_dict(options["data"])), others


def _with_problem(answer: Advice | Sweep) -> Content:
    """The job's output, with the problem for which next runs are scored: it has the runs so far and today's stock."""
    today = answer.today if isinstance(answer, Advice) else answer.steps[0].result
    output = answer.to_dict() | {"problem": today.problem.to_dict() if today else None}
    if isinstance(answer, Advice):
        output["result"] = stored_form(answer.result)
    return output


def _design(
    problem: Problem,
    stop: threading.Event,
    report: Report,
    criteria: list[Purpose],
    recommended: Criterion | None = None,
    before: Content | None = None,
    kept: Content | None = None,
    **options: Any,
) -> Content:
    """The criteria are searched side by side, so that Stop leaves a good design for each.

    `recommended` is the criterion of a recommendation. Beside one, a model that has no design is no failure.
    `before` is the design that a new requirement replaces, which is kept to be shown beside the new one.
    `kept` is an earlier search's recommendation, which a proof does not change.
    """
    searched: list[Purpose | None] = list(criteria)
    if recommended:
        searched.append(None)  # stands for the recommendation
    latest = dict.fromkeys(searched, Progress(0.0, None, None))
    shared: dict[str, Any] = {"threads": math.ceil(usable_cores() / len(latest)), "stop": stop}

    def search(criterion: Purpose | None) -> Content:
        def progress(now: Progress) -> None:
            latest[criterion] = now
            report(_so_far(latest))

        try:
            if criterion:
                return stored_form(solve(problem, criterion, **options, **shared, progress=progress))
            seed, effort = options["seed"], options["effort"]
            return recommend(problem, recommended or "I", seed, effort=effort, **shared, progress=progress).to_dict()
        finally:
            last = latest[criterion]
            latest[criterion] = Progress(1.0, *last[1:]).having(last.result)

    with ThreadPoolExecutor(len(latest), "mixdesign-criterion") as pool:
        searches = {criterion: pool.submit(search, criterion) for criterion in latest}
    output: Content = {name: part for name, part in (("before", before), ("recommended", kept)) if part}
    try:
        output["results"] = [searches[criterion].result() for criterion in criteria]
    except ProblemError as error:
        if not (recommended or kept):
            raise
        output |= {"results": [], "refusal": str(error)}
    if recommended:
        # Its refusal is raised only if there is no design at all, since then it says what is short.
        is_refused = isinstance(searches[None].exception(), ProblemError)
        if not is_refused or not output["results"]:
            output["recommended"] = searches[None].result()
    return output


def _so_far(latest: dict[Purpose | None, Progress]) -> Update:
    if proving := {name: now for name, now in latest.items() if isinstance(now, Proving)}:
        floors = ", ".join(f"{floor_words(now.bound)} ({name})" for name, now in proving.items())
        return Update(min(now.fraction for now in proving.values()), f"Proved so far: {floors}")
    bests = [
        f"{SCORE_NAMES[criterion]} {now.best:.5g} ({criterion}, {now.runs} runs)"
        for criterion, now in latest.items()
        if criterion and now.best is not None
    ]
    fraction = sum(now.fraction for now in latest.values()) / len(latest)
    update = Update(fraction, f"Best so far: {', '.join(bests)}" if bests else "")
    # The recommendation leads, as it will at the end.
    in_order = sorted(latest, key=lambda criterion: criterion is not None)
    leading = next((latest[criterion].result for criterion in in_order if latest[criterion].result), None)
    return update._replace(so_far=lambda: {"design": leading()}) if leading else update
