"""Rank the ingredients by what each gains from the same share more, the same extra amount, or the same money."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from mixdesign.design.purchase import in_lots, price_of, stock_after
from mixdesign.design.result import Result
from mixdesign.design.supply import lot_sizes
from mixdesign.model.space import space_of
from mixdesign.planning.bottleneck import USUAL_INCREASE, Bottleneck, bottleneck_of, bottleneck_sentence, scarce
from mixdesign.planning.buying.purchase_search import NOTICEABLE
from mixdesign.planning.checks import checked_number, purchasable
from mixdesign.planning.figures import costs, data_frame, figures
from mixdesign.planning.stock_level_search import TODAY, StockLevelTuning, open_stock_level_search
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Criterion, Effort
from mixdesign.problem.records import Problem
from mixdesign.search.auto import standard_work
from mixdesign.search.instance import build_instance

if TYPE_CHECKING:
    import pandas as pd

QUICK = StockLevelTuning(
    today=0.08, refine=0.004, probe=0.003, scatter_factor=4, most_afresh=0, later_rounds=2, least_gain=0.003
)
MOST_QUICK_WORK = 1.5e11  # of full searches for all the offers


class Offer(NamedTuple):
    ingredient: str
    extra: float
    cost: float | None
    result: Result | None  # None where the model still cannot be estimated


@dataclass(frozen=True)
class Ranking:
    """`offers` are ordered best first. Efficiencies are against `today`, or without it against the best offer."""

    criterion: Criterion
    today: Result | None
    offers: tuple[Offer, ...]
    stopped: bool
    failure: str = ""  # why it stopped, if the executor gave up
    scatter: float = NOTICEABLE  # a smaller gain may be the search's luck
    bottleneck: str | None = None  # an ingredient or another limit, in words. Only a ranking by `share` looks for one
    summary: str = ""

    def _rows(self) -> list[dict[str, Any]]:
        reference = self.today or next((offer.result for offer in self.offers), None)
        return [
            {
                "ingredient": offer.ingredient,
                "extra": offer.extra,
                **costs(offer.cost, offer.result),
                **figures(offer.result, reference),
            }
            for offer in self.offers
        ]

    def to_dict(self) -> dict[str, Any]:
        rows = zip(self._rows(), self.offers, strict=True)
        offers = [row | {"result": offer.result and offer.result.to_dict()} for row, offer in rows]
        return vars(self) | {"today": self.today and self.today.to_dict(), "offers": offers}

    def to_frame(self) -> "pd.DataFrame":
        return data_frame(self._rows())


def extra_amounts(
    problem: Problem, amount: float | None, money: float | None, share: float | None = None
) -> dict[int, float]:
    """How much more of each ingredient to try: in whole packs, unless it is a share of the stock.

    An ingredient that no blend holds is not tried, since adding it would change the model.
    """
    if sum(way is not None for way in (amount, money, share)) != 1:
        raise ProblemError("Give either an extra amount, a sum of money or a share of the stock to rank by: just one.")
    space = space_of(problem)
    items = problem.ingredients
    if share is not None:
        share = checked_number(share, "The share")
        extras = {i: float(f"{item.stock * share:.14g}") for i, item in enumerate(items) if item.stock}
    elif money is None:
        extra = checked_number(amount, "The extra amount")
        extras = {
            i: in_lots(extra, item.pack) if item.pack else extra
            for i, item in enumerate(items)
            if item.stock is not None
        }
    else:
        money = checked_number(money, "The sum of money")
        lots = lot_sizes(problem, space)
        extras = {}
        for i in purchasable(problem):
            if price := items[i].price:
                # Negated, `in_lots` rounds down. Adding 0.0 turns -0.0 into 0.0.
                extras[i] = -in_lots(-money / price, lots[i]) + 0.0
    in_use = space.region.upper > 0
    extras = {index: extra for index, extra in extras.items() if in_use[index]}
    if not extras:
        raise ProblemError(
            "No ingredient in the blends has a limited stock to raise. Enter the stock of the scarce ones."
        )
    return extras


def rank_ingredients(
    problem: Problem,
    *,
    amount: float | None = None,
    money: float | None = None,
    share: float | None = None,
    criterion: Criterion = "I",
    seed: int = 0,
    effort: Effort = "standard",
    tidy: bool = True,
    executor: Executor | None = None,
    stop: threading.Event | None = None,
    progress: Callable[[float, Ranking], None] | None = None,
) -> Ranking:
    """Raise each limited ingredient in turn: by `amount`, by what `money` buys of it, or by a `share` of its stock.

    With a share, such as 0.5 for half as much again, it also names the bottleneck.
    The other arguments are those of `sweep`.
    """
    extras = extra_amounts(problem, amount, money, share)
    return _rank(problem, extras, share, criterion, seed, effort, tidy, executor, stop, progress)


def quick_ranking(
    problem: Problem, criterion: Criterion, progress: Callable[[float, Ranking], None] | None = None
) -> Ranking | None:
    """By half as much again, with just enough search to tell the bottleneck. None if even that would take long."""
    extras = extra_amounts(problem, None, None, USUAL_INCREASE) if scarce(problem) else {}
    if standard_work(build_instance(problem, criterion)) * (1 + len(extras)) > MOST_QUICK_WORK:
        return None
    return _rank(problem, extras, USUAL_INCREASE, criterion, 0, "standard", False, None, None, progress, QUICK)


def _rank(
    problem: Problem,
    extras: Mapping[int, float],
    share: float | None,
    criterion: Criterion,
    seed: int,
    effort: Effort,
    tidy: bool,
    executor: Executor | None,
    stop: threading.Event | None,
    progress: Callable[[float, Ranking], None] | None,
    tuning: StockLevelTuning | None = None,
) -> Ranking:
    unsearched: dict[int, Offer] = {}  # by variant
    problems = [problem]
    for index, extra in extras.items():
        item = problem.ingredients[index]
        unsearched[len(problems)] = Offer(item.name, extra, price_of(item, extra), None)
        problems.append(problem.with_stock(stock_after(problem, {item.name: extra})))
    with open_stock_level_search(problems, (), criterion, seed, effort, executor, stop, tuning) as search:

        def assemble(results: Mapping[int, Result | None], found: Bottleneck | None = None) -> Ranking:
            def best_first(variant: int) -> tuple[float, int]:
                # Where there is still no design, the offer that allows most runs comes nearest to one.
                most_runs = 0 if results[variant] else search.instances[variant].supply.max_runs
                return -round(search.score(variant), 9), -most_runs

            order = sorted((variant for variant in unsearched if variant in results), key=best_first)
            offers = [unsearched[variant]._replace(result=results[variant]) for variant in order]
            ranking = Ranking(
                criterion, results.get(TODAY), tuple(offers), search.stopped, search.failure, search.scatter
            )
            if share is None or found is None or search.stopped:
                return ranking
            summary = bottleneck_sentence(found, criterion, search.scatter, share, ranking.today is not None)
            empty = [item.name for item in problem.ingredients if item.stock == 0 and item.upper > 0]
            if empty and not found.limit:
                summary += f" There is no {phrases.listing(empty, 'or')} to raise by a share: try an amount instead."
            return replace(ranking, bottleneck=found.limit or None, summary=summary)

        def report(fraction: float) -> None:
            if progress:
                progress(fraction, assemble(search.results(len(problems))))

        search.solve({TODAY: list(unsearched)} | {variant: [TODAY] for variant in unsearched}, report)
        offers = {offer.ingredient: variant for variant, offer in unsearched.items()}
        found = None if share is None else bottleneck_of(search, TODAY, offers, share)
        return assemble(search.finish(len(problems), tidy), found)
