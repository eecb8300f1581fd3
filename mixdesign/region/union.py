"""The region of allowed blends: a union of convex pieces, of which there is most often one."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from mixdesign.caching import cached_property
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.region import findings
from mixdesign.region.arrays import NONE, Bools, Floats, Ints
from mixdesign.region.factors import Factors
from mixdesign.region.pieces import Pieces, find_pieces, within_bounds, without_dust
from mixdesign.region.polytope import Polytope
from mixdesign.region.presence import Presence, as_sets
from mixdesign.region.rules import TOLERANCE, bound_rules, constraint_rules, extremes

DECIMALS = 12


@dataclass(frozen=True, eq=False)
class Region(Polytope):
    """The blends of a polytope whose ingredients `presence` allows together. Its own centre need not be one.

    Any blend can be run at any settings of the `factors`.
    """

    presence: Presence
    pieces: Pieces
    factors: Factors
    balance: int  # the ingredient that takes up any change in the others, or NONE
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def piece_count(self) -> int:
        return len(self.pieces.lower)

    @property
    def is_solid(self) -> bool:
        """Whether it is in one piece, in which the varying ingredients are tied only by their total."""
        return self.piece_count == 1 and not len(self.flats)

    def piece(self, index: int) -> Polytope:
        if self.piece_count == 1:
            return self
        lower, upper, centres, _ = self.pieces
        rows, limits = np.vstack([self.flats, self.rows]), np.append(self.levels, self.limits)
        return Polytope.around(centres[index], lower[index], upper[index], rows, limits)

    def each_piece(self) -> Iterator[Polytope]:
        return map(self.piece, range(self.piece_count))

    def pieces_of(self, blends: Floats) -> Ints:
        """The first piece with each blend's ingredients, or NONE."""
        may, must = as_sets(self.pieces.upper > 0), as_sets((self.pieces.lower > 0) & (self.presence.floors > 0))
        sets, inverse = np.unique(as_sets(blends > TOLERANCE), return_inverse=True)
        fitting = (np.flatnonzero((held & ~may == 0) & (must & ~held == 0)) for held in sets)
        return np.array([found[0] if len(found) else NONE for found in fitting], np.int64)[inverse]

    def piece_around(self, blend: Floats) -> Polytope:
        """The piece of an allowed blend. One that the sample of pieces lacks is made from the blend's ingredients."""
        if (index := int(self.pieces_of(blend[None])[0])) != NONE:
            return self.piece(index)
        held = blend > TOLERANCE
        lower, upper = np.maximum(self.lower, self.presence.floors) * held, self.upper * held
        return Polytope(lower, upper, self.rows, self.limits, self.flats, self.levels, blend)

    def centres_for(self, blends: Floats) -> Floats:
        """For each allowed blend, one towards which it can move without leaving the region."""
        if self.piece_count == 1:
            return np.tile(self.centre, (len(blends), 1))
        found = self.pieces_of(blends)
        return np.where(found[:, None] == NONE, blends, self.pieces.centres[found])

    def contains(self, blends: Floats, step: float = 0) -> Bools:
        return super().contains(blends, step) & self.presence.allows(blends)

    @cached_property
    def inverse_ranges(self) -> Floats:
        """Two blends are as far apart as the most that they differ in one ingredient, times this."""
        return np.divide(1, self.upper - self.lower, out=np.zeros(len(self.lower)), where=self.upper > self.lower)

    @cached_property
    def scales(self) -> Floats:
        """The same for a run's proportions and settings."""
        return np.append(self.inverse_ranges, self.factors.inverse_ranges)

    def _scaled(self, rows: Floats) -> Floats:
        return rows[:, : len(self.scales)] * self.scales[: rows.shape[1]]

    def distances(self, rows: Floats) -> Floats:
        """Between blends, or between runs if the rows have settings. The block makes no difference."""
        return np.minimum(cdist(scaled := self._scaled(rows), scaled, "chebyshev"), 1)

    def first_apart(self, rows: Floats, count: int, distance: float) -> list[int]:
        """The positions of the first rows that are each this far from those before."""
        chosen: list[int] = []
        left, scaled = np.arange(len(rows)), self._scaled(rows)
        while len(left) and len(chosen) < count:
            chosen.append(int(left[0]))
            left = left[np.abs(scaled[left] - scaled[left[0]]).max(1) >= distance]
        return chosen

    def pseudocomponents(self, blends: Floats) -> Floats:
        """L-pseudocomponents: each ingredient's share of what the minimums leave open."""
        return (blends - self.lower) / self.span

    def places(self, blends: Floats, step: float = 0) -> list[str]:
        """Where each blend lies in its piece: vertex, edge, face, interior or outside."""
        inside = self.contains(blends, step)
        return [self.piece_around(x).place(x) if ok else "outside" for x, ok in zip(blends, inside, strict=True)]


def build_region(problem: Problem, left_out: Sequence[int]) -> Region:
    """The region of `problem` with the ingredients `left_out` held at zero."""
    lower = np.array([item.least for item in problem.ingredients])
    upper = np.array([0 if index in left_out else item.upper for index, item in enumerate(problem.ingredients)], float)
    # A bound typed as a percentage or as an amount then gives the very same region.
    lower, upper = lower.round(DECIMALS), upper.round(DECIMALS)
    findings.check_totals(problem, lower, upper, left_out)
    constraints, presence = constraint_rules(problem), Presence.of(problem)
    rows = np.array([rule.row for rule in constraints]).reshape(-1, len(lower))
    idle: tuple[str, ...] = ()
    if constraints:
        units = np.eye(len(lower))
        found = extremes(np.vstack([units, -units, rows, -rows]), bound_rules(problem, left_out) + constraints)
        hull = without_dust(Pieces(found.min(0)[None], found.max(0)[None], found.mean(0)[None]), lower, upper)
        idle = findings.idle_warnings(constraints, found[-len(constraints) :], lower, upper)
        # A rule that no blend touches would only slow everything down.
        touched = (rows * found[-len(constraints) :]).sum(1) > np.array([rule.limit for rule in constraints]) - 1e-7
        constraints, rows = list(itertools.compress(constraints, touched)), rows[touched]
    else:
        hull = within_bounds(lower[None], upper[None])
    pieces = find_pieces(presence, lower, upper, constraints) if presence.matters else hull
    if not len(pieces.lower):
        raise findings.impossible_choices(problem, left_out)
    ranges = pieces if pieces.complete else hull
    least, most, centre = ranges.lower.min(0), ranges.upper.max(0), ranges.centres.mean(0)
    if (most > least).sum() < 2:
        blend = phrases.listing(f"{name} {phrases.percent(x)}" for name, x in zip(problem.names, least, strict=True))
        raise ProblemError(f"The limits allow one blend only: {blend}. Widen the range of at least two ingredients.")
    forced = findings.collapse_warnings(problem, least, (most == least) & (upper > lower), constraints, centre)
    return Region.around(
        centre,
        least,
        most,
        rows,
        np.array([rule.limit for rule in constraints]),
        presence=presence,
        pieces=pieces,
        factors=Factors(problem.factors, len(lower)),
        balance=next((at for at in problem.balances if most[at] > least[at]), NONE),
        warnings=forced + idle,
        notes=findings.range_notes(problem, least, most, left_out),
    )
