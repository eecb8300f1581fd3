"""What can be done to a study. Each verb gives one step for its history, and doing it again changes nothing."""

import datetime
import hashlib
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.optimising.confirmation import CONFIRMATION_RUNS, forecast
from mixdesign.design.result import Result, stored_form
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Remedy
from mixdesign.problem.parts import Point
from mixdesign.region.factors import Factors
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import new_row_id
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.forms.runs import Confirmation, Plan, Run, last_block
from mixdesign.studies.ledger import LedgerEntry
from mixdesign.studies.project import matching
from mixdesign.studies.project.answers import Answer, OutOfDateError, check_standing, new_names, with_new_names
from mixdesign.studies.project.due import with_day_of_making
from mixdesign.studies.project.factors import with_column_as_factor
from mixdesign.studies.project.importing import PastRuns
from mixdesign.studies.project.lots import with_lots_as_blocks
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.run_table import numbers_words
from mixdesign.studies.project.stock import with_count


class DraftChange(NamedTuple):
    label: str
    draft: Draft


class OverdraftError(ProblemError):
    """The verb goes ahead if it is told to do so `anyway`."""


def id_of(*origin: object) -> str:
    """The same decision gets the same id, whoever makes it and however often."""
    return hashlib.sha256(ascii(origin).encode()).hexdigest()[:12]


def _with_runs(project: Project, runs: Sequence[Run]) -> Draft:
    if len(project.draft.runs) + len(runs) > limits.MAX_RUNS:
        raise ProblemError(f"That would make more than {limits.MAX_RUNS:,} runs, which is the limit.")
    return project.draft.with_runs(runs, project.table.columns.unit)


def plan_from(draft: Draft, answer: Answer, label: str) -> Plan | None:
    """The plan that this result of the answer became, if it has been chosen."""
    return next((plan for plan in draft.plans if plan.id == id_of(answer.id, label)), None)


def choose(project: Project, answer: Answer, label: str, result: Result, *, anyway: bool = False) -> DraftChange:
    """Plan the runs of one of the answer's results, in place of a plan that is not begun."""
    if plan_from(project.draft, answer, label):
        return DraftChange("", project.draft)
    check_standing(project, answer, but_for_the_shelf=True)
    start = project.for_search
    plan_id = id_of(answer.id, label)
    problem = with_new_names(project, result.problem, answer.ids)
    columns = start.draft.columns_for(problem)
    points = result.design.new.to_points()
    in_order = [Point.model_validate(points[at] | {"replicates": 1}) for at in result.run_order]
    runs = columns.runs_of(in_order, last_block(start.draft.runs))
    controls = result.design.controls[result.run_order]
    runs = [run.changed(label="Control") if is_control else run for run, is_control in zip(runs, controls, strict=True)]
    runs = [run.changed(id=id_of(plan_id, at)) for at, run in enumerate(runs)]
    plan = Plan(
        id=plan_id,
        label=label,
        problem=problem.to_dict(),
        result=stored_form(result),
        ids=columns.ids,
        runs=tuple(run.id for run in runs),
    )
    draft = _with_runs(start, runs)
    if draft.shared and not anyway:  # a colleague may have taken it since the search
        _check_stock(draft, runs)
    if all(form.is_computed for form in draft.responses):
        draft = draft.changed(responses=[*draft.responses, ResponseForm(key=new_row_id(), name="Response")])
    words = f"Chose a design: {label}" if plan.is_a_design else "Added the next runs"
    words += f", as {numbers_words(draft.runs_among(plan.runs))}"
    if project.open_plan:
        words += f", in place of {phrases.count(len(project.open_plan), 'planned run')}"
    return DraftChange(words, draft.changed(plans=[*draft.plans, plan]))


def _run_at(project: Project, row: Sequence[float], blocks_on: int = 1) -> Run:
    """A new run from a `row` of proportions and settings. In a study with blocks, it gets a block of its own."""
    problem = project.table.problem
    size = len(problem.names)
    if len(row) != size + len(problem.factors):
        raise OutOfDateError("This blend is out of date: the ingredients or the factors have changed.")
    point = Point(proportions=tuple(row[:size]), settings=tuple(Factors(problem.factors).named(np.array(row[size:]))))
    block = str(last_block(project.draft.runs) + blocks_on) if problem.blocks else ""
    return project.table.columns.run_of(point, block=block, id=new_row_id())


