"""Starts a study's background jobs, and shows their progress and their outcome."""

import contextlib
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import streamlit as st

from mixdesign.problem import phrases
from mixdesign.studies.jobs.queue import Job
from mixdesign.studies.project.answers import Answer, changes_since, new_names_sentence, out_of_date_words
from mixdesign.studies.services import services
from mixdesign.studies.storage.errors import StoreError
from mixdesign.studies.storage.store import JobRecord
from mixdesign.ui.frame import guard
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets

# The pause grows with each job in the queue, so that many who watch cost the server little more than one does.
REFRESH_SECONDS = 0.5
SLOWEST_REFRESH = 2.0


class Question(NamedTuple):
    """What a page's fields ask for at this moment: a kind of job, and its options."""

    kind: str
    options: dict[str, Any] | None  # None while they cannot be read


def ask(workspace: Workspace, question: Question) -> None:
    if question.options is not None and workspace.submit(question.kind, **question.options):
        st.rerun()


def start_unasked(workspace: Workspace, question: Question) -> None:
    """Start the job without a click, unless it is running or has been done for today's facts."""
    if question.options is None or running(workspace, question.kind):
        return
    records = _finished(workspace, question.kind)
    was_stopped = workspace.unasked_job is not None and workspace.unasked_job.stop.is_set()
    if records and records[0].status != "interrupted" and not was_stopped:
        with contextlib.suppress(StoreError):
            if not changes_since(workspace.project, answer_of(records[0].id, question.kind)):
                return
    if workspace.submit(question.kind, **question.options):
        workspace.unasked_job = running(workspace, question.kind)
        st.rerun()


def running(workspace: Workspace, kind: str) -> Job | None:
    return next((job for job in services().queue.active(workspace.study_id) if job.record.kind == kind), None)


def _finished(workspace: Workspace, kind: str) -> list[JobRecord]:
    """The latest first."""
    return [record for record in services().queue.finished(workspace.study_id) if record.kind == kind]


def _restart_key(workspace: Workspace, question: Question) -> str:
    return f"start-again-{workspace.study_id}-{question.kind}"


def watch(workspace: Workspace, question: Question, draw_so_far: Callable[[Answer], None] | None = None) -> bool:
    """Show the progress of the study's job of this kind, if there is one, and rerun the page when it ends."""
    with st.container():
        if job := running(workspace, question.kind):
            seconds = min(REFRESH_SECONDS * max(services().queue.length, 1), SLOWEST_REFRESH)
            guard.fragment(seconds)(_progress)(workspace, job, question, draw_so_far)
        elif st.session_state.pop(_restart_key(workspace, question), False):
            ask(workspace, question)
    return job is not None


def _progress(workspace: Workspace, job: Job, question: Question, draw_so_far: Callable[[Answer], None] | None) -> None:
    if running(workspace, job.record.kind) is not job:
        st.rerun()
    queue = services().queue
    update = job.update
    if place := queue.place(job):
        text = f"Waiting for other searches: yours is number {place} in the queue."
    elif not services().compiled.is_set():
        text = "Compiling for this computer, which usually takes about 15 seconds. Your search starts after that."
    elif job.stop.is_set():
        text = "Stopping…"
    else:
        text = f"Searching, {update.fraction:.0%} done. {update.detail}"
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.progress(update.fraction, widgets.plain(text))
        explanation = "End now, and keep the best so far."
        if st.button(
            "Stop", f"stop-{job.record.kind}", explanation, icon=":material/stop:", disabled=job.stop.is_set()
        ):
            queue.stop(job)
    answer = Answer(job.record.id, job.record.kind, job.request, update.so_far() if draw_so_far else {})
    with st.container():
        # The session's notebook is newer than that of the page around this fragment.
        if changes := changes_since(workspace.session.notebook.project, answer):
            widgets.alert(out_of_date_words(changes, "The search under way"))
            if st.button("Start again", f"restart-{question.kind}", icon=":material/refresh:"):
                st.session_state[_restart_key(workspace, question)] = True
                queue.stop(job)
    if draw_so_far:
        draw_so_far(answer)


