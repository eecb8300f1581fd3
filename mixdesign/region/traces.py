"""The way through the region along which one ingredient's effect is measured."""

from collections.abc import Iterable, Iterator

import numpy as np

from mixdesign.region.arrays import Floats
from mixdesign.region.union import Region

POINTS = 41


def piepel_path(region: Region, reference: Floats, index: int) -> Floats:
    """The blends of the reference's piece in which one ingredient changes, at the reference's settings.

    The others keep their ratios above their minimums, or where equalities tie them, change as little as they can.
    A balance takes up the whole change, if the equalities allow that.
    """
    reference, settings = np.split(reference, [len(region.lower)])
    piece = region.piece_around(reference)
    if index not in piece.varying:
        return np.zeros((0, len(reference)))
    way = np.eye(len(reference))[index] - np.eye(len(reference))[region.balance]
    can_balance = region.balance != index and region.balance in piece.varying and np.allclose(piece.flats @ way, 0)
    if len(piece.flats) and not can_balance:
        way = piece.tangents[index] / max(piece.tangents[index, index], 1e-12)
    elif not can_balance:
        others = np.where(np.arange(len(reference)) == index, 0, reference - piece.lower)
        if others.sum() < 1e-9:  # at that ingredient's own corner
            others = np.where(np.arange(len(reference)) == index, 0, piece.upper - piece.lower)
        way = np.eye(len(reference))[index] - others / others.sum()
    blends = reference + np.outer(np.linspace(piece.lower[index], piece.upper[index], 201) - reference[index], way)
    return region.factors.beside(blends[piece.contains(blends)], settings)


def effect_traces(
    region: Region, reference: Floats, runs: Floats, columns: Iterable[int], box: Floats
) -> Iterator[tuple[int, Floats]]:
    """For each of these ingredients and factors, as far as the region and the runs' box go."""
    size, (low, high) = len(region.lower), box
    for column in (column for column in columns if column != region.balance):
        if column >= size:
            factor = region.factors.each[column - size]
            ends = np.clip([low[column], high[column]], *factor.ends)
            settings = np.unique(runs[:, column]) if factor.levels else np.linspace(ends[0], ends[1], POINTS)
            trace = np.tile(reference, (len(settings), 1))
            trace[:, column] = settings
        else:
            trace = piepel_path(region, reference, column)
            # With choices, the reference may lack this ingredient.
            holding = np.flatnonzero(region.pieces.upper[:, column] > region.pieces.lower[:, column])
            if not len(trace) and len(holding):
                trace = piepel_path(region, np.append(region.pieces.centres[holding[0]], reference[size:]), column)
            if len(trace) > 1:
                ends = np.clip([low[column], high[column]], trace[0, column], trace[-1, column])
                shares = (np.linspace(ends[0], ends[1], POINTS) - trace[0, column]) / np.ptp(trace[:, column])
                trace = trace[0] + np.outer(shares, trace[-1] - trace[0])
        if len(trace) > 1:
            yield column, trace
