"""The threads that run a search, which a stop event or a time limit can end early."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

import numpy as np

from mixdesign.search.kernels.jit import Flag

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
POLL_SECONDS = 0.05


@cache
def usable_cores() -> int:
    """Within this process's affinity, and a container's CPU quota."""
    import joblib  # slow to import

    return int(joblib.cpu_count())


class Workers:
    def __init__(
        self, threads: int | None = None, stop: threading.Event | None = None, time_limit: float | None = None
    ) -> None:
        self.flag: Flag = np.zeros(1, np.uint8)
        self._threads = threads or usable_cores()
        self._stop = stop or threading.Event()
        self._deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)

    def stopped(self) -> bool:
        """Whether to end now. This also sets the flag that the kernels watch."""
        if self._stop.is_set() or time.monotonic() >= self._deadline:
            self.flag[0] = 1
        return bool(self.flag[0])

    def map(self, task: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        """The outcomes in the order of the items. After a stop, tasks that have not begun are skipped."""

        def unless_stopped(item: Item) -> list[Outcome]:
            return [] if self.stopped() else [task(item)]

        with ThreadPoolExecutor(self._threads, "mixdesign-search") as executor:
            futures = [executor.submit(unless_stopped, item) for item in items]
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
