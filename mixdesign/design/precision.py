"""Judges a design by a wanted precision: given the scatter of measurements, how close its predictions will be."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mixdesign.design.scores import Design
from mixdesign.region.arrays import Floats

USUAL_SHARE = 0.8


class Precision(NamedTuple):
    scatter: float  # the standard deviation of one measurement
    within: float  # the half-width wanted of a prediction's 95 % confidence interval
    share: float = USUAL_SHARE  # the share of the region that should meet it

    def variance_limit(self, design: Design) -> float:
        """The highest variance at which t * scatter * sqrt(variance) <= within. 0 if no run is spare to find t."""
        spare = design.spare_runs
        if spare <= 0:
            return 0.0
        return float(self.within / (stdtrit(spare, 0.975) * self.scatter)) ** 2

    def share_met(self, design: Design) -> float:
        return float((_variances(design) <= self.variance_limit(design)).mean())

    def gap(self, design: Design) -> float:
        """The log of the variance limit over the variance reached: 0 or more if the share is surely met."""
        variances = _variances(design)
        # A higher share, to allow for the error of sampling the region.
        sure = self.share + 2.5 * math.sqrt(self.share * (1 - self.share) / len(variances))
        reached = float(np.quantile(variances, sure)) if sure < 1 else design.max_variance
        limit = self.variance_limit(design)
        return math.log(limit / reached) if limit else -math.inf


def margin(design: Design, scatter: float, share: float = USUAL_SHARE) -> float:
    """The half-width that the predictions' 95 % intervals keep to over this share of the region."""
    variance = float(np.quantile(_variances(design), share)) if share < 1 else design.max_variance
    return float(stdtrit(design.spare_runs, 0.975) * scatter * math.sqrt(variance))


def _variances(design: Design) -> Floats:
    return design.variance(design.space.region.factors.spread_over(design.space.geometry.many_samples))
