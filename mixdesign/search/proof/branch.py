"""A branch, which is a set of designs, and how it is cut in two.

Branching on one blend gets nowhere, since its neighbour takes over. So a cut limits the runs in a cell: the whole
region, a ball around a heavy point of the relaxed design, or a half-space.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mixdesign.region.arrays import Floats, Ints

MOST_BALLS = 24
WHOLE_TOTAL = 0.05  # a number of runs further than this from whole is cut first


class Branch(NamedTuple):
    """The designs of these tiles for which cells @ (runs in each tile) <= limits."""

    ceiling: float  # on their heights
    tiles: Ints
    cells: NDArray[np.int8]  # 0 outside a cell; inside it 1, or -1 for a lower limit
    limits: Floats
    most_runs: int
    # A relaxed design near its best:
    support: Ints  # among the control points of its tiles
    weights: Floats
    damping: Floats
    retries: int = 0  # since that design had whole runs, though the ceiling stayed above it

    @property
    def bytes(self) -> int:
        return 1000 + self.cells.nbytes + self.tiles.nbytes


def _distance_from_whole(counts: Floats) -> Floats:
    return np.abs(counts - counts.round())


def halves(branch: Branch, centres: Floats, held: Ints, weights: Floats) -> list[Branch]:
    """Two branches that exclude the relaxed design, with its `weights` in the tiles `held`. [] if those are whole."""
    noise = 1e-3 / 30**branch.retries
    total = weights.sum()
    cut = None if _distance_from_whole(total) > WHOLE_TOTAL else _best_cut(centres, held, weights, noise)
    if cut is None and _distance_from_whole(total) < noise:
        return []
    inside, count = cut or (np.ones(len(centres), np.int8), total)
    fewer = _with_limit(branch, inside, math.floor(count))
    more = _with_limit(branch, -inside, -math.ceil(count))
    if cut is None:  # the cell is the whole region
        fewer = fewer._replace(most_runs=min(math.floor(count), branch.most_runs))
    return [fewer, more]


def _with_limit(branch: Branch, cell: NDArray[np.int8], limit: int) -> Branch:
    return branch._replace(cells=np.vstack([branch.cells, cell]), limits=np.append(branch.limits, limit), retries=0)


def _best_cut(centres: Floats, held: Ints, weights: Floats, noise: float) -> tuple[NDArray[np.int8], float] | None:
    """A cell whose sum of weights is far from whole and whose edge lies in a wide gap, with that sum."""
    own = centres[held]
    axes = centres.shape[1]
    heavy = own[np.argsort(-weights)[:MOST_BALLS]]
    # A row for each way to cut: the position along an axis, or the distance from a heavy point.
    positions = np.vstack([own.T, np.sqrt(((own - heavy[:, None]) ** 2).sum(2))])
    counts = np.cumsum(weights[np.argsort(positions, axis=1)], axis=1)[:, :-1]
    positions.sort(axis=1)
    gaps = np.diff(positions, axis=1)
    fractions = _distance_from_whole(counts)
    qualities = fractions * gaps**3 * np.sqrt(np.ceil(counts)) * ((fractions > noise) & (gaps > 1e-9))
    if not qualities.any():
        return None
    row, at = divmod(int(qualities.argmax()), qualities.shape[1])
    distances = centres[:, row] if row < axes else np.sqrt(((centres - heavy[row - axes]) ** 2).sum(1))
    return (distances < positions[row, at] + gaps[row, at] / 2).astype(np.int8), counts[row, at]
