"""Chosen designs and confirmations, as they stand against today's facts."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.data.measurements import Reading, mean_of
from mixdesign.analysis.fitting.fits import digits_for
from mixdesign.design.faults import breaches
from mixdesign.design.result import Result, restore
from mixdesign.design.scores import Design
from mixdesign.files.readers.cells.quantities import NumberReader
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.files.readers.runs.settings import read_settings
from mixdesign.model.space import simplest, space_of
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution, Severity, cautions_among
from mixdesign.problem.process import Factor
from mixdesign.problem.records import UNUSED, Problem
from mixdesign.problem.responses import Response
from mixdesign.region.control import was_control
from mixdesign.studies.forms.runs import Confirmation, Ids, Plan, Run
from mixdesign.studies.project.answers import with_new_names
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.run_table import numbers_words
from mixdesign.studies.project.stock import ROUNDING
from mixdesign.views.analysis_words import confirmation_sentence
from mixdesign.views.summary import ConfirmationFindings

SAME_BLEND = 0.01  # the share of the batch by which careful weighings of one blend may differ


def as_shown(project: Project, result: Result, ids: Ids, *, is_current: bool = False) -> Result:
    """The result with today's names and responses, and with the numbers that its runs would get."""
    problem = with_new_names(project, result.problem, ids)
    with contextlib.suppress(ProblemError):  # the page that has the mistake says so
        problem = problem.replace(name=project.draft.name, responses=project.problem.responses)
    if is_current:  # what has changed of its ingredients, such as a price, makes no difference to it
        today = {item.name: item for item in project.for_search.problem.ingredients}
        from_shelf = [item for item in problem.ingredients if item.name in project.stock.shared]
        if any(today[item.name].stock != item.stock for item in from_shelf):
            result = replace(result, efficiency_bound=None)  # but nothing is proved of another shelf
        problem = problem.replace(ingredients=[today[name] for name in problem.names])
    design = result.design if problem == result.problem else _design_for(result.design, problem.model_dump_json())
    return replace(result, design=design, _first_run=project.for_search.draft.next_number)


@lru_cache(maxsize=16)
def _design_for(design: Design, problem: str) -> Design:
    """Cached, since a design's scores take a while."""
    return replace(design, problem=Problem.model_validate_json(problem))


def with_stock(result: Result, stock: dict[str, float | None]) -> Result:
    """The same design with another stock, for which its efficiency bound no longer holds."""
    problem = result.problem.with_stock(
        {name: amount for name, amount in stock.items() if name in result.problem.names}
    )
    if np.allclose(problem.usable_stock, result.problem.usable_stock, rtol=ROUNDING):
        return result
    return replace(result, design=replace(result.design, problem=problem), efficiency_bound=None)


def result_of(project: Project, plan: Plan) -> Result:
    """The plan's result, with its runs' numbers and with the stock that there is for it today."""
    restored = restore(Problem(**plan.problem), plan.result)
    result = as_shown(project, restored, plan.ids)
    numbers = {run.id: run.number for run in project.draft.runs}
    first = next((numbers[run] - at for at, run in enumerate(plan.runs) if run in numbers), restored._first_run)
    with contextlib.suppress(ProblemError):
        used = dict(zip(result.problem.names, result.design.stock_used.tolist(), strict=True))
        stock: dict[str, float | None] = dict.fromkeys(project.table.problem.names)
        for name, balance in project.stock.balances.items():
            stock[name] = max(round(balance.free + used.get(name, 0), 9), 0)
        if plan.runs:
            result = with_stock(result, stock)
    lots = {run.id: project.draft.lots_line(run) for run in project.draft.runs_among(plan.runs)}
    return replace(result, _first_run=first, _lots=tuple(lots.get(run, "") for run in plan.runs))


def chosen_designs(project: Project) -> tuple[dict[str, Result], dict[str, list[Caution]]]:
    """For a report: the latest chosen design, and the cautions on it today. Both are under its label."""
    designs = [plan for plan in project.draft.plans if plan.is_a_design]
    if not designs:
        return {}, {}
    latest = designs[-1]
    return {latest.label: result_of(project, latest)}, {latest.label: cautions_on(project, latest.runs)}


def set_up_today(project: Project) -> Problem:
    """Today's problem with the stock that is left, including what planned runs reserve."""
    return project.problem.with_stock({name: max(balance.left, 0) for name, balance in project.stock.balances.items()})


def cautions_on(project: Project, ids: Sequence[str]) -> list[Caution]:
    """Which of today's limits these runs break, and what those that are still planned overdraw."""
    runs = project.draft.runs_among(ids)
    if not runs:
        return []
    try:
        return cautions_among([*_broken_limits(project, runs), project.stock.shortfall(runs)])
    except ProblemError as error:
        return [Caution(f"These runs cannot be checked against today's limits. {error}", code="unchecked")]


def _outside(words: str, runs: Sequence[Run]) -> Caution:
    numbers = [run.number for run in runs]
    return Caution(f"{words}: {numbers_words(runs)}.", code="breaks-the-set-up", severity=Severity.FAULT, runs=numbers)


def _broken_limits(project: Project, runs: Sequence[Run]) -> Iterator[Caution]:
    """Judged by what was planned, since a weighing may miss a limit by a little."""
    table = project.table
    planned = [run.changed(actual={}) if run.amounts else run for run in runs]
    problem = simplest(table.problem)
    space = space_of(problem, keep=range(len(problem.names)))
    blends = table.blends_of(planned)
    others = ~was_control(problem, blends)  # the control need not be an allowed blend
    runs = list(itertools.compress(runs, others))
    for broken, words in breaches(problem, space, blends[others], problem.step, ROUNDING):
        if broken.any():
            yield _outside(f"Outside today's limits, {words}", list(itertools.compress(runs, broken)))
    for factor in problem.factors:
        key = table.columns.ids.factors[factor.name]
        if outside := _with_other_settings(runs, factor, key):
            yield _outside(f"Without a setting of {factor.name} that is allowed today", outside)


