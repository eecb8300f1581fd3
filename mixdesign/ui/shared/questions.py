"""The buttons and answers of planning questions, which run as jobs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import streamlit as st

from mixdesign.files.writers.spreadsheet import CSV_TYPE, csv_bytes, file_stem
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.studies.project.answers import Answer
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import jobs, widgets
from mixdesign.ui.shared.fields import KEPT
from mixdesign.ui.shared.jobs import Question
from mixdesign.views.tables import Table

CRITERIA = {"I": "Predict (I)", "D": "Explain (D)"}


class Finished(NamedTuple):
    answer: Answer
    is_current: bool


def criterion_of(workspace: Workspace) -> str:
    """The study's criterion, unless another has been picked for these questions."""
    default = workspace.project.criterion
    return str(st.session_state.get(f"criterion-{default}", default))


def pick_criterion(workspace: Workspace) -> None:
    default = workspace.project.criterion
    options: dict[str, Any] = {"default": default, "format_func": CRITERIA.__getitem__, "required": True}
    st.segmented_control("Criterion", list(CRITERIA), key=f"criterion-{default}", **options, **KEPT)


def ask_button(
    workspace: Workspace,
    problem: Problem,
    kind: str,
    label: str,
    read: Callable[[], dict[str, Any]],
    check: Callable[..., object],
    *,
    with_criterion: bool = True,
    is_main: bool = True,
) -> Question:
    """The button that ends a row of fields. `check` takes the problem and the options that `read` gives."""
    criterion = {"criterion": criterion_of(workspace)} if with_criterion else {}
    refusal = None
    try:
        options = read()
        check(problem, **options)
        question = Question(kind, options | criterion)
    except ProblemError as error:
        refusal = error
        question = Question(kind, None)
    disabled = refusal is not None or jobs.running(workspace, kind) is not None
    clicked = st.button(
        label, type="primary" if is_main else "secondary", icon=":material/play_arrow:", disabled=disabled
    )
    if refusal:
        workspace.refuse(refusal, kind)
    elif clicked:
        jobs.ask(workspace, question)
    return question


def finished(
    workspace: Workspace, question: Question, draw_so_far: Callable[[Answer], None] | None = None
) -> Finished | None:
    """Show the progress of a running job. Without one, returns the answer, if there is any."""
    if jobs.watch(workspace, question, draw_so_far):
        return None
    answer = jobs.outcome(workspace, question)
    if answer is None:
        return None
    return Finished(answer, jobs.check_is_current(workspace, answer, question))


def table_fold(table: Table, answer: Answer, kind: str) -> None:
    with st.expander("As a table"):
        widgets.show_table(table)
        name = f"{file_stem(answer.problem.name)}-{kind}.csv"
        widgets.download("Download the table", lambda: csv_bytes(table), name, CSV_TYPE, f"{kind}-table")
