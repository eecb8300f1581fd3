"""The set-up page's fold for the control blend, which is typed or taken from a run."""

import streamlit as st

from mixdesign.files.readers.cells.quantities import written
from mixdesign.problem import measures
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key, one_line
from mixdesign.problem.process import setting_text
from mixdesign.studies.forms.control import ControlForm
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import tidy
from mixdesign.studies.project import control
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.shared import widgets

PURPOSE = (
    "Today's product, to compare new blends with. It may lie outside your bounds. For an ingredient that only the "
    "control holds, enter a maximum of 0 above."
)
REPEATS = "They use stock, and count as runs. With 0, the control is only compared with."


def show(workspace: Workspace) -> None:
    form = workspace.draft.control
    label = f"Control: {form.name.strip() or 'Control':.60}" if form.blend else "Control"
    widgets.fold(widgets.plain(label), "control", _fields, workspace)


def _fields(workspace: Workspace) -> None:
    draft = workspace.draft
    st.caption(PURPOSE)
    shown = _shown(draft)
    titles = _field_titles(draft)
    with st.form(workspace.key(f"control-{shown}"), border=False):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            typed = {
                name: st.text_input(
                    widgets.plain(title),
                    shown.get(name_key(name), ""),
                    key=workspace.key(f"control-{name}-{shown}"),
                    width=140,
                )
                for name, title in titles.items()
            }
        is_submitted = st.form_submit_button("Set the control")
    if is_submitted:
        workspace.do(control.set_control, typed)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if draft.control.blend:
            controls.text(workspace, "Name of the control", "control/name", "Control", width=240)
            where = "each block" if draft.blocks.size.strip() else "the design"
            controls.text(workspace, f"Its runs in {where}", "control/repeats", "1", REPEATS, 200)
            if st.button("Remove the control", help="The goals that go by it are removed too."):
                workspace.do(control.remove_control)
    if draft.runs:
        _from_a_run(workspace)


def _field_titles(draft: Draft) -> dict[str, str]:
    """By the name of each ingredient and factor."""
    unit = control.typed_unit(draft)
    ingredients = [one_line(row.name) for row in draft.rows]
    factors = [one_line(row.name) for row in draft.factors]
    titles = {name: f"{name:.24} ({unit})" for name in ingredients if name}
    return titles | {name: f"{name:.24}" for name in factors if name}


def _shown(draft: Draft) -> dict[str, str]:
    """The control's amounts and settings as texts, by the `name_key` of each ingredient and factor."""
    blend = draft.control.blend
    if blend is None:
        return {}
    (point,) = blend.points
    amounts = [written(tidy(_whole(draft) * share)) if share else "" for share in point.proportions]
    texts = [*amounts, *map(setting_text, point.settings or ())]
    return dict(zip(map(name_key, (*blend.names, *blend.factors)), texts, strict=True))


def _whole(draft: Draft) -> float:
    """What a batch is in the unit of the control's fields."""
    if control.typed_unit(draft) == "%":
        return 100.0
    try:
        problem = draft.changed(control=ControlForm(), responses=()).to_problem()
    except ProblemError:  # the preview says why
        return 0.0
    return float(measures.amounts(problem)[0].top[0])


def _from_a_run(workspace: Workspace) -> None:
    runs = {run.id: f"Run {run.number} {run.label:.30}".strip() for run in workspace.draft.runs}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        key = workspace.key("control-run")
        chosen = st.selectbox("Or a run in the table", list(runs), None, runs.__getitem__, key, width=240)
        if st.button("Make it the control", disabled=chosen is None):
            workspace.do(control.make_control, chosen)
