"""The default method: annealed starts, each finished by the descent, bred over a few rounds.

No one way of annealing suits every problem. So the first round tries many, and each later round
continues from the best designs so far, with variations on the schedules that found them. How far the starts
agree decides whether rounds are left out or added.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixdesign.design.supply import UNLIMITED
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import distinct, neighbours
from mixdesign.search.annealing.anneal import Schedule, anneal
from mixdesign.search.annealing.sparse import build_expansion
from mixdesign.search.blocks import filled
from mixdesign.search.crew import Crew
from mixdesign.search.descent.descend import TIE, Found, Step, build_candidates, descend, tally
from mixdesign.search.frugal import Opening, frugal_design, spread_design
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import Generator, generator


class Round(NamedTuple):
    starts: int
    share: float  # of all the work
    parents: int
    heat: float  # relative to the style's own starting temperature
    cold: float
    style: tuple[float, float, float] | None = None  # for all starts; they then go without the descent
    apart: float = 1e-9  # parents' scores, at the least


ROUNDS = (
    Round(starts=16, share=0.2, parents=0, heat=1.0, cold=1e-3),
    Round(starts=12, share=0.3, parents=6, heat=1.0, cold=1e-3),
    Round(starts=8, share=0.28, parents=4, heat=0.6, cold=1e-3),
    Round(starts=8, share=0.16, parents=3, heat=0.2, cold=2e-4),
    Round(starts=4, share=0.06, parents=2, heat=0.01, cold=1e-6),
)
# Where the first starts end far apart, good designs lie in many basins, and only strong heat gets between them.
REHEAT = Round(starts=8, share=0.1, parents=5, heat=0.3, cold=3e-3, style=(1.0, 0.77, 0.5), apart=6e-4)
EASY_TERMS, FEWEST_REHEATS, MOST_REHEATING_WORK = 12, 12, 1e10
FAR_APART, NEARLY_EQUAL = 7e-3, 1e-4  # in score
# A style is three numbers in [0, 1] that place hot, swing and leap in these ranges, on a log scale.
HOT, SWING = (0.02, 0.6), (0.005, 0.6)
# A linear model's best blends are corners, so there most shifts should go all the way.
LEAP, LINEAR_LEAP = (0.1, 0.5), (0.5, 0.9)
POLISHING_WORK = 1e9
WITH_A_PRIOR = 0.6  # of the work. The last percent of efficiency is worth less than the doubt about the prior
DESCENT_SHARE = 0.15
NEARBY_CANDIDATES, POOL_CANDIDATES = 600, 400
RIDGE = 1e-3


class Start(NamedTuple):
    origin: Found
    style: Floats


def standard_work(instance: Instance) -> float:
    """The default effort, in rough nanoseconds of one core. It grows with the choices that there are."""
    runs, enough = max(instance.supply.max_runs, 1), 2 * len(instance.space.terms)
    # Further runs mostly replicate the same few blends.
    weighty_runs = runs if runs <= enough else math.sqrt(runs * enough)
    freedom = (
        max(instance.space.region.dimension, 1) + len(instance.problem.factors) + 2 * bool(instance.problem.blocks)
    )
    searching = 1.3e7 * weighty_runs * freedom * (WITH_A_PRIOR if instance.space.prior else 1)
    return min(searching + (0 if instance.listed else POLISHING_WORK), 3e10)


def open_search(instance: Instance, crew: Crew) -> Opening:
    """Get some design that fits within moments, so that even an immediate stop has one to return."""
    work = min(20_000 * len(instance.space.terms) * len(instance.space.region.scales), 150_000_000)
    schedule = Schedule(hot=0.03, cold=0.003, work=work, swing=0.1, leap=0.3)
    spread = _blocked_design(instance, schedule) if instance.problem.blocks else spread_design(instance)
    runs = anneal(instance, build_expansion(instance), spread, schedule, generator(0), Crew().flag)
    if runs is not None and instance.score(runs) > -math.inf:
        return Opening(spread, runs, True)
    if instance.problem.blocks:
        return Opening(spread, spread, False)
    frugal = frugal_design(instance, crew.stopped)
    return frugal._replace(fits=frugal.fits and instance.admits(frugal.runs))


def _blocked_design(instance: Instance, schedule: Schedule) -> Ints:
    """Runs that keep to the blocks' rules and, if it can be done, estimate the model, whatever the stock."""
    supply, rng = instance.supply, np.random.default_rng(0)
    count = max(min(supply.max_runs, 2 * instance.fewest_runs), 0)
    runs = filled(instance.problem, instance.pool, instance.included, count, rng)
    if instance.score(runs) > -math.inf:
        return runs
    boundless = supply._replace(limit=np.full_like(supply.limit, UNLIMITED), budget=math.inf)
    problem = instance.problem.replace(require=None)
    free = replace(instance, problem=problem, supply=boundless, criterion="D", tidy=False)
    expansion = build_expansion(free)
    ridged = expansion._replace(done=expansion.done + RIDGE * expansion.moments)
    found = anneal(free, ridged, runs, schedule._replace(work=4 * schedule.work), generator(0), Crew().flag)
    return runs if found is None else found


