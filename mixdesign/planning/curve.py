"""The budget curve: what each budget buys, from nothing to where more money gains little."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mixdesign.planning.advice import Advice, advice_for, no_purchase_helps, open_purchase_search
from mixdesign.planning.buying.purchase_search import PricedDesign, PurchaseSearch, usual_scatter
from mixdesign.planning.figures import data_frame, figures
from mixdesign.problem import limits, phrases
from mixdesign.problem.options import Criterion, Effort
from mixdesign.problem.records import Problem
from mixdesign.search.auto import PILOT
from mixdesign.search.instance import Instance

if TYPE_CHECKING:
    import pandas as pd

POINTS = 12
SECOND_LOOK = 0.03  # the share of a full search that each budget gets after its pilot


@dataclass(frozen=True)
class BudgetCurve:
    """`steps` rise in cost, and each is noticeably better than the one before."""

    criterion: Criterion
    steps: tuple[Advice, ...]
    summary: str
    stopped: bool

    def _rows(self) -> list[dict[str, Any]]:
        return [{"cost": step.cost, **figures(step.result, self.steps[0].result)} for step in self.steps]

    def to_dict(self) -> dict[str, Any]:
        rows = zip(self._rows(), self.steps, strict=True)
        steps = [row | {"buy": step.buy, "result": step.result.to_dict()} for row, step in rows]
        today = self.steps[0].today if self.steps else None
        return vars(self) | {"steps": steps, "today": today and today.to_dict()}

    def to_frame(self) -> "pd.DataFrame":
        return data_frame(self._rows())


def most_runs_shown(instance: Instance) -> int:
    """With four times the runs of a fair design, the variance has fallen by three quarters and the curve is flat."""
    return min(
        4 * max(instance.supply.max_runs, instance.fewest_runs, math.ceil(1.5 * len(instance.space.primary))),
        limits.MAX_RUNS,
    )


def budgets_up_to(top: float, count: int = POINTS) -> list[float]:
    """Round sums, closer together where the curve is steep."""
    return sorted({float(f"{top * share**2:.2g}") for share in np.linspace(0, 1, count + 1)[:-1]})


def budget_curve(
    problem: Problem,
    criterion: Criterion = "I",
    seed: int = 0,
    *,
    effort: Effort = "standard",
    tidy: bool = True,
    stop: threading.Event | None = None,
    progress: Callable[[float, BudgetCurve], None] | None = None,
) -> BudgetCurve:
    """Find the best purchase for each of a dozen budgets. The arguments are those of `sweep`."""
    search = open_purchase_search(problem, criterion, seed, effort, stop)
    most = most_runs_shown(search.instance)
    today = search.settle_today()
    if today and tidy:
        today = search.tidied(today)
    top = search.spend(math.inf, PILOT, most) or search.spend(math.inf, SECOND_LOOK, most)
    if top is None:
        no_purchase_helps(search)
    # Whether something other than the curve's own cap on runs ends the gains.
    levels_off = search.funded(math.inf).supply.max_runs <= most or len(top.runs) < most
    if levels_off:
        search.spend(math.inf, 2 * SECOND_LOOK, most)
        top = search.worthwhile(math.inf, PILOT, most) or top
    budgets = [*budgets_up_to(top.cost), top.cost]
    chosen: dict[float, PricedDesign | None] = {}

    def assemble(summary: str = "") -> BudgetCurve:
        steps = tuple(advice_for(search, priced, today, seed) for priced in _noticeable_steps(search, chosen))
        return BudgetCurve(criterion, steps, summary, search.workers.stopped())

    for at, budget in enumerate(budgets, 1):
        chosen[budget] = search.spend(budget, PILOT, most)
        if progress:
            progress(0.2 * at / len(budgets), assemble())
    for at, budget in enumerate(budgets, 1):
        search.spend(budget, SECOND_LOOK, most)
        priced = search.worthwhile(budget, PILOT, most)
        chosen[budget] = search.tidied(priced) if priced and tidy else priced
        if progress:
            progress(0.2 + 0.8 * at / len(budgets), assemble())
    return assemble(_summary(search, _noticeable_steps(search, chosen), levels_off))


def _noticeable_steps(search: PurchaseSearch, chosen: dict[float, PricedDesign | None]) -> list[PricedDesign]:
    kept: list[PricedDesign] = []
    for priced in sorted(filter(None, chosen.values()), key=lambda priced: (priced.cost, -priced.score)):
        if not kept or priced.score > kept[-1].score + usual_scatter(search.instance):
            kept.append(priced)
    return kept


def _summary(search: PurchaseSearch, designs: list[PricedDesign], levels_off: bool) -> str:
    if search.workers.stopped():
        return "The search was stopped before it finished."
    first, last = designs[0], designs[-1]
    if levels_off:
        least = phrases.percent(2 * usual_scatter(search.instance))
        cost = phrases.money(last.cost)
        end = f"With unlimited money no design was found that gains more than {least} over the one for {cost}."
    else:
        runs = len(last.runs) + len(search.instance.included)
        end = f"The curve ends at {runs} runs, which is not the most that money can buy."
    if first is last:
        return end
    gain = math.exp(last.score - first.score)
    return (
        f"For {phrases.money(last.cost)} the design is {phrases.number(gain, 3)} times as "
        f"{search.instance.criterion}-efficient as for {phrases.money(first.cost)}. {end}"
    )
