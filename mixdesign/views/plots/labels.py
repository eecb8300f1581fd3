"""Where to write the counts of runs in a triangle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.region.arrays import Floats, Ints
from mixdesign.views.plots.view import Marks, TernaryView, to_plane, to_shares

LABEL_DISTANCE = 0.055


class Counts(NamedTuple):
    spots: Floats
    texts: list[str]
    leaders: list[Floats]


def count_labels(view: TernaryView, done: Sequence[Marks], new: Sequence[Marks]) -> Counts:
    """For the marks with several runs. Those of runs already made are in brackets."""
    texts = [
        form.format(n) * int(n > 1) for form, some in (("({})", done), ("{}", new)) for x in some for n in x.counts
    ]
    frame, labelled = view.frame, np.array(list(map(bool, texts)), bool)
    shares = frame.enlarged(np.vstack([np.zeros((0, 3)), *(each.shares for each in (*done, *new))]))
    shares = np.vstack([shares[labelled], shares[~labelled]])
    if not (texts := list(filter(None, texts))):
        return Counts(shares[:0], [], [])
    spots = place_labels(shares, list(map(frame.enlarged, view.outlines)), len(texts))
    leaders = [np.array([shares[at], 0.3 * shares[at] + 0.7 * spots[at]]) for at in _needs_leader(shares, spots)]
    return Counts(frame.reduced(spots), texts, list(map(frame.reduced, leaders)))


def place_labels(shares: Floats, outlines: list[Floats], count: int | None = None) -> Floats:
    """For the first points, the nearest spot in the triangle that is clear of all points, labels and the outline."""
    border = to_plane(np.vstack([np.eye(3), *(np.linspace(x[:-1], x[1:], 60).reshape(-1, 3) for x in outlines[:8])]))
    angles = np.radians(np.arange(0, 360, 30))
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    rings = np.repeat([1.0, 1.8, 2.6, 3.5, 4.5], len(ring))
    offsets = LABEL_DISTANCE * rings[:, None] * np.tile(ring, (5, 1))
    taken = points = to_plane(shares)
    for point in points[:count]:
        spots = point + offsets
        clearance = np.sort(np.linalg.norm(spots[:, None] - taken, axis=2), axis=1) / LABEL_DISTANCE
        crowding = np.maximum(0.99 - clearance[:, 0], 0)
        outside = np.maximum(0.022 - to_shares(spots).min(1), 0) / LABEL_DISTANCE
        room = np.minimum(clearance[:, :2].max(1), 3)
        struck = np.linalg.norm(spots[:, None] - border, axis=2).min(1) < 0.45 * LABEL_DISTANCE
        taken = np.vstack([taken, spots[(rings + 30 * (crowding + outside) + 0.6 * struck - 0.1 * room).argmin()]])
    return to_shares(taken[len(points) :])


def _needs_leader(shares: Floats, labels: Floats) -> Ints:
    """The labels that stand far from their point, or as near to another."""
    distances = np.linalg.norm(to_plane(labels)[:, None] - to_plane(shares), axis=2)
    near = (distances < 1.3 * LABEL_DISTANCE).sum(1)
    return np.flatnonzero((near != 1) | (np.diag(distances) > 1.3 * LABEL_DISTANCE))
