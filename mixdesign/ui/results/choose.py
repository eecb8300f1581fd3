"""Goals, the best blend, and its confirmation."""

import numpy as np
import streamlit as st

from mixdesign.analysis.analysis import Analysis
from mixdesign.analysis.best import BestBlend
from mixdesign.analysis.confirmation import forecast
from mixdesign.analysis.desirability import aims_of
from mixdesign.files.cells.sheet import Cell
from mixdesign.files.spreadsheet import XLSX_TYPE, file_stem, xlsx_bytes
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.lab import Confirmation, LabRun, ResponseForm, typed_settings
from mixdesign.ui import widgets
from mixdesign.ui.results import see, state
from mixdesign.ui.workspace import Workspace
from mixdesign.views import analysis_tables, analysis_words, verdicts
from mixdesign.views.plots.blends import line_blends
from mixdesign.views.plots.responses import desirability_line, overlay_figure
from mixdesign.views.tables import Table, Value

GOALS = {
    "Only predict it": None,
    "Maximise": "maximise",
    "Minimise": "minimise",
    "Hit a target": "target",
    "Keep within": "within",
}
FIELDS = {
    "maximise": {"low": "Worthless below", "high": "Ideal from", "importance": "Importance"},
    "minimise": {"low": "Ideal up to", "high": "Worthless above", "importance": "Importance"},
    "target": {"low": "Worthless below", "target": "Target", "high": "Worthless above", "importance": "Importance"},
    "within": {"low": "At least", "high": "At most"},
}
PLACEHOLDERS = {"low": "lowest measured", "high": "highest measured", "target": "", "importance": "1"}


def show(workspace: Workspace, problem: Problem) -> None:
    for form in workspace.draft.responses:
        _goal(workspace, form)
    if not any(form.from_prices for form in workspace.draft.responses) and st.button(
        "Weigh the blend's cost too", icon=":material/add:"
    ):
        cost = ResponseForm(key="cost", name=f"Cost per {problem.unit}", model=None, goal="minimise", from_prices=True)
        workspace.edit(responses=[*workspace.draft.responses, cost])
        st.rerun()
    if workspace.draft.assurance or any(form.goal == "within" for form in workspace.draft.responses):
        typed = st.text_input(
            "A new run must keep the limits with a chance of (%)",
            workspace.draft.assurance,
            key=workspace.key("assurance"),
            placeholder="such as 90",
            help="Left empty, the limits under Keep within apply to the predicted values.",
            width=380,
        )
        workspace.edit(assurance=typed)
    if (analysis := state.analysis_of(workspace)) and not any(form.goal for form in workspace.draft.responses):
        st.info("Give at least one response a goal.")
    elif analysis:
        try:
            _best(workspace, analysis, state.best_of(analysis))
        except ProblemError as error:
            widgets.error(error)
    if confirmation := state.lab_of(workspace).confirmation:
        _confirm(workspace, problem, confirmation)


def _goal(workspace: Workspace, form: ResponseForm) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        now = list(GOALS.values()).index(form.goal)
        goal = GOALS[
            st.selectbox(widgets.plain(form.name), list(GOALS), now, key=workspace.key(f"goal-{form.key}"), width=220)
        ]
        typed = {
            name: st.text_input(
                label,
                getattr(form, name),
                key=workspace.key(f"{name}-{form.key}"),
                placeholder=_placeholder(form, goal, name),
                width=160,
            )
            for name, label in FIELDS.get(goal or "", {}).items()
        }
        if form.from_prices and st.button("Remove", f"remove-{form.key}"):
            workspace.edit(responses=[other for other in workspace.draft.responses if other.key != form.key])
            st.rerun()
    state.edit_form(workspace, form.key, goal=goal, **typed)


def _placeholder(form: ResponseForm, goal: str | None, field: str) -> str:
    if form.kind == "pass_fail" and field != "importance":
        return "a chance, 0 to 1"
    return "" if goal == "within" else PLACEHOLDERS[field]


