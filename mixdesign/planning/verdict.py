"""A sweep's message in words. Each claim rests on a design that was found, or on a search with no limit."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mixdesign.design.result import Result
from mixdesign.planning.bottleneck import Bottleneck, probe_bottleneck
from mixdesign.planning.figures import relative
from mixdesign.planning.stock_level_search import StockLevelSearch
from mixdesign.problem import phrases

FLAT = 0.8  # of the gain that is denied, to allow for a search that falls a little short


class Verdict(NamedTuple):
    enough: float | None
    next_bottleneck: str | None
    summary: str


class Beyond(NamedTuple):
    """What lies past a sweep's range. Gains are over its last step."""

    enough: int | None = None  # the first step that is as good as no limit
    still_helps: bool = False  # at the last step
    next_gain: tuple[float, float] | None = None  # a stock, and what it gains
    boundless_gain: float | None = None  # None if no design without a limit was found
    following: Bottleneck = Bottleneck()


def look_beyond(family: StockLevelSearch, index: int, stocks: Sequence[float], boundless: int | None) -> Beyond:
    """The family's first members have these stocks of one ingredient, and `boundless` has no limit on it."""
    last, following, next_gain = len(stocks) - 1, Bottleneck(), None
    if boundless is not None and family.score(boundless) == -math.inf:
        boundless = None
    if family.score(last) == -math.inf:
        return Beyond(boundless_gain=None if boundless is None else math.inf)

    def enough() -> int | None:
        steps = range(0 if boundless is None else len(stocks))
        return next((step for step in steps if family.gain(boundless or 0, step) < FLAT * family.scatter), None)

    if boundless is not None:
        following = probe_bottleneck(family, boundless)
    still_helps = last > 0 and family.scatter <= family.gain(last, last - 1) < math.inf
    if enough() is None and not still_helps:
        next_gain = _next_gain(family, index, stocks)
    return Beyond(
        enough(), still_helps, next_gain, None if boundless is None else family.gain(boundless, last), following
    )


def _next_gain(family: StockLevelSearch, index: int, stocks: Sequence[float]) -> tuple[float, float] | None:
    last = len(stocks) - 1
    problem, region = family.instances[last].problem, family.instances[last].space.region
    one_run = float(f"{region.upper[index] * problem.batch_size:.2g}")
    by = stocks[-1] - stocks[-2] if len(stocks) > 1 else one_run / 4
    extras = sorted({by, 2 * by, *(k * by for k in (4, 8) if k * by < one_run), *(k * one_run for k in (1, 2, 4))})
    for at in range(0, len(extras), 2):
        beyond = [float(f"{stocks[-1] + extra:.12g}") for extra in extras[at : at + 2]]
        members = family.probe(last, [problem.with_stock({problem.names[index]: stock}) for stock in beyond])
        for stock, member in zip(beyond, members, strict=True):
            if family.gain(member, last) >= family.scatter:
                return stock, family.gain(member, last)
    return None


def judge_sweep(
    name: str, unit: str, stocks: Sequence[float], results: Mapping[int, Result | None], beyond: Beyond, scatter: float
) -> Verdict:
    def amount(step: int) -> str:
        return phrases.amount(stocks[step], unit)

    designed = {step: result for step, result in results.items() if result}
    if not designed:
        advice = "Extend the range." if beyond.boundless_gain else "Extend the range, or try the purchase advice."
        nothing = f"No design that estimates the model was found, even with {amount(-1)} of {name}."
        return Verdict(None, None, f"{nothing} {advice}")
    start, end = min(designed), max(designed) if beyond.enough is None else beyond.enough
    criterion, limit, least = designed[start].yardstick, beyond.following.limit, phrases.percent(scatter)
    gain, following = (relative(designed[end], designed[start], criterion) or 1) - 1, beyond.following.ingredients

    def words(gain: float) -> str:
        return f"{phrases.percent(gain, 3)} in {criterion}-efficiency"

    sentences = [f"Of these steps, {amount(start)} of {name} is the first to give a design."] * (start > 0)
    if beyond.enough is not None:
        gained = f", which gains {words(gain)} over {amount(start)}" * (gain >= scatter)
        today = f"Today's {amount(0)} of {name} is enough."
        sentences.append(f"More {name} stops helping at {amount(end)}{gained}." if end else today)
        sentences.append(f"With no limit on it, the best design found gains under {least}.")
        sentences += [f"From there on, the bottleneck is {limit}."] if limit else []
        return Verdict(stocks[end], next(iter(following), None), " ".join(sentences))
    if start < end:
        outcome = (
            f"gains {words(gain)}"
            if gain >= scatter
            else f"shows no clear gain: under {least} may be the search's luck"
        )
        sentences.append(f"Going from {amount(start)} to {amount(end)} of {name} {outcome}.")
    helps = beyond.boundless_gain is not None and beyond.boundless_gain >= scatter
    if beyond.still_helps:
        sentences.append("It is still helping at the end of the range.")
    elif beyond.next_gain:
        stock, more = beyond.next_gain
        sentences.append(f"Beyond the range, the next gain found is at {phrases.amount(stock, unit)}: {words(more)}.")
    elif not helps:
        sentences.append("The range ends here, and whether more would help is not known.")
    if helps:
        sentences.append(f"More would still help: with no limit on {name}, by {words(beyond.boundless_gain or 0)}.")
        sentences += [f"Then {limit} becomes the bottleneck."] if limit else []
    return Verdict(None, next(iter(following), None), " ".join(sentences))
