"""Sentences about what a purchase gains for a design, and about the precision that a design reaches."""

import math
from collections.abc import Mapping
from typing import Any

from mixdesign.design.precision import Precision
from mixdesign.design.result import Result
from mixdesign.planning.figures import figures, relative
from mixdesign.problem import phrases
from mixdesign.views.gain_words import advice_words, is_for_the_best_blend
from mixdesign.views.planning_tables import clear_gain
from mixdesign.views.stock_units import StockUnits

Row = Mapping[str, Any]


def narrowing(variance: float, reference: float) -> float:
    """By what share the predictions' intervals are narrower than with the reference's average variance."""
    return 1 - math.sqrt(variance / reference)


def gain_words(row: Row, today: Row | None, *, is_clear: bool = True) -> str:
    """The rest of a sentence whose subject is the purchase. The rows have `runs` and `average_variance`."""
    runs = phrases.count(row["runs"], "run")
    if today is None:
        return f"makes a design of {runs} possible"
    if today["runs"] == row["runs"]:
        gives = f"gives a better choice of the {runs}" if is_clear else f"gives the same {runs}"
    else:
        gives = f"gives {runs} instead of {today['runs'] or 'none'}"
    percent = round(100 * narrowing(row["average_variance"], today["average_variance"]))
    if not is_clear or percent < 1:
        return f"{gives}, with no clear gain in the predictions"
    return f"{gives}, and narrows the predictions by {percent} %"


def offer_sentence(answer: Row, row: Row, today: Row | None, name: str, units: StockUnits) -> str:
    """For a step of a sweep or an offer of a ranking."""
    price = "" if row["cost"] is None else f", for {phrases.money(row['cost'])},"
    gain = gain_words(row, today, is_clear=bool(clear_gain(answer, row)))
    return f"{units.words(name, row['extra'], 4)} more {name}{price} {gain}."


def efficiency_sentence(result: Result, today: Result | None) -> str:
    """What follows the advice, for a statistician."""
    sentence = f"The average variance is then {result.average_variance:.4g}."
    if gain := relative(result, today, result.yardstick):
        reference = "today's design" if today and today.runs else "the runs already made, alone"
        sentence += f" That is {100 * gain:.0f} % as {result.criterion}-efficient as {reference}."
    return sentence


def advice_sentence(
    buy: Mapping[str, float],
    cost: float,
    budget_left: float | None,
    result: Result,
    today: Result | None,
    units: StockUnits | None = None,
) -> str:
    problem = result.problem
    units = units or StockUnits(problem)
    if today and is_for_the_best_blend(result):
        return advice_words(buy, cost, result, today, units)
    outcome = f"{phrases.count(result.runs, 'run')} with an average variance of {result.average_variance:.4g}"
    if buy:
        items = phrases.listing(f"{units.words(name, amount)} of {name}" for name, amount in buy.items())
        with_runs = " with the runs" if problem.run_cost else ""
        gain = gain_words(figures(result, None), figures(today, None) if today else None)
        sentences = [f"Buy {items}, for {phrases.money(cost)}{with_runs}.", f"That {gain}."]
    else:
        sentences = [_without_buying(outcome, budget_left, result, today)]
        if cost:
            sentences.append(f"The runs cost {phrases.money(cost)}.")
    if budget_left is not None and budget_left >= 0.01:
        sentences.append(f"That leaves {phrases.money(budget_left)} of the budget.")
    return " ".join(sentences)


def _without_buying(outcome: str, budget_left: float | None, result: Result, today: Result | None) -> str:
    if not result.runs:
        alone = f"The runs already made have an average variance of {result.average_variance:.4g}"
        if budget_left is None:
            return f"{alone}, which meets the target. Nothing has to be bought."
        if today is None or not today.runs:
            return f"The stock makes no further run, and nothing was found for this budget that does. {alone}."
    if today is None:
        return f"The smallest design found that reaches the target has {outcome}. Nothing has to be bought."
    if result.runs >= today.runs:
        return f"Buy nothing: today's stock gives {outcome}."
    short_of_money = budget_left is not None and budget_left < (result.problem.run_cost or 0)
    fewer = "the budget pays for" if short_of_money else "this design has"
    return f"Buy nothing. Today's stock gives {today.runs} runs, and {fewer} {outcome}."


def precision_sentence(precision: Precision, result: Result) -> str:
    design = result.design
    margin = f"±{phrases.number(precision.within)}"
    if not design.estimable or not precision.variance_limit(design):
        return f"No runs are left over to measure the noise, so the design cannot promise {margin}."
    share = precision.share_met(design)
    # The region is sampled, so 'all' is said only if its worst blend meets the margin too.
    everywhere = design.max_variance <= precision.variance_limit(design)
    extent = "all" if everywhere else f"about {min(round(100 * share), 99)} %"
    if precision.gap(design) >= 0:
        verdict = "meets"
    elif share < precision.share - 0.005:
        verdict = "falls short of"
    else:
        verdict = "is at the edge of"
    return (
        f"Predictions are within {margin} over {extent} of the allowed blends (95 % intervals), "
        f"which {verdict} the {phrases.percent(precision.share)} asked for."
    )