def _with_other_settings(runs: Sequence[Run], factor: Factor, key: str) -> list[Run]:
    """The runs whose setting of this factor is not allowed, or cannot be read."""
    if factor.held is None:
        low, high = factor.ends
    else:
        low = high = factor.value_of(factor.held)
    outside = []
    for run in runs:
        cells = [Cell(factor.name, run.settings.get(key, "").strip())]
        try:
            (setting,) = read_settings(factor, cells, NumberReader(cells, ",", typed=True), [], typed=True)
            if not low <= factor.value_of(setting) <= high:
                outside.append(run)
        except (ProblemError, ValueError):
            outside.append(run)
    return outside


class ConfirmationState(NamedTuple):
    project: Project
    record: Confirmation
    runs: list[Run]

    @property
    def blend(self) -> np.ndarray:
        """In the columns of today's problem."""
        return np.asarray(self.project.table.blends_of([self.runs[0].changed(actual={})])[0])

    @property
    def recipe(self) -> str:
        problem, ids, unit = self.project.table.columns
        run = self.runs[0]
        held = [name for name in problem.names if name != UNUSED and run.holds(ids.ingredients[name])]
        amounts = [f"{run.amounts.get(ids.ingredients[name], 0)} {unit} of {name}" for name in held]
        settings = [f"{name} at {run.settings[key]}" for name, key in ids.factors.items() if run.settings.get(key)]
        return phrases.listing([*amounts, *settings] or ["nothing added"])

    def findings(self) -> ConfirmationFindings:
        project = self.project
        table = project.table
        gaps = np.abs(table.blends_of(self.runs) - self.blend).max(1)
        counted = [run for run, gap in zip(self.runs, gaps, strict=True) if gap <= SAME_BLEND]
        verdicts: list[str] = []
        missed: list[str] = []
        unjudged: list[str] = []
        awaited = False
        if others := [run for run in self.runs if run not in counted]:
            verdicts.append(_weighed_differently(others))
        for form, response in zip(project.draft.responses, project.problem.responses, strict=True):
            if form.is_computed:
                continue
            readings = table.readings(form, counted)
            results = [mean for mean in readings.means if mean]
            if results and form.key in self.record.predictions:
                verdicts.append(confirmation_sentence(form.name, self.record.predictions[form.key], results))
            if readings.failed:
                verdicts.append(_not_confirmed(form.name, [counted[at] for at in readings.failed]))
            if results and response.against_control and response.name in project.analysis.predictors:
                # The predictor's has absolute limits, if they are known.
                response = project.analysis.predictors[response.name].response
            if mean := mean_of(results):
                missed += _missed_limit(response, "averages", mean)
            is_unclear = bool(results) and (mean is None or _is_undecided(response, mean))
            if response.goal and (readings.given_up or is_unclear):
                unjudged.append(form.name)
            if response.goal and not (results or readings.failed or readings.given_up):
                awaited = True
        is_complete = not awaited and all(table.statuses[run.id] != "planned" for run in self.runs)
        cautions = [*missed, *self._computed_cautions(), *cautions_on(project, self.record.runs)]
        return ConfirmationFindings(
            numbers_words(self.runs), self.recipe, self.blend, verdicts, cautions, unjudged, is_complete
        )

    def _computed_cautions(self) -> Iterator[str]:
        """The limits missed by the cost and the contents, which follow from the blend."""
        if self.project.is_measured:
            for computed in self.project.analysis.computed.values():
                yield from _missed_limit(computed.response, "is", Reading(float(computed.value(self.blend[None])[0])))


def _weighed_differently(runs: Sequence[Run]) -> Caution:
    words = f"Weighed too differently to confirm this blend: {numbers_words(runs)}."
    return Caution(words, code="weighed-differently", runs=[run.number for run in runs])


def _not_confirmed(response: str, failed: Sequence[Run]) -> Caution:
    words = f"{response} is not confirmed: {numbers_words(failed)} failed."
    return Caution(words, code="not-confirmed", severity=Severity.FAULT, response=response)


def _missed_limit(response: Response, verb: str, reading: Reading) -> list[str]:
    if response.value_kind.is_chance:
        return []
    low, high = response.spec
    for end, side, is_missed in ((low, "below", reading.is_below(low)), (high, "above", reading.is_above(high))):
        if end is not None and is_missed:
            value = phrases.number(reading.value, digits_for(np.array([reading.value, end]), abs(reading.value - end)))
            return [
                Caution(
                    f"{response.name} {verb} {reading.sign}{value}, {side} today's limit of {phrases.number(end)}.",
                    code="confirmation-misses-spec",
                    severity=Severity.FAULT,
                    response=response.name,
                    value=float(reading.value),
                    limit=end,
                )
            ]
    return []


def _is_undecided(response: Response, reading: Reading) -> bool:
    """A reading of <0.5 does not show whether the value is at most 0.4."""
    low, high = response.spec
    if response.against_control:
        return True
    return not (reading.is_within(low, high) or reading.is_below(low) or reading.is_above(high))


def confirmations_of(project: Project) -> list[ConfirmationState]:
    """The latest first."""
    states = []
    for record in reversed(project.draft.confirmations):
        if runs := project.draft.runs_among(record.runs):
            states.append(ConfirmationState(project, record, runs))
    return states
