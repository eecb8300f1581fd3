"""Which of the study's runs each imported row is. Nowhere else are runs told by their values."""

from collections.abc import Callable, Collection, Iterator, Sequence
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


class Change(NamedTuple):
    run: int  # its number in the study
    column: str
    was: str
    now: str
    field: str  # of the run
    key: str  # of the cell in that field


class Revision(NamedTuple):
    draft: Draft
    unchanged: int
    added: int
    changes: list[Change]


def _by_number(draft: Draft) -> list[Run]:
    """Run n is at n - 1. An empty one stands for a number that no run has."""
    runs = {run.number: run for run in draft.runs}
    return [runs.get(number) or Run(number=number) for number in range(1, draft.next_number)]


def _gaps(table: RunTable, given: Sequence[Run], own: Sequence[Run]) -> np.ndarray:
    return np.asarray(cdist(table.blends_of(given), table.blends_of(own), "chebyshev"))


def _with_rows(table: RunTable, own: Sequence[Run], new: Sequence[Run], uses_stock: bool) -> Draft:
    """The new ones are a round of their own. Unless they use stock, nor do the runs that the table shows to be made."""
    draft = table.draft
    planned = {run for run, status in table.statuses.items() if status == "planned"}
    runs = [*own, *(run.changed(number=number) for number, run in enumerate(new, draft.next_number))]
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
    table, own = RunTable(past.draft), _by_number(past.draft)
    blend_gaps = _gaps(table, past.runs, own)
    # A list of blends says no more than that they were made, which is no news of a measured run.
    takes_any = replacing or not past.responses
    waiting = [at for at, run in enumerate(own) if run.id and (takes_any or not (run.values or run.excluded))]

    def gap(index: int, at: int) -> float:
        # Of the runs with its blend and settings, it takes one of its own block if there is one.
        run, given = own[at], past.runs[index]
        return float(blend_gaps[index, at] + (not _same_settings(run, given)) + 1e-3 * (run.block != given.block))

    places: dict[int, int] = {}
    for index, number in enumerate(past.numbers):
        if number - 1 in waiting and gap(index, number - 1) <= NUMBERED_BLEND:
            places[index] = number - 1
            waiting.remove(number - 1)
    for index in (index for index in range(len(past.runs)) if index not in places):
        near = [at for at in waiting if blend_gaps[index, at] <= SAME_BLEND and gap(index, at) <= SAME_BLEND]
        if near:
            places[index] = min(near, key=lambda at: (bool(own[at].values), gap(index, at)))
            waiting.remove(places[index])
    for index, at in places.items():
        own[at] = _filled(own[at], past.runs[index], past, blend_gaps[index, at])
    draft = _with_rows(table, own, [run for index, run in enumerate(past.runs) if index not in places], uses_stock)
    if not (replacing and waiting):
        return draft
    return draft.changed(last_number=draft.next_number - 1).without_runs([own[at].id for at in waiting])


def _filled(own: Run, given: Run, past: PastRuns, gap: float) -> Run:
    if not past.responses and own.values:
        return own
    if gap > UNCHANGED or (past.are_weights and given.batch != own.batch):
        own = own.weighed_as(given)
    return _with_remarks(own, given).changed(values=given.values, marked=own.marked or given.marked)


def _with_remarks(own: Run, given: Run) -> Run:
    """What the study has stays."""
    fields = ("block", "label", "note", "others", "excluded")
    return own.changed(**{field: getattr(own, field) or getattr(given, field) for field in fields})


def revised(past: PastRuns, uses_stock: bool, declined: Collection[Change] = ()) -> Revision | None:
    """None unless the rows largely repeat the study's runs, results and all. What only the study has is kept.

    So are its own values in the `declined` changes, which are listed all the same.
    """
    if not past.draft.runs:
        return None
    table, own = RunTable(past.draft), _by_number(past.draft)
    gaps = _gaps(table, past.runs, own)
    if (places := _places(own, past.runs, gaps)) is None:
        return None
    changes, new, unchanged, added = [], [], 0, 0
    for index, run in enumerate(past.runs):
        if not run.amounts:
            continue
        if (at := places.get(index)) is None:
            new.append(run)
        elif not own[at].id:
            own[at] = run.changed(number=at + 1)
            added += 1
        else:
            old = own[at]
            values = old.values | {key: x for key, x in run.values.items() if not _alike(x, old.values.get(key, ""))}
            settings = old.settings if _same_settings(old, run) else run.settings
            updated = old.weighed_as(run) if gaps[index, at] > UNCHANGED else old
            own[at] = _with_remarks(updated, run).changed(values=values, settings=settings)
            found = list(_differences(table, old, own[at]))
            for change in (change for change in found if change in declined):
                own[at] = _as_it_was(own[at], old, change)
            changes += found
            unchanged += not found
    return Revision(_with_rows(table, own, new, uses_stock), unchanged, added + len(new), changes)


