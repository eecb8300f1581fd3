"""Batches of next runs for more stock than there is, each valued by what it should do for the best blend."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.next_runs.campaign import Campaign
from mixdesign.analysis.next_runs.knowledge_gradient import Screening
from mixdesign.analysis.optimising.confirmation import CONFIRMATION_RUNS
from mixdesign.analysis.optimising.trust_region import TrustRegion
from mixdesign.design.result import Result
from mixdesign.design.supply import UNLIMITED, Supply, cost_of, lots_needed
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import distinct

# These are on the scale of `ExpectedGain.scores`: the chance of passing, and from the required chance on, desirability.
NOTICEABLE = 0.005
WORTH_OF_CONFIRMING = 0.02
NEARLY_THE_BEST = 0.1  # a blend that is further behind is not worth keeping stock for
STANDARD_ERRORS = 2  # by which one batch must beat another
DRAWS = 1600
LEAN_SHARE = 3  # a short stock gets candidates of its own: one for so many of the others
LIKELY_ADVICE = 10  # so many of the best blends show how much of each ingredient a confirmation may take
MOST_LEFT_OUT = 3  # purchases that are tried without


class ValuedBatch(NamedTuple):
    """Amounts are in steps."""

    points: Ints
    reserve: Ints  # for confirming the best blend; all 0 if there is too little for that
    gain: float
    error: float  # the standard error of the gain

    @property
    def needs(self) -> Ints:
        return np.asarray(self.points[:, : len(self.reserve)].sum(0) + self.reserve)

    @property
    def can_confirm(self) -> bool:
        return bool(self.reserve.any())

    @property
    def value(self) -> float:
        return self.gain + WORTH_OF_CONFIRMING if self.can_confirm else self.gain

    def beats(self, other: "ValuedBatch") -> bool:
        """By more than the noise of the draws, and by enough to notice. A confirmation is no matter of noise."""
        if self.can_confirm != other.can_confirm:
            return self.value > other.value
        return self.gain - other.gain > max(NOTICEABLE, STANDARD_ERRORS * math.hypot(self.error, other.error))


class StockSearch:
    """Plans for any stock between `today` and `most`. All batches are judged among the same blends."""

    def __init__(
        self, campaign: Campaign, today: Supply, most: Supply, count: int, proceed: Callable[[], bool]
    ) -> None:
        self._campaign, self._proceed, self._size = campaign, proceed, len(today.limit)
        # The best blend is sought whatever the stock, so a poor ingredient must not shine for being the only one.
        unlimited = most._replace(limit=np.full(self._size, UNLIMITED), max_runs=1)
        survey = campaign.shortlist_within(unlimited, count)
        self._scope = survey[0] if survey else None
        self._shortlist = survey[1] if survey else None
        if self._scope and self._shortlist:
            for supply in self._too_lean(self._scope, today, most):
                lean = campaign.shortlist_within(supply, count // LEAN_SHARE)
                if lean and np.array_equal(lean[0].lattice.ladders, self._scope.lattice.ladders):
                    self._shortlist = self._shortlist.with_candidates_of(lean[1])
            self._planner = campaign.planner(self._scope, self._shortlist, most.limit, lambda _: proceed())
        self._reserves = self._likely_confirmations()
        self._valued: dict[bytes, tuple[float, float]] = {}

    def _too_lean(self, scope: TrustRegion, today: Supply, most: Supply) -> list[Supply]:
        """Those that few of the best candidates may fit, and that get some of their own."""
        richest = scope.lattice.upper
        supplies = [today] if (today.limit < (most.max_runs + CONFIRMATION_RUNS) * richest).any() else []
        if (most.limit < richest).any() and (most.limit > today.limit).any():
            supplies.append(most)
        return supplies

    def _likely_confirmations(self) -> list[Ints]:
        """What confirming would take, for each set of ingredients that the best blend may have. The best come first."""
        if not (self._scope and self._shortlist) or not len(options := self._shortlist.options):
            return []
        screening = Screening.of(self._campaign.goals, options)
        utility = screening.utility + 1e-6 * screening.nearness
        by_ingredients: dict[bytes, list[Floats]] = {}
        for at in np.argsort(-utility, kind="stable"):
            if utility[at] >= utility.max() - NEARLY_THE_BEST:
                blend = options[at, : self._size]
                by_ingredients.setdefault((blend > 0).tobytes(), []).append(blend)
        steps = CONFIRMATION_RUNS * self._scope.lattice.divisions
        return [np.round(steps * np.max(x[:LIKELY_ADVICE], axis=0)).astype(np.int64) for x in by_ingredients.values()]

    def best_for(self, supply: Supply) -> ValuedBatch:
        """With stock kept back for the confirmation, unless the runs that this costs are worth more."""
        nothing = np.zeros(self._size, np.int64)
        reserve = next((x for x in self._reserves if _fits(supply, x, nothing)), nothing)
        batch = self._planned(supply, reserve)
        if reserve.any() and len(batch.points) < supply.max_runs:
            return max(batch, self._planned(supply, nothing), key=lambda each: each.value)
        return batch

    def _planned(self, supply: Supply, reserve: Ints) -> ValuedBatch:
        points = self._campaign.no_points
        if self._shortlist is not None and supply.max_runs > 0:
            spending = partial(_share_of_budget, supply, reserve) if 0 < supply.budget < math.inf else None
            planner = replace(self._planner, stock=supply.limit - reserve, spending=spending)
            points = planner.plan(self._shortlist.candidates, supply.max_runs)
        return ValuedBatch(points, reserve, *self._gain_of(points))

    def _gain_of(self, points: Ints) -> tuple[float, float]:
        if self._shortlist is None or not len(points):
            return 0.0, 0.0
        if (key := distinct(points).tobytes()) not in self._valued:
            scores = self._campaign.expected_gain(self._shortlist, self._rows(points), DRAWS, other_draws=True).scores
            self._valued[key] = float(scores.mean()), float(scores.std() / math.sqrt(len(scores)))
        return self._valued[key]

    def _rows(self, points: Ints) -> Floats:
        return self._campaign.rows_of(self._scope, points)

    def best_purchase(self, supply: Supply) -> ValuedBatch:
        """Without any purchase that the batch can do without. The dearest is tried first."""
        best = batch = self.best_for(supply)
        tried = self._always_needed(supply, len(best.points))
        for _ in range(MOST_LEFT_OUT):
            spent = np.where(tried, 0, lots_needed(supply, batch.needs) * np.maximum(supply.prices, 1e-12))
            if not spent.any() or not self._proceed():
                break
            tried[dearest := int(spent.argmax())] = True
            without = _without_buying(supply, [dearest])
            other = self.best_for(without)
            if not best.beats(other):
                batch, supply = other, without
        return batch

    def _always_needed(self, supply: Supply, runs: int) -> np.ndarray:
        """The ingredients of which no choice of so many runs could do with what is there."""
        if self._shortlist is None:
            return np.zeros(self._size, bool)
        return np.asarray(runs * self._shortlist.candidates[:, : self._size].min(0) > supply.owned)

    def result(self, batch: ValuedBatch, stock: dict[str, float], remarks: list[str]) -> Result:
        """Its expected gain is from other draws than those by which it was chosen."""
        return self._campaign.result(self._rows(batch.points), remarks, self._shortlist, stock, DRAWS)


def _without_buying(supply: Supply, ingredients: Iterable[int]) -> Supply:
    limit, chosen = supply.limit.copy(), list(ingredients)
    limit[chosen] = np.floor(supply.owned[chosen])
    return supply._replace(limit=limit)


def _share_of_budget(supply: Supply, reserve: Ints, used: Ints) -> Floats:
    """The confirmation's ingredients are paid from the budget too, but the work of its runs is not."""
    return (cost_of(supply, used + reserve) - supply.handling * reserve.sum()) / supply.budget


def _fits(supply: Supply, reserve: Ints, used: Ints) -> np.ndarray:
    costs = cost_of(supply, used + reserve) - supply.handling * reserve.sum()
    return np.asarray((used + reserve <= supply.limit).all(-1) & (costs <= supply.budget + 1e-9))
