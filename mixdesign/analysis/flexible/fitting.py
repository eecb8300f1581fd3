"""From measurements to the flexible model's posterior. The work is fixed by the number of runs, and so is the seed."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack
from scipy.special import log_ndtr, softmax

from mixdesign.analysis.flexible.kernel import Coded, Coding, Kernels, curves_between
from mixdesign.analysis.flexible.process import CHUNK, Classifier, Process, block_covariance
from mixdesign.analysis.flexible.sampler import carry_over, sample
from mixdesign.analysis.flexible.transforms import candidate_links
from mixdesign.analysis.links import Power, Probit
from mixdesign.analysis.observations import Observations
from mixdesign.caching import cached_property
from mixdesign.problem.options import Transform
from mixdesign.region.arrays import Floats, Ints

MOST_COMPONENTS, FEWEST_COMPONENTS, COMPONENTS_TIMES_RUNS = 48, 4, 4000
FIRST_RUNS, MOST_RUNS, MOST_CURVE_VALUES = 64, 1000, 2e7  # that the sampler looks at
FIRST_STEPS, LATER_STEPS = 64, 24
JITTER = 1e-6
LATENT_SIZE = 3.0  # a probit's variance per unit of the regression's signal over its noise: about 1.7 squared
SWEEPS = 12


@dataclass(frozen=True, eq=False)
class _Evidence:
    """The marginal likelihood of some runs, for many kernels and every link at once."""

    coding: Coding
    runs: Coded
    y: Floats
    blocks: Floats | None
    links: list[tuple[Power, float]]
    least_noise: float

    def part(self, runs: Ints) -> "_Evidence":
        blocks = None if self.blocks is None else self.blocks[runs]
        return replace(self, runs=self.runs.part(runs), y=self.y[runs], blocks=blocks)

    @cached_property
    def targets(self) -> Floats:
        return np.array([replace(link, highest=math.inf).forward(self.y) for link, _ in self.links])

    @cached_property
    def _offsets(self) -> Floats:
        return np.array([odds + link.log_slope(self.y).sum() for link, odds in self.links])

    @cached_property
    def _curves(self) -> Floats:
        return curves_between(self.runs, self.runs)

    def by_link(self, scores: Floats) -> Floats:
        size = max(2 * CHUNK // len(self.y) ** 2, 1)
        return np.vstack([self._of(scores[at : at + size]) for at in range(0, len(scores), size)]) + self._offsets

    def _of(self, scores: Floats) -> Floats:
        kernels = Kernels.of(scores, self.coding)
        matrices = kernels.between(self.runs, self.runs, self._curves)
        if self.blocks is not None:
            matrices += block_covariance(kernels, self.blocks)
        # With the targets as a border, the Cholesky factor holds them whitened: NumPy has no stacked triangular solve.
        runs, size = len(self.y), len(self.y) + len(self.links)
        bordered = np.zeros((len(scores), size, size))
        bordered[:, :runs, :runs], bordered[:, runs:, :runs] = matrices, self.targets
        diagonals = np.einsum("kii->ki", bordered)
        diagonals[:, :runs] = diagonals[:, :runs] * (1 + 1e-11) + kernels.noise + self.least_noise
        diagonals[:, runs:] = 1e30
        roots = np.linalg.cholesky(bordered)
        log_dets = np.log(np.einsum("kii->ki", roots)[:, :runs]).sum(1, keepdims=True)
        return np.asarray(-(roots[:, runs:, :runs] ** 2).sum(2) / 2 - log_dets)

    def __call__(self, scores: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce(self.by_link(scores), axis=1))


def _component_count(runs: int) -> int:
    return min(max(COMPONENTS_TIMES_RUNS // runs, FEWEST_COMPONENTS), MOST_COMPONENTS)


def fit_process(observed: Observations, ends: tuple[float, float], transform: Transform | None) -> Process:
    treatments, y, rng = observed.as_fitted(observed.rows), observed.y, np.random.default_rng(0)
    coding, links = Coding.of(observed, treatments), candidate_links(y, ends, transform)
    rounding = observed.resolution**2 / 12 / (y.var() or 1)
    evidence = _Evidence(coding, coding.code(treatments), y, observed.blocks, links, rounding + JITTER)
    # Sorted first, so that the order of the table's rows makes no difference.
    order = rng.permutation(np.lexsort([y, *treatments.round(9).T]))
    sizes = [min(len(y), MOST_RUNS, int(math.sqrt(MOST_CURVE_VALUES / max(len(coding.sources), 1))))]
    while sizes[0] > FIRST_RUNS:
        sizes.insert(0, sizes[0] // 3)
    seen = evidence.part(order[: sizes[0]])
    scores = sample(seen, rng.normal(size=(MOST_COMPONENTS, coding.parameter_count)), FIRST_STEPS, rng)
    for size in sizes[1:]:
        scores = carry_over(seen := evidence.part(order[:size]), scores, _component_count(size), LATER_STEPS, rng)
    scores = scores[: _component_count(len(y))]
    strata = rng.permutation((np.arange(len(scores)) + 0.5) / len(scores))
    chosen = (softmax(seen.by_link(scores), axis=1).cumsum(1)[:, :-1] < strata[:, None]).sum(1)
    kernels, chosen = Kernels.of(scores[np.argsort(chosen, kind="stable")], coding), np.sort(chosen)
    scatter = np.tile(kernels.noise + evidence.least_noise, len(y))
    own_links = [links[at][0] for at in chosen]
    return Process(observed, coding, evidence.runs, kernels, own_links, evidence.targets[chosen], scatter)


def fit_classifier(observed: Observations) -> Classifier:
    """A regression on the outcomes chooses the kernels, which then stand under a probit."""
    regression = fit_process(observed, (-math.inf, math.inf), None) if np.ptp(observed.y) else _unknowing(observed)
    kernels = regression.kernels
    gain = LATENT_SIZE / np.maximum(regression.scatter[:, :1], 0.1)
    sizes = {name: gain * getattr(kernels, name) for name in ("linear", "pairs", "curves", "joint", "block")}
    prior = replace(regression, kernels=kernels._replace(**sizes))
    targets, scatter = _propagate(prior.covariance(), 2 * observed.y - 1)
    links = [Probit()] * len(targets)
    return Classifier(observed, prior.coding, prior.runs, prior.kernels, links, targets, scatter, regression)


def _unknowing(observed: Observations) -> Process:
    """Outcomes that are all alike say nothing of the kernel, so it is drawn from the prior."""
    treatments, count = observed.as_fitted(observed.rows), _component_count(len(observed.y))
    coding, shape = Coding.of(observed, treatments), (count, len(observed.y))
    kernels = Kernels.of(np.random.default_rng(0).normal(size=(count, coding.parameter_count)), coding)
    links = [Power()] * count
    return Process(observed, coding, coding.code(treatments), kernels, links, np.zeros(shape), np.full(shape, 3.0))


def _propagate(covariances: Floats, signs: Floats) -> tuple[Floats, Floats]:
    """Damped, parallel expectation propagation: each outcome as a Gaussian measurement, with its variance."""
    targets, scatters = [], []
    for covariance in covariances:
        precisions, pulls = np.full(len(signs), 0.3), 0.45 * signs
        for _ in range(SWEEPS):
            root = lapack.dtrtri(np.linalg.cholesky(covariance + np.diag(1 / precisions)).T)[0]
            own = np.einsum("ij,ij->i", root, root)
            mean = pulls / precisions - root @ (pulls / precisions @ root) / own  # without the run itself
            variance = np.maximum(1 / own - 1 / precisions, 1e-9)
            score = signs * mean / np.sqrt(1 + variance)
            hazard = np.exp(-(score**2) / 2 - log_ndtr(score)) / math.sqrt(2 * math.pi)
            slope, curvature = signs * hazard / np.sqrt(1 + variance), hazard * (score + hazard) / (1 + variance)
            shrink = 1 - variance * curvature
            precisions += 0.6 * (np.maximum(curvature / shrink, 1e-5) - precisions)
            pulls += 0.6 * ((slope + mean * curvature) / shrink - pulls)
        targets.append(pulls / precisions)
        scatters.append(1 / precisions)
    return np.array(targets), np.array(scatters)
