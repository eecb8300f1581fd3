"""A region's corners, simplices, samples and outline, each worked out when it is first needed."""

import itertools
from dataclasses import dataclass

import numpy as np

from mixdesign.caching import cached_property
from mixdesign.region.arrays import Floats
from mixdesign.region.corners import Simplices, find_corners, find_edges, joined, triangulate
from mixdesign.region.polytope import Polytope
from mixdesign.region.sampling import sample_simplices, walk
from mixdesign.region.union import Region

SAMPLES = 4096
FEW_PIECES = 64  # up to which every piece's corners are worth listing at once
MOST_EXACT_PIECES = 1200


@dataclass(frozen=True, eq=False)
class Geometry:
    """Averages and samples count each piece equally."""

    region: Region
    most_simplices: int

    @cached_property
    def _listed(self) -> list[tuple[Polytope, Floats]] | None:
        """Each piece with its corners."""
        if self.region.piece_count > MOST_EXACT_PIECES or not self.region.pieces.complete:
            return None
        listed, total = [], 0
        for piece in self.region.each_piece():
            if (corners := find_corners(piece)) is None or (total := total + len(corners)) > 30_000:
                return None
            listed.append((piece, corners))
        return listed

    @property
    def _at_hand(self) -> list[tuple[Polytope, Floats]] | None:
        return self._listed if self.region.piece_count <= FEW_PIECES else None

    @cached_property
    def corners(self) -> Floats | None:
        return None if self._at_hand is None else np.vstack([corners for _, corners in self._at_hand])

    @cached_property
    def simplices(self) -> list[Simplices] | None:
        """A split for each dimension that the pieces have."""
        splits, left = [], self.most_simplices
        for piece, corners in self._listed or ():
            if (split := triangulate(piece, corners, max(left, 1))) is None:
                return None
            splits.append(split)
            left -= len(split.members)
        return joined(splits) or None

    @property
    def _simplices_at_hand(self) -> list[Simplices] | None:
        return self._at_hand and self.simplices  # type: ignore[return-value]

    @cached_property
    def mean(self) -> Floats:
        """The region's average blend, which need not be allowed."""
        if (splits := self._simplices_at_hand) is None:
            return self.samples.mean(0)
        return np.sum([split.shares @ split.corners[split.members].mean(1) for split in splits], axis=0)

    @cached_property
    def typical(self) -> Floats:
        """The average blend, or else the middle of one of the roomiest pieces."""
        pieces = self.region.pieces
        if self.region.piece_count == 1:
            return self.mean
        distances = np.abs(pieces.centres - self.mean).sum(1)
        return self.region.piece(int((3 * (pieces.upper > pieces.lower).sum(1) - distances).argmax())).centre

    @cached_property
    def samples(self) -> Floats:
        """Uniform blends from the region, the same ones every time."""
        return self._sample(1)

    @cached_property
    def many_samples(self) -> Floats:
        """Enough to tell a share of the region to within half a percent."""
        return self._sample(12)

    def _sample(self, times: int) -> Floats:
        if (splits := self._simplices_at_hand) is not None:
            return sample_simplices(splits, times * SAMPLES)
        region = self.region
        laborious = times == 1 and len(region.rows) > 8  # the warm-up is most of the work
        chains = SAMPLES if region.piece_count > FEW_PIECES else SAMPLES // (16 if laborious and region.is_solid else 4)
        return np.vstack(list(itertools.islice(walk(self.region, chains), 0, 2 * times * SAMPLES // chains, 2)))

    @cached_property
    def outline(self) -> Floats:
        """Blends on the boundary: corners first, then the middles of edges, as far as they can be listed."""
        if self._at_hand is None:
            return self._pushed_outward(self.samples[: 1024 if self.region.is_solid else SAMPLES])
        middles = np.vstack([corners[find_edges(piece, corners)].mean(1) for piece, corners in self._at_hand])
        return np.vstack([*(corners for _, corners in self._at_hand), middles[:: 1 + len(middles) // 2000]])

    @cached_property
    def face_points(self) -> Floats:
        """Random mixes of two or three points of the outline, many of which lie on edges and faces."""
        rng = np.random.default_rng(0)
        weights = [(rng.dirichlet(np.ones(size), 1000), self.corner_groups(1000, size, rng)) for size in (2, 3)]
        return np.vstack([np.einsum("sc,sci->si", shares, picked) for shares, picked in weights])

    def corner_groups(self, count: int, size: int, rng: np.random.Generator) -> Floats:
        """Random corners, in `count` groups of `size` that each come from one piece."""
        if self._at_hand is not None:
            sizes = np.array([len(corners) for _, corners in self._at_hand])
            owners = np.arange(count) % len(sizes)
            picks = rng.integers(sizes[owners, None], size=(count, size))
            return self.outline[(np.cumsum(sizes) - sizes)[owners, None] + picks]
        if self.region.is_solid:
            return self.outline[rng.integers(len(self.outline), size=(count, size))]
        blends = np.repeat(np.resize(self.samples, (count, len(self.region.lower))), size, axis=0)
        return self._pushed_outward(blends, rng).reshape(count, size, -1)

    def _pushed_outward(self, blends: Floats, rng: np.random.Generator | None = None) -> Floats:
        """Corners of the bounds, filled with each blend's richest ingredients or at random, and drawn in to fit."""
        region = self.region
        owners = region.pieces_of(blends)
        lower, upper, centres = (part[owners] for part in region.pieces[:3])
        widths = upper - lower
        keys = (centres - blends) / np.maximum(widths, 1e-300) if rng is None else rng.random(blends.shape)
        order = np.argsort(keys, axis=1)
        poured = np.cumsum(np.take_along_axis(widths, order, 1), axis=1)
        filled = np.diff(np.minimum(poured, 1 - lower.sum(1, keepdims=True)), prepend=0)
        rays = lower + np.take_along_axis(filled, np.argsort(order, axis=1), axis=1) - centres
        slack = region.limits - centres @ region.rows.T
        tied = (slack < 1e-11).any(1) | bool(len(region.flats))
        if tied.any():  # only the way to the blend itself is known to keep the equalities
            rays[tied] = (blends - centres)[tied]
        room = np.hstack([slack, upper - centres, centres - lower])
        reach = (np.hstack([rays @ region.rows.T, rays, -rays]) / np.where(room < 1e-11, np.inf, room)).max(1)
        return centres + rays / np.where(reach > 1e-9, reach, 1)[:, None]
