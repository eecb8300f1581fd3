"""Typing, pasting and uploading measurements."""

import time
from functools import partial

import streamlit as st

from mixdesign.design.result import Result
from mixdesign.files.blends.columns import role_choices, survey_blends
from mixdesign.files.cells.quantities import split_header
from mixdesign.files.measurements import read_readings
from mixdesign.files.readings import Readings
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.options import SCALES
from mixdesign.problem.records import Point, Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.lab import Lab, LabRun, ResponseForm
from mixdesign.studies.forms.simulated import simulated_study
from mixdesign.studies.storage.store import new_id
from mixdesign.ui import fields, imports, widgets
from mixdesign.ui.results import state
from mixdesign.ui.table_layout import choose_layout
from mixdesign.ui.workspace import Workspace

READINGS = "Several readings of one run go in one cell, as 5.1; 5.3. Type 'failed' if the blend could not be made."
ENDS = "What it can physically be, such as 0 and 100. No prediction goes past these. It may stay empty."
KINDS = {"A number": None, "Pass or fail": "pass_fail"}


def planned_runs(lab: Lab, result: Result) -> list[LabRun]:
    """Their blocks are numbered on from the table's."""
    points = result.design.new.to_points()
    return [lab.run_of(Point(**points[at]), result.problem, lab.last_block) for at in result.run_order]


def begin(workspace: Workspace, problem: Problem) -> None:
    st.subheader("From measurements to the best blend", anchor=False)
    draft = workspace.draft
    with st.container(horizontal=True, vertical_alignment="center"):
        if not draft.chosen:
            st.page_link(
                widgets.DESIGNS,
                label="Choose a design, to type its results here",
                icon=":material/push_pin:",
                query_params=workspace.link,
            )
        elif st.button("Type the chosen design's results", type="primary", icon=":material/edit:"):
            result = draft.chosen.restored()
            lab = Lab.for_problem(result.problem)
            # The new runs come first, so that they keep the numbers of the run sheet.
            lab, done = lab.with_runs(planned_runs(lab, result)), result.problem.done
            unnamed = max((point.block or 0 for point in done), default=0) + 1
            earlier = [
                lab.run_of(
                    point.model_copy(update={"block": point.block or unnamed}),
                    result.problem,
                    lab.last_block,
                    note="Made earlier",
                    uses_stock=False,
                )
                for point in done
                for _ in range(point.replicates)
            ]
            responses = draft.responses or [ResponseForm(key=new_id(), name="Response")]
            workspace.replace(draft.changed(lab=lab.with_runs(earlier), responses=responses))
            st.rerun()
        if st.button("Try it with simulated measurements", icon=":material/science:"):
            workspace.begin(simulated_study())
            workspace.save()
            st.rerun()
    _upload(workspace, problem)


def show(workspace: Workspace, problem: Problem) -> None:
    table = st.container()
    with st.expander("Responses and their units"):
        _responses(workspace)
    with table:
        _table(workspace, problem)
        state.say(state.table_notes(workspace), st.caption)
    with st.expander("Upload a filled-in run sheet, or any table"):
        _upload(workspace, problem)
    if log := state.lab_of(workspace).log:
        with st.expander("Record of exclusions"):
            widgets.captions(log)


def _table(workspace: Workspace, problem: Problem) -> None:
    lab, forms = state.lab_of(workspace), state.measured_forms(workspace)
    amounts = [f"amount-{at}" for at in range(len(lab.names))]
    values = {f"value-{at}": form for at, form in enumerate(forms)}
    settings = {f"setting-{at}": factor for at, factor in enumerate(problem.factors)}
    process = [*settings, *["block"] * bool(problem.blocks)]
    rows = widgets.edit_rows(
        workspace.key("lab"),
        [
            {"run": str(number), **dict(zip(amounts, run.amounts, strict=True))}
            | {column: run.values.get(form.key, "") for column, form in values.items()}
            | dict(zip(settings, lab.settings_of(run, problem).values(), strict=True))
            | {"block": run.block, "excluded": run.excluded, "note": run.note}
            for number, run in enumerate(lab.runs, 1)
        ],
        dict.fromkeys(["run", *amounts, *process, *values], "object") | {"excluded": "bool", "note": "object"},
        disabled=["run"],
        placeholder="",
        height=min(38 + 33 * len(lab.runs), 700),
        column_config={"run": "Run", "excluded": st.column_config.CheckboxColumn("Exclude"), "note": "Note"}
        | {column: fields.text_column(factor.title, "As it was really set.") for column, factor in settings.items()}
        | {"block": fields.text_column("Block", "Runs with the same label were made together.")}
        | {
            column: fields.text_column(f"{name} ({lab.unit})", "As it was really weighed.")
            for column, name in zip(amounts, lab.names, strict=True)
        }
        | {
            column: fields.text_column(form.name + f" ({form.unit})" * bool(form.unit), READINGS)
            for column, form in values.items()
        },
    )
    runs = [
        run.changed(
            amounts=[row.get(column, "") for column in amounts],
            values={
                key: text
                for key, text in (
                    run.values | {form.key: row.get(column, "") for column, form in values.items()}
                ).items()
                if text
            },
            settings=_edited(run, {factor.name: row.get(column, "") for column, factor in settings.items()}, problem),
            block=row.get("block", "") if problem.blocks else run.block,
            excluded=row.get("excluded", False),
            note=row.get("note", ""),
        )
        for run, row in zip(lab.runs, rows, strict=True)
    ]
    by = f" by {workspace.author}" * bool(workspace.author)
    log = [
        f"{widgets.when(time.time())}: run {number} was {'excluded' if new.excluded else 'taken back in'}{by}."
        for number, (old, new) in enumerate(zip(lab.runs, runs, strict=True), 1)
        if old.excluded != new.excluded
    ]
    workspace.edit(lab=lab.changed(runs=runs, log=[*lab.log, *log]))
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Add a run", icon=":material/add:", disabled=len(runs) >= limits.MAX_RUNS):
            workspace.replace(
                workspace.draft.changed(lab=state.lab_of(workspace).with_runs([LabRun(amounts=("",) * len(amounts))]))
            )
            st.rerun()
        st.caption(READINGS)


