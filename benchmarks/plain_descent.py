"""The paper's descent in plain NumPy, recomputing each determinant: the baseline for the compiled one."""

import itertools

import numpy as np

from mixdesign.region.arrays import Floats, Ints

MOVES = ((0, 1), (1, 1), (1, 2), (2, 2))  # runs removed and added in N0 to N3


def plain_descent(blends: Ints, terms: Floats, stock: Ints, start: Ints, seed: int) -> float:
    """Returns ln det(X'X) of the local optimum. `start` holds each candidate's replicates."""
    rng, replicates, level = np.random.default_rng(seed), start.copy(), 0
    ridge = 1e-9 * np.eye(terms.shape[1])

    def log_det(counts: Ints) -> float:
        return float(np.linalg.slogdet((terms.T * counts) @ terms + ridge)[1])

    def first_improvement(removed: int, added: int) -> Ints | None:
        to_beat = log_det(replicates) + 1e-9
        for leaving in itertools.combinations_with_replacement(rng.permutation(np.flatnonzero(replicates)), removed):
            rest = replicates - np.bincount(np.array(leaving, int), minlength=len(blends))
            room = stock - rest @ blends
            fitting = rng.permutation(np.flatnonzero((blends <= room).all(1) & (rest.min() >= 0)))
            for entering in itertools.combinations_with_replacement(fitting, added):
                if (blends[list(entering)].sum(0) <= room).all():
                    trial = rest + np.bincount(entering, minlength=len(blends))
                    if log_det(trial) > to_beat:
                        return trial
        return None

    while level < len(MOVES):
        better = first_improvement(*MOVES[level])
        if better is None:
            level += 1
        else:
            replicates = better
            level = 0
    return log_det(replicates)
