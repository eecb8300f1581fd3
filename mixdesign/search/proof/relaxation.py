"""The continuous relaxation: the best design over a given set of blends when replicates may be fractions."""

import math
from typing import NamedTuple

import numpy as np

from mixdesign.region.arrays import Floats
from mixdesign.search.proof.interior import build_workspace, maximise


class Relaxed(NamedTuple):
    weights: Floats
    prices: Floats  # the dual value of each resource
    score: float
    root: Floats  # the score's slope in a blend's weight is |terms @ root|^2


def relax(terms: Floats, done: Floats, usage: Floats, i_optimal: bool) -> Relaxed:
    """Maximise the score subject to weights >= 0 and weights @ usage <= 1."""

    def linearised(weights: Floats) -> tuple[float, Floats]:
        values, vectors = np.linalg.eigh(done + (terms.T * weights) @ terms)
        values = np.maximum(values, 1e-14 * values[-1])
        if i_optimal:
            return -math.log((1 / values).sum()), vectors / values / math.sqrt((1 / values).sum())
        return float(np.log(values).mean()), vectors / np.sqrt(values * len(values))

    count = len(terms)
    weights = 1 / usage.max(1)
    weights *= 0.8 / (weights @ usage).max()
    # The solver counts in runs, and takes heights to be about 1.
    runs = weights.sum()
    scale = math.exp(-linearised(weights)[0] / 2) if i_optimal else 1.0
    workspace = build_workspace(weights, usage.shape[1], terms.shape[1])
    limits = np.full(usage.shape[1], runs)
    rows = np.ascontiguousarray(runs * usage.T)
    maximise(terms * scale, np.zeros(count), done * scale**2, i_optimal, rows, limits, math.nan, workspace)
    score, root = linearised(workspace.primal[:count])
    prices = workspace.dual[count : count + len(limits)] * runs * (math.exp(score) * scale**2 if i_optimal else 1.0)
    return Relaxed(workspace.primal[:count], prices, score, root)
