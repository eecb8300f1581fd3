"""A later version of a table that the study already has."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from mixdesign.studies.forms.lab import SAME_BLEND, Lab, LabRun

UNCHANGED = 2e-5  # as a share of the batch
COVERED = 0.8  # if the table repeats this share of the study's measured runs, it is taken to have them all


class Change(NamedTuple):
    run: int  # its number in the study
    column: str
    was: str
    now: str


class Revision(NamedTuple):
    lab: Lab
    unchanged: int
    added: int
    changes: list[Change]


def revised(lab: Lab, runs: Sequence[LabRun], titles: Mapping[str, str]) -> Revision | None:
    """None unless the runs largely repeat the study's, results and all. `titles` are the responses', by key.

    What the study has and the table lacks is kept.
    """
    if not lab.runs or (places := _places(lab, runs)) is None:
        return None
    gaps, rows = _gaps(lab, runs), list(lab.runs)
    changes, unchanged, added = [], 0, 0
    for index, run in enumerate(runs):
        if run.vacant:
            continue
        if (at := places.get(index)) is None or rows[at].vacant:
            rows[len(rows) if at is None else at : len(rows) if at is None else at + 1] = [run]
            added += 1
            continue
        old = rows[at]
        values = old.values | {key: x for key, x in run.values.items() if not _alike(x, old.values.get(key, ""))}
        new = old.weighed_as(run.amounts) if gaps[index, at] > UNCHANGED else old
        settings = old.settings if _same_settings(old, run) else run.settings
        rows[at] = new.changed(
            values=values, settings=settings, block=old.block or run.block, excluded=old.excluded or run.excluded
        )
        own = [Change(at + 1, *each) for each in _differences(old, rows[at], lab.names, titles)]
        changes += own
        unchanged += not own
    return Revision(lab.changed(runs=rows), unchanged, added, changes)


def _gaps(lab: Lab, runs: Sequence[LabRun]) -> np.ndarray:
    return np.asarray(cdist(lab.changed(runs=runs).amounts(), lab.amounts(), "chebyshev") / lab.batch)


def _places(lab: Lab, runs: Sequence[LabRun]) -> dict[int, int] | None:
    """For each of the runs that the study has, its place there."""
    gaps, places, free = _gaps(lab, runs), dict[int, int](), set(range(len(lab.runs)))

    def pair(fits: Callable[[int, int], bool]) -> None:
        for index in (index for index, run in enumerate(runs) if index not in places and not run.vacant):
            following = places.get(index - 1, index - 1) + 1
            near = np.flatnonzero(gaps[index] <= SAME_BLEND)
            options = [following, *near[gaps[index, near].round(4).argsort(kind="stable")].tolist()]
            if (at := next((at for at in options if at in free and fits(index, at)), None)) is not None:
                places[index] = at
                free.remove(at)

    def same_run(index: int, at: int) -> bool:
        return bool(gaps[index, at] <= SAME_BLEND) and _same_settings(lab.runs[at], runs[index])

    def same_results(index: int, at: int) -> bool:
        own, given = lab.runs[at].values, runs[index].values
        shared = own.keys() & given.keys()
        return bool(shared) and all(_alike(own[key], given[key]) for key in shared)

    def in_its_place(index: int, at: int) -> bool:
        return places.get(index - 1) == at - 1 or places.get(index + 1) == at + 1

    pair(lambda index, at: same_run(index, at) and same_results(index, at))
    own, given = (sum(bool(run.values) for run in some) for some in (lab.runs, runs))
    if len(places) < max(min(own, given) / 2, min(given, 2), 1):
        return None
    whole = len(places) >= COVERED * own
    pair(lambda index, at: same_run(index, at) and (whole or in_its_place(index, at) or not lab.runs[at].values))
    pair(lambda index, at: in_its_place(index, at) and (lab.runs[at].vacant or same_results(index, at)))
    return places


def _alike(one: str, other: str) -> bool:
    """However they were typed: 5,10 is 5.1."""

    def pieces(text: str) -> list[float | str]:
        plain = (piece.strip().casefold().replace(",", ".") for piece in text.split(";"))
        return [float(piece) if piece.lstrip("-").replace(".", "", 1).isdecimal() else piece for piece in plain]

    return one == other or pieces(one) == pieces(other)


def _same_settings(own: LabRun, given: LabRun) -> bool:
    return all(_alike(own.settings.get(name, ""), text) for name, text in given.settings.items())


def _differences(
    old: LabRun, new: LabRun, names: Sequence[str], titles: Mapping[str, str]
) -> Iterator[tuple[str, str, str]]:
    cells = [
        *zip(names, old.amounts, new.amounts, strict=True),
        *((name, old.settings.get(name, ""), text) for name, text in new.settings.items()),
        *((titles.get(key, key), old.values.get(key, ""), text) for key, text in new.values.items()),
        ("Exclude", "yes" * old.excluded, "yes" * new.excluded),
    ]
    return (cell for cell in cells if not _alike(*cell[1:]))
