"""Searches and planning questions, which run as jobs: their buttons and their answers."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from mixdesign.files.writers.spreadsheet import CSV_TYPE, csv_bytes, file_stem
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import bottleneck, jobs, widgets
from mixdesign.ui.shared.fields import KEPT
from mixdesign.ui.shared.jobs import Answer
from mixdesign.views.tables import Table

GOALS = {"I": "Predict (I)", "D": "Explain (D)"}


def launch(
    workspace: Workspace,
    problem: Problem,
    kind: str,
    label: str,
    read: Callable[[], dict[str, Any]],
    check: Callable[..., object],
    *,
    ask_goal: bool = True,
) -> None:
    """The goal and the button that end a row of fields. `check` takes the problem and the options that `read` gives."""
    goal: str = bottleneck.goal_of(workspace)
    if ask_goal:
        goal = st.segmented_control(
            "Goal", list(GOALS), default=goal, format_func=GOALS.__getitem__, required=True, key=f"{kind}-goal", **KEPT
        )
    try:
        check(problem, **(options := read()))
        refusal = None
    except ProblemError as error:
        refusal = error
    disabled = refusal is not None or jobs.running(workspace, kind) is not None
    clicked = st.button(label, type="primary", icon=":material/play_arrow:", disabled=disabled)
    if refusal:
        workspace.refuse(refusal, kind)
    elif clicked and workspace.submit(
        kind, problem, criterion=goal, seed=workspace.draft.seed, effort=workspace.draft.effort, **options
    ):
        st.rerun()


def finished(
    workspace: Workspace, kind: str, draw_so_far: Callable[[Answer], None] | None = None, ignoring: Sequence[str] = ()
) -> Answer | None:
    if jobs.watch(workspace, kind, draw_so_far):
        return None
    answer = jobs.outcome(workspace, kind)
    if answer and jobs.is_stale(workspace, answer, ignoring=ignoring):
        widgets.warn(["The set-up has changed since then. This answer is for the earlier inputs."])
    return answer


def table_of(table: Table, answer: Answer, kind: str) -> None:
    with st.expander("As a table"):
        widgets.show_table(table)
    name = f"{file_stem(answer.problem.name)}-{kind}.csv"
    widgets.download("Download the table", lambda: csv_bytes(table), name, CSV_TYPE, f"{kind}-table")


def start_search(workspace: Workspace, problem: Problem, **changes: Any) -> bool:
    draft = workspace.draft
    options: dict[str, Any] = {
        "criteria": list(draft.criteria),
        "method": draft.method,
        "seed": draft.seed,
        "effort": draft.effort,
    }
    if "spread" not in draft.criteria and "before" not in changes:
        options["recommended"] = bottleneck.goal_of(workspace)
        options["criteria"] = [] if problem.model == "flexible" and draft.method == "auto" else options["criteria"]
    return workspace.submit("design", problem, **options | changes)
