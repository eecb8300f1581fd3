"""A purchase order: what to buy from whom, and why."""

from collections.abc import Mapping
from typing import NamedTuple

from mixdesign.design.purchase import in_lots
from mixdesign.problem import phrases
from mixdesign.problem.records import Problem
from mixdesign.views.byline import Byline
from mixdesign.views.stock_units import StockUnits
from mixdesign.views.tables import Table, Value, as_money, without_empty_columns


class OrderLine(NamedTuple):
    material: str
    amount: float
    unit: str
    supplier: str = ""
    pack: float | None = None
    price: float | None = None  # per unit

    @property
    def cost(self) -> float | None:
        return None if self.price is None else self.price * self.amount


class PurchaseOrder(NamedTuple):
    lines: list[OrderLine]
    reason: str
    byline: Byline
    currency: str = ""
    number: int | None = None  # once it is placed

    @property
    def title(self) -> str:
        return f"Purchase order {self.number}" if self.number else "Purchase order"

    def as_table(self) -> Table:
        rows: list[list[Value]] = []
        for line in sorted(self.lines, key=lambda line: line.supplier):
            packs = None
            if line.pack:
                packs = f"{phrases.number(line.amount / line.pack)} × {phrases.amount(line.pack, line.unit)}"
            price = None if line.price is None else float(phrases.number(line.price))
            cost = None if line.cost is None else as_money(line.cost)
            rows.append([line.material, line.supplier or None, packs, line.amount, line.unit, price, cost])
        costs = [line.cost for line in self.lines if line.cost is not None]
        total = "Total" if len(costs) == len(self.lines) else "Total of those with a price"
        rows.append([total, None, None, None, None, None, as_money(sum(costs))])
        money = f" ({self.currency})" if self.currency else ""
        header = ["Material", "Supplier", "Packs", "Amount", "Unit", f"Price per unit{money}", f"Total{money}"]
        return without_empty_columns(header, rows)


def lines_for(problem: Problem, buy: Mapping[str, float], units: StockUnits) -> list[OrderLine]:
    """The order's lines, in whole packs and in the unit in which each ingredient is stocked."""
    lines = []
    for name, amount in buy.items():
        item = problem.ingredients[problem.position(name)]
        scale = units.per_unit(name)
        whole = in_lots(amount, item.pack) if item.pack else amount
        pack = None if item.pack is None else round(item.pack * scale, 9)
        price = None if item.price is None else item.price / scale
        lines.append(OrderLine(name, round(whole * scale, 9), units.unit(name), pack=pack, price=price))
    return lines
