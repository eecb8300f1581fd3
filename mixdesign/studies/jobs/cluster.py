"""An executor on a Dask cluster that works around silent workers, and gives up with a reason on a lost scheduler."""

import asyncio
import contextlib
import logging
import pickle
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, InvalidStateError, ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

from distributed import Client, KilledWorker, Security, rpc
from distributed.comm import CommClosedError

from mixdesign.problem.errors import ProblemError
from mixdesign.search.workers import usable_cores
from mixdesign.version import __version__

CONNECT_SECONDS = 5.0
WATCH_SECONDS = 2.0
PATIENCE_SECONDS = 20.0  # without a sign of life. Dask itself waits five minutes or more
log = logging.getLogger(__name__)
# Dask logs a traceback for a lost connection, which is reported here, and for what closing cancels.
_EXPECTED = (asyncio.CancelledError, CancelledError, CommClosedError)
for _name in ("distributed.client", "tornado.application"):
    logging.getLogger(_name).addFilter(
        lambda record: not (record.exc_info and isinstance(record.exc_info[1], _EXPECTED))
    )


class _Step(NamedTuple):
    call: Callable[[], Any]
    sent: Future[bytes]


class ClusterExecutor(Executor):
    """Once it is broken, all its futures fail with BrokenExecutor."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._failure = ""
        self._steps: dict[Future[Any], _Step] = {}
        self._local = ThreadPoolExecutor(usable_cores(), "mixdesign-step")
        self._workers: list[str] | None = None  # those to use, once one has fallen silent
        self._lock = threading.RLock()
        self._closed = threading.Event()
        absent = BrokenExecutor(
            f"No Dask scheduler answers at {address}. Check the address and its port, or start one."
        )
        heartbeats = _heartbeats(address)
        if heartbeats is None:
            raise absent
        if not heartbeats:
            raise BrokenExecutor(f"The Dask scheduler at {address} has no workers. Start one.")
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise absent from None
        threading.Thread(target=self._watch, name="mixdesign-cluster", daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        future: Future[Any] = Future()
        call = partial(function, *arguments, **options)
        with self._lock:
            if self._client.status != "running":
                self._lose_scheduler()
            if self._failure:
                raise BrokenExecutor(self._failure)
            self._send(future, call)
        return future

    def _send(self, future: Future[Any], call: Callable[[], Any]) -> None:
        is_local = self._workers == []
        executor = self._local if is_local else self._client.get_executor(pure=False, workers=self._workers)
        sent = executor.submit(_sealed(call))
        self._steps[future] = _Step(call, sent)
        sent.add_done_callback(partial(self._pass_on, future))

    def _use(self, workers: list[str]) -> None:
        """Send what is unfinished to these workers, or with none, to this machine's threads."""
        with self._lock:
            self._workers = workers
            unfinished = {future: step for future, step in self._steps.items() if not future.done()}
            log.warning("A Dask worker is silent. The steps go to %s.", "the others" if workers else "this machine")
            for future, step in unfinished.items():
                self._send(future, step.call)
        for step in unfinished.values():
            step.sent.cancel()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Closing the client withdraws its steps. Cancelling each would wait on a scheduler that may be gone."""
        self._closed.set()
        self._local.shutdown(wait=False, cancel_futures=True)
        with contextlib.suppress(OSError):
            self._client.close(timeout=CONNECT_SECONDS)

    def _pass_on(self, future: Future[Any], remote: Future[bytes]) -> None:
        if self._steps[future].sent is not remote:  # it has been sent elsewhere since
            return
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
        answered = time.monotonic()
        heard: dict[str, tuple[float, float]] = {}  # each worker's last heartbeat, and when that was news
        while not (self._closed.wait(WATCH_SECONDS) or self._failure or self._workers == []):
            heartbeats = _heartbeats(self._address)
            now = time.monotonic()
            if heartbeats is None:
                if now - answered >= PATIENCE_SECONDS:
                    self._lose_scheduler()
                continue
            answered = now
            earlier = heard
            heard = {}
            for worker, beat in heartbeats.items():
                is_news = worker not in earlier or earlier[worker][0] != beat
                heard[worker] = (beat, now) if is_news else earlier[worker]
            alive = [worker for worker, (_, since) in heard.items() if now - since < PATIENCE_SECONDS]
            in_use = set(heard if self._workers is None else self._workers)
            if not alive or not in_use.issubset(alive):
                with contextlib.suppress(RuntimeError):  # it was shut down meanwhile
                    self._use(alive)

    def _lose_scheduler(self) -> None:
        self._break(f"The connection to the Dask scheduler at {self._address} was lost. Check it, and run this again.")

    def _break(self, reason: str) -> None:
        with self._lock:
            if self._failure or self._closed.is_set():
                return
            self._failure = reason
            log.warning("%s", reason)
            for future in self._steps:
                with contextlib.suppress(InvalidStateError):
                    future.set_exception(BrokenExecutor(reason))


def _heartbeats(address: str) -> dict[str, float] | None:
    """When the scheduler last heard from each worker, or None if no scheduler answers.

    A Client cannot ask this: its timeout does not cover a port that accepts and then speaks another protocol.
    """

    async def ask() -> dict[str, float]:
        async with rpc(address, connection_args=Security().get_connection_args("client")) as server:
            identity = await server.identity()
        return {name: worker["last_seen"] for name, worker in identity["workers"].items()}

    try:
        return asyncio.run(asyncio.wait_for(ask(), CONNECT_SECONDS))
    except Exception:  # another service's bytes, read as Dask's, can raise anything
        return None


def _sealed(call: Callable[[], Any]) -> Callable[[], bytes]:
    """The scheduler unpickles every task. This one refers only to the standard library, so it needs no mixdesign."""
    payload = pickle.dumps(call)
    version = __version__

    def mixdesign_step() -> bytes:
        from mixdesign.version import __version__ as installed

        if installed != version:
            raise ImportError(f"it has mixdesign {installed}")
        return pickle.dumps(pickle.loads(payload)())

    return mixdesign_step
