"""The highest value of a smooth function over the region, by climbing from many starts. It is not proved."""

from collections.abc import Callable

import numpy as np

from mixdesign.region.arrays import Floats
from mixdesign.region.corners import find_corners
from mixdesign.region.factors import settings_stream
from mixdesign.region.geometry import Geometry
from mixdesign.region.union import Region

STARTS, FINALISTS, MOST_TARGETS, MOST_PIECES = 32, 5, 60, 12
STRIDES = (np.repeat([0.2, 0.1, 0.05], 2), np.repeat(0.04 * 0.4 ** np.arange(6), 4))  # of all, and of the finalists
START_DISTANCE = 0.12


def highest(height: Callable[[Floats], Floats], geometry: Geometry) -> float:
    """Over the blends and all settings."""
    if not (factors := geometry.region.factors):
        return _highest_blend(height, geometry)
    blends = np.resize(np.vstack([geometry.outline[:500], geometry.face_points[::10]]), (4000, factors.first))
    rows = np.hstack([blends, factors.values(factors.landmarks(len(blends), settings_stream()))])
    rows = rows[np.argsort(-height(rows))[: 2 * STARTS]]
    for column, factor in 2 * list(enumerate(factors, factors.first)):
        trials = np.repeat(rows[:, None], factor.count if factor.levels else 41, axis=1)
        trials[:, :, column] = np.linspace(*factor.ends, trials.shape[1]).round(0 if factor.levels else 15)
        reached = height(trials.reshape(-1, rows.shape[1])).reshape(trials.shape[:2])
        rows = trials[np.arange(len(rows)), reached.argmax(1)][np.argsort(-reached.max(1))]
    promising = list(dict.fromkeys(map(tuple, factors.settings_in(rows).tolist())))[:FINALISTS]
    peaks = (_highest_blend(lambda x, at=at: height(factors.beside(x, at)), geometry) for at in promising)  # type: ignore[misc]
    return max(float(reached.max()), *peaks)


def _highest_blend(height: Callable[[Floats], Floats], geometry: Geometry) -> float:
    region, outline = geometry.region, geometry.outline
    blends = np.vstack([outline, geometry.face_points, geometry.samples[:1024]])
    blends = blends[np.argsort(-height(blends))[:1500]]
    if region.piece_count == 1:
        return _climb(height, region, blends, outline if geometry.corners is None else geometry.corners)
    owners, peaks = region.pieces_of(blends), []
    for first in np.sort(np.unique(owners, return_index=True)[1])[:MOST_PIECES]:
        own, corners = blends[owners == owners[first]], find_corners(region.piece_around(blends[first]))
        peaks.append(
            _climb(height, region, own, own)
            if corners is None
            else _climb(height, region, np.vstack([own, corners]), corners)
        )
    return max(peaks)


def _climb(height: Callable[[Floats], Floats], region: Region, blends: Floats, corners: Floats) -> float:
    """From the first of `blends`, within the one piece that they and the corners are in."""
    # Heading for a corner never leaves the piece, and the corners of a face span every direction in it.
    targets = corners[np.argsort(-height(corners))[:MOST_TARGETS]]
    climbers = blends[region.first_apart(blends, STARTS, START_DISTANCE)]
    for stage, strides in enumerate(STRIDES):
        for stride in strides:
            trials = np.concatenate(
                [climbers[:, None], climbers[:, None] + stride * (targets - climbers[:, None])], axis=1
            )
            reached = height(trials.reshape(-1, blends.shape[1])).reshape(trials.shape[:2])
            climbers = trials[np.arange(len(trials)), reached.argmax(1)]
        climbers = climbers if stage else climbers[np.argsort(-reached.max(1))[:FINALISTS]]
    return float(max(reached.max(), height(targets[:1])[0]))
