"""A ceiling on the height of every design, from any matrix G and any prices.

A design's height is its criterion in concave form: ln det(M) / p for D, and -tr(M^-1) for I.

Both criteria are concave, so each lies below a sum of one slope for each run. No real run has a leverage above 1, and
that damps a steep slope, by any u >= 0:

    ln det M   <=  -ln det G - p  +  sum of (exp(-u) f'Gf + u)
    -tr M^-1   <=  -2 tr G        +  sum of (|G'f - u f|^2 + 2u)

The first is Schur's inequality for the concave min(d, 1 + ln d), on the matrix X G X'. For the second, tr M^-1 is the
least sum of |l|^2 over columns l with sum of l f' = 1, where l'f is the run's leverage; complete each square.
The damping matters most when runs barely exceed terms.
"""

import math
from typing import NamedTuple

import numpy as np

from mixdesign.region.arrays import Floats


class Slopes(NamedTuple):
    constant: float  # with the slopes of the runs already made
    slopes: Floats  # [tile, control point]
    damping: Floats  # the best for each tile. One value must serve all its points, or a slope would not be convex


def slopes_at(root: Floats, terms: Floats, done: Floats, i_optimal: bool) -> Slopes:
    size = len(root)
    flat = terms.reshape(-1, len(root))
    if not i_optimal:
        root = (root + root.T) / 2
    rooted = flat @ root
    leverages = np.einsum("ij,ij->i", rooted, flat).reshape(terms.shape[:2])
    typical = leverages[:, 0] if terms.shape[1] == 1 else leverages.mean(1)
    if i_optimal:
        lengths = np.einsum("ij,ij->i", flat, flat).reshape(terms.shape[:2])
        damping = np.maximum(typical - 1, 0) / (lengths.sum(1) / terms.shape[1])
        u = damping[:, None]
        slopes = np.einsum("ij,ij->i", rooted, rooted).reshape(terms.shape[:2]) + u * (u * lengths + 2 - 2 * leverages)
        return Slopes(float(((done @ root) * root).sum() - 2 * root.trace()), slopes, damping)
    values = np.linalg.eigvalsh(root)
    damping = np.log(np.maximum(typical, 1))
    is_definite = values[0] > 1e-12 * values[-1]
    constant = (done * root).sum() - np.log(values).sum() - size if is_definite else math.inf
    return Slopes(float(constant / size), (np.exp(-damping)[:, None] * leverages + damping[:, None]) / size, damping)
