"""Decide how much work a proof gets, and whether it uses branch and bound or the relaxation over the whole region."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from mixdesign.caching import cached_property
from mixdesign.design.result import PROOF_GAP
from mixdesign.search.descent.descend import Found
from mixdesign.search.instance import Instance
from mixdesign.search.proof.bound import MOST_BLENDS, score_ceiling
from mixdesign.search.proof.tiling import Tiling, build_tiling
from mixdesign.search.proof.tree import BranchAndBound

Stages = tuple[tuple[float, float], ...]  # work at the standard effort, spent only if the gap is by then below this


class ProofBudget(NamedTuple):
    """What a proof gets by default. Rounding decides ties, so another processor can need three times the work."""

    listed: Stages = ((1.2e8, math.inf), (1.5e8, 0.022), (4e8, 0.012), (1.3e9, 0.007))
    tiled: Stages = ((5e7, math.inf), (5e7, 0.08), (1e8, 0.04), (1.5e8, 0.025), (1.5e8, 0.015), (1.5e8, 0.012))
    near_enough: float = 0.009  # a gap at which tiles stop, since they seldom give a proof
    wide: float = 0.025  # a gap from which the relaxation over the whole region may do better than tiles
    most_terms: int = 30
    most_tiled_dimensions: int = 3
    between_reports: float = 2e8  # the work, in a proof at length


BUDGET = ProofBudget()


class Prover:
    def __init__(self, instance: Instance, stopped: Callable[[], bool], effort: float) -> None:
        self._instance = instance
        self._stopped = stopped
        self._effort = effort
        self._tree: BranchAndBound | None = None
        self._stage = 0
        self._ceiling = math.inf

    @cached_property
    def _tiling(self) -> Tiling | None:
        instance = self._instance
        if instance.problem.blocks or 2 * len(instance.space.terms) > MOST_BLENDS:
            return None
        return build_tiling(instance)

    @property
    def _stages(self) -> Stages:
        space = self._instance.space
        if len(space.terms) > BUDGET.most_terms or self._tiling is None:
            return ()
        if self._tiling.points is not None:
            return BUDGET.listed
        return BUDGET.tiled if space.region.dimension <= BUDGET.most_tiled_dimensions else ()

    @property
    def may_spare_the_search(self) -> bool:
        """Whether to try first to prove a pilot's design best, which would make the full search needless."""
        return self._stages == BUDGET.listed and not self._instance.problem.require

    @property
    def can_go_on(self) -> bool:
        """Whether more time is likely to lower the ceiling."""
        return bool(self._tree and not self._tree.is_finished)

    @property
    def ceiling(self) -> float:
        """A score that no design exceeds. Infinite if none is known."""
        return min(self._ceiling, self._tree.ceiling if self._tree else math.inf)

    def proves(self, found: Found) -> bool:
        return self.ceiling - found.score <= PROOF_GAP

    def _tree_with(self, best: Found, tiling: Tiling) -> BranchAndBound:
        self._tree = self._tree or BranchAndBound(self._instance, tiling, best)
        self._tree.offer(best)
        return self._tree

    def attempt(self, best: Found) -> Found:
        """Spend what is left of the default work, as long as it promises to pay. Returns the best design known."""
        if not self._stages or self._tiling is None:
            return best
        tree = self._tree_with(best, self._tiling)
        tiled = self._tiling.points is None
        for work, promising in self._stages[self._stage :]:
            if self._stage and (tree.gap > promising or (tiled and tree.gap < BUDGET.near_enough)):
                break
            tree.grow(work * math.sqrt(self._effort), self._stopped)
            self._stage += 1
        return tree.best if tree.best.beats(best) else best

    def bound_whole_region(self, best: Found) -> None:
        """Bound by the relaxation over the whole region, unless the tree is likely to have done better."""
        tree = self._tree
        if tree and self._tiling:
            branches_on_points = self._tiling.points is not None and tree.has_branched
            if branches_on_points or not tree.gap > BUDGET.wide:
                return
        ceiling = score_ceiling(self._instance, best.runs, self._stopped, best.score)
        self._ceiling = math.inf if ceiling is None else ceiling

    def persist(self, best: Found, seconds: float, report: Callable[[float, Found], None]) -> Found:
        """Go on for this long, or until no more can be proved. `report` gets the share of the time, and the best."""
        if self._tiling is None or self.proves(best):
            return best
        tree = self._tree_with(best, self._tiling)
        began = time.monotonic()

        def ended() -> bool:
            return time.monotonic() - began >= seconds or self._stopped()

        while not tree.is_finished and not ended():
            tree.grow(BUDGET.between_reports, ended, punctual=False)
            report(min((time.monotonic() - began) / seconds, 1), tree.best)
        return tree.best
