"""A problem prepared for the search: amounts in whole steps, the model's terms, and a pool of promising blends."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mixdesign.caching import cached_property
from mixdesign.design.blocking import memberships
from mixdesign.design.checks import count_twins
from mixdesign.design.control import (
    control_effect_column,
    control_steps,
    decorrelated_beside,
    repeats_due,
    without_control,
)
from mixdesign.design.scores import Design
from mixdesign.design.supply import Supply, affords, build_supply, run_cap
from mixdesign.model.basis import Basis, rank
from mixdesign.model.space import Space, space_of
from mixdesign.model.weighable import weighable
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Note, Remedy, use_flexible
from mixdesign.problem.options import Criterion, model_words
from mixdesign.problem.parts import Requirements
from mixdesign.problem.records import Problem, weigh_to
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.control import control_row
from mixdesign.region.lattice import Lattice, on_lattice
from mixdesign.region.runs import Runs
from mixdesign.region.step import default_divisions
from mixdesign.search import blocks
from mixdesign.search.control import with_controls

NO_LIMIT = (
    "There is no limit on the number of runs: every stock is unlimited and there is no run cap. "
    "Enter the stock of the scarce ingredients, or set the most runs allowed (max_runs)."
)


@dataclass(frozen=True, eq=False)
class Instance:
    problem: Problem
    space: Space
    lattice: Lattice
    supply: Supply
    criterion: Criterion
    pool: Ints  # the whole lattice if it is small; else corners, middles of edges and faces, and samples
    listed: bool  # whether the pool is the whole lattice
    included: Ints  # new runs that every design holds, the control's too. The search chooses the others
    tidy: bool = False  # whether twins are forbidden
    own_basis: Basis | None = None  # in place of the space's

    @property
    def basis(self) -> Basis:
        """The basis in which the criterion's matrix B is the identity."""
        return self.own_basis or self.space.basis

    def matrix(self, runs: Ints) -> Floats:
        return self.basis.matrix(self.lattice.values(runs))

    @cached_property
    def done(self) -> Floats:
        """R such that R'R is what every design starts from: the X'X of the given runs, and the prior."""
        return self.basis.with_prior(self._given_matrix)

    @cached_property
    def _given_matrix(self) -> Floats:
        return without_control(self.basis.weighted_matrix(self.given), self.control_effect)

    @cached_property
    def control_effect(self) -> Floats:
        return control_effect_column(self.problem, self.given)

    @cached_property
    def given(self) -> Runs:
        """The runs that must be included, and then those already made."""
        return self.runs(self.included) + Runs.done_in(self.problem)

    def runs(self, rows: Ints) -> Runs:
        runs = self.lattice.runs(rows, self.space.region.factors)
        if repeats_due(self.problem):  # the search holds it rounded
            rounded = self.lattice.values(control_steps(self.problem, self.lattice)[None])[0]
            controls = (runs.rows[:, : len(rounded)] == rounded).all(1)
            runs.rows[controls, : len(rounded)] = control_row(self.problem)
        return runs

    @cached_property
    def blocks_needed(self) -> int:
        """The fewest new blocks that can estimate the model and hold the included runs."""
        done = self.space.rough_basis.weighted_matrix(Runs.done_in(self.problem))
        return max(blocks.blocks_needed(self.problem, self.space, done), self._blocks_of_included)

    @property
    def _blocks_of_included(self) -> int:
        return int(self.included[:, -1].max(initial=0)) if self.problem.blocks else 0

    @cached_property
    def runs_needed(self) -> int:
        """The fewest new runs that can estimate the model."""
        basis = self.space.rough_basis
        given = without_control(basis.weighted_matrix(self.given), self.control_effect)
        return len(self.space.primary) - rank(basis.primary_part(given))

    def design(self, runs: Ints) -> Design:
        rows = np.vstack([self.included, runs]) if len(self.included) else runs
        rows = blocks.renumbered(rows, self._blocks_of_included) if self.problem.blocks else rows
        return Design(self.problem, self.space, self.runs(rows))

    def chosen_in(self, design: Design) -> Ints:
        """The runs of one of this problem's designs, without those that had to be included."""
        runs = self.lattice.steps(design.new)
        if repeats_due(self.problem):
            steps = control_steps(self.problem, self.lattice)
            runs[np.repeat(design.controls, design.new.replicates), : len(steps)] = steps
        for row in self.included:
            runs = np.delete(runs, (runs == row).all(1).argmax(), axis=0)
        return runs

    @property
    def parameters(self) -> int:
        """How many parameters the runs must estimate without help from a prior."""
        return len(self.space.primary) + int(self.control_effect.any())

    @cached_property
    def fewest_runs(self) -> int:
        """The fewest new runs that could estimate the model and meet the requirements."""
        terms = self.parameters
        wanted = self.problem.require or Requirements()
        # The leverages add up to at least the number of terms.
        total = max(terms + (wanted.replicates or 0) + (wanted.lack_of_fit or 0), terms / (wanted.max_leverage or 1))
        fewest = max(self.runs_needed, math.ceil(total - 1e-9) - self.given.count)
        rules = self.problem.blocks
        if rules and self.blocks_needed:
            runs_per_block = 1 if rules.count else rules.size  # without a count, all but the last must be full
            return max(fewest, 1 + (self.blocks_needed - 1) * runs_per_block - len(self.included))
        return fewest

    @property
    def is_short(self) -> bool:
        """Whether a count of the runs shows that there is no design."""
        at_least = 0 if len(self.included) else 1
        return self.supply.max_runs < max(self.fewest_runs, at_least)

    @property
    def is_demanding(self) -> bool:
        """Whether a design must do more than fit the supply: have no twins, or meet requirements."""
        return self.tidy or bool(self.problem.require)

    def twins(self, runs: Ints) -> int:
        """How many twins the new runs have, apart from any among those that had to be included."""
        return self._twins_with_included(runs) - self._twins_with_included(runs[:0])

    def _twins_with_included(self, runs: Ints) -> int:
        treatments = np.unique(self.design(runs).new.treatments, axis=0)
        return count_twins(self.space.region.distances(treatments))

    def admits(self, runs: Ints) -> bool:
        """Whether a design that estimates the model fits the supply and has no forbidden twins or unmet checks."""
        if not affords(self.supply, runs) or (self.tidy and self.twins(runs)):
            return False
        if not self.problem.require:
            return True
        design = self.design(runs)
        return design.estimable and not design.checks.unmet(self.problem.require)

    def score(self, runs: Ints) -> float:
        """What the search maximises, computed directly. It is -inf if the model cannot be estimated."""
        if self._has_a_needless_control(runs):
            return -math.inf
        rows = np.vstack([self.matrix(runs), self._given_matrix])
        if rules := self.problem.blocks:
            weights = np.sqrt(np.append(np.ones(len(runs)), self.given.replicates))[:, None]
            in_block = memberships(np.append(runs[:, -1], self.given.blocks)) * weights
            rows = decorrelated_beside(rows, np.append(np.zeros(len(runs)), self.control_effect), in_block, rules.ratio)
        values = np.linalg.svd(self.basis.with_prior(rows), compute_uv=False) ** 2
        if rank(np.diag(np.sqrt(values))) < len(self.space.terms):
            return -math.inf
        return float(np.log(values).mean() if self.criterion == "D" else -np.log((1 / values).sum()))

    def _has_a_needless_control(self, runs: Ints) -> bool:
        """Whether fewer blocks would hold these runs, as they may if they come from a design for less stock."""
        if not (self.problem.blocks and repeats_due(self.problem)):
            return False
        return self.problem.blocks.allowed(len(runs) + len(self.included)) < self._blocks_of_included

    def value(self, score: float) -> float:
        """The criterion as results report it: ln det(X'X), or tr(M^-1 B)."""
        return score * len(self.space.terms) + self.basis.log_det_shift if self.criterion == "D" else math.exp(-score)

    def with_blocks_of(self, other: "Instance") -> "Instance":
        """This instance with the included runs of one for another stock, whose control may fill other blocks."""
        if len(other.included) == len(self.included):
            return self
        supply = build_supply(self.problem, self.space, self.lattice, other.included)
        return replace(self, included=other.included, supply=supply)

    def with_budget(self, budget: float) -> "Instance":
        return replace(self, supply=build_supply(self.problem, self.space, self.lattice, self.included, budget))


