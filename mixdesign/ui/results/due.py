"""Lists the readings that are due or overdue, on the tab At the bench."""

import datetime

import streamlit as st

from mixdesign.problem import phrases
from mixdesign.studies.forms.runs import Run
from mixdesign.studies.project import due, verbs
from mixdesign.studies.project.run_table import numbers_words
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.views.tables import Table, Value

MOST_AHEAD = 3  # rows for readings that are not due yet


def show(workspace: Workspace) -> None:
    if not any(form.is_delayed for form in workspace.draft.responses):
        return
    with widgets.reporting():
        _table(due.readings_to_come(workspace.draft), widgets.today())
    if undated := due.undated_runs(workspace.draft):
        _ask_for_date(workspace, undated)


def _ask_for_date(workspace: Workspace, undated: list[Run]) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        label = f"When did you make {numbers_words(undated)}?"
        key = workspace.key(f"made-on-{[run.number for run in undated]}")
        day = st.date_input(label, None, max_value=widgets.today(), key=key, format="YYYY-MM-DD", width=320)
        if st.button("Set the date", disabled=day is None) and day:
            workspace.do(verbs.date_runs, [run.id for run in undated], day)
        st.caption("Without a date, there is no telling when their readings are due.")


def _when(day: datetime.date, today: datetime.date) -> str:
    if day == today:
        return "Due today"
    days = phrases.count(abs((day - today).days), "day")
    return f"Overdue by {days}" if day < today else f"In {days}"


def _table(readings: list[due.DueReading], today: datetime.date) -> None:
    """`readings` has the earliest first."""
    if not readings:
        return
    due_now = [reading for reading in readings if reading.day <= today]
    if due_now:
        count = sum(len(reading.runs) for reading in due_now)
        widgets.lead(f"{phrases.count(count, 'reading')} to take now.")
    else:
        widgets.lead("No reading is due yet.")
    rows: list[list[Value]] = [
        [_when(reading.day, today), f"{reading.day:%d %b %Y}", reading.response, numbers_words(reading.runs)]
        for reading in readings[: len(due_now) + MOST_AHEAD]
    ]
    widgets.show_table(Table(["When", "Date", "Reading", "Runs"], rows), 4)
