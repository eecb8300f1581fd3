"""Lists the rules of its problem that a design breaks."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from mixdesign.design.control import repeats_due
from mixdesign.design.scores import Design
from mixdesign.model.remarks import loose_rules
from mixdesign.model.space import Space
from mixdesign.model.weighable import weighable
from mixdesign.problem import phrases
from mixdesign.problem.options import model_words
from mixdesign.problem.process import Blocks
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Bools, Floats
from mixdesign.region.presence import as_sets, counts_allowed
from mixdesign.region.rules import TOLERANCE, bound_rules, constraint_rules
from mixdesign.region.runs import Runs


def row_noun(problem: Problem) -> str:
    """What the rows of a design are called. With settings or blocks, one blend may stand in several."""
    return "point" if problem.factors or problem.blocks else "blend"


def breaches(
    problem: Problem, space: Space, blends: Floats, step: float | None, rounding: float = TOLERANCE
) -> Iterator[tuple[Bools, str]]:
    """For each limit of the region, which blends break it, and how."""
    loose = loose_rules(problem, space, step)
    if loose and not step:
        step = 1 / weighable(problem, space).lattice.divisions
    for rule in bound_rules(problem, ()) + constraint_rules(problem):
        allowance = rounding
        if step and rule.words in loose:
            allowance = rounding + np.ptp(rule.row) * step
        yield blends @ rule.row > rule.limit + allowance, f"past {rule.words}"
    floors, choices = space.region.presence
    for name, floor, amounts in zip(problem.names, floors, blends.T, strict=True):
        too_little = (amounts > TOLERANCE) & (amounts < floor - rounding)
        yield too_little, f"with {name} above 0 but below its minimum ({phrases.percent(floor)})"
    for choice, kept in zip(problem.choices, counts_allowed(as_sets(blends > TOLERANCE), choices).T, strict=True):
        yield ~kept, f"against the choice '{choice}'"


def faults_of(design: Design, step: float | None, *, needs_model: bool = True) -> list[str]:
    problem = design.problem
    faults = _row_faults(design, step)
    if problem.blocks:
        faults += _block_faults(design, problem.blocks)
    if problem.max_runs and design.runs > problem.max_runs:
        faults.append(f"There are {design.runs} runs, more than max_runs ({problem.max_runs}).")
    faults += _stock_faults(design)
    faults += _inclusion_faults(design)
    faults += _control_faults(design)
    if design.estimable and problem.require:
        for name in design.checks.unmet(problem.require):
            reached, required = getattr(design.checks, name), getattr(problem.require, name)
            faults.append(f"The check {name} is {reached:.4g}, and {required:g} is required.")
    if needs_model and not design.estimable:
        terms = "linear terms" if design.space.prior else "terms"
        faults.append(
            f"The {model_words(problem.model)} model cannot be estimated: "
            f"these runs determine {design.rank} of its {len(design.space.primary)} {terms}."
        )
    return faults


def _row_faults(design: Design, step: float | None) -> list[str]:
    """The faults of single rows, each with the numbers of the rows that have it."""
    problem = design.problem
    blends = design.new.blends
    chosen = ~design.controls  # the control need not be an allowed blend
    faults = []

    def report(broken: ArrayLike, words: str) -> None:
        if rows := [str(row + 1) for row in np.flatnonzero(broken)]:
            noun = row_noun(problem).capitalize()
            if len(rows) > 1:
                noun += "s"
            faults.append(f"{noun} {phrases.listing(phrases.first(rows, 6))}: {words}.")

    report(np.abs(blends.sum(1) - 1) > TOLERANCE, "the proportions do not sum to 1")
    for broken, words in breaches(problem, design.space, blends, step):
        report(broken & chosen, f"outside the region, {words}")
    if problem.step:
        steps = blends / problem.step
        report((np.abs(steps - steps.round()) > 1e-6).any(1) & chosen, f"not in multiples of the step {problem.step:g}")
    for factor, values in zip(problem.factors, design.new.settings.T, strict=True):
        possible = np.array([factor.can_be_set(value) for value in values], bool)
        report(~possible & chosen, f"not a possible setting of {factor}")
    if problem.blocks:
        report(design.new.blocks == 0, "no block is given")
    return faults


def _stock_faults(design: Design) -> list[str]:
    problem = design.problem
    faults = []
    for item, usable, used in zip(problem.ingredients, problem.usable_stock, design.stock_used, strict=True):
        if item.stock is not None and used > usable * (1 + TOLERANCE) + 1e-12:
            needed = phrases.amount(used, problem.unit)
            short = phrases.amount(used - usable, problem.unit)
            stock = phrases.amount(item.stock, problem.unit)
            if problem.reserve:
                stock += f" less its reserve of {phrases.percent(problem.reserve)}"
            faults.append(f"{item.name}: uses {needed} of a stock of {stock}, which overdraws it by {short}.")
    return faults


def _inclusion_faults(design: Design) -> list[str]:
    problem = design.problem
    wanted = Runs.of_points(problem.include, problem.replace(blocks=None)).merged()
    faults = []
    for number, (row, count) in enumerate(zip(wanted.treatments, wanted.replicates, strict=True), 1):
        matches = np.abs(design.new.rows[:, : len(row)] - row).max(1) < 1e-6
        if design.new.replicates @ matches < count:
            how_often = f" {count} times" if count > 1 else ""
            faults.append(f"Included blend {number} is not in the design{how_often}.")
    return faults


def _control_faults(design: Design) -> list[str]:
    new = design.new
    due = repeats_due(design.problem)
    faults = []
    for number in np.unique(new.blocks):
        count = int(new.replicates @ (design.controls & (new.blocks == number)))
        if count < due:
            where = f"Block {number}" if number else "The design"
            faults.append(f"{where} has {phrases.count(count, 'run')} of the control, and should have {due}.")
    return faults


def _block_faults(design: Design, blocks: Blocks) -> list[str]:
    problem = design.problem
    new = design.new
    faults = []
    numbers = np.unique(new.blocks[new.blocks > 0])
    allowed = blocks.allowed(design.runs)
    if len(numbers) > allowed:
        faults.append(f"There are {len(numbers)} blocks, and {design.runs} runs may take {allowed}.")
    column_names = ["the blend"] * len(problem.names) + problem.factor_names
    for number in numbers:
        in_block = new.blocks == number
        size = new.replicates[in_block].sum()
        if size > blocks.size:
            faults.append(f"Block {number} has {size} runs, more than {blocks.size}.")
        changing = [column_names[at] for at in problem.shared_columns if np.ptp(new.rows[in_block, at]) > TOLERANCE]
        if changing:
            faults.append(f"Block {number}: {phrases.listing(dict.fromkeys(changing))} must stay the same in it.")
    return faults
