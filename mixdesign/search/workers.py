"""The threads that run a search, and the two ways to end it early."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from mixdesign.search.kernels.jit import Flag

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
POLL_SECONDS = 0.05
OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas()])


def _quotas() -> Iterator[int]:
    """The CPU quotas, in whole cores, of this process's control group and those above it, such as a container's."""
    try:
        lines = OWN_GROUPS.read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controllers and "cpu" not in controllers.split(","):
            continue
        # Version 1 of control groups names its controllers, and version 2 does not.
        mount, names = ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]) if controllers else ("", ["cpu.max"])
        group = Path(path.lstrip("/"))
        for folder in (GROUPS / mount / each for each in (group, *group.parents)):
            try:
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
            except (OSError, ValueError):  # no such group here, or a quota of "max"
                continue
            if quota > 0:
                yield math.ceil(quota / period)


class Workers:
    def __init__(
        self, threads: int | None = None, stop: threading.Event | None = None, time_limit: float | None = None
    ) -> None:
        self.flag: Flag = np.zeros(1, np.uint8)
        self._threads = threads or usable_cores()
        self._stop = stop or threading.Event()
        self._deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)

    def stopped(self) -> bool:
        """Whether to end now. Asking is also what tells the kernels."""
        if self._stop.is_set() or time.monotonic() >= self._deadline:
            self.flag[0] = 1
        return bool(self.flag[0])

    def map(self, task: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        """The outcomes in the order of the items. After a stop, tasks that have not begun are skipped."""
        with ThreadPoolExecutor(self._threads, "mixdesign-search") as pool:
            futures = [pool.submit(lambda item: [] if self.stopped() else [task(item)], item) for item in items]
            try:
                for future in futures:
                    while not wait([future], POLL_SECONDS).done:
                        self.stopped()
                    yield from future.result()
            except BaseException:
                self.flag[0] = 1
                raise


class InlineWorker(Workers):
    """Works in the caller's thread, and so notices a stop only between tasks. For many short searches side by side."""

    def map(self, task: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        return (task(item) for item in items if not self.stopped())


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


_holders: list[Any] = []
_holders_lock = threading.Lock()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The matrices here are small, and BLAS's own threads would only spin against the search's.

    The setting belongs to the process, so the last of several concurrent searches restores it.
    """
    with _holders_lock:
        _holders.append(None if _holders else _blas().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _holders_lock:
            if (first := _holders.pop()) is not None:
                first.restore_original_limits()
