"""Bounds and constraints as named inequalities, and the linear programs that test them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats

TOLERANCE = 1e-9
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}


class Rule(NamedTuple):
    """row @ blend <= limit, with the row scaled to a largest coefficient of 1."""

    row: Floats
    limit: float
    words: str


def bound_rules(problem: Problem, left_out: Sequence[int]) -> list[Rule]:
    rules = []
    for index, (unit, item) in enumerate(zip(np.eye(len(problem.names)), problem.ingredients, strict=True)):
        if item.least > 0:
            rules.append(Rule(-unit, -item.lower, f"the minimum of {item.name} ({problem.share_words(item.lower)})"))
        if index in left_out:
            rules.append(Rule(unit, 0.0, f"the zero stock of {item.name}"))
        elif item.upper < 1:
            rules.append(Rule(unit, item.upper, f"the maximum of {item.name} ({problem.share_words(item.upper)})"))
    return rules


def constraint_rules(problem: Problem) -> list[Rule]:
    rules = []
    for constraint in problem.constraints:
        row = np.array([constraint.coefficients.get(name, 0.0) for name in problem.names])
        scale = np.abs(row).max()
        for sign, limit in ((-1, constraint.lower), (1, constraint.upper)):
            if limit is not None:
                rules.append(Rule(sign * row / scale, sign * limit / scale, f"the constraint {constraint}"))
    return rules


def stated_halfspaces(problem: Problem) -> tuple[Floats, Floats]:
    """(A, b) with A @ blend <= b, for the bounds and constraints as the user gave them."""
    rules = bound_rules(problem, ()) + constraint_rules(problem)
    rows = np.array([rule.row for rule in rules]).reshape(-1, len(problem.names))
    return rows, np.array([rule.limit for rule in rules])


class LinearProgram:
    """Linear programs over the blends that obey some rules. Each starts from the last one's answer, which is quick."""

    def __init__(self, rules: Sequence[Rule], size: int) -> None:
        self._solver = highspy.Highs()
        self._columns = np.arange(size, dtype=np.int32)
        for option, value in _OPTIONS.items():
            self._solver.setOptionValue(option, value)
        rows = np.array([*(rule.row for rule in rules), np.ones(size)])
        # No row can exceed 1 in size, so clipping changes nothing but keeps the solver in its range.
        self._limits = np.append(np.clip([rule.limit for rule in rules], -2, 2), 1)
        self._solver.addVars(size, np.zeros(size), np.ones(size))
        self._solver.addRows(
            len(rows),
            np.append(np.full(len(rules), -highspy.kHighsInf), 1),
            self._limits,
            rows.size,
            np.arange(0, rows.size, size, dtype=np.int32),
            np.tile(self._columns, len(rows)),
            rows.ravel(),
        )

    def bound(self, lower: Floats, upper: Floats) -> None:
        self._solver.changeColsBounds(len(lower), self._columns, lower, upper)

    def enforce(self, rule: int, enforced: bool) -> None:
        self._solver.changeRowBounds(rule, -highspy.kHighsInf, self._limits[rule] if enforced else highspy.kHighsInf)

    def lowest(self, direction: Floats) -> Floats | None:
        """The blend that minimises direction @ blend, or None if there is no blend."""
        self._solver.changeColsCost(len(direction), self._columns, direction)
        self._solver.run()
        if self._solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return np.array(self._solver.getSolution().col_value)


def extremes(directions: Floats, rules: Sequence[Rule]) -> Floats:
    """The lowest blend in each direction. With no blend, the error names a smallest set of contradictory rules.

    Rules that miss each other by a hair can pass for one direction and fail for the next.
    """
    program = LinearProgram(rules, directions.shape[1])
    blends = []
    for direction in directions:
        blend = program.lowest(direction)
        if blend is None:
            raise contradiction(_conflict(program, direction, rules))
        blends.append(blend)
    return np.array(blends)


def _conflict(program: LinearProgram, direction: Floats, rules: Sequence[Rule]) -> Iterator[str]:
    """Lifts one rule after another, and names those without which there would be a blend."""
    for at, rule in enumerate(rules):
        program.enforce(at, False)
        if program.lowest(direction) is not None:
            program.enforce(at, True)
            yield rule.words


def contradiction(rules: Iterable[str]) -> ProblemError:
    names = list(dict.fromkeys(rules))
    if len(names) == 1:
        return ProblemError(f"No blend that adds up to 100 % can meet {names[0]}. Loosen or remove it.")
    return ProblemError(
        f"No blend can meet all of these at once: {phrases.listing(phrases.first(names, 12))}. Loosen one of them."
    )
