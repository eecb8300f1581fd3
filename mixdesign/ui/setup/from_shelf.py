"""The fold for taking ingredients from the lab's shelf. It is hidden while the shelf is empty."""

import streamlit as st

from mixdesign.problem import phrases
from mixdesign.studies.forms.rows import IngredientRow
from mixdesign.studies.project import sharing
from mixdesign.studies.shelf.records import Material
from mixdesign.studies.storage.errors import StoreError
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets

NEW = "A new ingredient"


def show(workspace: Workspace) -> None:
    try:
        with workspace.session.store.shelf() as shelf:
            is_empty = not shelf.size()
    except StoreError:  # the page says why
        return
    rows, shared = workspace.draft.rows, workspace.draft.shared
    with st.container():
        lost = [row.name for row in rows if row.material and row.id not in shared]
        if lost:
            widgets.captions([f"This server's shelf lacks {phrases.listing(lost)}, so the typed stock counts."])
        if not is_empty:
            names = phrases.first([row.name for row in rows if row.id in shared], 3)
            label = f"From the shelf: {phrases.listing(names)}" if names else "Take ingredients from the shelf"
            widgets.fold(widgets.plain(label), "from-shelf", _fields, workspace)


def _take(workspace: Workspace, materials: dict[str | None, Material]) -> None:
    """`materials` is by the id of the ingredient that takes each, or None for a new ingredient."""
    with workspace.session.store.shelf() as shelf:
        holdings = {key: shelf.holding(material) for key, material in materials.items()}
    workspace.use_up_form(sharing.take_from_shelf, holdings)


def _fields(workspace: Workspace) -> None:
    draft = workspace.draft
    unshared = {row.id: row.name for row in draft.rows if row.name.strip() and row.id not in draft.shared}
    namesakes: dict[str | None, Material] = {}
    with workspace.session.store.shelf() as shelf:
        materials = {material.id: material for material in shelf.search()}
        for row_id, name in unshared.items():
            if namesake := shelf.called(name):
                namesakes[row_id] = namesake
    st.caption("Their stock is then what other studies leave of it. Planned runs reserve it, and made runs use it up.")
    if namesakes:
        names = phrases.listing(phrases.first([material.name for material in namesakes.values()], 4))
        if st.button(widgets.plain(f"Take {names} from the shelf"), type="primary"):
            _take(workspace, namesakes)
    _pick_material(workspace, materials, unshared)
    for row in draft.rows:
        if row.id in draft.shared:
            _shared_ingredient(workspace, row)


def _pick_material(workspace: Workspace, materials: dict[str, Material], unshared: dict[str, str]) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        key = workspace.key("shelf-material")
        names = {material.id: material.name for material in materials.values()}
        picked = st.selectbox("Material", list(names), None, names.__getitem__, key, width=240)
        target = st.selectbox(
            "For", [*unshared, NEW], len(unshared), lambda option: unshared.get(option, NEW), f"{key}-for", width=200
        )
        if st.button("Take it", disabled=picked is None) and picked:
            row_id = None if target == NEW else target
            _take(workspace, {row_id: materials[picked]})


def _shared_ingredient(workspace: Workspace, row: IngredientRow) -> None:
    shelf_name = workspace.draft.shared[row.id].name
    words = row.name if shelf_name == row.name else f"{row.name}, which the shelf calls {shelf_name}"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(widgets.plain(words))
        if st.button("Type its stock instead", f"leave-shelf-{row.id}", type="tertiary"):
            workspace.do(sharing.leave_shelf, row.id)
