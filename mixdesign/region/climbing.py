"""Finds the highest value of a smooth function over the region, by hill climbing from many starts, without proof."""

from collections.abc import Callable

import numpy as np

from mixdesign.region.arrays import Floats
from mixdesign.region.corners import find_corners
from mixdesign.region.factors import settings_stream
from mixdesign.region.geometry import Geometry
from mixdesign.region.union import Region

STARTS = 32
FINALISTS = 5  # the best starts, which go on with finer strides
MOST_TARGETS = 60
MOST_PIECES = 12
START_DISTANCE = 0.12
# Each stride is a share of the way to a corner.
COARSE_STRIDES = np.repeat([0.2, 0.1, 0.05], 2)
FINE_STRIDES = np.repeat(0.04 * 0.4 ** np.arange(6), 4)


def highest(height: Callable[[Floats], Floats], geometry: Geometry) -> float:
    """The highest value over all blends and settings."""
    factors = geometry.region.factors
    if not factors:
        return _highest_over_blends(height, geometry)
    blends = np.resize(np.vstack([geometry.outline[:500], geometry.face_points[::10]]), (4000, factors.first))
    rows = np.hstack([blends, factors.values(factors.landmarks(len(blends), settings_stream()))])
    rows = rows[np.argsort(-height(rows))[: 2 * STARTS]]
    # Two passes, in which each factor in turn takes its best setting.
    for _ in range(2):
        for column, factor in enumerate(factors, factors.first):
            trials = np.repeat(rows[:, None], factor.count if factor.levels else 41, axis=1)
            trials[:, :, column] = np.linspace(*factor.ends, trials.shape[1]).round(0 if factor.levels else 15)
            rows, heights = _best_trials(height, trials)
            rows = rows[np.argsort(-heights)]
    promising = list(dict.fromkeys(map(tuple, factors.settings_in(rows).tolist())))[:FINALISTS]
    peaks = [_highest_at_settings(height, geometry, settings) for settings in promising]
    return max(float(heights.max()), *peaks)


def _highest_at_settings(height: Callable[[Floats], Floats], geometry: Geometry, settings: tuple[float, ...]) -> float:
    factors = geometry.region.factors
    return _highest_over_blends(lambda blends: height(factors.beside(blends, settings)), geometry)


def _highest_over_blends(height: Callable[[Floats], Floats], geometry: Geometry) -> float:
    region = geometry.region
    blends = np.vstack([geometry.outline, geometry.face_points, geometry.samples[:1024]])
    blends = blends[np.argsort(-height(blends))[:1500]]
    if region.piece_count == 1:
        return _climb(height, region, blends, geometry.outline if geometry.corners is None else geometry.corners)
    piece_of = region.pieces_of(blends)
    best_of_each_piece = np.sort(np.unique(piece_of, return_index=True)[1])
    peaks = []
    for best in best_of_each_piece[:MOST_PIECES]:
        in_piece = blends[piece_of == piece_of[best]]
        corners = find_corners(region.piece_around(blends[best]))
        if corners is None:
            peaks.append(_climb(height, region, in_piece, in_piece))
        else:
            peaks.append(_climb(height, region, np.vstack([in_piece, corners]), corners))
    return max(peaks)


def _climb(height: Callable[[Floats], Floats], region: Region, blends: Floats, corners: Floats) -> float:
    """Climbs from the first of `blends`, within the one piece that holds both them and the corners."""
    # Heading for a corner never leaves the piece, and the corners of a face span every direction in it.
    targets = corners[np.argsort(-height(corners))[:MOST_TARGETS]]
    climbers = blends[region.first_apart(blends, STARTS, START_DISTANCE)]
    for stride in COARSE_STRIDES:
        climbers, heights = _best_trials(height, _towards(targets, climbers, stride))
    climbers = climbers[np.argsort(-heights)[:FINALISTS]]
    for stride in FINE_STRIDES:
        climbers, heights = _best_trials(height, _towards(targets, climbers, stride))
    return float(max(heights.max(), height(targets[:1])[0]))


def _towards(targets: Floats, climbers: Floats, stride: float) -> Floats:
    """For each climber: where it is, and where one stride towards each target takes it."""
    here = climbers[:, None]
    return np.concatenate([here, here + stride * (targets - here)], axis=1)


def _best_trials(height: Callable[[Floats], Floats], trials: Floats) -> tuple[Floats, Floats]:
    """The highest trial of each climber, and its height. `trials` is indexed by climber, trial and column."""
    heights = height(trials.reshape(-1, trials.shape[2])).reshape(trials.shape[:2])
    return trials[np.arange(len(trials)), heights.argmax(1)], heights.max(1)
