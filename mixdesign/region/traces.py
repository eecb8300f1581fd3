"""The way through the region along which one ingredient's effect is measured."""

import numpy as np

from mixdesign.region.arrays import Floats
from mixdesign.region.union import Region


def piepel_path(region: Region, reference: Floats, index: int) -> Floats:
    """The blends of the reference's piece in which one ingredient changes, at the reference's settings.

    The others keep their ratios above their minimums, or where equalities tie them, change as little as they can.
    """
    reference, settings = np.split(reference, [len(region.lower)])
    piece = region.piece_around(reference)
    if index not in piece.varying:
        return np.zeros((0, len(reference)))
    if len(piece.flats):
        way = piece.tangents[index] / max(piece.tangents[index, index], 1e-12)
    else:
        others = np.where(np.arange(len(reference)) == index, 0, reference - piece.lower)
        if others.sum() < 1e-9:  # at that ingredient's own corner
            others = np.where(np.arange(len(reference)) == index, 0, piece.upper - piece.lower)
        way = np.eye(len(reference))[index] - others / others.sum()
    blends = reference + np.outer(np.linspace(piece.lower[index], piece.upper[index], 201) - reference[index], way)
    return region.factors.beside(blends[piece.contains(blends)], settings)