def _edited(run: LabRun, typed: dict[str, str], problem: Problem) -> dict[str, str]:
    """Untouched settings stay as they are, and so do those of a factor that has left the set-up."""
    if typed == Lab.settings_of(run, problem):
        return run.settings
    return typed if len(typed) == len(run.settings) else run.settings | typed


def _responses(workspace: Workspace) -> None:
    forms = state.measured_forms(workspace)
    for form in forms:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            name = st.text_input("Name", form.name, key=workspace.key(f"name-{form.key}"))
            unit = st.text_input("Unit", form.unit, key=workspace.key(f"unit-{form.key}"), width=120)
            kind = KINDS[
                st.selectbox(
                    "It is",
                    list(KINDS),
                    int(form.kind == "pass_fail"),
                    key=workspace.key(f"kind-{form.key}"),
                    width=150,
                )
            ]
            ends = {
                field: st.text_input(
                    label, getattr(form, field), key=workspace.key(f"{field}-{form.key}"), help=ENDS, width=140
                )
                for field, label in (
                    {} if kind else {"lowest": "Lowest possible", "highest": "Highest possible"}
                ).items()
            }
            measured = any(run.values.get(form.key) for run in state.lab_of(workspace).runs)
            explanation = "First empty its column." if measured else None
            if st.button("Remove", f"remove-{form.key}", explanation, disabled=measured or len(forms) == 1):
                workspace.replace(
                    workspace.draft.changed(responses=[x for x in workspace.draft.responses if x.key != form.key])
                )
                st.rerun()
        changes: dict[str, str | None] = {"name": name, "unit": unit, **ends}
        if bool(kind) != (form.kind == "pass_fail"):
            changes |= {"kind": kind, "transform": None}
        if form.changed(**changes) != form:
            state.edit_form(workspace, form.key, **changes)
    if st.button("Add a response", icon=":material/add:", disabled=len(forms) >= limits.MAX_RESPONSES):
        form = ResponseForm(key=new_id(), name=f"Response {len(workspace.draft.responses) + 1}")
        workspace.replace(workspace.draft.changed(responses=[*workspace.draft.responses, form]))
        st.rerun()


def _upload(workspace: Workspace, problem: Problem) -> None:
    source = imports.source_of(
        workspace.key("measured"), "the filled-in run sheet, or any table of blends with responses"
    )
    if source is None:
        return
    try:
        layout = choose_layout(
            source, partial(survey_blends, source, problem=problem), role_choices(problem), SCALES, "measured"
        )
        table, readings = read_readings(source, problem, layout)
        lab = workspace.draft.lab or Lab.for_problem(problem)
        runs = [lab.run_of(point, problem) for point in table.points]
    except ProblemError as error:
        widgets.error(error)
        return
    st.markdown(widgets.plain(f"{phrases.count(len(runs), 'run')}, with {phrases.listing(readings)}."))
    imports.show_notes(table.notes)
    typed = sum(bool(run.values) for run in lab.runs)
    choices = {f"Replace the table{f', with its {typed} measured runs' * bool(typed)}": lab.changed(runs=())}
    choices = choices | {"Add them to the table": lab} if lab.runs else {"Use these measurements": lab}
    with st.container(horizontal=True):
        for label, kept in choices.items():
            if st.button(label):
                try:
                    workspace.replace(_with_readings(workspace.draft, kept, runs, readings))
                    st.rerun()
                except ProblemError as error:
                    widgets.error(error)


def _with_readings(draft: Draft, lab: Lab, read: list[LabRun], readings: dict[str, Readings]) -> Draft:
    """A column goes to the response of its name, or else becomes a new one."""
    forms, keys = list(draft.responses), {}
    measured = [form for form in forms if not form.from_prices]
    for header in readings:
        name, unit = split_header(header)
        shared = sum(split_header(other)[0] == name for other in readings) > 1 or name_key(name) in map(
            name_key, lab.names
        )
        name, unit = (header, "") if shared else (name, unit)
        form = next((form for form in forms if name_key(form.name) in (name_key(name), name_key(header))), None)
        if form is None and list(readings) == ["Response"] and len(measured) == 1:
            form = measured[0]  # the run sheet was printed before the response got its name
        if form is None:
            forms.append(form := ResponseForm(key=new_id(), name=name, unit=unit))
        if readings[header].pass_fail:
            forms[forms.index(form)] = form.changed(kind="pass_fail")
        keys[header] = form.key
    runs = [
        run.changed(
            values={keys[name]: each.text(at) for name, each in readings.items() if each.text(at)},
        )
        for at, run in enumerate(read)
    ]
    lab = lab.with_measured(runs)
    unused = [form for form in forms if form.name == "Response" and not any(form.key in run.values for run in lab.runs)]
    return draft.changed(lab=lab, responses=[form for form in forms if form not in unused] or forms)
