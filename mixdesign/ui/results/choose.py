"""Goals, and the best blend."""

import streamlit as st

from mixdesign.analysis.analysis import Analysis, cost_name
from mixdesign.analysis.best import BestBlend
from mixdesign.files.writers.run_sheet import scaled_blend
from mixdesign.files.writers.spreadsheet import XLSX_TYPE, file_stem, xlsx_bytes
from mixdesign.problem import units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.measures import content
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.project import verbs
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.results import confirming, enter, explore, safety, state
from mixdesign.ui.shared import fields, widgets
from mixdesign.views import analysis_tables, analysis_words, verdicts
from mixdesign.views.glossary import explained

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
PLACEHOLDERS = {"low": "lowest measured", "high": "highest measured", "target": "", "importance": "1"}
ASSURANCE = (
    "auto: the best blend that meets all specs with a chance of 80 %, or else the surest. A number applies to the "
    "limits under Keep within. Left empty, the limits apply to the predicted values, with no margin."
)


def show(workspace: Workspace, problem: Problem) -> None:
    for form in workspace.draft.responses:
        _goal(workspace, form)
    _add_computed_goal(workspace, problem)
    if any(form.may_have_a_spec for form in workspace.draft.responses):
        controls.text(workspace, "Required chance of passing (%)", "assurance", "auto, or such as 90", ASSURANCE, 260)
    best = None
    with st.container():  # so that the confirmation's fields keep their place
        if (analysis := state.analysis_of(workspace)) and not any(form.goal for form in workspace.draft.responses):
            st.info("Give at least one response a goal.")
        elif analysis:
            try:
                _best(workspace, analysis, best := state.best_of(analysis))
            except ProblemError as error:
                workspace.refuse(error)
    with st.container():
        confirming.show(workspace, best)


def _add_computed_goal(workspace: Workspace, problem: Problem) -> None:
    forms = workspace.draft.responses
    offered = {
        "the cost": ResponseForm(key="cost", name=cost_name(problem), model=None, goal="minimise", from_prices=True)
    }
    offered = {} if any(form.from_prices for form in forms) else offered
    taken = {name_key(name) for name in (*problem.names, *(form.name for form in forms))}
    for each in (content(problem, name) for name in problem.content_names if name_key(name) not in taken):
        offered[each.name] = ResponseForm(
            key=f"content {each.name}".replace("/", " "),
            name=each.name,
            unit=each.unit,
            model=None,
            goal="within",
            from_contents=True,
        )
    with st.container(horizontal=True):
        for label, form in offered.items():
            if st.button(widgets.plain(f"Add {label} as a goal"), icon=":material/add:"):
                workspace.edit(f"Added {label} as a goal", responses=[*forms, form])


def _scale(workspace: Workspace, problem: Problem, best: BestBlend) -> None:
    if (fold := st.expander("Scale it to any batch", key="scale", on_change="rerun")).open:
        with fold, widgets.reporting():
            if not units.known_unit(problem.unit):
                problem = problem.replace(unit="kg", batch_size=1)
            now = problem.batch_size * sum(best.proportions[at] for at in problem.weighed)
            amount = fields.amount(widgets.plain(f"Make ({problem.unit})"), now, problem.unit, "The amount", "scale-to")
            widgets.show_table(table := scaled_blend(problem, best.proportions, amount()), 41)
            name = f"{file_stem(workspace.draft.name)}-weighing.xlsx"
            widgets.download("This sheet (xlsx)", lambda: xlsx_bytes({"Weigh": table}), name, XLSX_TYPE, "scaled")


def _goal(workspace: Workspace, form: ResponseForm) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        goals = [controls.Option(title, goal) for title, goal in GOALS.items()]
        controls.choice(
            workspace,
            f"{form.name} (%)" if form.from_contents and form.unit else form.name,
            state.form_cell(form, "goal"),
            goals,
            width=200,
        )
        for name, label in FIELDS.get(form.goal or "", {}).items():
            width = 135 if name in ("low", "high") else 85
            controls.text(workspace, label, state.form_cell(form, name), _placeholder(form, name), width=width)
        if form.is_computed and st.button("Remove", f"remove-{form.key}"):
            workspace.edit("", responses=[other for other in workspace.draft.responses if other.key != form.key])


def _placeholder(form: ResponseForm, field: str) -> str:
    if form.is_outcome and field != "importance":
        return "a chance, 0 to 1"
    return "" if form.goal == "within" else PLACEHOLDERS[field]


def _best(workspace: Workspace, analysis: Analysis, best: BestBlend) -> None:
    widgets.warn(doubts := verdicts.doubts(analysis))
    first, *others = analysis_words.best_sentences(analysis, best)
    state.say([first], st.success if analysis_words.is_likely_to_pass(analysis, best) else st.markdown)
    state.say(others)
    workspace.offer(*doubts, *others)
    _beyond(workspace, analysis, best)
    widgets.show_table(analysis_tables.candidates_table(analysis, best))
    widgets.show_table(analysis_tables.predictions_table(analysis, best.predictions))
    with st.container(horizontal=True, vertical_alignment="center"):
        confirming.button(workspace, analysis, best.row)
        if st.button("Open it in the profiler", icon=":material/tune:"):
            explore.open_at(workspace, analysis, best.row)
            st.rerun()
        st.caption(
            "What the columns mean", help=explained("desirability", "confidence interval", "prediction interval")
        )
    safety.show(workspace, analysis, best)
    _scale(workspace, analysis.problem, best)


def _beyond(workspace: Workspace, analysis: Analysis, best: BestBlend) -> None:
    if not (beyond := best.beyond):
        return
    widgets.inform(str(analysis_words.beyond_sentence(analysis, best)))
    if verbs.planned_already(workspace.project, beyond.row):
        st.caption("That run is in the table, under Enter.")
    else:
        note = "Beyond the earlier runs"
        enter.planning_button(workspace, "Add it as a next run", beyond.row, verbs.add_run, beyond.row, note)
