"""List, search, rename, duplicate, export, delete and restore studies."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from mixdesign.files.problem_file import json_text
from mixdesign.files.spreadsheet import file_stem
from mixdesign.studies.services import services
from mixdesign.studies.storage.errors import ConflictError, StoreError
from mixdesign.studies.storage.export import export_study
from mixdesign.studies.storage.store import KEPT_DAYS, DeletedStudy, Study
from mixdesign.ui import guard, study_import, widgets
from mixdesign.ui.workspace import Workspace, first_example

PAGE_SIZE = 15


@contextmanager
def _reporting() -> Iterator[None]:
    try:
        yield
    except ConflictError:
        widgets.error("Someone changed this study a moment ago. Close this, and try again.")
    except StoreError as error:
        widgets.error(error)


def show(workspace: Workspace) -> None:
    words = st.text_input(
        "Search the studies", placeholder="A name, a person or an ingredient", icon=":material/search:"
    )
    with _reporting():
        studies = services().store.search(words)
        if not studies:
            st.info(
                "No study matches."
                if words.strip()
                else "There are no studies yet. One is saved as soon as you change the set-up or search."
            )
        listing, pages = st.container(), -(-len(studies) // PAGE_SIZE)
        page = st.pagination(pages, key=f"page-{pages}") if pages > 1 else 1
        with listing:
            for study in studies[(page - 1) * PAGE_SIZE : page * PAGE_SIZE]:
                _entry(workspace, study)
        if deleted := services().store.deleted():
            with st.expander(f"Deleted in the last {KEPT_DAYS} days"):
                for each in deleted:
                    _deleted_entry(each)
    with st.expander("Import an exported study", key=workspace.key("import-study")):
        study_import.upload(workspace)


def _entry(workspace: Workspace, study: Study) -> None:
    store, draft = services().store, study.draft
    with st.container(border=True, horizontal=True, vertical_alignment="center", key=f"study-{study.id}"):
        with st.container(gap=None):
            badges = " :primary-badge[open]" * (study.id == workspace.study_id)
            badges += " :orange-badge[searching]" * bool(services().queue.active(study.id))
            st.markdown(f"**{widgets.plain(draft.name.strip() or 'Untitled')}**{badges}")
            names = ", ".join(row.name for row in draft.rows if row.name)
            people = [f"by {study.author}" if study.author else "", f"changed {widgets.when(study.updated)}"]
            people[1] += f" by {study.editor}" if study.editor != study.author else ""
            widgets.captions([" · ".join(filter(None, [f"{names:.80}", *people]))])
        if st.button("Open", key=f"open-{study.id}", type="primary"):
            workspace.open(study)
            st.switch_page(widgets.DESIGNS if draft.chosen else widgets.SETUP, query_params=workspace.link)
        if st.button("Rename", key=f"rename-{study.id}"):
            _rename(workspace, study)
        if st.button("Duplicate", key=f"duplicate-{study.id}"):
            store.duplicate(study.id, draft.changed(name=f"{draft.name} (copy)".strip()), workspace.author)
            st.rerun()
        name = f"{file_stem(draft.name)}-study.json"
        widgets.download("Export", lambda: _exported(study), name, "application/json", f"export-{study.id}")
        if st.button("Delete", key=f"delete-{study.id}"):
            _delete(workspace, study)


def _exported(listed: Study) -> str:
    store = services().store
    return json_text(export_study(store, store.load(listed.id) or listed))  # it may have changed since it was listed


def _deleted_entry(entry: DeletedStudy) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(gap=None):
            st.markdown(f"**{widgets.plain(entry.study.draft.name.strip() or 'Untitled')}**")
            widgets.captions([f"deleted {widgets.when(entry.deleted)}" + f" by {entry.deleter}" * bool(entry.deleter)])
        if st.button("Restore", key=f"restore-{entry.study.id}"):
            services().store.undelete(entry.study.id)
            st.rerun()


@guard.dialog("Rename the study")
def _rename(workspace: Workspace, study: Study) -> None:
    with st.form("rename", border=False), _reporting():
        draft = study.draft.changed(name=st.text_input("New name", study.draft.name))
        if st.form_submit_button("Save the name", type="primary"):
            revision = services().store.save(study.id, study.revision, draft, workspace.author)
            if study.id == workspace.study_id and not workspace.unsaved:
                workspace.open(study._replace(revision=revision, draft=draft))
            st.rerun()


@guard.dialog("Delete this study?")
def _delete(workspace: Workspace, study: Study) -> None:
    st.write(
        widgets.plain(
            f"'{study.draft.name or 'Untitled'}' and all its results will be deleted for everyone. "
            f"For {KEPT_DAYS} days, anyone can restore it on this page."
        )
    )
    with st.container(horizontal=True), _reporting():
        if st.button("Delete it", type="primary"):
            services().store.delete(study.id, workspace.author)
            for job in services().queue.active(study.id):
                services().queue.stop(job)
            if study.id == workspace.study_id:
                workspace.begin(first_example())
            st.rerun()
        if st.button("Keep it"):
            st.rerun()
