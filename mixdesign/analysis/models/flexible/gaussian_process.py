"""The flexible model's posterior: a mixture of Gaussian processes, with one component for each sampled kernel."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtr, softmax

from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.models.flexible.kernel import Coded, Coding, Kernels
from mixdesign.analysis.models.flexible.scales import LatentBounds
from mixdesign.analysis.models.flexible.sources import Borrowing, LearningSource, SourceValues
from mixdesign.analysis.models.links import ExpectedGrade, Grade, Link
from mixdesign.analysis.models.posterior import Belief, HeldOut, MixtureDistribution, Posterior, left_out, through
from mixdesign.caching import cached_property
from mixdesign.region.arrays import Floats, Ints

CHUNK = 60_000  # values of the kernels at a time, which then stay in the processor's cache
ROWS_AT_A_TIME = 500


def in_chunks(kernels: Kernels, coded: Coded, runs: Coded) -> Iterator[Floats]:
    """The covariances of the `coded` rows with the runs, for a few rows at a time."""
    size = max(CHUNK // (len(kernels.noise) * len(runs.plain)), 8)
    return (kernels.between(coded.part(slice(at, at + size)), runs) for at in range(0, max(len(coded.plain), 1), size))


def block_covariance(kernels: Kernels, blocks: Floats) -> Floats:
    return kernels.block[:, :, None] * (blocks[:, None] == blocks)


@dataclass(frozen=True, eq=False)
class GaussianProcess(Posterior):
    observed: Observations
    coding: Coding
    runs: Coded
    kernels: Kernels
    links: Sequence[Link]
    noise: Floats  # [component, 1]: the variance of a run within its block
    bounds: LatentBounds  # [component, run]: what each reading says of its latent value
    targets: Floats  # the latent measurements, or for an interval the normal measurement that stands in for it
    scatter: Floats  # their variances
    log_scales: Floats  # each reading's likelihood over that of its target
    borrowings: Sequence[Borrowing] = ()

    @property
    def latent_spread(self) -> float:
        return 1.0

    @property
    def prior_means(self) -> Floats:
        """The runs' latent means under the prior. They are 0 unless there are sources."""
        from_sources = (borrowing.coupling.mean(borrowing.runs) for borrowing in self.borrowings)
        return sum(from_sources, np.zeros(self.targets.shape))

    def prior_covariance(self) -> Floats:
        """The runs' latent covariance under the prior, without their own scatter."""
        total = np.concatenate(list(in_chunks(self.kernels, self.runs, self.runs)), axis=1)
        if self.observed.blocks is not None:
            total += block_covariance(self.kernels, self.observed.blocks)
        for borrowing in self.borrowings:
            total += borrowing.coupling.among_runs(borrowing.runs)
        return total

    @cached_property
    def root(self) -> Floats:
        """R such that RR' is the precision of the runs."""
        roots = self.prior_covariance()
        for root, scatter in zip(roots, self.scatter, strict=True):
            root[np.diag_indices(len(root))] += scatter
            root[:] = lapack.dtrtri(np.linalg.cholesky(root).T)[0]
        return roots

    @cached_property
    def weights(self) -> Floats:
        return (self.root @ ((self.targets - self.prior_means)[:, None] @ self.root).transpose(0, 2, 1))[:, :, 0]

    def centres(self, rows: Floats) -> Floats:
        chunks = in_chunks(self.kernels, self.coding.code(rows), self.runs)
        centres = np.hstack([(chunk @ self.weights[:, :, None])[:, :, 0] for chunk in chunks])
        for source, coupling, runs in self.borrowings:
            for first in range(0, len(rows), ROWS_AT_A_TIME):
                part = slice(first, first + ROWS_AT_A_TIME)
                values = source.at(rows[part])
                from_runs = coupling.with_runs(values, runs) @ self.weights[:, :, None]
                centres[:, part] += coupling.mean(values) + from_runs[:, :, 0]
        return centres

    @property
    def block_variance(self) -> Floats | float:
        return 0.0 if self.observed.blocks is None else self.kernels.block

    @property
    def run_variance(self) -> Floats:
        """The latent variance of a new run about the truth."""
        return self._noise_of_a_new_run + self.block_variance

    @property
    def _noise_of_a_new_run(self) -> Floats:
        return sum(
            (borrowing.coupling.noise(0, borrowing.runs.run_variance) for borrowing in self.borrowings), self.noise
        )

    @property
    def _run_links(self) -> Sequence[Link]:
        return self.links

    def at(self, rows: Floats) -> Belief:
        return self._belief(rows, [borrowing.source.at(rows) for borrowing in self.borrowings], self.run_variance)

    def forecast(self, rows: Floats, positions: Ints) -> Belief:
        """The belief about these runs of the data, given what the sources have read of them."""
        source_values = [borrowing.source.at(rows, positions) for borrowing in self.borrowings]
        run_variance = self.noise + self.block_variance
        for borrowing, values in zip(self.borrowings, source_values, strict=True):
            run_variance = run_variance + borrowing.coupling.noise(values.readings.known, values.run_variance)
        return self._belief(rows, source_values, run_variance)

    def _belief(self, rows: Floats, source_values: Sequence[SourceValues], run_variance: Floats) -> Belief:
        coded = self.coding.code(rows)
        borrowed = list(zip(self.borrowings, source_values, strict=True))
        across = np.concatenate(list(in_chunks(self.kernels, coded, self.runs)), axis=1)
        centres = np.zeros(across.shape[:2])
        variances = self.kernels.variances(coded)
        for borrowing, values in borrowed:
            across += borrowing.coupling.with_runs(values, borrowing.runs)
            centres += borrowing.coupling.mean(values)
            variances += borrowing.coupling.variances(values)
        centres += (across @ self.weights[:, :, None])[:, :, 0]
        explained = across @ self.root
        variances = np.maximum(variances - np.einsum("kij,kij->ki", explained, explained), 1e-12)

        def covariances(columns: Ints) -> Floats:
            prior = self.kernels.between(coded, coded.part(columns))
            for borrowing, values in borrowed:
                prior += borrowing.coupling.covariances(values, columns)
            return prior - explained @ explained[:, columns].transpose(0, 2, 1)

        truth = MixtureDistribution(centres, np.sqrt(variances), None, self.links)
        run = MixtureDistribution(centres, np.sqrt(variances + run_variance), None, self._run_links)
        return Belief(truth, run, covariances)

    def as_source(self, translate: Callable[[Floats], Floats] | None = None) -> LearningSource:
        """This fit as a source: for another response of the same runs, or with `translate`, for another study."""
        as_fitted = self.observed.as_fitted
        run_variance = float(self.run_variance.mean())
        if translate:
            return LearningSource(lambda rows: self.at(as_fitted(translate(rows))), run_variance, {})

        fitted = self.targets - self.block_shifts - self.scatter * self.weights
        residuals, _, shares = self.blends_left_out
        unseen = (shares * (self.targets - self.block_shifts - residuals)).sum(0)
        # The fields of `RunReadings`.
        errors = (self.noise * self.weights + self.block_shifts).mean(0)
        known = np.minimum(self.noise / self.scatter, 1).mean(0)
        surprises = np.nan_to_num(fitted.mean(0) - unseen)
        readings = zip(errors, known, surprises, strict=True)
        by_position = dict(zip(self.observed.positions.tolist(), readings, strict=True))
        return LearningSource(lambda rows: self.at(as_fitted(rows)), run_variance, by_position)

    @cached_property
    def blends_left_out(self) -> tuple[Floats, Floats, Floats]:
        """The latent residuals and their variances, and each component's share in the posterior without that blend."""
        precision = self.root @ self.root.transpose(0, 2, 1)
        residuals, variances, densities = left_out(precision, self.weights, self.observed.blends)
        return residuals, variances, self._shares_without(densities, self.observed.blends)

    def _shares_without(self, densities: Floats, groups: Ints) -> Floats:
        """Importance weights. They undo what the group's runs did to the choice of kernel and transform."""
        log_scales = np.array([np.bincount(groups, component)[groups] for component in self.log_scales])
        return softmax(-densities - log_scales, axis=0)

    @property
    def _levels(self) -> Floats:
        """The latent value of each number or limit."""
        return np.where(self.observed.sides < 0, self.bounds.high, self.bounds.low)

    @property
    def block_shifts(self) -> Floats:
        blocks = self.observed.blocks
        if blocks is None:
            return np.zeros(self.targets.shape)
        return self.kernels.block * (self.weights @ (blocks[:, None] == blocks))

    @cached_property
    def held_out(self) -> HeldOut:
        """The sources' readings of a blend are left out with it, since a new blend has none."""
        owed = [borrowing.coupling.from_own_readings(borrowing.runs, self.weights) for borrowing in self.borrowings]
        return self._held_out(sum(owed, np.zeros(1)))

    @cached_property
    def held_out_forecasts(self) -> HeldOut:
        """The sources' readings stay, as they do for a run that awaits its result."""
        return self._held_out(np.zeros(1))

    def _held_out(self, withheld: Floats) -> HeldOut:
        residuals, _, shares = self.blends_left_out
        latent = self.targets - self.block_shifts - residuals - withheld
        predicted = (shares * through(self.links, "back", latent)).sum(0)
        measured = self.observed.y
        if self.observed.blocks is not None:
            measured = through(self.links, "back", self._levels - self.block_shifts).mean(0)
        return HeldOut(measured, predicted)

    @cached_property
    def outliers(self) -> Ints:
        precisions = np.einsum("kij,kij->ki", self.root, self.root)
        runs = np.arange(len(self.observed.y))
        shares = self._shares_without((np.log(precisions) - self.weights**2 / precisions) / 2, runs)
        means = self.targets - self.weights / precisions
        spreads = np.sqrt(np.maximum(1 / precisions - self.scatter, 0) + self.noise)
        as_low = (shares * ndtr((self.bounds.high - means) / spreads)).sum(0)
        as_high = (shares * ndtr((means - self.bounds.low) / spreads)).sum(0)
        return np.flatnonzero(2 * np.minimum(as_low, as_high) * len(runs) < 0.05)

    def scatters(self) -> dict[str, float]:
        """Typical standard deviations in the response's unit: of a `run`, and of any `block`."""
        scatters = {"run": self._in_response_unit(self._noise_of_a_new_run)}
        if self.observed.blocks is not None:
            scatters["block"] = self._in_response_unit(self.kernels.block)
        return scatters

    def _in_response_unit(self, variance: Floats) -> float:
        """The typical standard deviation that this latent variance causes."""
        high, low = (through(self.links, "back", self._levels + sign * np.sqrt(variance)) for sign in (1, -1))
        return float(np.median(np.sqrt(((high - low) ** 2).mean(1))) / 2)


