"""Branch and bound. The highest branch is always taken next, so the ceiling holds whenever the work ends."""

import heapq
import itertools
import math
from collections.abc import Callable

import numpy as np

from mixdesign.design.result import PROOF_GAP
from mixdesign.region.arrays import Floats, Ints
from mixdesign.search.descent.descend import Found, TraceStep
from mixdesign.search.instance import Instance
from mixdesign.search.proof.branch import Branch, halves
from mixdesign.search.proof.relaxer import WORK_PER_ROUND, Relaxer
from mixdesign.search.proof.tiling import Tiling

MARGIN = 0.9 * PROOF_GAP
MOST_BYTES = 4e8
MOST_RETRIES = 2
FIRST_TILES = 200


class BranchAndBound:
    def __init__(self, instance: Instance, tiling: Tiling, best: Found) -> None:
        self._instance = instance
        self._tiling = tiling
        self.best = best
        self._i_optimal = instance.criterion == "I"
        self._order = itertools.count()
        self._scale = math.exp(-best.score / 2) if self._i_optimal else 1.0  # gives the first design a height of -1
        self._relaxer = Relaxer(instance, tiling, self._scale)
        self._open: list[tuple[float, int, Branch]] = []
        self._stuck = -math.inf  # the highest ceiling of a branch that can be neither closed nor cut
        self._bytes = 0
        self._push(self._root())

    def _root(self) -> Branch:
        instance = self._instance
        tiling = self._tiling
        controls = self._tiling.terms.shape[1]
        tiles = np.arange(tiling.count)
        while controls > 1 and len(tiles) < FIRST_TILES:
            tiles = np.add.outer(tiling.first_halves(tiles), [0, 1]).ravel()
        runs = instance.lattice.values(np.unique(self.best.runs, axis=0)) * instance.space.region.scales
        nearest = [0, *(np.abs(tiling.centres[tiles] - run).sum(1).argmin() for run in runs)]
        support = np.unique(np.add.outer(np.array(nearest) * controls, np.arange(controls)))
        weights = np.full(len(support), max(len(self.best.runs), 1) / len(support))
        most = instance.supply.max_runs
        return Branch(
            ceiling=math.inf,
            tiles=tiles,
            cells=np.ones((1, len(tiles)), np.int8),  # the whole region
            limits=np.array([float(most)]),
            most_runs=most,
            support=support,
            weights=weights,
            damping=0 * weights,
        )

    @property
    def _goal(self) -> float:
        """The height at or below which a branch is of no interest."""
        score = self.best.score + MARGIN
        return -math.exp(-score) / self._scale**2 if self._i_optimal else score

    @property
    def _highest(self) -> float:
        return -self._open[0][0] if self._open else -math.inf

    @property
    def ceiling(self) -> float:
        """A score that no design exceeds."""
        height = max(self._goal, self._stuck, self._highest)
        if not self._i_optimal:
            return height
        return -math.log(-height * self._scale**2) if height < 0 else math.inf

    @property
    def gap(self) -> float:
        return self.ceiling - self.best.score

    @property
    def is_finished(self) -> bool:
        """Whether more work would neither lower the ceiling nor find a better design."""
        return self._highest <= max(self._goal, self._stuck) or self._bytes > MOST_BYTES

    @property
    def has_branched(self) -> bool:
        if not self._open:
            return True
        _, _, highest = self._open[0]
        return len(highest.limits) > 1

    def offer(self, found: Found) -> None:
        if found.beats(self.best):
            self.best = found

    def grow(self, work: float, stopped: Callable[[], bool], *, punctual: bool = True) -> None:
        """Do about this much more work.

        If `punctual`, it stops even within a branch. That loses progress, so repeated calls may never finish one.
        """
        until = self._relaxer.work + work

        def ended() -> bool:
            return (punctual and self._relaxer.work >= until) or stopped()

        while not self.is_finished and self._relaxer.work < until and not stopped():
            _, _, branch = heapq.heappop(self._open)
            self._bytes -= branch.bytes
            if relaxed := self._relaxer.relaxed(branch, self._goal, ended):
                children = [relaxed] if ended() else self._children(relaxed)
                for child in children:
                    self._push(child)

    def _push(self, branch: Branch) -> None:
        self._bytes += branch.bytes
        heapq.heappush(self._open, (-branch.ceiling, -next(self._order), branch))

    def _children(self, branch: Branch) -> list[Branch]:
        self._relaxer.work += WORK_PER_ROUND
        held, which = np.unique(branch.support // self._tiling.terms.shape[1], return_inverse=True)
        weights = np.bincount(which, branch.weights).astype(float)
        if children := halves(branch, self._tiling.centres[branch.tiles], held, weights):
            return children
        self._offer_relaxed(branch.tiles[held], weights)
        if branch.retries < MOST_RETRIES:
            return [branch._replace(retries=branch.retries + 1)]
        self._stuck = max(self._stuck, branch.ceiling)
        return []

    def _offer_relaxed(self, tiles: Ints, weights: Floats) -> None:
        """A relaxed design with whole runs on lattice points is a design."""
        instance = self._instance
        points = self._tiling.points
        if points is not None:
            runs = np.repeat(points[tiles], weights.round().astype(np.int64), axis=0)
            if len(runs) + len(instance.included) and instance.admits(runs):
                score = instance.score(runs)
                self.offer(Found(runs, score, (*self.best.steps, TraceStep("proof", len(runs), score, 0.0))))
