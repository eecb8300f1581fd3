"""Rounds blends of the region to nearby lattice points."""

import numpy as np

from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import Lattice, on_lattice
from mixdesign.region.presence import as_sets
from mixdesign.region.reduction import STRICT, nearest_whole
from mixdesign.region.rules import TOLERANCE
from mixdesign.region.union import Region

MOST_SETS = 300  # sets of ingredients to round in, since the equalities are reduced anew for each


def nearest_points(lattice: Lattice, blends: Floats, region: Region) -> Ints:
    """Rounds the blends. One that lands outside is retried nearer the centre of its piece, and in the end dropped."""
    return nearest_with_sources(lattice, blends, region)[0]


def nearest_with_sources(lattice: Lattice, blends: Floats, region: Region) -> tuple[Ints, Ints]:
    """The same points, and for each the row of the blend that it is near."""
    rounded = []
    sources = []
    pending = np.arange(len(blends))
    centres = blends  # the first attempt has no pull, and most blends need no other
    for attempt, pull in enumerate((0.0, *np.geomspace(0.5 / lattice.divisions, 0.5, 8))):
        if attempt == 1:
            centres = region.centres_for(blends)
        pulled = blends + pull * (centres - blends)
        points = _rounded_on_flats(lattice, pulled, region) if len(region.flats) else _rounded(lattice, pulled)
        inside = on_lattice(lattice, points) & (points.sum(1) == lattice.divisions)
        rounded.append(points[inside])
        sources.append(pending[inside])
        blends, centres, pending = blends[~inside], centres[~inside], pending[~inside]
        if not len(blends):
            break
    return np.vstack(rounded), np.concatenate(sources)


def _rounded(lattice: Lattice, blends: Floats) -> Ints:
    """Rounds by the method of largest remainders."""
    lower, upper = lattice.lower, lattice.upper
    if lattice.has_choices:
        present = blends > TOLERANCE
        lower = np.where(present, np.maximum(lower, lattice.floors), 0)
        upper = np.where(present, upper, 0)
    scaled = np.clip(blends * lattice.divisions, lower, upper)
    points = np.floor(scaled + 1e-6).astype(np.int64)
    for _ in range(len(lattice.lower)):
        missing = np.sign(lattice.divisions - points.sum(1))[:, None]
        if not missing.any():
            break
        movable = (points + missing >= lower) & (points + missing <= upper)
        neediest = np.where(movable, missing * (scaled - points), -np.inf).argmax(1)
        points[np.arange(len(points)), neediest] += missing[:, 0]
    return points


def _rounded_on_flats(lattice: Lattice, blends: Floats, region: Region) -> Ints:
    """Rounds so as to keep the equalities. Where there are choices, an ingredient that is absent stays so."""
    count = len(region.flats)
    allowances = lattice.limits[-count:] + lattice.limits[-2 * count : -count]
    weights = np.append(STRICT, np.where(allowances > 1e-12 * lattice.divisions, 8 / allowances, STRICT))
    equations = weights[:, None] * np.vstack([np.ones(len(lattice.lower)), region.flats])
    wanted = weights * np.append(1, region.levels) * lattice.divisions
    scaled = blends * lattice.divisions
    points = scaled.round().astype(np.int64)
    movable = np.tile(lattice.upper > lattice.lower, (len(blends), 1))
    if lattice.has_choices:
        movable &= blends > TOLERANCE
    sets = as_sets(movable)
    for first in np.sort(np.unique(sets, return_index=True)[1])[:MOST_SETS]:
        rows = sets == sets[first]
        free = movable[first]
        if free.any():
            rest = wanted - points[rows][:, ~free] @ equations[:, ~free].T
            points[np.ix_(rows, free)] = nearest_whole(equations[:, free], scaled[rows][:, free], rest)
    return points
