"""Finds short integer vectors that keep linear equations, by the basis reduction of Lenstra, Lenstra and Lovász."""

import itertools
from functools import lru_cache

import numpy as np

from mixdesign.region.arrays import Floats, Ints

STRICT = 1e7  # the weight of an equation that must hold exactly, against one step of distance
MOST_SUBSETS = 300


def reduced_basis(equations: Floats) -> Ints:
    """A basis of all whole vectors v, in which the length of (v, equations @ v) is small."""
    return _reduced(equations.tobytes(), equations.shape[1])


@lru_cache(maxsize=4096)
def _reduced(packed: bytes, size: int) -> Ints:
    equations = np.frombuffer(packed).reshape(-1, size)
    basis = np.eye(size, dtype=np.int64)
    at = 1
    while at < size:
        vectors = np.hstack([basis[: at + 1], basis[: at + 1] @ equations.T])
        triangle = np.asarray(np.linalg.qr(vectors.T, mode="r"))
        for earlier in range(at - 1, -1, -1):
            if times := round(triangle[earlier, at] / triangle[earlier, earlier]):
                basis[at] -= times * basis[earlier]
                triangle[:, at] -= times * triangle[:, earlier]
        if (triangle[at - 1 : at + 1, at] ** 2).sum() < 0.9 * triangle[at - 1, at - 1] ** 2:
            basis[[at - 1, at]] = basis[[at, at - 1]]
            at = max(at - 1, 1)
        else:
            at += 1
    return basis


def nearest_whole(equations: Floats, points: Floats, wanted: Floats) -> Ints:
    """Whole vectors near `points`, with equations @ vector near `wanted`, by Babai's nearest planes."""
    basis = reduced_basis(equations)
    nearest = points.round().astype(np.int64)
    q, triangle = np.linalg.qr(np.hstack([basis, basis @ equations.T]).T)
    missing = np.hstack([points - nearest, wanted - nearest @ equations.T]) @ q
    for at in range(len(basis) - 1, -1, -1):
        times = (missing[:, at] / triangle[at, at]).round()
        missing -= np.outer(times, triangle[:, at])
        nearest += np.outer(times.astype(np.int64), basis[at])
    return nearest


def level_directions(flats: Floats, varying: Ints, longest: Ints) -> Ints:
    """Changes to a blend that keep its total and `flats`: a basis of them, and some that move few ingredients.

    The last kind follow edges and faces. None changes an ingredient by more than `longest`.
    """
    equations = np.vstack([np.ones(flats.shape[1]), flats])
    bases = []
    for subset in [varying, *_small_subsets(varying, len(equations) + 1)]:
        basis = np.zeros((len(subset), len(longest)), np.int64)
        basis[:, subset] = reduced_basis(STRICT * equations[:, subset])
        bases.append(basis[(np.abs(basis @ equations.T) < 1e-12).all(1)])
    full_basis = bases[0]
    directions = np.vstack([*bases, full_basis[1:] + full_basis[:-1], full_basis[1:] - full_basis[:-1]])
    both_ways = np.vstack([directions, -directions])
    return np.unique(both_ways[(np.abs(both_ways) <= longest).all(1)], axis=0)


def _small_subsets(varying: Ints, largest: int) -> list[Ints]:
    """Subsets of each size from `largest` down to 3, or a sample where they are too many, and then every pair."""
    rng = np.random.default_rng(0)
    subsets: list[Ints] = []
    for size in range(largest, 2, -1):
        listed = list(itertools.islice(itertools.combinations(varying, size), MOST_SUBSETS + 1))
        if len(listed) > MOST_SUBSETS:
            subsets += [np.sort(rng.choice(varying, size, replace=False)) for _ in range(MOST_SUBSETS)]
        else:
            subsets += map(np.array, listed)
    subsets += map(np.array, itertools.combinations(varying, 2))
    return subsets
