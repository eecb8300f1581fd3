"""Precision in the user's terms: measurements scatter by so much, and predictions should be within so much."""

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
    share: float = USUAL_SHARE  # of the region, that should meet it

    def variance_limit(self, design: Design) -> float:
        """The highest variance at which t * scatter * sqrt(variance) <= within. 0 if no run is spare to find t."""
        spare = design.spare_runs
        return float(self.within / (stdtrit(spare, 0.975) * self.scatter)) ** 2 if spare > 0 else 0.0

    def share_met(self, design: Design) -> float:
        return float((_variances(design) <= self.variance_limit(design)).mean())

    def gap(self, design: Design) -> float:
        """At least 0 if the share is met by more than the error of sampling the region."""
        variances = _variances(design)
        sure = self.share + 2.5 * math.sqrt(self.share * (1 - self.share) / len(variances))
        reached = float(np.quantile(variances, sure)) if sure < 1 else design.max_variance
        return math.log(limit / reached) if (limit := self.variance_limit(design)) else -math.inf


def margin(design: Design, scatter: float, share: float = USUAL_SHARE) -> float:
    """The half-width that the predictions' 95 % intervals keep to over this share of the region."""
    variance = float(np.quantile(_variances(design), share)) if share < 1 else design.max_variance
    return float(stdtrit(design.spare_runs, 0.975) * scatter * math.sqrt(variance))


def _variances(design: Design) -> Floats:
    return design.variance(design.space.region.factors.spread_over(design.space.geometry.many_samples))
