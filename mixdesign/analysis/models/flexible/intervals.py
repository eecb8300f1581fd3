"""One likelihood for limits, grades and outcomes: all that a run shows is that its latent value lies in an interval."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import log_ndtr

from mixdesign.region.arrays import Floats

FAR = 1e6  # the open end of an interval
SWEEPS, DAMPING = 14, 0.6
LEAST_PRECISION = 1e-5


class Truncation(NamedTuple):
    """Of a normal value to an interval."""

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
    """That normal values all lie in their intervals, by Mendell and Elston's method: one truncation after another.

    The last axis is that of the values. Any others are for separate cases, and are broadcast.
    """
    count = means.shape[-1]
    columns = np.zeros((*means.shape, count))  # each value's covariances, given the values before it
    slopes, curvatures, total = np.zeros(means.shape), np.zeros(means.shape), np.zeros(means.shape[:-1])
    for at in range(count):
        earlier = columns[..., :at, at]
        explained = (earlier * curvatures[..., :at])[..., None, :] @ columns[..., :at, at:]
        columns[..., at, at:] = covariances[..., at, at:] - explained[..., 0, :]
        mean = means[..., at] + (earlier * slopes[..., :at]).sum(-1)
        found = truncate(mean, np.maximum(columns[..., at, at], 1e-9), low[..., at], high[..., at])
        slopes[..., at], curvatures[..., at] = found.slope, found.curvature
        total += found.log_chance
    return total


class Sites(NamedTuple):
    """Each run as a normal measurement of its latent value."""

    targets: Floats
    variances: Floats
    log_scales: Floats  # the run's likelihood over that normal density


def propagate(covariance: Floats, noise: float, low: Floats, high: Floats) -> Sites:
    """Damped, parallel expectation propagation. A run whose interval is a single value is left as it is."""
    vague = np.flatnonzero(low < high)
    targets, variances = np.clip(0.0, low, high), np.where(low < high, noise + 0.3, noise)
    log_scales = np.zeros(len(low))
    for _ in range(SWEEPS if len(vague) else 0):
        root = lapack.dtrtri(np.linalg.cholesky(covariance + np.diag(variances)).T)[0]
        own = np.einsum("ij,ij->i", root, root)[vague]
        mean = targets[vague] - (root @ (targets @ root))[vague] / own  # without the run itself
        variance = np.maximum(1 / own - variances[vague], 1e-9)
        found = truncate(mean, variance + noise, low[vague], high[vague])
        shrink = 1 - variance * found.curvature
        precisions, pulls = 1 / variances[vague], targets[vague] / variances[vague]
        precisions += DAMPING * (np.maximum(found.curvature / shrink, LEAST_PRECISION) - precisions)
        pulls += DAMPING * ((found.slope + mean * found.curvature) / shrink - pulls)
        targets[vague], variances[vague] = pulls / precisions, 1 / precisions
        total = variance + variances[vague]
        log_scales[vague] = found.log_chance + ((targets[vague] - mean) ** 2 / total + np.log(total)) / 2
    return Sites(targets, variances, log_scales)
