"""What each budget buys, from nothing to where more money gains little."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mixdesign.planning.advice import Advice, advice_for, no_purchase_helps, open_frontier
from mixdesign.planning.buying.purchase_search import Plan, PurchaseSearch, usual_scatter
from mixdesign.planning.figures import data_frame, figures
from mixdesign.problem import limits, phrases
from mixdesign.problem.options import Criterion, Effort
from mixdesign.problem.records import Problem
from mixdesign.search.auto import PILOT
from mixdesign.search.instance import Instance

if TYPE_CHECKING:
    import pandas as pd

POINTS = 12
SECOND_LOOK = 0.03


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
    frontier = open_frontier(problem, criterion, seed, effort, stop)
    most = most_runs_shown(frontier.instance)
    today = frontier.settle_today()
    today = frontier.tidied(today) if today and tidy else today
    if (top := frontier.spend(math.inf, PILOT, most) or frontier.spend(math.inf, SECOND_LOOK, most)) is None:
        no_purchase_helps(frontier)
    if limited := frontier.funded(math.inf).supply.max_runs <= most or len(top.found.runs) < most:
        frontier.spend(math.inf, 2 * SECOND_LOOK, most)
        top = frontier.worthwhile(math.inf, PILOT, most) or top
    budgets = [*budgets_up_to(top.cost), top.cost]
    chosen: dict[float, Plan | None] = {}

    def assemble(summary: str = "") -> BudgetCurve:
        steps = tuple(advice_for(frontier, plan, today, seed) for plan in _rising(frontier, chosen))
        return BudgetCurve(criterion, steps, summary, frontier.workers.stopped())

    for stage, share in enumerate((PILOT, SECOND_LOOK)):
        for at, budget in enumerate(budgets, 1):
            chosen[budget] = frontier.spend(budget, share, most)
            if stage:
                plan = frontier.worthwhile(budget, PILOT, most)
                chosen[budget] = frontier.tidied(plan) if plan and tidy else plan
            if progress:
                progress(0.2 * at / len(budgets) if not stage else 0.2 + 0.8 * at / len(budgets), assemble())
    return assemble(_summary(frontier, _rising(frontier, chosen), limited))


def _rising(frontier: PurchaseSearch, chosen: dict[float, Plan | None]) -> list[Plan]:
    kept: list[Plan] = []
    for plan in sorted(filter(None, chosen.values()), key=lambda plan: (plan.cost, -plan.found.score)):
        if not kept or plan.found.score > kept[-1].found.score + usual_scatter(frontier.instance):
            kept.append(plan)
    return kept


def _summary(frontier: PurchaseSearch, plans: list[Plan], limited: bool) -> str:
    if frontier.workers.stopped():
        return "The search was stopped before it finished."
    first, last = plans[0], plans[-1]
    if limited:
        least, cost = phrases.percent(2 * usual_scatter(frontier.instance)), phrases.money(last.cost)
        end = f"With unlimited money no design was found that gains more than {least} over the one for {cost}."
    else:
        runs = len(last.found.runs) + len(frontier.instance.included)
        end = f"The curve ends at {runs} runs, which is not the most that money can buy."
    if first is last:
        return end
    gain = math.exp(last.found.score - first.found.score)
    return (
        f"For {phrases.money(last.cost)} the design is {phrases.number(gain, 3)} times as "
        f"{frontier.instance.criterion}-efficient as for {phrases.money(first.cost)}. {end}"
    )
