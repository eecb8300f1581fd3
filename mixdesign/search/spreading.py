"""Search for a space-filling design within the stock, by minimising two distances between its runs and the region.

One is the mean distance from a blend to the nearest run. Alone, it would cluster the runs in the middle once there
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
from mixdesign.search.kernels.jit import Flag, Stream, generator, is_raised, kernel, kernel_part, uniform
from mixdesign.search.kernels.updates import copy_row
from mixdesign.search.workers import Workers


class SpreadTuning(NamedTuple):
    starts: int = 4
    moves: Moves = Moves(walk=0.0, shift=0.5, trade=0.35, replace=0.15, leap=0.02)
    batch: int = 64  # moves between adjustments of the temperature and the penalties
    most_work: float = 6e8  # of one start, in differences between two numbers
    fewest_samples: int = 1024  # of the region
    samples_per_run: int = 40
    hot: float = 0.01  # temperatures, before dividing by the number of runs
    cold: float = 1e-5
    clearance: float = 0.25  # of the spacing that the runs would have on a grid


TUNING = SpreadTuning()


class SampledRegion(NamedTuple):
    scales: Floats  # a step of each column, as a share of its range
    samples: Floats  # [column, sample] of the region, in steps
    given: Floats  # the runs that are included or already made, in steps
    runs: int  # in all, with the given ones
    clearance: float


class StockUsage(NamedTuple):
    limit: Ints
    used: Ints
    penalties: Floats
    best: Ints  # the best runs so far that fit the stock


class Coverage(NamedTuple):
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
    fit = instance.supply.max_runs + len(instance.included)
    if fit < max(problem.max_runs, len(instance.included)):
        raise ProblemError(
            f"The stock and the limits allow at most {phrases.count(max(fit, 0), 'run')}, and a space-filling design "
            f"takes all {problem.max_runs} of max_runs. Lower that, or get more stock."
        )
    return instance


def search_spread(
    instance: Instance, workers: Workers, seed: int, effort: float, starts: int | None
) -> Iterator[tuple[float, float, Ints]]:
    """Yield the share of the work done, the mean distance to the nearest run and the runs, after each start."""
    lattice = instance.lattice
    count = instance.supply.max_runs
    region = instance.space.region
    given = lattice.in_steps(np.repeat(instance.given.treatments, instance.given.replicates, axis=0))
    sample_count = max(TUNING.fewest_samples, TUNING.samples_per_run * count)
    blends = np.random.default_rng(0).permutation(instance.space.geometry.samples)[:sample_count]
    samples = lattice.in_steps(region.factors.spread_over(blends))
    scales = region.scales * lattice.strides
    clearance = TUNING.clearance * (count + len(given)) ** (-1 / max(region.dimension + len(region.factors), 1))
    sampled = SampledRegion(scales, np.ascontiguousarray(samples.T), given, count + len(given), clearance)
    near = nearest_points(lattice, blends, region)
    pool = np.vstack([np.hstack([near, samples[: len(near), near.shape[1] :].round().astype(np.int64)]), instance.pool])
    origin = pool[np.arange(count) % len(pool)]
    to_given = _to_nearest(sampled, given)
    starts = starts or 2 * math.ceil(TUNING.starts * math.sqrt(effort) / 2)
    work_per_move = (len(samples) + 4 * sampled.runs) * len(scales)
    move_count = int(math.sqrt(effort) * min(2000 * count * len(scales), TUNING.most_work / work_per_move))

    def run(start: int) -> tuple[float, Ints]:
        slots = np.vstack([np.zeros((PROPOSED, origin.shape[1]), np.int64), origin])
        usage = StockUsage(
            instance.supply.limit, lattice.used(origin), scales[: len(lattice.lower)] / 100, origin.copy()
        )
        nearest = np.zeros((2, len(samples)))
        distances = np.zeros((len(slots), len(samples)))
        coverage = Coverage(distances, np.zeros(len(slots)), to_given, nearest, np.full(nearest.shape, NONE))
        rng = generator(seed, start)
        return _anneal(lattice, sampled, coverage, usage, pool, slots, move_count, rng, workers.flag), usage.best

    least_cost = math.inf
    best = origin
    for number, (cost, runs) in enumerate(workers.map(run, range(starts)), 1):
        if cost < least_cost - 1e-12:
            least_cost, best = cost, runs
        if least_cost < math.inf:
            yield number / starts, float(np.minimum(_to_nearest(sampled, best), to_given).mean()), best


def _to_nearest(sampled: SampledRegion, runs: Ints | Floats) -> Floats:
    nearest = np.full(sampled.samples.shape[1], np.inf)
    for run in runs:
        gaps = np.minimum(np.abs(sampled.samples.T - run) * sampled.scales, 1)
        nearest = np.minimum(nearest, np.linalg.norm(gaps, axis=1))
    return nearest


@kernel_part
def _distances_to_samples(sampled: SampledRegion, blends: Ints, slot: int, distances: Floats, row: int) -> float:
    """Write out a run's distance to each sample, and return the mean. Any two levels are a whole range apart."""
    samples = sampled.samples
    total = 0.0
    for sample in range(samples.shape[1]):
        distances[row, sample] = 0.0
    for i in range(len(samples)):
        own = float(blends[slot, i])
        scale = sampled.scales[i]
        for sample in range(samples.shape[1]):
            gap = (own - samples[i, sample]) * scale
            distances[row, sample] += gap * gap if gap * gap < 1 else 1.0
    for sample in range(samples.shape[1]):
        distances[row, sample] = math.sqrt(distances[row, sample])
        total += distances[row, sample]
    return total / samples.shape[1]


