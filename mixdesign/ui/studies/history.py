"""Who changed what and when, with a way back."""

import streamlit as st

from mixdesign.problem import phrases
from mixdesign.studies.notebook import words
from mixdesign.studies.notebook.cells import new_change_id
from mixdesign.studies.storage.journal import Entry
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.views.tables import Table

PAGE_SIZE = 20
COPY = "Start a new study from this point in the history. The open study does not change."


def show(workspace: Workspace) -> None:
    st.subheader("History", anchor=False)
    study = workspace.tab.study
    if not study.revision:
        st.info("This study has no history yet. Your first change starts one.")
        return
    with widgets.reporting():
        listing = st.container(gap="xsmall")
        with workspace.tab.store.journal(study.id) as journal:
            count = journal.length(study.revision)
        pages = max(-(-count // PAGE_SIZE), 1)
        page = st.pagination(pages, key=f"history-{study.id}") if pages > 1 else 1
        newest = study.revision - (page - 1) * PAGE_SIZE
        with workspace.tab.store.journal(study.id) as journal:
            entries = journal.entries(newest - PAGE_SIZE, newest)
        with listing:
            for entry in reversed(entries):
                _entry(workspace, entry)
            if page == pages:
                _beginning(workspace, study.revision - count)


def _entry(workspace: Workspace, entry: Entry) -> None:
    change, notebook = entry.change, workspace.notebook
    with st.container(border=True, gap="xsmall", key=f"change-{entry.revision}"):
        with st.container(horizontal=True, vertical_alignment="center"):
            with st.container(gap=None):
                st.markdown(widgets.plain(words.summary(notebook, change)) + " :gray-badge[undone]" * entry.undone)
                own = " (this browser)" * (bool(change.browser) and change.browser == workspace.tab.person.browser)
                widgets.captions([" · ".join(filter(None, [widgets.when(change.at), change.who + own]))])
            label = "Redo" if change.kind == "undo" else "Undo"
            if change.edits and not entry.undone and st.button(label, f"undo-{change.id}"):
                st.toast(widgets.plain(workspace.tab.undo(new_change_id(), change.id)), duration="long")
                st.rerun()
            _copy_button(workspace, entry.revision)
        lines = words.lines(notebook, change)
        if len(lines) > 1 or (lines and change.label):
            details = st.expander(phrases.count(len(lines), "edit"), key=f"edits-{change.id}", on_change="rerun")
            if details.open:
                with details:
                    widgets.show_table(Table(["What", "Before", "After"], list(map(list, lines))), 10)


def _beginning(workspace: Workspace, revision: int) -> None:
    study = workspace.tab.study
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        with st.container(gap=None):
            st.markdown("The history begins here")
            by = f" by {study.author}" * bool(study.author)
            widgets.captions([f"The study was begun on {widgets.when(study.created)}{by}.", *workspace.draft.log])
        _copy_button(workspace, revision)


def _copy_button(workspace: Workspace, revision: int) -> None:
    if st.button("Open as a copy", f"copy-{workspace.study_id}-{revision}", COPY):
        workspace.open(workspace.tab.copy(revision))
        st.switch_page(widgets.RESULTS if workspace.draft.runs else widgets.SETUP, query_params=workspace.link)
