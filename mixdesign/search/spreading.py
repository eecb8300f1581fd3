"""A space-filling design within the stock. It minimises the sum of two distances between its runs and the region.

One is the mean distance from a blend to the nearest run. Alone, it would huddle the runs in the middle once there
are many ingredients. The other is the energy distance (Mak and Joseph, 2018), 2 mean|x - y| - mean|x - x'| over runs x
and uniform blends y, which is least when the runs reach as far out as the region's blends do.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixdesign.design.control import repeats_due, shortage_of_control
from mixdesign.model.space import simplest
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import NONE, Floats, Ints
from mixdesign.region.lattice import Lattice
from mixdesign.region.rounding import nearest_points
from mixdesign.search.annealing.information import PROPOSED
from mixdesign.search.annealing.moves import Moves, draw_move, propose
from mixdesign.search.instance import Instance, build_instance
from mixdesign.search.kernels.jit import Flag, Stream, generator, kernel, kernel_part, raised, uniform
from mixdesign.search.kernels.updates import copy_row
from mixdesign.search.workers import Workers


class Spreading(NamedTuple):
    starts: int = 4
    moves: Moves = Moves(walk=0.0, shift=0.5, trade=0.35, replace=0.15, leap=0.02)
    batch: int = 64  # moves between adjustments of the temperature and the penalties
    most_work: float = 6e8  # of one start, in differences between two numbers
    fewest_samples: int = 1024  # of the region
    samples_per_run: int = 40
    hot: float = 0.01  # temperatures, before dividing by the number of runs
    cold: float = 1e-5
    clearance: float = 0.25  # of the spacing that the runs would have on a grid


SPREADING = Spreading()


class Field(NamedTuple):
    scales: Floats  # a step of each column, as a share of its range
    samples: Floats  # [column, sample] of the region, in steps
    given: Floats  # the runs that are included or already made, in steps
    runs: int  # with those
    clearance: float


class Ledger(NamedTuple):
    limit: Ints
    used: Ints
    penalties: Floats
    best: Ints


class Cover(NamedTuple):
    """What is kept of the distances between runs and samples."""

    distances: Floats  # [slot, sample]
    own: Floats  # for each slot, the part of its energy that the other new runs do not change
    to_given: Floats  # from each sample to the nearest given run
    nearest: Floats  # [now or after the move, sample]
    owners: Ints  # the same: the slot of that run, or 0 for a given one


def spread_instance(problem: Problem) -> Instance:
    """The model plays no part, so the smallest stands in for it."""
    if problem.max_runs is None:
        raise ProblemError("A space-filling design needs its number of runs. Set the most runs allowed (max_runs).")
    if problem.max_runs > limits.MAX_RUNS:
        raise ProblemError(f"The limit is {limits.MAX_RUNS:,} runs. Lower max_runs.")
    if problem.require:
        raise ProblemError("A space-filling design cannot meet requirements (require). Drop them, or use I or D.")
    if problem.blocks:
        raise ProblemError("A space-filling design (spread) cannot make blocks. Drop them, or use I or D.")
    instance = build_instance(simplest(problem).replace(omit=[]), "I")
    if cause := shortage_of_control(problem, repeats_due(problem)):
        raise ProblemError(f"{cause} Get more, or repeat it less often.")
    if (fit := instance.supply.max_runs + len(instance.included)) < max(problem.max_runs, len(instance.included)):
        raise ProblemError(
            f"The stock and the limits allow at most {phrases.count(max(fit, 0), 'run')}, and a space-filling design "
            f"takes all {problem.max_runs} of max_runs. Lower that, or get more stock."
        )
    return instance


def search_spread(
    instance: Instance, workers: Workers, seed: int, effort: float, starts: int | None
) -> Iterator[tuple[float, float, Ints]]:
    """Yield the share of the work done, the mean distance to the nearest run and the runs, after each start."""
    lattice, count, region = instance.lattice, instance.supply.max_runs, instance.space.region
    given = lattice.in_steps(np.repeat(instance.given.treatments, instance.given.replicates, axis=0))
    blends = instance.space.geometry.samples
    blends = np.random.default_rng(0).permutation(blends)[
        : max(SPREADING.fewest_samples, SPREADING.samples_per_run * count)
    ]
    samples, scales = lattice.in_steps(region.factors.spread_over(blends)), region.scales * lattice.strides
    clearance = SPREADING.clearance * (count + len(given)) ** (-1 / max(region.dimension + len(region.factors), 1))
    field = Field(scales, np.ascontiguousarray(samples.T), given, count + len(given), clearance)
    near = nearest_points(lattice, blends, region)
    pool = np.vstack([np.hstack([near, samples[: len(near), near.shape[1] :].round().astype(np.int64)]), instance.pool])
    origin = pool[np.arange(count) % len(pool)]
    to_given = _to_nearest(field, given)
    starts = starts or 2 * math.ceil(SPREADING.starts * math.sqrt(effort) / 2)
    cost = (len(samples) + 4 * field.runs) * len(scales)
    moves = int(math.sqrt(effort) * min(2000 * count * len(scales), SPREADING.most_work / cost))

    def run(start: int) -> tuple[float, Ints]:
        slots = np.vstack([np.zeros((PROPOSED, origin.shape[1]), np.int64), origin])
        ledger = Ledger(instance.supply.limit, lattice.used(origin), scales[: len(lattice.lower)] / 100, origin.copy())
        nearest, distances = np.zeros((2, len(samples))), np.zeros((len(slots), len(samples)))
        cover = Cover(distances, np.zeros(len(slots)), to_given, nearest, np.full(nearest.shape, NONE))
        rng = generator(seed, start)
        return _anneal(lattice, field, cover, ledger, pool, slots, moves, rng, workers.flag), ledger.best

    best = (math.inf, origin)
    for number, found in enumerate(workers.map(run, range(starts)), 1):
        best = found if found[0] < best[0] - 1e-12 else best
        if best[0] < math.inf:
            yield number / starts, float(np.minimum(_to_nearest(field, best[1]), to_given).mean()), best[1]


def _to_nearest(field: Field, runs: Ints | Floats) -> Floats:
    nearest = np.full(field.samples.shape[1], np.inf)
    for run in runs:
        gaps = np.minimum(np.abs(field.samples.T - run) * field.scales, 1)
        nearest = np.minimum(nearest, np.linalg.norm(gaps, axis=1))
    return nearest


@kernel_part
def _pull(field: Field, blends: Ints, slot: int, distances: Floats, row: int) -> float:
    """Write out a run's distance to each sample, and return the mean. Any two levels are a whole range apart."""
    samples, total = field.samples, 0.0
    for sample in range(samples.shape[1]):
        distances[row, sample] = 0.0
    for i in range(len(samples)):
        own, scale = float(blends[slot, i]), field.scales[i]
        for sample in range(samples.shape[1]):
            gap = (own - samples[i, sample]) * scale
            distances[row, sample] += gap * gap if gap * gap < 1 else 1.0
    for sample in range(samples.shape[1]):
        distances[row, sample] = math.sqrt(distances[row, sample])
        total += distances[row, sample]
    return total / samples.shape[1]


