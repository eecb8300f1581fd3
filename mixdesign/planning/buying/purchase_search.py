"""Search one problem under varying budgets: for the best design that a sum buys, or the cheapest that meets a goal."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from mixdesign.design.scores import POOR_AVERAGE_VARIANCE
from mixdesign.design.supply import cost_of, lots_needed, with_most_runs
from mixdesign.planning.buying.orders import large_packs, likely_orders, sold_loose, with_order
from mixdesign.planning.design_pool import DesignPool, PooledDesign
from mixdesign.problem import limits
from mixdesign.search.auto import PILOT
from mixdesign.search.descent.descend import Found
from mixdesign.search.instance import Instance
from mixdesign.search.twins import TIDY_LOSS
from mixdesign.search.workers import Workers

NOTICEABLE = 0.005  # the gain in efficiency that a whole purchase must bring; a part of it, in proportion
USABLE = 0.99 * POOR_AVERAGE_VARIANCE


class Bisection(NamedTuple):
    share: float  # of a full search, for each budget that is tried
    precision: float  # it ends when the cost is known to this share


class PurchaseTuning(NamedTuple):
    short: float = 0.06  # shares of a full search
    long: float = 0.25
    rough: Bisection = Bisection(PILOT, 0.02)
    fine: Bisection = Bisection(0.015, 0.002)
    most_tries: int = 12  # in a bisection
    per_item: float = 0.0005  # the gain that each ingredient bought must bring


PURCHASE_TUNING = PurchaseTuning()


def usual_scatter(instance: Instance) -> float:
    """By how much the efficiency of full searches differs from seed to seed, at least as far as anyone would notice."""
    return NOTICEABLE if instance.listed or len(instance.space.terms) <= 15 else 2 * NOTICEABLE


@dataclass(frozen=True, eq=False)
class PricedDesign(PooledDesign):
    cost: float
    bought: tuple[int, ...]  # the ingredients of which it needs more


Gap = Callable[[PricedDesign], float]  # at least 0 where a goal is met; about the logarithm of an efficiency


class PurchaseSearch:
    """`instance` has today's stock and no money. `warm_start` seeds every search but those made afresh."""

    def __init__(
        self,
        instance: Instance,
        workers: Workers,
        seed: int,
        effort: float,
        progress: Callable[[float], None] | None = None,
        warm_start: PricedDesign | None = None,
    ) -> None:
        self.instance = instance
        self.workers = workers
        self.pool = DesignPool[PricedDesign](seed, effort)
        self._progress = progress or (lambda _: None)
        self._warm_start = warm_start
        self._searches = 0
        self._work = 0.0
        self._orders_tried: dict[tuple[object, ...], float] = {}  # the largest share that each has had

    def improve(self, instance: Instance, share: float, near: float = math.inf) -> PricedDesign | None:
        """Search a variant of the problem, from its best design so far and from the cheapest that costs over `near`."""
        dearer = [design for design in self.pool if design.cost > near]
        related = [self.pool.best_for(instance), min(dearer, key=lambda design: design.cost, default=None)]
        starts = [design for design in related if design and len(design.runs) <= 2 * instance.supply.max_runs]
        if self._warm_start:
            starts.append(self._warm_start)
        self._run(instance, share, starts)
        return self.pool.best_for(instance)

    def afresh(self, instance: Instance, share: float) -> float:
        """Search with no warm start, since reheating seldom leads to another pattern of runs. Returns the score."""
        found = self._run(instance, share, [])
        return found.score if found else -math.inf

    def settle_today(self) -> PricedDesign | None:
        """The best design without a purchase: by the same search that `solve` makes, unless two short ones agree."""
        first = self.afresh(self.instance, PURCHASE_TUNING.short)
        second = self.afresh(self.instance, PURCHASE_TUNING.short)
        if not math.isclose(first, second, abs_tol=NOTICEABLE / 10):
            self._run(self.instance, 1.0, [], seed_of_solve=True)
        return self.pool.best_for(self.instance)

    def retry_today(self) -> PricedDesign | None:
        """Search today's stock again, from a design that needs a purchase."""
        return self.improve(self.instance, PURCHASE_TUNING.short / 2, near=0)

    def _run(
        self, instance: Instance, share: float, starts: list[PricedDesign], *, seed_of_solve: bool = False
    ) -> Found | None:
        if self.workers.stopped() and len(self.pool):
            return None
        self._searches += 1
        self._work += max(share, 0.01)
        settings = self.pool.settings(share, starts, number=0 if seed_of_solve else self._searches)
        if found := settings.run(instance, self.workers):
            self.pool.add(self._priced(found))
        self._progress(1 - math.exp(-self._work))  # the number of searches is not known beforehand
        return found

    def _priced(self, found: Found) -> PricedDesign:
        supply = self.instance.supply
        used = self.instance.lattice.used(found.runs)
        cost = float(cost_of(supply, used)) + supply.overhead
        bought = tuple(np.flatnonzero(lots_needed(supply, used)).tolist())
        return PricedDesign(found, self.instance, order=(cost,), cost=cost, bought=bought)

    def funded(self, budget: float, most_runs: int = limits.MAX_RUNS, without: Collection[int] = ()) -> Instance:
        """The variant with this budget, in which the ingredients `without` cannot be bought."""
        instance = self.instance.with_budget(budget)
        limit = instance.supply.limit.copy()
        limit[list(without)] = self.instance.supply.limit[list(without)]
        supply = instance.supply._replace(limit=limit, max_runs=min(instance.supply.max_runs, most_runs))
        return replace(instance, supply=with_most_runs(supply, instance.lattice) if without else supply)

    def spend(
        self, budget: float, share: float, most_runs: int = limits.MAX_RUNS, without: Collection[int] = ()
    ) -> PricedDesign | None:
        """The best design for this money."""
        funded = self.funded(budget, most_runs, without)
        if budget == math.inf or not len(large_packs(funded)):
            return self.improve(funded, share, budget)
        self.improve(funded, share / 2, budget)
        self._try_orders(funded, budget, share, without)
        return self.pool.best_for(funded)

    def _try_orders(self, funded: Instance, budget: float, share: float, without: Collection[int]) -> None:
        """Search the likely orders of large packs briefly, and the best of them at length."""
        ideal = self.improve(sold_loose(funded), min(share, 0.01), budget)
        wanted = funded.lattice.used(ideal.runs) if ideal else funded.supply.limit
        count = 3 if share <= PILOT else math.ceil(30 * math.sqrt(share * self.pool.effort))
        fixed = {order: with_order(funded, order) for order in likely_orders(funded, wanted, count)}

        def try_order(order: tuple[int, ...], share: float) -> float:
            supply = fixed[order].supply
            key = (order, supply.budget, supply.max_runs, *without)
            if self._orders_tried.get(key, 0) < share:
                self._orders_tried[key] = share
                self.improve(fixed[order], share, budget)
            best = self.pool.best_for(fixed[order])
            return best.score if best else -math.inf

        scores = {order: try_order(order, PILOT) for order in fixed}
        for order in sorted(fixed, key=lambda order: -scores[order])[: 1 + count // 8]:
            try_order(order, share / 2)

    def gap_to_usable(self, design: PricedDesign) -> float:
        """A usable design has new runs, and predictions that are not poor."""
        variance = self.instance.design(design.runs).average_variance
        return math.log(USABLE / variance) if len(design.runs) + len(self.instance.included) else -math.inf

    def reach_at_any_cost(self, gap: Gap) -> PricedDesign | None:
        """Allow ever more runs until the goal is met. Failing that, return the best that more runs can do."""
        runs = max(self.instance.supply.max_runs, 2 * len(self.instance.space.primary), 2 * self.instance.fewest_runs)
        while design := self.spend(math.inf, PILOT, runs):
            missing = -gap(design)
            if missing <= 0:
                return design
            if len(design.runs) < runs:  # the cap is not what holds it back
                break
            if runs >= limits.MAX_RUNS or self.workers.stopped():
                return design
            runs = min(math.ceil(runs * math.exp(min(missing, 2) + 0.15)), limits.MAX_RUNS)
        return self.spend(math.inf, 4 * PURCHASE_TUNING.short, runs)

    def cheapest(self, gap: Gap, stages: int = 4) -> PricedDesign | None:
        """Bring down the cost of meeting a goal that some design so far meets: first roughly, then closely.

        Short searches find the least cost for a pattern of runs. Before the last stages a long one seeks a better one.
        """
        gap = cache(gap)
        design = self._bisect(gap, PURCHASE_TUNING.rough)
        for stage in range(1, stages):
            if stage > 1 and design and design.cost:
                budget = 0.995 * design.cost
                most_runs = 2 * len(design.runs) + 1
                if stage == 2:
                    self.afresh(self.funded(budget, most_runs), PURCHASE_TUNING.long)
                    self.spend(budget, PURCHASE_TUNING.short, most_runs)
                else:
                    self.spend(budget, PURCHASE_TUNING.long, most_runs)
            design = self._bisect(gap, PURCHASE_TUNING.fine)
        return design

    def _cheapest_so_far(self, gap: Gap) -> PricedDesign | None:
        meeting = (design for design in self.pool if gap(design) >= 0)
        return min(meeting, key=lambda design: (round(design.cost, 9), -design.score), default=None)

    def _bisect(self, gap: Gap, bisection: Bisection) -> PricedDesign | None:
        # A budget that was too small, and its gap. A fine bisection may succeed where a rough one did not.
        failed = (0.0, -math.inf) if bisection == PURCHASE_TUNING.rough else None
        stride = 0.0
        gaps_seen: set[float] = set()
        for _ in range(PURCHASE_TUNING.most_tries):
            design = self._cheapest_so_far(gap)
            if design is None or not design.cost or self.workers.stopped():
                return design
            tolerance = bisection.precision * design.cost
            if failed and failed[0] >= design.cost:
                failed = None
            if failed and design.cost - failed[0] <= 1.01 * tolerance:
                break
            stride = max(3 * stride, tolerance)
            budget = _between(*failed, design.cost, gap(design), tolerance) if failed else max(design.cost - stride, 0)
            tried = self.spend(budget, bisection.share, 2 * len(design.runs) + 1)
            if self._cheapest_so_far(gap) is design:
                # Where two budgets give the same gap, there is no slope to interpolate along.
                tried_gap = gap(tried) if tried else -math.inf
                failed = (budget, -math.inf if tried_gap in gaps_seen else tried_gap)
                gaps_seen.add(tried_gap)
        return self._cheapest_so_far(gap)

    def worthwhile(self, budget: float, share: float, most_runs: int = limits.MAX_RUNS) -> PricedDesign | None:
        """The best design for this money, less any spending whose gain nobody would notice."""
        funded = self.funded(budget, most_runs)
        top = self.pool.best_for(funded)
        if top is None or not top.bought:
            return top
        rate = NOTICEABLE / (top.cost or 1)

        def net_score(design: PricedDesign) -> float:
            return design.score - rate * design.cost - PURCHASE_TUNING.per_item * len(design.bought)

        def chosen() -> PricedDesign:
            fitting = self.pool.fitting(funded)
            floor = max(design.score for design in fitting) - NOTICEABLE
            return max((design for design in fitting if design.score > floor), key=net_score)

        self.spend(0.97 * top.cost, share, most_runs)
        cheaper = chosen()
        if cheaper.cost < 0.98 * top.cost:
            stages = 1 if share <= PILOT else 3
            self.cheapest(lambda design: design.score - top.score + rate * (top.cost - design.cost) + 1e-9, stages)
            self.cheapest(lambda design: design.score - cheaper.score + 1e-9, 1)
        self._drop_minor_items(chosen, budget, share, most_runs)
        if self.instance.listed and share > PILOT:
            self._undercut(chosen, share, most_runs)
        free = max((design for design in self.pool.fitting(funded) if not design.bought), key=net_score, default=None)
        if free and chosen().score < free.score + usual_scatter(self.instance):
            return free
        return chosen()

    def _drop_minor_items(
        self, chosen: Callable[[], PricedDesign], budget: float, share: float, most_runs: int
    ) -> None:
        """Try to do without each ingredient of which the chosen design buys very little."""
        dropped: list[int] = []
        for item in self._minor_items(chosen()):
            design = chosen()
            if item in design.bought:
                self.spend(min(budget, design.cost), share, most_runs, [*dropped, item, *self._not_bought(design)])
                if item not in chosen().bought:
                    dropped.append(item)

    def _undercut(self, chosen: Callable[[], PricedDesign], share: float, most_runs: int) -> None:
        """Seek as good a design for slightly less. On a coarse lattice a mirror image of the chosen one often is."""
        for _ in range(PURCHASE_TUNING.most_tries):
            cost = chosen().cost
            self.spend(cost * (1 - 1e-6), 3 * share, most_runs)
            if chosen().cost >= cost:
                break

    def tidied(self, design: PricedDesign, gap: Gap | None = None) -> PricedDesign:
        """Without twins: for no more money, or where that misses a goal, for a little more."""
        if not self.instance.twins(design.runs):
            return design

        def will_do(tidy: PricedDesign) -> bool:
            return gap(tidy) >= 0 if gap else tidy.score >= design.score - TIDY_LOSS

        instance = replace(self.instance, tidy=True)
        search = PurchaseSearch(instance, self.workers, self.pool.seed, self.pool.effort, warm_start=design)
        surcharges = (0, 0.003, 0.01, 0.02) if gap else (0, 0)
        for surcharge in surcharges:
            funded = search.funded(design.cost * (1 + surcharge), len(design.runs) + 1, self._not_bought(design))
            tidy = search.improve(funded, PURCHASE_TUNING.short)
            if tidy and will_do(tidy):
                return tidy
        return design

    def _not_bought(self, design: PricedDesign) -> list[int]:
        return [item for item in range(len(self.instance.supply.limit)) if item not in design.bought]

    def _minor_items(self, design: PricedDesign) -> list[int]:
        """What the design buys that adds under a twentieth to the amount used, the least first."""
        used = self.instance.lattice.used(design.runs)
        shares = {item: 1 - self.instance.supply.owned[item] / max(used[item], 1) for item in design.bought}
        return sorted((item for item, share in shares.items() if share < 0.05), key=lambda item: shares[item])


def _between(low: float, low_gap: float, high: float, high_gap: float, tolerance: float) -> float:
    """The budget at which the gap would close, if efficiency rose in a straight line."""
    short = 1 - math.exp(low_gap)
    over = math.exp(min(high_gap, 3)) - 1
    share = short / (short + over) if 0 < short < 1 else 0.5
    return min(low + (high - low) * min(max(share, 0.1), 0.9), high - tolerance)
