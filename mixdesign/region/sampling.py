"""Seeded uniform samples of the region."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.corners import Simplices
from mixdesign.region.polytope import Polytope
from mixdesign.region.union import Region


def sample_simplices(splits: Sequence[Simplices], count: int) -> Floats:
    rng = np.random.default_rng(0)
    parts = []
    ends = (count * np.cumsum([0, *(split.shares.sum() for split in splits)])).round().astype(int)
    for split, size in zip(splits, np.diff(ends), strict=True):
        chosen = split.members[rng.choice(len(split.shares), size, p=split.shares / split.shares.sum())]
        parts.append(np.einsum("sc,sci->si", rng.dirichlet(np.ones(chosen.shape[1]), size), split.corners[chosen]))
    return parts[0] if len(parts) == 1 else rng.permutation(np.vstack(parts))


def walk(region: Region, chains: int) -> Iterator[Floats]:
    """Endless snapshots of hit-and-run chains, one row for each chain.

    Trading one ingredient for another mixes fast inside bounds. Constraints can leave a thin slanted
    slab; there the chains also move along differences between each other, which follow its shape.
    """
    if region.is_solid:
        return _walk_in_solid(region, chains)
    return _walk_in_pieces(region, chains)


def _walk_in_solid(region: Region, chains: int) -> Iterator[Floats]:
    """Here `blends` has a column for each chain."""
    rng = np.random.default_rng(0)
    blends = np.tile(region.centre[:, None], chains)
    order = region.varying[np.argsort((region.upper - region.lower)[region.varying])]
    # Partners of similar or larger range, so that a trace ingredient does not hold a major one still.
    partners = [(giver, order[min(rank + 1, len(order) - 2) :]) for rank, giver in enumerate(order)]
    warm_up = 40 if len(region.rows) else 12
    while True:
        for giver, takers in partners:
            _trade(region, blends, giver, rng.choice(takers[takers != giver]), rng)
        if len(region.rows):
            for _ in range(2):
                _move_along_differences(region, blends, rng)
        warm_up -= 1
        if warm_up < 0:
            yield blends.T.copy()


def _walk_in_pieces(region: Region, chains: int) -> Iterator[Floats]:
    """The chains are dealt out over the pieces. Each holds only the ingredients that vary in its piece."""
    rng = np.random.default_rng(0)
    piece_of = np.resize(rng.permutation(region.piece_count), chains)
    lower, upper, blends = (part[piece_of] for part in region.pieces[:3])
    sizes = (upper > lower).sum(1)
    columns = np.argsort(upper <= lower, axis=1, kind="stable")[:, : sizes.max()]  # the varying ones come first
    tangents = None
    if len(region.flats) or len(region.rows):
        polytopes = list(region.each_piece())
        blends = np.array([piece.centre for piece in polytopes])[piece_of]
        if any(len(piece.flats) for piece in polytopes):
            tangents = np.array([_tangents_of(piece) for piece in polytopes])
    lower, upper, shares = (np.take_along_axis(part, columns, 1) for part in (lower, upper, blends))
    slack = region.limits - blends @ region.rows.T
    rows = region.rows.T[columns]
    every_chain = np.arange(chains)
    warm_up = 30 if len(region.rows) or tangents is not None else 10
    for sweep in itertools.count():
        for _ in range(columns.shape[1]):
            raised = (rng.random(chains) * sizes).astype(int)
            if tangents is None:
                moves = _random_trades(raised, sizes, columns.shape[1], rng)
            else:
                moves = np.take_along_axis(tangents[piece_of, columns[every_chain, raised]], columns, 1)
            rates = np.einsum("ci,cir->cr", moves, rows)
            room = np.hstack([shares - lower, upper - shares, slack]).T
            closing = np.hstack([-moves, moves, rates]).T
            low, high = _chord(room, np.where(np.abs(closing) < 1e-13, 0, closing))
            can_move = np.abs(moves).max(1) > 1e-12
            strides = ((low + (high - low) * rng.random(chains)) * can_move)[:, None]
            shares = shares + strides * moves
            slack = slack - strides * rates
        if sweep >= warm_up:
            if columns.shape[1]:
                np.put_along_axis(blends, columns, shares, 1)
            yield blends.copy()


def _tangents_of(piece: Polytope) -> Floats:
    if piece.dimension:
        return piece.tangents
    return np.zeros((len(piece.lower), len(piece.lower)))


def _random_trades(raised: Ints, sizes: Ints, width: int, rng: np.random.Generator) -> Floats:
    """For each chain, a move that raises this column and lowers a random other one of its first `sizes`."""
    chains = np.arange(len(raised))
    lowered = (raised + 1 + (rng.random(len(chains)) * (sizes - 1)).astype(int)) % np.maximum(sizes, 1)
    moves = np.zeros((len(chains), width))
    moves[chains, raised] += 1
    moves[chains, lowered] -= 1
    return moves


def _trade(region: Region, blends: Floats, giver: int, taker: int, rng: np.random.Generator) -> None:
    """Moves a random allowed amount from one ingredient to another, in every chain and in place."""
    low = np.maximum(blends[giver] - region.upper[giver], region.lower[taker] - blends[taker])
    high = np.minimum(blends[giver] - region.lower[giver], region.upper[taker] - blends[taker])
    rates = region.rows[:, taker] - region.rows[:, giver]
    affected = rates != 0
    if affected.any():
        least, most = _chord(region.limits[affected, None] - region.rows[affected] @ blends, rates[affected, None])
        low, high = np.maximum(low, least), np.minimum(high, most)
    moved = low + (high - low) * rng.random(len(low))
    blends[giver] -= moved
    blends[taker] += moved


def _move_along_differences(region: Region, blends: Floats, rng: np.random.Generator) -> None:
    """Moves each half of the chains, in place, along differences between chains of the other half."""
    rows, limits = region.halfspaces
    first_half, second_half = np.array_split(blends, 2, axis=1)
    for movers, guides in ((first_half, second_half), (second_half, first_half)):
        first = rng.integers(0, guides.shape[1], movers.shape[1])
        second = (first + rng.integers(1, guides.shape[1], movers.shape[1])) % guides.shape[1]
        directions = guides[:, first] - guides[:, second]
        # Left alone, rounding in the total would be amplified at every move.
        directions[np.argmax(region.upper - region.lower)] -= directions.sum(0)
        low, high = _chord(limits[:, None] - rows @ movers, rows @ directions)
        movers += directions * (low + (high - low) * rng.random(len(low)))


def _chord(slack: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """The range of t for which t * rates <= slack in every row."""
    closing = rates / np.maximum(slack, 1e-300)
    return 1 / np.minimum(closing.min(0), -1e-12), 1 / np.maximum(closing.max(0), 1e-12)
