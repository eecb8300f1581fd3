"""Progress and messages, on standard error."""

import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from mixdesign.problem.notes import warnings_and_notes


def tell(lines: Iterable[str | None], prefix: str = "") -> None:
    for line in filter(None, lines):
        print(f"{prefix}{line}", file=sys.stderr)


def tell_notes(notes: Iterable[str]) -> None:
    warnings, others = warnings_and_notes(notes)
    tell(others, "Note: ")
    tell(warnings, "Warning: ")


class ProgressMeter:
    """A bar that redraws itself on a terminal, and a line for every quarter in a log."""

    def __init__(self) -> None:
        self.stop = threading.Event()
        self._is_terminal = sys.stderr.isatty()
        self._logged_quarter = -1
        self._drawn_at = 0.0

    def show(self, fraction: float, detail: str = "") -> None:
        line = f"[{'#' * round(20 * fraction):<20}] {fraction:4.0%}  {detail}".rstrip()
        if self._is_terminal and time.monotonic() - self._drawn_at > 0.05:
            self._drawn_at = time.monotonic()
            print(f"\r{line:<78}", end="", file=sys.stderr, flush=True)
        elif not self._is_terminal and int(4 * fraction) != self._logged_quarter:
            self._logged_quarter = int(4 * fraction)
            tell([line])

    def clear(self) -> None:
        if self._drawn_at:
            print(f"\r{'':<78}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def searching(*, compiles: bool = True) -> Iterator[ProgressMeter]:
    """Show progress. The first Ctrl-C keeps the best design so far, and a second one quits."""
    from mixdesign.search.kernels.jit import can_cache, kernels_cached

    meter = ProgressMeter()

    def interrupt(*_: object) -> None:
        meter.stop.set()
        signal.signal(signal.SIGINT, previous)

    if compiles and not can_cache():
        tell(["The cache folder cannot be written, so every search compiles first. Set NUMBA_CACHE_DIR to another."])
    elif compiles and not kernels_cached():
        tell(["The first search compiles its kernels, which usually takes about 15 seconds."])
    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        yield meter
    finally:
        signal.signal(signal.SIGINT, previous)
        meter.clear()
