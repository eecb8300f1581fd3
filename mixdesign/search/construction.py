"""A first design, made in moments, so that even an immediate stop has one to return."""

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
from mixdesign.search.blocks import filled
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import generator
from mixdesign.search.workers import Workers

RIDGE = 1e-3


class Opening(NamedTuple):
    """What is known before the search proper."""

    start: Ints  # estimates the model, but may overdraw the stock
    runs: Ints  # within the stock if `fits`
    fits: bool


def open_search(instance: Instance, workers: Workers) -> Opening:
    """Where the stock is so tight that a short anneal ends outside it, ever longer ones are tried."""
    work = min(20_000 * len(instance.space.terms) * len(instance.space.region.scales), 150_000_000)
    schedule = Schedule(work, hot=0.03, cool=0.01, quench=0.5, adaptation=0.2)
    start = _blocked_design(instance, schedule) if instance.problem.blocks else saturated_design(instance)
    expansion = build_expansion(instance)
    for times, flag in ((1, Workers().flag), (4, workers.flag), (16, workers.flag)):
        longer = schedule._replace(work=times * work)
        runs = anneal(instance, expansion, start, longer, generator(times), flag)
        if runs is not None and instance.score(runs) > -math.inf:
            return _replicated(instance, Opening(start, runs, True))
        if workers.stopped():
            break
    return Opening(start, start, False)


def _replicated(instance: Instance, opening: Opening) -> Opening:
    """An anneal adds runs one by one, which is too slow where the supply has room for the design over again."""
    supply, runs = instance.supply, opening.runs
    if not len(runs):
        return opening
    repeated = runs[np.arange(supply.max_runs) % len(runs)]
    count = bisect.bisect(range(1, len(repeated) + 1), False, key=lambda count: not affords(supply, repeated[:count]))
    if count < 2 * len(runs):
        return opening
    more = np.random.default_rng(0).permutation(repeated[:count])
    more = filled(instance.problem, more, instance.included) if instance.problem.blocks else more
    if instance.score(more) <= instance.score(runs):
        return opening
    return Opening(more, more if instance.admits(more) else runs, True)


def saturated_design(instance: Instance) -> Ints:
    """The fewest runs that estimate the model, chosen greedily for volume, whatever the stock."""
    if not instance.runs_needed:
        return instance.pool[:0]
    unknown = np.linalg.eigh(instance.done.T @ instance.done)[1][:, : instance.runs_needed]
    rows = instance.matrix(instance.pool) @ unknown
    return instance.pool[qr(rows.T, mode="r", pivoting=True)[1][: instance.runs_needed]]


def _blocked_design(instance: Instance, schedule: Schedule) -> Ints:
    """Runs that keep to the blocks' rules and, if it can be done, estimate the model, whatever the stock."""
    supply, rng = instance.supply, np.random.default_rng(0)
    count = max(min(supply.max_runs, 2 * instance.fewest_runs), 0)
    runs = filled(instance.problem, instance.pool[rng.integers(len(instance.pool), size=count)], instance.included)
    if instance.score(runs) > -math.inf:
        return runs
    boundless = supply._replace(limit=np.full_like(supply.limit, UNLIMITED), budget=math.inf)
    problem = instance.problem.replace(require=None)
    free = replace(instance, problem=problem, supply=boundless, criterion="D", tidy=False)
    expansion = build_expansion(free)
    ridged = expansion._replace(done=expansion.done + RIDGE * expansion.moments)
    found = anneal(free, ridged, runs, schedule._replace(work=4 * schedule.work), generator(0), Workers().flag)
    return runs if found is None else found
