"""A fit to runs in blocks: generalised least squares at the REML variances, with Satterthwaite's degrees of freedom.

The errors' covariance is s^2 (I + ratio * ZZ'). Below, W is the inverse root of the bracket, and QR = WX.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import fdtrc

from mixdesign.analysis.models.polynomials.least_squares import EXACT, FTest, LeastSquares
from mixdesign.caching import cached_property
from mixdesign.design.blocking import decorrelated, memberships
from mixdesign.region.arrays import Floats

LOG_RATIOS = np.linspace(-14, 16, 121)


def _residuals(columns: Floats, y: Floats) -> tuple[Floats, int]:
    """The least-squares residuals, and their degrees of freedom."""
    solution, _, rank, _ = np.linalg.lstsq(columns, y, rcond=1e-9)
    return y - columns @ solution, len(y) - int(rank)


@dataclass(frozen=True, eq=False)
class MixedFit(LeastSquares):
    assumed_ratio: float  # for where the data cannot tell the two variances apart

    @cached_property
    def _members(self) -> Floats:
        return memberships(self.rows[:, -1].astype(np.int64))

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats, float]:
        """Among the ordinary residuals: the eigenvalues of ZZ', the sum of squares along each, and that of the rest."""
        q = np.linalg.qr(self._plain_x)[0]
        residuals = self.y - q @ (q.T @ self.y)
        vectors, values, _ = np.linalg.svd(self._members - q @ (q.T @ self._members), full_matrices=False)
        along = vectors[:, values > 1e-7].T @ residuals
        rest = residuals - vectors[:, values > 1e-7] @ along
        return values[values > 1e-7] ** 2, along**2, float(rest @ rest)

    @property
    def df_blocks(self) -> int:
        """The degrees of freedom that the model leaves for the variance between blocks."""
        return len(self._spectrum[0])

    @property
    def separable(self) -> bool:
        """Whether the data can tell the variance of blocks from that of runs."""
        return 0 < self.df_blocks < self.df_error

    @cached_property
    def ratio(self) -> float:
        """The REML estimate of the blocks' variance over that of the runs."""
        values, squares, rest = self._spectrum
        if not self.separable:
            return self.assumed_ratio
        if squares.sum() + rest <= EXACT**2 * (self.y @ self.y):
            return 0.0

        def deviance(log_ratio: float) -> float:
            spread = 1 + math.exp(log_ratio) * values
            return self.df_error * math.log(rest + (squares / spread).sum()) + float(np.log(spread).sum())

        nearest = min(LOG_RATIOS, key=deviance)
        best = minimize_scalar(deviance, bounds=(nearest - 0.25, nearest + 0.25), options={"xatol": 1e-9})
        return math.exp(best.x) if best.fun < deviance(-math.inf) - 1e-12 else 0.0

    @property
    def variances(self) -> dict[str, float] | None:
        if not self.separable:
            return None
        run = self.ss_error / self.df_error
        return {"block": self.ratio * run, "run": run}

    def whitened(self, columns: Floats) -> Floats:
        return decorrelated(columns, self._members, self.ratio)

    @cached_property
    def _precisions(self) -> Floats:
        """The diagonal of WW."""
        return 1 - self.ratio / (1 + self.ratio * self._members @ self._members.sum(0))

    @cached_property
    def leverages(self) -> Floats:
        return (self.whitened(self._q) ** 2).sum(1) / self._precisions

    @property
    def conditional_residuals(self) -> Floats:
        return self.whitened(self.residuals[:, None])[:, 0] / np.sqrt(self._precisions)

    @property
    def log_det_errors(self) -> float:
        return float(np.log1p(self.ratio * self._members.sum(0)).sum())

    @cached_property
    def _overlap(self) -> Floats:
        """Z'WQ. An estimate u'Q'Wy has a variance of s^2 u'u, which grows with the ratio by s^2 |Z'WQu|^2."""
        return self.whitened(self._members).T @ self._q

    def _degrees(self, variances: Floats, growth: Floats) -> Floats:
        """2 v^2 / var(v), by the expected REML information on ln s^2 and the ratio. It holds at a ratio of 0 too."""
        if not self.separable:
            return np.full(len(variances), float(self.df_error))
        shares = self._spectrum[0] / (1 + self.ratio * self._spectrum[0])
        information = np.array([[self.df_error, shares.sum()], [shares.sum(), shares @ shares]])
        slopes = np.array([np.ones(len(variances)), growth / np.maximum(variances, 1e-300)])
        return np.maximum(1 / (slopes * np.linalg.solve(information, slopes)).sum(0), 1)

    def _test(self, directions: Floats) -> FTest | None:
        plain = super()._test(directions)
        if plain is None:
            return None
        overlap = self._overlap @ directions
        if not self.separable:
            return plain if not self.df_blocks and np.abs(overlap).max() < 1e-7 else None
        # Fai and Cornelius: match the mean of a sum of independent squared t statistics.
        degrees = self._degrees(np.ones(directions.shape[1]), np.linalg.eigvalsh(overlap.T @ overlap).astype(float))
        df = float(degrees.min() if degrees.min() <= 2 else 2 + len(degrees) / (1 / (degrees - 2)).sum())
        return FTest(plain.f, (plain.df[0], df), float(fdtrc(plain.df[0], df, plain.f)))

    @property
    def scatter(self) -> float | None:
        return self.rmse if self.separable else None

    @property
    def new_run_variance(self) -> float:
        """A new run is made in a new block."""
        return 1 + self.ratio

    def degrees(self, rooted: Floats) -> tuple[Floats, Floats]:
        variances = (rooted**2).sum(1)
        growth = ((rooted @ self._overlap.T) ** 2).sum(1)
        return self._degrees(variances, growth), self._degrees(variances + self.new_run_variance, growth + 1)

    @property
    def block_shifts(self) -> Floats:
        return self.ratio * self._members @ (self._members.T @ self.whitened(self.residuals[:, None])[:, 0])

    @cached_property
    def pure_error(self) -> tuple[float, int]:
        """What neither the blocks nor any model of the blends and settings could explain."""
        fitted = _residuals(np.hstack([self._plain_x, self._members]), self.y)[0]
        pure, df = _residuals(np.hstack([memberships(self._treatments), self._members]), fitted)
        return (float(pure @ pure) if df > 0 else 0.0), df

    @property
    def run_error(self) -> tuple[float, int]:
        return self._spectrum[2], self.df_error - self.df_blocks