@kernel_part
def _gap(field: Field, blends: Ints, slot: int, others: Ints | Floats, other: int) -> float:
    """Less a penalty within the clearance, or a tight stock would heap runs on the thriftiest blend."""
    square = 0.0
    for i in range(len(field.scales)):
        square += min(((blends[slot, i] - others[other, i]) * field.scales[i]) ** 2, 1.0)
    gap = math.sqrt(square)
    return gap - 4 * field.runs * max(field.clearance - gap, 0.0)


@kernel_part
def _push(field: Field, blends: Ints, slot: int, first: int, second: int) -> float:
    """The distances from a run to the others but `first` and `second`, over the number of runs."""
    total = 0.0
    for other in range(PROPOSED, len(blends)):
        if other != first and other != second:
            total += _gap(field, blends, slot, blends, other)
    return total / field.runs


@kernel_part
def _place(field: Field, cover: Cover, blends: Ints, slot: int) -> None:
    cover.own[slot] = _pull(field, blends, slot, cover.distances, slot)
    for other in range(len(field.given)):
        cover.own[slot] -= _gap(field, blends, slot, field.given, other) / field.runs


@kernel_part
def _reassign(cover: Cover, added: int, first: int, second: int) -> float:
    """The mean distance to the nearest run, if the proposed runs took the place of `first` and `second`."""
    distances, total = cover.distances, 0.0
    for sample in range(distances.shape[1]):
        nearest, owner = cover.nearest[0, sample], cover.owners[0, sample]
        if owner == NONE or owner == first or owner == second:  # noqa: SIM109
            nearest, owner = cover.to_given[sample], 0
            for slot in range(PROPOSED, len(distances)):
                if distances[slot, sample] < nearest and slot != first and slot != second:
                    nearest, owner = distances[slot, sample], slot
        for slot in range(added):
            if distances[slot, sample] < nearest:
                nearest, owner = distances[slot, sample], second if slot else first
        cover.nearest[1, sample], cover.owners[1, sample] = nearest, owner
        total += nearest
    return total / distances.shape[1]