def search_auto(
    instance: Instance,
    opening: Opening,
    crew: Crew,
    seed: int,
    effort: float = 1.0,
    starts: int | None = None,
    warm: Sequence[Ints] = (),
    rounds: Sequence[Round] = ROUNDS,
    known: Found | None = None,
) -> Iterator[tuple[float, Found]]:
    """Yield the share of the work done and the best design so far, after each start.

    `starts` sets the size of the first round. `warm` designs, which need not fit the stock, seed it. A
    `known` one only has to be beaten.
    """
    expansion, rng = build_expansion(instance), np.random.default_rng(seed)
    descends = not (instance.is_demanding or instance.problem.blocks)  # of which the descent knows nothing
    whole = build_candidates(instance, instance.pool) if instance.listed and descends else None
    given = [Found(runs, instance.score(runs)) for runs in (*warm, opening.runs)]
    origins = [found for found in given[:-1] if found.score > -math.inf]
    origins = origins or [Found(opening.start, instance.score(opening.start))]
    fitting = [*filter(None, [known]), *(found for found in given if instance.admits(found.runs))]
    best = max(fitting, key=lambda found: found.score, default=Found(opening.runs, -math.inf))
    earlier: list[Start] = []
    progress = 0.0
    yield progress, best

    def improve(start: Start, schedule: Schedule, stream: Generator, rough: bool) -> Start:
        origin, began = start.origin, time.perf_counter()
        runs = anneal(instance, expansion, origin.runs, schedule, stream, crew.flag)
        if runs is None:
            return Start(Found(origin.runs, -math.inf), start.style)
        seconds = time.perf_counter() - began
        before = origin.steps or (Step("start", len(origin.runs), origin.score, 0.0),)
        if rough or not descends:
            score = instance.score(runs)
            return Start(Found(runs, score, (*before, Step("anneal", len(runs), score, seconds))), start.style)
        candidates = whole or build_candidates(instance, _working_set(instance, runs, stream))
        work = int(DESCENT_SHARE * schedule.work)
        found = descend(candidates, instance.supply, tally(candidates, runs), stream, crew.flag, work=work, traced=True)
        annealed = found.steps[0]._replace(move="anneal", seconds=seconds)
        return Start(found._replace(steps=(*before, annealed, *found.steps[1:])), start.style)

    pending, number = list(rounds), 0
    while pending:
        per_share = (1 - progress) / sum(plan.share for plan in pending)
        plan = pending.pop(0)
        # More effort buys more starts and longer ones in equal measure.
        count = 2 * math.ceil(plan.starts * math.sqrt(effort) / 2)
        work = int(standard_work(instance) * effort * plan.share / count)
        if plan.parents and earlier:
            batch = _offspring(_rank(earlier, plan.apart)[: math.ceil(plan.parents * count / plan.starts)], count, rng)
        else:
            batch = _scouts(origins, starts or count, rng)
        tasks = [
            (start, _schedule(instance, start.style, plan, work), generator(seed, number, index), bool(plan.style))
            for index, start in enumerate(batch)
        ]
        outcomes = []
        for outcome in crew.map(lambda task: improve(*task), tasks):
            outcomes.append(outcome)
            found, progress = outcome.origin, progress + per_share * plan.share / len(tasks)
            if found.beats(best) or (not best.steps and found.score > best.score - TIE):
                best = found
            yield progress, best
        earlier = [start for start in earlier + outcomes if start.origin.score > -math.inf]
        if crew.stopped() or (number and best.score == -math.inf):
            return
        if plan is ROUNDS[0] and earlier and len(outcomes) >= plan.starts:  # fewer are too little evidence
            shortfalls = np.array([best.score - outcome.origin.score for outcome in outcomes])
            pending = _replanned(instance, pending, shortfalls, effort)
        number += 1


