"""What a purchase is expected to do for the best blend, in a buyer's words."""

from collections.abc import Mapping
from typing import Any

from mixdesign.design.result import Result
from mixdesign.problem import phrases
from mixdesign.problem.records import Problem
from mixdesign.views.stock_units import StockUnits
from mixdesign.views.tables import Fixed, Table, Value, as_money, without_empty_columns

LEAST_POINTS = 2  # of the chance. Fewer are within the noise of the draws
LEAST_SCORE = 0.005
Gain = Mapping[str, Any]  # a result's `expected_gain`


def is_for_the_best_blend(result: Result) -> bool:
    return result.expected_gain is not None and "can_confirm" in result.expected_gain


def _improvements(problem: Problem, gain: Gain, today: Gain) -> list[str]:
    improvements = []
    points = round(100 * (gain["chance"] - today["chance"]))
    if points >= LEAST_POINTS:
        improvements.append(f"raise its chance of meeting the specs by about {points} points")
    for response in problem.responses:
        change = gain["values"].get(response.name, 0) - today["values"].get(response.name, 0)
        if (response.goal == "maximise" and change > 0) or (response.goal == "minimise" and change < 0):
            amount = f"{phrases.number(abs(change), 1)} {response.unit or ''}".strip()
            improvements.append(f"{'raise' if change > 0 else 'lower'} its {response.name} by about {amount}")
    return improvements or ["bring it nearer to the goals"]


def benefit_words(result: Result, today: Result) -> str:
    """The rest of a sentence whose subject is the purchase: 'gives 4 next runs'."""
    gain = result.expected_gain or {}
    gain_today = today.expected_gain or {}
    runs = phrases.count(result.runs, "next run")
    enables_confirming = gain["can_confirm"] and not gain_today["can_confirm"]
    enough = "enough to confirm today's best blend"
    if gain["score"] - gain_today["score"] < LEAST_SCORE:
        if not enables_confirming:
            return f"gives {runs}"
        return f"gives {runs} and {enough}" if result.runs else f"gives {enough}"
    allows = f"allows {runs} instead of {today.runs or 'none'}"
    if result.runs == today.runs:
        allows = f"allows a better choice of the {runs}"
    if enables_confirming:
        allows += f", with {enough}"
    improvements = phrases.listing(_improvements(result.problem, gain, gain_today))
    return f"{allows}. For the best blend, the models expect that to {improvements}"


def advice_words(buy: Mapping[str, float], cost: float, result: Result, today: Result, units: StockUnits) -> str:
    if buy:
        items = phrases.listing(f"{units.words(name, amount)} of {name}" for name, amount in buy.items())
        with_runs = " with the runs" if result.problem.run_cost else ""
        return f"Buy {items}, for {phrases.money(cost)}{with_runs}. That {benefit_words(result, today)}."
    opening = "Buy nothing: no purchase within this budget was found to do clearly more for the best blend"
    if not result.runs:
        return f"{opening}. It makes no next run possible either."
    return f"{opening} than the {phrases.count(result.runs, 'next run')} that today's stock allows."


def kept_back_sentence(result: Result) -> str:
    if (result.expected_gain or {})["can_confirm"]:
        return "Stock is kept back for three runs that confirm today's best blend. Another blend may need more."
    return "No stock is kept back for confirming the best blend, which takes three more runs."


def step_sentence(name: str, extra: float, cost: float | None, result: Result, today: Result, units: StockUnits) -> str:
    price = "" if cost is None else f", for {phrases.money(cost)},"
    return f"{units.words(name, extra, 4)} more {name}{price} {benefit_words(result, today)}."


def gains_table(swept: Mapping[str, Any], unit: str) -> Table:
    """A row for each step of a sweep, with what its next runs gain over making none."""
    names = list(dict.fromkeys(name for row in swept["steps"] for name in row["expected_gain"]["values"]))
    rows: list[list[Value]] = []
    for row in swept["steps"]:
        gain = row["expected_gain"]
        cost = None if row["cost"] is None else as_money(row["cost"])
        changes = [phrases.number(gain["values"].get(name, 0), 2) for name in names]
        confirms = "yes" if gain["can_confirm"] else "no"
        rows.append([row["stock"], row["extra"], cost, row["runs"], Fixed(100 * gain["chance"], 0), *changes, confirms])
    header = [f"{swept['ingredient']} ({unit})", f"Extra ({unit})", "Cost", "Next runs", "Gain in chance (points)"]
    return without_empty_columns([*header, *(f"Change in {name}" for name in names), "Enough to confirm"], rows)
