"""The fields for the goals, one response to a line."""

from collections.abc import Sequence

import streamlit as st

from mixdesign.analysis.fitting.analysis import cost_name
from mixdesign.problem.fields import name_key
from mixdesign.problem.measures import content
from mixdesign.problem.records import Problem
from mixdesign.problem.reformulation import CHANGE
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.shared import widgets
from mixdesign.ui.shared.responses import form_cell

GOALS = {
    "No goal": None,
    "Maximise": "maximise",
    "Minimise": "minimise",
    "Hit a target": "target",
    "Keep within": "within",
}
FIELDS = {
    "maximise": {"low": "Acceptable from", "high": "Ideal from", "importance": "Importance"},
    "minimise": {"low": "Ideal up to", "high": "Acceptable up to", "importance": "Importance"},
    "target": {"low": "Acceptable from", "target": "Target", "high": "Acceptable up to", "importance": "Importance"},
    "within": {"low": "At least", "high": "At most"},
}
COMPARISONS = [
    controls.Option("Plain values", None),
    controls.Option("Times the control", "ratio"),
    controls.Option("Added to the control", "difference"),
]
PLACEHOLDERS = {"low": "lowest measured", "high": "highest measured", "target": "", "importance": "1"}
ASSURANCE = (
    "auto: the best blend that meets all specs with a chance of 80 %, or else the surest. A number applies to the "
    "limits under Keep within. Left empty, the limits apply to the predicted values, with no margin."
)


def show(workspace: Workspace, problem: Problem) -> None:
    st.subheader("Goals", anchor=False)
    with st.container(gap="xxsmall"):
        for form in workspace.draft.responses:
            _goal(workspace, form)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if any(form.may_have_a_spec for form in workspace.draft.responses):
            label = "Required chance of passing (%)"
            controls.text(workspace, label, "assurance", "auto, or such as 90", ASSURANCE, 260)
        _add_computed_goal(workspace, problem)


def _goal(workspace: Workspace, form: ResponseForm) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        title = f"{form.name} (%)" if (form.from_contents or form.from_control) and form.unit else form.name
        goals = [controls.Option(label, goal) for label, goal in GOALS.items()]
        controls.choice(workspace, title, form_cell(form, "goal"), goals, width=350, inline="9.5rem")
        for name, label in FIELDS.get(form.goal or "", {}).items():
            is_an_open_end = name in ("low", "high") and form.goal != "within"
            width = 250 if is_an_open_end else 175
            inline = "9rem" if is_an_open_end else "6rem"
            controls.text(workspace, label, form_cell(form, name), _placeholder(form, name), width=width, inline=inline)
        can_be_compared = workspace.draft.control.blend and not (form.from_control or form.is_outcome)
        if form.goal and (can_be_compared or form.against_control):
            cell = form_cell(form, "against_control")
            controls.choice(workspace, "Limits are", cell, COMPARISONS, width=270, inline="11.5rem")
        if form.is_computed and st.button("Remove", f"remove-{form.key}", type="tertiary"):
            workspace.edit("", responses=[other for other in workspace.draft.responses if other.key != form.key])


def _placeholder(form: ResponseForm, field: str) -> str:
    if form.is_outcome and field != "importance":
        return "a chance, 0 to 1"
    return "" if form.goal == "within" else PLACEHOLDERS[field]


def _add_computed_goal(workspace: Workspace, problem: Problem) -> None:
    forms = workspace.draft.responses
    for label, form in _unused_computed_goals(problem, forms).items():
        if st.button(widgets.plain(f"Add {label} as a goal"), icon=":material/add:"):
            workspace.edit(f"Added {label} as a goal", responses=[*forms, form])


def _unused_computed_goals(problem: Problem, forms: Sequence[ResponseForm]) -> dict[str, ResponseForm]:
    """The cost, the change from the control and the contents, by the words for them on a button."""
    goals = {}
    if not any(form.from_prices for form in forms):
        goals["the cost"] = ResponseForm(
            key="cost", name=cost_name(problem), model=None, goal="minimise", from_prices=True
        )
    taken = {name_key(name) for name in (*problem.names, *(form.name for form in forms))}
    if problem.control and name_key(CHANGE["name"]) not in taken and not any(form.from_control for form in forms):
        goals["least change"] = ResponseForm(key="change", model=None, **CHANGE)
    for name in problem.content_names:
        if name_key(name) in taken:
            continue
        measure = content(problem, name)
        goals[measure.name] = ResponseForm(
            key=f"content {measure.name}".replace("/", " "),
            name=measure.name,
            unit=measure.unit,
            model=None,
            goal="within",
            from_contents=True,
        )
    return goals
