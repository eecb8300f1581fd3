"""The next runs: those most likely to beat the best so far, or without a goal, those that teach the most."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from mixdesign.analysis.analysis import Analysis, check_run_count
from mixdesign.analysis.campaign import Campaign, complete_runs, problem_after
from mixdesign.analysis.desirability import aims_for
from mixdesign.analysis.fits import Computed, Fit
from mixdesign.design.result import Result
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Effort, model_words
from mixdesign.search.solve import check_options, solve
from mixdesign.search.workers import single_threaded_blas

CANDIDATES: dict[Effort, int] = {"quick": 700, "standard": 900, "thorough": 3000}


@single_threaded_blas()
def next_runs(
    analysis: Analysis,
    runs: int = 6,
    seed: int = 0,
    *,
    effort: Effort = "standard",
    stop: threading.Event | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Plan at most `runs` more runs within the problem's stock, aimed at finding the best blend.

    The data's runs count as done, also those that await their values, and use none of the stock. Without a goal, the
    runs improve predictions everywhere: for polynomials they are I-optimal, as they are while a goal's polynomial
    cannot be estimated. The result's `notes` say what else it went by. The other arguments are those of `solve`.
    """
    check_options(seed=seed, effort=effort)
    check_run_count(runs)
    fits, data = list(analysis.fits.values()), analysis.data
    first_run = len(data.rows) + 1
    if calls_for_a_design(analysis):
        try:
            problem = problem_after(analysis, complete_runs(analysis, fits) | data.pending, int(runs))
            report = None if progress is None else lambda now: progress(now.fraction)
            result = solve(problem, "I", seed=seed, effort=effort, stop=stop, progress=report)
            return replace(result, _first_run=first_run)
        except ProblemError:
            if not data.measured.any():
                raise
    usable = [fit for fit in fits if len(fit.measured)]
    guides = {fit.response.name: _guide(fit) for fit in [x for x in usable if x.response.goal] or usable}
    if not guides:
        raise ProblemError("Nothing is measured yet. Fill in the responses, or plan a first design.")
    predictors: list[Fit | Computed] = [*guides.values(), *analysis.computed.values()]
    aims = aims_for(predictors)
    remarks = list(_on_guides([fit for fit in fits if fit.response.goal or not aims], guides))

    def proceed(done: float) -> bool:
        if progress:
            progress(done)
        return not (stop and stop.is_set())

    campaign = Campaign(analysis, int(runs), aims, list(guides.values()), int(seed))
    result = campaign.result(campaign.plan(CANDIDATES[effort], proceed), remarks)
    return replace(result, stopped=not proceed(1.0), effort=effort, _first_run=first_run)


def calls_for_a_design(analysis: Analysis) -> bool:
    """Whether the first thing is to estimate polynomials. That search knows nothing of runs that failed."""
    fits, aimed = analysis.fits.values(), any(response.goal for response in analysis.problem.responses)
    unready = not aimed or any(fit.refusal for fit in fits if fit.response.goal)
    return unready and all(fit.polynomial for fit in fits) and not analysis.data.failures


def _guide(fit: Fit) -> Fit:
    """A polynomial is sure of its own form, so it steers only if it predicts as well as the flexible model does."""
    own, other = fit.r2_unseen, fit.flexible.r2_unseen
    return fit if own is not None and other is not None and own >= other else fit.flexible


def _on_guides(fits: Sequence[Fit], guides: dict[str, Fit]) -> Iterator[str]:
    for fit in (fit for fit in fits if guides.get(fit.response.name, fit) is not fit):
        why = "cannot be estimated yet" if fit.refusal else "predicts new blends less well"
        why = why if fit.refusal or fit.r2_unseen is not None else "cannot be checked on new blends yet"
        yield (
            f"For {fit.response.name} the runs go by the flexible model, since the {model_words(fit.model)} one {why}."
        )
