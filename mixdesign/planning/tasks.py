"""Run the short searches of a `StockLevelSearch` as tasks, on threads or on other machines."""

import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, NamedTuple

from mixdesign.blas import single_threaded_blas
from mixdesign.model.space import space_of
from mixdesign.planning.design_pool import SearchSettings
from mixdesign.problem.options import Criterion
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Ints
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
    settings: SearchSettings
    abandon: LocalEvent
    only_tidy: bool = False  # merge the twins of the first warm start, instead of searching


def run_task(task: Task) -> Ints | None:
    with single_threaded_blas():
        compile_kernels()
        instance = build_instance(task.problem, task.criterion, space=space_of(task.problem, task.keep))
        worker = InlineWorker(1, task.abandon)
        settings = task.settings
        if task.only_tidy:
            untidy = Found(settings.warm[0], instance.score(settings.warm[0]))
            return tidied(instance, untidy, worker, settings.seed, settings.effort).runs
        found = settings.run(instance, worker)
    return None if found is None else found.runs


def as_finished(
    executor: Executor, tasks: Mapping[int, Task], stop: threading.Event
) -> Iterator[tuple[int, Ints | None]]:
    pending: dict[Future[Ints | None], int] = {}
    try:
        pending = {executor.submit(run_task, task): variant for variant, task in tasks.items() if not stop.is_set()}
        while pending and not stop.is_set():
            done = wait(pending, POLL_SECONDS, FIRST_COMPLETED).done
            for future in sorted(done, key=lambda future: future.exception() is not None):  # results before failures
                yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()
