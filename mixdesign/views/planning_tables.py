"""Tables of sweeps, rankings, run counts and purchases, from the planning calls' `to_dict` answers."""

from collections.abc import Mapping
from typing import Any

from mixdesign.design.purchase import price_of, total_cost
from mixdesign.planning.buying.purchase_search import NOTICEABLE
from mixdesign.problem import phrases
from mixdesign.problem.records import Problem
from mixdesign.views.tables import Table, Value, as_money, as_stocked, without_empty_columns

_COSTS = ["Cost", "With the runs"]
_FIGURES = ["Runs", "D-efficiency (%)", "I-efficiency (%)", "Average variance", "Maximum variance", "Note"]


def clear_gain(answer: Mapping[str, Any], row: Mapping[str, Any]) -> float | None:
    """A row's gain in efficiency: 0 if it is within the search's scatter, and None without a design."""
    if row["result"] is None:
        return None
    gain = _efficiency(answer, row) - 1
    return gain if abs(gain) >= _scatter(answer) else 0.0


def _efficiency(answer: Mapping[str, Any], row: Mapping[str, Any]) -> float:
    return row[f"{answer['criterion'].lower()}_efficiency"]


def _scatter(answer: Mapping[str, Any]) -> float:
    return answer.get("scatter", NOTICEABLE)  # older stored answers state none


def scatter_sentence(answer: Mapping[str, Any]) -> str:
    return f"A gain under {phrases.percent(_scatter(answer))} may be the search's luck, and is not shown."


def _figures(answer: Mapping[str, Any], row: Mapping[str, Any]) -> list[Value]:
    if row["result"] is None:
        return [None] * 5 + ["model cannot be estimated"]
    unclear = clear_gain(answer, row) == 0 and _efficiency(answer, row) > 1.00005
    efficiencies = [round(100 * row[field], 2) for field in ("d_efficiency", "i_efficiency")]
    return [
        row["runs"],
        *efficiencies,
        float(f"{row['average_variance']:.6g}"),
        float(f"{row['max_variance']:.4g}"),
        "no clear gain" if unclear else None,
    ]


def runs_table(curve: Mapping[str, Any]) -> Table:
    names = list(dict.fromkeys(name for step in curve["steps"] for name in step["powers"]))
    rows: list[list[Value]] = [
        [
            step["runs"],
            "yes" if step["in_stock"] else "no",
            float(f"{step['margin']:.3g}"),
            *(round(100 * step["powers"][name]) if name in step["powers"] else None for name in names),
        ]
        for step in curve["steps"]
    ]
    return Table(["Runs", "In stock", "Predictions ±", *(f"Power for {name} (%)" for name in names)], rows)


def _costs(row: Mapping[str, Any]) -> list[Value]:
    return [None if row.get(field) is None else as_money(row[field]) for field in ("cost", "cost_with_runs")]


def sweep_table(swept: Mapping[str, Any], unit: str) -> Table:
    rows = [[row["stock"], row["extra"], *_costs(row), *_figures(swept, row)] for row in swept["steps"]]
    return without_empty_columns([f"{swept['ingredient']} ({unit})", f"Extra ({unit})", *_COSTS, *_FIGURES], rows)


def grid_table(grid: Mapping[str, Any], unit: str) -> Table:
    rows = [[row["first_stock"], row["second_stock"], *_figures(grid, row)] for row in grid["steps"]]
    return without_empty_columns([*(f"{name} ({unit})" for name in grid["ingredients"]), *_FIGURES], rows)


def ranking_table(ranking: Mapping[str, Any], unit: str) -> Table:
    rows = [
        [row["ingredient"], round(row["extra"], 9), *_costs(row), *_figures(ranking, row)] for row in ranking["offers"]
    ]
    return without_empty_columns(["Ingredient", f"Extra ({unit})", *_COSTS, *_FIGURES], rows)


def curve_table(curve: Mapping[str, Any], problem: Problem) -> Table:
    rows = [[*_costs(row), *map(row["buy"].get, problem.names), *_figures(curve, row)] for row in curve["steps"]]
    return without_empty_columns([*_COSTS, *(f"{name} ({problem.unit})" for name in problem.names), *_FIGURES], rows)


def shopping_table(buy: Mapping[str, float], problem: Problem, runs: int) -> Table:
    rows: list[list[Value]] = []
    for item in problem.ingredients:
        if item.name not in buy:
            continue
        amount = buy[item.name]
        packs = as_stocked(item, amount, problem)
        if item.pack:
            pack = as_stocked(item, item.pack, problem) or phrases.amount(item.pack, problem.unit)
            packs = f"{round(amount / item.pack)} × {pack}"
        price = item.price
        if price and as_money(price) == price:  # a price with more than two decimals keeps them
            price = as_money(price)
        rows.append([item.name, amount, packs, price, as_money(price_of(item, amount) or 0)])
    if problem.run_cost:
        label = f"{phrases.count(runs, 'run')} at {phrases.money(problem.run_cost)}"
        rows.append([label, None, None, None, as_money(runs * problem.run_cost)])
    rows.append(["Total", None, None, None, as_money(total_cost(problem, buy, runs))])
    header = [
        "Ingredient",
        f"Buy ({problem.unit})",
        "Packs" if any(item.pack for item in problem.ingredients) else "That is",
        f"Price (per {problem.unit})",
        "Cost",
    ]
    return without_empty_columns(header, rows)
