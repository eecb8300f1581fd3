"""Computes a design's information with random block effects: X'V^-1 X, with V = I + ratio * ZZ'."""

import numpy as np

from mixdesign.model.basis import rank
from mixdesign.region.arrays import Floats, Ints


def memberships(blocks: Ints) -> Floats:
    """Z: a row for each run, and a column for each block."""
    return (blocks[:, None] == np.unique(blocks)).astype(float)


def decorrelated(rows: Floats, members: Floats, ratio: float) -> Floats:
    """V^-1/2 times the rows. Where a row stands for k runs, both it and its row of Z are times the root of k."""
    sizes = (members**2).sum(0)
    return rows - members * ((1 - 1 / np.sqrt(1 + ratio * sizes)) / sizes) @ (members.T @ rows)


def spare_blocks(rows: Floats, members: Floats) -> int:
    """The degrees of freedom that the model leaves for the differences between blocks."""
    return rank(np.hstack([rows, members])) - rank(rows)
