"""Matches the rows of an imported table to the study's runs. Nowhere else are runs identified by their values."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import new_row_id
from mixdesign.studies.forms.runs import Run
from mixdesign.studies.project.importing import PastRuns
from mixdesign.studies.project.run_table import RunTable

# As shares of the batch.
UNCHANGED = 2e-5
SAME_BLEND = 0.01
NUMBERED_BLEND = 0.03  # for a run that the row's number points to
COVERED = 0.8  # if the table repeats this share of the study's measured runs, it is taken to have them all


class CellDifference(NamedTuple):
    run: int  # its number in the study
    column: str
    was: str
    now: str
    field: str  # of the run
    key: str  # of the cell in that field


class TableUpdate(NamedTuple):
    draft: Draft
    unchanged: int
    added: int
    changes: list[CellDifference]


def _by_number(draft: Draft) -> list[Run]:
    """Run n is at n - 1. An empty one stands for a number that no run has."""
    runs = {run.number: run for run in draft.runs}
    return [runs.get(number) or Run(number=number) for number in range(1, draft.next_number)]


def _gaps(table: RunTable, given: Sequence[Run], existing: Sequence[Run]) -> np.ndarray:
    return np.asarray(cdist(table.blends_of(given), table.blends_of(existing), "chebyshev"))


def _with_rows(table: RunTable, existing: Sequence[Run], new: Sequence[Run], uses_stock: bool) -> Draft:
    """The draft with these runs, and the new ones as a round of their own.

    Without `uses_stock`, neither the new runs nor the planned ones that the table shows to be made use stock.
    """
    draft = table.draft
    planned = {run for run, status in table.statuses.items() if status == "planned"}
    runs = [*existing, *(run.changed(number=number) for number, run in enumerate(new, draft.next_number))]
    kept = []
    for run in runs:
        if not run.id and run.amounts:
            run = run.changed(id=new_row_id(), round=draft.last_round + 1, uses_stock=uses_stock)
        elif run.id in planned and run.status() != "planned" and not uses_stock:
            run = run.changed(uses_stock=False)
        if run.id:
            kept.append(run)
    return draft.changed(runs=kept, runs_unit=table.columns.unit)


def with_past_runs(past: PastRuns, uses_stock: bool, *, replacing: bool = False) -> Draft:
    """Each row fills a run like it that has no results yet, so that none counts twice, or else gets a new number.

    In `replacing`, any run may be filled, and the others go.
    """
    table = RunTable(past.draft)
    existing = _by_number(past.draft)
    blend_gaps = _gaps(table, past.runs, existing)
    # A list of blends says no more than that they were made, which is no news of a measured run.
    takes_any = replacing or not past.responses
    fillable = [at for at, run in enumerate(existing) if run.id and (takes_any or not (run.values or run.excluded))]
    places = _places_to_fill(past, existing, fillable, blend_gaps)
    for index, at in places.items():
        existing[at] = _filled(existing[at], past.runs[index], past, blend_gaps[index, at])
    new = [run for index, run in enumerate(past.runs) if index not in places]
    draft = _with_rows(table, existing, new, uses_stock)
    if not replacing:
        return draft
    filled = set(places.values())
    unfilled = [existing[at].id for at in fillable if at not in filled]
    if not unfilled:
        return draft
    return draft.changed(last_number=draft.next_number - 1).without_runs(unfilled)


def _places_to_fill(
    past: PastRuns, existing: Sequence[Run], fillable: Sequence[int], blend_gaps: np.ndarray
) -> dict[int, int]:
    """By a row's index, the place of the run that it fills. Rows that give their run's number choose first."""

    def gap(index: int, at: int) -> float:
        distance = float(blend_gaps[index, at])
        if not _same_settings(existing[at], past.runs[index]):
            distance += 1  # beyond every tolerance
        if existing[at].block != past.runs[index].block:
            distance += 1e-3  # so that, of equal runs, a row takes one of its own block
        return distance

    waiting = list(fillable)
    places: dict[int, int] = {}
    for index, number in enumerate(past.numbers):
        if number - 1 in waiting and gap(index, number - 1) <= NUMBERED_BLEND:
            places[index] = number - 1
            waiting.remove(number - 1)
    for index in range(len(past.runs)):
        if index in places:
            continue
        near = [at for at in waiting if blend_gaps[index, at] <= SAME_BLEND and gap(index, at) <= SAME_BLEND]
        if near:
            places[index] = min(near, key=lambda at: (bool(existing[at].values), gap(index, at)))
            waiting.remove(places[index])
    return places


def _filled(run: Run, given: Run, past: PastRuns, gap: float) -> Run:
    if not past.responses and run.values:
        return run
    if gap > UNCHANGED or (past.are_weights and given.batch != run.batch):
        run = run.weighed_as(given)
    return _with_remarks(run, given).changed(values=given.values, marked=run.marked or given.marked)


def _with_remarks(run: Run, given: Run) -> Run:
    """The run with the given row's remarks, where it has none of its own."""
    fields = ("block", "label", "note", "others", "excluded")
    return run.changed(**{field: getattr(run, field) or getattr(given, field) for field in fields})


