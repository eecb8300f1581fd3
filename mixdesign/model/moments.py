"""Computes the moments matrix, the mean of f f' over the region: exactly by cubature, or from samples."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from mixdesign.model.terms import Terms
from mixdesign.region.arrays import Floats
from mixdesign.region.corners import Simplices
from mixdesign.region.factors import Factors, coded, nodes

SAMPLE_GROUPS = 16
CUBATURE_WORK = 1.5e8  # values of terms to compute: about two seconds


def most_simplices(corners: int, terms: Terms) -> int:
    """How many simplices can be integrated exactly in reasonable time."""
    nodes = math.comb(corners + terms.degree, terms.degree)
    return max(1, int(CUBATURE_WORK / (nodes * len(terms) * (1 + len(terms) / 50) + 10 * corners**2)))


def compositions(total: int, parts: int) -> Floats:
    """Every way to write `total` as an ordered sum of `parts` whole numbers."""
    picks = itertools.combinations_with_replacement(range(parts), total)
    return np.array([[pick.count(part) for part in range(parts)] for pick in picks], float)


@cache
def cubature_rule(corners: int, degree: int) -> tuple[Floats, Floats]:
    """Barycentric nodes and weights that average a product of two polynomials of `degree` exactly.

    This is the rule of Grundmann and Möller: nested lattices whose weights alternate in sign.
    """
    nodes, weights = [], []
    for level in range(degree + 1):
        spacing = corners + 2 * level
        lattice = (2 * compositions(level, corners) + 1) / spacing
        size = spacing ** (2 * degree + 1) * math.comb(2 * degree + corners, degree - level)
        nodes.append(lattice)
        weights.append(np.full(len(lattice), (-1.0) ** level * size))
    joined = np.concatenate(weights)
    return np.vstack(nodes), joined / math.fsum(joined)


def exact_moments(splits: Sequence[Simplices], terms: Callable[[Floats], Floats], degree: int) -> Floats:
    total = np.zeros(1)
    for simplices in splits:
        nodes, weights = cubature_rule(simplices.members.shape[1], degree)
        batch = max(1, 4096 // len(nodes))
        for start in range(0, len(simplices.shares), batch):
            blends = nodes @ simplices.corners[simplices.members[start : start + batch]]
            rows = terms(blends.reshape(-1, blends.shape[2]))
            total = total + (rows.T * np.outer(simplices.shares[start : start + batch], weights).ravel()) @ rows
    return total


def sampled_moments(snapshots: Iterator[Floats], terms: Callable[[Floats], Floats], count: int) -> Floats:
    """One estimate from each group of chains. Their spread gives the sampling error."""
    total = np.zeros(1)
    for blends in itertools.islice(snapshots, count):
        rows = terms(blends).reshape(SAMPLE_GROUPS, len(blends) // SAMPLE_GROUPS, -1)
        total = total + rows.transpose(0, 2, 1) @ rows / (rows.shape[1] * count)
    return total


def settings_root(products: Sequence[tuple[int, ...]], factors: Factors) -> Floats:
    """R such that R'R holds the means over the factors, of any two of these products of coded columns."""
    different = list(dict.fromkeys(products))
    moments = np.ones((len(different), len(different)))
    for factor, span in zip(factors, factors.spans, strict=True):
        values, weights = nodes(factor)
        columns = coded(factor, values)
        parts = np.array([columns[:, [at - span[0] for at in product if at in span]].prod(1) for product in different])
        moments *= (parts * weights) @ parts.T
    return np.asarray(np.linalg.cholesky(moments).T[:, list(map(different.index, products))], float)
