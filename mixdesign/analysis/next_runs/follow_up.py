"""`next_runs`: the runs that do the most for the advice, or without a goal, those that teach the most."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from mixdesign.analysis.data.fitted_space import fitted_space
from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.fitting.analysis import Analysis, check_run_count
from mixdesign.analysis.fitting.computed import Computed
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.models.flexible.learning import FEWEST_RUNS
from mixdesign.analysis.models.polynomials.selection import SIGNIFICANT
from mixdesign.analysis.next_runs.campaign import Campaign, complete_runs, problem_after
from mixdesign.analysis.next_runs.stand_in import StandIn, stand_in_for, study_to_start_from
from mixdesign.analysis.optimising.desirability import aims_for
from mixdesign.design.result import Result
from mixdesign.planning.solve import check_options, solve
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution, use_flexible
from mixdesign.problem.options import Effort, model_words
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats

CANDIDATES: dict[Effort, int] = {"quick": 700, "standard": 900, "thorough": 3000}
FEWEST_SPARE_RUNS = 2


def next_runs(
    analysis: Analysis,
    runs: int = 6,
    seed: int = 0,
    *,
    effort: Effort = "standard",
    stop: threading.Event | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Plan at most `runs` more runs within the problem's stock, for what they do to the blend that is advised then.

    The data's runs count as done, also those that await their values, and use none of the stock. Without a goal, the
    runs improve predictions everywhere: for polynomials they are I-optimal, as they are while a goal's polynomial
    cannot be estimated. The result's `notes` say what else it went by, and with a goal its `expected_gain` says what
    the runs should bring. The other arguments are those of `solve`.
    """
    check_options(seed=seed, effort=effort)
    check_run_count(runs)
    if calls_for_a_design(analysis):
        try:
            problem = problem_for_a_design(analysis, runs)
            report = None if progress is None else lambda now: progress(now.fraction)
            result = solve(problem, "I", seed=seed, effort=effort, stop=stop, progress=report)
            cautions = _still_unfitted(analysis, result.design.new.rows)
            return as_next_runs(analysis, replace(result, _remarks=tuple(cautions)))
        except ProblemError:
            if not analysis.data.measured.any():
                raise

    def proceed(done: float) -> bool:
        if progress:
            progress(done)
        return not (stop and stop.is_set())

    campaign, remarks = open_campaign(analysis, runs, seed, effort)
    rows, shortlisted = campaign.plan(CANDIDATES[effort], proceed)
    result = campaign.result(rows, [*_still_unfitted(analysis, rows), *remarks], shortlisted)
    return as_next_runs(analysis, replace(result, stopped=not proceed(1.0), effort=effort))


def open_campaign(analysis: Analysis, runs: int, seed: int, effort: Effort) -> tuple[Campaign, list[str]]:
    """The campaign, and notes on the models that it goes by."""
    check_options(seed=seed, effort=effort)
    check_run_count(runs)
    fits = list(analysis.fits.values())
    usable = _usable_fits(analysis)
    with_goals = [fit for fit in usable if fit.response.goal]
    guides = {fit.response.name: _guide(fit) for fit in with_goals or usable}
    if not guides:
        borrowed = " The borrowed runs have no response on the same scale." if analysis.data.borrowed else ""
        raise ProblemError(f"Nothing is measured yet.{borrowed} Fill in the responses, or plan a first design.")
    predictors: list[Fit | Computed] = [*guides.values(), *analysis.computed.values()]
    aims = aims_for(predictors)
    remarks = list(_notes_on_guides([fit for fit in fits if fit.response.goal or not aims], guides))
    return Campaign(analysis, int(runs), aims, list(guides.values()), int(seed)), remarks


def _usable_fits(analysis: Analysis) -> list[Fit]:
    """A response with too few runs of its own goes by a borrowed study, if it has one."""
    usable: list[Fit] = []
    for fit in analysis.fits.values():
        if study := study_to_start_from(fit):
            usable.append(stand_in_for(fit, study))
        elif len(fit.measured):
            usable.append(fit)
    return usable


def problem_for_a_design(analysis: Analysis, runs: int) -> Problem:
    check_run_count(runs)
    counted = complete_runs(analysis, list(analysis.fits.values())) | analysis.data.pending
    return problem_after(analysis, counted, int(runs))


