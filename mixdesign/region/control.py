"""Recognises the runs that are the control, and counts how many of them the stock allows."""

import math

import numpy as np

from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Bools, Floats

EXACT = 1e-7
# A run is the control if it misses no amount by more than weighing does, nor by much of that ingredient's range.
OF_THE_AMOUNT = 0.02
OF_THE_BATCH = 2e-4
OF_THE_RANGE = 0.05


def control_row(problem: Problem) -> Floats:
    """The control as a row: its proportions, and a value for each factor."""
    assert problem.control is not None
    blend = np.array(problem.control.proportions)
    settings = zip(problem.factors, problem.control.settings or (), strict=True)
    return np.append((blend / blend.sum()).round(14), [factor.value_of(setting) for factor, setting in settings])


def is_control(problem: Problem, rows: Floats) -> Bools:
    """Which of these planned runs are exactly the control."""
    if problem.control is None:
        return np.zeros(len(rows), bool)
    control = control_row(problem)
    return np.asarray((np.abs(rows[:, : len(control)] - control) <= EXACT).all(1))


def was_control(problem: Problem, rows: Floats) -> Bools:
    """Which of these runs are the control, give or take weighing. Rows without settings are judged by their blend."""
    if problem.control is None:
        return np.zeros(len(rows), bool)
    control = control_row(problem)[: rows.shape[1]]
    of_settings = [OF_THE_AMOUNT * factor.width for factor in problem.factors]
    allowances = np.append(_weighing_allowances(problem), of_settings)[: len(control)] + EXACT
    return np.asarray((np.abs(rows[:, : len(control)] - control) <= allowances).all(1))


def _weighing_allowances(problem: Problem) -> Floats:
    allowances = OF_THE_AMOUNT * control_row(problem)[: len(problem.names)] + OF_THE_BATCH
    ranges = np.array([item.upper - item.least for item in problem.ingredients])
    return np.where(ranges > 0, np.minimum(allowances, OF_THE_RANGE * ranges), allowances)


def control_only_ingredients(problem: Problem) -> list[int]:
    """The ingredients that are fixed or withdrawn in new blends, and of which the control holds another amount."""
    if problem.control is None:
        return []
    control = control_row(problem)
    allowances = _weighing_allowances(problem)
    return [
        at
        for at, item in enumerate(problem.ingredients)
        if item.is_fixed and abs(control[at] - item.upper) > allowances[at]
    ]


def controls_in_stock(problem: Problem) -> tuple[float, int]:
    """How many runs of the control the stock makes, and the ingredient that runs out first."""
    needs = control_row(problem)[: len(problem.names)] * problem.batch_size
    counts = np.divide(problem.usable_stock, needs, out=np.full(len(needs), math.inf), where=needs > 0)
    return float(np.floor(counts.min() + 1e-9)), int(counts.argmin())
