"""What to buy, what more of one ingredient gains, and the bottleneck, once there are measurements and goals."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.next_runs.follow_up import CANDIDATES, as_next_runs, open_campaign
from mixdesign.analysis.purchasing.buying import StockSearch, ValuedBatch
from mixdesign.design.purchase import in_lots, price_of, stock_after, total_cost
from mixdesign.design.result import Result
from mixdesign.design.supply import Supply, lot_sizes, lots_needed
from mixdesign.planning.advice import Advice
from mixdesign.planning.checks import checked_number, purchasable
from mixdesign.planning.sweep import Sweep, SweepStep, stock_levels
from mixdesign.problem import phrases
from mixdesign.problem.options import Effort

MOST_RANKED = 5


class NextRunsSettings(NamedTuple):
    runs: int
    seed: int = 0
    effort: Effort = "standard"
    stop: threading.Event | None = None


class Shortage(NamedTuple):
    """An ingredient that holds the next runs back, with the least of it that would not."""

    ingredient: str
    extra: float
    cost: float | None
    result: Result


class NextRunsBottleneck(NamedTuple):
    """The `shortages` each help alone, and the best is first. If none does, those of `together` help as a set."""

    today: Result
    shortages: tuple[Shortage, ...] = ()
    together: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return (self.shortages[0].ingredient,) if self.shortages else self.together

    @property
    def summary(self) -> str:
        if self.shortages:
            return f"The bottleneck is {self.shortages[0].ingredient}: more of it does the most for the best blend."
        if self.together:
            return f"The bottleneck is {phrases.listing(self.together)} together: none of them was found to help alone."
        return "No stock was found to hold the next runs back."


class _StockPlanning:
    """What the advice, the sweep and the bottleneck share: an analysis's campaign, and its stock today."""

    def __init__(self, analysis: Analysis, settings: NextRunsSettings) -> None:
        self.analysis = analysis
        self.problem = analysis.problem
        self._settings = settings
        self.campaign, self._remarks = open_campaign(analysis, settings.runs, settings.seed, settings.effort)
        self.today = self.campaign.supply()

    @property
    def is_stopped(self) -> bool:
        return bool(self._settings.stop and self._settings.stop.is_set())

    def search(self, most: Supply) -> StockSearch:
        count = CANDIDATES[self._settings.effort]
        return StockSearch(self.campaign, self.today, most, count, lambda: not self.is_stopped)

    def to_buy(self, batch: ValuedBatch) -> dict[str, float]:
        sizes = lot_sizes(self.problem, self.analysis.space)
        lots = lots_needed(self.today, batch.needs)
        return {self.problem.names[at]: in_lots(lots[at] * sizes[at], sizes[at]) for at in np.flatnonzero(lots)}

    def result(self, search: StockSearch, batch: ValuedBatch, stock: dict[str, float]) -> Result:
        result = search.result(batch, stock, self._remarks)
        gain = result.expected_gain or {"score": 0.0, "chance": 0.0, "values": {}}
        gain = gain | {"can_confirm": batch.can_confirm}
        result = replace(result, expected_gain=gain, stopped=self.is_stopped, effort=self._settings.effort)
        return as_next_runs(self.analysis, result)


def advice_for(
    analysis: Analysis, budget: float, settings: NextRunsSettings, progress: Callable[[float], None]
) -> Advice:
    checked_number(budget, "The budget", may_be_zero=True)
    purchasable(analysis.problem)
    planning = _StockPlanning(analysis, settings)
    problem = planning.problem
    funded = planning.campaign.supply(budget=budget)
    search = planning.search(funded)
    progress(0.3)
    todays = without_buying = search.best_for(planning.today)
    if problem.run_cost:  # the budget may not pay for all of today's runs
        without_buying = search.best_for(funded._replace(limit=planning.today.limit))
    progress(0.5)
    best = without_buying
    if (funded.limit > planning.today.limit).any():
        bought = search.best_purchase(funded)
        if bought.beats(without_buying):
            best = bought
    progress(0.9)
    buy = planning.to_buy(best)
    today = planning.result(search, todays, {})
    result = today if best is todays else planning.result(search, best, stock_after(problem, buy))
    cost = total_cost(problem, buy, result.runs)
    return Advice(buy, cost, result, today, max(round(budget - cost, 10), 0.0))


def sweep_of(
    analysis: Analysis,
    name: str,
    to: float,
    by: float,
    settings: NextRunsSettings,
    progress: Callable[[float, Sweep], None],
) -> Sweep:
    """A step gets other runs than the one before it only if they are clearly better."""
    stocks = stock_levels(analysis.problem, name, to, by)
    planning = _StockPlanning(analysis, settings)
    item = planning.problem.ingredients[planning.problem.position(name)]
    supplies = [planning.campaign.supply({item.name: stock}) for stock in stocks]
    search = planning.search(supplies[-1])
    richest = search.best_for(supplies[-1])
    best = None
    enough = stocks[0]
    steps: list[SweepStep] = []
    for stock, supply in zip(stocks, supplies, strict=True):
        if best is None or richest.beats(best):
            batch = richest if (richest.needs <= supply.limit).all() else search.best_for(supply)
            if best is None or batch.beats(best):
                best = batch
                enough = stock
                result = planning.result(search, batch, {item.name: stock})
        extra = round(stock - stocks[0], 12)
        problem = result.problem.with_stock({item.name: stock})
        step_result = replace(result, design=replace(result.design, problem=problem))
        steps.append(SweepStep(stock, extra, price_of(item, extra), step_result))
        so_far = Sweep(item.name, "I", tuple(steps), None, None, "The sweep was stopped before it finished.", True)
        if planning.is_stopped:
            return so_far
        progress(len(steps) / len(stocks), so_far)
    amount = f"{phrases.amount(enough, planning.problem.unit)} of {item.name}"
    summary = f"Within this range, more than {amount} was not found to help the best blend."
    if enough == stocks[-1] and enough > stocks[0]:
        return replace(so_far, summary=f"{item.name} is still helping at the end of the range.", stopped=False)
    return replace(so_far, enough=enough, summary=summary, stopped=False)


def next_runs_bottleneck(analysis: Analysis, settings: NextRunsSettings) -> NextRunsBottleneck:
    """The bottleneck among the ingredients of which the best next runs would need more than there is."""
    planning = _StockPlanning(analysis, settings)
    problem = planning.problem
    unlimited = planning.campaign.supply(dict.fromkeys(problem.names))
    search = planning.search(unlimited)
    todays = search.best_for(planning.today)
    today = planning.result(search, todays, {})
    richest = search.best_purchase(unlimited._replace(owned=planning.today.owned))
    if not richest.beats(todays):
        return NextRunsBottleneck(today)

    short = list(planning.to_buy(richest))
    shortages = []
    values = {}
    for name in short[:MOST_RANKED]:
        batch = richest if len(short) == 1 else search.best_for(planning.campaign.supply({name: None}))
        if not batch.beats(todays):
            continue
        if buy := planning.to_buy(batch):
            cost = price_of(problem.ingredients[problem.position(name)], buy[name])
            result = planning.result(search, batch, stock_after(problem, buy))
            shortages.append(Shortage(name, buy[name], cost, result))
            values[name] = batch.value
    if not shortages:
        return NextRunsBottleneck(today, together=tuple(short))
    return NextRunsBottleneck(today, tuple(sorted(shortages, key=lambda shortage: -values[shortage.ingredient])))
