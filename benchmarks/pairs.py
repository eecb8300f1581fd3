"""Made-up pairs of responses: one that is wanted, and one that is related to it in some way, or not at all."""

from dataclasses import replace

import numpy as np

from benchmarks.surfaces import SHAPES, Surface, surface
from mixdesign.region.arrays import Floats

# The correlation over the region, and whether one of the two is on an exponential scale.
RELATIONS = {
    "the same": (1.0, False),
    "shifted and scaled": (1.0, False),
    "bent": (1.0, True),
    "reversed": (-1.0, False),
    "mostly shared": (0.85, False),
    "partly shared": (0.6, False),
    "unrelated": (0.0, False),
    "noise": (0.0, False),
}


def pair(relation: str, region: Floats, rng: np.random.Generator) -> tuple[Surface, Surface]:
    """The wanted response, and the source. `region` holds uniform blends."""
    correlation, is_bent = RELATIONS[relation]
    wanted, other = (surface(str(rng.choice(SHAPES)), region, rng) for _ in range(2))
    overlap = float(np.mean(wanted.standard(region) * other.standard(region)))

    def source(blends: Floats) -> Floats:
        apart = (other.standard(blends) - overlap * wanted.standard(blends)) / np.sqrt(1 - overlap**2)
        return np.asarray(correlation * wanted.standard(blends) + np.sqrt(1 - correlation**2) * apart)

    if relation == "the same":
        return wanted, wanted
    if relation == "unrelated":  # it overlaps by chance, as two responses of one recipe do
        return wanted, other
    if relation == "noise":
        return wanted, replace(other, standard=lambda blends: np.zeros(len(blends)), noise=1.0)
    return wanted, replace(other, standard=source, exponential=wanted.exponential != is_bent, level=rng.uniform(0.2, 5))
