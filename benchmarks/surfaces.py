"""Made-up responses with the shapes that formulations have, on a region of any size."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import mixdesign
from mixdesign.model.space import space_of
from mixdesign.region.arrays import Floats

SHAPES = ("linear", "pairs", "exponential", "threshold", "saturating", "peak")
RANGES = [(0.25, 0.65), (0.1, 0.3), (0.05, 0.25), (0, 0.2), (0.02, 0.12), (0, 0.08), (0.005, 0.03), (0.001, 0.01)]


def recipe(ingredients: int, model: str = "flexible", responses: str = "y") -> mixdesign.Problem:
    """A base, some major ingredients and some additives. Every response is to be maximised."""
    ranges = enumerate(RANGES[:ingredients])
    return mixdesign.Problem(
        ingredients=[{"name": f"x{at}", "lower": low, "upper": high} for at, (low, high) in ranges],
        responses=[{"name": name, "model": model, "goal": "maximise"} for name in responses],
        model="linear",
    )


def uniform_blends(problem: mixdesign.Problem) -> Floats:
    return np.random.default_rng(0).permutation(space_of(problem).geometry.samples)


@dataclass(frozen=True)
class Surface:
    standard: Callable[[Floats], Floats]  # with mean 0 and standard deviation 1 over the region
    noise: float
    exponential: bool
    level: float = 1.0

    def in_units(self, latent: Floats) -> Floats:
        return self.level * (300 * np.exp(0.8 * latent) if self.exponential else 60 + 9 * latent)

    def true(self, blends: Floats) -> Floats:
        return self.in_units(self.standard(blends))

    def measured(self, blends: Floats, rng: np.random.Generator) -> Floats:
        return self.in_units(self.standard(blends) + rng.normal(0, self.noise, len(blends)))


def surface(shape: str, region: Floats, rng: np.random.Generator) -> Surface:
    """`region` holds uniform blends. A few ingredients matter most, and the scatter is 5 to 35 % of the spread."""
    size = region.shape[1]
    weights = rng.permutation(1 / np.arange(1, size + 1) ** 1.3)
    slopes, pairs = weights * rng.choice([-1, 1], size), rng.normal(size=(size, size)) * np.outer(weights, weights)
    halves, top = rng.uniform(0.05, 0.4, size), rng.uniform(0.25, 0.75, size)

    def raw(blends: Floats) -> Floats:
        t = np.maximum((blends - region.min(0)) / np.ptp(region, axis=0), 0)
        line = (t - 0.5) @ slopes
        bent = line + 1.5 * (((t - 0.5) @ pairs) * (t - 0.5)).sum(1)
        return {
            "linear": line,
            "pairs": bent,
            "exponential": bent,
            "threshold": 1 / (1 + np.exp(-8 * line)),
            "saturating": (t / (t + halves) - 0.5 * t) @ weights,
            "peak": np.exp(-6 * (t - top) ** 2 @ weights**2),
        }[shape]

    mean, spread = raw(region).mean(), raw(region).std()
    return Surface(lambda blends: (raw(blends) - mean) / spread, rng.uniform(0.05, 0.35), shape == "exponential")
