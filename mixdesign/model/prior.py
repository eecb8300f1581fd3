"""The prior of a flexible design: linear terms are free, and curved ones have a prior (DuMouchel and Jones, 1994).

A normal prior adds a fixed matrix to X'X, as runs already made do. So the search needs nothing else.
"""

import itertools
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.model.terms import Term, Terms
from mixdesign.problem import limits
from mixdesign.problem.options import ProcessModel
from mixdesign.region.arrays import Floats
from mixdesign.region.union import Region


class Spreads(NamedTuple):
    """Standard deviations of coefficients, in units of the scatter, with each variable coded from -1 to 1."""

    square: float = 2.0
    pair: float = 0.7
    cubic: float = 0.55  # any term of degree 3 or more
    omitted: float = 0.05  # an interaction that the problem leaves out


SPREADS = Spreads()
LEAST_VARIANCE = 1e-4  # of any curve over the region, which keeps the prior's matrix well conditioned


class CurvaturePrior(NamedTuple):
    primary: Terms  # the terms without a prior
    potential: Terms  # products of coded variables. Some are sums of others, so that no ingredient is special
    spreads: tuple[float, ...]

    def root(self, region: Region, rows: Floats, matrix: Floats, primary_count: int) -> Floats:
        """R such that R'R is its precision. `matrix` is the model's at these rows, in an orthonormal basis."""
        size = len(region.lower)
        coded = region.factors.variables(rows).copy()
        coded[:, :size] = 2 * (coded[:, :size] - region.lower) * region.inverse_ranges - 1
        linear = np.column_stack([np.ones(len(rows)), self.primary.at(coded)])
        curved = np.linalg.svd(matrix.T @ linear)[0][:, primary_count:]
        loadings = curved.T @ matrix.T @ self.potential.at(coded) * self.spreads / len(rows)
        variances, axes = np.linalg.eigh(loadings @ loadings.T)
        return np.asarray((curved @ axes / np.sqrt(np.maximum(variances, LEAST_VARIANCE))).T)


def flexible_model(
    region: Region, process_model: ProcessModel, omit: Iterable[Collection[str]], owners: Sequence[str]
) -> tuple[Terms, CurvaturePrior]:
    """A quadratic, each ingredient's cube, and the process model. With too many ingredients it goes without pairs."""
    varying = region.varying.tolist()
    factors = region.factors
    linear = Terms.scheffe(varying, "linear")
    widest = int((region.upper - region.lower).argmax())

    def model(products: Iterable[tuple[int, int]], cubed: Iterable[int]) -> Terms:
        quadratic = Terms((*linear, *map(Term, products))).with_process(factors, process_model)
        return Terms((*quadratic, *(Term((at, at, at)) for at in cubed)))

    # Proportions add up to 1, so the widest ingredient's products follow from the others'.
    others = [at for at in varying if at != widest]
    products = itertools.combinations_with_replacement
    terms = model(products(others, 2), varying if len(others) > 1 else others)
    with_redundant = model(products(varying, 2), varying)
    if len(terms) > limits.MAX_TERMS and len(varying) > 3:
        terms = with_redundant = model(zip(varying, varying, strict=True), varying)
    potential = Terms(tuple(term for term in with_redundant.closure if term.degree > 1))
    kept = set(potential.omitting(omit, owners))
    spreads = tuple(_spread(term) if term in kept else SPREADS.omitted for term in potential)
    return terms, CurvaturePrior(linear.with_process(factors, "additive"), potential, spreads)


def _spread(term: Term) -> float:
    if term.degree > 2:
        return SPREADS.cubic
    if len(set(term.columns)) == 1:
        return SPREADS.square
    return SPREADS.pair
