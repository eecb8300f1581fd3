import os
import sys
import threading
import time

import pytest

from mixdesign import ProblemError
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.jobs.queue import NICENESS, JobQueue
from mixdesign.studies.jobs.tasks import is_long, perform
from mixdesign.studies.storage.errors import StoreError
from mixdesign.studies.storage.store import Store
from tests.problems import make, scenario
from tests.stored import begin


def until_stopped(kind, request, stop, report):
    stop.wait(60)
    if kind == "crash":
        raise RuntimeError("a secret path")
    return {"echo": request}


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "studies.sqlite")
    for study in "abcdefg":
        begin(store, Draft(), study)
    return store


@pytest.fixture
def queue(store):
    queue = JobQueue(store, until_stopped, capacity=6)
    yield queue
    for study in "abcdefg":
        for job in queue.active(study):
            finish(queue, job)


def finish(queue, job):
    queue.stop(job)
    for _ in range(3000):
        if job not in queue.active(job.record.study_id):
            with queue._lock:  # until the jobs that take its place have started
                return queue.finished(job.record.study_id)[0]
        time.sleep(0.01)
    raise TimeoutError


def test_short_jobs_pass_long_ones_and_everyone_has_a_place(queue):
    jobs = [queue.submit(study, "job", {}, "", long=study in "ab") for study in "abcde"]
    assert [queue.place(job) for job in jobs] == [0, 1, 0, 1, 2]
    finish(queue, jobs[2])
    assert [job.record.status for job in jobs] == ["running", "queued", "done", "running", "queued"]
    finish(queue, jobs[0])
    assert [job.record.status for job in jobs] == ["done", "running", "done", "running", "queued"]


def test_a_full_queue_refuses_politely(queue):
    for study in "abc":
        queue.submit(study, "job", {}, "", long=True)
    with pytest.raises(ProblemError, match="queue is full"):
        queue.submit("d", "job", {}, "", long=True)
    waiting = [queue.submit(study, "job", {}, "", long=False) for study in "def"]
    with pytest.raises(ProblemError, match="queue is full"):
        queue.submit("g", "job", {}, "", long=False)
    with pytest.raises(ProblemError, match="under way already"):
        queue.submit("a", "job", {}, "", long=False)
    assert finish(queue, waiting[-1]).error == "It was stopped before it began."
    assert queue.place(queue.submit("g", "job", {}, "", long=False)) == 2


def test_a_crash_shows_no_details_and_leaves_the_queue_working(queue):
    record = finish(queue, queue.submit("a", "crash", {}, "", long=False))
    assert record.status == "failed"
    assert "secret" not in record.error
    record = finish(queue, queue.submit("a", "job", {"n": 1}, "", long=False))
    assert queue.content(record.id)[1] == {"echo": {"n": 1}}


def test_a_result_outlasts_a_full_disk(queue, store, monkeypatch):
    def refuse(*_):
        raise StoreError("full")

    with monkeypatch.context() as full:
        full.setattr(store, "save_job", refuse)
        record = finish(queue, queue.submit("a", "job", {"n": 1}, "", long=False))
        assert queue.is_unsaved(record.id)
        assert queue.content(record.id)[1] == {"echo": {"n": 1}}
    assert not queue.is_unsaved(record.id)
    assert store.job_content(record.id)[1] == {"echo": {"n": 1}}


def test_a_restart_marks_only_unfinished_jobs(queue, store):
    finish(queue, queue.submit("a", "job", {}, "", long=False))
    queue.submit("a", "job", {}, "", long=False)
    store.mark_interrupted()
    assert [record.status for record in JobQueue(store, until_stopped).finished("a")] == ["interrupted", "done"]


def test_a_search_job_reports_progress_and_both_designs():
    options = {"criteria": ["I", "D"], "method": "auto", "seed": 0, "effort": "standard"}
    request, updates = {"problem": scenario("2.2").to_dict(), "options": options}, []
    results = perform("design", request, threading.Event(), updates.append)["results"]
    assert [result["average_variance"] for result in results] == pytest.approx([0.330893471, 0.377777778])
    assert "average variance 0.33089" in updates[-1].detail
    assert not is_long("design", request)
    assert is_long("design", request | {"problem": make(*[(0, 1, 9)] * 12).to_dict()})


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux gives each thread a priority")
def test_a_job_that_waited_has_the_same_priority_as_the_first(store):
    def niceness(kind, request, stop, report):
        stop.wait(60)
        return {"niceness": os.nice(0)}

    queue = JobQueue(store, niceness, workers=1)
    jobs = [queue.submit(study, "job", {}, "", long=False) for study in "abc"]
    seen = [queue.content(finish(queue, job).id)[1]["niceness"] for job in jobs]
    assert seen == [min(os.nice(0) + NICENESS, 19)] * 3
