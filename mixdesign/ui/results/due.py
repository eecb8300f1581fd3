"""The readings that are due or overdue, above the bench."""

import datetime

import streamlit as st

from mixdesign.problem import phrases
from mixdesign.studies.project import due, verbs
from mixdesign.studies.project.run_table import numbers_words
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.views.tables import Table

MOST_AHEAD = 3


def show(workspace: Workspace) -> None:
    if not any(form.is_delayed for form in workspace.draft.responses):
        return
    with widgets.reporting():
        _table(due.readings_to_come(workspace.draft), widgets.today())
    if undated := due.undated_runs(workspace.draft):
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
    now = [each for each in readings if each.day <= today]
    shown = readings[: len(now) + MOST_AHEAD]
    if not shown:
        return
    count = sum(len(each.runs) for each in now)
    widgets.lead(f"{phrases.count(count, 'reading')} to take now." if now else "No reading is due yet.")
    rows = [[_when(each.day, today), f"{each.day:%d %b %Y}", each.response, numbers_words(each.runs)] for each in shown]
    widgets.show_table(Table(["When", "Date", "Reading", "Runs"], list(map(list, rows))), 4)
