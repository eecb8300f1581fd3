"""The default method: iterated annealing from many starts, raced by successive halving.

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
from mixdesign.search.construction import Opening, open_search
from mixdesign.search.descent.descend import TIE, Found, Step, build_candidates, descend, tally
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import Stream, generator
from mixdesign.search.workers import Workers

PILOT = 0.004  # the effort of a search that only has to come near the best
Update = tuple[float, Found]


class Budget(NamedTuple):
    """The work of a standard search, in rough nanoseconds of one core."""

    per_choice: float = 1.3e7  # for each run and each dimension
    fine: float = 1.3e8  # times the dimensions squared, is added where the lattice is too fine to list ...
    usual: float = 6e9  # ... as far as this total
    constrained: float = 1.6  # times that addition, where constraints cut the lines short
    most: float = 3e10
    listed: float = 4.0  # times a short search's effort. A coarse lattice has few near-optimal designs, far apart
    with_a_prior: float = 0.6  # of all that. The last percent of efficiency is worth less than the doubt about a prior


class Race(NamedTuple):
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


BUDGET, RACE = Budget(), Race()
POLISH = Schedule(0, hot=5e-3, cool=5e-4, cold=1e-8, quench=0.7, moves=Moves(walk=0.4, shift=0.1, trade=0.4))


def standard_work(instance: Instance) -> float:
    """It grows with the choices that there are."""
    runs, enough = max(instance.supply.max_runs, 1), 2 * len(instance.space.terms)
    # Further runs mostly replicate the same few blends.
    weighty_runs = runs if runs <= enough else math.sqrt(runs * enough)
    dimensions = max(instance.space.region.dimension, 1)
    freedom = dimensions + len(instance.problem.factors) + 2 * bool(instance.problem.blocks)
    work = BUDGET.per_choice * weighty_runs * freedom
    fine = 0 if instance.listed else min(BUDGET.fine * dimensions**2, max(BUDGET.usual - work, 0))
    fine *= BUDGET.constrained if len(instance.lattice.limits) else 1
    return min((work + fine) * (BUDGET.with_a_prior if instance.space.prior else 1), BUDGET.most)


class _Improver:
    def __init__(self, instance: Instance, workers: Workers) -> None:
        self._instance, self._workers, self._expansion = instance, workers, build_expansion(instance)
        self.descends = instance.listed and not (instance.is_demanding or instance.problem.blocks)
        self._candidates = build_candidates(instance, instance.pool) if self.descends else None

    def __call__(self, task: tuple[Found, Schedule, Stream]) -> Found:
        """The outcome's score is -inf if no design fitted."""
        (origin, schedule, rng), instance, flag, began = task, self._instance, self._workers.flag, time.perf_counter()
        if (runs := anneal(instance, self._expansion, origin.runs, schedule, rng, flag)) is None:
            return Found(origin.runs, -math.inf)
        annealed = Step("anneal", len(runs), instance.score(runs), time.perf_counter() - began)
        steps = (*(origin.steps or [Step("start", len(origin.runs), origin.score, 0.0)]), annealed)
        if self._candidates is None:
            return Found(runs, annealed.score, steps)
        start, work = tally(self._candidates, runs), int(RACE.descent * schedule.work)
        found = descend(self._candidates, instance.supply, start, rng, flag, work=work, traced=True)
        return found._replace(steps=(*steps, *found.steps[1:]))


