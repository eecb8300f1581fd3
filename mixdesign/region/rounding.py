"""From blends of the region to lattice points near them."""

import numpy as np

from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.lattice import Lattice, on_lattice
from mixdesign.region.presence import as_sets
from mixdesign.region.reduction import STRICT, nearest_whole
from mixdesign.region.rules import TOLERANCE
from mixdesign.region.union import Region

MOST_SETS = 300  # of ingredients, for each of which the equalities are reduced anew


def nearest_points(lattice: Lattice, blends: Floats, region: Region) -> Ints:
    """One that rounds to outside the region is retried nearer the centre of its piece, and in the end given up."""
    return nearest_with_sources(lattice, blends, region)[0]


def nearest_with_sources(lattice: Lattice, blends: Floats, region: Region) -> tuple[Ints, Ints]:
    """With the blend that each point is near."""
    found, sources, left, centres = [], [], np.arange(len(blends)), blends
    for attempt, pull in enumerate((0.0, *np.geomspace(0.5 / lattice.divisions, 0.5, 8))):
        centres = region.centres_for(blends) if attempt == 1 else centres
        pulled = blends + pull * (centres - blends)
        points = _levelled(lattice, pulled, region) if len(region.flats) else _rounded(lattice, pulled)
        inside = on_lattice(lattice, points) & (points.sum(1) == lattice.divisions)
        found.append(points[inside])
        sources.append(left[inside])
        blends, centres, left = blends[~inside], centres[~inside], left[~inside]
        if not len(blends):
            break
    return np.vstack(found), np.concatenate(sources)


def _rounded(lattice: Lattice, blends: Floats) -> Ints:
    """By largest remainders."""
    lower, upper = lattice.lower, lattice.upper
    if lattice.has_choices:
        lower, upper = (np.where(blends > TOLERANCE, end, 0) for end in (np.maximum(lower, lattice.floors), upper))
    scaled = np.clip(blends * lattice.divisions, lower, upper)
    points = np.floor(scaled + 1e-6).astype(np.int64)
    for _ in lattice.lower:
        missing = np.sign(lattice.divisions - points.sum(1))[:, None]
        if not missing.any():
            break
        movable = (points + missing >= lower) & (points + missing <= upper)
        neediest = np.where(movable, missing * (scaled - points), -np.inf).argmax(1)
        points[np.arange(len(points)), neediest] += missing[:, 0]
    return points


def _levelled(lattice: Lattice, blends: Floats, region: Region) -> Ints:
    """Keeping the equalities. Where there are choices, an ingredient that is absent stays so."""
    count = len(region.flats)
    allowances = lattice.limits[-count:] + lattice.limits[-2 * count : -count]
    weights = np.append(STRICT, np.where(allowances > 1e-12 * lattice.divisions, 8 / allowances, STRICT))
    equations = weights[:, None] * np.vstack([np.ones(len(lattice.lower)), region.flats])
    wanted = weights * np.append(1, region.levels) * lattice.divisions
    scaled = blends * lattice.divisions
    points = scaled.round().astype(np.int64)
    movable = (lattice.upper > lattice.lower) & ((blends > TOLERANCE) | (not lattice.has_choices))
    sets = as_sets(movable)
    for first in np.sort(np.unique(sets, return_index=True)[1])[:MOST_SETS]:
        rows, free = sets == sets[first], movable[first]
        if free.any():
            rest = wanted - points[rows][:, ~free] @ equations[:, ~free].T
            points[np.ix_(rows, free)] = nearest_whole(equations[:, free], scaled[rows][:, free], rest)
    return points
