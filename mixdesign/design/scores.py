"""A design and its scores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mixdesign.caching import cached_property
from mixdesign.design.blocking import memberships, spare_blocks
from mixdesign.design.checks import ESSENTIAL, Checks, run_checks
from mixdesign.design.control import control_effect_column, decorrelated_beside, without_control
from mixdesign.model.basis import rank
from mixdesign.model.space import Space, space_of
from mixdesign.problem.options import Criterion
from mixdesign.problem.parts import Point
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Bools, Floats
from mixdesign.region.climbing import highest
from mixdesign.region.control import is_control
from mixdesign.region.runs import Runs

POOR_AVERAGE_VARIANCE = 3


@dataclass(frozen=True, eq=False)
class Design:
    """Distinct new runs with their replicates. Scores include the problem's runs already done."""

    problem: Problem
    space: Space
    new: Runs

    @classmethod
    def of_points(cls, problem: Problem, points: Sequence[Point]) -> "Design":
        return cls(problem, space_of(problem), Runs.of_points(points, problem).merged())

    @property
    def runs(self) -> int:
        return self.new.count

    @property
    def different_blends(self) -> int:
        return len(np.unique(self.new.blends, axis=0))

    @property
    def block_count(self) -> int:
        """The number of blocks among the new runs."""
        return len(np.unique(self.new.blocks))

    @cached_property
    def all_runs(self) -> Runs:
        return self.new + Runs.done_in(self.problem)

    @property
    def controls(self) -> Bools:
        """Which of the new rows are the control."""
        return is_control(self.problem, self.new.rows)

    @property
    def stock_used(self) -> Floats:
        return (self.problem.batch_size * (self.new.replicates @ self.new.blends)).round(12)

    @cached_property
    def _rows(self) -> Floats:
        return without_control(self.space.basis.weighted_matrix(self.all_runs), self._control_effect)

    @cached_property
    def _control_effect(self) -> Floats:
        return control_effect_column(self.problem, self.all_runs)

    @property
    def _parameters(self) -> int:
        """How many parameters the runs must estimate with no help from a prior."""
        count = len(self.space.primary)
        if self._control_effect.any():
            count += 1
        return count

    @cached_property
    def rank(self) -> int:
        """How many of the primary terms the runs determine."""
        return rank(self.space.basis.primary_part(self._rows))

    @property
    def estimable(self) -> bool:
        return self.rank == len(self.space.primary)

    @cached_property
    def _root(self) -> Floats:
        """The triangular T with T T' = M^-1, for the information matrix M."""
        rows = self._rows
        if blocks := self.problem.blocks:
            rows = decorrelated_beside(rows, self._control_effect, self._members, blocks.ratio)
        return np.linalg.inv(np.linalg.qr(self.space.basis.with_prior(rows), mode="r"))

    @property
    def _members(self) -> Floats:
        return memberships(self.all_runs.blocks) * np.sqrt(self.all_runs.replicates[:, None])

    @property
    def spare_blocks(self) -> int:
        return spare_blocks(self.space.basis.primary_part(self._rows), self._members)

    @property
    def log_det(self) -> float:
        return float(self.space.basis.log_det_shift - 2 * np.log(np.abs(np.diag(self._root))).sum())

    @property
    def average_variance(self) -> float:
        return float((self._root**2).sum())

    @property
    def average_variance_error(self) -> float | None:
        """The standard error of the average variance, or None where the moments are exact."""
        estimates = self.space.basis.estimates
        if estimates is None:
            return None
        averages = (estimates * (self._root @ self._root.T)).sum((1, 2))
        return float(averages.std(ddof=1) / math.sqrt(len(averages)))

    def variance(self, rows: Floats) -> Floats:
        """The prediction variance f'M^-1 f at each blend and its settings, in units of one measurement's variance."""
        return (self.loadings(rows) ** 2).sum(1)

    def loadings(self, rows: Floats) -> Floats:
        """L such that LL' is the covariance of the predictions at these rows."""
        return self.space.basis.matrix(rows) @ self._root

    @cached_property
    def sampled_variances(self) -> Floats:
        """Sorted variances at uniform samples of the region: the fraction of design space curve."""
        return np.sort(self.variance(self.space.region.factors.spread_over(self.space.geometry.samples)))

    @cached_property
    def max_variance(self) -> float:
        return highest(self.variance, self.space.geometry)

    def efficiency(self, reference: "Design", criterion: Criterion) -> float:
        """The efficiency relative to `reference`: above 1 is better."""
        if criterion == "D":
            return math.exp((self.log_det - reference.log_det) / len(self.space.terms))
        return reference.average_variance / self.average_variance

    @cached_property
    def leverages(self) -> Floats:
        """The leverage of one run of each row in `all_runs`. Blocks play no part."""
        orthonormal = np.linalg.qr(self.space.basis.with_prior(self._rows))[0][: len(self._rows)]
        return (orthonormal**2).sum(1) / self.all_runs.replicates

    @property
    def _distances(self) -> Floats:
        return self.space.region.distances(self.all_runs.treatments)

    @cached_property
    def min_distance(self) -> float | None:
        """The least distance from a new run to any other, or None if there is no other."""
        if (self.new.replicates > 1).any():
            return 0.0
        gaps = self._distances[np.triu_indices(len(self.new), 1, len(self.all_runs))]
        return float(gaps.min()) if len(gaps) else None

    @cached_property
    def checks(self) -> Checks:
        return run_checks(self._distances, self.all_runs.count, self._parameters, self.leverages)

    @property
    def essential(self) -> list[int]:
        """The new blends, counted from 0, that are run once and without which the model cannot be estimated."""
        return np.flatnonzero(self.leverages[: len(self.new)] > ESSENTIAL).tolist() if self.estimable else []

    @property
    def extra_blends(self) -> int:
        """The degrees of freedom for lack of fit. The check of that name counts only those that are far apart."""
        return self.spare_runs - self.checks.replicates

    @property
    def spare_runs(self) -> int:
        """The degrees of freedom for the scatter."""
        return self.all_runs.count - self._parameters
