"""The Gaussian process given its kernels: one component for each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtr, softmax

from mixdesign.analysis.flexible.kernel import Coded, Coding, Kernels
from mixdesign.analysis.flexible.scales import Bounds
from mixdesign.analysis.links import ExpectedGrade, Grade, Link
from mixdesign.analysis.observations import Observations
from mixdesign.analysis.posterior import Belief, HeldOut, Mixture, Posterior, left_out, through
from mixdesign.caching import cached_property
from mixdesign.region.arrays import Floats, Ints

CHUNK = 60_000  # values of the kernels at a time, which then stay in the processor's cache


def in_chunks(kernels: Kernels, coded: Coded, runs: Coded) -> Iterator[Floats]:
    size = max(CHUNK // (len(kernels.noise) * len(runs.plain)), 8)
    return (kernels.between(coded.part(slice(at, at + size)), runs) for at in range(0, max(len(coded.plain), 1), size))


def block_covariance(kernels: Kernels, blocks: Floats) -> Floats:
    return kernels.block[:, :, None] * (blocks[:, None] == blocks)


def covariance_of(kernels: Kernels, runs: Coded, blocks: Floats | None) -> Floats:
    """Of the runs, without their own scatter."""
    total = np.concatenate(list(in_chunks(kernels, runs, runs)), axis=1)
    return total if blocks is None else total + block_covariance(kernels, blocks)


@dataclass(frozen=True, eq=False)
class Process(Posterior):
    observed: Observations
    coding: Coding
    runs: Coded
    kernels: Kernels
    links: Sequence[Link]
    noise: Floats  # [component, 1]: the variance of a run within its block
    bounds: Bounds  # [component, run]: what each reading says of its latent value
    targets: Floats  # the latent measurements, or for an interval the normal measurement that stands in for it
    scatter: Floats  # their variances
    log_scales: Floats  # each reading's likelihood over that of its target

    @property
    def latent_spread(self) -> float:
        return 1.0

    @cached_property
    def root(self) -> Floats:
        """R such that RR' is the precision of the runs."""
        roots = covariance_of(self.kernels, self.runs, self.observed.blocks)
        for root, scatter in zip(roots, self.scatter, strict=True):
            root[np.diag_indices(len(root))] += scatter
            root[:] = lapack.dtrtri(np.linalg.cholesky(root).T)[0]
        return roots

    @cached_property
    def weights(self) -> Floats:
        return (self.root @ (self.targets[:, None] @ self.root).transpose(0, 2, 1))[:, :, 0]

    def centres(self, rows: Floats) -> Floats:
        chunks = in_chunks(self.kernels, self.coding.code(rows), self.runs)
        return np.hstack([(chunk @ self.weights[:, :, None])[:, :, 0] for chunk in chunks])

    @property
    def block_variance(self) -> Floats | float:
        return 0.0 if self.observed.blocks is None else self.kernels.block

    @property
    def run_variance(self) -> Floats:
        """Of a new run about the truth."""
        return self.noise + self.block_variance

    @property
    def _run_links(self) -> Sequence[Link]:
        return self.links

    def at(self, rows: Floats) -> Belief:
        coded = self.coding.code(rows)
        across = np.concatenate(list(in_chunks(self.kernels, coded, self.runs)), axis=1)
        centres, explained = (across @ self.weights[:, :, None])[:, :, 0], across @ self.root
        variances = np.maximum(self.kernels.variances(coded) - np.einsum("kij,kij->ki", explained, explained), 1e-12)

        def covariances(some: Ints) -> Floats:
            return self.kernels.between(coded, coded.part(some)) - explained @ explained[:, some].transpose(0, 2, 1)

        truth = Mixture(centres, np.sqrt(variances), None, self.links)
        run = Mixture(centres, np.sqrt(variances + self.run_variance), None, self._run_links)
        return Belief(truth, run, covariances)

    @cached_property
    def blends_left_out(self) -> tuple[Floats, Floats, Floats]:
        """The latent residuals and their variances, and each component's share in the posterior without that blend."""
        precision = self.root @ self.root.transpose(0, 2, 1)
        residuals, variances, densities = left_out(precision, self.weights, self.observed.blends)
        return residuals, variances, self._shares_without(densities, self.observed.blends)

    def _shares_without(self, densities: Floats, groups: Ints) -> Floats:
        """Importance weights. They undo what the group's runs did to the choice of kernel and transform."""
        return softmax(-densities - np.array([np.bincount(groups, each)[groups] for each in self.log_scales]), axis=0)

    @property
    def _levels(self) -> Floats:
        """The latent value of each number or limit."""
        return np.where(self.observed.sides < 0, self.bounds.high, self.bounds.low)

    @property
    def block_shifts(self) -> Floats:
        if (blocks := self.observed.blocks) is None:
            return np.zeros(self.targets.shape)
        return self.kernels.block * (self.weights @ (blocks[:, None] == blocks))

    @cached_property
    def held_out(self) -> HeldOut:
        residuals, _, shares = self.blends_left_out
        predicted = (shares * through(self.links, "back", self.targets - self.block_shifts - residuals)).sum(0)
        measured = self.observed.y
        if self.observed.blocks is not None:
            measured = through(self.links, "back", self._levels - self.block_shifts).mean(0)
        return HeldOut(measured, predicted)

    @cached_property
    def outliers(self) -> Ints:
        precisions, runs = np.einsum("kij,kij->ki", self.root, self.root), np.arange(len(self.observed.y))
        shares = self._shares_without((np.log(precisions) - self.weights**2 / precisions) / 2, runs)
        means = self.targets - self.weights / precisions
        spreads = np.sqrt(np.maximum(1 / precisions - self.scatter, 0) + self.noise)
        as_low = (shares * ndtr((self.bounds.high - means) / spreads)).sum(0)
        as_high = (shares * ndtr((means - self.bounds.low) / spreads)).sum(0)
        return np.flatnonzero(2 * np.minimum(as_low, as_high) * len(runs) < 0.05)

    def scatters(self) -> dict[str, float]:
        """Typical standard deviations in the response's unit: of a `run`, and of any `block`."""
        sizes = {"run": self.noise} | ({} if self.observed.blocks is None else {"block": self.kernels.block})

        def own(variance: Floats) -> float:
            high, low = (through(self.links, "back", self._levels + way * np.sqrt(variance)) for way in (1, -1))
            return float(np.median(np.sqrt(((high - low) ** 2).mean(1))) / 2)

        return {name: own(variance) for name, variance in sizes.items()}


@dataclass(frozen=True, eq=False)
class GradedProcess(Process):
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

    @cached_property
    def held_out(self) -> HeldOut:
        residuals, variances, shares = self.blends_left_out
        spreads = np.sqrt(np.maximum(variances - self.scatter, 0) + self.noise)
        return HeldOut(self.observed.y, (shares * self.grades.given(self.targets - residuals, spreads)).sum(0))

    @cached_property
    def outliers(self) -> Ints:
        """An unlikely pass or fail is no sign of a mistake."""
        return super().outliers if self.grades.cuts.shape[1] > 1 else np.zeros(0, np.int64)

    def scatters(self) -> dict[str, float]:
        return {}
