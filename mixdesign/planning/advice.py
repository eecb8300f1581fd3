"""What to buy: the best design for a budget, or the cheapest one that meets a target."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn

from mixdesign.design.precision import USUAL_SHARE, Precision
from mixdesign.design.purchase import price_of, purchase_for, stock_after, total_cost
from mixdesign.design.result import Result
from mixdesign.design.scores import Design
from mixdesign.design.supply import run_cap
from mixdesign.model.space import space_of
from mixdesign.planning.buying.purchase_search import PURCHASE_TUNING, Gap, PricedDesign, PurchaseSearch
from mixdesign.planning.buying.shortage import shortage_cause
from mixdesign.planning.checks import checked_number, checked_precision, for_sale, purchasable
from mixdesign.planning.figures import data_frame
from mixdesign.planning.run_count_search import RunCountSearch
from mixdesign.planning.solve import EFFORTS, check_options, make_result, with_bound
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Criterion, Effort
from mixdesign.problem.records import Problem
from mixdesign.search.compiling import compile_kernels
from mixdesign.search.instance import build_instance, check_run_limits
from mixdesign.search.workers import Workers

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Advice:
    """`result.problem` has the stock after the purchase. `today` is the best design without it, if there is one.

    `cost` covers the purchase and the design's runs. `left` is what remains of a budget.
    """

    buy: dict[str, float]
    cost: float
    result: Result
    today: Result | None
    left: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"result": self.result.to_dict(), "today": self.today and self.today.to_dict()}

    def to_frame(self) -> "pd.DataFrame":
        items = {item.name: item for item in self.result.problem.ingredients}
        return data_frame(
            [{"ingredient": name, "buy": x, "cost": price_of(items[name], x)} for name, x in self.buy.items()]
        )


def check_goal(
    problem: Problem,
    budget: float | None = None,
    target_variance: float | None = None,
    scatter: float | None = None,
    within: float | None = None,
    share: float = USUAL_SHARE,
) -> Precision | None:
    precision = checked_precision(scatter, within, share)
    if sum(goal is not None for goal in (budget, target_variance, precision)) != 1:
        raise ProblemError("Give either a budget or a target: an average variance, or a scatter with a margin.")
    if budget is not None:
        checked_number(budget, "The budget", may_be_zero=True)
        purchasable(problem)
    elif precision is None:
        checked_number(target_variance, "The target variance")
    return precision


def advise(
    problem: Problem,
    *,
    budget: float | None = None,
    target_variance: float | None = None,
    scatter: float | None = None,
    within: float | None = None,
    share: float = USUAL_SHARE,
    criterion: Criterion = "I",
    seed: int = 0,
    effort: Effort = "standard",
    tidy: bool = True,
    stop: threading.Event | None = None,
    progress: Callable[[float], None] | None = None,
) -> Advice:
    """What to buy for a design, before any run is measured. The public `advise` describes the arguments."""
    precision = check_goal(problem, budget, target_variance, scatter, within, share)
    target = _Target(precision, target_variance or 0.0)
    if budget is None and not for_sale(problem):
        return _fewest_runs(RunCountSearch(problem, criterion, seed, effort, stop, progress), target, tidy)
    search = open_purchase_search(problem, criterion, seed, effort, stop, progress)
    search.settle_today()
    priced = _reach(search, target, seed, effort) if budget is None else _spend(search, budget)
    today = search.pool.best_for(search.instance)
    if tidy:
        priced = search.tidied(priced, target.gap(search) if budget is None else None)
        if today:
            today = search.tidied(today)
    return advice_for(search, priced, today, seed, budget, bounded=True)


def open_purchase_search(
    problem: Problem,
    criterion: Criterion,
    seed: int,
    effort: Effort,
    stop: threading.Event | None,
    progress: Callable[[float], None] | None = None,
) -> PurchaseSearch:
    check_options(seed=seed, effort=effort)
    instance = build_instance(problem, criterion, space=space_of(problem, purchasable(problem)))
    check_run_limits(instance)
    compile_kernels()
    return PurchaseSearch(instance, Workers(stop=stop), seed, EFFORTS[effort], progress)


def advice_for(
    search: PurchaseSearch,
    priced: PricedDesign,
    today: PricedDesign | None,
    seed: int,
    budget: float | None = None,
    *,
    bounded: bool = False,
) -> Advice:
    instance = search.instance
    problem = instance.problem
    stopped = search.workers.stopped()
    buy = purchase_for(instance.design(priced.runs))
    after = build_instance(problem.with_stock(stock_after(problem, buy)), instance.criterion, space=instance.space)
    after = after.with_blocks_of(instance)
    result = make_result(after, priced.found, seed, stopped)
    cost = total_cost(problem, buy, len(priced.runs) + len(instance.included))
    # Proving a bound over a fine lattice would take longer than the search.
    if bounded and (after.listed or budget is not None):
        result = with_bound(result, after, priced.found, search.workers.stopped)
    left = None if budget is None else max(round(budget - cost, 10), 0.0)
    result_today = make_result(instance, today.found, seed, stopped) if today else None
    return Advice(buy, cost, result, result_today, left)


def _check_not_stopped(search: PurchaseSearch) -> None:
    if search.workers.stopped():
        raise ProblemError("The search was stopped before it found a purchase that would do. Let it run longer.")


def _unpriced(problem: Problem) -> list[str]:
    return [item.name for item in problem.ingredients if item.price is None and item.stock is not None and item.upper]


def no_purchase_helps(search: PurchaseSearch) -> NoReturn:
    _check_not_stopped(search)
    message = f"No purchase was found that gives a design. {shortage_cause(search.instance)}"
    if unpriced := _unpriced(search.instance.problem):
        message += f" Give a price for {phrases.listing(unpriced, 'or')}, which cannot be bought without one."
    raise ProblemError(message)


def _spend(search: PurchaseSearch, budget: float) -> PricedDesign:
    if search.instance.with_budget(budget).supply.max_runs > limits.MAX_RUNS:
        raise ProblemError(
            f"At these prices a budget of {phrases.money(budget)} buys more than {limits.MAX_RUNS:,} runs, "
            "which is the limit. Set the most runs allowed (max_runs), or check the budget and the lowest price."
        )
    # Each search starts from the best design before it, except for one in the middle.
    search.spend(budget, PURCHASE_TUNING.long)
    search.afresh(search.funded(budget), PURCHASE_TUNING.long)
    search.spend(budget, PURCHASE_TUNING.long)
    search.retry_today()
    if priced := search.worthwhile(budget, PURCHASE_TUNING.short):
        return priced
    search.reach_at_any_cost(search.gap_to_usable)
    if (least := search.cheapest(search.gap_to_usable)) is None:
        no_purchase_helps(search)
    _check_not_stopped(search)
    raise ProblemError(
        f"A budget of {phrases.money(budget)} does not buy enough to estimate the model. "
        f"With {phrases.money(math.ceil(100 * least.cost - 1e-6) / 100)} there is a usable design."
    )


@dataclass(frozen=True)
class _Target:
    precision: Precision | None
    variance: float

    def gap_of(self, design: Design) -> float:
        if self.precision:
            return self.precision.gap(design)
        return math.log(self.variance / design.average_variance) + 1e-9

    def gap(self, search: PurchaseSearch) -> Gap:
        return lambda priced: self.gap_of(search.instance.design(priced.runs))

    def __str__(self) -> str:
        if self.precision is None:
            return f"an average variance of {phrases.number(self.variance)}"
        within = phrases.number(self.precision.within)
        share = phrases.percent(self.precision.share)
        return f"±{within} over {share} of the allowed blends"

    def missed_by(self, best: Result) -> str:
        if self.precision is None:
            return f"{self}: with unlimited money the best is {phrases.number(best.design.average_variance, 4)}"
        return f"{self}: with unlimited money the best design meets it over {self.precision.share_met(best.design):.0%}"


def _fewest_runs(search: RunCountSearch, target: _Target, tidy: bool) -> Advice:
    """Where nothing can be bought, the cheapest design is the one with the fewest runs."""
    problem = search.problem
    most = min(run_cap(problem) or search.most, search.stock_allows)
    count = search.fewest(lambda design: target.gap_of(design) >= 0, most)
    if count is None:
        if search.workers.stopped():
            raise ProblemError("The search was stopped before it found enough runs. Let it run longer.")
        remedy = f"A design may have at most {search.most:,} runs. Ease the target."
        if most == run_cap(problem):
            remedy = f"That is with the {most} runs that are allowed. Allow more, or ease the target."
        elif most < search.most:
            remedy = f"Enter a price per {problem.unit} for each ingredient that you could buy, or ease the target."
        raise ProblemError(f"No design was found that reaches {target}. {remedy}")
    result = search.result(count)
    if tidy:
        tidier = search.result(count, tidy=True)
        if target.gap_of(tidier.design) >= 0:
            result = tidier
    return Advice({}, total_cost(problem, {}, result.runs), result, None)


def _reach(search: PurchaseSearch, target: _Target, seed: int, effort: Effort) -> PricedDesign:
    """The cheapest design that meets the target."""
    problem = search.instance.problem
    gap = target.gap(search)
    best = None if any(gap(priced) >= 0 for priced in search.pool) else search.reach_at_any_cost(gap)
    if priced := search.cheapest(gap):
        today = search.retry_today() if priced.bought else None
        return today if today and gap(today) >= 0 and today.cost <= priced.cost else priced
    if best is None:
        no_purchase_helps(search)
    _check_not_stopped(search)
    if search.instance.criterion == "D":
        other = open_purchase_search(problem, "I", seed, effort, None)
        priced = other.reach_at_any_cost(target.gap(other))
        if priced and target.gap(other)(priced) >= 0:
            raise ProblemError(
                "No D-optimal design was found that reaches the target, even with unlimited money. An I-optimal design "
                "reaches it: choose the criterion I."
            )
    result = make_result(search.instance, best.found, seed)
    raise ProblemError(f"No purchase was found that reaches {target.missed_by(result)}. {_obstacle(problem, result)}")


def _obstacle(problem: Problem, best: Result) -> str:
    """Why unlimited money gives nothing better than this."""
    if best.runs == problem.max_runs:
        return f"It has reached the cap of {problem.max_runs} runs (max_runs). Raise the cap, or ease the target."
    if best.runs == run_cap(problem):
        return f"The blocks are full, with {best.runs} runs. Allow more or larger ones, or ease the target."
    if short := _unpriced(problem):
        return f"Without a price, no more {phrases.listing(short, 'or')} can be bought. Give one, or ease the target."
    return f"A design may have at most {limits.MAX_RUNS:,} runs. Ease the target."
