"""Plans batches of next runs for different stocks, and values each by what it should do for the best blend."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.next_runs.campaign import Campaign
from mixdesign.analysis.next_runs.screening import Screening
from mixdesign.analysis.next_runs.shortlist import Shortlist
from mixdesign.analysis.optimising.confirmation import CONFIRMATION_RUNS
from mixdesign.analysis.optimising.trust_region import TrustRegion
from mixdesign.design.result import Result
from mixdesign.design.supply import UNLIMITED, Supply, cost_of, lots_needed
from mixdesign.region.arrays import Bools, Floats, Ints
from mixdesign.region.lattice import distinct

# These are on the scale of `ExpectedGain.scores`: the chance of passing, and from the required chance on, desirability.
NOTICEABLE = 0.005
VALUE_OF_CONFIRMING = 0.02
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
        return self.gain + VALUE_OF_CONFIRMING if self.can_confirm else self.gain

    def beats(self, other: "ValuedBatch") -> bool:
        """Whether it gains noticeably more, beyond the noise of the draws. Being able to confirm counts for sure."""
        if self.can_confirm != other.can_confirm:
            return self.value > other.value
        return self.gain - other.gain > max(NOTICEABLE, STANDARD_ERRORS * math.hypot(self.error, other.error))


class StockSearch:
    """Plans for any stock between `today` and `most`. All batches are judged among the same blends."""

    def __init__(
        self, campaign: Campaign, today: Supply, most: Supply, count: int, proceed: Callable[[], bool]
    ) -> None:
        self._campaign = campaign
        self._proceed = proceed
        self._size = len(today.limit)
        # The options ignore the stock, or a poor ingredient would look good for being the only one there.
        unlimited = most._replace(limit=np.full(self._size, UNLIMITED), max_runs=1)
        self._trust_region: TrustRegion | None = None
        self._shortlist: Shortlist | None = None
        if shortlisted := campaign.shortlist_within(unlimited, count):
            self._trust_region, self._shortlist = shortlisted
            for supply in self._short_supplies(self._trust_region, today, most):
                lean = campaign.shortlist_within(supply, count // LEAN_SHARE)
                if lean is None:
                    continue
                lean_region, lean_shortlist = lean
                if np.array_equal(lean_region.lattice.ladders, self._trust_region.lattice.ladders):
                    self._shortlist = self._shortlist.with_candidates_of(lean_shortlist)
            self._planner = campaign.planner(self._trust_region, self._shortlist, most.limit, lambda _: proceed())
        self._reserves = self._likely_confirmations()
        self._valued: dict[bytes, tuple[float, float]] = {}

    def _short_supplies(self, trust_region: TrustRegion, today: Supply, most: Supply) -> list[Supply]:
        """The supplies that few of the best candidates may fit, and which therefore get candidates of their own."""
        richest = trust_region.lattice.upper
        supplies = []
        if (today.limit < (most.max_runs + CONFIRMATION_RUNS) * richest).any():
            supplies.append(today)
        if (most.limit < richest).any() and (most.limit > today.limit).any():
            supplies.append(most)
        return supplies

    def _likely_confirmations(self) -> list[Ints]:
        """What confirming would take, for each set of ingredients that the best blend may have. The best come first."""
        if not (self._trust_region and self._shortlist and len(self._shortlist.options)):
            return []
        options = self._shortlist.options
        utility = Screening.of(self._campaign.goals, options).score
        by_ingredients: dict[bytes, list[Floats]] = {}
        for at in np.argsort(-utility, kind="stable"):
            if utility[at] >= utility.max() - NEARLY_THE_BEST:
                blend = options[at, : self._size]
                by_ingredients.setdefault((blend > 0).tobytes(), []).append(blend)
        steps = CONFIRMATION_RUNS * self._trust_region.lattice.divisions
        return [
            np.round(steps * np.max(blends[:LIKELY_ADVICE], axis=0)).astype(np.int64)
            for blends in by_ingredients.values()
        ]

    def best_for(self, supply: Supply) -> ValuedBatch:
        """The best batch, with stock kept back for the confirmation unless the runs that this costs gain more."""
        nothing = np.zeros(self._size, np.int64)
        reserve = next((amounts for amounts in self._reserves if _is_affordable(supply, amounts)), nothing)
        batch = self._planned(supply, reserve)
        if reserve.any() and len(batch.points) < supply.max_runs:
            return max(batch, self._planned(supply, nothing), key=lambda option: option.value)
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
        key = distinct(points).tobytes()
        if key not in self._valued:
            scores = self._campaign.expected_gain(self._shortlist, self._rows(points), DRAWS, other_draws=True).scores
            self._valued[key] = float(scores.mean()), float(scores.std() / math.sqrt(len(scores)))
        return self._valued[key]

    def _rows(self, points: Ints) -> Floats:
        return self._campaign.rows_of(self._trust_region, points)

    def best_purchase(self, supply: Supply) -> ValuedBatch:
        """The best batch, less any purchase that it can do without. The dearest purchase is tried first."""
        best = batch = self.best_for(supply)
        tried = self._always_needed(supply, len(best.points))
        for _ in range(MOST_LEFT_OUT):
            spent = np.where(tried, 0, lots_needed(supply, batch.needs) * np.maximum(supply.prices, 1e-12))
            if not spent.any() or not self._proceed():
                break
            dearest = int(spent.argmax())
            tried[dearest] = True
            without = _without_buying(supply, dearest)
            other = self.best_for(without)
            if not best.beats(other):
                batch, supply = other, without
        return batch

    def _always_needed(self, supply: Supply, runs: int) -> Bools:
        """The ingredients of which no choice of so many runs could do with what is there."""
        if self._shortlist is None:
            return np.zeros(self._size, bool)
        return np.asarray(runs * self._shortlist.candidates[:, : self._size].min(0) > supply.owned)

    def result(self, batch: ValuedBatch, stock: dict[str, float], remarks: list[str]) -> Result:
        """The batch as a result. Its expected gain is from other draws than those by which it was chosen."""
        return self._campaign.result(self._rows(batch.points), remarks, self._shortlist, stock, DRAWS)


def _without_buying(supply: Supply, ingredient: int) -> Supply:
    limit = supply.limit.copy()
    limit[ingredient] = np.floor(supply.owned[ingredient])
    return supply._replace(limit=limit)


def _share_of_budget(supply: Supply, reserve: Ints, used: Ints) -> Floats:
    """The confirmation's ingredients are paid from the budget too, but the work of its runs is not."""
    return (cost_of(supply, used + reserve) - supply.handling * reserve.sum()) / supply.budget


def _is_affordable(supply: Supply, reserve: Ints) -> bool:
    cost = cost_of(supply, reserve) - supply.handling * reserve.sum()
    return bool((reserve <= supply.limit).all() and cost <= supply.budget + 1e-9)
