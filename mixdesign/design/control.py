"""The control's runs in a design: how many are due, and what they contribute to the model."""

import numpy as np

from mixdesign.design.blocking import decorrelated
from mixdesign.problem import phrases
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.control import control_only_ingredients, control_row, controls_in_stock, was_control
from mixdesign.region.lattice import Lattice
from mixdesign.region.runs import Runs


def repeats_due(problem: Problem) -> int:
    """The control's new runs in each block. Without blocks, those already made count towards its repeats."""
    if problem.control is None:
        return 0
    if problem.blocks:
        return problem.control.repeats
    done = Runs.done_in(problem)
    return max(problem.control.repeats - int(done.replicates @ was_control(problem, done.rows)), 0)


def control_steps(problem: Problem, lattice: Lattice) -> Ints:
    """The control as the search holds a run. It need not be on the lattice, so its amounts are rounded up."""
    size = len(problem.names)
    exact = lattice.in_steps(control_row(problem)[None])[0]
    settings = np.clip(exact[size:].round(), 0, lattice.settings - 1)
    return np.append(np.ceil(exact[:size] - 1e-6), settings).astype(np.int64)


def shortage_of_control(problem: Problem, runs: int) -> str | None:
    """Says what is lacking, if the stock does not make so many runs of the control."""
    if not runs:
        return None
    possible, at = controls_in_stock(problem)
    if possible >= runs:
        return None
    needed = phrases.amount(runs * control_row(problem)[at] * problem.batch_size, problem.unit)
    return (
        f"There is too little stock for the control: {phrases.count(runs, 'run')} of it would take {needed} of "
        f"{problem.names[at]}, and {phrases.amount(problem.usable_stock[at], problem.unit)} can be used."
    )


def control_effect_column(problem: Problem, runs: Runs) -> Floats:
    """A column for the control's runs, if it holds what no new blend can, and else zeros.

    Such a control has a level of its own. It shows the scatter and the blocks' shifts, but nothing of the model.
    """
    if not control_only_ingredients(problem):
        return np.zeros(len(runs))
    return np.where(was_control(problem, runs.rows), np.sqrt(runs.replicates), 0)


def without_control(rows: Floats, effect: Floats) -> Floats:
    """Rows of the model, with zeros for the runs that have an effect of their own."""
    return np.where(effect[:, None] > 0, 0, rows)


def decorrelated_beside(rows: Floats, effect: Floats, members: Floats, ratio: float) -> Floats:
    """The decorrelated rows, less what is spent on estimating this effect too."""
    rows = decorrelated(rows, members, ratio)
    if not effect.any():
        return rows
    effect = decorrelated(effect, members, ratio)
    return rows - np.outer(effect, effect @ rows) / (effect @ effect)
