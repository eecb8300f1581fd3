"""Splits a region into convex pieces: one for each allowed set of ingredients that is no face of a larger one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.problem.errors import ProblemError
from mixdesign.region.arrays import Bools, Floats, Ints
from mixdesign.region.polytope import TIGHT
from mixdesign.region.presence import Presence, as_members, as_sets, counts_allowed, largest_sets
from mixdesign.region.rules import TOLERANCE, LinearProgram, Rule

MOST_PIECES = 16_384
MOST_CONSTRAINED_PIECES = 1000  # each takes a few linear programs
MOST_TRIED = 20_000


class Pieces(NamedTuple):
    """A row for each piece. Every bound can be reached, and a centre is tight only where its whole piece is."""

    lower: Floats
    upper: Floats
    centres: Floats
    complete: bool = True  # or else they are a random sample of the pieces


def within_bounds(lower: Floats, upper: Floats) -> Pieces:
    """The pieces for these rows of bounds, where there are no constraints."""
    least = np.maximum(lower, 1 - (upper.sum(1, keepdims=True) - upper))
    most = np.minimum(upper, 1 - (lower.sum(1, keepdims=True) - lower))
    filled = (1 - least.sum(1, keepdims=True)) / np.maximum((most - least).sum(1, keepdims=True), TOLERANCE)
    return snapped_to_bounds(Pieces(least, most, least + (most - least) * filled), lower, upper)


def snapped_to_bounds(pieces: Pieces, lower: Floats, upper: Floats) -> Pieces:
    """The pieces with the stated bounds wherever they differ from those only by rounding."""
    least = np.where(pieces.lower - lower < TOLERANCE, lower, pieces.lower.round(14))
    most = np.where(upper - pieces.upper < TOLERANCE, upper, pieces.upper.round(14))
    most = np.where(most - least < TOLERANCE, least, most)
    return pieces._replace(lower=least, upper=most, centres=np.where(most > least, pieces.centres, least))


def find_pieces(
    presence: Presence, lower: Floats, upper: Floats, constraints: Sequence[Rule], *, any_one: bool = False
) -> Pieces:
    """The region's pieces, of which there are none if the rules contradict each other. `any_one` stops at the first."""
    sets = largest_sets(presence, lower, upper)
    if len(sets) > MOST_CONSTRAINED_PIECES:
        sets = np.random.default_rng(0).permutation(sets)
    members = as_members(sets[: MOST_TRIED if constraints else MOST_PIECES], len(lower))
    pieces = within_bounds(np.maximum(lower, presence.floors) * members, upper * members)
    pieces = pieces._replace(complete=len(members) == len(sets))
    if constraints:
        pieces = _constrained(pieces, constraints, presence, 1 if any_one else MOST_CONSTRAINED_PIECES)
    held = as_sets(pieces.upper > 0)
    kept = np.asarray(counts_allowed(held, presence.choices).all(1))
    # A piece in which an ingredient has no room may be a face of another.
    with_floors = as_sets(presence.floors > 0)
    for at in np.flatnonzero((kept & ~np.isin(held, sets)) | _repeated(held)):
        holds_all_of_it = (held & held[at]) == held[at]
        adds_no_floor = (held & ~held[at] & with_floors) == 0
        kept[at] &= (kept & holds_all_of_it & adds_no_floor).sum() == 1  # the one is the piece itself
    if not kept.any() and not pieces.complete:
        raise ProblemError(
            f"The choices allow {len(sets):,} sets of ingredients, and none of the {len(members):,} that were tried "
            "can meet the other limits. Loosen those, or narrow the choices."
        )
    return Pieces(pieces.lower[kept], pieces.upper[kept], pieces.centres[kept], pieces.complete)


def _repeated(sets: Ints) -> Bools:
    _, group, sizes = np.unique(sets, return_inverse=True, return_counts=True)
    return sizes[group] > 1


def _constrained(outer: Pieces, constraints: Sequence[Rule], presence: Presence, most: int) -> Pieces:
    """The pieces cut down by the constraints, without those that are then empty. It stops after `most`."""
    size = outer.lower.shape[1]
    program = LinearProgram(constraints, size)
    rows = np.array([rule.row for rule in constraints])
    limits = np.array([rule.limit for rule in constraints])
    kept: list[int] = []
    summaries = []
    complete = outer.complete
    for at, (lower, upper) in enumerate(zip(outer.lower, outer.upper, strict=True)):
        if len(kept) == most:
            complete = False
            break
        blends = _spanning_blends(program, lower, upper, rows, limits)
        if len(blends) and counts_allowed(as_sets(blends.max(0)[None] > TOLERANCE), presence.choices).all():
            kept.append(at)
            summaries.append([blends.min(0), blends.max(0), blends.mean(0)])
    least, greatest, centres = np.array(summaries).reshape(-1, 3, size).transpose(1, 0, 2)
    return snapped_to_bounds(Pieces(least, greatest, centres, complete), outer.lower[kept], outer.upper[kept])


def _spanning_blends(program: LinearProgram, lower: Floats, upper: Floats, rows: Floats, limits: Floats) -> Floats:
    """Blends that reach each ingredient's extremes, and leave each rule slack if any blend does."""
    program.bound(lower, upper)
    units = np.eye(len(lower))[upper > lower]
    blends = np.zeros((0, len(lower)))
    # A direction is skipped once some blend is as low in it as is wanted.
    wanted = np.concatenate([units @ lower + TIGHT, TIGHT - units @ upper, limits - 1e-3, [np.inf]])
    directions = np.vstack([units, -units, rows, np.zeros(len(lower))])  # the last finds any blend at all
    pending = np.ones(len(wanted), bool)
    while pending.any():
        at = pending.argmax()
        pending[at] = False
        blend = program.lowest(directions[at])
        if blend is None:
            return blends[:0]
        blends = np.vstack([blends, blend])
        pending &= directions @ blend > wanted
    return blends
