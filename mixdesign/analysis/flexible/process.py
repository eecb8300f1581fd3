"""The Gaussian process given its kernels: one component for each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtr, softmax

from mixdesign.analysis.flexible.kernel import Coded, Coding, Kernels
from mixdesign.analysis.links import Link, Power, Step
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


@dataclass(frozen=True, eq=False)
class Process(Posterior):
    observed: Observations
    coding: Coding
    runs: Coded
    kernels: Kernels
    links: Sequence[Link]
    targets: Floats  # [component, run]: the latent measurements
    scatter: Floats  # their variances

    @property
    def latent_spread(self) -> float:
        return 1.0

    def covariance(self) -> Floats:
        """Of the runs, without their own scatter."""
        total = np.concatenate(list(in_chunks(self.kernels, self.runs, self.runs)), axis=1)
        return total if self.observed.blocks is None else total + block_covariance(self.kernels, self.observed.blocks)

    @cached_property
    def root(self) -> Floats:
        """R such that RR' is the precision of the runs."""
        roots = self.covariance()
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
    def _new_run(self) -> tuple[Floats, Sequence[Link]]:
        """Its variance about the truth, and its links."""
        return self.scatter[:, :1] + self.kernels.block * (self.observed.blocks is not None), self.links

    def at(self, rows: Floats) -> Belief:
        coded = self.coding.code(rows)
        across = np.concatenate(list(in_chunks(self.kernels, coded, self.runs)), axis=1)
        centres, explained = (across @ self.weights[:, :, None])[:, :, 0], across @ self.root
        variances = np.maximum(self.kernels.variances(coded) - np.einsum("kij,kij->ki", explained, explained), 1e-12)

        def covariances(some: Ints) -> Floats:
            return self.kernels.between(coded, coded.part(some)) - explained @ explained[:, some].transpose(0, 2, 1)

        noise, links = self._new_run
        truth = Mixture(centres, np.sqrt(variances), None, self.links)
        return Belief(truth, Mixture(centres, np.sqrt(variances + noise), None, links), covariances)

    @cached_property
    def blends_left_out(self) -> tuple[Floats, Floats, Floats]:
        """The latent residuals and their variances, and each component's share in the posterior without that blend."""
        precision = self.root @ self.root.transpose(0, 2, 1)
        residuals, variances, densities = left_out(precision, self.weights, self.observed.blends)
        return residuals, variances, self._shares_without(densities, self.observed.blends)

    def _shares_without(self, densities: Floats, groups: Ints) -> Floats:
        """Importance weights. They undo what the group's runs did to the choice of kernel and transform."""
        slopes = [link.log_slope(self.observed.y) if isinstance(link, Power) else 0.0 * groups for link in self.links]
        return softmax(-densities - np.array([np.bincount(groups, each)[groups] for each in slopes]), axis=0)

    @property
    def block_shifts(self) -> Floats:
        if (blocks := self.observed.blocks) is None:
            return np.zeros(self.targets.shape)
        return self.kernels.block * (self.weights @ (blocks[:, None] == blocks))

    @cached_property
    def held_out(self) -> HeldOut:
        (residuals, _, shares), levelled = self.blends_left_out, self.targets - self.block_shifts
        predicted = (shares * through(self.links, "back", levelled - residuals)).sum(0)
        measured = self.observed.y if self.observed.blocks is None else through(self.links, "back", levelled).mean(0)
        return HeldOut(measured, predicted)

    @cached_property
    def outliers(self) -> Ints:
        precisions = np.einsum("kij,kij->ki", self.root, self.root)
        scores, runs = self.weights / np.sqrt(precisions), np.arange(len(self.observed.y))
        below = (self._shares_without((np.log(precisions) - scores**2) / 2, runs) * ndtr(scores)).sum(0)
        return np.flatnonzero(2 * np.minimum(below, 1 - below) * len(runs) < 0.05)

    def scatters(self) -> dict[str, float]:
        """Typical standard deviations in the response's unit: of a `run`, and of any `block`."""
        sizes = {"run": self.scatter[:, :1]} | ({} if self.observed.blocks is None else {"block": self.kernels.block})

        def own(variance: Floats) -> float:
            high, low = (through(self.links, "back", self.targets + way * np.sqrt(variance)) for way in (1, -1))
            return float(np.median(np.sqrt(((high - low) ** 2).mean(1))) / 2)

        return {name: own(variance) for name, variance in sizes.items()}


@dataclass(frozen=True, eq=False)
class Classifier(Process):
    """For pass or fail. Its targets and their scatter are the Gaussian stand-ins of expectation propagation."""

    regression: Process  # on the outcomes as numbers, which chose the kernels

    @property
    def _new_run(self) -> tuple[Floats, Sequence[Link]]:
        return 1 + self.kernels.block * (self.observed.blocks is not None), [Step()] * len(self.links)

    def value(self, rows: Floats) -> Floats:
        parts = (rows[at : at + 2000] for at in range(0, max(len(rows), 1), 2000))
        return np.concatenate([self.value_in(self.at(part)) for part in parts])

    def value_in(self, belief: Belief) -> Floats:
        return 1 - belief.run.chance_up_to(0.5)

    @cached_property
    def held_out(self) -> HeldOut:
        residuals, variances, _ = self.blends_left_out
        latent = self.targets - residuals - self.block_shifts
        chances = ndtr(latent / np.sqrt(1 + np.maximum(variances - self.scatter, 0)))
        return HeldOut(self.observed.y, (self.regression.blends_left_out[2] * chances).sum(0))

    @cached_property
    def outliers(self) -> Ints:
        return np.zeros(0, np.int64)

    def scatters(self) -> dict[str, float]:
        return {}
