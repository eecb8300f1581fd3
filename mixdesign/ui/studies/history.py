"""The History page: who changed what and when, with buttons to undo a change or to copy an earlier state."""

import math

import streamlit as st

from mixdesign.problem import phrases
from mixdesign.studies.notebook import words
from mixdesign.studies.notebook.cells import new_change_id
from mixdesign.studies.storage.journal import JournalEntry
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.views.tables import Table

PAGE_SIZE = 20
COPY = "Start a new study from this point in the history. The open study does not change."


def show(workspace: Workspace) -> None:
    st.subheader("History", anchor=False)
    study = workspace.session.study
    if not study.revision:
        st.info("This study has no history yet. Your first change starts one.")
        return
    with widgets.reporting():
        listing = st.container(gap="xsmall")
        with workspace.session.store.journal(study.id) as journal:
            count = journal.length(study.revision)
        pages = max(math.ceil(count / PAGE_SIZE), 1)
        page = st.pagination(pages, key=f"history-{study.id}") if pages > 1 else 1
        newest = study.revision - (page - 1) * PAGE_SIZE
        with workspace.session.store.journal(study.id) as journal:
            entries = journal.entries(newest - PAGE_SIZE, newest)
        with listing:
            for entry in reversed(entries):
                _entry(workspace, entry)
            if page == pages:
                _beginning(workspace, study.revision - count)


def _entry(workspace: Workspace, entry: JournalEntry) -> None:
    change = entry.change
    with st.container(border=True, gap="xsmall", key=f"change-{entry.revision}"):
        with st.container(horizontal=True, vertical_alignment="center"):
            with st.container(gap=None):
                _heading(workspace, entry)
            label = "Redo" if change.kind == "undo" else "Undo"
            if change.edits and not entry.undone and st.button(label, f"undo-{change.id}"):
                st.toast(widgets.plain(workspace.session.undo(new_change_id(), change.id)), duration="long")
                st.rerun()
            _copy_button(workspace, entry.revision)
        lines = words.lines(workspace.notebook, change)
        if len(lines) > 1 or (lines and change.label):
            table = Table(["What", "Before", "After"], [list(line) for line in lines])
            widgets.fold(phrases.count(len(lines), "edit"), f"edits-{change.id}", widgets.show_table, table, 10)


def _heading(workspace: Workspace, entry: JournalEntry) -> None:
    change = entry.change
    summary = widgets.plain(words.summary(workspace.notebook, change))
    if entry.undone:
        summary += " :gray-badge[undone]"
    st.markdown(summary)
    who = change.who
    if change.browser and change.browser == workspace.session.person.browser:
        who += " (this browser)"
    when = widgets.when(change.at)
    widgets.captions([f"{when} · {who}" if who else when])


def _beginning(workspace: Workspace, revision: int) -> None:
    study = workspace.session.study
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        with st.container(gap=None):
            st.markdown("The history begins here")
            by = f" by {study.author}" if study.author else ""
            widgets.captions([f"The study was begun on {widgets.when(study.created)}{by}.", *workspace.draft.log])
        _copy_button(workspace, revision)


def _copy_button(workspace: Workspace, revision: int) -> None:
    if st.button("Open as a copy", f"copy-{workspace.study_id}-{revision}", COPY):
        workspace.open(workspace.session.copy(revision))
        st.switch_page(widgets.RESULTS if workspace.draft.runs else widgets.SETUP, query_params=workspace.link)