def build_instance(
    problem: Problem, criterion: Criterion, *, divisions: int | None = None, space: Space | None = None
) -> Instance:
    """`divisions` applies where the problem gives no step. `space` may hold other ingredients or terms."""
    if criterion not in ("D", "I"):
        raise ProblemError(f"The criterion is {criterion!r}, but must be 'D' or 'I'.")
    space = space or space_of(problem)
    lattice, pool, listed, estimable, _ = weighable(problem, space, divisions)
    divisions = lattice.divisions
    _check_levels(problem, space, lattice)
    if not estimable:
        cause = (
            f"The step {_step_words(problem, divisions)} is too coarse: too few allowed blends can be weighed "
            f"to estimate the {model_words(problem.model)} model."
        )
        raise _too_coarse(cause, problem, space, divisions)
    included = _included(problem, lattice)
    if problem.blocks:
        fewest = len(space.primary) - sum(point.replicates for point in problem.done)
        included = blocks.included_in_blocks(problem, included, max(fewest, len(included)))
        pool = np.column_stack([pool, np.zeros(len(pool), np.int64)])
    included = with_controls(problem, space, lattice, included)
    supply = build_supply(problem, space, lattice, included)
    return Instance(problem, space, lattice, supply, criterion, pool, listed, included)


def _included(problem: Problem, lattice: Lattice) -> Ints:
    runs = Runs.of_points(problem.include, problem)
    size = len(problem.names)
    exact = lattice.in_steps(runs.treatments)
    steps = exact.round().astype(np.int64)
    for number, (row, whole) in enumerate(zip(steps, np.abs(exact - steps) < 1e-4, strict=True), 1):
        for factor, level, settable in zip(problem.factors, row[size:], whole[size:], strict=True):
            if not (settable and 0 <= level < factor.count):
                raise ProblemError(f"Included blend {number} has no possible setting of {factor}. Correct it.")
        if not whole.all():
            raise ProblemError(
                f"Included blend {number} cannot be weighed at the step {_step_words(problem, lattice.divisions)}. "
                "Round its amounts, or use a finer step."
            )
        if not on_lattice(lattice, row[None])[0]:
            raise ProblemError(
                f"Included blend {number} is not an allowed blend. Widen the limits so that they hold it."
            )
    return np.repeat(steps, runs.replicates, axis=0)


