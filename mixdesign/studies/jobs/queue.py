"""One bounded queue of background jobs for all users."""

import contextlib
import logging
import os
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from mixdesign.problem.errors import ProblemError
from mixdesign.studies.jobs import memory
from mixdesign.studies.jobs.tasks import Report, Update
from mixdesign.studies.storage.errors import StoreError
from mixdesign.studies.storage.store import Content, JobRecord, Store, new_id

CAPACITY = 30
MOST_UNSAVED = 50
NICENESS = 10
log = logging.getLogger(__name__)


@dataclass(eq=False)
class Job:
    record: JobRecord
    request: Content
    long: bool
    stop: threading.Event = field(default_factory=threading.Event)
    update: Update = field(default_factory=Update)
    output: Content | None = None


class JobQueue:
    """Jobs start in the order they came, but long ones never take the last worker.

    A job belongs to its study, not to a browser tab. It leaves memory once the store has it.
    """

    def __init__(
        self,
        store: Store,
        perform: Callable[[str, Content, threading.Event, Report], Content],
        workers: int = 2,
        capacity: int = CAPACITY,
    ) -> None:
        self._store = store
        self._perform = perform
        self._workers = workers
        self._capacity = capacity
        self._lock = threading.Lock()
        self._closed = False
        self._active: list[Job] = []
        self._unsaved: dict[str, Job] = {}
        memory.share_one_heap()

    def submit(self, study_id: str, kind: str, request: Content, author: str, *, long: bool) -> Job:
        job = Job(JobRecord(new_id(), study_id, kind, "queued", author, time.time()), request, long)
        with self._lock:
            if any(other.record.kind == kind for other in self.active(study_id)):
                raise ProblemError("This study has such a search under way already. Wait for it, or stop it first.")
            if self._is_full_for(job):
                raise ProblemError(
                    "Sorry, the queue is full just now. Your inputs are kept: please try again in a minute."
                )
            with contextlib.suppress(StoreError):  # the job can still run, and says so if its result cannot be saved
                self._store.save_job(job.record, request, None)
            self._active.append(job)
            self._dispatch()
        return job

    def _is_full_for(self, job: Job) -> bool:
        if len(self._active) >= self._capacity:
            return True
        # Long jobs may fill only half the queue, or they could lock short ones out.
        return job.long and 2 * sum(other.long for other in self._active) >= self._capacity

    @property
    def length(self) -> int:
        return len(self._active)

    def active(self, study_id: str) -> list[Job]:
        return [job for job in list(self._active) if job.record.study_id == study_id]

    def place(self, job: Job) -> int:
        """1 for the next job to start; 0 once it has. A short job does not wait for long ones."""
        waiting = [other for other in list(self._active) if other.record.status == "queued"]
        if not job.long:
            waiting = [other for other in waiting if not other.long]
        return waiting.index(job) + 1 if job in waiting else 0

    def stop(self, job: Job) -> None:
        """A running job ends with its best so far. A waiting one is withdrawn."""
        job.stop.set()
        with self._lock:
            waiting = job.record.status == "queued"
            if waiting:
                job.record = job.record._replace(status="failed", error="It was stopped before it began.")
        if waiting:
            self._retire(job)

    def close(self) -> None:
        """Let the process exit. Unfinished jobs stay so in the store, and the next start marks them as interrupted."""
        self._closed = True
        for job in list(self._active):
            job.stop.set()

    def finished(self, study_id: str) -> list[JobRecord]:
        """The study's ended jobs, latest first, with those that could not be saved."""
        running = {job.record.id for job in self.active(study_id)}
        records = {}
        with contextlib.suppress(StoreError):
            records = {record.id: record for record in self._store.jobs(study_id)}
        records |= {
            job.record.id: job.record for job in list(self._unsaved.values()) if job.record.study_id == study_id
        }
        ended = (record for record in records.values() if record.id not in running and record.status != "queued")
        return sorted(ended, key=lambda record: -record.created)

    def content(self, job_id: str) -> tuple[Content, Content | None]:
        job = self._unsaved.get(job_id)
        return (job.request, job.output) if job else self._store.job_content(job_id)

    def is_unsaved(self, job_id: str) -> bool:
        """Whether the job's result is in memory only, after one more try to save it."""
        job = self._unsaved.get(job_id)
        if job and self._save(job):
            self._unsaved.pop(job_id, None)
        return job_id in self._unsaved

    def _save(self, job: Job) -> bool:
        try:
            return self._store.save_job(job.record, job.request, job.output)
        except StoreError as error:
            log.warning("%s", error)
            return False

    def _dispatch(self) -> None:
        for job in self._active:
            if self._has_a_worker_for(job) and job.record.status == "queued":
                job.record = job.record._replace(status="running")
                threading.Thread(target=self._run, args=(job,), name="mixdesign-job", daemon=True).start()

    def _has_a_worker_for(self, job: Job) -> bool:
        running = [other for other in self._active if other.record.status == "running"]
        if len(running) >= self._workers:
            return False
        return not job.long or sum(other.long for other in running) < self._workers - 1

    def _run(self, job: Job) -> None:
        def report(update: Update) -> None:
            job.update = update

        _lower_priority()
        try:
            job.output = self._perform(job.record.kind, job.request, job.stop, report)
            job.record = job.record._replace(status="done")
        except ProblemError as error:
            job.record = job.record._replace(status="failed", error=str(error))
        except Exception:
            if self._closed:
                return
            log.exception("Job %s failed", job.record.id)
            message = f"Something went wrong in the search. The server's log has the details under {job.record.id}."
            job.record = job.record._replace(status="failed", error=message)
        memory.trim()
        if not self._closed:
            self._retire(job)

    def _retire(self, job: Job) -> None:
        saved = self._save(job)
        job.update = Update(1.0)
        with self._lock:
            if not saved:
                unsaved = [*self._unsaved.items(), (job.record.id, job)]
                self._unsaved = dict(unsaved[-MOST_UNSAVED:])
            self._active.remove(job)
            self._dispatch()


def _lower_priority() -> None:
    """Let pages come before this thread and those that it starts. Only Linux has a niceness for each thread."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            # Counted from the main thread: a job that waited is started by another job, and inherits its niceness.
            niceness = os.getpriority(os.PRIO_PROCESS, os.getpid()) + NICENESS
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), niceness)
