"""What needs the user's attention before the page: rival values, a paste in doubt, and trouble with saving."""

import itertools
from typing import Any

import streamlit as st

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.notebook import words
from mixdesign.studies.notebook.cells import Address, Versions
from mixdesign.studies.notebook.pasting import How
from mixdesign.studies.storage.errors import StoreError
from mixdesign.ui.frame import guard
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live.exchange import Exchange
from mixdesign.ui.live.messages import Pasting, Version
from mixdesign.ui.shared import widgets

DISPUTES_SHOWN = 3


def show(exchange: Exchange) -> None:
    workspace, tab = exchange.workspace, exchange.workspace.tab
    questions = list(exchange.questions.values())
    versions = [question for question in questions if isinstance(question, Version)]
    if not versions:
        widgets.alert(workspace.link_trouble)
    if tab.save_error:
        widgets.error(f"Your changes are not saved. {tab.save_error} They stay in this tab, and searching still works.")
    with widgets.reporting():
        if tab.study.deleted:
            _deleted(workspace)
        for version in versions:
            _restored(exchange, version)
        disputes = workspace.notebook.disputes
        for address, rivals in itertools.islice(disputes.items(), DISPUTES_SHOWN):
            _dispute(workspace, address, rivals)
        if (more := len(disputes) - DISPUTES_SHOWN) > 0:
            st.caption(f"After these, {phrases.count(more, 'more cell')} with different values.")
    while exchange.said:
        if text := exchange.said.pop(0):
            st.toast(widgets.plain(text), duration="long")
    while exchange.refused:
        st.toast(widgets.plain(exchange.refused.pop(0)), icon=":material/error:", duration="infinite")
    if pasting := next((question for question in questions if isinstance(question, Pasting)), None):
        if pasting.study == workspace.study_id:
            _ask_about_paste(exchange, pasting)
        else:
            label = "A paste in another study waits for you. Open that study"
            st.page_link(
                widgets.SETUP, label=label, icon=":material/content_paste:", query_params={"study": pasting.study}
            )


def _deleted(workspace: Workspace) -> None:
    study = workspace.tab.study
    by = f" by {study.deleter}" if study.deleter else ""
    widgets.alert(f"This study was deleted{by} while you had it open. What you type is kept only if it is restored.")
    if st.button("Restore it", type="primary"):
        workspace.tab.store.undelete(study.id)
        st.rerun()


def _restored(exchange: Exchange, version: Version) -> None:
    workspace, draft = exchange.workspace, version.draft()
    name = draft.name.strip() or "Untitled"
    widgets.alert(f"The database was restored from a backup, which lacks what this tab had of '{name:.60}'.")
    with st.container(horizontal=True):
        if st.button("Keep what I had as a copy", f"keep-{version.id}", type="primary"):
            workspace.open(workspace.tab.store.add(draft.as_copy(), workspace.author))
            exchange.settle(version)
            st.rerun()
        if st.button("Discard my changes", f"discard-{version.id}"):
            exchange.settle(version)
            st.rerun()


def _dispute(workspace: Workspace, address: Address, versions: Versions) -> None:
    notebook, authors = workspace.notebook, _authors(workspace, versions)
    place, counting = words.place(notebook, address), words.quoted(notebook.value(address))
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(
            ":orange[:material/call_split:] "
            + widgets.plain(f"Different values were entered for {place}. Until someone chooses, {counting} counts.")
        )
        for version, value in versions.items():
            if st.button(widgets.plain(f"Keep {words.quoted(value)}{authors[version]}"), f"keep-{address}-{version}"):
                _keep(workspace, address, value, f"Chose {words.quoted(value)} for {place}")


def _keep(workspace: Workspace, address: Address, value: Any, label: str) -> None:
    workspace.tab.step(label, lambda version: [workspace.notebook.writing(address, value, version)])
    st.rerun()


def _authors(workspace: Workspace, versions: Versions) -> dict[str, str]:
    try:
        with workspace.tab.store.journal(workspace.study_id) as journal:
            return {
                version: f" ({x.change.who})" if (x := journal.entry(version)) and x.change.who else ""
                for version in versions
            }
    except StoreError:
        return dict.fromkeys(versions, "")


@guard.dialog("Check the paste", dismissible=False, width="medium")
def _ask_about_paste(exchange: Exchange, request: Pasting) -> None:
    tab = exchange.workspace.tab
    try:
        notebook, pasted = tab.notebook, request.pasted(tab, "replace")
        widgets.alert(*pasted.doubts)
        ways: dict[str, How] = {f"Paste {phrases.count(pasted.values, 'value')}": "replace"}
        if clashes := pasted.clashes:
            address, was, value = clashes[0]
            st.write(
                widgets.plain(
                    f"{phrases.count(len(clashes), 'cell')} would get another value. For example, "
                    f"{words.place(notebook, address)} is {words.quoted(was)}, and would be {words.quoted(value)}."
                )
            )
            ways = {"Replace them": "replace", "Fill only empty cells": "fill", "Add as new rows": "append"}
            if request.only is not None:
                del ways["Add as new rows"]
        with st.container(horizontal=True):
            for label, how in ways.items():
                if st.button(label):
                    exchange.write_paste(tab, request, request.pasted(tab, how))
                    exchange.settle(request)
                    st.rerun()
    except ProblemError as error:
        widgets.error(error)
    if st.button("Paste nothing", type="tertiary"):
        exchange.settle(request)
        st.rerun()
