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
    """As much of a shift and a stretch as leaves `terms` the same model."""
    total, widths = float(1 - np.delete(lower, varying).sum()), (upper - lower)[varying]
    groups = set(terms.by_settings.values())
    whole = all(group.closure is group and len(group.variables) == len(varying) for group in groups)
    # Shifted, x_i x_j (x_i - x_j) brings in both squares. Unevenly stretched, any term brings in all of its degree.
    shifted = whole and all(
        group.highest_power(i) > 1
        for group in groups
        for i in {i for term in group if term.odd for i in term.variables}
    )
    if terms.has_powers:  # each power comes with all that a shift brings in, but not with all that a stretch does
        whole, shifted = False, all(sum(term.degree == 1 for term in group) == len(varying) for group in groups)
    span = 1 - lower.sum() if shifted else total
    stretched = (widths < span / 3) & (whole and all(group.is_complete for group in groups))
    scale, coding = np.where(stretched, widths, span), factors if terms.has_settings else Factors()
    return Coordinates(varying, lower[varying] * shifted, scale, int(widths.argmax()), total, coding)