def search_auto(
    instance: Instance,
    opening: Opening,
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
    improve, rng = _Improver(instance, workers), np.random.default_rng(seed)
    given = [Found(runs, instance.score(runs)) for runs in (*warm, opening.runs)]
    fitting = [*filter(None, [known]), *(found for found in given if instance.admits(found.runs))]
    best = max(fitting, key=lambda found: found.score, default=Found(opening.runs, -math.inf))
    yield 0.0, best
    related = [found for found in given[:-1] if found.score > -math.inf]
    # More effort buys both more starts and longer ones.
    size, work = 2 * math.ceil(RACE.starts * effort ** (2 / 3) / 2), standard_work(instance) * effort
    rounds, first = math.ceil(math.log2(size)), max(starts or size, len(related))
    each, made = int(work * (1 - RACE.polish) / rounds / max(size, len(related))), 0

    def annealed(origins: Sequence[Found], schedules: Sequence[Schedule]) -> Generator[Update, None, list[Found]]:
        nonlocal best, made
        streams, outcomes = [generator(seed, made + at) for at in range(len(origins))], []
        for found in workers.map(improve, zip(origins, schedules, streams, strict=True)):
            if found.beats(best) or (not best.steps and found.score > best.score - TIE):
                best = found
            outcomes.append(found)
            made += 1
            yield min(made / (first + (rounds - 1) * size + 2), 1.0), best
        return outcomes

    origins = related or [Found(opening.start, instance.score(opening.start))]
    origins = [origins[at % len(origins)] for at in range(first)]
    schedules = _schedules(instance, origins, each, rng, reheats=bool(related), refines=bool(related))
    field = yield from annealed(origins, schedules)
    for number in range(1, 1 if first >= RACE.starts and _agree(field, best, effort) else rounds):
        field = _survivors([*field, best], max(size >> number, 2))
        refines, fierce = number == rounds - 1, number > 1
        for _ in range(round(size / len(field)) if field and not workers.stopped() else 0):
            schedules = _schedules(instance, field, each, rng, reheats=True, refines=refines, fierce=fierce)
            field = yield from annealed(field, schedules)
    if best.score > -math.inf and not improve.descends:
        yield from annealed([best] * 2, [POLISH._replace(work=int(work * RACE.polish / 2))] * 2)
    yield 1.0, best


def short_search(
    instance: Instance, workers: Workers, seed: int, effort: float, warm: Sequence[Ints] = ()
) -> Found | None:
    """With a small effort, from related designs. None where it finds no design that estimates the model."""
    if instance.supply.max_runs < instance.fewest_runs:
        return None
    effort = max(effort, min(BUDGET.listed * effort, 0.5)) if instance.listed else effort
    sound = next((runs for runs in warm if instance.admits(runs) and instance.score(runs) > -math.inf), None)
    opening = open_search(instance, workers) if sound is None else Opening(sound, sound, True)
    *_, (_, best) = search_auto(instance, opening, workers, seed, effort, warm=warm)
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
    """An anneal seldom changes its number of runs, though the best pattern may form only among more or fewer."""
    schedules = []
    for origin in origins:
        hot, runs, held = rng.uniform(*RACE.heat), len(origin.runs), (0, MAX_RUNS)
        cool = RACE.cooling * hot
        if rng.random() < RACE.refining and refines:
            hot, cool = RACE.mild * hot, RACE.mild * cool
        elif reheats and rng.random() < RACE.holding:
            fewer = max(runs - 1 - int(rng.random() * (RACE.held_back * runs + 1)), instance.fewest_runs)
            more = min(runs + 1, instance.supply.max_runs)
            held = (more, MAX_RUNS) if rng.random() < RACE.one_more else (0, fewer)
        elif fierce:
            hot, cool = RACE.fierce[0] * hot, RACE.fierce[1] * cool
        schedules.append(Schedule(work, hot, cool, held=held))
    return schedules


def _agree(outcomes: Sequence[Found], best: Found, effort: float) -> bool:
    """Whether so many starts ended at the best score that more work is unlikely to pay."""
    equal = sum(found.score > best.score - RACE.agreement for found in outcomes)
    return best.score > -math.inf and equal >= len(outcomes) / (2 if effort <= 1 else 1)


def _survivors(outcomes: Sequence[Found], most: int) -> list[Found]:
    """Best first, and one for each score, so that a single design does not take over."""
    by_score = {round(found.score, 9): found for found in outcomes if found.score > -math.inf}
    return sorted(by_score.values(), key=lambda found: -found.score)[:most]
