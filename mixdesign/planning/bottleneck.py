"""Find what holds a design back: the ingredient of which half as much again would gain most, or another limit."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from mixdesign.design.supply import run_cap
from mixdesign.planning.stock_level_search import StockLevelSearch
from mixdesign.problem import phrases
from mixdesign.problem.records import Problem

USUAL_INCREASE = 0.5  # the share by which each stock is raised, to compare them


class Bottleneck(NamedTuple):
    """`ingredients` gain most, too nearly alike to be told apart. With none, `limit` may name another cause."""

    ingredients: tuple[str, ...] = ()
    limit: str = ""
    gain: float = 0.0  # from easing it. Infinite if only that gives a design


def raised(problem: Problem, positions: Iterable[int], share: float = USUAL_INCREASE) -> Problem:
    items = (problem.ingredients[at] for at in positions)
    return problem.with_stock({item.name: float(f"{(item.stock or 0) * (1 + share):.14g}") for item in items})


def scarce(problem: Problem) -> list[int]:
    """The positions of the ingredients whose stock can be raised by a share."""
    return [at for at, item in enumerate(problem.ingredients) if item.stock and item.upper]


def bottleneck_of(
    search: StockLevelSearch, base: int, offers: dict[str, int], share: float = USUAL_INCREASE
) -> Bottleneck:
    """`offers` are variants that each have `share` more of one ingredient than `base`."""
    problem = search.instances[base].problem
    best = max(offers.values(), key=search.score, default=base)
    if search.gain(best, base) >= search.scatter:
        tied = (name for name, at in offers.items() if search.gain(best, at) < search.scatter)
        names = sorted(tied, key=lambda name: -search.score(offers[name]))
        names = [name for name in names if search.gain(offers[name], base) >= search.scatter]
        return Bottleneck(tuple(names), phrases.listing(names, "or"), search.gain(best, base))
    eased = {}
    everything = raised(problem, scarce(problem), share)
    if cap := _cap_words(problem):
        eased[cap] = _with_more_runs(problem, share)
    if len(offers) > 1:
        eased["the stock as a whole"] = everything
    if cap and offers:
        eased[f"{cap} together with the stock"] = _with_more_runs(everything, share)
    for limit, eased_problem in eased.items():
        (variant,) = search.probe(base, [eased_problem])
        gain = search.gain(variant, base)
        if gain >= search.scatter:
            return Bottleneck((), limit, gain)
    return Bottleneck()


def probe_bottleneck(search: StockLevelSearch, base: int) -> Bottleneck:
    problem = search.instances[base].problem
    variants = search.probe(base, [raised(problem, [at]) for at in scarce(problem)])
    offers = {problem.names[at]: variant for at, variant in zip(scarce(problem), variants, strict=True)}
    return bottleneck_of(search, base, offers)


def _cap_words(problem: Problem) -> str:
    if (cap := run_cap(problem)) is None:
        return ""
    return f"the cap of {cap} runs" if cap == problem.max_runs else "the number of blocks"


def _with_more_runs(problem: Problem, share: float) -> Problem:
    blocks = problem.blocks
    if blocks and blocks.count:
        blocks = blocks.model_copy(update={"count": math.ceil(blocks.count * (1 + share))})
    max_runs = math.ceil(problem.max_runs * (1 + share)) if problem.max_runs else None
    return problem.replace(max_runs=max_runs, blocks=blocks)


def bottleneck_sentence(found: Bottleneck, criterion: str, scatter: float, share: float, has_design: bool) -> str:
    more = phrases.percent(share)
    least = phrases.percent(scatter)
    gains = "gives a design"
    if found.gain < math.inf:
        gains = f"gains about {phrases.percent(found.gain, 2)} in {criterion}-efficiency"
    if len(found.ingredients) > 1:
        return f"The bottleneck is {found.limit}, which are about level: {more} more of the first {gains}."
    if found.ingredients:
        return f"The bottleneck is {found.limit}: {more} more of it {gains}."
    if found.limit:
        return f"The bottleneck is {found.limit}, not one ingredient: raising it by {more} {gains}."
    if has_design:
        return f"No bottleneck was found: {more} more stock gave no design that is {least} better."
    return f"No design was found, even with {more} more of every stock."
