"""Goals, the best blend, and its confirmation."""

import numpy as np
import streamlit as st

from mixdesign.analysis.analysis import Analysis, cost_name
from mixdesign.analysis.best import BestBlend
from mixdesign.analysis.confirmation import forecast
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.files.writers.run_sheet import scaled_blend
from mixdesign.files.writers.spreadsheet import XLSX_TYPE, file_stem, xlsx_bytes
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.measures import content
from mixdesign.problem.notes import Caution
from mixdesign.problem.records import UNUSED, Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.lab import Confirmation, LabRun, ResponseForm, typed_settings
from mixdesign.studies.notebook.cells import Address
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.results import enter, explore, state
from mixdesign.ui.shared import fields, widgets
from mixdesign.views import analysis_tables, analysis_words, verdicts
from mixdesign.views.glossary import explained
from mixdesign.views.tables import Table, Value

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


def show(workspace: Workspace, problem: Problem) -> None:
    for form in workspace.draft.responses:
        _goal(workspace, form)
    _add_computed_goal(workspace, problem)
    if workspace.draft.assurance or any(form.goal == "within" for form in workspace.draft.responses):
        explanation = "Left empty, the limits under Keep within apply to the predicted values."
        label = "Required chance of keeping the limits (%)"
        controls.text(workspace, label, "assurance", "such as 90", explanation, 380)
    with st.container():  # so that the confirmation's fields keep their place
        if (analysis := state.analysis_of(workspace)) and not any(form.goal for form in workspace.draft.responses):
            st.info("Give at least one response a goal.")
        elif analysis:
            try:
                _best(workspace, analysis, state.best_of(analysis))
            except ProblemError as error:
                workspace.refuse(error)
    if confirmation := state.lab_of(workspace).confirmation:
        _confirm(workspace, problem, confirmation)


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
    if form.kind == "pass_fail" and field != "importance":
        return "a chance, 0 to 1"
    return "" if form.goal == "within" else PLACEHOLDERS[field]


def _best(workspace: Workspace, analysis: Analysis, best: BestBlend) -> None:
    widgets.warn(doubts := verdicts.doubts(analysis))
    first, *others = analysis_words.best_sentences(analysis, best)
    state.say([first], st.success)
    state.say(others)
    workspace.offer(*doubts, *others)
    _beyond(workspace, analysis, best)
    widgets.show_table(analysis_tables.candidates_table(analysis, best))
    widgets.show_table(analysis_tables.predictions_table(analysis, best.predictions))
    with st.container(horizontal=True, vertical_alignment="center"):
        lab = state.lab_of(workspace)
        pending = lab.confirmation is not None and any(any(row.values()) for row in lab.confirmation.results)
        explanation = "First add the confirmation runs below to the measurements." if pending else None
        if st.button(
            "Confirm this blend", type="primary", icon=":material/fact_check:", disabled=pending, help=explanation
        ):
            pairs = zip(workspace.draft.responses, analysis.problem.responses, strict=True)
            predictions = {
                form.key: forecast(analysis.fits[x.name], np.array(best.row), (2, 3))
                for form, x in pairs
                if x.name in best.predictions and not x.is_computed
            }
            confirmation = Confirmation(
                amounts=lab.to_weigh(best.proportions, best.ingredients),
                predictions=predictions,
                settings=typed_settings(analysis.problem, best.settings),
            )
            workspace.edit("Planned confirmation runs", lab=lab.with_confirmation(confirmation))
        if st.button("Open it in the profiler", icon=":material/tune:"):
            explore.load(workspace, analysis, best.row)
            widgets.open_tab("results", "Profiler")
            st.rerun()
        st.caption(
            "What the columns mean", help=explained("desirability", "confidence interval", "prediction interval")
        )
    _scale(workspace, analysis.problem, best)


def _beyond(workspace: Workspace, analysis: Analysis, best: BestBlend) -> None:
    if not (beyond := best.beyond):
        return
    lab, problem = state.lab_of(workspace), analysis.problem
    run = LabRun(
        amounts=lab.to_weigh(beyond.proportions, beyond.ingredients),
        settings=typed_settings(problem, beyond.settings),
        block=str(lab.last_block + 1) * bool(problem.blocks),
        note="Beyond the earlier runs",
    )
    widgets.inform(str(analysis_words.beyond_sentence(analysis, best)))
    if any((other.plan, other.settings) == (run.amounts, run.settings) for other in lab.runs):
        st.caption("That run is in the table, under Enter.")
    elif st.button("Add it as a next run", icon=":material/playlist_add:"):
        enter.add_runs(workspace, [run], "a blend beyond the earlier runs")


def _confirm(workspace: Workspace, problem: Problem, confirmation: Confirmation) -> None:
    lab = state.lab_of(workspace)
    forms = [form for form in state.measured_forms(workspace) if form.key in confirmation.predictions]
    st.markdown("#### Confirmation runs", anchors=False)
    amounts = {name: x for name, x in zip(lab.names, confirmation.amounts, strict=True) if name != UNUSED}
    recipe = phrases.listing(f"{amount} {lab.unit} of {name}" for name, amount in amounts.items())
    settings = "".join(f" {name}: {text}." for name, text in confirmation.settings.items())
    apart = " in a block of its own," * bool(problem.blocks)
    st.markdown(widgets.plain(f"Make each one from scratch,{apart} with {recipe}.{settings}"))
    row = list(workspace.notebook.parts["confirmation"])[-1]
    for at, number in enumerate(confirmation.numbers):
        with st.container(horizontal=True):
            for form in forms:
                cell = Address("confirmation", row, f"results/{at}/{form.key}")
                controls.text(workspace, f"{form.name}, run {number}", cell, width=220)
    with widgets.reporting():
        state.say(confirmation_verdicts(workspace.draft), st.success)
    with st.container(horizontal=True):
        blocked = bool(problem.blocks)
        header = [
            "Run",
            *(f"{name} ({lab.unit})" for name in amounts),
            *confirmation.settings,
            *["Block"] * blocked,
            *(form.name for form in forms),
        ]
        rows: list[list[Value]] = [
            [
                number,
                *map(float, amounts.values()),
                *confirmation.settings.values(),
                *[lab.last_block + at + 1] * blocked,
                *[None] * len(forms),
            ]
            for at, number in enumerate(confirmation.numbers)
        ]
        name = f"{file_stem(workspace.draft.name)}-confirmation.xlsx"
        widgets.download(
            "Weighing sheet", lambda: xlsx_bytes({"Run sheet": Table(header, rows)}), name, XLSX_TYPE, "confirmation"
        )
        if st.button("Add them to the measurements", disabled=not any(confirmation.results)):
            workspace.edit("Added the confirmation runs", lab=lab.with_confirmation_made(blocked=blocked))


def confirmation_verdicts(draft: Draft) -> list[str]:
    if draft.lab is None or (confirmation := draft.lab.confirmation) is None:
        return []
    sentences = []
    for form in (form for form in draft.responses if form.key in confirmation.predictions):
        texts = zip(confirmation.numbers, (row.get(form.key, "") for row in confirmation.results), strict=True)
        readings = form.read([Cell(f"{form.name:.40}, run {at}", text) for at, text in texts])
        if results := readings.per_run[~np.isnan(readings.per_run)].tolist():
            sentences.append(
                analysis_words.confirmation_sentence(form.name, confirmation.predictions[form.key], results)
            )
        if readings.failed:
            failed = phrases.runs(confirmation.numbers[at] - 1 for at in readings.failed)
            sentences.append(Caution(f"{form.name} is not confirmed: {failed} failed."))
    return sentences
