"""Compile the kernels, or load them from the cache, by searching a toy problem."""

import contextlib
import gc
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

from mixdesign.problem.records import Problem
from mixdesign.search.construction import InitialDesign, initial_design, saturated_design
from mixdesign.search.descent.descend import Found
from mixdesign.search.instance import Instance, build_instance
from mixdesign.search.kernels.jit import can_cache, kernels_cached
from mixdesign.search.proof.prover import Prover
from mixdesign.search.spreading import search_spread
from mixdesign.search.vnd import search_vnd
from mixdesign.search.workers import Workers, usable_cores


@cache
def compile_kernels() -> None:
    """The annealer takes longest, so meanwhile a second core does the rest."""
    with in_another_process(compile_descent_and_proof, wanted=usable_cores() > 1), _without_collecting():
        initial_design(_toy(), Workers(1))
    compile_descent_and_proof()


def compile_descent_and_proof() -> None:
    with _without_collecting():
        instance = _toy()
        runs = saturated_design(instance)
        initial = InitialDesign(runs, runs, True)
        Prover(instance, lambda: False, 1).attempt(Found(runs, instance.score(runs)))
        list(search_vnd(instance, initial, Workers(1), seed=0, starts=1))


def compile_every_kernel() -> None:
    """For the Docker image. Elsewhere the kernel for space-filling waits until it is wanted."""
    compile_kernels()
    list(search_spread(_toy(), Workers(1), seed=0, effort=1, starts=1))


def _toy() -> Instance:
    return build_instance(
        Problem(model="linear", step=0.5, max_runs=2, ingredients=[{"name": "a"}, {"name": "b"}]), "D"
    )


@contextlib.contextmanager
def in_another_process(task: Callable[[], None], wanted: bool = True) -> Iterator[None]:
    """Let one of this module's functions fill the cache, if it is empty. If that fails, the caller compiles anyway."""
    child = None
    if wanted and sys.executable and not hasattr(sys, "frozen") and can_cache() and not kernels_cached():
        command = [sys.executable, "-c", f"import {__name__} as module; module.{task.__name__}()"]
        with contextlib.suppress(OSError):
            quiet = subprocess.DEVNULL
            child = subprocess.Popen(command, cwd=Path(__file__).parents[2], stdin=quiet, stdout=quiet, stderr=quiet)
    with child or contextlib.nullcontext():
        yield


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """Numba makes millions of small objects, which the garbage collector would keep going through."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
