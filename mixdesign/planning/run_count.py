"""How many runs are needed: a design's precision and power against its number of runs."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mixdesign.design.power import powers
from mixdesign.design.precision import USUAL_SHARE, Precision, margin
from mixdesign.design.scores import Design
from mixdesign.planning.checks import checked_number, checked_precision
from mixdesign.planning.figures import data_frame
from mixdesign.planning.run_count_search import RunCountSearch
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Criterion, Effort, model_words
from mixdesign.problem.records import Problem

if TYPE_CHECKING:
    import pandas as pd

USUAL_POWER = 0.8
POINTS = 8
FAR_FEWER = 0.6  # the share of the runs below which it is worth saying that all but one effect need fewer
MOST_SEARCHED = 500  # runs. A stock that allows more is not followed to its end


class RunsStep(NamedTuple):
    runs: int
    in_stock: bool
    average_variance: float
    margin: float  # of the predictions' 95 % intervals, over the share of the region
    powers: dict[str, float]  # by ingredient and factor

    def weakest(self) -> str:
        return min(self.powers, key=lambda name: self.powers[name], default="")


@dataclass(frozen=True)
class RunsCurve:
    """`stock_runs` are those of the best design within the stock: 0 if none was found, and None if it does not end.

    `enough_runs` give every ingredient and factor a power of 80 %. It is None if no number was found to.
    """

    steps: list[RunsStep]
    stock_runs: int | None
    enough_runs: int | None
    summary: str
    stopped: bool

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"steps": [step._asdict() for step in self.steps]}

    def to_frame(self) -> "pd.DataFrame":
        rows = [step._asdict() for step in self.steps]
        powers = [{f"power: {name}": power for name, power in row.pop("powers").items()} for row in rows]
        return data_frame([row | each for row, each in zip(rows, powers, strict=True)])


def check_question(_: Problem, scatter: float, difference: float, share: float = USUAL_SHARE) -> Precision:
    checked_number(scatter, "The scatter")
    precision = checked_precision(scatter, checked_number(difference, "The difference that matters"), share)
    assert precision is not None
    return precision


def runs_curve(
    problem: Problem,
    scatter: float,
    difference: float,
    share: float = USUAL_SHARE,
    *,
    criterion: Criterion = "I",
    seed: int = 0,
    effort: Effort = "standard",
    stop: threading.Event | None = None,
    progress: Callable[[float], None] | None = None,
) -> RunsCurve:
    """Find the precision and the power that each number of runs gives. It needs no stock and no prices.

    Args:
        problem: Designs keep to its stock as far as that goes, and then do without it. `max_runs` plays no part.
        scatter: The standard deviation of measurements of one blend.
        difference: The smallest effect of an ingredient, across its range, that should be found.
        share: Of the region, over which a step's `margin` holds.
        criterion: As for `solve`.
        seed: As for `solve`.
        effort: As for `solve`.
        stop: Set this event to get the steps so far.
        progress: Called with the fraction done.
    """
    wanted = check_question(problem, scatter, difference, share)
    search = RunCountSearch(problem, criterion, seed, effort, stop, progress)
    most = min(search.most, max(MOST_SEARCHED, 2 * search.least))
    stock_runs = _end_of_stock(search, most)
    in_stock_until = math.inf if stock_runs is None else stock_runs

    @cache
    def step_of(design: Design) -> RunsStep:
        return RunsStep(
            runs=design.runs,
            in_stock=design.problem.ingredients == problem.ingredients,
            average_variance=design.average_variance,
            margin=margin(design, wanted.scatter, wanted.share),
            powers=powers(design, wanted.within / wanted.scatter),
        )

    def runs_for_power(most: int, ignoring: str = "") -> int | None:
        def has_power(design: Design) -> bool:
            found = step_of(design).powers if design.spare_runs else {}
            return min((x for name, x in found.items() if name != ignoring), default=0) >= USUAL_POWER

        return search.fewest(has_power, most, in_stock_until)

    enough = runs_for_power(most)
    # The effect of a filler can take far more runs than the others', and follows from theirs.
    for_all = enough or most
    last = search.design(for_all, for_all <= in_stock_until)
    weakest = step_of(last).weakest() if last and last.spare_runs else ""
    for_others = runs_for_power(round(FAR_FEWER * for_all), ignoring=weakest)

    counts = {count for count in (enough, for_others, stock_runs) if count}
    if not search.workers.stopped():
        top = max(round(1.4 * (for_others or for_all)), 2 * search.least, round(1.2 * (stock_runs or 0)))
        counts |= {round(x) for x in np.geomspace(search.least + 1, min(top, most), POINTS)}
    designs = {count: search.design(count, count <= in_stock_until) for count in sorted(counts)}
    steps = {count: step_of(design) for count, design in designs.items() if design and design.spare_runs}
    if not steps:
        raise ProblemError("No design was found that leaves a run to measure the scatter. Let the search run longer.")
    sentences = _power_sentences(wanted, steps.get(enough or 0), steps[max(steps)])
    if for_others:
        sentences.append(f"For all but {weakest}, {steps[for_others].runs} runs do.")
    sentences += _stock_sentences(wanted, stock_runs, steps.get(stock_runs or 0), enough)
    sentences.append(
        "That is for a response that is nearly straight; strong curves lower the chances."
        if problem.model == "flexible"
        else f"That is if the {model_words(problem.model)} model is right, and is the one fitted."
    )
    listed = sorted({step.runs: step for step in steps.values()}.values(), key=lambda step: step.runs)
    enough_runs = steps[enough].runs if enough else None
    return RunsCurve(listed, stock_runs, enough_runs, " ".join(sentences), search.workers.stopped())


def _end_of_stock(search: RunCountSearch, most: int) -> int | None:
    if search.stock_allows >= most:
        return None
    design = search.design(search.stock_allows) if search.stock_allows >= search.least else None
    return design.runs if design else 0


def _weakest_words(step: RunsStep) -> str:
    return f"about {min(round(100 * step.powers.get(step.weakest(), 0)), 99)} % for {step.weakest()}"


def _margin_words(wanted: Precision, step: RunsStep) -> str:
    return f"within ±{phrases.number(step.margin, 2)} over {phrases.percent(wanted.share)} of the region"


def _power_sentences(wanted: Precision, enough: RunsStep | None, last: RunsStep) -> list[str]:
    effect = f"an effect of {phrases.number(wanted.within)}"
    if not last.powers:
        return ["No power can be given, since the rules let no ingredient be varied gradually."]
    if enough is None:
        chance = _weakest_words(last)
        return [
            f"With {phrases.count(last.runs, 'run')}, the chance of finding {effect} is still only {chance}. "
            "Measure more precisely, widen that range, or settle for a larger effect."
        ]
    return [
        f"With {phrases.count(enough.runs, 'run')}, the chance of finding {effect} is about "
        f"{phrases.percent(USUAL_POWER)} or more for each ingredient. "
        f"Predictions are {_margin_words(wanted, enough)}."
    ]


def _stock_sentences(wanted: Precision, stock_runs: int | None, step: RunsStep | None, enough: int | None) -> list[str]:
    if stock_runs is None:
        return []
    if step is None:
        return ["No design was found within today's stock that leaves a run to measure the scatter."]
    ending = f"The best design found within today's stock has {phrases.count(stock_runs, 'run')}"
    if not step.powers or (enough and enough <= stock_runs):
        return [f"{ending}, with predictions {_margin_words(wanted, step)}."]
    return [f"{ending}: the chance is then {_weakest_words(step)}, and predictions are {_margin_words(wanted, step)}."]
