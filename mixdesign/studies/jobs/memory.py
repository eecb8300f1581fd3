"""Gives back the memory that a job has freed. Glibc would keep the most that each thread ever took."""

import ctypes
import sys
from functools import cache

M_ARENA_MAX = -8


@cache
def _glibc() -> ctypes.CDLL | None:
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    return library if hasattr(library, "malloc_trim") else None


def share_one_heap() -> None:
    """Only the main thread's heap can be trimmed whole. Call it before importing pandas, which starts a thread."""
    if glibc := _glibc():
        glibc.mallopt(M_ARENA_MAX, 1)


def trim() -> None:
    if glibc := _glibc():
        glibc.malloc_trim(0)
