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
            process.is_scheduler = len(program) == 1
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
        return mixdesign.sweep(scenario("4.2"), "x1", 3.9, 0.1, effort="quick", executor=executor, progress=progress)


def sweep_losing(process, sent):
    """Signal the process once the sweep has a step."""
    with pytest.MonkeyPatch.context() as patch:

        def lose(_, so_far):
            if so_far.steps:
                process.send_signal(sent)
                patch.setattr(cluster, "PATIENCE_SECONDS", 1.5)
                patch.setattr(cluster, "CONNECT_SECONDS", 1 if process.is_scheduler else 60)

        return sweep(lose)


def designs(swept):
    return [step.result.to_dict()["points"] for step in swept.steps]


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs to freeze a process")
def test_a_silent_workers_steps_go_to_another_or_stay_here_and_a_lost_scheduler_ends_the_sweep(
    scheduler, start, caplog
):
    first, second = (start(WORKER, scheduler.address) for _ in range(2))
    expected = designs(mixdesign.sweep(scenario("4.2"), "x1", 3.9, 0.1, effort="quick"))
    assert designs(sweep_losing(first, signal.SIGSTOP)) == expected
    assert "A Dask worker is silent" in caplog.text
    first.kill()
    caplog.clear()
    assert designs(sweep_losing(second, signal.SIGSTOP)) == expected
    assert "The steps go to this machine" in caplog.text
    second.send_signal(signal.SIGCONT)
    swept = sweep_losing(scheduler, signal.SIGSTOP)  # as when its machine drops off the network
    assert (swept.stopped, 0 < len(swept.steps) < 15, "was lost" in swept.to_dict()["failure"]) == (True, True, True)
    assert "Traceback" not in caplog.text


def test_a_worker_without_this_release_is_named(scheduler, start, monkeypatch):
    with pytest.raises(ProblemError, match="has no workers"):
        sweep()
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
