"""Works out what must be bought for a design, what that costs, and the stock after buying."""

import math
from collections.abc import Mapping

from mixdesign.design.scores import Design
from mixdesign.design.supply import lot_sizes
from mixdesign.problem.parts import Ingredient
from mixdesign.problem.records import Problem


def in_lots(amount: float, lot: float) -> float:
    """Rounded up to whole lots."""
    return float(f"{math.ceil(amount / lot - 1e-9) * lot:.12g}") + 0.0


def purchase_for(design: Design) -> dict[str, float]:
    """The least of each ingredient, in whole packs or round amounts, with which the design keeps the reserve."""
    problem = design.problem
    needs = zip(problem.ingredients, design.stock_used.tolist(), lot_sizes(problem, design.space), strict=True)
    purchase = {}
    for item, used, lot in needs:
        if item.stock is None:
            continue
        amount = in_lots(used / (1 - (problem.reserve or 0)) - item.stock, lot)
        if amount > 0:
            purchase[item.name] = amount
    return purchase


def price_of(item: Ingredient, amount: float) -> float | None:
    """The price of the whole packs that hold this amount. None if the ingredient cannot be bought."""
    if item.price is None:
        return None
    if item.pack:
        amount = in_lots(amount, item.pack)
    return round(item.price * amount, 10)


def total_cost(problem: Problem, buy: Mapping[str, float], runs: int) -> float:
    prices = (price_of(problem.ingredients[problem.position(name)], amount) or 0 for name, amount in buy.items())
    return round(math.fsum([*prices, runs * (problem.run_cost or 0)]), 10)


def stock_after(problem: Problem, buy: Mapping[str, float]) -> dict[str, float]:
    """The new stock of each ingredient that is bought."""
    return {
        item.name: round((item.stock or 0) + buy[item.name], 12) for item in problem.ingredients if item.name in buy
    }