@lru_cache(maxsize=16)
def answer_of(job_id: str, kind: str) -> Answer:
    request, output = services().queue.content(job_id)
    return Answer(job_id, kind, request, output or {})


def outcome(workspace: Workspace, question: Question) -> Answer | None:
    """Report a last job that came to nothing, and give the latest answer, or the earlier one that the user picks."""
    kind = question.kind
    records = _finished(workspace, kind)
    try:
        if records and records[0].status != "done" and not running(workspace, kind):
            _report_failure(workspace, records[0], question)
        done = [record for record in records if record.status == "done"]
        if not done:
            return None
        chosen = st.session_state.get(f"history-{done[0].id}", done[0].id)
        if chosen != done[0].id:
            st.caption("This is an earlier answer. The list at the foot of the page has the latest.")
        if services().queue.is_unsaved(chosen):
            widgets.error(
                "This result could not be saved: the disk may be full. Download it now if you want to keep it."
            )
        answer = answer_of(chosen, kind)
        widgets.alert(answer.output.get("failure"))
        return answer
    except StoreError as error:
        widgets.error(error)
        return None


def pick_earlier(workspace: Workspace, kind: str) -> None:
    """The list in which the user picks the answer that `outcome` gives."""
    done = [record for record in _finished(workspace, kind) if record.status == "done"]
    if len(done) > 1:
        labels = {
            record.id: f"{len(done) - at}. {widgets.when(record.created)} {record.author}".strip()
            for at, record in enumerate(done)
        }
        key = f"history-{done[0].id}"
        st.selectbox("Results of search", list(labels), format_func=labels.__getitem__, key=key, width=340)


def _report_failure(workspace: Workspace, record: JobRecord, question: Question) -> None:
    """Say why the job gave no result. A refusal is no longer shown once its inputs have changed."""
    if record.status == "interrupted":
        widgets.alert("The last search was interrupted: the server stopped, or this study was copied while it ran.")
    elif changes_since(workspace.project, answer_of(record.id, record.kind)):
        return
    else:
        widgets.error(f"The last search gave no result. {record.error}")
    if st.button("Run it again", f"again-{record.kind}", icon=":material/replay:", disabled=question.options is None):
        ask(workspace, question)


def check_is_current(workspace: Workspace, answer: Answer, question: Question) -> bool:
    """Whether the answer is up to date. If not, this says what has changed, and offers to work it out again."""
    is_a_plan = answer.kind in ("design", "next")
    changes = changes_since(workspace.project, answer, but_for_the_shelf=is_a_plan)
    if not changes and _is_asked_otherwise(workspace, answer, question):
        changes = ["you have changed the question"]
    shelf_changes = changes_since(workspace.project, answer) if is_a_plan and workspace.draft.shared else []
    if not (changes or shelf_changes):
        widgets.captions([new_names_sentence(workspace.project, answer)])
        return True
    if changes:
        widgets.alert(out_of_date_words(changes))
    else:  # its runs can still be chosen, knowingly
        stock = workspace.project.stock
        opening = f"The shelf has changed since this search: {phrases.listing(phrases.first(shelf_changes, 4))}."
        widgets.alert(f"{opening} {stock.holders_words(stock.shared)}")
    if running(workspace, answer.kind) is None:
        label = "Search again" if answer.kind == "design" else "Work it out again"
        disabled = question.options is None
        if st.button(label, f"refresh-{answer.kind}", type="primary", icon=":material/refresh:", disabled=disabled):
            ask(workspace, question)
    return not changes


def _is_asked_otherwise(workspace: Workspace, answer: Answer, question: Question) -> bool:
    """Whether the user has changed the fields. After a reload or a renaming they only hold suggestions."""
    key = f"asked-{answer.id}-{workspace.project.table.problem.names}"
    first_seen = st.session_state.setdefault(key, question.options)
    if question.options is None or question.options == first_seen:
        return False
    return any(answer.options.get(name) != value for name, value in question.options.items())
