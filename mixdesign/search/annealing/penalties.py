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


class Ledger(NamedTuple):
    """Its prices and sizes are in steps of each ingredient, and last in money."""

    used: Ints
    proposed: Ints
    penalties: Floats
    lowest: Floats  # floors under the penalties, so that an unused one can recover in time
    ranges: Floats  # by how much two runs can differ
    widths: Floats  # on either side of a limit, over which its penalty sets in


def build_ledger(lattice: Lattice, supply: Supply, start: Ints, capacity: int) -> Ledger:
    steps, used = np.maximum(lattice.upper - lattice.lower, 1.0), lattice.used(start)
    ranges = np.append(steps, (supply.prices / supply.lots + supply.handling) @ steps / len(steps) or 1.0)
    penalties = 4 / (ranges * capacity)
    return Ledger(used, used.copy(), penalties, penalties / 100, ranges, ranges.copy())


@kernel_inline
def _hinge(excess: float, width: float) -> float:
    """max(excess, 0), with a parabola in place of the corner."""
    rounded = max(width - abs(excess), 0.0)
    return max(excess, 0.0) + rounded * rounded / (4 * width)


@kernel_inline
def overdraft_penalty(supply: Supply, ledger: Ledger, i: int, used: float) -> float:
    return ledger.penalties[i] * _hinge(used - supply.limit[i], ledger.widths[i])


@kernel_inline
def smooth_bill(supply: Supply, ledger: Ledger, i: int, used: float) -> float:
    """Lots count as whole only once the penalties are sharper than a lot."""
    if ledger.widths[i] < supply.lots[i]:
        return bill(supply, i, used)
    return supply.prices[i] / supply.lots[i] * _hinge(used - supply.owned[i], ledger.widths[i]) + supply.handling * used


@kernel_inline
def budget_penalty(supply: Supply, ledger: Ledger, cost: float) -> float:
    money = len(ledger.used)
    return ledger.penalties[money] * _hinge(cost - supply.budget, ledger.widths[money])


@kernel_inline
def penalty_for(supply: Supply, ledger: Ledger, used: Ints) -> float:
    total = cost = 0.0
    for i in range(len(used)):
        total += overdraft_penalty(supply, ledger, i, float(used[i]))
    for i in range(len(used) if supply.budget < math.inf else 0):
        cost += smooth_bill(supply, ledger, i, float(used[i]))
    return total + budget_penalty(supply, ledger, cost)


@kernel_inline
def _overspent(supply: Supply, used: Ints) -> float:
    cost = 0.0
    for i in range(len(used) if supply.budget < math.inf else 0):
        cost += bill(supply, i, float(used[i]))
    return cost - supply.budget


@kernel_inline
def fits(supply: Supply, used: Ints) -> bool:
    within = True
    for i in range(len(used)):
        within &= used[i] <= supply.limit[i]
    return within and _overspent(supply, used) <= 0


@kernel_part
def adapt(supply: Supply, ledger: Ledger, rise: float, fall: float, softness: float) -> None:
    for i in range(len(ledger.penalties)):
        excess = ledger.used[i] - supply.limit[i] - 0.5 if i < len(ledger.used) else _overspent(supply, ledger.used)
        changed = ledger.penalties[i] * (1 + min(max(rise * excess / ledger.widths[i], -fall), rise))
        ledger.penalties[i] = min(max(changed, ledger.lowest[i]), 1e12 * ledger.lowest[i])
        ledger.widths[i] = softness * ledger.ranges[i]
