"""Converts stock and budget to whole steps for the search, and works out how many runs they allow."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import milp

from mixdesign.model.space import Space
from mixdesign.problem import limits
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import Lattice

UNLIMITED = 2**60


class Supply(NamedTuple):
    """A design fits if used <= limit, its cost <= budget and runs <= max_runs. Amounts are in usable steps."""

    owned: Floats
    limit: Ints  # what is owned, plus what may be bought
    lots: Floats  # what is bought comes in whole lots of this size
    prices: Floats  # of one lot; 0 for what cannot be bought
    handling: float  # the cost of a run, spread over its steps
    budget: float  # infinite where money is no limit
    max_runs: int
    overhead: float  # the cost of the runs that must be included, which the fields above already allow for


def run_cap(problem: Problem) -> int | None:
    """The most new runs that `max_runs` and the blocks allow."""
    caps = []
    if problem.max_runs:
        caps.append(problem.max_runs)
    if problem.blocks and problem.blocks.count:
        caps.append(problem.blocks.count * problem.blocks.size)
    return min(caps, default=None)


def lot_sizes(problem: Problem, space: Space) -> Floats:
    """Each ingredient's pack, or else a round amount: at most a twentieth of the most that one run takes."""
    most = np.where(space.region.upper > 0, space.region.upper, 1) * problem.batch_size
    rounds = [float(f"1e{math.floor(math.log10(amount / 20) + 1e-9)}") for amount in most]
    return np.array([item.pack or size for item, size in zip(problem.ingredients, rounds, strict=True)])


def build_supply(
    problem: Problem, space: Space, lattice: Lattice, included: Ints, budget: float | None = None
) -> Supply:
    """With a budget, ingredients that have a price can be bought. `max_runs` may be one past the limit."""
    steps_per_unit = lattice.divisions / problem.batch_size
    sizes = lot_sizes(problem, space)
    # Rounding must never cost the last step.
    owned = np.minimum(np.array(problem.usable_stock) * steps_per_unit * (1 + 1e-13) + 1e-9, UNLIMITED)
    owned = np.where(owned < UNLIMITED, owned - lattice.used(included), owned)
    overhead = len(included) * (problem.run_cost or 0.0)
    lots = sizes * (1 - (problem.reserve or 0)) * steps_per_unit * (1 + 1e-13)
    for_sale = np.array([item.price is not None and item.stock is not None for item in problem.ingredients])
    prices = sizes * for_sale * [item.price or 0 for item in problem.ingredients]
    money = math.inf if budget is None else budget * (1 + 1e-12) - overhead
    affordable = np.floor(np.divide(max(money, 0), prices, out=np.full(len(prices), math.inf), where=prices > 0))
    reach = owned + lots * np.where(for_sale & (budget is not None), affordable, 0)
    cap = min(run_cap(problem) or UNLIMITED, limits.MAX_RUNS + 1, _places_beside_controls(problem, included))
    supply = Supply(
        owned=owned,
        limit=np.floor(np.minimum(reach, UNLIMITED)).astype(np.int64),
        lots=lots,
        prices=prices,
        handling=(problem.run_cost or 0) / lattice.divisions,
        budget=money,
        max_runs=cap - len(included),
        overhead=overhead,
    )
    return with_most_runs(supply, lattice)


def _places_beside_controls(problem: Problem, included: Ints) -> int:
    """Every block holds the control, so no block can be opened beyond those that its runs were dealt into."""
    has_blocks = included.shape[1] > len(problem.names) + len(problem.factors)
    if not (problem.blocks and problem.control and problem.control.repeats and has_blocks and len(included)):
        return UNLIMITED
    return int(included[:, -1].max()) * problem.blocks.size


def with_most_runs(supply: Supply, lattice: Lattice) -> Supply:
    """The supply with `max_runs` cut to what stock and budget allow: -1 if not even the included runs fit."""
    nothing = np.zeros((0, len(supply.limit)), np.int64)
    return supply._replace(max_runs=_most_runs(lattice, supply) if affords(supply, nothing) else -1)


def _most_runs(lattice: Lattice, supply: Supply) -> int:
    """A linear program in the batches used and bought of each ingredient, and the number of runs."""
    size = len(lattice.lower)
    batch = lattice.divisions
    eye = np.eye(size)
    zero = np.zeros((size, size))
    rows = [
        np.column_stack([-eye, zero, lattice.lower / batch]),
        np.column_stack([eye, zero, -lattice.upper / batch]),
        np.column_stack([lattice.rows, 0 * lattice.rows, -lattice.limits / batch]),
    ]
    bounds = [0.0] * sum(map(len, rows))
    rates = np.concatenate([np.zeros(size), supply.prices / supply.lots, [supply.handling]])
    if supply.budget < math.inf and rates.any():
        priced = supply.prices > 0
        rows += [np.column_stack([eye, -eye, np.zeros(size)])[priced], rates[None] / rates.max()]
        bounds += [*supply.owned[priced] / batch, supply.budget / rates.max() / batch]
    batches_make_runs = np.concatenate([np.ones(size), np.zeros(size), [-1]])
    answer = milp(  # with no whole numbers, this is linprog without most of its overhead
        -np.eye(2 * size + 1)[-1],
        constraints=[(np.vstack(rows), -math.inf, np.minimum(bounds, 1e9)), (batches_make_runs, 0, 0)],
        bounds=(0, [*np.minimum(supply.limit / batch, 1e9), *[math.inf] * size, supply.max_runs]),
    )
    return int(answer.x[-1] + 1e-6) if answer.success else 0


def lots_needed(supply: Supply, used: Ints) -> Floats:
    return np.ceil(np.maximum(used - supply.owned, 0) / supply.lots)


def cost_of(supply: Supply, used: Ints) -> Floats:
    return lots_needed(supply, used) @ supply.prices + supply.handling * used.sum(-1)


def affords(supply: Supply, runs: Ints) -> bool:
    if len(runs) > supply.max_runs:
        return False
    used = runs[:, : len(supply.limit)].sum(0)
    return bool((used <= supply.limit).all() and cost_of(supply, used) <= supply.budget)
