"""Holds NumPy's and SciPy's linear algebra to one thread, at each way into the package.

The matrices here are small, and BLAS's own threads would only spin against the search's and against other users.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import scipy.linalg  # noqa: F401 (only a library that is loaded can be limited)
from threadpoolctl import ThreadpoolController

_libraries = ThreadpoolController()
_lock = threading.Lock()
_holders = 0
_limit: Any = None


def hold_blas_to_one_thread() -> None:
    """Until `release_blas`. A server never releases it."""
    global _holders, _limit
    with _lock:
        if _holders == 0:
            _limit = _libraries.limit(limits=1, user_api="blas")
        _holders += 1


def release_blas() -> None:
    """The setting belongs to the process, so only the last of several concurrent calls restores it."""
    global _holders
    with _lock:
        _holders -= 1
        if _holders == 0:
            _limit.restore_original_limits()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    hold_blas_to_one_thread()
    try:
        yield
    finally:
        release_blas()
