"""Sequential Monte Carlo for a few dozen parameters that are standard normal under their prior."""

import math
from collections.abc import Callable

import numpy as np

from mixdesign.region.arrays import Floats

KEPT_SHARE = 0.7  # of the particles' effective number, at each rise in temperature
ACCEPTANCE = 0.35
LEAST_VARIANCE = 0.03


def sample(
    log_likelihood: Callable[[Floats], Floats], particles: Floats, steps: int, rng: np.random.Generator
) -> Floats:
    """From draws of the prior to draws of the posterior. The likelihood is tempered in the first half of the steps."""
    likelihoods, heat, stride = log_likelihood(particles), 0.0, 0.5
    for step in range(steps):
        if heat < 1 and step % 2 == 0:
            rise = 1 - heat if 2 * step >= steps else _largest_rise(likelihoods, 1 - heat)
            chances = np.cumsum(np.exp(rise * (likelihoods - likelihoods.max())))
            kept = np.searchsorted(chances / chances[-1], (np.arange(len(chances)) + 0.5) / len(chances))
            particles, likelihoods, heat = particles[kept], likelihoods[kept], min(heat + rise + 1e-15, 1)
        accepted = _move(log_likelihood, particles, likelihoods, heat, stride, particles, rng)
        stride = min(max(stride * math.exp(accepted - ACCEPTANCE), 0.05), 1)
    return particles


def carry_over(
    log_likelihood: Callable[[Floats], Floats], earlier: Floats, count: int, steps: int, rng: np.random.Generator
) -> Floats:
    """From the posterior for part of the data to that for more: the likeliest particles go on as Markov chains."""
    likelihoods, stride = log_likelihood(earlier), 0.5
    kept = np.argsort(-likelihoods, kind="stable")[:count]
    particles, likelihoods = earlier[kept], likelihoods[kept]
    for _ in range(steps):
        accepted = _move(log_likelihood, particles, likelihoods, 1, stride, np.vstack([earlier, particles]), rng)
        stride = min(max(stride * math.exp((accepted - ACCEPTANCE) / 2), 0.05), 1)
    return particles


def _largest_rise(likelihoods: Floats, most: float) -> float:
    rises = most * 0.8 ** np.arange(80)
    weights = np.exp(np.outer(rises, likelihoods - likelihoods.max()))
    enough = weights.sum(1) ** 2 / (weights**2).sum(1) >= KEPT_SHARE * len(likelihoods)
    return float(rises[enough.argmax()] if enough.any() else rises[-1])


def _move(
    log_likelihood: Callable[[Floats], Floats],
    particles: Floats,
    likelihoods: Floats,
    heat: float,
    stride: float,
    population: Floats,
    rng: np.random.Generator,
) -> float:
    """A Crank-Nicolson step of half the parameters, about a normal that fits the population. Gives the share taken."""
    mean, variance = population.mean(0), 1.1 * population.var(0) + LEAST_VARIANCE
    shaken = math.sqrt(1 - stride**2) * (particles - mean) + stride * np.sqrt(variance) * rng.normal(
        size=particles.shape
    )
    trials = np.where(rng.random(particles.shape) < 0.5, mean + shaken, particles)

    def prior_over_normal(some: Floats) -> Floats:
        return ((some - mean) ** 2 / variance - some**2).sum(1) / 2

    reached = log_likelihood(trials)
    gain = heat * (reached - likelihoods) + prior_over_normal(trials) - prior_over_normal(particles)
    taken = -rng.exponential(size=len(trials)) < gain
    particles[taken], likelihoods[taken] = trials[taken], reached[taken]
    return float(taken.mean())
