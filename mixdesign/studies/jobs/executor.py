"""Where the steps of a sweep run: on this machine's threads, or on a Dask cluster."""

import os
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager

from mixdesign.problem.errors import ProblemError

SCHEDULER = "MIXDESIGN_DASK_SCHEDULER"


@contextmanager
def sweep_executor() -> Iterator[Executor | None]:
    """None stands for the default, threads."""
    address = os.environ.get(SCHEDULER)
    if not address:
        yield None
        return
    try:
        from mixdesign.studies.jobs.cluster import ClusterExecutor  # Dask is optional
    except ImportError:
        raise ProblemError(
            f"{SCHEDULER} is set, but Dask is missing. Install the extra: pip install '.[dask]'."
        ) from None
    try:
        executor = ClusterExecutor(address)
    except BrokenExecutor as error:
        raise ProblemError(f"{error} Or unset {SCHEDULER}, to work on this machine.") from None
    with executor:
        yield executor
