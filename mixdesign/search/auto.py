"""The default method: iterated annealing from many starts, which are thinned out by successive halving.

After each round the worse half of the starts is dropped. The others are heated again, far enough to rearrange some runs
but not all, and keep what is better. Where the lattice can be listed, the paper's descent finishes every anneal.
"""

import math
import time
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.problem.limits import MAX_RUNS
from mixdesign.region.arrays import Ints
from mixdesign.search.annealing.anneal import Schedule, anneal
from mixdesign.search.annealing.information import build_expansion
from mixdesign.search.annealing.moves import Moves
from mixdesign.search.construction import InitialDesign, initial_design
from mixdesign.search.descent.descend import TIE, Found, TraceStep, build_candidates, descend, tally
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import Stream, generator
from mixdesign.search.workers import Workers

PILOT = 0.004  # the effort of a search that only has to come near the best
Update = tuple[float, Found]  # the share of the work done, and the best design so far


class WorkBudget(NamedTuple):
    """The work of a standard search, in rough nanoseconds of one core."""

    per_choice: float = 1.3e7  # for each run and each dimension
    fine: float = 1.3e8  # times the dimensions squared, is added where the lattice is too fine to list ...
    usual: float = 6e9  # ... as far as this total
    constrained: float = 1.6  # times that addition, where constraints cut the lines short
    most: float = 3e10
    listed: float = 4.0  # times a short search's effort. A coarse lattice has few near-optimal designs, far apart
    with_a_prior: float = 0.6  # of all that. The last percent of efficiency is worth less than the doubt about a prior


class HalvingTuning(NamedTuple):
    """How many anneals a search makes, and how hot they are."""

    starts: int = 16  # and anneals in each later round
    heat: tuple[float, float] = (0.12, 0.2)  # the range of the temperatures at which an anneal begins
    cooling: float = 0.45  # the share of that which is left at the quench
    mild: float = 0.17  # times both temperatures, for a reheat that only refines, ...
    refining: float = 0.25  # ... which has this chance in the last round and in one from related designs
    fierce: tuple[float, float] = (1.8, 1.2)  # times the two, from the third round on: the usual heat is spent by then
    holding: float = 0.5  # the chance that a reheat holds another number of runs instead: ...
    one_more: float = 0.25  # ... with this chance one more, ...
    held_back: float = 0.07  # ... or else up to this share fewer
    agreement: float = 1e-4  # if half of the starts end this near the best score, no more rounds are run
    descent: float = 0.15  # the most work for a descent, as a share of its anneal's
    polish: float = 0.04  # the share of the work for a last, cold anneal


BUDGET = WorkBudget()
TUNING = HalvingTuning()
POLISH = Schedule(0, hot=5e-3, cool=5e-4, cold=1e-8, quench=0.7, moves=Moves(walk=0.4, shift=0.1, trade=0.4))


def standard_work(instance: Instance) -> float:
    """The work of a search at the standard effort. It grows with the runs and the dimensions."""
    runs = max(instance.supply.max_runs, 1)
    enough = 2 * len(instance.space.terms)
    # Further runs mostly replicate the same few blends.
    effective_runs = runs if runs <= enough else math.sqrt(runs * enough)
    dimensions = max(instance.space.region.dimension, 1)
    freedom = dimensions + len(instance.problem.factors)
    if instance.problem.blocks:
        freedom += 2
    work = BUDGET.per_choice * effective_runs * freedom
    if not instance.listed:
        fine = min(BUDGET.fine * dimensions**2, max(BUDGET.usual - work, 0))
        if len(instance.lattice.limits):
            fine *= BUDGET.constrained
        work += fine
    if instance.space.prior:
        work *= BUDGET.with_a_prior
    return min(work, BUDGET.most)


class _Improver:
    """Anneals a design, and then descends from it where that is possible."""

    def __init__(self, instance: Instance, workers: Workers) -> None:
        self._instance = instance
        self._workers = workers
        self._expansion = build_expansion(instance)
        self.descends = instance.listed and not (instance.is_demanding or instance.problem.blocks)
        self._candidates = build_candidates(instance, instance.pool) if self.descends else None

    def __call__(self, task: tuple[Found, Schedule, Stream]) -> Found:
        """The outcome's score is -inf if no design fitted."""
        origin, schedule, rng = task
        instance = self._instance
        flag = self._workers.flag
        began = time.perf_counter()
        runs = anneal(instance, self._expansion, origin.runs, schedule, rng, flag)
        if runs is None:
            return Found(origin.runs, -math.inf)
        annealed = TraceStep("anneal", len(runs), instance.score(runs), time.perf_counter() - began)
        steps = (*(origin.steps or [TraceStep("start", len(origin.runs), origin.score, 0.0)]), annealed)
        if self._candidates is None:
            return Found(runs, annealed.score, steps)
        start = tally(self._candidates, runs)
        work = int(TUNING.descent * schedule.work)
        found = descend(self._candidates, instance.supply, start, rng, flag, work=work, traced=True)
        return found._replace(steps=(*steps, *found.steps[1:]))


