"""What money buys: the designs found for one problem under any budget, and the searches that add to them."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixdesign.design.scores import POOR_AVERAGE_VARIANCE
from mixdesign.design.supply import affords, cost_of, lots_needed, with_most_runs
from mixdesign.planning.buying.orders import large_packs, likely_orders, sold_loose, with_order
from mixdesign.problem import limits
from mixdesign.region.arrays import Ints
from mixdesign.search.auto import PILOT, short_search
from mixdesign.search.descent.descend import Found
from mixdesign.search.instance import Instance
from mixdesign.search.twins import TIDY_LOSS
from mixdesign.search.workers import Workers

NOTICEABLE = 0.005  # the gain in efficiency that a whole purchase must bring; a part of it, in proportion
USABLE = 0.99 * POOR_AVERAGE_VARIANCE


class Shopping(NamedTuple):
    """Searches are given as shares of a full one."""

    short: float = 0.06
    long: float = 0.25
    # Each search of a bisection, and the share of the cost that it ends at.
    roughly: tuple[float, float] = (PILOT, 0.02)
    closely: tuple[float, float] = (0.015, 0.002)
    most_tries: int = 12  # in a bisection
    per_item: float = 0.0005  # the gain that each item on a list must bring


SHOPPING = Shopping()


def usual_scatter(instance: Instance) -> float:
    """By how much the efficiency of full searches differs from seed to seed, at least as far as anyone would notice."""
    return NOTICEABLE if instance.listed or len(instance.space.terms) <= 15 else 2 * NOTICEABLE


class Plan(NamedTuple):
    found: Found
    cost: float
    bought: tuple[int, ...]  # the ingredients of which it needs more


Gap = Callable[[Plan], float]  # at least 0 where a goal is met; about the logarithm of an efficiency


class PurchaseSearch:
    def __init__(
        self,
        instance: Instance,
        workers: Workers,
        seed: int,
        effort: float,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self.instance, self.workers, self._seed, self._effort = instance, workers, seed, effort
        self._progress = progress or (lambda _: None)
        self.plans: list[Plan] = []
        self._hints: list[Ints] = []
        self._searches, self._work = 0, 0.0
        self._orders_tried: dict[tuple[object, ...], float] = {}

    def search(self, instance: Instance, share: float, near: float = math.inf) -> Plan | None:
        """Search a variant of the problem, from its best design so far and from those that cost about `near`."""
        dearer = min((plan for plan in self.plans if plan.cost > near), key=lambda plan: plan.cost, default=None)
        warm = [plan.found.runs for plan in (self.best_for(instance), dearer) if plan]
        self._run(instance, share, [runs for runs in warm if len(runs) <= 2 * instance.supply.max_runs] + self._hints)
        return self.best_for(instance)

    def afresh(self, instance: Instance, share: float, seed: int | None = None) -> float:
        """From no earlier design, since heating one seldom leads to another pattern of runs. Returns the score."""
        found = self._run(instance, share, [], seed)
        return found.score if found else -math.inf

    def settle_today(self) -> Plan | None:
        """The best design without a purchase: by the very search that `solve` makes, unless two short ones agree."""
        first, second = (self.afresh(self.instance, SHOPPING.short) for _ in range(2))
        if not math.isclose(first, second, abs_tol=NOTICEABLE / 10):
            self.afresh(self.instance, 1.0, self._seed)
        return self.best_for(self.instance)

    def retry_today(self) -> Plan | None:
        """From the pattern of a design that needs a purchase."""
        return self.search(self.instance, SHOPPING.short / 2, near=0)

    def _run(self, instance: Instance, share: float, warm: list[Ints], seed: int | None = None) -> Found | None:
        if self.workers.stopped() and self.plans:
            return None
        self._searches, self._work = self._searches + 1, self._work + max(share, 0.01)
        seed = (self._seed + 7919 * self._searches) % 2**63 if seed is None else seed
        if found := short_search(instance, self.workers, seed, share * self._effort, warm):
            supply, used = self.instance.supply, self.instance.lattice.used(found.runs)
            bought = tuple(np.flatnonzero(lots_needed(supply, used)).tolist())
            self.plans.append(Plan(found, float(cost_of(supply, used)) + supply.overhead, bought))
        self._progress(1 - math.exp(-self._work))  # the number of searches is not known beforehand
        return found

    def best_for(self, instance: Instance) -> Plan | None:
        """The best design so far that fits, and among equals the cheapest."""
        fitting = (plan for plan in self.plans if affords(instance.supply, plan.found.runs))
        return max(fitting, key=lambda plan: (round(plan.found.score, 9), -plan.cost), default=None)

    def funded(self, budget: float, most_runs: int = limits.MAX_RUNS, without: Collection[int] = ()) -> Instance:
        instance = self.instance.with_budget(budget)
        limit = instance.supply.limit.copy()
        limit[list(without)] = self.instance.supply.limit[list(without)]
        supply = instance.supply._replace(limit=limit, max_runs=min(instance.supply.max_runs, most_runs))
        return replace(instance, supply=with_most_runs(supply, instance.lattice) if without else supply)

    def spend(
        self, budget: float, share: float, most_runs: int = limits.MAX_RUNS, without: Collection[int] = ()
    ) -> Plan | None:
        """The best design for this money."""
        funded = self.funded(budget, most_runs, without)
        if budget == math.inf or not len(large_packs(funded)):
            return self.search(funded, share, budget)
        self.search(funded, share / 2, budget)
        ideal = self.search(sold_loose(funded), min(share, 0.01), budget)
        wanted = funded.lattice.used(ideal.found.runs) if ideal else funded.supply.limit
        count = 3 if share <= PILOT else math.ceil(30 * math.sqrt(share * self._effort))
        fixed = {order: with_order(funded, order) for order in likely_orders(funded, wanted, count)}

        def score(order: tuple[int, ...], share: float) -> float:
            supply = fixed[order].supply
            key = (order, supply.budget, supply.max_runs, *without)
            if self._orders_tried.get(key, 0) < share:
                self._orders_tried[key] = share
                self.search(fixed[order], share, budget)
            best = self.best_for(fixed[order])
            return best.found.score if best else -math.inf

        for order in sorted(fixed, key=lambda order: -score(order, PILOT))[: 1 + count // 8]:
            score(order, share / 2)
        return self.best_for(funded)

    def usable(self, plan: Plan) -> float:
        """The gap to a design with new runs whose predictions are not poor."""
        variance = self.instance.design(plan.found.runs).average_variance
        return math.log(USABLE / variance) if len(plan.found.runs) + len(self.instance.included) else -math.inf

    def unlimited(self, gap: Gap) -> Plan | None:
        """With any money, ever more runs until the goal is met. Else the best that more runs can do."""
        runs = max(self.instance.supply.max_runs, 2 * len(self.instance.space.primary), 2 * self.instance.fewest_runs)
        while (plan := self.spend(math.inf, PILOT, runs)) and gap(plan) < 0 and len(plan.found.runs) >= runs:
            if runs >= limits.MAX_RUNS or self.workers.stopped():
                return plan
            runs = min(math.ceil(runs * math.exp(min(-gap(plan), 2) + 0.15)), limits.MAX_RUNS)
        return plan if plan and gap(plan) >= 0 else self.spend(math.inf, 4 * SHOPPING.short, runs)

    def cheapest(self, gap: Gap, stages: int = 4) -> Plan | None:
        """Bring down the cost of meeting a goal that some design so far meets: first roughly, then closely.

        Short searches find the least cost for a pattern of runs. Before the last stages a long one seeks a better one.
        """
        gap = _remembered(gap)
        plan = self._bisect(gap, *SHOPPING.roughly)
        for stage in range(1, stages):
            if stage > 1 and plan and plan.cost:
                budget, most = 0.995 * plan.cost, 2 * len(plan.found.runs) + 1
                if stage == 2:
                    self.afresh(self.funded(budget, most), SHOPPING.long)
                self.spend(budget, SHOPPING.short if stage == 2 else SHOPPING.long, most)
            plan = self._bisect(gap, *SHOPPING.closely)
        return plan

    def _bisect(self, gap: Gap, share: float, precision: float) -> Plan | None:
        def best() -> Plan | None:
            meeting = (plan for plan in self.plans if gap(plan) >= 0)
            return min(meeting, key=lambda plan: (round(plan.cost, 9), -plan.found.score), default=None)

        # A budget that was too small, and its gap. A closer look may succeed where a rough one did not.
        failed = (0.0, -math.inf) if (share, precision) == SHOPPING.roughly else None
        stride, levels = 0.0, set[float]()
        for _ in range(SHOPPING.most_tries):
            if (plan := best()) is None or not plan.cost or self.workers.stopped():
                return plan
            grain, failed = precision * plan.cost, failed if failed and failed[0] < plan.cost else None
            if failed and plan.cost - failed[0] <= 1.01 * grain:
                break
            stride = max(3 * stride, grain)
            budget = _between(*failed, plan.cost, gap(plan), grain) if failed else max(plan.cost - stride, 0)
            tried = self.spend(budget, share, 2 * len(plan.found.runs) + 1)
            if best() is plan:
                # On a flat stair there is no slope to follow.
                level = gap(tried) if tried else -math.inf
                failed = (budget, -math.inf if level in levels else level)
                levels.add(level)
        return best()

    def worthwhile(self, budget: float, share: float, most_runs: int = limits.MAX_RUNS) -> Plan | None:
        """The best design for this money, less any spending whose gain nobody would notice."""
        funded = self.funded(budget, most_runs)
        if (top := self.best_for(funded)) is None or not top.bought:
            return top
        rate = NOTICEABLE / (top.cost or 1)

        def merit(plan: Plan) -> float:
            return plan.found.score - rate * plan.cost - SHOPPING.per_item * len(plan.bought)

        def chosen() -> Plan:
            fitting = [plan for plan in self.plans if affords(funded.supply, plan.found.runs)]
            floor = max(plan.found.score for plan in fitting) - NOTICEABLE
            return max((plan for plan in fitting if plan.found.score > floor), key=merit)

        self.spend(0.97 * top.cost, share, most_runs)
        if (cheaper := chosen()).cost < 0.98 * top.cost:
            self.cheapest(
                lambda plan: plan.found.score - top.found.score + rate * (top.cost - plan.cost) + 1e-9,
                1 if share <= PILOT else 3,
            )
            self.cheapest(lambda plan: plan.found.score - cheaper.found.score + 1e-9, 1)
        dropped: list[int] = []
        for item in self._minor_items(chosen()):
            if item in (plan := chosen()).bought:
                self.spend(min(budget, plan.cost), share, most_runs, [*dropped, item, *self._not_bought(plan)])
                dropped += [item] if item not in chosen().bought else []
        # Equally good designs often differ in cost by very little: a coarse lattice has mirror images.
        for _ in range(SHOPPING.most_tries if self.instance.listed and share > PILOT else 0):
            plan = chosen()
            self.spend(plan.cost * (1 - 1e-6), 3 * share, most_runs)
            if chosen().cost >= plan.cost:
                break
        free = max(
            (plan for plan in self.plans if not plan.bought and affords(funded.supply, plan.found.runs)),
            key=merit,
            default=None,
        )
        return free if free and chosen().found.score < free.found.score + usual_scatter(self.instance) else chosen()

    def tidied(self, plan: Plan, gap: Gap | None = None) -> Plan:
        """Without twins: for no more money, or where that misses a goal, for a little more."""
        if not self.instance.twins(plan.found.runs):
            return plan
        tidy = PurchaseSearch(replace(self.instance, tidy=True), self.workers, self._seed, self._effort)
        tidy._hints = [plan.found.runs]
        for more in (0, 0.003, 0.01, 0.02) if gap else (0, 0):
            funded = tidy.funded(plan.cost * (1 + more), len(plan.found.runs) + 1, self._not_bought(plan))
            found = tidy.search(funded, SHOPPING.short)
            if found and (gap(found) >= 0 if gap else found.found.score >= plan.found.score - TIDY_LOSS):
                return found
        return plan

    def _not_bought(self, plan: Plan) -> list[int]:
        return [item for item in range(len(self.instance.supply.limit)) if item not in plan.bought]

    def _minor_items(self, plan: Plan) -> list[int]:
        """What the plan buys that adds under a twentieth to the amount used, the least first."""
        used = self.instance.lattice.used(plan.found.runs)
        shares = {item: 1 - self.instance.supply.owned[item] / max(used[item], 1) for item in plan.bought}
        return sorted((item for item, share in shares.items() if share < 0.05), key=shares.__getitem__)


def _remembered(gap: Gap) -> Gap:
    known: dict[int, float] = {}
    return lambda plan: known[id(plan)] if id(plan) in known else known.setdefault(id(plan), gap(plan))


def _between(low: float, low_gap: float, high: float, high_gap: float, grain: float) -> float:
    """The budget at which the gap would close, if efficiency rose in a straight line."""
    short, over = 1 - math.exp(low_gap), math.exp(min(high_gap, 3)) - 1
    share = short / (short + over) if 0 < short < 1 else 0.5
    return min(low + (high - low) * min(max(share, 0.1), 0.9), high - grain)
