"""Coordinates that keep a model's terms well conditioned."""

import math
from typing import NamedTuple

import numpy as np

from mixdesign.model.terms import Terms
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.factors import Factors


class Coordinates(NamedTuple):
    """z = (blend - origin) / scale over the varying ingredients, except that the widest makes z add up to 1.

    These are the L-pseudocomponents, with narrow ranges stretched. Terms in z span the same
    polynomials as terms in real proportions, but a trace ingredient costs them no precision.
    """

    varying: Ints
    origin: Floats
    scale: Floats
    widest: int
    total: float  # of the varying ingredients in a blend
    factors: Factors

    def of(self, rows: Floats) -> Floats:
        """The runs with z in place of their varying proportions, and with coded settings."""
        z = (rows[:, self.varying] - self.origin) / self.scale
        z[:, self.widest] += 1 - z.sum(1)
        if len(self.varying) == rows.shape[1]:
            return z
        coded = self.factors.variables(rows).astype(float)
        coded[:, self.varying] = z
        return coded

    def log_det_to_real(self, terms: Terms) -> float:
        """ln |det C|, where the terms in real proportions are C times the terms in z.

        C is block triangular by product of settings and by degree, and each block is a power of the stretch.
        """
        return sum(map(self._log_det_of_blend, terms.by_settings.values()))

    def _log_det_of_blend(self, terms: Terms) -> float:
        scales = np.log(np.delete(self.scale, self.widest))
        if not (terms.is_complete and len(terms.variables) == len(self.varying)):
            return float(math.log(self.total) + scales[0] * (sum(term.degree for term in terms) - 1))
        powers = sum(math.comb(len(scales) + degree, degree) for degree in range(terms.degree))
        return float(math.log(self.total) + scales.sum() * powers)


def fit_coordinates(lower: Floats, upper: Floats, varying: Ints, terms: Terms, factors: Factors) -> Coordinates:
    """The coordinates with as much of a shift and a stretch as leaves `terms` the same model."""
    total = float(1 - np.delete(lower, varying).sum())
    widths = (upper - lower)[varying]
    groups = set(terms.by_settings.values())
    if terms.has_powers:  # each power comes with all that a shift brings in, but not with all that a stretch does
        can_shift = all(sum(term.degree == 1 for term in group) == len(varying) for group in groups)
        can_stretch = False
    else:
        is_hierarchical = all(group.closure is group and len(group.variables) == len(varying) for group in groups)
        can_shift = is_hierarchical and all(map(_has_squares_of_odd_terms, groups))
        # Unevenly stretched, any term brings in all the terms of its degree.
        can_stretch = is_hierarchical and all(group.is_complete for group in groups)
    origin = lower[varying] if can_shift else np.zeros(len(varying))
    span = 1 - lower.sum() if can_shift else total
    scale = np.where((widths < span / 3) & can_stretch, widths, span)
    coded_factors = factors if terms.has_settings else Factors()
    return Coordinates(varying, origin, scale, int(widths.argmax()), total, coded_factors)


def _has_squares_of_odd_terms(terms: Terms) -> bool:
    """Shifted, x_i x_j (x_i - x_j) brings in the squares of both ingredients, so the model must hold those."""
    ingredients = {ingredient for term in terms if term.odd for ingredient in term.variables}
    return all(terms.highest_power(ingredient) > 1 for ingredient in ingredients)
