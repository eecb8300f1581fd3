"""Fits the flexible model to measurements. The seed is fixed, and the work depends only on the number of runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.models.flexible.gaussian_process import (
    CHUNK,
    GaussianProcess,
    GradedGaussianProcess,
    block_covariance,
)
from mixdesign.analysis.models.flexible.intervals import log_chance_within, propagate
from mixdesign.analysis.models.flexible.kernel import Coded, Coding, Kernels, curves_between
from mixdesign.analysis.models.flexible.sampler import carry_over, sample
from mixdesign.analysis.models.flexible.scales import Cuts, LatentBounds, LatentScale, Transforms
from mixdesign.analysis.models.flexible.sources import (
    PARAMETERS_PER_SOURCE,
    Borrowing,
    LearningSource,
    ScaledSource,
    SourceValues,
    couplings_of,
    residual_kernels,
)
from mixdesign.analysis.models.links import ExpectedGrade
from mixdesign.caching import cached_property
from mixdesign.problem.options import Transform
from mixdesign.region.arrays import Bools, Floats, Ints

MOST_COMPONENTS, FEWEST_COMPONENTS = 48, 4
COMPONENTS_TIMES_RUNS = 4000
# Limits on the data that the sampler looks at: in its first stage, and in its last.
FIRST_RUNS = 64
MOST_RUNS = 1000
MOST_INTERVALS = 150
MOST_CURVE_VALUES = 2e7
FIRST_STEPS, LATER_STEPS = 64, 24
JITTER = 1e-6


@dataclass(frozen=True, eq=False)
class _Evidence:
    """The marginal likelihood of some runs, for many kernels and every link at once."""

    observed: Observations
    coding: Coding
    coded: Coded  # all runs
    scale: LatentScale
    runs: Ints  # those that count, the exact ones first
    sources: Sequence[ScaledSource]
    source_values: Sequence[SourceValues]  # at all runs

    def part(self, runs: Ints) -> "_Evidence":
        return replace(self, runs=runs[np.argsort(~self.scale.exact[runs], kind="stable")])

    @cached_property
    def least_noise(self) -> float:
        return self.scale.least_noise + JITTER

    @cached_property
    def _log_weights(self) -> Floats:
        return self.scale.log_weights(self.runs)

    @cached_property
    def _coded_runs(self) -> Coded:
        return self.coded.part(self.runs)

    @cached_property
    def _curves(self) -> Floats:
        return curves_between(self._coded_runs, self._coded_runs)

    @cached_property
    def _source_values_at_runs(self) -> list[SourceValues]:
        return [values.of_runs(self.runs) for values in self.source_values]

    @property
    def parameter_count(self) -> int:
        return self.coding.parameter_count + self.scale.parameter_count + PARAMETERS_PER_SOURCE * len(self.sources)

    def bounds(self, scores: Floats) -> LatentBounds:
        """The scale's parameters follow those of the kernel."""
        return self.scale.bounds(scores[:, self.coding.parameter_count :])

    def by_link(self, scores: Floats) -> Floats:
        """The log likelihood as [kernel, link]. `scores` are parameters that are standard normal under the prior."""
        chunk = max(2 * CHUNK // len(self.runs) ** 2, 1)
        exact = int(self.scale.exact[self.runs].sum())
        parts = [self._of_exact(scores[at : at + chunk], exact) for at in range(0, len(scores), chunk)]
        densities, means, covariances = map(np.concatenate, zip(*parts, strict=True))
        low, high = (end[..., self.runs[exact:]] for end in self.bounds(scores))
        return densities + log_chance_within(means, covariances[:, None], low, high) + self._log_weights

    def _of_exact(self, scores: Floats, exact: int) -> tuple[Floats, Floats, Floats]:
        """The log density of the exact runs, and given those, the means and covariances of the others."""
        couplings = couplings_of(scores, self.sources)
        kernels = residual_kernels(Kernels.of(scores, self.coding), couplings)
        matrices = kernels.between(self._coded_runs, self._coded_runs, self._curves)
        means = np.zeros((len(scores), 1, len(self.runs)))
        for coupling, values in zip(couplings, self._source_values_at_runs, strict=True):
            matrices += coupling.among_runs(values)
            means[:, 0] += coupling.mean(values)
        if self.observed.blocks is not None:
            matrices += block_covariance(kernels, self.observed.blocks[self.runs])
        # With the targets as a border, the Cholesky factor holds them whitened: NumPy has no stacked triangular solve.
        runs = len(self.runs)
        size = runs + len(self._log_weights)
        bordered = np.zeros((len(scores), size, size))
        bordered[:, :runs, :runs] = matrices
        bordered[:, runs:, :exact] = self.bounds(scores).low[..., self.runs[:exact]] - means[..., :exact]
        diagonals = np.einsum("kii->ki", bordered)
        diagonals[:, :runs] = diagonals[:, :runs] * (1 + 1e-11) + kernels.noise + self.least_noise
        diagonals[:, runs:] = 1e30
        roots = np.linalg.cholesky(bordered)
        whitened = roots[:, runs:, :exact]
        across = roots[:, exact:runs, :exact]
        rest = roots[:, exact:runs, exact:runs]
        log_dets = np.log(np.einsum("kii->ki", roots)[:, :exact]).sum(1, keepdims=True)
        other_means = means[..., exact:] + whitened @ across.swapaxes(1, 2)
        return -(whitened**2).sum(2) / 2 - log_dets, other_means, rest @ rest.swapaxes(1, 2)

    def __call__(self, scores: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce(self.by_link(scores), axis=1))


def _component_count(runs: int) -> int:
    return min(max(COMPONENTS_TIMES_RUNS // runs, FEWEST_COMPONENTS), MOST_COMPONENTS)


def _stage_sizes(exact: Bools, coding: Coding) -> list[int]:
    """How many of the runs the sampler looks at in each stage. Each stage has three times those of the one before."""
    by_intervals = int((np.cumsum(~exact) <= MOST_INTERVALS).sum())
    by_memory = int(math.sqrt(MOST_CURVE_VALUES / max(len(coding.sources), 1)))
    sizes = [min(by_intervals, MOST_RUNS, by_memory)]
    while sizes[0] > FIRST_RUNS:
        sizes.insert(0, sizes[0] // 3)
    return sizes


def _sampled(
    observed: Observations, scale: LatentScale, sources: Sequence[LearningSource]
) -> tuple[_Evidence, Floats, Ints]:
    """The evidence of all runs, each component's parameters, and the link that each component has drawn."""
    rng = np.random.default_rng(0)
    treatments = observed.as_fitted(observed.rows)
    coding = Coding.of(observed, observed.as_fitted(observed.reach))
    # Sorted first, so that the order of the table's rows makes no difference.
    order = rng.permutation(np.lexsort([observed.sides, observed.y, *treatments.round(9).T]))
    scaled = [ScaledSource.of(source, treatments, observed.positions) for source in sources]
    source_values = [source.at(treatments, observed.positions) for source in scaled]
    evidence = _Evidence(observed, coding, coding.code(treatments), scale, order, scaled, source_values)

    first_size, *later_sizes = _stage_sizes(scale.exact[order], coding)
    seen = evidence.part(order[:first_size])
    from_the_prior = rng.normal(size=(MOST_COMPONENTS, evidence.parameter_count))
    scores = sample(seen, from_the_prior, FIRST_STEPS, rng)
    for size in later_sizes:
        seen = evidence.part(order[:size])
        scores = carry_over(seen, scores, _component_count(size), LATER_STEPS, rng)
    scores = scores[: _component_count(len(observed.y))]

    strata = rng.permutation((np.arange(len(scores)) + 0.5) / len(scores))
    cumulative_chances = softmax(seen.by_link(scores), axis=1).cumsum(1)
    chosen = (cumulative_chances[:, :-1] < strata[:, None]).sum(1)
    return evidence, scores[np.argsort(chosen, kind="stable")], np.sort(chosen)


def _conditioned(evidence: _Evidence, scores: Floats, chosen: Ints) -> GaussianProcess:
    """The process given all runs, with these parameters. The caller adds its links."""
    observed = evidence.observed
    couplings = couplings_of(scores, evidence.sources)
    kernels = residual_kernels(Kernels.of(scores, evidence.coding), couplings)
    noise = kernels.noise + evidence.least_noise
    components = np.arange(len(scores))
    # The bounds have a row for each component, or one row for all.
    low, high = (end[components % len(end), chosen] for end in evidence.bounds(scores))
    process = GaussianProcess(
        observed,
        evidence.coding,
        evidence.coded,
        kernels,
        links=[],
        noise=noise,
        bounds=LatentBounds(low, high),
        targets=low,
        scatter=np.tile(noise, len(observed.y)),
        log_scales=np.zeros(low.shape),
        borrowings=list(map(Borrowing, evidence.sources, couplings, evidence.source_values)),
    )
    if evidence.scale.exact.all():
        return process
    means = process.prior_means
    sites = map(propagate, process.prior_covariance(), noise[:, 0].tolist(), low - means, high - means)
    targets, scatter, log_scales = map(np.array, zip(*sites, strict=True))
    return replace(process, targets=targets + means, scatter=scatter, log_scales=log_scales)


def fit_process(
    observed: Observations,
    ends: tuple[float, float],
    transform: Transform | None,
    sources: Sequence[LearningSource] = (),
) -> GaussianProcess:
    scale = Transforms.of(observed, ends, transform)
    evidence, scores, chosen = _sampled(observed, scale, sources)
    process = _conditioned(evidence, scores, chosen)
    links = [scale.links[at] for at in chosen]
    return replace(process, links=links, log_scales=process.log_scales + scale.log_slopes[chosen])


def fit_grades(
    observed: Observations, ends: tuple[float, float], sources: Sequence[LearningSource] = ()
) -> GradedGaussianProcess:
    scale = Cuts(observed, int(ends[0]), int(ends[1]))
    evidence, scores, chosen = _sampled(observed, scale, sources)
    process = _conditioned(evidence, scores, chosen)
    cuts = scale.cuts(scores[:, evidence.coding.parameter_count :])
    link = ExpectedGrade(scale.lowest, cuts, np.sqrt(process.run_variance))
    return GradedGaussianProcess(**vars(replace(process, links=[link] * len(scores))))