def planned_already(project: Project, row: Sequence[float], among: Sequence[str] | None = None) -> list[Run]:
    """The runs of this very blend that wait to be made."""
    wanted = _run_at(project, row)
    return [
        run
        for run in project.planned_runs
        if (run.amounts, run.settings) == (wanted.amounts, wanted.settings) and (among is None or run.id in among)
    ]


def _check_stock(draft: Draft, runs: Sequence[Run]) -> None:
    if shortfall := Project(draft).stock.shortfall(runs):
        raise OverdraftError(f"There is too little stock for that. {shortfall}")


def add_run(project: Project, row: Sequence[float], note: str, *, anyway: bool = False) -> DraftChange:
    """Plan one run. It joins the last round, if that is still under way."""
    draft = project.draft
    if planned_already(project, row):
        return DraftChange("", draft)
    is_under_way = any(run.round == draft.last_round for run in project.planned_runs)
    run = _run_at(project, row).changed(note=note, round=draft.last_round if is_under_way else 0)
    draft = _with_runs(project, [run])
    if not anyway:
        _check_stock(draft, draft.runs[-1:])
    return DraftChange(f"Added run {draft.runs[-1].number}: {note.lower()}", draft)


def awaited_confirmation(project: Project, row: Sequence[float]) -> list[Run]:
    return planned_already(project, row, [run for record in project.draft.confirmations for run in record.runs])


def confirm(project: Project, analysis: Analysis, row: Sequence[float], *, anyway: bool = False) -> DraftChange:
    """Plan runs of one blend, and fix what the analysis predicts for them."""
    if awaited_confirmation(project, row):
        return DraftChange("", project.draft)
    if not project.gives(analysis):
        raise OutOfDateError("This blend is out of date: the study has changed. Look at the best blend again.")
    predictions = {
        form.key: forecast(analysis.fits[response.name], np.array(row), range(2, CONFIRMATION_RUNS + 1))
        for form, response in zip(project.draft.responses, analysis.problem.responses, strict=True)
        if response.name in analysis.predictors and not response.is_computed
    }
    runs = [_run_at(project, row, at + 1).changed(note="Confirmation") for at in range(CONFIRMATION_RUNS)]
    record = Confirmation(id=new_row_id(), runs=tuple(run.id for run in runs), predictions=predictions)
    draft = _with_runs(project, runs)
    if not anyway:
        _check_stock(draft, runs)
    label = f"Planned a confirmation, as {numbers_words(draft.runs_among(record.runs))}"
    return DraftChange(label, draft.changed(confirmations=[*draft.confirmations, record]))


def mark_made(project: Project, ids: Sequence[str]) -> DraftChange:
    """Mark planned runs as made. Their share of the stock is then used, and no longer held."""
    planned = [run for run in project.planned_runs if run.id in ids]
    if not planned:
        return DraftChange("", project.draft)
    marked = {run.id: run.changed(marked="made") for run in planned}
    draft = project.draft.changed(runs=[marked.get(run.id, run) for run in project.draft.runs])
    return DraftChange(f"Marked {numbers_words(planned)} as made", with_day_of_making(draft, marked))


def date_runs(project: Project, ids: Sequence[str], day: datetime.date) -> DraftChange:
    """Say when they were made. One that has a date keeps it."""
    runs = project.draft.runs_among(ids)
    label = f"Set the date of {numbers_words(runs)} to {day}" if runs else ""
    return DraftChange(label, with_day_of_making(project.draft, ids, day))


def cancel(project: Project, ids: Sequence[str]) -> DraftChange:
    """Remove those runs that are still planned. Their numbers may be on a sheet, so no other run gets them."""
    planned = [run for run in project.planned_runs if run.id in ids]
    if not planned:
        return DraftChange("", project.draft)
    draft = project.draft.changed(last_number=project.draft.next_number - 1)
    return DraftChange(f"Cancelled {numbers_words(planned)}", draft.without_runs([run.id for run in planned]))


