"""Imports an exported study, with all its results."""

from collections import Counter

import streamlit as st

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.services import services
from mixdesign.studies.storage.errors import StoreError
from mixdesign.studies.storage.export import JOB_KINDS, Export, content_of, read_export
from mixdesign.studies.storage.store import Content
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets


def upload(workspace: Workspace) -> None:
    file = st.file_uploader("Upload a file that Export wrote", key=workspace.key("study-file"))
    if file is None:
        return
    content = content_of(file.getvalue())
    if content is not None:
        offer(workspace, content)
    else:
        widgets.error(
            f"{file.name} is damaged, or is no exported study. Export it again, or import it on the set-up page."
        )


def offer(workspace: Workspace, content: Content) -> None:
    """Show what an exported study holds, and on a click add it as a new study and open it."""
    try:
        export = read_export(content)
        _describe(export)
        if st.button("Import as a new study", type="primary"):
            workspace.open(export.add_to(services().store))
            st.switch_page(widgets.SETUP, query_params=workspace.link)
    except (ProblemError, StoreError) as error:
        widgets.error(error)


def _describe(export: Export) -> None:
    st.markdown(f"**{widgets.plain(export.draft.title)}**")
    done = Counter(record.kind for record, _, _ in export.jobs if record.status == "done")
    results = ", ".join(f"{kind.noun} ({done[name]})" for name, kind in JOB_KINDS.items() if done[name])
    begun = f"Begun {widgets.when(export.created)}"
    if export.author:
        begun += f" by {export.author}"
    widgets.captions(
        [
            begun,
            f"Ingredients: {', '.join(row.name for row in export.draft.rows if row.name) or 'none'}",
            f"Results: {results or 'none'}",
            f"History: {phrases.count(len(export.changes), 'change')}" if export.changes else None,
        ]
    )
