"""An executor on a Dask cluster that gives up, with a reason, where Dask's own would wait for ever."""

import asyncio
import contextlib
import logging
import pickle
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, InvalidStateError
from functools import partial
from typing import Any

from distributed import Client, KilledWorker, Security, rpc
from distributed.comm import CommClosedError

from mixdesign.problem.errors import ProblemError
from mixdesign.version import __version__

CONNECT_SECONDS, WATCH_SECONDS = 5.0, 2.0
PATIENCE_SECONDS = 30.0  # without a sign of life: long enough for a worker to be restarted
log = logging.getLogger(__name__)
# Dask logs a traceback for a lost connection, which is reported here, and for what closing cancels.
_EXPECTED = (asyncio.CancelledError, CancelledError, CommClosedError)
for _name in ("distributed.client", "tornado.application"):
    logging.getLogger(_name).addFilter(
        lambda record: not (record.exc_info and isinstance(record.exc_info[1], _EXPECTED))
    )


class ClusterExecutor(Executor):
    """Once it is broken, all its futures fail with BrokenExecutor."""

    def __init__(self, address: str) -> None:
        self._address, self._failure = address, ""
        self._futures: list[Future[Any]] = []
        self._lock, self._closed = threading.RLock(), threading.Event()
        absent = BrokenExecutor(
            f"No Dask scheduler answers at {address}. Check the address and its port, or start one."
        )
        if (heartbeats := _heartbeats(address)) is None:
            raise absent
        if not heartbeats:
            raise BrokenExecutor(f"The Dask scheduler at {address} has no workers. Start one.")
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise absent from None
        self._dask = self._client.get_executor(pure=False)
        threading.Thread(target=self._watch, name="mixdesign-cluster", daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        call, future = _sealed(partial(function, *arguments, **options)), Future[Any]()
        with self._lock:
            if self._client.status != "running":
                self._lose_scheduler()
            if self._failure:
                raise BrokenExecutor(self._failure)
            self._futures.append(future)
        self._dask.submit(call).add_done_callback(partial(self._pass_on, future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Closing the client withdraws its steps. Cancelling each would wait on a scheduler that may be gone."""
        self._closed.set()
        with contextlib.suppress(OSError):
            self._client.close(timeout=CONNECT_SECONDS)

    def _pass_on(self, future: Future[Any], remote: Future[bytes]) -> None:
        with contextlib.suppress(InvalidStateError):  # it was cancelled, or has failed already
            try:
                outcome = pickle.loads(remote.result())
            except ProblemError as error:
                future.set_exception(error)
            except (CancelledError, OSError):
                self._lose_scheduler()
            except KilledWorker:
                self._break("Dask's workers died again and again on one step. Check their memory and their logs.")
            except ImportError as error:
                self._break(f"A Dask worker cannot run the steps: {error}. Install mixdesign {__version__} on each.")
            except Exception as error:
                self._break(f"A step failed on a Dask worker, with {type(error).__name__}. Check the workers' logs.")
            else:
                future.set_result(outcome)

    def _watch(self) -> None:
        last, alive_at = None, time.monotonic()
        while not (self._closed.wait(WATCH_SECONDS) or self._failure):
            heartbeats = _heartbeats(self._address)
            if heartbeats and heartbeats != last:
                last, alive_at = heartbeats, time.monotonic()
            elif time.monotonic() - alive_at < PATIENCE_SECONDS:
                continue
            elif heartbeats is None:
                self._lose_scheduler()
            else:
                self._break(
                    f"The Dask scheduler at {self._address} heard from no worker for {PATIENCE_SECONDS:g} seconds. "
                    "Start one, and run this again."
                )

    def _lose_scheduler(self) -> None:
        self._break(f"The connection to the Dask scheduler at {self._address} was lost. Check it, and run this again.")

    def _break(self, reason: str) -> None:
        with self._lock:
            if self._failure or self._closed.is_set():
                return
            self._failure = reason
            log.warning("%s", reason)
            for future in self._futures:
                with contextlib.suppress(InvalidStateError):
                    future.set_exception(BrokenExecutor(reason))


def _heartbeats(address: str) -> list[float] | None:
    """When the scheduler last heard from each worker, or None if no scheduler answers.

    A Client cannot ask this: its timeout does not cover a port that accepts and then speaks another protocol.
    """

    async def ask() -> list[float]:
        async with rpc(address, connection_args=Security().get_connection_args("client")) as server:
            identity = await server.identity()
        return [worker["last_seen"] for worker in identity["workers"].values()]

    try:
        return asyncio.run(asyncio.wait_for(ask(), CONNECT_SECONDS))
    except Exception:  # another service's bytes, read as Dask's, can raise anything
        return None


def _sealed(call: Callable[[], Any]) -> Callable[[], bytes]:
    """The scheduler unpickles every task. This one refers only to the standard library, so it needs no mixdesign."""
    payload, version = pickle.dumps(call), __version__

    def mixdesign_step() -> bytes:
        from mixdesign.version import __version__ as installed

        if installed != version:
            raise ImportError(f"it has mixdesign {installed}")
        return pickle.dumps(pickle.loads(payload)())

    return mixdesign_step