def _places(own: Sequence[Run], runs: Sequence[Run], gaps: np.ndarray) -> dict[int, int] | None:
    """For each of the runs that the study has, its place there."""
    places, free = dict[int, int](), set(range(len(own)))

    def pair(fits: Callable[[int, int], bool]) -> None:
        for index in (index for index, run in enumerate(runs) if index not in places and run.amounts):
            following = places.get(index - 1, index - 1) + 1
            near = np.flatnonzero(gaps[index] <= SAME_BLEND)
            options = [following, *near[gaps[index, near].round(4).argsort(kind="stable")].tolist()]
            if (at := next((at for at in options if at in free and fits(index, at)), None)) is not None:
                places[index] = at
                free.remove(at)

    def same_run(index: int, at: int) -> bool:
        return bool(gaps[index, at] <= SAME_BLEND) and _same_settings(own[at], runs[index])

    def same_results(index: int, at: int) -> bool:
        ours, given = own[at].values, runs[index].values
        shared = ours.keys() & given.keys()
        return bool(shared) and all(_alike(ours[key], given[key]) for key in shared)

    def in_its_place(index: int, at: int) -> bool:
        return places.get(index - 1) == at - 1 or places.get(index + 1) == at + 1

    pair(lambda index, at: same_run(index, at) and same_results(index, at))
    measured, given = (sum(bool(run.values) for run in some) for some in (own, runs))
    if len(places) < max(min(measured, given) / 2, min(given, 2), 1):
        return None
    whole = len(places) >= COVERED * measured
    pair(lambda index, at: same_run(index, at) and (whole or in_its_place(index, at) or not own[at].values))
    pair(lambda index, at: in_its_place(index, at) and (not own[at].id or same_results(index, at)))
    return places


def _alike(one: str, other: str) -> bool:
    """However they were typed: 5,10 is 5.1."""

    def pieces(text: str) -> list[float | str]:
        plain = (piece.strip().casefold().replace(",", ".") for piece in text.split(";"))
        return [float(piece) if piece.lstrip("-").replace(".", "", 1).isdecimal() else piece for piece in plain]

    return one == other or pieces(one) == pieces(other)


def _same_settings(own: Run, given: Run) -> bool:
    return all(_alike(own.settings.get(key, ""), text) for key, text in given.settings.items())


def _differences(table: RunTable, old: Run, new: Run) -> Iterator[Change]:
    ids, before, after = table.columns.ids, old.as_weighed, new.as_weighed
    cells = [(name, before.get(key, "0"), after.get(key, "0"), "actual", key) for name, key in ids.ingredients.items()]
    cells += [
        (name, old.settings.get(key, ""), new.settings.get(key, ""), "settings", key)
        for name, key in ids.factors.items()
    ]
    cells += [
        (x.name, old.values.get(x.key, ""), new.values.get(x.key, ""), "values", x.key) for x in table.draft.responses
    ]
    cells.append(("Exclude", "yes" if old.excluded else "", "yes" if new.excluded else "", "excluded", ""))
    changes = (Change(old.number, *cell) for cell in cells)
    return (change for change in changes if not _alike(change.was, change.now))


def _as_it_was(run: Run, old: Run, change: Change) -> Run:
    if change.field == "excluded":
        return run.changed(excluded=old.excluded)
    cells = {key: text for key, text in getattr(run, change.field).items() if key != change.key}
    if change.key in (earlier := getattr(old, change.field)):
        cells[change.key] = earlier[change.key]
    run = run.changed(**{change.field: cells})
    return run.changed(batch=old.batch) if run.as_weighed == old.as_weighed else run
