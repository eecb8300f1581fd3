"""The price of overdrawing the stock or the budget: an exact penalty, smoothed while the annealer is hot.

Each penalty rises while its limit is overdrawn and falls while it is not, so it hovers near what that ingredient is
worth. Smoothed, it acts as an augmented Lagrangian: a run can take more without waiting for another to take less.
"""

import math
from typing import NamedTuple

import numpy as np

from mixdesign.design.supply import Supply
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import Lattice
from mixdesign.search.kernels.jit import kernel_inline, kernel_part
from mixdesign.search.kernels.updates import bill


class SupplyPenalties(NamedTuple):
    """The stock in use, and its penalties. The float arrays have an entry for each ingredient, then one for money."""

    used: Ints  # in steps
    proposed: Ints  # the same after the proposed move
    weights: Floats  # the penalty for each step, or unit of money, over the limit
    lowest: Floats  # floors under the weights, so that an unused one can recover in time
    ranges: Floats  # by how much two runs can differ
    widths: Floats  # on either side of a limit, over which its penalty sets in


def build_supply_penalties(lattice: Lattice, supply: Supply, start: Ints, capacity: int) -> SupplyPenalties:
    steps = np.maximum(lattice.upper - lattice.lower, 1.0)
    used = lattice.used(start)
    ranges = np.append(steps, (supply.prices / supply.lots + supply.handling) @ steps / len(steps) or 1.0)
    weights = 4 / (ranges * capacity)
    return SupplyPenalties(used, used.copy(), weights, weights / 100, ranges, ranges.copy())


@kernel_inline
def _hinge(excess: float, width: float) -> float:
    """max(excess, 0), with a parabola in place of the corner."""
    rounded = max(width - abs(excess), 0.0)
    return max(excess, 0.0) + rounded * rounded / (4 * width)


@kernel_inline
def overdraft_penalty(supply: Supply, penalties: SupplyPenalties, i: int, used: float) -> float:
    return penalties.weights[i] * _hinge(used - supply.limit[i], penalties.widths[i])


@kernel_inline
def smooth_bill(supply: Supply, penalties: SupplyPenalties, i: int, used: float) -> float:
    """Lots count as whole only once the penalties are sharper than a lot."""
    if penalties.widths[i] < supply.lots[i]:
        return bill(supply, i, used)
    return (
        supply.prices[i] / supply.lots[i] * _hinge(used - supply.owned[i], penalties.widths[i]) + supply.handling * used
    )


@kernel_inline
def budget_penalty(supply: Supply, penalties: SupplyPenalties, cost: float) -> float:
    money = len(penalties.used)
    return penalties.weights[money] * _hinge(cost - supply.budget, penalties.widths[money])


@kernel_inline
def penalty_for(supply: Supply, penalties: SupplyPenalties, used: Ints) -> float:
    total = cost = 0.0
    for i in range(len(used)):
        total += overdraft_penalty(supply, penalties, i, float(used[i]))
    if supply.budget < math.inf:
        for i in range(len(used)):
            cost += smooth_bill(supply, penalties, i, float(used[i]))
    return total + budget_penalty(supply, penalties, cost)


@kernel_inline
def _overspent(supply: Supply, used: Ints) -> float:
    cost = 0.0
    if supply.budget < math.inf:
        for i in range(len(used)):
            cost += bill(supply, i, float(used[i]))
    return cost - supply.budget


@kernel_inline
def fits(supply: Supply, used: Ints) -> bool:
    within = True
    for i in range(len(used)):
        within &= used[i] <= supply.limit[i]
    return within and _overspent(supply, used) <= 0


@kernel_part
def adapt_weights(supply: Supply, penalties: SupplyPenalties, rise: float, fall: float, softness: float) -> None:
    """Raise the weight of each limit that is overdrawn by at most the share `rise`, and lower the others."""
    for i in range(len(penalties.weights)):
        is_stock = i < len(penalties.used)
        excess = penalties.used[i] - supply.limit[i] - 0.5 if is_stock else _overspent(supply, penalties.used)
        changed = penalties.weights[i] * (1 + min(max(rise * excess / penalties.widths[i], -fall), rise))
        penalties.weights[i] = min(max(changed, penalties.lowest[i]), 1e12 * penalties.lowest[i])
        penalties.widths[i] = softness * penalties.ranges[i]
