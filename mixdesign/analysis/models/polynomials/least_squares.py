"""A least-squares fit and its diagnostics. Sums of squares are corrected for the mean, though no term is a constant."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.special import fdtrc, stdtr, stdtrit

from mixdesign.analysis.data.observations import first_of_group
from mixdesign.caching import cached_property
from mixdesign.model.basis import Basis, few_probes, rank
from mixdesign.model.coordinates import fit_coordinates
from mixdesign.model.space import Space
from mixdesign.model.terms import Terms
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.runs import Runs

REPLICATE_DISTANCE = 0.01  # runs of one blend, as they were really weighed, differ by less
EXACT = 1e-8  # the share of the variation below which residuals are only the rounding of the data


class FTest(NamedTuple):
    f: float
    df: tuple[int, float]
    p: float


def f_test(gain: float, gain_df: int, error: float, error_df: int) -> FTest | None:
    if min(gain_df, error_df) < 1 or error <= 0:
        return None
    f = max(gain, 0) / gain_df / (error / error_df)
    return FTest(f, (gain_df, error_df), float(fdtrc(gain_df, error_df, f)))


@dataclass(frozen=True, eq=False)
class LeastSquares:
    space: Space  # only for its region: `terms` replaces its model
    terms: Terms
    rows: Floats  # as `Runs` holds them
    y: Floats

    @property
    def _probes(self) -> Floats:
        return few_probes(self.space.geometry, self.terms)

    @cached_property
    def _basis(self) -> Basis:
        region = self.space.region
        coordinates = fit_coordinates(region.lower, region.upper, region.varying, self.terms, region.factors)
        sizes = np.sqrt((self.terms.at(coordinates.of(self._probes)) ** 2).mean(0))
        return Basis(self.terms, coordinates, np.diag(1 / sizes))

    def matrix(self, rows: Floats) -> Floats:
        return self._basis.weighted_matrix(Runs.once_each(rows, self.space.region.factors))

    def whitened(self, columns: Floats) -> Floats:
        """The columns transformed so that their errors are independent. Without blocks they already are."""
        return columns

    @cached_property
    def _plain_x(self) -> Floats:
        return self.matrix(self.rows)

    @cached_property
    def _x(self) -> Floats:
        return self.whitened(self._plain_x)

    @cached_property
    def _y(self) -> Floats:
        return self.whitened(self.y[:, None])[:, 0]

    @cached_property
    def rank(self) -> int:
        return rank(self._plain_x, 1e-15)

    @property
    def estimable(self) -> bool:
        return self.rank == len(self.terms)

    @cached_property
    def root(self) -> Floats:
        """T with T T' = (X'X)^-1."""
        return np.linalg.inv(np.linalg.qr(self._x, mode="r"))

    @cached_property
    def _q(self) -> Floats:
        return np.linalg.qr(self._x)[0]

    @cached_property
    def estimates(self) -> Floats:
        return self.root @ (self._q.T @ self._y)

    @cached_property
    def residuals(self) -> Floats:
        return self._y - self._q @ (self._q.T @ self._y)

    @cached_property
    def leverages(self) -> Floats:
        return (self._q**2).sum(1)

    @property
    def conditional_residuals(self) -> Floats:
        """Each residual given the other runs. Its variance is that of a run times 1 - its leverage."""
        return self.residuals

    @property
    def log_det_errors(self) -> float:
        """The log determinant of the errors' covariance, in units of a run's variance."""
        return 0.0

    @property
    def df_error(self) -> int:
        return len(self.y) - len(self.terms)

    @property
    def ss_error(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def ss_total(self) -> float:
        if not np.ptp(self.y):
            return 0.0
        ones = self.whitened(np.ones((len(self.y), 1)))[:, 0]
        return float(((self._y - ones * (ones @ self._y) / (ones @ ones)) ** 2).sum())

    @property
    def is_exact(self) -> bool:
        return self.ss_error <= EXACT * self.ss_total or not self.ss_total

    @property
    def rmse(self) -> float | None:
        return math.sqrt(self.ss_error / self.df_error) if self.df_error else None

    @property
    def r2(self) -> float | None:
        return 1 - self.ss_error / self.ss_total if self.df_error and self.ss_total else None

    @property
    def r2_adjusted(self) -> float | None:
        return None if self.r2 is None else 1 - (1 - self.r2) * (len(self.y) - 1) / self.df_error

    @property
    def r2_predicted(self) -> float | None:
        """With each run left out in turn. None if one cannot be predicted from the rest."""
        spare = 1 - self.leverages
        if spare.min() < 1e-9 or not self.ss_total:
            return None
        return 1 - float(((self.conditional_residuals / spare) ** 2).sum()) / self.ss_total

    @property
    def model_test(self) -> FTest | None:
        """The test of the hypothesis that all runs have the same response."""
        return self.test_beyond(np.ones((len(self.y), 1))) if self.ss_total else None

    def test_beyond(self, columns: Floats) -> FTest | None:
        """The test of the hypothesis that these independent columns, which lie within the model, are enough."""
        return self._test(null_space(np.linalg.qr(self.whitened(columns))[0].T @ self._q, 1e-6))

    def test_against(self, smaller: "LeastSquares") -> FTest | None:
        return self.test_beyond(smaller._plain_x)

    def _test(self, directions: Floats) -> FTest | None:
        """`directions` are orthonormal combinations of the whitened model's own orthonormal columns."""
        gain = float(((directions.T @ (self._q.T @ self._y)) ** 2).sum())
        return f_test(gain, directions.shape[1], self.ss_error, self.df_error)

    @cached_property
    def _treatments(self) -> Ints:
        """For each run, the first with its blend and settings."""
        return first_of_group(self.space.region.distances(self.rows) < REPLICATE_DISTANCE)

    @cached_property
    def pure_error(self) -> tuple[float, int]:
        """The sum of squares among replicates, and its degrees of freedom."""
        _, group, sizes = np.unique(self._treatments, return_inverse=True, return_counts=True)
        spread = self.residuals - (np.bincount(group, self.residuals) / sizes)[group]
        return float(spread @ spread), len(group) - len(sizes)

    @property
    def run_error(self) -> tuple[float, int]:
        """The sum of squares of which pure error is a part, and its degrees of freedom."""
        return self.ss_error, self.df_error

    @property
    def lack_of_fit(self) -> FTest | None:
        pure, pure_df = self.pure_error
        error, error_df = self.run_error
        repeats_differ = self.ss_total > 0 and pure > 1e-20 * self.ss_total
        return f_test(error - pure, error_df - pure_df, pure, pure_df) if repeats_differ else None

    @cached_property
    def studentised(self) -> Floats:
        """Each residual against the error of a fit without its run. NaN where there is none."""
        spare = np.where(self.leverages < 1 - 1e-9, 1 - self.leverages, np.nan)
        if self.df_error < 2 or self.is_exact:
            return spare * np.nan
        others = np.maximum(self.ss_error - self.conditional_residuals**2 / spare, 1e-12 * self.ss_error) / (
            self.df_error - 1
        )
        return self.conditional_residuals / np.sqrt(others * spare)

    @property
    def outliers(self) -> Ints:
        """Runs whose residual would turn up in under 5 % of sound experiments of this size (Bonferroni)."""
        chances = 2 * stdtr(max(self.df_error - 1, 1), -np.abs(np.nan_to_num(self.studentised)))
        return np.flatnonzero(chances * len(self.y) < 0.05)

    @property
    def cooks_distances(self) -> Floats:
        spare = np.where(np.isnan(self.studentised), np.nan, 1 - self.leverages)
        return self.conditional_residuals**2 * self.leverages / (spare**2 * len(self.terms) * (self.rmse or 1) ** 2)

    @property
    def scatter(self) -> float | None:
        """A run's standard deviation, for intervals. None if it cannot be told."""
        return self.rmse

    @property
    def new_run_variance(self) -> float:
        """In units of the scatter's square."""
        return 1.0

    def degrees(self, rooted: Floats) -> tuple[Floats, Floats]:
        """Degrees of freedom for the mean and for one new run, at these rows of the model matrix times `root`."""
        degrees = np.full(len(rooted), max(self.df_error, 1.0))
        return degrees, degrees

    @property
    def precision(self) -> Floats:
        """The runs' precision matrix once the coefficients are allowed for, for a scatter of 1."""
        spare = self.whitened(np.eye(len(self.y)) - self._q @ self._q.T)
        return self.whitened(spare.T)

    @property
    def block_shifts(self) -> Floats:
        """For each run, the estimated shift of its block."""
        return np.zeros(len(self.y))

    def coefficients(self, code: Callable[[Floats], Floats]) -> tuple[Floats, Floats | None] | None:
        """The terms' coefficients in coded blends, and their standard errors. None if coding changes the model."""
        factors = self.space.region.factors
        variables = factors.variables(self._probes)
        coded = self.terms.at(np.hstack([code(variables[:, : factors.first]), variables[:, factors.first :]]))
        fitted = self.matrix(self._probes)
        sizes = np.linalg.norm(coded, axis=0)
        q, r = np.linalg.qr(coded / sizes)
        if np.abs(fitted - q @ (q.T @ fitted)).max() > 1e-3:
            return None
        change = np.linalg.solve(r, q.T @ fitted) / sizes[:, None]
        errors = None if self.rmse is None else self.rmse * np.linalg.norm(change @ self.root, axis=1)
        return change @ self.estimates, errors

    def box_cox(self) -> tuple[float, float, float] | None:
        """The likeliest power of the response, between the ends of its 95 % interval."""
        if self.y.min() <= 0 or self.df_error < 3 or self.is_exact:
            return None
        powers = np.arange(-200, 201) / 100
        logs = np.log(self.y) - np.log(self.y).mean()
        raised = np.where(powers == 0, logs[:, None], np.expm1(np.outer(logs, powers)) / np.where(powers, powers, 1))
        raised = self.whitened(raised)
        errors = ((raised - self._q @ (self._q.T @ raised)) ** 2).sum(0)
        likely = powers[errors <= errors.min() * (1 + stdtrit(self.df_error, 0.975) ** 2 / self.df_error)]
        return float(likely[0]), float(powers[errors.argmin()]), float(likely[-1])
