"""A job's place in the queue, its progress, and its outcome."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import streamlit as st

from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.studies.jobs.queue import Job
from mixdesign.studies.services import services
from mixdesign.studies.storage.errors import StoreError
from mixdesign.studies.storage.store import JobRecord
from mixdesign.ui.frame import guard
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets

# For each job in the queue, so that many who watch cost the server little more than one does.
REFRESH_SECONDS, SLOWEST_REFRESH = 0.5, 2.0


class Answer(NamedTuple):
    id: str
    problem: Problem
    options: dict[str, Any]
    output: dict[str, Any]


def running(workspace: Workspace, kind: str) -> Job | None:
    return next((job for job in services().queue.active(workspace.study_id) if job.record.kind == kind), None)


def watch(workspace: Workspace, kind: str, draw_so_far: Callable[[Answer], None] | None = None) -> bool:
    """Show the progress of the study's job of this kind, if there is one, and rerun the page when it ends."""
    with st.container():
        if job := running(workspace, kind):
            seconds = min(REFRESH_SECONDS * max(services().queue.length, 1), SLOWEST_REFRESH)
            guard.fragment(seconds)(_progress)(workspace, job, draw_so_far)
    return job is not None


def _progress(workspace: Workspace, job: Job, draw_so_far: Callable[[Answer], None] | None) -> None:
    if running(workspace, job.record.kind) is not job:
        st.rerun()
    queue, update = services().queue, job.update
    if place := queue.place(job):
        text = f"Waiting for other searches: yours is number {place} in the queue."
    elif not services().compiled.is_set():
        text = "Compiling for this computer, which usually takes about 15 seconds. Your search starts after that."
    else:
        text = "Stopping…" if job.stop.is_set() else f"Searching, {update.fraction:.0%} done. {update.detail}"
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.progress(update.fraction, widgets.plain(text))
        explanation = "End now, and keep the best so far."
        if st.button(
            "Stop", f"stop-{job.record.kind}", explanation, icon=":material/stop:", disabled=job.stop.is_set()
        ):
            queue.stop(job)
    if draw_so_far:
        draw_so_far(Answer(job.record.id, Problem(**job.request["problem"]), job.request["options"], update.so_far()))


@lru_cache(maxsize=16)
def answer_of(job_id: str) -> Answer:
    request, output = services().queue.content(job_id)
    return Answer(job_id, Problem(**request["problem"]), request["options"], output or {})


def outcome(workspace: Workspace, kind: str) -> Answer | None:
    """Report a last job that came to nothing, and give the latest answer, or the earlier one that the user picks."""
    queue = services().queue
    records = [record for record in queue.finished(workspace.study_id) if record.kind == kind]
    try:
        if records and records[0].status != "done" and not running(workspace, kind):
            _mishap(workspace, records[0])
        if not (done := [record for record in records if record.status == "done"]):
            return None
        labels = {
            record.id: f"{len(done) - at}. {widgets.when(record.created)} {record.author}".strip()
            for at, record in enumerate(done)
        }
        chosen = done[0].id
        if len(done) > 1:
            chosen = st.selectbox(
                "Results of search", list(labels), format_func=labels.__getitem__, key=f"history-{chosen}", width=340
            )
        if queue.is_unsaved(chosen):
            widgets.error(
                "This result could not be saved: the disk may be full. Download it now if you want to keep it."
            )
        answer = answer_of(chosen)
        widgets.warn([answer.output.get("failure")])
        return answer
    except StoreError as error:
        widgets.error(error)
        return None


def _mishap(workspace: Workspace, record: JobRecord) -> None:
    if record.status == "interrupted":
        widgets.warn(["The last search was interrupted: the server stopped, or this study was copied while it ran."])
    else:
        widgets.error(f"The last search gave no result. {record.error}")
    again = st.button("Run it again", icon=":material/replay:", key=f"again-{record.kind}")
    if again and workspace.resubmit(record.kind, services().queue.content(record.id)[0]):
        st.rerun()


def is_stale(workspace: Workspace, answer: Answer, *, prices_matter: bool = True, ignoring: Sequence[str] = ()) -> bool:
    """Whether the set-up has changed in a way that bears on the answer."""
    ignored: Any = dict.fromkeys(("name", "responses", "stated_in", *ignoring), True) | (
        {} if prices_matter else {"ingredients": {"__all__": {"price", "pack"}}, "run_cost": True}
    )
    try:
        return workspace.draft.to_problem().model_dump(exclude=ignored) != answer.problem.model_dump(exclude=ignored)
    except ProblemError:
        return True
