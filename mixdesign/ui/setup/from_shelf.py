"""Taking ingredients from the lab's shelf. A lab without one sees nothing of this."""

import streamlit as st

from mixdesign.problem import phrases
from mixdesign.studies.project import sharing
from mixdesign.studies.shelf.records import Material
from mixdesign.studies.storage.errors import StoreError
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets

NEW = "A new ingredient"


def show(workspace: Workspace) -> None:
    try:
        with workspace.tab.store.shelf() as shelf:
            is_empty = not shelf.size()
    except StoreError:  # the page says why
        return
    rows, shared = workspace.draft.rows, workspace.draft.shared
    with st.container():
        if lost := [row.name for row in rows if row.material and row.id not in shared]:
            widgets.captions([f"This server's shelf lacks {phrases.listing(lost)}, so the typed stock counts."])
        if not is_empty:
            names = phrases.first([row.name for row in rows if row.id in shared], 3)
            label = f"From the shelf: {phrases.listing(names)}" if names else "Take ingredients from the shelf"
            widgets.fold(widgets.plain(label), "from-shelf", _fields, workspace)


def _take(workspace: Workspace, materials: dict[str | None, Material]) -> None:
    with workspace.tab.store.shelf() as shelf:
        holdings = {key: shelf.holding(material) for key, material in materials.items()}
    workspace.use_up_form(sharing.take_from_shelf, holdings)


def _fields(workspace: Workspace) -> None:
    draft = workspace.draft
    own = {row.id: row.name for row in draft.rows if row.name.strip() and row.id not in draft.shared}
    with workspace.tab.store.shelf() as shelf:
        materials = {material.id: material for material in shelf.search()}
        namesakes: dict[str | None, Material] = {
            key: found for key, name in own.items() if (found := shelf.called(name))
        }
    st.caption("Their stock is then what other studies leave of it. Planned runs reserve it, and made runs use it up.")
    names = phrases.listing(phrases.first([x.name for x in namesakes.values()], 4)) if namesakes else ""
    if namesakes and st.button(widgets.plain(f"Take {names} from the shelf"), type="primary"):
        _take(workspace, namesakes)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        key = workspace.key("shelf-material")
        picked = st.selectbox("Material", list(materials), None, lambda x: materials[x].name, key, width=240)
        target = st.selectbox("For", [*own, NEW], len(own), lambda x: own.get(x, NEW), f"{key}-for", width=200)
        if st.button("Take it", disabled=picked is None) and picked:
            _take(workspace, {None if target == NEW else target: materials[picked]})
    for row in (row for row in draft.rows if row.id in draft.shared):
        with st.container(horizontal=True, vertical_alignment="center"):
            material = draft.shared[row.id].name
            st.markdown(
                widgets.plain(row.name if material == row.name else f"{row.name}, which the shelf calls {material}")
            )
            if st.button("Type its stock instead", f"leave-shelf-{row.id}", type="tertiary"):
                workspace.do(sharing.leave_shelf, row.id)
