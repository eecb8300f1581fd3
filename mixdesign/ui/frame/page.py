"""Draws the frame around a page. A cold load of a page's URL skips app.py, so each page must call `page` itself."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from mixdesign.studies.project.stage import Milestone, Stage
from mixdesign.studies.services import services
from mixdesign.studies.storage.errors import StoreError
from mixdesign.ui.frame import footer, guard, internals, notices
from mixdesign.ui.frame.internals import Container
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import exchange
from mixdesign.ui.shared import widgets

PAGES = {
    "Set-up": (widgets.SETUP, "tune"),
    "Designs": (widgets.DESIGNS, "change_history"),
    "Results": (widgets.RESULTS, "query_stats"),
    "More stock": (widgets.SENSITIVITY, "trending_up"),
    "Shelf": (widgets.SHELF, "shelves"),
    "Studies": (widgets.STUDIES, "folder_open"),
    "History": (widgets.HISTORY, "history"),
}
# Streamlit fetches a Material icon used as the page icon from the internet, so this one is inline.
ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><path d="M16 3 31 29H1z" fill="#12939A"/>'
    '<circle cx="16" cy="20" r="4" fill="#fff"/></svg>'
)


@contextmanager
def page(title: str) -> Iterator[Workspace]:
    workspace, badge = _start(title)
    _show_stage(badge, workspace.stage)
    yield workspace
    stage = workspace.stage  # the page may have found the best blend
    _show_stage(badge, stage)
    script = PAGES[title][0] if title in PAGES else ""
    footer.show(workspace, stage, script)


def _show_stage(place: Container, stage: Stage) -> None:
    if stage.reached > Milestone.SET_UP:
        place.badge(str(stage), color="green" if stage.reached == Milestone.CONFIRMED else "gray")


def _start(title: str) -> tuple[Workspace, Container]:
    """Check access and draw the top of the page. Returns the workspace, and the place for the stage's badge."""
    internals.leave_containers()
    st.set_page_config(f"{title} · mixdesign", ICON, "wide")
    st.html(internals.STYLE)
    author = guard.admitted_user()
    try:
        services()
    except StoreError as error:
        widgets.error(error)
        guard.stop()
    bar = st.container(key="bar", horizontal=True, vertical_alignment="center")
    with bar:
        st.subheader("mixdesign", anchor=False, width="content")
        links = st.container(horizontal=True, vertical_alignment="center")
        badge = st.container(width="content").empty()
        with st.container(width="content"):
            connection = exchange.connect(author)
        if author and st.button("Sign out", type="tertiary", help=widgets.plain(author)):
            st.logout()
            guard.stop()
    workspace = connection.workspace
    workspace.has_just_arrived = workspace.page != title
    workspace.page = title
    with links:
        for label, (script, icon) in PAGES.items():
            if script != widgets.HISTORY or workspace.is_stored:
                st.page_link(script, label=label, icon=f":material/{icon}:", query_params=workspace.link)
    with st.container():
        notices.show(connection)
    with st.container(key="unseen"):
        if author:
            guard.return_to_link()
    return workspace, badge