def _replanned(instance: Instance, pending: list[Round], shortfalls: Floats, effort: float) -> list[Round]:
    """The rounds that are still worth their work, by how far each of the first starts fell short of the best."""
    typical = np.sort(shortfalls)[len(shortfalls) // 2]
    if (typical if effort <= 1 else shortfalls.max()) < TIE:
        return []
    if typical < NEARLY_EQUAL and effort <= 1 and not instance.listed:
        return pending[-2:]
    if typical > FAR_APART and (effort > 1 or not instance.space.prior):
        affordable = int(MOST_REHEATING_WORK / (REHEAT.share * standard_work(instance)))
        reheats = min(3 * (len(instance.space.terms) - EASY_TERMS), affordable)
        return [*[REHEAT] * reheats, *pending[-2:]] if reheats > FEWEST_REHEATS else pending
    return pending


def _scouts(origins: Sequence[Found], count: int, rng: np.random.Generator) -> list[Start]:
    """Styles in a Latin hypercube, so that every part of each range is tried."""
    styles = np.column_stack([(rng.permutation(count) + rng.random(count)) / count for _ in range(3)])
    return [Start(origins[index % len(origins)], style) for index, style in enumerate(styles)]


def _offspring(parents: Sequence[Start], count: int, rng: np.random.Generator) -> list[Start]:
    chosen = [parents[index % len(parents)] for index in range(count)]
    return [Start(parent.origin, np.clip(rng.normal(parent.style, 0.15), 0, 1)) for parent in chosen]


def _schedule(instance: Instance, style: Floats, plan: Round, work: int) -> Schedule:
    low, high = np.transpose([HOT, SWING, LINEAR_LEAP if instance.space.terms.of_blend.degree == 1 else LEAP])
    hot, swing, leap = map(float, low * (high / low) ** np.array(plan.style or style))
    return Schedule(hot * plan.heat, plan.cold, work, swing, leap)


def _rank(starts: Sequence[Start], apart: float) -> list[Start]:
    """Best first, and one for each score, so that a single design does not take over. Of equals the latest stays."""
    kept: list[Start] = []
    for start in sorted(starts, key=lambda start: round(start.origin.score, 9))[::-1]:
        if not kept or kept[-1].origin.score - start.origin.score > apart:
            kept.append(start)
    return kept


def _working_set(instance: Instance, runs: Ints, stream: Generator) -> Ints:
    """Candidates where the lattice is too large to list: the runs, blends one step away, and part of the pool."""
    rng, own = np.random.default_rng(stream), distinct(runs)
    some = rng.permutation(own)[: 1 + 20 * NEARBY_CANDIDATES // len(instance.lattice.varying) ** 2]
    nearby = rng.permutation(neighbours(instance.lattice, some)[0])[:NEARBY_CANDIDATES]
    return distinct(np.vstack([own, nearby, instance.pool[:POOL_CANDIDATES]]))