@dataclass(frozen=True, eq=False)
class GradedGaussianProcess(GaussianProcess):
    """For a score, or for pass or fail. The truth is the expected grade, and a run gives a whole one."""

    @property
    def grades(self) -> ExpectedGrade:
        return cast(ExpectedGrade, self.links[0])

    @cached_property
    def _run_links(self) -> Sequence[Link]:
        return [Grade(self.grades.lowest, self.grades.cuts)] * len(self.links)

    def value(self, rows: Floats) -> Floats:
        parts = (rows[at : at + 2000] for at in range(0, max(len(rows), 1), 2000))
        return np.concatenate([self.value_in(self.at(part)) for part in parts])

    def value_in(self, belief: Belief) -> Floats:
        return self.grades.given(belief.run.centres, belief.run.spreads).mean(0)

    def _held_out(self, withheld: Floats) -> HeldOut:
        residuals, variances, shares = self.blends_left_out
        spreads = np.sqrt(np.maximum(variances - self.scatter, 0) + self.noise)
        grades = self.grades.given(self.targets - residuals - withheld, spreads)
        return HeldOut(self.observed.y, (shares * grades).sum(0))

    @cached_property
    def outliers(self) -> Ints:
        """An unlikely pass or fail is no sign of a mistake."""
        return super().outliers if self.grades.cuts.shape[1] > 1 else np.zeros(0, np.int64)

    def scatters(self) -> dict[str, float]:
        return {}