@kernel_part
def _separation(sampled: SampledRegion, blends: Ints, slot: int, others: Ints | Floats, other: int) -> float:
    """The distance between two runs, less a penalty within the clearance.

    Without that, a tight stock would put many runs on the thriftiest blend.
    """
    square = 0.0
    for i in range(len(sampled.scales)):
        square += min(((blends[slot, i] - others[other, i]) * sampled.scales[i]) ** 2, 1.0)
    gap = math.sqrt(square)
    return gap - 4 * sampled.runs * max(sampled.clearance - gap, 0.0)


@kernel_part
def _distances_to_others(sampled: SampledRegion, blends: Ints, slot: int, first: int, second: int) -> float:
    """The distances from a run to the others but `first` and `second`, over the number of runs."""
    total = 0.0
    for other in range(PROPOSED, len(blends)):
        if other != first and other != second:
            total += _separation(sampled, blends, slot, blends, other)
    return total / sampled.runs


@kernel_part
def _measure_run(sampled: SampledRegion, coverage: Coverage, blends: Ints, slot: int) -> None:
    """Work out the distances and the own energy of the run in this slot."""
    coverage.own[slot] = _distances_to_samples(sampled, blends, slot, coverage.distances, slot)
    for other in range(len(sampled.given)):
        coverage.own[slot] -= _separation(sampled, blends, slot, sampled.given, other) / sampled.runs


@kernel_part
def _reassign(coverage: Coverage, added: int, first: int, second: int) -> float:
    """The mean distance to the nearest run, if the proposed runs took the place of `first` and `second`."""
    distances = coverage.distances
    total = 0.0
    for sample in range(distances.shape[1]):
        nearest, owner = coverage.nearest[0, sample], coverage.owners[0, sample]
        if owner == NONE or owner == first or owner == second:  # noqa: SIM109
            nearest, owner = coverage.to_given[sample], 0
            for slot in range(PROPOSED, len(distances)):
                if distances[slot, sample] < nearest and slot != first and slot != second:
                    nearest, owner = distances[slot, sample], slot
        for slot in range(added):
            if distances[slot, sample] < nearest:
                nearest, owner = distances[slot, sample], second if slot else first
        coverage.nearest[1, sample], coverage.owners[1, sample] = nearest, owner
        total += nearest
    return total / distances.shape[1]


@kernel_part
def _keep_assignment(coverage: Coverage) -> None:
    copy_row(coverage.nearest, 1, coverage.nearest, 0)
    copy_row(coverage.owners, 1, coverage.owners, 0)


@kernel
def _anneal(
    lattice: Lattice,
    sampled: SampledRegion,
    coverage: Coverage,
    usage: StockUsage,
    pool: Ints,
    blends: Ints,
    move_count: int,
    rng: Stream,
    stop: Flag,
) -> float:
    """The least cost of a design that fitted the stock, or infinity.

    A cost is the sum of the two distances, times half the runs.
    """
    count = len(blends) - PROPOSED
    best = math.inf
    cost = 0.0
    for slot in range(PROPOSED, len(blends)):
        _measure_run(sampled, coverage, blends, slot)
        cost += coverage.own[slot] - _distances_to_others(sampled, blends, slot, slot, NONE) / 2
    nearest_cost = _reassign(coverage, 0, NONE, NONE) * sampled.runs / 2
    cost += nearest_cost
    _keep_assignment(coverage)
    for made in range(0, move_count + 1, TUNING.batch):
        fits = True
        for i in range(len(usage.used)):
            over = usage.used[i] > usage.limit[i]
            fits &= not over
            usage.penalties[i] = min(max(usage.penalties[i] * (1.2 if over else 0.97), 1e-4 * sampled.scales[i]), 1e6)
        if fits and cost < best:
            best = cost
            for run in range(count):
                copy_row(blends, PROPOSED + run, usage.best, run)
        if is_raised(stop) or not count:
            break
        temperature = TUNING.hot * (TUNING.cold / TUNING.hot) ** (made / (move_count + 1)) / sampled.runs
        for _ in range(TUNING.batch):
            kind = draw_move(lattice, TUNING.moves, rng)
            added, first, second = propose(lattice, blends, count, count, pool, kind, TUNING.moves, rng)
            if not added:
                continue
            rise = penalty = 0.0
            if second != NONE:
                rise = (
                    _separation(sampled, blends, first, blends, second) - _separation(sampled, blends, 0, blends, 1)
                ) / sampled.runs
            for slot in range(added):
                old = second if slot else first
                _measure_run(sampled, coverage, blends, slot)
                rise += coverage.own[slot] - _distances_to_others(sampled, blends, slot, first, second)
                rise -= coverage.own[old] - _distances_to_others(sampled, blends, old, first, second)
            new_nearest_cost = _reassign(coverage, added, first, second) * sampled.runs / 2
            rise += new_nearest_cost - nearest_cost
            for i in range(len(usage.used)):
                over = usage.used[i] - usage.limit[i]
                change = blends[0, i] - blends[first, i]
                if second != NONE:
                    change += blends[1, i] - blends[second, i]
                penalty += usage.penalties[i] * (max(over + change, 0) - max(over, 0))
            if rise + penalty <= -temperature * math.log(1 - uniform(rng)):
                cost += rise
                nearest_cost = new_nearest_cost
                _keep_assignment(coverage)
                for slot in range(added):
                    old = second if slot else first
                    for i in range(len(usage.used)):
                        usage.used[i] += blends[slot, i] - blends[old, i]
                    copy_row(blends, slot, blends, old)
                    copy_row(coverage.distances, slot, coverage.distances, old)
                    coverage.own[old] = coverage.own[slot]
    return best
