"""Put a sweep's outcome into words. Each claim rests on a design that was found, or on a search with no limit."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mixdesign.design.result import Result
from mixdesign.planning.bottleneck import Bottleneck, probe_bottleneck
from mixdesign.planning.figures import relative
from mixdesign.planning.stock_level_search import StockLevelSearch
from mixdesign.problem import phrases

FLAT = 0.8  # a gain below this share of the scatter counts as none. The rest allows for a search that falls short


class Verdict(NamedTuple):
    enough: float | None
    next_bottleneck: str | None
    summary: str


class BeyondRange(NamedTuple):
    """What lies past a sweep's range. Gains are over its last step."""

    enough: int | None = None  # the first step that is as good as no limit
    still_helps: bool = False  # at the last step
    next_gain: tuple[float, float] | None = None  # a stock, and what it gains
    unlimited_gain: float | None = None  # None if no design without a limit was found
    next_bottleneck: Bottleneck = Bottleneck()  # once the ingredient has no limit


def look_beyond(search: StockLevelSearch, index: int, stocks: Sequence[float], unlimited: int | None) -> BeyondRange:
    """The search's first variants have these stocks of one ingredient, and `unlimited` has no limit on it."""
    last = len(stocks) - 1
    if unlimited is not None and search.score(unlimited) == -math.inf:
        unlimited = None
    if search.score(last) == -math.inf:
        return BeyondRange(unlimited_gain=None if unlimited is None else math.inf)
    next_bottleneck = Bottleneck() if unlimited is None else probe_bottleneck(search, unlimited)
    still_helps = last > 0 and search.scatter <= search.gain(last, last - 1) < math.inf
    next_gain = None
    if _first_enough(search, len(stocks), unlimited) is None and not still_helps:
        next_gain = _next_gain(search, index, stocks)
    # Those probes may have found better designs for the steps too.
    enough = _first_enough(search, len(stocks), unlimited)
    unlimited_gain = None if unlimited is None else search.gain(unlimited, last)
    return BeyondRange(enough, still_helps, next_gain, unlimited_gain, next_bottleneck)


def _first_enough(search: StockLevelSearch, steps: int, unlimited: int | None) -> int | None:
    """The first step that is as good as no limit."""
    if unlimited is None:
        return None
    return next((step for step in range(steps) if search.gain(unlimited, step) < FLAT * search.scatter), None)


def _next_gain(search: StockLevelSearch, index: int, stocks: Sequence[float]) -> tuple[float, float] | None:
    """Probe ever larger stocks past the range, two at a time, for the first with a clear gain."""
    last = len(stocks) - 1
    problem = search.instances[last].problem
    region = search.instances[last].space.region
    one_run = float(f"{region.upper[index] * problem.batch_size:.2g}")
    by = stocks[-1] - stocks[-2] if len(stocks) > 1 else one_run / 4
    extras = sorted({by, 2 * by, *(k * by for k in (4, 8) if k * by < one_run), *(k * one_run for k in (1, 2, 4))})
    for at in range(0, len(extras), 2):
        beyond = [float(f"{stocks[-1] + extra:.12g}") for extra in extras[at : at + 2]]
        variants = search.probe(last, [problem.with_stock({problem.names[index]: stock}) for stock in beyond])
        for stock, variant in zip(beyond, variants, strict=True):
            if search.gain(variant, last) >= search.scatter:
                return stock, search.gain(variant, last)
    return None


def judge_sweep(
    name: str,
    unit: str,
    stocks: Sequence[float],
    results: Mapping[int, Result | None],
    beyond: BeyondRange,
    scatter: float,
) -> Verdict:
    def amount(step: int) -> str:
        return phrases.amount(stocks[step], unit)

    designed = {step: result for step, result in results.items() if result}
    if not designed:
        advice = "Extend the range." if beyond.unlimited_gain else "Extend the range, or try the purchase advice."
        nothing = f"No design that estimates the model was found, even with {amount(-1)} of {name}."
        return Verdict(None, None, f"{nothing} {advice}")
    start = min(designed)
    end = max(designed) if beyond.enough is None else beyond.enough
    criterion = designed[start].yardstick
    gain = (relative(designed[end], designed[start], criterion) or 1) - 1
    least = phrases.percent(scatter)
    limit = beyond.next_bottleneck.limit
    next_ingredient = next(iter(beyond.next_bottleneck.ingredients), None)

    def words(gain: float) -> str:
        return f"{phrases.percent(gain, 3)} in {criterion}-efficiency"

    sentences = []
    if start > 0:
        sentences.append(f"Of these steps, {amount(start)} of {name} is the first to give a design.")
    if beyond.enough is not None:
        if end == 0:
            sentences.append(f"Today's {amount(0)} of {name} is enough.")
        else:
            gained = f", which gains {words(gain)} over {amount(start)}" if gain >= scatter else ""
            sentences.append(f"More {name} stops helping at {amount(end)}{gained}.")
        sentences.append(f"With no limit on it, the best design found gains under {least}.")
        if limit:
            sentences.append(f"From there on, the bottleneck is {limit}.")
        return Verdict(stocks[end], next_ingredient, " ".join(sentences))
    if start < end:
        going = f"Going from {amount(start)} to {amount(end)} of {name}"
        if gain >= scatter:
            sentences.append(f"{going} gains {words(gain)}.")
        else:
            sentences.append(f"{going} shows no clear gain: under {least} may be the search's luck.")
    helps = beyond.unlimited_gain is not None and beyond.unlimited_gain >= scatter
    if beyond.still_helps:
        sentences.append("It is still helping at the end of the range.")
    elif beyond.next_gain:
        stock, more = beyond.next_gain
        sentences.append(f"Beyond the range, the next gain found is at {phrases.amount(stock, unit)}: {words(more)}.")
    elif not helps:
        sentences.append("The range ends here, and whether more would help is not known.")
    if helps:
        sentences.append(f"More would still help: with no limit on {name}, by {words(beyond.unlimited_gain or 0)}.")
        if limit:
            sentences.append(f"Then {limit} becomes the bottleneck.")
    return Verdict(None, next_ingredient, " ".join(sentences))