def _step_words(problem: Problem, divisions: int) -> str:
    return f"{problem.bench_words(1 / divisions)} ({phrases.number(1 / divisions)} of a run)"


def _too_coarse(cause: str, problem: Problem, space: Space, divisions: int) -> ProblemError:
    usual = default_divisions(problem, space.region)
    finer = min(usual if usual > divisions else 10 * divisions, limits.MAX_DIVISIONS)
    words = f"{cause} Use a finer step, such as {_step_words(problem, finer)}."
    return ProblemError(Note(words, weigh_to(problem, finer)))


def _check_levels(problem: Problem, space: Space, lattice: Lattice) -> None:
    region = space.region
    step = _step_words(problem, lattice.divisions)

    for index in np.argsort(region.upper - region.lower, kind="stable"):
        name = problem.names[index]
        low = phrases.percent(region.lower[index])
        high = phrases.percent(region.upper[index])
        levels = max(int(lattice.upper[index] - lattice.lower[index] + 1), 0)
        if index not in region.varying:
            if not levels:
                cause = f"{name} is fixed at {low}, which is not a multiple of the step {step}."
                raise _too_coarse(cause, problem, space, lattice.divisions)
        elif region.is_solid:
            needed = space.primary.of_blend.highest_power(int(index)) + 1
            if levels < needed:
                cause = (
                    f"The step {step} is too coarse for {name}: its range of {low} to {high} holds "
                    f"{phrases.count(levels, 'level')}, and the {model_words(problem.model)} model needs {needed}."
                )
                raise _too_coarse(cause, problem, space, lattice.divisions)


def check_run_limits(instance: Instance) -> None:
    """Refuse a problem that allows too many runs, or whose run cap is below what the model needs."""
    problem = instance.problem
    cap = min(run_cap(instance.problem) or math.inf, limits.MAX_RUNS)
    if instance.supply.max_runs + len(instance.included) > limits.MAX_RUNS:
        if problem.max_runs is None and all(item.stock is None for item in problem.ingredients):
            raise ProblemError(NO_LIMIT)
        unlimited = [problem.names[at] for at in problem.weighed if problem.ingredients[at].stock is None]
        aside = f" ({phrases.listing(unlimited)}: unlimited)" if unlimited else ""
        raise ProblemError(
            f"The stock{aside} allows more than {limits.MAX_RUNS:,} runs, which is the limit. Set the most runs "
            f"allowed (max_runs), or check that the stock and the batch size are both in {problem.unit}."
        )
    blocks.check_blocks(problem, instance.blocks_needed, instance.supply.max_runs + len(instance.included))
    needed = instance.fewest_runs + len(instance.included)
    if needed > cap:
        raise _cap_too_low(instance, needed, cap)


def _cap_too_low(instance: Instance, needed: int, cap: float) -> ProblemError:
    problem = instance.problem
    model = f"The {model_words(problem.model)} model"
    if not instance.space.prior:
        model += f" has {len(instance.space.terms)} terms and"
    if besides := _other_needs_for_runs(instance):
        model += f", with {phrases.listing(besides)},"
    remedies = []
    limit = "the run cap allows"
    if cap < min(problem.max_runs or math.inf, limits.MAX_RUNS):
        limit = "the blocks hold"
        advice = "Allow more or larger blocks"
    elif needed <= limits.MAX_RUNS:
        advice = f"Raise the run cap to {needed}"
        remedies.append(Remedy(f"Allow {needed} runs", {"max_runs": needed}))
    else:
        advice = "Ask for less"
    if problem.model in ("linear", "flexible"):
        advice += ", or fix some ingredients"
    else:
        advice += ", or choose the flexible model or a smaller one"
        remedies.append(use_flexible())
    return ProblemError(Note(f"{model} needs at least {needed} new runs, but {limit} {cap}. {advice}.", *remedies))


def _other_needs_for_runs(instance: Instance) -> list[str]:
    """In words: what takes runs besides the model's terms."""
    problem = instance.problem
    needs = []
    if problem.include:
        needs.append(f"the {sum(point.replicates for point in problem.include)} included")
    if repeats_due(problem):
        needs.append("the control")
    if problem.require:
        needs.append(str(problem.require))
    if instance.blocks_needed > 1:
        needs.append(f"{instance.blocks_needed} blocks to fill")
    return needs