def search_auto(
    instance: Instance,
    initial: InitialDesign,
    workers: Workers,
    seed: int,
    effort: float = 1.0,
    starts: int | None = None,
    warm: Sequence[Ints] = (),
    known: Found | None = None,
) -> Iterator[Update]:
    """Yield the share of the work done and the best design so far, after each anneal.

    `starts` sets the size of the first round. `warm` designs, which need not fit the stock, seed it. A
    `known` one only has to be beaten.
    """
    improve = _Improver(instance, workers)
    rng = np.random.default_rng(seed)
    given = [Found(runs, instance.score(runs)) for runs in (*warm, initial.runs)]
    fitting = [found for found in given if instance.admits(found.runs)]
    if known:
        fitting.insert(0, known)
    best = max(fitting, key=lambda found: found.score, default=Found(initial.runs, -math.inf))
    yield 0.0, best
    related = [found for found in given[:-1] if found.score > -math.inf]
    # More effort buys both more starts and longer ones.
    work = standard_work(instance) * effort
    per_round = 2 * math.ceil(TUNING.starts * effort ** (2 / 3) / 2)
    in_first_round = max(starts or per_round, len(related))
    rounds = math.ceil(math.log2(per_round))
    work_each = int(work * (1 - TUNING.polish) / rounds / max(per_round, len(related)))
    planned = in_first_round + (rounds - 1) * per_round + 2  # anneals, with the two that polish
    made = 0

    def annealed(origins: Sequence[Found], schedules: Sequence[Schedule]) -> Generator[Update, None, list[Found]]:
        nonlocal best, made
        streams = [generator(seed, made + at) for at in range(len(origins))]
        outcomes = []
        for found in workers.map(improve, zip(origins, schedules, streams, strict=True)):
            if found.beats(best) or (not best.steps and found.score > best.score - TIE):
                best = found
            outcomes.append(found)
            made += 1
            yield min(made / planned, 1.0), best
        return outcomes

    origins = related or [Found(initial.start, instance.score(initial.start))]
    origins = [origins[at % len(origins)] for at in range(in_first_round)]
    schedules = _schedules(instance, origins, work_each, rng, reheats=bool(related), refines=bool(related))
    survivors = yield from annealed(origins, schedules)
    if in_first_round >= TUNING.starts and _agree(survivors, best, effort):
        rounds = 1
    for number in range(1, rounds):
        survivors = _survivors([*survivors, best], max(per_round >> number, 2))
        if not survivors or workers.stopped():
            continue
        is_last = number == rounds - 1
        for _ in range(round(per_round / len(survivors))):
            schedules = _schedules(
                instance, survivors, work_each, rng, reheats=True, refines=is_last, fierce=number > 1
            )
            survivors = yield from annealed(survivors, schedules)
    if best.score > -math.inf and not improve.descends:
        yield from annealed([best] * 2, [POLISH._replace(work=int(work * TUNING.polish / 2))] * 2)
    yield 1.0, best


def short_search(
    instance: Instance, workers: Workers, seed: int, effort: float, warm: Sequence[Ints] = ()
) -> Found | None:
    """Search with a small effort, from related designs. None if no design is found that estimates the model."""
    if instance.supply.max_runs < instance.fewest_runs:
        return None
    if instance.listed:
        effort = max(effort, min(BUDGET.listed * effort, 0.5))
    sound = next((runs for runs in warm if instance.admits(runs) and instance.score(runs) > -math.inf), None)
    initial = initial_design(instance, workers) if sound is None else InitialDesign(sound, sound, True)
    updates = list(search_auto(instance, initial, workers, seed, effort, warm=warm))
    _, best = updates[-1]
    return best if instance.score(best.runs) > -math.inf and best.score > -math.inf else None


def _schedules(
    instance: Instance,
    origins: Sequence[Found],
    work: int,
    rng: np.random.Generator,
    *,
    reheats: bool,
    refines: bool,
    fierce: bool = False,
) -> list[Schedule]:
    """A random schedule for each origin.

    Some hold another number of runs: an anneal seldom changes that itself, and the best pattern may need it changed.
    """
    schedules = []
    for origin in origins:
        hot = rng.uniform(*TUNING.heat)
        runs = len(origin.runs)
        held = (0, MAX_RUNS)
        cool = TUNING.cooling * hot
        if rng.random() < TUNING.refining and refines:
            hot, cool = TUNING.mild * hot, TUNING.mild * cool
        elif reheats and rng.random() < TUNING.holding:
            fewer = max(runs - 1 - int(rng.random() * (TUNING.held_back * runs + 1)), instance.fewest_runs)
            more = min(runs + 1, instance.supply.max_runs)
            held = (more, MAX_RUNS) if rng.random() < TUNING.one_more else (0, fewer)
        elif fierce:
            hot, cool = TUNING.fierce[0] * hot, TUNING.fierce[1] * cool
        schedules.append(Schedule(work, hot, cool, held=held))
    return schedules


def _agree(outcomes: Sequence[Found], best: Found, effort: float) -> bool:
    """Whether so many starts ended at the best score that more work is unlikely to pay."""
    needed = len(outcomes) / 2 if effort <= 1 else len(outcomes)
    equal = sum(found.score > best.score - TUNING.agreement for found in outcomes)
    return best.score > -math.inf and equal >= needed


def _survivors(outcomes: Sequence[Found], most: int) -> list[Found]:
    """Best first, and one for each score, so that a single design does not take over."""
    by_score = {round(found.score, 9): found for found in outcomes if found.score > -math.inf}
    return sorted(by_score.values(), key=lambda found: -found.score)[:most]
