"""The tabs Enter and At the bench, where measurements are typed, pasted or uploaded."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

import streamlit as st

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import remedies_of, warnings_and_notes
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.simulated import simulated_study
from mixdesign.studies.notebook.cells import Address
from mixdesign.studies.notebook.sheets import READINGS, sheet_of
from mixdesign.studies.project import decisions, verbs
from mixdesign.studies.project.lotion import simulated_lotion
from mixdesign.studies.project.run_table import numbers_words
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.results import due, state
from mixdesign.ui.shared import past_runs, responses, run_import, widgets
from mixdesign.ui.shared.responses import measured_forms


def begin(workspace: Workspace) -> None:
    """What the Results page offers while the study has no runs."""
    st.subheader("From measurements to the best blend", anchor=False)
    with st.container(horizontal=True, vertical_alignment="center"):
        label = "Choose a design, to type its results here"
        st.page_link(widgets.DESIGNS, label=label, icon=":material/push_pin:", query_params=workspace.link)
        if st.button("Try an example with simulated measurements", icon=":material/science:"):
            workspace.begin(simulated_study())
            widgets.open_tab("Profiler")
            st.rerun()
        if st.button("Or a simulated reformulation, with a control", icon=":material/science:"):
            workspace.begin(simulated_lotion())
            widgets.open_tab("Best blend")
            st.rerun()
        past_runs.button(workspace)
    run_import.upload(workspace, "measured", uses_stock=True)


def show(workspace: Workspace, problem: Problem) -> None:
    sheet = sheet_of(workspace.notebook, "runs")
    key = workspace.key("show-fixed")
    fixed = [column.key for column in sheet.columns if column.folded]
    controls.grid(workspace, sheet, fixed if st.session_state.get(key) else (), _focus(workspace))
    with st.container():
        if fixed:
            st.toggle(f"Show {phrases.count(len(fixed), 'fixed ingredient')}", key=key)
        st.caption(f"Type, or paste from a spreadsheet. {READINGS}")
        _notes(workspace)
    # Drawn only when open, since the browser goes over the whole page for every value that it saves.
    show_responses = partial(responses.show, workspace, with_limits=True)
    widgets.fold("Responses and their units", "responses", show_responses, is_open=not measured_forms(workspace))
    with st.container():
        if workspace.project.planned_runs:
            widgets.fold("Mark planned runs as made, or cancel them", "planned", _planned_runs, workspace)
    show_upload = partial(run_import.upload, workspace, "measured", uses_stock=True)
    widgets.fold("Upload a filled-in run sheet, or any table", "upload", show_upload)


def bench(workspace: Workspace, _: Problem) -> None:
    with st.container():  # so that the bench keeps its place
        due.show(workspace)
    controls.bench(workspace, sheet_of(workspace.notebook, "runs"), _focus(workspace))
    _notes(workspace)


def point_at(tab: str, number: int, column: str = "") -> None:
    """Open the tab Enter or At the bench, with the focus on the run of this number."""
    st.session_state["pointed-at"] = number, column
    widgets.open_tab(tab)


def _focus(workspace: Workspace) -> Address | None:
    number, column = st.session_state.pop("pointed-at", (None, ""))
    return next((Address("runs", run.id, column) for run in workspace.draft.runs if run.number == number), None)


def send_to_bench(workspace: Workspace, row: Sequence[float], *, anyway: bool = False) -> None:
    """Plan a run of this blend, and open it at the bench. Raises OverdraftError unless it is to go `anyway`."""
    workspace.carry_out(lambda project: verbs.add_run(project, row, "From the profiler", anyway=anyway))
    point_at("At the bench", verbs.planned_already(workspace.project, row)[-1].number)
    st.rerun()


def planning_button(
    workspace: Workspace,
    label: str,
    row: Sequence[float],
    verb: Callable[..., verbs.DraftChange],
    *arguments: Any,
    primary: bool = False,
) -> None:
    """For a verb that plans runs of this blend. If they would overdraw the stock, it says so first."""
    anyway = False
    try:
        verb(workspace.project, *arguments)
    except verbs.OverdraftError as shortage:
        widgets.alert(str(shortage))
        anyway = True
    except ProblemError as error:
        widgets.error(error)
        return
    # With the blend in its key, a click that was meant for another does nothing.
    key = f"{label}-{anyway}-{list(row)}"
    kind: Literal["primary", "secondary"] = "primary" if primary and not anyway else "secondary"
    if st.button(f"{label} anyway" if anyway else label, key, type=kind, icon=":material/playlist_add:"):
        workspace.do(verb, *arguments, anyway=anyway)


def _notes(workspace: Workspace) -> None:
    project = workspace.project
    cautions, notes = warnings_and_notes(state.table_notes(workspace))
    planned = [run.id for run in project.planned_runs if run.amounts]
    widgets.warn([*cautions, *decisions.cautions_on(project, planned)])
    widgets.captions(map(phrases.for_a_formulator, notes))
    workspace.offer(*(note for note in notes if _is_about_learning(note)), key="learning")


def _is_about_learning(note: str) -> bool:
    return any("learns_from" in remedy.changes for remedy in remedies_of(note))


def _planned_runs(workspace: Workspace) -> None:
    planned = {run.id: run for run in workspace.project.planned_runs}
    widgets.captions([f"Planned: {numbers_words(list(planned.values()))}. They hold their share of the stock."])
    with st.container(horizontal=True, vertical_alignment="bottom"):
        key = workspace.key(f"planned-{list(planned)}")
        chosen = st.multiselect(
            "Runs",
            list(planned),
            format_func=lambda run_id: f"Run {planned[run_id].number}",
            key=key,
            placeholder="All of them",
            width=420,
        )
        if st.button("Mark as made", f"{key}-made", icon=":material/task_alt:"):
            workspace.do(verbs.mark_made, chosen or list(planned))
        if st.button("Cancel them", f"{key}-cancel", icon=":material/close:"):
            workspace.do(verbs.cancel, chosen or list(planned))
