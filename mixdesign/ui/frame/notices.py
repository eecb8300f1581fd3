"""The notices above every page: conflicting values, a paste to confirm, and trouble with saving."""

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
from mixdesign.ui.live.messages import LostVersion, Pasting
from mixdesign.ui.shared import widgets

DISPUTES_SHOWN = 3


def show(exchange: Exchange) -> None:
    workspace = exchange.workspace
    session = workspace.session
    awaiting = list(exchange.awaiting_user.values())
    lost_versions = [request for request in awaiting if isinstance(request, LostVersion)]
    pastes = [request for request in awaiting if isinstance(request, Pasting)]
    if not lost_versions:
        widgets.alert(workspace.link_trouble)
    if session.save_error:
        widgets.error(
            f"Your changes are not saved. {session.save_error} They stay in this tab, and searching still works."
        )
    with widgets.reporting():
        if session.study.deleted:
            _deleted(workspace)
        for version in lost_versions:
            _restored(exchange, version)
        _disputes(workspace)
    _toasts(exchange)
    if pastes:
        _waiting_paste(exchange, pastes[0])


def _toasts(exchange: Exchange) -> None:
    while exchange.reports:
        if text := exchange.reports.pop(0):
            st.toast(widgets.plain(text), duration="long")
    while exchange.refusals:
        st.toast(widgets.plain(exchange.refusals.pop(0)), icon=":material/error:", duration="infinite")


def _waiting_paste(exchange: Exchange, request: Pasting) -> None:
    if request.study == exchange.workspace.study_id:
        _ask_about_paste(exchange, request)
    else:
        label = "A paste in another study waits for you. Open that study"
        st.page_link(widgets.SETUP, label=label, icon=":material/content_paste:", query_params={"study": request.study})


def _deleted(workspace: Workspace) -> None:
    study = workspace.session.study
    by = f" by {study.deleter}" if study.deleter else ""
    widgets.alert(f"This study was deleted{by} while you had it open. What you type is kept only if it is restored.")
    if st.button("Restore it", type="primary"):
        workspace.session.store.undelete(study.id)
        st.rerun()


def _restored(exchange: Exchange, version: LostVersion) -> None:
    workspace = exchange.workspace
    draft = version.draft()
    name = draft.title
    widgets.alert(f"The database was restored from a backup, which lacks what this tab had of '{name:.60}'.")
    with st.container(horizontal=True):
        if st.button("Keep what I had as a copy", f"keep-{version.id}", type="primary"):
            workspace.open(workspace.session.store.add(draft.as_copy(), workspace.author))
            exchange.settle(version)
            st.rerun()
        if st.button("Discard my changes", f"discard-{version.id}"):
            exchange.settle(version)
            st.rerun()


def _disputes(workspace: Workspace) -> None:
    disputes = workspace.notebook.disputes
    for address, versions in itertools.islice(disputes.items(), DISPUTES_SHOWN):
        _dispute(workspace, address, versions)
    not_shown = len(disputes) - DISPUTES_SHOWN
    if not_shown > 0:
        st.caption(f"After these, {phrases.count(not_shown, 'more cell')} with different values.")


def _dispute(workspace: Workspace, address: Address, versions: Versions) -> None:
    authors = _authors(workspace, versions)
    place = words.place(workspace.notebook, address)
    counting = words.quoted(workspace.notebook.value(address))
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(
            ":orange[:material/call_split:] "
            + widgets.plain(f"Different values were entered for {place}. Until someone chooses, {counting} counts.")
        )
        for version, value in versions.items():
            if st.button(widgets.plain(f"Keep {words.quoted(value)}{authors[version]}"), f"keep-{address}-{version}"):
                _keep(workspace, address, value, f"Chose {words.quoted(value)} for {place}")


def _keep(workspace: Workspace, address: Address, value: Any, label: str) -> None:
    workspace.session.step(label, lambda version: [workspace.notebook.writing(address, value, version)])
    st.rerun()


def _authors(workspace: Workspace, versions: Versions) -> dict[str, str]:
    """For each version, its author in brackets, or "" if that is not known."""
    authors = dict.fromkeys(versions, "")
    try:
        with workspace.session.store.journal(workspace.study_id) as journal:
            for version in versions:
                entry = journal.entry(version)
                if entry and entry.change.who:
                    authors[version] = f" ({entry.change.who})"
    except StoreError:
        return dict.fromkeys(versions, "")
    return authors


@guard.dialog("Check the paste", dismissible=False, width="medium")
def _ask_about_paste(exchange: Exchange, request: Pasting) -> None:
    session = exchange.workspace.session
    try:
        notebook = session.notebook
        pasted = request.pasted(session, "replace")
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
                    exchange.write_paste(session, request, request.pasted(session, how))
                    exchange.settle(request)
                    st.rerun()
    except ProblemError as error:
        widgets.error(error)
    if st.button("Paste nothing", type="tertiary"):
        exchange.settle(request)
        st.rerun()
