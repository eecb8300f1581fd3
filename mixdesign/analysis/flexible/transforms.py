"""The transforms over which the flexible model averages, with their prior log odds."""

import math
from dataclasses import replace

import numpy as np

from mixdesign.analysis.links import POWERS, Power
from mixdesign.problem.options import Transform
from mixdesign.region.arrays import Floats

FROM_AN_END, FROM_THE_DATA = -0.5, -1.5  # log odds against no transform
SKEW_MARGIN = 0.25  # how far beyond the measurements, in their range, the mild logarithms start
END_MARGIN = 0.03  # the same for a physical end that some measurement is at


def candidate_links(y: Floats, ends: tuple[float, float], transform: Transform | None) -> list[tuple[Power, float]]:
    """A transform is known only across the measurements. Past them it goes on straight, so that nothing explodes."""
    plain, low, high, spread = Power(lowest=ends[0], highest=ends[1]), y.min(), y.max(), np.ptp(y)
    if not spread:
        return [(replace(plain, centre=float(low), scale=0.1 * abs(float(low)) or 1.0), 0.0)]

    def bent(power: float, origin: float, sign: int) -> Power:
        return replace(plain, power=power, origin=origin, sign=sign, turn=float((sign * (y - origin)).max()))

    if transform:
        return [(bent(POWERS[transform], 0 if low else -1e-9 * spread, 1).standardised_on(y), 0.0)]
    floor = ends[0] - END_MARGIN * spread * (low - ends[0] < 1e-4 * spread)
    ceiling = ends[1] + END_MARGIN * spread * (ends[1] - high < 1e-4 * spread)
    links = [(plain, 0.0)]
    for end, beyond, sign in ((floor, low - SKEW_MARGIN * spread, 1), (ceiling, high + SKEW_MARGIN * spread, -1)):
        links.append((bent(0, beyond, sign), FROM_THE_DATA))
        links += [(bent(power, end, sign), FROM_AN_END) for power in (0.5, 0) if math.isfinite(end)]
    if math.isfinite(ceiling - floor):
        links.append((replace(plain, power=0, origin=floor, span=ceiling - floor), FROM_AN_END))
    return [(link.standardised_on(y), odds) for link, odds in links]
