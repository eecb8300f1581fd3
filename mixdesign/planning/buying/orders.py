"""Choose the orders of whole packs that are worth a search of their own.

The annealer's small moves cannot cross the jump in price of a large pack. So such orders are fixed in turn.
"""

import math
from dataclasses import replace

import numpy as np

from mixdesign.design.supply import UNLIMITED, with_most_runs
from mixdesign.region.arrays import Floats, Ints
from mixdesign.search.instance import Instance

LARGE = 0.1  # a pack is large from this share of the most that one run takes
BEAM = 400  # partial orders that are kept after each ingredient
REACH = 12  # packs tried on either side of the ideal number


def large_packs(instance: Instance) -> Ints:
    supply = instance.supply
    return np.flatnonzero((supply.prices > 0) & (supply.lots >= LARGE * instance.lattice.upper))


def sold_loose(instance: Instance) -> Instance:
    """As if any part of a large pack could be bought."""
    supply = instance.supply
    packed = large_packs(instance)
    lots, prices = supply.lots.copy(), supply.prices.copy()
    lots[packed] = 0.01
    prices[packed] = 0.01 * supply.prices[packed] / supply.lots[packed]
    return replace(instance, supply=supply._replace(lots=lots, prices=prices))


def likely_orders(instance: Instance, wanted: Ints, count: int) -> list[tuple[int, ...]]:
    """Affordable numbers of each large pack, first those that come nearest to the steps `wanted`."""
    supply = instance.supply
    packed = large_packs(instance)
    ideal = np.maximum(wanted - supply.owned, 0)[packed] / supply.lots[packed]
    most = np.floor((supply.limit + 1 - supply.owned)[packed] / supply.lots[packed] - 1e-9)
    prices = supply.prices[packed]
    spends_elsewhere = supply.handling > 0 or np.delete(supply.prices, packed).any()

    def distance(orders: Floats) -> Floats:
        """Going short matters in proportion to the amount used, and so does money that is missed elsewhere."""
        decided = slice(orders.shape[1])
        gaps = (ideal[decided] - orders) * prices[decided]
        worth = (wanted[packed] / supply.lots[packed] * prices)[decided] + 1e-3 * prices[decided]
        return (np.maximum(gaps, 0) ** 2 / worth + 0.1 * np.abs(gaps)).sum(1)

    orders = np.zeros((1, 0))
    for at in range(len(packed)):
        near = np.arange(math.floor(ideal[at]) - REACH, math.floor(ideal[at]) + REACH)
        options = np.unique(np.clip(np.append(near, 0), 0, max(most[at], 0)))
        orders = np.column_stack([np.repeat(orders, len(options), axis=0), np.tile(options, len(orders))])
        orders = orders[orders @ prices[: at + 1] <= supply.budget]
        orders = orders[np.argsort(distance(orders), kind="stable")]
        if at + 1 < len(packed):
            orders = orders[:BEAM]
    if not spends_elsewhere and len(orders):
        # A design buys only what it uses, so an order to which a pack could be added is covered by the larger one.
        room = (prices <= supply.budget - (orders @ prices)[:, None]) & (orders < np.minimum(most, ideal + REACH - 2))
        full = ~room.any(1)
        if full.any():
            orders = orders[full]
    return [tuple(order) for order in orders[:count].astype(int).tolist()]


def with_order(instance: Instance, order: tuple[int, ...]) -> Instance:
    """With these large packs on the shelf and paid for, and no more of them to be had."""
    supply = instance.supply
    packed = large_packs(instance)
    owned, prices, limit = supply.owned.copy(), supply.prices.copy(), supply.limit.copy()
    owned[packed] += supply.lots[packed] * order
    prices[packed] = 0
    limit[packed] = np.minimum(owned[packed], UNLIMITED)
    budget = math.inf
    if prices.any() or supply.handling:
        budget = max(supply.budget - float(supply.prices[packed] @ order), 0.0)
    fixed = supply._replace(owned=owned, prices=prices, limit=limit, budget=budget)
    return replace(instance, supply=with_most_runs(fixed, instance.lattice))
