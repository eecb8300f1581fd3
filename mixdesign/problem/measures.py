"""What is said of a blend in the user's own terms. Each is one weighted sum of the proportions over another."""

import contextlib
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mixdesign.problem import phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem

Floats = NDArray[np.float64]


class Measure(NamedTuple):
    name: str
    unit: str
    top: Floats
    bottom: Floats

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def of(self, rows: Floats) -> Floats:
        """NaN where the divisor is 0. Any settings after the proportions are ignored."""
        blends = rows[..., : len(self.top)]
        bottoms = blends @ self.bottom
        return np.asarray(blends @ self.top / np.where(bottoms > 1e-14, bottoms, np.nan))

    def words(self, value: float, digits: int = 4) -> str:
        return f"{phrases.number(value, digits)} {self.unit}".strip()


def amounts_per_share(problem: Problem, kind: str, needed: NDArray[Any] | None = None) -> Floats:
    """What each ingredient's proportion is in this kind of amount. It is 0 for those that are not `needed`."""
    positions = [at for at in problem.weighed if needed is None or needed[at]]
    found, items = np.zeros(len(problem.names)), [dict(problem.ingredients[at]) for at in positions]
    found[positions] = units.rates(items, units.kind_of(problem.unit), kind)
    return found


def whole(problem: Problem, kind: str) -> Floats:
    """The blend's amount of this kind, or the weight of its base."""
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
    unit, ones = problem.bench_unit, np.ones(len(problem.names))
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
    """In grams, where the batch is measured in another way, for the ingredients that can be converted."""
    kind, items = units.kind_of(problem.unit), list(map(dict, problem.ingredients))
    known = np.array(units.knows(items, kind)) & (kind != units.WEIGHT)
    tops = [
        units.convert(problem.batch_size, problem.unit, "g", x) if can else 0
        for x, can in zip(items, known, strict=True)
    ]
    return list(
        itertools.compress(for_each_ingredient(problem, "g", np.array(tops, float), np.ones(len(items))), known)
    )


def to_weigh(problem: Problem) -> list[Measure]:
    """Each ingredient's weight in a run if all are known, and else its amount."""
    return known if len(known := known_weights(problem)) == len(problem.names) else amounts(problem)


def content(problem: Problem, name: str) -> Measure:
    """In percent, if it is a share of every ingredient."""
    top = np.array([(item.contents or {}).get(name, 0.0) for item in problem.ingredients])
    is_share, real = top.min() >= 0 and top.max() <= 1, whole(problem, units.kind_of(problem.unit))
    return Measure(name, "%" * bool(is_share), top * (100 if is_share else 1), real)


def values_of(measures: Sequence[Measure], rows: Floats) -> Floats:
    """[row, measure]"""
    return np.array([measure.of(rows) for measure in measures]).reshape(len(measures), len(rows)).T
