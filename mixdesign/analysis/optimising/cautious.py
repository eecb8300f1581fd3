"""Discounts predictions past the best measurement, so that a surely good blend ranks above a possibly better one.

A search for the highest prediction also finds the model's largest error. Up to the best measurement nothing changes,
so the desirability is the same. Among the blends that are predicted to beat it, each loses one standard deviation.
That is the model's own, so a prediction also counts only so far past the best measurement: the more runs there are,
the less likely it is that a blend near them beats them all by much.
"""

from typing import NamedTuple

import numpy as np

from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.optimising.desirability import Aim
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Floats

# These are shares of the way from the worst acceptable value to the best measurement.
MOST_BEYOND = 3  # divided by the root of the number of runs
SOFTNESS = 0.1


class _Cautious(NamedTuple):
    fit: Fit
    zero: float  # of its aim's one line
    slope: float

    @property
    def response(self) -> Response:
        return self.fit.response

    def value(self, rows: Floats) -> Floats:
        ramps = (self.fit.value(rows) - self.zero) * self.slope
        beyond = ramps > 1
        if beyond.any():
            deviation = self.fit.at(rows[beyond]).truth.standard_deviations() * abs(self.slope)
            discounted = np.minimum(ramps[beyond], 1 + MOST_BEYOND / len(self.fit.measured) ** 0.5) - deviation
            ramps[beyond] = 1 + SOFTNESS * np.logaddexp(0, (discounted - 1) / SOFTNESS)
        return self.zero + ramps / self.slope

    def value_and_chance(self, rows: Floats, low: float, high: float) -> tuple[Floats, Floats]:
        return self.value(rows), self.fit.value_and_chance(rows, low, high)[1]


def cautious(aims: list[Aim]) -> list[Aim]:
    """The aims with discounted predictors. A polynomial is left alone: `overreach` already keeps it near the runs."""
    changed = []
    for aim in aims:
        fit = aim.predictor
        if aim.is_open_ended and isinstance(fit, Fit) and not fit.polynomial:
            changed.append(aim._replace(predictor=_Cautious(fit, *aim.lines[0])))
        else:
            changed.append(aim)
    return changed
