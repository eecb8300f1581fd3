"""Effect traces: the paths through the region along which the effect of one ingredient or factor is measured."""

from collections.abc import Iterable, Iterator

import numpy as np

from mixdesign.region.arrays import Floats
from mixdesign.region.polytope import Polytope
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
    direction = _direction(piece, reference, index, region.balance)
    changes = np.linspace(piece.lower[index], piece.upper[index], 201) - reference[index]
    blends = reference + np.outer(changes, direction)
    return region.factors.beside(blends[piece.contains(blends)], settings)


def _direction(piece: Polytope, reference: Floats, index: int, balance: int) -> Floats:
    """The change in a blend for each unit by which this ingredient rises."""
    units = np.eye(len(reference))
    if balance != index and balance in piece.varying:
        against_balance = units[index] - units[balance]
        if np.allclose(piece.flats @ against_balance, 0):
            return against_balance
    if len(piece.flats):
        return piece.tangents[index] / max(piece.tangents[index, index], 1e-12)
    is_changed = np.arange(len(reference)) == index
    others = np.where(is_changed, 0, reference - piece.lower)
    if others.sum() < 1e-9:  # at that ingredient's own corner
        others = np.where(is_changed, 0, piece.upper - piece.lower)
    return units[index] - others / others.sum()


def effect_traces(
    region: Region, reference: Floats, runs: Floats, columns: Iterable[int], box: Floats
) -> Iterator[tuple[int, Floats]]:
    """The trace of each of these ingredients and factors, within both the region and the runs' box."""
    for column in columns:
        if column == region.balance:
            continue
        if column < len(region.lower):
            trace = _ingredient_trace(region, reference, column, box)
        else:
            trace = _factor_trace(region, reference, runs, column, box)
        if len(trace) > 1:
            yield column, trace


def _factor_trace(region: Region, reference: Floats, runs: Floats, column: int, box: Floats) -> Floats:
    low, high = box
    factor = region.factors.each[column - len(region.lower)]
    start, end = np.clip([low[column], high[column]], *factor.ends)
    settings = np.unique(runs[:, column]) if factor.levels else np.linspace(start, end, POINTS)
    trace = np.tile(reference, (len(settings), 1))
    trace[:, column] = settings
    return trace


def _ingredient_trace(region: Region, reference: Floats, column: int, box: Floats) -> Floats:
    path = piepel_path(region, reference, column)
    # With choices, the reference may lack this ingredient.
    holding = np.flatnonzero(region.pieces.upper[:, column] > region.pieces.lower[:, column])
    if not len(path) and len(holding):
        settings = reference[len(region.lower) :]
        path = piepel_path(region, np.append(region.pieces.centres[holding[0]], settings), column)
    if len(path) <= 1:
        return path
    low, high = box
    start, end = np.clip([low[column], high[column]], path[0, column], path[-1, column])
    along = (np.linspace(start, end, POINTS) - path[0, column]) / np.ptp(path[:, column])
    return path[0] + np.outer(along, path[-1] - path[0])
