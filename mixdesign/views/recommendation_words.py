"""The recommended design in three lines: what it takes, how well it will predict, and why this one."""

import math

from mixdesign.design.checks import ENOUGH_SPARE_RUNS
from mixdesign.design.precision import margin
from mixdesign.design.result import Result
from mixdesign.design.supply import run_cap
from mixdesign.planning.recommendation import Recommendation
from mixdesign.problem import phrases
from mixdesign.problem.options import ProblemModel, model_words

USED_UP = 0.98


def recommendation_lines(advice: Recommendation, stated: ProblemModel, scatter: float | None = None) -> list[str]:
    """`stated` is the model that the user asked for."""
    return [*summary_lines(advice.result, scatter), why_sentences(advice, stated)]


def why_sentences(advice: Recommendation, stated: ProblemModel) -> str:
    return f"{_model_sentence(advice.result, stated)} {_checks_sentence(advice)}"


def summary_lines(result: Result, scatter: float | None = None) -> list[str]:
    lines = [_size_line(result)]
    if result.design.estimable:
        lines.append(precision_line(result, scatter))
    return lines


def _size_line(result: Result) -> str:
    design, problem = result.design, result.problem
    blocks = f", in {phrases.count(design.block_count, 'block')}" if problem.blocks else ""
    capped = ", the most that you allow" if result.runs == run_cap(problem) else ""
    size = f"{phrases.count(result.runs, 'run')}{capped}: {phrases.count(design.different_blends, 'blend')}{blocks}."
    return f"{size} {stock_sentence(result)}".strip()


def stock_sentence(result: Result) -> str:
    problem = result.problem
    stocks = zip(problem.names, result.design.stock_used, problem.usable_stock, strict=True)
    shares = {name: used / stock for name, used, stock in stocks if 0 < stock < math.inf}
    if emptied := [name for name, share in shares.items() if share >= USED_UP]:
        reserve = ", but for the reserve" if problem.reserve else ""
        return f"The runs use up the {phrases.listing(emptied)}{reserve}."
    if not shares:
        return ""
    most = max(shares, key=lambda name: shares[name])
    return f"No stock runs out: the {most} comes nearest, with {100 * shares[most]:.0f} % used."


def precision_line(result: Result, scatter: float | None) -> str:
    design = result.design
    model = model_words(result.problem.model)
    proviso = "if the response curves moderately" if design.space.prior else f"if the {model} model is right"
    if scatter and design.spare_runs:
        within = phrases.number(margin(design, scatter), 2)
        return f"Predictions will be within ±{within} over 80 % of the allowed blends (95 % intervals), {proviso}."
    error = phrases.number(math.sqrt(design.average_variance), 2)
    return f"A typical prediction will be off by about {error} times the scatter of one measurement, {proviso}."


def _model_sentence(result: Result, stated: ProblemModel) -> str:
    model = result.problem.model
    aim = "estimate effects" if result.criterion == "D" else "predict"
    if model != "flexible":
        return f"The design is made to {aim} with the {model_words(model)} model."
    if stated in ("flexible", "quadratic"):
        return "The design suits the flexible model, which can follow curves that a quadratic misses."
    return f"No design was found for the {model_words(stated)} model, so this one is for the flexible model."


def _checks_sentence(advice: Recommendation) -> str:
    checks = advice.result.design.checks
    cost = advice.checks_cost
    if advice.passes:
        price = f", at a cost of {100 * cost:.0f} % in efficiency" if cost and cost >= 0.005 else ""
        return f"{checks.replicates} repeats measure the noise, and extra blends test the fit{price}."
    if cost is not None:
        return f"Enough repeats and extra blends to pass the checks would cost about {100 * cost:.0f} % in efficiency."
    if advice.result.stopped:
        return "The search was stopped before it looked for a design that passes all three checks."
    missing = 2 * ENOUGH_SPARE_RUNS - advice.result.design.spare_runs
    if missing > 0:
        return f"Passing all three checks would take at least {phrases.count(missing, 'more run')}."
    return "No design was found within the limits that passes all three checks."