def withdraw(project: Project, plan: Plan) -> DraftChange:
    """Take back a choice. If it is not begun, the next one gets its numbers."""
    if project.open_plan and project.draft.plans[-1].id == plan.id:
        draft = project.for_search.draft
    else:
        draft = cancel(project, plan.runs).draft
    return DraftChange(
        "Undid the choice of design", draft.changed(plans=[other for other in draft.plans if other.id != plan.id])
    )


def record(
    project: Project,
    past: PastRuns,
    *,
    uses_stock: bool,
    replacing: bool = False,
    declined: Sequence[matching.CellDifference] = (),
) -> DraftChange:
    """Take in a table. Its rows fill the runs that await them, and a later version adds only what is new."""
    if past.read_for != project.draft:
        raise OutOfDateError("The study has changed since the table was read. Look at it again.")
    revision = None if replacing else matching.revised(past, uses_stock, declined)
    if revision:
        return DraftChange(f"Updated the runs: {past.name}", revision.draft)
    label = "Replaced the table" if replacing else "Added runs"
    return DraftChange(f"{label}: {past.name}", matching.with_past_runs(past, uses_stock, replacing=replacing))


def has_delivery(draft: Draft, origin: object) -> bool:
    ids = {entry.id for entry in draft.ledger}
    return any(id_of(origin, row.id) in ids for row in draft.rows)


def deliver(project: Project, amounts: Mapping[str, float], origin: object, note: str = "") -> DraftChange:
    """Add `amounts`, by name, to the stock. A delivery is known by its `origin`, and counts once."""
    draft = project.draft
    problem, ids, _ = project.table.columns
    if has_delivery(draft, origin):
        return DraftChange("", draft)
    for name, amount in amounts.items():
        if name not in project.stock.balances:
            raise ProblemError(f"{name} has unlimited stock. Enter what is on the shelf under Stock instead.")
        if name in project.stock.shared:
            raise ProblemError(f"{name} comes from the shelf. Enter its delivery on the Shelf page.")
        if amount <= 0:
            raise ProblemError("A delivery must be more than 0. To lower a stock, type what is left under Stock.")
        key = ids.ingredients[name]
        if project.stock.balances[name].left < 0:  # the delivery came to an empty shelf
            draft = with_count(draft, key, "0")
        entry = LedgerEntry(id=id_of(origin, key), material=key, kind="delivery", amount=amount, note=note)
        draft = draft.changed(ledger=[*draft.ledger, entry.changed(at=time.time())])
    items = phrases.listing(f"{phrases.amount(amount, problem.unit)} of {name}" for name, amount in amounts.items())
    return DraftChange(f"Added to the stock: {items}", draft)


def adopt(project: Project, answer: Answer, amounts: Mapping[str, float]) -> DraftChange:
    """Deliver a purchase that the answer proposes, under the names that it uses. Only one can be adopted."""
    if has_delivery(project.draft, answer.id):
        return DraftChange("", project.draft)
    check_standing(project, answer)
    names = new_names(project, answer.ids)
    return deliver(
        project, {names.get(name, name): amount for name, amount in amounts.items()}, answer.id, "As advised"
    )


def remedy(project: Project, proposed: Remedy) -> DraftChange:
    if "factor" in proposed.changes:
        return DraftChange(proposed.label, with_column_as_factor(project.draft, proposed.changes["factor"]))
    if "lots_as_blocks" in proposed.changes:
        return DraftChange(proposed.label, with_lots_as_blocks(project.draft, proposed.changes["lots_as_blocks"]))
    if "stock" not in proposed.changes:
        return DraftChange(proposed.label, project.draft.with_remedy(proposed))
    free = project.for_search.stock.free
    extras = {name: round(total - free.get(name, total), 12) for name, total in proposed.changes["stock"].items()}
    extras = {name: extra for name, extra in extras.items() if extra > 0}
    return deliver(project, extras, new_row_id(), "As advised") if extras else DraftChange("", project.draft)
