"""Variable neighbourhood descent over a set of candidate blends."""

import math
import time
from typing import NamedTuple

import numpy as np

from mixdesign.design.supply import UNLIMITED, Supply
from mixdesign.region.arrays import Ints
from mixdesign.search.descent.neighbourhoods import (
    LEVEL,
    NEIGHBOURHOODS,
    RUNS,
    SCORE,
    SINGULAR,
    Candidates,
    DescentState,
    refresh,
    visit,
)
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import Flag, Stream, kernel, random_below
from mixdesign.search.kernels.updates import bill

TIE = 1e-10  # scores closer than this differ only by rounding


class TraceStep(NamedTuple):
    """One stage on the way to a design, for the panels of the paper's Figure 2."""

    move: str  # "start", "anneal", or the neighbourhood that was visited
    runs: int
    score: float  # -inf while the design is singular
    seconds: float


class Found(NamedTuple):
    """A design that a search found, with its score and how it was reached."""

    runs: Ints  # one blend, in steps, for each run
    score: float
    steps: tuple[TraceStep, ...] = ()

    def beats(self, other: "Found") -> bool:
        return self.score > other.score + TIE


def build_candidates(instance: Instance, blends: Ints) -> Candidates:
    blends = np.ascontiguousarray(blends)
    done = instance.done
    return Candidates(
        blends,
        instance.matrix(blends),
        blends.min(0)[: len(instance.lattice.lower)],
        done.T @ done,
        instance.criterion == "I",
    )


def build_state(candidates: Candidates, replicates: Ints) -> DescentState:
    count, terms = candidates.terms.shape
    ingredients = len(candidates.least)
    state = DescentState(
        replicates=replicates,
        support=np.zeros(count, np.int64),
        used=np.zeros(ingredients, np.int64),
        counters=np.zeros(5, np.int64),
        figures=np.zeros(2),
        solved=np.zeros((count, terms)),
        leverage=np.zeros(count),
        slope=np.zeros(count),
        order=np.arange(count, dtype=np.int64),
        shortlist=np.zeros(count, np.int64),
        ceiling=np.zeros(count),
        crossed=np.zeros((count, 4)),
        room=np.zeros(ingredients, np.int64),
        matrix=np.zeros((terms, terms)),
        inverse=np.zeros((terms, terms)),
        gram=np.zeros((4, 4)),
        weighted=np.zeros((4, 4)),
    )
    refresh(candidates, state)
    return state


def tally(candidates: Candidates, runs: Ints) -> Ints:
    """The replicates of each candidate in `runs`, all of which must be candidates."""
    replicates = np.zeros(len(candidates.blends), np.int64)
    for blend, count in zip(*np.unique(runs, axis=0, return_counts=True), strict=True):
        replicates[(candidates.blends == blend).all(1).argmax()] = count
    return replicates


def random_start(candidates: Candidates, supply: Supply, rng: Stream) -> Ints:
    """The paper's Algorithm 1: draw candidates until one does not fit."""
    replicates = np.zeros(len(candidates.blends), np.int64)
    _draw(candidates.blends, supply, rng, replicates, np.zeros_like(candidates.least))
    return replicates


@kernel
def _draw(blends: Ints, supply: Supply, rng: Stream, replicates: Ints, used: Ints) -> None:
    for _ in range(supply.max_runs):
        drawn = random_below(rng, len(blends))
        cost = 0.0
        for i in range(len(used)):
            used[i] += blends[drawn, i]
            cost += bill(supply, i, used[i])
            if used[i] > supply.limit[i] or cost > supply.budget:
                return
        replicates[drawn] += 1


@kernel
def _advance(
    candidates: Candidates, supply: Supply, state: DescentState, rng: Stream, visits: int, work: int, stop: Flag
) -> None:
    """The paper's Algorithm 2: back to N0 after an improvement, else on to the next neighbourhood."""
    while visits and state.counters[LEVEL] < NEIGHBOURHOODS:
        improved = visit(candidates, supply, state, rng, work, stop)
        state.counters[LEVEL] = 0 if improved else state.counters[LEVEL] + 1
        visits -= 1


def descend(
    candidates: Candidates,
    supply: Supply,
    replicates: Ints,
    rng: Stream,
    stop: Flag,
    *,
    work: int = UNLIMITED,
    traced: bool = False,
) -> Found:
    """Improve a design until no neighbour is better, the work is spent or the flag is raised.

    Tracing returns to Python after every visit to read the clock; the design is the same.
    """
    state = build_state(candidates, replicates.copy())
    steps = []

    def score() -> float:
        return -math.inf if state.counters[SINGULAR] else float(state.figures[SCORE])

    if traced:
        steps.append(TraceStep("start", int(state.counters[RUNS]), score(), 0.0))
    while state.counters[LEVEL] < NEIGHBOURHOODS:
        level = state.counters[LEVEL]
        began = time.perf_counter()
        _advance(candidates, supply, state, rng, 1 if traced else UNLIMITED, work, stop)
        if traced:
            steps.append(TraceStep(f"N{level}", int(state.counters[RUNS]), score(), time.perf_counter() - began))
    return Found(np.repeat(candidates.blends, state.replicates, axis=0), score(), tuple(steps))
