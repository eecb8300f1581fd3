"""The likelihood of limits, grades and outcomes, where a run shows only that its latent value is in an interval."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import log_ndtr

from mixdesign.region.arrays import Floats

FAR = 1e6  # the open end of an interval
SWEEPS = 14
DAMPING = 0.6
LEAST_PRECISION = 1e-5


class Truncation(NamedTuple):
    """What it does to a normal value to learn that it lies in an interval."""

    log_chance: Floats
    slope: Floats  # of that against the mean. The mean moves by the variance times this
    curvature: Floats  # the variance falls by its square times this


def truncate(mean: Floats, variance: Floats, low: Floats, high: Floats) -> Truncation:
    spread = np.sqrt(variance)
    a, b = (low - mean) / spread, (high - mean) / spread
    sign = np.where(a + b > 0, -1.0, 1.0)  # mirrored into the lower tail, where no digits are lost
    a, b = np.minimum(sign * a, sign * b), np.maximum(sign * a, sign * b)
    below_b = log_ndtr(b)
    log_chance = below_b + np.log(np.maximum(-np.expm1(log_ndtr(a) - below_b), 1e-300))
    at_a, at_b = (np.exp(np.minimum(-(x**2) / 2 - log_chance, 30)) / math.sqrt(2 * math.pi) for x in (a, b))
    shift = np.clip(at_a - at_b, a, b)
    narrowing = np.clip(shift**2 + b * at_b - a * at_a, 0, 1 - 1e-9)
    return Truncation(log_chance, sign * shift / spread, narrowing / variance)


def log_chance_within(means: Floats, covariances: Floats, low: Floats, high: Floats) -> Floats:
    """The log chance that correlated normal values all lie in their intervals, by Mendell and Elston's method.

    They are truncated one after another. Their axis is the last; any others are for separate cases, and broadcast.
    """
    count = means.shape[-1]
    columns = np.zeros((*means.shape, count))  # each value's covariances, given the values before it
    slopes, curvatures = np.zeros(means.shape), np.zeros(means.shape)
    total = np.zeros(means.shape[:-1])
    for at in range(count):
        earlier = columns[..., :at, at]
        explained = (earlier * curvatures[..., :at])[..., None, :] @ columns[..., :at, at:]
        columns[..., at, at:] = covariances[..., at, at:] - explained[..., 0, :]
        mean = means[..., at] + (earlier * slopes[..., :at]).sum(-1)
        truncation = truncate(mean, np.maximum(columns[..., at, at], 1e-9), low[..., at], high[..., at])
        slopes[..., at], curvatures[..., at] = truncation.slope, truncation.curvature
        total += truncation.log_chance
    return total


class Sites(NamedTuple):
    """Each run as a normal measurement of its latent value."""

    targets: Floats
    variances: Floats
    log_scales: Floats  # the run's likelihood over that normal density


def propagate(covariance: Floats, noise: float, low: Floats, high: Floats) -> Sites:
    """Damped, parallel expectation propagation. A run whose interval is a single value is left as it is."""
    intervals = np.flatnonzero(low < high)
    targets = np.clip(0.0, low, high)
    variances = np.where(low < high, noise + 0.3, noise)
    log_scales = np.zeros(len(low))
    if not len(intervals):
        return Sites(targets, variances, log_scales)
    for _ in range(SWEEPS):
        root = lapack.dtrtri(np.linalg.cholesky(covariance + np.diag(variances)).T)[0]
        diagonal = np.einsum("ij,ij->i", root, root)[intervals]
        mean = targets[intervals] - (root @ (targets @ root))[intervals] / diagonal  # without the run itself
        variance = np.maximum(1 / diagonal - variances[intervals], 1e-9)
        truncation = truncate(mean, variance + noise, low[intervals], high[intervals])
        shrink = 1 - variance * truncation.curvature
        precisions = 1 / variances[intervals]
        weighted_targets = targets[intervals] / variances[intervals]
        precisions += DAMPING * (np.maximum(truncation.curvature / shrink, LEAST_PRECISION) - precisions)
        weighted_targets += DAMPING * ((truncation.slope + mean * truncation.curvature) / shrink - weighted_targets)
        targets[intervals] = weighted_targets / precisions
        variances[intervals] = 1 / precisions
        total = variance + variances[intervals]
        log_scales[intervals] = truncation.log_chance + ((targets[intervals] - mean) ** 2 / total + np.log(total)) / 2
    return Sites(targets, variances, log_scales)
