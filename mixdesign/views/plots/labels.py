"""Where to write the counts of runs in a triangle."""

from typing import NamedTuple

import numpy as np

from mixdesign.region.arrays import Floats, Ints
from mixdesign.views.plots.ternary_view import Marks, TernaryView, to_plane, to_shares

LABEL_DISTANCE = 0.055


class CountLabels(NamedTuple):
    spots: Floats
    texts: list[str]
    leaders: list[Floats]  # lines from a mark to its label


def count_labels(view: TernaryView, done: Marks, new: Marks | None) -> CountLabels:
    """Labels the marks that stand for several runs. The counts of runs already made are in brackets."""
    texts = [f"({count})" for count in done.counts if count > 1]
    shares, counts = done.shares, done.counts
    if new is not None:
        texts += [str(count) for count in new.counts if count > 1]
        shares = np.vstack([shares, new.shares])
        counts = np.concatenate([counts, new.counts])
    if not texts:
        return CountLabels(shares[:0], [], [])
    frame = view.frame
    shares = frame.enlarged(np.vstack([shares[counts > 1], shares[counts <= 1]]))  # those with a label come first
    spots = place_labels(shares, list(map(frame.enlarged, view.outlines)), len(texts))
    leaders = [np.array([shares[at], 0.3 * shares[at] + 0.7 * spots[at]]) for at in _needs_leader(shares, spots)]
    return CountLabels(frame.reduced(spots), texts, list(map(frame.reduced, leaders)))


def place_labels(shares: Floats, outlines: list[Floats], count: int | None = None) -> Floats:
    """For each of the first `count` points, the nearest spot that is clear of all points, labels and the outline."""
    edges = [np.linspace(outline[:-1], outline[1:], 60).reshape(-1, 3) for outline in outlines[:8]]
    border = to_plane(np.vstack([np.eye(3), *edges]))
    # The candidates lie on five rings around a point. Radii and clearances are in label distances.
    angles = np.radians(np.arange(0, 360, 30))
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    radii = np.repeat([1.0, 1.8, 2.6, 3.5, 4.5], len(ring))
    offsets = LABEL_DISTANCE * radii[:, None] * np.tile(ring, (5, 1))
    points = to_plane(shares)
    taken = points
    for point in points[:count]:
        spots = point + offsets
        clearance = np.sort(np.linalg.norm(spots[:, None] - taken, axis=2), axis=1) / LABEL_DISTANCE
        crowding = np.maximum(0.99 - clearance[:, 0], 0)
        outside = np.maximum(0.022 - to_shares(spots).min(1), 0) / LABEL_DISTANCE
        room = np.minimum(clearance[:, :2].max(1), 3)
        on_border = np.linalg.norm(spots[:, None] - border, axis=2).min(1) < 0.45 * LABEL_DISTANCE
        penalty = radii + 30 * (crowding + outside) + 0.6 * on_border - 0.1 * room
        taken = np.vstack([taken, spots[penalty.argmin()]])
    return to_shares(taken[len(points) :])


def _needs_leader(shares: Floats, labels: Floats) -> Ints:
    """The labels that stand far from their point, or as near to another."""
    distances = np.linalg.norm(to_plane(labels)[:, None] - to_plane(shares), axis=2)
    near = (distances < 1.3 * LABEL_DISTANCE).sum(1)
    return np.flatnonzero((near != 1) | (np.diag(distances) > 1.3 * LABEL_DISTANCE))
