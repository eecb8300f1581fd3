"""`Region`, the set of allowed blends: a union of convex pieces, of which there is most often one."""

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
from mixdesign.region.pieces import Pieces, find_pieces, snapped_to_bounds, within_bounds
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
        rows = np.vstack([self.flats, self.rows])
        limits = np.append(self.levels, self.limits)
        return Polytope.around(centres[index], lower[index], upper[index], rows, limits)

    def each_piece(self) -> Iterator[Polytope]:
        return map(self.piece, range(self.piece_count))

    def pieces_of(self, blends: Floats) -> Ints:
        """For each blend, the first piece that has its ingredients, or NONE."""
        allowed = as_sets(self.pieces.upper > 0)
        required = as_sets((self.pieces.lower > 0) & (self.presence.floors > 0))
        sets, inverse = np.unique(as_sets(blends > TOLERANCE), return_inverse=True)
        first_pieces = []
        for held in sets:
            fitting = np.flatnonzero(((held & ~allowed) == 0) & ((required & ~held) == 0))
            first_pieces.append(fitting[0] if len(fitting) else NONE)
        return np.array(first_pieces, np.int64)[inverse]

    def piece_around(self, blend: Floats) -> Polytope:
        """The piece of an allowed blend. One that the sample of pieces lacks is made from the blend's ingredients."""
        index = int(self.pieces_of(blend[None])[0])
        if index != NONE:
            return self.piece(index)
        held = blend > TOLERANCE
        lower = np.maximum(self.lower, self.presence.floors) * held
        upper = self.upper * held
        return Polytope(lower, upper, self.rows, self.limits, self.flats, self.levels, blend)

    def centres_for(self, blends: Floats) -> Floats:
        """For each allowed blend, one towards which it can move without leaving the region."""
        if self.piece_count == 1:
            return np.tile(self.centre, (len(blends), 1))
        piece_of = self.pieces_of(blends)
        return np.where(piece_of[:, None] == NONE, blends, self.pieces.centres[piece_of])

    def contains(self, blends: Floats, step: float = 0) -> Bools:
        return super().contains(blends, step) & self.presence.allows(blends)

    @cached_property
    def inverse_ranges(self) -> Floats:
        """One over each ingredient's range. The distance between blends is their largest difference on this scale."""
        return np.divide(1, self.upper - self.lower, out=np.zeros(len(self.lower)), where=self.upper > self.lower)

    @cached_property
    def scales(self) -> Floats:
        """The inverse ranges of a run's proportions and settings."""
        return np.append(self.inverse_ranges, self.factors.inverse_ranges)

    def _scaled(self, rows: Floats) -> Floats:
        return rows[:, : len(self.scales)] * self.scales[: rows.shape[1]]

    def distances(self, rows: Floats) -> Floats:
        """The distances between all blends, or between runs if the rows have settings. Blocks play no part."""
        scaled = self._scaled(rows)
        return np.minimum(cdist(scaled, scaled, "chebyshev"), 1)

    def first_apart(self, rows: Floats, count: int, distance: float) -> list[int]:
        """The positions of the first rows that are each this far from those before."""
        chosen: list[int] = []
        scaled = self._scaled(rows)
        left = np.arange(len(rows))
        while len(left) and len(chosen) < count:
            chosen.append(int(left[0]))
            left = left[np.abs(scaled[left] - scaled[left[0]]).max(1) >= distance]
        return chosen

    def pseudocomponents(self, blends: Floats) -> Floats:
        """L-pseudocomponents: each ingredient's share of what the minimums leave open."""
        return (blends - self.lower) / self.span

    def places(self, blends: Floats, step: float = 0) -> list[str]:
        """Where each blend lies in its piece: vertex, edge, face, interior or outside."""
        return [
            self.piece_around(blend).place(blend) if is_inside else "outside"
            for blend, is_inside in zip(blends, self.contains(blends, step), strict=True)
        ]


def build_region(problem: Problem, left_out: Sequence[int]) -> Region:
    """The region of `problem` with the ingredients `left_out` held at zero."""
    lower = np.array([item.least for item in problem.ingredients])
    upper = np.array([0 if index in left_out else item.upper for index, item in enumerate(problem.ingredients)], float)
    # A bound typed as a percentage or as an amount then gives the very same region.
    lower, upper = lower.round(DECIMALS), upper.round(DECIMALS)
    findings.check_totals(problem, lower, upper, left_out)
    constraints = constraint_rules(problem)
    presence = Presence.of(problem)
    rows = np.array([rule.row for rule in constraints]).reshape(-1, len(lower))
    idle: tuple[str, ...] = ()
    if constraints:
        units = np.eye(len(lower))
        reached = extremes(np.vstack([units, -units, rows, -rows]), bound_rules(problem, left_out) + constraints)
        hull = Pieces(reached.min(0)[None], reached.max(0)[None], reached.mean(0)[None])
        hull = snapped_to_bounds(hull, lower, upper)
        nearest_to_rule = reached[-len(constraints) :]
        idle = findings.idle_warnings(constraints, nearest_to_rule, lower, upper)
        # A rule that no blend touches would only slow everything down.
        touched = (rows * nearest_to_rule).sum(1) > np.array([rule.limit for rule in constraints]) - 1e-7
        constraints = list(itertools.compress(constraints, touched))
        rows = rows[touched]
    else:
        hull = within_bounds(lower[None], upper[None])
    pieces = find_pieces(presence, lower, upper, constraints) if presence.matters else hull
    if not len(pieces.lower):
        raise findings.impossible_choices(problem, left_out)
    ranges = pieces if pieces.complete else hull
    least = ranges.lower.min(0)
    most = ranges.upper.max(0)
    centre = ranges.centres.mean(0)
    if (most > least).sum() < 2:
        shares = zip(problem.names, least, strict=True)
        blend = phrases.listing(f"{name} {phrases.percent(share)}" for name, share in shares)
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
