"""One search of a family as a task, for a thread or for another machine."""

import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, NamedTuple

from mixdesign.blas import single_threaded_blas
from mixdesign.model.space import space_of
from mixdesign.problem.options import Criterion
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Ints
from mixdesign.search.auto import short_search
from mixdesign.search.compiling import compile_kernels
from mixdesign.search.descent.descend import Found
from mixdesign.search.instance import build_instance
from mixdesign.search.twins import tidied
from mixdesign.search.workers import POLL_SECONDS, InlineWorker


class LocalEvent(threading.Event):
    """Threads share it. Another process gets one that is never set, and its task runs to the end."""

    def __reduce__(self) -> tuple[Any, ...]:
        return LocalEvent, ()


class Task(NamedTuple):
    problem: Problem
    criterion: Criterion
    keep: tuple[int, ...]
    seed: int
    effort: float
    warm: list[Ints]
    abandon: LocalEvent
    only_tidy: bool = False  # the first warm design


def run_task(task: Task) -> Ints | None:
    with single_threaded_blas():
        compile_kernels()
        instance = build_instance(task.problem, task.criterion, space=space_of(task.problem, task.keep))
        worker = InlineWorker(1, task.abandon)
        if task.only_tidy:
            untidy = Found(task.warm[0], instance.score(task.warm[0]))
            return tidied(instance, untidy, worker, task.seed, task.effort).runs
        found = short_search(instance, worker, task.seed, task.effort, task.warm)
    return None if found is None else found.runs


def as_finished(pool: Executor, tasks: Mapping[int, Task], stop: threading.Event) -> Iterator[tuple[int, Ints | None]]:
    pending: dict[Future[Ints | None], int] = {}
    try:
        pending = {pool.submit(run_task, task): member for member, task in tasks.items() if not stop.is_set()}
        while pending and not stop.is_set():
            done = wait(pending, POLL_SECONDS, FIRST_COMPLETED).done
            for future in sorted(done, key=lambda future: future.exception() is not None):  # results before failures
                yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()
