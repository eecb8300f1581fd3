"""Quantities of a blend in the user's units, such as grams or phr. Each is a ratio of two weighted sums."""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mixdesign.problem import phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem

Floats = NDArray[np.float64]


class Measure(NamedTuple):
    """The quantity (blend @ top) / (blend @ bottom)."""

    name: str
    unit: str
    top: Floats
    bottom: Floats

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def of(self, rows: Floats) -> Floats:
        """Its value for each row, or NaN where the divisor is 0. Settings after the proportions are ignored."""
        blends = rows[..., : len(self.top)]
        bottoms = blends @ self.bottom
        return np.asarray(blends @ self.top / np.where(bottoms > 1e-14, bottoms, np.nan))

    def words(self, value: float, digits: int = 4) -> str:
        return f"{phrases.number(value, digits)} {self.unit}".strip()


def amounts_per_share(problem: Problem, kind: str, needed: NDArray[Any] | None = None) -> Floats:
    """For each ingredient, the factor from its proportion to this kind of amount. It is 0 where not `needed`."""
    positions = [at for at in problem.weighed if needed is None or needed[at]]
    items = [dict(problem.ingredients[at]) for at in positions]
    rates = np.zeros(len(problem.names))
    rates[positions] = units.rates(items, units.kind_of(problem.unit), kind)
    return rates


def whole(problem: Problem, kind: str) -> Floats:
    """The weights of the sum that gives a blend's amount of this kind, or the weight of its base."""
    if kind != units.BASE:
        return amounts_per_share(problem, kind)
    if not problem.base:
        raise ProblemError(
            "phr and baker's % are parts per hundred of a base, and it is not clear which ingredient that is. Give "
            "it bounds of 100 and 100, or name several in a rule such as: A + B = 100 phr."
        )
    return amounts_per_share(problem, units.WEIGHT, np.isin(problem.names, problem.base).astype(float))


def for_each_ingredient(problem: Problem, unit: str, tops: Floats, bottom: Floats) -> list[Measure]:
    return [Measure(name, unit, top, bottom) for name, top in zip(problem.names, np.diag(tops), strict=True)]


def amounts(problem: Problem) -> list[Measure]:
    """Each ingredient's amount in one run, in the unit of the bench."""
    unit = problem.bench_unit
    ones = np.ones(len(problem.names))
    return for_each_ingredient(problem, unit, units.convert(problem.batch_size, problem.unit, unit) * ones, ones)


def shares(problem: Problem) -> list[Measure]:
    """Each ingredient, in the unit of its bounds. Percentages stand in while a figure for that is missing."""
    if problem.stated_in == "amount" or problem.has_free_total:
        return amounts(problem)
    if problem.stated_in in units.SHARES:
        with contextlib.suppress(ProblemError):
            return shares_in(problem, str(problem.stated_in))
    return for_each_ingredient(problem, "%", np.full(len(problem.names), 100.0), np.ones(len(problem.names)))


def are_ratios(problem: Problem) -> bool:
    """Whether the ingredients are shown in phr, vol% or the like, from which their amounts do not plainly follow."""
    return problem.stated_in in units.SHARES and shares(problem)[0].unit == problem.stated_in


def shares_in(problem: Problem, unit: str) -> list[Measure]:
    share = units.SHARES[unit]
    return for_each_ingredient(
        problem, unit, amounts_per_share(problem, share.part) / float(share.size), whole(problem, share.whole)
    )


def known_weights(problem: Problem) -> list[Measure]:
    """Grams per run of each ingredient that can be converted. Empty if the batch is a weight already."""
    kind = units.kind_of(problem.unit)
    if kind == units.WEIGHT:
        return []
    items = [dict(item) for item in problem.ingredients]
    convertible = np.flatnonzero(units.knows(items, kind))
    grams = np.zeros(len(items))
    for at in convertible:
        grams[at] = units.convert(problem.batch_size, problem.unit, "g", items[at])
    weights = for_each_ingredient(problem, "g", grams, np.ones(len(items)))
    return [weights[at] for at in convertible]


def to_weigh(problem: Problem) -> list[Measure]:
    """Each ingredient's weight in a run if all are known, and else its amount."""
    weights = known_weights(problem)
    return weights if len(weights) == len(problem.names) else amounts(problem)


def content(problem: Problem, name: str) -> Measure:
    """A blend's content of this name. It is in percent if every ingredient's value is between 0 and 1."""
    values = np.array([(item.contents or {}).get(name, 0.0) for item in problem.ingredients])
    total = whole(problem, units.kind_of(problem.unit))
    if values.min() >= 0 and values.max() <= 1:
        return Measure(name, "%", values * 100, total)
    return Measure(name, "", values, total)


def values_of(measures: Sequence[Measure], rows: Floats) -> Floats:
    """A table with a row for each run and a column for each measure."""
    return np.array([measure.of(rows) for measure in measures]).reshape(len(measures), len(rows)).T
