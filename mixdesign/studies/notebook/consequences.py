"""Adds to a change what follows from it, such as a run's number or a count, so both are stored and undone together."""

import contextlib
from collections import Counter
from collections.abc import Collection, Iterable
from typing import get_args

from mixdesign.files.readers.ingredients.properties import content_name
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key, one_line
from mixdesign.problem.options import RatioUnit
from mixdesign.problem.renaming import renamed_rules, renamed_term
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import Named
from mixdesign.studies.forms.rows import ENDS, in_other_measures, read_rows, shared_unit_of_bounds
from mixdesign.studies.forms.runs import Run
from mixdesign.studies.notebook.cells import REMOVED, Change, Edit
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.project.due import made_just_now, with_day_of_making
from mixdesign.studies.project.stock import with_count
from mixdesign.studies.shelf.uses import with_lots_recorded


def with_consequences(notebook: Notebook, change: Change) -> Change:
    """`notebook` is the study just before the change."""
    addresses = [edit.address for edit in change.edits]
    is_fresh = not change.undoes  # an undo or a redo brings back the consequences by itself
    edits_runs = any(address.table == "runs" for address in addresses)
    edits_ledger = any(address.table == "ledger" for address in addresses)
    arrivals = {row for table, row, _ in addresses if table == "runs" and not notebook.has(table, row)}
    names_may_differ = any(
        table in ("ingredients", "factors") and column in ("name", REMOVED) for table, _, column in addresses
    )
    counted = []
    if is_fresh and not edits_ledger:  # otherwise it says itself what becomes of the ledger
        counted = [row for table, row, column in addresses if table == "ingredients" and column == "stock"]
    is_resized = is_fresh and any(
        table == "study" and column in ("batch_size", "unit") for table, _, column in addresses
    )
    edited_bounds = sum(table == "ingredients" and column in ENDS for table, _, column in addresses)
    has_pasted_bounds = is_fresh and edited_bounds > 1
    may_use_lots = is_fresh and edits_runs and bool(notebook.shelf)
    # An import or a paste, which has a label, may come days after the making.
    is_typed = is_fresh and edits_runs and not change.label
    may_date_runs = is_typed and any(form.is_delayed for form in notebook.draft.responses)
    if not any((arrivals, names_may_differ, counted, is_resized, has_pasted_bounds, may_use_lots, may_date_runs)):
        return change
    after = notebook.after(change.edits)
    draft = after.draft
    if arrivals:
        draft = _with_runs_placed(draft, arrivals)
    if names_may_differ:
        draft = _with_names_followed(notebook.draft, _with_dropped_taken_back(draft))
    if is_resized:
        draft = _with_bounds_that_fit(notebook.draft, draft)
    if may_use_lots:
        draft = with_lots_recorded(notebook.draft, draft)
    if may_date_runs:
        draft = with_day_of_making(draft, made_just_now(notebook.draft, draft))
    if has_pasted_bounds:
        draft = _with_unit_of_bounds(draft)
    for row in draft.rows:
        if row.id in counted:
            draft = with_count(draft, row.id, row.stock)
    return _with_edits(change, after.edits_for(draft, change.id))


def _with_edits(change: Change, consequences: Iterable[Edit]) -> Change:
    edits = {edit.address: edit for edit in change.edits}
    for edit in consequences:
        if edit.address not in edits:
            edits[edit.address] = edit
        elif edit.address.column == "number":  # in any other cell, what the change wrote stands
            edits[edit.address] = edits[edit.address]._replace(new=edit.new)
    return change._replace(edits=tuple(edits.values()))


def _with_runs_placed(draft: Draft, arrivals: Collection[str]) -> Draft:
    """A run that was typed gets a round and a batch. One whose number has been taken meanwhile gets the next."""
    taken = {run.number for run in draft.runs if run.id not in arrivals}
    batch = None
    unit = draft.runs_unit
    with contextlib.suppress(ProblemError):  # until the set-up is right, it goes by the day's batch
        columns = draft.columns_for(draft.changed(responses=(), assurance="").to_problem())
        batch, unit = columns.batch, columns.unit
    runs = []
    for run in draft.runs:
        if run.id in arrivals:
            number = 0 if run.number in taken else run.number
            run = run.changed(number=number, round=run.round or draft.last_round or 1, batch=run.batch or batch)
            taken.add(number)
        runs.append(run)
    return draft.changed(runs=runs, runs_unit=unit)


