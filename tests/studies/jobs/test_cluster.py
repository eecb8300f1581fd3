"""Sweeps on a real scheduler and worker, each in a process of its own, which fail in each way that they can."""

import http.server
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack

import pytest
from distributed import Client

import mixdesign
from benchmarks.harness import free_port
from mixdesign import ProblemError
from mixdesign.studies.jobs import cluster
from mixdesign.studies.jobs.executor import SCHEDULER, sweep_executor
from tests.problems import scenario

SCHEDULER_WITHOUT_MIXDESIGN = """
import asyncio, sys
sys.modules["mixdesign"] = None
from distributed import Scheduler

async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()

asyncio.run(serve())
"""
WORKER = """
import asyncio, sys
from distributed import Worker

async def serve():
    async with Worker(sys.argv[1], host="127.0.0.1", nthreads=1, dashboard_address="127.0.0.1:0") as worker:
        print(worker.address, flush=True)
        await worker.finished()

asyncio.run(serve())
"""


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(cluster, "WATCH_SECONDS", 0.1)


@pytest.fixture
def start():
    with ExitStack() as cleanup:

        def start(*program):
            command = [sys.executable, "-c", *program]
            process = cleanup.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
            cleanup.callback(process.kill)
            process.address = process.stdout.readline().strip()
            return process

        yield start


@pytest.fixture
def scheduler(start, monkeypatch):
    scheduler = start(SCHEDULER_WITHOUT_MIXDESIGN)
    monkeypatch.setenv(SCHEDULER, scheduler.address)
    return scheduler


def sweep(progress=None):
    with sweep_executor() as executor:
        return mixdesign.sweep(scenario("4.2"), "x1", 5.5, 0.1, effort="quick", executor=executor, progress=progress)


def failure_after(process, sent):
    """Signal the process once a sweep has a step, and see that the sweep ends with the steps that it had."""
    seen = []
    with pytest.MonkeyPatch.context() as patch:

        def lose(_, so_far):
            seen.append(len(so_far.steps))
            if so_far.steps:
                process.send_signal(sent)
                patch.setattr(cluster, "PATIENCE_SECONDS", 0.5)
                patch.setattr(cluster, "CONNECT_SECONDS", 1)

        swept = sweep(lose)
    assert swept.stopped
    assert 0 < max(seen) == len(swept.steps) < 31
    assert all(step.result.runs >= 4 for step in swept.steps)
    return swept.to_dict()["failure"]


def test_a_loss_ends_the_sweep_with_its_finished_steps(scheduler, start, caplog):
    worker = start(WORKER, scheduler.address)
    for process, message in ((worker, "heard from no worker"), (scheduler, "was lost")):
        assert message in failure_after(process, signal.SIGSTOP)  # as when its machine drops off the network
        process.send_signal(signal.SIGCONT)
    assert "heard from no worker" in failure_after(worker, signal.SIGKILL)
    with pytest.raises(ProblemError, match="has no workers"):
        sweep()
    start(WORKER, scheduler.address)
    assert "was lost" in failure_after(scheduler, signal.SIGKILL)
    assert "Traceback" not in caplog.text


def test_a_worker_without_this_release_is_named(scheduler, start, monkeypatch):
    worker = start(WORKER, scheduler.address)
    monkeypatch.setattr(cluster, "__version__", "99")
    with pytest.raises(ProblemError, match=f"it has mixdesign {mixdesign.__version__}. Install mixdesign 99"):
        sweep()
    with Client(scheduler.address) as client:
        client.run(exec, "import sys; sys.modules['mixdesign.version'] = None", {})
    with pytest.raises(ProblemError, match=r"cannot run the steps: .*mixdesign\.version"):
        sweep()
    with pytest.raises(BrokenExecutor, match="No Dask scheduler answers"):
        cluster.ClusterExecutor(worker.address)


def test_a_wrong_port_is_refused(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        http.server.ThreadingHTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as web,
    ):
        threading.Thread(target=web.serve_forever, daemon=True).start()
        for port in (free_port(), silent.getsockname()[1], web.server_port, "port"):
            monkeypatch.setenv(SCHEDULER, f"tcp://127.0.0.1:{port}")
            with pytest.raises(ProblemError, match="No Dask scheduler answers"):
                sweep()
        web.shutdown()