def revised(past: PastRuns, uses_stock: bool, declined: Collection[CellDifference] = ()) -> TableUpdate | None:
    """The study after a later version of its table. None unless the rows largely repeat its runs, results and all.

    What only the study has is kept. So are its values in the `declined` changes, which are listed all the same.
    """
    if not past.draft.runs:
        return None
    table = RunTable(past.draft)
    existing = _by_number(past.draft)
    gaps = _gaps(table, past.runs, existing)
    places = _places(existing, past.runs, gaps)
    if places is None:
        return None
    changes, new = [], []
    unchanged = added = 0
    for index, run in enumerate(past.runs):
        if not run.amounts:
            continue
        at = places.get(index)
        if at is None:
            new.append(run)
        elif not existing[at].id:
            existing[at] = run.changed(number=at + 1)
            added += 1
        else:
            old = existing[at]
            existing[at] = _updated(old, run, gaps[index, at])
            differences = _differences(table, old, existing[at])
            for change in differences:
                if change in declined:
                    existing[at] = _as_it_was(existing[at], old, change)
            changes += differences
            if not differences:
                unchanged += 1
    return TableUpdate(_with_rows(table, existing, new, uses_stock), unchanged, added + len(new), changes)


def _updated(old: Run, given: Run, gap: float) -> Run:
    """The run with those of the row's cells that differ in more than their spelling."""
    new_values = {key: text for key, text in given.values.items() if not _alike(text, old.values.get(key, ""))}
    settings = old.settings if _same_settings(old, given) else given.settings
    weighed = old.weighed_as(given) if gap > UNCHANGED else old
    return _with_remarks(weighed, given).changed(values=old.values | new_values, settings=settings)


def _places(existing: Sequence[Run], runs: Sequence[Run], gaps: np.ndarray) -> dict[int, int] | None:
    """By a row's index, the place of the study's run that it repeats. None if too few rows repeat one."""
    places: dict[int, int] = {}
    free = set(range(len(existing)))

    def pair(fits: Callable[[int, int], bool]) -> None:
        """Give each row without a place the first that fits: the one after the previous row's, or the nearest."""
        for index, run in enumerate(runs):
            if index in places or not run.amounts:
                continue
            following = places.get(index - 1, index - 1) + 1
            near = np.flatnonzero(gaps[index] <= SAME_BLEND)
            nearest_first = near[gaps[index, near].round(4).argsort(kind="stable")].tolist()
            for at in [following, *nearest_first]:
                if at in free and fits(index, at):
                    places[index] = at
                    free.remove(at)
                    break

    def same_run(index: int, at: int) -> bool:
        return bool(gaps[index, at] <= SAME_BLEND) and _same_settings(existing[at], runs[index])

    def same_results(index: int, at: int) -> bool:
        ours, given = existing[at].values, runs[index].values
        shared = ours.keys() & given.keys()
        return bool(shared) and all(_alike(ours[key], given[key]) for key in shared)

    def in_its_place(index: int, at: int) -> bool:
        return places.get(index - 1) == at - 1 or places.get(index + 1) == at + 1

    pair(lambda index, at: same_run(index, at) and same_results(index, at))
    measured = sum(1 for run in existing if run.values)
    given = sum(1 for run in runs if run.values)
    if len(places) < max(min(measured, given) / 2, min(given, 2), 1):
        return None
    whole = len(places) >= COVERED * measured
    pair(lambda index, at: same_run(index, at) and (whole or in_its_place(index, at) or not existing[at].values))
    pair(lambda index, at: in_its_place(index, at) and (not existing[at].id or same_results(index, at)))
    return places


def _alike(one: str, other: str) -> bool:
    """Whether two cells say the same, however they were typed: 5,10 is 5.1."""

    def pieces(text: str) -> list[float | str]:
        plain = (piece.strip().casefold().replace(",", ".") for piece in text.split(";"))
        return [float(piece) if piece.lstrip("-").replace(".", "", 1).isdecimal() else piece for piece in plain]

    return one == other or pieces(one) == pieces(other)


def _same_settings(run: Run, given: Run) -> bool:
    return all(_alike(run.settings.get(key, ""), text) for key, text in given.settings.items())


def _differences(table: RunTable, old: Run, new: Run) -> list[CellDifference]:
    ids = table.columns.ids
    before, after = old.as_weighed, new.as_weighed
    cells = []
    for name, key in ids.ingredients.items():
        cells.append((name, before.get(key, "0"), after.get(key, "0"), "actual", key))
    for name, key in ids.factors.items():
        cells.append((name, old.settings.get(key, ""), new.settings.get(key, ""), "settings", key))
    for form in table.draft.responses:
        cells.append((form.name, old.values.get(form.key, ""), new.values.get(form.key, ""), "values", form.key))
    cells.append(("Exclude", "yes" if old.excluded else "", "yes" if new.excluded else "", "excluded", ""))
    changes = [CellDifference(old.number, *cell) for cell in cells]
    return [change for change in changes if not _alike(change.was, change.now)]


def _as_it_was(run: Run, old: Run, change: CellDifference) -> Run:
    if change.field == "excluded":
        return run.changed(excluded=old.excluded)
    cells = {key: text for key, text in getattr(run, change.field).items() if key != change.key}
    earlier = getattr(old, change.field)
    if change.key in earlier:
        cells[change.key] = earlier[change.key]
    run = run.changed(**{change.field: cells})
    return run.changed(batch=old.batch) if run.as_weighed == old.as_weighed else run
