"""Build a first design quickly, so that even an immediate stop has one to return."""

import bisect
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from mixdesign.design.supply import UNLIMITED, affords
from mixdesign.region.arrays import Ints
from mixdesign.search.annealing.anneal import Schedule, anneal
from mixdesign.search.annealing.information import build_expansion
from mixdesign.search.blocks import dealt_into_blocks
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import generator
from mixdesign.search.workers import Workers

RIDGE = 1e-3


class InitialDesign(NamedTuple):
    """The designs that a search begins with."""

    start: Ints  # estimates the model, but may overdraw the stock
    runs: Ints  # within the stock if `fits`
    fits: bool


def initial_design(instance: Instance, workers: Workers) -> InitialDesign:
    """Where the stock is so tight that a short anneal ends outside it, ever longer ones are tried."""
    work = min(20_000 * len(instance.space.terms) * len(instance.space.region.scales), 150_000_000)
    schedule = Schedule(work, hot=0.03, cool=0.01, quench=0.5, adaptation=0.2)
    start = _blocked_design(instance, schedule) if instance.problem.blocks else saturated_design(instance)
    expansion = build_expansion(instance)
    never_set = Workers().flag  # the first anneal runs to its end, even after a stop
    for times, flag in ((1, never_set), (4, workers.flag), (16, workers.flag)):
        longer = schedule._replace(work=times * work)
        runs = anneal(instance, expansion, start, longer, generator(times), flag)
        if runs is not None and instance.score(runs) > -math.inf:
            return _replicated(instance, InitialDesign(start, runs, True))
        if workers.stopped():
            break
    return InitialDesign(start, start, False)


def _replicated(instance: Instance, initial: InitialDesign) -> InitialDesign:
    """Repeat the design if the supply has room for it twice or more. An anneal would add those runs too slowly."""
    supply = instance.supply
    runs = initial.runs
    if not len(runs):
        return initial
    repeated = runs[np.arange(supply.max_runs) % len(runs)]
    # The longest start of `repeated` that the supply affords.
    count = bisect.bisect(range(1, len(repeated) + 1), False, key=lambda count: not affords(supply, repeated[:count]))
    if count < 2 * len(runs):
        return initial
    more = np.random.default_rng(0).permutation(repeated[:count])
    if instance.problem.blocks:
        more = dealt_into_blocks(instance.problem, more, instance.included)
    if instance.score(more) <= instance.score(runs):
        return initial
    return InitialDesign(more, more if instance.admits(more) else runs, True)


def saturated_design(instance: Instance) -> Ints:
    """The fewest runs that estimate the model, chosen greedily for volume, whatever the stock."""
    if not instance.runs_needed:
        return instance.pool[:0]
    unknown = np.linalg.eigh(instance.done.T @ instance.done)[1][:, : instance.runs_needed]
    rows = instance.matrix(instance.pool) @ unknown
    return instance.pool[qr(rows.T, mode="r", pivoting=True)[1][: instance.runs_needed]]


def _blocked_design(instance: Instance, schedule: Schedule) -> Ints:
    """Runs that keep to the blocks' rules and, if it can be done, estimate the model, whatever the stock."""
    supply = instance.supply
    rng = np.random.default_rng(0)
    count = max(min(supply.max_runs, 2 * instance.fewest_runs), 0)
    runs = dealt_into_blocks(
        instance.problem, instance.pool[rng.integers(len(instance.pool), size=count)], instance.included
    )
    if instance.score(runs) > -math.inf:
        return runs
    unlimited = supply._replace(limit=np.full_like(supply.limit, UNLIMITED), budget=math.inf)
    problem = instance.problem.replace(require=None)
    free = replace(instance, problem=problem, supply=unlimited, criterion="D", tidy=False)
    expansion = build_expansion(free)
    ridged = expansion._replace(done=expansion.done + RIDGE * expansion.moments)
    found = anneal(free, ridged, runs, schedule._replace(work=4 * schedule.work), generator(0), Workers().flag)
    return runs if found is None else found