def _best(workspace: Workspace, analysis: Analysis, best: BestBlend) -> None:
    widgets.warn(verdicts.doubts(analysis))
    first, *others = analysis_words.best_sentences(analysis, best)
    state.say([first], st.success)
    state.say(others)
    _beyond(workspace, analysis, best)
    widgets.show_table(analysis_tables.candidates_table(analysis, best))
    tables, overlay = st.columns([4, 3], gap="large")
    with tables:
        widgets.show_table(analysis_tables.predictions_table(analysis, best.predictions))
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
                if x.name in best.predictions and not x.from_prices
            }
            confirmation = Confirmation(
                amounts=lab.to_weigh(best.proportions, best.ingredients),
                predictions=predictions,
                settings=typed_settings(analysis.problem, best.settings),
            )
            workspace.replace(workspace.draft.changed(lab=lab.changed(confirmation=confirmation)))
            st.rerun()
    with overlay:
        plot, region, aims = st.container(), analysis.space.region, aims_of(analysis)
        settings = tuple(best.row[len(best.proportions) :])
        if len(region.varying) == 2:
            index = int(region.varying[0])
            widgets.show_figure(
                desirability_line(aims, line_blends(analysis.space, settings=settings), index, best.ingredients[index]),
                "overlay",
            )
        elif view := see.choose_slice(analysis, best.proportions, settings, "overlay"):
            with plot:
                widgets.show_figure(overlay_figure(view, aims, analysis.data.rows, best.row), "overlay")
                green = "In the green every response is acceptable. The star is this blend."
                widgets.captions([f"{green} {see.slice_caption(view)}"])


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
    if any((other.amounts, other.settings) == (run.amounts, run.settings) for other in lab.runs):
        st.caption("That run is in the table, under Enter.")
    elif st.button("Add it as a next run", icon=":material/playlist_add:"):
        workspace.replace(workspace.draft.changed(lab=lab.with_runs([run])))
        st.rerun()


def _confirm(workspace: Workspace, problem: Problem, confirmation: Confirmation) -> None:
    lab = state.lab_of(workspace)
    forms = [form for form in state.measured_forms(workspace) if form.key in confirmation.predictions]
    st.markdown("#### Confirmation runs", anchors=False)
    recipe = phrases.listing(
        f"{amount} {lab.unit} of {name}" for name, amount in zip(lab.names, confirmation.amounts, strict=True)
    )
    settings = "".join(f" {name}: {text}." for name, text in confirmation.settings.items())
    apart = " in a block of its own," * bool(problem.blocks)
    st.markdown(widgets.plain(f"Make each from the start,{apart} with {recipe}.{settings}"))
    results = []
    for number, row in enumerate(confirmation.results, 1):
        with st.container(horizontal=True):
            labels = {form.key: widgets.plain(f"{form.name}, run {number}") for form in forms}
            typed = {
                key: st.text_input(label, row.get(key, ""), key=workspace.key(f"confirm-{number}-{key}"), width=220)
                for key, label in labels.items()
            }
        results.append({key: text for key, text in typed.items() if text.strip()})
    workspace.edit(lab=lab.changed(confirmation=confirmation.changed(results=results)))
    try:
        state.say(confirmation_verdicts(workspace.draft), st.success)
    except ProblemError as error:
        widgets.error(error)
    with st.container(horizontal=True):
        blocked = bool(problem.blocks)
        header = [
            "Run",
            *(f"{name} ({lab.unit})" for name in lab.names),
            *confirmation.settings,
            *["Block"] * blocked,
            *(form.name for form in forms),
        ]
        rows: list[list[Value]] = [
            [
                at + 1,
                *map(float, confirmation.amounts),
                *confirmation.settings.values(),
                *[lab.last_block + at + 1] * blocked,
                *[None] * len(forms),
            ]
            for at in range(len(results))
        ]
        name = f"{file_stem(workspace.draft.name)}-confirmation.xlsx"
        widgets.download(
            "Weighing sheet", lambda: xlsx_bytes({"Run sheet": Table(header, rows)}), name, XLSX_TYPE, "confirmation"
        )
        if st.button("Add them to the measurements", disabled=not any(results)):
            made = LabRun(amounts=confirmation.amounts, settings=confirmation.settings, note="Confirmation")
            runs = [
                made.changed(values=row, block=str(block) * bool(problem.blocks))
                for block, row in enumerate(filter(None, results), lab.last_block + 1)
            ]
            workspace.replace(workspace.draft.changed(lab=lab.with_runs(runs).changed(confirmation=None)))
            st.rerun()


def confirmation_verdicts(draft: Draft) -> list[str]:
    if draft.lab is None or (confirmation := draft.lab.confirmation) is None:
        return []
    sentences = []
    for form in (form for form in draft.responses if form.key in confirmation.predictions):
        texts = enumerate((row.get(form.key, "") for row in confirmation.results), 1)
        readings = form.read([Cell(f"{form.name:.40}, run {at}", text) for at, text in texts])
        if results := readings.per_run[~np.isnan(readings.per_run)].tolist():
            sentences.append(
                analysis_words.confirmation_sentence(form.name, confirmation.predictions[form.key], results)
            )
        if readings.failed:
            sentences.append(Caution(f"{form.name} is not confirmed: {phrases.runs(readings.failed)} failed."))
    return sentences