def _with_bounds_that_fit(before: Draft, draft: Draft) -> Draft:
    """Where bounds in amounts cannot make up the new batch, and could make up the old, they stay the same shares."""
    if draft.bounds_unit == "amount" and _makes_up_a_batch(before) and not _makes_up_a_batch(draft):
        with contextlib.suppress(ProblemError):  # such as an empty amount per run, for no fixed total
            return draft.changed(rows=in_other_measures(draft.rows, before.measures, draft.measures))
    return draft


def _with_unit_of_bounds(draft: Draft) -> Draft:
    """If every bound names the same unit, the heading follows, or a retyped 5 would mean 5 % among 30 phr."""
    choices = {unit: unit for unit in get_args(RatioUnit)} | {draft.measures.bench_unit: "amount", "%": "percent"}
    try:
        return draft.changed(bounds_unit=choices.get(shared_unit_of_bounds(draft.rows), draft.bounds_unit))
    except ProblemError:  # the page says why
        return draft


def _makes_up_a_batch(draft: Draft) -> bool:
    try:
        items = read_rows([row for row in draft.rows if not row.is_blank], draft.measures)
    except ProblemError:
        return False
    least = sum(item.get("lower") or 0 for item in items)
    most = sum(item.get("upper", 1) or 0 for item in items)
    return bool(least - 1e-9 <= 1 <= most + 1e-9)


def _with_dropped_taken_back(draft: Draft) -> Draft:
    """An ingredient that is added again under its old name is the one that the runs hold."""
    runs = list(draft.runs)
    for old in draft.dropped:
        new = next((row for row in draft.rows if row.key and row.key == old.key), None)
        if new and not any(run.holds(new.id) for run in runs):
            runs = [_moved(run, old.id, new.id) for run in runs]
    return draft.changed(runs=runs)


def _moved(run: Run, old: str, new: str) -> Run:
    def moved(amounts: dict[str, str]) -> dict[str, str]:
        return {(new if key == old else key): text for key, text in amounts.items() if key != new}

    return run.changed(amounts=moved(run.amounts), actual=moved(run.actual))


def _with_names_followed(before: Draft, draft: Draft) -> Draft:
    """Carry new names into the rules.

    A name that is empty, or is another row's too, has to wait: the rules could never tell those rows apart again.
    Meanwhile `known_as` keeps the old name.
    """
    rows: list[Named] = [*draft.rows, *draft.factors]
    known_as = [
        *(_name_in_rules(before.rows, row) for row in draft.rows),
        *(_name_in_rules(before.factors, row) for row in draft.factors),
    ]
    uses = Counter(row.key for row in rows)

    def is_ambiguous(row: Named) -> bool:
        return not row.key or uses[row.key] > 1

    still_in_rules = {
        name_key(old) for row, old in zip(rows, known_as, strict=True) if row.key != name_key(old) and is_ambiguous(row)
    }
    new_names, marked = {}, []
    for row, old in zip(rows, known_as, strict=True):
        if row.key != name_key(old) and (is_ambiguous(row) or row.key in still_in_rules):
            marked.append(row.changed(known_as=old))
            continue
        marked.append(row.changed(known_as=""))
        if old and old != one_line(row.name):
            new_names[old] = one_line(row.name)
    draft = draft.changed(rows=marked[: len(draft.rows)], factors=marked[len(draft.rows) :])
    return _renamed(draft, new_names, known_as) if new_names else draft


def _name_in_rules(earlier: Collection[Named], row: Named) -> str:
    was = next((other for other in earlier if other.id == row.id), row)
    return one_line(was.known_as or was.name)


def _renamed(draft: Draft, new_names: dict[str, str], variables: list[str]) -> Draft:
    """`variables` are the ingredients and then the factors, as the rules have called them."""
    others = [name for row in draft.rows for name in (row.group.strip(), *map(content_name, row.contents))]
    factors = [name for name in variables[len(draft.rows) :] if name]
    known = [name for name in variables if name]

    def interactions(omitted: Collection[tuple[str, ...]]) -> list[list[str]]:
        return [[new_names.get(name, name) for name in names] for names in omitted]

    responses = [
        form.changed(
            omit=None if form.omit is None else interactions(form.omit),
            terms=None if form.terms is None else [renamed_term(term, new_names, known) for term in form.terms],
        )
        for form in draft.responses
    ]
    return draft.changed(
        constraints=renamed_rules(draft.constraints, new_names, [*known, *others], factors),
        omit=interactions(draft.omit),
        include=draft.include.renamed(new_names) if draft.include else None,
        control=draft.control.renamed(new_names),
        own_designs=[design.renamed(new_names) for design in draft.own_designs],
        responses=responses,
    )