def aims_at_the_best_blend(analysis: Analysis) -> bool:
    """Whether the next runs aim at the best blend, and not at better predictions everywhere."""
    measured = _usable_fits(analysis)
    if not measured or calls_for_a_design(analysis):
        return False
    return bool(aims_for([*measured, *analysis.computed.values()]))


def as_next_runs(analysis: Analysis, result: Result) -> Result:
    """The result with its runs numbered on from the table's, and its amounts on the table's scale."""
    amounts = tuple(map(analysis.amounts_of, result.design.new.rows))
    return replace(result, _first_run=len(analysis.data.rows) + 1, _amounts=amounts)


def calls_for_a_design(analysis: Analysis) -> bool:
    """Whether the next runs must first serve to estimate polynomials. That search cannot avoid failed runs."""
    fits = analysis.fits.values()
    has_goals = any(response.goal for response in analysis.problem.responses)
    can_advise = has_goals and not any(fit.refusal for fit in fits if fit.response.goal)
    return not can_advise and all(fit.polynomial for fit in fits) and not analysis.data.failures


def _still_unfitted(analysis: Analysis, new: Floats) -> list[str]:
    """The polynomials that cannot be estimated even when these runs, and all that are waiting, have been measured."""
    cautions: list[str] = []
    for fit in analysis.fits.values():
        if not (fit.polynomial and fit.refusal):
            continue
        rows = np.vstack([fit.observed.rows, analysis.data.rows[analysis.data.pending], new])
        any_values = Observations.of(rows, 1 + np.arange(len(rows), dtype=float), fit.region, may_be_copies=False)
        later = replace(fit, readings=any_values, space=fitted_space(fit.problem, analysis.space, any_values))
        if later.polynomial and not later.polynomial.solution.estimable:
            solution = later.polynomial.solution
            lacking = phrases.count(len(solution.terms) - solution.rank, "more blend")
            words = (
                f"Even with these runs, the {model_words(fit.model)} model for {fit.response.name} cannot be "
                f"estimated: that takes at least {lacking}. Plan more runs, or choose the flexible model."
            )
            cautions.append(
                Caution(words, use_flexible(fit.response.name), code="model-for-next-runs", response=fit.response.name)
            )
    return cautions


def _guide(fit: Fit) -> Fit:
    """The fit by which the runs are chosen."""
    return fit.flexible if _doubt_about(fit) else fit


def _doubt_about(fit: Fit) -> str | None:
    """Why a polynomial should not guide the runs, if so. It assumes its own form, so the runs must bear that out."""
    polynomial = fit.polynomial
    if polynomial is None:
        return None
    if fit.refusal:
        return "cannot be estimated yet"
    if polynomial.solution.df_error < FEWEST_SPARE_RUNS:
        return "cannot be checked yet"
    test = polynomial.lack_of_fit
    if len(polynomial.outliers) or (test and test.p < SIGNIFICANT):
        return "misses some runs by more than their scatter"
    # Its own cross-validation says little: on few runs, leaving a blend out ruins even a polynomial that is right.
    r2_polynomial = polynomial.solution.r2_adjusted
    r2_flexible = fit.flexible.r2_unseen
    if r2_polynomial is not None and r2_flexible is not None and r2_polynomial < r2_flexible:
        return "fits the runs less well than that predicts them"
    return None


def _notes_on_guides(fits: Sequence[Fit], guides: dict[str, Fit]) -> Iterator[str]:
    borrowing: dict[str, list[str]] = {}
    for fit in fits:
        name = fit.response.name
        model = model_words(fit.model)
        guide = guides.get(name, fit)
        if isinstance(guide, StandIn):
            borrowing.setdefault(guide.related[0].name, []).append(name)
        elif guide is not fit:
            yield f"For {name} the runs go by the flexible model, since the {model} one {_doubt_about(fit)}."
    for study, names in borrowing.items():
        yield (
            f"For {phrases.listing(names)} the runs go by {study}, since this study has fewer than {FEWEST_RUNS} "
            "results of its own. From the third on, some are spread out to test whether the two behave alike."
        )
