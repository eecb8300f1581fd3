"""A quick estimate of the average variance that a stock allows, by the relaxation."""

import math

import numpy as np

from mixdesign.design.supply import UNLIMITED
from mixdesign.model.space import space_of
from mixdesign.planning.checks import purchasable
from mixdesign.planning.curve import most_runs_shown
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats
from mixdesign.search.construction import saturated_design
from mixdesign.search.instance import Instance, build_instance
from mixdesign.search.proof.relaxation import relax

POINTS = 5
MOST_TERMS = 40
Curve = list[tuple[float, float]]


def _relaxed(instance: Instance, most_runs: int) -> tuple[float, Floats]:
    """The average variance with fractional runs, and the steps that they use."""
    supply = instance.supply
    pool = instance.pool
    some = pool[:: 1 + len(pool) // 70] if instance.listed else pool[: 70 + len(instance.space.terms)]
    rows = np.vstack([saturated_design(instance), some])
    amounts = rows[:, : len(supply.limit)]
    limited = supply.limit < UNLIMITED
    usage = [*(amounts[:, limited] / np.maximum(supply.limit[limited], 1e-3)).T, np.full(len(rows), 1 / most_runs)]
    rates = supply.prices / supply.lots
    for _ in range(3):
        relaxed = relax(instance.matrix(rows), instance.done.T @ instance.done, np.column_stack(usage), True)
        used = relaxed.weights @ amounts
        bought = rates * (used > supply.owned)
        if bought @ (used - supply.owned) + supply.handling * used.sum() <= 1.02 * supply.budget:
            break
        # The cost is linear once it is known which ingredients are bought.
        usage.append(amounts @ (bought + supply.handling) / (supply.budget + bought @ supply.owned + 1e-9))
    return math.exp(-relaxed.score), used


def _can_estimate(instance: Instance) -> bool:
    """The relaxation knows nothing of blocks."""
    enough = instance.supply.max_runs >= max(instance.runs_needed, 1)
    return enough and len(instance.space.terms) <= MOST_TERMS and not instance.problem.blocks


def sweep_estimate(problem: Problem, ingredient: str, to: float) -> Curve:
    """Pairs of an extra amount and an average variance."""
    index = problem.position(ingredient)
    today = problem.ingredients[index].stock or 0
    space = space_of(problem, (index,))
    curve = []
    for stock in np.linspace(today, to, POINTS).tolist():
        instance = build_instance(problem.with_stock({ingredient: stock}), "I", space=space)
        if _can_estimate(instance):
            curve.append((stock - today, _relaxed(instance, instance.supply.max_runs)[0]))
    return curve


def budget_estimate(problem: Problem) -> Curve:
    """Pairs of a sum of money and an average variance."""
    instance = build_instance(problem, "I", space=space_of(problem, purchasable(problem)))
    supply = instance.supply
    unlimited = instance.with_budget(math.inf)
    most = most_runs_shown(instance)
    if not _can_estimate(unlimited):
        return []
    used = _relaxed(unlimited, min(most, unlimited.supply.max_runs))[1]
    top = np.maximum(used - supply.owned, 0) @ (supply.prices / supply.lots) + supply.handling * used.sum()
    funded = {budget: instance.with_budget(budget) for budget in (top * np.linspace(0, 1, POINTS) ** 2).tolist()}
    return [
        (budget, _relaxed(each, min(most, each.supply.max_runs))[0])
        for budget, each in funded.items()
        if _can_estimate(each)
    ]
