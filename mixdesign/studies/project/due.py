"""When each reading is due, for responses that are read some time after a run is made."""

import datetime
from collections.abc import Collection
from typing import NamedTuple

from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.files.readers.inventory import read_dates
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.forms.runs import Run

LATEST_YEAR = 2999


class DueReading(NamedTuple):
    day: datetime.date
    response: str
    runs: list[Run]


def today() -> datetime.date:
    """The date on the server."""
    return datetime.date.today()


def _awaited(draft: Draft) -> list[tuple[Run, ResponseForm]]:
    """Each delayed reading that a made run still lacks."""
    delayed = [form for form in draft.responses if form.is_delayed]
    statuses = draft.statuses()
    made = [run for run in draft.runs if statuses[run.id] == "made" and not run.excluded]
    return [(run, form) for run in made for form in delayed if not run.values.get(form.key, "").strip()]


def undated_runs(draft: Draft) -> list[Run]:
    """The runs that await a reading, and do not say when they were made."""
    return list({run.id: run for run, _ in _awaited(draft) if not run.made_on.strip()}.values())


def _days_of_making(draft: Draft) -> dict[str, datetime.date]:
    """By the runs' ids."""
    cells = [Cell(f"The date of run {run.number}", run.made_on.strip()) for run in draft.runs]
    days = {}
    for run, cell, day in zip(draft.runs, cells, read_dates(cells, whole_days=True), strict=True):
        if day and day.year > LATEST_YEAR:
            refuse(cell, "which is too far ahead. Correct its year.")
        if day:
            days[run.id] = day
    return days


def readings_to_come(draft: Draft) -> list[DueReading]:
    """The earliest first. Raises ProblemError for a date or a time that cannot be read."""
    days = _days_of_making(draft)
    runs: dict[tuple[datetime.date, str], list[Run]] = {}
    for run, form in _awaited(draft):
        if run.id in days:
            day = days[run.id] + datetime.timedelta(days=round(form.days_until_read() or 0))
            runs.setdefault((day, form.name), []).append(run)
    return [DueReading(day, response, runs[day, response]) for day, response in sorted(runs)]


def with_day_of_making(draft: Draft, ids: Collection[str], day: datetime.date | None = None) -> Draft:
    """Date those of these runs that have no date, by default today. A study without delays needs no dates."""
    if not any(form.is_delayed for form in draft.responses):
        return draft
    day = day or today()
    undated = {run.id for run in draft.runs if run.id in ids and not run.made_on.strip()}
    return draft.changed(runs=[run.changed(made_on=str(day)) if run.id in undated else run for run in draft.runs])


def made_just_now(before: Draft, after: Draft) -> list[str]:
    """The planned runs that a change shows to be made. One that has a delayed reading was made some time ago."""
    was, now = before.statuses(), after.statuses()
    delayed = [form.key for form in after.responses if form.is_delayed]
    made = [run for run in after.runs if was.get(run.id) == "planned" and now[run.id] == "made"]
    return [run.id for run in made if not any(run.values.get(key, "").strip() for key in delayed)]
