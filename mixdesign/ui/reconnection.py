"""A tab outlives its session: after a restart, or two minutes offline, it sends its widgets' values to a new one.

Those values mean something only against the draft and the revision that they were typed over. So the browser keeps
these too, in a hidden field, and the new session goes on from there as if the connection had never broken.
"""

from typing import Any

import streamlit as st
from pydantic import BaseModel, ValidationError
from streamlit.delta_generator import DeltaGenerator

from mixdesign.studies.forms.draft import Draft
from mixdesign.ui import guard, widgets
from mixdesign.ui.workspace import Workspace

FIELD = "tab-state"
PULSE_SECONDS = 60


class TabState(BaseModel):
    """Fields of a Workspace, and the tables' bases."""

    draft: Draft
    study_id: str
    revision: int
    unsaved: bool
    epoch: str
    page: str
    bases: dict[str, list[dict[str, Any]]]


def _state_of(workspace: Workspace) -> str:
    fields = vars(workspace) | {"bases": widgets.table_bases()}
    return TabState.model_validate(fields).model_dump_json()


def workspace_of_tab(author: str, page: str, unseen: DeltaGenerator) -> Workspace:
    """The tab's workspace, caught up with the URL and the store."""
    is_new = "workspace" not in st.session_state
    if is_new:
        st.session_state.workspace = _first_workspace(author, page, unseen.container())
    workspace: Workspace = st.session_state.workspace
    workspace.catch_up(page)
    if not is_new:
        slot = unseen.container()
        workspace.at_finish.append(lambda: _send_state(workspace, slot))
    with unseen:
        _pulse()
    return workspace


def _first_workspace(author: str, page: str, slot: DeltaGenerator) -> Workspace:
    fresh = Workspace.at_link(author, page)
    offered = _state_of(fresh)
    if (kept := slot.text_input(FIELD, offered, key=FIELD)) == offered:
        return fresh
    try:
        state = dict(TabState.model_validate_json(kept))
    except ValidationError:
        widgets.warn(["The connection broke, and this tab has started afresh. Check your last change."])
        return fresh
    st.session_state[widgets.RESUMED_BASES] = state.pop("bases")
    return Workspace(author, **state)


def _send_state(workspace: Workspace, slot: DeltaGenerator) -> None:
    st.session_state[FIELD] = _state_of(workspace)  # at every run, since a cancelled one may not deliver it
    slot.text_input(FIELD, key=FIELD)


@guard.fragment(PULSE_SECONDS)
def _pulse() -> None:
    """A browser reruns a page on reconnecting only if it has a timer, and until then its downloads are dead.

    Being guarded, it also closes the page of someone who is no longer let in.
    """
