"""Starts what all the sessions of one server share: the store, the job queue and the backups."""

import logging
import threading
from functools import cache
from pathlib import Path
from typing import NamedTuple

from mixdesign.problem.errors import ProblemError
from mixdesign.search.compiling import compile_kernels, in_another_process
from mixdesign.search.workers import usable_cores
from mixdesign.studies.jobs.queue import JobQueue
from mixdesign.studies.jobs.tasks import Report, perform
from mixdesign.studies.storage.backup_schedule import BackupScheduler
from mixdesign.studies.storage.errors import NewerDatabaseError, StoreError
from mixdesign.studies.storage.store import Content, Store, database_path

_starting = threading.Lock()


class Services(NamedTuple):
    store: Store
    queue: JobQueue
    compiled: threading.Event
    backup_scheduler: BackupScheduler


def services() -> Services:
    with _starting:
        return _start(database_path())


@cache
def _start(path: Path) -> Services:
    store = Store(path)
    compiled = threading.Event()
    backups = BackupScheduler(store)
    backups.before_migration()
    try:
        store.mark_interrupted()
        store.deleted()  # erases those whose time is up
    except NewerDatabaseError:
        raise
    except StoreError as error:  # searching still works, and the pages say that nothing is being saved
        logging.getLogger(__name__).warning("%s", error)
    backups.start()
    threading.Thread(target=_compile, args=(compiled,), name="mixdesign-compile", daemon=True).start()

    def perform_when_compiled(kind: str, request: Content, stop: threading.Event, report: Report) -> Content:
        while not compiled.wait(0.1):
            if stop.is_set():
                raise ProblemError("It was stopped before it began.")
        return perform(kind, request, stop, report)

    queue = JobQueue(store, perform_when_compiled, workers=max(2, usable_cores() // 2))
    return Services(store, queue, compiled, backups)


def _compile(compiled: threading.Event) -> None:
    try:
        # Compiling holds the interpreter's lock, so another process fills the cache while pages stay quick.
        with in_another_process(compile_kernels):
            pass
        compile_kernels()
    finally:
        compiled.set()
