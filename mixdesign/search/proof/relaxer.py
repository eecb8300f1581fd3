"""Lower one branch's ceiling: solve the relaxation on a few control points, price them all, and bring in the best."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixdesign.region.arrays import Bools, Floats, Ints
from mixdesign.search.instance import Instance
from mixdesign.search.proof.branch import Branch
from mixdesign.search.proof.interior import build_workspace, maximise
from mixdesign.search.proof.pricing import slopes_at
from mixdesign.search.proof.tiling import Tiling

ROUNDING = 1e-10  # of the numbers that make up a ceiling
WORK_PER_ROUND = 280_000  # roughly nanoseconds, as in the search


class ColumnGeneration(NamedTuple):
    most_rounds: int = 50
    unpriced: float = 0.4  # the share of the gap between a ceiling and the goal that unused points may add
    progress: float = 0.05  # the share of it that more damping must take off
    wide_gap: float = 0.03  # beyond which a gap counts as no wider, for those two
    fineness: float = 3  # a tile gives away about its size squared, which should be this part of the gap
    damped_fineness: float = 32
    most_damping_for_d: float = 8.0  # more comes only of a nearly singular design
    most_damping_for_i: float = 2.0


RULES = ColumnGeneration()


class Relaxer:
    """Heights are on the scale of `terms` times `scale`. It counts its work."""

    def __init__(self, instance: Instance, tiling: Tiling, scale: float) -> None:
        self._tiling = tiling
        self._scale = scale
        self._i_optimal = instance.criterion == "I"
        self._done = instance.done.T @ instance.done * scale**2
        self._stock = instance.supply.limit[tiling.limited] / instance.lattice.divisions
        self._most_damping = RULES.most_damping_for_i if self._i_optimal else RULES.most_damping_for_d
        self.work = 0.0

    def relaxed(self, branch: Branch, goal: float, ended: Callable[[], bool]) -> Branch | None:
        """The branch with a lower ceiling and without the tiles that cannot reach `goal`. None if no design can."""
        limits = np.append(branch.limits, self._stock)
        most = max(branch.most_runs, 0)
        columns = _Columns(branch, self._tiling, self._scale)
        ceiling = branch.ceiling
        previous = math.inf
        streak = 0  # of rounds that went well
        for turn in range(RULES.most_rounds):
            root, prices = self._solve(columns, limits, goal)
            constant, slopes, damping = slopes_at(root, columns.terms, self._done, self._i_optimal)
            excess = slopes - (prices @ columns.usage).reshape(slopes.shape)
            highest = max(float(excess.max()), 0.0)
            rounding = ROUNDING * (abs(constant) + float(prices @ np.abs(limits)) + most * float(slopes.max()))
            bound = constant + float(prices @ limits) + most * highest + rounding
            if bound <= goal:
                return None
            ceiling = bound if bound < ceiling else ceiling
            gap = min(ceiling - goal, 1)
            streak = streak + 1 if turn and bound < previous + 0.1 * gap else 0
            columns.damp(np.minimum(damping, 0 if branch.retries else self._most_damping), streak)
            # A design with a run in a tile gives up that tile's shortfall from the highest excess.
            alive = ~(excess.max(1) <= goal - bound + highest)
            enough = RULES.unpriced * min(gap, RULES.wide_gap) / max(most, 1)
            columns.choose(excess.ravel(), enough / 4)
            size = np.sqrt(gap / np.where(damping > 0, RULES.damped_fineness, RULES.fineness)) / 2**branch.retries
            coarse = columns.coarse(size) & alive
            settled = highest <= enough and not coarse.any()
            settled &= previous - bound <= RULES.progress * min(gap, RULES.wide_gap) or not columns.is_damped
            last = settled or ended() or turn == RULES.most_rounds - 1
            if last:
                coarse[:] = False
                columns.chosen = columns.weights > 1e-4 / 100**branch.retries
            if not alive.any():
                return None
            if last or coarse.any() or alive.mean() < 0.7:
                columns.keep(alive, coarse)
                self.work += WORK_PER_ROUND * (2.3 if coarse.any() else 0.3)
            if last:
                break
            previous = bound
        support = columns.support
        weights = columns.weights[support]
        damping = columns.damping_of(support)
        return branch._replace(
            ceiling=ceiling, tiles=columns.tiles, cells=columns.cells, support=support, weights=weights, damping=damping
        )

    def _solve(self, columns: "_Columns", limits: Floats, goal: float) -> tuple[Floats, Floats]:
        """Set the weights. Returns the root and the prices."""
        support = columns.support
        size = columns.terms.shape[2]
        count = len(support)
        workspace = build_workspace(0.95 * columns.weights[support] + 0.03, len(limits), size)
        terms = columns.terms.reshape(-1, size)[support]
        usage = np.ascontiguousarray(columns.usage[:, support])
        iterations = maximise(
            terms, columns.damping_of(support), self._done, self._i_optimal, usage, limits, goal, workspace
        )
        columns.weights[:] = 0
        columns.weights[support] = workspace.primal[:count]
        each = count * (count * (count / 6 + 2 * size + len(limits)) + 3 * size**2)
        self.work += WORK_PER_ROUND + len(columns.weights) * (size + len(limits) + 10) * 3 + iterations * each / 4
        return workspace.root, workspace.dual[count : count + len(limits)]


class _Columns:
    """The control points of a branch's tiles, tile after tile."""

    def __init__(self, branch: Branch, tiling: Tiling, scale: float) -> None:
        self._tiling = tiling
        self._scale = scale
        self._controls = tiling.terms.shape[1]
        self.tiles = branch.tiles
        self.cells = branch.cells
        self.weights = np.zeros(len(self.tiles) * self._controls)
        self._damping = np.zeros(len(self.tiles))
        self.weights[branch.support] = branch.weights
        self._damping[branch.support // self._controls] = 0 if branch.retries else branch.damping
        self._last_best = self._damping
        self.chosen = self.weights > 0
        self._gathered: tuple[Floats, Floats] | None = None

    def _gather(self) -> tuple[Floats, Floats]:
        if self._gathered is None:
            amounts = self._tiling.amounts[self.tiles].reshape(len(self.weights), -1).T
            usage = np.vstack([np.repeat(self.cells, self._controls, axis=1), amounts])
            self._gathered = self._tiling.terms[self.tiles] * self._scale, usage
        return self._gathered

    @property
    def terms(self) -> Floats:
        return self._gather()[0]

    @property
    def usage(self) -> Floats:
        """[limit, control point]: how much of the limit one run uses."""
        return self._gather()[1]

    @property
    def support(self) -> Ints:
        return self.chosen.nonzero()[0] if self.chosen.any() else np.zeros(1, np.int64)

    def damping_of(self, support: Ints) -> Floats:
        return self._damping[support // self._controls]

    @property
    def is_damped(self) -> bool:
        return bool(self.damping_of(self.support).any())

    def damp(self, best: Floats, streak: int) -> None:
        """Move to the best damping for the last weights, with momentum, since it would converge slowly without."""
        momentum = min(streak / (streak + 2), 0.9)
        self._damping = np.maximum(best + momentum * (best - self._last_best), 0)
        self._last_best = best

    def choose(self, excess: Floats, gaining: float) -> None:
        """Bring in the points that gain most, from different parts of the region.

        One without weight may still be holding the prices in place, so it goes only if there are too many.
        """
        support = self.support
        room = 3 * self.terms.shape[2] + len(self.usage) + 10
        if len(support) > room:
            spare = support[np.argsort(self.weights[support])[: len(support) - room]]
            self.chosen[spare[self.weights[spare] < 0.02]] = False
        entering = ((excess > gaining) & ~self.chosen).nonzero()[0]
        most = 2 * self.terms.shape[2] + 2
        if len(entering) > most:
            entering = entering[np.argsort(-excess[entering])]
            parts = self._tiling.parts[self.tiles[entering // self._controls]]
            entering = entering[np.sort(np.unique(parts, return_index=True)[1])[:most]]
        self.chosen[entering] = True

    def coarse(self, size: Floats) -> Bools:
        """The tiles of the chosen points that are larger than this."""
        if self._controls == 1:
            return np.zeros(len(self.tiles), bool)
        return self.chosen.reshape(-1, self._controls).any(1) & self._tiling.larger_than(size, self.tiles)

    def keep(self, alive: Bools, halved: Bools) -> None:
        """Keep only the `alive` tiles, and cut the `halved` ones in two. Each half stays in the cells of its tile."""
        kept = np.repeat(alive.nonzero()[0], 1 + halved[alive])
        points = (kept[:, None] * self._controls + np.arange(self._controls)).ravel()
        self.tiles = self.tiles[kept]
        self.cells = self.cells[:, kept]
        self._gathered = None
        self._damping = self._damping[kept]
        self._last_best = self._last_best[kept]
        self.weights = self.weights[points]
        self.chosen = self.chosen[points]
        if halved.any():
            firsts = (kept[1:] == kept[:-1]).nonzero()[0]
            self.tiles[firsts] = self._tiling.first_halves(self.tiles[firsts])
            self.tiles[firsts + 1] = self.tiles[firsts] + 1
            self.weights /= np.repeat(1 + halved[kept], self._controls)
