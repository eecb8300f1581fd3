"""Each ingredient's stock in the unit in which it was typed."""

from collections.abc import Mapping
from typing import NamedTuple

from mixdesign.problem import phrases, units
from mixdesign.problem.records import Problem


class StockUnits(NamedTuple):
    problem: Problem
    typed: Mapping[str, str] = {}  # by name. The others are in the problem's unit

    def unit(self, name: str) -> str:
        return self.typed.get(name, self.problem.unit) if name in self.problem.names else self.problem.unit

    def per_unit(self, name: str) -> float:
        """How many of the ingredient's stock unit make one of the problem's unit."""
        if self.unit(name) == self.problem.unit:
            return 1.0
        item = self.problem.ingredients[self.problem.position(name)]
        return units.convert(1.0, self.problem.unit, self.unit(name), dict(item))

    def words(self, name: str, amount: float, digits: int = 6) -> str:
        return f"{phrases.number(amount * self.per_unit(name), digits)} {self.unit(name)}"