@kernel_part
def _keep_assignment(cover: Cover) -> None:
    copy_row(cover.nearest, 1, cover.nearest, 0)
    copy_row(cover.owners, 1, cover.owners, 0)


@kernel
def _anneal(
    lattice: Lattice,
    field: Field,
    cover: Cover,
    ledger: Ledger,
    pool: Ints,
    blends: Ints,
    moves: int,
    rng: Stream,
    stop: Flag,
) -> float:
    """The least cost of a design that fitted the stock, or infinity. A cost is the sum times half the runs."""
    count, best, cost = len(blends) - PROPOSED, math.inf, 0.0
    for slot in range(PROPOSED, len(blends)):
        _place(field, cover, blends, slot)
        cost += cover.own[slot] - _push(field, blends, slot, slot, NONE) / 2
    reach = _reassign(cover, 0, NONE, NONE) * field.runs / 2
    cost += reach
    _keep_assignment(cover)
    for made in range(0, moves + 1, SPREADING.batch):
        fits = True
        for i in range(len(ledger.used)):
            over = ledger.used[i] > ledger.limit[i]
            fits &= not over
            ledger.penalties[i] = min(max(ledger.penalties[i] * (1.2 if over else 0.97), 1e-4 * field.scales[i]), 1e6)
        if fits and cost < best:
            best = cost
            for run in range(count):
                copy_row(blends, PROPOSED + run, ledger.best, run)
        if raised(stop) or not count:
            break
        temperature = SPREADING.hot * (SPREADING.cold / SPREADING.hot) ** (made / (moves + 1)) / field.runs
        for _ in range(SPREADING.batch):
            kind = draw_move(lattice, SPREADING.moves, rng)
            added, first, second = propose(lattice, blends, count, count, pool, kind, SPREADING.moves, rng)
            if not added:
                continue
            rise = penalty = 0.0
            if second != NONE:
                rise = (_gap(field, blends, first, blends, second) - _gap(field, blends, 0, blends, 1)) / field.runs
            for slot in range(added):
                old = second if slot else first
                _place(field, cover, blends, slot)
                rise += cover.own[slot] - _push(field, blends, slot, first, second)
                rise -= cover.own[old] - _push(field, blends, old, first, second)
            new_reach = _reassign(cover, added, first, second) * field.runs / 2
            rise += new_reach - reach
            for i in range(len(ledger.used)):
                over = ledger.used[i] - ledger.limit[i]
                change = blends[0, i] - blends[first, i] + (blends[1, i] - blends[second, i] if second != NONE else 0)
                penalty += ledger.penalties[i] * (max(over + change, 0) - max(over, 0))
            if rise + penalty <= -temperature * math.log(1 - uniform(rng)):
                cost, reach = cost + rise, new_reach
                _keep_assignment(cover)
                for slot in range(added):
                    old = second if slot else first
                    for i in range(len(ledger.used)):
                        ledger.used[i] += blends[slot, i] - blends[old, i]
                    copy_row(blends, slot, blends, old)
                    copy_row(cover.distances, slot, cover.distances, old)
                    cover.own[old] = cover.own[slot]
    return best
