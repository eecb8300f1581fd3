"""The paper's method: descents from random starts over the whole lattice."""

import math
from collections.abc import Iterator

from mixdesign.model.space import space_of
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import USE_AUTO, Note
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Ints
from mixdesign.region.lattice import list_points
from mixdesign.search.construction import InitialDesign
from mixdesign.search.descent.descend import Found, build_candidates, descend, random_start, tally
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import generator
from mixdesign.search.workers import Workers

STARTS = 30


def paper_divisions(problem: Problem) -> int:
    return 200 if space_of(problem).region.dimension == 1 else 20


def lattice_points(instance: Instance) -> Ints:
    points = list_points(instance.lattice, limits.MAX_VND_LATTICE)
    if points is None:
        words = (
            f"At step {phrases.number(1 / instance.lattice.divisions)} the lattice has more than "
            f"{limits.MAX_VND_LATTICE:,} blends, the limit of the method vnd. Use the method auto, or a coarser step."
        )
        raise ProblemError(Note(words, USE_AUTO))
    return points


def search_vnd(
    instance: Instance, initial: InitialDesign, workers: Workers, seed: int, starts: int
) -> Iterator[tuple[float, Found]]:
    """Yield the share of the work done and the best design so far, after each start."""
    candidates = build_candidates(instance, lattice_points(instance))
    supply = instance.supply

    def run(start: int, traced: bool = False) -> Found:
        rng = generator(seed, start)
        replicates = random_start(candidates, supply, rng) if start < starts else tally(candidates, initial.runs)
        return descend(candidates, supply, replicates, rng, workers.flag, traced=traced)

    best = Found(initial.runs, -math.inf)
    winner = starts  # one past the random starts, which stands for the initial design
    for start, found in workers.map(lambda start: (start, run(start)), range(starts)):
        if found.beats(best):
            best, winner = found, start
        yield (start + 1) / (starts + 1), best
    # Run the winner again to time its steps. If every start stayed singular, the initial design is the start.
    if winner < starts or initial.fits:
        for again in workers.map(lambda start: run(start, traced=True), [winner]):
            yield 1.0, again if again.score >= best.score else best
