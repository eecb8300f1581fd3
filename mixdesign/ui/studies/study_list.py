"""The Studies page: list, search, rename, duplicate, export, delete and restore studies."""

import streamlit as st

from mixdesign.files.writers.json_file import json_text
from mixdesign.files.writers.spreadsheet import file_stem
from mixdesign.studies.project.stage import Milestone, stage_of
from mixdesign.studies.services import services
from mixdesign.studies.session import StudySession
from mixdesign.studies.storage.export import export_study
from mixdesign.studies.storage.journal import Study
from mixdesign.studies.storage.store import KEPT_DAYS
from mixdesign.ui.frame import guard
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import study_import, widgets

PAGE_SIZE = 15


def show(workspace: Workspace) -> None:
    words = st.text_input(
        "Search the studies", placeholder="A name, a person or an ingredient", icon=":material/search:"
    )
    with widgets.reporting():
        studies = services().store.search(words)
        if not studies:
            if words.strip():
                st.info("No study matches.")
            else:
                st.info("There are no studies yet. One is saved as soon as you change the set-up or search.")
        listing = st.container()
        on_this_page = widgets.paginate(studies, PAGE_SIZE, "page")
        with listing:
            for study in on_this_page:
                _entry(workspace, study)
        if deleted := services().store.deleted():
            with st.expander(f"Deleted in the last {KEPT_DAYS} days"):
                for deleted_study in deleted:
                    _deleted_entry(deleted_study)
    with st.expander("Import an exported study", key=workspace.key("import-study")):
        study_import.upload(workspace)
    backups = services().backup_scheduler
    st.caption(backups.status(), help="The server backs up all studies once a day, and keeps a fortnight of backups.")
    if backups.trouble:
        widgets.alert(f"The daily backup failed. {backups.trouble}")


def _entry(workspace: Workspace, study: Study) -> None:
    store = services().store
    draft = study.draft
    with st.container(border=True, horizontal=True, vertical_alignment="center", key=f"study-{study.id}"):
        with st.container(gap=None):
            badges = " ".join(_badges(workspace, study))
            st.markdown(f"**{widgets.plain(draft.title)}** {badges}")
            widgets.captions([_description(study)])
        if st.button("Open", key=f"open-{study.id}", type="primary"):
            workspace.open(study.id)
            st.switch_page(widgets.DESIGNS if draft.plans else widgets.SETUP, query_params=workspace.link)
        if st.button("Rename", key=f"rename-{study.id}"):
            _rename(workspace, study)
        if st.button("Duplicate", key=f"duplicate-{study.id}"):
            StudySession(store, workspace.session.person, study).copy()
            st.rerun()
        name = f"{file_stem(draft.name)}-study.json"
        widgets.download(
            "Export", lambda: json_text(export_study(store, study.id)), name, "application/json", f"export-{study.id}"
        )
        if st.button("Delete", key=f"delete-{study.id}"):
            _delete(workspace, study)


def _badges(workspace: Workspace, study: Study) -> list[str]:
    stage = stage_of(study.notebook.project, services().store.solved_for(study.id))
    colour = "green" if stage.reached == Milestone.CONFIRMED else "gray"
    badges = [f":{colour}-badge[{stage}]"]
    if study.notebook.materials and _is_short(study):
        badges.append(":red-badge[too little on the shelf]")
    if study.id == workspace.study_id:
        badges.append(":primary-badge[open]")
    if services().queue.active(study.id):
        badges.append(":orange-badge[searching]")
    return badges


def _description(study: Study) -> str:
    parts = []
    if ingredients := ", ".join(row.name for row in study.draft.rows if row.name):
        parts.append(f"{ingredients:.80}")
    if study.author:
        parts.append(f"by {study.author}")
    changed = f"changed {widgets.when(study.updated)}"
    if study.editor != study.author:
        changed += f" by {study.editor}"
    return " · ".join([*parts, changed])


def _is_short(study: Study) -> bool:
    with services().store.shelf() as shelf:
        return any(shelf.holding(material).is_short for material in shelf.held_by(study.id))


def _deleted_entry(study: Study) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(gap=None):
            st.markdown(f"**{widgets.plain(study.draft.title)}**")
            by = f" by {study.deleter}" if study.deleter else ""
            widgets.captions([f"deleted {widgets.when(study.deleted or 0)}{by}"])
        if st.button("Restore", key=f"restore-{study.id}"):
            services().store.undelete(study.id)
            st.rerun()


@guard.dialog("Rename the study")
def _rename(workspace: Workspace, study: Study) -> None:
    with st.form("rename", border=False), widgets.reporting():
        draft = study.draft.changed(name=st.text_input("New name", study.draft.name))
        if st.form_submit_button("Save the name", type="primary"):
            session = StudySession(services().store, workspace.session.person, study)
            session.rewrite("", draft)
            if session.save_error:
                widgets.error(session.save_error)
            else:
                st.rerun()


@guard.dialog("Delete this study?")
def _delete(workspace: Workspace, study: Study) -> None:
    st.write(
        widgets.plain(
            f"'{study.draft.name or 'Untitled'}' and all its results will be deleted for everyone. "
            f"For {KEPT_DAYS} days, anyone can restore it on this page."
        )
    )
    with st.container(horizontal=True), widgets.reporting():
        if st.button("Delete it", type="primary"):
            services().store.delete(study.id, workspace.author)
            for job in services().queue.active(study.id):
                services().queue.stop(job)
            if study.id == workspace.study_id:
                workspace.begin_as()
            st.rerun()
        if st.button("Keep it"):
            st.rerun()
