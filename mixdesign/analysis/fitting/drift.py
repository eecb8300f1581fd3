"""What the control's repeats show of one response: its scatter, and any drift."""

from typing import NamedTuple

import numpy as np

from mixdesign.analysis.fitting.fits import Fit
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.control import was_control


class Repeats(NamedTuple):
    fit: Fit
    runs: Ints  # from 0, in the order of the table
    values: Floats

    @property
    def scatter(self) -> float:
        """Their standard deviation, with any drift in it."""
        return float(self.values.std(ddof=1))


def repeats_of(fit: Fit) -> Repeats | None:
    """None unless two runs of the control have a number. A limit such as <0.5 does not count."""
    readings = fit.readings
    is_repeat = was_control(fit.problem, readings.rows) & (readings.sides == 0)
    if np.count_nonzero(is_repeat) < 2 or fit.response.value_kind.is_chance:
        return None
    return Repeats(fit, readings.positions[is_repeat], readings.y[is_repeat])
