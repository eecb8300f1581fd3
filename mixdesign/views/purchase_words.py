"""Purchases and precision in a formulator's words."""

from collections.abc import Mapping

from mixdesign.design.precision import Precision
from mixdesign.design.result import Result
from mixdesign.planning.figures import relative
from mixdesign.problem import phrases


def advice_sentence(
    buy: Mapping[str, float], cost: float, left: float | None, result: Result, today: Result | None
) -> str:
    problem = result.problem
    outcome = f"{phrases.count(result.runs, 'run')} with an average variance of {result.average_variance:.4g}"
    if buy:
        items = phrases.listing(f"{phrases.amount(amount, problem.unit)} of {name}" for name, amount in buy.items())
        sentences = [
            f"Buy {items}, for {phrases.money(cost)}{' with the runs' * bool(problem.run_cost)}.",
            f"You get {outcome}.",
        ]
        if gain := relative(result, today, result.yardstick):
            reference = "today's design" if today and today.runs else "the runs already made, alone"
            sentences.append(f"That is {100 * gain:.0f} % as {result.criterion}-efficient as {reference}.")
    else:
        sentences = [_without_buying(outcome, left, result, today)]
        sentences += [f"The runs cost {phrases.money(cost)}."] if cost else []
    if left is not None and left >= 0.01:
        sentences.append(f"That leaves {phrases.money(left)} of the budget.")
    return " ".join(sentences)


def _without_buying(outcome: str, left: float | None, result: Result, today: Result | None) -> str:
    if not result.runs:
        alone = f"The runs already made have an average variance of {result.average_variance:.4g}"
        if left is None:
            return f"{alone}, which meets the target. Nothing has to be bought."
        if today is None or not today.runs:
            return f"The stock makes no further run, and nothing was found for this budget that does. {alone}."
    if today is None:
        return f"The smallest design found that reaches the target has {outcome}. Nothing has to be bought."
    if result.runs >= today.runs:
        return f"Buy nothing: today's stock gives {outcome}."
    short_of_money = left is not None and left < (result.problem.run_cost or 0)
    fewer = "the budget pays for" if short_of_money else "this design has"
    return f"Buy nothing. Today's stock gives {today.runs} runs, and {fewer} {outcome}."


def precision_sentence(precision: Precision, result: Result) -> str:
    design, margin = result.design, f"±{phrases.number(precision.within)}"
    if not design.estimable or not precision.variance_limit(design):
        return f"No runs are left over to measure the noise, so the design cannot promise {margin}."
    share = precision.share_met(design)
    # The region is sampled, so 'all' is said only if its worst blend meets the margin too.
    everywhere = design.max_variance <= precision.variance_limit(design)
    extent = "all" if everywhere else f"about {min(round(100 * share), 99)} %"
    verdict = (
        "meets"
        if precision.gap(design) >= 0
        else "falls short of"
        if share < precision.share - 0.005
        else "is at the edge of"
    )
    return (
        f"Predictions are within {margin} over {extent} of the region (95 % intervals), "
        f"which {verdict} the {phrases.percent(precision.share)} asked for."
    )
