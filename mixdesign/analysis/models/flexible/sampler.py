"""Sequential Monte Carlo for a few dozen parameters that are standard normal under their prior."""

import math
from collections.abc import Callable

import numpy as np

from mixdesign.region.arrays import Floats

KEPT_SHARE = 0.7  # of the particles' effective number, at each rise of the likelihood's exponent
ACCEPTANCE = 0.35
LEAST_VARIANCE = 0.03


def sample(
    log_likelihood: Callable[[Floats], Floats], particles: Floats, steps: int, rng: np.random.Generator
) -> Floats:
    """From draws of the prior to draws of the posterior. The likelihood is tempered in the first half of the steps."""
    likelihoods = log_likelihood(particles)
    exponent = 0.0  # the power to which the likelihood is raised
    step_size = 0.5
    for step in range(steps):
        if exponent < 1 and step % 2 == 0:
            rise = 1 - exponent if 2 * step >= steps else _largest_rise(likelihoods, 1 - exponent)
            chances = np.cumsum(np.exp(rise * (likelihoods - likelihoods.max())))
            kept = np.searchsorted(chances / chances[-1], (np.arange(len(chances)) + 0.5) / len(chances))
            particles, likelihoods = particles[kept], likelihoods[kept]
            exponent = min(exponent + rise + 1e-15, 1)
        accepted = _move(log_likelihood, particles, likelihoods, exponent, step_size, particles, rng)
        step_size = min(max(step_size * math.exp(accepted - ACCEPTANCE), 0.05), 1)
    return particles


def carry_over(
    log_likelihood: Callable[[Floats], Floats], earlier: Floats, count: int, steps: int, rng: np.random.Generator
) -> Floats:
    """From the posterior for part of the data to that for more: the likeliest particles go on as Markov chains."""
    likelihoods = log_likelihood(earlier)
    step_size = 0.5
    kept = np.argsort(-likelihoods, kind="stable")[:count]
    particles, likelihoods = earlier[kept], likelihoods[kept]
    for _ in range(steps):
        accepted = _move(log_likelihood, particles, likelihoods, 1, step_size, np.vstack([earlier, particles]), rng)
        step_size = min(max(step_size * math.exp((accepted - ACCEPTANCE) / 2), 0.05), 1)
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
    exponent: float,
    step_size: float,
    population: Floats,
    rng: np.random.Generator,
) -> float:
    """Move the particles in place, and return the share that moved.

    It is a Crank-Nicolson step of half the parameters, about a normal that fits the population.
    """
    mean = population.mean(0)
    variance = 1.1 * population.var(0) + LEAST_VARIANCE
    noise = step_size * np.sqrt(variance) * rng.normal(size=particles.shape)
    proposed = math.sqrt(1 - step_size**2) * (particles - mean) + noise
    trials = np.where(rng.random(particles.shape) < 0.5, mean + proposed, particles)

    def prior_over_normal(points: Floats) -> Floats:
        return ((points - mean) ** 2 / variance - points**2).sum(1) / 2

    trial_likelihoods = log_likelihood(trials)
    log_ratio = exponent * (trial_likelihoods - likelihoods) + prior_over_normal(trials) - prior_over_normal(particles)
    accepted = -rng.exponential(size=len(trials)) < log_ratio
    particles[accepted], likelihoods[accepted] = trials[accepted], trial_likelihoods[accepted]
    return float(accepted.mean())
